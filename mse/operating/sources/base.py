"""What every source of the true history offers. The rest of the library never asks which source it has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mse.assessment.data import Data
from mse.assessment.sam.settings import SamSettings
from mse.errors import InputError
from mse.findings import Finding
from mse.operating.history import TrueHistory
from mse.operating.observation.settings import ObservationSettings
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.deviations import NO_DEVIATIONS, Deviations
from mse.operating.streams import Streams
from mse.population.blim import empirical_blim
from mse.population.pairs import Pairs

# A result stores the position of its label, so a new one goes last.
SOURCES = {
    "supplied": "the supplied N and F",
    "rebuilt": "rebuilt from the supplied F and recruits",
    "sam": "our SAM fit",
    "xsa": "our XSA",
    "laurec-shepherd": "our Laurec-Shepherd fit",
    "simulated": "simulated",
}


@dataclass(frozen=True, kw_only=True)
class Source(ABC):
    """It is sent to the workers, so its module must not import xarray."""

    has_data: ClassVar[bool] = True
    """Without real data, nothing can disagree with the history, and the best one is only a typical one."""
    plus_group_survives: ClassVar[bool] = False
    """Whether the plus group comes from the survivors. A VPA takes it from that year's catch."""
    suspect: ClassVar[str] = "the assessment's settings"
    """What to check, besides units and maturity, if the history differs from the owners'."""

    settings: OperatingModelSettings
    """With `source` and `rebuild` filled in."""
    observed: Data
    """The stock's real data, NaN where it has none."""
    missing_catches: np.ndarray
    """On (year, age): where the files have no catch, so that `observed` has a stand-in or NaN."""
    origin: str = ""
    """The stock's name in messages."""
    goes_past_catches: bool = False
    """Whether the files have an index or F after the last catches, used or not."""
    next_year: Data | None = None
    """The real indices and biology of the first projected year, if the fit has used them."""
    reported: dict[str, np.ndarray] = field(default_factory=dict)
    """The owners' summary and the reported catches by year, where the files have them."""
    owners_points: dict[str, float] = field(default_factory=dict)
    """Their reference points, where the files have them. SSBs are in tonnes."""

    @abstractmethod
    def history(self, streams: Streams | None) -> TrueHistory:
        """The best estimate or, given streams, each replicate's own history."""

    @property
    @abstractmethod
    def varies(self) -> bool:
        """Whether replicates differ in their history."""

    @abstractmethod
    def findings(self, best: TrueHistory) -> Iterable[Finding]:
        """What is doubtful in the best history. Raises InputError if it cannot be used at all."""

    @property
    def label(self) -> str:
        """One of `SOURCES`."""
        return str(self.settings.source)

    @property
    def is_the_owners(self) -> bool:
        """Whether the history is the owners' own N and F, so that it should match their figures closely."""
        return False

    @property
    def setup(self) -> SamSettings | None:
        """That of the SAM fit behind the history, which a procedure's SAM inherits."""
        return None

    @property
    def deviations(self) -> Deviations:
        """How the history's N departs from its survivors, as far as the projection is to keep that."""
        return NO_DEVIATIONS

    def example(self, best: TrueHistory) -> TrueHistory:
        """One history as an assessment would meet it."""
        return best

    def default_blim(self, best: TrueHistory) -> float:
        if self.settings.default_blim == "lowest":
            return float(best.ssb.min())
        return self.owners_points.get("blim") or empirical_blim(self.pairs(best), best.ssb[:, 0])

    def pairs(self, best: TrueHistory) -> Pairs:
        """Of all years, whichever the curve is fitted to."""
        lag = self.settings.recruitment.lag_at(int(self.observed.structure.ages[0]))
        return Pairs.of(self.observed.years, best.ssb, best.numbers[:, 0], lag)

    def check_index_at_age(self, estimator: str) -> None:  # noqa: B027
        """Raise InputError if the source could give an index at age, but was not asked to."""

    def check_lengths(self, best: TrueHistory) -> None:  # noqa: B027
        """Warn if the source's length data are too coarse for a rule that reads them."""

    def check_observation(self, settings: ObservationSettings, best: TrueHistory) -> None:
        """Raise InputError if the source lacks what these settings draw on."""
        self.observed.structure.check_by_age("catch_cv", settings.catch_cv)
        if (
            settings.fleet_cv == "residuals"
            and np.isnan(best.indices.sigma[best.indices.catchability > 0]).any()
        ):
            raise InputError(
                'fleet_cv = "residuals" needs data for every fleet. Supply fleet_catch, or give a CV.'
            )
        if settings.errors == "fitted" and best.observations is None:
            raise InputError(
                'errors = "fitted" takes them from a SAM fit. Set source = "sam", or choose a level.'
            )
        if settings.history == "observed" and np.isnan(self.observed.catch_numbers).all():
            raise InputError(
                'history = "observed" needs catch_numbers. Supply them, or simulate the history.'
            )
        if settings.history == "observed" and self.settings.overexploitation != 1:
            raise InputError('overexploitation rewrites the history. Set observation.history = "simulated".')
