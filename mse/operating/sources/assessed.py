"""A history from an assessment with ages. Recruitment and the MSY points are fitted to its N and F."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mse.assessment.data import Estimate
from mse.assessment.unobserved import stale_indices, unobserved_ages
from mse.findings import Finding
from mse.operating.dynamics.future import mean_stock
from mse.operating.dynamics.recruitment import Recruitment, fit_recruitment
from mse.operating.dynamics.survival import Survival
from mse.operating.history import TrueHistory
from mse.operating.observation.indices import Indices
from mse.operating.sources.base import Source
from mse.operating.sources.given_growth import given_growth
from mse.operating.streams import Streams
from mse.population.growth import Growth
from mse.population.stock_recruitment import msy_or_proxy
from mse_kernels.population import survivors

if TYPE_CHECKING:  # SAM's kernels are loaded only where SAM is used
    from mse.assessment.sam.simulation import ObservationModel


class Draw(NamedTuple):
    """What an assessment says of a block of replicates. N and F include the `next_year`, if there is one."""

    numbers: np.ndarray
    f: np.ndarray
    indices: Indices
    process_sd: np.ndarray | None = None
    observations: "ObservationModel | None" = None


@dataclass(frozen=True, kw_only=True)
class AssessedSource(Source):
    estimate: Estimate

    @abstractmethod
    def draw(self, streams: Streams | None) -> Draw:
        """Without `streams`, the estimates."""

    @property
    def varies(self) -> bool:
        return self.settings.recruitment.bootstrap or len(self.settings.recruitment.models) > 1

    def history(self, streams: Streams | None) -> TrueHistory:
        settings, data, drawn = self.settings, self.observed, self.draw(streams)
        end, scale, process_sd = len(data.years), settings.overexploitation, drawn.process_sd
        if settings.process_sd is not None:
            process_sd = np.full((len(data.structure.ages) - 1, 1), settings.process_sd)
        effort = np.where(drawn.indices.is_survey, 1.0, scale)[:, None] * drawn.indices.effort
        numbers, f = drawn.numbers[:end], scale * drawn.f[:end]
        if settings.rebuild:
            numbers = numbers.copy()
            for t in range(1, end):
                m = data.biology.natural_mortality[t - 1]
                numbers[t, 1:] = survivors(numbers[t - 1], f[t - 1], m, data.structure.plus_group)[1:]
        ssb = data.biology.ssb_by_year(numbers, f)
        assumed, gain = mean_stock(data, f, settings), self._gain(drawn)
        survival = Survival(settings.m_shift, gain).bounded(assumed)
        unfished = Survival(1.0, gain).bounded(assumed).stock(assumed).spawners_per_recruit(0.0)
        recruitment = self._recruitment(ssb, numbers[:, 0], unfished, drawn, streams)
        future = survival.stock(assumed)
        with np.errstate(invalid="ignore"):
            before = shifted = msy_or_proxy(future, recruitment.curve, settings.proxy_spr)
            if settings.recruitment.shift != 1:
                shifted = msy_or_proxy(future, recruitment.shifted_curve, settings.proxy_spr)
        return TrueHistory(
            numbers,
            f,
            ssb,
            replace(drawn.indices, effort=effort),
            recruitment,
            before,
            shifted,
            survival,
            process_sd,
            next_numbers=drawn.numbers[end] if self.next_year else None,
            starts_fitted=settings.sam.first_year_numbers == "fitted",
            observations=drawn.observations,
            growth=self._growth,
        )

    def _gain(self, drawn: Draw) -> np.ndarray | None:
        """The log of the history's mean factor on the survivors, if the projection keeps it."""
        found = self.deviations
        if not (self.settings.process_bias_correction or found.is_clear):
            return None
        variance = np.full((len(self.observed.structure.ages) - 1, 1), found.sd**2)
        if drawn.process_sd is not None:  # a fitted SD is about 0, so it holds the mean too
            variance = np.maximum(drawn.process_sd**2 - found.mean**2, 0)
        return found.mean + variance / 2

    def _doubts(self, best: TrueHistory) -> list[Finding]:
        estimate = Estimate(best.numbers, best.f)
        found = unobserved_ages(self.observed, self.missing_catches, estimate, self.settings.source)
        stale = () if self.settings.source == "supplied" else stale_indices(self.observed)
        return [finding.within(self.origin) for finding in (*found, *stale)]

    def _recruitment(
        self,
        ssb: np.ndarray,
        recruits: np.ndarray,
        unfished: np.ndarray,
        drawn: Draw,
        streams: Streams | None,
    ) -> Recruitment:
        data, years, end = self.observed, self.observed.years, len(ssb)
        if self.next_year:
            years, recruits = np.append(years, years[-1] + 1), np.vstack([recruits, drawn.numbers[end, 0]])
            ssb = np.vstack([ssb, self.next_year.biology[0].ssb(drawn.numbers[end], drawn.f[end])])
        first_age = int(data.structure.ages[0])
        return fit_recruitment(self.settings.recruitment, years, first_age, ssb, recruits, unfished, streams)

    @cached_property
    def _growth(self) -> Growth | None:
        given = self.settings.growth
        return given_growth({str(name): given[name] for name in given}, self.observed) if given else None
