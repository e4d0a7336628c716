"""Thompson and Bell's yield and spawners per recruit, and the reference points on them."""

import numpy as np

from mse_kernels.elementary import exp, exp_and_complement
from mse_kernels.equations import DYNAMIC, NO_PLUS_GROUP, caught_fraction
from mse_kernels.jit import inline, kernel, routine
from mse_kernels.lanes import Lanes, any_lane, full, maximum, minimum, where
from mse_kernels.population import spawners
from mse_kernels.views import View

# A curve still rising when the most selected age has this F has no maximum.
SEARCH_LIMIT = 10.0


@inline
def apex_of(pattern: View) -> Lanes:
    apex = full(0.0)
    for age in range(len(pattern)):
        apex = maximum(pattern[age], apex)
    return apex


@inline
def yield_curve(
    multiplier: Lanes, pattern: View, m: View, weight: View, plus_group: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Yield per recruit, with its first and second derivatives in the multiplier."""
    value, slope, curve = full(0.0), full(0.0), full(0.0)
    alive, exposure = full(1.0), full(0.0)
    for age in range(len(pattern)):
        selected = pattern[age]
        f = multiplier * selected
        # A dynamic plus group's geometric series sums to F / Z, the catch of a lifetime one.
        whole_life = plus_group != NO_PLUS_GROUP and age == len(pattern) - 1
        h, h_slope, h_curve = caught_fraction(f, m[age], whole_life)
        biomass = alive * weight[age]
        own_slope = selected * h_slope
        value += biomass * h
        slope += biomass * (own_slope - exposure * h)
        curve += biomass * (selected * selected * h_curve + exposure * (exposure * h - 2.0 * own_slope))
        alive *= exp(-(f + m[age]))
        exposure += selected
    return value, slope, curve


@kernel("(),(a),(a),(a)->()")
def yield_per_recruit(
    multiplier: View, pattern: View, m: View, weight: View, result: View, plus_group: int
) -> None:
    """Yield per recruit at F = multiplier x pattern."""
    result[()] = yield_curve(multiplier[()], pattern, m, weight, plus_group)[0]


@kernel("(a),(a),(a)->()")
def multiplier_at_slope(
    pattern: View, m: View, weight: View, multiplier: View, fraction: float, plus_group: int
) -> None:
    """The first multiplier at which the slope falls to `fraction` of that at 0, or NaN if there is none.

    A fraction of 0 gives Fmax, and 0.1 gives F0.1.
    """
    apex = apex_of(pattern)
    x, low, high = full(0.0), full(0.0), full(np.inf)
    _, slope, curve = yield_curve(x, pattern, m, weight, plus_group)
    wanted = fraction * slope
    active = slope > 0.0
    found = full(np.nan)
    for _ in range(200):
        rising = slope > wanted
        low, high = where(rising, x, low), where(rising, high, x)
        active &= low < SEARCH_LIMIT / apex
        # Short strides until the root is bracketed, so that a shallow peak is not stepped over.
        stride = minimum(1.5 * low + 0.1 / apex, SEARCH_LIMIT / apex)
        bracketed = high < np.inf
        newton = x - (slope - wanted) / curve
        inside = (newton >= low) & (newton <= where(bracketed, high, stride))
        following = where(inside, newton, where(bracketed, 0.5 * (low + high), stride))
        done = active & (abs(following - x) <= where(inside, 1e-8, 1e-14) * x)
        found = where(done, following, found)
        active &= ~done
        if not any_lane(active):
            break
        x = where(active, following, x)
        _, slope, curve = yield_curve(x, pattern, m, weight, plus_group)
    multiplier[()] = found


@routine
def spawners_of_one(
    multiplier: Lanes,
    pattern: View,
    m: View,
    mature_weight: View,
    f_before: View,
    m_before: View,
    plus_group: int,
) -> Lanes:
    """The SSB that one recruit gives over its life."""
    total, alive = full(0.0), full(1.0)
    for age in range(len(pattern)):
        f = multiplier * pattern[age]
        survival, dead = exp_and_complement(-(f + m[age]))
        if plus_group == DYNAMIC and age == len(pattern) - 1:
            alive /= dead
        total += mature_weight[age] * spawners(alive, f, m[age], f_before[age], m_before[age])
        alive *= survival
    return total


@kernel("(),(a),(a),(a),(a),(a)->()")
def spawners_per_recruit(
    multiplier: View,
    pattern: View,
    m: View,
    mature_weight: View,
    f_before: View,
    m_before: View,
    result: View,
    plus_group: int,
) -> None:
    """SSB per recruit at F = multiplier x pattern."""
    result[()] = spawners_of_one(multiplier[()], pattern, m, mature_weight, f_before, m_before, plus_group)


@kernel("(a),(a),(a),(a),(a)->()")
def multiplier_at_spawners(
    pattern: View,
    m: View,
    mature_weight: View,
    f_before: View,
    m_before: View,
    multiplier: View,
    fraction: float,
    plus_group: int,
) -> None:
    """The multiplier that leaves `fraction` of the unfished SSB per recruit, or NaN if there is none."""
    low, high = full(0.0), SEARCH_LIMIT / apex_of(pattern)
    wanted = fraction * spawners_of_one(low, pattern, m, mature_weight, f_before, m_before, plus_group)
    reached = spawners_of_one(high, pattern, m, mature_weight, f_before, m_before, plus_group) < wanted
    for _ in range(52):
        middle = 0.5 * (low + high)
        above = spawners_of_one(middle, pattern, m, mature_weight, f_before, m_before, plus_group) > wanted
        low, high = where(above, middle, low), where(above, high, middle)
    multiplier[()] = where(reached & (wanted < np.inf), 0.5 * (low + high), np.nan)
