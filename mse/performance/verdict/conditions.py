"""The verdict on each option under all conditions, which the screen and the report share.

A condition is one value of each sweep of the true stock or of its data. Managers cannot choose it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from mse.performance import cases
from mse.performance.verdict.standards import Outcome, Verdict


def point_numbers(
    sizes: Mapping[Any, int], dims: list[str], choices: list[str], conditions: list[str]
) -> np.ndarray:
    """On (option, condition): the position of each among the combinations of `dims`."""
    shape = [sizes[dim] for dim in dims]
    numbers = np.arange(prod(shape)).reshape(shape).transpose([*map(dims.index, [*choices, *conditions])])
    return numbers.reshape(prod(sizes[dim] for dim in choices), -1)


def hardest(table: xr.Dataset, conditions: list[str]) -> dict[str, int]:
    """The condition with the highest average risk. In a tie, the one with the lowest SSB."""
    options = [dim for dim in cases.case_dims(table) if dim not in conditions]
    risk, ssb = (table[name].mean(options).transpose(*conditions).values for name in ("prob3", "mean_ssb"))
    at = np.unravel_index(np.lexsort((ssb.ravel(), -risk.ravel()))[0], risk.shape)
    return dict(zip(conditions, map(int, at), strict=True))


@dataclass(frozen=True)
class Overall:
    """Each array is by option."""

    verdict: Verdict
    points: np.ndarray
    """As `point_numbers` gives them."""

    @cached_property
    def passes(self) -> np.ndarray:
        return self.verdict.passes[self.points].all(axis=1)

    def unsure(self, *outcomes: Outcome) -> np.ndarray:
        """Where an interval straddles a limit. One clear failure settles an option."""
        sure, met = (
            np.array([getattr(one, key)[self.points] for one in outcomes]) for key in ("sure", "met")
        )
        return ~(sure.all(axis=(0, 2)) | (sure & ~met).any(axis=(0, 2)))

    def worst(self, outcome: Outcome) -> np.ndarray:
        """The condition that decides a standard. An undefined value is the worst."""
        return np.argmin(outcome.standard.sign * outcome.value[self.points], axis=1)

    @cached_property
    def beaten(self) -> np.ndarray:
        """On (option, rival): whether the rival dominates it under every condition."""
        found = np.zeros((self.points.size, self.points.size), bool)
        for point, rivals in enumerate(self.verdict.dominated_by):
            found[point, rivals] = True
        return found[self.points[:, None], self.points[None]].all(axis=2)

    def failed_trials(self, option: int) -> list[str]:
        lists = (
            one.failed_trials[at] for one in self.verdict.outcomes.values() for at in self.points[option]
        )
        return list(dict.fromkeys(trial for own in lists for trial in own))

    def undefined(self, option: int) -> list[str]:
        """The criteria that miss a standard because they have no value."""
        outcomes = self.verdict.outcomes.values()
        found = (one.standard.criterion for one in outcomes if np.isnan(one.value[self.points[option]]).any())
        return list(dict.fromkeys(found))
