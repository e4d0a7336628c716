"""True histories that are drawn from a SAM fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from mse.assessment.laplace.fit import Fit
from mse.assessment.sam.model import UNDETERMINED_SE, SamFit
from mse.assessment.sam.settings import TrueSamSettings
from mse.assessment.sam.simulation import ObservationModel
from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT, HISTORY_DIFFERS, Finding
from mse.io.terminal import spans
from mse.operating.history import TrueHistory
from mse.operating.observation.indices import fit_indices
from mse.operating.observation.settings import ObservationSettings
from mse.operating.sources.assessed import AssessedSource, Draw
from mse.operating.sources.deviations import NO_DEVIATIONS, Deviations, deviations_of
from mse.operating.streams import Streams

# A normal draw of a log SD with a larger standard error than this would often be absurdly large.
_MOST_SE = 1.0


@dataclass(frozen=True, kw_only=True)
class SamSource(AssessedSource):
    """The history ends with the catches. A survey of the next year informs the fit and that year's N."""

    plus_group_survives: ClassVar[bool] = True

    fitted: SamFit

    @property
    def setup(self) -> TrueSamSettings:
        return self.settings.sam

    @property
    def varies(self) -> bool:
        return self.setup.draw_replicates or super().varies

    @cached_property
    def _vague(self) -> np.ndarray:
        """The parameters that are not drawn."""
        # Catchability carries the doubt about the stock's size, so it is drawn unless it is undetermined.
        is_catchability = np.char.startswith(self.fitted.model.config.parameter_names, "logFpar")
        return self.fitted.fit.vague(np.where(is_catchability, UNDETERMINED_SE, _MOST_SE))

    @cached_property
    def _drawn_from(self) -> Fit:
        return replace(self.fitted.fit, free=self.fitted.fit.free & ~self._vague)

    @cached_property
    def deviations(self) -> Deviations:
        """SAM's process error has a mean of 0, unless its fitted states clearly say otherwise."""
        found = deviations_of(self.observed, self.estimate)
        return found if found.is_clear else NO_DEVIATIONS

    def findings(self, best: TrueHistory) -> Iterator[Finding]:
        fitted, data = self.fitted, self.observed
        for fault in fitted.findings():
            yield replace(fault, where=self.origin, text=f"the true history is in doubt. {fault.text}")
        yield from self.deviations.findings(self.origin, data.structure.ages)
        yield from self._doubts(best)
        if self.setup.draw_replicates and self._vague.any():
            names = np.compress(self._vague, fitted.model.config.parameter_names)
            yield DOUBTFUL_FIT.at(self.origin).of(
                f"the data say little about {', '.join(names)} (standard error above "
                f"{_MOST_SE:g}), so every replicate takes the estimate."
            )
        if (closed := data.years[~data.catch_numbers.any(axis=(1, 2))]).size:
            yield HISTORY_DIFFERS.at(self.origin).of(
                "SAM takes a catch of 0 as missing, so the true history is fished in "
                f"{spans(closed.tolist())}, when nothing was caught. To avoid this, choose another source."
            )

    def check_observation(self, settings: ObservationSettings, best: TrueHistory) -> None:
        if settings.fleet_cv == "residuals":
            raise InputError('a SAM fit has its own errors of the indices. Remove fleet_cv = "residuals".')
        super().check_observation(settings, best)

    def draw(self, streams: Streams | None) -> Draw:
        model, best = self.fitted.model, self.fitted.fit.best
        parameters, states, config = best.parameters, best.states, model.config
        if streams and self.setup.draw_replicates:
            of_states = np.array(
                [streams.normal("states", int(year), config.size) for year in model.data.years]
            )
            parameters, states = self._drawn_from.draws(
                streams.normal("parameters", 0, len(parameters)), of_states
            )
        process_sd = np.exp(parameters[config.parameters["logSdLogN"]][list(config.n_sd[1:])])
        observations = ObservationModel(
            config, parameters, model.data.years, model.weights, model.inputs.observed
        )
        # The fit has the catchabilities, so these serve only to say which fleets give an index.
        indices = fit_indices(
            self.observed, self.estimate.stock_numbers, self.estimate.fishing_mortality, None
        )
        return Draw(*config.numbers_and_f(states), indices, process_sd, observations)
