"""Reference points as a figure and as text."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mse.errors import InputError
from mse.io.style import COLOURS, add_legend, finish, new_figure
from mse.io.terminal import with_and, wrapped
from mse.performance.cases import positions
from mse.search.ices.plots import plot_pairs
from mse.search.ices.text import ices_lines
from mse.search.scan_points import RISK

_ROWS = {
    "Fmsy": ("f_msy", "stochastic_f_msy"),
    "Fmsy lower": (None, "f_msy_lower"),
    "Fmsy upper": (None, "f_msy_upper"),
    "Fp05": (None, "f_p05"),
    "MSY, t": ("msy", "stochastic_msy"),
    "SSB at Fmsy, t": ("ssb_msy", "stochastic_ssb_msy"),
    "Unfished SSB, t": ("ssb_unfished", None),
}


def _cases(points: xr.Dataset) -> list[xr.Dataset]:
    return [points.isel(index) for index in positions(points, list(map(str, points["blim"].dims)))]


def _title(case: xr.Dataset) -> str:
    swept = [f"{name} = {value.item()}" for name, value in case["blim"].coords.items() if name != "rule"]
    return ", ".join([case.attrs["name"], *swept])


def _rule_name(case: xr.Dataset, rule: str) -> str:
    if rule == "constant-f":
        return "constant F"
    if "msy_btrigger" in case:
        return f"Btrigger {_cell(case['msy_btrigger'].item())} t"
    return f"Btrigger {case.attrs['btrigger']:,.12g} t"


def reference_text(points: xr.Dataset) -> str:
    lines = []
    for case in _cases(points):
        columns = {"equilibrium": [_cell(case[name].item()) if name else "" for name, _ in _ROWS.values()]}
        for rule in case["rule"].values.tolist():
            cells = [_cell(case[name].sel(rule=rule).item()) if name else "" for _, name in _ROWS.values()]
            columns[_rule_name(case, rule)] = cells
        table = pd.DataFrame(columns, list(_ROWS)).to_string(col_space=[len(name) + 1 for name in columns])
        lines.append(f"{_title(case)}: Blim {_cell(case['blim'].item())} t")
        lines += [*map(str.rstrip, table.splitlines()), *wrapped(_proxies(case)), ""]
        lines += [*ices_lines(case), ""] if "f_lim" in case else []
    about = points.attrs
    errors = ["f_cv", "f_phi", *(key for key in ("ssb_cv", "ssb_phi") if about.get(key))]
    stated = with_and(f"{key} {about[key]:g}" for key in errors)
    lines.append(
        f"F is {points['fbar'].attrs['long_name']}, per year. Stochastic {about['yield_of']} and SSB are "
        f"medians of the last {about['kept_years']} of {about['years']} years in {about['replicates']:,} "
        f"replicates, "
        f"with {stated}."
    )
    return "\n".join(lines)


def _proxies(case: xr.Dataset) -> str:
    by_share = [f"F{share:g}% {_cell(f)}" for share, f in case["f_spr"].to_series().items()]
    f01, b40 = (_cell(case[name].item()) for name in ("f01", "b40"))
    return f"Proxies, which ignore the curve: F0.1 {f01}, {', '.join(by_share)}, B40% {b40} t."


def _cell(value: float) -> str:
    return "none" if np.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def plot_reference_points(points: xr.Dataset) -> Figure:
    """Long-term landings, SSB and Prob1 against F, with Fmsy, its range and Fp05.

    Parameters
    ----------
    points
        What `mse.reference_points` returns. If it has sweeps, select one value of each.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels: landings, SSB and Prob1.

    Raises
    ------
    InputError
        If `points` is not what `mse.reference_points` returns, or one point of each sweep is not selected.

    Examples
    --------
    >>> points = mse.reference_points("north-sea-cod-ices", replicates=16, years=60, kept_years=20)
    >>> [axes.get_ylabel() for axes in mse.plot_reference_points(points).axes]
    ['Landings, tonnes', 'SSB, tonnes', 'Prob1, %']
    """
    if not isinstance(points, xr.Dataset) or "f_p05" not in points:
        raise InputError("These are not reference points. Pass what mse.reference_points returns.")
    if swept := points["blim"].dims:
        raise InputError(f"The points vary along '{swept[0]}'. Select one value with .sel({swept[0]}=...).")
    figure, grid = new_figure(f"{_title(points)}: long-term reference points", (1, 3), (13, 4.6), sharex=True)
    (landings, ssb, risk), f = grid[0], points["fbar"].values
    entries = []
    for rule, colour in zip(np.atleast_1d(points["rule"].values), COLOURS, strict=False):
        one = points.sel(rule=rule) if "rule" in points.dims else points
        for axes, name in ((landings, "landings"), (ssb, "ssb")):
            low, median, high = one[name].values
            axes.fill_between(f, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(f, median, color=colour)
        (line,) = risk.plot(f, 100 * one["prob1"].values, color=colour)
        f_msy, most, lower, upper, f_p05 = (
            one[name].item()
            for name in ("stochastic_f_msy", "stochastic_msy", "f_msy_lower", "f_msy_upper", "f_p05")
        )
        landings.plot(f_msy, most, "o", color=colour)
        landings.plot(
            [lower, upper], np.interp([lower, upper], f, one["landings"][1]), "|", color=colour, ms=14
        )
        risk.plot(f_p05, 100 * RISK, "s", color=colour)
        found = f"Fmsy {_cell(f_msy)} ({_cell(lower)} to {_cell(upper)}), Fp05 {_cell(f_p05)}"
        entries.append((line, f"{_rule_name(points, rule)}, median and 90% band: {found}"))
    if "f_lim" in points:
        (line,) = risk.plot(f, 100 * points["f_lim_prob1"].values, color=COLOURS[2])
        risk.plot(points["f_lim"].item(), 50, "s", color=COLOURS[2])
        entries.append((line, f"no error and no trigger: Flim {_cell(points['f_lim'].item())}"))
    for axes, name in ((landings, "landings"), (ssb, "ssb")):
        (line,) = axes.plot(f, points[f"equilibrium_{name}"].values, "--", color="0.2", linewidth=1)
    limit = ssb.axhline(points["blim"].item(), color="0.2", linestyle=":", linewidth=1)
    risk.axhline(100 * RISK, color="0.2", linestyle=":", linewidth=1)
    words = points["fbar"].attrs["long_name"]
    for axes, label in zip(
        grid.flat,
        (f"{points.attrs.get('yield_of', 'landings').title()}, tonnes", "SSB, tonnes", "Prob1, %"),
        strict=True,
    ):
        finish(axes, f"Target {words}, per year", label)
    entries += [
        (line, f"equilibrium: Fmsy {_cell(points['f_msy'].item())}"),
        (limit, f"Blim, and {RISK:.0%}"),
    ]
    add_legend(figure, entries, 2)
    return figure


def standard_plots(points: xr.Dataset) -> dict[str, Figure]:
    """The figures of each sweep point, numbered if there are several."""
    figures = {}
    for number, case in enumerate(_cases(points), 1):
        ending = f"-{number}" if points["blim"].size > 1 else ""
        figures[f"reference-points{ending}"] = plot_reference_points(case)
        if "f_lim" in case:
            figures[f"stock-recruitment{ending}"] = plot_pairs(case, _title(case))
    return figures
