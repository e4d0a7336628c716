"""For `output = "criteria"`: blocks are reduced to their criteria, and dropped, as soon as they can be."""

from collections import Counter, defaultdict

import xarray as xr

from mse.execution.assembly import case_criteria, criteria_key, mixture_criteria, mixtures_of
from mse.execution.checkpoints import Checkpoints
from mse.execution.findings import RunFindings
from mse.execution.plan import Plan
from mse.execution.tasks import Arrays, Block
from mse_kernels.lanes import LANES


class KeptCriteria:
    """A trial's blocks are needed for its own criteria, and for the weighted ones that include it."""

    def __init__(self, plan: Plan, header: xr.Dataset, checkpoints: Checkpoints, blocks: list[Block]) -> None:
        self._plan, self._header, self._checkpoints = plan, header, checkpoints
        self._blocks, self._mixtures = defaultdict(list), defaultdict(list)
        for block in blocks:
            self._blocks[block.trial].append(block)
        for mixture in mixtures_of(plan, header):
            for trial in set(mixture.trials):
                self._mixtures[trial].append(mixture)

    def is_done(self, trial: int) -> bool:
        keys = [criteria_key(trial), *(mixture.key for mixture in self._mixtures[trial])]
        return all(key in self._checkpoints for key in keys)

    def reduce(self, trial: int, left: Counter[int], findings: RunFindings) -> None:
        """`left` counts the blocks that each trial still lacks."""
        plan, header, kept = self._plan, self._header, self._checkpoints
        if left[trial]:
            return
        if criteria_key(trial) not in kept:
            blocks = self._read(trial)
            sample = {"catch": blocks[0]["catch"][:LANES].copy()}  # to check users' functions on a resume
            table = case_criteria(plan, header, trial, blocks)
            kept[criteria_key(trial)] = _arrays(table) | sample | findings.tally(trial)
        for mixture in self._mixtures[trial]:
            if mixture.key not in kept and not any(left[one] for one in mixture.trials):
                table = mixture_criteria(header, mixture.place, [self._read(one) for one in mixture.trials])
                kept[mixture.key] = _arrays(table)
        others = (one for mixture in self._mixtures[trial] for one in mixture.trials)
        for done in filter(self.is_done, {trial, *others}):
            for block in self._blocks[done]:
                if block in kept:
                    del kept[block]

    def _read(self, trial: int) -> list[Arrays]:
        return [self._checkpoints[block] for block in self._blocks[trial]]


def _arrays(table: xr.Dataset) -> Arrays:
    return {str(name): table[name].values for name in table.data_vars}
