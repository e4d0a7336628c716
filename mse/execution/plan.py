"""What a scenario asks to be simulated, checked before any of it starts."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mse.checks.suitability import check_trial
from mse.errors import InputError, errors_led_by
from mse.execution.inputs import PlanInputs, model_key
from mse.execution.model_names import ByModel, naming_errors
from mse.execution.own_code import OwnCode
from mse.operating.model import OperatingModel
from mse.operating.sources.catalogue import check_sweep
from mse.performance.cases import describe
from mse.performance.verdict.standards import check_standards
from mse.scenario.file_settings import named_files
from mse.scenario.guesses import guesses_of
from mse.scenario.ignored import IgnoredSettings
from mse.scenario.schema import (
    Scenario,
    dimensions_of,
    models_to_run,
    points_of,
    procedures_to_run,
)
from mse.simulation.index_totals import IndexTotal, totals_of
from mse.simulation.loop import Trial
from mse.stock.formats.found import read_elsewhere


@dataclass
class Plan:
    """A cell is one procedure in one operating model at one sweep point, numbered as the result stores them.

    Cells with identical settings share a trial, which is simulated once.
    """

    scenario: Scenario
    trials: list[Trial] = field(default_factory=list)
    cells: list[list[int]] = field(default_factory=list)
    """The cells that each trial fills."""
    models: list[OperatingModel] = field(default_factory=list)
    """The operating model of each sweep point."""
    guesses: list[dict[str, Any]] = field(default_factory=list)
    """What is still a guess at each sweep point."""
    input_hashes: dict[str, str] = field(default_factory=dict)
    code_hashes: dict[str, str] = field(default_factory=dict)

    @cached_property
    def ages(self) -> np.ndarray:
        """From the youngest age of any model to the oldest."""
        ages = np.concatenate([model.structure.ages for model in self.models])
        return np.arange(ages.min(), ages.max() + 1, dtype=ages.dtype)

    @cached_property
    def indices(self) -> list[IndexTotal]:
        """Those that the result keeps: of any model in which a procedure reads indices."""
        models = dict.fromkeys(trial.model for trial in self.trials if trial.procedure.uses_fleets)
        totals = dict.fromkeys(total for model in models for total in totals_of(model))
        return [] if self.scenario.run.output == "criteria" else list(totals)

    @property
    def history_years(self) -> np.ndarray:
        """The longest history. All end in the same year."""
        return max((model.years for model in self.models), key=len)

    @property
    def years(self) -> np.ndarray:
        return self.models[0].years[-1] + 1 + np.arange(self.scenario.run.years)


def cell_shape(scenario: Scenario) -> tuple[int, ...]:
    return (len(procedures_to_run(scenario)), *(len(sweep.values) for sweep in dimensions_of(scenario)))


def point_words(scenario: Scenario, point: int) -> str:
    """A sweep point, by its number, in words such as "lam = 0.6"."""
    place = np.unravel_index(point, cell_shape(scenario))[1:]
    return describe(
        {s.dimension: s.coordinate[i] for s, i in zip(dimensions_of(scenario), place, strict=True)}
    )


def make_plan(
    scenario: Scenario,
    stock: xr.Dataset | None = None,
    draws: xr.Dataset | None = None,
    *,
    load_code: bool = True,
    inputs: PlanInputs | None = None,
) -> Plan:
    """`stock` and `draws` replace the files that the scenario names. Without `load_code` it cannot be run.

    `inputs` hold what earlier plans have read and fitted. They come with their own stock and draws.
    """
    check_standards(scenario)
    inputs = inputs or PlanInputs(stock, draws)
    inputs.check_given(scenario)
    scenarios = list(points_of(scenario))
    code = OwnCode(
        (one for point in scenarios for one in procedures_to_run(point).values()), scenario._origin, load_code
    )
    plan = Plan(scenario, input_hashes=inputs.hashes, code_hashes=code.hashes)
    names: list[str | None] = [*models_to_run(scenario)] or [None]
    named = [(names[at * len(names) // len(scenarios)], point) for at, point in enumerate(scenarios)]
    ignored = IgnoredSettings(scenario)
    numbers: dict[tuple[str, ...], int] = {}
    with ByModel(len(names)) as by_model:
        with read_elsewhere({file for point in scenarios for file in named_files(dict(point))}):
            for name, point in named:  # a missing file is found before any model is fitted
                with naming_errors(name):  # models may share the file, so its findings name none
                    inputs.stock(point)
        for name, point in named:
            with by_model.of(name):
                plan.models.append(inputs.model(point))
            plan.guesses.append(guesses_of(point, plan.models[-1]))
            _check_years(plan)
        order = list(enumerate(named))
        if scenario.run.output == "criteria":  # a point's blocks are held until all its models are done
            order.sort(key=lambda item: item[0] % (len(named) // len(names)))
        for position, (name, point) in order:
            with by_model.of(name):
                _add_trials(plan, position, point, code, inputs, numbers)
            ignored.note(point, plan.models[position], name)
    inputs.check_unchanged(scenario._origin)
    ignored.report()
    check_sweep(plan.models)
    return plan


def _check_years(plan: Plan) -> None:
    """Of the model that was added last."""
    first, latest = (int(plan.models[at].years[-1]) + 1 for at in (0, -1))
    if first != latest:
        one, other = (point_words(plan.scenario, at) for at in (0, len(plan.models) - 1))
        raise InputError(
            f"The stocks cover different years: the projection starts in {first} at {one}, but in {latest} "
            f"at {other}. End them in the same year with stock.last_year, or run one scenario for each."
        )


def _add_trials(
    plan: Plan, position: int, point: Scenario, code: OwnCode, inputs: PlanInputs, numbers: dict[Any, int]
) -> None:
    """To a plan that has all its models. `numbers` are those of its trials, by their settings."""
    model, run = plan.models[position], point.run
    sampling = inputs.samplings.model(point.observation, model.structure, run.seed)
    shared = (model_key(point), point.model_dump_json(include={"observation", "run"}))
    for number, (name, procedure) in enumerate(procedures_to_run(point).items()):
        if (key := (*shared, repr(procedure))) not in numbers:
            numbers[key] = len(plan.trials)
            with errors_led_by(f"procedures.{name}: "):
                loaded = code.loaded(procedure)
                trial = Trial(name, model, point.observation, loaded, run.years, run.seed, sampling)
                check_trial(trial)
                first_fit = inputs.first_fit(trial, point)
            plan.trials.append(replace(trial, first_fit=first_fit, carry_on=len(point.procedures) > 1))
            plan.cells.append([])
        plan.cells[numbers[key]].append(number * len(plan.models) + position)
