"""A table of numbers at length that are already raised."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mse.errors import InputError
from mse.io.columns import Table, read_table
from mse.sampling.checks import require_numbers, with_measure_and_month

_ALIASES = {
    "mid_length": ("midLengths", "midlength", "midpoint"),
    "catch": ("catch_numbers", "count", "number"),
}


def read_catch(
    table: Table, columns: Mapping[str, str] | None, more: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """Rows with one of `length` and `mid_length`, a `catch`, its `variance`, a measure and a month.

    `more` are further numeric roles, all optional.
    """
    numbers = ["length", "mid_length", "catch", "cv", *more]
    rows = read_table(
        table,
        numbers=numbers,
        labels=["measure"],
        optional=["length", "mid_length", "cv", "measure", *more, *optional],
        columns=columns,
        aliases=_ALIASES,
        may_say_total="measure",
    )
    found = {"length", "mid_length"} & set(rows)
    chosen = found & set(columns or {}) or found
    if len(chosen) != 1:
        raise InputError(
            f"{rows.attrs['source']}: it needs exactly one of the columns length (lower limits) and "
            "mid_length (midpoints). Name one, as length=NAME or mid_length=NAME."
        )
    rows = rows.drop(columns=list(found - chosen))
    rows["catch"] = rows.get("catch", 1.0)
    if "cv" in rows:
        rows["cv"] = rows["cv"].mask(rows["catch"] == 0, 0.0)
    require_numbers(rows, numbers)
    rows["variance"] = (rows["catch"] * rows.get("cv", 0.0)) ** 2
    return with_measure_and_month(rows)
