"""The years, ages, fleets and units of a first scenario. They depend on where its history comes from."""

from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.reported import wrongly_unfished
from mse.errors import InputError
from mse.init.entries import Entry, Table, values
from mse.init.sam_setups import MOST_AGES, configured
from mse.stock.dataset import known_range, origin, require
from mse.stock.fleet_kinds import guess_kinds
from mse.stock.padding import last_real_age
from mse.stock.preparation import Preparation, guess_preparation, prepare
from mse.stock.reshape import catch_range

_MIN_YEARS = 3
_MOST_DEPARTURE = 2.0
# A plus group that we choose holds at most this share of the catch in weight.
_MOST_IN_PLUS_GROUP = 0.05


def guessed_extent(whole: xr.Dataset, stated: dict[str, Any], chosen: Table | None = None) -> Table:
    """The `stated` settings, then those `chosen` for the source, then the guesses of an assessment."""
    chosen = {key: entry for key, entry in (chosen or {}).items() if key not in stated}
    settings, reasons = guess_preparation(whole, values(chosen) | stated)
    table = {key: Entry(value, reasons.get(key, "")) for key, value in settings.items()} | chosen
    if kinds := guess_kinds(prepare(whole, Preparation(**settings))):
        table["fleet_kinds"] = Entry(
            kinds,
            'a "survey" has a steady effort or a short season',
            'The effort of a "fishery" follows F, so it gives no index in a closure.',
        )
    return table


def supplied_extent(whole: xr.Dataset, stated: dict[str, Any]) -> Table:
    """The ages of the owners' N and F, and the longest run of years in which they are complete."""
    require(whole, ["stock_numbers", "fishing_mortality"], "the operating model")
    if "catch_numbers" not in whole:  # N may be rebuilt from the recruits, so it can have gaps
        return guessed_extent(whole, stated)
    chosen = _owners_ages(whole, stated)
    stock = _prepared(whole, values(chosen) | stated)
    _check_fished(stock)
    chosen |= _complete_years(stock)
    with suppress(InputError):  # a damaged configuration is reported when SAM is tried
        chosen |= _configured_fbar(whole, {})
    return guessed_extent(whole, stated, chosen)


def sam_extent(whole: xr.Dataset, stated: dict[str, Any], setup: Table) -> Table:
    """The ages of SAM's configuration. Without them, the sparse ages go into the plus group."""
    chosen, caught = _configured_fbar(whole, setup), catch_range(whole)["age"].values.tolist()
    why = "SAM's configuration has it"
    for age in configured(whole, setup, "minAge")[:1]:
        if age > caught[0]:
            chosen["first_age"] = Entry(age, why)
    for age in configured(whole, setup, "maxAge")[:1]:
        table = guessed_extent(whole, stated, chosen | {"plus_age": Entry(min(age, caught[-1]), why)})
        if age >= caught[-1] and "plus_age" not in stated:
            del table["plus_age"]  # it would also fold an index's older ages, which SAM does not
        return table
    table = guessed_extent(whole, stated, chosen)
    if "plus_age" in table and "plus_age" not in stated:
        stock = _prepared(whole, stated)
        chosen |= _plus_age_near_indices(stock, table["plus_age"].value)
        if (table | chosen)["plus_age"].value > (highest := int(stock["age"][0]) + MOST_AGES - 1):
            chosen["plus_age"] = Entry(highest, f"SAM is very slow with more than {MOST_AGES} ages")
    return guessed_extent(whole, stated, chosen)


def _prepared(whole: xr.Dataset, settings: dict[str, Any]) -> xr.Dataset:
    """Without the biology that was given, whose lists suit only the final ages."""
    extent = {key: value for key, value in settings.items() if key not in ("natural_mortality", "maturity")}
    return prepare(whole, Preparation(**extent), partial(catch_range, later_years=True))


def _owners_ages(whole: xr.Dataset, stated: dict[str, Any]) -> Table:
    estimated = (whole["stock_numbers"] > 0) & whole["fishing_mortality"].notnull()
    if not estimated.any():
        raise InputError(f"{origin(whole)}: stock_numbers and fishing_mortality have no year in common.")
    ages, caught = whole["age"].values[estimated.any("year").values], catch_range(whole)["age"].values
    table = {}
    if ages[0] > caught[0]:
        table["first_age"] = Entry(int(ages[0]), "the supplied N and F begin at this age")
    if stated.get("plus_group") != "none":
        last = min(ages[-1], caught[-1], last_real_age(whole, with_numbers=True))
        table["plus_age"] = Entry(int(last), "it is the oldest age with N and a catch")
    return table


def _check_fished(stock: xr.Dataset) -> None:
    if (ages := wrongly_unfished(stock)).size:
        raise InputError(
            f"{origin(stock)}: fishing_mortality is 0 at age {ages[0]} in every year, but fish of that age "
            "were caught. Correct it."
        )


def _complete_years(stock: xr.Dataset) -> Table:
    numbers, years = stock["stock_numbers"], stock["year"].values.tolist()
    filled = (numbers + stock["fishing_mortality"]).notnull().all("age")
    last_catch = known_range(stock["catch_numbers"], "year").stop
    usable = filled & (numbers.isel(age=0) > 0) & ~(_departs(stock) & (stock["year"] > last_catch))
    complete = dict(zip(years, usable.values.tolist(), strict=True))
    runs = [list(run) for is_complete, run in groupby(years, complete.get) if is_complete]
    run: list[int] = max(reversed(runs), key=len, default=[])
    if len(run) < _MIN_YEARS:
        raise InputError(
            f"{origin(stock)}: N and F are complete in only {len(run)} years in a row. "
            f"Supply at least {_MIN_YEARS}."
        )
    why, table = f"the supplied N and F are complete and usable in {run[0]}-{run[-1]}", {}
    if run[0] > years[0]:
        table["first_year"] = Entry(run[0], why)
    if run[-1] < last_catch or filled.sel(year=slice(run[-1] + 1, None)).any():
        table["last_year"] = Entry(run[-1], why)
    return table


def _departs(stock: xr.Dataset) -> xr.DataArray:
    """By year: whether N is far from the survivors, as when a year without catches holds stand-ins."""
    numbers, z = stock["stock_numbers"], stock["fishing_mortality"] + stock.get("natural_mortality", np.nan)
    left = (numbers * xr.apply_ufunc(np.exp, -z)).shift(year=1, age=1).isel(age=slice(-1))
    found = numbers.isel(age=slice(-1))
    return ((found > _MOST_DEPARTURE * left) | (left > _MOST_DEPARTURE * found)).any("age")


def _configured_fbar(whole: xr.Dataset, setup: Table) -> Table:
    ages = configured(whole, setup, "fbarRange")
    return {"fbar_ages": Entry(ages, "SAM's configuration has them")} if len(ages) == 2 else {}


def _plus_age_near_indices(stock: xr.Dataset, first_sparse: int) -> Table:
    """Tables that run on into sparse ages were not cut for an assessment, so we choose where to cut them.

    SAM can follow a cohort only a little way past its last index.
    """
    ages = stock["age"].values
    if first_sparse >= ages[-1] or "fleet_catch" not in stock or not (stock["fleet_catch"] > 0).any():
        return {}
    indexed = ages[(stock["fleet_catch"] > 0).any(["fleet", "year"]).values][-1]
    catch = (stock["catch_numbers"] * stock.get("catch_weight", 1.0)).sum("year").values
    small = catch[::-1].cumsum()[::-1] <= _MOST_IN_PLUS_GROUP * catch.sum()
    age = int(ages[small & (ages >= indexed + 2)].min(initial=first_sparse))
    why = f"the indices end at age {indexed}, few older fish are caught, and the oldest ages have many zeros"
    return {"plus_age": Entry(age, why)} if age < first_sparse else {}
