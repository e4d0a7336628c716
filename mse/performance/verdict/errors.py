"""Which differences between options are within Monte Carlo error."""

from statistics import NormalDist

import numpy as np


@np.errstate(all="ignore")
def within_error(values: np.ndarray, se: np.ndarray, draws: np.ndarray | None, level: float) -> np.ndarray:
    """On (option, option). The draws are on (option, resample). Without them the errors are not paired."""
    errors = np.hypot(se[:, None], se) if draws is None else _paired_errors(draws)
    return ~(abs(values[:, None] - values) > NormalDist().inv_cdf((1 + level) / 2) * errors)


def _paired_errors(draws: np.ndarray) -> np.ndarray:
    """The noise that two options share cancels in their difference."""
    known = np.isfinite(draws)
    centre = draws.sum(axis=1, where=known, keepdims=True) / known.sum(axis=1, keepdims=True)
    centred = np.where(known, draws - centre, 0)
    products = np.einsum("ir,jr->ij", centred, centred)
    squares = np.diag(products)[:, None] + np.diag(products) - 2 * products
    return np.sqrt(squares.clip(0) / (draws.shape[1] - 1)) if draws.size else np.full(squares.shape, np.nan)
