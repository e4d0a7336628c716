"""Write a stock as a Lowestoft index with its data and tuning files."""

from pathlib import Path

import numpy as np
import xarray as xr

from mse.findings import LEFT_OUT
from mse.stock.dataset import fleet_names, known_range, require
from mse.stock.formats.lowestoft.data import BY_YEAR, BY_YEAR_AND_AGE, PLUS_MARK
from mse.stock.formats.lowestoft.index import ROLES
from mse.stock.variables import VARIABLES

_INDEX, _TUNING, _UNUSED = "index.txt", "fleet.txt", "*****"
_SPLIT = ("landings_numbers", "landings_weight", "discard_numbers", "discard_weight")


def write_lowestoft(stock: xr.Dataset, folder: Path) -> Path:
    """Write a checked stock into an empty folder, and return the path of its index file."""
    require(stock, ["catch_numbers"], "Lowestoft files")
    if "catchability" in stock:
        LEFT_OUT.warn("Lowestoft files have no place for catchability, so it is left out.")
    title = _one_line(str(stock.attrs["name"]))
    texts, listed = {}, {}
    for code, table in _coded_tables(stock).items():
        listed[code] = f"{table.name}.txt"
        plus = stock.attrs["last_age_is_plus"] and table.name == "catch_numbers"
        heading = f"{title}: {VARIABLES[str(table.name)].long_name}" + (f" {PLUS_MARK}" if plus else "")
        texts[listed[code]] = _data_file(heading, code, table, known_range(stock["catch_numbers"], "age"))
    if fleets := _fleets(stock):
        texts[_TUNING] = [f"{title}: fleets", str(100 + len(fleets)), *(line for f in fleets for line in f)]
    classic = [listed.pop(code, _UNUSED) for code in range(1, 11)]
    texts[_INDEX] = [title, "1", *classic, _TUNING if fleets else _UNUSED, *listed.values()]
    for name, lines in texts.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / _INDEX


def _coded_tables(stock: xr.Dataset) -> dict[int, xr.DataArray]:
    tables = {name: stock[name] for name in ROLES.values() if name in stock and stock[name].notnull().any()}
    if "landed_fraction" in stock:  # the format has no code for it, so it is written as landed numbers
        landed = (stock["catch_numbers"] * stock["landed_fraction"]).rename("landings_numbers")
        if landed.notnull().any():
            tables.setdefault("landings_numbers", landed)
    codes = {name: code for code, name in ROLES.items()}
    if not tables.keys() & {*_SPLIT, "reported_landings"}:
        codes |= {"reported_catch": 1, "catch_numbers": 2, "catch_weight": 3}
    return dict(sorted((codes[name], table) for name, table in tables.items()))


def _data_file(title: str, code: int, table: xr.DataArray, catch_ages: slice) -> list[str]:
    years, ages = known_range(table, "year"), catch_ages
    table = table.sel(year=years)
    if "age" in table.dims:
        own = known_range(table, "age")
        ages = slice(min(own.start, ages.start), max(own.stop, ages.stop))
        table = table.sel(age=ages)
    form = BY_YEAR_AND_AGE if "age" in table.dims else BY_YEAR
    rows = table.values.reshape(len(table), -1)
    return [title, f"1 {code}", _range(years), _range(ages), str(form), *map(_row, rows)]


def _fleets(stock: xr.Dataset) -> list[list[str]]:
    blocks = []
    for label in fleet_names(stock):
        fleet = stock.sel(fleet=label)
        kinds = [
            kind for kind in ("fleet_catch", "fleet_biomass") if kind in fleet and fleet[kind].notnull().any()
        ]
        if not kinds:
            LEFT_OUT.warn(f"Fleet '{label}' has no catches and no biomass index, so it is left out.")
        for kind in kinds:
            table = fleet[kind]
            known = table.notnull().any("age") if "age" in table.dims else table.notnull()
            effort = fleet["fleet_effort"] if "fleet_effort" in fleet else known.where(known).astype(float)
            years = known_range(known.where(known | effort.notnull()), "year")
            ages = known_range(table, "age") if "age" in table.dims else slice(-1, -1)
            table = table.sel(year=years, age=ages) if "age" in table.dims else table.sel(year=years)
            rows = np.column_stack([effort.sel(year=years).values, table.values])
            name = _one_line(label) + ("" if kind == kinds[0] else " biomass")
            timing = _row(np.array([1, 1, fleet["fleet_start"].item(), fleet["fleet_end"].item()]))
            blocks.append([name, _range(years), timing, _range(ages), *map(_row, rows)])
    return blocks


def _one_line(text: str) -> str:
    return " ".join(text.replace("#", "no.").split())  # "#" would open a comment


def _range(span: slice) -> str:
    return f"{span.start} {span.stop}"


def _row(values: np.ndarray) -> str:
    return " ".join("NA" if np.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist())
