"""The figure of a sampling design."""

import json

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.io.style import COLOURS, PLAIN, add_legend, new_figure
from mse.io.terminal import show
from mse.sampling.design.result import KIND
from mse.sampling.design.text import design_title
from mse.sampling.results import require_result

_COSTS = {
    "primary_units": ("unit_cost", "primary units"),
    "measured": ("measuring_cost", "measuring"),
    "aged": ("ageing_cost", "ageing"),
}


def plot_sampling_design(design: xr.Dataset) -> Figure:
    """Draw where the money goes, the CV of the catch at each age, and what other budgets would buy.

    Parameters
    ----------
    design
        What `sampling_design` returned, or its file opened with `xarray.load_dataset`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig` method.

    Raises
    ------
    InputError
        If `design` is not a result of `sampling_design`.

    Examples
    --------
    >>> design = mse.sampling_design("bundled:synthetic-cod-key", "mean-f:2-8", budget=5000)
    >>> figure = mse.plot_sampling_design(design)
    >>> figure.axes[1].get_ylabel()
    'CV of the catch (%)'
    """
    require_result(design, KIND)
    figure, grid = new_figure(design_title(design), (1, 3), (13, 4.2))
    spending, ages, budgets = grid[0]
    settings = json.loads(design.attrs["settings"])

    places = np.arange(design.sizes["category"])
    spent = np.zeros(len(places))
    entries: list[tuple[Artist, str]] = []
    for (name, (price, label)), colour in zip(_COSTS.items(), COLOURS, strict=False):
        cost = settings[price] * design[name].values
        entries.append((spending.barh(places, cost, left=spent, color=colour)[0], label))
        spent = spent + cost
    spending.set_yticks(places, [show(name)[:30] for name in design["category"].values], **PLAIN)
    spending.set(xlabel="cost", ylabel="category")

    ages.bar(design["age"].values, 100 * design["cv"].values, color="0.6")
    ages.xaxis.set_major_locator(MaxNLocator(integer=True))
    ages.set(xlabel="age", ylabel="CV of the catch (%)")

    budgets.plot(design["budget"], 100 * design["best_cv"], ".-", color="0.4")
    (chosen,) = budgets.plot(design["cost"], 100 * design["objective_cv"], "o", color="black")
    budgets.set(xlabel="budget", ylabel="least CV of the objective (%)", xlim=(0, None), ylim=(0, None))
    add_legend(figure, [*entries, (chosen, "this design")], 4)
    return figure
