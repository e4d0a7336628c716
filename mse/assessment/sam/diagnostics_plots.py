"""Figures of SAM's fits without each survey, and of its forecast."""

import textwrap

import xarray as xr
from matplotlib.figure import Figure

from mse.assessment.fit_plots import label
from mse.io.style import add_legend, colours, finish, new_figure

_HISTORY = 15


def leave_one_out(fit: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(f"{title}: without each survey, and the 95% interval with all", (3, 1), (8, 9))
    years, names = fit["year"].values, fit["left_out"].values
    for axes, quantity in zip(grid.flat, ("ssb", "fbar", "recruits"), strict=True):
        axes.fill_between(years, fit[f"{quantity}_lower"], fit[f"{quantity}_upper"], color="0.88")
        axes.plot(years, fit[quantity].values, color="black", zorder=3)
        for series, colour in zip(fit[f"leave_out_{quantity}"].values, colours(len(names)), strict=True):
            axes.plot(years, series, color=colour)
        finish(axes, "Year", label(fit, quantity))
    entries = [
        f"without {textwrap.shorten(name, 40, placeholder='...')}{' (has a fault)' if fault else ''}"
        for name, fault in zip(names, fit["leave_out_faults"].values, strict=True)
    ]
    add_legend(figure, list(zip(grid[0, 0].lines, ["all data", *entries], strict=True)), 2)
    return figure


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
