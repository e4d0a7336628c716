"""The settings of error propagation."""

from typing import Annotated, Literal

from pydantic import Field

from mse.settings import CV, Count
from mse.uncertainty.chain import ChainSettings

CV_KEYS = {
    "catch": "catch_cv",
    "fleet_catch": "fleet_cv",
    "effort": "effort_cv",
    "natural_mortality": "m_cv",
    "terminal_f": "terminal_f_cv",
    "weight": "weight_cv",
    "recruitment": "recruitment_cv",
}


class PropagationSettings(ChainSettings):
    by: Annotated[list[Literal["delta", "simulation", "bootstrap"]], Field(min_length=1)]
    catch_cv: CV | None = None
    fleet_cv: CV | None = None
    effort_cv: CV | None = None
    m_cv: CV | None = None
    terminal_f_cv: CV | None = None
    weight_cv: CV | None = None
    recruitment_cv: CV | None = None
    distribution: Literal["normal", "lognormal"] = "normal"
    negative_draws: Literal["floor", "redraw"] = "floor"
    draws: Annotated[int, Field(ge=20, le=10**7)] = 2000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    level: Annotated[float, Field(gt=0, lt=1)] = 0.9
    rank_inputs: bool = True
    sampled_days: Count | None = None
    scheme: Literal["rescaled", "plain", "naive"] = "rescaled"
