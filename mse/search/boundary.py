"""Searching one or two settings for the best point that meets a target. The response may have any shape."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

Values = tuple[float, ...]
# Each round cuts an interval into this many parts, whose inner ends are run together.
_PARTS = 4


class Tried(NamedTuple):
    values: Values
    criterion: float
    objective: float
    meets: bool
    levels: Values = ()
    """The value of each target's criterion. `criterion` is the first, or NaN if any is or `not_judged`."""
    excess: Values = ()
    """How far each target is missed, on a scale where the response is nearly straight. At most 0 if met."""
    replicates: int = 0
    not_judged: str = ""
    """The reason, if it is not."""


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    whole: bool

    def spread(self, low: float, high: float, count: int) -> list[float]:
        """Rounded far below the step, so that the value printed is the value tried."""
        if self.whole:
            return sorted({round(value) for value in np.linspace(low, high, count).tolist()})
        digits = 2 - int(np.floor(np.log10((high - low) / (count - 1))))
        return [low, *(round(value, digits) for value in np.linspace(low, high, count)[1:-1].tolist()), high]

    def at(self, share: float) -> float:
        """The value at this share of the range, rounded to a thousandth of the range or less."""
        value = self.low + share * (self.high - self.low)
        digits = 3 - np.floor(np.log10(self.high - self.low))
        if not 0 < share < 1:
            return self.low if share <= 0 else self.high
        return min(max(round(value) if self.whole else round(value, int(digits)), self.low), self.high)

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def best_of(points: Iterable[Tried]) -> Tried | None:
    """Of those that meet the target, the one of highest objective, and then of widest margin."""

    def merit(point: Tried) -> tuple[float, float]:
        return np.nan_to_num(point.objective, nan=-np.inf), -max(point.excess, default=0)

    return max((point for point in points if point.meets), key=merit, default=None)


def neighbours(point: Tried, points: Iterable[Tried]) -> list[Tried]:
    """Along a single setting. A point on a bound has only one."""
    return [a if b is point else b for a, b in pairwise(sorted(points)) if point is a or point is b]


@dataclass
class Search:
    """`evaluate` takes values of the first setting, and the second's value if there is one."""

    axes: list[Axis]
    evaluate: Callable[[list[float], Values], list[Tried]]
    points: int
    rounds: int
    tried: dict[Values, Tried] = field(default_factory=dict)

    def crossings(self, peak: bool = True) -> list[tuple[Tried, Tried]]:
        """One setting: the neighbours of which the first meets the target and the second does not.

        With `peak`, the best point is narrowed down too, since it may lie far from any crossing.
        """

        def choose(line: list[Tried]) -> list[tuple[Tried, Tried]]:
            crossed = [(a, b) for a, b in pairwise(line) if _cross(a, b)]
            return crossed + _around_best(line) if peak and not _rises_past_target(line) else crossed

        return crossings_of(self._line((), choose))

    def best(self) -> Tried | None:
        """Two settings. The best pairs form a ridge, so each value of the second gets its own search."""
        axis = self.axes[1]
        seconds = axis.spread(axis.low, axis.high, max(3, (self.points + 1) // 2))
        for second in seconds:
            self._line((second,), _around_best)
        for _ in range(self.rounds):
            if (best := best_of(self.tried.values())) is None:
                break
            place = seconds.index(best.values[1])
            for low, high in pairwise(seconds[max(place - 1, 0) : place + 2]):
                for middle in axis.spread(low, high, 3)[1:-1]:
                    self._line((middle,), _around_best)
            seconds = sorted({values[1] for values in self.tried})
        return best_of(self.tried.values())

    def _line(self, rest: Values, choose: Callable[[list[Tried]], list[tuple[Tried, Tried]]]) -> list[Tried]:
        """An even scan of the first setting, then finer ones of the intervals that `choose` picks."""
        axis = self.axes[0]
        wanted = axis.spread(axis.low, axis.high, self.points)
        for _ in range(self.rounds + 1):
            if new := sorted({value for value in wanted if (value, *rest) not in self.tried}):
                self.tried |= {point.values: point for point in self.evaluate(new, rest)}
            line = sorted(point for point in self.tried.values() if point.values[1:] == rest)
            wanted = [x for a, b in choose(line) for x in axis.spread(a.values[0], b.values[0], _PARTS + 1)]
        return line


def crossings_of(points: list[Tried]) -> list[tuple[Tried, Tried]]:
    return [(a, b) if a.meets else (b, a) for a, b in pairwise(sorted(points)) if _cross(a, b)]


def _cross(a: Tried, b: Tried) -> bool:
    return a.meets != b.meets and not np.isnan([a.criterion, b.criterion]).any()


def _rises_past_target(line: list[Tried]) -> bool:
    """Whether only the target keeps the best point from a better one beside it."""
    best = best_of(line)
    return best is not None and any(
        _cross(best, other) and other.objective > best.objective for other in neighbours(best, line)
    )


def _around_best(line: list[Tried]) -> list[tuple[Tried, Tried]]:
    best = best_of(line)
    return [(a, b) for a, b in pairwise(line) if best is a or best is b]
