"""Split a text file into rows of cells. No row is left out in silence, unless it is plainly a note."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError
from mse.findings import LEFT_OUT, Finding, Kind, give
from mse.io.encoding import decode_lines
from mse.io.terminal import counted

# The comma comes last because it may be the decimal mark of a table split by another.
_DELIMITERS = "\t;|,"
# A spreadsheet's error value, such as #N/A or #DIV/0!, does not open a comment.
_COMMENT = re.compile(r'[" ]*#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])')
_VALUE = re.compile(r'[" ]*[+-]?[.,]?\d[^A-Za-z]*([eE][+-]?\d+)?')
_IF_SHORT = "Complete the row, with NA for missing values; if it is a note, start it with #."


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """The non-blank rows of a table as trimmed text, and where they came from."""

    source: str
    rows: list[Row]
    delimiter: str = ","
    comments: list[Row] = field(default_factory=list)
    guess: list[Finding] = field(default_factory=list)
    """About the encoding."""

    def place(self, line: int) -> str:
        return f"{self.source}, line {line}"

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.place(line)}: {message}")

    def warn(self, kind: Kind, rows: list[Row], message: str) -> None:
        """Warn once of all `rows`, if there are any, with their count and lines."""
        if rows:
            others = ", ".join(str(row.line) for row in rows[1:6]) + ("..." if len(rows) > 6 else "")
            also = f" (also line {others})" if others else ""
            kind.at(f"{self.source}, line {rows[0].line}{also}").warn(f"{len(rows):,} row(s) {message}")

    def from_header(self, index: int) -> list[Row]:
        """The header at `index` and the rows under it. Warns of other rows that could be data.

        The warnings wait until now because a folder or workbook may hold tables that are never used.
        """
        header = self.rows[index]
        width = _extent(header.cells)
        give(self.guess)
        self.warn(
            LEFT_OUT,
            [row for row in self.rows[:index] if _has_values(row.cells, width)],
            f"with numbers above the header (line {header.line}) are left out. If they are data, move them.",
        )
        self.warn(
            LEFT_OUT,
            [
                row
                for row in self.comments
                if _has_values(row.cells, width) or (row.line > header.line and _extent(row.cells) >= width)
            ],
            "that start with # are left out as comments, but look like data. If they are, remove the #.",
        )
        return self.rows[index:]

    def table(self, index: int, if_surplus: str) -> tuple[Row, list[Row], list[Row]]:
        """The header at `index`, the rows under it, and those of them that have more padding than is usual.

        Each row must be as wide as the header. `if_surplus` is the remedy for one that is wider.
        """
        header, *body = self.from_header(index)
        if not body:
            raise self.error(header.line, "there are no rows under the header. Add them or remove the file.")
        width = _extent(header.cells)
        for line, cells in body:
            if len(cells) < width or any(cells[width:]):
                found = f"{counted(len(cells), 'cell')} where the header (line {header.line}) has {width}"
                remedy = _IF_SHORT if len(cells) < width else if_surplus
                if width < len(cells) <= len(header.cells):
                    remedy = f"If column {width + 1} holds data, give it a name in the header. {remedy}"
                raise self.error(line, f"{found}. {remedy}")
        padded = max(len(header.cells), min(len(row.cells) for row in body))
        return header, body, [row for row in body if len(row.cells) > padded]


def _extent(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _has_values(cells: list[str], width: int) -> bool:
    """Whether the cells are more like a row of a table of that width than like a title or a note."""
    values = sum(_VALUE.fullmatch(cell.lstrip("# ")) is not None for cell in cells)
    return values > 1 or (values == 1 and _extent(cells) > max(1, width / 2))


def bare_words(cell: str) -> str:
    """In lower case, with one space for any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", cell.casefold()))


def read_lines(path: Path) -> list[str]:
    """The lines of a file, without their ends."""
    lines, guess = decode_lines(path)
    give(guess)
    return lines


def read_sheet(path: Path, size_factor: int = 1) -> Sheet:
    """Split a delimited file, setting aside blank rows and lines that open with `#`."""
    lines, guess = decode_lines(path, size_factor)
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):  # as Excel reads it
        delimiter, lines[0] = hint[1], ""
    else:
        delimiter = _delimiter([line for line in lines if not _COMMENT.match(line)])
    sheet = Sheet(str(path), [], delimiter, guess=guess)
    spanning = []
    for row, end in _records(sheet, lines):
        if any(row.cells):
            (sheet.comments if _COMMENT.match(lines[row.line - 1]) else sheet.rows).append(row)
        if end > row.line:
            spanning.append((row, end))
    for row, end in spanning:
        _refuse_swallowed_rows(sheet, row, lines[row.line - 1 : end], closed=end <= len(lines))
    if not sheet.rows:
        raise InputError(f"{path}: the file is empty. Fill in the table or remove the file.")
    return sheet


def _records(sheet: Sheet, lines: list[str]) -> Iterator[tuple[Row, int]]:
    """Each row, and the line on which it ends: one past the file's last if a quotation is never closed."""
    start = 1

    def feed() -> Iterator[str]:
        for number, line in enumerate([*lines, ""], 1):
            # A quotation mark within a comment opens nothing.
            comment = number == start and line.lstrip().startswith("#") and _COMMENT.match(line)
            yield (line.replace('"', "") if comment else line) + "\n"

    reader = csv.reader(feed(), delimiter=sheet.delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(start, [" ".join(cell.split()) for cell in cells]), reader.line_num
            start = reader.line_num + 1
    except csv.Error as error:
        raise sheet.error(start, f"{error}. Look for a quotation mark that is not closed.") from None


def _refuse_swallowed_rows(sheet: Sheet, row: Row, lines: list[str], closed: bool) -> None:
    """A remark in quotation marks may run over several lines, but not over several rows of the table."""
    usual = Counter(len(other.cells) for other in sheet.rows[:100]).most_common(1)
    width = min([len(row.cells), *(count for count, _ in usual)])
    split = [line.split(sheet.delimiter) for line in lines if line.strip()]
    records = sum(len(cells) >= max(2, width - 1) and any(map(_VALUE.fullmatch, cells)) for cells in split)
    if (records if closed else len(split)) > 1:
        raise sheet.error(
            row.line,
            f"a quotation mark opens a cell that takes in the next {len(split) - 1:,} row(s). "
            "Remove the mark, or close it on the same line.",
        )


def _delimiter(lines: list[str]) -> str:
    """The first delimiter that splits enough of the lines, so that a title alone cannot decide."""
    bare = [text for line in lines if (text := re.sub(r'"[^"]*"', "x", line).strip(" \t"))]
    counts = {mark: sum(mark in line for line in bare) for mark in _DELIMITERS}
    enough = max(2, max(counts.values()) / 2)
    chosen = next((mark for mark in _DELIMITERS if counts[mark] >= enough), ",")
    # The chosen mark is only part of the remarks if another splits the header and every row alike.
    if first := next((i for i, line in enumerate(bare) if chosen in line), 0):
        for mark in _DELIMITERS:
            count = bare[first - 1].count(mark)
            if count > 1 and all(line.count(mark) == count for line in bare[first:]):
                return mark
    return chosen
