"""Rules that need no assessment."""

from typing import Annotated, Literal

import numpy as np

from mse.management.procedure import Advice, Interval
from mse.management.rules.indicators import Components, Evidence, recent_mean
from mse.management.rules.terms import (
    CAPPED,
    Cap,
    Capped,
    Empirical,
    Exponent,
    ExtraLag,
    Lag,
    Rate,
    ReferenceLength,
    ReferenceYears,
    Safeguard,
    Trend,
)
from mse.management.situation import Situation
from mse.needs import Need
from mse.settings import Count, Fraction, NonNegative, Positive

_BUFFER = Need("a buffer below 1", lambda own, _: own.uses_status)


class ConstantCatch(Empirical):
    rule: Literal["constant-catch"]
    """Set the same TAC every year."""
    catch: NonNegative
    """The TAC, in tonnes."""

    def advise(self, situation: Situation) -> Advice:
        return Advice(np.full_like(situation.last_tac, self.catch))


class _Ices(Capped):
    lag: Lag = 2
    """Years from the last catch data to the TAC."""
    interval: Interval = 2
    """The number of years for which advice holds, or a list of the calendar years that get a new TAC."""


class TwoOverThree(_Ices, Trend):
    rule: Literal["2-over-3"]
    """Move the TAC with the trend in an index."""
    min_ratio: Fraction = 0.8
    """The lowest ratio of the new advice to the last."""
    cap: Cap = "always"
    """Whether those two limits hold: `always` or `none`."""
    buffer: Fraction = 0.8
    """The precautionary buffer. It multiplies the advice unless the stock's status is seen as good."""
    buffer_interval: Annotated[Count, _BUFFER] = 3
    """The fewest years from one use of the buffer to the next."""
    buffer_waits: Annotated[Literal["each-use", "once"], _BUFFER] = "each-use"
    """That wait follows each use. With `once` it follows only the first year of bad status, advice or not."""
    buffer_order: Annotated[Literal["after-cap", "before-cap"], _BUFFER, CAPPED] = "after-cap"
    """After the cap, the buffer can take the advice below `min_ratio`."""

    @property
    def uses_status(self) -> bool:
        return self.buffer < 1

    def references(self, seen: Evidence, first_year: int) -> Components:
        return super().references(seen, first_year) | {"buffer": np.array([self.buffer])}

    def _fixed(self, situation: Situation) -> Components:
        fixed = super()._fixed(situation)
        if not self.uses_status:
            return fixed
        return fixed | {"buffer": np.where(self._buffer_due(situation), self.buffer, 1.0)}

    def _buffer_due(self, situation: Situation) -> np.ndarray:
        data, year = situation.data, situation.year
        assert data.good_status is not None
        first, last = (one - self.lag - data.years[0] for one in (situation.first_year, year))
        bad = data.good_status[first : last + 1] == 0
        if self.buffer_waits == "once":
            since = len(bad) - 1 - bad.argmax(axis=0)
            return bad[-1] & ((since == 0) | (since >= self.buffer_interval))
        used = situation._memory.get("buffer year", -np.inf)
        due = bad[-1] & (year - used >= self.buffer_interval)
        situation._memory["buffer year"] = np.where(due, year, used)
        return due

    def _product(self, parts: Components) -> np.ndarray:
        return super()._product(parts) * (parts["buffer"] if self.buffer_order == "before-cap" else 1)

    def _capped(self, parts: Components) -> np.ndarray:
        return super()._capped(parts) * (parts["buffer"] if self.buffer_order == "after-cap" else 1)


class RB(_Ices, Safeguard, Trend):
    rule: Literal["rb"]
    """Follow the trend in an index, with a safeguard for a low index."""
    multiplier: NonNegative = 0.5
    """A precautionary multiplier of the advice."""


class RFB(_Ices, ReferenceLength, Safeguard, Trend):
    rule: Literal["rfb"]
    """Follow the trend in an index and the mean length of the catch, with a safeguard for a low index."""
    multiplier: NonNegative | None = None
    """A precautionary multiplier of the advice. Without it, 0.95 if k is below 0.2, and otherwise 0.9."""
    length_years: Count = 1
    """The number of last mean lengths that are averaged for f."""
    length_lag: ExtraLag = 0
    """The number of latest mean lengths that are left out, on top of `lag`."""
    f_exponent: Exponent = 1.0
    """The power to which f is raised."""

    def _multiplier(self, seen: Evidence) -> np.ndarray:
        assert seen.lengths is not None
        by_growth = np.where(seen.lengths.k < 0.2, 0.95, 0.9)
        return by_growth if self.multiplier is None else super()._multiplier(seen)

    def _terms(self, seen: Evidence, parts: Components) -> Components:
        assert seen.lengths is not None
        length = recent_mean(seen.lengths.mean, self.length_years, self.length_lag)
        f = (length / parts["lref"]) ** self.f_exponent
        return super()._terms(seen, parts) | {"last_length": length, "f": f}


class CHR(_Ices, Rate, ReferenceLength):
    rule: Literal["chr"]
    """Take the share of an index that was taken in years with a high mean length."""
    interval: Interval = 1
    """The number of years for which advice holds, or a list of the calendar years that get a new TAC."""
    multiplier: NonNegative = 0.5
    """A precautionary multiplier of the advice."""

    @property
    def needs_lengths(self) -> bool:
        return self.harvest_rate is None and self.rate_years is None

    def _sustainable(self, seen: Evidence, fixed: Components) -> np.ndarray:
        if seen.lengths is None or not self.needs_lengths:
            return super()._sustainable(seen, fixed)
        return seen.lengths.mean >= fixed["lref"]


class HarvestRate(Rate):
    rule: Literal["harvest-rate"]
    """Take a fixed share of an index."""
    multiplier: Positive = 1.0
    """A precautionary multiplier of the advice."""
    reference_years: ReferenceYears = "history"
    """The years that give Itrigger and the harvest rate."""
