"""exp and log on lanes, accurate to a few ulp. libm's are scalar calls."""

import math

import numpy as np

from mse_kernels.jit import inline
from mse_kernels.lanes import (
    Lanes,
    add_bits,
    into_exponent,
    maximum,
    minimum,
    out_of_exponent,
    subtract_bits,
    where,
)

_LN2 = math.log(2)
# ln 2 in two parts, the first short enough that its product with an exponent is exact.
_LN2_HIGH = round(_LN2 * 2**32) / 2**32
_LN2_LOW = -4.2009150726810846e-11
# Adding this rounds to an integer and leaves it, with the exponent bias, in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
_TINY = float(np.finfo(float).tiny)
_E = tuple(1 / math.factorial(n) for n in range(14))
# ln((1 + s) / (1 - s)) = 2s + s^3 P(s^2): Chebyshev interpolation of P for |s| <= 3 - 2 sqrt 2.
_L = (
    0.666666666666667,
    0.39999999999899505,
    0.28571428625975487,
    0.22222211134795078,
    0.1818288912526188,
    0.1533172160055169,
    0.14616449685088906,
)


@inline
def expm1_small(x: Lanes) -> Lanes:
    """exp(x) - 1 for |x| <= ln(2) / 2."""
    x2 = x * x
    x4 = x2 * x2
    low = (_E[2] + _E[3] * x) + x2 * (_E[4] + _E[5] * x)
    middle = (_E[6] + _E[7] * x) + x2 * (_E[8] + _E[9] * x)
    high = (_E[10] + _E[11] * x) + x2 * (_E[12] + _E[13] * x)
    return x + x2 * (low + x4 * (middle + x4 * high))


@inline
def _exp_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """A power of two and a remainder p such that exp(x) = power (1 + p)."""
    x = minimum(maximum(x, -709.0), 709.43)
    shifted = x * (1 / _LN2) + _ROUNDER
    k = shifted - _ROUNDER
    return into_exponent(shifted), expm1_small(x - k * _LN2_HIGH - k * _LN2_LOW)


@inline
def exp(x: Lanes) -> Lanes:
    """Flushes to 0 below -708.7 and to infinity above 709.43, just short of float64's ends."""
    power, remainder = _exp_parts(x)
    return where(x > 709.43, np.inf, power + power * remainder)


@inline
def exp_and_complement(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x) and 1 - exp(x) for x <= 709, the second without cancellation near 0."""
    power, remainder = _exp_parts(x)
    return power + power * remainder, (1.0 - power) - power * remainder


@inline
def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """The k for which x / 2^k lies between sqrt(1/2) and sqrt(2), and 2^k."""
    biased = out_of_exponent(add_bits(x, subtract_bits(1.0, math.sqrt(0.5))))
    return add_bits(biased, 2.0**52) - (2.0**52 + 1023), into_exponent(biased)


@inline
def _log_from_parts(k: Lanes, s: Lanes) -> Lanes:
    """k ln 2 + ln((1 + s) / (1 - s))."""
    u = s * s
    u2 = u * u
    tail = (_L[0] + _L[1] * u) + u2 * ((_L[2] + _L[3] * u) + u2 * ((_L[4] + _L[5] * u) + u2 * _L[6]))
    return k * _LN2 + s * (2.0 + u * tail)


@inline
def log_positive(x: Lanes) -> Lanes:
    """ln x for x between 1e-307 and 1e307, unchecked."""
    k, power = _split(x)
    return _log_from_parts(k, (x - power) / (x + power))


@inline
def log1p_positive(x: Lanes) -> Lanes:
    """ln(1 + x) for x between 0 and 1e307, unchecked."""
    k, power = _split(1.0 + x)
    return _log_from_parts(k, (x + (1.0 - power)) / (x + (1.0 + power)))


@inline
def log(x: Lanes) -> Lanes:
    """ln x, or NaN (the mark of a missing value) unless x is a positive normal number below 1e307."""
    return where((x >= _TINY) & (x < 1e307), log_positive(x), np.nan)
