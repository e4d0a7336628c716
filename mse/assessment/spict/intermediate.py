"""Catches between the data and the advice. As in the R package, each is one more observation.

The parameters are held and the states are found again, so such a catch informs the biomass as well as F.
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.laplace.problem import EXACT, Point, Precision, Solution
from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.model import Model, logs
from mse.assessment.spict.uncertainty import Moment


class Updated(NamedTuple):
    model: Model
    at: Solution

    def stock(self, covariance: np.ndarray, msy_points: str) -> ProductionForecast:
        """At the start of the year after all observations. `covariance` is that of the parameters."""
        moment = Moment.of(self.model.problem, self.at, np.eye(self.model.config.steps)[None, :, :1])
        return moment.forecast(covariance, msy_points).closed_unless(self.model.open[-2])


def with_catches(
    model: Model, fitted: Point, first: int, catches: np.ndarray, precision: Precision = EXACT
) -> Updated:
    """`catches` are on (year, replicate), from the model's year `first`. A catch of 0 is a closure."""
    known, end = len(model.observed), first + len(catches)
    # The model's last year has no catch, and new years begin as copies of it.
    rows = np.minimum(np.arange(max(known, end + 1)), known - 1)
    observed, fished = model.observed[rows], model.open[rows]
    observed[known:] = np.nan
    observed[first:end, -1] = logs(catches)
    fished[first:end] = catches != 0
    fished[end:] = fished[end - 1]
    factors = np.broadcast_to(model.sd_factors, (known, *model.sd_factors.shape[1:]))[rows]
    longer = Model(model.config, observed, factors, fished)
    return Updated(longer, longer.problem.evaluate(fitted.parameters, fitted.states[rows], precision))
