"""Retrospective analysis: the assessment refitted with its last years peeled off."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from mse.assessment.data import Data, Estimate
from mse.assessment.variables import ASSESSED
from mse.variables import labelled

# The shortest series that a peel may leave.
MIN_YEARS = 4


def totals(data: Data, estimate: Estimate) -> dict[str, np.ndarray]:
    """SSB, mean F and recruits on (year, replicate), for the years that the estimate covers."""
    numbers, f = estimate.stock_numbers, estimate.fishing_mortality
    return {
        "ssb": data.biology[-len(f) :].ssb_by_year(numbers, f),
        "fbar": data.structure.mean_f(f),
        "recruits": numbers[:, 0],
    }


def retrospective(data: Data, assess: Callable[[Data], Estimate], peels: int) -> xr.Dataset:
    """Each peel's series, and Mohn's rho over the peels that could be tuned."""
    years = len(data.years)
    peels = max(0, min(peels, years - MIN_YEARS))
    series = np.full((3, peels + 1, years), np.nan)
    for peel in range(peels + 1):
        part = data[: years - peel]
        estimate = assess(part)
        found = totals(part, estimate)
        if not estimate.failed[0]:
            span = slice(years - peel - len(estimate), years - peel)
            series[:, peel, span] = np.array(list(found.values()))[..., 0]
    return with_mohns_rho(dict(zip(found, series, strict=True)), data.years)


def mohns_rho(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """`values` are on (quantity, peel, year), from peel 0. Each peel is compared at its place in `ends`.

    A peel that is NaN does not count.
    """
    peels = np.arange(1, len(ends))
    bias = values[:, peels, ends[1:]] / values[:, 0, ends[1:]] - 1
    return xr.DataArray(bias, dims=("quantity", "peel")).mean("peel").values


def with_mohns_rho(series: dict[str, np.ndarray], years: np.ndarray) -> xr.Dataset:
    """Each quantity is on (peel, year), from peel 0."""
    values = np.array(list(series.values()))
    peels = np.arange(values.shape[1])
    variables = {f"retro_{name}": values for name, values in series.items()}
    variables["mohns_rho"] = mohns_rho(values, -1 - peels)
    coords = {"peel": peels, "year": years, "quantity": list(series)}
    return xr.Dataset(labelled(ASSESSED, variables), coords)
