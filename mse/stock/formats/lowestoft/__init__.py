"""Lowestoft and SAM stock files, as described in docs/lowestoft.md."""
