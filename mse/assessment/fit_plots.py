"""Figures of an assessment's history and of how well it fits."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mse.assessment.variables import RATIOS
from mse.io.style import COLOURS, PLAIN, add_legend, colours, finish, new_figure

AT_MSY: dict[str, Any] = {"color": "0.4", "linestyle": "--", "linewidth": 1}
_LABELS = {"catch": "Catch, tonnes", "ssb": "SSB, tonnes"} | RATIOS
# The area of a residual's circle, in square points per unit of log.
_AREA = 60.0
_RETROSPECTIVE_YEARS = 20
_NO_AGES = " (no ages)"


def label(assessment: xr.Dataset, quantity: str) -> str:
    """An axis label with its unit."""
    if quantity == "fbar":
        ages = f"{assessment.attrs['first_fbar_age']}-{assessment.attrs['last_fbar_age']}"
        return f"Mean F at ages {ages}, per year"
    if quantity == "recruits":
        return f"Recruits at age {assessment['age'].values[0]}, thousands"
    return _LABELS[quantity]


def finish_series(axes: Axes, assessment: xr.Dataset, quantity: str, colour: str = COLOURS[0]) -> None:
    """Finish a panel of one quantity by year. It gets the 95% interval, if the assessment has one."""
    if quantity in RATIOS:
        axes.axhline(1, **AT_MSY)
    # An interval that is nearly endless must not flatten the estimates.
    top = 4 * axes.dataLim.y1
    if f"{quantity}_lower" in assessment:
        lower, upper = (assessment[f"{quantity}_{end}"].clip(max=top) for end in ("lower", "upper"))
        axes.fill_between(assessment["year"], lower, upper, color=colour, alpha=0.2, linewidth=0)
    finish(axes, "Year", label(assessment, quantity))
    if axes.get_ylim()[1] > top > 0:
        axes.set_ylim(top=top)


def summary(assessment: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(title, (2, 2), (10, 6.5))
    for axes, quantity in zip(grid.flat, ("catch", "recruits", "fbar", "ssb"), strict=True):
        draw = axes.bar if quantity in ("catch", "recruits") else axes.plot
        draw(assessment["year"].values, assessment[quantity].values, color=COLOURS[0])
        finish(axes, "Year", label(assessment, quantity))
    return figure


def panels_by_series(title: str, names: list[str], columns: int, width: float, height: float) -> Figure:
    """A figure with one panel for each name, with the years along it. `height` is that of a row."""
    rows = -(-len(names) // columns)
    figure, grid = new_figure(title, (rows, columns), (width, 1 + rows * height))
    for axes in grid.flat[len(names) :]:
        axes.remove()
    for axes, name in zip(figure.axes, names, strict=True):
        axes.set_title(textwrap.fill(name, 50, max_lines=2), fontsize=9, **PLAIN)
        axes.set_xlabel("Year")
        axes.xaxis.set_major_locator(_whole_numbers())
    return figure


def _whole_numbers() -> MaxNLocator:
    return MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _residual_panels(assessment: xr.Dataset) -> list[tuple[str, xr.DataArray]]:
    """Each fleet's name and its residuals. SAM's first year is left out: no earlier data predict it."""
    panels = [(str(table["fleet"].item()), table) for table in assessment["residuals"]]
    if "catch_residuals" in assessment:
        no_ages = [
            (f"{t['fleet'].item()}{_NO_AGES}", t.expand_dims(age=[0]))
            for t in assessment["biomass_residuals"]
        ]
        every = [("Catch", assessment["catch_residuals"]), *panels, *no_ages]
        panels = [(name, table.isel(year=slice(1, None))) for name, table in every]
    return [(name, table) for name, table in panels if table.count()]


def residuals(assessment: xr.Dataset, title: str) -> Figure:
    panels = _residual_panels(assessment)
    kind, unit = ("one-step-ahead", 3.0) if "catch_residuals" in assessment else ("log catchability", 1.0)
    columns = 1 if len(panels) < 3 else 2 if len(panels) < 7 else 3
    height = 1.2 + 0.16 * np.clip(max((table.count("year") > 0).sum().item() for _, table in panels), 6, 20)
    names = [name for name, _ in panels]
    figure = panels_by_series(f"{title}: {kind} residuals", names, columns, max(8.0, 4.6 * columns), height)
    for axes, (fleet, table) in zip(figure.axes, panels, strict=True):
        points = table.to_series().dropna() / unit
        year, age = (points.index.get_level_values(dim) for dim in ("year", "age"))
        colour = np.where(points > 0, COLOURS[0], "white")
        edge = np.where(points > 0, COLOURS[0], COLOURS[1]).tolist()
        axes.scatter(year, age, _AREA * points.abs(), facecolors=colour, edgecolors=edge, alpha=0.75)
        axes.set(ylabel="Age, years", ylim=(age.min() - 0.7, age.max() + 0.7))
        axes.yaxis.set_major_locator(_whole_numbers())
        if fleet.endswith(_NO_AGES):
            axes.set(ylabel="", yticks=[])
    add_legend(figure, [(_circle(size), f"{size * unit:+g}") for size in (-1, -0.25, 0.25, 1)], 4)
    return figure


def _circle(residual: float) -> Line2D:
    colour, face = (COLOURS[0], COLOURS[0]) if residual > 0 else (COLOURS[1], "none")
    size = (_AREA * abs(residual)) ** 0.5
    return Line2D([], [], linestyle="", marker="o", markersize=size, color=colour, markerfacecolor=face)


def beside_refits(assessment: xr.Dataset, title: str, prefix: str, names: list[str]) -> Figure:
    """The fit to all data in black, and fits to less data. Their variables begin with `prefix`."""
    years, quantities = assessment["year"].values, assessment["quantity"].values
    if f"{quantities[0]}_lower" in assessment:
        title += ", and the 95% interval with all data"
    figure, grid = new_figure(title, (len(quantities), 1), (8, 3 * len(quantities)))
    for axes, quantity in zip(grid.flat, quantities, strict=True):
        axes.plot(years, assessment[quantity].values, color="black", zorder=3)
        for series, colour in zip(
            assessment[f"{prefix}_{quantity}"].values, colours(len(names)), strict=True
        ):
            last = np.flatnonzero(np.isfinite(series))[-1:].tolist()
            axes.plot(years, series, "o-", color=colour, markevery=last, markersize=4)
        finish_series(axes, assessment, quantity, "0.4")
    faults = assessment.get(f"{prefix}_faults", [""] * len(names))
    names = [f"{name} (has a fault)" if fault else name for name, fault in zip(names, faults, strict=True)]
    entries = list(zip(grid[0, 0].lines, ["all data", *names], strict=False))
    add_legend(figure, entries, 2 if any(len(name) > 10 for name in names) else 6)
    return figure


def retrospective(assessment: xr.Dataset, title: str) -> Figure:
    shown = _RETROSPECTIVE_YEARS + assessment.sizes["peel"]
    recent = assessment.isel(year=slice(-shown, None), peel=slice(1, None))
    ends = [f"to {year}" for year in recent.get("retro_year", recent["year"][-1] - recent["peel"]).values]
    figure = beside_refits(recent, f"{title}: retrospective analysis", "retro", ends)
    for axes, rho in zip(figure.axes, assessment["mohns_rho"].values, strict=True):
        axes.set_title(f"Mohn's rho {rho:+.3f}" if np.isfinite(rho) else "No peels", fontsize=9, loc="right")
    return figure
