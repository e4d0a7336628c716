"""Rules that choose an F, and turn it into a TAC by a forecast."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.assessment.forecast import MAX_FBAR
from mse.management.procedure import Advice, Procedure
from mse.management.situation import Situation
from mse.needs import Need, set_to
from mse.settings import Fraction, NonNegative
from mse.status import Status

MeanF = Annotated[float, Field(ge=0, le=MAX_FBAR)]
# Halvings that find an F to the last digit.
_BISECTIONS = 50

_BLENDS = Need("a lam between 0 and 1", lambda own, _: 0 < own.lam < 1)
_USES_SSB = Need(
    "a btrigger above 0, or another use for SSB",
    lambda own, _: own.btrigger or own.below_blim != "ramp" or own.limits_above or own.carry_above,
)
_BLIM = Need("a blim above 0", lambda _, use: use.model.blim)
_FLOOR = set_to("below_blim", "floor", "ramp-to-floor")


class StatusQuo(Procedure):
    rule: Literal["status-quo"]
    """Keep F at its assessed level of the last years."""

    def advise(self, situation: Situation) -> Advice:
        return Advice(situation.catch_at(situation.f_status_quo), situation.f_status_quo)


class ConstantF(Procedure):
    rule: Literal["constant-f"]
    """Fish at `ftarget`."""
    ftarget: MeanF
    """The target mean F, per year."""

    def advise(self, situation: Situation) -> Advice:
        return Advice(situation.catch_at(self.ftarget), self.ftarget)


class Composite(Procedure):
    """Weight `lam` on the status quo and the rest on Fmax or F0.1 (Pelletier 1991, equations 5.4-5.5)."""

    rule: Literal["fmax", "f01"]
    """Blend the status quo with Fmax or with F0.1."""
    lam: Fraction = 0.0
    """The weight of the status quo."""
    blend: Annotated[Literal["tac", "f"], _BLENDS] = "tac"
    """Blend the two TACs, or the two F values."""

    @model_validator(mode="after")
    def _has_ages(self) -> Self:
        if not self.method.by_age:
            raise ValueError(
                f'{self.estimator} has no ages, and so no Fmax or F0.1. Choose rule = "msy-fractile"'
            )
        return self

    def advise(self, situation: Situation) -> Advice:
        forecast, status_quo = situation.forecast, situation.f_status_quo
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


class Escapement(Procedure):
    """Takes all that the stock can spare while `escapement` tonnes are left to spawn the year after."""

    rule: Literal["constant-escapement"]
    """Take all that the stock can spare."""
    escapement: NonNegative
    """The SSB in tonnes to leave for the year after. That year is taken as unfished, with the same
    recruits."""
    f_cap: MeanF = 2.0
    """The highest mean F that is advised, per year."""

    def advise(self, situation: Situation) -> Advice:
        forecast = situation.forecast

        def spare(f: np.ndarray) -> np.ndarray:
            return forecast.ssb_year_after(f) - self.escapement

        f = _last_positive(spare, np.full_like(situation.last_tac, self.f_cap))
        return Advice(forecast.catch_at(f), f)


class HockeyStick(Procedure):
    """The ICES advice rule: F = Ftarget x min(1, SSB / Btrigger)."""

    rule: Literal["ices"]
    """Fish at `ftarget`, and less when SSB is below `btrigger`."""
    ftarget: MeanF
    """The target mean F, per year."""
    btrigger: NonNegative
    """The SSB in tonnes below which F falls."""
    ssb_basis: Annotated[Literal["spawning", "january", "last-assessed"], _USES_SSB] = "spawning"
    """The SSB that the rule reads: at spawning time or on 1 January of the TAC year, or in the last assessed
    year."""
    below_blim: Annotated[Literal["ramp", "floor", "ramp-to-floor", "zero"], _BLIM] = "ramp"
    """Below Blim, F goes on falling (ICES's rule A), drops to the floor (B), falls no lower than the floor
    (C), or is 0."""
    f_floor: Annotated[MeanF | None, _FLOOR] = None
    """The floor, as a mean F per year. Without it or `floor_share`, the rule's F at Blim."""
    floor_share: Annotated[Fraction | None, _FLOOR] = None
    """The floor, as a share of `ftarget`."""

    @model_validator(mode="after")
    def _one_floor(self) -> Self:
        if self.f_floor is not None and self.floor_share is not None:
            raise ValueError("f_floor and floor_share each set the floor. Keep one")
        return self

    def advise(self, situation: Situation) -> Advice:
        ssb = self._ssb(situation)
        f = self._ramp(ssb)
        if self.below_blim != "ramp":
            floor = self._floor(situation.blim)
            below = np.maximum(f, floor) if self.below_blim == "ramp-to-floor" else floor
            f = np.where(ssb < situation.blim, below, f)
        return Advice(situation.catch_at(f), f, ssb=ssb, on_slope=f < self.ftarget)

    def _floor(self, blim: float) -> np.ndarray | float:
        if self.below_blim == "zero":
            return 0.0
        if self.floor_share is not None:
            return self.floor_share * self.ftarget
        return self._ramp(blim) if self.f_floor is None else self.f_floor

    def _ramp(self, ssb: np.ndarray | float) -> np.ndarray:
        return self.ftarget * np.minimum(1.0, ssb / self.btrigger if self.btrigger else np.ones_like(ssb))

    def _ssb(self, situation: Situation) -> np.ndarray:
        forecast = situation.forecast
        if self.ssb_basis == "last-assessed":
            return situation.last_ssb
        if self.ssb_basis == "january":
            return forecast.ssb_in_january()
        if not forecast.fished_before_spawning:
            return forecast.ssb_at(0.0)
        # Fishing before spawning lowers the SSB that sets it, so the two are solved together.
        top = np.full_like(situation.last_tac, self.ftarget)
        return forecast.ssb_at(_last_positive(lambda f: self._ramp(forecast.ssb_at(f)) - f, top))


def _last_positive(falling: Callable[[np.ndarray], np.ndarray], top: np.ndarray) -> np.ndarray:
    """The highest F up to `top` at which a falling function is not negative; 0 if there is none."""
    low, high = np.where(falling(top) >= 0, top, 0.0), top
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = falling(middle) >= 0
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return low
