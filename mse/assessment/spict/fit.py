"""One stock's fit from a cold start, and the refits that ICES's checks 3, 4 and 7 need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.assessment.laplace.fit import Fit, fit_cold, refit
from mse.assessment.laplace.problem import Point, Precision, Problem, Solution
from mse.assessment.laplace.residuals import one_step_residuals
from mse.assessment.spict import checks
from mse.assessment.spict.equations import b_and_f
from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.model import Model, shifts, standing
from mse.assessment.spict.production import is_stochastic, msy_points
from mse.assessment.spict.uncertainty import Moment

_SEARCH = Precision(1e-7, 1e-6, 200, 60, 0, 60)
# Optima whose objectives differ by less than this count as one.
SAME_OPTIMUM = 0.01
_MOST_OPTIMA = 3


@dataclass
class SpictFit:
    model: Model
    fit: Fit
    starts: Solution
    msy_points: str

    def __post_init__(self) -> None:
        # The likelihood is flat in them, which must not cost the others their standard errors.
        self.fit = replace(self.fit, free=self.fit.free & ~self.idle)

    @property
    def idle(self) -> np.ndarray:
        return checks.idle(self.model.config.names, self.fit.parameters)

    @property
    def without_limit(self) -> np.ndarray:
        return checks.without_limit(self.model.config.names, self.fit.parameters, self.fit.on_bound)

    @property
    def converged(self) -> bool:
        return self.fit.converged and not self.without_limit.any()

    @cached_property
    def by_year(self) -> ProductionForecast:
        """The stock at the start of each year. The years take the place of the replicates."""
        return self._yearly(np.eye(self.model.config.steps)[0])

    @cached_property
    def in_the_mean(self) -> ProductionForecast:
        """The same, with the means of ln B and ln F over each year."""
        return self._yearly(np.full(self.model.config.steps, 1 / self.model.config.steps))

    def _yearly(self, weights: np.ndarray) -> ProductionForecast:
        chosen = np.eye(len(self.model.observed))[:, None] * weights[:, None]
        moment = Moment.of(self.fit.problem, self.fit.best, chosen)
        return moment.forecast(self.fit.covariance, self.msy_points)

    @property
    def last(self) -> ProductionForecast:
        return self.by_year.map(lambda values: values[..., -1:])

    def predictions(self) -> np.ndarray:
        """On (year, observation)."""
        config, (b, f) = self.model.config, b_and_f(self.fit.states)
        q = self.fit.parameters[[config.names.index(name) for name in config.each("logq")]]
        indices = [np.exp(q[series] + b[:, step]) for step, series in config.slots]
        return np.column_stack([*indices, np.exp(b + f).mean(axis=1) * self.model.open[:, 0]])

    def residuals(self) -> np.ndarray:
        """One step ahead, on (year, observation)."""
        model, observed = self.model, self.model.observed[..., 0]

        def problem_of(years: slice, values: np.ndarray) -> Problem:
            return Model(model.config, values, model.sd_factors[years], model.open[years]).problem

        return one_step_residuals(problem_of, observed, self.fit.best, window=len(observed))

    def refits(self, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The objective with each set of observations, and the ratios. A refit that fails is NaN."""
        problem = replace(replace(self.model, observed=observed).problem, bounds=self.fit.problem.bounds)
        found = refit(problem, self.fit.warm_start)
        ratios = np.where(found.converged[:, None, None], self.ratios(found), np.nan)
        return np.where(found.converged, found.nll, np.nan), ratios

    def ratios(self, at: Point) -> np.ndarray:
        """B/Bmsy and F/Fmsy on (ratio, fit, year, step)."""
        points = msy_points(at.parameters, is_stochastic(at.parameters, self.msy_points))
        b, f = np.exp(b_and_f(at.states))
        return np.moveaxis(np.array([b / points[0], f * self.model.open[:, None] / points[1]]), -1, 1)


def fit_spict(model: Model, starts: int, msy_points: str) -> SpictFit | None:
    """The best optimum that the starts reach. The first is the usual one. None if the model never fits."""
    found = model.problem.minimise(model.start(shifts(starts)), _SEARCH)
    ranks, fits = standing(found.parameters, found.nll, found.converged), list[SpictFit]()
    while len(fits) < _MOST_OPTIMA and np.isfinite(ranks.min()):
        best = found.lane(int(ranks.argmin()))
        ranks[ranks < ranks.min() + SAME_OPTIMUM] = np.inf
        if fit := fit_cold(model.problem, best.parameters, best.states):
            fits.append(SpictFit(model, fit, found, msy_points))
            if fits[-1].converged:
                return fits[-1]
    return fits[0] if fits else None
