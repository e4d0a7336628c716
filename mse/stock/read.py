"""Read a stock from files: choose the reader, then join and check its tables."""

from os import PathLike
from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.stock.assemble import assemble
from mse.stock.folder import read_csv_tables


def read_stock(path: str | PathLike[str]) -> xr.Dataset:
    """Read a stock from a folder of wide CSV tables, as described in docs/stock-files.md.

    Returns
    -------
    xarray.Dataset
        The checked stock, over all the years, ages and fleets of its tables. Missing is NaN.

    Raises
    ------
    InputError
        If there is no table, or one is malformed or ambiguous.
    """
    folder = Path(path).expanduser()
    try:
        tables = read_csv_tables(folder)
    except OSError as error:
        raise InputError(
            f"{folder}: {error.strerror}. Give the path of the folder that holds the stock's CSV tables."
        ) from None
    if not tables:
        raise InputError(
            f"{folder}: no stock tables found. Name each file after its quantity, "
            "such as catch_numbers.csv, weights.csv or natural_mortality.csv."
        )
    return assemble(tables, folder)
