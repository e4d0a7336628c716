"""Many runs of one scenario with other settings, as a search makes them."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import xarray as xr

from mse.execution.assembly import memory_result
from mse.execution.check import Check, check_plan
from mse.execution.findings import RunFindings
from mse.execution.inputs import PlanInputs
from mse.execution.plan import Plan, make_plan
from mse.execution.resources import check_memory
from mse.execution.result import fingerprint, result_header
from mse.execution.runner import warm_up, worker_count
from mse.execution.tasks import Block, blocks_of, split
from mse.execution.workers import on_cores
from mse.findings import Finding, as_attributes, collected, from_attributes, give
from mse.operating.model import OperatingModel
from mse.scenario.ignored import unchecked
from mse.scenario.schema import Scenario
from mse.simulation.variables import by_replicate

# Workers stay up between runs, so their start is shared by about this many.
_RUNS = 10


class Reruns:
    """Reads the files, conditions each model and makes SAM's first fit once. Gives each finding once."""

    def __init__(
        self,
        scenario: Scenario,
        stock: xr.Dataset | None,
        draws: xr.Dataset | None,
        model: OperatingModel | None = None,
    ) -> None:
        """`model` is the operating model of every run, if it has been conditioned already."""
        self._inputs = PlanInputs(stock, draws, model)
        self._serious: list[Finding] = []
        self._said: set[tuple[str, str]] = set()
        self._checked: tuple[Plan, list[Check]] | None = None
        self._is_warm = False
        with self._saying_once():
            self.plan = make_plan(scenario, inputs=self._inputs)
        self.fingerprint = fingerprint(self.plan, result_header(self.plan))

    @contextmanager
    def _saying_once(self) -> Iterator[None]:
        """A finding is not repeated if an earlier run had one of the same kind about the same thing."""
        with collected() as found:
            yield
        give(one for one in found if (one.kind, one.where) not in self._said)
        # Each procedure's own findings are found again in every run.
        self._serious += [
            one for one in found if one.level == "serious" and not str(one).startswith("procedures.")
        ]
        self._said |= {(one.kind, one.where) for one in found}

    def run(self, scenario: Scenario, silent: bool = False) -> xr.Dataset:
        """The yearly totals, with the same numbers as `mse.run` gives. `silent` drops the findings."""
        scenario = unchecked(scenario).with_settings({"run.output": "trajectories"})
        check_memory(scenario, 1, in_memory=True)
        with collected() if silent else self._saying_once():
            # A copy, or a search over a setting of the operating model would hold every model that it tried.
            plan = make_plan(scenario, inputs=self._inputs.copy())
            findings = RunFindings(plan, [], self._checks(plan))
            blocks = self._simulate(plan, findings)
            attributes = findings.conclude()
        attributes |= as_attributes([*self._serious, *from_attributes(attributes)])
        return memory_result(plan, result_header(plan).assign_attrs(attributes), blocks)

    def _checks(self, plan: Plan) -> list[Check]:
        def subject(plan: Plan) -> list[Any]:
            return [plan.cells, *((one.model, one.observation, one.seed, one.years) for one in plan.trials)]

        if self._checked is None or subject(self._checked[0]) != subject(plan):
            self._checked = plan, check_plan(plan)
        return self._checked[1]

    def _simulate(self, plan: Plan, findings: RunFindings) -> dict[Block, Any]:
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
            findings.note(block.trial, done[block])
        return done
