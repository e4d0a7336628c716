"""What a tuning is asked to do, checked against its scenario before anything runs."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from mse.errors import InputError, suggest
from mse.findings import SMALL_RUN
from mse.performance.criteria.windows import main_window, windows_of_run
from mse.scenario.keys import resolve
from mse.scenario.schema import (
    RunSettings,
    Scenario,
    derived,
    models_to_run,
    procedures_to_run,
    sweeps_of,
    tables_of,
)
from mse.scenario.standards import Standard
from mse.search.boundary import Axis, Tried
from mse.settings import KeyPath, Settings

POINTS, ROUNDS = 9, 3
# Every combination of the bounds of this many settings is checked before the search.
_MOST_CORNERED = 4


class Goal(Settings):
    bounds: dict[str, list[float]]
    """The settings, each with its lowest and highest value in that setting's unit."""
    criterion: str
    """The criterion that has a target."""
    target: float
    """The highest value allowed for the criterion, in the criterion's unit."""
    window: str
    """The window of years in which the criteria are computed."""
    at_least: bool
    """Whether the target is the lowest value allowed, instead of the highest."""
    weighted: bool
    """Whether the target holds for the weighted set of models, instead of in each reference model."""
    standards: dict[str, Standard] = Field(default_factory=dict)
    """The scenario's standards, if they are the targets. The settings above are then those of the first."""
    maximise: str
    """The criterion that chooses among solutions."""
    exact: bool
    """Whether the solution must lie where the target is crossed, even if another point is better."""
    method: Literal["grid", "optimiser"] | None
    """How the points are chosen."""
    points: Annotated[int, Field(ge=3, le=1000)]
    """The number of evenly spaced values in the first scan."""
    rounds: Annotated[int, Field(ge=0, le=10)]
    """The number of finer scans after the first."""

    @field_validator("bounds")
    @classmethod
    def _ranges(cls, bounds: dict[str, list[float]]) -> dict[str, list[float]]:
        if not bounds:
            raise ValueError("no setting is named. Name at least one")
        for key, span in bounds.items():
            if len(span) != 2 or span[0] >= span[1]:
                raise ValueError(f"{key} has {span}. Give its lowest value, then a higher one")
        return bounds

    @property
    def targets(self) -> dict[str, Standard]:
        limit = {"at_least" if self.at_least else "at_most": self.target}
        own = {
            "criterion": self.criterion,
            "window": self.window,
            "over": "weighted" if self.weighted else "each",
        }
        return self.standards or {"target": Standard.model_validate(own | limit)}

    def describe(self, point: Tried | None) -> str:
        assert point is not None
        where = ", ".join(
            f"{key} = {value:.12g}" for key, value in zip(self.bounds, point.values, strict=True)
        )
        criteria = (target.criterion for target in self.targets.values())
        levels = list(zip(criteria, point.levels, strict=True))
        found = [f"{name} {level:.4g}" for name, level in levels if name != self.maximise]
        # A target on the objective may be judged in other years, or in the worst model.
        for name, level in levels:
            if name == self.maximise and not np.array_equal(level, point.objective, equal_nan=True):
                found.append(f"{name} {level:,.6g} as its target judges it")
        return f"{where} ({', '.join([*found, f'{self.maximise} {point.objective:,.6g}'])})"

    def attributes(self) -> dict[str, Any]:
        """As a netCDF file can hold them."""
        flags = {name: int(getattr(self, name)) for name in ("at_least", "weighted", "exact")}
        return self.model_dump(exclude={"bounds", "standards"}) | flags

    def __str__(self) -> str:
        return " and ".join(map(_in_words, self.targets.values()))


def _in_words(target: Standard) -> str:
    over, side = "weighted " if target.over == "weighted" else "", "least" if target.sign > 0 else "most"
    return f"{over}{target.criterion} at {side} {target.limit:g} in window '{target.window}'"


def with_standards(goal: Goal, scenario: Scenario) -> Goal:
    """The plan reports a standard whose window is not in the run."""
    standards = {
        name: one for name, one in scenario.standards.items() if one.window in windows_of_run(scenario.run)
    }
    if not standards:
        return goal
    if goal.weighted:
        raise InputError(
            "The scenario's standards are the targets, and each says whether it is weighted. "
            'Give a standard over = "weighted", or give a criterion and a target.'
        )
    first = next(iter(standards.values()))
    own = {"criterion": first.criterion, "target": first.limit, "at_least": first.sign > 0}
    return goal.model_copy(update=own | {"weighted": first.over == "weighted", "standards": standards})


def method_for(goal: Goal, scenario: Scenario) -> str:
    """The grid, unless it would be slow. Settings of the grid ask for it too."""
    (procedure,) = scenario.procedures.values()
    sizes_grid, many = (goal.points, goal.rounds) != (POINTS, ROUNDS), len(goal.bounds) > 2
    slow = many or (procedure.method.cost > 1 and not sizes_grid)
    method = goal.method or ("optimiser" if slow else "grid")
    if goal.exact and len(goal.bounds) > 1:
        raise InputError("exact takes one setting, since many pairs just meet a target. Set the others.")
    if method == "grid" and many:
        raise InputError(
            f"The grid takes one or two settings, and {len(goal.bounds)} are named. Use the optimiser."
        )
    if method == "optimiser" and sizes_grid:
        raise InputError(
            "points and rounds are settings of the grid, and the optimiser has none. Remove them."
        )
    return method


def one_procedure(scenario: Scenario, goal: Goal, name: str | None) -> Scenario:
    """The scenario with only the procedure to be tuned, and without sweeps of the tuned settings."""
    tables, models = tables_of(scenario), models_to_run(scenario).values()
    if models and not any(model.is_reference for model in models):
        raise InputError(
            "A tuning needs the reference set, and none of these models has a weight. Include one."
        )
    known = list(scenario.procedures if name else procedures_to_run(scenario))
    if name is not None and name not in known:
        raise InputError(f"The scenario has no procedure '{name}'. {suggest(str(name), known)}")
    suited = known
    tuned: list[KeyPath] = []
    for key in goal.bounds:
        paths = resolve(key, Scenario, tables)
        if paths[0][0] == "run":
            raise InputError(
                f"'{key}' is a setting of the run, and cannot be tuned. Name one of a procedure."
            )
        if set(paths) & set(tuned):
            raise InputError(f"{' and '.join(goal.bounds)} are the same setting. Keep one of them.")
        if paths[0][0] == "procedures":
            suited = [one for one in suited if any(path[1] == one for path in paths)]
        tuned += paths
    if not suited or (name is not None and name not in suited):
        which = "No procedure has" if name is None else f"The procedure '{name}' does not have"
        raise InputError(f"{which} {' and '.join(goal.bounds)}. Choose another procedure, or other keys.")
    if name is None and len(suited) > 1:
        raise InputError(
            f"Several procedures could be tuned: {', '.join(suited)}. Name one with --procedure."
        )
    name = name or suited[0]

    for sweep in sweeps_of(scenario):
        if any(path not in tuned and (path[0] != "procedures" or path[1] == name) for path in sweep.paths):
            raise InputError(
                f"The scenario sweeps {sweep.key}, and a tuning needs one value of it. "
                f"Choose one, as with --set {sweep.key}={sweep.coordinate[0]}."
            )
    return derived(scenario, tables | {"procedures": {name: tables["procedures"][name]}, "sweep": {}})


def window_of(run: RunSettings, asked: str | None) -> str:
    """The window that was asked for, or else the scenario's own choice."""
    windows = windows_of_run(run)
    window = run.tuning_window if asked is None else asked
    if window in windows:
        return window
    if window is not None and window not in run.windows:
        raise InputError(f"The scenario has no window '{window}'. {suggest(str(window), windows)}")
    if window is not None:
        SMALL_RUN.warn(
            f"The window '{window}' starts after this run ends, so the tuning uses '{main_window(windows)}'."
        )
    return main_window(windows)


def at_bounds(scenario: Scenario, procedure: str, goal: Goal, axes: list[Axis]) -> Scenario:
    """The whole scenario with the tuned settings swept over their bounds, to find ignored settings."""
    tables = tables_of(scenario)
    sweeps = {
        sweep.key: sweep.values
        for sweep in sweeps_of(scenario)
        if all(path[0] == "procedures" and path[1] != procedure for path in sweep.paths)
    }
    for place, (key, axis) in enumerate(zip(goal.bounds, axes, strict=True)):
        for path in resolve(key, Scenario, tables):
            if path[0] != "procedures" or path[1] == procedure:
                sweeps[".".join(path)] = [axis.low, axis.high] if place < _MOST_CORNERED else [axis.at(0.5)]
    return derived(scenario, tables | {"sweep": sweeps})


def axes_of(scenario: Scenario, goal: Goal) -> list[Axis]:
    """A setting that takes only whole numbers is searched over them."""
    axes = []
    for key, (low, high) in goal.bounds.items():
        ends = [int(end) if end == int(end) else end for end in map(float, (low, high))]
        scenario.with_settings({f"sweep.{key}": ends})
        try:
            scenario.with_settings({key: float(low)})
        except InputError:
            axes.append(Axis(ends[0], ends[1], whole=True))
        else:
            axes.append(Axis(float(low), float(high), whole=False))
    return axes
