"""What a sampling budget buys: risk, yield and stability against cost."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from mse.errors import InputError, suggest
from mse.io import style
from mse.performance import cases
from mse.performance.criteria.table import criteria
from mse.performance.criteria.windows import ALL

BUDGET = "sampling_budget"
_MAX_CURVES = 7
_MAX_TICKS = 7


def plot_sampling_budget(result: xr.Dataset, *, window: str = ALL, blim: float | None = None) -> Figure:
    """Risk, yield and stability against the cost of sampling, with their Monte Carlo intervals.

    Parameters
    ----------
    result
        A result that sweeps `sampling_budget`, or a selection from one. Each procedure and value of the
        other sweeps gets a curve. If there are more than seven, a selection is drawn.
    window
        One of the scenario's windows of years.
    blim
        The limit SSB in tonnes, in place of the result's. With no Blim, the risk of collapse is drawn.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels: risk, mean yield and yearly change in catch.

    Examples
    --------
    >>> scenario = mse.load_scenario("sampling-budget", {"sweep.sampling_budget": [1200, 5000]})
    >>> result = mse.run(scenario, replicates=8, years=5)
    >>> mse.plot_sampling_budget(result).axes[0].get_ylabel()
    'Risk, Prob3 (%)'
    """
    cases.require(result, ["catch"])
    dims = cases.case_dims(result)
    if BUDGET not in dims:
        raise InputError(f"The result has no sweep of {BUDGET}. List several budgets under [sweep].")
    result, title = cases.thin(result, [dim for dim in dims if dim != BUDGET], _MAX_CURVES, "curves")
    has_blim = blim is not None or ("blim" in result and bool(np.isfinite(result["blim"]).any()))
    risk = "prob3" if has_blim else "collapse_risk"
    table = criteria(result, names=[risk, "mean_catch", "catch_aav"], blim=blim).sortby(BUDGET)
    if window not in (windows := table["window"].values.tolist()):
        raise InputError(f"The result has no window '{window}'. {suggest(str(window), windows)}")
    table = table.sel(window=window)
    scale, unit = cases.mass_unit(table["mean_catch"])
    panels = {
        risk: (100.0, "Risk, Prob3 (%)" if has_blim else "Risk of collapse (%)"),
        "mean_catch": (scale, f"Mean yield ({unit} per year)"),
        "catch_aav": (100.0, "Yearly change in catch (%)"),
    }
    curves = cases.positions(table, [dim for dim in cases.case_dims(result) if dim != BUDGET])
    title += f", {cases.years_of(table)}\nbands are {table.attrs['level']:.0%} Monte Carlo intervals"
    figure, grid = style.new_figure(title, (1, 3), (13, 4.6))
    budgets = table[BUDGET].values
    ticks = budgets[:: -(-len(budgets) // _MAX_TICKS)]
    for axes, (name, (factor, label)) in zip(grid[0], panels.items(), strict=True):
        entries: list[tuple[Artist, str]] = []
        for index, colour, marker in zip(curves, style.COLOURS, style.MARKERS, strict=False):
            y, lower, upper = (factor * table[name + end][index].values for end in ("", "_lower", "_upper"))
            axes.fill_between(budgets, lower, upper, color=colour, alpha=0.15, linewidth=0)
            (line,) = axes.plot(budgets, y, color=colour, marker=marker, markersize=4, linewidth=1.3)
            entries.append((line, cases.describe(cases.case_at(table, index))))
        axes.set(xscale="log", xlabel="Cost of sampling (per year)", ylabel=label)
        axes.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks])
        axes.minorticks_off()
        if name != "mean_catch":
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if len(curves) > 1:
        style.add_legend(figure, entries, min(len(entries), 3))
    return figure
