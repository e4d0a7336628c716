"""From measured lengths to total lengths at mid-year: of one fish, and of a catch."""

from dataclasses import dataclass

import numpy as np
import scipy

from mse.population.growth import shift_derivatives, shifted
from mse.sampling.checks import TOTAL
from mse.sampling.delta import Estimate, propagate
from mse.sampling.lengths.growth import years_to_midyear
from mse.sampling.lengths.regressions import Regressions, joined

_TINY = 1e-12
# The step of the central differences, as a share of the parameter's SD.
_STEP = 1e-3


@dataclass(frozen=True)
class Conversion:
    """Converts the lengths of cells. A cell is one length class of one measure in one month."""

    measure: np.ndarray
    middle: np.ndarray
    month: np.ndarray
    width: float
    regressions: Regressions
    growth: Estimate | None
    """None leaves the lengths as they were at capture."""

    @property
    def parameters(self) -> Estimate:
        """The regressions' terms, then k and L-infinity if there is growth."""
        return joined([self.regressions.terms, *([self.growth] if self.growth else [])])

    def lengths(self) -> tuple[Estimate, Estimate]:
        """Of one fish in each cell: total length at capture, and at mid-year (equations 52, 54 and 57)."""
        terms = self.regressions.terms
        log_total, scatter, slopes, rest = self._predict(self.middle, terms.value)
        total = np.where(self.measure == TOTAL, self.middle, np.exp(log_total))
        # Fish share the errors of the fitted lines, but each has its own residual.
        in_logs = propagate(slopes, terms.covariance) + np.diag(scatter + rest)
        caught = Estimate(total, np.outer(total, total) * in_logs)
        if self.growth is None:
            return caught, caught
        arguments = total, years_to_midyear(self.month), *self.growth.value
        centred = np.maximum(shifted(*arguments), 0)
        slopes = shift_derivatives(*arguments) * (centred > 0)[:, None]
        covariance = np.outer(slopes[:, 0], slopes[:, 0]) * caught.covariance
        return caught, Estimate(centred, covariance + propagate(slopes[:, 1:], self.growth.covariance))

    def extent(self) -> tuple[float, float]:
        """The mid-year lengths that hold all but the far tails of the residuals."""
        ends = []
        for side, edge in zip((-1, 1), self._edges(), strict=True):
            log_total, scatter, *_ = self._predict(edge, self.regressions.terms.value)
            end = np.exp(log_total + side * 3 * np.sqrt(scatter))
            ends.append(
                shifted(end, years_to_midyear(self.month), *self.growth.value) if self.growth else end
            )
        return max(ends[0].min(), 0) * (1 + 1e-8), ends[1].max() * (1 - 1e-8)

    def shares(self, lower: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The share of each cell's fish in each class, on (class, cell). The end classes are open.

        Moving a whole cell to its predicted length would leave some classes empty, so its fish are spread.
        """
        limits = np.broadcast_to(lower[1:, None], (len(lower) - 1, len(self.middle)))
        if self.growth:
            limits = shifted(limits, -years_to_midyear(self.month), *parameters[-2:])
        terms = parameters[: len(self.regressions.terms.value)]
        edges, whole = self._edges(), self.measure == TOTAL
        (start, scatter, *_), (end, *_) = (self._predict(edge, terms) for edge in edges)
        start, end = np.where(whole, edges[0], start), np.where(whole, edges[1], end)
        limits = np.where(whole, limits, np.log(np.maximum(limits, _TINY)))
        sd = np.sqrt(np.maximum(scatter, _TINY**2))
        below = (_ramp(limits - start, sd) - _ramp(limits - end, sd)) / (end - start)
        # Rounding would leave a trace of fish in classes that are empty.
        return np.maximum(np.diff(below.round(12), axis=0, prepend=0, append=1), 0)

    def sensitivity(self, lower: np.ndarray, catch: np.ndarray) -> np.ndarray:
        """The derivatives of the catch in classes, on (class, parameter). 0 for an exact parameter."""
        parameters = self.parameters
        slopes = np.zeros((len(lower), len(parameters.value)))
        for i in np.flatnonzero(parameters.sd):
            step = _STEP * parameters.sd * (np.arange(len(parameters.value)) == i)
            up, down = (self.shares(lower, parameters.value + side * step) for side in (1, -1))
            slopes[:, i] = (up - down) @ catch / (2 * step[i])
        return slopes

    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(self.middle - self.width / 2, self.middle / 100), self.middle + self.width / 2

    def _predict(self, length: np.ndarray, terms: np.ndarray) -> list[np.ndarray]:
        parts = [
            np.zeros(shape) for shape in (len(length), len(length), (len(length), len(terms)), len(length))
        ]
        for measure in set(self.measure):
            own = self.measure == measure
            predicted: tuple = self.regressions.predict(measure, np.log(length[own]), terms)
            for part, values in zip(parts, predicted, strict=True):
                part[own] = values
        return parts


def _ramp(distance: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The integral of the normal distribution function, which spreads fish evenly over their cell."""
    z = distance / sd
    return distance * scipy.special.ndtr(z) + sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
