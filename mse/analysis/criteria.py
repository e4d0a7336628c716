"""Performance criteria of each procedure at each sweep point, by window of years."""

from collections.abc import Iterator
from math import isfinite, prod
from numbers import Real

import numpy as np
import xarray as xr

from mse.analysis.cases import case_dims, require, selected, with_time_axes
from mse.analysis.estimates import Estimate, mean, root_mean_square, share_ever_positive
from mse.analysis.windows import Window, Windows, resolve_windows
from mse.errors import InputError
from mse.status import Status

FLAGS = {name.lower(): flag for name, flag in Status.__members__.items()}

# Name: units and long name.
_CRITERIA = {
    "mean_catch": ("tonnes", "mean catch"),
    "mean_ssb": ("tonnes", "mean spawning stock biomass"),
    "mean_fbar": ("per year", "mean fishing mortality"),
    "catch_rms_change": ("tonnes", "root mean square of the yearly change in catch"),
    "effort_rms_change": ("1", "root mean square of the relative yearly change in mean F"),
    "runaway_risk": ("1", "share of replicates whose mean F ever passes {runaway_fbar:g}"),
    "collapse_risk": (
        "1",
        "share of replicates whose SSB ever falls below {collapse_fraction:g} x the lowest historic SSB",
    ),
} | {name: ("1", f"share of replicate-years flagged {name.upper()}") for name in FLAGS}

# Values of one variable read at a time, unless a single case holds more.
_SLAB = 500_000


def criteria(
    result: xr.Dataset,
    windows: Windows | None = None,
    *,
    perceived: bool = False,
    runaway_fbar: float = 2.0,
    collapse_fraction: float = 0.5,
) -> xr.Dataset:
    """Yield, stability and risk of each procedure at each sweep point.

    Parameters
    ----------
    result
        What `mse.run` or `mse.open_result` returns, or a selection from it.
    windows
        Name to (first, last) year, counting the result's first year as 1. By default the
        scenario's. Windows are clipped to the run, and "all" is always added.
    perceived
        Use the procedure's estimates of catch, SSB and F in place of the true values.
    runaway_fbar
        The mean F, per year, above which effort has run away.
    collapse_fraction
        The stock has collapsed when SSB is below this fraction of its lowest historic value.

    Returns
    -------
    xarray.Dataset
        On `procedure`, the sweeps and `window`. Each criterion has a Monte Carlo standard error,
        `<name>_se`. Whatever is undefined is NaN. docs/criteria.md has the definitions.
    """
    limits = {"runaway_fbar": runaway_fbar, "collapse_fraction": collapse_fraction}
    for name, limit in limits.items():
        if not (isinstance(limit, Real) and isfinite(limit) and float(limit) > 0):
            raise InputError(f"{name} is {limit!r}. Give a number above 0.")
    sources = [f"{name}_estimate" if perceived else name for name in ("catch", "ssb", "fbar")] + ["status"]
    require(result, ["catch", *sources, "history_ssb", "year"])
    result = with_time_axes(result)
    spans = resolve_windows(result, windows)
    dims = case_dims(result)
    table = _empty_table(result, dims, spans, limits)
    table.attrs["quantities"] = "perceived" if perceived else "true"

    for index in _slabs(result, dims):
        axes = [*dims[len(index) :], "replicate", "year"]
        where = dict(zip(dims, index, strict=False))
        catch, ssb, fbar, status = (_read(result[name].variable, where, axes) for name in sources)
        history = _read(result["history_ssb"].variable, where, [*axes[:-1], "history_year"])
        collapse_ssb = collapse_fraction * np.fmin.reduce(history, axis=-1, keepdims=True)
        with np.errstate(all="ignore"):
            for column, window in enumerate(spans):
                found = _evaluate(window, catch, ssb, fbar, status, runaway_fbar, collapse_ssb)
                for name, (value, se) in found.items():
                    table.variables[name].data[*index, ..., column] = value
                    table.variables[f"{name}_se"].data[*index, ..., column] = se
    return table


def _evaluate(
    window: Window,
    catch: np.ndarray,
    ssb: np.ndarray,
    fbar: np.ndarray,
    status: np.ndarray,
    runaway_fbar: float,
    collapse_ssb: np.ndarray,
) -> dict[str, Estimate]:
    years = np.s_[..., window.years]
    changes = np.s_[..., window.changes]
    f_before, f_after = fbar[..., :-1][changes], fbar[..., 1:][changes]
    flags = status[years].astype(np.uint32)
    return {
        "mean_catch": mean(catch[years]),
        "mean_ssb": mean(ssb[years]),
        "mean_fbar": mean(fbar[years]),
        "catch_rms_change": root_mean_square(catch[..., 1:][changes] - catch[..., :-1][changes]),
        "effort_rms_change": root_mean_square(np.where(f_before > 0, f_after / f_before - 1, np.nan)),
        "runaway_risk": share_ever_positive(fbar[years] - runaway_fbar),
        "collapse_risk": share_ever_positive(collapse_ssb - ssb[years]),
    } | {name: mean(flags & flag.value != 0) for name, flag in FLAGS.items()}


def _slabs(result: xr.Dataset, dims: list[str]) -> Iterator[tuple[int, ...]]:
    """Positions along as many leading dimensions as it takes to make the rest small."""
    sizes = [result.sizes[dim] for dim in dims]
    per_case = result.sizes["replicate"] * result.sizes["year"]
    depth = next((i for i in range(len(dims)) if prod(sizes[i:]) * per_case <= _SLAB), len(dims))
    return np.ndindex(*sizes[:depth])


def _read(variable: xr.Variable, where: dict[str, int], axes: list[str]) -> np.ndarray:
    """One slab, on `axes`. Those that the variable lacks have length 1."""
    return variable.isel(where, missing_dims="ignore").compute().set_dims(axes).values


def _empty_table(
    result: xr.Dataset, dims: list[str], spans: list[Window], limits: dict[str, float]
) -> xr.Dataset:
    years = result["year"].values
    coords = {name: result[name].variable for name in [*dims, *selected(result)]}
    own = {
        "window": xr.Variable("window", [span.name for span in spans], {"long_name": "window of years"}),
        "first_year": xr.Variable("window", years[[span.first - 1 for span in spans]]),
        "last_year": xr.Variable("window", years[[span.last - 1 for span in spans]]),
    }
    shape = [*(result.sizes[dim] for dim in dims), len(spans)]
    variables = {}
    for name, (units, text) in _CRITERIA.items():
        for suffix, prefix in (("", ""), ("_se", "Monte Carlo standard error of the ")):
            attrs = {"units": units, "long_name": prefix + text.format(**limits)}
            variables[name + suffix] = ([*dims, "window"], np.full(shape, np.nan), attrs)
    for name in coords.keys() & (own.keys() | variables.keys()):
        raise InputError(f"The sweep '{name}' has a name that the criteria use. Rename the sweep.")
    about = {"name": result.attrs.get("name", ""), "replicates": result.sizes["replicate"]}
    return xr.Dataset(variables, coords | own, about | limits)
