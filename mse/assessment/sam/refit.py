"""SAM fitted again every year to a block of replicates, each from its own last fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.laplace.fit import fit_cold
from mse.assessment.laplace.problem import WARM, Point, Precision, Problem, Solution
from mse.assessment.laplace.sweeps import Tape
from mse.assessment.sam.config import Config
from mse.assessment.sam.inputs import SamInputs
from mse.assessment.sam.model import SamFit
from mse.assessment.sam.simulation import states_of, weights_until
from mse.assessment.sam.start import LOG_SDS, cold_starts
from mse_kernels.population import survivors

# When the true stock lacks a kind of noise, a variance tends to 0 or a correlation to 1. These stop them.
LEAST_SD, MOST_RHO = 0.01, 0.9995
# For the few refits that do not converge at first.
_PATIENT: dict[str, Any] = {"mode_tolerance": 1e-3, "steps": 150, "passes": 150, "pause": 0}
# If the log of an SD has a higher standard error than this, the likelihood has flat ridges. A quick search
# stops on them too soon.
_VAGUE_SE, _THOROUGH = 0.7, WARM._replace(tolerance=1e-3, mode_tolerance=5e-3)
# No stock has this many fish at one age for each fish of its largest catch at age.
_MOST_PER_CATCH = 1e8


@dataclass(frozen=True)
class FirstFit:
    """The fit of the history, from which every replicate starts."""

    config: Config
    tape: Tape
    fleets: tuple[str, ...]
    """The surveys that it uses."""
    start: Point
    bounds: np.ndarray
    weights: np.ndarray
    observed: np.ndarray
    """These two are as in `SamInputs`."""
    missing_catches: np.ndarray
    """On (year, age): the historic catches that SAM is not given."""
    largest_catch: float
    vague: tuple[str, ...]
    """The SDs that the history hardly determines."""
    years_of_data: np.ndarray
    """For each parameter. It is infinite if no later data bear on it."""

    @property
    def precision(self) -> Precision:
        return _THOROUGH if self.vague else WARM

    def possible(self, states: np.ndarray) -> np.ndarray:
        """Where the states are finite, and the fit has not slid towards F = 0."""
        most = states[:, self.config.f_count :].max(axis=(0, 1))
        return np.isfinite(states).all(axis=(0, 1)) & (most < np.log(_MOST_PER_CATCH * self.largest_catch))

    @classmethod
    def of(cls, fitted: SamFit, held: list[int], history: int) -> "FirstFit":
        """`held` are the places of parameters that keep their estimates."""
        model, fit = fitted.model, fitted.fit
        bounds = model.bounds(least_sd=LEAST_SD, most_rho=MOST_RHO)
        unused = fit.problem.bounds[0] == fit.problem.bounds[1]
        unused[held] = True
        bounds = np.where(unused, fit.best.parameters, bounds)
        missing = np.isnan(model.data.catch_numbers[:history, :, 0])
        inputs, config = model.inputs, model.config
        vague = (np.sqrt(np.diagonal(fit.covariance)) > _VAGUE_SE) & (fit.parameters > np.log(2 * LEAST_SD))
        sds = (place for name in LOG_SDS for place in config.parameters[name])
        return cls(
            config,
            fit.problem.tape,
            model.data.fleets,
            fit.warm_start,
            bounds,
            inputs.weights,
            inputs.observed,
            missing,
            float(np.nanmax(model.data.catch_numbers)),
            tuple(config.parameter_names[place] for place in sds if vague[place] and not unused[place]),
            _years_of_data(config, inputs.observed),
        )


def _years_of_data(config: Config, observed: np.ndarray) -> np.ndarray:
    seen, places = np.isfinite(observed).any(axis=(2, 3)), config.parameters
    years = np.zeros(len(config.parameter_names))
    for kind in ("logSdLogFsta", "logSdLogN", "rec_pars", "itrans_rho", "sigmaObsParUS", "predVarObs"):
        years[places[kind]] = seen.shape[1]
    for fleet, own in zip(config.fleets, seen, strict=True):
        keys = {"logFpar": fleet.catchability, "logQpow": fleet.power, "logSdLogObs": fleet.sd}
        for kind, row in (keys | {"transfIRARdist": fleet.distances}).items():
            years[[places[kind][key] for key in row if key >= 0]] += own.sum() * own[-3:].any()
    return np.where(years > 0, years, np.inf)


@dataclass(frozen=True)
class SamEstimate(Estimate):
    """The standard errors are of logs, in the last year, and are there only if they were asked for."""

    covariance: np.ndarray | None = None
    """Of the last year's states, on (state, state, replicate)."""
    stock_numbers_se: np.ndarray | None = None
    fishing_mortality_se: np.ndarray | None = None
    ssb_se: np.ndarray | None = None
    fbar_se: np.ndarray | None = None
    parameter_names: tuple[str, ...] = ()
    parameters: np.ndarray | None = None
    at_bound: np.ndarray | None = None
    """These two are on (parameter, replicate)."""


class Refits:
    """Assesses one growing set of data again and again. A fit that fails never starts the next one."""

    def __init__(self, first: FirstFit, years: int, with_errors: bool) -> None:
        """`years` is the most that will be assessed."""
        self._first, self._with_errors = first, with_errors
        self._weights = weights_until(first.weights, first.observed, years)
        self._years, self._complete = years, 0
        self._table = np.empty(0)
        self.point = first.start
        """Each replicate's last fit that converged."""

    def __call__(self, data: Data) -> SamEstimate:
        first = self._first
        problem, start = Problem(first.tape, self._inputs(data), first.bounds), self._extended(data)
        found = problem.minimise(start, first.precision)
        # With the history's curvature, since the replicate's own may have gone wrong.
        again = replace(start, curvature=first.start.curvature)
        problem.minimise_again(again, first.precision._replace(**_PATIENT), found)
        for lane in np.flatnonzero(~(found.converged & first.possible(found.states))).tolist():
            self._from_cold_starts(data, problem, lane, found)
        sound = found.converged & first.possible(found.states)
        self.point = Point(
            **{name: np.where(sound, getattr(found, name), old) for name, old in vars(start).items()}
        )
        numbers, f = first.config.numbers_and_f(self.point.states)
        estimate = SamEstimate(numbers, f, iterations=found.gradients, diverged=~sound)
        return self._with_standard_errors(estimate, problem, data) if self._with_errors else estimate

    def _from_cold_starts(self, data: Data, problem: Problem, lane: int, found: Solution) -> None:
        """Search for one replicate as `mse assess` does, and put the fit into `found` if it converges."""

        def own(values: np.ndarray) -> np.ndarray:
            return values[..., lane : lane + 1] if values.shape[-1] > 1 else values

        alone = replace(problem, data=own(problem.data))
        fit = fit_cold(alone, *cold_starts(self._first.config, self._observations(data.map(own), 0), alone))
        if fit and fit.stationary:
            for name, values in vars(fit.warm_start).items():
                own(getattr(found, name))[:] = values
            found.converged[lane] = True

    def _observations(self, data: Data, begin: int) -> SamInputs:
        """Those of the years from `begin`."""
        first = self._first
        new = data[begin:].of_fleets(np.array([data.fleets.index(name) for name in first.fleets]))
        inputs = SamInputs.of(new, self._weights[:, begin:])
        missing = first.missing_catches[begin : len(data.years)]
        inputs.observed[0, : len(missing)][missing] = np.nan
        return inputs

    def _inputs(self, data: Data) -> np.ndarray:
        """The table of the data. Only the years that were not complete at the last call are filled again."""
        first, end = self._first, len(data.years)
        begin = min(self._complete, end - 1)
        if not self._table.size:
            self._table = np.empty((self._years, len(first.tape.columns), data.catch_numbers.shape[-1]))
        inputs = self._observations(data, begin)
        self._table[begin:end] = inputs.table(first.config, first.tape, int(data.years[0]))
        leads = [0, *(series.years_ahead for series in data.series)]
        self._complete = max(0, end - (max(leads) - min(leads)))
        return self._table[:end]

    def _extended(self, data: Data) -> Point:
        """The last fit, with the states that it predicts for the new years, and the curvature they add."""
        config, states = self._first.config, self.point.states[: len(data.years)]
        before = self._first.years_of_data + len(self.point.states) - len(self._first.start.states)
        # One factor for all. Separate ones would spoil the weak directions, such as the level of all q.
        growth = 1 + max(0, len(data.years) - len(self.point.states)) * np.mean(1 / before.clip(min=5))
        for t in range(len(states), len(data.years)):
            numbers, f = config.numbers_and_f(states[-1])
            older = survivors(numbers, f, data.biology.natural_mortality[t - 1], data.structure.plus_group)
            older[0] = numbers[0]
            new = states_of(config, older, np.broadcast_to(f, older.shape))
            states = np.concatenate([np.broadcast_to(states, (t, *new.shape)), new[None]])
        return Point(self.point.parameters, states, self.point.curvature * growth)

    def _with_standard_errors(self, estimate: SamEstimate, problem: Problem, data: Data) -> SamEstimate:
        """The parameters' covariance comes from the optimiser's curvature, so it is approximate."""
        config, point = self._first.config, self.point
        given, slopes = problem.responses(point, np.eye(config.size)[:, None, :, None])
        free = (problem.bounds[0] < point.parameters) & (point.parameters < problem.bounds[1])
        curvature = np.where(free[:, None] & free, point.curvature, np.eye(len(free))[..., None])
        slopes = np.ascontiguousarray(np.moveaxis(np.nan_to_num(slopes) * free, -1, 0))
        spread = slopes @ np.linalg.solve(np.moveaxis(curvature, -1, 0), slopes.swapaxes(1, 2))
        covariance = given[:, 0] + np.moveaxis(spread, 0, -1)

        numbers, f = estimate.stock_numbers[-1], estimate.fishing_mortality[-1]
        keys, biology, ages = np.array(config.f_states), data.biology[-1], data.structure.fbar
        to_states = (keys == np.arange(config.f_count)[:, None])[..., None]
        mature_weight, f_before, m_before = biology.spawning
        spawners = numbers * mature_weight * np.exp(-f_before * f - m_before * biology.natural_mortality)
        ssb = np.concatenate([(to_states * -spawners * f_before * f).sum(axis=1), spawners]) / spawners.sum(
            axis=0
        )
        fbar = np.concatenate([(to_states[:, ages] * f[ages]).sum(axis=1), 0 * numbers]) / f[ages].sum(axis=0)
        ssb_se, fbar_se = (np.sqrt(((covariance * b).sum(axis=1) * b).sum(axis=0)) for b in (ssb, fbar))
        se = np.sqrt(np.diagonal(covariance).T)
        f_se = se[keys] * (keys >= 0)[:, None]
        return replace(
            estimate,
            covariance=covariance,
            stock_numbers_se=se[config.f_count :],
            fishing_mortality_se=f_se,
            ssb_se=ssb_se,
            fbar_se=fbar_se,
        )
