"""The lines of a Lowestoft file: its title, its headers, and how a line splits into cells."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError
from mse.findings import LEFT_OUT, Finding
from mse.io.encoding import decode_lines
from mse.io.numbers import MISSING, is_number
from mse.stock.variables import check_size

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #N/A or #DIV/0!
_CODE = re.compile(r'"?\d{1,3}(\.0*)?"?([\s,;]|$)')
_WHOLE = re.compile(r"[+-]?\d{1,18}(\.0*)?", re.ASCII)
_CELLS = re.compile(r'"[^"]*"|[^\s,;"]+')
_CHUNKS = re.compile(r'"[^"]*"|[^\s;"]+')
_ATTACHED = re.compile(r"#['\u2019]\s*(@[\w.-]+)")
_MAX_TITLE_LINES = 5


class Line(NamedTuple):
    number: int
    text: str

    @property
    def cells(self) -> list[str]:
        return [cell.strip('" ').replace("\u2212", "-") for cell in _CELLS.findall(self.text)]

    @property
    def integers(self) -> list[int]:
        """The whole numbers that open the line."""
        found = []
        for cell in self.cells:
            if not _WHOLE.fullmatch(cell):
                break
            found.append(int(cell.partition(".")[0]))
        return found

    @property
    def is_data(self) -> bool:
        """Whether this is a row of values and not a name or a note, which may open with a year."""
        cells = self.cells
        return 2 * sum(is_number(cell) or cell.casefold() in MISSING for cell in cells) > len(cells)

    @property
    def name(self) -> str:
        return " ".join(self.text.strip('"').split())

    @property
    def chunks(self) -> list[str]:
        """The cells, if a comma between digits is a decimal mark."""
        trimmed = (chunk.strip('", ') for chunk in _CHUNKS.findall(self.text))
        return [chunk for chunk in trimmed if chunk]


@dataclass(frozen=True)
class Source:
    """A file's title, and the lines after it that are neither blank nor comments."""

    path: Path
    title: str
    lines: list[Line]
    typed: list[str]
    """Every line of the file, with its comment."""
    guess: list[Finding]
    """About the encoding, which matters only where a name is read."""

    def place(self, line: Line) -> str:
        return f"{self.path}, line {line.number}"

    def error(self, line: Line, message: str) -> InputError:
        return InputError(f"{self.place(line)}: {message}")

    def warn_of_attached_values(self) -> None:
        """In a comment such as `#' @weight`, SAM finds R code, and attaches its value to the table."""
        for number, text in enumerate(self.typed, 1):
            if tag := _ATTACHED.search(text):
                LEFT_OUT.at(self.place(Line(number, text))).warn(
                    f"SAM takes {tag[1]} from the R code in this comment. That code is never run here, so "
                    "a fit can differ from SAM's. Give the weights or variances of observations as a table, "
                    "with the setting weights. Given correlations and sums of fleets are not offered."
                )

    def line(self, position: int, what: str) -> Line:
        if position >= len(self.lines):
            last = self.lines[-1] if self.lines else Line(1, "")
            raise self.error(
                last, f"the file ends before {what}. Add it, or restore the file from a full copy."
            )
        return self.lines[position]

    def integers(self, position: int, count: int, what: str) -> list[int]:
        line = self.line(position, what)
        if len(line.integers) < count:
            raise self.error(
                line, f"expected {what}, but found '{line.name[:40]}'. Correct the line, or add it if absent."
            )
        return line.integers[:count]

    def span(self, position: int, dim: str) -> range:
        """The years or ages that a header line declares, checked before anything is allocated."""
        first, last = self.integers(position, 2, f"the first and last {dim}")
        line = self.lines[position]
        check_size(last - first + 1, dim, self.place(line))
        if not 0 <= first <= last <= (9999 if dim == "year" else 999):
            raise self.error(
                line, f"'{first} {last}' is not a range of {dim}s. Give the first {dim}, then the last."
            )
        return range(first, last + 1)


def opens_fleet(lines: list[Line]) -> bool:
    """Whether the lines start with a fleet's years, timing and ages."""
    if len(lines) < 3:
        return False
    years, timing, ages = lines[:3]
    two_years = len(years.integers) == 2 and not any(map(is_number, years.cells[2:3]))
    return two_years and sum(map(is_number, timing.cells[:4])) == 4 and bool(ages.integers)


def read_source(path: Path) -> Source:
    raw, guess = decode_lines(path)
    trimmed = [Line(i, _COMMENT.sub("", text).strip().strip(" \t,;")) for i, text in enumerate(raw[1:], 2)]
    lines = [line for line in trimmed if any(line.cells)]
    body = [line for line in lines if line.number > 2]
    named = opens_fleet(body) or (opens_fleet(body[1:]) and not body[0].is_data)
    if [len(line.integers) for line in body[:3]] == [2, 2, 1] or named:
        lines, start = [trimmed[0], *body], 0  # SAM skips line 2, so it may hold anything or nothing
    else:
        start = _title_length(lines)
    title = " ".join([raw[0], *(line.text for line in lines[:start])])
    return Source(path, " ".join(title.split()).strip('",; '), lines[start:], raw, guess)


def _title_length(lines: list[Line]) -> int:
    """Every form has a short code after its title, which may run over several lines."""
    start = next((i for i, line in enumerate(lines[:_MAX_TITLE_LINES]) if _CODE.match(line.text)), 0)
    # If the years come before that code, it is the line of codes that is at fault.
    return 0 if any(len(line.integers) > 1 for line in lines[:start]) else start
