"""The grids of all windows, as CSV and as a workbook."""

import csv
import os
from io import BytesIO, StringIO
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.io.output import replacing, writable
from mse.io.spreadsheet import as_text
from mse.io.terminal import show
from mse.performance.grid.tables import BEST, CRITERIA, NOT_JUDGED, UNSAFE, Grids

_LIGHT, _DARK = np.array([255, 255, 255]), np.array([140, 195, 230])
UNSAFE_COLOUR, BEST_COLOUR = "F4B6AE", "075C43"


def colour(verdict: str, shade: float) -> str:
    """In hexadecimal. Safe cells go from white to blue."""
    if verdict in (UNSAFE, NOT_JUDGED):
        return UNSAFE_COLOUR if verdict == UNSAFE else "D9D9D9"
    return bytes(np.rint(_LIGHT + shade * (_DARK - _LIGHT)).astype(np.uint8)).hex().upper()


def grid_csv(grids: Grids) -> bytes:
    """A row for each cell and window. Risks and changes are shares, and weights are in tonnes."""
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        map(
            as_text,
            ["procedure", "window", grids.down, grids.across, "verdict", "provisional", "sure", *CRITERIA],
        )
    )
    down, across = grids.labels(grids.down), grids.labels(grids.across)
    for window in grids.windows:
        tables = list(grids.tables(window))
        for start in range(0, len(tables), len(CRITERIA)):
            first, *_ = own = tables[start : start + len(CRITERIA)]
            for (row, column), verdict in np.ndenumerate(first.verdicts):
                numbers = ("" if np.isnan(value := one.values[row, column]) else float(value) for one in own)
                labels = [first.procedure, window, down[row], across[column], str(verdict)]
                marks = first.provisional[row, column], not first.unsure[row, column]
                writer.writerow([*map(as_text, labels), *marks, *numbers])
    return text.getvalue().encode("utf-8-sig")  # the mark tells Excel that it is UTF-8


def grid_workbook(grids: Grids) -> bytes:
    """The best cells, and then a sheet for each window."""
    from openpyxl import Workbook
    from openpyxl.styles import Border, Font, PatternFill, Side

    book = Workbook()
    bold, frame = Font(bold=True), Border(*[Side("thick", BEST_COLOUR)] * 4)

    def write(sheet: Any, row: int, cells: list[Any], font: Font | None = None) -> None:
        for column, value in enumerate(cells, 1):
            cell = sheet.cell(row, column, show(value) if isinstance(value, str) else value)
            cell.data_type = "s" if isinstance(value, str) else cell.data_type  # never a formula
            cell.font = font or Font()

    first = book.active
    first.title = "Best"
    notes = [[note] for note in (*grids.notes(), "Red cells are unsafe. The best cell has a green frame.")]
    for row, cells in enumerate([*grids.bests(), [], *notes], 1):
        write(first, row, cells, bold if row == 1 else None)
    for column in "ABCDEFGH":
        first.column_dimensions[column].width = 30
    for number, window in enumerate(grids.windows, 1):
        sheet, row = book.create_sheet(f"{number}. {grids.ranking.years(window)}"), 1
        sheet.column_dimensions["A"].width = 40
        for table in grids.tables(window):
            shown = grids.measure(table.criterion)
            write(sheet, row, [f"{table.procedure}: {shown.label}, {grids.years(window)}"], bold)
            corner = f"{grids.heading(grids.down)} by {grids.heading(grids.across)}"
            write(sheet, row + 1, [corner, *grids.labels(grids.across)], bold)
            for at, label in enumerate(grids.labels(grids.down), row + 2):
                write(sheet, at, [label], bold)
            for (down, across), value in np.ndenumerate(table.values):
                verdict, shade = str(table.verdicts[down, across]), float(table.shades[down, across])
                cell = sheet.cell(
                    row + 2 + down, 2 + across, None if np.isnan(value) else shown.scale * value
                )
                digits = "#,##0" + (f".{'0' * shown.decimals}" if shown.decimals else "")
                digits += '"?"' if table.unsure[down, across] else ""
                cell.number_format = f"({digits})" if verdict == UNSAFE else digits
                cell.fill = PatternFill("solid", fgColor=colour(verdict, shade))
                if verdict == BEST:
                    cell.font, cell.border = bold, frame
            row += len(table.values) + 3
    book.save(buffer := BytesIO())
    return buffer.getvalue()


def save_grids(grids: Grids | None, out: str | os.PathLike[str]) -> None:
    if grids is None:
        raise InputError("A grid needs a sweep of two settings, and this result has none, or more than two.")
    path = writable(out)
    if not (content := {".csv": grid_csv, ".xlsx": grid_workbook}.get(path.suffix.lower())):
        raise InputError(f"Cannot write {out}: name a file that ends in .csv or .xlsx.")
    if path.exists():
        raise InputError(f"{out} exists, and may hold your edits. Delete it, or choose another name.")
    with replacing(path) as temporary:
        temporary.write_bytes(content(grids))
