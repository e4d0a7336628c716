"""The figures of a ratio estimate and of a half-year cohort analysis."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from mse.io.style import COLOURS, add_legend, new_figure
from mse.sampling.catch.plots import catch_figure
from mse.sampling.ratio import half_year_cohorts, result
from mse.sampling.ratio.text import cohorts_title, ratio_title
from mse.sampling.results import require_result


def plot_ratio_estimate(estimate: xr.Dataset) -> Figure:
    """Draw the corrected catch at age, its CV and relative bias, and the correlations between ages.

    Parameters
    ----------
    estimate
        What `ratio_estimate` returned, or its file opened with `xarray.load_dataset`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig` method.

    Raises
    ------
    InputError
        If `estimate` is not a result of `ratio_estimate`.

    Examples
    --------
    >>> sample, growth = "bundled:scallop/synthetic-sample.csv", (262.841, 0.453, -0.726)
    >>> estimate = mse.ratio_estimate(sample, growth=growth, weight_unit="g", landings_unit="t")
    >>> figure = mse.plot_ratio_estimate(estimate)
    >>> figure.axes[0].get_ylabel()
    'corrected catch (numbers)'
    """
    require_result(estimate, result.KIND)
    title = ratio_title(estimate)
    if estimate["single_units"].any() or not estimate["sampled_units"].all():
        title += " (strata with one unit or none leave some variance out)"
    figure, errors, entries = catch_figure(estimate, title, "corrected", "corrected catch (numbers)")
    places = np.arange(estimate.sizes["age"])
    relative_bias = estimate["bias"] / estimate["catch_numbers"].where(estimate["catch_numbers"] > 0)
    entries += [
        (errors.bar(places, 100 * estimate["cv"].values, color=COLOURS[0])[0], "CV"),
        (errors.plot(places, 100 * relative_bias.values, "o", color=COLOURS[1])[0], "bias"),
    ]
    errors.set_ylabel("% of the catch")
    add_legend(figure, entries, len(entries))
    return figure


def plot_half_year_cohorts(cohorts: xr.Dataset) -> Figure:
    """Draw the reported and unreported removals, and N and F with their standard errors.

    Parameters
    ----------
    cohorts
        What `half_year_cohorts` returned, or its file opened with `xarray.load_dataset`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig` method.

    Raises
    ------
    InputError
        If `cohorts` is not a result of `half_year_cohorts`.

    Examples
    --------
    >>> sample, growth = "bundled:scallop/synthetic-sample.csv", (262.841, 0.453, -0.726)
    >>> estimate = mse.ratio_estimate(sample, growth=growth, weight_unit="g", landings_unit="t")
    >>> cohorts = mse.half_year_cohorts(estimate, m=0.2, terminal_f=0.7, raising=1.25)
    >>> figure = mse.plot_half_year_cohorts(cohorts)
    >>> figure.axes[2].get_ylabel()
    'F (per year)'
    """
    require_result(cohorts, half_year_cohorts.KIND)
    figure, grid = new_figure(cohorts_title(cohorts), (1, 3), (13, 4.2))
    ages, reported = cohorts["age"].values, cohorts["catch_numbers"].values
    removed = grid[0, 0]
    entries: list[tuple[Artist, str]] = [
        (removed.bar(ages, reported, 0.4, color=COLOURS[0])[0], "reported"),
        (removed.bar(ages, cohorts["unreported"].values, 0.4, reported, color=COLOURS[1])[0], "unreported"),
    ]
    removed.set_ylabel("removals (numbers)")
    for axes, name, label in zip(grid[0, 1:], "nf", ("N (numbers)", "F (per year)"), strict=True):
        value, sd = cohorts[name].values, cohorts[f"{name}_sd"].values
        axes.bar(ages, value, 0.4, color="0.75")
        spread = axes.vlines(ages, np.maximum(value - sd, 0), value + sd, "black")
        axes.set_ylabel(label)
    for axes in grid[0]:
        axes.set_xlabel("age at the start of the half-year")
    add_legend(figure, [*entries, (spread, "one standard error")], 3)
    return figure
