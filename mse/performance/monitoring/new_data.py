"""Newly observed catches and indices, as yearly totals in the units of a result."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import FILLED_IN, READ_AS, collected
from mse.io.terminal import spans
from mse.performance.monitoring.predictions import CATCH, Predicted
from mse.stock.dataset import check_stock
from mse.stock.formats.no_ages.catches import yearly_catches
from mse.stock.formats.no_ages.indices import UNNAMED
from mse.stock.formats.tables.series import CatchAndIndices, read_series
from mse.stock.preparation import Preparation, standardise
from mse.stock.read import read_stock
from mse.stock.reshape import collapse
from mse.stock.units import IN_THOUSANDS

Totals = dict[int, float | str]
"""By year: the total, or the reason why the data of that year give none."""


class StockData:
    """A stock's updated files. They are prepared as those of the evaluation were."""

    def __init__(self, stock: xr.Dataset) -> None:
        self._stock, self._prepared = stock, cache(self._prepare)

    def years_by_fleet(self) -> dict[str, list[int]]:
        if "fleet" not in self._stock.dims:
            return {}
        fleets = self._stock["fleet"].values.tolist()
        return {
            name: self._years(self._stock.sel(fleet=name), "fleet_catch", "fleet_biomass") for name in fleets
        }

    def totals(self, series: Predicted, fleet: str | None) -> Totals:
        given = series.stock
        stock = self._prepared(given.numbers_unit, given.weight_unit, given.plus_age)
        if series.index is None:
            return self._catches(stock.sel(age=slice(given.first_age, None)), series.history)
        return self._index(stock.sel(fleet=fleet), list(series.index.ages))

    def _prepare(self, numbers_unit: str, weight_unit: str, plus_age: int | None) -> xr.Dataset:
        units = Preparation.model_validate({"numbers_unit": numbers_unit, "weight_unit": weight_unit})
        stock = standardise(self._stock, units)
        plus_age = stock.attrs.get("plus_age") if plus_age is None else plus_age
        return stock if plus_age is None else collapse(stock, plus_age)

    @staticmethod
    def _years(stock: xr.Dataset, *names: str) -> list[int]:
        tables = (stock[name].dropna("year", how="all") for name in names if name in stock)
        return sorted({year for table in tables for year in table["year"].values.tolist()})

    def _catches(self, stock: xr.Dataset, history: dict[int, float]) -> Totals:
        """Numbers times weights, as in the simulation. The reported total stands in where they have a gap."""
        blank = np.nan * stock["year"] * stock["age"]
        numbers = stock.get("catch_numbers", blank)
        caught = stock["age"].values[numbers.notnull().any("year")]
        # As in the simulation, a weight of 0 is missing if that age has weights in other years.
        weight = stock.get("catch_weight", blank)
        weights = (numbers * weight.where((weight != 0) | ~(weight > 0).any("year"))).where(numbers != 0, 0)
        total = blank.mean("age")
        if len(caught):
            total = weights.sel(age=slice(caught[0], caught[-1])).sum("age", skipna=False)
            total = total.where(~self._lost_ages(caught[-1]))
            _warn_of_other_ages(total.to_series(), history, caught, stock["age"].values)
        total = total.fillna(stock.get("reported_catch", np.nan))
        years = self._years(stock, "catch_numbers", "reported_catch", "reported_landings")
        return _or_reason(total.to_series()[years], "the catch lacks its number or its weight at some age")

    def _lost_ages(self, plus_age: int) -> xr.DataArray:
        """The years in which an age of the plus group has no number, although it had one before."""
        known = self._stock["catch_numbers"].sel(age=slice(plus_age, None)).notnull()
        return (~known & (known.cumsum("year") > 0)).any("age")

    def _index(self, fleet: xr.Dataset, ages: list[int]) -> Totals:
        years = self._years(fleet, "fleet_catch", "fleet_biomass")
        if (name := "fleet_catch" if ages else "fleet_biomass") not in fleet:
            return dict.fromkeys(years, f"the result has this index {'at age' if ages else 'without ages'}")
        total = fleet[name].reindex(age=ages).sum("age", skipna=False) if ages else fleet[name]
        if "fleet_effort" in fleet and (effort := fleet["fleet_effort"]).notnull().any():
            total = total / effort.where(effort > 0)
        needed = f"a value at an age from {ages[0]} to {ages[-1]}" if ages else "its value"
        return _or_reason(total.to_series()[years], f"the index lacks its effort, or {needed}")


def _warn_of_other_ages(
    totals: pd.Series, history: dict[int, float], caught: np.ndarray, ages: np.ndarray
) -> None:
    """A result does not say at which ages fish are caught. Equal past totals show that none is missing."""
    ratios = (totals / pd.Series(history, dtype=float)).dropna()
    if len(ratios) and abs(ratios.median() - 1) < 1e-4:
        return
    summed = f"The new catches are summed over the ages {caught[0]}-{caught[-1]}"
    if len(empty := ages[(ages < caught[0]) | (ages > caught[-1])]):
        FILLED_IN.warn(f"{summed}, as there are none at {spans(empty)}. If fish are caught there, add them.")
    else:
        READ_AS.warn(f"{summed}. Check that the evaluation had the same.")


class TableData:
    """Plain tables of catches in tonnes, and of indices in the unit of the stock's files."""

    def __init__(self, tables: CatchAndIndices) -> None:
        self._catch, self._indices = (
            table.assign(year=np.floor(table.time).astype(int)) for table in (tables.catch, tables.indices)
        )

    def years_by_fleet(self) -> dict[str, list[int]]:
        return {str(name): sorted(set(rows.year)) for name, rows in self._indices.groupby("name", sort=False)}

    def totals(self, series: Predicted, fleet: str | None) -> Totals:
        if series.index is None:
            rows = self._catch[self._catch[["catch", "landings"]].notna().any(axis=1)]
            total = yearly_catches(rows).catch
            if rows.discards.isna().all() and rows.catch.equals(rows.landings):
                FILLED_IN.warn(
                    "The new data have no discards, so their landings are compared with the catch."
                )
            return _or_reason(total, "the table does not give the whole catch of the year")
        years = self._indices[self._indices.name == fleet].groupby("year").value
        unit = IN_THOUSANDS[series.stock.numbers_unit] if series.index.ages else 1.0
        return _or_reason(
            unit * years.first().where(years.size() == 1), "the index has several values a year"
        )


def _or_reason(totals: pd.Series, reason: str) -> Totals:
    return {int(str(year)): reason if np.isnan(value) else float(value) for year, value in totals.items()}


def read_new_data(
    data: xr.Dataset | str | os.PathLike[str],
    fleets: str | os.PathLike[str] | None,
    name: str | None,
    predicted: list[Predicted],
) -> StockData | TableData:
    if isinstance(data, xr.Dataset):
        if fleets is not None or name is not None:
            raise InputError("fleets and name apply only to files. Give them to mse.read_stock.")
        return StockData(check_stock(data))
    indices = [series.index.fleet for series in predicted if series.index]
    if fleets is None and name is None and _is_plain(locate(data), indices):
        return TableData(read_series(data, indices))
    return StockData(read_stock(data, fleets, name))


def _is_plain(path: Path, indices: list[str]) -> bool:
    """A stock's folder may have a catch.csv too, but that has a column for each age."""
    with collected(lambda _: True):  # the reading that follows gives them
        try:
            read_series(path, indices)
        except InputError as as_tables:
            try:
                read_stock(path)
            except InputError as as_stock:
                raise InputError(
                    f"{path} cannot be read.\nAs a stock: {as_stock}\n"
                    f"As tables of catches and indices: {as_tables}"
                ) from None
            return False
    return True


def fleet_for(series: Predicted, fleets: list[str], predicted: list[Predicted]) -> str | None:
    """The name that the new data give to this index. One without a name can only be the result's only one."""
    if series.index is None:
        return CATCH
    if fleets == [UNNAMED] and len({one.index.fleet for one in predicted if one.index}) == 1:
        return UNNAMED
    return next((name for name in fleets if name.casefold() == series.index.fleet.casefold()), None)
