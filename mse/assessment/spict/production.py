"""Pella and Tomlinson's production curve, and its reference points. All parameters are logs.

`maths` is NumPy, or the module of recorded expressions. The forms with expm1 stay exact near n = 1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

# The stochastic reference points do not exist at this deterministic Fmsy or above.
MOST_FMSY = 2.0


def log_r(maths: Any, m: Any, k: Any, n: Any) -> Any:
    """r = (m / K) n^(n / (n - 1))."""
    return m - k + n + n / maths.expm1(n)


def growth(maths: Any, m: Any, k: Any, n: Any, sdb: Any) -> Callable[[Any], Any]:
    """The yearly rate of change of ln B without fishing, as a function of ln B."""
    shape = maths.expm1(n)
    scale, noise, offset = maths.exp(log_r(maths, m, k, n)) / shape, 0.5 * maths.exp(2.0 * sdb), shape * k
    return lambda b: -scale * maths.expm1(shape * b - offset) - noise


def crowding(maths: Any, m: Any, k: Any, n: Any, b: Any) -> Any:
    """How fast that rate falls as ln B rises."""
    return maths.exp(log_r(maths, m, k, n) + maths.expm1(n) * (b - k))


def peak_share(n: np.ndarray) -> np.ndarray:
    """The deterministic Bmsy over K."""
    return np.exp(-n / np.expm1(n))


def msy_points(parameters: np.ndarray, stochastic: np.ndarray | bool) -> np.ndarray:
    """Bmsy, Fmsy and MSY, which are not logs. The stochastic ones are those of Bordet and Rivest (2014)."""
    m, k, n, sdb = parameters[:4]
    msy, b, shape, variance = np.exp(m), np.exp(k) * peak_share(n), np.exp(n), np.exp(2 * sdb)
    f = msy / b
    noise = np.where(stochastic, variance / (2 - f) ** 2, 0.0)
    return np.array(
        [
            b * (1 - noise * (1 + f * (shape - 2) / 2) / f),
            f - noise * (shape - 1) * (1 - f),
            msy * (1 - noise * shape * (2 - f) / (2 * f)),
        ]
    )


def is_stochastic(parameters: np.ndarray, choice: str) -> np.ndarray:
    """Where the stochastic reference points are used. `choice` is the setting `msy_points`."""
    exist = (msy_points(parameters, True) > 0).all(axis=0) & (msy_points(parameters, False)[1] < MOST_FMSY)
    return exist & {"valid": parameters[2] > 0, "stochastic": True, "deterministic": False}[choice]
