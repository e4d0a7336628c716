"""Tuning with SciPy's optimisers, which need far fewer points than a grid.

On shared random numbers the response is repeatable but slightly rough, and a risk moves in steps. So the
optimiser only proposes points: the answer is the best of those that met the target on all the replicates.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice, product

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, brentq, minimize

from mse.operating.streams import CHUNK
from mse.search.boundary import Axis, Tried, Values, best_of, crossings_of, neighbours

# The first and last step of each stage, as shares of each setting's range. A step much below the last would
# measure the roughness, and not the slope.
_COARSE_STEPS, _FINE_STEPS = (0.2, 0.03), (0.06, 0.008)
# A stage tries at most this many points for each setting.
_MOST_POINTS = 15
# A crossing is found to within this share of the range, as by the default grid.
_CROSSING = 1 / 512
# A peak is flat, so it needs less.
_PEAK = 1 / 64
# The excess of an undefined criterion. An infinite one would wreck the optimiser's model of the response.
_UNDEFINED = 10.0
_MOST_CORNERS, _MOST_HALVINGS = 16, 6


@dataclass
class Optimiser:
    """`evaluate` takes a value of each setting, and a number of replicates. No step is random."""

    axes: list[Axis]
    evaluate: Callable[[Values, int], Tried]
    replicates: int
    tried: dict[tuple[Values, int], Tried] = field(default_factory=dict)

    def crossings(self, peak: bool = True) -> list[tuple[Tried, Tried]]:
        """One setting: scan until the target is crossed, and close in on that and on the best point."""
        for count in (3, 5, 9):
            if crossings_of([self._at([share]) for share in np.linspace(0, 1, count)]):
                break
        self._close_in()
        if peak:
            while (share := self._towards_peak()) is not None:
                self._at([share])
            self._close_in()
        return crossings_of(self._in_full())

    def _close_in(self) -> None:
        """On each crossing, by Brent's method."""

        def signed(share: float) -> float:
            point = self._at([share])
            # Never 0, so that the search goes on to the edge of a step that lies on the target.
            return _excess(point).max() + (-1e-3 if point.meets else 1e-3)

        for ends in crossings_of(self._in_full()):
            brentq(signed, *(self._shares(end)[0] for end in ends), xtol=_CROSSING, disp=False)

    def _towards_peak(self) -> float | None:
        """The next share to try beside the best point. None once both its neighbours are close."""
        if not (best := best_of(line := self._in_full())):
            return None
        (axis,), here, beside = self.axes, self._shares(best)[0], neighbours(best, line)
        for other in sorted(beside, key=lambda one: -abs(one.values[0] - best.values[0])):
            gap = self._shares(other)[0] - here
            steps = [gap / 2] if abs(gap) > _PEAK else []
            # At a crossing or a bound, one short step shows whether a peak lies further in.
            if steps and [one for one in beside if one.meets] == [other]:
                steps.insert(0, np.sign(gap) * 0.75 * _PEAK)
            for step in steps:
                if ((axis.at(here + step),), self.replicates) not in self.tried:
                    return float(here + step)
        return None

    def best(self) -> Tried | None:
        """Several settings: COBYQA on a quarter of the replicates, and then on all from where that ended."""
        few = self.replicates if self.replicates < 4 * CHUNK else -(-self.replicates // (4 * CHUNK)) * CHUNK
        spread = self._spread(few)
        objectives = [point.objective for point in spread if np.isfinite(point.objective)] or [0.0]
        worst, scale = min(objectives), float(np.ptp(objectives)) or 1.0
        for replicates, steps in ((few, _COARSE_STEPS), (self.replicates, _FINE_STEPS)):
            start = best_of(self.tried.values()) or _nearest(self.tried.values())
            self._climb(self._shares(start), replicates, steps, worst, scale)
        if not best_of(self._in_full()):
            self._at(self._shares(_nearest(self.tried.values())))
        self._repeat_rivals()
        self._approach_limit()
        self._try_whole_neighbours()
        return best_of(self._in_full())

    def _at(self, shares: Iterable[float], replicates: int | None = None) -> Tried:
        values = tuple(axis.at(float(share)) for axis, share in zip(self.axes, shares, strict=True))
        if (key := (values, replicates or self.replicates)) not in self.tried:
            self.tried[key] = self.evaluate(*key)
        return self.tried[key]

    def _shares(self, point: Tried) -> np.ndarray:
        return np.array([axis.share(value) for axis, value in zip(self.axes, point.values, strict=True)])

    def _in_full(self) -> list[Tried]:
        return [point for point in self.tried.values() if point.replicates == self.replicates]

    def _spread(self, replicates: int) -> list[Tried]:
        """Points all over the ranges, since a risk of 0 or 1 shows an optimiser no way to go."""
        from scipy.stats import qmc  # slow to import, and the grid does not need it

        count = len(self.axes)
        design = [np.full(count, 0.5), *qmc.Halton(count, scramble=False).random(3 * count + 1)[1:]]
        points = [self._at(shares, replicates) for shares in design]
        if not best_of(points):
            corners = islice(product((0, 1), repeat=count), _MOST_CORNERS)
            points += [self._at(shares, replicates) for shares in corners]
        return points

    def _climb(self, start: np.ndarray, replicates: int, steps: Values, worst: float, scale: float) -> None:
        def loss(shares: np.ndarray) -> float:
            objective = self._at(shares, replicates).objective
            return (worst - objective) / scale if np.isfinite(objective) else 1.0

        minimize(
            loss,
            start,
            method="COBYQA",
            bounds=Bounds(np.zeros_like(start), np.ones_like(start)),
            constraints=NonlinearConstraint(lambda shares: _excess(self._at(shares, replicates)), -np.inf, 0),
            options={
                "initial_tr_radius": steps[0],
                "final_tr_radius": steps[1],
                "maxfev": _MOST_POINTS * len(start),
            },
        )

    def _repeat_rivals(self) -> None:
        """A point that seems to beat the best on few replicates is tried on all of them."""
        for rival in sorted(self.tried.values(), key=lambda point: -point.objective):
            best = best_of(self._in_full())
            if rival.meets and (best is None or rival.objective > best.objective):
                self._at(self._shares(rival))

    def _approach_limit(self) -> None:
        """The optimiser often ends just past the target. Halve the way from the best point that meets it."""
        for _ in range(_MOST_HALVINGS):
            if not (best := best_of(self._in_full())):
                return
            here = self._shares(best)
            better = [self._shares(one) for one in self._in_full() if one.objective > best.objective]
            nearest = min(better, key=lambda there: abs(there - here).max(), default=here)
            if abs(nearest - here).max() < _FINE_STEPS[1]:
                return
            self._at((here + nearest) / 2)

    def _try_whole_neighbours(self) -> None:
        """A step of the optimiser may be too short to reach the next whole number."""
        last = None
        while (best := best_of(self._in_full())) is not last and best:
            last = best
            for axis, direction in zip(self.axes, np.eye(len(self.axes)), strict=True):
                for sign in (-1, 1) if axis.whole else ():
                    self._at(self._shares(best) + sign * direction / (axis.high - axis.low))


def _excess(point: Tried) -> np.ndarray:
    return np.nan_to_num(point.excess, nan=_UNDEFINED, posinf=_UNDEFINED, neginf=-_UNDEFINED)


def _nearest(points: Iterable[Tried]) -> Tried:
    """The point that misses the targets least."""
    return min(points, key=lambda point: _excess(point).max())
