"""Zeros that stand for missing values, as where a spreadsheet's empty cells were filled with 0."""

import numpy as np
import xarray as xr

from mse.findings import GUESSED
from mse.stock.dataset import fleet_names, from_nearest_year, origin
from mse.stock.gaps import cells_in_words

# A year's zeros are in doubt if their ages usually hold most of its weight. A smaller share is enough at
# neighbouring ages with many times the table's smallest value, since a small sample does not miss those.
_MOST, _MUCH, _PLENTY = 0.5, 0.1, 50
# A zero may be true if the age has values this many times below its usual one, or if the whole year has.
_SCARCE_AGE, _SCARCE_YEAR = 20, 5
_FEWEST_YEARS, _MANY_YEARS = 5, 10


def without_false_zeros(stock: xr.Dataset) -> xr.Dataset:
    """A checked stock, with NaN in place of the zeros that cannot be true. Each table gets a finding."""
    changed: dict[str, np.ndarray] = {}

    def blank(name: str, cells: np.ndarray, what: str, why: str, *fleet: int) -> None:
        if cells.any():
            changed.setdefault(name, stock[name].values.copy())[fleet][cells] = np.nan
            GUESSED.at(origin(stock)).warn(
                f"{what} is 0 {cells_in_words(stock, cells)}, {why}. These zeros are read as missing. "
                "If they are true, write a very small number."
            )

    for name in ("maturity", "natural_mortality"):
        if name in stock and (stock[name].values > 0).any():
            table = stock[name].values
            blank(name, (table == 0) & ~(table > 0).any(axis=1, keepdims=True), name, "unlike other years")
    weights = np.ones(stock.sizes["age"])
    if "stock_weight" in stock and (stock["stock_weight"].values > 0).any():
        weights = np.nan_to_num(from_nearest_year(stock["stock_weight"].values).mean(axis=0))
    why = "although those ages have many fish in other years"
    if "catch_numbers" in stock:
        table = stock["catch_numbers"].values
        # Zeros at the oldest ages may follow a younger plus group, which then holds those fish.
        has_older = np.logical_or.accumulate(table[:, ::-1] > 0, axis=1)[:, ::-1]
        blank("catch_numbers", _unsampled(table, weights) & has_older, "catch_numbers", why)
    for at, fleet in enumerate(fleet_names(stock) if "fleet_catch" in stock else []):
        table = stock["fleet_catch"].values[at]
        if "fleet_effort" in stock and (effort := stock["fleet_effort"].values[at] > 0).any():
            table = table / np.where(effort, stock["fleet_effort"].values[at], np.nan)[:, None]
        blank("fleet_catch", _unsampled(table, weights), f"the index {fleet}", why, at)
    return stock.assign({name: stock[name].copy(data=values) for name, values in changed.items()})


def _unsampled(numbers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """On (year, age): the zeros of years that lack ages which are never scarce, while others are as usual."""
    if not (zeros := numbers == 0).any():
        return zeros
    found = np.ma.masked_where(~(numbers > 0), numbers)
    usual = np.ma.median(found, axis=0)
    steady = (found.count(axis=0) >= _FEWEST_YEARS) & (_SCARCE_AGE * found.min(axis=0) > usual).filled(False)
    ordinary = (_SCARCE_YEAR * np.ma.median(found / usual, axis=1) > 1).filled(False)
    weight = usual.filled(0) * weights
    doubtful = zeros & steady
    plenty = doubtful & (usual > _PLENTY * found.min()).filled(False) & (found.count(axis=0) >= _MANY_YEARS)
    most = doubtful @ weight > _MOST * weight.sum()
    much = (plenty @ weight > _MUCH * weight.sum()) & (plenty[:, 1:] & plenty[:, :-1]).any(axis=1)
    cells: np.ndarray = zeros & (weight > 0) & (ordinary & (most | much))[:, None]
    return cells
