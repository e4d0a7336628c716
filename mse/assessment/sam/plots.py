"""The figures that only a fit of SAM has."""

import textwrap
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.assessment.fit_plots import beside_refits, finish_series, label, panels_by_series
from mse.io.style import COLOURS, add_legend, colours, finish, new_figure

_HISTORY = 15


def summary(fit: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(title, (2, 2), (10, 6.8))
    years = fit["year"].values
    for axes, quantity in zip(grid.flat, ("catch", "recruits", "fbar", "ssb"), strict=True):
        (line,) = axes.plot(years, fit[quantity].values, color=COLOURS[0])
        if quantity == "catch":
            (points,) = axes.plot(years, fit["observed_catch"].values, "x", color="black", markersize=4)
        finish_series(axes, fit, quantity)
    entries = [(line, "estimate"), (axes.collections[0], "95% interval"), (points, "reported catch")]
    add_legend(figure, entries, 3)
    return figure


def f_at_age(fit: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(f"{title}: fishing mortality at age", (2, 1), (9, 7))
    f = fit["fishing_mortality"]
    names = ("F, per year", "Selectivity: F over mean F")
    for axes, table, name in zip(grid.flat, (f, f / fit["fbar"]), names, strict=True):
        for series, colour in zip(table.values.T, colours(fit.sizes["age"]), strict=True):
            axes.plot(fit["year"].values, series, color=colour)
        finish(axes, "Year", name)
    _age_legend(figure, fit)
    return figure


def predictions(fit: xr.Dataset, title: str) -> Figure:
    panels = list(_observed_and_predicted(fit))
    title = f"{title}: observations (points) and predictions (lines)"
    figure = panels_by_series(title, [name for name, *_ in panels], 1 if len(panels) < 3 else 2, 12, 3.6)
    years = fit["year"].values
    for axes, (_, unit, observed, predicted) in zip(figure.axes, panels, strict=True):
        shades = colours(fit.sizes["age"]) if "age" in observed.dims else ["0.3"]
        points, lines = (table.values.reshape(len(years), -1).T for table in (observed, predicted))
        for seen, expected, colour in zip(points, lines, shades, strict=True):
            axes.plot(years, np.where(seen > 0, seen, np.nan), ".", color=colour, markersize=4)
            axes.plot(years, expected, color=colour, linewidth=1)
        axes.set(ylabel=unit, yscale="log" if "age" in observed.dims else "linear")
    _age_legend(figure, fit)
    return figure


def _observed_and_predicted(fit: xr.Dataset) -> Iterator[tuple[str, str, xr.DataArray, xr.DataArray]]:
    """For each fleet, after its name and its unit."""
    yield "Catch", "Catch, thousands", fit["catch_numbers"], fit["predicted_catch"]
    for name in fit["fleet"].values.tolist():
        own = fit.sel(fleet=name)
        effort = own["fleet_effort"] if "fleet_effort" in own and own["fleet_effort"].count() else 1.0
        if own["predicted_index"].count():
            yield name, "Index", own["fleet_catch"] / effort, own["predicted_index"]
        else:
            yield name, "Index without ages", own["fleet_biomass"] / effort, own["predicted_biomass_index"]


def leave_one_out(fit: xr.Dataset, title: str) -> Figure:
    names = [f"without {textwrap.shorten(name, 40, placeholder='...')}" for name in fit["left_out"].values]
    return beside_refits(fit, f"{title}: without each survey", "leave_out", names)


def forecast(fit: xr.Dataset, title: str) -> Figure:
    """No fishing, the base year's F, and the options that the user asked for."""
    has_intervals = "forecast_ssb_lower" in fit
    kind = "forecast, with 95% intervals" if has_intervals else "deterministic forecast"
    figure, grid = new_figure(f"{title}: {kind}", (2, 2), (10, 7))
    years, history = fit["forecast_year"].values, fit.isel(year=slice(-_HISTORY, None))
    names = [
        name for name in fit["option"].values if name in ("no fishing", f"F of {years[0]}") or "=" in name
    ]
    for axes, quantity in zip(grid.flat, ("catch", "recruits", "fbar", "ssb"), strict=True):
        axes.plot(history["year"].values, history[quantity].values, color="black")
        for name, colour in zip(names, colours(len(names)), strict=True):
            path = fit.sel(option=name)
            axes.plot(years, path[f"forecast_{quantity}"].values, ".-", color=colour)
            if has_intervals:
                ends = (path[f"forecast_{quantity}_{end}"].values for end in ("lower", "upper"))
                axes.fill_between(years, *ends, color=colour, alpha=0.15, linewidth=0)
        finish(axes, "Year", label(fit, quantity))
    add_legend(figure, list(zip(grid[0, 0].lines, ["estimated", *names], strict=True)), 5)
    return figure


def _age_legend(figure: Figure, fit: xr.Dataset) -> None:
    ages = fit["age"].values
    lines = (Line2D([], [], color=colour) for colour in colours(len(ages)))
    add_legend(
        figure, [(line, f"age {age}") for line, age in zip(lines, ages, strict=True)], min(len(ages), 8)
    )
