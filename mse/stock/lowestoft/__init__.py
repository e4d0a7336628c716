"""Lowestoft and SAM stock files, as described in docs/lowestoft.md."""

from mse.stock.lowestoft.read import is_lowestoft, read_lowestoft
from mse.stock.lowestoft.tuning import read_tuning
from mse.stock.lowestoft.write import write_lowestoft

__all__ = ["is_lowestoft", "read_lowestoft", "read_tuning", "write_lowestoft"]
