"""Fishing mortality, catch and spawning stock through time."""

from numbers import Integral
from textwrap import fill

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.errors import InputError
from mse.io import style
from mse.performance import cases

MAX_COLUMNS = 6
_ROWS = {"fbar": "Mean F", "catch": "Catch", "ssb": "SSB"}


def plot_trajectories(result: xr.Dataset, *, replicates: int = 3) -> Figure:
    """Mean F, catch and SSB: the history, then the median, a 90% band and single replicates.

    Parameters
    ----------
    result
        A result or a selection from one, such as `result.sel(errors="plausible", lam=[0, 0.6, 1])`.
        Each procedure at each sweep point gets a column. If there are more than six, a selection
        is drawn.
    replicates
        How many single replicates to draw. They are the first ones, so all columns share their draws.

    Returns
    -------
    matplotlib.figure.Figure
        A row of panels for each of mean F, catch and SSB.

    Examples
    --------
    >>> result = mse.run("north-sea-cod-ices", replicates=8, years=5)
    >>> figure = mse.plot_trajectories(result.sel(procedure="ices"))
    >>> figure.axes[1].get_ylabel()
    'Catch (kt)'
    """
    if not isinstance(replicates, Integral) or replicates < 0:
        raise InputError(f"replicates is {replicates!r}. Give the number of single replicates to draw, or 0.")
    cases.require(result, [*_ROWS, *(f"history_{name}" for name in _ROWS), "year", "history_year"])
    result = cases.with_time_axes(result)
    result, title = cases.thin(result, cases.case_dims(result), MAX_COLUMNS, "cases")
    indices = cases.positions(result, cases.case_dims(result))
    width = max(7.5, 1 + 2.4 * len(indices))
    title = fill(title, int(10 * width))
    figure, grid = style.new_figure(
        title, (len(_ROWS), len(indices)), (width, 7.5), sharex=True, sharey="row"
    )

    entries: dict[str, Artist] = {}
    for row, (name, label) in zip(grid, _ROWS.items(), strict=True):
        scale, unit = (1.0, "per year") if name == "fbar" else cases.mass_unit(result[f"history_{name}"])
        for axes, index in zip(row, indices, strict=True):
            entries |= draw_fan(axes, result.isel(index), name, scale, replicates)
        row[0].set_ylabel(f"{label} ({unit})")
        if name != "catch":
            fit_wide_range(row)
        row[0].set_ylim(bottom=0)
    figure.align_ylabels()
    for column, index in zip(grid.T, indices, strict=True):
        lines = cases.describe(cases.case_at(result, index), "\n").splitlines()
        column[0].set_title("\n".join(fill(line, 28) for line in lines), fontsize=10, **style.PLAIN)
        column[-1].set_xlabel("Year")
        column[-1].xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        column[-1].xaxis.set_major_formatter("{x:.0f}")
    style.add_legend(figure, [(artist, label) for label, artist in entries.items()], len(entries))
    return figure


def fit_wide_range(row: np.ndarray) -> None:
    """Keep a low F readable beside one that runs away, and a depleted stock beside a rebuilt one."""
    lines = [line for axes in row for line in axes.lines if line.get_label() in ("history", "median")]
    lowest = min(np.nanmedian(line.get_ydata()) for line in lines)
    highest = max(axes.dataLim.y1 for axes in row)
    if highest > 15 * lowest > 0:
        knee = 10.0 ** np.floor(np.log10(max(lowest, highest / 100)))
        style.compress_y(row[0], [0, knee], 0.4)


def draw_fan(axes: Axes, case: xr.Dataset, name: str, scale: float, replicates: int) -> dict[str, Artist]:
    """One panel. Returns its legend entries."""
    years = case["year"].values
    values = scale * case[name].transpose("replicate", "year").values
    history = scale * case[f"history_{name}"].transpose(..., "history_year").values
    past = np.median(history.reshape(-1, history.shape[-1]), axis=0)
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    blue, orange = style.COLOURS[:2]
    # A line through a single year would be invisible.
    marker = "o" if years.size == 1 else ""

    drawn = axes.plot(case["history_year"].values, past, color="black", lw=1.5, label="history")
    axes.plot([case["history_year"].values[-1], years[0]], [past[-1], median[0]], color="black", lw=1, ls=":")
    drawn += axes.plot(years, median, color=blue, lw=2, marker=marker, zorder=3, label="median")
    band = axes.fill_between(years, low, high, color=blue, alpha=0.2, lw=4 if marker else 0)
    entries: dict[str, Artist] = {str(line.get_label()): line for line in drawn}
    entries["90% of replicates"] = band
    for series in values[:replicates]:
        (entries["single replicates"],) = axes.plot(
            years, series, color="0.4", lw=0.6, marker=marker, ms=2, label="replicate"
        )
    if name == "fbar" and "f_target" in case:
        targets = case["f_target"].transpose("replicate", "year").values
        known = ~np.isnan(targets).all(axis=0)
        if known.any():
            target = np.nanmedian(targets[:, known], axis=0)
            (entries["median reference F"],) = axes.plot(
                years[known], target, color=orange, lw=1.2, ls="--", marker=marker, zorder=4, label="target"
            )
    return entries
