"""SPiCT with its data, for one stock or a block of replicates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.assessment.laplace.problem import Point, Problem
from mse.assessment.spict.config import NEAR_FOX, Config
from mse.assessment.spict.equations import spict_tape, states_of
from mse.assessment.spict.production import MOST_FMSY, log_r, msy_points

# Bounds that only a fit without an optimum reaches. Those of m and K are relative to the largest catch.
_BOUNDS: dict[str, tuple[float, float]] = {
    "logm": (-9, 7),
    "logK": (-4, 12),
    "logn": (-5, 5),
    "logsd": (-9, 3),
    "logit": (-9, 9),
}
_BOUNDS |= {"logp1": (-9, 9), "logq": (-np.inf, np.inf)}
_USUAL = {"logn": np.log(2), "logp1robfac": np.log(14), "logitpp": np.log(19)}
# About the likelihood's curvature in each parameter.
_CURVATURE = 10.0
# The largest shifts of a start in the logs of m, K, n, sdb, sdf and sdc.
_JITTER = np.array([0.7, 1.5, 0.7, 1.5, 1.0, 1.5])


@dataclass(frozen=True)
class Model:
    """Its years run from one catch interval's start to the next. The last year is after the data."""

    config: Config
    observed: np.ndarray
    """Logs on (year, observation, replicate): the index of each slot, then the catch. NaN is missing."""
    sd_factors: np.ndarray
    open: np.ndarray
    """On (year, replicate): false in a year without fishing."""
    tilt: np.ndarray | None = None
    """Added to the gradient of a coarse model, on (parameter, replicate)."""

    @cached_property
    def problem(self) -> Problem:
        tape, seen = spict_tape(self.config), np.isfinite(self.observed)
        kinds = {"value": np.where(seen, self.observed, 0.0), "scale": seen / self.sd_factors, "seen": seen}
        columns: dict[object, np.ndarray] = {
            (kind, place): table[:, place] for kind, table in kinds.items() for place in range(seen.shape[1])
        }
        columns["constant"] = (seen * np.log(self.sd_factors)).sum(axis=1)
        columns |= {"open": self.open, "first": np.arange(len(seen))[:, None] == 0}
        if self.tilt is not None:
            columns |= {("tilt", place): columns["first"] * row for place, row in enumerate(self.tilt)}
        data = np.stack(np.broadcast_arrays(*(columns[name] for name in tape.columns)), axis=1, dtype=float)
        return Problem(tape, data, self._bounds())

    def lanes(self, lanes: np.ndarray) -> "Model":
        return replace(self, observed=self.observed.take(lanes, -1), open=self.open.take(lanes, -1))

    def coarse(self, steps: int, tilt: np.ndarray) -> "Model":
        return replace(self, config=self.config.coarse(steps), tilt=tilt)

    def of_index(self, series: int) -> list[int]:
        """The places of an index among the observations."""
        return [place for place, slot in enumerate(self.config.slots) if slot.series == series]

    def start(self, shifts: np.ndarray) -> Point:
        """The usual start, with the first parameters shifted. `shifts` is on (parameter, replicate)."""
        config, catch = self.config, self.observed[:, -1]
        # Not a mean, whose last bits may depend on the number of replicates.
        typical = np.log(np.nancumsum(np.exp(catch), axis=0)[-1] / np.isfinite(catch).sum(axis=0))
        priors = {name: mean for name, mean, _ in config.priors}
        values: dict[str, Any] = dict.fromkeys(config.names, np.log(0.2)) | _USUAL
        values |= {"logm": typical, "logK": np.log(4) + self._largest([-1])} | priors
        if "logr" in priors and "logK" not in priors:
            values["logK"] = log_r(np, values["logm"], 0.0, np.log(2)) - priors["logr"]
        sds = dict.fromkeys(config.names, np.inf) | {name: sd for name, _, sd in config.priors}
        for name, shift in zip(config.names, shifts, strict=False):
            values[name] = values[name] + shift * min(1, sds[name])
        values["logn"] = np.where(np.abs(values["logn"]) < NEAR_FOX, NEAR_FOX, values["logn"])
        values |= dict(config.fixed)
        for series, name in enumerate(config.each("logq")):
            if name not in priors | dict(config.fixed):
                values[name] = self._largest(self.of_index(series)) - values["logK"]
        parameters = np.array(np.broadcast_arrays(*(values[name] for name in config.names), typical)[:-1])
        b = np.broadcast_to(parameters[1] - np.log(2), (len(catch), config.steps, parameters.shape[1]))
        states = states_of(b, np.where(np.isfinite(catch), catch, typical)[:, None] - b)
        curvature = np.diag([_CURVATURE + sds[name] ** -2 for name in config.names])
        return Point(parameters, states, curvature[..., None])

    def _largest(self, places: list[int]) -> np.ndarray:
        return np.nan_to_num(np.fmax.reduce(self.observed[:, places], axis=(0, 1)))

    def _bounds(self) -> np.ndarray:
        names, fixed = self.config.names, dict(self.config.fixed)
        limits = [next(pair for kind, pair in _BOUNDS.items() if name.startswith(kind)) for name in names]
        bounds = np.array(limits).T[..., None] + (np.arange(len(names)) < 2)[:, None] * self._largest([-1])
        for name, value in fixed.items():
            bounds[:, names.index(name)] = value
        return bounds


def shifts(starts: int) -> np.ndarray:
    """For `Model.start`. The first start is the usual one."""
    found = _JITTER[:, None] * np.random.default_rng(0).uniform(-1, 1, (starts, len(_JITTER))).T
    found[:, 0] = 0
    return found


def standing(parameters: np.ndarray, nll: np.ndarray, converged: np.ndarray) -> np.ndarray:
    """Ranks searches by their likelihood, with those that converged to a possible stock first.

    A tiny stock that renews itself many times a year can follow any catches, and often has the best
    likelihood. No fish stock does that.
    """
    possible = msy_points(parameters, False)[1] < MOST_FMSY
    return np.nan_to_num(nll + 1e3 * ~converged + 1e4 * ~possible, nan=np.inf, posinf=np.inf)


def logs(values: np.ndarray) -> np.ndarray:
    """NaN for a value that is 0, negative or missing."""
    return np.log(np.where(values > 0, values, np.nan))
