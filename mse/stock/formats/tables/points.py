"""Read a table of the owners' reference points."""

import re
from dataclasses import replace

from mse.findings import NOT_READ
from mse.io.numbers import MISSING, is_number, parse_numbers
from mse.io.text import Row, Sheet, bare_words
from mse.stock.points import point_named

_MOST_ROWS = 50
_SPACED = re.compile(r"\d{1,3}( \d{3})+")
_UNIT = re.compile(
    r"(?P<head>[1-9][\d,. ]*+|0\.\d+|.*?)[ (\[]*(?<![a-z])(in )?"
    r"(?P<kilo>k|(thousands?|'?000|x ?1 ?000) ?(of )?)?(mt|t|tonnes|tons)[)\]]?",
    re.IGNORECASE,
)


def lists_points(sheet: Sheet) -> bool:
    """Whether a table of any name is plainly one of reference points: a few names, each with a value."""
    if len(sheet.rows) > _MOST_ROWS:
        return False
    sheet = _without_units(sheet)[0]
    is_small = len(sheet.rows) <= 2 or max(sum(map(bool, row.cells)) for row in sheet.rows) == 2
    return is_small and "blim" in (point_named(cell) for row in sheet.rows for cell in row.cells)


def read_reference_points(sheet: Sheet) -> dict[str, float]:
    """Blim, Bpa, Btrigger and Fmsy, from a row of values under their names or from a row for each."""
    found: dict[str, float] = {}
    sheet, in_thousands = _without_units(sheet)
    for index, (line, cells) in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if (key := point_named(cell)) is None:
                continue
            value = float(parse_numbers(sheet, [given := _value_of(sheet, index, column)])[0, 0])
            if key != "fmsy" and in_thousands & {(line, column), (given.line, None)}:
                value *= 1000
            if value <= 0 or value == float("inf"):
                raise sheet.error(line, f"{cell} is {value:g}. Give a number above 0, or NA.")
            if value > 0 and found.setdefault(key, value) != value:
                raise sheet.error(line, f"{key} has two different values. Keep one.")
    if not found:
        raise sheet.error(sheet.rows[0].line, "there is no value for Blim, Btrigger or Fmsy. Add one.")
    if absent := [name for name in ("Blim", "Btrigger", "Fmsy") if name.lower() not in found]:
        NOT_READ.at(sheet.source).warn(f"it gives no {' and no '.join(absent)}.")
    return found


def _value_of(sheet: Sheet, index: int, column: int) -> Row:
    """The value that belongs to the name in a cell: the one to its right, or else the one under it."""
    line, cells = sheet.rows[index]
    right = [cell for cell in cells[column + 1 :] if cell and (is_number(cell) or cell.casefold() in MISSING)]
    titles = next((row.cells for row in sheet.rows[:index] if "value" in map(bare_words, row.cells)), [])
    below = sheet.rows[index + 1 :]
    if len(titles) == len(cells):
        return Row(line, [cells[[*map(bare_words, titles)].index("value")]])
    if len(right) == 1 and not titles:
        return Row(line, right)
    if not right and len(below) == 1 and len(below[0].cells) == len(cells):
        return Row(below[0].line, [below[0].cells[column]])
    raise sheet.error(
        line, f"{cells[column]} needs exactly one value. Give a row for each point, under 'name,value'."
    )


def _without_units(sheet: Sheet) -> tuple[Sheet, set[tuple[int, int | None]]]:
    """With "Blim = 107 kt" as a name and a number, and where thousands of tonnes are stated.

    That is a line and the column of a name, or None if it holds for the line's values.
    """
    rows, in_thousands = [], set[tuple[int, int | None]]()
    for line, cells in sheet.rows:
        if len(parts := re.split(r" ?(?:=|:|<-) ?| (?=[\d.])", cells[0], maxsplit=1)) == 2 and point_named(
            parts[0]
        ):
            cells = [*parts, *cells[1:]]
        plain = list(cells)
        for column, cell in enumerate(cells):
            if not (stated := _UNIT.fullmatch(cell)) or point_named(cell):
                continue
            head = stated["head"].strip()
            if re.fullmatch(r"\d{1,3}(,\d{3})+", head) and not stated["kilo"]:  # as on ICES's advice sheets
                head = head.replace(",", "")
            if head == "1000" and column == 2 and is_number(cells[1]):  # "1000 t" is then a unit
                in_thousands.add((line, None))
                head = ""
            if point_named(head) or not head or head[0].isdigit():
                plain[column] = head
                if stated["kilo"]:
                    in_thousands.add((line, column if point_named(head) else None))
        rows.append(Row(line, [one.replace(" ", "") if _SPACED.fullmatch(one) else one for one in plain]))
    return replace(sheet, rows=rows), in_thousands
