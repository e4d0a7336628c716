"""Which criteria to compute, against which thresholds, and with what intervals."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any

from mse.errors import InputError, suggest
from mse.performance.criteria.definitions import CRITERIA

_MIN_RESAMPLES, _MAX_RESAMPLES = 100, 100_000
_TARGETS = ("blim", "ssb_msy")
# The points that hold in the years before `msy_first_year`.
BEFORE_SHIFT = {"f_msy": "f_msy_before_shift", "ssb_msy": "ssb_msy_before_shift"}
# Where each replicate has a simulated past, these take the place of the result's typical history.
OWN_HISTORY = {"history_ssb": "own_lowest_ssb", "history_catch": "own_last_catch"}


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `mse.criteria`, checked."""

    names: Iterable[str] | None = None
    perceived: bool = False
    blim: float | None = None
    rebuild_target: float | str = "blim"
    runaway_fbar: float = 2.0
    collapse_fraction: float = 0.5
    level: float = 0.95
    resamples: int = 1000

    def __post_init__(self) -> None:
        if self.names is not None:
            object.__setattr__(self, "names", _checked_names(self.names))
        target, count = self.rebuild_target, self.resamples
        for name in ("runaway_fbar", "collapse_fraction"):
            self._expect(name, _number(getattr(self, name)) > 0, "a number above 0")
        self._expect("blim", self.blim is None or _number(self.blim) >= 0, "an SSB in tonnes, 0 or more")
        self._expect(
            "rebuild_target",
            target in _TARGETS if isinstance(target, str) else _number(target) > 0,
            "an SSB in tonnes, 'blim' or 'ssb_msy'",
        )
        self._expect("level", 0 < _number(self.level) < 1, "a share between 0 and 1, such as 0.95")
        self._expect(
            "resamples",
            isinstance(count, Integral) and (count == 0 or _MIN_RESAMPLES <= count <= _MAX_RESAMPLES),
            f"a whole number from {_MIN_RESAMPLES} to {_MAX_RESAMPLES:,}, or 0 for no intervals",
        )

    @property
    def chosen(self) -> list[str]:
        return list(CRITERIA if self.names is None else self.names)

    def sources(self, name: str) -> list[str | float]:
        """What feeds each input of a criterion: a variable of the result, or a number."""
        criterion = CRITERIA[name]
        blim = "blim" if self.blim is None else self.blim
        given: dict[str, str | float] = {
            "blim": blim,
            "rebuild_target": blim if self.rebuild_target == "blim" else self.rebuild_target,
            "runaway_fbar": self.runaway_fbar,
            "collapse_ssb": "history_ssb",
        }
        if self.perceived and criterion.perceivable:
            given |= {variable: f"{variable}_estimate" for variable in ("catch", "ssb", "fbar")}
        return [given.get(variable, variable) for variable in criterion.inputs]

    @property
    def variables(self) -> list[str]:
        """The variables of a result that the chosen criteria read."""
        sources = [source for name in self.chosen for source in self.sources(name) if isinstance(source, str)]
        if BEFORE_SHIFT.keys() & sources:
            sources += ["msy_first_year", *BEFORE_SHIFT.values()]
        sources += [own for name, own in OWN_HISTORY.items() if name in sources]
        return list(dict.fromkeys(sources))

    def _expect(self, name: str, holds: bool, hint: str) -> None:
        if not holds:
            raise InputError(f"{name} is {getattr(self, name)!r}. Give {hint}.")


def _number(value: Any) -> float:
    """NaN, which fails every comparison, for anything but a finite number."""
    usable = isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)
    return float(value) if usable else float("nan")


def _checked_names(names: Any) -> tuple[str, ...]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not listed:
        raise InputError("names is empty. List at least one criterion, or leave it out for all of them.")
    for name in listed:
        if not isinstance(name, str) or name not in CRITERIA:
            raise InputError(f"There is no criterion {name!r}. {suggest(str(name), CRITERIA)}")
    return tuple(dict.fromkeys(listed))
