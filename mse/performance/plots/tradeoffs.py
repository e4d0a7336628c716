"""One criterion against another, as curves along a sweep."""

from math import prod
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.errors import InputError, suggest
from mse.io import style
from mse.performance import cases
from mse.performance.criteria.table import criteria
from mse.performance.criteria.windows import ALL, Windows

MAX_CURVES = 12
_X = "catch_rms_change"
# Effort variability above which a linear axis would crowd the steady rules together.
_WILD_EFFORT = 0.3


def plot_yield_tradeoff(
    result: xr.Dataset, along: str = "lam", *, windows: Windows | None = None, perceived: bool = False
) -> Figure:
    """Mean yield against yield variability, with a panel for each window of years.

    Parameters
    ----------
    result
        A result or a selection from one. Each procedure and value of the other sweeps gets a curve.
        If there are more than twelve, a selection is drawn.
    along
        The sweep that the curves follow.
    windows, perceived
        As for `mse.criteria`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each window.

    Examples
    --------
    >>> scenario = mse.load_scenario("north-sea-cod", {"sweep.lam": [0, 0.5, 1], "errors": "minimal"})
    >>> result = mse.run(scenario, replicates=8, years=6)
    >>> mse.plot_yield_tradeoff(result).axes[0].get_ylabel()
    'Mean yield (kt per year)'
    """
    return _plot(result, along, windows, perceived, "mean_catch")


def plot_stability(
    result: xr.Dataset, along: str = "lam", *, windows: Windows | None = None, perceived: bool = False
) -> Figure:
    """Effort variability against yield variability. The steadiest rules are at the bottom left.

    Parameters
    ----------
    result, along, windows, perceived
        As for `mse.plot_yield_tradeoff`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each window.

    Examples
    --------
    >>> scenario = mse.load_scenario("north-sea-cod", {"sweep.lam": [0, 0.5, 1], "errors": "minimal"})
    >>> result = mse.run(scenario, replicates=8, years=6)
    >>> mse.plot_stability(result).axes[0].get_xlabel()
    'Yield variability (RMS yearly change, kt)'
    """
    return _plot(result, along, windows, perceived, "effort_rms_change")


def _plot(result: xr.Dataset, along: str, windows: Windows | None, perceived: bool, y: str) -> Figure:
    result, title = cases.thin(result, _other_dims(result, along), MAX_CURVES, "curves")
    table = criteria(result, windows, names=["mean_catch", _X, y], perceived=perceived, resamples=0)
    if cases.is_numeric(table, along):
        table = table.sortby(along)
    if table.sizes["window"] > 1:
        table = table.drop_sel(window=ALL)
    curves = _curves(table, _other_dims(result, along))
    labels = [cases.describe(cases.case_at(table, index)) for index, _ in curves]
    ends = [cases.show(table[along].values.item(end)) for end in (0, -1)]

    panels = table.sizes["window"]
    columns = min(panels, 3)
    rows = -(-panels // columns)
    width = max(7.5, 5.5 * columns)
    if perceived:
        title += ", perceived values"
    key = f"{cases.show(along)} from {ends[0]} (open marker) to {ends[1]}; bars are ± 1 standard error"
    title = "\n".join(filter(None, [fill(title, int(10 * width)), key]))
    figure, grid = style.new_figure(title, (rows, columns), (width, 1.4 + 4.4 * rows))

    x_scale, unit = cases.mass_unit(table["mean_catch"])
    y_scale, y_label = (
        (x_scale, f"Mean yield ({unit} per year)")
        if y == "mean_catch"
        else (100.0, "Effort variability (RMS yearly change, %)")
    )
    for position, axes in enumerate(grid.flat[:panels]):
        panel = table.isel(window=position)
        lines = [_draw(axes, panel.isel(index), y, (x_scale, y_scale), look) for index, look in curves]
        axes.set_title(
            f"{cases.show(panel['window'].item())} ({cases.years_of(panel)})", fontsize=10, **style.PLAIN
        )
        axes.set(xlabel=f"Yield variability (RMS yearly change, {unit})", ylabel=y_label)
        axes.margins(0.08)
        drawn = panel[y].values[np.isfinite(panel[_X].values + panel[y].values)]
        if y == "effort_rms_change" and (drawn > _WILD_EFFORT).any():
            style.compress_y(axes, [0, 5, 10, 15, 20], 0.6)
            axes.set_ylim(bottom=max(axes.get_ylim()[0], -2))
        if drawn.size:
            _label_ends(axes, lines, ends)
        else:
            axes.text(0.5, 0.5, "undefined for this result", ha="center", transform=axes.transAxes)
    for axes in grid.flat[panels:]:
        axes.remove()
    if len(curves) > 1:
        entries: list[tuple[Artist, str]] = list(zip(lines, labels, strict=True))
        fitting = max(1, int(13 * width) // (max(map(len, labels)) + 10))
        procedures = table.sizes.get("procedure", 1)
        style.add_legend(figure, entries, min(fitting, procedures if procedures > 1 else len(curves)))
    return figure


def _other_dims(result: xr.Dataset, along: str) -> list[str]:
    cases.require(result, ["catch"])
    dims = cases.case_dims(result)
    if along in dims:
        return [dim for dim in dims if dim != along]
    sweeps = [dim for dim in dims if dim != "procedure"]
    if along in cases.selected(result):
        hint = "One value of it has been selected: select several."
    else:
        hint = suggest(str(along), sweeps) if sweeps else "Add a [sweep] table to the scenario."
    raise InputError(f"The result has no sweep '{along}' to plot along. {hint}")


def _curves(table: xr.Dataset, dims: list[str]) -> list[tuple[dict[str, int], dict[str, Any]]]:
    """Each curve's position and look: dashes and markers by procedure, colours by the other sweeps."""
    coloured = [dim for dim in dims if dim != "procedure"] or dims
    palette = style.colours(prod(table.sizes[dim] for dim in coloured))
    curves = []
    for count, index in enumerate(cases.positions(table, dims)):
        kind = index.get("procedure", count)
        look = {
            "color": palette[count % len(palette)],
            "marker": style.MARKERS[kind % len(style.MARKERS)],
            "linestyle": style.DASHES[index.get("procedure", 0) % len(style.DASHES)],
        }
        curves.append((index, look))
    return curves


def _draw(axes: Axes, curve: xr.Dataset, y: str, scales: tuple[float, float], look: dict[str, Any]) -> Any:
    xs, x_errors = (scales[0] * curve[name].values for name in (_X, f"{_X}_se"))
    ys, y_errors = (scales[1] * curve[name].values for name in (y, f"{y}_se"))
    bars: dict[str, Any] = {"color": look["color"], "linewidth": 0.8, "alpha": 0.5}
    known = np.isfinite(xs + ys + x_errors + y_errors)
    axes.hlines(ys[known], (xs - x_errors)[known], (xs + x_errors)[known], **bars)
    axes.vlines(xs[known], (ys - y_errors)[known], (ys + y_errors)[known], **bars)
    (line,) = axes.plot(xs, ys, linewidth=1.3, markersize=4, label="curve", **look)
    axes.plot(xs[:1], ys[:1], markersize=7, markerfacecolor="white", zorder=3, **look)
    return line


def _label_ends(axes: Axes, lines: list[Any], ends: list[str]) -> None:
    """Write the sweep's value on the clearest side of each end, once where curves end together."""
    axes.get_xlim()  # Settles the limits, which the transform depends on.
    to_panel = axes.transData + axes.transAxes.inverted()
    # Positions are complex numbers, in points on a panel of typical size.
    paths = [to_panel.transform(line.get_xydata()) @ np.array([340, 280j]) for line in lines]
    ink = np.concatenate([*paths, *(np.linspace(path[:-1], path[1:], 20).ravel() for path in paths)])
    ink = ink[np.isfinite(ink)]
    angles = np.pi / 8 + np.arange(8) * np.pi / 4
    for text, end in zip(ends, (0, -1), strict=True):
        offsets = (8 + 2.5 * len(text)) * np.cos(angles) + 11j * np.sin(angles)
        labelled: list[complex] = []
        for line, path in zip(lines, paths, strict=True):
            if not np.isfinite(path[end]) or any(abs(path[end] - other) < 12 for other in labelled):
                continue
            labelled.append(path[end])
            clearance = abs(path[end] + offsets[:, None] - ink).min(axis=1)
            offset = offsets[clearance.argmax()]
            ink = np.append(ink, path[end] + offset)
            axes.annotate(
                text,
                line.get_xydata()[end],
                xytext=(offset.real, offset.imag),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=9,
                fontweight="bold",
                color=line.get_color(),
                **style.PLAIN,
            )
