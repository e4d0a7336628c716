"""A history from our own XSA or Laurec-Shepherd fit, or from a bootstrap refit for each replicate."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mse.assessment.catchability import fit_catchability, yearly_log_q
from mse.assessment.data import Data, Estimate
from mse.assessment.vpa.closures import ThroughClosures
from mse.assessment.vpa.convergence import TO_THE_END, runs_away, unconverged
from mse.assessment.vpa.methods import TUNING_METHODS, has_slid, partly_selected_ages
from mse.errors import InputError
from mse.findings import Finding
from mse.operating.history import TrueHistory
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.supplied import PointEstimate
from mse.operating.streams import Streams


def assess_history(settings: OperatingModelSettings, data: Data, **changes: Any) -> Estimate:
    """The assessment that `source` names, with `changes` to its settings."""
    options, years = settings.assessment.model_copy(update=changes), len(data.years)
    tuning = TUNING_METHODS[str(settings.source)](options, data.structure, data.surveyed, years)
    return ThroughClosures(tuning, years)(data)


class VpaSource(PointEstimate):
    @property
    def varies(self) -> bool:
        return self.settings.start == "bootstrap" or super().varies

    def findings(self, best: TrueHistory) -> Iterator[Finding]:
        yield from self._unconverged()
        if self.settings.source == "laurec-shepherd":
            refit = partial(assess_history, self.settings, self.observed)
            for finding in partly_selected_ages(
                self.estimate, self.observed, self.settings.assessment, refit
            ):
                yield finding.within(self.origin)
        yield from self._doubts(best)
        yield from super().findings(best)

    def _numbers_and_f(self, streams: Streams | None) -> tuple[np.ndarray, np.ndarray]:
        numbers, f = super()._numbers_and_f(streams)
        if not (streams and self.settings.start == "bootstrap"):
            return numbers, f
        refit = self._bootstrap(streams)
        failed = refit.failed | has_slid(refit, self.observed)
        return np.where(failed, numbers, refit.stock_numbers), np.where(failed, f, refit.fishing_mortality)

    def _bootstrap(self, streams: Streams) -> Estimate:
        """The assessment of indices whose residuals are resampled within each fleet and age."""
        data, estimate, years = self.observed, self.estimate, len(self.observed.years)
        method = TUNING_METHODS[str(self.settings.source)]
        tuning = method(self.settings.assessment, data.structure, data.surveyed, years)
        log_q = yearly_log_q(data, estimate.stock_numbers, estimate.fishing_mortality, tuning.timed)[..., 0]
        weights = tuning.year_weights(years)
        residuals = fit_catchability(log_q, weights).residuals
        data = data.map(lambda table: table.repeat(streams.replicates, axis=-1))
        for fleet, age in zip(tuning.series_fleet, tuning.series_age, strict=True):
            series = residuals[fleet, :, age]
            if (pool := series[np.isfinite(series) & (weights > 0)]).size:
                picks = streams.pick(f"residuals of fleet {fleet}", int(age), pool.size, years)
                data.fleet_catch[fleet, :, age] *= np.exp(pool[picks] - series[:, None])
        return assess_history(self.settings, data)

    def _unconverged(self) -> Iterator[Finding]:
        data, name = self.observed, f"the {self.settings.source} that gives the true history"
        end = assess_history(self.settings, data, **TO_THE_END)
        for finding in unconverged(self.estimate, end, data, name, "operating_model.assessment"):
            if runs_away(end, data):
                raise InputError(f"T{finding.text[1:]}")
            yield finding.within(self.origin)
