"""Procedures whose stock ends far outside its history, or whose TAC stays far below their advice."""

import numpy as np

from mse.checks.model import EXTRAPOLATES, RUNAWAY, Check, extrapolates, limits, times
from mse.checks.numbers import Numbers, recent_fbar
from mse.management.rules.analytic import ConstantF, StatusQuo
from mse.simulation.loop import Trial

# These warnings name every procedure to which they apply.
SHARED_WORDS = {
    "beyond": "in most futures, SSB ends at over {:g} times the highest of the history. No data have "
    "tested the model at such a stock size, where growth and survival would probably be lower. Do not rely "
    "on these catches and biomasses, or on a ranking by them.",
    "held": "max_increase holds the TAC under half of the rule's advice in most years, so F stays far below "
    "its target. The results show the limit more than the rule. Compare tac with tac_advice, and raise or "
    "remove max_increase.",
}
STRAYS = ("collapse", "runaway", "recruits", *SHARED_WORDS)
# A constant F within this share of recent F is a baseline.
_NEAR = 0.1
# Recent F is too high if it takes SSB below this share of the lowest of the history.
_OVERFISHED = 0.9


def count_strays(trial: Trial, arrays: Numbers, ssb_warning: float) -> np.ndarray:
    """The replicates of a block that end beyond each limit. Counts, unlike medians, add up over blocks."""
    limit, ssb, recruits = limits(trial.model), arrays["ssb"][:, -1], arrays["recruits"][:, -1]
    # A closure is meant to let the stock grow.
    beyond = (ssb > limit["runaway"] * ssb_warning / RUNAWAY) & (arrays["catch"][:, -1] > 0)
    strays = [ssb < limit["collapse"], ssb > limit["runaway"], recruits > limit["recruits"], beyond]
    return np.sum([*strays, _is_held(trial, arrays)], axis=1)


def _is_held(trial: Trial, arrays: Numbers) -> np.ndarray:
    """By replicate. A `max_tac` is meant to hold the TAC down."""
    tac, procedure = arrays["tac"], trial.procedure
    low = (2 * tac < arrays["tac_advice"]) & (tac < (procedure.max_tac or np.inf))
    return (low.mean(axis=1) > 0.5) & (procedure.max_increase is not None)


def stray_words(kind: str, trial: Trial, check: Check) -> str | None:
    """None if the rule may have been meant to do it, or if the check has already said it."""
    if check.findings.keys() & ({kind} if kind == "collapse" else {"runaway", "recruits"}):
        return None
    if kind == "recruits":
        words = f"recruitment ends far above the highest of the history in most futures. {EXTRAPOLATES}"
        return words if extrapolates(trial.model) else None
    if not _is_baseline(trial):
        return None
    what, side, seen = ("collapses", "lowest", min) if kind == "collapse" else ("runs away", "highest", max)
    ratio = check.numbers["check_baseline_ssb"][1, -1] / seen(check.numbers["history_ssb"])
    held = f"With F truly held there, median SSB ends at {times(ratio)} times the {side} of the history."
    errors = "error in the estimator, a limit on the TAC, or implementation error"
    if kind == "collapse" and ratio < _OVERFISHED:
        return (
            f"the stock collapses in most futures. The first cause is overfishing: the recent F is too high. "
            f"{held} The fall is made worse by {errors}."
        )
    return (
        f"the stock {what} in most futures, although the rule is meant to keep F at its recent level. {held} "
        f"The likely cause is {errors}. Compare fbar with fbar_estimate."
    )


def _is_baseline(trial: Trial) -> bool:
    procedure, recent = trial.procedure, recent_fbar(trial.model, trial.model.best.f)[0]
    if isinstance(procedure, ConstantF):
        return bool(abs(procedure.ftarget - recent) <= _NEAR * recent)
    return isinstance(procedure, StatusQuo)
