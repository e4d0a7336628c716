"""Newly observed catches and indices, as yearly totals in the units of a result."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import collected
from mse.performance.monitoring.predictions import CATCH, Predicted
from mse.stock.dataset import check_stock
from mse.stock.formats.tables.series import CatchAndIndices, read_series
from mse.stock.preparation import Preparation, standardise
from mse.stock.read import read_stock
from mse.stock.reshape import collapse
from mse.stock.units import IN_THOUSANDS

Totals = dict[int, float | str]
"""By year: the total, or the reason why the data of that year give none."""
# The name that the reader gives to an index without one.
_UNNAMED = "index"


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
            return self._catches(stock.sel(age=slice(given.first_age, None)))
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

    def _catches(self, stock: xr.Dataset) -> Totals:
        """Numbers times weights, as in the simulation. The reported total stands in where they have a gap."""
        blank = np.nan * stock["year"] * stock["age"]
        numbers = stock.get("catch_numbers", blank)
        caught = numbers.notnull().any("year")
        weights = (numbers * stock.get("catch_weight", blank)).where(numbers != 0, 0)
        total = weights.sel(age=caught).sum("age", skipna=False).where(caught.any())
        total = total.fillna(stock.get("reported_catch", np.nan))
        years = self._years(stock, "catch_numbers", "reported_catch", "reported_landings")
        return _or_reason(total.to_series()[years], "the catch lacks its number or its weight at some age")

    def _index(self, fleet: xr.Dataset, ages: list[int]) -> Totals:
        years = self._years(fleet, "fleet_catch", "fleet_biomass")
        if (name := "fleet_catch" if ages else "fleet_biomass") not in fleet:
            return dict.fromkeys(years, f"the result has this index {'at age' if ages else 'without ages'}")
        total = fleet[name].reindex(age=ages).sum("age", skipna=False) if ages else fleet[name]
        if "fleet_effort" in fleet and (effort := fleet["fleet_effort"]).notnull().any():
            total = total / effort.where(effort > 0)
        needed = f"a value at an age from {ages[0]} to {ages[-1]}" if ages else "its value"
        return _or_reason(total.to_series()[years], f"the index lacks its effort, or {needed}")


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
            covered = rows.interval.where(rows.catch.notna()).groupby(rows.year).sum()
            total = rows.groupby("year").catch.sum().where((covered - 1).abs() < 0.02)
            return _or_reason(total, "the table does not give the whole catch of the year")
        years = self._indices[self._indices.name == fleet].groupby("year").value
        unit = IN_THOUSANDS[series.stock.numbers_unit] if series.index.ages else 1.0
        return _or_reason(
            unit * years.first().where(years.size() == 1), "the index has several values a year"
        )


def _or_reason(totals: pd.Series, reason: str) -> Totals:
    return {int(str(year)): reason if np.isnan(value) else float(value) for year, value in totals.items()}


def read_new_data(
    data: xr.Dataset | str | os.PathLike[str], fleets: str | os.PathLike[str] | None, name: str | None
) -> StockData | TableData:
    if isinstance(data, xr.Dataset):
        if fleets is not None or name is not None:
            raise InputError("fleets and name apply only to files. Give them to mse.read_stock.")
        return StockData(check_stock(data))
    if fleets is None and name is None and _is_plain(locate(data)):
        return TableData(read_series(data))
    return StockData(read_stock(data, fleets, name))


def _is_plain(path: Path) -> bool:
    """A stock's folder may have a catch.csv too, but that has a column for each age."""
    with collected(lambda _: True):  # the reading that follows gives them
        try:
            read_series(path)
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
    if fleets == [_UNNAMED] and len({one.index.fleet for one in predicted if one.index}) == 1:
        return _UNNAMED
    return next((name for name in fleets if name.casefold() == series.index.fleet.casefold()), None)
