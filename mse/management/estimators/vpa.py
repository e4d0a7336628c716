"""XSA or Laurec-Shepherd as a procedure's assessment."""

from mse.assessment.data import Data, Estimate
from mse.assessment.vpa.closures import ThroughClosures
from mse.assessment.vpa.methods import TUNING_METHODS
from mse.assessment.vpa.tuned import Accepted
from mse.findings import TOLD_THE_TRUTH
from mse.management.estimators.base import FromData, Start
from mse.management.estimators.settings import EstimatorSettings
from mse.operating.dynamics.future import window
from mse.operating.model import OperatingModel


class Vpa(FromData):
    def __init__(self, settings: EstimatorSettings, start: Start) -> None:
        super().__init__(settings, start)
        method, data, model = TUNING_METHODS[str(settings.estimator)], start.data, start.model
        tuning = method(settings.assessment, data.structure, data.surveyed, len(data.years), _accepted(model))
        self._assess = ThroughClosures(tuning, len(model.years))

    @classmethod
    def check(cls, name: str, settings: EstimatorSettings, model: OperatingModel) -> None:
        model.source.check_index_at_age(str(settings.estimator))
        method = TUNING_METHODS[str(settings.estimator)]
        tuning = method(
            settings.assessment, model.structure, model.best.indices.surveyed, 0, _accepted(model)
        )
        if told := tuning.told():
            TOLD_THE_TRUTH.at(f"procedures.{name}").warn(
                f"XSA is told from the true history that {', and that '.join(told)}. A working group could "
                "not know that, so the risk may be wrong. To assess the stock without it, set "
                f"assessment.q_plateau_age = {tuning.options['q_plateau_age']}."
            )

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        data = data.to_last_catch()
        return data, self._assess(data)


def _accepted(model: OperatingModel) -> Accepted:
    """From the best estimate of the history, which the manager knows. No replicate's own truth is in it."""
    recent = model.best.f[window(model.years, model.settings, "selectivity_years")].mean(axis=0)[:, 0]
    last_true, oldest = recent[model.structure.oldest], recent[-1]
    return Accepted(model.best.indices.catchability, oldest / last_true if oldest * last_true > 0 else 1.0)
