"""The year loop: project, observe, estimate, decide, fish."""

from dataclasses import dataclass

import numpy as np

from mse.assessment.methods import TUNING_METHODS
from mse.errors import InputError, suggest
from mse.simulation.estimators import estimator_for
from mse.simulation.manager import Manager
from mse.simulation.observation import Observer, check_observation
from mse.simulation.operating_model import OperatingModel
from mse.simulation.procedure import Procedure
from mse.simulation.rules.empirical import IndexRule
from mse.simulation.settings import ObservationSettings
from mse.simulation.streams import Streams
from mse.simulation.truth import TrueStock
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


def check(trial: Trial) -> None:
    """Raise InputError if the procedure does not suit the stock."""
    model, procedure, fleets = trial.model, trial.procedure, trial.model.best.fleets
    check_observation(model, trial.observation)
    if isinstance(procedure.estimator, str) and procedure.estimator in TUNING_METHODS:
        TUNING_METHODS[procedure.estimator](procedure.assessment, model.structure, fleets.surveyed, 0)
    if len(model.years) - procedure.lag < 2:
        raise InputError(
            f"lag = {procedure.lag} leaves fewer than 3 of the history's years to assess. Lower it."
        )
    if isinstance(procedure, IndexRule) and (procedure.index or fleets.main_index) not in fleets.continuing:
        if not fleets.continuing:
            raise InputError(
                "no fleet gives an index in the projection. Supply a survey that reaches the last year."
            )
        raise InputError(
            f"index = '{procedure.index}' is not a fleet that carries on into the projection. "
            f"{suggest(str(procedure.index), fleets.continuing)}"
        )


def simulate(trial: Trial, streams: Streams) -> dict[str, np.ndarray]:
    """The result's variables for the block that `streams` draws for. Each ends in the replicate axis."""
    procedure, model = trial.procedure, trial.model
    truth = TrueStock(model, trial.years, streams)
    observer = Observer(truth, trial.observation, with_fleets=procedure.uses_fleets)
    for t in range(truth.history):
        observer.observe(t)
    estimator = estimator_for(procedure, truth, observer.data, observer.recruits)
    manager = Manager(
        procedure, estimator, observer.data, truth.history, model.blim, model.best.fleets.main_index
    )

    # A failed assessment yields NaN for its own replicate, which the manager flags and replaces.
    with np.errstate(all="ignore"):
        try:
            for t in range(truth.history, len(truth.years)):
                truth.start_year(t)
                capped = truth.fish(t, manager.quota(t), procedure.tac_covers == "landings")
                manager.log["status"][t, capped] |= Status.TAC_NOT_TAKEN.value
                observer.observe(t)
            manager.close()
        except InputError as error:
            raise InputError(f"procedures.{trial.name}, in {truth.years[t]}: {error}") from error.__cause__

    projected, best = slice(truth.history, None), truth.start.msy
    points = {"f_msy": best.fbar, "ssb_msy": best.ssb, "msy": best.landings}
    return (
        truth.totals(projected)
        | {name: values[projected] for name, values in manager.log.items()}
        | {"catch_estimate": observer.data[projected].catch}
        | {name: np.broadcast_to(values, streams.replicates) for name, values in points.items()}
    )
