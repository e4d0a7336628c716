"""The main criteria, laid out for a terminal.

Rich's own tables cut cells to fit and cannot span a heading over columns, so lines are padded here.
"""

from itertools import groupby

import numpy as np
import xarray as xr
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mse.io.terminal import show
from mse.performance.cases import case_at, describe, positions
from mse.performance.text.headline import MAX_ROWS, Column, notes, performance, risks, title

# A longer table of risks leaves out its rows of zeros.
_SHORT_TABLE = 12
_MAX_LABEL = 24
_GAP = "  "
# Its section and its label.
_Row = tuple[str, str]


def print_criteria(table: xr.Dataset, console: Console) -> None:
    """Print criteria or their differences: a row for each case, and windows side by side where they fit."""
    dims = [str(dim) for dim in table["mean_catch"].dims if dim != "window"]
    # The longest dimension runs down the rows. The others head sections, which costs no width.
    inner = max(dims, key=lambda dim: table.sizes[dim], default=None)
    dims.sort(key=lambda dim: dim == inner)
    table = table.transpose(*dims, "window")
    rows = []
    for index in positions(table, dims)[:MAX_ROWS]:
        case = case_at(table, index)
        label = show(case.pop(inner)) if inner else ""
        rows.append((describe(case), label))
    corner = show(inner or "")
    indent = min(max(map(cell_len, [corner, *(label for _, label in rows)])), _MAX_LABEL)

    console.print(Text(title(table), style="bold"))
    for columns in _pack([*performance(table), *risks(table)], console.width - indent):
        shown = list(range(len(rows)))
        shares = [column.risks for column in columns if column.risks is not None]
        if len(rows) > _SHORT_TABLE and len(shares) == len(columns):
            shown = np.flatnonzero(np.any(shares, axis=0)).tolist() or shown[:1]
        console.print()
        for line in _lines(columns, rows, shown, corner, indent):
            console.print(line, soft_wrap=True)
        if len(shown) < len(rows):
            console.print(Text(f"These risks are 0 in the other {len(rows) - len(shown)} rows."))
    console.print()
    for note in notes(table):
        console.print(Text(note))


def plain_table(columns: list[Column], rows: list[_Row], width: int) -> list[str]:
    """A label that leaves no room gets a line of its own."""
    indent = max(0, min(max(cell_len(label) for _, label in rows), width - _width(columns)))
    return [line.plain for line in _lines(columns, rows, list(range(len(rows))), "", indent)]


def _pack(groups: list[list[Column]], room: int) -> list[list[Column]]:
    """Share the columns among tables that fit, splitting a group only if it is too wide alone."""
    tables: list[list[Column]] = [[]]
    for group in groups:
        for part in [group] if _width(group) <= room else [[column] for column in group]:
            if tables[-1] and _width(tables[-1] + part) > room:
                tables.append([])
            tables[-1] += part
    return tables


def _width(columns: list[Column]) -> int:
    return sum(len(_GAP) + column.width for column in columns)


def _lines(columns: list[Column], rows: list[_Row], shown: list[int], corner: str, indent: int) -> list[Text]:
    def line(label: str, cells: list[str], style: str = "") -> list[Text]:
        body = "".join(_GAP + cell.rjust(column.width) for cell, column in zip(cells, columns, strict=True))
        spare = indent - cell_len(label)
        texts = [label + " " * spare + body] if spare >= 0 else [label, " " * indent + body]
        return [Text(text.rstrip(), style=style) for text in texts]

    spans = " " * indent
    for (name, detail), members in groupby(columns, key=lambda column: column.group):
        room = _width(list(members)) - len(_GAP)
        heading = f" {name} ({detail}) " if name else ""
        spans += _GAP + (heading if len(heading) <= room else name[:room]).center(room, "-" if name else " ")
    lines = [Text(spans.rstrip(), style="bold")]
    lines += line("", [column.heading[0] for column in columns], "bold")
    lines += line(corner, [column.heading[1] for column in columns], "bold")
    for section, places in groupby(shown, key=lambda i: rows[i][0]):
        if section:
            lines.append(Text(section, style="bold cyan"))
        for i in places:
            lines += line(rows[i][1], [column.cells[i] for column in columns])
    return lines
