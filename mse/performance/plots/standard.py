"""The standard set of a result's figures."""

import xarray as xr
from matplotlib.figure import Figure

from mse.performance.cases import case_dims, is_numeric
from mse.performance.plots.budget import BUDGET, plot_sampling_budget
from mse.performance.plots.tradeoffs import plot_stability, plot_yield_tradeoff
from mse.performance.plots.trajectories import plot_trajectories


def standard_plots(result: xr.Dataset) -> dict[str, Figure]:
    """The trajectories and, if a sweep is numeric, the trade-offs along `lam` or else the longest sweep."""
    figures = {"trajectories": plot_trajectories(result)}
    sweeps = [dim for dim in case_dims(result) if is_numeric(result, dim) and result.sizes[dim] > 1]
    if sweeps:
        along = max(sweeps, key=lambda dim: (dim == "lam", result.sizes[dim]))
        figures["yield"] = plot_yield_tradeoff(result, along)
        figures["stability"] = plot_stability(result, along)
    if BUDGET in sweeps:
        figures["budget"] = plot_sampling_budget(result)
    return figures
