"""Keep part of a stock's years and ages, or combine its oldest ages into a plus group."""

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.stock.dataset import known_range, labels_where, origin
from mse.stock.gaps import ready_to_fold
from mse.stock.padding import last_real_age
from mse.stock.variables import VARIABLES

_SUMMED = ("catch_numbers", "landings_numbers", "discard_numbers", "stock_numbers")
# The numbers that a mean is weighted by, best first. Tables that are not listed use `_OF_STOCK`.
_OF_STOCK = ("stock_numbers", "catch_numbers")
_WEIGHTED_BY = {
    "catch_weight": ("catch_numbers", "stock_numbers"),
    "landed_fraction": ("catch_numbers",),
    "landings_weight": ("landings_numbers", "catch_numbers"),
    "discard_weight": ("discard_numbers", "catch_numbers"),
}


def crop(
    stock: xr.Dataset,
    first_year: int | None = None,
    last_year: int | None = None,
    first_age: int | None = None,
) -> xr.Dataset:
    """The stock from `first_year` to `last_year` and from `first_age` up. None keeps that end."""
    for dim, label in (("year", first_year), ("year", last_year), ("age", first_age)):
        if label is not None:
            _check_within(stock, dim, label)
    if first_year is not None and last_year is not None and first_year > last_year:
        raise InputError(f"The first year, {first_year}, is after the last, {last_year}. Swap them.")
    return stock.sel(year=slice(first_year, last_year), age=slice(first_age, None))


def catch_range(stock: xr.Dataset, later_years: bool = False) -> xr.Dataset:
    """The stock over the years and ages that have catches, or F if there are no catches."""
    for name in ("catch_numbers", "fishing_mortality"):
        if name in stock and not np.isnan((table := stock[name]).values).all():
            years, ages = known_range(table, "year"), known_range(table, "age")
            years = slice(years.start, None) if later_years else years
            part = stock.sel(year=years, age=ages)
            if ages.stop == stock["age"].values[-1]:
                return part
            if stock.attrs.get("plus_age") == ages.stop:
                return collapse(stock.sel(year=years, age=slice(ages.start, None)), ages.stop)
            return part.assign_attrs(last_age_is_plus=0)
    return stock


def last_age_caught(stock: xr.Dataset) -> int:
    """The oldest age with any catch. Tables are often padded with zeros past the plus group."""
    caught = labels_where(stock["catch_numbers"] > 0, "age")
    return int(caught[-1] if caught.size else stock["age"][-1])


def collapse(stock: xr.Dataset, plus_age: int) -> xr.Dataset:
    """A checked stock, with all ages from `plus_age` up in one plus group.

    Numbers are summed and other tables averaged, weighted by numbers. F is the rate at which the
    group as a whole dies. A fleet keeps a catch in the group only where it covers all its ages.
    """
    _check_within(stock, "age", plus_age)
    if plus_age > stock.attrs.get("plus_age", plus_age):
        raise InputError(
            f"{origin(stock)}: the catches end in the plus group {stock.attrs['plus_age']}+, "
            f"which cannot be split to make {plus_age}+. Choose that age or a younger one."
        )
    old = stock.sel(age=slice(plus_age, max(plus_age, _last_age_with_fish(stock))))
    result = stock.sel(age=slice(None, plus_age)).copy(deep=True)
    result.attrs.pop("plus_age", None)
    result.attrs["last_age_is_plus"] = 1
    if old.sizes["age"] > 1:
        old = ready_to_fold(old)
        last_caught = last_real_age(stock) if "catch_numbers" in stock else int(old["age"][-1])
        by_age = [str(name) for name in stock.data_vars if "age" in stock[name].dims]
        result = result.drop_vars([name for name in by_age if name not in VARIABLES])
        for name in by_age:
            if name in VARIABLES:
                result[name].loc[{"age": plus_age}] = _group(old, name, last_caught)
    return result


def _last_age_with_fish(stock: xr.Dataset) -> int:
    """Older ages are padding, whose weights and rates must not enter the plus group's means."""
    if "catch_numbers" not in stock and (
        "stock_numbers" not in stock or stock["stock_numbers"].isnull().any()
    ):
        return int(stock["age"][-1])
    counts = (stock[name] > 0 for name in (*_SUMMED, "fleet_catch") if name in stock)
    return int(max(labels_where(cells, "age").max(initial=0) for cells in counts))


def _group(old: xr.Dataset, name: str, last_caught: int) -> xr.DataArray:
    table = old[name]
    if name in _SUMMED:
        return table.sum("age", min_count=1)
    if name == "fleet_catch":
        # Ages that are hardly ever caught are not required, but count where a fleet has them.
        needed = table["age"] <= max(last_caught, int(table["age"][0]))
        return table.sum("age", min_count=1).where((table.notnull() | ~needed).all("age"))
    if name == "catchability":
        return table.mean("age", skipna=False)
    if name == "fishing_mortality" and "stock_numbers" in old:
        m = old["natural_mortality"].fillna(0) if "natural_mortality" in old else xr.zeros_like(table)
        survival = _mean(old, xr.apply_ufunc(np.exp, -table - m), _OF_STOCK)
        if (survival == 0).any():
            raise InputError(f"{origin(old)}: F is so high that no fish of the plus group survive. Check it.")
        return (-xr.apply_ufunc(np.log, survival) - _mean(old, m, _OF_STOCK)).clip(min=0)
    if name.endswith("_weight"):  # zero stands for an age at which no fish was weighed
        return _mean(old, table.where(table > 0), _WEIGHTED_BY.get(name, _OF_STOCK)).fillna(table.max("age"))
    return _mean(old, table, _WEIGHTED_BY.get(name, _OF_STOCK))


def _mean(old: xr.Dataset, table: xr.DataArray, numbers: tuple[str, ...]) -> xr.DataArray:
    """Each year's mean over ages, weighted by the first of `numbers` that has fish, or else unweighted."""
    mean = table.mean("age")
    for name in reversed(numbers):
        # Numbers at one age only would leave the older fish out.
        if name in old and old[name].notnull().any("year").sum() > 1:
            mean = table.weighted(old[name].fillna(0)).mean("age").fillna(mean)
    return mean.clip(table.min("age"), table.max("age"))  # rounding must not take a proportion past 1


def _check_within(stock: xr.Dataset, dim: str, label: int) -> None:
    labels = stock[dim].values
    if label not in labels:
        raise InputError(
            f"{origin(stock)}: there is no {dim} {label}. Choose one from {labels[0]} to {labels[-1]}."
        )
