"""True histories that are drawn from a SAM fit."""

from dataclasses import dataclass, replace

import numpy as np

from mse.assessment.laplace.fit import Fit
from mse.assessment.sam.model import UNDETERMINED_SE, SamFit
from mse.assessment.sam.simulation import ObservationModel
from mse.errors import InputError, warn
from mse.operating.streams import Streams

# A normal draw of a log SD with a larger standard error than this would often be absurdly large.
_MOST_SE = 1.0


@dataclass(frozen=True)
class SamTruth:
    fitted: SamFit
    drawn_from: Fit | None
    """The fit, without the parameters that are not drawn. None if every replicate takes the estimates."""

    @classmethod
    def of(cls, fitted: SamFit, draw: bool, source: str) -> "SamTruth":
        """`source` is the stock's name in messages."""
        fit, names = fitted.fit, np.array(fitted.model.config.parameter_names)
        if draw and fit.weakest is not None:
            raise InputError(
                f"{source}: {' '.join(fitted.faults())} No replicates can be drawn from it. "
                "Let that parameter "
                "share a key or fix it, or set operating_model.sam.draw_replicates = false."
            )
        for fault in fitted.faults():
            warn(f"{source}: the true history is in doubt. {fault}")
        if not draw:
            return cls(fitted, None)
        # Catchability carries the doubt about the stock's size, so it is drawn unless it is undetermined.
        vague = fit.vague(np.where(np.char.startswith(names, "logFpar"), UNDETERMINED_SE, _MOST_SE))
        if vague.any():
            warn(
                f"{source}: the data say little about {', '.join(names[vague])} (standard error above "
                f"{_MOST_SE:g}), so every replicate takes the estimate."
            )
        return cls(fitted, replace(fit, free=fit.free & ~vague))

    def draw(self, streams: Streams | None) -> tuple[np.ndarray, np.ndarray, np.ndarray, ObservationModel]:
        """N and F in the fit's years, the process error's SD at older ages, and the observation model.

        Without `streams`, they are the estimates.
        """
        model, best = self.fitted.model, self.fitted.fit.best
        parameters, states, config = best.parameters, best.states, model.config
        if streams and self.drawn_from:
            of_states = np.array(
                [streams.normal("states", int(year), config.size) for year in model.data.years]
            )
            parameters, states = self.drawn_from.draws(
                streams.normal("parameters", 0, len(parameters)), of_states
            )
        process_sd = np.exp(parameters[config.parameters["logSdLogN"]][list(config.n_sd[1:])])
        observations = ObservationModel(
            config, parameters, model.data.years, model.weights, model.inputs.observed
        )
        return *config.numbers_and_f(states), process_sd, observations
