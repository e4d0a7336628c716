"""Read the small tables that describe the others: survey timing, and FLR's range."""

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from mse.io.numbers import MISSING, is_number, parse_numbers
from mse.io.text import Row, Sheet
from mse.stock.formats.tables.labels import heading, unguard
from mse.stock.formats.tables.names import table_name

_STARTS, _ENDS = ("start", "startf"), ("end", "endf")
_RANGE_KEYS = {"plusgroup": "plus_age", "minfbar": "first_fbar_age", "maxfbar": "last_fbar_age"}


@dataclass(frozen=True)
class Timing:
    """A survey's name and the part of the year in which it fishes."""

    name: str
    start: float
    end: float


def read_timing(sheet: Sheet) -> dict[str, Timing]:
    """The surveys, by the name of the table that holds each. They may run down or across."""
    rows = _rows(sheet)
    for table in (rows, _transposed(rows)):
        names = [cell.casefold() for cell in table[0].cells]
        if set(names) & set(_STARTS) and set(names) & set(_ENDS):
            return _timings(sheet, names, table[1:])
    for table in (_transposed(rows), rows):  # as TAF has it, with no word for start and end
        if all(len(cells) == 3 and not is_number(cells[0]) for _, cells in table):
            if table is not rows:  # so that a bad value is reported on its own line
                parse_numbers(sheet, rows[1:])
            return _timings(sheet, ["name", "start", "end"], table)
    raise sheet.error(
        rows[0].line, "this is not a table of survey timing. Give it the header 'name,start,end'."
    )


def read_range(sheet: Sheet) -> dict[str, int]:
    """The plus group and the ages of mean F, where given, as attributes of the stock."""
    rows = _rows(sheet)
    for header, *body in (rows, _transposed(rows)):
        keys = [_RANGE_KEYS.get(cell.casefold()) for cell in header.cells]
        if any(keys) and len(body) == 1:
            pairs = [(key, cell) for key, cell in zip(keys, body[0].cells, strict=True) if key]
            values = parse_numbers(sheet, [Row(body[0].line, [cell for _, cell in pairs])])[0]
            known = {key: value for (key, _), value in zip(pairs, values, strict=True) if not np.isnan(value)}
            if all(value.is_integer() and 0 <= value < 1e4 for value in known.values()):
                return {key: int(value) for key, value in known.items()}
    raise sheet.error(
        rows[0].line,
        "this is not a range. Give one row of ages under the header 'plusgroup,minfbar,maxfbar'.",
    )


def _timings(sheet: Sheet, names: list[str], rows: list[Row]) -> dict[str, Timing]:
    if not rows:
        raise sheet.error(
            sheet.rows[-1].line, "there are no surveys under the header. Add them or remove the file."
        )
    start, end = (next(i for i, name in enumerate(names) if name in words) for words in (_STARTS, _ENDS))
    label = next((i for i, name in enumerate(names) if name == "name" or heading(name) == "fleet"), 0)
    values = parse_numbers(sheet, [Row(line, [cells[start], cells[end]]) for line, cells in rows])
    timings = {}
    for (line, cells), (first, last) in zip(rows, values, strict=True):
        name = unguard(cells[label])
        number = cells[names.index("index")] if "index" in names else ""
        stem = f"index_{number}" if number.isdigit() else table_name(name)
        if not name or stem in timings:
            raise sheet.error(line, f"the survey name '{name}' is empty or repeated. Give each its own.")
        if first < 0 or last > 1 or first > last:
            raise sheet.error(
                line, f"{name} runs from {first:g} to {last:g}. Give fractions of the year, the start first."
            )
        timings[stem] = Timing(name, first, last)
    return timings


def _rows(sheet: Sheet) -> list[Row]:
    """The rows from the header on, all of one length, without empty columns."""
    filled = [sum(map(bool, row.cells)) for row in sheet.rows]
    values = next((i for i, row in enumerate(sheet.rows) if _has_values(row)), 0)
    # The header is the last row before the values, unless each row names itself.
    first = (
        values - 1
        if values and filled[values - 1] >= max(filled[values] - 1, min(filled[values], 2))
        else values
    )
    rows = sheet.from_header(first)
    for line, cells in rows:
        if len(cells) != len(rows[0].cells):
            raise sheet.error(
                line,
                f"{len(cells)} cell(s) where line {rows[0].line} has {len(rows[0].cells)}. "
                "Complete the row or remove it.",
            )
    if len(rows) < 2 and len(rows[0].cells) < 2:
        raise sheet.error(rows[0].line, "there are no values. Add them or remove the file.")
    kept = [i for i in range(len(rows[0].cells)) if any(row.cells[i] for row in rows)]
    return [Row(line, [cells[i] for i in kept]) for line, cells in rows]


def _has_values(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return is_number(cells[-1]) or cells[-1].casefold() in MISSING


def _transposed(rows: list[Row]) -> list[Row]:
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [Row(rows[0].line, list(column)) for column in columns]
