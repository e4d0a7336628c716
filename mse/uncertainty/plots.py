"""The figures of elasticities and of propagated errors."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.io.style import COLOURS, DASHES, add_legend, finish, new_figure
from mse.sampling.results import require_result
from mse.uncertainty.text import OPTION_NAMES, input_names, title_of

_MULTIPLE = "F, as a multiple of Fref"


def plot_elasticities(result: xr.Dataset) -> Figure:
    """Global sensitivities of F, N, Fref and yield per recruit to each kind of input.

    Parameters
    ----------
    result
        What `elasticities` returned, or a saved result opened with `xarray.load_dataset`.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If `result` is not what `mse.elasticities` returns.

    Examples
    --------
    >>> result = mse.elasticities("bundled:example-stock", max_iterations=200)
    >>> [axes.get_title() for axes in mse.plot_elasticities(result).axes]
    ['F, mean over ages', 'N, mean over ages', 'Fref', 'Yield per recruit']
    """
    require_result(result, "elasticities")
    figure, grid = new_figure(f"{title_of(result)}: global sensitivities", (2, 2), (10, 7))
    panels = (
        ("F, mean over ages", "Year", result["fishing_mortality_global"].mean("age")),
        ("N, mean over ages", "Year", result["stock_numbers_global"].mean("age")),
        ("Fref", "Age, years", result["f_reference_global"]),
        ("Yield per recruit", _MULTIPLE, result["yield_per_recruit_global"]),
    )
    for axes, (title, x, table) in zip(grid.flat, panels, strict=True):
        lines = [
            axes.plot(table[table.dims[0]].values, column, dash, color=colour, marker=".")[0]
            for column, dash, colour in zip(table.values.T, DASHES, COLOURS, strict=False)
        ]
        axes.set_title(title, fontsize=10)
        finish(axes, x, "Sum of |elasticity|, % per %")
    grid[1, 0].xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, list(zip(lines, input_names(result), strict=True)), len(lines))
    return figure


def plot_uncertainty(result: xr.Dataset) -> Figure:
    """Intervals of SSB, mean F, yield per recruit and the TACs by each method, and the inputs' shares.

    Parameters
    ----------
    result
        What `propagate` returned, or a saved result opened with `xarray.load_dataset`.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If `result` is not what `mse.propagate` returns.

    Examples
    --------
    >>> result = mse.propagate("bundled:example-stock", by="delta", weight_cv=0.2, max_iterations=200)
    >>> mse.plot_uncertainty(result).axes[3].get_ylabel()
    'TAC for 2026, tonnes'
    """
    require_result(result, "uncertainty")
    level = f"{100 * result.attrs['level']:g}% interval"
    figure, grid = new_figure(f"{title_of(result)}: errors carried to the TAC", (2, 3), (13, 7.5))
    curves = (
        ("ssb", "Year", "SSB, tonnes"),
        ("fbar", "Year", "Mean F, per year"),
        ("yield_per_recruit", _MULTIPLE, "Yield per recruit, kg"),
    )
    (tacs, cvs, shares), methods = grid[1], result["by"].values.tolist()
    width = 0.8 / len(methods)
    entries: list[tuple[Artist, str]] = []
    for number, (by, colour, dash) in enumerate(zip(methods, COLOURS, DASHES[1:], strict=False)):
        one, offset = result.sel(by=by), (number + 0.5) * width - 0.4
        for axes, (name, _, _) in zip(grid[0], curves, strict=True):
            x, bounds = one[one[name].dims[1]].values, one[name].sel(statistic=["lower", "upper"]).values
            line = axes.plot(x, bounds.T, dash, color=colour, marker="_" if x.size == 1 else "")[0]
        entries.append((line, f"{by}, {level}"))
        places, tac = np.arange(result.sizes["option"]) + offset, one["tac"]
        tacs.vlines(places, *tac.sel(statistic=["lower", "upper"]).values, color=colour, linewidth=3)
        tacs.plot(places, tac.sel(statistic="estimate").values, "o", color="0.1", markersize=4)
        cvs.bar(places, 100 * tac.sel(statistic="cv").values, width, color=colour)
        share = one["tac_share"].sel(option="f01").values
        shares.bar(np.arange(share.size) + offset, 100 * share, width, color=colour)
    for axes, (name, x_label, y_label) in zip(grid[0], curves, strict=True):
        best = result[name].isel(by=0).sel(statistic="estimate")
        (line,) = axes.plot(best[best.dims[0]].values, best.values, color="0.1", marker=".")
        finish(axes, x_label, y_label)
    options = [OPTION_NAMES[name] for name in result["option"].values]
    _by_name(tacs, options, "Target F", f"TAC for {int(result['year'][-1]) + 1}, tonnes")
    _by_name(cvs, options, "Target F", "CV of the TAC, %")
    inputs = [name.replace(" ", "\n", 1) for name in input_names(result)]
    _by_name(shares, inputs, "Input", "Share of variance, TAC at F0.1, %")
    add_legend(figure, [(line, "estimate"), *entries], 1 + len(entries))
    return figure


def _by_name(axes: Axes, names: list[str], x: str, y: str) -> None:
    finish(axes, x, y)
    axes.set_xticks(range(len(names)), names)
    axes.set_xlim(-0.6, len(names) - 0.4)
