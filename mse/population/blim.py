"""The candidates for Blim that a history gives, by ICES's types of stock and by the empirical rule."""

from typing import NamedTuple

import numpy as np

from mse.population.pairs import ENOUGH_PAIRS, Pairs

EMPIRICAL = "empirical"
EMPIRICAL_RULE = "the mean of the three lowest SSBs that gave above-median recruitment"
Z95 = 1.645
# A history is flat if its highest SSB is under this many times its lowest.
_CONTRAST = 2.0
# A breakpoint with a smaller share of the years above it is at the top of the data.
_LEAST_ABOVE = 0.2
# Fewer pairs have under eight good year classes, of which the rule would take nearly half.
_FEWEST_FOR_A_GUESS = 15
_LARGE_YEAR_CLASS = 0.95


class Point(NamedTuple):
    """A reference point, or a candidate for one, with its technical basis."""

    value: float
    """NaN if the history gives none."""
    basis: str


def empirical_blim(pairs: Pairs, ssb: np.ndarray) -> float:
    """`ssb` is the whole history's. Where no year class stands out, its lowest values serve."""
    good = pairs.ssb[pairs.recruits > np.median(pairs.recruits)] if len(pairs) else ssb[:0]
    return float(np.sort(good if good.size else ssb)[:3].mean())


def why_unsound(pairs: Pairs, years: np.ndarray, ssb: np.ndarray) -> str:
    """Why the history cannot show where recruitment begins to fail, or else empty text."""
    if (lowest := int(ssb.argmin())) == len(ssb) - 1 or (
        lowest == len(ssb) - 2 >= 3 and ssb[-1] < ssb[-5:-2].min()
    ):
        return f"the lowest SSB is that of {years[lowest]}, at the end, so the stock is still falling"
    if len(pairs) < _FEWEST_FOR_A_GUESS:
        return f"the history has only {len(pairs)} pairs of SSB and recruits"
    if _is_flat(ssb):
        return f"SSB has varied too little: the highest is only {ssb.max() / ssb.min():.1f} times the lowest"
    return ""


def _is_flat(ssb: np.ndarray) -> bool:
    return bool(ssb.max() < _CONTRAST * ssb.min())


def suggested_type(pairs: Pairs, ssb: np.ndarray) -> tuple[str, str]:
    """One of `candidates`, and why. ICES has no test for the type: an expert chooses it from the plot."""
    if len(pairs) < ENOUGH_PAIRS:
        return EMPIRICAL, f"{len(pairs)} pairs are too few to show a type"
    if pairs.has_breakpoint(ssb.min()):
        if np.mean(ssb > pairs.breakpoint) >= _LEAST_ABOVE:
            return "2", "recruitment has been clearly lower at a low SSB"
        return "3", "recruitment rises with SSB over nearly all the history"
    if pairs.are_spasmodic:
        return "1", "a few year classes are far larger than the rest"
    if _is_flat(ssb):
        return "6", "SSB has varied little, with no clear fall in recruitment"
    if pairs.rise_as_ssb_falls:
        return "4", "recruitment has been clearly higher at a low SSB"
    if ssb.argmin() >= len(ssb) - 2:
        return EMPIRICAL, "there is no clear fall in recruitment, but Bloss is from the last years"
    return "5", "there is no clear fall in recruitment at a low SSB"


def candidates(pairs: Pairs, years: np.ndarray, ssb: np.ndarray, sigma: float) -> dict[str, Point]:
    """By the number of the type. `sigma` is the standard error of the last ln SSB."""
    bloss = Point(float(ssb.min()), f"Bloss, the lowest SSB ({years[ssb.argmin()]})")
    as_bpa = Point(bloss.value * np.exp(-Z95 * sigma), f"Bloss as Bpa, x exp(-{Z95} x {sigma:.3g})")
    spasmodic = segmented = Point(np.nan, f"none, as it needs {ENOUGH_PAIRS} pairs")
    if len(pairs) >= ENOUGH_PAIRS:
        large = pairs.ssb[pairs.recruits >= np.quantile(pairs.recruits, _LARGE_YEAR_CLASS)]
        spasmodic = Point(float(large.min()), "the lowest SSB that gave a year class in the top 5%")
        segmented = _breakpoint(pairs)
    few = ", or of as many as there are" if len(pairs) < 6 else ""
    return {
        "1": spasmodic,
        "2": segmented,
        "3": Point(float(ssb.max()), "the highest SSB, which suits a stock whose F has been high"),
        "4": as_bpa,
        "5": bloss,
        "6": as_bpa,
        EMPIRICAL: Point(empirical_blim(pairs, ssb), EMPIRICAL_RULE + few),
    }


def _breakpoint(pairs: Pairs) -> Point:
    best, (resampled, left_out) = pairs.breakpoint, pairs.other_breakpoints()
    if np.isclose(best, [pairs.ssb.min(), pairs.ssb.max()], rtol=0.001).any():
        return Point(best, "the breakpoint, which is at an end of the data, and so no estimate")
    spread = f"CV {resampled.std() / resampled.mean():.2f}"
    ends = f"{left_out.min():,.0f} to {left_out.max():,.0f} t with one year left out"
    return Point(best, f"the breakpoint of a segmented curve ({spread}; {ends})")
