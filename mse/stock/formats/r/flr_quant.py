"""FLR's array, the FLQuant, by age, year, unit, season, area and iteration."""

import re
import warnings

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import READ_AS
from mse.io.numbers import MISSING_CODES
from mse.io.r_value import RValue
from mse.stock.variables import check_size

_DIVISIONS = {2: "units (such as sexes)", 3: "seasons", 4: "areas"}


def read_quant(quant: RValue, source: str, quiet: bool = False) -> xr.DataArray | None:
    """On (year, age, draw), or (year, draw) if it has no ages. None if it has no values."""
    values = quant.numbers
    if not np.isfinite(values).any():
        return None
    dimnames = quant.slot("dimnames").items
    labels = [one.strings for _, one in dimnames]
    if values.ndim not in (5, 6) or [*map(len, labels[:2])] != [*values.shape[:2]] or len(labels) < 5:
        raise InputError(f"{source}: this is not an FLQuant with ages and years. Save it again in R.")
    divided = [
        f"{values.shape[axis]} {what}: {', '.join(labels[axis][:12])}"
        for axis, what in _DIVISIONS.items()
        if values.shape[axis] > 1
    ]
    if divided:
        raise InputError(
            f"{source} has {'; and '.join(divided)}. Only one area, season and sex can be modelled. "
            "In R, choose one, or combine them with simplify()."
        )
    if dimnames[0][0].lower().startswith("len"):
        raise InputError(f"{source} is by length. Give a stock by age.")
    table = xr.DataArray(
        _without_codes(values.reshape(*values.shape[:2], -1).swapaxes(0, 1), source, quiet),
        {"year": whole_labels(labels[1], "year", source)},
        ("year", "age", "draw"),
    )
    if len(labels[0]) == 1 and not labels[0][0][:1].isdigit():  # "all", or -1
        return table.isel(age=0).sortby("year")
    return table.assign_coords(age=whole_labels(labels[0], "age", source)).sortby(["year", "age"])


def whole_labels(labels: list[str], dim: str, source: str) -> list[int]:
    check_size(len(labels), dim, source)
    for label in labels:
        if not re.fullmatch(r"[0-9]{1,4}\+?", label) or labels.count(label) > 1:
            raise InputError(f"{source} has the {dim} '{label}'. Label each {dim} once, as a whole number.")
    return [int(label.rstrip("+")) for label in labels]


def median(table: xr.DataArray) -> xr.DataArray:
    """Over the iterations that have a value."""
    if table.sizes["draw"] == 1:
        return table.isel(draw=0)
    with warnings.catch_warnings(action="ignore"):  # numpy's, for a cell with no value
        return table.median("draw")


def varies(table: xr.DataArray) -> bool:
    return bool((np.fmax.reduce(table.values, axis=-1) > np.fmin.reduce(table.values, axis=-1)).any())


def _without_codes(values: np.ndarray, source: str, quiet: bool) -> np.ndarray:
    if not (coded := np.isin(values, MISSING_CODES) | np.isinf(values)).any():
        return values
    if not quiet:
        codes = " or ".join(f"{code:g}" for code in np.unique(values[coded]))
        READ_AS.at(source).warn(f"{coded.sum()} value(s) of {codes} are read as missing.")
    return np.where(coded, np.nan, values)
