"""The settings of a sampling design, which `mse design` and scenarios share."""

from typing import Annotated, Literal

from pydantic import Field

from mse.settings import Positive, Settings

# Far above any real sum of money, and far below an overflow.
Money = Annotated[float, Field(gt=0, le=1e12)]


class DesignSettings(Settings):
    """The default costs are Chevalier's."""

    ageing: Literal["simple", "proportional", "neyman"] | None = None
    categories: bool = True
    length_step: Positive | None = None
    unit_cost: Annotated[float, Field(ge=0, le=1e12)] = 120.0
    measuring_cost: Money = 0.25
    ageing_cost: Money = 18.0
    unit_correlation: Annotated[float, Field(ge=0, lt=1)] = 0.0
    cohort_m: Annotated[float, Field(ge=0, le=3)] = 0.2
    last_exploitation: Annotated[float, Field(gt=0, le=1)] = 0.5


class LoopDesignSettings(DesignSettings):
    objective: str = "mean-f"
    columns: dict[str, str] | None = None


class PlanningSettings(DesignSettings):
    cv: Annotated[float, Field(ge=1e-4, le=1)] | None = None
    budget: Money | None = None
    known: Literal["number", "weight"] = "number"
    covariances: bool = True
    value: float | None = None
