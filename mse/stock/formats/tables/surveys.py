"""Turn tables that hold one survey each, or tidy rows of several, into the fleet variables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT, NOT_READ
from mse.io.text import Row, Sheet
from mse.stock.formats.found import Tables
from mse.stock.formats.tables.labels import heading, kind, unguard
from mse.stock.formats.tables.names import KNOWN, table_name
from mse.stock.formats.tables.records import Timing
from mse.stock.formats.tables.tidy import Tidy, parse_tidy
from mse.stock.formats.tables.wide import parse_wide, rectangle
from mse.stock.variables import YEAR_AGE, check_size

_ABOUT_INDEX = re.compile(
    r"(^|_)(sigma|cv|r?se|sd|std|stdev|var|variance|lo|low|lower|hi|high|upper|[lu]c[il])(_|\d|$)"
)
# The slots of FLR's FLIndex. A stock's table has none of the last three.
_INDEX_SLOTS = ("index", "catch_n", "effort", "catch_wt", "index_var", "sel_pattern", "index_q")


@dataclass(frozen=True)
class Survey:
    """An index by year and age, or by year alone for biomass."""

    name: str
    values: xr.DataArray
    effort: xr.DataArray | None = None
    timing: tuple[float, float] | None = None
    """Its start and end, as fractions of the year."""


def read_surveys(table: Sheet | Tidy, name: str) -> list[Survey]:
    """The surveys in a table. Unless it has a fleet column, there is one, called `name`."""
    if isinstance(table, Tidy):
        parts = table.split("fleet") if table.has("fleet") else {name: table}
        check_size(len(parts), "fleet", table.sheet.source)
        if not is_flr_indices(table):
            return [_tidy_survey(part, unguard(fleet)) for fleet, part in parts.items()]
        return _flr_surveys(parts, table.sheet.source)
    table = _without_errors(table)
    headers = [[cell for cell in row.cells if cell] for row in table.rows[:20]]
    if any({"fleet", "year"} <= set(map(heading, cells)) and "age" in map(kind, cells) for cells in headers):
        fleets = parse_wide(table, "fleet_catch")
        return [
            Survey(fleet, fleets.sel(fleet=fleet, drop=True)) for fleet in fleets["fleet"].values.tolist()
        ]
    biomass = any([*map(kind, cells)] == ["fleet"] * 2 and "year" in map(heading, cells) for cells in headers)
    return [Survey(name, parse_wide(table, "fleet_catch", ("year",) if biomass else YEAR_AGE))]


def unique_name(name: str, others: Iterable[str]) -> str:
    """R and tuning files let several surveys have the same name."""
    taken = {other.casefold() for other in others}
    names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(one for one in names if one.casefold() not in taken)


def is_flr_indices(tidy: Tidy) -> bool:
    """Whether the table is R's `as.data.frame` of an FLIndex or of FLIndices."""
    if "quantity" not in tidy.columns:
        return False
    slots = {table_name(row.cells[tidy.columns["quantity"]]) for row in tidy.rows}
    own = bool(slots & set(_INDEX_SLOTS[-3:]))
    by_fleet = (
        "catch_n" in slots
        and "fleet" in tidy.columns
        and all(r.cells[tidy.columns["fleet"]] for r in tidy.rows)
    )
    return "index" in slots and not (slots - set(_INDEX_SLOTS)) & KNOWN and (own or by_fleet)


def _flr_surveys(fleets: dict[str, Tidy], source: str) -> list[Survey]:
    """The slot `index` is already divided by effort. Only where it is empty are catch and effort read."""
    surveys, unread = [], set()
    for fleet, rows in fleets.items():
        slots = {table_name(slot): part for slot, part in rows.split("quantity").items() if part.has("value")}
        if "index" in slots:
            surveys.append(_tidy_survey(slots.pop("index"), fleet))
        elif {"catch_n", "effort"} <= slots.keys():
            effort = parse_tidy(slots.pop("effort"), "fleet_effort", ("year",))
            surveys.append(replace(_tidy_survey(slots.pop("catch_n"), fleet), effort=effort))
        else:
            LEFT_OUT.at(source).warn(f"{fleet} has no values in the slot index, and is left out.")
        unread |= {slot.replace("_", ".") for slot in slots}
    if unread:
        NOT_READ.at(source).warn(f"not read: slot {', '.join(sorted(unread))}.")
    return surveys


def _without_errors(sheet: Sheet) -> Sheet:
    """Leave out the columns that give an index's uncertainty, such as Sigma or CV."""
    for index, (_, cells) in enumerate(sheet.rows[:20]):
        if "year" in map(heading, cells) and any(_ABOUT_INDEX.search(table_name(cell)) for cell in cells):
            if len(cells) < len(sheet.rows[-1].cells) or sum(map(bool, cells)) < 3:
                continue  # a title, or an index whose own name has such a word
            header, body = rectangle(sheet, index)
            about = [bool(_ABOUT_INDEX.search(table_name(cell))) for cell in header.cells]
            names = ", ".join(cell for cell, drop in zip(header.cells, about, strict=True) if drop)
            NOT_READ.at(sheet.place(header.line)).warn(f"not read: column {names}.")
            kept = [i for i, drop in enumerate(about) if not drop]
            rows = [Row(line, [cells[i] for i in kept]) for line, cells in (header, *body)]
            return Sheet(sheet.source, rows, sheet.delimiter)
    return sheet


def _tidy_survey(tidy: Tidy, name: str) -> Survey:
    values = parse_tidy(tidy, "fleet_catch", YEAR_AGE if tidy.has("age") else ("year",))
    if not tidy.has("effort"):
        return Survey(name, values)
    return Survey(name, values, parse_tidy(tidy, "fleet_effort", ("year",), role="effort"))


def fleet_tables(surveys: list[Survey], source: str) -> Tables:
    """The fleet variables of one file, each with all its surveys in the file's order."""
    names, tables = [survey.name for survey in surveys], add_surveys({}, surveys, source)
    return {name: table.reindex(fleet=names).assign_attrs(source=source) for name, table in tables.items()}


def add_surveys(tables: Tables, surveys: list[Survey], source: str, timings: Iterable[Timing] = ()) -> Tables:
    """`tables` with the surveys among its fleets. `timings` are for fleets that have none of their own."""
    names = [survey.name.casefold() for survey in surveys]
    names += [name for variable in ("fleet_catch", "fleet_biomass") for name in _fleets(tables, variable)]
    check_size(len(surveys), "fleet", source)
    for dim in YEAR_AGE:
        check_size(len({label for s in surveys for label in s.values.indexes.get(dim, ())}), dim, source)
    by_age = [int(t["age"].max()) for t in tables.values() if "age" in t.dims and "fleet" not in t.dims]
    # A stock takes its fleets in the order of its first table, and only that of effort has every survey.
    added: dict[str, list[xr.DataArray]] = {"fleet_effort": []}

    def add(variable: str, fleet: str, table: xr.DataArray) -> None:
        if fleet.casefold() not in _fleets(tables, variable):
            added.setdefault(variable, []).append(table.expand_dims(fleet=[fleet]))

    for survey in surveys:
        if names.count(survey.name.casefold()) > 1:
            raise InputError(f"{source}: two tables hold the fleet {survey.name}. Rename or remove one.")
        values = _true_ages(survey, max(by_age, default=0))
        add("fleet_catch" if "age" in values.dims else "fleet_biomass", survey.name, values)
        ones = xr.ones_like(values["year"], dtype=float)
        add("fleet_effort", survey.name, ones if survey.effort is None else survey.effort)
    for timing in (*timings, *(Timing(s.name, *s.timing) for s in surveys if s.timing)):
        if timing.name.casefold() not in names:
            LEFT_OUT.at(source).warn(f"there is timing for {timing.name}, but no table of that name.")
        elif not np.isnan(timing.start + timing.end):
            add("fleet_start", timing.name, xr.DataArray(timing.start))
            add("fleet_end", timing.name, xr.DataArray(timing.end))

    timed = [part["fleet"].item().casefold() for part in added.get("fleet_start", [])]
    if untimed := [
        s.name for s in surveys if s.name.casefold() not in timed + _fleets(tables, "fleet_start")
    ]:
        GUESSED.at(source).warn(
            f"no timing for {', '.join(untimed)}, so the whole year is assumed. "
            "Give it in surveytime.csv, with the header 'name,start,end'."
        )
        for fleet in untimed:
            add("fleet_start", fleet, xr.DataArray(0.0))
            add("fleet_end", fleet, xr.DataArray(1.0))

    joined = dict(tables)
    for variable, parts in added.items():
        if not parts:
            continue
        parts = [tables[variable], *parts] if variable in tables else parts
        joined[variable] = xr.concat(parts, "fleet", join="outer")
        joined[variable].attrs = {"source": f"{source} ({variable})", "last_age_is_plus": 0}
    return joined


def _fleets(tables: Tables, variable: str) -> list[str]:
    return [name.casefold() for name in tables[variable]["fleet"].values] if variable in tables else []


def _true_ages(survey: Survey, oldest: int) -> xr.DataArray:
    """Leave out a survey's own plus group, which would be mistaken for a single age of the stock."""
    values = survey.values
    if not values.attrs.get("last_age_is_plus") or (last := int(values["age"].max())) >= oldest:
        return values
    LEFT_OUT.at(values.attrs["source"]).warn(
        f"{last}+ of {survey.name} is left out, as the stock runs to {oldest}."
    )
    return values.where(values["age"] < last)
