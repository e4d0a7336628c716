"""Read the year, age and fleet labels along the edges of a table."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from mse.findings import IMPLAUSIBLE
from mse.io.encoding import spelling
from mse.io.numbers import MISSING, is_number
from mse.io.text import Sheet
from mse.stock.variables import MAX_SIZE, check_size

Label = int | str
Cell = tuple[int, str]  # line and text

_HEADINGS = {
    **dict.fromkeys(("year", "years", "yr"), "year"),
    **dict.fromkeys(("age", "ages"), "age"),
    **dict.fromkeys(("fleet", "fleets", "survey"), "fleet"),
}
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
# R puts an X before a column name that is a number.
_WHOLE = re.compile(r"(?:x|age|year)?[ _.]?(\d{1,12})(?:[.,]0+)? ?(\+|plus)?", re.IGNORECASE | re.ASCII)


def guard(name: str) -> str:
    """Put an apostrophe before a name that looks like a formula, a comment, a number or a heading."""
    return f"'{name}" if _needs_guard(name) else name


def unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(name: str) -> bool:
    name = name.lstrip("'")
    special = name.casefold() in MISSING or name.casefold() in _SUMMARIES or heading(name) is not None
    return special or name.startswith(tuple("=+-@#")) or kind(name) != "fleet"


def heading(cell: str) -> str | None:
    """The dimension that a column heading names; `year/age` names the first."""
    return _HEADINGS.get(re.split(r"[/\\]", cell)[0].strip().casefold())


def kind(cell: str) -> str | None:
    """The dimension that a label looks like it belongs to."""
    if match := _WHOLE.fullmatch(cell):
        return "year" if int(match[1]) > MAX_SIZE["age"] else "age"
    return "fleet" if cell and not is_number(cell) else None


def parse_labels(sheet: Sheet, dim: str, cells: list[Cell], gaps: bool = False) -> tuple[list[Label], bool]:
    """The labels of one dimension, which may repeat, and whether the oldest age is marked `+`."""
    labels: list[Label] = []
    marked: list[tuple[int, int]] = []
    for line, text in cells:
        match = _WHOLE.fullmatch(text)
        if dim == "fleet" and text and text.casefold() not in _SUMMARIES:
            labels.append(unguard(text))
        elif match and dim != "fleet" and not (match[2] and dim == "year"):
            highest = MAX_SIZE["age"] if dim == "age" else 9999
            if int(match[1]) > highest:
                raise sheet.error(line, f"{dim} {text} is over the limit of {highest}. Correct it.")
            labels.append(int(match[1]))
            if match[2]:
                marked.append((line, int(match[1])))
        else:
            raise sheet.error(
                line, f"'{text[:40]}' is not a valid {dim}. Correct it, or remove any totals and notes."
            )
    check_size(len(set(labels)), dim, sheet.place(cells[-1][0]))
    if dim != "fleet":
        lines = {int(label): line for label, (line, _) in zip(labels, cells, strict=True)}
        _check_run(sheet, dim, lines, marked, gaps)
    else:
        warn_of_near_names(sheet, cells)
    return labels, bool(marked)


def empty_table(
    sheet: Sheet, edges: dict[str, list[Cell]], gaps: bool = False
) -> tuple[xr.DataArray, dict[str, np.ndarray]]:
    """A table of NaN on each dimension's distinct labels, whatever their case, and each cell's position."""
    coords, positions, plus = {}, {}, False
    for dim, cells in edges.items():
        labels, marked = parse_labels(sheet, dim, cells, gaps)
        positions[dim], _ = pd.factorize(np.array([str(label).casefold() for label in labels]))
        coords[dim] = [labels[first] for first in np.unique(positions[dim], return_index=True)[1]]
        plus |= marked
    attrs = {"source": sheet.source, "last_age_is_plus": int(plus)}
    return xr.DataArray(np.nan, coords, list(coords), attrs=attrs), positions


def warn_of_near_names(sheet: Sheet, cells: list[Cell]) -> None:
    """Names that differ only in case are one name. Other small differences may be slips too."""
    first: dict[str, str] = {}
    lines = {text: line for line, text in reversed(cells)}  # where each first appears
    for text, line in sorted(lines.items(), key=lambda item: item[1]):
        if (usual := first.setdefault(spelling(text), text)).casefold() != text.casefold():
            IMPLAUSIBLE.at(sheet.place(line)).warn(
                f"'{text}' and '{usual}' are read as different names. If they are the same, use one spelling."
            )


def _check_run(
    sheet: Sheet, dim: str, lines: dict[int, int], marked: list[tuple[int, int]], gaps: bool
) -> None:
    first, last = min(lines), max(lines)
    for line, age in marked:
        if age != last:
            raise sheet.error(line, f"{age}+ is not the oldest age. Mark only age {last} as a plus group.")
    for label in sorted(lines):
        if not gaps and label > first and label - 1 not in lines:
            before = max(other for other in lines if other < label)
            raise sheet.error(
                lines[label],
                f"the {dim}s jump from {before} to {label}. Correct the label, or list every {dim}, "
                "with NA where there are no data.",
            )
