"""Read a tuning file of fleets and surveys, or a spawning-biomass index in the ICA form."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np
import xarray as xr

from mse.findings import GUESSED, LEFT_OUT, READ_AS, give
from mse.stock.formats.lowestoft.block import read_block
from mse.stock.formats.lowestoft.source import Line, Source, opens_fleet, read_source
from mse.stock.formats.tables.surveys import Survey, fleet_tables, unique_name
from mse.stock.variables import MAX_SIZE, check_size


def is_tuning(source: Source) -> bool:
    if len(source.lines) < 5:
        return False
    count, _, years = (line.integers for line in source.lines[:3])
    counted = len(count) == 1 and 100 < count[0] < 1000
    return (counted and (len(years) >= 2 or opens_fleet(source.lines[1:]))) or _has_named_fleet(source)


def _has_named_fleet(source: Source) -> bool:
    return not source.lines[1].is_data and opens_fleet(source.lines[2:])


def is_ica(source: Source) -> bool:
    lines = source.lines
    return len(lines) > 2 and len(lines[0].integers) == 3 and lines[1].cells[0].strip("'").upper() == "YEAR"


def read_tuning(path: Path) -> dict[str, xr.DataArray]:
    """The fleet tables of a tuning file, ready to be assembled into a stock."""
    source = read_source(path)
    source.warn_of_attached_values()
    fleets = _read_ica(source) if is_ica(source) else _read_fleets(source)
    if not all(fleet.name.isascii() for fleet in fleets):
        give(source.guess)
    return fleet_tables(_named_apart(fleets, path), str(path))


def _read_fleets(source: Source) -> list[Survey]:
    """Every fleet in the file, as SAM reads them: the count on line 2 is often out of date."""
    lines, top = source.lines, source.line(0, "100 plus the number of fleets")
    count = top.integers[0] - 100 if top.integers else -1
    fleets: list[Survey] = []
    at, last = 1, max((i for i in range(len(lines)) if opens_fleet(lines[i : i + 3])), default=0)
    while at < len(lines):
        if name := _commented_name(source, at):
            first = at
        elif fleets and _is_row(lines[at], fleets[-1]) and at < last:
            raise source.error(
                lines[at],
                f"expected the name of a fleet, but fleet '{fleets[-1].name}' has more rows than its "
                f"{len(fleets[-1].values)} years. Correct its years, or remove the surplus rows.",
            )
        elif opens_fleet(lines[at + 1 : at + 4]) or len(fleets) < count:
            name, first = _typed_name(source, lines[at]), at + 1
        elif at < last and not lines[at].is_data:
            at += 1  # a note
            continue
        else:
            break
        fleets.append(_read_fleet(source, name, first))
        check_size(len(fleets), "fleet", source.path)
        at = first + 3 + len(fleets[-1].values)
    _check_count(source, len(fleets), count, [line for line in lines[at:] if line.is_data])
    return fleets


def _check_count(source: Source, found: int, count: int, surplus: list[Line]) -> None:
    top = source.lines[0]
    if not found and count:
        raise source.error(
            top, "no fleet follows. Give each one a name, its years, timing and ages, and a row a year."
        )
    if found != count:
        READ_AS.at(source.place(top)).warn(
            f"'{top.name[:40]}' is not 100 plus the number of fleets. The file holds {found}, and all are "
            f"read. If that is right, write {100 + found} here.",
        )
    if surplus:
        LEFT_OUT.at(source.place(surplus[0])).warn(
            f"{len(surplus)} row(s) from here on belong to no fleet's years, and are left out. "
            "Correct the fleet's header if they are wanted.",
        )


def _commented_name(source: Source, at: int) -> str:
    """SAM lets a name start with #. Such a line is a name only if a fleet's years come next."""
    if not opens_fleet(source.lines[at : at + 3]):
        return ""
    between = source.typed[source.lines[at - 1].number : source.lines[at].number - 1]
    return next((" ".join(text.split()) for text in reversed(between) if "#" in text), "")


def _typed_name(source: Source, line: Line) -> str:
    """In a name such as `Survey #2`, the # does not open a comment."""
    text = re.sub(r"\s#(?!\d).*", "", source.typed[line.number - 1])
    return Line(line.number, text.strip().strip(" \t,;")).name


def _is_row(line: Line, fleet: Survey) -> bool:
    return line.is_data and len(line.cells) >= 1 + fleet.values.sizes.get("age", 1)


def _read_fleet(source: Source, name: str, at: int) -> Survey:
    """The fleet whose years are at position `at`."""
    years, header = source.span(at, "year"), source.lines[at]
    season = source.line(at + 1, f"the timing of fleet '{name}'")
    if len(season.cells) < 4:
        raise source.error(
            season, "expected the sex code, the effort code, and the start and end of fishing. Give all four."
        )
    timing = read_block(source, [season], 4, header=header, may_be_wider=True)[0, 2:]
    if timing[0] > timing[1] or (timing > 1).any():
        raise source.error(
            season,
            f"fleet '{name}' fishes from {timing[0]:g} to {timing[1]:g}. "
            "Give both as fractions of the year, with the start first.",
        )
    biomass = source.integers(at + 2, 1, "the first and last age")[0] < 0
    ages = None if biomass else source.span(at + 2, "age")
    width = 1 + (len(ages) if ages else 1)
    body = source.lines[at + 3 : at + 3 + len(years)]
    # A mistyped row is still a row, and is better reported as such.
    lines = list(takewhile(lambda line: line.is_data or line.cells[0][:1].isdigit(), body))
    if len(lines) < len(years):
        raise source.error(
            source.lines[at + 2 + len(lines)],
            f"fleet '{name}' ends after {len(lines)} rows, but line {header.number} declares "
            f"{len(years)} years ({years[0]}-{years[-1]}). Add the missing rows, or correct the years.",
        )
    rows = read_block(source, lines, width, header=header, years=years, may_be_wider=True)
    effort = xr.DataArray(rows[:, 0], {"year": years})
    values = xr.DataArray(rows[:, 1:], {"year": years, "age": ages}) if ages else effort.copy(data=rows[:, 1])
    start, end = np.where(np.isnan(timing), (0.0, 1.0), timing)
    if np.isnan(timing).any():
        GUESSED.at(source.place(season)).warn(
            f"a time of fleet '{name}' is missing, so it is taken to fish from {start:g} to {end:g}. "
            "Give its start and end as fractions of the year."
        )
    return Survey(name, values, effort, (start, end))


def _read_ica(source: Source) -> list[Survey]:
    """Every labelled row is read, since the count in the header is not kept up to date."""
    columns = [cell.strip("'") for cell in source.lines[1].cells]
    lines = [line for line in source.lines[2:] if line.is_data or line.cells[0][:1].isdigit()]
    if len(columns) < 3 or not lines:
        raise source.error(
            source.lines[1], "there is no index. Give rows of year, 1 and value under three names."
        )
    rows = read_block(source, lines, len(columns), header=source.lines[0])
    for i, (line, year) in enumerate(zip(lines, rows[:, 0], strict=True)):
        if not (year % 1 == 0 and year < min(1e4, rows[0, 0] + MAX_SIZE["year"])) or (
            i and year <= rows[i - 1, 0]
        ):
            raise source.error(
                line, f"year {year:g} is out of sequence. Give each year once, in rising order."
            )
    labels = rows[:, 0].astype(int)
    years = range(labels[0], labels[-1] + 1)
    fleets = []
    for column, values in zip(columns[2:], rows.T[2:], strict=True):
        index = xr.DataArray(np.where(values == 0, np.nan, values), {"year": labels})  # 0 is no survey
        name = source.title if len(columns) == 3 and source.title else column
        fleets.append(Survey(name, index.reindex(year=years), timing=(0.0, 1.0)))
    return fleets


def _named_apart(fleets: list[Survey], path: Path) -> list[Survey]:
    renamed: list[Survey] = []
    for fleet in fleets:
        if (name := unique_name(fleet.name, (one.name for one in renamed))) != fleet.name:
            READ_AS.at(path).warn(
                f"the fleet name '{fleet.name}' is repeated, so the later one becomes '{name}'."
            )
        renamed.append(replace(fleet, name=name))
    return renamed
