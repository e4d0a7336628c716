"""Data simulated from SAM's own equations of the observations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.assessment.laplace.problem import Point, Problem
from mse.assessment.sam.config import Config
from mse.assessment.sam.equations import simulation_tape
from mse.assessment.sam.inputs import SamInputs
from mse.population.biology import Schedules

# Stands for a value of 0, whose log the equations need.
_TINY = 1e-100
# Future observations get the geometric mean weight of this many last years, if most of them have one.
_WEIGHT_YEARS = 5


def weights_until(weights: np.ndarray, observed: np.ndarray, years: int) -> np.ndarray:
    """The weights for that many years. After a fleet's last observation, they are those of its last years.

    Both arrays are as in `SamInputs`.
    """
    fleets, known, *rest = weights.shape
    longer = np.full((fleets, max(years, known), *rest), np.nan)
    longer[:, :known] = weights
    for own, seen in zip(longer, np.isfinite(observed).any(axis=(2, 3)), strict=True):
        logs = np.log(own[:known][seen][-_WEIGHT_YEARS:])
        count = np.isfinite(logs).sum(axis=0)
        is_usual = 2 * count > len(logs)
        own[np.flatnonzero(seen)[-1] + 1 :] = np.exp(
            np.nansum(logs, axis=0) / np.where(is_usual, count, np.nan)
        )
    return longer


def states_of(config: Config, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
    """From N and F, which end in (age, replicate). A state's F is that of the youngest age that has it."""
    return np.log(np.maximum(np.concatenate([f[..., config.youngest, :], numbers], axis=-2), _TINY))


@dataclass(frozen=True)
class ObservationModel:
    config: Config
    parameters: np.ndarray
    """(parameter, replicate)"""
    years: np.ndarray
    """Those of the fit."""
    weights: np.ndarray
    observed: np.ndarray
    """These two are the fit's, as in `SamInputs`."""

    def simulate(
        self, year: int, numbers: np.ndarray, f: np.ndarray, biology: Schedules, normals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """One year's predictions, and the errors that multiply them. NaN where a fleet has no such age.

        Both are on (fleet, age, replicate), as the standard normal draws are. The catch is the first fleet.
        """
        config, tape, t = self.config, simulation_tape(self.config), year - int(self.years[0])
        weights = weights_until(self.weights, self.observed, t + 1)[:, t, None]
        listed = np.ones((len(normals), 1, 1), bool)
        inputs = SamInputs(
            np.array([year]), biology.map(lambda table: table[None]), normals[:, None], listed, weights
        )
        problem = Problem(tape, inputs.table(config, tape, int(self.years[0])), np.empty(0))
        values: dict[Any, np.ndarray] = problem.report(
            Point(self.parameters, states_of(config, numbers, f)[None], np.empty(0))
        ).values
        logs = np.full((2, *normals.shape), np.nan)
        for place, found in values.items():
            logs[place] = found[0]
        predictions, errors = np.exp(logs)
        # An index of the catch or of F is 0 in a closure, and SAM must not fit a tiny value in its place.
        return np.where(predictions < np.sqrt(_TINY), 0.0, predictions), errors
