"""Catch at length, length conversions and length-cohort analysis (Fifas and Mtimet 1992)."""
