"""The parts of the reader of a stock without ages. `tables.series` joins them."""
