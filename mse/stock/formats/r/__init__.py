"""Stocks in R files: FLR objects and SAM fits."""
