"""What each criterion is: its formula, the variables it reads, and its units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from mse.performance.criteria.estimates import Count, Ever, Mean, Median, Ratio, Root, Statistic, WorstYear
from mse.performance.criteria.windows import Window
from mse.status import Status

FLAGS = {name.lower(): flag for name, flag in Status.__members__.items()}
# The flags of a year whose TAC the fallback set.
UNUSABLE = ("assessment_failed", "not_accepted")


@dataclass(frozen=True)
class Criterion:
    units: str
    long_name: str
    inputs: tuple[str, ...]
    """Variables of a result, or thresholds. `formula` takes them in this order."""
    formula: Callable[..., Statistic]
    share: bool = False
    """Lies between 0 and 1, so that its interval must allow for events that the run missed."""
    changes: bool = False
    """The formula takes its first input twice: before and after each yearly change.

    A second input is the value of the last historic year, so that the step into year 1 counts.
    """
    perceivable: bool = False
    """Can be computed from the procedure's estimates."""

    def statistic(self, arrays: list[np.ndarray], window: Window) -> Statistic:
        """`arrays` are the inputs, each on (replicate, year)."""
        if self.changes:
            series, *historic = arrays
            if historic:
                before = np.concatenate([historic[0][:, :1], series[:, :-1]], axis=1)
                return self.formula(before[:, window.years], series[:, window.years])
            return self.formula(series[:, :-1][:, window.changes], series[:, 1:][:, window.changes])
        return self.formula(*(array[:, window.years] for array in arrays))


def _known(*arrays: np.ndarray) -> np.ndarray:
    return ~np.logical_or.reduce([np.isnan(array) for array in arrays])


def _below(values: np.ndarray, limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values < limit, _known(values, limit)


def _closed(tac: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return tac == 0, _known(tac)


def _relative(values: np.ndarray, base: np.ndarray) -> np.ndarray:
    return np.where(base > 0, values / base - 1, np.nan)


def _median_change(before: np.ndarray, after: np.ndarray) -> Statistic:
    # A reopening is an infinite change, which a median can rank. A closure that goes on is 0 / 0.
    return Median(abs(after - before) / before)


def _aav(before: np.ndarray, after: np.ndarray) -> Statistic:
    known = _known(before, after)
    return Ratio(abs(after - before).sum(axis=1, where=known), after.sum(axis=1, where=known))


def _rebuilt(ssb: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return ssb >= target, _known(ssb, target)


def _rebuild_times(ssb: np.ndarray, target: np.ndarray) -> np.ndarray:
    reached, known = _rebuilt(ssb, target)
    waited = np.where(reached.any(axis=1), reached.argmax(axis=1), ssb.shape[1])
    return np.where(known.any(axis=1), waited, np.nan)[:, None]


def _kobe(overfished: bool, overfishing: bool) -> Criterion:
    def formula(ssb: np.ndarray, ssb_msy: np.ndarray, fbar: np.ndarray, f_msy: np.ndarray) -> Statistic:
        inside = ((ssb < ssb_msy) == overfished) & ((fbar > f_msy) == overfishing)
        return Mean(inside, _known(ssb, ssb_msy, fbar, f_msy))

    text = f"SSB {'<' if overfished else '>='} SSBmsy and F {'>' if overfishing else '<='} Fmsy"
    return _share(f"share of replicate-years with {text}", ("ssb", "ssb_msy", "fbar", "f_msy"), formula)


def _has(status: np.ndarray, flags: Status) -> np.ndarray:
    return status.astype(np.uint32) & flags.value != 0


def _counted(words: str, flags: Status) -> Criterion:
    text = f"number of replicate-years {words}"
    return Criterion("1", text, ("status",), lambda status: Count(_has(status, flags)))


def _flagged(flag: Status) -> Criterion:
    return _share(
        f"share of replicate-years flagged {flag.name}",
        ("status",),
        lambda status: Mean(_has(status, flag)),
    )


def _bias(name: str, words: str) -> Criterion:
    text = f"mean relative error of the assessed {words}"
    return Criterion("1", text, (f"{name}_estimate", name), lambda seen, true: Mean(_relative(seen, true)))


_share = partial(Criterion, "1", share=True)
_level = partial(Criterion, perceivable=True)
_change = partial(Criterion, perceivable=True, changes=True)

CRITERIA: Mapping[str, Criterion] = {
    "mean_catch": _level("tonnes", "mean catch", ("catch",), Mean),
    "median_catch": _level("tonnes", "median catch", ("catch",), Median),
    "mean_landings": Criterion("tonnes", "mean landings", ("landings",), Mean),
    "mean_ssb": _level("tonnes", "mean spawning stock biomass", ("ssb",), Mean),
    "mean_fbar": _level("per year", "mean fishing mortality", ("fbar",), Mean),
    "catch_rms_change": _change(
        "tonnes",
        "root mean square of the yearly change in catch",
        ("catch",),
        lambda before, after: Root(Mean((after - before) ** 2)),
    ),
    "catch_median_change": _change(
        "1",
        "median of the absolute relative yearly change in catch",
        ("catch", "history_catch"),
        _median_change,
    ),
    "catch_aav": _change(
        "1", "sum of the absolute yearly changes in catch over its sum", ("catch", "history_catch"), _aav
    ),
    "effort_rms_change": _change(
        "1",
        "root mean square of the relative yearly change in mean F",
        ("fbar",),
        lambda before, after: Root(Mean(_relative(after, before) ** 2)),
    ),
    "prob1": _share(
        "mean annual probability that SSB is below Blim",
        ("ssb", "blim"),
        lambda ssb, blim: Mean(*_below(ssb, blim)),
    ),
    "prob2": _share(
        "probability that SSB is ever below Blim", ("ssb", "blim"), lambda ssb, blim: Ever(*_below(ssb, blim))
    ),
    "prob3": _share(
        "largest annual probability that SSB is below Blim",
        ("ssb", "blim"),
        lambda ssb, blim: WorstYear(*_below(ssb, blim)),
    ),
    "runaway_risk": _share(
        "share of replicates whose mean F ever passes {runaway_fbar:g}",
        ("fbar", "runaway_fbar"),
        lambda fbar, limit: Ever(*_below(limit, fbar)),
        perceivable=True,
    ),
    "collapse_risk": _share(
        "share of replicates whose SSB ever falls below {collapse_fraction:g} x the lowest historic SSB",
        ("ssb", "collapse_ssb"),
        lambda ssb, limit: Ever(*_below(ssb, limit)),
        perceivable=True,
    ),
    "kobe_green": _kobe(overfished=False, overfishing=False),
    "kobe_yellow": _kobe(overfished=True, overfishing=False),
    "kobe_orange": _kobe(overfished=False, overfishing=True),
    "kobe_red": _kobe(overfished=True, overfishing=True),
    "rebuild_time": Criterion(
        "years",
        "mean time until SSB reaches the target, at most the window's length",
        ("ssb", "rebuild_target"),
        lambda ssb, target: Mean(_rebuild_times(ssb, target)),
    ),
    "rebuilt_share": _share(
        "share of replicates whose SSB ever reaches the target",
        ("ssb", "rebuild_target"),
        lambda ssb, target: Ever(*_rebuilt(ssb, target)),
    ),
    "closure_share": _share(
        "share of replicate-years with a TAC of zero", ("tac",), lambda tac: Mean(*_closed(tac))
    ),
    "closure_risk": _share(
        "share of replicates whose TAC is ever zero", ("tac",), lambda tac: Ever(*_closed(tac))
    ),
    "ssb_bias": _bias("ssb", "SSB"),
    "fbar_bias": _bias("fbar", "mean F"),
    **{name: _flagged(flag) for name, flag in FLAGS.items()},
    # New criteria go last, so that the columns of a CSV summary keep their places.
    "median_ssb": _level("tonnes", "median spawning stock biomass", ("ssb",), Median),
    "median_fbar": _level("per year", "median fishing mortality", ("fbar",), Median),
    "tac_median_change": Criterion(
        "1", "median of the absolute relative yearly change in TAC", ("tac",), _median_change, changes=True
    ),
    "slope_share": _share("share of TACs for which the rule's F is below its target", ("on_slope",), Mean),
    "median_rebuild_time": Criterion(
        "years",
        "median time until SSB reaches the target, at most the window's length",
        ("ssb", "rebuild_target"),
        lambda ssb, target: Median(_rebuild_times(ssb, target)),
    ),
    "fits_failed": _counted(
        "whose assessment failed or did not converge", Status.ASSESSMENT_FAILED | Status.NOT_CONVERGED
    ),
    "f_capped": _counted("with mean F at its cap", Status.TAC_NOT_TAKEN),
}
