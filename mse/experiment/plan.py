"""What a scenario asks to be simulated, checked before any of it starts."""

import math
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from mse.assessment.ages import AgeStructure
from mse.assessment.preparation import prepare
from mse.bundle import locate
from mse.errors import InputError
from mse.experiment.scenario import Scenario, StockSettings, points_of, sweeps_of
from mse.simulation.conditioning import condition
from mse.simulation.loop import Trial, check
from mse.simulation.operating_model import OperatingModel
from mse.stock.dataset import check_stock, stock_hash
from mse.stock.read import read_stock


@dataclass
class Plan:
    """A cell is one procedure at one sweep point, numbered as the result stores them.

    Cells that a sweep leaves alike share a trial, which is simulated once.
    """

    scenario: Scenario
    trials: list[Trial] = field(default_factory=list)
    cells: list[list[int]] = field(default_factory=list)
    """The cells that each trial fills."""
    models: list[OperatingModel] = field(default_factory=list)
    """The operating model of each sweep point."""
    input_hashes: dict[str, str] = field(default_factory=dict)

    @property
    def years(self) -> np.ndarray:
        return self.models[0].years[-1] + 1 + np.arange(self.scenario.run.years)


def cell_shape(scenario: Scenario) -> tuple[int, ...]:
    return (len(scenario.procedures), *(len(sweep.values) for sweep in sweeps_of(scenario)))


def make_plan(scenario: Scenario, stock: xr.Dataset | None = None) -> Plan:
    """`stock` stands in for the files that the scenario names."""
    plan = Plan(scenario)
    points = math.prod(cell_shape(scenario)[1:])
    stocks: dict[tuple[str | None, ...], xr.Dataset] = {}
    models: dict[str, OperatingModel] = {}
    trials: dict[tuple[str, ...], int] = {}
    for position, point in enumerate(points_of(scenario)):
        source = (point.stock.path, point.stock.fleets)
        if source not in stocks:
            stocks[source] = _read(point.stock) if stock is None else check_stock(stock)
            label = " + ".join(filter(None, source)) if stock is None else "Dataset"
            plan.input_hashes[label] = stock_hash(stocks[source])
        model_key = point.model_dump_json(include={"stock", "operating_model"})
        if model_key not in models:
            prepared = prepare(stocks[source], point.stock)
            structure = AgeStructure.of(prepared["age"].values, point.stock.plus_group, point.stock.fbar_ages)
            models[model_key] = condition(prepared, structure, point.operating_model)
        plan.models.append(models[model_key])
        if not np.array_equal(plan.models[-1].years, plan.models[0].years):
            raise InputError("The sweep's stocks cover different years. Run one scenario for each.")

        for number, (name, procedure) in enumerate(point.procedures.items()):
            key = (model_key, point.model_dump_json(include={"observation", "run"}), repr(procedure))
            if key not in trials:
                trials[key] = len(plan.trials)
                trial = Trial(
                    models[model_key], point.observation, procedure, point.run.years, point.run.seed
                )
                try:
                    check(trial)
                except InputError as error:
                    raise InputError(f"procedures.{name}: {error}") from None
                plan.trials.append(trial)
                plan.cells.append([])
            plan.cells[trials[key]].append(number * points + position)
    return plan


def _read(settings: StockSettings) -> xr.Dataset:
    if settings.path is None:
        raise InputError('The scenario names no stock. Add a [stock] table with path = "FOLDER".')
    return read_stock(locate(settings.path), settings.fleets)
