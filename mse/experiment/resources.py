"""Whether a run fits this machine."""

import math
import shutil
from pathlib import Path

import numpy as np
import psutil

from mse.errors import InputError
from mse.experiment.plan import cell_shape
from mse.experiment.scenario import Scenario
from mse.experiment.variables import PROJECTED

_MEND = "Lower the replicates or the years, or sweep fewer values."


def in_words(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1)) // 3), 1), 4)
    return f"{size / 1000**power:,.1f} {'kMGT'[power - 1]}B"


def result_bytes(scenario: Scenario) -> int:
    values = math.prod(cell_shape(scenario)) * scenario.run.replicates * scenario.run.years
    return values * sum(np.dtype(variable.dtype).itemsize for variable in PROJECTED.values())


def available_memory() -> int:
    """Free memory, within the limit of a container or a batch job where there is one."""
    available = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            available = min(available, int(Path(limit).read_text()))
        except (OSError, ValueError):
            continue
    return available


def check_fits(scenario: Scenario, out: Path | None) -> None:
    size = result_bytes(scenario)
    # Half is left for the workers, for writing and for the criteria.
    if 2 * size > (available := available_memory()):
        raise InputError(
            f"The run is too large for this machine: it needs {in_words(2 * size)} of memory, "
            f"and {in_words(available)} is free. {_MEND}"
        )
    if out and size > (free := shutil.disk_usage(out.parent).free):
        raise InputError(
            f"{out}: the result needs {in_words(size)}, and the disk has {in_words(free)} free. {_MEND}"
        )
