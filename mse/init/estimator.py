"""The estimator of a first scenario. A short trial of the baseline shows whether it works."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.execution.check import check_plan
from mse.execution.reruns import Reruns
from mse.findings import BASELINE_STRAYS, COLLAPSE, PASSED_OVER, RUN_TIME, collected, give
from mse.init.attempts import first_that_works
from mse.init.entries import Entry, Table, values
from mse.init.errors import observation_errors
from mse.init.history import METHODS, History
from mse.init.rules import BASELINE
from mse.init.sam_setups import MOST_AGES, sam_setups
from mse.management.estimators.settings import ShortcutSettings
from mse.scenario.migration import SCENARIO_FORMAT
from mse.scenario.schema import Scenario, tables_of
from mse.status import Status

_SHORTCUT = Entry(
    ShortcutSettings(ssb_cv=0.1, ssb_phi=0.5).model_dump(),
    "ICES's default error of advice for F, and a smaller one for SSB",
    "A retrospective analysis of your own assessment gives better values.",
)
_TIMING = {
    "lag": Entry(2, note="Years from the last catches to the TAC. ICES has 2 for most stocks."),
    "intermediate_year": Entry("tac", note='The year between takes its TAC. Or write "status-quo".'),
}
_ESTIMATORS = 'It can be "sam", "xsa", "laurec-shepherd", "shortcut" or "perfect".'
# A small trial tests the estimator, and then one over all years tests the rules.
_FIRST_REPLICATES, _FIRST_YEARS, _REPLICATES = 16, 3, 32
# With more parameters than these, or with many ages, SAM is so slow that only the small trial is made.
_MANY_PARAMETERS = 110
# An estimator is passed over if it fails in this share of years, or misses the first years' F by this factor.
_MOST_FAILED, _MOST_BIAS = 0.1, 2.0
_MOST_AT_CAP = 0.05
_LONG_RUN_MINUTES = 2


@dataclass(frozen=True)
class Choice:
    """An estimator's tables, and what its trial showed."""

    procedure: Table
    observation: Table
    fault: str
    """What the check found wrong with the baseline, if anything."""
    seconds: float
    """For each replicate and year."""
    at_cap: dict[str, float]
    """The rules that run to the cap on F, each with the share of the futures in which it does."""


def first_estimator(
    whole: xr.Dataset, history: History, rules: dict[str, Table], years: int, given: str | None
) -> Choice:
    """One that is `given` is never replaced."""
    attempts = (
        (name, partial(_tried, whole, history, rules, table, years, strict=not given))
        for name, table in _candidates(whole, history, given)
    )
    choice, passed_over = first_that_works("the procedures' estimates", attempts)
    entry = replace(choice.procedure["estimator"], note=f"{passed_over} {_ESTIMATORS}".strip())
    return replace(choice, procedure=choice.procedure | {"estimator": entry})


def warn_of_long_run(choice: Choice, replicate_years: int) -> None:
    if (minutes := choice.seconds * replicate_years / 2 / 60) > _LONG_RUN_MINUTES:
        RUN_TIME.warn(
            f"This stock is slow to assess: the run will take about {minutes:,.0f} minutes on two cores. "
            "For a first look, run it with --replicates 50, or give init --set estimator=shortcut."
        )


def _candidates(whole: xr.Dataset, history: History, given: str | None) -> Iterator[tuple[str, Table]]:
    model, fleets = history.model, history.model.best.indices
    at_age = (fleets.surveyed[:, : model.structure.oldest].any(axis=1) & (fleets.last_effort > 0)).any()
    usable = {"sam": bool(fleets.continuing)} | dict.fromkeys(METHODS, at_age)
    if given and not usable.get(given, True):
        index = "an index" if given == "sam" else "an index at age"
        raise InputError(
            f"No fleet gives {index} up to {model.years[-1]}, so {given} "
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
    if not given and usable["sam"] and not model.source.setup and len(model.structure.ages) > MOST_AGES:
        why = f"SAM is very slow with {len(model.structure.ages)} ages"
        PASSED_OVER.warn(
            f"The procedures use the shortcut, since {why}. Set estimator=sam, or lower plus_age."
        )
        reasons = {"shortcut": why}
    for name in [given] if given else [name for name in reasons if usable.get(name, True)]:
        table = {"estimator": Entry(name, "" if given else reasons[name])} | _TIMING
        if name == "sam" and model.source.setup:
            yield "SAM", table | {key: one for key, one in history.operating_model.items() if key == "sam"}
        elif name == "sam":
            yield from ((words, table | setup) for words, setup in sam_setups(whole))
        elif name == "shortcut":
            yield "The shortcut", table | {"shortcut": _SHORTCUT}
        else:
            yield METHODS.get(name, name), table


def _tried(
    whole: xr.Dataset, history: History, rules: dict[str, Table], table: Table, years: int, strict: bool
) -> Choice:
    model, name = history.model, table["estimator"].value
    assesses = name == "sam" or name in METHODS
    observation = observation_errors(model, assesses)
    scenario = Scenario(
        format_version=SCENARIO_FORMAT,
        stock=values(history.stock),
        operating_model={"source": model.settings.source, "blim": model.blim},
        observation=values(observation),
        procedures={BASELINE: values(rules[BASELINE] | table)},
        run={"years": years, "replicates": _REPLICATES, "jobs": 1, "ignored_settings": "allow"},
    )
    runs = Reruns(scenario, whole, None, model)
    small = scenario.with_settings({"run.years": _FIRST_YEARS, "run.replicates": _FIRST_REPLICATES})
    result, seconds = _timed(partial(runs.run, small, silent=True))
    if strict and assesses:
        _check_estimates(result, rules[BASELINE]["ftarget"].value, name == model.settings.source)
    first = runs.plan.trials[0].first_fit
    with collected() as found:
        if first and (len(first.config.ages) >= MOST_AGES or len(first.bounds[0]) > _MANY_PARAMETERS):
            check_plan(runs.plan)
        else:
            # A rule with a trigger lowers its F as the stock falls. The others can run to the cap.
            constant = {name: values(rule | table) for name, rule in rules.items() if "btrigger" not in rule}
            whole_trial = Scenario(**tables_of(scenario) | {"procedures": constant})
            result, seconds = _timed(partial(runs.run, whole_trial))
    capped = (result["fbar"] > 0.99 * model.settings.max_fbar).any("year").mean("replicate").to_series()
    at_cap = {str(name): share for name, share in capped.items() if share > _MOST_AT_CAP}
    found = [one for one in found if not str(one).startswith(tuple(f"procedures.{name}:" for name in at_cap))]
    give(found)
    faults = (one.text for one in found if one.kind in (COLLAPSE.name, BASELINE_STRAYS.name))
    return Choice(
        table, observation, " ".join(text[0].upper() + text[1:] for text in faults), seconds, at_cap
    )


def _timed(run: Callable[[], xr.Dataset]) -> tuple[xr.Dataset, float]:
    start = time.process_time()
    result = run()
    return result, (time.process_time() - start) / result["ssb"].size


def _check_estimates(result: xr.Dataset, target: float, gave_history: bool) -> None:
    failed = np.mean(result["status"].values & Status.ASSESSMENT_FAILED.value > 0)
    if failed > _MOST_FAILED:
        raise InputError(f"It failed in {failed:.0%} of the first years of a trial.")
    ratio = np.median(result["fbar"]) / target
    if not gave_history and not 1 / _MOST_BIAS < ratio < _MOST_BIAS:
        raise InputError(f"In the first years of a trial, its advice gave {ratio:.2g} times the intended F.")
