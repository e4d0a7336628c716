"""SPiCT fitted again every year to a block of replicates, each from its own last fit.

A fit that is well determined ends after one step on the real model. Any other is finished on the real model,
as in `mse assess`. Before a fit is given up, the search begins again from that command's starts.
"""

from dataclasses import dataclass, replace

import numpy as np

from mse.assessment.laplace.problem import Point
from mse.assessment.spict import checks
from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.model import Model
from mse.assessment.spict.search import (
    Search,
    by_coarse_model,
    by_real_model,
    extended,
    free_curvature,
    from_starts,
)
from mse.assessment.spict.uncertainty import Moment

# For a first fit, and before a fit is given up.
_STARTS = 8
# Above this standard error of a log ratio, the coarse model's curvature can misjudge check 6 and the advice.
_VAGUE = 0.5


@dataclass(frozen=True)
class Refit:
    point: Point
    covariance: np.ndarray
    """Of the parameters, with the replicate first."""
    stock: ProductionForecast
    """At the start of the year after the data."""
    converged: np.ndarray
    at_bound: np.ndarray
    accepted: np.ndarray
    """Where it passes ICES's checks 1, 2, 5 and 6."""


class Refits:
    """Assesses one growing set of data again and again. A fit that fails never starts the next one."""

    def __init__(self, msy_points: str) -> None:
        self._msy_points = msy_points
        self._last: Search | None = None

    def __call__(self, model: Model) -> Refit:
        if self._last is None:
            found = self._settled(model, from_starts(model, _STARTS)[0])
        else:
            found = self._settled(model, extended(self._last, len(model.observed)))
            found.again(~self._judged(model, found).accepted, model, self._searched_anew)
        # A search from NaN stops at once.
        self._last = replace(found, parameters=np.where(found.converged, found.parameters, np.nan))
        return self._judged(model, found)

    def _settled(self, model: Model, start: Search) -> Search:
        found = by_coarse_model(model, start)
        stock = self._judged(model, found).stock
        precise = np.maximum(stock.b_over_bmsy_se, stock.f_over_fmsy_se) < _VAGUE
        found.again(~(found.converged & precise), model, by_real_model)
        return found

    def _searched_anew(self, model: Model, found: Search) -> Search:
        other, promising = from_starts(model, _STARTS, found)
        other.again(promising, model, self._settled)
        better = np.flatnonzero(promising & (other.standing < found.standing))
        found.put(better, other.lanes(better))
        return found

    def _judged(self, model: Model, found: Search) -> Refit:
        config, problem, (low, high) = model.config, model.problem, model.problem.bounds
        curvature, free = free_curvature(problem, found)
        covariance = np.linalg.inv(curvature) * free
        moment = Moment.of(problem, found, np.eye(config.steps)[None, :, :1])
        stock = moment.forecast(covariance, self._msy_points)
        at_bound = (low < high) & ((found.parameters <= low) | (found.parameters >= high))
        converged = found.converged & checks.has_finite_errors(stock)
        sds = np.exp(found.parameters[config.observation_sds])
        accepted = converged & ~checks.without_limit(config.names, found.parameters, at_bound).any(axis=0)
        accepted &= checks.has_realistic_curve(found.parameters) & checks.is_precise(stock, sds)
        return Refit(found, covariance, stock, converged, at_bound, accepted)
