"""Findings: what a user must be told about the data, the model or a procedure, when it is no error.

Each is of one of the kinds below, and the kind sets its level:

- A *note* is about something read or left out that changes no result.
- A *warning* may change a result.
- *Serious* means that the result should not be used as it stands.

A finding travels as a `DataWarning`. Code that wants to gather, drop or rename findings uses `collected`.
"""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

Level = Literal["serious", "warning", "note"]
LEVELS: tuple[Level, ...] = get_args(Level)


@dataclass(frozen=True)
class Finding:
    kind: str
    level: Level
    where: str
    """The file, procedure or operating model that it is about. It may be empty."""
    text: str

    def __str__(self) -> str:
        return f"{self.where}: {self.text}" if self.where else self.text

    def within(self, place: str) -> "Finding":
        """The same finding, with a wider place named first."""
        return replace(self, where=": ".join(filter(None, [place, self.where])))


class DataWarning(UserWarning):
    """The input was usable, but something in it was filled in, guessed, left out or found to be doubtful.

    Attributes
    ----------
    level
        "note" if no result changes, "warning" if one may, and "serious" if the result should not be used
        as it stands.
    kind
        A short name of what was found, such as "filled-in".
    """

    def __init__(self, message: object = "", *more: object) -> None:
        self.finding = message if isinstance(message, Finding) else OTHER.of(str(message))
        self.level, self.kind = self.finding.level, self.finding.kind
        super().__init__(str(message), *more)


@dataclass(frozen=True)
class Kind:
    """For example, `FILLED_IN.at(file).warn(text)`."""

    name: str
    level: Level
    where: str = ""

    def at(self, where: object) -> "Kind":
        return replace(self, where=str(where))

    def of(self, text: str) -> Finding:
        return Finding(self.name, self.level, self.where, text)

    def warn(self, text: str) -> None:
        warnings.warn(DataWarning(self.of(text)), stacklevel=3)


# Of the input.
NOT_READ = Kind("not-read", "note")
"""A file, column or row that no result needs."""
READ_AS = Kind("read-as", "note")
"""How something was understood, where there is little doubt."""
OUTSIDE_RANGE = Kind("outside-range", "note")
"""Years or ages of a table that the stock does not cover."""
LEFT_OUT = Kind("left-out", "warning")
"""Data that are not used or not written, and that could matter."""
FILLED_IN = Kind("filled-in", "warning")
"""A missing or unusable value that another stands in for."""
GUESSED = Kind("guessed", "warning")
"""A meaning, unit or time that the input does not state."""
IMPLAUSIBLE = Kind("implausible", "warning")
"""A value that looks wrong, or tables that disagree."""
WRONG_SCALE = Kind("wrong-scale", "serious")
"""Figures that disagree so widely that a unit is probably wrong."""
FEW_DATA = Kind("few-data", "warning")
OUT_OF_DATE = Kind("out-of-date", "serious")
"""The data that a result rests on ended long ago."""
OUT_OF_DATE_AFTER = 4
"""A series that has had no value for more years than this says little of the stock of today."""
INPUT_CHANGED = Kind("input-changed", "warning")
NO_EFFECT = Kind("no-effect", "warning")
"""A setting that cannot take effect."""
SMALL_RUN = Kind("small-run", "note")
"""A window or a setting that only a larger run would use."""

# Of a method.
DOUBTFUL_FIT = Kind("doubtful-fit", "warning")
FAILED_FIT = Kind("failed-fit", "serious")
APPROXIMATE = Kind("approximate", "warning")
"""A method that is not quite the one asked for, or that is used beyond its limits."""
UNDEFINED = Kind("undefined", "warning")
"""A figure that does not exist, and is NaN or is replaced."""
PASSED_OVER = Kind("passed-over", "warning")
"""The first choice of method did not work, so another is used."""
RUN_TIME = Kind("run-time", "note")

# Of an operating model.
HISTORY_MISFIT = Kind("history-misfit", "serious")
"""The true history disagrees with the catches, with M or with the owners' figures."""
HISTORY_DIFFERS = Kind("history-differs", "warning")
"""It differs from them a little, or in some years."""
LOST_FISH = Kind("lost-fish", "serious")
UNOBSERVED_AGES = Kind("unobserved-ages", "serious")
"""Much of the SSB is at ages that are hardly ever observed."""
RECRUITMENT_LEVEL = Kind("recruitment-level", "warning")
JUMP = Kind("jump", "warning")
COLLAPSE = Kind("collapse", "serious")
RUNS_AWAY = Kind("runaway", "serious")
MANY_RECRUITS = Kind("many-recruits", "serious")
FEW_RECRUITS = Kind("few-recruits", "warning")
WIDE_TAIL = Kind("wide-tail", "warning")
DATA_TOO_GOOD = Kind("data-too-good", "warning")
UNSOUND_BLIM = Kind("unsound-blim", "serious")
"""A guessed Blim that the history cannot support."""
ODD_BLIM = Kind("odd-blim", "warning")
MSY_PROXY = Kind("msy-proxy", "warning")
"""The MSY points would only repeat a breakpoint."""

# Of a procedure.
PROCEDURE_FAILED = Kind("procedure-failed", "serious")
FITS_REJECTED = Kind("fits-rejected", "serious")
BASELINE_STRAYS = Kind("baseline-strays", "warning")
"""A rule that should keep F at its recent level does not."""
BEYOND_THE_DATA = Kind("beyond-the-data", "warning")
TAC_HELD = Kind("tac-held", "warning")
TOLD_THE_TRUTH = Kind("told-the-truth", "warning")
"""An assessment is given something that a working group could not know."""

OTHER = Kind("other", "warning")
"""From a user's own code, or from a result of release 0.2 or earlier."""


def by_level(findings: Iterable[Finding]) -> list[Finding]:
    """Each once, the most serious first."""
    return sorted(dict.fromkeys(findings), key=lambda finding: LEVELS.index(finding.level))


def give(findings: Iterable[Finding]) -> None:
    """Warn of each once, the most serious first."""
    for finding in by_level(findings):
        warnings.warn(DataWarning(finding), stacklevel=3)


@contextmanager
def collected(shown: Callable[[Finding], object] = lambda _: False) -> Iterator[list[Finding]]:
    """Hold back the block's findings, and list each once. If the block fails, they are given after all.

    `shown` sees each as it arises. Where it returns a true value, it has dealt with it, and it is not listed.
    """
    held: list[Finding] = []
    seen: set[Finding] = set()
    show_other = warnings.showwarning

    def show(message: Any, *place: Any, **named: Any) -> None:
        if not isinstance(message, DataWarning):
            show_other(message, *place, **named)
        elif message.finding not in seen:
            seen.add(message.finding)
            if not shown(message.finding):
                held.append(message.finding)

    try:
        with warnings.catch_warnings(action="always", category=DataWarning):
            warnings.showwarning = show
            yield held
    except BaseException:
        give(held)
        raise


def as_attributes(findings: Iterable[Finding]) -> dict[str, str]:
    """For a result. `warnings` holds the texts alone, for programs that were written for release 0.2."""
    stored = [{"kind": one.kind, "level": one.level, "text": str(one)} for one in by_level(findings)]
    return {"findings": json.dumps(stored), "warnings": json.dumps([one["text"] for one in stored])}


def from_attributes(attributes: Mapping[Any, Any]) -> list[Finding]:
    """A result's findings, the most serious first."""
    if "findings" not in attributes:
        return [OTHER.of(text) for text in json.loads(attributes.get("warnings", "[]"))]
    return [Finding(one["kind"], one["level"], "", one["text"]) for one in json.loads(attributes["findings"])]
