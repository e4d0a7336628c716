"""The pairs of SSB and recruits, with the curves and the candidates for Blim."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from mse.io.style import COLOURS, add_legend, finish, new_figure
from mse.population.stock_recruitment import curve_of
from mse_kernels.recruitment import expected_recruits


def plot_pairs(case: xr.Dataset, title: str) -> Figure:
    figure, grid = new_figure(f"{title}: SSB and recruits", (1, 1), (9, 6))
    axes, pairs = grid[0, 0], case[["pair_ssb", "pair_recruits", "pair_is_fitted"]].dropna("year")
    ssb, recruits = pairs["pair_ssb"].values, pairs["pair_recruits"].values
    axes.plot(ssb, recruits, "o-", color="0.3", markersize=4, linewidth=0.3)
    for year, *place in zip(pairs["year"].values, ssb, recruits, strict=True):
        axes.annotate(f"{year % 100:02d}", place, (3, 3), textcoords="offset points", fontsize=7, color="0.4")
    along = np.linspace(0, 1.05 * max(ssb.max(initial=0), case["msy_btrigger"].item()), 200)
    entries: list[tuple[Artist, str]] = []
    if (others := pairs["pair_is_fitted"].values == 0).any():
        (rings,) = axes.plot(ssb[others], recruits[others], "o", color="0.3", mfc="white", markersize=4)
        entries.append((rings, "not used for the curves"))
    for name, colour in zip(case["curve_share"].dropna("curve")["curve"].values, COLOURS, strict=False):
        a, b, share = (case[f"curve_{part}"].sel(curve=name).item() for part in ("a", "b", "share"))
        median = expected_recruits(along[:, None], curve_of(name.removesuffix("-at-b"), a, b))[:, 0]
        entries.append((axes.plot(along, median, color=colour)[0], f"{name}, {share:.0%} of the replicates"))
    for name, label, dashes in (
        ("blim", "Blim", "-"),
        ("bpa", "Bpa", "--"),
        ("msy_btrigger", "MSY Btrigger", ":"),
    ):
        line = axes.axvline(case[name].item(), color="#b3261e", linestyle=dashes, linewidth=1.2)
        entries.append((line, f"{label}, {case[name].item():,.0f} t"))
    finish(axes, "SSB, tonnes", "Recruits, thousands, marked with their year")
    axes.set_xlim(0, along[-1])
    axes.xaxis.set_major_formatter("{x:,.12g}")
    candidates = case["blim_candidate"].to_series().dropna().sort_values()
    near = candidates.groupby((candidates.diff() > 0.03 * along[-1]).cumsum())  # these share a label
    top = axes.secondary_xaxis("top")
    top.set_xticks(near.mean(), [", ".join(name[0] for name in own.index) for _, own in near], fontsize=8)
    top.set_xlabel("Candidates for Blim, by type (e: empirical)", fontsize=9)
    add_legend(figure, entries, 3)
    return figure
