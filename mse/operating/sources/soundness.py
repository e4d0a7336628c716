"""Checks that a true history is sound: converged, and in agreement with the catches and with M."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import xarray as xr

from mse.assessment.data import Data, Estimate
from mse.assessment.vpa.methods import has_slid
from mse.errors import InputError, warn
from mse.operating.model import Conditioning, OperatingModel, assess_history
from mse.operating.truth import best_history, implied_catch
from mse.stock.dataset import origin
from mse_kernels.population import survivors

MAD_TO_SD = 1.48
# The assessment is run again with these settings, to see where further iterations would take it.
_TO_THE_END = {"tolerance": 1e-9, "max_iterations": 5000}
# The share by which they may move the SSB, if the fit stopped short and if it met its tolerance.
_UNCONVERGED_GAP, _CONVERGED_GAP = 0.001, 0.05
# A state-space fit has errors of observation and process, so a misfit must stand out from the scatter
# of the log ratios. These margins come on top of that: for the median, and for a single value.
_CATCH_MARGIN, _SURVIVAL_MARGIN, _SINGLE_MARGIN = 0.1, 0.02, 0.25
_STANDARD_ERRORS, _SINGLE_SDS = 4.0, 8.0
# The projection starts from the last year, so it has less room. The loose margin is for the recruits and
# the plus group, which a VPA does not take from the same equations as the other ages.
_LAST_MARGIN, _LAST_LOOSE_MARGIN, _LAST_SDS = 0.15, 0.4, 3.0
# Draws may cover a single year, whose catch a good fit can miss by half.
_DRAWS_FACTOR = 2.5
# Below this share of the mean, rounding in the files can decide a ratio.
_SMALL = 0.01
# The share of the survivors' weight that process error may remove in one year.
_MOST_LOST = 1 / 3


def check_history(model: OperatingModel, stock: xr.Dataset) -> bool:
    """Refuse a history that slides, warn of each other fault, and return whether there was one."""
    conditioning = model.conditioning
    if model.settings.source != "supplied":
        faults = [_unconverged(conditioning)]
    else:
        faults = [_misses_catches(model, stock), _misses_survival(model), _wrong_last_year(model, stock)]
    faults.append(_draws_miss_catches(conditioning, stock))
    for fault in filter(None, faults):
        warn(f"{origin(stock)}: {fault}")
    return any(faults)


def check_sweep(models: Sequence[OperatingModel]) -> None:
    """Raise InputError if the same supplied N and F are to be true under different values of M."""
    kept = {id(one): one for one in models if one.settings.source == "supplied" and not one.settings.rebuild}
    # One model for each M is enough, however long the sweep.
    by_m = {one.observed.biology.natural_mortality.tobytes(): one for one in kept.values()}
    for one, other in combinations(by_m.values(), 2):
        if np.array_equal(one.best.numbers, other.best.numbers):
            raise InputError(
                "The sweep changes M but keeps the supplied N and F, which fit only one M. "
                'Set source = "xsa" to assess the stock again at each M, or sweep m_shift to change M '
                "in the projected years only."
            )


def _unconverged(conditioning: Conditioning) -> str | None:
    data, fit = conditioning.observed, conditioning.estimate
    end = assess_history(conditioning.settings, data, **_TO_THE_END)
    ssb, ssb_at_end = (float(one.ssb(data, -1)[0]) for one in (fit, end))
    gap = _CONVERGED_GAP if np.all(fit.converged) else _UNCONVERGED_GAP
    settled = np.all(fit.converged) or np.all(end.converged)
    if settled and abs(ssb - ssb_at_end) <= gap * ssb_at_end:
        return None
    found = (
        f"the {conditioning.settings.source} that gives the true history has not converged after "
        f"{int(np.max(fit.iterations))} iterations. Its SSB in {data.years[-1]} is {ssb:,.0f} t"
    )
    steadier = "set q_plateau_age, lower shrink_se, or leave out a fleet"
    if (end.failed | has_slid(end, data)).any():
        raise InputError(
            f"{found[0].upper()}{found[1:]}, and more iterations take F towards 0, so the data do not "
            f"show the stock's size. Raise plus_age, {steadier}."
        )
    return (
        f"{found}, and {int(np.max(end.iterations))} iterations give {ssb_at_end:,.0f} t. In "
        f"operating_model.assessment, raise max_iterations or lower tolerance. If the two are far apart, "
        f"the indices say little of the stock's size: {steadier}."
    )


def _misses_catches(model: OperatingModel, stock: xr.Dataset) -> str | None:
    known = _whole_catches(stock)
    if model.settings.overexploitation != 1 or not known.any():
        return None
    implied, given = best_history(model)["catch"][known, 0], model.observed.catch[known, 0]
    if (at := _misfit(implied, given, _CATCH_MARGIN)) is None:
        return None
    return (
        f"the supplied N and F do not give the catches. {_compared(model.years[known], implied, given, at)} "
        'Check the units, M and the weights, or set source = "xsa".'
    )


def _draws_miss_catches(conditioning: Conditioning, stock: xr.Dataset) -> str | None:
    if (draws := conditioning.draws) is None:
        return None
    data, known = conditioning.observed[-len(draws) :], _whole_catches(stock)[-len(draws) :]
    implied, given = np.median(_tonnes(data, draws), axis=-1)[known], data.catch[known, 0]
    if not given.any() or 1 / _DRAWS_FACTOR < implied.sum() / given.sum() < _DRAWS_FACTOR:
        return None
    last = int(np.flatnonzero(given)[-1])
    return (
        f"the draws do not give the catches. {_compared(data.years[known], implied, given, last)} "
        "Check that their numbers are in the stock's numbers_unit."
    )


def _misses_survival(model: OperatingModel) -> str | None:
    # A VPA takes its plus group from that year's catch, and not from the survivors.
    ages = slice(1, model.structure.oldest + 1)
    found, left = model.best.numbers[1:, ages, 0], _survivors(model)[:, ages]
    year, age = np.meshgrid(model.years[1:], model.structure.ages[ages], indexing="ij")
    # A small error in M shows best over all ages, and an error at one age on its own.
    for cells in (age >= 0, *(age == one for one in np.unique(age))):
        if (at := _misfit(found[cells], left[cells], _SURVIVAL_MARGIN)) is not None:
            return (
                f"the supplied N and F do not agree with M. In {year[cells][at]}, N at age {age[cells][at]} "
                f"is {found[cells][at]:,.1f} thousand, but F and M leave {left[cells][at]:,.1f} thousand "
                f"({_ratio(found[cells][at], left[cells][at])}). Give the M with which they were estimated, "
                'or set source = "xsa". m_shift changes M in the projected years only.'
            )
    return None


def _survivors(model: OperatingModel) -> np.ndarray:
    """The numbers that F and M leave, on (year, age), from the second year."""
    years = zip(model.best.numbers[:-1], model.best.f, model.observed.biology.natural_mortality, strict=False)
    return np.array([survivors(*year, model.structure.plus_group) for year in years])[..., 0]


def unexplained_loss(model: OperatingModel) -> str | None:
    """The year in which most fish vanish without being caught or dying of M, if they are many."""
    # A VPA's plus group does not come from the survivors.
    ages = slice(1, None if model.conditioning.sam else model.structure.oldest + 1)
    weights = model.observed.biology.stock_weight[1:, ages, 0]
    found, left = (
        (numbers[:, ages] * weights).sum(axis=1)
        for numbers in (model.best.numbers[1:, :, 0], _survivors(model))
    )
    lost = np.divide(left - found, left, out=np.zeros_like(left), where=left > 0)
    if lost.max() <= _MOST_LOST:
        return None
    return (
        f"At the start of {model.years[1 + lost.argmax()]}, {lost.max():.0%} of the surviving fish, by "
        "weight, vanish from the history. Neither the catch nor M explains it."
    )


def _wrong_last_year(model: OperatingModel, stock: xr.Dataset) -> str | None:
    faults = [
        f"{words.format(found[-1], expected[-1])} ({_ratio(found[-1], expected[-1])})."
        for found, expected, margin, words in _last_year_checks(model, stock)
        if _last_stands_out(found, expected, margin)
    ]
    if not faults:
        return None
    return (
        f"the supplied N and F do not fit in {model.years[-1]}, the year that the projection starts from. "
        f"{' '.join(faults[:3])} Correct that year, or set last_year = {model.years[-2]}."
    )


def _last_year_checks(
    model: OperatingModel, stock: xr.Dataset
) -> Iterator[tuple[np.ndarray, np.ndarray, float, str]]:
    """Pairs of series that should agree in the last year, each with its margin and its words."""
    best, data, structure, known = model.best, model.observed, model.structure, _whole_catches(stock)
    if known[-1] and model.settings.overexploitation == 1:
        words = "They imply a catch of {:,.1f} t, against {:,.1f} t in the files"
        yield best_history(model)["catch"][known, 0], data.catch[known, 0], _LAST_MARGIN, words
        # Recruits have no survivors to be compared with, and weigh little in the total.
        implied, given = implied_catch(data, best.numbers, best.f)[:, 0, 0], data.catch_numbers[:, 0, 0]
        if (caught := known & (given > 0))[-1]:
            words = f"At age {structure.ages[0]} they imply a catch of {{:,.1f}} thousand, against {{:,.1f}}"
            yield implied[caught], given[caught], _LAST_LOOSE_MARGIN, words
    elif known.any() and not known[-1]:
        fbar = structure.mean_f(best.f)[:, 0]
        words = "No catch confirms its mean F of {:.3g}, against {:.3g} the year before"
        yield fbar[1:], fbar[:-1], _LAST_LOOSE_MARGIN, words
    left = _survivors(model)
    for at, age in list(enumerate(structure.ages))[1:]:
        words = f"N at age {age} is {{:,.1f}} thousand, but F and M leave {{:,.1f}} thousand"
        margin = _LAST_LOOSE_MARGIN if at > structure.oldest else _LAST_MARGIN
        yield best.numbers[1:, at, 0], left[:, at], margin, words


def _last_stands_out(found: np.ndarray, expected: np.ndarray, margin: float) -> bool:
    large, logs = _log_ratios(found, expected)
    if found.size - 1 not in large:
        return False
    departures = np.abs(logs - np.median(logs))
    return bool(min(departures[-1], abs(logs[-1])) > margin + _LAST_SDS * MAD_TO_SD * np.median(departures))


def _log_ratios(found: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the values that are large enough to compare, and ln(found / expected) there."""
    sizes = np.maximum(found, expected)
    large = np.flatnonzero(sizes > (_SMALL * np.median(sizes[sizes > 0]) if sizes.any() else 0))
    logs = np.log(np.maximum([found[large], expected[large]], 1e-3 * sizes[large]))
    return large, logs[0] - logs[1]


def _misfit(found: np.ndarray, expected: np.ndarray, margin: float) -> int | None:
    """The position of a value that shows a misfit: the last typical one, or one far off. None if all fit."""
    large, logs = _log_ratios(found, expected)
    if not large.size:
        return None
    departures = np.abs(logs - np.median(logs))
    sd = MAD_TO_SD * np.median(departures)
    if abs(np.median(logs)) > margin + _STANDARD_ERRORS * sd / np.sqrt(logs.size):
        return int(large[departures <= np.median(departures) + margin / 2][-1])
    worst = np.abs(logs).argmax()
    return int(large[worst]) if abs(logs[worst]) > _SINGLE_MARGIN + _SINGLE_SDS * sd else None


def _whole_catches(stock: xr.Dataset) -> np.ndarray:
    """Whether each year has its catch at every age, with the discards if any year has them."""
    if "catch_numbers" not in stock:
        return np.zeros(stock.sizes["year"], bool)
    known = stock["catch_numbers"].notnull().all("age")
    if "discard_numbers" in stock and stock["discard_numbers"].notnull().any():
        known = known & stock["discard_numbers"].notnull().any("age")
    return known.values


def _tonnes(data: Data, state: Estimate) -> np.ndarray:
    catch = implied_catch(data, state.stock_numbers, state.fishing_mortality)
    return (catch * data.biology.catch_weight).sum(axis=1)


def _compared(years: np.ndarray, implied: np.ndarray, given: np.ndarray, at: int) -> str:
    return (
        f"In {years[at]} they imply {implied[at]:,.1f} t, against {given[at]:,.1f} t in the files "
        f"({_ratio(implied[at], given[at])})."
    )


def _ratio(found: float, expected: float) -> str:
    return f"a ratio of {found / expected:,.2f}" if expected else "an infinite ratio"
