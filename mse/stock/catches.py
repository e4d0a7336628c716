"""Work out the catch from landings and discards, and the other way round."""

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED

# Each table of numbers, with the weights and the total that can turn its proportions into numbers.
_SCALED_BY = {
    "catch_numbers": ("catch_weight", "reported_catch"),
    "landings_numbers": ("landings_weight", "reported_landings"),
    "discard_numbers": ("discard_weight", None),
}


def numbers_from_total(shares: np.ndarray, weights: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Numbers in the proportions `shares` that together weigh `total`. Age is the last axis."""
    mass = np.where(shares > 0, shares * weights, 0).sum(axis=-1)
    return shares * (total / np.where(mass > 0, mass, np.nan))[..., None]


def from_proportions(stock: xr.Dataset) -> xr.Dataset:
    """Scale catches that are given as proportions at age to their total weight, or refuse them."""
    for name, (weight, total) in _SCALED_BY.items():
        if name not in stock or not (rows := _proportions(stock[name].values)).any():
            continue
        source = stock.attrs["source"]
        found = f"the rows of {name} add up to 1 or to 100, so they are proportions"
        if total is None or total not in stock or weight not in stock:
            totals = f", or add {weight}.csv and the yearly totals in {total}.csv" if total else ""
            raise InputError(f"{source}: {found} and not numbers of fish. Give the numbers{totals}.")
        GUESSED.at(source).warn(f"{found}. They are scaled so that numbers times {weight} equal {total}.")
        shares = stock[name].values
        numbers = numbers_from_total(shares, stock[weight].values, stock[total].values)
        stock = stock.assign({name: stock[name].copy(data=np.where(rows[:, None], numbers, shares))})
    return stock


def _proportions(table: np.ndarray) -> np.ndarray:
    """Which years hold proportions or percentages. By chance a few years of numbers can add up alike."""
    sums = np.nansum(table, axis=1)
    for whole in (1, 100):
        rows = (abs(sums / whole - 1) < 0.03) & ((table > 0).sum(axis=1) > 1)
        # Steady numbers can lie near 100, but only percentages lie on it.
        exact = rows.any() and np.median(abs(sums[rows] / whole - 1)) < 0.011
        if exact and rows.sum() >= 3 and 2 * rows.sum() > (sums > 0).sum():
            return (sums > 0) & (sums < 2 * whole)
    return np.zeros(len(table), bool)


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
        discards = stock["discard_numbers"]
        _warn(stock, discards.isnull() & landings.notnull(), "discards", "catch is the landings alone")
        return landings + discards.fillna(0)
    if "landed_fraction" in stock:
        fraction = stock["landed_fraction"]
        _warn(stock, ~(fraction > 0) & landings.notnull(), "landed fractions", "catch is left missing")
        return landings / fraction.where(fraction > 0)
    return landings


def _mean_weight(stock: xr.Dataset) -> xr.DataArray:
    landed = stock["landings_weight"]
    if "discard_numbers" not in stock:
        return landed
    landings, discards = stock["landings_numbers"], stock["discard_numbers"].fillna(0)
    discarded = stock.get("discard_weight", landed * float("nan"))
    _warn(stock, (discards > 0) & discarded.isnull(), "discard weights", "landings weight is used")
    mass = (landings * landed).where(landings != 0, 0) + discards * discarded.fillna(landed)
    return (mass / (landings + discards).where(discards > 0)).where(discards > 0, landed)


def _warn(stock: xr.Dataset, cells: xr.DataArray, what: str, treatment: str) -> None:
    if (years := stock["year"].values[cells.any("age").values]).size:
        FILLED_IN.at(stock.attrs["source"]).warn(
            f"{what} are missing in {years.size} year(s) of "
            f"{years[0]}-{years[-1]}. In those years the {treatment}."
        )
