"""The runs of a tuning. A journal keeps each point, so that a stopped search can be played back."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logit

from mse.execution.checkpoints import Checkpoints, checkpoint_folder, open_checkpoints
from mse.execution.reruns import Reruns
from mse.execution.tasks import Arrays, Block
from mse.findings import INPUT_CHANGED
from mse.io.output import file_name
from mse.management.user_code.functions import names_function
from mse.performance.criteria.definitions import CRITERIA
from mse.performance.verdict.ranking import Ranking, rank
from mse.scenario.schema import Scenario, models_to_run
from mse.scenario.standards import Standard
from mse.search.boundary import Tried, Values
from mse.search.tuning_goal import Goal

LOG = logging.getLogger("mse.tuning")
# The most replicate-years held at once, unless one point has more.
_AT_ONCE = 2_000_000
_FOUND = ("levels", "objective", "meets", "not_judged")


def verdict_of(result: xr.Dataset, goal: Goal, **options: Any) -> Ranking:
    """Each point is an option, even where a setting of the operating model is tuned."""
    return rank(result, goal.targets, window=goal.window, names=[goal.maximise], each_point=True, **options)


@contextmanager
def open_journal(
    out: Path | None, folder: Path | None, scenario: Scenario, goal: Goal, reruns: Reruns
) -> Iterator[Checkpoints]:
    """In `folder`, or else beside `out`, or else in memory. It is removed once the tuning is complete."""
    record = f"{reruns.fingerprint} {list(scenario.procedures)} {goal.model_dump_json()}"
    key = hashlib.sha256(record.encode()).hexdigest()
    if not (path := folder / f"{file_name(scenario.name)}-tuning-{key[:8]}" if folder else out):
        yield {}
        return
    with open_checkpoints(path, key) as journal:
        try:
            yield journal
        except (OSError, KeyboardInterrupt) as error:
            if journal:
                error.add_note(
                    f"The points tried are in {checkpoint_folder(path)}. Run the same command to carry on."
                )
            raise


class TuningRuns:
    """Judges points in the reference set. `tried` lists them, whether they were run now or earlier."""

    def __init__(
        self,
        scenario: Scenario,
        goal: Goal,
        reruns: Reruns,
        journal: Checkpoints,
        progress: Callable[[int], None] | None,
    ) -> None:
        reference = [name for name, model in models_to_run(scenario).items() if model.is_reference]
        self._scenario = scenario.with_settings({"run.only_operating_models": reference} if reference else {})
        run = scenario.run
        self._at_once = max(1, _AT_ONCE // (run.replicates * run.years * max(1, len(reference))))
        self._goal, self._reruns, self._journal, self._progress = goal, reruns, journal, progress
        self._runs = 0
        self.tried: list[Tried] = []
        if journal and not self._still_valid():
            INPUT_CHANGED.warn(
                "The points that were tried earlier give other numbers now, so the tuning starts afresh."
            )
            journal.clear()
        if journal:
            LOG.info("Carrying on from the points that were tried earlier")

    def along(self, values: list[float], rest: Values, replicates: int | None = None) -> list[Tried]:
        """These values of the first setting, with `rest` for the others."""
        replicates, before = replicates or self._scenario.run.replicates, len(self.tried)
        for start in range(0, len(values), self._at_once):
            some = values[start : start + self._at_once]
            entry = self._entry(some, rest, replicates)
            for value, *found in zip(some, *(entry[name].tolist() for name in _FOUND), strict=True):
                self.tried.append(self._point((value, *rest), replicates, *found))
        if self._progress:
            self._progress(len(self.tried))
        return self.tried[before:]

    def at(self, values: Values, replicates: int) -> Tried:
        (point,) = self.along([values[0]], values[1:], replicates)
        outcome = "meets" if point.meets else "misses"
        if point.not_judged:
            outcome = f"is not judged ({point.not_judged})"
        LOG.info(f"{len(self.tried)}. {self._goal.describe(point)} {outcome}, on {replicates} replicates")
        return point

    def _entry(self, values: list[float], rest: Values, replicates: int) -> Arrays:
        """A search repeats its steps exactly, so its runs are kept by their number."""
        key, asked = Block(self._runs, 0, 0), json.dumps([values, rest, replicates])
        self._runs += 1
        entry = self._journal.get(key)
        if entry is None or entry["asked"].item() != asked:
            self._journal[key] = entry = self._run(values, rest, replicates) | {"asked": np.array(asked)}
        return entry

    def _still_valid(self) -> bool:
        """Make the last run of a user's function again, as no hash covers what that imports or reads."""
        (procedure,) = self._scenario.procedures.values()
        if not any(names_function(getattr(procedure, key, None)) for key in ("estimator", "function")):
            return True
        kept = self._journal[max(self._journal)]
        again = self._run(*json.loads(kept["asked"].item()))
        return all(kept[name].tobytes() == found.tobytes() for name, found in again.items())

    def _run(self, values: list[float], rest: Values, replicates: int) -> Arrays:
        first, *others = self._goal.bounds
        settings = dict(zip(others, rest, strict=True)) | {
            f"sweep.{first}": values,
            "run.replicates": replicates,
        }
        found = verdict_of(self._reruns.run(self._scenario.with_settings(settings)), self._goal, resamples=0)
        return {
            "levels": np.transpose([one.value for one in found.compliance.values()]),
            "objective": found.grid(self._goal.maximise)[:, found.hardest],
            "meets": found.passes,
            "not_judged": found.not_judged,
        }

    def _point(
        self, values: Values, count: int, levels: list[float], objective: float, meets: bool, not_judged: str
    ) -> Tried:
        """A point that is not judged says nothing of the target, so a search takes it as undefined."""
        known = [np.nan] * len(levels) if not_judged else levels
        excess = (_excess(*pair, count) for pair in zip(known, self._goal.targets.values(), strict=True))
        criterion = np.nan if np.isnan(known).any() else levels[0]
        return Tried(values, criterion, objective, meets, tuple(levels), tuple(excess), count, not_judged)


def _excess(level: float, target: Standard, replicates: int) -> float:
    """A risk grows about exponentially with F, so shares are compared by their log odds."""
    if CRITERIA[target.criterion].share:
        found, limit = logit((np.array([level, target.limit]) * replicates + 0.5) / (replicates + 1))
        return float(target.sign * (limit - found))
    return target.sign * (target.limit - level) / (abs(target.limit) or 1.0)
