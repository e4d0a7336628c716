"""A management procedure: an estimator, a timetable, a harvest rule and limits on its advice."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from mse.errors import suggest
from mse.management.estimators.catalogue import ESTIMATORS, Method, method_of
from mse.management.estimators.settings import EstimatorSettings
from mse.management.limits import Limits, Threshold
from mse.management.situation import Situation
from mse.needs import Need
from mse.settings import Count, NonNegative, Year


def _rising(years: list[int]) -> list[int]:
    if years != sorted(set(years)):
        raise ValueError("the years do not rise. List each once, from the first")
    return years


Interval = Count | Annotated[list[Year], Field(min_length=1), AfterValidator(_rising)]


def _interval_fits(own: "Procedure", use: Any) -> bool:
    years = use.advised_years
    return set(own.interval) <= set(years) if isinstance(own.interval, list) else len(years) > 1


def _late_advice(own: "Procedure", use: Any) -> str:
    listed, last = own.interval if isinstance(own.interval, list) else [], use.projected[-1]
    late = ", ".join(str(year) for year in listed if year > last)
    return f"it lists {late} and the run ends in {last}" if late else ""


_IN_THE_RUN = Need("years of advice within the run, after those of first_tacs", _interval_fits, _late_advice)
_CHANGING_ADVICE = Need(
    "advice that can change",
    lambda own, use: own.rule != "constant-catch" or own.limits_change or use.uses_previous_tac,
)
_A_YEAR_EACH = Need(
    "a projected year for each of its TACs", lambda own, use: len(own.first_tacs) <= len(use.projected)
)
_LAST_TAC = Need(
    "a rule, a limit or a forecast that starts from the last TAC", lambda _, use: use.uses_previous_tac
)


@dataclass(frozen=True)
class Advice:
    """By replicate: a TAC in tonnes, the reference F and the SSB behind it, and `Status` flags."""

    tac: np.ndarray
    f_target: np.ndarray | float = np.nan
    status: np.ndarray | int = 0
    ssb: np.ndarray | None = None
    on_slope: np.ndarray | float = np.nan
    """Whether a low stock has cut F below the rule's target. NaN for a rule that has no such slope."""


class Procedure(EstimatorSettings, Limits):
    """Each rule is a subclass that adds its own settings."""

    needs_forecast: ClassVar[bool] = True

    interval: Annotated[Interval, _IN_THE_RUN, _CHANGING_ADVICE] = 1
    """The number of years for which advice holds, or a list of the calendar years that get a new TAC. Until
    the first year of a list, the previous TAC holds."""
    first_tacs: Annotated[list[NonNegative], _A_YEAR_EACH] = Field(default_factory=list)
    """TACs in tonnes that are already agreed for the first years. Limits, banking and borrowing leave them
    as they are."""
    previous_tac: Annotated[NonNegative | None, _LAST_TAC] = None
    """The TAC of the last historic year, in tonnes. Without it, that year's observed catch."""

    @field_validator("estimator", mode="wrap")
    @classmethod
    def _named_or_a_function(cls, value: Any, validate: Any) -> Any:
        if isinstance(value, str) and ":" not in value and value not in ESTIMATORS:
            raise ValueError(f"'{value}' is not an estimator. {suggest(value, ESTIMATORS)[:-1]}")
        return value if isinstance(value, str) and value in ESTIMATORS else validate(value)

    @model_validator(mode="after")
    def _estimator_suits(self) -> Self:
        if not self.method.assesses and (self.needs_forecast or self.limits_need_forecast):
            raise ValueError(
                f'estimator = "{self.estimator}" gives no forecast of the stock. '
                'Choose another, such as "xsa"'
            )
        for key in ("limits_above", "carry_above"):
            if getattr(self, key) == "btrigger" and not hasattr(self, "btrigger"):
                raise ValueError(f"this rule has no btrigger. Give {key} in tonnes")
        return self

    @property
    def method(self) -> Method:
        return method_of(self.estimator)

    @property
    def uses_fleets(self) -> bool:
        """Whether fleet data need simulating."""
        return not self.method.sees_truth or not self.needs_forecast

    @property
    def uses_lengths(self) -> bool:
        """Whether length data need simulating, if the stock has growth."""
        return self.method.reads_lengths or hasattr(self, "function")

    @property
    def uses_status(self) -> bool:
        """Whether the rule reads `Data.good_status`."""
        return False

    def advises_for(self, year: int, first_year: int) -> bool:
        """Whether a year after those of `first_tacs` gets a new TAC. `first_year` is the first projected."""
        if isinstance(self.interval, list):
            return year in self.interval
        return (year - first_year - len(self.first_tacs)) % self.interval == 0

    def count_advices(self, years: range, first_year: int) -> int:
        """In these calendar years."""
        after_agreed = first_year + len(self.first_tacs)
        return sum(year >= after_agreed and self.advises_for(year, first_year) for year in years)

    @abstractmethod
    def advise(self, situation: Situation) -> Advice: ...

    def set_tac(self, advice: Advice, situation: Situation) -> np.ndarray:
        """The advice within this procedure's limits."""
        limited = self._ssb_reaches(self.limits_above, advice, situation)
        return self.within_limits(advice.tac, situation.last_tac, limited)

    def suspends_carry_over(self, tac: np.ndarray, advice: Advice, situation: Situation) -> np.ndarray:
        """Where the state of the stock forbids banking and borrowing. `tac` is within the limits."""
        suspended = ~self._ssb_reaches(self.carry_above, advice, situation)
        if self.carry_bpa is None:
            return suspended
        forecast = situation.forecast
        f = forecast.f_for(tac)[0]
        unsafe = forecast.ssb_year_after(f) < self.carry_bpa
        if self.carry_fpa is not None:
            unsafe |= f > self.carry_fpa
        return suspended | (unsafe & (forecast.ssb_at(f) < self.carry_bpa))

    def _ssb_reaches(self, threshold: Threshold | None, advice: Advice, situation: Situation) -> np.ndarray:
        """By the rule's own SSB, or else by the forecast's at status-quo F."""
        if threshold is None:
            return np.array(True)
        tonnes = getattr(self, "btrigger") if threshold == "btrigger" else threshold  # noqa: B009
        return (situation.ssb if advice.ssb is None else advice.ssb) >= tonnes
