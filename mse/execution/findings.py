"""The findings that a result keeps: those of its plan, and of its procedures, tallied block by block."""

import json
from collections.abc import Iterator

import numpy as np

from mse.checks.model import Check
from mse.checks.procedures import FAULTS, Tally, count_faults, failures, other_findings
from mse.execution.plan import Plan, point_words
from mse.execution.tasks import FAILURES, Arrays
from mse.findings import PROCEDURE_FAILED, Finding, as_attributes, give
from mse.scenario.schema import procedures_to_run

_COUNTS = "faults"
_CARRIES_ON = (
    "The run carries on. Wherever the function fails, the previous TAC is kept and the year is flagged "
    "assessment_failed, so do not rely on this procedure's results."
)


class RunFindings:
    """Is shown each block once, whether it was simulated now or before the run was resumed."""

    def __init__(self, plan: Plan, planned: list[Finding], checks: list[Check]) -> None:
        self._plan, self._planned, self._checks = plan, planned, checks
        self._counts = np.zeros((len(plan.trials), len(FAULTS)), int)
        self._raised: dict[int, np.ndarray] = {}

    def note(self, trial: int, arrays: Arrays) -> None:
        """`arrays` are those of a block, or a trial's criteria with its `tally`."""
        trials, ssb_warning = self._plan.trials, self._plan.scenario.run.ssb_warning
        counts = arrays[_COUNTS] if _COUNTS in arrays else count_faults(trials[trial], arrays, ssb_warning)
        self._counts[trial] += counts
        if FAILURES in arrays:
            if all(trials[other].name != trials[trial].name for other in self._raised):
                PROCEDURE_FAILED.warn(f"procedures.{trials[trial].name}, {arrays[FAILURES][0]} {_CARRIES_ON}")
            self._raised[trial] = arrays[FAILURES]

    def tally(self, trial: int) -> Arrays:
        """What must be kept of a trial's blocks when they are dropped."""
        raised = {FAILURES: self._raised[trial]} if trial in self._raised else {}
        return raised | {_COUNTS: self._counts[trial]}

    def conclude(self) -> dict[str, str]:
        """Give the findings of the procedures. Returns the result's attributes."""
        tallies = list(self._tallies())
        failed, others = failures(tallies), list(other_findings(tallies, self._plan.scenario.run.ssb_warning))
        noted = {one.name for one in tallies if one.raised}
        give([*(finding for name, finding in failed.items() if name not in noted), *others])
        own = sorted({one.name for one in tallies if one.has_failed and one.trial.procedure.functions})
        return as_attributes([*self._planned, *failed.values(), *others]) | {
            "failed_procedures": json.dumps(own)
        }

    def _tallies(self) -> Iterator[Tally]:
        plan, scenario = self._plan, self._plan.scenario
        names, replicates = list(procedures_to_run(scenario)), scenario.run.replicates
        for number in np.flatnonzero(self._counts.any(axis=1)):
            counts = dict(zip(FAULTS, self._counts[number].tolist(), strict=True))
            for cell in plan.cells[number]:
                procedure, point = divmod(cell, len(self._checks))
                words = point_words(scenario, point)
                place, trial = f" at {words}" if words else "", plan.trials[number]
                yield Tally(
                    names[procedure],
                    place,
                    trial,
                    self._checks[point],
                    replicates,
                    counts,
                    number in self._raised,
                )
