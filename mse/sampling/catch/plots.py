"""The figure of a sampled catch at age."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.io.style import COLOURS, add_legend, new_figure
from mse.sampling.catch.result import KIND
from mse.sampling.catch.text import age_labels, interval_name, stage_shares
from mse.sampling.delta import Estimate
from mse.sampling.results import require_result


def plot_catch_at_age(estimate: xr.Dataset) -> Figure:
    """Draw the catch at age, its CV split by stage of sampling, and the correlations between ages.

    Parameters
    ----------
    estimate
        What `catch_at_age` returned, or its file opened with `xarray.load_dataset`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig` method.

    Raises
    ------
    InputError
        If `estimate` is not a result of `catch_at_age`.

    Examples
    --------
    >>> estimate = mse.catch_at_age("bundled:synthetic-cod-sample", {"stratum": "quarter+category"})
    >>> figure = mse.plot_catch_at_age(estimate)
    >>> figure.axes[0].get_ylabel()
    'catch (fish)'
    """
    require_result(estimate, KIND)
    title = f"{estimate.attrs['name']}, {estimate.attrs['route']} route"
    if estimate["single_units"].any():
        title += " (single units leave some variance out)"
    figure, spread, entries = catch_figure(estimate, title, "catch_numbers", "catch (fish)")
    places = np.arange(estimate.sizes["age"])
    heights = np.nan_to_num(100 * estimate["cv"].values * stage_shares(estimate))
    for stage, height, top, colour in zip(
        estimate["stage"].values, heights, heights.cumsum(axis=0), COLOURS, strict=False
    ):
        entries.append((spread.bar(places, height, bottom=top - height, color=colour)[0], f"{stage} term"))
    spread.set_ylabel("CV (%), split as the variance is")
    add_legend(figure, entries, len(entries))
    return figure


def catch_figure(
    estimate: xr.Dataset, title: str, name: str, label: str
) -> tuple[Figure, Axes, list[tuple[Artist, str]]]:
    """Three panels by age: the variable `name` with its errors, one for the caller, and the correlations.

    Returns the figure, its middle panel, and the legend's first entry.
    """
    figure, grid = new_figure(title, (1, 3), (13, 4.2))
    numbers, middle, pairs = grid[0]
    catch, labels = Estimate(estimate[name].values, estimate["covariance"].values), age_labels(estimate)
    places = np.arange(len(labels))

    if "interval" in estimate:
        low, high = estimate["interval"].values
        meaning = interval_name(estimate)
    else:
        low, high = np.maximum(catch.value - catch.sd, 0), catch.value + catch.sd
        meaning = "one standard error"
    numbers.bar(places, catch.value, color="0.75")
    entries = [(numbers.vlines(places, low, high, color="black"), meaning)]
    numbers.set_ylabel(label)

    sd = np.where(catch.sd > 0, catch.sd, np.nan)
    image = pairs.imshow(catch.covariance / np.outer(sd, sd), cmap="RdBu_r", vmin=-1, vmax=1, origin="lower")
    figure.colorbar(image, ax=pairs, label="correlation")
    pairs.grid(False)
    ticks = slice((len(places) - 1) % (step := -(-len(places) // 16)), None, step)
    pairs.set_yticks(places[ticks], labels[ticks])
    pairs.set_ylabel("age")
    for axes in grid[0]:
        axes.set_xticks(places[ticks], labels[ticks])
        axes.set_xlabel("age")
    return figure, middle, entries
