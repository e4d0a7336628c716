"""How large a run is, and whether it fits this machine."""

import math
import shutil
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.execution.plan import cell_shape
from mse.io.terminal import counted
from mse.memory import available_memory, in_words
from mse.performance.criteria.definitions import CRITERIA
from mse.scenario.model_set import shares
from mse.scenario.schema import Scenario, models_to_run, procedures_to_run
from mse.simulation.variables import by_replicate

_HINT = "Lower the replicates or the years, run fewer models or sweep values, or set output = criteria."
# A case's criteria take about this many times the case's own size to work out.
_CRITERIA_COPIES = 3


def _case_bytes(scenario: Scenario, level: str, ages: int, indices: int = 0) -> int:
    sizes = {"year": scenario.run.years, "age": ages, "index_series": indices}
    variables = by_replicate(level, indices > 0).values()
    return scenario.run.replicates * sum(
        np.dtype(v.dtype).itemsize * math.prod(map(sizes.__getitem__, v.dims)) for v in variables
    )


def _weighted_models(scenario: Scenario) -> int:
    models = models_to_run(scenario)
    return int(np.count_nonzero(shares(models))) if models else 0


def _waiting_bytes(scenario: Scenario) -> int:
    """A run that keeps only criteria holds one sweep point's blocks until it can weight them."""
    if scenario.run.output != "criteria":
        return 0
    cases = _weighted_models(scenario) * len(procedures_to_run(scenario))
    return cases * _case_bytes(scenario, "criteria", 1)


def result_bytes(scenario: Scenario, ages: int, indices: int = 0) -> int:
    cases = math.prod(cell_shape(scenario))
    if scenario.run.output == "criteria":  # a value, its error and two bounds
        return cases * len(CRITERIA) * (len(scenario.run.windows) + 1) * 4 * 8
    return cases * _case_bytes(scenario, scenario.run.output, ages, indices)


def describe_size(scenario: Scenario, ages: int, indices: int = 0) -> str:
    run, cases = scenario.run, math.prod(cell_shape(scenario))
    return (
        f"{counted(cases, 'case')} x {run.replicates:,} replicates x {run.years} years: "
        f"about {in_words(result_bytes(scenario, ages, indices))} of {run.output}"
    )


def check_memory(scenario: Scenario, ages: int, in_memory: bool, indices: int = 0) -> None:
    size = _CRITERIA_COPIES * max(1, _weighted_models(scenario)) * _case_bytes(scenario, "criteria", ages)
    # The same amount again is left for the workers and the criteria.
    needed = (
        max(size + _waiting_bytes(scenario), 2 * result_bytes(scenario, ages, indices)) if in_memory else size
    )
    if needed > (available := available_memory()):
        hint = (
            f"Write it to a file with out=. Or: {_HINT}"
            if size <= available
            else "Lower the replicates or the years."
        )
        raise InputError(
            f"The run is too large for this machine: it needs {in_words(needed)} of memory, "
            f"and {in_words(available)} is free. {hint}"
        )


def check_disk(
    scenario: Scenario, ages: int, out: Path, distinct: float, kept: int, indices: int = 0
) -> None:
    """The disk must hold the result and its blocks. `distinct` is the share of cases simulated."""
    needed = result_bytes(scenario, ages, indices) * (1 + distinct) + _waiting_bytes(scenario) - kept
    if needed > (free := shutil.disk_usage(out.parent).free):
        raise InputError(
            f"The run is too large for the disk of {out}: it needs {in_words(needed)} while it writes, "
            f"and {in_words(free)} is free. {_HINT}"
        )
