"""Reference points in R: an FLPar, a named vector or list, or a data frame."""

import numpy as np

from mse.io.r_value import RValue
from mse.stock.points import point_named


def reference_points(value: RValue) -> dict[str, float]:
    """Those that it has of Blim, Bpa, MSY Btrigger and Fmsy. With iterations, their medians."""
    named = ((point_named(name), np.ravel(row)) for name, row in _rows(value))
    rows = {key: row[(row > 0) & np.isfinite(row)] for key, row in named if key}
    return {key: float(np.median(row)) for key, row in rows.items() if row.size}


def _rows(value: RValue) -> list[tuple[str, np.ndarray]]:
    if names := value.slot("dimnames")["params"].strings:
        fits = value.numbers.ndim == 2 and len(names) == len(value.numbers)
        return list(zip(names, value.numbers, strict=True)) if fits else []
    if value.form == "numbers":
        return [(name, np.array(one)) for name, one in value.named_numbers.items()]
    columns = {name.casefold(): column for name, column in value.items}
    if value.kind == "data.frame" and (values := columns.get("value", columns.get("values"))):
        for labels in map(_labels, columns.values()):
            # A name that is repeated belongs to several stocks or runs.
            if len(set(labels)) == len(labels) == values.numbers.size and any(map(point_named, labels)):
                return list(zip(labels, values.numbers.ravel(), strict=True))
    return [
        (name, one.numbers) for name, one in value.items if one.form == "numbers" and one.content.size == 1
    ]


def _labels(column: RValue) -> list[str]:
    """Of a column of text, or of a factor."""
    if not (levels := column.slot("levels").strings):
        return column.strings
    return [levels[int(code) - 1] if 1 <= code <= len(levels) else "" for code in column.numbers.ravel()]
