"""Turn tables that hold one survey each, or tidy rows of several, into the fleet variables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT, NOT_READ, READ_AS
from mse.io.numbers import MISSING
from mse.io.text import Row, Sheet
from mse.stock.catches import whole_of_proportions
from mse.stock.formats.false_indices import HEADINGS, WHOLES
from mse.stock.formats.found import Tables
from mse.stock.formats.no_ages.words import describes, names_an_index
from mse.stock.formats.tables.labels import heading, kind, unguard
from mse.stock.formats.tables.names import KNOWN, table_name
from mse.stock.formats.tables.records import Timing
from mse.stock.formats.tables.tidy import Tidy, parse_tidy
from mse.stock.formats.tables.wide import parse_wide, rectangle
from mse.stock.variables import YEAR_AGE, check_size

# Beside raw catches these would have to divide them, so they are passed over only beside an index.
_EFFORT = re.compile(r"effort|hours|days|hooks", re.IGNORECASE)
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
    table, totals = _without_descriptions(table)
    headers = [[cell for cell in row.cells if cell] for row in table.rows[:20]]
    if any({"fleet", "year"} <= set(map(heading, cells)) and "age" in map(kind, cells) for cells in headers):
        fleets = parse_wide(table, "fleet_catch")
        return [
            Survey(fleet, fleets.sel(fleet=fleet, drop=True)) for fleet in fleets["fleet"].values.tolist()
        ]
    for cells in headers:
        if [*map(kind, cells)] == ["fleet"] * 2 and "year" in map(heading, cells):
            return [Survey(name, parse_wide(table, "fleet_catch", ("year",)).assign_attrs(heading=cells[-1]))]
    values = parse_wide(table, "fleet_catch", YEAR_AGE)
    if totals and (whole := whole_of_proportions(values.transpose(*YEAR_AGE).values)):
        READ_AS.at(table.source).warn(
            "its rows are proportions at age, and are scaled to the column of totals."
        )
        total = parse_wide(totals, "fleet_catch", ("year",))
        values = values.copy(data=(values * total / whole).values)
    elif totals:
        NOT_READ.at(table.source).warn("not read: the column of totals.")
    return [Survey(name, values)]


def with_what_was_seen(tables: Tables, surveys: list[Survey]) -> Tables:
    """Note on the fleet variables what the surveys' own tables show, for `without_false_indices`."""
    by_age = {one.name: one.values.transpose(*YEAR_AGE) for one in surveys if "age" in one.values.dims}
    seen = {
        "fleet_catch": {WHOLES: {name: whole_of_proportions(table.values) for name, table in by_age.items()}},
        "fleet_biomass": {HEADINGS: {one.name: one.values.attrs.get("heading", "") for one in surveys}},
    }
    return tables | {name: tables[name].assign_attrs(attrs) for name, attrs in seen.items() if name in tables}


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


def _without_descriptions(sheet: Sheet) -> tuple[Sheet, Sheet | None]:
    """The table without columns such as CV, Upper or Hauls. And any column of totals beside the ages."""
    for index, (_, cells) in enumerate(sheet.rows[:20]):
        if "year" not in map(heading, cells) or len(cells) < len(sheet.rows[-1].cells):
            continue  # a title
        if sum(map(bool, cells)) < 3 or not any(map(any, _sorted_columns(cells))):
            continue
        header, body = rectangle(sheet, index)
        about, totals = _sorted_columns(header.cells)
        if any(about):
            NOT_READ.at(sheet.place(header.line)).warn(
                f"not read: column {', '.join(compress(header.cells, about))}."
            )

        def only(kept: list[bool], rows: tuple[Row, ...] = (header, *body)) -> Sheet:
            return Sheet(sheet.source, [Row(n, [*compress(row, kept)]) for n, row in rows], sheet.delimiter)

        rest = only([not (one or other) for one, other in zip(about, totals, strict=True)])
        return rest, only([True, *totals[1:]]) if any(totals) else None
    return sheet, None


def _sorted_columns(cells: list[str]) -> tuple[list[bool], list[bool]]:
    """Which headings only describe the index, and which is that of the total over its ages."""
    by_age, is_index = "age" in map(kind, cells), any(map(names_an_index, cells))
    values = [cell.casefold() not in MISSING and not heading(cell) for cell in cells]
    about = [
        is_value and kind(cell) != "age" and describes(cell) and (is_index or not _EFFORT.search(cell))
        for cell, is_value in zip(cells, values, strict=True)
    ]
    if about == values:  # N is then the number of fish
        about = [is_about and cell.casefold() != "n" for cell, is_about in zip(cells, about, strict=True)]
    only_years = "fleet" not in map(heading, cells)
    return about, [by_age and only_years and cell.casefold() in ("total", "sum") for cell in cells]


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
