"""The catch equation solved ahead of time, for an M that all replicates share.

For a given M, the exact F is a smooth function of t = tanh(Pope's F / 4), which takes one square root
to compute. A polynomial in t, checked against the exact solver, then replaces its log and iterations.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mse_kernels.elementary import exp_and_complement
from mse_kernels.equations import exact_step, m_terms
from mse_kernels.jit import inline, kernel
from mse_kernels.lanes import Lanes, full, sqrt
from mse_kernels.views import View

# The largest relative error in F.
ACCURACY = 2e-12
# An entry holds M, exp(-M / 2), the t up to which it serves, and the coefficients.
ENTRY_M, ENTRY_HALF_SURVIVAL, REACH, FIRST = range(4)
_DEGREE = 15
# As Pope's F. A high M has a shorter reach.
_REACHES = (3.0, 2.8, 2.6, 2.4, 2.2, 2.0, 1.5, 1.0)


@kernel("(),()->()")
def exact_from_pope(pope: View, m: View, f: View) -> None:
    half_survival, m_growth = m_terms(m[()])
    ratio = -exp_and_complement(pope[()])[1] / half_survival
    f[()] = exact_step(ratio, m[()], half_survival, m_growth)[0]


@lru_cache(maxsize=20_000)
def _entry(m: float) -> tuple[float, ...]:
    def f_over_t(t: np.ndarray) -> np.ndarray:
        return exact_from_pope(4 * np.arctanh(t), np.array([m])) / t

    for reach in np.tanh(np.array(_REACHES) / 4):
        fit = Chebyshev.interpolate(f_over_t, _DEGREE, [0, reach]).convert(kind=Polynomial)
        checks = np.linspace(1e-9, reach, 128)
        if len(fit.coef) == _DEGREE + 1 and np.abs(fit(checks) / f_over_t(checks) - 1).max() < ACCURACY:
            return (m, np.exp(-m / 2), reach, *fit.coef)
    return (m, np.exp(-m / 2), 0.0, *np.ones(_DEGREE + 1))


def catch_table(m: np.ndarray) -> np.ndarray:
    """An entry for each (year, age) of `m`, or no years if it differs between replicates."""
    if m.shape[-1] > 1 or not m.size:
        return np.empty((0, 0, 0))
    values, places = np.unique(m.ravel(), return_inverse=True)
    return np.array([_entry(value) for value in values.tolist()])[places.reshape(m.shape[:-1])]


@inline
def table_argument(catch: Lanes, survivors: Lanes, entry: np.ndarray) -> Lanes:
    removed = catch * entry[ENTRY_HALF_SURVIVAL]
    before = survivors + removed
    return removed / ((before + survivors) + 2.0 * sqrt(before * survivors))


@inline
def tabled_f(t: Lanes, entry: np.ndarray) -> Lanes:
    t2 = t * t
    even, odd = full(entry[FIRST + _DEGREE - 1]), full(entry[FIRST + _DEGREE])
    for power in range(_DEGREE - 3, -1, -2):
        even = even * t2 + entry[FIRST + power]
        odd = odd * t2 + entry[FIRST + power + 1]
    return t * (even + t * odd)
