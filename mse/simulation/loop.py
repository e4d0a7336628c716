"""The year loop: project, observe, estimate, decide, fish."""

from dataclasses import dataclass

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import forecast
from mse.assessment.methods import TUNING_METHODS
from mse.simulation.observation import Observer, check_observation
from mse.simulation.operating_model import OperatingModel, TrueStock
from mse.simulation.procedure import Procedure
from mse.simulation.settings import ObservationSettings
from mse.simulation.streams import Streams
from mse.status import Status


@dataclass(frozen=True)
class Trial:
    """One procedure at one sweep point."""

    model: OperatingModel
    observation: ObservationSettings
    procedure: Procedure
    years: int
    seed: int


def check(trial: Trial) -> None:
    """Raise InputError if the procedure does not suit the stock."""
    fleets = trial.model.fleets
    check_observation(trial.model, trial.observation)
    TUNING_METHODS[trial.procedure.estimator](
        trial.procedure.assessment, trial.model.structure, fleets.catchability > 0, 0
    )


def simulate(trial: Trial, streams: Streams) -> dict[str, np.ndarray]:
    """The result's variables on (projected year, replicate), for the block that `streams` draws for."""
    procedure = trial.procedure
    truth = TrueStock(trial.model, trial.years, streams)
    observer = Observer(truth, trial.observation)
    assess = TUNING_METHODS[procedure.estimator](
        procedure.assessment, truth.structure, observer.data.surveyed, len(truth.years)
    )
    start, end = truth.history, len(truth.years)
    shape = (end, streams.replicates)
    log = {name: np.full(shape, np.nan) for name in ("tac", "f_target", "ssb_estimate", "fbar_estimate")}
    log["status"] = np.zeros(shape, np.uint8)

    for t in range(start):
        observer.observe(t)
    log["tac"][start - 1] = observer.data[start - 1 : start].catch
    # A failed assessment yields NaN for its own replicate, which is flagged and replaced below.
    with np.errstate(all="ignore"):
        for t in range(start, end):
            truth.start_year(t)
            data = observer.data[:t]
            estimate = assess(data)
            advice = procedure.advise(forecast(data, estimate, procedure.forecast, observer.recruits(t)))
            failed = _log_estimate(log, data, estimate) | ~np.isfinite(advice.tac)
            log["tac"][t] = np.where(failed, log["tac"][t - 1], advice.tac)
            log["f_target"][t] = np.where(failed, np.nan, advice.f_target)
            flags = advice.status | np.where(estimate.converged, 0, Status.NOT_CONVERGED.value)
            capped = truth.fish(t, log["tac"][t])
            log["status"][t] = (
                np.where(failed, Status.ASSESSMENT_FAILED.value, flags) | capped * Status.TAC_NOT_TAKEN.value
            )
            observer.observe(t)
        # One more assessment, so that the last year has its estimates too.
        _log_estimate(log, observer.data, assess(observer.data))

    projected = slice(start, end)
    results = truth.totals(projected) | {name: values[projected] for name, values in log.items()}
    return results | {"catch_estimate": observer.data[projected].catch}


def _log_estimate(log: dict[str, np.ndarray], data: Data, estimate: Estimate) -> np.ndarray:
    """Record what the assessment makes of its last year. Returns where it failed."""
    numbers, f, failed = estimate.stock_numbers[-1], estimate.fishing_mortality[-1], estimate.failed
    t = len(data.years) - 1
    log["ssb_estimate"][t] = np.where(failed, np.nan, data.biology[-1].ssb(numbers, f))
    log["fbar_estimate"][t] = np.where(failed, np.nan, data.structure.mean_f(f))
    return failed
