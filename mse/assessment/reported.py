"""The figures in a stock's files with which an assessment or a true history can be compared."""

import numpy as np
import xarray as xr

from mse.assessment.data import Data
from mse.stock.variables import OWNERS_SUMMARY

IF_FITTED = 1.25
"""The factor by which our own fit may differ from the owners' SSB and F."""


def wrongly_unfished(stock: xr.Dataset) -> np.ndarray:
    """Ages with a catch but never an F. An assessment may leave only its first and last ages unfished."""
    f = stock["fishing_mortality"]
    caught = stock.get("catch_numbers", 0 * f).where(f >= 0)
    fished, has_catch = ((table > 0).any("year").values for table in (f, caught))
    between = np.maximum.accumulate(fished) & np.maximum.accumulate(fished[::-1])[::-1]
    return stock["age"].values[between & has_catch & ~fished]


def reported_figures(stock: xr.Dataset, data: Data, is_the_history: bool) -> dict[str, np.ndarray]:
    """By year of `data`. The files' N and F stand in for a summary, unless they are the history itself."""
    at = np.searchsorted(stock["year"].values, data.years)
    names = (*OWNERS_SUMMARY, "reported_catch", "reported_landings")
    found = {name: stock[name].values[at] for name in names if name in stock and stock[name].count()}
    if is_the_history or "stock_numbers" not in stock or "fishing_mortality" not in stock:
        return found
    if wrongly_unfished(stock).size:  # not fit to be the history, so not fit to judge it
        return found
    numbers, f = (stock[name].values[at][..., None] for name in ("stock_numbers", "fishing_mortality"))
    # A gap at an age that does not spawn, or in F that comes after spawning, has no bearing on SSB.
    mature = data.biology.maturity > 0
    ssb = data.biology.ssb_by_year(
        np.where(mature, numbers, 0), np.where(mature & (data.biology.f_before_spawning > 0), f, 0)
    )
    supplied = (ssb, numbers[:, 0], data.structure.mean_f(f))
    return {name: values[:, 0] for name, values in zip(OWNERS_SUMMARY, supplied, strict=True)} | found


def typical_ratio(found: np.ndarray, expected: np.ndarray) -> float:
    """The median over the years in which both are above 0. NaN if there are none."""
    both = (found > 0) & (expected > 0)
    return float(np.median(found[both] / expected[both])) if both.any() else np.nan


def is_beyond(ratio: float, factor: float) -> bool:
    return ratio > factor or ratio < 1 / factor


def times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2f}" if ratio >= 0.095 else f"{ratio:.2g}"


def departures(series: dict[str, tuple[np.ndarray, np.ndarray]], factor: float) -> list[str]:
    """In words, each of our series that is beyond this factor from the owners', which is second."""
    parts = []
    for name, (ours, theirs) in series.items():
        # A VPA's early years hardly depend on its settings, so the last years are judged on their own too.
        for years, when in ((slice(None), "typically"), (slice(-5, None), "in its last five years")):
            if is_beyond(ratio := typical_ratio(ours[years], theirs[years]), factor):
                parts.append(f"{name} is {when} {times(ratio)} times the owners'")
                break
    return parts
