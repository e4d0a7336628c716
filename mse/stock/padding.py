"""The real ages of a stock whose tables may be padded with empty ones."""

import numpy as np
import xarray as xr

from mse.stock.dataset import labels_where
from mse.stock.observed_ages import first_observed, last_observed


def first_real_age(stock: xr.Dataset) -> int:
    """The youngest age that is caught, surveyed, estimated by the owners, or part of the SSB."""
    ages = stock["age"].values
    first = ages[first_observed(_tables(stock, _fished(stock), "fleet_catch", "stock_numbers"))]
    if first > ages[0] and "maturity" in stock:
        first = labels_where(stock["maturity"] * stock.get("stock_weight", 1.0) > 0, "age").min(initial=first)
    return int(first)


def last_real_age(stock: xr.Dataset, with_indices: bool = False, with_numbers: bool = False) -> int:
    """The oldest age whose plus group is caught in most years, or else surveyed, or in the owners' N."""
    indices = _tables(stock, "fleet_catch") if with_indices else []
    lasts = [last_observed(table, indices) for table in _tables(stock, _fished(stock))]
    if lasts and with_numbers:
        lasts += [last_observed(table) for table in _tables(stock, "stock_numbers") if (table > 0).any()]
    return int(stock["age"].values[max(lasts, default=-1)])


def _fished(stock: xr.Dataset) -> str:
    return "catch_numbers" if "catch_numbers" in stock else "fishing_mortality"


def _tables(stock: xr.Dataset, *names: str) -> list[np.ndarray]:
    """Each on (year, age), with one for each fleet."""
    found = [stock[name].transpose(..., "year", "age").values for name in names if name in stock]
    return [table for values in found for table in (values if values.ndim == 3 else [values])]
