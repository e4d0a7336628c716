"""The terms that the index rules are made of. Each class adds its settings and its components.

A rule's advice is the previous advice times a trend, or an index times a harvest rate. Other terms multiply
it, and a cap limits its change (ICES 2022, Fischer et al. 2021 and 2022).
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.management.procedure import Advice, Procedure
from mse.management.rules.indicators import (
    Components,
    Evidence,
    above_zero,
    known_mean,
    last_values,
    lowest,
    recent_mean,
)
from mse.management.situation import Situation
from mse.management.user_code.functions import Function
from mse.needs import Need, left_out, positive, set_to
from mse.settings import Count, Fraction, NonNegative, Positive, Span
from mse.status import Status

AtLeastOne = Annotated[float, Field(ge=1)]
Exponent = Annotated[float, Field(ge=0, le=10)]
Lag = Annotated[int, Field(ge=1, le=10)]
ExtraLag = Annotated[int, Field(ge=0, le=10)]
Cap = Literal["conditional", "always", "none"]
ReferenceYears = Literal["first-use", "history"] | Span

# Most advice needs no older data than this, and reading fewer years is faster.
_RECENT_YEARS = 8


def _uses_reference_years(own: Any, _: object) -> bool:
    finds_rate = getattr(own, "harvest_rate", 0) is None and own.rate_years is None
    return own.itrigger is None or finds_rate


CAPPED = Need('a cap other than "none"', lambda own, _: own.cap != "none")
_FROM_CATCH = set_to("starts_from", "catch")
_DISCARDS = Need(
    "a stock with discards, or a discard_rate", lambda own, use: use.has_discards or own.discard_rate
)
_SURVIVAL = positive("discard_survival")
_REFERENCE = Need("an Itrigger or a harvest rate that is left out", _uses_reference_years)
_LENGTHS = Need("harvest_rate and rate_years left out", lambda own, _: own.needs_lengths)


class Empirical(Procedure):
    needs_forecast: ClassVar[bool] = False
    estimator: Function = "index"
    """These rules need no assessment."""


class IndexRule(Empirical):
    index: str | None = None
    """The fleet whose index the rule reads. Without it, the first survey, or else the first fleet."""
    index_lag: ExtraLag = 0
    """The number of latest index values that the rule leaves out, on top of `lag`."""
    discard_survival: Annotated[float, Field(ge=0, lt=1), set_to("tac_covers", "catch"), _DISCARDS] = 0.0
    """The share of discards that the rule assumes to survive. It then works in dead catch. The advice is then
    the dead catch divided by (1 - discard rate x survival)."""
    discard_rate: Annotated[Annotated[float, Field(ge=0, lt=1)] | None, _SURVIVAL] = None
    """Discards as a share of the catch. Without it, the mean of `discard_years`."""
    discard_years: Annotated[Count | Span, _SURVIVAL, left_out("discard_rate")] = 3
    """A count of last years at the rule's first use, or a span of calendar years."""

    @property
    def index_values(self) -> int:
        """How many values of the index the rule needs."""
        return 1 + self.index_lag

    def references(self, seen: Evidence, first_year: int) -> Components:
        """What is worked out once, and then kept. `first_year` is the first after the history."""
        if seen.discards is None or self.discard_rate is not None:
            return {"discard_rate": np.array([self.discard_rate or 0.0])}
        rates, years = seen.discards / seen.catch, self.discard_years
        chosen = last_values(rates, years) if isinstance(years, int) else rates[seen.within(years)]
        return {"discard_rate": known_mean(chosen)}

    def dead_share(self, fixed: Components) -> np.ndarray | float:
        """Of the catch."""
        return 1 - fixed["discard_rate"] * self.discard_survival if self.discard_survival else 1.0

    def components(self, seen: Evidence, fixed: Components, previous: np.ndarray) -> Components:
        """Every term, and the `advice`. `previous` is the last advice, as dead catch."""
        parts = self._terms(seen, fixed | {"previous_advice": previous})
        parts["before_cap"] = self._product(parts)
        parts["dead_advice"] = self._capped(parts)
        return parts | {"advice": parts["dead_advice"] / self.dead_share(fixed)}

    def advise(self, situation: Situation) -> Advice:
        fixed = self._fixed(situation)
        from_catch = getattr(self, "starts_from", None) == "catch"
        previous = self._last_advice(situation) * self.dead_share(fixed)
        tac = self.components(self._seen(situation, _RECENT_YEARS, from_catch), fixed, previous)["advice"]
        if np.isnan(tac).any():  # a gap, or a rule that looks further back
            tac = self.components(self._seen(situation), fixed, previous)["advice"]
        return Advice(
            tac, status=np.where(fixed.get("no_reference", False), Status.NO_REFERENCE_POINT.value, 0)
        )

    def _terms(self, seen: Evidence, parts: Components) -> Components:
        return parts

    @abstractmethod
    def _product(self, parts: Components) -> np.ndarray: ...

    def _capped(self, parts: Components) -> np.ndarray:
        return parts["before_cap"]

    def _dead_catch(self, seen: Evidence, fixed: Components) -> np.ndarray:
        """A year whose discards are not known takes the usual discard rate."""
        usual = seen.catch * self.dead_share(fixed)
        if seen.landings is None or seen.discards is None:
            return usual
        dead = seen.landings + (1 - self.discard_survival) * seen.discards
        return np.where(np.isnan(dead), usual, dead)

    def _fixed(self, situation: Situation) -> Components:
        """The references are worked out again only while the data do not yet cover their years."""
        if kept := situation._memory.get("references"):
            return kept
        fixed = self.references(self._seen(situation), situation.first_year)
        spans = [getattr(self, name, None) for name in ("reference_years", "rate_years", "discard_years")]
        ends = [span[1] for span in spans if isinstance(span, list)]
        if "history" in spans:
            ends.append(situation.first_year - 1)
        if all(end <= situation.year - self.lag for end in ends):
            situation._memory["references"] = fixed
        return fixed

    def _seen(self, situation: Situation, years: int = 0, with_catch: bool = True) -> Evidence:
        """The last `years`, or all. Summing the catch over ages takes longer than all the rest."""
        data = situation.data[-years:]
        index = replace(situation, data=data).index(self.index)
        if not with_catch:
            return Evidence(data.years, index, np.nan * index, data.lengths)
        catch = data.landings if self.tac_covers == "landings" else data.catch
        seen = Evidence(data.years, index, catch, data.lengths)
        return (
            replace(seen, landings=data.landings, discards=catch - data.landings)
            if self.discard_survival
            else seen
        )

    def _last_advice(self, situation: Situation) -> np.ndarray:
        """The last TAC, or else catch, above 0. A multiple of 0 could never reopen the fishery."""
        tacs = situation.tacs
        if (tacs[-1] > 0).all():
            return tacs[-1]
        if not tacs.any(axis=0).all():
            tacs = np.concatenate([self._seen(situation).catch, tacs])
        return last_values(above_zero(tacs), 1)[0]


class Trend(IndexRule):
    """A x r: the previous advice, times the mean of the last index values over that of those before."""

    recent_years: Count = 2
    """The number of last index values in the numerator of r."""
    earlier_years: Count = 3
    """The number of values before them, in its denominator."""
    r_exponent: Exponent = 1.0
    """The power to which r is raised."""
    starts_from: Literal["advice", "catch"] = "advice"
    """The rule multiplies the last advice, or the last observed catch."""
    catch_years: Annotated[Count, _FROM_CATCH] = 1
    """The number of last catches that are averaged for that."""
    catch_lag: Annotated[ExtraLag, _FROM_CATCH] = 0
    """The number of latest catches that are left out, on top of `lag`."""

    @property
    def index_values(self) -> int:
        return max(super().index_values, self.recent_years + self.earlier_years + self.index_lag)

    def _terms(self, seen: Evidence, parts: Components) -> Components:
        values = last_values(seen.index, self.earlier_years + self.recent_years, self.index_lag)
        earlier, recent = (part.mean(axis=0) for part in np.split(values, [self.earlier_years]))
        start = parts["previous_advice"]
        if self.starts_from == "catch":
            start = recent_mean(above_zero(self._dead_catch(seen, parts)), self.catch_years, self.catch_lag)
        r = (recent / earlier) ** self.r_exponent
        return super()._terms(seen, parts) | {"start": start, "index_a": recent, "index_b": earlier, "r": r}

    def _product(self, parts: Components) -> np.ndarray:
        return parts["start"] * (parts["r"] * parts.get("f", 1) * parts.get("b", 1) * parts.get("m", 1))


class Safeguard(IndexRule):
    """b x m: the biomass safeguard min(1, I / Itrigger), and the precautionary multiplier."""

    multiplier: NonNegative | None = None
    itrigger: Positive | None = None
    """The index value below which advice is cut. Without it, `trigger_multiplier` times the lowest value in
    `reference_years`."""
    trigger_multiplier: Annotated[Positive, left_out("itrigger")] = 1.4
    """Itrigger over that lowest value."""
    reference_years: Annotated[ReferenceYears, _REFERENCE] = "first-use"
    """The years that give Itrigger and the harvest rate: those known at the rule's first use, all the
    historic years, or a span of calendar years."""
    index_years: Count = 1
    """The number of last index values that are averaged for I."""
    b_exponent: Exponent = 1.0
    """The power to which b is raised."""

    @property
    def index_values(self) -> int:
        return max(super().index_values, self.index_years + self.index_lag)

    def references(self, seen: Evidence, first_year: int) -> Components:
        low = lowest(seen.index[self._reference_rows(seen, first_year)])
        trigger = np.array([self.itrigger]) if self.itrigger else self.trigger_multiplier * low
        return super().references(seen, first_year) | {"itrigger": trigger, "m": self._multiplier(seen)}

    def _multiplier(self, seen: Evidence) -> np.ndarray:
        return np.array([self.multiplier])

    def _reference_rows(self, seen: Evidence, first_year: int) -> np.ndarray:
        if isinstance(self.reference_years, list):
            return seen.within(self.reference_years)
        return seen.years < (first_year if self.reference_years == "history" else np.inf)

    def _terms(self, seen: Evidence, parts: Components) -> Components:
        index = recent_mean(seen.index, self.index_years, self.index_lag)
        b = np.minimum(1.0, index / parts["itrigger"]) ** self.b_exponent
        return super()._terms(seen, parts) | {"last_index": index, "b": b}


class Rate(Safeguard):
    """I x H: the index times a harvest rate."""

    harvest_rate: NonNegative | None = None
    """Tonnes for each unit of the index. Without it, the mean of catch / index in `reference_years`. `chr`
    counts only the years whose mean length is at least the reference length."""
    rate_years: Annotated[Span | None, left_out("harvest_rate")] = None
    """In place of those years: a span of calendar years that all count."""
    rate_multiplier: Positive = 1.0
    """Multiplies the harvest rate."""

    def references(self, seen: Evidence, first_year: int) -> Components:
        fixed = super().references(seen, first_year)
        if self.harvest_rate is not None:
            return fixed | {"harvest_rate": np.array([self.harvest_rate * self.rate_multiplier])}
        rates = self._dead_catch(seen, fixed) / seen.index
        rows = seen.within(self.rate_years) if self.rate_years else self._reference_rows(seen, first_year)
        rate = known_mean(np.where(self._sustainable(seen, fixed), rates, np.nan)[rows])
        none = np.isnan(rate)
        rate = np.where(none, lowest(rates[rows]), rate)
        return fixed | {"harvest_rate": rate * self.rate_multiplier, "no_reference": none}

    def _sustainable(self, seen: Evidence, fixed: Components) -> np.ndarray:
        """The years that may count for the harvest rate."""
        return np.array(True)

    def _product(self, parts: Components) -> np.ndarray:
        return parts["last_index"] * parts["harvest_rate"] * parts["b"] * parts["m"]


class ReferenceLength(IndexRule):
    """Lref: the mean length of the catch that is expected at a sustainable F."""

    lref: Annotated[Positive | None, _LENGTHS] = None
    """The reference length. Without it, (theta Linf + (gamma + 1) Lc) / (theta + gamma + 1)."""
    gamma: Annotated[Positive, _LENGTHS, left_out("lref")] = 1.0
    """F / M at the reference length."""
    theta: Annotated[Positive, _LENGTHS, left_out("lref")] = 2 / 3
    """k / M. The default is M / k = 1.5."""

    @property
    def needs_lengths(self) -> bool:
        return True

    @property
    def uses_lengths(self) -> bool:
        return self.needs_lengths or super().uses_lengths

    def references(self, seen: Evidence, first_year: int) -> Components:
        fixed = super().references(seen, first_year)
        if seen.lengths is None or not self.needs_lengths:
            return fixed
        lref = np.array([self.lref]) if self.lref else seen.lengths.reference(self.gamma, self.theta)
        return fixed | {"lc": seen.lengths.lc, "lref": lref}


class Capped(IndexRule):
    """ICES's stability clause."""

    min_ratio: Annotated[Fraction, CAPPED] = 0.7
    """The lowest ratio of the new advice to the last."""
    max_ratio: Annotated[AtLeastOne, CAPPED] = 1.2
    """The highest ratio of the new advice to the last."""
    cap: Cap = "conditional"
    """When those two limits hold. `conditional` lifts them while b is below 1."""

    @model_validator(mode="after")
    def _condition_exists(self) -> Self:
        if self.cap == "conditional" and not isinstance(self, Safeguard):
            raise ValueError('this rule has no b for a conditional cap. Set cap = "always" or "none"')
        return self

    def _capped(self, parts: Components) -> np.ndarray:
        advice, previous = parts["before_cap"], parts["previous_advice"]
        if self.cap == "none":
            return advice
        limited = np.clip(advice, previous * self.min_ratio, previous * self.max_ratio)
        return np.where(parts["b"] < 1, advice, limited) if self.cap == "conditional" else limited
