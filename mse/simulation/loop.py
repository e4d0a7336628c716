"""The year loop: advance the true stock, estimate, decide, set the TAC, implement it, and observe."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.management.estimators.base import Estimator, Start
from mse.management.manager import Manager
from mse.management.procedure import Procedure
from mse.operating.model import OperatingModel
from mse.operating.observation.catch_errors import CatchObservation
from mse.operating.observation.lengths import LengthObserver
from mse.operating.observation.observer import Observer
from mse.operating.observation.settings import ObservationSettings
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from mse.status import Status


@dataclass(frozen=True)
class Trial:
    """One procedure at one sweep point."""

    name: str
    model: OperatingModel
    observation: ObservationSettings
    procedure: Procedure
    years: int
    seed: int
    sampling: CatchObservation | None = None
    carry_on: bool = False
    """Whether a user's function that fails is flagged, in place of stopping the run."""
    first_fit: Any = None
    """The fit of the history, for an estimator that starts each fit from the last."""


@dataclass(frozen=True)
class Simulation:
    """What was true, what was seen and what was decided."""

    truth: TrueStock
    observer: Observer
    manager: Manager

    def variables(self, years: slice | None = None) -> dict[str, np.ndarray]:
        """The result's variables, over the projected years unless told otherwise. Each ends in replicates."""
        truth = self.truth
        years = years or slice(truth.history, None)
        points = truth.reference_points() | truth.own_past()
        at_age = {
            "stock_numbers": truth.numbers,
            "fishing_mortality": truth.f,
            "catch_numbers": truth.catch_numbers,
        }
        return (
            truth.totals(years)
            | {name: values[years] for name, values in (self.manager.log | at_age).items()}
            | {"catch_estimate": self.observer.data[years].catch}
            | {name: np.broadcast_to(values, truth.streams.replicates) for name, values in points.items()}
        )


def estimator_for(trial: Trial, truth: TrueStock, observer: Observer) -> Estimator | None:
    """None for a procedure that has only an index."""
    method = trial.procedure.method
    seen = truth if method.sees_truth else None
    start = Start(observer.data, observer.recruits, trial.model, truth.streams, trial.first_fit, seen)
    return method.estimator()(trial.procedure, start) if method.estimator else None


def simulate(trial: Trial, streams: Streams, in_detail: bool = False) -> Simulation:
    """The block that `streams` draws for. `in_detail` keeps every assessment, and data that nothing uses."""
    procedure, model = trial.procedure, trial.model
    truth = TrueStock(model, trial.years, streams)
    with_lengths = model.growth and (procedure.uses_lengths or in_detail)
    lengths = LengthObserver(truth, trial.observation, procedure.lag) if with_lengths else None
    with_fleets = procedure.uses_fleets or in_detail
    observer = Observer(truth, trial.observation, with_fleets, trial.sampling, lengths, procedure.uses_status)
    estimator = estimator_for(trial, truth, observer)
    manager = Manager(
        procedure, estimator, observer.data, truth.history, model.blim, model.best.indices.main_index
    )
    manager.estimates = [] if in_detail else None

    # A failed assessment yields NaN for its own replicate, which the manager flags and replaces.
    with np.errstate(all="ignore"):
        try:
            for t in range(truth.history, len(truth.years)):
                truth.start_year(t)
                catch = truth.fishery.attempted_catch(manager.quota(t), int(truth.years[t]))
                capped = truth.take_catch(t, catch, procedure.tac_covers == "landings")
                manager.log["status"][t, capped] |= Status.TAC_NOT_TAKEN.value
                observer.observe(t)
            manager.close()
        except InputError as error:
            raise InputError(f"procedures.{trial.name}, in {truth.years[t]}: {error}") from error.__cause__

    return Simulation(truth, observer, manager)
