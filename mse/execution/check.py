"""The check of each sweep point's operating model: its variables in the result, and its findings."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from mse.checks.model import Check, data_findings, model_findings
from mse.checks.numbers import PERCENTILES, data_numbers, model_numbers
from mse.checks.points import blim_findings, msy_findings
from mse.execution.plan import Plan, cell_shape, make_plan, point_words
from mse.execution.result import by_point, result_header
from mse.findings import Finding, collected, give
from mse.management.rules.analytic import StatusQuo
from mse.scenario.guesses import BLIM_KEY
from mse.scenario.ignored import unchecked
from mse.scenario.schema import Scenario
from mse.simulation.variables import CHECK, CHECK_AXES, CHECK_BY_SERIES
from mse.variables import labelled


def check_plan(plan: Plan) -> list[Check]:
    """Check each sweep point. Each kind of finding is given once, at the first point that has it.

    The errors of the data matter only if one of the plan's procedures reads them.
    """
    reads_data = any(trial.procedure.uses_fleets for trial in plan.trials)
    trials = {cell: trial for trial, cells in zip(plan.trials, plan.cells, strict=True) for cell in cells}
    numbers_of = cache(model_numbers)
    distinct: dict[Any, Check] = {}
    checks, points = [], defaultdict[str, dict[int, Finding]](dict)
    for point in range(prod(cell_shape(plan.scenario)[1:])):
        trial = trials[point]
        model = trial.model
        # Format 1 is that of the thesis, whose criteria need no Blim. Its passes stay provisional.
        is_guess = BLIM_KEY in plan.guesses[point] and plan.scenario.format_version > 1
        if (key := (model, is_guess, trial.seed, trial.observation.model_dump_json())) not in distinct:
            numbers = numbers_of(model, trial.years, trial.seed)
            series = data_numbers(model, trial.observation, trial.sampling, trial.seed)
            noisy = data_findings(series, trial.observation) if reads_data else []
            of_points = [*blim_findings(model, is_guess), *msy_findings(model)]
            distinct[key] = Check(numbers, series, model_findings(model, numbers) + noisy + of_points)
        checks.append(distinct[key])
        for finding in checks[-1].findings:
            points[finding.kind][point] = finding
    give(_placed(found, plan.scenario, len(checks)) for found in points.values())
    return checks


def _placed(found: dict[int, Finding], scenario: Scenario, points: int) -> Finding:
    """The first finding of a kind. It says where it is, unless it is the same at all the points."""
    point, first = next(iter(found.items()))
    if list(found.values()) == [first] * points:
        return first
    places = "models and sweep points" if scenario.operating_models else "sweep points"
    more = f" It is found at {len(found)} of the {points} {places}." if len(found) > 1 else ""
    return replace(first, text=f"{first.text} This is at {point_words(scenario, point)}.{more}")


def with_check(header: xr.Dataset, plan: Plan, checks: list[Check]) -> xr.Dataset:
    """The check's variables are on the sweeps, as the history's are."""
    variables = {name: by_point(plan, CHECK[name], [one.numbers[name] for one in checks]) for name in CHECK}
    axes = {"check_percentile": np.array(PERCENTILES)}
    if series := list(dict.fromkeys(name for check in checks for name in check.series)):
        axes["check_series"] = np.array(series)
        for name, variable in CHECK_BY_SERIES.items():
            variables[name] = by_point(plan, variable, [_by_series(one, series, name) for one in checks])
    return header.assign(variables | labelled(CHECK_AXES, axes))


def _by_series(check: Check, series: list[str], name: str) -> np.ndarray:
    """NaN for a series that only other points have."""
    sizes = {"check_percentile": len(PERCENTILES), "history_year": len(check.numbers["history_ssb"])}
    absent = np.full([sizes[dim] for dim in CHECK_BY_SERIES[name].dims[1:]], np.nan)
    return np.array([check.series[one][name] if one in check.series else absent for one in series])


def check_alone(scenario: Scenario) -> xr.Dataset:
    """The history and the check of a scenario whose findings have already been given."""
    procedures = {"baseline": StatusQuo(rule="status-quo", estimator="perfect")}
    with collected():
        plan = make_plan(unchecked(scenario).model_copy(update={"procedures": procedures}))
        return with_check(result_header(plan), plan, check_plan(plan))
