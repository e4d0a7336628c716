"""The operating model: a source of the true history, and what is fixed for all replicates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.assessment.data import Data
from mse.operating.dynamics.future import mean_stock
from mse.operating.dynamics.predation import Predation
from mse.operating.history import TrueHistory
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.base import Source
from mse.operating.streams import Streams
from mse.population.ages import AgeStructure
from mse.population.growth import Growth
from mse.population.pairs import Pairs
from mse.population.per_recruit import PerRecruit


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """Each is equal only to itself, so it can be the key of what is worked out from it."""

    source: Source
    best: TrueHistory
    blim: float
    predation: Predation | None = None
    in_doubt: bool = False
    """Whether the source has a serious finding, which would explain other faults of the history."""

    @property
    def settings(self) -> OperatingModelSettings:
        return self.source.settings

    @property
    def observed(self) -> Data:
        return self.source.observed

    @property
    def structure(self) -> AgeStructure:
        return self.observed.structure

    @property
    def years(self) -> np.ndarray:
        return self.observed.years

    @property
    def growth(self) -> Growth | None:
        """That of the best history, or None if it is unknown. `history` has each replicate's own."""
        return self.best.growth

    @property
    def pairs(self) -> Pairs:
        return self.source.pairs(self.best)

    def changed(self, **settings: Any) -> "OperatingModel":
        """The same history under other settings, without assessing it again."""
        source = replace(self.source, settings=self.settings.model_copy(update=settings))
        return replace(self, source=source, best=source.history(None), blim=settings.get("blim", self.blim))

    def observed_in(self, past: TrueHistory) -> Data:
        """The real data, with the biology of these replicates."""
        return self.observed if past.biology is None else replace(self.observed, biology=past.biology)

    def future_stock(self, past: TrueHistory) -> PerRecruit:
        """The mean stock of the projected years, on which the true reference points stand."""
        return past.survival.stock(mean_stock(self.observed_in(past), past.f, self.settings))

    def history(self, streams: Streams) -> TrueHistory:
        """The history of a block, made once for all its procedures."""
        if not self.source.varies:
            return self.best
        return streams.shared(self, lambda: self.source.history(streams))
