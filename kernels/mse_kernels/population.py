"""One year of a stock: what is caught, what is seen, what survives, and the F that takes a TAC."""

import numpy as np

from mse_kernels.elementary import exp
from mse_kernels.equations import age_one_year, caught_fraction, is_fished_out, mean_survival
from mse_kernels.jit import inline, kernel
from mse_kernels.lanes import Lanes, any_lane, full, maximum, where
from mse_kernels.views import View


@kernel("(a),(a),(a)->(a)")
def catch_at_age(numbers: View, f: View, m: View, catch: View, plus_group: int) -> None:
    """Catch in numbers."""
    for age in range(len(numbers)):
        fished_out = is_fished_out(age, len(numbers), plus_group)
        catch[age] = numbers[age] * caught_fraction(f[age], m[age], fished_out)[0]


@kernel("(a),(a),(a)->(a)")
def survivors(numbers: View, f: View, m: View, following: View, plus_group: int) -> None:
    """Next year's numbers, with 0 at the first age."""
    age_one_year(numbers, f, m, plus_group, following)


@kernel("(a),(a),(a),(w),(w)->(w,a)")
def mean_numbers(numbers: View, f: View, m: View, start: View, end: View, mean: View) -> None:
    """Mean numbers during each window of the year."""
    for window in range(len(start)):
        for age in range(len(numbers)):
            mean[window, age] = numbers[age] * mean_survival(f[age] + m[age], start[window], end[window])


@kernel("(w,a),(f,a),(f),(f,a)->(f,a)")
def fleet_catch(
    mean: View, catchability: View, effort: View, error: View, catch: View, windows: np.ndarray
) -> None:
    """q E times the mean numbers during the fleet's window, times its error."""
    for fleet in range(len(effort)):
        for age in range(len(mean[0])):
            catch[fleet, age] = (
                mean[windows[fleet], age] * catchability[fleet, age] * effort[fleet] * error[fleet, age]
            )


@inline
def spawners(numbers: Lanes, f: Lanes, m: Lanes, f_before: Lanes, m_before: Lanes) -> Lanes:
    """Numbers left at spawning time."""
    return numbers * exp(-(f * f_before + m * m_before))


@kernel("(a),(a),(a),(a),(a),(a)->()")
def spawning_biomass(
    numbers: View, f: View, m: View, mature_weight: View, f_before: View, m_before: View, ssb: View
) -> None:
    """SSB at spawning time; `mature_weight` is stock weight times maturity."""
    total = full(0.0)
    for age in range(len(numbers)):
        total += mature_weight[age] * spawners(numbers[age], f[age], m[age], f_before[age], m_before[age])
    ssb[()] = total


@inline
def yield_and_slope(
    multiplier: Lanes, numbers: View, pattern: View, m: View, weight: View, plus_group: int
) -> tuple[Lanes, Lanes]:
    """Catch in weight at F = multiplier x pattern, and its derivative in the multiplier."""
    total, total_slope = full(0.0), full(0.0)
    for age in range(len(numbers)):
        fished_out = is_fished_out(age, len(numbers), plus_group)
        fraction, slope, _ = caught_fraction(multiplier * pattern[age], m[age], fished_out)
        biomass = numbers[age] * weight[age]
        total += biomass * fraction
        total_slope += biomass * slope * pattern[age]
    return total, total_slope


@kernel("(),(a),(a),(a),(a)->()")
def catch_in_weight(
    multiplier: View, numbers: View, pattern: View, m: View, weight: View, catch: View, plus_group: int
) -> None:
    """Catch in weight at F = multiplier x pattern."""
    catch[()] = yield_and_slope(multiplier[()], numbers, pattern, m, weight, plus_group)[0]


@kernel("(),(),(a),(a),(a),(a)->(),()")
def multiplier_for_catch(
    target: View,
    limit: View,
    numbers: View,
    pattern: View,
    m: View,
    weight: View,
    multiplier: View,
    capped: View,
    plus_group: int,
) -> None:
    """The multiplier of `pattern` that takes `target`, at most `limit`; `capped` is 1 if that falls short.

    Catch is concave in the multiplier, so Newton's method from 0 climbs to the root and never passes it.
    """
    wanted = target[()]
    short = yield_and_slope(limit[()], numbers, pattern, m, weight, plus_group)[0] < wanted
    active = ~short & (wanted > 0.0)
    x = full(0.0)
    for _ in range(200):
        if not any_lane(active):
            break
        catch, slope = yield_and_slope(x, numbers, pattern, m, weight, plus_group)
        step = (wanted - catch) / maximum(slope, 1e-300)
        x = where(active, x + step, x)
        active &= step > 1e-8 * x
    multiplier[()] = where(short | (x > limit[()]), limit[()], x)
    capped[()] = where(short, 1.0, 0.0)
