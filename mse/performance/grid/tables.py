"""The grids themselves. The terminal, the page and the files only lay them out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mse.io.terminal import show
from mse.performance import cases
from mse.performance.criteria.windows import ALL
from mse.performance.measures import Measure, sweep_unit
from mse.performance.verdict.ranking import Ranking, rank
from mse.performance.verdict.words import PROVISIONAL, standard_words
from mse.simulation.variables import MODEL

CRITERIA = ("prob3", "median_catch", "median_ssb", "catch_median_change")
SAFE, BEST, UNSAFE, NOT_JUDGED = "safe", "best", "unsafe", "not judged"


@dataclass(frozen=True)
class Table:
    """One criterion of one procedure in one window. The arrays are on (down, across)."""

    procedure: str
    window: str
    criterion: str
    values: np.ndarray
    verdicts: np.ndarray
    unsure: np.ndarray
    """Where the interval of a standard's criterion includes its limit."""
    provisional: np.ndarray
    shades: np.ndarray
    """From 0 for the lowest value of any procedure in this window, to 1 for the highest."""


@dataclass(frozen=True)
class Grids:
    ranking: Ranking
    unsure: np.ndarray
    """By option."""
    down: str
    across: str

    def labels(self, dim: str) -> list[Any]:
        return list(self.ranking.table[dim].values[self._order(dim)].tolist())

    def heading(self, dim: str) -> str:
        unit = sweep_unit(self.ranking.table, dim)
        return f"{show(dim)} ({unit})" if unit else show(dim)

    def measure(self, criterion: str) -> Measure:
        return self.ranking.measures[criterion]

    def years(self, window: str) -> str:
        return f"{self.ranking.years(window)} ({show(window)})"

    @property
    def windows(self) -> list[str]:
        """The one that is judged comes first."""
        main = self.ranking.window
        return [main, *(one for one in self.ranking.windows if one not in (main, ALL))]

    @property
    def procedures(self) -> list[str]:
        return list(np.atleast_1d(self.ranking.table["procedure"].values).tolist())

    def tables(self, window: str) -> Iterator[Table]:
        """A procedure that has neither setting has no table."""
        by_criterion = {name: self._values(name, window) for name in CRITERIA}
        shades = {name: _shades(values, self._varies) for name, values in by_criterion.items()}
        marks = self._verdicts, self._laid_out(self.unsure), self._laid_out(self.ranking.provisional)
        for at in np.flatnonzero(self._varies):
            verdicts, unsure, provisional = (one[at] for one in marks)
            for name, values in by_criterion.items():
                yield Table(
                    self.procedures[at],
                    window,
                    name,
                    values[at],
                    verdicts,
                    unsure,
                    provisional,
                    shades[name][at],
                )

    def bests(self) -> list[list[str]]:
        """A heading, and a row for each procedure: its best safe cell, in the window that is judged."""
        figures = {name: self._values(name, self.ranking.window) for name in CRITERIA}
        headings = (self.measure(name).label for name in CRITERIA)
        rows = [["Procedure", "Verdict", show(self.down), show(self.across), *headings]]
        for at, name in enumerate(self.procedures):
            verdicts, varies = self._verdicts[at], self._varies[at]
            if varies and BEST not in verdicts:
                rows.append([show(name), "no safe cell", *[""] * (2 + len(CRITERIA))])
                continue
            row, column = np.unravel_index((verdicts == BEST).argmax(), verdicts.shape)
            place = [show(self.labels(self.down)[row]), show(self.labels(self.across)[column])]
            verdict = verdicts[row, column].replace(BEST, SAFE)
            if self._laid_out(self.ranking.provisional)[at, row, column]:
                verdict = PROVISIONAL
            verdict += "?" if self._laid_out(self.unsure)[at, row, column] else ""
            numbers = (self.measure(key).text(values[at, row, column]) for key, values in figures.items())
            rows.append([show(name), verdict, *(place if varies else ["", ""]), *numbers])
        return rows

    def notes(self) -> list[str]:
        ranking = self.ranking
        found = [standard_words(ranking, name) for name in ranking.compliance]
        found.append(
            "A cell that misses a standard is unsafe in every table. The best cell is the safe one with the "
            f"highest median catch in {ranking.years()}, as ICES chooses it. The verdict ranks by the mean "
            "catch, so it may name another."
        )
        if self.unsure.any():
            found.append(
                "A ? marks a cell that is too close to a limit to be sure of, with so few replicates."
            )
        if ranking.conditions:
            found.append(
                f"Prob3 is that of the worst case. The other figures are for: {ranking.condition()}."
            )
        if ranking.reservations:
            found.append(f"The safe cells are provisional, because {', and '.join(ranking.reservations)}.")
        return found

    def _order(self, dim: str) -> np.ndarray:
        values = self.ranking.table[dim].values
        return np.argsort(values) if cases.is_numeric(self.ranking.table, dim) else np.arange(len(values))

    def _laid_out(self, by_option: np.ndarray) -> np.ndarray:
        """On (procedure, down, across)."""
        choices, sizes = self.ranking.choices, self.ranking.table.sizes
        table = xr.Variable(choices, by_option.reshape([sizes[dim] for dim in choices]))
        table = table.transpose(..., self.down, self.across).isel(
            {dim: self._order(dim) for dim in (self.down, self.across)}
        )
        return table.values.reshape(-1, sizes[self.down], sizes[self.across])

    def _values(self, name: str, window: str) -> np.ndarray:
        ranking = self.ranking
        values = ranking.grid(name, window)
        return self._laid_out(
            values[:, ranking.deciding].max(axis=1) if name == "prob3" else values[:, ranking.hardest]
        )

    @cached_property
    def _varies(self) -> np.ndarray:
        """By procedure. If no setting changes any result, all are shown."""
        varies: np.ndarray = np.any(
            [np.ptp(self._values(name, ALL), axis=(1, 2)) > 0 for name in ("mean_catch", "mean_ssb")], axis=0
        )
        return varies if varies.any() else ~varies

    @cached_property
    def _verdicts(self) -> np.ndarray:
        ranking = self.ranking
        verdicts = self._laid_out(np.select([ranking.passes, ranking.judged], [SAFE, UNSAFE], NOT_JUDGED))
        for own, catch in zip(verdicts, self._values("median_catch", ranking.window), strict=True):
            if SAFE in own:
                own.flat[np.where(own == SAFE, np.nan_to_num(catch), -1).argmax()] = BEST
        return verdicts


def _shades(values: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """On the scale of the procedures that are shown."""
    known = values[shown][np.isfinite(values[shown])]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    return np.nan_to_num((values - low) / ((high - low) or 1))


def grid_dims(result: xr.Dataset) -> list[str]:
    """Down and across: the only two sweeps, or else the only two of the procedures. Otherwise none."""
    swept = [
        dim for dim in cases.case_dims(result) if dim not in ("procedure", MODEL) and result.sizes[dim] > 1
    ]
    if len(swept) > 2:
        swept = [dim for dim in swept if not cases.is_condition(result, dim)]
    return (
        sorted(swept, key=lambda dim: "ftarget" not in dim and "btrigger" in dim) if len(swept) == 2 else []
    )


def grids_of(result: xr.Dataset, verdict: Ranking | None = None, **options: Any) -> Grids | None:
    """None unless two settings are swept. `options` are those of `rank`, which `verdict` was made with."""
    if not (dims := grid_dims(result)):
        return None
    options["each_point"] = any(cases.is_condition(result, dim) for dim in dims)
    if verdict is None or options["each_point"]:
        verdict = rank(result, **options)
    # A cell shows no interval, and resampling the medians would take most of the time.
    ranking = rank(
        result, names=CRITERIA, **options | ({} if cases.only_criteria(result) else {"resamples": 0})
    )
    return Grids(ranking, verdict.unsure, *dims) if set(CRITERIA) <= ranking.measures.keys() else None
