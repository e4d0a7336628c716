"""Read a tidy table: a row per value, with columns for its year, age, fleet and quantity."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mse.findings import LEFT_OUT, NOT_READ, Finding, give
from mse.io.numbers import MISSING
from mse.io.text import Row, Sheet
from mse.stock.formats.tables.labels import empty_table, heading, kind, warn_of_near_names
from mse.stock.formats.tables.names import KNOWN, SUPPLIERS, table_name
from mse.stock.formats.tables.wide import parse_values, rectangle
from mse.stock.variables import VARIABLES, YEAR_AGE

_ROLES = {
    **dict.fromkeys(("value", "values", "data"), "value"),
    **dict.fromkeys(("quantity", "slot", "variable"), "quantity"),
    **dict.fromkeys(("qname", "cname"), "fleet"),
}
_SEASONS = ("step", "season", "quarter")
# The columns that can divide a stock, and what they divide it into.
_DIVISIONS = {
    "unit": "units, such as sexes",
    "sex": "sexes",
    "area": "areas",
    "iter": "iterations",
    "fleet": "fleets or stocks",
}
_TOP_ROWS = 30  # how far down a header is looked for
_NO_LABEL = MISSING | {"all", "unique"}


@dataclass(frozen=True)
class Tidy:
    """Rows of a tidy table, and the column that holds each dimension, the value and any others."""

    sheet: Sheet
    columns: dict[str, int]
    rows: list[Row]
    findings: list[Finding]
    """They wait until the table is read, because a folder may hold tables that are never used."""

    def has(self, role: str) -> bool:
        """Whether there is such a column and it says anything: FLR writes `all` as the age of a total."""
        column = self.columns.get(role)
        return column is not None and any(row.cells[column].casefold() not in _NO_LABEL for row in self.rows)

    def split(self, role: str) -> dict[str, "Tidy"]:
        """The rows for each label in a column, whatever its case."""
        groups: dict[str, list[Row]] = defaultdict(list)
        column = self.columns[role]
        for row in self.rows:
            if not row.cells[column]:
                raise self.sheet.error(row.line, f"the {role} is empty. Give it in every row.")
            groups[row.cells[column].casefold()].append(row)
        warn_of_near_names(self.sheet, [(rows[0].line, rows[0].cells[column]) for rows in groups.values()])
        return {rows[0].cells[column]: replace(self, rows=rows) for rows in groups.values()}

    def quantities(self) -> dict[str, "Tidy"]:
        """The quantities that the table names itself, in a column or as the headings of several."""
        if "quantity" in self.columns:
            return self.split("quantity")
        if "value" in self.columns:
            return {}
        others = [role for role in self.columns if role not in ("fleet", *YEAR_AGE)]
        return {role: replace(self, columns=self.columns | {"value": self.columns[role]}) for role in others}


def as_tidy(sheet: Sheet) -> Tidy | None:
    """The sheet as a tidy table, or None if its header is not that of one."""
    # A title may mention years and ages too, so the header is the last row that names any.
    top = [row.cells for row in sheet.rows[:_TOP_ROWS]]
    for cells in reversed(top):
        if not any(heading(cell) in YEAR_AGE or _role(cell) == "quantity" for cell in cells):
            continue
        roles = set(map(_role, cells))
        keys = roles & {"quantity", "fleet", *YEAR_AGE}
        worded = all(kind(cell) == "fleet" for cell in cells if cell)
        if worded and (set(YEAR_AGE) <= keys or ("value" in roles and len(keys) > 1)):
            # Of two copies of the header, the first counts, or the rows between them would be lost.
            return _tidy(sheet, *rectangle(sheet, top.index(cells)))
        break
    return None


def _role(cell: str) -> str:
    return heading(cell) or _ROLES.get(cell.casefold()) or table_name(cell)


def refuse_seasons(sheet: Sheet) -> None:
    """A table by season would otherwise be refused only for repeating its years."""
    for index, (line, cells) in enumerate(sheet.rows[:_TOP_ROWS]):
        names = [cell.casefold() for cell in cells]
        for column in (i for i, name in enumerate(names) if name in _SEASONS and any(map(heading, names))):
            steps = {row.cells[column] for row in sheet.rows[index + 1 :] if len(row.cells) > column}
            if len(steps) > 1:
                raise sheet.error(
                    line,
                    f"the '{cells[column]}' column splits each year into seasons, and seasonal steps are "
                    "not supported. Combine the seasons into one row per year.",
                )


def _tidy(sheet: Sheet, header: Row, rows: list[Row]) -> Tidy:
    columns: dict[str, int] = {}
    for i, cell in enumerate(header.cells):
        role = _role(cell)
        if role in columns:
            raise sheet.error(header.line, f"two columns give the {role}. Remove one of them.")
        # FLR adds columns such as unit, area and iter, which mostly hold one word.
        idle = role in ("unit", "season", "area", "iter") and len({row.cells[i] for row in rows}) == 1
        if role and not idle:
            columns[role] = i
    # FLR's `qname` names the members of a list, which may be fleets or quantities.
    listed = "qname" in header.cells and "quantity" not in columns
    if listed and all(table_name(row.cells[columns["fleet"]]) in KNOWN for row in rows):
        columns["quantity"] = columns.pop("fleet")
    others = [role for role in columns if role not in ("fleet", *YEAR_AGE, "quantity", "value", "effort")]
    if "value" not in columns and len(others) == 1 and (others[0] not in KNOWN or "quantity" in columns):
        columns["value"] = columns.pop(others.pop())
    unread = NOT_READ.at(sheet.place(header.line)).of(f"not read: column {', '.join(others)}.")
    return Tidy(sheet, columns, rows, [unread] if "value" in columns and others else [])


def _refuse_divisions(tidy: Tidy, first: Row, second: Row) -> None:
    """Two rows for one cell: name the column that tells them apart, if there is one."""
    for role, parts in _DIVISIONS.items():
        i = tidy.columns.get(role)
        if i is not None and first.cells[i].casefold() != second.cells[i].casefold():
            labels = list(dict.fromkeys(row.cells[i] for row in tidy.rows))
            raise tidy.sheet.error(
                second.line,
                f"it holds {len(labels)} {parts} ({', '.join(labels[:5])}), and only one is supported. "
                "Keep the rows of one, or combine them first.",
            )


def parse_tidy(
    tidy: Tidy, name: str, dims: tuple[str, ...] | None = None, role: str = "value"
) -> xr.DataArray:
    """The table of stock variable `name` from the column `role`, on `dims` if not all of its own."""
    sheet, rows, declared = tidy.sheet, tidy.rows, VARIABLES[name].dims
    give(tidy.findings)
    if dims is None:
        dims = ("age",) if declared == YEAR_AGE and not tidy.has("year") else declared
    if role not in tidy.columns:
        role = next((other for other in tidy.columns if other in SUPPLIERS[name]), role)
    if absent := [column for column in (*dims, role) if column not in tidy.columns]:
        raise sheet.error(rows[0].line, f"{name} needs a column named '{absent[0]}'. Add it to the header.")
    edges = {dim: [(row.line, row.cells[tidy.columns[dim]]) for row in rows] for dim in dims}
    # A survey may skip a year, and a tidy table then has no row for it.
    labelled, positions = empty_table(sheet, edges, gaps="fleet" in declared)
    cells_of_values = [Row(row.line, [row.cells[tidy.columns[role]]]) for row in rows]
    values = parse_values(sheet, name, cells_of_values)

    table = labelled.values
    seen: dict[tuple[int, ...], Row] = {}
    for row, value, *key in zip(rows, values[:, 0], *positions.values(), strict=True):
        cell = tuple(key)
        # An effort column repeats the year's effort at each age.
        repeated = role == "effort" and (np.isnan(value) or not abs(table[cell] - value) > 0)
        if cell in seen and not repeated:
            _refuse_divisions(tidy, seen[cell], row)
            what = ", ".join(f"{dim} {row.cells[tidy.columns[dim]]}" for dim in dims)
            raise sheet.error(
                row.line, f"{name} for {what} is also on line {seen[cell].line}. Keep one value for each."
            )
        seen[cell] = row
        table[cell] = np.fmax(table[cell], value)
    if "fleet" not in declared and len(seen) < table.size:
        LEFT_OUT.at(sheet.source).warn(
            f"{name} has no row for {table.size - len(seen)} cell(s), left missing."
        )
    return labelled.sortby([dim for dim in dims if dim != "fleet"])
