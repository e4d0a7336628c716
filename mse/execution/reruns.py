"""Many runs of one scenario with other settings, as a search makes them."""

from contextlib import closing
from typing import Any

import xarray as xr

from mse.execution.assembly import memory_result
from mse.execution.cautions import Cautions, each_warning_once
from mse.execution.check import Check, check_plan
from mse.execution.plan import Inputs, Plan, make_plan
from mse.execution.resources import check_memory
from mse.execution.result import fingerprint, result_header
from mse.execution.runner import warm_up, worker_count
from mse.execution.tasks import Block, blocks_of, split
from mse.execution.workers import on_cores
from mse.scenario.ignored import unchecked
from mse.scenario.schema import Scenario
from mse.simulation.variables import by_replicate

# Workers stay up between runs, so their start is shared by about this many.
_RUNS = 10


class Reruns:
    """Reads the files, conditions each model and makes SAM's first fit once. Gives each warning once."""

    def __init__(self, scenario: Scenario, stock: xr.Dataset | None, draws: xr.Dataset | None) -> None:
        self._stock, self._draws, self._inputs = stock, draws, Inputs(stock, draws)
        self._said: set[str] = set()
        self._checked: tuple[Plan, list[Check]] | None = None
        self._is_warm = False
        with each_warning_once(self._said):
            plan = make_plan(scenario, stock, draws, inputs=self._inputs)
        self.fingerprint = fingerprint(plan, result_header(plan))

    def run(self, scenario: Scenario) -> xr.Dataset:
        """The yearly totals, with the same numbers as `mse.run` gives."""
        scenario = unchecked(scenario).with_settings({"run.output": "trajectories"})
        check_memory(scenario, 1, in_memory=True)
        with each_warning_once(self._said):
            # A copy, or a search over a setting of the operating model would hold every model that it tried.
            plan = make_plan(scenario, self._stock, self._draws, inputs=self._inputs.copy())
            cautions = Cautions(plan, [], self._checks(plan))
            blocks = self._simulate(plan, cautions)
            attributes = cautions.conclude()
        return memory_result(plan, result_header(plan).assign_attrs(attributes), blocks)

    def _checks(self, plan: Plan) -> list[Check]:
        def subject(plan: Plan) -> list[Any]:
            return [plan.cells, *((id(one.model), one.observation, one.seed) for one in plan.trials)]

        if self._checked is None or subject(self._checked[0]) != subject(plan):
            self._checked = plan, check_plan(plan)
        return self._checked[1]

    def _simulate(self, plan: Plan, cautions: Cautions) -> dict[Block, Any]:
        replicates = plan.scenario.run.replicates
        workers = worker_count(plan, blocks_of(plan.trials, replicates), _RUNS)
        blocks = blocks_of(plan.trials, replicates, parts=workers)
        if len(blocks) == 1:
            workers = 1
        if workers > 1 and not self._is_warm:
            warm_up(plan)
            self._is_warm = True
        tasks = split(plan.trials, blocks, workers, tuple(by_replicate("trajectories")))
        with closing(on_cores(tasks, workers)) as results:
            done = {block: arrays for finished in results for block, arrays in finished.items()}
        for block in blocks:
            cautions.note(block.trial, done[block])
        return done
