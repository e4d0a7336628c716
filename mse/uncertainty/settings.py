"""The settings of error propagation."""

from typing import Annotated, Literal

from pydantic import Field

from mse.assessment.settings import TUNED, VPA
from mse.needs import Need, set_to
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


_DRAWS = Need("simulation or bootstrap in `by`", lambda own, _: set(own.by) != {"delta"})


class PropagationSettings(ChainSettings):
    by: Annotated[list[Literal["delta", "simulation", "bootstrap"]], Field(min_length=1)]
    """The methods that carry the errors through the assessment."""
    catch_cv: CV | list[CV] | None = None
    """The CV of the catch in each year and age, as a fraction: one value, or one for each age.
    By default 0.2 if no error at all is given, and otherwise 0."""
    fleet_cv: Annotated[CV | None, TUNED] = None
    """The CV of each fleet's catch in each year and age, as a fraction, for tuned methods.
    By default 0.2 if no error at all is given, and otherwise 0."""
    effort_cv: Annotated[CV | None, TUNED] = None
    """The CV of each fleet's effort in each year, as a fraction, for tuned methods. By default 0."""
    m_cv: CV | None = None
    """The CV of M at each age, as a fraction. An age has the same error in all years. By default 0."""
    terminal_f_cv: Annotated[CV | None, VPA] = None
    """The CV of each terminal F value, as a fraction, for the method `vpa`. By default 0."""
    weight_cv: CV | None = None
    """The CV of the weight at each age, as a fraction. An age has the same error in all years.
    By default 0.2 if no error at all is given, and otherwise 0."""
    recruitment_cv: CV | None = None
    """The CV of the recruits of the TAC year, as a fraction.
    By default 0.3 if no error at all is given, and otherwise 0."""
    distribution: Annotated[Literal["normal", "lognormal"], _DRAWS] = "normal"
    """The distribution of the multipliers that are drawn. Both have a mean of 1 and the given CV."""
    negative_draws: Annotated[Literal["floor", "redraw"], _DRAWS, set_to("distribution", "normal")] = "floor"
    """`floor` raises a normal multiplier below 0.05 to 0.05. `redraw` draws a negative one again."""
    draws: Annotated[int, Field(ge=20, le=10**7), _DRAWS] = 2000
    """The number of draws of the simulation and of the bootstrap."""
    seed: Annotated[int, Field(ge=0, lt=2**63), _DRAWS] = 1
    """The seed of the random draws."""
    level: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The probability that an interval covers, as a fraction."""
    rank_inputs: Annotated[bool, _DRAWS] = True
    """Also run the errors of each input alone, to find its share of the TAC's variance."""
    sampled_days: Count | None = None
    """The number of sampled days, over all strata, that the bootstrap mimics. By default the sample's own."""
    scheme: Literal["rescaled", "plain", "naive"] = "rescaled"
    """`rescaled` is Rao and Wu's bootstrap of days. `plain` understates the variance when there are few
    days, and `naive` ignores the days."""
