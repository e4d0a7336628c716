"""The stock at the start of a year as SPiCT sees it, and its forecast. Variances are by the delta method."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mse.assessment.data import changed_arrays
from mse.assessment.forecast import MAX_FBAR
from mse.assessment.spict.production import growth, msy_points
from mse.errors import InputError
from mse.population.biology import Change

# The places of ln B and ln F. The logs of m, K, n, sdb and sdf follow them.
B, F, SIZE = 0, 1, 7
LEAST_F = 1e-8
_DIFFERENCE, _NEWTON_STEPS = 1e-6, 8
_NO_AGES = "SPiCT has no ages, and so no Fmax or F0.1. Use the forecast's f_msy."


class Linear(NamedTuple):
    """How the log of a quantity follows the forecast's `logs`, and the process errors of the year."""

    slopes: np.ndarray
    noise: np.ndarray
    """Its response to each error, for one SD of that error."""


@dataclass(frozen=True)
class ProductionForecast:
    """A `Forecast` in which "SSB" is the exploitable biomass, and F is the catch over that biomass."""

    logs: np.ndarray
    covariance: np.ndarray
    stochastic: np.ndarray
    """Where the stochastic reference points are used."""
    steps: int

    @property
    def biomass(self) -> np.ndarray:
        return np.exp(self.logs[B])

    @property
    def f_status_quo(self) -> np.ndarray:
        return np.exp(self.logs[F])

    @cached_property
    def _points(self) -> np.ndarray:
        return msy_points(self.logs[2:], self.stochastic)

    @property
    def b_msy(self) -> np.ndarray:
        return self._points[0]

    @property
    def f_msy(self) -> np.ndarray:
        return self._points[1]

    @property
    def msy(self) -> np.ndarray:
        return self._points[2]

    @property
    def b_over_bmsy(self) -> np.ndarray:
        return self.biomass / self.b_msy

    @property
    def f_over_fmsy(self) -> np.ndarray:
        return self.f_status_quo / self.f_msy

    @property
    def b_over_bmsy_se(self) -> np.ndarray:
        """This and the other standard errors are of logs."""
        return self.se(self.ratio_slopes(B))

    @property
    def f_over_fmsy_se(self) -> np.ndarray:
        return self.se(self.ratio_slopes(F))

    @cached_property
    def point_slopes(self) -> np.ndarray:
        """Of the logs of Bmsy, Fmsy and MSY, on (slope, point, replicate)."""
        return _slopes(lambda logs: np.log(msy_points(logs[2:], self.stochastic)), self.logs, range(2, 6))

    def ratio_slopes(self, state: int) -> np.ndarray:
        return np.eye(SIZE)[state, :, None] - self.point_slopes[:, state]

    def se(self, slopes: np.ndarray) -> np.ndarray:
        return np.sqrt(((self.covariance * slopes).sum(axis=1) * slopes).sum(axis=0))

    def catch_at(self, fbar: np.ndarray | float) -> np.ndarray:
        return fbar * np.exp(self._path(fbar)[:-1]).mean(axis=0)

    def catch_se(self, fbar: np.ndarray | float) -> np.ndarray:
        """`fbar` is taken as a known multiple of the uncertain status-quo F."""
        catch = self.linear_catch(fbar)
        return np.sqrt(self.se(catch.slopes) ** 2 + (catch.noise**2).sum(axis=0))

    def f_for(self, catch: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The F that takes `catch`, and whether it is at the limit of all forecasts."""
        f = np.minimum(catch / self.biomass, MAX_FBAR)
        for _ in range(_NEWTON_STEPS):
            taken, more = self.catch_at(np.array([f, f + _DIFFERENCE]))
            f = np.clip(f + (catch - taken) * _DIFFERENCE / (more - taken), f / 2, MAX_FBAR)
        return f, f == MAX_FBAR

    @property
    def fished_before_spawning(self) -> bool:
        return False

    def ssb_at(self, fbar: np.ndarray | float) -> np.ndarray:
        return self.biomass

    def ssb_in_january(self) -> np.ndarray:
        return self.biomass

    def ssb_year_after(self, fbar: np.ndarray | float) -> np.ndarray:
        return np.exp(self._path(fbar)[-1])

    def fmax(self) -> np.ndarray:
        raise InputError(_NO_AGES)

    def f01(self) -> np.ndarray:
        raise InputError(_NO_AGES)

    def map(self, change: Change) -> Self:
        return replace(self, **changed_arrays(replace(self), change))  # a copy has nothing cached

    def next_year(self, fbar: np.ndarray | float) -> Self:
        path, last = self._path(fbar), np.eye(self.steps + 1)[-1, :, None]
        ends = [self._linear(path, fbar, last, 0 * last), self._linear(path, fbar, 0 * last, last)]
        slopes, noise = (np.array(part) for part in zip(*ends, strict=True))
        logs, covariance = self.logs.copy(), self.covariance.copy()
        logs[B], logs[F] = path[-1], np.log(np.maximum(fbar, LEAST_F))
        covariance[:2] = (slopes[:, :, None] * covariance).sum(axis=1)
        covariance[:, :2] = (covariance[:, None] * slopes).sum(axis=2)
        covariance[:2, :2] += (noise[:, None] * noise).sum(axis=2)
        return replace(self, logs=logs, covariance=covariance)

    def closed_unless(self, fished: np.ndarray) -> Self:
        """After a year without fishing, the status quo is no fishing."""
        logs = self.logs.copy()
        logs[F] = np.where(fished, logs[F], np.log(LEAST_F))
        return replace(self, logs=logs)

    def linear_catch(self, fbar: np.ndarray | float) -> Linear:
        path = self._path(fbar)
        shares = np.exp(path)
        shares[-1] = 0
        shares /= shares.sum(axis=0)
        return self._linear(path, fbar, shares, shares)

    def _path(self, fbar: np.ndarray | float) -> np.ndarray:
        """ln B at each step of the year, and at its end."""
        rate, path = growth(np, *self.logs[2:6]), [self.logs[B] + 0 * fbar]
        for _ in range(self.steps):
            path.append(path[-1] + (rate(path[-1]) - fbar) / self.steps)
        return np.array(path)

    def _linear(
        self, path: np.ndarray, fbar: np.ndarray | float, of_b: np.ndarray, of_f: np.ndarray
    ) -> Linear:
        """For a quantity that has these direct slopes in ln B and ln F along the path."""

        def change(logs: np.ndarray) -> np.ndarray:
            return growth(np, *logs[2:6])(path[:-1] + (logs[B] - self.logs[B])) / self.steps

        direct, by_b = _slopes(change, self.logs, (B, 2, 3, 4, 5)), of_b + np.zeros_like(path)
        for step in reversed(range(self.steps)):
            by_b[step] += (1 + direct[B, step]) * by_b[step + 1]
        by_f = of_f + np.zeros_like(path)
        by_f[:-1] -= fbar / self.steps * by_b[1:]
        by_f = by_f[::-1].cumsum(axis=0)[::-1]
        slopes = (direct * by_b[1:]).sum(axis=1)
        slopes[B], slopes[F] = by_b[0], by_f[0]
        sdb, sdf = np.exp(self.logs[5:]) / np.sqrt(self.steps)
        return Linear(slopes, np.concatenate([sdb * by_b[1:], sdf * by_f[1:]]))


def _slopes(
    function: Callable[[np.ndarray], np.ndarray], logs: np.ndarray, places: range | tuple[int, ...]
) -> np.ndarray:
    """By differences. They are 0 outside `places`."""
    middle = function(logs)
    slopes = np.zeros((SIZE, *middle.shape))
    for place in places:
        slopes[place] = (function(logs + _DIFFERENCE * np.eye(SIZE)[place, :, None]) - middle) / _DIFFERENCE
    return slopes
