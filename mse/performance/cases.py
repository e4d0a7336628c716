"""The cases of a result: each procedure at each sweep point, and how to name and choose them."""

import tomllib
from collections.abc import Iterable, Mapping
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.io.terminal import show, spans
from mse.scenario.keys import resolve
from mse.scenario.schema import Scenario
from mse.simulation.variables import INDEX_AXES, MODEL, MODEL_AXES

_WITHIN_CASE = ("replicate", "year", "history_year")
_NOT_CASES = (
    *_WITHIN_CASE,
    "window",
    "first_year",
    "last_year",
    "age",
    "check_series",
    "check_percentile",
    *INDEX_AXES,
)
ONLY_CRITERIA = (
    "This result kept only its criteria, with their default settings. "
    "Run it again with output = trajectories."
)


def only_criteria(result: object) -> bool:
    return isinstance(result, xr.Dataset) and result.attrs.get("output") == "criteria"


def is_set(result: xr.Dataset) -> bool:
    """Whether a result, or its criteria, has the dimension of a set of operating models."""
    return MODEL in result.dims and "robustness" in result.coords


def has_reference(result: xr.Dataset) -> bool:
    """False if only robustness trials were run or selected, so that nothing can be weighted."""
    return "weight" not in model_axes(result) or bool(is_reference(result).any())


def is_reference(result: xr.Dataset) -> np.ndarray:
    """By operating model. The weight alone decides, since a user may assign other weights to a result."""
    weights = result["weight"].values
    if weights.dtype.kind not in "biuf" or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(f"The models' weights are {weights.tolist()}. Give each a number of 0 or more.")
    return weights > 0


def reference_part(result: xr.Dataset) -> xr.Dataset:
    """Without the models that have no weight, unless there are no others."""
    return result.isel({MODEL: is_reference(result)}) if is_set(result) and has_reference(result) else result


def model_axes(result: xr.Dataset) -> list[str]:
    """The coordinates that describe the operating models. Outside a set, a sweep may have such a name."""
    return [name for name in MODEL_AXES if name in result.coords and MODEL in result.coords]


def require(result: xr.Dataset, names: Iterable[str]) -> None:
    """Refuse anything but a result, or a selection from one, that holds these variables."""
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"Expected a result, got {type(result).__name__}. Pass what mse.run or mse.open_result returns."
        )
    if only_criteria(result):
        raise InputError(ONLY_CRITERIA)
    for name in names:
        if name not in result.variables:
            raise InputError(f"The result has no '{name}'. Pass what mse.run or mse.open_result returns.")
        for dim, size in result[name].sizes.items():
            if size == 0:
                raise InputError(f"The result is empty along '{dim}'. Select at least one value.")


def with_time_axes(result: xr.Dataset) -> xr.Dataset:
    """Put back the axes that selecting one replicate or one year removes."""
    for dim in _WITHIN_CASE:
        if dim not in result.dims:
            history = dim == "history_year"
            names = [name for name in result.data_vars if str(name).startswith("history_") == history]
            # The selected value goes first: a scalar coordinate cannot sit beside a dimension of its name.
            label = np.atleast_1d(result[dim].values) if dim in result.coords else [0]
            result = result.drop_vars(dim, errors="ignore")
            result = result.assign({name: result[name].expand_dims({dim: label}) for name in names})
    return result


def case_dims(result: xr.Dataset) -> list[str]:
    """The procedure and sweep dimensions, procedure first."""
    sample = (
        result["catch"] if "catch" in result else result["mean_catch"].isel(window=0, missing_dims="ignore")
    )
    dims = [str(dim) for dim in sample.dims if dim not in _WITHIN_CASE]
    return sorted(dims, key=lambda dim: dim != "procedure")


def selected(result: xr.Dataset) -> dict[str, Any]:
    """The procedure and sweep values that `sel` has reduced to scalars."""
    names = [str(name) for name, coord in result.coords.items() if not coord.ndim]
    names.sort(key=lambda name: name != "procedure")
    return {name: result[name].item() for name in names if name not in (*_NOT_CASES, *model_axes(result))}


def is_numeric(result: xr.Dataset, dim: str) -> bool:
    return result[dim].dtype.kind in "iuf"


def scenario_of(result: xr.Dataset) -> dict[str, Any]:
    """Only read, and not loaded, since loading would import its user's code."""
    try:
        return tomllib.loads(result.attrs.get("scenario", ""))
    except tomllib.TOMLDecodeError:
        return {}


def is_condition(result: xr.Dataset, dim: str) -> bool:
    """Whether a sweep changes the stock or its data, and not a procedure."""
    if dim == MODEL:
        return True
    try:
        return (
            resolve(result[dim].attrs.get("long_name", dim), Scenario, scenario_of(result))[0][0]
            != "procedures"
        )
    except (InputError, KeyError):
        return False


def by_dimension(result: xr.Dataset, case: Mapping[str, Any]) -> dict[str, Any]:
    """A sweep may be named by its dimension, or by its key as the scenario writes it."""
    dims = {result[dim].attrs.get("long_name"): dim for dim in case_dims(result) if dim not in case}
    return {key if key in result.dims else dims.get(key, key): value for key, value in case.items()}


def thin(result: xr.Dataset, dims: list[str], limit: int, noun: str) -> tuple[xr.Dataset, str]:
    """At most `limit` combinations of `dims`, for a figure that has no room for them all, and its title.

    A dimension with one value left is selected, so that the title names it. `noun` names the combinations.
    """
    keep = {dim: np.arange(result.sizes[dim]) for dim in dims}
    sweeps = [dim for dim in reversed(dims) if dim != "procedure"]
    steps = [(dim, 3) for dim in sweeps] + [(dim, 1) for dim in sweeps[:-1]]
    steps += [(dim, count) for dim in sweeps[-1:] for count in (2, 1)]
    steps += [(dim, limit) for dim in dims if dim == "procedure"]
    for dim, count in steps:
        if prod(map(len, keep.values())) <= limit:
            break
        size = result.sizes[dim]
        if count == 1 and not is_numeric(result, dim):
            # Named levels tend to be listed from the ideal to the realistic.
            keep[dim] = np.array([size - 1])
        else:
            keep[dim] = np.linspace(0, size - 1, min(count, size)).round().astype(int)
    kept, total = prod(map(len, keep.values())), prod(result.sizes[dim] for dim in dims)
    result = result.isel({dim: at if at.size > 1 else at[0] for dim, at in keep.items()})
    return result, ", ".join(
        filter(None, [title(result), f"{kept} of {total} {noun}" if kept < total else ""])
    )


def title(result: xr.Dataset) -> str:
    """The scenario's name, and what has been selected."""
    return ", ".join(filter(None, [show(result.attrs.get("name", "")), describe(selected(result))]))


def describe(case: dict[str, Any], separator: str = ", ") -> str:
    """For example "fmax, lam = 0.6"."""
    return separator.join(
        show(value) if dim == "procedure" else f"{show(dim)} = {show(value)}" for dim, value in case.items()
    )


def positions(result: xr.Dataset, dims: list[str]) -> list[dict[str, int]]:
    """Every combination of positions along `dims`. The last dimension varies fastest."""
    return [dict(zip(dims, at, strict=True)) for at in np.ndindex(*(result.sizes[dim] for dim in dims))]


def case_at(result: xr.Dataset, index: dict[str, int]) -> dict[str, Any]:
    """The coordinate values at these positions."""
    return {dim: result[dim].values.item(position) for dim, position in index.items()}


def years_of(window: xr.Dataset | xr.DataArray) -> str:
    """The years of the criteria in one window, such as "1988-1992"."""
    return spans(range(int(window["first_year"]), int(window["last_year"]) + 1))


def mass_unit(tonnes: Any) -> tuple[float, str]:
    """The factor and unit that keep these weights short."""
    values = np.asarray(tonnes, dtype=float)
    largest = values.max(initial=0, where=np.isfinite(values))
    if largest >= 1e7:
        return 1e-6, "Mt"
    return (1e-3, "kt") if largest >= 1e4 else (1.0, "t")
