"""The settings of a sampling design, which `mse design` and scenarios share."""

from typing import Annotated, Literal

from pydantic import Field

from mse.needs import Need
from mse.settings import Positive, Settings

# Far above any real sum of money, and far below an overflow.
Money = Annotated[float, Field(gt=0, le=1e12)]


_COHORT = Need(
    "an objective that follows a cohort",
    lambda own, _: not own.objective.startswith(("mean-weight", "gradient")),
)


class DesignSettings(Settings):
    """The default costs are Chevalier's."""

    ageing: Literal["simple", "proportional", "neyman"] | None = None
    """Age every measured fish, a share of each category, or a share of each length class. Without it,
    `proportional` if the table has lengths, and otherwise `simple`."""
    categories: bool = True
    """Sample each commercial category as its own stratum."""
    length_step: Positive | None = None
    """The width of the length classes, in the table's unit. Without it, each length is a class."""
    min_measured: Annotated[int, Field(ge=1, le=100_000)] = 1
    """The fewest fish to measure in each category, however little the objective needs them."""
    unit_cost: Annotated[float, Field(ge=0, le=1e12)] = 120.0
    """The cost of one primary unit, such as a visit to a market."""
    measuring_cost: Money = 0.25
    """The cost of measuring one fish."""
    ageing_cost: Money = 18.0
    """The cost of ageing one fish."""
    unit_correlation: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of the variance in length class, or in age if there are no lengths, that lies between
    units."""
    cohort_m: Annotated[float, Field(ge=0, le=3), _COHORT] = 0.2
    """M per year, for the objectives that follow a cohort, unless the table gives it."""
    last_exploitation: Annotated[float, Field(gt=0, le=1), _COHORT] = 0.5
    """Catch divided by numbers at the oldest age, for those objectives."""


class LoopDesignSettings(DesignSettings):
    objective: str = "mean-f"
    """What the design is optimised for. `mean-f` is over the stock's `fbar_ages`."""
    columns: dict[str, str] | None = None
    """The columns of `sampling_table` by role, as `{ count = "catch" }`."""


class PlanningSettings(DesignSettings):
    cv: Annotated[float, Field(ge=1e-4, le=1)] | None = None
    """The CV that the design must reach at the least cost."""
    budget: Money | None = None
    """In place of `cv`: the money to spend."""
    known: Literal["number", "weight"] = "number"
    """The total that is known: the landings in number, or in weight."""
    covariances: bool = True
    """Count the covariances between ages in the objective's CV."""
    value: float | None = None
    """The value of an objective that is given as a gradient. Its CV is relative to this."""
