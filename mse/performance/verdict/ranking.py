"""The verdict: which options are judged, which pass the standards, and in what order they rank.

An option is a procedure with one value of each of its swept settings. A condition is an operating model with
one value of each other sweep. Managers cannot choose a condition, so an option must pass under all of them.
The screen, the summary, the page and a tuning only show what is decided here.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError, suggest
from mse.io.terminal import show
from mse.performance import cases
from mse.performance.criteria.definitions import CRITERIA, FLAGS, UNUSABLE
from mse.performance.criteria.table import can_give, criteria, criteria_with_draws, windows_of
from mse.performance.criteria.windows import ALL, main_window
from mse.performance.measures import ORDER, Measure, measure
from mse.performance.verdict.errors import within_error
from mse.performance.verdict.provisional import reasons
from mse.performance.verdict.standards import USUAL_RISK, Compliance, compliance, standards_of
from mse.performance.verdict.timetable import Timetable
from mse.scenario.standards import Standard
from mse.simulation.variables import MODEL

# The criteria on which options are compared: 1 where more is better, and -1 where less is.
OBJECTIVES = {"mean_catch": 1, "prob3": -1, "catch_aav": -1}
# Every pair is compared, so the work grows with the square of this.
MOST_COMPARED = 2000
# The name of the standard that is not the scenario's.
RISK = "Risk standard"
WEIGHTED = "weighted over the reference set"
# An option is not judged if more of its advice than this could not be used.
_MOST_UNUSABLE = 0.5
# Why an option is not judged.
_NO_WEIGHT = "none of these operating models has a weight"
_OWN_FUNCTION = "your own function failed"
_NO_ADVICE = "no usable advice in most of the years in which advice was due"


@dataclass(frozen=True)
class Ranking:
    """Options and conditions are numbered with the last of their dimensions varying fastest."""

    result: xr.Dataset
    table: xr.Dataset
    """The criteria in every window. In a set, the weighted mixture follows the models, as one more."""
    draws: dict[str, np.ndarray]
    """The objectives' resampled values, on (option, compared condition, resample), if they can be paired."""
    window: str
    """That in which options are compared."""
    standards: dict[str, Standard]
    choices: list[str]
    """The dimensions that make an option."""
    conditions: list[str]

    # The criteria.

    def count(self, dims: list[str]) -> int:
        return prod(self.table.sizes[dim] for dim in dims)

    def grid(self, name: str, window: str | None = None) -> np.ndarray:
        """A variable on (option, condition)."""
        part = self.table.variables[name].isel(window=self.windows.index(window or self.window))
        return part.transpose(*self.dims).values.reshape(self.count(self.choices), -1)

    def figures(self, name: str, window: str | None = None) -> np.ndarray:
        """A criterion and its lower and upper bounds, on (option, condition, 3)."""
        return np.stack([self.grid(name + end, window) for end in ("", "_lower", "_upper")], axis=-1)

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """By criterion, in the order of the page's columns."""
        limits = {name: [s.limit for s in self.standards.values() if s.criterion == name] for name in ORDER}
        names = [name for name in ORDER if name in self.table]
        counting = self.reference | self.mixture
        return {name: measure(name, self.grid(name)[:, counting], limits[name]) for name in names}

    @cached_property
    def windows(self) -> list[str]:
        return self.table["window"].values.tolist()

    def span(self, window: str | None = None) -> tuple[int, int]:
        part = self.table["window"].sel(window=window or self.window)
        return int(part["first_year"]), int(part["last_year"])

    def years(self, window: str | None = None) -> str:
        return cases.years_of(self.table["window"].sel(window=window or self.window))

    # The conditions. Each array is by condition.

    def _flag(self, name: str) -> np.ndarray:
        """A flag of the operating models. It is False outside a set."""
        flags = self.table[name].values if cases.is_set(self.table) else np.array([False])
        return flags.repeat(self.count(self.swept_conditions))

    @cached_property
    def mixture(self) -> np.ndarray:
        return self._flag("is_mixture")

    @cached_property
    def trials(self) -> np.ndarray:
        """The models without weight, whether or not the scenario calls them robustness trials."""
        return (self._flag("weight") == 0) & ~self.mixture & cases.is_set(self.table)

    @cached_property
    def reference(self) -> np.ndarray:
        """The reference models, or the robustness trials if there is nothing else."""
        found = ~(self.mixture | self.trials)
        return found if found.any() else self.trials

    @cached_property
    def compared(self) -> np.ndarray:
        """Where options are compared: in the mixture of a set, and otherwise everywhere."""
        return self.mixture if self.mixture.any() else ~self.mixture

    def decide(self, standard: Standard) -> np.ndarray:
        """Where a standard must hold."""
        return self.compared if standard.over == "weighted" else self.reference

    @cached_property
    def deciding(self) -> np.ndarray:
        """Where risks are ranked: in the reference models, or their mixture if all standards are weighted."""
        weighted = all(one.over == "weighted" for one in self.standards.values())
        return self.compared if weighted else self.reference

    @cached_property
    def hardest(self) -> int:
        """The compared condition with the highest average risk. The lowest SSB breaks a tie."""
        options = self.judged if self.judged.any() else ~self.judged
        risk, ssb = (self.grid(name)[options].mean(axis=0) for name in ("prob3", "mean_ssb"))
        return int(np.lexsort((ssb, -risk, ~self.compared))[0])

    # The verdict. Each array is by option.

    @cached_property
    def not_judged(self) -> np.ndarray:
        """The reason, or empty text. Such an option neither passes nor dominates."""
        failed = json.loads(self.result.attrs.get("failed_procedures", "[]"))
        flagged = (self.table["assessment_failed"].sel(window=ALL) > 0) & self.table["procedure"].isin(failed)
        by_option = flagged.transpose(*self.dims).values.reshape(self.count(self.choices), -1)
        reasons: dict[str, Any] = {
            _NO_WEIGHT: not cases.has_reference(self.result),
            _OWN_FUNCTION: by_option[:, self.reference].any(axis=1),
            _NO_ADVICE: (self.unusable[:, self.reference] > _MOST_UNUSABLE).any(axis=1),
        }
        return np.select(list(reasons.values()), list(reasons), "")

    @cached_property
    def unusable(self) -> np.ndarray:
        """On (option, condition): the share of the advice that was due which could not be used."""
        shares = np.sum([self.grid(name, ALL) for name in UNUSABLE], axis=0)
        if shares.any() and "scenario" in self.result.attrs:
            first, last = self.span(ALL)
            timetable, fixed = Timetable(self.result, range(first, last + 1)), cases.selected(self.table)
            for option, condition in np.argwhere(shares):
                case = fixed | cases.case_at(self.table, self.index(option, condition))
                shares[option, condition] /= timetable.share_due(case)
        return shares.round(12)  # so that a half is not taken for more

    @cached_property
    def judged(self) -> np.ndarray:
        return self.not_judged == ""

    @cached_property
    def compliance(self) -> dict[str, Compliance]:
        """With each standard whose window is in the result."""
        return {name: self.against(one) for name, one in self.standards.items() if one.window in self.windows}

    def against(self, standard: Standard) -> Compliance:
        return compliance(standard, self.figures(standard.criterion, standard.window), self.decide(standard))

    @cached_property
    def passes(self) -> np.ndarray:
        """Whether each option is judged, and meets every standard under every condition."""
        return self.judged & np.all([one.met for one in self.compliance.values()], axis=0)

    @cached_property
    def doubts(self) -> dict[str, np.ndarray]:
        """Each reason why a pass would be only provisional, with the options that it concerns."""
        of_blim = any("blim" in CRITERIA[one.standard.criterion].inputs for one in self.compliance.values())
        by_case = self.table["procedure"].broadcast_like(self.table["mean_catch"].isel(window=0))
        names = by_case.transpose(*self.dims).values.reshape(self.count(self.choices), -1)[:, 0]
        found = reasons(self.result, of_blim and "blim" not in self.table.attrs)
        return {why: np.full(len(names), name is None) | (names == name) for name, why in found}

    @cached_property
    def reservations(self) -> list[str]:
        """Those that concern a pass."""
        return [why for why, options in self.doubts.items() if (options & self.passes).any()]

    @cached_property
    def provisional(self) -> np.ndarray:
        return self.passes & np.any([np.zeros_like(self.passes), *self.doubts.values()], axis=0)

    @cached_property
    def unsure(self) -> np.ndarray:
        """Where an interval straddles a limit. One clear failure settles an option."""
        sure, met = np.array([(one.sure, one.met) for one in self.compliance.values()]).swapaxes(0, 1)
        return self.judged & ~sure.all(axis=0) & ~(sure & ~met).any(axis=0)

    @cached_property
    def order(self) -> list[int]:
        """By rank: options that pass by catch, the rest by their highest risk, and last those not judged."""
        risk = np.where(self.passes, -1, self.grid("prob3")[:, self.deciding].max(axis=1))
        return np.lexsort((-self.grid("mean_catch")[:, self.hardest], risk, ~self.judged)).tolist()

    @cached_property
    def bests(self) -> list[int]:
        """The first-ranked option of each procedure, by rank."""
        found: dict[int, int] = {}
        for option in self.order:
            found.setdefault(self.index(option).get("procedure", 0), option)
        return list(found.values())

    def undefined(self, option: int) -> list[str]:
        """The criteria for whose lack an option fails."""
        found = (one.standard.criterion for one in self.compliance.values() if np.isnan(one.value[option]))
        return list(dict.fromkeys(found)) if self.judged[option] else []

    def failed_models(self, option: int) -> list[str]:
        """The reference models in which it misses a standard that must hold in each."""
        missed = [one.missed[option] & self.decide(one.standard) for one in self.compliance.values()]
        names = map(self.model, np.flatnonzero(np.any(missed, axis=0)).tolist())
        return list(dict.fromkeys(filter(None, names)))

    def failed_trials(self, option: int, *standards: Compliance) -> list[str]:
        """The robustness trials in which it misses one of these standards, or gives no usable advice."""
        faults = [(self.unusable[option] > _MOST_UNUSABLE), *(one.missed[option] for one in standards)]
        missed = self.trials & np.any(faults, axis=0)
        return list(dict.fromkeys(map(self.model, np.flatnonzero(missed).tolist())))

    # Comparisons. They are empty if there are over `MOST_COMPARED` cases.

    @cached_property
    def _within_error(self) -> dict[int, dict[str, np.ndarray]]:
        """By compared condition and objective, on (option, option)."""
        compared = np.flatnonzero(self.compared).tolist()
        if len(compared) * self.count(self.choices) > MOST_COMPARED:
            return {}
        found: dict[int, dict[str, np.ndarray]] = {condition: {} for condition in compared}
        for name in OBJECTIVES:
            values, errors = self.grid(name), self.grid(f"{name}_se")
            for place, at in enumerate(compared):
                draws = self.draws[name][:, place] if self.draws else None
                found[at][name] = within_error(values[:, at], errors[:, at], draws, self.table.attrs["level"])
        return found

    @cached_property
    def dominated_by(self) -> dict[int, list[int]]:
        """For each dominated option, the rivals that dominate it under every condition. Both are by rank.

        A rival is no worse in any objective, and better in one by more than Monte Carlo error. One that fails
        a standard never dominates one that passes.
        """
        if not self._within_error:
            return {}
        # A row is an option, and a column is its rival.
        beaten = self.judged & self.judged[:, None] & (self.passes >= self.passes[:, None])
        gains = np.array([sign * self.grid(name) for name, sign in OBJECTIVES.items()])
        for condition, within in self._within_error.items():
            no_worse = np.all([gain >= gain[:, None] for gain in gains[..., condition]], axis=0)
            beaten &= no_worse & ~np.all(list(within.values()), axis=0)
        return {one: self.by_rank(beaten[one]) for one in self.by_rank(beaten.any(axis=1))}

    @cached_property
    def ties(self) -> dict[str, np.ndarray]:
        """By objective, on (option, option): which differences in the hardest condition are within error."""
        found = {}
        for name, within in self._within_error.get(self.hardest, {}).items():
            known = self.judged & ~np.isnan(self.grid(name)[:, self.hardest])
            found[name] = within & known & known[:, None] & ~np.eye(known.size, dtype=bool)
        return found

    def by_rank(self, chosen: np.ndarray) -> list[int]:
        return np.compress(chosen[self.order], self.order).tolist()

    # Positions and names.

    @property
    def dims(self) -> list[str]:
        return [*self.choices, *self.conditions]

    @property
    def swept_conditions(self) -> list[str]:
        return [dim for dim in self.conditions if dim != MODEL or not cases.is_set(self.table)]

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
        return f"model {show(case[dim])}" if dim == MODEL else cases.describe(case)

    def describe(self, index: dict[str, int], dims: list[str]) -> str:
        return ", ".join(self.phrase(dim, index[dim]) for dim in dims)

    def option(self, option: int) -> str:
        telling = [dim for dim in self.choices if self.table.sizes[dim] > 1] or self.choices
        return self.describe(self.index(option), telling) or cases.describe(cases.selected(self.table))

    def condition(self, condition: int | None = None) -> str:
        return self.describe(self.index(0, condition), self.conditions)

    def place(self, found: Compliance, option: int) -> str:
        """The condition that decides a standard. A mixture is not named, as the standard names it."""
        at = found.worst[option]
        return self.describe(
            self.index(0, at), self.swept_conditions if self.mixture[at] else self.conditions
        )

    def model(self, condition: int) -> str:
        """Its operating model. Empty text for a mixture, and outside a set."""
        if self.mixture[condition] or not cases.is_set(self.table):
            return ""
        return show(self.table[MODEL].values[self.index(0, condition)[MODEL]])


def rank(
    result: xr.Dataset,
    standards: Mapping[str, Standard] | None = None,
    *,
    window: str | None = None,
    risk: float = USUAL_RISK,
    names: Iterable[str] = (),
    each_point: bool = False,
    **options: Any,
) -> Ranking:
    """Judge any result, or a selection from one, by its scenario's standards unless others are given.

    Options are compared in `window`, which by default is "long" if there is one, and otherwise "all".
    `risk` is a limit on Prob3 in that window. If it is not given, it applies only where no standard does.
    `names` are further criteria for the table. With `each_point`, every sweep counts as a choice.
    `options` are those of `mse.criteria`. With `resamples=0` nothing is sure, and nothing is dominated.
    """
    windows = windows_of(result)
    window = main_window(windows) if window is None else window
    if window not in windows:
        raise InputError(f"The result has no window {window!r}. {suggest(str(window), windows)}")
    standards = dict(standards_of(result) if standards is None else standards)
    if risk is not USUAL_RISK or not any(one.window in windows for one in standards.values()):
        standards[RISK] = Standard(criterion="prob3", at_most=float(risk), window=window)
    wanted = [name for name in (*names, "closure_share") if can_give(result, name)]
    wanted += [*OBJECTIVES, "mean_ssb", *FLAGS, *(one.criterion for one in standards.values())]

    dims = cases.case_dims(result)
    conditions = [dim for dim in dims if dim == MODEL or (not each_point and cases.is_condition(result, dim))]
    conditions.sort(key=lambda dim: dim != MODEL)
    choices = [dim for dim in dims if dim not in conditions]
    weighted = cases.is_set(result) and cases.has_reference(result)
    compared = [dim for dim in dims if dim != MODEL or not weighted]
    resampled = list(OBJECTIVES) if prod(result.sizes[dim] for dim in compared) <= MOST_COMPARED else []
    table, draws = criteria_with_draws(result, wanted, weighted, resampled, window, **options)
    if cases.is_set(result):
        table = _with_mixture(criteria(result, names=wanted, **options), table) if weighted else table
        table = table.assign_coords(is_mixture=(MODEL, np.arange(table.sizes[MODEL]) == result.sizes[MODEL]))
    by_option = {name: _by_option(one, choices, conditions) for name, one in draws.items()}
    return Ranking(result, table.compute(), by_option, window, standards, choices, conditions)


def _with_mixture(by_model: xr.Dataset, mixture: xr.Dataset) -> xr.Dataset:
    mixture = mixture.expand_dims({MODEL: [WEIGHTED]})
    mixture = mixture.assign_coords(weight=(MODEL, [0.0]), robustness=(MODEL, [False]))
    return xr.concat(
        [by_model, mixture], MODEL, data_vars="all", coords="minimal", compat="override", join="exact"
    )


def _by_option(draws: xr.Variable, choices: list[str], conditions: list[str]) -> np.ndarray:
    shape = [prod(draws.sizes.get(dim, 1) for dim in dims) for dims in (choices, conditions, ["resample"])]
    return draws.transpose(*choices, *conditions, "resample", missing_dims="ignore").values.reshape(shape)
