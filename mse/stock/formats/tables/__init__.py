"""Stocks in CSV tables and workbooks."""
