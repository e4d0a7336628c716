"""What a scenario asks to be simulated, checked before any of it starts."""

import copy
import hashlib
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.sam.settings import SamSettings
from mse.bundle import locate
from mse.checks.suitability import check_trial
from mse.errors import InputError, warn
from mse.execution.model_names import ModelWarnings, naming_errors
from mse.execution.own_code import OwnCode
from mse.io.terminal import show
from mse.management.estimators.base import Past
from mse.operating.model import OperatingModel
from mse.operating.observation.catch_sampling import CatchSampling
from mse.operating.sources.assessed import operating_model
from mse.operating.sources.draws import read_draws
from mse.operating.sources.life_history import SURVEY_AT_AGE, life_model
from mse.operating.sources.soundness import check_sweep
from mse.performance.cases import describe
from mse.performance.verdict.standards import check_standards
from mse.scenario.file_settings import named_files
from mse.scenario.ignored import IgnoredSettings
from mse.scenario.model_set import MODELS, replaces
from mse.scenario.schema import (
    Scenario,
    StockSettings,
    dimensions_of,
    models_to_run,
    points_of,
    procedures_to_run,
    tables_of,
)
from mse.simulation.index_totals import IndexTotal, totals_of
from mse.simulation.loop import Trial
from mse.stock.dataset import check_stock, stock_hash
from mse.stock.formats.found import read_elsewhere
from mse.stock.formats.sam_setup import CONFIG_SOURCE, SAM_SETUP
from mse.stock.read import read_stock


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
        models = {id(trial.model): trial.model for trial in self.trials if trial.procedure.uses_fleets}
        totals = dict.fromkeys(total for model in models.values() for total in totals_of(model))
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
    inputs: "Inputs | None" = None,
) -> Plan:
    """`stock` and `draws` replace the files that the scenario names. Without `load_code` it cannot be run.

    `inputs` hold what earlier plans have read and fitted, with the same `stock` and `draws`.
    """
    check_standards(scenario)
    _check_given(scenario, stock, draws)
    scenarios = list(points_of(scenario))
    code = OwnCode(
        (one for point in scenarios for one in procedures_to_run(point).values()), scenario._origin, load_code
    )
    inputs = inputs or Inputs(stock, draws)
    plan = Plan(scenario, input_hashes=inputs.hashes, code_hashes=code.hashes)
    names: list[str | None] = [*models_to_run(scenario)] or [None]
    named = [(names[at * len(names) // len(scenarios)], point) for at, point in enumerate(scenarios)]
    with read_elsewhere({file for point in scenarios for file in named_files(dict(point))}):
        for name, point in named:  # a missing file is found before any model is fitted
            with naming_errors(name):
                inputs.stock(point)
    trials, ignored = _Trials(plan, code, inputs, len(named)), IgnoredSettings(scenario)
    with ModelWarnings(len(names)) as said:
        for name, point in named:
            with naming_errors(name), said.of(name):
                plan.models.append(inputs.model(point))
            _check_years(plan)
        order = list(enumerate(named))
        if scenario.run.output == "criteria":  # a point's blocks are held until all its models are done
            order.sort(key=lambda item: item[0] % (len(named) // len(names)))
        for position, (name, point) in order:
            with naming_errors(name), said.of(name):
                trials.add(position, point)
            ignored.note(point, plan.models[position], name)
    _check_inputs(plan)
    ignored.report()
    check_sweep(plan.models)
    return plan


def _check_given(scenario: Scenario, stock: xr.Dataset | None, draws: xr.Dataset | None) -> None:
    """A Dataset takes the place of the files of every model, so no model may name its own."""
    given = {("stock", key): stock for key in ("path", "fleets", "name")} | {
        ("operating_model", "draws"): draws
    }
    for name in models_to_run(scenario):
        for path, dataset in given.items():
            if dataset is not None and replaces(tables_of(scenario.operating_models[name]), path):
                raise InputError(
                    f"{MODELS}.{name} has its own {'.'.join(path)}, which the Dataset would replace. "
                    "Name files in the scenario, and give no Dataset."
                )


def _check_years(plan: Plan) -> None:
    """Of the model that was added last."""
    first, latest = (int(plan.models[at].years[-1]) + 1 for at in (0, -1))
    if first != latest:
        one, other = (point_words(plan.scenario, at) for at in (0, len(plan.models) - 1))
        raise InputError(
            f"The stocks cover different years: the projection starts in {first} at {one}, but in {latest} "
            f"at {other}. End them in the same year with stock.last_year, or run one scenario for each."
        )


class _Trials:
    """Adds the trials of each point to a plan that has its models."""

    def __init__(self, plan: Plan, code: OwnCode, inputs: "Inputs", points: int) -> None:
        self._plan, self._code, self._inputs, self._points = plan, code, inputs, points
        self._numbers: dict[tuple[str, ...], int] = {}

    def add(self, position: int, point: Scenario) -> None:
        plan, model, run = self._plan, self._plan.models[position], point.run
        sampling = self._inputs.samplings.model(point.observation, model.structure, run.seed)
        shared = (_model_key(point), point.model_dump_json(include={"observation", "run"}))
        for number, (name, procedure) in enumerate(procedures_to_run(point).items()):
            if (key := (*shared, repr(procedure))) not in self._numbers:
                self._numbers[key] = len(plan.trials)
                try:
                    loaded = self._code.loaded(procedure)
                    trial = Trial(name, model, point.observation, loaded, run.years, run.seed, sampling)
                    check_trial(trial)
                    trial = replace(trial, first_fit=self._inputs.first_fit(trial, point))
                except InputError as error:
                    raise InputError(f"procedures.{name}: {error}") from error.__cause__
                plan.trials.append(replace(trial, carry_on=len(point.procedures) > 1))
                plan.cells.append([])
            plan.cells[self._numbers[key]].append(number * self._points + position)


def _model_key(point: Scenario) -> str:
    return point.model_dump_json(include={"stock", "operating_model"})


def _check_inputs(plan: Plan) -> None:
    """On a rerun or a replay, compare the data with the hashes of the result that the scenario came from."""
    origin = plan.scenario._origin
    for label, digest in plan.input_hashes.items():
        files = set(label.split(" + "))
        if digest in origin.hashes.values() or files & origin.given:
            continue
        if origin.exact:
            raise InputError(f"{label} has changed since the run. Restore it, or run the scenario again.")
        if files & origin.moved:
            raise InputError(
                f"{label} was found near the result, but is not the input that it was made from. "
                "To use it all the same, give its path with --set."
            )
        if label in origin.hashes and label not in ("Dataset", "draws"):
            warn(f"{label} has changed since the result was made. This run uses it as it is now.")


class Inputs:
    """Reads each file that a scenario names once, and notes its hash."""

    def __init__(self, stock: xr.Dataset | None, draws: xr.Dataset | None) -> None:
        self._given_stock, self._given_draws, self.hashes = stock, draws, dict[str, str]()
        self.samplings = CatchSampling(self.hashes)
        self._stock, self._draws = cache(self._read_stock), cache(self._read_draws)
        self._first_fits: dict[tuple[str, ...], Any] = {}
        self._models: dict[str, OperatingModel] = {}

    def copy(self) -> "Inputs":
        """It starts with these models and fits, and keeps any new ones to itself."""
        other = copy.copy(self)
        other._models, other._first_fits = dict(self._models), dict(self._first_fits)
        return other

    def stock(self, point: Scenario) -> xr.Dataset:
        """For a life history, only the labels that SAM needs."""
        if point.stock.life_history:
            if self._given_stock is not None or self._given_draws is not None:
                raise InputError("The scenario builds its stock from a life history. Give no stock or draws.")
            return xr.Dataset(coords={"fleet": [SURVEY_AT_AGE]}, attrs={"name": "the stock"})
        if point.stock.path is None and self._given_stock is None:
            raise _no_stock(point.stock)
        return self._stock(point.stock.path, point.stock.fleets, point.stock.name)

    def model(self, point: Scenario) -> OperatingModel:
        if (key := _model_key(point)) not in self._models:
            self._models[key] = self._conditioned(point)
        return self._models[key]

    def _conditioned(self, point: Scenario) -> OperatingModel:
        self._note_file(point.operating_model.predation)
        if life := point.stock.life_history:
            return life_model(life, point.stock, point.operating_model)
        stock = self.stock(point)
        if point.operating_model.source == "sam":
            self._note_sam_files(stock, point.operating_model.sam)
        return operating_model(
            stock, point.stock, point.operating_model, self._draws(point.operating_model.draws)
        )

    def first_fit(self, trial: Trial, point: Scenario) -> Any:
        """Procedures with the same set-up share it. The seed reaches it only through catch sampling."""
        estimator = trial.procedure.method.estimator
        if estimator is None or (setup := estimator().setup(trial.procedure)) is None:
            return None
        seed = str(trial.seed) if trial.sampling else ""
        key = (_model_key(point), trial.observation.model_dump_json(), setup.model_dump_json(), seed)
        if key not in self._first_fits:
            past = Past(trial.model, trial.observation, trial.sampling, self.stock(point), point.stock)
            self._first_fits[key] = estimator().first_fit(trial.name, trial.procedure, past)
            self._note_sam_files(past.stock, setup)
        return self._first_fits[key]

    def _note_file(self, name: object) -> None:
        """A setting may also hold a word or the values themselves. Its reader reports a missing file."""
        if isinstance(name, str) and locate(name).is_file():
            self.hashes[name] = _hash(locate(name).read_bytes().replace(b"\r\n", b"\n"))

    def _note_sam_files(self, stock: xr.Dataset, settings: SamSettings) -> None:
        self._note_file(settings.config)
        self._note_file(settings.weights)
        own = [stock.attrs[key] for key in SAM_SETUP if key in stock.attrs and key != CONFIG_SOURCE]
        if own:
            label, digest = f"SAM's set-up of {stock.attrs['name']}", _hash(repr(own).encode())
            if self.hashes.setdefault(label, digest) != digest:  # two stocks of one name
                self.hashes[f"{label} ({digest[:8]})"] = digest

    def _read_stock(self, path: str | None, fleets: str | None, name: str | None) -> xr.Dataset:
        if self._given_stock is not None:
            label, stock = "Dataset", check_stock(self._given_stock)
        else:
            assert path is not None
            label, stock = " + ".join(filter(None, (path, fleets, name))), read_stock(path, fleets, name)
        self.hashes[label] = stock_hash(stock)
        return stock

    def _read_draws(self, path: str | None) -> xr.Dataset | None:
        if (source := path if self._given_draws is None else self._given_draws) is None:
            return None
        draws = read_draws(source)
        self.hashes[str(source) if isinstance(source, str | Path) else "draws"] = _hash(
            draws.to_dataarray().values.tobytes()
        )
        return draws


def _no_stock(settings: StockSettings) -> InputError:
    if settings.available_from is None:
        return InputError(
            'The scenario names no stock. Add a [stock] table with path = "FOLDER", '
            "or a [stock.life_history] table."
        )
    return InputError(
        "The scenario comes without its stock's data. Give their folder with --set stock.path=FOLDER. "
        f"They are available from {show(settings.available_from)}"
    )


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
