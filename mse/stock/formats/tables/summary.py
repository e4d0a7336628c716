"""Read the owners' summary of their assessment, and their reference points."""

import re
from dataclasses import replace
from typing import Any

from mse.findings import NOT_READ
from mse.io.numbers import MISSING, is_number, parse_numbers
from mse.io.text import Row, Sheet
from mse.stock.formats.tables.labels import heading, kind
from mse.stock.formats.tables.wide import parse_wide, rectangle

# Headings, in lower case and with one space for any punctuation: `Fbar(2-4)` is `fbar 2 4`.
_COLUMNS = {
    "reported_ssb": re.compile(r"ssb( t| tonnes)?"),
    "reported_recruits": re.compile(r"(r|rec|recruits|recruitment)( ?(age ?)?\d\d?)?( thousands)?"),
    "reported_fbar": re.compile(r"(f|fbar|mean ?f)( ?(ages? )?(?P<first>\d\d?) (?P<last>\d\d?))?"),
}
_POINTS = {"blim": "blim", "btrigger": "btrigger", "msybtrigger": "btrigger", "fmsy": "fmsy"}


def read_summary(sheet: Sheet) -> dict[str, Any]:
    """The tables of SSB, recruits and mean F, and the ages of mean F if its heading gives them."""
    # SAM's own tables have a comma and a tab between cells.
    rows = [Row(line, [cell.rstrip(",") for cell in cells]) for line, cells in sheet.rows]
    top = next((i for i, row in enumerate(rows) if sum(map(_is_column, row.cells))), None)
    if top is None:
        raise sheet.error(rows[0].line, "no column is headed SSB, Rec or Fbar. Rename the columns.")
    header, body = rectangle(replace(sheet, rows=rows), top)
    year = next((i for i, cell in enumerate(header.cells) if heading(cell) == "year"), 0)
    if kind(body[0].cells[year]) != "year":
        raise sheet.error(header.line, "there is no column of years. Add one headed Year.")
    found: dict[str, Any] = {}
    for name, pattern in _COLUMNS.items():
        matches = [
            (i, match) for i, cell in enumerate(header.cells) if (match := pattern.fullmatch(_words(cell)))
        ]
        if len(matches) > 1:
            raise sheet.error(header.line, f"two columns could give {name}. Rename or remove one.")
        if not matches:
            NOT_READ.at(sheet.source).warn(
                f"no column gives {name}. The usual headings are SSB, Rec and Fbar."
            )
        for column, match in matches:
            pairs = [Row(line, [cells[year], cells[column]]) for line, cells in body]
            table = Sheet(sheet.source, [Row(header.line, ["year", "value"]), *pairs], _delimiter(sheet))
            found[name] = parse_wide(table, name)
            if match.groupdict().get("first"):
                found |= {f"{end}_fbar_age": int(match[end]) for end in ("first", "last")}
    return found


def read_reference_points(sheet: Sheet) -> dict[str, float]:
    """Blim, Btrigger and Fmsy, from a row of values under their names or from a row for each."""
    found: dict[str, float] = {}
    for index, (line, cells) in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if (key := _POINTS.get(re.sub(r" (t|tonnes)$| ", "", _words(cell)))) is None:
                continue
            value = float(parse_numbers(sheet, [_value_of(sheet, index, column)])[0, 0])
            if value <= 0 or value == float("inf"):
                raise sheet.error(line, f"{cell} is {value:g}. Give a number above 0, or NA.")
            if value > 0 and found.setdefault(key, value) != value:
                raise sheet.error(line, f"{key} has two different values. Keep one.")
    if not found:
        raise sheet.error(sheet.rows[0].line, "there is no value for Blim, Btrigger or Fmsy. Add one.")
    return found


def _value_of(sheet: Sheet, index: int, column: int) -> Row:
    """The value that belongs to the name in a cell: the one to its right, or else the one under it."""
    line, cells = sheet.rows[index]
    right = [cell for cell in cells[column + 1 :] if cell and (is_number(cell) or cell.casefold() in MISSING)]
    titles = next((row.cells for row in sheet.rows[:index] if "value" in map(_words, row.cells)), [])
    below = sheet.rows[index + 1 :]
    if len(titles) == len(cells):
        return Row(line, [cells[[*map(_words, titles)].index("value")]])
    if len(right) == 1 and not titles:
        return Row(line, right)
    if not right and len(below) == 1 and len(below[0].cells) == len(cells):
        return Row(below[0].line, [below[0].cells[column]])
    raise sheet.error(
        line, f"{cells[column]} needs exactly one value. Give a row for each point, under 'name,value'."
    )


def _words(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", cell.casefold()))


def _is_column(cell: str) -> bool:
    return any(pattern.fullmatch(_words(cell)) for pattern in _COLUMNS.values())


def _delimiter(sheet: Sheet) -> str:
    return "," if any(cell.endswith(",") for cell in sheet.rows[-1].cells) else sheet.delimiter
