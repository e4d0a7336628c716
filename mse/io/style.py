"""The look of the figures, set on each one so that matplotlib's global state is left alone."""

import warnings
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from mse.findings import LEFT_OUT
from mse.io.fonts import add_fallback_fonts

# Okabe and Ito's colour-blind-safe palette, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "p", "h")
DASHES = ("-", "--", ":", "-.")

# For any text that holds a user's name, where a dollar sign is only a dollar sign.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


class NotebookFigure(Figure):
    """Notebooks draw a plain Figure only after pyplot has been used; this one draws itself.

    It also finds fonts for its letters, which are known only once it is drawn.
    """

    _has_warned = False

    def draw(self, renderer: RendererBase) -> None:
        if not add_fallback_fonts(self.findobj(Text)) and not self._has_warned:
            self._has_warned = True
            LEFT_OUT.warn(
                "Some letters in the plots are in no installed font, so they are drawn as boxes. "
                "Install a font for that language, or use other names."
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        buffer = BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def new_figure(
    title: str, shape: tuple[int, int], size: tuple[float, float], **share: Any
) -> tuple[Figure, Any]:
    """A figure and its two-dimensional array of axes."""
    figure = NotebookFigure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize=11, **PLAIN)
    grid = figure.subplots(*shape, squeeze=False, **share)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    return figure, grid


def finish(axes: Axes, x: str, y: str) -> None:
    """Label a panel, start it from zero, and write its numbers out in full."""
    axes.set(xlabel=x, ylabel=y)
    top = axes.dataLim.y1
    axes.set_ylim(0, 1.07 * top if top > 0 else 1)
    axes.yaxis.set_major_formatter("{x:,.12g}")
    if x == "Year":
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def colours(count: int) -> list[Any]:
    """`count` colours that can be told apart."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return [tuple(colour) for colour in colormaps["viridis"](np.linspace(0, 0.9, count))]


def compress_y(axes: Axes, linear_ticks: list[float], linear_decades: float) -> None:
    """Make the y axis logarithmic above the last of these ticks. A plain log axis would lose zeros."""
    knee, top = (
        linear_ticks[-1],
        max(shared.dataLim.y1 for shared in axes.get_shared_y_axes().get_siblings(axes)),
    )
    decades = np.log10(top / knee)
    steps = (1, 3, 4, 5, 7) if decades < 0.7 else (1, 2, 5) if decades < 3 else (1,)
    powers = range(int(np.floor(np.log10(knee))), int(np.log10(top)) + 2)
    ticks = [step * 10.0**power for power in powers for step in steps]
    axes.set_yscale("symlog", linthresh=knee, linscale=linear_decades)
    axes.yaxis.set_major_locator(
        FixedLocator([*linear_ticks, *(tick for tick in ticks if tick > 1.01 * knee)])
    )
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel(f"{axes.get_ylabel()}\nlogarithmic above {knee:g}")
    axes.autoscale_view()


def add_legend(figure: Figure, entries: list[tuple[Artist, str]], columns: int) -> None:
    """A legend below the panels."""
    handles = [handle for handle, _ in entries]
    legend = figure.legend(
        handles,
        ["-"] * len(handles),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        handlelength=3,
    )
    # Set afterwards, because matplotlib drops labels that begin with an underscore.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **PLAIN)
