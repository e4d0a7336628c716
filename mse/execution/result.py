"""What a result holds besides its replicates: its coordinates, the stock's history, and how it was made."""

import hashlib
import json
import platform
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

import mse
from mse.execution.fingerprint import code_hash, function_hash
from mse.execution.plan import Plan, cell_shape
from mse.io.results import RESULT_FORMAT, RESULT_MARK
from mse.operating.model import OperatingModel
from mse.operating.view import best_history
from mse.scenario.model_set import shares
from mse.scenario.schema import Scenario, dimensions_of, models_to_run, procedures_to_run, tables_of
from mse.simulation.index_totals import index_totals, totals_of
from mse.simulation.variables import (
    BLIM,
    HISTORY,
    HISTORY_INDEX,
    INDEX_AXES,
    IS_TYPICAL,
    MODEL_AXES,
    TYPICAL_HISTORY,
)
from mse.variables import Labelled, Variable, labelled

DERIVED_FORMAT = 1
_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "xarray", "netCDF4")
_COORDINATES = {
    "procedure": Variable(("procedure",), "1", "management procedure"),
    "replicate": Variable(("replicate",), "1", "replicate"),
    "year": Variable(("year",), "year", "projected year"),
    "history_year": Variable(("history_year",), "year", "historic year"),
    "age": Variable(("age",), "year", "age"),
}


def case_dims(scenario: Scenario) -> tuple[str, ...]:
    return ("procedure", *(sweep.dimension for sweep in dimensions_of(scenario)))


def sweep_coordinates(scenario: Scenario) -> dict[str, Labelled]:
    return {
        s.dimension: Variable((s.dimension,), "1", s.key).of(s.coordinate) for s in dimensions_of(scenario)
    }


def _model_coordinates(scenario: Scenario) -> dict[str, Labelled]:
    if not (models := models_to_run(scenario)):
        return {}
    is_trial = [model.robustness for model in models.values()]
    return labelled(MODEL_AXES, {"weight": np.array(shares(models)), "robustness": np.array(is_trial)})


def by_point(plan: Plan, variable: Variable, values: Sequence[Any]) -> Labelled:
    """On the sweeps, from the value at each point. A history has NaN in the years before it starts."""
    if "history_year" in variable.dims:
        axis, years = variable.dims.index("history_year"), len(plan.history_years)
        values = [_lengthened(history, axis, years) for history in values]
    table = np.array(values)
    shape, swept = cell_shape(plan.scenario)[1:], case_dims(plan.scenario)[1:]
    return variable.of(table.reshape((*shape, *table.shape[1:])), *swept)


def _lengthened(history: np.ndarray, axis: int, years: int) -> np.ndarray:
    lacking = [(years - size if at == axis else 0, 0) for at, size in enumerate(history.shape)]
    return np.pad(history, lacking, constant_values=np.nan)


def result_header(plan: Plan) -> xr.Dataset:
    """A result without the variables that the replicates fill."""
    scenario = plan.scenario
    procedures = labelled(_COORDINATES, {"procedure": np.array(list(procedures_to_run(scenario)))})
    axes = {"replicate": np.arange(scenario.run.replicates), "year": plan.years}
    axes["history_year"] = plan.history_years
    if scenario.run.output == "ages":
        axes["age"] = plan.ages
    coords = (
        procedures | sweep_coordinates(scenario) | _model_coordinates(scenario) | labelled(_COORDINATES, axes)
    )

    variables = {"blim": by_point(plan, BLIM, [model.blim for model in plan.models])}
    totals = {model: best_history(model) for model in set(plan.models)}
    typical = [not model.source.has_data for model in plan.models]
    if any(typical) and not all(typical):
        variables["typical_history"] = by_point(plan, IS_TYPICAL, typical)
    for name, variable in HISTORY.items():
        histories = [totals[model][name.removeprefix("history_")].ravel() for model in plan.models]
        if all(typical):
            variable = replace(variable, other_attrs=TYPICAL_HISTORY)
        variables[name] = by_point(plan, variable, histories)
    return xr.Dataset(variables, coords, _provenance(plan))


def among_indices(values: np.ndarray, model: OperatingModel, plan: Plan) -> np.ndarray:
    """A model's indices, along the last axis, in the places that the result gives them. The rest are NaN."""
    placed = np.full((*values.shape[:-1], len(plan.indices)), np.nan, np.float32)
    for total, own in zip(totals_of(model), np.moveaxis(values, -1, 0), strict=False):
        if total in plan.indices:
            placed[..., plan.indices.index(total)] = own
    return placed


def with_indices(header: xr.Dataset, plan: Plan) -> xr.Dataset:
    """With the labels and the real history of the indices, if the result keeps any."""
    if not plan.indices:
        return header
    fleets = [total.fleet for total in plan.indices]
    ages = [json.dumps(total.ages) for total in plan.indices]
    # Models may differ in the ages of a fleet.
    names = [f"{one} {own}" if fleets.count(one) > 1 else one for one, own in zip(fleets, ages, strict=True)]
    axes = dict(zip(INDEX_AXES, map(np.array, (names, fleets, ages)), strict=True))
    real = [among_indices(index_totals(model.observed, model)[..., 0], model, plan) for model in plan.models]
    return header.assign_coords(labelled(INDEX_AXES, axes)).assign(
        history_index=by_point(plan, HISTORY_INDEX, real)
    )


@cache
def _versions() -> str:
    own = {"fishery-mse": mse.__version__, "python": platform.python_version()}
    return json.dumps(own | {name: version(name) for name in _LIBRARIES})


def _provenance(plan: Plan) -> dict[str, Any]:
    scenario = plan.scenario
    # The number of workers has no bearing on the result.
    portable = scenario.model_copy(update={"run": scenario.run.model_copy(update={"jobs": None})})
    judged_by = {
        "standards": scenario.standards and json.dumps(tables_of(scenario.standards)),
        "title": scenario.title,
        "reference_models": sum(model.is_reference for model in scenario.operating_models.values()),
    }
    return {name: value for name, value in judged_by.items() if value} | {
        "format": RESULT_MARK,
        "format_version": RESULT_FORMAT,
        "name": scenario.name,
        "guesses": json.dumps({key: value for own in plan.guesses[::-1] for key, value in own.items()}),
        "output": scenario.run.output,
        "scenario": portable.to_toml(),
        "seed": scenario.run.seed,
        "windows": json.dumps(scenario.run.windows),
        "input_hashes": json.dumps(plan.input_hashes | plan.code_hashes),
        "versions": _versions(),
    }


def fingerprint(plan: Plan, header: xr.Dataset) -> str:
    """A hash that two runs share only if they have the same scenario, inputs, code and libraries."""
    functions = {id(function): function for trial in plan.trials for function in trial.procedure.functions}
    record = [header.attrs, code_hash(), *map(function_hash, functions.values())]
    return hashlib.sha256(json.dumps(record).encode()).hexdigest()


def derived_attributes(kind: str, scenario: Scenario) -> dict[str, Any]:
    """The attributes of a small Dataset that is computed from a scenario, such as its reference points."""
    return {
        "format": f"fishery-mse {kind}",
        "format_version": DERIVED_FORMAT,
        "version": mse.__version__,
        "name": scenario.name,
        "scenario": scenario.to_toml(),
    }
