"""Procedures that often fail, whose stock ends far outside its history, or whose TAC is held down."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.checks.model import EXTRAPOLATES, RUNAWAY, Check, extrapolates, limits, times
from mse.checks.numbers import Numbers, recent_fbar
from mse.findings import (
    BASELINE_STRAYS,
    BEYOND_THE_DATA,
    COLLAPSE,
    FITS_REJECTED,
    MANY_RECRUITS,
    PROCEDURE_FAILED,
    RUNS_AWAY,
    TAC_HELD,
    Finding,
)
from mse.management.rules.analytic import ConstantF, StatusQuo
from mse.simulation.loop import Trial
from mse.status import Status

# The first two count advices, and the others replicates.
FAULTS = ("failed", "rejected", "collapse", "runaway", "recruits", "beyond", "held", "high F")
# The shares of the advices beyond which failed fits, and failed or rejected ones, are a finding. Some fits
# are expected to be rejected, and the fallback is part of the procedure.
_MOST_FAILED, _MOST_UNUSABLE = 0.05, 0.2
# The criteria's default for an F that has run away, and the share of a baseline's replicates that may.
_HIGH_F, _MOST_WITH_HIGH_F = 2.0, 0.1
# In a small run, fewer replicates than this could pass that share by chance.
_FEWEST_WITH_HIGH_F = 4
# A constant F within this share of recent F is a baseline.
_NEAR = 0.1
# Recent F is too high if it takes SSB below this share of the lowest of the history.
_OVERFISHED = 0.9
_ERRORS = "error in the estimator, a limit on the TAC, or implementation error"


def count_faults(trial: Trial, arrays: Numbers, ssb_warning: float) -> np.ndarray:
    """Each of `FAULTS` in a block. Counts, unlike medians, add up over blocks."""
    limit, ssb = limits(trial.model), arrays["ssb"][:, -1]
    found = [
        arrays["status"] & Status.ASSESSMENT_FAILED.value,
        arrays["status"] & Status.NOT_ACCEPTED.value,
        ssb < limit["collapse"],
        ssb > limit["runaway"],
        arrays["recruits"][:, -1] > limit["recruits"],
        # A closure is meant to let the stock grow.
        (ssb > limit["runaway"] * ssb_warning / RUNAWAY) & (arrays["catch"][:, -1] > 0),
        _is_held(trial, arrays),
        (arrays["fbar"] > _HIGH_F).any(axis=1),
    ]
    return np.array([np.count_nonzero(one) for one in found])


def _is_held(trial: Trial, arrays: Numbers) -> np.ndarray:
    """By replicate. A `max_tac` is meant to hold the TAC down."""
    tac, procedure = arrays["tac"], trial.procedure
    low = (2 * tac < arrays["tac_advice"]) & (tac < (procedure.max_tac or np.inf))
    return (low.mean(axis=1) > 0.5) & (procedure.max_increase is not None)


@dataclass(frozen=True)
class Tally:
    """What went wrong for one procedure at one sweep point."""

    name: str
    point: str
    """Such as " at lam = 0.6", or empty."""
    trial: Trial
    check: Check
    replicates: int
    counts: dict[str, int]
    """By each of `FAULTS`."""
    raised: bool
    """Whether a user's own function raised an error."""

    @property
    def where(self) -> str:
        return f"procedures.{self.name}{self.point}"

    @property
    def advices(self) -> int:
        """The number that were due, in all replicates."""
        first = int(self.trial.model.years[-1]) + 1
        return self.replicates * self.trial.procedure.count_advices(
            range(first, first + self.trial.years), first
        )

    @property
    def unusable(self) -> int:
        return self.counts["failed"] + self.counts["rejected"]

    @property
    def is_often_rejected(self) -> bool:
        return self.counts["rejected"] > 0 and self.unusable > _MOST_UNUSABLE * self.advices

    @property
    def has_failed(self) -> bool:
        """Failures that are counted among often rejected fits are not named twice."""
        if self.raised:
            return self.counts["failed"] > 0
        return self.counts["failed"] > _MOST_FAILED * self.advices and not self.is_often_rejected

    def is_usual(self, fault: str) -> bool:
        return 2 * self.counts[fault] > self.replicates


def failures(tallies: list[Tally]) -> dict[str, Finding]:
    """By name, each procedure that failed often, at its worst point."""
    found = {}
    for one in _worst([one for one in tallies if one.has_failed]):
        what = "your own function" if one.raised else "the assessment or the rule"
        found[one.name] = PROCEDURE_FAILED.at(f"procedures.{one.name}").of(
            f"{what} failed in {_how_often(one, one.counts['failed'])}, "
            "so the results do not show what the rule would do."
        )
    return found


def other_findings(tallies: list[Tally], ssb_warning: float) -> Iterator[Finding]:
    """A procedure that failed is not said to stray too."""
    for one in _worst([one for one in tallies if one.is_often_rejected]):
        yield FITS_REJECTED.at(f"procedures.{one.name}").of(
            f"SPiCT's fit failed or was not accepted in {_how_often(one, one.unusable)}, so the results are "
            "largely those of the fallback, not of the rule. Narrower spict.priors may help."
        )
    failed = failures(tallies)
    tallies = [one for one in tallies if one.name not in failed]
    for stray in (_falls, _fished_hard, _rises, _many_recruits):
        if first := next(filter(None, map(stray, tallies)), None):
            yield first
    # If the model itself runs away, that has been said.
    if where := _named([one for one in tallies if one.is_usual("beyond") and not one.check.found(RUNS_AWAY)]):
        yield BEYOND_THE_DATA.at(where).of(
            f"in most futures, SSB ends at over {ssb_warning:g} times the highest of the history. No data "
            "have tested the model at such a stock size, where growth and survival would probably be lower. "
            "Do not rely on these catches and biomasses, or on a ranking by them."
        )
    if where := _named([one for one in tallies if one.is_usual("held")]):
        yield TAC_HELD.at(where).of(
            "max_increase holds the TAC under half of the rule's advice in most years, so F stays far below "
            "its target. The results show the limit more than the rule. Compare tac with tac_advice, and "
            "raise or remove max_increase."
        )


def _first_of_each(tallies: list[Tally]) -> list[Tally]:
    first: dict[str, Tally] = {}
    for one in tallies:
        first.setdefault(one.name, one)
    return list(first.values())


def _worst(tallies: list[Tally]) -> list[Tally]:
    return _first_of_each(sorted(tallies, key=lambda one: -one.unusable / one.advices))


def _named(tallies: list[Tally]) -> str:
    return " and ".join(one.where for one in _first_of_each(tallies))


def _how_often(one: Tally, count: int) -> str:
    procedure = one.trial.procedure
    keeps = not procedure.method.estimator or procedure.method.estimator().keeps_last_tac(procedure)
    return (
        f"{count:,} of the {one.advices:,} years in which advice was due "
        f"({count / one.advices:.1%}){one.point}. "
        f"{'The previous TAC was kept' if keeps else 'The fallback set the TAC'} in those years"
    )


def _falls(one: Tally) -> Finding | None:
    """Only of a baseline, since another rule may be meant to do it."""
    if not (one.is_usual("collapse") and _is_baseline(one.trial)) or one.check.found(COLLAPSE):
        return None
    ratio, held = _with_f_held(one.check, "lowest")
    if ratio < _OVERFISHED:
        return BASELINE_STRAYS.at(one.where).of(
            f"the stock collapses in most futures. The first cause is overfishing: the recent F is too high. "
            f"{held} The fall is made worse by {_ERRORS}."
        )
    return _against_the_rule(one, "the stock collapses in most futures", "lowest")


def _fished_hard(one: Tally) -> Finding | None:
    """Of a baseline whose stock is not said to collapse."""
    share, model = one.counts["high F"] / one.replicates, one.trial.model
    is_common = share > _MOST_WITH_HIGH_F and one.counts["high F"] >= _FEWEST_WITH_HIGH_F
    if not is_common or one.is_usual("collapse") or one.check.found(COLLAPSE):
        return None
    if not (_is_baseline(one.trial) and recent_fbar(model, model.best.f)[0] < _HIGH_F):
        return None
    return _against_the_rule(one, f"mean F passes {_HIGH_F:g} in {share:.0%} of the futures", "lowest")


def _rises(one: Tally) -> Finding | None:
    if not (one.is_usual("runaway") and _is_baseline(one.trial)) or one.check.found(RUNS_AWAY, MANY_RECRUITS):
        return None
    return _against_the_rule(one, "the stock runs away in most futures", "highest")


def _many_recruits(one: Tally) -> Finding | None:
    if not one.is_usual("recruits") or one.check.found(RUNS_AWAY, MANY_RECRUITS):
        return None
    text = f"recruitment ends far above the highest of the history in most futures. {EXTRAPOLATES}"
    return BEYOND_THE_DATA.at(one.where).of(text) if extrapolates(one.trial.model) else None


def _with_f_held(check: Check, side: str) -> tuple[float, str]:
    """The check's last median SSB over the "lowest" or "highest" of the history, and the same in words."""
    past = check.numbers["history_ssb"]
    ratio = check.numbers["check_baseline_ssb"][1, -1] / (past.min() if side == "lowest" else past.max())
    return (
        ratio,
        f"With F truly held there, median SSB ends at {times(ratio)} times the {side} of the history.",
    )


def _against_the_rule(one: Tally, what: str, side: str) -> Finding:
    held = _with_f_held(one.check, side)[1]
    return BASELINE_STRAYS.at(one.where).of(
        f"{what}, although the rule is meant to keep F at its recent level. {held} "
        f"The likely cause is {_ERRORS}. Compare fbar with fbar_estimate."
    )


def _is_baseline(trial: Trial) -> bool:
    procedure, recent = trial.procedure, recent_fbar(trial.model, trial.model.best.f)[0]
    if isinstance(procedure, ConstantF):
        return bool(abs(procedure.ftarget - recent) <= _NEAR * recent)
    return isinstance(procedure, StatusQuo)
