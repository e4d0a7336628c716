"""One-step-ahead residuals: how far each observation lies from what those before it predict.

The parameters stay at their estimates. Let L(k) be minus the log of the Laplace likelihood of the first k
observations, and g its derivative in the last of them. If that one is normal given the others, its
standardised residual r has the sign of g, and r^2 + ln r^2 = 2 (L(k) - L(k - 1)) - ln(2 pi) + ln g^2.
"""

from collections.abc import Callable

import numpy as np
import scipy

from mse.assessment.laplace.problem import PATIENT, Point, Problem

ProblemOf = Callable[[slice, np.ndarray], Problem]
"""The model over some years, with these observations on (year, observation, lane). NaN leaves one out.

The first year's states need a prior, or the likelihood of the first few observations does not exist.
"""

# A prediction uses at most this many years, so that time grows only linearly in a very long series.
WINDOW = 100
_DIFFERENCE = 2e-5


def one_step_residuals(
    problem_of: ProblemOf, observed: np.ndarray, fitted: Point, window: int = WINDOW
) -> np.ndarray:
    """On (year, observation), as `observed` is. NaN where there is none, or the states were not found."""
    residuals = np.full(observed.shape, np.nan)
    for year in np.flatnonzero(np.isfinite(observed).any(axis=1)):
        years, seen = slice(max(0, year + 1 - window), year + 1), np.flatnonzero(np.isfinite(observed[year]))
        problem = problem_of(years, _one_at_a_time(observed[years], seen))
        found = problem.evaluate(fitted.parameters, fitted.states[years], PATIENT)
        nll = np.where(found.converged, found.nll, np.nan)
        above, below = np.split(nll[1:], 2)
        rise, slope = np.diff((above + below) / 2, prepend=nll[0]), (above - below) / (2 * _DIFFERENCE)
        with np.errstate(divide="ignore"):
            squares = scipy.special.wrightomega(2 * rise + np.log(slope**2 / (2 * np.pi)))
        residuals[year, seen] = np.sign(slope) * np.sqrt(squares)
    return residuals


def _one_at_a_time(observed: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """A lane with none of the last year's observations, then two for each as the newest: raised, lowered."""
    lanes = np.repeat(observed[..., None], 1 + 2 * len(seen), axis=-1)
    added = np.where(np.tri(len(seen), dtype=bool).T, observed[-1, seen, None], np.nan)
    shift = _DIFFERENCE * np.eye(len(seen))
    lanes[-1, seen] = np.hstack([np.full((len(seen), 1), np.nan), added + shift, added - shift])
    return lanes
