"""The harvest rules."""

from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field

from mse.assessment.forecast import Forecast
from mse.settings import Fraction
from mse.simulation.procedure import Advice, Procedure
from mse.status import Status


class StatusQuo(Procedure):
    rule: Literal["status-quo"]

    def advise(self, forecast: Forecast) -> Advice:
        return Advice(forecast.catch_at(forecast.f_status_quo), forecast.f_status_quo)


class Composite(Procedure):
    """Weight `lam` on the status quo and the rest on Fmax or F0.1 (Pelletier 1991, equations 5.4-5.5)."""

    rule: Literal["fmax", "f01"]
    lam: Fraction = 0.0
    blend: Literal["tac", "f"] = "tac"

    def advise(self, forecast: Forecast) -> Advice:
        status_quo = forecast.f_status_quo
        target = forecast.fmax() if self.rule == "fmax" else forecast.f01()
        missing = np.isnan(target)
        if missing.any():
            target = np.where(missing, forecast.f01(), target)
            target = np.where(np.isnan(target), status_quo, target)
        if self.blend == "f":
            tac = forecast.catch_at(self.lam * status_quo + (1 - self.lam) * target)
        else:
            tac = self.lam * forecast.catch_at(status_quo) + (1 - self.lam) * forecast.catch_at(target)
        return Advice(tac, target, missing * Status.NO_REFERENCE_POINT.value)


_Rules = StatusQuo | Composite
AnyProcedure = Annotated[_Rules, Field(discriminator="rule")]
RULES: dict[str, type[Procedure]] = {
    name: rule for rule in get_args(_Rules) for name in get_args(rule.model_fields["rule"].annotation)
}
