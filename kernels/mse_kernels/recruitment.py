"""Stock-recruitment curves, their equilibria, and the F of maximum sustainable yield."""

import math

import numpy as np

from mse_kernels.elementary import exp, log
from mse_kernels.jit import inline, kernel, routine
from mse_kernels.lanes import Lanes, full, maximum, minimum, where
from mse_kernels.per_recruit import SEARCH_LIMIT, apex_of, spawners_of_one, yield_curve
from mse_kernels.views import View

# A `curve` holds these for each replicate, so that replicates may follow different models.
MODEL, A, B = range(3)
CONSTANT, BEVERTON_HOLT, RICKER, SEGMENTED = range(4)

_GRID, _STRIDE = 60, 1.2
_GOLDEN = (3 - math.sqrt(5)) / 2


@inline
def _by_model(curve: View, constant: Lanes, beverton_holt: Lanes, ricker: Lanes, segmented: Lanes) -> Lanes:
    model = curve[MODEL]
    domed_or_bent = where(model == RICKER, ricker, segmented)
    return where(model == CONSTANT, constant, where(model == BEVERTON_HOLT, beverton_holt, domed_or_bent))


@inline
def recruits_from(ssb: Lanes, curve: View) -> Lanes:
    """a; a S / (b + S); a S exp(-b S); or a min(S, b)."""
    b = curve[B]
    return curve[A] * _by_model(
        curve, full(1.0), ssb / maximum(b + ssb, 1e-300), ssb * exp(-b * ssb), minimum(ssb, b)
    )


@kernel("(y),(3)->(y)")
def expected_recruits(ssb: View, curve: View, recruits: View) -> None:
    for year in range(len(ssb)):
        recruits[year] = recruits_from(ssb[year], curve)


@inline
def _replacing_recruits(per_recruit: Lanes, curve: View) -> Lanes:
    """The recruits that replace themselves at this SSB per recruit; 0 if the stock dies out."""
    a, b = curve[A], curve[B]
    ricker = log(maximum(a * per_recruit, 1.0)) / (b * per_recruit)
    return maximum(
        _by_model(curve, a, a - b / per_recruit, ricker, where(a * per_recruit >= 1.0, a * b, 0.0)), 0.0
    )


@kernel("(),(3)->()")
def equilibrium_recruits(per_recruit: View, curve: View, recruits: View) -> None:
    recruits[()] = _replacing_recruits(per_recruit[()], curve)


@routine
def _sustained_yield(x: Lanes, stock: tuple[View, ...], curve: View, plus_group: int) -> Lanes:
    pattern, m, weight, mature_weight, f_before, m_before = stock
    per_recruit = spawners_of_one(x, pattern, m, mature_weight, f_before, m_before, plus_group)
    return yield_curve(x, pattern, m, weight, plus_group)[0] * _replacing_recruits(per_recruit, curve)


@kernel("(a),(a),(a),(a),(a),(a),(3)->()")
def multiplier_at_msy(
    pattern: View,
    m: View,
    weight: View,
    mature_weight: View,
    f_before: View,
    m_before: View,
    curve: View,
    multiplier: View,
    plus_group: int,
) -> None:
    """The multiplier of highest equilibrium yield, or NaN if yield rises throughout or is always 0.

    A scan, then golden section: a segmented curve's yield may peak at the edge of a cliff.
    """
    stock = (pattern, m, weight, mature_weight, f_before, m_before)
    x = limit = SEARCH_LIMIT / apex_of(pattern)
    best, most = x, full(0.0)
    for _ in range(_GRID):
        value = _sustained_yield(x, stock, curve, plus_group)
        best, most = where(value > most, x, best), where(value > most, value, most)
        x *= 1.0 / _STRIDE
    exists = best < limit
    low, high = best * (1.0 / _STRIDE), best * _STRIDE
    for _ in range(45):
        upwards = high - best > best - low
        x = best + _GOLDEN * (where(upwards, high, low) - best)
        value = _sustained_yield(x, stock, curve, plus_group)
        better = value > most
        dropped = where(better, best, x)
        best, most = where(better, x, best), where(better, value, most)
        low, high = where(dropped < best, dropped, low), where(dropped > best, dropped, high)
    multiplier[()] = where(exists, best, np.nan)
