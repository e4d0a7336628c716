"""The survival and catch equations, forwards and backwards, for one age and year."""

import math

from mse_kernels.elementary import exp, exp_and_complement, expm1_small, log1p_positive, log_positive
from mse_kernels.jit import inline, routine
from mse_kernels.lanes import Lanes, Mask, any_lane, full, maximum, minimum, where
from mse_kernels.views import View

# Plus-group conventions.
DYNAMIC, LIFETIME, NO_PLUS_GROUP = 0, 1, 2

# Stands in for Z = 0, where F / Z is undefined.
MIN_Z = 1e-30

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)
_SINH = tuple(b / (2 * n * math.factorial(2 * n)) for n, b in enumerate(_BERNOULLI, 1))


@inline
def is_fished_out(age: int, ages: int, plus_group: int) -> bool:
    """Whether this is a `lifetime` plus group, which is caught or dies in a single step."""
    return plus_group == LIFETIME and age == ages - 1


@inline
def caught_fraction(f: Lanes, m: Lanes, fished_out: bool) -> tuple[Lanes, Lanes, Lanes]:
    """C / N by Baranov's equation, with its first and second derivatives in F."""
    per_z = 1.0 / maximum(f + m, MIN_Z)
    share = f * per_z
    share_slope = m * per_z * per_z
    share_curve = -2.0 * share_slope * per_z
    if fished_out:
        return share, share_slope, share_curve
    survival, dead = exp_and_complement(-(f + m))
    slope = share_slope * dead + where(f + m > 0.0, share, 1.0) * survival
    return share * dead, slope, share_curve * dead + (2.0 * share_slope - share) * survival


@inline
def survivors_per_catch(f: Lanes, m: Lanes) -> Lanes:
    """Baranov's equation, for the fish left at the end of the year."""
    return -(f + m) / (f * exp_and_complement(f + m)[1])


@inline
def mean_survival(z: Lanes, start: Lanes, end: Lanes) -> Lanes:
    """The mean of exp(-Z t) while t runs from `start` to `end`."""
    span = maximum(z * (end - start), MIN_Z)
    return exp(-z * start) * exp_and_complement(-span)[1] / span


@inline
def log_mean_survival(z: Lanes, start: float, end: float) -> Lanes:
    return log_positive(mean_survival(z, 0.0, end - start)) - z * start


@inline
def log_mean_survival_series(z: Lanes, start: float, end: float) -> tuple[Lanes, Mask]:
    """The same by the series of ln(sinh(x) / x) about mid-window, and where that is not good to 1e-12."""
    span = z * (end - start)
    u = span * span
    # A short season needs only the first four terms.
    short = end - start <= 0.2
    total = full(_SINH[3])
    if not short:
        total += u * (_SINH[4] + u * (_SINH[5] + u * (_SINH[6] + u * _SINH[7])))
    total = u * (_SINH[0] + u * (_SINH[1] + u * (_SINH[2] + u * total)))
    return total - z * (0.5 * (start + end)), span > (0.45 if short else 1.5)


@inline
def age_one_year(numbers: View, f: View, m: View, plus_group: int, survivors: View) -> None:
    """Next year's numbers, with 0 at the first age. `survivors` may be `numbers` itself."""
    last = len(numbers) - 1
    kept = numbers[last] * exp(-(f[last] + m[last]))
    for age in range(last - 1, -1, -1):
        survivors[age + 1] = numbers[age] * exp(-(f[age] + m[age]))
    survivors[0] = 0.0
    if plus_group == DYNAMIC:
        survivors[last] += kept


@inline
def m_terms(m: Lanes) -> tuple[Lanes, Lanes]:
    """exp(-M / 2) and exp(M) - 1."""
    half_survival, half_dead = exp_and_complement(-0.5 * m)
    return half_survival, half_dead * (1.0 + half_survival) / (half_survival * half_survival)


@inline
def pope_step(ratio: Lanes, half_survival: Lanes) -> tuple[Lanes, Lanes]:
    """Pope's F and exp(F) - 1, from catch over survivors and exp(-M / 2)."""
    excess = ratio * half_survival
    return log1p_positive(excess), excess


@inline
def _halley_step(f: Lanes, growth: Lanes, ratio: Lanes, m: Lanes) -> Lanes:
    """The correction to F towards F growth = ratio Z, where growth = exp(Z) - 1."""
    value = f * growth - ratio * (f + m)
    slope = f * growth + (growth + f - ratio)
    half_curve = (growth + 1.0) * (0.5 * f + 1.0)
    return value * slope / (value * half_curve - slope * slope)


@routine
def _solve_slowly(f: Lanes, ratio: Lanes, m: Lanes) -> tuple[Lanes, Lanes]:
    """Newton's method on F (exp(Z) - 1) / Z = ratio, which is convex, from Pope's value above the root."""
    active = ratio > 0.0
    for _ in range(100):
        z = maximum(f + m, MIN_Z)
        rise, loss = exp_and_complement(z)
        step = (-loss * f - ratio * z) / (rise * f - loss * m / z)
        f = where(active, f - step, f)
        active &= abs(step) > 1e-9 * minimum(f, 1.0)
        if not any_lane(active):
            break
    return f, exp(f + m)


@inline
def exact_step(ratio: Lanes, m: Lanes, half_survival: Lanes, m_growth: Lanes) -> tuple[Lanes, Lanes]:
    """F and exp(Z) that solve the catch equation, from catch over survivors.

    `half_survival` is exp(-M / 2) and `m_growth` is exp(M) - 1. Pope's value comes with its own
    exponential, so two Halley steps from it need no call to exp.
    """
    pope, excess = pope_step(ratio, half_survival)
    growth = m_growth + excess * (m_growth + 1.0)
    first = _halley_step(pope, growth, ratio, m)
    f = pope + first
    growth += (growth + 1.0) * expm1_small(first)
    second = _halley_step(f, growth, ratio, m)
    f += second
    rise = (growth + 1.0) * (1.0 + second * (1.0 + 0.5 * second))
    settled: Mask = (abs(first) < 0.34) & (abs(second) <= 1e-4 * minimum(f, 1.0))
    if any_lane(~settled):
        slow_f, slow_rise = _solve_slowly(pope, ratio, m)
        return where(settled, f, slow_f), where(settled, rise, slow_rise)
    return f, rise
