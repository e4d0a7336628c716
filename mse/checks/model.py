"""What the numbers of the check say is wrong with an operating model, and the likely reason."""

from dataclasses import dataclass

import numpy as np

from mse.assessment.reported import IF_FITTED, departures, is_beyond, times, typical_ratio
from mse.checks.numbers import CATCH_SERIES, MAD_TO_SD, QUANTITIES, Numbers, recent_fbar
from mse.findings import (
    COLLAPSE,
    DATA_TOO_GOOD,
    FEW_RECRUITS,
    HISTORY_DIFFERS,
    HISTORY_MISFIT,
    JUMP,
    LEFT_OUT,
    LOST_FISH,
    MANY_RECRUITS,
    RECRUITMENT_LEVEL,
    RUNS_AWAY,
    WIDE_TAIL,
    Finding,
    Kind,
)
from mse.operating.model import OperatingModel
from mse.operating.observation.settings import ObservationSettings
from mse.operating.sources.soundness import unexplained_loss
from mse.population.stock_recruitment import equilibrium
from mse_kernels.recruitment import expected_recruits

# The factors by which the history may differ from the reported catch, and from the owners' SSB and F.
_TOTALS, _OWNERS_IF_SUPPLIED = 1.5, 1.05
# The share by which a supplied history's SSB may differ from the owners' in any one year.
_OWNERS_IN_A_YEAR = 0.02
# Real data may scatter this many times as much as simulated data, or this much more on the log scale.
_SPREAD, _SPREAD_MARGIN = 2.0, 0.1
_FEWEST_VALUES = 15
# The SD of a history's process error, beyond which a projection should not leave it out.
_WIDE_PROCESS_SD = 0.2
# A step is a jump beyond this many SDs and a margin, both on the log scale.
_JUMP_SDS, _JUMP_MARGIN, _PATTERN_MARGIN = 3.0, 0.2, 0.1
_PATTERNS = {"weight": "biology_years", "selected_age": "selectivity_years"}
RECENT_YEARS, _RECENT_FACTOR = 10, 2.0
# Limits of a projection's median, as multiples of the history's lowest or highest value.
_COLLAPSE, RUNAWAY, _MANY_RECRUITS = 0.2, 3.0, 2.0
_FEW_RECRUITS = 0.9
# The limit of its 95th percentile.
_TAIL = 10.0
EXTRAPOLATES = (
    "The recruitment curve keeps rising beyond the SSB that the data cover. Choose a curve that levels off, "
    'such as recruitment.model = "segmented" with b inside that range.'
)


@dataclass(frozen=True)
class Check:
    """Of one sweep point."""

    numbers: Numbers
    series: dict[str, Numbers]
    findings: list[Finding]

    def found(self, *kinds: Kind) -> bool:
        return any(one.kind == kind.name for one in self.findings for kind in kinds)


def first_step(numbers: Numbers, name: str) -> float:
    """The baseline's median in its first year, over the last historic value. NaN after a closure."""
    return typical_ratio(numbers[f"check_baseline_{name}"][1, :1], numbers[f"history_{name}"][-1:])


def recent_residuals(numbers: Numbers) -> np.ndarray:
    """ln(recruits / curve) in the last years."""
    found, curve = (
        numbers["history_recruits"][-RECENT_YEARS:],
        numbers["check_curve_recruits"][-RECENT_YEARS:],
    )
    both = (found > 0) & (curve > 0)
    return np.log(found[both] / curve[both])


def limits(model: OperatingModel) -> dict[str, float]:
    """What a projection's median should stay within. There is no limit where a shift is meant to take it."""
    if not model.source.has_data:
        return {"collapse": 0.0, "runaway": np.inf, "recruits": np.inf}
    ssb, recruits = model.best.ssb, model.best.numbers[:, 0]
    return {
        "collapse": 0.0 if _is_meant(model, 0.5) else _COLLAPSE * ssb.min(),
        "runaway": np.inf if _is_meant(model, 2.0) else RUNAWAY * ssb.max(),
        "recruits": np.inf if _is_meant(model, 2.0) else _MANY_RECRUITS * recruits.max(),
    }


def _is_meant(model: OperatingModel, change: float) -> bool:
    """Whether the scenario shifts recruitment or M so as to move the stock in that direction."""
    shift, m_shift = model.settings.recruitment.shift, model.settings.m_shift
    return (shift > 1 or m_shift < 1) if change > 1 else (shift < 1 or m_shift > 1)


def model_findings(model: OperatingModel, numbers: Numbers) -> list[Finding]:
    """A fault that follows from another is left out."""
    if not model.source.has_data:  # its past and its future follow the same equations
        return []
    level = _recent_recruitment(numbers)
    course = _course(model, numbers, level)
    found = [_misses_totals(numbers) or _misses_owners(model, numbers), course]
    if level and not (course and level in course.text):
        found.append(RECRUITMENT_LEVEL.of(level))
    if not model.in_doubt:
        found += [_losses(model), _lacks_process_error(model), _jumps(model, numbers, bool(level or course))]
    return list(filter(None, found))


def _misses_totals(numbers: Numbers) -> Finding | None:
    at_age = numbers["check_catch_at_age"]
    catch = at_age if (at_age > 0).any() else numbers["history_catch"]
    if not is_beyond(ratio := typical_ratio(catch, numbers["check_reported_catch"]), _TOTALS):
        return None
    return HISTORY_MISFIT.of(
        f"The history's catch is typically {times(ratio)} times the reported total. Check numbers_unit and "
        "weight_unit, that the totals are in tonnes, and that both include the same discards."
    )


def _misses_owners(model: OperatingModel, numbers: Numbers) -> Finding | None:
    supplied = model.source.is_the_owners
    parts = departures(
        {
            QUANTITIES[one]: (numbers[f"history_{one}"], numbers[f"check_owners_{one}"])
            for one in ("ssb", "fbar")
        },
        _OWNERS_IF_SUPPLIED if supplied else IF_FITTED,
    )
    if not parts:
        return _misses_in_some_years(model, numbers) if supplied else None
    return HISTORY_MISFIT.of(
        f"The history's {', and its '.join(parts)}. "
        f"Check the units, maturity, fbar_ages and {model.source.suspect}."
    )


def _misses_in_some_years(model: OperatingModel, numbers: Numbers) -> Finding | None:
    ours, theirs = numbers["history_ssb"], numbers["check_owners_ssb"]
    gaps = np.divide(ours - theirs, theirs, out=np.zeros_like(ours), where=theirs > 0)
    if not (count := np.count_nonzero(np.abs(gaps) > _OWNERS_IN_A_YEAR)):
        return None
    worst = np.abs(gaps).argmax()
    return HISTORY_DIFFERS.of(
        f"The history's SSB differs from the owners' by over {_OWNERS_IN_A_YEAR:.0%} in {count} of "
        f"{len(gaps)} years, and by {gaps[worst]:+.0%} in {model.years[worst]}. N and F are the supplied "
        "ones, so the owners probably used other maturity or stock weights, such as smoothed values where "
        "the files have raw ones. Supply the values that their assessment used."
    )


def _losses(model: OperatingModel) -> Finding | None:
    if not (loss := unexplained_loss(model.source, model.best)):
        return None
    return LOST_FISH.of(
        f"{loss} The assessment may have taken a change in the catch or in F for process error, so its SSB "
        "and F are in doubt. Check that year's data, or give SAM's logSdLogN an upper bound."
    )


def _lacks_process_error(model: OperatingModel) -> Finding | None:
    if model.best.process_sd is not None or (sd := model.source.deviations.sd) <= _WIDE_PROCESS_SD:
        return None
    return LEFT_OUT.of(
        f"The history's N varies about its survivors with a log SD of {sd:.2f}, but the projection has no "
        f"such error. So the risks are too low. Set operating_model.process_sd = {sd:.2f}."
    )


def _recent_recruitment(numbers: Numbers) -> str | None:
    logs = recent_residuals(numbers)
    if logs.size < 3 or abs(logs.mean()) <= max(
        np.log(_RECENT_FACTOR), 3 * logs.std(ddof=1) / logs.size**0.5
    ):
        return None
    return (
        f"Recruitment in the last {logs.size} years was {times(np.exp(logs.mean()))} times the curve, to "
        "which the projection returns. If the recent level will last, set recruitment.fit_years to recent "
        "years, and leave the curve's level to be fitted."
    )


def _jumps(model: OperatingModel, numbers: Numbers, size_said: bool) -> Finding | None:
    """With `size_said`, another finding explains any change in the size of the stock."""
    steps = {name: first_step(numbers, name) for name in QUANTITIES if _is_jump(numbers, name)}
    if not numbers["history_fbar"][-1]:  # a closure lets the stock grow
        steps.pop("ssb", None)
    for name in ("ssb", "recruits", "catch"):
        if name in steps and (size_said or _is_meant(model, steps[name])):
            del steps[name]
    if not steps:
        return None
    year, keys = model.years[-1], [key for name, key in _PATTERNS.items() if name in steps]
    listed = ", ".join(f"{QUANTITIES[name]} {step - 1:+,.0%}" for name, step in steps.items())
    return JUMP.of(
        f"At recent F, the step from {year} to {year + 1} is far larger than the history's yearly changes: "
        f"{listed}. Check {' and '.join(keys or ['N, F and the biology of the last years'])}."
    )


def _is_jump(numbers: Numbers, name: str) -> bool:
    past, (low, _, high) = numbers[f"history_{name}"], numbers[f"check_baseline_{name}"][:, 0]
    changes = np.abs(np.diff(np.log(past[past > 0])))
    if not changes.size or not low > 0:
        return False
    sd = max(MAD_TO_SD * np.median(changes), np.log(high / low) / 3.29)  # a 90% band is 3.29 SDs wide
    margin = _PATTERN_MARGIN if name in _PATTERNS else _JUMP_MARGIN
    # A stock with rare, strong year classes has made such steps before. The last change may be the fault.
    usual = max(margin + _JUMP_SDS * sd, changes[:-1].max(initial=0))
    return bool(abs(np.log(first_step(numbers, name))) > usual)


def _course(model: OperatingModel, numbers: Numbers, level: str | None) -> Finding | None:
    """Whether the stock leaves the range of its history at recent F."""
    ssb, recruits, limit = numbers["check_baseline_ssb"], numbers["check_baseline_recruits"], limits(model)
    past, most = numbers["history_ssb"], numbers["history_recruits"].max()
    fbar = recent_fbar(model, model.best.f)
    start, end = f"At recent F ({fbar[0]:.2g}),", model.years[-1] + ssb.shape[1]
    too_high = bool(level) and recent_residuals(numbers).mean() < 0
    if ssb[1, -1] < limit["collapse"]:
        reason = _why_down(model, None if too_high else level)
        fall = f"median SSB in {end} is {times(ssb[1, -1] / past.min())} times the lowest of the history"
        return COLLAPSE.of(f"{start} the stock collapses: {fall}. {reason}")
    reason = _why_up(model, numbers, level if too_high else None)
    if ssb[1].max() > limit["runaway"]:
        rise = f"median SSB reaches {times(ssb[1].max() / past.max())} times the highest of the history"
        return RUNS_AWAY.of(f"{start} the stock runs away: {rise}. {reason}")
    if recruits[1].max() > limit["recruits"]:
        rise = f"{times(recruits[1].max() / most)} times the highest of the history"
        return MANY_RECRUITS.of(f"{start} median recruitment reaches {rise}. {reason}")
    few = np.median(recruits[1]) / numbers["history_recruits"].min()
    if few < _FEW_RECRUITS and limit["collapse"] and not level:
        return FEW_RECRUITS.of(
            f"{start} median recruitment is below any in the history: typically "
            f"{times(few)} times the lowest. No data show such a level, so it rests on the recruitment "
            "curve alone. Check the curve at low SSB, and the last years' F."
        )
    for name, tail in (
        ("SSB", np.median(ssb[2]) / past.max()),
        ("recruitment", np.median(recruits[2]) / most),
    ):
        if tail > _TAIL and np.isfinite(limit["runaway"]):
            return WIDE_TAIL.of(
                f"{start} {name} is over {times(tail)} times the highest of the history in 5% of "
                f"futures. Check the spread of recruitment (log SD {numbers['check_curve_sigma']:.2f}), "
                "of the process error and of the starting numbers."
            )
    return None


def _why_down(model: OperatingModel, level: str | None) -> str:
    stock = model.future_stock(model.best)
    if not equilibrium(stock, model.best.recruitment.curve, recent_fbar(model, model.best.f)).recruits[0] > 0:
        return (
            "At that F, the recruitment curve gives too few recruits to replace their parents. Either the "
            "stock is that overfished, or the last years' F is too high, or the curve is too low at low SSB."
        )
    return level or "Check the last years' F, the recruitment curve, and the biology of biology_years."


def extrapolates(model: OperatingModel) -> bool:
    """Whether the curve gives far more recruits to a stock that is much larger than any seen."""
    seen, beyond = expected_recruits(
        model.best.ssb.max() * np.array([[1.0], [10.0]]), model.best.recruitment.curve
    )
    return bool(beyond[0] > _MANY_RECRUITS * seen[0])


def _why_up(model: OperatingModel, numbers: Numbers, level: str | None) -> str:
    if extrapolates(model):
        return EXTRAPOLATES
    if level:
        return level
    fit = model.best.recruitment
    sigma = fit.past_sigma if fit.settings.curve_is_mean else fit.sigma
    if (mean := float(np.exp(fit.log_mean(sigma))[0])) > _MANY_RECRUITS:
        lower = "" if fit.settings.curve_is_mean else "lower recruitment.sigma, or "
        return (
            f"Recruitment has a log SD of {sigma[0]:.2f}, so its mean is {times(mean)} times the curve. "
            f'Check the fitted years, or {lower}set recruitment.deviations = "resampled".'
        )
    if recent_fbar(model, model.best.f)[0] < (usual := numbers["history_fbar"].mean()) / 2:
        return (
            f"That F is far below the history's mean of {usual:.2g}, and growth and M do not depend on "
            "density in the model. Check the last years' F, and treat the large stock with caution."
        )
    return "Check the last years' recruits, the level of the curve, and the weights and M of the plus group."


def data_findings(series: dict[str, Numbers], settings: ObservationSettings) -> list[Finding]:
    """Errors that the scenario makes small or nil on purpose are no fault."""
    spreads = {
        name: (one["check_real_spread"], one["check_simulated_spread"])
        for name, one in series.items()
        if one["check_values"] >= _FEWEST_VALUES and settings.errors not in ("none", "minimal")
    }
    noisy = {
        name: (real, ours)
        for name, (real, ours) in spreads.items()
        if ours > 1e-6 and real > max(_SPREAD * ours, ours + _SPREAD_MARGIN)
    }
    if not noisy:
        return []
    listed = "; ".join(f"{name}, {real:.2f} against {ours:.2f}" for name, (real, ours) in noisy.items())
    keys = dict.fromkeys("catch_cv" if name == CATCH_SERIES else "fleet_cv" for name in noisy)
    found = DATA_TOO_GOOD.of(
        f"The real data scatter far more than the simulated data (log SD: {listed}). The procedures "
        f"get better data than they would in practice. Raise {' and '.join(keys)}."
    )
    return [found]
