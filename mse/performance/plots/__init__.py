"""A result's figures."""
