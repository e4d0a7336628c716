"""The check of each sweep point's operating model: its variables in the result, and its warnings."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from mse.checks.model import Check, data_findings, model_findings
from mse.checks.numbers import PERCENTILES, Numbers, data_numbers, model_numbers
from mse.errors import warn
from mse.execution.plan import Plan, cell_shape, make_plan, point_words
from mse.execution.result import aligned, case_dims, result_header
from mse.findings import DataWarning
from mse.management.procedure import Procedure
from mse.management.rules.analytic import StatusQuo
from mse.scenario.ignored import unchecked
from mse.scenario.schema import Scenario
from mse.simulation.variables import CHECK, CHECK_AXES, CHECK_BY_SERIES
from mse.variables import labelled


def check_plan(plan: Plan, procedures: Iterable[Procedure] = ()) -> list[Check]:
    """Check each sweep point. Each kind of fault is warned of once, at the first point that has it.

    The errors of the data matter only if one of the plan's procedures, or of `procedures`, reads them.
    """
    reads_data = any(one.uses_fleets for one in (*procedures, *(trial.procedure for trial in plan.trials)))
    trials = {cell: trial for trial, cells in zip(plan.trials, plan.cells, strict=True) for cell in cells}
    models: dict[Any, tuple[Numbers, dict[str, str]]] = {}
    distinct: dict[Any, Check] = {}
    checks, points = [], defaultdict(list)
    for point in range(prod(cell_shape(plan.scenario)[1:])):
        trial = trials[point]
        model, key = trial.model, (id(trial.model), trial.seed)
        if key not in models:
            numbers = model_numbers(model, trial.years, trial.seed)
            models[key] = numbers, model_findings(model, numbers)
        if (observed := (key, trial.observation.model_dump_json())) not in distinct:
            series = data_numbers(model, trial.observation, trial.sampling, trial.seed)
            numbers, found = models[key]
            noisy = data_findings(series, trial.observation) if reads_data else {}
            distinct[observed] = Check(numbers, series, found | noisy)
        checks.append(distinct[observed])
        for kind in checks[-1].findings:
            points[kind].append(point)
    for kind, (first, *others) in points.items():
        message = checks[first].findings[kind]
        if any(check.findings.get(kind) != message for check in checks):
            places = "models and sweep points" if plan.scenario.operating_models else "sweep points"
            more = f" It is found at {len(others) + 1} of the {len(checks)} {places}." if others else ""
            message += f" This is at {point_words(plan.scenario, first)}.{more}"
        warn(message)
    return checks


def with_check(header: xr.Dataset, plan: Plan, checks: list[Check]) -> xr.Dataset:
    """The check's variables are on the sweeps, as the history's are."""
    shape, swept = cell_shape(plan.scenario)[1:], case_dims(plan.scenario)[1:]
    declared = CHECK | CHECK_BY_SERIES

    def of(numbers: Numbers, name: str) -> np.ndarray:
        is_past = "history_year" in declared[name].dims
        return aligned(numbers[name], header.sizes["history_year"]) if is_past else numbers[name]

    values = {name: np.array([of(check.numbers, name) for check in checks]) for name in CHECK}
    axes = {"check_percentile": np.array(PERCENTILES)}
    if series := {name: one for check in checks for name, one in check.series.items()}:
        axes["check_series"] = np.array(list(series))
        for name in CHECK_BY_SERIES:
            absent = {name: np.nan * next(iter(series.values()))[name]}
            values[name] = np.array([[of(c.series.get(one, absent), name) for one in series] for c in checks])
    values = {name: table.reshape((*shape, *table.shape[1:])) for name, table in values.items()}
    variables = labelled(declared, values, *swept)
    return header.assign(variables | labelled(CHECK_AXES, axes))


def check_alone(scenario: Scenario) -> xr.Dataset:
    """The history and the check of a scenario whose operating model has already given its own warnings."""
    procedures = {"baseline": StatusQuo(rule="status-quo", estimator="perfect")}
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        plan = make_plan(unchecked(scenario).model_copy(update={"procedures": procedures}))
    return with_check(result_header(plan), plan, check_plan(plan, scenario.procedures.values()))
