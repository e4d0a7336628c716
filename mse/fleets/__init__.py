"""Fishing power and standardised effort from logbooks, after Laurec."""
