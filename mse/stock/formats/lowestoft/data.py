"""Read a data file: one quantity by year and age, or a total by year."""

import numpy as np
import xarray as xr

from mse.findings import FILLED_IN, LEFT_OUT
from mse.io.numbers import is_number
from mse.stock.formats.lowestoft.block import read_block
from mse.stock.formats.lowestoft.source import Line, Source
from mse.stock.variables import VARIABLES

BY_YEAR_AND_AGE, BY_AGE, CONSTANT, BY_YEAR = 1, 2, 3, 5
# The header has no place for a plus group, so the writer notes one in the title.
PLUS_MARK = "[last age is a plus group]"

# Assumed rather than measured, so a run of equal rows can safely be continued.
_OFTEN_CONSTANT = ("natural_mortality", "maturity", "f_before_spawning", "m_before_spawning")


def type_code(source: Source) -> int:
    return source.integers(0, 2, "the sex code and the type code")[1]


def layout(source: Source) -> int:
    code = source.integers(3, 1, "the layout code")[0]
    if code not in (BY_YEAR_AND_AGE, BY_AGE, CONSTANT, BY_YEAR) or len(source.lines[3].integers) > 1:
        raise source.error(
            source.lines[3],
            f"'{source.lines[3].name[:40]}' is not a layout code. Use 1 (a row per year), "
            "2 (one row for all years), 3 (one value) or 5 (one value per year).",
        )
    return code


def read_table(source: Source, name: str, sam: bool = False) -> xr.DataArray:
    """The values of the stock variable `name`, over the years and ages that the file declares.

    In a `sam` file, whose name gives its role, one value a year may stand for every age.
    """
    source.warn_of_attached_values()
    years, form, declared = source.span(1, "year"), layout(source), VARIABLES[name]
    coords = {"year": np.array(years)}
    if "age" in declared.dims:
        coords["age"] = np.array(source.span(2, "age"))
    ages = len(coords["age"]) if "age" in coords else 1
    width = ages if form in (BY_YEAR_AND_AGE, BY_AGE) else 1
    if form == BY_YEAR and ages > 1 and not (sam or name in _OFTEN_CONSTANT):
        raise source.error(
            source.lines[3],
            f"layout 5 gives one value per year, but {declared.long_name} is needed at each age. "
            "Use layout 1, or check that this is the right file.",
        )

    yearly = form in (BY_YEAR_AND_AGE, BY_YEAR)
    count = len(years) if yearly else 1
    source.line(4, "the first row of values")
    body = source.lines[4:]
    if len(body) > count and width > 1 and body[0].integers == coords["age"].tolist():
        body = body[1:]  # a row of age labels
    body = _without_notes(body, width)
    values = read_block(
        source,
        body[:count],
        width,
        header=source.lines[1],
        years=years if yearly else (),
        maximum=declared.maximum,
    )
    if len(values) < count:
        values = _continue_rows(source, values, years, name, body[-1])
    _warn_of_surplus_rows(source, body, count, name)

    shape = [len(labels) for labels in coords.values()]
    values = np.broadcast_to(values if "age" in coords else values[:, 0], shape).copy()
    attrs = {"source": str(source.path), "last_age_is_plus": "age" in coords and PLUS_MARK in source.title}
    return xr.DataArray(values, coords, list(coords), attrs=attrs)


def _without_notes(body: list[Line], width: int) -> list[Line]:
    """Remove the notes after the last row. A mistyped row stays, to be reported as one."""

    def is_row(line: Line) -> bool:
        return line.is_data or (len(line.cells) == width and is_number(line.cells[0]))

    return body[: max((i for i, line in enumerate(body) if is_row(line)), default=0) + 1]


def _continue_rows(source: Source, values: np.ndarray, years: range, name: str, last: Line) -> np.ndarray:
    found = (
        f"the values end after {len(values)} rows, but line {source.lines[1].number} declares "
        f"{len(years)} years ({years[0]}-{years[-1]})."
    )
    if name not in _OFTEN_CONSTANT or 2 * len(values) <= len(years) or (values != values[0]).any():
        raise source.error(last, f"{found} Add the missing rows, or correct the years.")
    FILLED_IN.at(source.place(last)).warn(
        f"{found} All rows are equal, so the same values are used for the rest."
    )
    return values[:1]


def _warn_of_surplus_rows(source: Source, body: list[Line], count: int, name: str) -> None:
    surplus = [line for line in body[count:] if line.is_data]
    survivors = name == "stock_numbers" and len(surplus) == 1
    repeats = count == 1 and all(line.cells == body[0].cells for line in surplus)
    if surplus and not survivors and not repeats:
        LEFT_OUT.at(source.place(surplus[0])).warn(
            f"the header calls for {count} row(s). The rows after those are left out: "
            f"{len(surplus)} in all, starting at this line. "
            "Correct the years or the layout code if they are wanted.",
        )
