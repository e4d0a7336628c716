"""The main criteria, laid out for a terminal.

Rich's own tables cut cells to fit and cannot span a heading over columns, so lines are padded here.
"""

from dataclasses import dataclass
from itertools import groupby, islice
from math import floor, isfinite, log10, prod

import numpy as np
import xarray as xr
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mse.analysis.cases import case_at, describe, mass_unit, selected, show
from mse.analysis.definitions import FLAGS
from mse.analysis.windows import ALL

MAX_ROWS = 100
_MAX_LABEL = 24
_GAP = "  "


@dataclass(frozen=True)
class _Row:
    section: str
    label: str


@dataclass(frozen=True)
class _Column:
    group: tuple[str, str]
    heading: tuple[str, str]
    values: np.ndarray
    cells: list[str]

    @property
    def width(self) -> int:
        return max(map(len, [*self.heading, *self.cells]))


def print_criteria(table: xr.Dataset, console: Console) -> None:
    """Print what `criteria` returned: a row for each case, and windows side by side where they fit."""
    dims = [str(dim) for dim in table["mean_catch"].dims if dim != "window"]
    # The longest dimension runs down the rows. The others head sections, which costs no width.
    inner = max(dims, key=lambda dim: table.sizes[dim], default=None)
    dims.sort(key=lambda dim: dim == inner)
    table = table.transpose(*dims, "window")
    shape = [table.sizes[dim] for dim in dims]
    rows = []
    for index in islice(np.ndindex(*shape), MAX_ROWS):
        case = case_at(table, dict(zip(dims, index, strict=True)))
        label = show(case.pop(inner)) if inner else ""
        rows.append(_Row(describe(case), label))
    corner = show(inner or "")
    indent = min(max(map(cell_len, [corner, *(row.label for row in rows)])), _MAX_LABEL)

    console.print(Text(_title(table), style="bold"))
    performance, risks = _groups(table)
    for columns in _pack([*performance, risks], console.width - indent):
        shown = list(range(len(rows)))
        if all(column.group == risks[0].group for column in columns):
            # A table of their own would be mostly zeros.
            shown = [i for i in shown if any(column.values[i] != 0 for column in columns)] or shown[:1]
        console.print()
        for line in _lines(columns, rows, shown, corner, indent):
            console.print(line, soft_wrap=True)
        if len(shown) < len(rows):
            console.print(Text(f"These risks are 0 in the other {len(rows) - len(shown)} rows."))
    console.print()
    for note in _notes(table, prod(shape)):
        console.print(Text(note))


def _title(table: xr.Dataset) -> str:
    count = table.attrs["replicates"]
    name = ", ".join(filter(None, [show(table.attrs["name"]), describe(selected(table))]))
    content = f"{table.attrs['quantities']} values"
    content += f" ± standard error, {count:,} replicates" if count > 1 else ", 1 replicate"
    return f"{name}: {content}" if name else content


def _groups(table: xr.Dataset) -> tuple[list[list[_Column]], list[_Column]]:
    """The columns of each named window, and those of the risks over the whole run."""
    scale, unit = mass_unit(table["mean_catch"])

    def column(window: str, title: str, name: str, factor: float, *heading: str) -> _Column:
        part = table.sel(window=window)
        values, errors = (factor * part[key].values.ravel()[:MAX_ROWS] for key in (name, f"{name}_se"))
        first, last = part["first_year"].item(), part["last_year"].item()
        years = f"{first}-{last}" if last > first else f"{first}"
        typical = values.max(initial=0, where=np.isfinite(values))
        # Percentages need one decimal; the weights of a very small stock need more.
        decimals = max(1, 2 - floor(log10(typical))) if typical > 0 and factor == scale else 1
        return _Column((title, years), (heading[0], heading[1]), values, _cells(values, errors, decimals))

    named = [window for window in table["window"].values.tolist() if window != ALL]
    performance = [
        [
            column(window, show(window), "mean_catch", scale, "mean", f"catch, {unit}"),
            column(window, show(window), "catch_rms_change", scale, "catch", f"change, {unit}"),
            column(window, show(window), "effort_rms_change", 100, "effort", "change, %"),
        ]
        for window in named or [ALL]
    ]
    return performance, [
        column(ALL, "risk", "runaway_risk", 100, "runaway", "%"),
        column(ALL, "risk", "collapse_risk", 100, "collapse", "%"),
    ]


def _cells(values: np.ndarray, errors: np.ndarray, decimals: int) -> list[str]:
    """Each "value ± error", to no more digits than the error warrants, aligned on the sign."""
    pairs = []
    for value, error in zip(values, errors, strict=True):
        form = ".1e" if value >= 1e7 else ".0f" if error >= 3 else f".{decimals}f"
        pairs.append(
            (f"{value:{form}}" if isfinite(value) else "-", f" ± {error:{form}}" if isfinite(error) else "")
        )
    left, right = (max(len(pair[side]) for pair in pairs) for side in (0, 1))
    return [value.rjust(left) + error.ljust(right) for value, error in pairs]


def _pack(groups: list[list[_Column]], room: int) -> list[list[_Column]]:
    """Share the columns among tables that fit, splitting a group only if it is too wide alone."""
    tables: list[list[_Column]] = [[]]
    for group in groups:
        for part in [group] if _width(group) <= room else [[column] for column in group]:
            if tables[-1] and _width(tables[-1] + part) > room:
                tables.append([])
            tables[-1] += part
    return tables


def _width(columns: list[_Column]) -> int:
    return sum(len(_GAP) + column.width for column in columns)


def _lines(
    columns: list[_Column], rows: list[_Row], shown: list[int], corner: str, indent: int
) -> list[Text]:
    def line(label: str, cells: list[str], style: str = "") -> list[Text]:
        body = "".join(_GAP + cell.rjust(column.width) for cell, column in zip(cells, columns, strict=True))
        spare = indent - cell_len(label)
        texts = [label + " " * spare + body] if spare >= 0 else [label, " " * indent + body]
        return [Text(text.rstrip(), style=style) for text in texts]

    spans = " " * indent
    for (title, years), members in groupby(columns, key=lambda column: column.group):
        room = _width(list(members)) - len(_GAP)
        heading = f" {title} ({years}) "
        spans += _GAP + (heading if len(heading) <= room else title[:room]).center(room, "-")
    lines = [Text(spans.rstrip(), style="bold")]
    lines += line("", [column.heading[0] for column in columns], "bold")
    lines += line(corner, [column.heading[1] for column in columns], "bold")
    for section, positions in groupby(shown, key=lambda i: rows[i].section):
        if section:
            lines.append(Text(section, style="bold cyan"))
        for i in positions:
            lines += line(rows[i].label, [column.cells[i] for column in columns])
    return lines


def _notes(table: xr.Dataset, cases: int) -> list[str]:
    notes = [
        "Change: root mean square from one year to the next. Risk: share of replicates in which mean F "
        f"ever passes {table.attrs['runaway_fbar']:g} (runaway) or SSB ever falls below "
        f"{table.attrs['collapse_fraction']:g} x its historic low (collapse)."
    ]
    raised = []
    for name in FLAGS:
        shares = 100 * table[name].sel(window=ALL).values
        text = f"{name} {_percent(shares.mean())}" if shares.any() else f"{name} never"
        if shares.max() > shares.min():
            text += f" ({_percent(shares.max())} in the worst row)"
        raised.append(text)
    notes.append(f"Replicate-years flagged: {', '.join(raised)}.")
    if cases > MAX_ROWS:
        notes.append(f"These are the first {MAX_ROWS} of {cases:,} rows. `mse summary --csv` gives them all.")
    return notes


def _percent(value: float) -> str:
    """Two significant digits, so that a rare flag never reads as zero."""
    return np.format_float_positional(value, precision=2, fractional=False, trim="-") + "%"
