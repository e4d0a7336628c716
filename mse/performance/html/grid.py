"""The grids as the page shows them, with their files to download."""

from base64 import b64encode
from itertools import groupby
from typing import Any

from mse.io.terminal import show
from mse.performance.grid.files import colour, grid_csv, grid_workbook
from mse.performance.grid.tables import Grids, Table

# Later windows are left to the files once the page holds this many cells.
_MOST_CELLS = 12_000
_FILES = {
    "csv": ("text/csv", grid_csv),
    "xlsx": ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", grid_workbook),
}


def grid_part(grids: Grids) -> dict[str, Any]:
    windows: list[tuple[str, list[Any]]] = []
    cells = 0
    for window in grids.windows:
        tables = list(grids.tables(window))
        cells += sum(table.values.size for table in tables)
        if windows and cells > _MOST_CELLS:
            break
        by_procedure = groupby(tables, lambda table: table.procedure)
        windows.append(
            (
                grids.years(window),
                [(show(name), [_table(grids, one) for one in own]) for name, own in by_procedure],
            )
        )
    return {
        "down": grids.heading(grids.down),
        "across": grids.heading(grids.across),
        "labels": list(map(_label, grids.labels(grids.across))),
        "bests": grids.bests(),
        "notes": grids.notes(),
        "windows": windows,
        "is_cut": len(windows) < len(grids.windows),
        "files": {
            suffix: f"data:{kind};base64,{b64encode(content(grids)).decode()}"
            for suffix, (kind, content) in _FILES.items()
        },
    }


def _label(value: Any) -> str:
    return f"{value:,.10g}" if type(value) in (int, float) else show(value)


def _table(grids: Grids, table: Table) -> tuple[str, list[Any]]:
    shown = grids.measure(table.criterion)
    rows = zip(
        grids.labels(grids.down), table.values, table.unsure, table.verdicts, table.shades, strict=True
    )
    return shown.label, [
        (
            _label(label),
            [
                (
                    shown.text(value) + ("?" if unsure else ""),
                    verdict.replace(" ", "-"),
                    colour(verdict, shade),
                )
                for value, unsure, verdict, shade in zip(*row, strict=True)
            ],
        )
        for label, *row in rows
    ]
