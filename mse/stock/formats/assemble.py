"""Join tables that differ in years, ages and fleets into one stock."""

from pathlib import Path
from statistics import median_high, median_low

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.findings import IMPLAUSIBLE, LEFT_OUT, OUTSIDE_RANGE
from mse.stock.catches import complete_catches, from_proportions
from mse.stock.dataset import standard_form
from mse.stock.formats.codes import without_nines
from mse.stock.formats.false_indices import without_false_indices
from mse.stock.variables import (
    CATCHES,
    DRAWS,
    OWNERS_SUMMARY,
    YEAR_AGE,
    check_draw_count,
    check_size,
)

_FORECAST_YEARS = 3  # how far biology usually runs past the catches


def assemble(tables: dict[str, xr.DataArray], path: Path) -> xr.Dataset:
    """The stock that spans all `tables`, each of which has attributes `source` and `last_age_is_plus`."""
    draws = {name: tables[name] for name in DRAWS.values() if name in tables}
    tables = {name: without_nines(table, name) for name, table in tables.items() if name not in draws}
    data = {name: table for name, table in tables.items() if name not in OWNERS_SUMMARY}
    coords = {dim: _span(data, dim, path) for dim in YEAR_AGE}
    plus_age = _plus_age(data)
    for dim in YEAR_AGE:
        _compare_ranges(_whole_stock(data), dim)
    # The owners' summary often ends in a forecast, which must not add years to the stock.
    tables = tables | {name: tables[name].reindex(year=coords["year"]) for name in tables if name not in data}
    tables, fleets = _match_fleets(tables, path)
    if fleets:
        coords["fleet"] = np.array(fleets)
    variables = {name: (table.dims, _spread(table, coords)) for name, table in tables.items()}
    name = path.resolve().stem if path.is_file() else path.resolve().name
    attrs = {"name": name, "source": str(path), "last_age_is_plus": int(plus_age == coords["age"][-1])}
    if plus_age is not None and plus_age < coords["age"][-1]:
        attrs["plus_age"] = plus_age
    stock = from_proportions(standard_form(xr.Dataset(variables, coords, attrs)))
    stock = without_false_indices(stock, tables)
    for table in draws.values():
        check_draw_count({**stock.sizes, "draw": table.sizes["draw"]}, path)
    return standard_form(complete_catches(stock)).assign(draws)


def check_labels(tables: dict[str, xr.DataArray]) -> None:
    """Raise InputError if the tables' years, ages or plus groups cannot belong to one stock."""
    data = {name: table for name, table in tables.items() if name not in (*OWNERS_SUMMARY, *DRAWS.values())}
    for dim in YEAR_AGE:
        if _ranges(data, dim):
            _span(data, dim, Path())
    if _ranges(data, "age"):
        _plus_age(data)


def _spread(table: xr.DataArray, coords: dict[str, np.ndarray]) -> np.ndarray:
    """The table's values among all the stock's labels. `reindex` does the same, many times slower."""
    labels = [pd.Index(coords[str(dim)]) for dim in table.dims]
    values = np.full([len(index) for index in labels], np.nan)
    places = (index.get_indexer(table.indexes[dim]) for index, dim in zip(labels, table.dims, strict=True))
    values[np.ix_(*places)] = table.values
    return values


def _ranges(tables: dict[str, xr.DataArray], dim: str) -> dict[str, tuple[int, int]]:
    return {
        table.attrs["source"]: (int(table.indexes[dim].min()), int(table.indexes[dim].max()))
        for table in tables.values()
        if dim in table.dims
    }


def _span(tables: dict[str, xr.DataArray], dim: str, path: Path) -> np.ndarray:
    ranges = _ranges(tables, dim)
    if not ranges:
        raise InputError(f"{path}: no table has {dim}s. Add one by year and age, such as catch_numbers.csv.")
    (start_file, (first, _)), *_ = ordered = sorted(ranges.items(), key=lambda item: item[1])
    last, end_file = first, start_file
    for file, (low, high) in ordered:
        if low > last + 1:
            raise InputError(
                f"{file}: its {dim}s start at {low}, but those of {end_file} end at {last}. "
                f"Label the {dim}s in the same way in every table."
            )
        last, end_file = max((last, end_file), (high, file))
    check_size(last - first + 1, dim, f"{path}, {dim}s {first}-{last}")
    return np.arange(first, last + 1)


def _plus_age(tables: dict[str, xr.DataArray]) -> int | None:
    """The age marked as a plus group. Only a fleet may run past it."""
    oldest = {file: high for file, (_, high) in _ranges(tables, "age").items()}
    longest = max(_ranges(_whole_stock(tables), "age") or oldest, key=oldest.__getitem__)
    marked = [
        t.attrs["source"] for t in tables.values() if t.attrs.get("last_age_is_plus") and "age" in t.dims
    ]
    for file in marked:
        if oldest[file] < oldest[longest]:
            raise InputError(
                f"{file}: the plus group is {oldest[file]}+, but {longest} runs to age {oldest[longest]}. "
                "Use one plus group in every table."
            )
    return min((oldest[file] for file in marked), default=None)


def _whole_stock(tables: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    return {name: table for name, table in tables.items() if "fleet" not in table.dims}


def _compare_ranges(tables: dict[str, xr.DataArray], dim: str) -> None:
    """A short table may have lost rows or columns. Tables with the same range share one finding."""
    if not (by_age := _ranges({name: t for name, t in tables.items() if "age" in t.dims}, dim)):
        return
    # The stock reaches as far as its catches, its N and F, or half of its tables by age.
    caught = _ranges({name: tables[name] for name in CATCHES if name in tables}, dim)
    assessed = _ranges({name: tables[name] for name in DRAWS if name in tables}, dim)
    lows, highs = zip(*by_age.values(), strict=True)
    spans = [(median_low(lows), median_high(highs)), *caught.values(), *assessed.values()]
    first, last = min(low for low, _ in spans), max(high for _, high in spans)
    end = max((high for _, high in caught.values()), default=last)
    reach = max(last, end + _FORECAST_YEARS) if dim == "year" else last
    if dim == "year" and last <= end + _FORECAST_YEARS:
        last = end
    alike: dict[tuple[int, int], list[str]] = {}
    for file, span in _ranges(tables, dim).items():
        alike.setdefault(span, []).append(file)
    for (low, high), (file, *others) in alike.items():
        covers = f"covers {dim}s {low}-{high}"
        also = f" The same holds for {', '.join(Path(other).name for other in others)}." if others else ""
        if low > first or high < last:
            text = f"{covers} of the stock's {first}-{last}. The others are left missing.{also}"
            if dim == "age" and high < end and assessed.keys() & {file, *others}:
                text += (
                    f" Age {high} may be a plus group. To use the assessed N and F, set plus_age = {high}."
                )
            LEFT_OUT.at(file).warn(text)
        elif low < first or high > reach:
            OUTSIDE_RANGE.at(file).warn(f"{covers}, and most other tables only {first}-{last}.{also}")


def _match_fleets(tables: dict[str, xr.DataArray], path: Path) -> tuple[dict[str, xr.DataArray], list[str]]:
    """Spell each fleet as the first table that has it does."""
    spelling: dict[str, str] = {}
    by_fleet = {
        name: table.assign_coords(
            fleet=[spelling.setdefault(fleet.casefold(), fleet) for fleet in table["fleet"].values.tolist()]
        )
        for name, table in tables.items()
        if "fleet" in table.dims
    }
    fleets = list(spelling.values())
    check_size(len(fleets), "fleet", path)
    # A fleet has an index either by age or of biomass, so it needs to be in only one of those two tables.
    indices = [name for name in ("fleet_catch", "fleet_biomass") if name in by_fleet]
    for name, table in by_fleet.items():
        named = {
            f for other in (indices if name in indices else [name]) for f in by_fleet[other]["fleet"].values
        }
        if absent := [fleet for fleet in fleets if fleet not in named]:
            IMPLAUSIBLE.at(table.attrs["source"]).warn(
                f"has nothing for {', '.join(absent)}, named in another table. "
                "Check the spelling of the fleets."
            )
    return tables | by_fleet, fleets
