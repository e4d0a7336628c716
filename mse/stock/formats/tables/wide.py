"""Read a wide table: labels down the first columns and across the header, either way round."""

from collections import Counter

import numpy as np
import xarray as xr

from mse.findings import READ_AS
from mse.io.numbers import MISSING, MISSING_CODES, is_number, parse_numbers
from mse.io.text import Row, Sheet
from mse.stock.formats.tables.labels import Cell, empty_table, heading, kind
from mse.stock.variables import VARIABLES, YEAR_AGE, within_rounding

_EXAMPLES = {
    YEAR_AGE: "year,1,2,3+",
    ("fleet", "year"): "year,TRAWL,SURVEY",
    ("fleet", "age"): "fleet,1,2,3",
    ("fleet", *YEAR_AGE): "fleet,year,1,2,3",
    ("fleet",): "fleet,value",
    ("year",): "year,value",
}


def parse_wide(sheet: Sheet, name: str, dims: tuple[str, ...] | None = None) -> xr.DataArray:
    """The table of stock variable `name`, with attributes `source` and `last_age_is_plus`.

    `dims` replaces the variable's own, for a table that holds one fleet.
    """
    dims = dims or VARIABLES[name].dims
    header, body = rectangle(sheet, _header_index(sheet, dims))
    down, across = _layout(sheet, header, body, dims)
    keys = len(down)

    side = {dim: [(row.line, row.cells[i]) for row in body] for i, dim in enumerate(down) if dim}
    top = {across: [(header.line, cell) for cell in header.cells[keys:]]} if across else {}
    table, positions = empty_table(sheet, side | top)
    for edge in (side, top):
        _check_once(sheet, edge, positions)
    values = parse_values(sheet, name, [Row(row.line, row.cells[keys:]) for row in body])
    # The positions are shaped to broadcast against the block of values.
    places = [*(positions[dim][:, None] for dim in side), *(positions[dim][None, :] for dim in top)]
    table.values[tuple(places)] = values
    return table


def _header_index(sheet: Sheet, dims: tuple[str, ...]) -> int:
    """The position of the header. Titles are skipped, but never a row of values."""
    rows, unnamed = sheet.rows, None
    for index, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        # A title may mention a dimension too, but seldom has as many cells as the table.
        full = len(filled) >= sum(map(bool, rows[-1].cells))
        if len(filled) > 1 and any(map(heading, filled if full else filled[:1])):
            return index
        if len(filled) > 1 and kind(filled[0]) != "fleet" and is_number(filled[1]) and cells[0]:
            break
        # The corner may be empty or hold any word, if labels follow it.
        labelled = len(filled) > 1 and all(kind(cell) in ("year", "age") for cell in filled[1:])
        # Take the widest such row, so that a title such as "Cod, 1987" is not taken for the header.
        widest = unnamed is None or len(cells) > len(rows[unnamed].cells)
        if widest and (labelled or (not cells[0] and len(filled) > 1)):
            unnamed = index
    if unnamed is None or ("year" not in dims and rows[unnamed].cells[0]):
        raise sheet.error(
            rows[0].line,
            f"no header found. Start the table with a row such as '{_EXAMPLES[dims]}', "
            "and separate cells by commas, semicolons or tabs.",
        )
    return unnamed


def rectangle(sheet: Sheet, index: int) -> tuple[Row, list[Row]]:
    """The header and the rows under it, all of one length, without empty margins and with labels first."""
    remedy = "Remove the surplus or label its column, and check for a comma within a number."
    header, body, padded = sheet.table(index, remedy)
    if padded:  # a decimal comma may have split a value
        line, cells = padded[0]
        raise sheet.error(line, f"{len(cells)} cells are more than the other rows have. {remedy}")
    width = max(i for i, cell in enumerate(header.cells) if cell) + 1
    # Row numbers, as R and pandas write them, come before a named column under an empty heading.
    first = next(i for i, cell in enumerate(header.cells) if cell)
    labels = [i for i in range(width) if _holds_labels(header, body, i)]
    numbered = labels and all(row.cells[0].isdigit() for row in body)
    skip = 1 if first == 1 and numbered else 0
    columns = [i for i in range(skip, width) if header.cells[i] or any(row.cells[i] for row in body)]
    if header.cells[columns[0]]:
        columns.sort(key=lambda i: i not in labels)
    header, *body = (Row(line, [cells[i] for i in columns]) for line, cells in (header, *body))
    return header, body


def _holds_labels(header: Row, body: list[Row], column: int) -> bool:
    """Whether a column names a dimension. Among columns of fleets, `Survey` is just one more fleet."""
    dim, names = heading(header.cells[column]), [cell for cell in header.cells if cell]
    by_year_or_age = not header.cells[0] or any(heading(name) in YEAR_AGE for name in names)
    if dim == "fleet" and by_year_or_age and all(kind(name) == "fleet" for name in names):
        return not all(is_number(cells[column]) or cells[column].casefold() in MISSING for _, cells in body)
    return dim is not None


def _layout(
    sheet: Sheet, header: Row, body: list[Row], dims: tuple[str, ...]
) -> tuple[list[str | None], str | None]:
    """The dimension of each label column and that of the header; None for one that only holds a name."""
    corner = heading(header.cells[0])
    side, top = _usual_kind([row.cells[0] for row in body]), _usual_kind(header.cells[1:])
    if len(dims) == 3:
        down = [heading(cell) for cell in header.cells[:2]]
        if len(rest := set(dims) - set(down)) == 1 and len(header.cells) > 2:
            return down, rest.pop()
    elif len(dims) == 1:
        if len(header.cells) == 2 and corner == dims[0]:
            return [corner], None
        if len(body) == 1 and corner == dims[0]:
            return [None], corner
    else:
        if dims == YEAR_AGE and corner == "age":  # one value per age, for every year
            if len(header.cells) == 2 and top == "fleet":
                return ["age"], None
            if len(body) == 1 and side in ("fleet", None):
                return [None], "age"
            if top == "fleet":
                raise sheet.error(
                    header.line,
                    "a table by age takes one column of values, or one per year. Remove the rest.",
                )
        # Trust the labels before the corner cell, which does not change when a table is transposed.
        if {side, top} == set(dims):
            return [side], top
        if corner in dims and "year" not in {side, top} - set(dims):
            other = dims[1 - dims.index(corner)]
            if top != "year" or other == "year":
                return [corner], other
    raise sheet.error(
        header.line,
        f"this is not a table by {' and '.join(dims)}. Give it a header such as '{_EXAMPLES[dims]}'.",
    )


def _usual_kind(cells: list[str]) -> str | None:
    return Counter(map(kind, cells)).most_common(1)[0][0] if cells else None


def _check_once(sheet: Sheet, edge: dict[str, list[Cell]], positions: dict[str, np.ndarray]) -> None:
    seen: set[tuple[int, ...]] = set()
    for i, key in enumerate(zip(*(positions[dim] for dim in edge), strict=True)):
        if key in seen:
            what = ", ".join(f"{dim} {cells[i][1]}" for dim, cells in edge.items())
            line = next(iter(edge.values()))[i][0]
            raise sheet.error(line, f"{what} appears twice. Remove or relabel one of them.")
        seen.add(key)


def parse_values(sheet: Sheet, name: str, rows: list[Row]) -> np.ndarray:
    """The values of stock variable `name`, which must lie in its range."""
    declared = VARIABLES[name]
    values = within_rounding(parse_numbers(sheet, rows), declared.maximum, sheet.source)
    # Surveys that were copied from a tuning file keep its codes.
    if name == "fleet_catch" and (coded := np.isin(values, MISSING_CODES)).any():
        READ_AS.at(sheet.source).warn(
            f"{coded.sum()} value(s) such as {values[coded][0]:g} are read as missing."
        )
        values[coded] = np.nan
    if (bad := np.argwhere(declared.invalid(values))).size:
        line, cells = rows[bad[0, 0]]
        raise sheet.error(
            line,
            f"{name} must be {declared.valid_range}, not {cells[bad[0, 1]]}. "
            "Correct it, or write NA if it is missing.",
        )
    return values
