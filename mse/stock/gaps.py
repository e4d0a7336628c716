"""What stands in for a missing value of a table by year and age."""

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, READ_AS
from mse.io.terminal import spans
from mse.stock.dataset import from_nearest_year, labels_where, origin
from mse.stock.variables import CATCHES, DRAWS, VARIABLES, YEAR_AGE

_WEIGHTS = ("catch_weight", "stock_weight")
_MAY_BE_IDLE = (*_WEIGHTS, "maturity", "f_before_spawning", "m_before_spawning")
_FEWEST_YEARS = 3  # fewer are gaps, and no change of the plus group


def interpolated(table: np.ndarray) -> np.ndarray:
    """Each gap on the line between the years around it. The first and last values run on to the ends."""
    years, whole = np.arange(len(table)), table.copy()
    for column in whole.T:
        if (known := ~np.isnan(column)).any():
            column[~known] = np.interp(years[~known], years[known], column[known])
    return whole


def partly_missing(table: np.ndarray) -> np.ndarray:
    """The gaps whose year has other ages, and whose age has other years."""
    known = ~np.isnan(table)
    gaps: np.ndarray = ~known & known.any(axis=0) & known.any(axis=1, keepdims=True)
    return gaps


def cells_in_words(stock: xr.Dataset, cells: np.ndarray) -> str:
    """Such as "at age 7-8 in 2001, 2004"."""
    ages, years = stock["age"].values[cells.any(axis=0)], stock["year"].values[cells.any(axis=1)]
    return f"at age {spans(ages)} in {spans(years)}"


def ready_to_fold(old: xr.Dataset) -> xr.Dataset:
    """The ages of a plus group, with no gap left that a sum or a mean over them would pass over.

    Each table is treated as it would be without folding. Catches are interpolated, biology comes from the
    nearest year, and a year that lacks an N or an F has none for the group.
    """
    changed = {}
    for name in (name for name in VARIABLES if name in old and old[name].dims == YEAR_AGE):
        table = old[name].values
        if name in (*CATCHES, "stock_numbers"):
            _refuse_skipped_age(old, name)
        if not (gaps := partly_missing(table)).any():
            continue
        if name not in (*CATCHES, "discard_numbers", *DRAWS):
            changed[name] = (YEAR_AGE, np.where(gaps, from_nearest_year(table), table))
            continue
        gaps &= ~(beyond := gaps & _past_a_younger_plus_group(table))
        if name == "fishing_mortality" and "stock_numbers" in old:
            gaps &= old["stock_numbers"].values != 0
        if name in DRAWS:
            changed[name] = (YEAR_AGE, np.where(gaps.any(axis=1, keepdims=True), np.nan, table))
        else:
            changed[name] = (YEAR_AGE, np.where(gaps, interpolated(table), table))
        if name == "catch_numbers" and gaps.any():
            FILLED_IN.at(origin(old)).warn(
                f"{name} is missing {cells_in_words(old, gaps)}. It is interpolated between years before "
                "the plus group is added up."
            )
        if name in ("catch_numbers", "stock_numbers") and beyond.any():
            GUESSED.at(origin(old)).warn(
                f"{name} has no value {cells_in_words(old, beyond)}, so the last age with a value is taken "
                "to be the plus group of those years."
            )
    return old.assign(changed) if changed else old


def _refuse_skipped_age(stock: xr.Dataset, name: str) -> None:
    known = ~np.isnan(stock[name].values).all(axis=0)
    if (skipped := stock["age"].values[~known & np.logical_or.accumulate(known[::-1])[::-1]]).size:
        raise InputError(f"{origin(stock)}: {name} has no value at age {skipped[0]}. Supply that age.")


def _past_a_younger_plus_group(table: np.ndarray) -> np.ndarray:
    """The oldest ages, where they have no values in several of the first or last years."""
    known = ~np.isnan(table)
    empty = np.logical_and.accumulate(~known[:, ::-1], axis=1)[:, ::-1]
    first, last = np.logical_and.accumulate(empty), np.logical_and.accumulate(empty[::-1])[::-1]
    used = known.any(axis=1, keepdims=True)
    return np.any([run & ((run & used).sum(axis=0) >= _FEWEST_YEARS) for run in (first, last)], axis=0)


def with_unneeded_values(stock: xr.Dataset) -> xr.Dataset:
    """A prepared stock, with a value at each age that lacks one where neither SSB nor the catch needs it."""
    if not any(np.isnan(stock[name].values).all(axis=0).any() for name in _MAY_BE_IDLE if name in stock):
        return stock
    unfished = _only_zeros(stock, "catch_numbers") | _only_zeros(stock, "fishing_mortality")
    unfished &= ~(_positive(stock, "catch_numbers") | _positive(stock, "fishing_mortality"))
    immature, weightless = _only_zeros(stock, "maturity"), _only_zeros(stock, "stock_weight")
    idle = {
        "catch_weight": (unfished, "nothing is caught"),
        "stock_weight": (immature, "no fish is mature"),
        "maturity": (weightless, "the stock weight is 0"),
        "f_before_spawning": (immature | unfished, "no mature fish is caught"),
        "m_before_spawning": (immature, "no fish is mature"),
    }
    changed = {}
    for name, (ages, reason) in idle.items():
        if name not in stock:
            continue
        table = stock[name].values
        if not (lacking := np.isnan(table).all(axis=0) & ages).any() or np.isnan(table).all():
            continue
        other = next((stock[one].values for one in _WEIGHTS if one != name and one in stock), np.nan * table)
        stand_in = np.nan_to_num(interpolated(other)) if name in _WEIGHTS else 0
        changed[name] = (YEAR_AGE, np.where(lacking, stand_in, table))
        text = f"{name} has no value at age {spans(stock['age'].values[lacking])}, where {reason}."
        if name == "stock_weight" and _may_be_indexed(stock, lacking):
            FILLED_IN.at(origin(stock)).warn(
                f"{text} An index of biomass counts those fish at their catch weight, or else not at all."
            )
        else:
            READ_AS.at(origin(stock)).warn(f"{text} It changes neither SSB nor the catch.")
    return stock.assign(changed) if changed else stock


def _positive(stock: xr.Dataset, name: str) -> np.ndarray:
    """By age: whether any year, of any fleet, has a value above 0."""
    return np.isin(stock["age"].values, labels_where(stock[name] > 0, "age") if name in stock else [])


def _only_zeros(stock: xr.Dataset, name: str) -> np.ndarray:
    if name not in stock:
        return np.zeros(stock.sizes["age"], bool)
    zeros: np.ndarray = (stock[name].values == 0).any(axis=0) & ~_positive(stock, name)
    return zeros


def _may_be_indexed(stock: xr.Dataset, ages: np.ndarray) -> bool:
    of_biomass = "fleet_biomass" in stock and stock["fleet_biomass"].notnull().any()
    return bool(of_biomass or _positive(stock, "fleet_catch")[ages].any())
