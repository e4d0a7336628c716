"""Which options pass the standards, and in what order they rank.

An option is a procedure with one value of each of its swept settings. A condition is an operating model with
one value of each other sweep. Managers cannot choose a condition, so options are compared within each.
"""

import json
from dataclasses import dataclass
from functools import cached_property
from math import prod
from numbers import Real

import numpy as np
import xarray as xr

from mse.errors import InputError, suggest
from mse.performance import cases
from mse.performance.criteria.definitions import FLAGS, PROB3_STANDARD
from mse.performance.criteria.table import criteria
from mse.performance.criteria.windows import ALL, resolve_windows
from mse.performance.html.measures import MAIN, ORDER, Measure, measure
from mse.performance.verdict.conditions import Overall, point_numbers
from mse.performance.verdict.standards import Verdict, judge, standards_of
from mse.scenario.standards import Standard
from mse.simulation.variables import MODEL

# With more cases than this, only the main criteria are worked out.
MOST_IN_FULL = 100
# The name of the standard that is not the scenario's.
RISK = "Risk standard"
WEIGHTED = "weighted over the reference set"


class _Default(float):
    """A number that can be told from the same number given by the caller."""


USUAL_STANDARD = _Default(PROB3_STANDARD)


@dataclass(frozen=True)
class Ranking:
    table: xr.Dataset
    """The criteria in every window. In a set, the weighted mixture follows the models, as one more."""
    window: str
    standards: dict[str, Standard]
    verdict: Verdict | None
    """None if no operating model has a weight."""
    choices: list[str]
    """The dimensions that make an option."""
    conditions: list[str]
    failed_procedures: list[str]
    """Those in which a user's own function failed."""

    @property
    def dims(self) -> list[str]:
        return [*self.choices, *self.conditions]

    @property
    def swept_conditions(self) -> list[str]:
        return [dim for dim in self.conditions if dim != MODEL or not cases.is_set(self.table)]

    def count(self, dims: list[str]) -> int:
        return prod(self.table.sizes[dim] for dim in dims)

    def grid(self, name: str, window: str | None = None) -> np.ndarray:
        """A variable on (option, condition)."""
        part = self.table.variables[name].isel(window=self.windows.index(window or self.window))
        values = part.transpose(*self.dims).values
        return values.reshape(self.count(self.choices), -1)

    def _by_condition(self, name: str) -> np.ndarray:
        """A flag of the operating models. It is False outside a set."""
        flags = self.table[name].values if cases.is_set(self.table) else np.array([False])
        return flags.repeat(self.count(self.swept_conditions))

    @cached_property
    def mixture(self) -> np.ndarray:
        return self._by_condition("is_mixture")

    @cached_property
    def deciding(self) -> np.ndarray:
        """The deciding conditions: the reference models, or their mixture if all standards are weighted."""
        if self.mixture.any() and all(one.over == "weighted" for one in self.standards.values()):
            return self.mixture
        found = ~(self.mixture | self._by_condition("robustness"))
        return found if found.any() else ~found

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """By criterion, in the order of the table's columns."""
        limits = {name: [s.limit for s in self.standards.values() if s.criterion == name] for name in ORDER}
        return {name: measure(name, self.grid(name), limits[name]) for name in ORDER if name in self.table}

    def standards_on(self, name: str, window: str) -> list[Standard]:
        """The scenario's standards hold in their own windows. That on Prob3 is shown in all of them."""
        own = {key: one for key, one in self.standards.items() if one.criterion == name}
        return [one for key, one in own.items() if key == RISK or one.window == window]

    @cached_property
    def points(self) -> np.ndarray:
        """The verdict's number for each option, at each value of the swept conditions."""
        dims = [*self.choices, *self.swept_conditions]
        own = self.verdict.dims if self.verdict else dims
        return point_numbers(self.table.sizes, own, self.choices, self.swept_conditions)

    @cached_property
    def overall(self) -> Overall | None:
        return Overall(self.verdict, self.points) if self.verdict else None

    @cached_property
    def failed(self) -> np.ndarray:
        """The options that are not judged, since their results are not those of their rule."""
        listed = self.table["procedure"].isin(self.failed_procedures)
        flagged = (self.table["assessment_failed"].sel(window=ALL) > 0) & listed
        return flagged.any(self.conditions).transpose(*self.choices).values.ravel()

    @cached_property
    def passes(self) -> np.ndarray:
        """Whether each option meets every standard under every condition."""
        return ~self.failed & (self.overall.passes if self.overall else False)

    @cached_property
    def unsure(self) -> np.ndarray:
        """Where an interval straddles a limit. One clear failure settles an option."""
        if not self.overall:
            return np.zeros_like(self.failed)
        return self.overall.unsure(*self.overall.verdict.outcomes.values()) & ~self.failed

    def undefined(self, option: int) -> list[str]:
        """The criteria for whose lack an option fails."""
        return self.overall.undefined(option) if self.overall and not self.failed[option] else []

    @cached_property
    def dominated_by(self) -> list[list[int]]:
        """For each option, those that dominate it under every condition, by rank."""
        if not self.overall or not self.overall.verdict.within_error:
            return [[] for _ in self.order]
        always = self.overall.beaten & ~self.failed & ~self.failed[:, None]
        return [np.compress(row[self.order], self.order).tolist() for row in always]

    @cached_property
    def ties(self) -> dict[str, np.ndarray]:
        """By criterion, on (rank, rank): which differences in the hardest condition are within error."""
        if not self.verdict:
            return {}
        points, found = self.points[self.order, self.hardest % self.points.shape[1]], {}
        for name, within in self.verdict.within_error.items():
            known = ~np.isnan(self.verdict.objectives[name][points]) & ~self.failed[self.order]
            found[name] = within[np.ix_(points, points)] & known & known[:, None]
            np.fill_diagonal(found[name], False)
        return found

    @cached_property
    def hardest(self) -> int:
        """The condition with the highest average risk, weighted in a set. The lowest SSB breaks a tie."""
        risk, ssb = (self.grid(name).mean(axis=0) for name in ("prob3", "mean_ssb"))
        return int(np.lexsort((ssb, -risk, ~self.mixture))[0])

    @cached_property
    def order(self) -> list[int]:
        """By rank: options that pass by catch, the rest by their highest risk, the failed last."""
        risk = np.where(self.passes, -1, self.grid("prob3")[:, self.deciding].max(axis=1))
        return np.lexsort((-self.grid("mean_catch")[:, self.hardest], risk, self.failed)).tolist()

    def index(self, option: int, condition: int | None = None) -> dict[str, int]:
        """A case's position along each dimension, by default in the hardest condition."""
        flat = option * self.count(self.conditions) + (self.hardest if condition is None else condition)
        at = np.unravel_index(flat, [self.table.sizes[dim] for dim in self.dims])
        return dict(zip(self.dims, map(int, at), strict=True))

    def is_mixture(self, dim: str, position: int) -> bool:
        return dim == MODEL and cases.is_set(self.table) and bool(self.table["is_mixture"].values[position])

    def phrase(self, dim: str, position: int) -> str:
        if self.is_mixture(dim, position):
            return WEIGHTED
        case = cases.case_at(self.table, {dim: position})
        return f"model {cases.show(case[dim])}" if dim == MODEL else cases.describe(case)

    def describe(self, index: dict[str, int], dims: list[str]) -> str:
        return ", ".join(self.phrase(dim, index[dim]) for dim in dims)

    def option(self, option: int) -> str:
        telling = [dim for dim in self.choices if self.table.sizes[dim] > 1] or self.choices
        return self.describe(self.index(option), telling) or cases.describe(cases.selected(self.table))

    def condition(self, condition: int | None = None) -> str:
        return self.describe(self.index(0, condition), self.conditions)

    @property
    def windows(self) -> list[str]:
        return self.table["window"].values.tolist()

    def span(self, window: str | None = None) -> tuple[int, int]:
        part = self.table["window"].sel(window=window or self.window)
        return int(part["first_year"]), int(part["last_year"])

    def years(self, window: str | None = None) -> str:
        first, last = self.span(window)
        return f"{first}\N{EN DASH}{last}" if last > first else f"{first}"


def rank(result: xr.Dataset, window: str | None, standard: float) -> Ranking:
    windows = _windows(result)
    if window is None:
        window = "long" if "long" in windows else ALL
    if window not in windows:
        raise InputError(f"The result has no window {window!r}. {suggest(str(window), windows)}")
    standards = standards_of(result)
    if standard is not USUAL_STANDARD or not any(one.window in windows for one in standards.values()):
        standards[RISK] = _risk_standard(standard, window)

    dims = cases.case_dims(result)
    needed = {*MAIN, *FLAGS, *(one.criterion for one in standards.values())}
    few = prod(result.sizes[dim] for dim in dims) <= MOST_IN_FULL
    names = [name for name in ORDER if name in needed and (name != "mean_landings" or _has_landings(result))]
    table = _with_mixture(result, None if few else names)
    verdict = judge(result, standards, window=window) if cases.has_reference(result) else None
    conditions = [dim for dim in dims if cases.is_condition(result, dim)]
    conditions.sort(key=lambda dim: dim != MODEL)
    choices = [dim for dim in dims if dim not in conditions]
    failed = json.loads(result.attrs.get("failed_procedures", "[]"))
    return Ranking(table, window, standards, verdict, choices, conditions, failed)


def _has_landings(result: xr.Dataset) -> bool:
    return "landings" in result or "mean_landings" in result


def _windows(result: xr.Dataset) -> list[str]:
    if not cases.only_criteria(result):
        return [span.name for span in resolve_windows(result, None)]
    if "window" not in result.dims:
        raise InputError("One window has been selected. Pass them all, and choose one with window=.")
    return result["window"].values.tolist()


def _risk_standard(limit: float, window: str) -> Standard:
    if isinstance(limit, bool) or not isinstance(limit, Real) or not 0 <= limit < 1:
        raise InputError(f"The standard is {limit!r}. Give a share from 0 to below 1, such as 0.05 for 5%.")
    return Standard(criterion="prob3", at_most=float(limit), window=window)


def _with_mixture(result: xr.Dataset, names: list[str] | None) -> xr.Dataset:
    table = criteria(result, names=names).compute()
    if not cases.is_set(result):
        return table
    table = table.assign_coords(is_mixture=xr.zeros_like(table["robustness"].reset_coords(drop=True)))
    if not cases.has_reference(result):
        return table
    labels = {"weight": 0.0, "robustness": False, "is_mixture": True}
    mixture = criteria(result, names=names, weighted=True).compute().expand_dims({MODEL: [WEIGHTED]})
    mixture = mixture.assign_coords({name: (MODEL, [value]) for name, value in labels.items()})
    return xr.concat(
        [table, mixture], MODEL, data_vars="all", coords="minimal", compat="override", join="exact"
    )
