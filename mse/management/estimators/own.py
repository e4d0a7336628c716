"""A user's own assessment, and the state that it carries from year to year."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import Forecast
from mse.errors import InputError
from mse.management.estimators.base import FromData, Start
from mse.management.estimators.settings import EstimatorSettings
from mse.management.user_code.functions import FunctionFailed, alone, each_alone, guarded
from mse.population.biology import Change


class OwnEstimator(FromData):
    def __init__(self, settings: EstimatorSettings, start: Start) -> None:
        super().__init__(settings, start)
        assert callable(settings.estimator), "a plan loads its functions"
        self._assess = OwnAssessment(settings.estimator)

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        return data, self._assess(data)

    def forecast(self, data: Data, estimate: Estimate, quotas: np.ndarray) -> Forecast:
        """A year that only a survey has seen keeps the function's F, unless its TAC is to be taken."""
        forecast = super().forecast(data, estimate, quotas)
        if data.catch_years == len(data.years) or self._settings.intermediate_year != "tac":
            return forecast
        return replace(self._through_last_year(data, estimate, quotas), f_status_quo=forecast.f_status_quo)


class OwnAssessment:
    """The function returns N and F. If it also returns a state, its next call gets that as `state`."""

    def __init__(self, function: Callable[..., Any], state: dict[str, np.ndarray] | None = None) -> None:
        self._function, self._state = function, state
        self._separate: list[OwnAssessment] = []
        """One for each replicate after a failure, since those that failed keep their earlier state."""

    def __call__(self, data: Data) -> Estimate:
        if any(one._state is not None for one in self._separate):
            return self._one_by_one(data, None)
        try:
            return Estimate(*self._assess(data, probes=1))
        except FunctionFailed as failure:
            self._separate = [self._of_one(replicate) for replicate in range(data.catch_numbers.shape[-1])]
            return self._one_by_one(data, failure)

    def _of_one(self, replicate: int) -> "OwnAssessment":
        state = self._state and {name: alone(replicate, values) for name, values in self._state.items()}
        return OwnAssessment(self._function, state)

    def _one_by_one(self, data: Data, failure: FunctionFailed | None) -> Estimate:
        def of_one(replicate: int) -> np.ndarray:
            return self._separate[replicate]._assess(data.map(partial(alone, replicate)), probes=0)

        answers = each_alone(of_one, len(self._separate), f"with data up to {data.years[-1]}", failure)
        years = min((both.shape[1] for both in answers if both is not None), default=len(data.years))
        failed = np.full((2, years, data.catch_numbers.shape[1], 1), np.nan)
        return Estimate(
            *np.concatenate([failed if both is None else both[:, -years:] for both in answers], -1)
        )

    def _assess(self, data: Data, probes: int) -> np.ndarray:
        states = []

        def bound(change: Change) -> Callable[[], Any]:
            if self._state is None:
                return partial(self._function, data.map(change))
            state = {name: change(values) for name, values in self._state.items()}
            return partial(self._function, data.map(change), state=state)

        def checked(answer: Any, width: int) -> np.ndarray:
            has_state = (
                isinstance(answer, tuple | list) and len(answer) == 3 and isinstance(answer[2], Mapping)
            )
            states.append(_state(answer[2], width) if has_state else None)
            return _numbers_and_f(answer[:2] if has_state else answer, (*data.catch_numbers.shape[:2], width))

        replicates, year = data.catch_numbers.shape[-1], int(data.years[-1])
        found = guarded(self._function, bound, checked, replicates, year, probes)
        self._state = states[0]  # the block's: the others are those of single replicates
        return found


def _numbers_and_f(answer: Any, most: tuple[int, ...]) -> np.ndarray:
    shapes = [np.shape(part) for part in answer] if isinstance(answer, tuple | list) else []
    if (
        len(shapes) != 2
        or shapes[0] != shapes[1]
        or shapes[0][1:] != most[1:]
        or not 0 < shapes[0][0] <= most[0]
    ):
        raise InputError(
            f"the assessment returned {shapes or type(answer).__name__}. Return N and F, "
            f"each on (year, age, replicate), which is {most} here. "
            "A state, if any, is a dict that follows them."
        )
    both = np.array(answer, float)
    return np.where(both < 0, np.nan, both)


def _state(given: Mapping[str, Any], width: int) -> dict[str, np.ndarray]:
    state = {name: np.array(values, ndmin=1) for name, values in given.items()}
    for name, values in state.items():
        if values.shape[-1] not in (1, width):
            raise InputError(
                f"the assessment's state '{name}' has the shape {values.shape}. "
                f"End each array of the state in the replicate axis, of length {width} here."
            )
    return state
