"""The numbers of the check of an operating model, as plain arrays under the result's names.

The check makes its own short projection at recent F, so that no rule has a part in what it finds.
"""

from collections.abc import Iterator

import numpy as np

from mse.operating.dynamics.future import recent_f
from mse.operating.model import OperatingModel
from mse.operating.observation.catch_errors import CatchObservation
from mse.operating.observation.observer import Observer
from mse.operating.observation.settings import ObservationSettings
from mse.operating.sources.base import SOURCES
from mse.operating.sources.deviations import MAD_TO_SD
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from mse.operating.view import best_history
from mse_kernels.recruitment import expected_recruits

Numbers = dict[str, np.ndarray]

REPLICATES = 64
PERCENTILES = (5, 50, 95)
CATCH_SERIES = "catch at age"
QUANTITIES = {
    "ssb": "SSB",
    "fbar": "F",
    "recruits": "recruits",
    "catch": "catch",
    "weight": "weight",
    "selected_age": "selected age",
}
# Catchability is fitted to a fleet's last 20 years, so earlier ones say little of the simulated errors.
DATA_YEARS = 20


def recent_fbar(model: OperatingModel, f: np.ndarray) -> np.ndarray:
    """Mean F in `selectivity_years`, by replicate."""
    return model.structure.mean_f(recent_f(model.observed, f, model.settings)).mean(axis=0)


@np.errstate(all="ignore")
def model_numbers(model: OperatingModel, years: int, seed: int) -> Numbers:
    """The history, the figures that it should agree with, the curve, and `years` more years at recent F."""
    history, data = best_history(model), model.observed
    history |= _age_patterns(model, data.biology.stock_weight, model.best.f)
    numbers = {f"history_{name}": history[name][:, 0] for name in QUANTITIES}
    numbers["check_source"] = np.array(float(list(SOURCES).index(model.source.label)))
    return numbers | _files(model, history) | _recruitment(model) | _baseline(model, years, seed)


def _age_patterns(model: OperatingModel, weights: np.ndarray, f: np.ndarray) -> Numbers:
    """Weights and selectivity, each as one figure a year that the strength of year classes cannot move."""
    fish, ages = model.best.numbers.mean(axis=0), model.structure.ages[:, None] + 0.5
    return {
        "weight": (weights * fish).sum(axis=1) / fish.sum(),
        "selected_age": (f * ages).sum(axis=1) / f.sum(axis=1),
    }


def _files(model: OperatingModel, history: Numbers) -> Numbers:
    data, unknown = model.observed, np.full(len(model.years), np.nan)
    comparable = model.settings.overexploitation == 1
    reported = model.source.reported if comparable else {}
    known = comparable & ~model.source.missing_catches.all(axis=1)
    # Reported landings are raised by the discards, so that every figure is a catch.
    raising = np.where(
        known, (data.catch / data.landings)[:, 0], (history["catch"] / history["landings"])[:, 0]
    )
    total = reported.get("reported_catch", unknown)
    total = np.where(total > 0, total, raising * reported.get("reported_landings", unknown))
    return {
        **{
            f"check_owners_{name}": reported.get(f"reported_{name}", unknown) for name in list(QUANTITIES)[:3]
        },
        "check_catch_at_age": np.where(known, data.catch[:, 0], np.nan),
        "check_reported_catch": np.where(np.isfinite(total), total, np.nan),
    }


def _recruitment(model: OperatingModel) -> Numbers:
    fit, settings, years = model.best.recruitment, model.settings.recruitment, model.years
    lag = settings.lag_at(int(model.structure.ages[0]))
    parents = np.r_[np.full(lag, np.nan), model.best.ssb[:, 0]][: len(years)]
    curve = fit.median_curve
    return {
        "check_parent_ssb": parents,
        "check_fitted": (settings.fits(years) & model.source.has_data).astype(float),
        "check_curve_recruits": expected_recruits(parents[:, None], curve)[:, 0],
        **dict(zip(("check_curve_model", "check_curve_a", "check_curve_b"), curve[:, 0], strict=True)),
        "check_curve_sigma": fit.sigma[0],
    }


def _baseline(model: OperatingModel, years: int, seed: int) -> Numbers:
    truth = TrueStock(model, years, Streams(seed, 0, REPLICATES))
    fbar = np.resize(recent_fbar(model, truth.past.f), REPLICATES)
    for t in range(truth.history, len(truth.years)):
        truth.start_year(t)
        truth.take_catch(t, truth.at_start_of(t, False).catch_at(fbar), False)
    ahead = slice(truth.history, None)
    found = truth.totals(ahead) | _age_patterns(model, truth.biology.stock_weight[ahead], truth.f[ahead])
    bands = _band(np.array(np.broadcast_arrays(*(found[name] for name in QUANTITIES))))
    return {f"check_baseline_{name}": bands[:, at] for at, name in enumerate(QUANTITIES)}


def _band(values: np.ndarray) -> np.ndarray:
    """Percentiles over the replicates. With Weibull's positions, the band holds 90% of further draws."""
    return np.percentile(values, PERCENTILES, axis=-1, method="weibull")


@np.errstate(all="ignore")
def data_numbers(
    model: OperatingModel, settings: ObservationSettings, sampling: CatchObservation | None, seed: int
) -> dict[str, Numbers]:
    """For each series with real values: those beside what is simulated from the best history."""
    real = model.observed
    if model.settings.overexploitation != 1 or not any(
        (table > 0).any() for table in (real.catch_numbers, real.fleet_catch, real.fleet_biomass)
    ):
        return {}
    truth = TrueStock(model, 0, Streams(seed, 0, REPLICATES), model.best)
    settings = settings.model_copy(update={"history": "simulated", "catch_bias": 1.0})
    observer = Observer(truth, settings, True, sampling)
    return {
        name: _compared(values, simulated, weights)
        for name, values, simulated, weights in _series(model, observer)
        if ((values > 0) & (simulated > 0)).all(axis=-1).any()
    }


def _series(
    model: OperatingModel, observer: Observer
) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray | None]]:
    """Each series' name, its real and simulated values on (year, age, replicate), and any weights."""
    real, simulated = model.observed, observer.data
    caught = np.where(model.source.missing_catches[..., None], np.nan, real.catch_numbers)
    yield CATCH_SERIES, caught, simulated.catch_numbers, real.biology.catch_weight
    for fleet, name in enumerate(real.fleets):
        at_age = real.surveyed[fleet].any()
        values, draws = (
            (one.fleet_catch[fleet] if at_age else one.fleet_biomass[fleet, :, None])
            / one.fleet_effort[fleet, :, None]
            for one in (real, simulated)
        )
        yield name, values, draws, None


def _compared(real: np.ndarray, simulated: np.ndarray, weights: np.ndarray | None) -> Numbers:
    """The statistics are of single values at age. Zeros have no log, and are left out."""
    used = ((real > 0) & (simulated > 0) & np.isfinite(real + simulated)).all(axis=-1, keepdims=True)

    def by_year(values: np.ndarray) -> np.ndarray:
        if weights is not None:
            return np.where(used.any(axis=1), np.where(used, values * weights, 0).sum(axis=1), np.nan)
        return np.exp(np.where(used, np.log(values), 0).sum(axis=1) / used.sum(axis=1))

    judged = used[..., 0].copy()
    judged[: np.flatnonzero(judged.any(axis=1))[-DATA_YEARS:].min(initial=len(judged))] = False
    logs, draws = np.log(real[judged][:, 0]), np.log(simulated[judged])
    low, middle, high = _band(draws)
    # Centred, because a history that misses the data by one factor is another fault.
    residuals = logs - middle - np.median(logs - middle)
    return {
        "check_real": by_year(real)[:, 0],
        "check_simulated": _band(by_year(simulated)),
        "check_values": np.array(float(logs.size)),
        "check_inside": np.mean((logs > low - 1e-9) & (logs < high + 1e-9)),
        "check_real_spread": MAD_TO_SD * np.median(np.abs(residuals)),
        "check_simulated_spread": MAD_TO_SD * np.median(np.abs(draws - middle[:, None])),
    }
