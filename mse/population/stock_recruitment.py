"""Stock-recruitment curves fitted by maximum likelihood with lognormal errors, and their equilibria.

A curve is an array (3, replicate) of the model's code, a and b. Series are on (year, replicate).
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from mse.population.per_recruit import PerRecruit
from mse_kernels.recruitment import (
    BEVERTON_HOLT,
    CONSTANT,
    RICKER,
    SEGMENTED,
    equilibrium_recruits,
    expected_recruits,
    multiplier_at_msy,
)

Model = Literal["lognormal", "beverton-holt", "ricker", "segmented"]
CODES = {"lognormal": CONSTANT, "beverton-holt": BEVERTON_HOLT, "ricker": RICKER, "segmented": SEGMENTED}

# The search covers this distance from the data, on the log scale. Beyond it the curves do not differ.
_SEARCH_RANGE = 9.0


def curve_of(model: str, a: np.ndarray | float, b: np.ndarray | float) -> np.ndarray:
    return np.array(np.broadcast_arrays(np.array([CODES[model]], float), a, b))


def scaled(curve: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    """The curve that gives `factor` times the recruits at every SSB."""
    model, a, b = curve
    return np.array(np.broadcast_arrays(model, a * factor, b))


def from_steepness(
    model: str, steepness: np.ndarray | float, r0: np.ndarray | float, unfished: np.ndarray
) -> np.ndarray:
    """The curve through the unfished equilibrium that keeps `steepness` of `r0` at a fifth of its SSB."""
    ssb0, h = r0 * unfished, steepness
    if model == "beverton-holt":
        return curve_of(model, 4 * h * r0 / (5 * h - 1), ssb0 * (1 - h) / (5 * h - 1))
    if model == "ricker":
        return curve_of(model, (5 * h) ** 1.25 / unfished, 1.25 * np.log(5 * h) / ssb0)
    return curve_of(model, 5 * h / unfished, ssb0 / (5 * h))


def residuals(curve: np.ndarray, ssb: np.ndarray, recruits: np.ndarray) -> np.ndarray:
    return np.log(recruits / np.maximum(expected_recruits(ssb, curve), 1e-200))


def squares(curve: np.ndarray, ssb: np.ndarray, recruits: np.ndarray) -> np.ndarray:
    return np.square(residuals(curve, ssb, recruits)).sum(axis=0)


def fit_curve(model: str, ssb: np.ndarray, recruits: np.ndarray, b: float | None = None) -> np.ndarray:
    """For a given b, the best ln a is the mean log residual, so only b needs a search."""

    def at(b: np.ndarray | float) -> np.ndarray:
        return curve_of(model, np.exp(residuals(curve_of(model, 1.0, b), ssb, recruits).mean(axis=0)), b)

    if b is not None or model == "lognormal":
        return at(b or 0.0)
    low, high = np.log(ssb.min(axis=0)), np.log(ssb.max(axis=0))
    if model == "beverton-holt":
        low, high = low - _SEARCH_RANGE, high + _SEARCH_RANGE
    elif model == "ricker":
        low, high = -high - _SEARCH_RANGE, np.log(50) - high
    # The segmented curve's likelihood has a kink at every SSB, so its scan is finer.
    points = 150 if model == "segmented" else 30
    return at(np.exp(_minimise(lambda x: squares(at(np.exp(x)), ssb, recruits), low, high, points)))


def fit_r0(
    model: str, steepness: float, unfished: np.ndarray, ssb: np.ndarray, recruits: np.ndarray
) -> np.ndarray:
    def at(log_r0: np.ndarray) -> np.ndarray:
        return from_steepness(model, steepness, np.exp(log_r0), unfished)

    centre = np.log(recruits).mean(axis=0)
    return at(_minimise(lambda x: squares(at(x), ssb, recruits), centre - 3, centre + _SEARCH_RANGE / 2, 60))


def _minimise(
    loss: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, points: int
) -> np.ndarray:
    """Every replicate's minimum at once, in a fixed number of steps: a grid, then steps that halve."""
    step = (high - low) / (points - 1)
    best = low + step * np.argmin([loss(low + step * point) for point in range(points)], axis=0)
    least = loss(best)
    for _ in range(26):
        step = step / 2
        for trial in (np.maximum(best - step, low), np.minimum(best + step, high)):
            value = loss(trial)
            best, least = np.where(value < least, trial, best), np.fmin(value, least)
    return best


class Equilibrium(NamedTuple):
    fbar: np.ndarray
    landings: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray


def equilibrium(stock: PerRecruit, curve: np.ndarray, fbar: np.ndarray) -> Equilibrium:
    per_recruit = stock.spawners_per_recruit(fbar)
    recruits = equilibrium_recruits(per_recruit, curve)
    return Equilibrium(fbar, recruits * stock.yield_per_recruit(fbar), recruits * per_recruit, recruits)


def bisect(
    too_low: Callable[[np.ndarray], np.ndarray], low: float, high: float, steps: int = 45
) -> np.ndarray:
    """Every replicate's value at which `too_low` stops being true, or the nearer end of the range."""
    value = np.array([(low + high) / 2])
    for step in range(2, steps + 2):
        value = value + np.where(too_low(value), 1, -1) * (high - low) / 2**step
    return value


def f_crash(stock: PerRecruit, curve: np.ndarray, highest: float) -> np.ndarray:
    """The mean F at which the stock can no longer replace itself, or `highest` if it still can there."""
    return bisect(lambda fbar: equilibrium_recruits(stock.spawners_per_recruit(fbar), curve) > 0, 0, highest)


def ssb_for_recruits(curve: np.ndarray, share: float, unfished_ssb: float) -> np.ndarray:
    """The SSB that gives this share of unfished recruitment."""
    wanted = share * expected_recruits(np.array([[unfished_ssb]]), curve)[0]
    return bisect(lambda ssb: expected_recruits(ssb[None], curve)[0] < wanted, 0, unfished_ssb)


def msy(stock: PerRecruit, curve: np.ndarray) -> Equilibrium:
    """The equilibrium of highest landings; NaN where there is none."""
    biology = stock.biology
    fishery = (stock.selectivity, biology.natural_mortality, biology.landed_weight)
    return equilibrium(
        stock, curve, multiplier_at_msy(*fishery, *biology.spawning, curve, stock.structure.plus_group)
    )


def is_at_breakpoint(best: Equilibrium, curve: np.ndarray) -> np.ndarray:
    """Where yield per recruit is still rising at the F that crashes the stock, so that SSB there is b."""
    found: np.ndarray = (curve[0] == SEGMENTED) & np.isclose(best.ssb, curve[2], rtol=0.001)
    return found


def msy_or_proxy(stock: PerRecruit, curve: np.ndarray, percent: float) -> Equilibrium:
    """An MSY at the breakpoint gives way to the F that leaves `percent` of the spawners, if that is lower."""
    best = msy(stock, curve)
    if not percent or not (cornered := is_at_breakpoint(best, curve)).any():
        return best
    return equilibrium(
        stock, curve, np.where(cornered, np.fmin(stock.f_at_spr(percent), best.fbar), best.fbar)
    )
