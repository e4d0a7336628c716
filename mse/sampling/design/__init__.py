"""Optimal designs for sampling the age composition of landings (Chevalier 1987)."""
