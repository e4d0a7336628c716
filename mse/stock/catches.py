"""Work out the catch from landings and discards, and the other way round."""

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED
from mse.stock.gaps import interpolated, partly_missing

# Each table of numbers, with the weights and the total that can turn its proportions into numbers.
_SCALED_BY = {
    "catch_numbers": ("catch_weight", "reported_catch"),
    "landings_numbers": ("landings_weight", "reported_landings"),
    "discard_numbers": ("discard_weight", None),
}
# What proportions add up to, and how far rounding usually takes them from it.
_WHOLES = {1: 0.011, 100: 0.011, 1000: 0.002}


def numbers_from_total(shares: np.ndarray, weights: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Numbers in the proportions `shares` that together weigh `total`. Age is the last axis."""
    mass = np.where(shares > 0, shares * weights, 0).sum(axis=-1)
    return shares * (total / np.where(mass > 0, mass, np.nan))[..., None]


def from_proportions(stock: xr.Dataset) -> xr.Dataset:
    """Scale catches that are given as proportions at age to their total weight, or refuse them."""
    for name, (weight, total) in _SCALED_BY.items():
        if name not in stock or not (whole := whole_of_proportions(stock[name].values)):
            continue
        source = stock.attrs["source"]
        found = f"the rows of {name} add up to {whole:g}, so they are proportions"
        if total is None or total not in stock or weight not in stock:
            totals = f", or add {weight}.csv and the yearly totals in {total}.csv" if total else ""
            raise InputError(f"{source}: {found} and not numbers of fish. Give the numbers{totals}.")
        GUESSED.at(source).warn(f"{found}. They are scaled so that numbers times {weight} equal {total}.")
        shares = stock[name].values
        sums, gaps = np.nansum(shares, axis=1, keepdims=True), partly_missing(shares)
        # What a row lacks of its whole belongs to its missing ages.
        rest = (whole - sums).clip(min=0) / gaps.sum(axis=1, keepdims=True).clip(min=1)
        numbers = numbers_from_total(np.where(gaps, rest, shares), stock[weight].values, stock[total].values)
        rows = (sums > 0) & (sums < 2 * whole) & ~gaps
        stock = stock.assign({name: stock[name].copy(data=np.where(rows, numbers, shares))})
    return stock


def whole_of_proportions(table: np.ndarray) -> int:
    """What most years add up to, if they hold proportions, and else 0. A few can add up alike by chance."""
    sums = np.nansum(table, axis=1)
    for whole, rounding in _WHOLES.items():
        rows = (abs(sums / whole - 1) < 0.03) & ((table > 0).sum(axis=1) > 1)
        # Steady numbers can lie near 100, but only percentages lie on it.
        exact = rows.any() and np.median(abs(sums[rows] / whole - 1)) < rounding
        if exact and rows.sum() >= 3 and 2 * rows.sum() > (sums > 0).sum():
            return whole
    return 0


def complete_catches(stock: xr.Dataset) -> xr.Dataset:
    """Add the catch tables that follow from those given. A table that was given is never changed."""
    stock = stock.copy()
    if "catch_numbers" not in stock and "landings_numbers" in stock:
        stock["catch_numbers"] = _total(stock)
    if "catch_numbers" not in stock:
        return stock
    catch = stock["catch_numbers"]
    if "landings_numbers" not in stock and "landed_fraction" in stock:
        stock["landings_numbers"] = (catch * stock["landed_fraction"]).where(catch != 0, 0)
    elif "landings_numbers" not in stock and "discard_numbers" in stock:
        stock["landings_numbers"] = (catch - stock["discard_numbers"]).clip(min=0)
    if "landings_numbers" in stock:
        landings = stock["landings_numbers"]
        if "discard_numbers" not in stock and (catch > landings).any():
            stock["discard_numbers"] = (catch - landings).clip(min=0)
        if "landed_fraction" not in stock and "discard_numbers" in stock:
            # Rounding can put the landings a little above the catch.
            stock["landed_fraction"] = (landings / catch.where(catch > 0)).clip(max=1).where(catch != 0, 1)
    if "catch_weight" not in stock and "landings_weight" in stock:
        stock["catch_weight"] = _mean_weight(stock)
    return stock


def _total(stock: xr.Dataset) -> xr.DataArray:
    landings = stock["landings_numbers"]
    if "discard_numbers" in stock:
        return landings + _discards(stock)
    if "landed_fraction" in stock:
        fraction = stock["landed_fraction"]
        _warn(stock, ~(fraction > 0) & landings.notnull(), "landed fractions", "catch is left missing")
        return landings / fraction.where(fraction > 0)
    return landings


def _discards(stock: xr.Dataset) -> xr.DataArray:
    """Gaps are interpolated. Before the first year with discards, nothing says how many there were."""
    given, landed = stock["discard_numbers"], stock["landings_numbers"].notnull()
    began = np.logical_or.accumulate(given.notnull().any("age").values)
    discards = given.copy(data=np.where(began[:, None], interpolated(given.values), np.nan))
    _warn(stock, given.isnull() & discards.notnull() & landed, "discards", "gaps are interpolated")
    _warn(stock, discards.isnull() & landed, "discards", "catch is the landings alone")
    return discards.fillna(0)


def _mean_weight(stock: xr.Dataset) -> xr.DataArray:
    landed = stock["landings_weight"]
    if "discard_numbers" not in stock:
        return landed
    # A weight of 0 says that those fish were not weighed.
    landings = stock["landings_numbers"]
    landed = landed.where((landed != 0) | (landings == 0))
    discards = stock["discard_numbers"].fillna((stock["catch_numbers"] - landings).clip(min=0)).fillna(0)
    discarded = stock.get("discard_weight", landed * float("nan")).where(lambda weight: weight > 0)
    _warn(stock, (discards > 0) & discarded.isnull(), "discard weights", "landings weight is used")
    mass = (landings * landed).where(landings != 0, 0) + discards * discarded.fillna(landed)
    return (mass / (landings + discards).where(discards > 0)).where(discards > 0, landed)


def _warn(stock: xr.Dataset, cells: xr.DataArray, what: str, treatment: str) -> None:
    if (years := stock["year"].values[cells.any("age").values]).size:
        FILLED_IN.at(stock.attrs["source"]).warn(
            f"{what} are missing in {years.size} year(s) of "
            f"{years[0]}-{years[-1]}. In those years the {treatment}."
        )
