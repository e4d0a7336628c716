"""The figures of a fit of SPiCT."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.assessment.fit_plots import AT_MSY, finish_series, panels_by_series, retrospective
from mse.assessment.spict.production import growth
from mse.assessment.variables import RATIOS
from mse.io.style import COLOURS, add_legend, finish, new_figure


def summary(fit: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(title, (2, 2), (10, 6.8))
    biomass, fishing, catch, kobe = grid.flat
    for axes, name in zip((biomass, fishing), RATIOS, strict=True):
        axes.plot(fit["year"], fit[name], color=COLOURS[0])
        finish_series(axes, fit, name)
    own = _observations(fit, "catch")
    (line,) = catch.plot(own["observed_time"], own["predicted"], color=COLOURS[0])
    (points,) = catch.plot(own["observed_time"], own["observed"], "x", color="black", markersize=4)
    (advice,) = catch.plot(fit["advice_year"], fit["yearly_advice"], "o", color=COLOURS[1])
    level = catch.axhline(float(fit["msy"]), **AT_MSY)
    finish(catch, "Year", "Catch")
    b, f = (fit[name].values for name in RATIOS)
    kobe.plot(b, f, ".-", color=COLOURS[0], linewidth=1)
    kobe.annotate(str(fit["year"].values[-1]), (b[-1], f[-1]), (4, 4), textcoords="offset points")
    kobe.axhline(1, **AT_MSY)
    kobe.axvline(1, **AT_MSY)
    finish(kobe, *RATIOS.values())
    entries = [(line, "estimate"), (biomass.collections[0], "95% interval"), (points, "reported catch")]
    add_legend(figure, [*entries, (advice, "advice"), (level, "at MSY")], 5)
    return figure


def _observations(fit: xr.Dataset, series: str) -> xr.Dataset:
    return fit.isel(observation=fit["observed_series"].values == series)


def _by_series(fit: xr.Dataset, title: str) -> tuple[Figure, Iterator[tuple[Axes, xr.Dataset]]]:
    names = fit["series"].values.tolist()
    figure = panels_by_series(title, names, 2, 10, 2.8)
    return figure, zip(figure.axes, (_observations(fit, name) for name in names), strict=True)


def predictions(fit: xr.Dataset, title: str) -> Figure:
    figure, panels = _by_series(fit, f"{title}: observations (points) and predictions (lines)")
    for axes, own in panels:
        axes.plot(own["observed_time"], own["observed"], ".", color="black")
        axes.plot(own["observed_time"], own["predicted"], color=COLOURS[0])
        finish(axes, "Year", "")
    return figure


def residuals(fit: xr.Dataset, title: str) -> Figure:
    figure, panels = _by_series(fit, f"{title}: one-step-ahead residuals")
    for axes, own in panels:
        axes.axhspan(-2, 2, color="0.94", zorder=0)
        axes.vlines(own["observed_time"], 0, own["residuals"], color=COLOURS[0])
        axes.plot(own["observed_time"], own["residuals"], ".", color=COLOURS[0])
        axes.set(ylabel="Standardised residual")
    return figure


def peels(fit: xr.Dataset, title: str) -> Figure:
    """The yearly means, which Mohn's rho compares. Fits saved by release 0.2 have only 1 January."""
    if "retro_year" not in fit:
        return retrospective(fit, title)
    means = {str(name): str(name).replace("mean_", "") for name in fit if "mean_" in str(name)}
    shown = (
        fit[[*means, "mohns_rho", "retro_year"]]
        .rename(means)
        .sel(year=slice(None, fit["retro_year"].values[0]))
    )
    figure = retrospective(shown, title)
    for axes in figure.axes:
        axes.set_ylabel(f"{axes.get_ylabel()}, mean of the year")
    return figure


def production(fit: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(f"{title}: production curve", (1, 1), (7, 4.5))
    (axes,), (m, k, n) = grid.flat, fit["parameters"].values[:3]
    b = k + np.log(np.linspace(0.002, 1, 200))
    (curve,) = axes.plot(np.exp(b), np.exp(b) * growth(np, m, k, n, -np.inf)(b), color=COLOURS[0])
    own = _observations(fit, "catch")
    middle = np.interp(own["observed_time"] + 0.5, fit["year"], fit["biomass"])
    (path,) = axes.plot(middle, own["observed"], ".-", color="0.3", linewidth=0.7)
    finish(axes, "Exploitable biomass", "Production and catch, per year")
    add_legend(figure, [(curve, "surplus production"), (path, "reported catch")], 2)
    return figure


KINDS = {
    "summary": (summary, "biomass"),
    "predictions": (predictions, "predicted"),
    "residuals": (residuals, "residuals"),
    "retrospective": (peels, "mohns_rho"),
    "production": (production, "parameters"),
}
