"""A sample of the catch (days, boxes, fish), and the two routes from it to the catch at age."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mse.findings import FEW_DATA, Finding
from mse.sampling.raising import (
    Raised,
    Stage,
    outer_sums,
    quotient,
    raise_sample,
    strata_of,
    sum_by,
    unit_weights,
    variance_weights,
)

STAGES = ("day", "box", "fish", "key")
UNAGED = -1


@dataclass(frozen=True)
class CatchSample:
    """A unit of the last stage is the fish of one box that share an age and a length class."""

    stages: list[Stage]
    strata: list[str]
    ages: np.ndarray
    age: np.ndarray
    """By unit: its place in `ages`, or UNAGED."""
    length_class: np.ndarray | None = None
    """By unit: its row of the age-length keys. None on the direct route, where every unit is aged."""
    source: str = "the sample"
    columns: dict[str, str] = field(default_factory=dict)
    notes: list[Finding] = field(default_factory=list)
    """What was assumed where the table gives no value."""

    def numbers(self, weights: np.ndarray, in_key: np.ndarray | float = 1.0) -> np.ndarray:
        """The catch on (age, resample), from weights on (unit, resample). `in_key` scales them in the key."""
        if self.length_class is None:
            return sum_by(self.age, weights, len(self.ages))
        measured, aged = self._tallies(weights, in_key)
        # A resample may lose every aged fish of a class. That class then uses the key of the whole sample.
        aged = np.where(aged.any(axis=1, keepdims=True), aged, self._tallies(unit_weights(self.stages))[1])
        return (measured[:, None] * quotient(aged, aged.sum(axis=1, keepdims=True))).sum(axis=0)

    def raised(self) -> Raised:
        """Pelletier (1991), equations 3.1 to 3.3, or their first-order form through the key."""
        marks = (self.age[:, None] == np.arange(len(self.ages))).astype(float)
        if self.length_class is None:
            return raise_sample(self.stages, marks)

        weights, row, is_aged = unit_weights(self.stages), self.length_class, self.age != UNAGED
        aged, share = self._tallies(weights)[1][..., 0], self.aged_share(weights)
        in_key, repeats = aged.sum(axis=1), self.stages[-1].repeats
        key = (aged / in_key[:, None])[row]
        # An aged fish pulls its row of the key towards itself, and so shrinks its own residual.
        leverage = is_aged * (1 - share) * weights[:, 0] / repeats / in_key[row]
        residuals = (is_aged / share / np.sqrt(1 - leverage))[:, None] * (marks - key)
        # Each fish's effect on the estimate is raised, so the variance includes the correlation within days.
        spread = raise_sample(self.stages, key + residuals)

        stratum, count = strata_of(self.stages)[-1], len(self.strata)
        ageing = outer_sums(
            stratum, variance_weights(self.stages)[-1] * repeats * (1 - share), residuals, count
        )
        alone = is_aged & (np.bincount(row, repeats * is_aged)[row] == 1) & (share < 1)
        return Raised(
            sum_by(stratum, weights * key, count),
            np.concatenate([spread.terms, ageing[None]]),
            np.vstack([spread.single, np.bincount(stratum[alone], minlength=count)]),
        )

    def aged_share(self, weights: np.ndarray) -> np.ndarray:
        """By unit: the share of its length class that was aged."""
        measured, aged = self._tallies(weights)
        return np.minimum(aged.sum(axis=1) / measured, 1)[self.length_class, 0]

    def single_notes(self, single: np.ndarray) -> Iterator[Finding]:
        """A note for each stage that has single units. `single` counts them on (stage, stratum)."""
        kinds = ("", "days with a single box", "boxes with a single fish", "lengths with a single aged fish")
        for level, counts in enumerate(single):
            places = [(name, count) for name, count in zip(self.strata, counts, strict=True) if count]
            if places and level == 0:
                yield FEW_DATA.of(
                    f"strata with a single day: {', '.join(name for name, _ in places)}. Their variance "
                    "between days is missing, so the covariance is too low. Merge them with other strata."
                )
            elif places:
                listed = ", ".join(f"{count} in {name}" for name, count in places)
                yield FEW_DATA.of(
                    f"{kinds[level]}: {listed}. Their part of the {STAGES[level]} term is missing."
                )

    def _tallies(
        self, weights: np.ndarray, in_key: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Raised fish on (class, resample), and raised aged fish on (class, age, resample)."""
        assert self.length_class is not None
        rows, ages, known = self.length_class.max() + 1, len(self.ages), self.age != UNAGED
        aged = sum_by((self.length_class * ages + self.age)[known], (weights * in_key)[known], rows * ages)
        return sum_by(self.length_class, weights, rows), aged.reshape(rows, ages, -1)
