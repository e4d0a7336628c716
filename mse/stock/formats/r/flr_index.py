"""FLR's FLIndex and FLIndexBiomass."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mse.findings import APPROXIMATE, GUESSED, LEFT_OUT
from mse.io.r_value import RValue
from mse.stock.formats.found import Tables
from mse.stock.formats.r.flr_quant import median, read_quant, varies
from mse.stock.formats.tables.surveys import Survey, add_surveys, unique_name
from mse.stock.variables import check_size

# An index that was worked out from catch and effort may have been rounded.
_ROUNDING = 1e-3


def is_flindex(value: RValue) -> bool:
    return bool(value.slot("index") and value.slot("range"))


def read_indices(indices: list[tuple[str, RValue]], source: str) -> Tables:
    """A fleet for each index. One that has only a number in its list takes its own name."""
    check_size(len(indices), "fleet", source)
    surveys: list[Survey] = []
    for key, index in indices:
        own = "".join(index.slot("name").strings).strip()
        name = unique_name((own or f"index {key}") if key.isdigit() else key, (one.name for one in surveys))
        if survey := _survey(index, name, f"{source}: {name}"):
            surveys.append(replace(survey, timing=_timing(index, name, source)))
    return add_surveys({}, surveys, source)


def _survey(index: RValue, name: str, source: str) -> Survey | None:
    kind = "".join(index.slot("type").strings).lower()
    if kind == "partial":
        LEFT_OUT.warn(f"{source} is not read, because it is by spawning component and not by age.")
        return None
    values, catch, effort = (_table(index, slot, source) for slot in ("index", "catch.n", "effort"))
    if catch is not None and effort is not None and effort.dims == ("year",):
        # The effort tells a fishery from a survey. But an index that was revised since comes first.
        per_effort = catch / effort.where(effort > 0)
        if values is None or (effort.max() > effort.min() and _agree(values, per_effort)):
            return Survey(name, catch, effort)
    if (values := catch if values is None else values) is None:
        LEFT_OUT.warn(f"{source} is not read, because it has no values.")
        return None
    if kind.startswith("biomass") and values.sizes.get("age") == 1:
        values = values.isel(age=0, drop=True)
    return Survey(name, values)


def _agree(one: xr.DataArray, other: xr.DataArray) -> bool:
    alike = one.dims == other.dims and one.shape == other.shape
    return alike and np.allclose(one, other, rtol=_ROUNDING, atol=0, equal_nan=True)


def _table(index: RValue, slot: str, source: str) -> xr.DataArray | None:
    # Beside an index, the other slots are checked but seldom used, so their gaps need no warning.
    quiet = slot != "index" and bool(np.isfinite(index.slot("index").numbers).any())
    if (quant := read_quant(index.slot(slot), f"{source}@{slot}", quiet)) is None:
        return None
    if varies(quant) and not quiet:
        APPROXIMATE.at(f"{source}@{slot}").warn("the median of its iterations is used.")
    return median(quant)


def _timing(index: RValue, name: str, source: str) -> tuple[float, float]:
    limits = index.slot("range").named_numbers
    start, end = (limits.get(key, np.nan) for key in ("startf", "endf"))
    if not 0 <= start <= end <= 1:
        given = "missing" if np.isnan([start, end]).all() else f"{start:g} and {end:g}"
        GUESSED.at(source).warn(
            f"startf and endf of {name} are {given}, so the whole year is assumed. "
            "Give both as fractions of the year."
        )
        return 0.0, 1.0
    return start, end
