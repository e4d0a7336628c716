"""Turn the unlabelled rows of a data file or a fleet into numbers."""

from collections.abc import Sequence
from math import inf

import numpy as np

from mse.findings import GUESSED, LEFT_OUT
from mse.io.numbers import MISSING_CODES, is_number, parse_numbers
from mse.io.text import Row, Sheet
from mse.stock.formats.lowestoft.source import Line, Source
from mse.stock.variables import within_rounding


def read_block(
    source: Source,
    lines: list[Line],
    width: int,
    *,
    header: Line,
    years: Sequence[int] = (),
    maximum: float = inf,
    may_be_wider: bool = False,
) -> np.ndarray:
    """The first `width` values of each line, with NaN where missing.

    `header` is the line that declares the years: its separator shows whether a comma is a decimal mark.
    `may_be_wider` accepts surplus columns without a warning, if every row has as many.
    """
    rows = _split(lines, width, header)
    rows = _without_year_labels(source, lines, rows, width, years)
    for line, row in zip(lines, rows, strict=True):
        if len(row) < width:
            raise source.error(
                line,
                f"the row has {len(row)} values, but the header calls for {width}. "
                "Add the others, with NA for any that are missing, or correct the ages in the header.",
            )
    _warn_of_surplus(source, lines, rows, width, may_be_wider)
    cut = [Row(line.number, row[:width]) for line, row in zip(lines, rows, strict=True)]
    # The delimiter tells the parser that 1.234 is a decimal, but 1,234 only between semicolons.
    decimal_commas = ";" in header.text and any("," in cell for row in cut for cell in row.cells)
    values = parse_numbers(Sheet(str(source.path), cut, ";" if decimal_commas else ","), cut)

    if (odd := np.argwhere((values < 0) & ~np.isin(values, MISSING_CODES))).size:
        i, j = odd[0]
        GUESSED.at(source.place(lines[i])).warn(
            f"{rows[i][j]} and any other negative values are read as missing."
        )
    values[values < 0] = np.nan
    values = within_rounding(values, maximum, str(source.path))
    if (bad := np.argwhere((values > maximum) | np.isinf(values))).size:
        i, j = bad[0]
        remedy = "Correct it." if maximum == inf else "Give a proportion between 0 and 1."
        raise source.error(lines[i], f"{rows[i][j][:40]} is too large. {remedy}")
    return values


def _split(lines: list[Line], width: int, header: Line) -> list[list[str]]:
    """Commas separate values, unless a row shows that they are decimal marks."""
    if "," not in header.text:
        for chunks in (line.chunks for line in lines if "," in line.text):
            if any("," in chunk for chunk in chunks[:width]) and (
                len(chunks) >= width or (len(chunks) > 1 and all(map(is_number, chunks)))
            ):
                return [line.chunks for line in lines]
    return [line.cells for line in lines]


def _without_year_labels(
    source: Source, lines: list[Line], rows: list[list[str]], width: int, years: Sequence[int]
) -> list[list[str]]:
    """Drop a surplus first or last column of years, so that a label is never read as a value."""
    if not years:
        return rows
    for end in (-1, 0):
        labels = [
            int(row[end]) if row and row[end].isdecimal() and len(row[end]) == 4 else None for row in rows
        ]
        offsets = [
            label - year
            for label, year, row in zip(labels, years, rows, strict=False)
            if label is not None and len(row) > width and abs(label - year) < 100
        ]
        # Labels rise by one a row, though not always from the declared year.
        if 2 * max(map(offsets.count, offsets), default=0) <= len(rows) or (len(rows) == 1 and offsets[0]):
            continue
        for line, label, year, row in zip(lines, labels, years, rows, strict=False):
            if label not in (None, year) and len(row) > width:
                raise source.error(
                    line,
                    f"the row is labelled {label}, but by the header it is {year}. "
                    "Correct the label or the header, and give one row for each year.",
                )
        return [
            (row[:-1] if end else row[1:]) if label == year else row
            for label, year, row in zip(labels, years, rows, strict=False)
        ]
    return rows


def _warn_of_surplus(
    source: Source, lines: list[Line], rows: list[list[str]], width: int, may_be_wider: bool
) -> None:
    if may_be_wider and len({len(row) for row in rows}) == 1:
        return
    for line, row in zip(lines, rows, strict=True):
        if Line(line.number, " ".join(row[width:])).is_data:
            LEFT_OUT.at(source.place(line)).warn(
                f"the row has {len(row)} values, but the header calls for {width}. "
                f"Only the first {width} of each row are read.",
            )
            return
