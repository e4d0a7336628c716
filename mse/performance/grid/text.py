"""The grids of the window that is judged, for a terminal."""

from collections.abc import Iterator

from mse.io.terminal import COLUMNS, show, wrapped
from mse.performance.grid.tables import BEST, NOT_JUDGED, SAFE, UNSAFE, Grids, Table

_FORMS = {SAFE: "{} ", BEST: "{}*", UNSAFE: "({})", NOT_JUDGED: "[{}]"}


def grid_lines(grids: Grids) -> Iterator[str]:
    window = grids.windows[0]
    yield from wrapped(
        f"The grid in {grids.years(window)}: {grids.heading(grids.down)} down the side, and "
        f"{grids.heading(grids.across)} along the top. ( ) is unsafe, * is the best, and [ ] is not judged."
    )
    for table in grids.tables(window):
        yield from ["", f"{show(table.procedure)}: {grids.measure(table.criterion).label}"]
        yield from _side_by_side(_rows(grids, table))
    yield from ["", "The best safe cell of each procedure"]
    yield from _side_by_side([list(row) for row in zip(*grids.bests(), strict=True)])
    yield ""
    for note in (
        *grids.notes(),
        "`mse summary --grid FILE.xlsx` or `FILE.csv` saves the grids of all windows.",
    ):
        yield from wrapped(note)


def _rows(grids: Grids, table: Table) -> list[list[str]]:
    shown = grids.measure(table.criterion)
    rows = [["", *(f"{show(label)} " for label in grids.labels(grids.across))]]
    for label, *row in zip(grids.labels(grids.down), table.values, table.unsure, table.verdicts, strict=True):
        cells = (
            _FORMS[verdict].format(shown.text(value) + ("?" if unsure else ""))
            for value, unsure, verdict in zip(*row, strict=True)
        )
        rows.append([show(label), *cells])
    return rows


def _side_by_side(rows: list[list[str]]) -> Iterator[str]:
    """Columns that do not fit the terminal follow below, with the labels again."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    width = max(others) + 1
    count = max(1, (COLUMNS - first) // width)
    for start in range(1, len(rows[0]), count):
        for row in rows:
            yield (
                row[0].ljust(first) + "".join(cell.rjust(width) for cell in row[start : start + count])
            ).rstrip()
