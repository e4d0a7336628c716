"""A management procedure: an estimator and a harvest rule."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from mse.assessment.forecast import Forecast, ForecastSettings
from mse.assessment.methods import TuningMethod
from mse.assessment.settings import AssessmentSettings
from mse.settings import Settings


@dataclass(frozen=True)
class Advice:
    """A TAC in tonnes, the rule's reference F behind it, and `Status` flags, by replicate."""

    tac: np.ndarray
    f_target: np.ndarray
    status: np.ndarray | int = 0


class Procedure(Settings):
    """Each rule is a subclass that adds its own settings."""

    estimator: TuningMethod = "laurec-shepherd"
    assessment: AssessmentSettings = Field(default_factory=AssessmentSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)

    @abstractmethod
    def advise(self, forecast: Forecast) -> Advice: ...
