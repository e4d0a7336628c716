"""Estimates from sampling designs, with their covariance."""
