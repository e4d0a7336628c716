"""The first scenario for a stock, with the reason for each guess."""
