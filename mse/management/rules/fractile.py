"""ICES's rule for stocks that are assessed by SPiCT."""

from typing import Literal, Self

from pydantic import model_validator

from mse.assessment.spict.advice import fractile_advice
from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.settings import Fractiles
from mse.management.procedure import Advice, Procedure
from mse.management.situation import Situation
from mse.management.user_code.functions import Function


class MsyFractile(Procedure, Fractiles):
    rule: Literal["msy-fractile"]
    """Take a fractile of the catch at SPiCT's own Fmsy, and less when its biomass is low."""
    estimator: Function = "spict"
    """This rule reads SPiCT's reference points and variances."""

    @model_validator(mode="after")
    def _has_spict(self) -> Self:
        if not self.method.has_msy_points:
            raise ValueError('this rule reads the Fmsy and Bmsy of SPiCT. Set estimator = "spict"')
        return self

    def advise(self, situation: Situation) -> Advice:
        assert isinstance(situation.forecast, ProductionForecast)
        advice = fractile_advice(situation.forecast, self)
        return Advice(advice.catch, on_slope=advice.cut < 1)
