"""What a result's reader must be told: its plan's warnings, and procedures that failed or strayed."""

import json
import os
import re
import warnings
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from mse.bundle import locate
from mse.checks.strays import SHARED_WORDS, STRAYS, count_strays, stray_words
from mse.errors import InputError, warn
from mse.execution.check import Check
from mse.execution.plan import Plan, point_words
from mse.execution.tasks import FAILURES, Arrays
from mse.findings import OTHER, DataWarning, as_attributes
from mse.scenario.schema import procedures_to_run
from mse.simulation.loop import Trial
from mse.status import Status

# A procedure is warned of if its assessment fails in more than this share of replicate-years.
_MOST_FAILED = 0.05
# The same for fits that are not accepted. Some are expected, and the fallback is part of the procedure.
_MOST_REJECTED = 0.2
_FAILED_YEARS, _REJECTED_YEARS, _STRAYED = "failed_years", "rejected_years", "strayed"
_CARRIES_ON = (
    "The run carries on. Wherever the function fails, the previous TAC is kept and the year is flagged "
    "assessment_failed, so do not rely on this procedure's results."
)


def _fallback(trial: Trial) -> str:
    estimator = trial.procedure.method.estimator
    by_rule = estimator and not estimator().keeps_last_tac(trial.procedure)
    return "The fallback set the TAC" if by_rule else "The previous TAC was kept"


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """At the block's end, give its warnings and list each DataWarning, even one that is filtered out."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            yield messages
    finally:
        shown: dict[Any, Any] = {}
        for one in caught:
            if issubclass(one.category, DataWarning):
                messages.append(str(one.message))
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno, registry=shown)


@contextmanager
def each_warning_once(said: set[str]) -> Iterator[None]:
    """For many runs of one model. At the block's end, give the warnings that `said` does not hold yet.

    One that differs from an earlier run's only in its numbers counts as said.
    """
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            yield
    finally:
        earlier = set(said)
        for text, one in {str(one.message): one for one in caught}.items():
            if (kind := re.sub(r"\b\d[\d.,]*", "", text)) not in earlier:
                said.add(kind)
                warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


def without_folders(messages: Iterable[str], inputs: Iterable[Any]) -> list[str]:
    """Each message once, without the folders that hold the inputs on this machine."""
    paths = set()
    for name in (part for label in filter(None, inputs) for part in str(label).split(" + ")):
        with suppress(InputError, OSError):
            path = locate(name)
            paths |= {path, path.absolute(), path.resolve()} if path.exists() else {path}
    folders = {f"{path.parent}{os.sep}" for path in paths if path.is_absolute() and path.parent.name}
    for folder in sorted(folders, key=len, reverse=True):
        messages = [re.sub(rf"(?<![\w.]){re.escape(folder)}", "", message) for message in messages]
    return list(dict.fromkeys(messages))


class Cautions:
    """Is shown each block once, whether it was simulated now or before the run was resumed."""

    def __init__(self, plan: Plan, warned: list[str], checks: list[Check]) -> None:
        self._plan, self._warned, self._checks = plan, warned, checks
        self._strayed = np.zeros((len(plan.trials), len(STRAYS)), int)
        self._failed_years: Counter[int] = Counter()
        self._rejected_years: Counter[int] = Counter()
        self._raised: dict[int, np.ndarray] = {}

    def note(self, trial: int, arrays: Arrays) -> None:
        """`arrays` are those of a block, or a trial's criteria with its `tally`."""
        if _FAILED_YEARS in arrays:
            self._failed_years[trial] += int(arrays[_FAILED_YEARS])
            self._rejected_years[trial] += int(arrays[_REJECTED_YEARS])
            self._strayed[trial] += arrays[_STRAYED]
        else:
            self._strayed[trial] += count_strays(
                self._plan.trials[trial], arrays, self._plan.scenario.run.ssb_warning
            )
            self._failed_years[trial] += int(
                np.count_nonzero(arrays["status"] & Status.ASSESSMENT_FAILED.value)
            )
            self._rejected_years[trial] += int(np.count_nonzero(arrays["status"] & Status.NOT_ACCEPTED.value))
        if FAILURES in arrays:
            trials = self._plan.trials
            if all(trials[other].name != trials[trial].name for other in self._raised):
                warn(f"procedures.{trials[trial].name}, {arrays[FAILURES][0]} {_CARRIES_ON}")
            self._raised[trial] = arrays[FAILURES]

    def tally(self, trial: int) -> Arrays:
        """What must be kept of a trial's blocks when they are dropped."""
        raised = {FAILURES: self._raised[trial]} if trial in self._raised else {}
        return raised | {
            _FAILED_YEARS: np.array(self._failed_years[trial]),
            _REJECTED_YEARS: np.array(self._rejected_years[trial]),
            _STRAYED: self._strayed[trial],
        }

    def conclude(self) -> dict[str, str]:
        """Warn of each procedure that failed often, at its worst point. Returns the result's attributes."""
        run, messages, unreliable = self._plan.scenario.run, dict[str, str](), set()
        total = run.replicates * run.years
        for trial, count in sorted(self._failed_years.items(), key=lambda item: (-item[1], item[0])):
            often = count > _MOST_FAILED * total
            for name, point in self._cases(trial) if often or (count and trial in self._raised) else ():
                if self._plan.trials[trial].procedure.functions:
                    unreliable.add(name)
                if name not in messages:
                    what = "your own function" if trial in self._raised else "the assessment or the rule"
                    fallback = _fallback(self._plan.trials[trial])
                    messages[name] = (
                        f"procedures.{name}: {what} failed in {count:,} of {total:,} replicate-years "
                        f"({count / total:.1%}){point}. {fallback} in those years, "
                        "so the results do not show what the rule would do."
                    )
                    if trial not in self._raised:  # `note` has warned of those
                        warn(messages[name])
        texts = [*self._warned, *messages.values(), *self._rejections(total), *self._strays(messages)]
        return as_attributes(map(OTHER.of, texts)) | {"failed_procedures": json.dumps(sorted(unreliable))}

    def _rejections(self, total: int) -> list[str]:
        """Warn of each procedure whose fits were often not accepted, at its worst point."""
        messages = dict[str, str]()
        for trial, count in sorted(self._rejected_years.items(), key=lambda item: (-item[1], item[0])):
            for name, point in self._cases(trial) if count > _MOST_REJECTED * total else ():
                if name not in messages:
                    messages[name] = (
                        f"procedures.{name}: SPiCT's fit was not accepted in {count:,} of {total:,} "
                        f"replicate-years ({count / total:.1%}){point}. "
                        f"{_fallback(self._plan.trials[trial])} in those years, so the results are largely "
                        "those of the fallback, not of the rule. Narrower spict.priors may help."
                    )
                    warn(messages[name])
        return list(messages.values())

    def _strays(self, failed: Container[str]) -> list[str]:
        """Warn once of each way in which procedures stray in more than half of their replicates."""
        plan, messages, named = self._plan, dict[str, str](), dict[str, dict[str, str]]()
        for trial, at in np.argwhere(2 * self._strayed > plan.scenario.run.replicates):
            kind, (name, point) = STRAYS[at], next(self._cases(trial))
            check = self._checks[plan.cells[trial][0] % len(self._checks)]
            if kind in messages or name in failed:
                continue
            if (
                kind == "beyond" and "runaway" in check.findings
            ):  # the fault is the model's, and has been said
                continue
            if kind in SHARED_WORDS:
                for name, point in self._cases(trial):
                    named.setdefault(kind, {}).setdefault(name, f"procedures.{name}{point}")
            elif text := stray_words(kind, plan.trials[trial], check):
                messages[kind] = f"procedures.{name}{point}: {text}"
        for kind, names in named.items():
            words = SHARED_WORDS[kind].format(plan.scenario.run.ssb_warning)
            messages[kind] = f"{' and '.join(names.values())}: {words}"
        for message in messages.values():
            warn(message)
        return list(messages.values())

    def _cases(self, trial: int) -> Iterator[tuple[str, str]]:
        """Each procedure that shares the trial, with its sweep point in words."""
        scenario = self._plan.scenario
        for cell in self._plan.cells[trial]:
            point = point_words(scenario, cell)
            yield (
                list(procedures_to_run(scenario))[cell // len(self._checks)],
                f" at {point}" if point else "",
            )
