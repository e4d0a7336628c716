"""The year loop: advance the true stock, estimate, decide, set the TAC, implement it, and observe."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.assessment.vpa.methods import TUNING_METHODS
from mse.errors import InputError, warn
from mse.management.estimators.base import estimator_for
from mse.management.manager import Manager
from mse.management.procedure import Procedure
from mse.management.rules.terms import IndexRule
from mse.operating.fishery.implementation import attempted_catch
from mse.operating.model import OperatingModel
from mse.operating.observation.catch_errors import CatchObservation
from mse.operating.observation.lengths import LengthObserver, check_lengths
from mse.operating.observation.observer import Observer, check_observation
from mse.operating.settings import ObservationSettings
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from mse.simulation.index_check import check_index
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


def check(trial: Trial) -> None:
    """Raise InputError if the procedure does not suit the stock."""
    model, procedure, fleets = trial.model, trial.procedure, trial.model.best.fleets
    check_observation(model, trial.observation)
    if model.is_simulated and procedure.estimator in ("sam", *TUNING_METHODS) and not fleets.surveyed.any():
        raise InputError(
            f'estimator = "{procedure.estimator}" needs an index at age. Set index_at_age = true in '
            '[stock.life_history], or choose an estimator such as "shortcut".'
        )
    if isinstance(procedure.estimator, str) and procedure.estimator in TUNING_METHODS:
        TUNING_METHODS[procedure.estimator](procedure.assessment, model.structure, fleets.surveyed, 0)
    if procedure.estimator == "spict":
        from mse.management.estimators.spict import check_spict

        check_spict(trial.name, procedure, model)
    if len(model.years) - procedure.lag < 2:
        raise InputError(
            f"lag = {procedure.lag} leaves fewer than 3 of the history's years to assess. Lower it."
        )
    if isinstance(procedure.interval, list):
        _check_advice_years(trial, procedure.interval)
    if isinstance(procedure, IndexRule):
        check_index(trial.name, procedure, model, trial.observation)
    if getattr(procedure, "needs_lengths", False) or model.growth:
        check_lengths(model, trial.observation.lengths)


def _check_advice_years(trial: Trial, years: list[int]) -> None:
    last_historic = trial.model.years[-1]
    if years[0] < (first := last_historic + 1 + len(trial.procedure.first_tacs)):
        raise InputError(
            f"interval lists {years[0]}, but the first year that needs advice is {first}. "
            "List calendar years from then on."
        )
    if years[0] > (last := last_historic + trial.years):
        warn(
            f"procedures.{trial.name}: interval lists no year up to {last}, when the run ends, "
            "so the rule is never used. List an earlier year, or raise years."
        )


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


def simulate(trial: Trial, streams: Streams, in_detail: bool = False) -> Simulation:
    """The block that `streams` draws for. `in_detail` keeps every assessment, and data that nothing uses."""
    procedure, model = trial.procedure, trial.model
    truth = TrueStock(model, trial.years, streams)
    with_lengths = model.growth and (procedure.uses_lengths or in_detail)
    lengths = LengthObserver(truth, trial.observation, procedure.lag) if with_lengths else None
    with_fleets = procedure.uses_fleets or in_detail
    observer = Observer(truth, trial.observation, with_fleets, trial.sampling, lengths, procedure.uses_status)
    for t in range(truth.history):
        observer.observe(t)
    estimator = estimator_for(procedure, truth, observer.data, observer.recruits, trial.first_fit)
    manager = Manager(
        procedure, estimator, observer.data, truth.history, model.blim, model.best.fleets.main_index
    )
    manager.estimates = [] if in_detail else None

    # A failed assessment yields NaN for its own replicate, which the manager flags and replaces.
    with np.errstate(all="ignore"):
        try:
            for t in range(truth.history, len(truth.years)):
                truth.start_year(t)
                catch = attempted_catch(manager.quota(t), model.settings, streams, int(truth.years[t]))
                capped = truth.take_catch(t, catch, procedure.tac_covers == "landings")
                manager.log["status"][t, capped] |= Status.TAC_NOT_TAKEN.value
                observer.observe(t)
            manager.close()
        except InputError as error:
            raise InputError(f"procedures.{trial.name}, in {truth.years[t]}: {error}") from error.__cause__

    return Simulation(truth, observer, manager)
