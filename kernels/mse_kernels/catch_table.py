"""The catch equation solved ahead of time, for an M that all replicates share.

For a given M, the exact F is a smooth function of x, the catch over the survivors. A rational function
x P(x) / Q(x), checked against the exact solver, replaces that solver's log and iterations.
"""

from functools import lru_cache

import numpy as np

from mse_kernels.equations import exact_step, m_terms
from mse_kernels.jit import inline, kernel
from mse_kernels.lanes import Lanes, full
from mse_kernels.views import View

# The largest relative error in F.
ACCURACY = 2e-12
TERMS = 9
# An entry holds M, the x up to which it serves, and the coefficients of P and of Q.
ENTRY_M, REACH, P, Q = 0, 1, 2, 2 + TERMS
# As Pope's F.
_REACHES = (3.0, 2.7, 2.4, 2.0, 1.5, 1.0)


@kernel("(),()->()")
def exact_f(ratio: View, m: View, f: View) -> None:
    half_survival, m_growth = m_terms(m[()])
    f[()] = exact_step(ratio[()], m[()], half_survival, m_growth)[0]


@lru_cache(maxsize=20_000)
def _entry(m: float) -> tuple[float, ...]:
    for reach in _REACHES if m < 20 else ():
        # Chebyshev's points in Pope's F. The fit takes every other one, and the check takes all.
        pope = reach * np.sin(np.linspace(1e-5, np.pi / 2, 193)) ** 2
        x = np.expm1(pope) * np.exp(m / 2)
        wanted, powers = exact_f(x, np.array([m])) / x, np.vander(x, TERMS, increasing=True)
        p, q = _rational_fit(powers[::2], wanted[::2], np.exp(6 * pope[::2]))
        # Positive terms can neither cancel nor make a pole.
        if min(*p, *q) > 0 and np.abs(powers @ p / (powers @ q) / wanted - 1).max() < ACCURACY:
            return (m, x[-1], *p, *q)
    return (m, 0.0, *np.ones(2 * TERMS))


def _rational_fit(powers: np.ndarray, wanted: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least relative squares, by reweighting P - wanted Q with the last Q, of which `scale` is a guess."""
    for _ in range(3):
        terms = np.hstack([powers / wanted[:, None], -powers[:, 1:]]) / scale[:, None]
        sizes = np.linalg.norm(terms, axis=0)
        found = np.linalg.lstsq(terms / sizes, 1 / scale, rcond=1e-17)[0] / sizes
        p, q = found[:TERMS], np.append(1.0, found[TERMS:])
        scale = np.abs(powers @ q)
    return p, q


def catch_table(m: np.ndarray) -> np.ndarray:
    """An entry for each (year, age) of `m`, or no years if it differs between replicates."""
    if m.shape[-1] > 1 or not m.size:
        return np.empty((0, 0, 0))
    values, places = np.unique(m.ravel(), return_inverse=True)
    return np.array([_entry(value) for value in values.tolist()])[places.reshape(m.shape[:-1])]


@inline
def tabled_step(x: Lanes, entry: np.ndarray) -> tuple[Lanes, Lanes]:
    """F and exp(Z), as `exact_step` gives them. Natural deaths are to the catch as M is to F."""
    p, q = full(entry[P + TERMS - 1]), full(entry[Q + TERMS - 1])
    for power in range(TERMS - 2, -1, -1):
        p, q = p * x + entry[P + power], q * x + entry[Q + power]
    per_both = 1.0 / (p * q)
    return x * p * p * per_both, (1.0 + x) + entry[ENTRY_M] * q * q * per_both
