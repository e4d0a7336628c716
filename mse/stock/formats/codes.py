"""Positive codes for a missing value, such as 9999. Each reader deals with the negative ones itself."""

import numpy as np
import xarray as xr

from mse.findings import GUESSED
from mse.io.terminal import spans
from mse.stock.dataset import labels_where
from mse.stock.formats.no_ages.values import NINES

_APART, _FEWEST_ALIKE = 10, 3


def without_nines(table: xr.DataArray, name: str) -> xr.DataArray:
    """Such a value may be true. It is a code if it is far above all others at its age, or fills a row."""
    if "year" not in table.dims or not np.isin(table.values, NINES).any():
        return table
    nines = table.isin(NINES)
    largest = table.where(~nines).max("year")
    coded = nines & (table > _APART * largest) & (largest > 0)
    if "age" in table.dims:
        coded |= nines & (nines.sum("age") >= _FEWEST_ALIKE) & (table.max("age") == table.min("age"))
    if not coded.any() or coded.sum() == table.count():
        return table
    GUESSED.at(table.attrs["source"]).warn(
        f"{table.values[coded.values][0]:g} in {spans(labels_where(coded, 'year'))} is read as a missing "
        f"value of {name}. If it is a true value, change its last digit."
    )
    return table.copy(data=np.where(coded.values, np.nan, table.values))
