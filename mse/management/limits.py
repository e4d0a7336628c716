"""Limits on a TAC and its yearly change, and quota carried between years."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.needs import Need, given, set_to
from mse.settings import Fraction, NonNegative, Settings, Year

Threshold = NonNegative | Literal["btrigger"]


def _increase_binds(own: Any, _: object) -> bool:
    return getattr(own, "cap", None) != "always" or own.max_increase < round(own.max_ratio - 1, 12)


def _decrease_binds(own: Any, _: object) -> bool:
    lowest = own.min_ratio if getattr(own, "cap", None) == "always" else 0
    if own.uses_status and own.buffer_order == "after-cap":
        lowest *= own.buffer
    return own.max_decrease < round(1 - lowest, 12)


_BINDS_UP = Need("to be below max_ratio - 1, if the rule is always capped", _increase_binds)
_BINDS_DOWN = Need("to be below 1, or below 1 - min_ratio if the rule is always capped", _decrease_binds)
_CHANGE = Need("max_increase or max_decrease", lambda own, _: own.limits_change)
_CAN_FALL = Need(
    "a TAC that can fall below it",
    lambda own, use: use.only_tac is None or own.max_increase is not None or own.min_tac > use.only_tac,
)
_CAN_RISE = Need(
    "a TAC that can rise above it",
    lambda own, use: use.only_tac is None or own.max_decrease is not None or own.max_tac < use.only_tac,
)
_CARRIES = given("banking", "borrowing")
_BPA = Need("a carry_bpa above 0", lambda own, _: own.carry_bpa)
_AFTER_ADVICE = Need(
    "to be a calendar year after the first that gets advice",
    lambda own, use: any(year < own.carry_from for year in use.advised_years),
)


class Limits(Settings):
    max_increase: Annotated[Annotated[float, Field(ge=0, le=5)] | None, _BINDS_UP] = None
    """The largest rise in the TAC, as a share of the previous TAC."""
    max_decrease: Annotated[Fraction | None, _BINDS_DOWN] = None
    """The largest fall in the TAC, as a share of the previous TAC."""
    limits_above: Annotated[Threshold | None, _CHANGE] = None
    """Those two limits hold only at or above this SSB, in tonnes. It is the rule's own SSB for `ices`, and
    otherwise the forecast's at status-quo F."""
    min_tac: Annotated[NonNegative, _CAN_FALL] = 0.0
    """The lowest TAC, in tonnes."""
    max_tac: Annotated[NonNegative | None, _CAN_RISE] = None
    """The highest TAC, in tonnes."""
    banking: Annotated[Fraction, set_to("carry_over", "smooth", "alternate", "bank")] = 0.0
    """The share of the TAC that may be saved for the next year."""
    borrowing: Annotated[Fraction, set_to("carry_over", "smooth", "alternate", "borrow")] = 0.0
    """The share of the TAC that may be borrowed from the next year."""
    carry_over: Annotated[Literal["smooth", "alternate", "bank", "borrow"], _CARRIES] = "smooth"
    """How banking and borrowing are used. With `alternate`, a suspended year uses up its turn."""
    carry_from: Annotated[Year | None, _CARRIES, _AFTER_ADVICE] = None
    """Banking and borrowing are suspended before this calendar year."""
    carry_above: Annotated[Threshold | None, _CARRIES] = None
    """Banking and borrowing are suspended below this SSB, in tonnes. `"btrigger"` is ICES's option D."""
    carry_bpa: Annotated[NonNegative | None, _CARRIES] = None
    """Banking and borrowing are suspended if the forecast SSB is below this, in tonnes, in both the TAC year
    and the next. With `carry_fpa`, it is ICES's option E. That forecast takes the limited TAC, and no catch
    in the next year."""
    carry_fpa: Annotated[NonNegative | None, _CARRIES, _BPA] = None
    """They are also suspended if the TAC year's SSB is below `carry_bpa` and its mean F is above this."""

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.max_tac is not None and self.min_tac > self.max_tac:
            raise ValueError("min_tac is above max_tac. Swap them")
        return self

    @property
    def limits_change(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    @property
    def limits_need_forecast(self) -> bool:
        return any(ssb is not None for ssb in (self.limits_above, self.carry_above, self.carry_bpa))

    def within_limits(self, advice: np.ndarray, previous: np.ndarray, limited: np.ndarray) -> np.ndarray:
        """The limits on change hold where `limited`. After a closure they do not, or it would never end."""
        tac = advice
        if self.max_decrease is not None:
            tac = np.maximum(tac, (1 - self.max_decrease) * previous)
        if self.max_increase is not None:
            tac = np.minimum(tac, (1 + self.max_increase) * previous)
        return np.clip(np.where(limited & (previous > 0), tac, advice), self.min_tac, self.max_tac)


class QuotaAccount:
    """Banking and borrowing. Each year settles the last year's balance, as far as its TAC allows."""

    def __init__(self, limits: Limits, last_quota: np.ndarray) -> None:
        self._limits, self._last_quota = limits, last_quota
        self._balance: np.ndarray | float = 0.0
        self._years = 0

    def quota(self, tac: np.ndarray, suspended: np.ndarray | bool = False) -> np.ndarray:
        """What may be caught this year. In a closure it is 0, and the balance is kept.

        Where `suspended`, last year's balance is still settled, but nothing new is banked or borrowed.
        """
        limits = self._limits
        if not (limits.banking or limits.borrowing):
            return tac
        due = tac + self._balance
        bank, borrow = limits.banking * tac, -limits.borrowing * tac
        carried = {
            "smooth": np.clip(due - self._last_quota, borrow, bank),
            "alternate": borrow if self._years % 2 else bank,
            "bank": bank,
            "borrow": borrow,
        }[limits.carry_over]
        self._last_quota = np.where(tac > 0, np.maximum(due - np.where(suspended, 0.0, carried), 0), 0.0)
        self._balance, self._years = due - self._last_quota, self._years + 1
        return self._last_quota
