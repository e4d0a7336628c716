"""A history from the N and F that a stock's owners supply, with any draws of the last years."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mse.assessment.data import Estimate
from mse.findings import HISTORY_MISFIT, Finding
from mse.operating.history import TrueHistory
from mse.operating.observation.indices import fit_indices
from mse.operating.sources import soundness
from mse.operating.sources.assessed import AssessedSource, Draw
from mse.operating.sources.deviations import NO_DEVIATIONS, Deviations, deviations_of
from mse.operating.streams import Streams


@dataclass(frozen=True, kw_only=True)
class PointEstimate(AssessedSource):
    """One estimate of N and F, with no model of their errors. Catchability is fitted to it."""

    supplied_q: np.ndarray | None
    draws: Estimate | None
    """The user's N and F for the last years, on (year, age, draw)."""
    whole_catches: np.ndarray
    """Whether each year has its catch at every age, with the discards if any year has them."""

    @property
    def varies(self) -> bool:
        return self.draws is not None or super().varies

    @cached_property
    def deviations(self) -> Deviations:
        if self.settings.rebuild or not (self.is_the_owners or self.draws):
            return NO_DEVIATIONS
        return deviations_of(self.observed, self.estimate, self.draws)

    def draw(self, streams: Streams | None) -> Draw:
        numbers, f = self._numbers_and_f(streams)
        return Draw(numbers, f, fit_indices(self.observed, numbers, f, self.supplied_q))

    def _numbers_and_f(self, streams: Streams | None) -> tuple[np.ndarray, np.ndarray]:
        numbers, f = self.estimate.stock_numbers, self.estimate.fishing_mortality
        if streams and self.draws:
            drawn = (streams.first + np.arange(streams.replicates)) % self.draws.stock_numbers.shape[-1]
            numbers, f = (table.repeat(streams.replicates, axis=-1) for table in (numbers, f))
            last_years = slice(-len(self.draws.stock_numbers), None)
            numbers[last_years] = self.draws.stock_numbers[..., drawn]
            f[last_years] = self.draws.fishing_mortality[..., drawn]
        return numbers, f

    def findings(self, best: TrueHistory) -> Iterator[Finding]:
        yield from self.deviations.findings(self.origin, self.observed.structure.ages)
        if self.draws and (
            text := soundness.draws_miss_catches(self.observed, self.draws, self.whole_catches)
        ):
            yield HISTORY_MISFIT.at(self.origin).of(text)


class SuppliedSource(PointEstimate):
    suspect: ClassVar[str] = "the time of spawning"

    @property
    def label(self) -> str:
        return "rebuilt" if self.settings.rebuild else "supplied"

    @property
    def is_the_owners(self) -> bool:
        return not self.settings.rebuild

    def findings(self, best: TrueHistory) -> Iterator[Finding]:
        # Overexploitation is meant to change the catches.
        texts = soundness.misfits(
            self.observed, best, self.deviations, self.whole_catches, self.settings.overexploitation == 1
        )
        yield from map(HISTORY_MISFIT.at(self.origin).of, texts)
        yield from self._doubts(best)
        yield from super().findings(best)
