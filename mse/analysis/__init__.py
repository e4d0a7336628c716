"""Criteria, tables and plots of a result."""
