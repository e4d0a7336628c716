"""The result Dataset: its layout, its history and what it records of its own making."""

import json
import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

import mse
from mse.experiment.plan import Plan, cell_shape
from mse.experiment.scenario import sweeps_of
from mse.experiment.store import RESULT_FORMAT
from mse.experiment.variables import BLIM, HISTORY, PROJECTED, REFERENCE_POINTS, Variable
from mse.simulation.truth import best_history
from mse.status import Status

_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "xarray", "netCDF4")


def _attributes(variable: Variable) -> dict[str, Any]:
    return {"units": variable.units, "long_name": variable.long_name}


def empty_result(plan: Plan) -> xr.Dataset:
    """A result with its history filled in, and its projected variables allocated."""
    scenario, sweeps = plan.scenario, sweeps_of(plan.scenario)
    swept = [sweep.dimension for sweep in sweeps]
    coordinates = {
        "procedure": (np.array(list(scenario.procedures)), "1", "management procedure"),
        **{sweep.dimension: (sweep.coordinate, "1", sweep.key) for sweep in sweeps},
        "replicate": (np.arange(scenario.run.replicates), "1", "replicate"),
        "year": (plan.years, "year", "projected year"),
        "history_year": (plan.models[0].years, "year", "historic year"),
    }
    result = xr.Dataset(
        coords={
            name: (name, values, _attributes(Variable(*words)))
            for name, (values, *words) in coordinates.items()
        },
        attrs=_provenance(plan),
    )
    shape = (*cell_shape(scenario), scenario.run.replicates, scenario.run.years)
    for name, variable in PROJECTED.items():
        dims = ("procedure", *swept, "replicate", "year")
        result[name] = (dims, np.empty(shape, variable.dtype), _attributes(variable))
    for name, variable in REFERENCE_POINTS.items():
        result[name] = (dims[:-1], np.empty(shape[:-1]), _attributes(variable))
    result["blim"] = (
        swept,
        np.reshape([model.blim for model in plan.models], shape[1:-2]),
        _attributes(BLIM),
    )
    result["status"].attrs |= {
        "flag_masks": np.array(list(Status), np.uint8),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Status),
    }

    models = {id(model): model for model in plan.models}
    totals = {key: best_history(model) for key, model in models.items()}
    for name, variable in HISTORY.items():
        values = np.array([totals[id(model)][name.removeprefix("history_")] for model in plan.models])
        result[name] = ((*swept, "history_year"), values.reshape(*shape[1:-2], -1), _attributes(variable))
    return result


def _provenance(plan: Plan) -> dict[str, Any]:
    scenario = plan.scenario
    versions = {"fishery-mse": mse.__version__, "python": platform.python_version()}
    # The number of workers has no bearing on the result.
    portable = scenario.model_copy(update={"run": scenario.run.model_copy(update={"jobs": None})})
    return {
        "format": "fishery-mse result",
        "format_version": RESULT_FORMAT,
        "name": scenario.name,
        "scenario": portable.to_toml(),
        "seed": scenario.run.seed,
        "windows": json.dumps(scenario.run.windows),
        "input_hashes": json.dumps(plan.input_hashes),
        "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
    }
