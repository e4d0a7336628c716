"""The estimator of a first scenario. A short trial of the baseline shows whether it works."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from mse.checks.suitability import check_trial
from mse.errors import InputError, warn
from mse.init.attempts import first_that_works
from mse.init.entries import Entry, Table, values
from mse.init.errors import observation_errors
from mse.init.history import METHODS, History
from mse.init.rules import BASELINE
from mse.init.sam_setups import MOST_AGES, sam_setups
from mse.management.estimators.base import Past
from mse.management.estimators.sam_start import first_fit
from mse.management.estimators.settings import ShortcutSettings
from mse.operating.dynamics.future import future_stock
from mse.operating.model import OperatingModel
from mse.operating.streams import Streams
from mse.population.stock_recruitment import equilibrium
from mse.scenario.migration import SCENARIO_FORMAT
from mse.scenario.schema import Scenario
from mse.simulation.loop import Trial, simulate
from mse.status import Status

_SHORTCUT = Entry(
    ShortcutSettings(ssb_cv=0.1, ssb_phi=0.5).model_dump(),
    "ICES's default error of advice for F, and a smaller one for SSB",
    "A retrospective analysis of your own assessment gives better values.",
)
_ESTIMATORS = 'It can be "sam", "xsa", "laurec-shepherd", "shortcut" or "perfect".'
# A small trial tests the estimator, and then one over all years tests the baseline.
_FIRST_REPLICATES, _FIRST_YEARS, _REPLICATES = 16, 3, 32
# With more parameters than these, or with many ages, SAM is so slow that only the small trial is made.
_MANY_PARAMETERS = 110
# An estimator is passed over if it fails in this share of years, or misses the first years' F by this factor.
_MOST_FAILED, _MOST_BIAS = 0.1, 2.0
# The criteria's default for an F that has run away, and the share of replicates that gives a warning.
_RUNAWAY_F, _MOST_RUNAWAYS = 2.0, 0.1
_LONG_RUN_MINUTES = 2


@dataclass(frozen=True)
class Outcome:
    """An estimator's tables, and its trial. Arrays are on (year, replicate)."""

    procedure: Table
    observation: Table
    fbar: np.ndarray
    ssb: np.ndarray
    seconds: float
    """For each replicate and year."""


def first_estimator(
    whole: xr.Dataset, history: History, rules: dict[str, Table], years: int, given: str | None
) -> tuple[Outcome, str]:
    """The estimator's outcome, and what is wrong with the baseline. One that is `given` is never replaced."""
    attempts = (
        (name, partial(_tried, whole, history, rules[BASELINE], table, years, strict=not given))
        for name, table in _candidates(whole, history, given)
    )
    outcome, passed_over = first_that_works("the procedures' estimates", attempts)
    entry = replace(outcome.procedure["estimator"], note=f"{passed_over} {_ESTIMATORS}".strip())
    outcome = replace(outcome, procedure=outcome.procedure | {"estimator": entry})
    if fault := _baseline_fault(history.model, rules[BASELINE]["ftarget"].value, outcome):
        warn(f"procedures.{BASELINE}: {fault}")
    return outcome, fault


def warn_of_long_run(outcome: Outcome, replicate_years: int) -> None:
    if (minutes := outcome.seconds * replicate_years / 2 / 60) > _LONG_RUN_MINUTES:
        warn(
            f"This stock is slow to assess: the run will take about {minutes:,.0f} minutes on two cores. "
            "For a first look, run it with --replicates 50, or give init --set estimator=shortcut."
        )


def _candidates(whole: xr.Dataset, history: History, given: str | None) -> Iterator[tuple[str, Table]]:
    model, fleets = history.model, history.model.best.fleets
    at_age = (fleets.surveyed[:, : model.structure.oldest].any(axis=1) & (fleets.last_effort > 0)).any()
    usable = {"sam": bool(fleets.continuing)} | dict.fromkeys(METHODS, at_age)
    if given and not usable.get(given, True):
        raise InputError(
            f"No fleet gives an index{' at age' * (given != 'sam')} up to {model.years[-1]}, so {given} "
            "could not run in the projection. Supply one with --fleets, set last_year to where the indices "
            "end, or set estimator=shortcut."
        )
    reasons = {
        "sam": "the stock has an index, so SAM is fitted again in every year",
        "xsa": "SAM does not work in a trial",
        "shortcut": "no assessment works in a trial"
        if fleets.continuing
        else f"no index reaches {model.years[-1]}, so the procedures see the truth with an error",
    }
    if not given and usable["sam"] and not model.conditioning.sam and len(model.structure.ages) > MOST_AGES:
        why = f"SAM is very slow with {len(model.structure.ages)} ages"
        warn(f"The procedures use the shortcut, since {why}. Set estimator=sam, or lower plus_age.")
        reasons = {"shortcut": why}
    for name in [given] if given else [name for name in reasons if usable.get(name, True)]:
        table = {"estimator": Entry(name, "" if given else reasons[name])}
        if name == "sam" and model.conditioning.sam:
            yield "SAM", table | {key: one for key, one in history.operating_model.items() if key == "sam"}
        elif name == "sam":
            yield from ((words, table | setup) for words, setup in sam_setups(whole))
        elif name == "shortcut":
            yield "The shortcut", table | {"shortcut": _SHORTCUT}
        else:
            yield METHODS.get(name, name), table


def _tried(
    whole: xr.Dataset, history: History, baseline: Table, table: Table, years: int, strict: bool
) -> Outcome:
    model, name = history.model, table["estimator"].value
    assesses = name == "sam" or name in METHODS
    observation = observation_errors(model, assesses)
    scenario = Scenario(
        format_version=SCENARIO_FORMAT,
        stock=values(history.stock),
        operating_model={"source": model.settings.source},
        observation=values(observation),
        procedures={BASELINE: values(baseline | table)},
    )
    trial = Trial(BASELINE, model, scenario.observation, scenario.procedures[BASELINE], _FIRST_YEARS, seed=1)
    check_trial(trial)
    is_slow = False
    if name == "sam":
        first = first_fit(
            BASELINE, trial.procedure.sam, Past(model, trial.observation, None, whole, scenario.stock)
        )
        trial = replace(trial, first_fit=first)
        is_slow = len(first.config.ages) >= MOST_AGES or len(first.bounds[0]) > _MANY_PARAMETERS
    found, seconds = _timed(trial, _FIRST_REPLICATES)
    if strict and assesses:
        _check_estimates(found, baseline["ftarget"].value, name == model.settings.source)
    if not is_slow:
        found, seconds = _timed(replace(trial, years=years), _REPLICATES)
    return Outcome(table, observation, found["fbar"], found["ssb"], seconds)


def _timed(trial: Trial, replicates: int) -> tuple[dict[str, np.ndarray], float]:
    streams = Streams(trial.seed, 0, replicates)
    start = time.process_time()
    found = simulate(trial, streams).variables()
    return found, (time.process_time() - start) / found["ssb"].size


def _check_estimates(found: dict[str, np.ndarray], target: float, gave_history: bool) -> None:
    failed = np.mean(found["status"] & Status.ASSESSMENT_FAILED.value > 0)
    if failed > _MOST_FAILED:
        raise InputError(f"It failed in {failed:.0%} of the first years of a trial.")
    ratio = np.median(found["fbar"]) / target
    if not gave_history and not 1 / _MOST_BIAS < ratio < _MOST_BIAS:
        raise InputError(f"In the first years of a trial, its advice gave {ratio:.2g} times the intended F.")


def _baseline_fault(model: OperatingModel, target: float, outcome: Outcome) -> str:
    runaways, last = np.mean((outcome.fbar > _RUNAWAY_F).any(axis=0)), np.median(outcome.ssb[-1])
    faults = []
    if runaways > _MOST_RUNAWAYS:
        faults.append(f"mean F passes {_RUNAWAY_F:g} in {runaways:.0%} of the replicates")
    if last < model.blim:
        faults.append(f"the median SSB ends at {last:,.0f} t, below Blim")
    if not faults:
        return ""
    stock = future_stock(model.observed, model.best.f, model.settings)
    if equilibrium(stock, model.best.recruitment.curve, np.array([target])).ssb[0] > model.blim:
        cause = (
            f"The stock could bear the recent F of {target:g}, but its size is hard to forecast, and a TAC "
            "that is too high takes much of it."
        )
    else:
        cause = f"With the fitted recruitment, the recent F of {target:g} cannot keep the stock above Blim."
    return f"In a trial of {len(outcome.ssb)} years, {' and '.join(faults)}. {cause}"
