"""Figures of what follows from an assessment: per-recruit curves, recruitment and catch options."""

import textwrap
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from mse.assessment.fit_plots import label
from mse.io.style import COLOURS, MARKERS, PLAIN, add_legend, finish, new_figure

# The most predictors of one year class that are listed.
_PREDICTORS = 12
_Z95 = 1.96


def per_recruit(assessment: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(f"{title}: equilibrium per recruit", (1, 2), (10, 4.5))
    points = assessment.dropna("reference_point", subset=["reference_f"])
    for axes, curve, name in zip(grid.flat, ("yield", "spawners"), ("Landings", "SSB"), strict=True):
        axes.plot(assessment["curve_f"].values, assessment[f"{curve}_per_recruit"].values, color="0.3")
        places = zip(points["reference_f"].values, points[f"reference_{curve}"].values, strict=True)
        for place, colour, marker in zip(places, cycle(COLOURS), cycle(MARKERS)):
            axes.plot(*place, linestyle="", marker=marker, color=colour, markersize=7, alpha=0.85)
        finish(axes, label(assessment, "fbar"), f"{name} per recruit, kg")
    names = [f"{name}: {f:.3f}" for name, f in points["reference_f"].to_series().items()]
    add_legend(figure, list(zip(grid[0, 0].lines[1:], names, strict=True)), 5)
    return figure


def recruitment(assessment: xr.Dataset, title: str) -> Figure:
    # A later year class that no index has seen has only the mean, which the first panel shows.
    seen = assessment["predicted_recruits"].count("predictor")
    rows = seen[seen > 1].to_series().clip(upper=_PREDICTORS)
    heights = [3.0, *(0.6 + 0.22 * rows)]
    figure, grid = new_figure(
        f"{title}: recruitment calibrated on the indices, with 95% intervals",
        (len(heights), 1),
        (9, sum(heights) + 0.8 * len(heights) + 0.5),
        height_ratios=heights,
    )
    axes = grid[0, 0]
    (line,) = axes.plot(assessment["year"].values, assessment["recruits"].values, ".-", color=COLOURS[0])
    mean = assessment["calibrated_recruits"].values
    errors = _interval(mean, assessment["calibrated_recruits_se"].values)
    bars = axes.errorbar(assessment["recruit_year"].values, mean, errors, fmt="s", color=COLOURS[1])
    finish(axes, "Year", label(assessment, "recruits"))
    for axes, year in zip(grid.flat[1:], rows.index, strict=True):
        _predictors(axes, assessment.sel(recruit_year=year))
    add_legend(figure, [(line, "assessed"), (bars.lines[0], "calibrated")], 2)
    return figure


def _predictors(axes: Axes, year_class: xr.Dataset) -> None:
    every = year_class.dropna("predictor", subset=["predicted_recruits"])
    shown = every.sortby("prediction_weight").isel(predictor=slice(-_PREDICTORS, None))
    mean = shown["predicted_recruits"].values
    rows = np.arange(mean.size)
    axes.errorbar(mean, rows, xerr=_interval(mean, shown["prediction_se"].values), fmt="o", color="0.3")
    axes.axvline(float(year_class["calibrated_recruits"]), color=COLOURS[1])
    weights = shown["prediction_weight"].to_series()
    names = [f"{textwrap.fill(name, 45, max_lines=2)} ({weight:.0%})" for name, weight in weights.items()]
    axes.set_yticks(rows, names, fontsize=8, **PLAIN)
    axes.set(xscale="log", xlabel=label(year_class, "recruits"), ylim=(-0.7, mean.size - 0.3))
    decades = np.ptp(np.log10(axes.get_xlim()))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,)))
    axes.xaxis.set_major_formatter("{x:,.12g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    total = every.sizes["predictor"]
    which = f"the {mean.size} heaviest of {total} predictors" if total > mean.size else "each predictor"
    axes.set_title(f"{int(year_class['recruit_year'])}: {which} (weight)", fontsize=9)


def _interval(median: np.ndarray, se: np.ndarray) -> np.ndarray:
    """The distances down and up to the ends of a lognormal's 95% interval."""
    return median * np.abs(np.expm1(np.outer([-_Z95, _Z95], se)))


def catch_options(assessment: xr.Dataset, title: str) -> Figure:
    year, count = int(assessment.attrs["tac_year"]), assessment.sizes["option"]
    figure, grid = new_figure(
        f"{title}: catch options for {year}", (1, 2), (11, 2 + 0.3 * count), sharey=True
    )
    (left, right), rows = grid[0], np.arange(count)
    catch, landings = (assessment[name].values for name in ("option_catch", "option_landings"))
    entries: list[tuple[Artist, str]] = [(left.barh(rows, catch, color=COLOURS[5])[0], "catch")]
    if not np.allclose(catch, landings):
        entries.append((left.barh(rows, landings, 0.4, color=COLOURS[0])[0], "landings"))
    right.barh(rows, assessment["option_ssb_after"].values, color=COLOURS[2])
    latest = assessment[["catch", "ssb"]].dropna("year").isel(year=-1)
    for axes, quantity, name, when in ((left, "catch", "Catch", year), (right, "ssb", "SSB", year + 1)):
        last = axes.axvline(float(latest[quantity]), color="black", linestyle="--", linewidth=1)
        if f"forecast_{quantity}_lower" in assessment:
            ends = (
                assessment[f"forecast_{quantity}_{end}"].sel(forecast_year=when) for end in ("lower", "upper")
            )
            interval = axes.hlines(rows, *ends, color="0.2", linewidth=1)
            if axes is right:
                entries.append((interval, "95% interval"))
        axes.set_xlabel(f"{name} in {when}, tonnes")
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.set_major_formatter("{x:,.12g}")
    left.set_yticks(rows, [f"{name} ({f:.3f})" for name, f in assessment["option_f"].to_series().items()])
    left.set(ylabel="Option (mean F, per year)", ylim=(count - 0.4, -0.6))
    add_legend(figure, [*entries, (last, f"in {int(latest['year'])}")], 4)
    return figure
