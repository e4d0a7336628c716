"""SAM, set up for a stock, and its fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.laplace.fit import Fit, differences, fit_cold
from mse.assessment.laplace.problem import Problem, Report
from mse.assessment.sam.config import BEVERTON_HOLT, HOCKEY_STICK, PARAMETERS, RICKER, Config
from mse.assessment.sam.equations import sam_tape
from mse.assessment.sam.inputs import SamInputs
from mse.assessment.sam.labels import natural_value, without_q
from mse.assessment.sam.start import LEAST_SD, LOG_SDS, cold_starts, default_bounds, unseen_cohorts
from mse.errors import InputError
from mse.findings import APPROXIMATE, DOUBTFUL_FIT, FAILED_FIT, FEW_DATA, Finding

# Most parameters are logs. With this standard error, the 95% interval reaches 20,000 times the estimate.
UNDETERMINED_SE = 5.0
# A parameter that is held this far from its start may be why no fit is found.
_FAR = 2.0
# With several SDs below this, rounding can swamp the gradient. The estimates hardly change below it.
_SAFE_SD = 0.01


@dataclass(frozen=True)
class SamModel:
    """ln N and ln F are hidden states, and catches and indices are observed with lognormal errors.

    ln F(y) = ln F(y - 1) + a normal step
    ln N(y, a) = ln N(y - 1, a - 1) - Z(y - 1, a - 1) + a normal error

    The states are integrated out by the Laplace approximation. docs/sam.md has all the equations.

    Nielsen and Berg (2014); Berg and Nielsen (2016).
    """

    config: Config
    data: Data
    weights: np.ndarray
    """As in `SamInputs`."""
    limits: np.ndarray
    """The user's bounds on (2, parameter), and NaN where there are none."""
    kept: np.ndarray | None = None
    """For a fit of part of the data: the years of each fleet that it uses, on (fleet, year)."""
    least_sd: float = LEAST_SD

    @cached_property
    def inputs(self) -> SamInputs:
        inputs = SamInputs.of(self.data, self.weights)
        return inputs if self.kept is None else inputs.only(self.kept[..., None])

    def bounds(self, **defaults: float) -> np.ndarray:
        """On (2, parameter, 1). The keywords are those of `default_bounds`."""
        usual = default_bounds(self.config, **{"least_sd": self.least_sd} | defaults)
        return np.where(np.isnan(self.limits), usual, self.limits)[..., None]

    def by_kind(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Splits a table on (fleet, year, age) into the catch, the indices at age and those without ages."""
        has_ages = np.array([fleet.index_of is None for fleet in self.config.fleets[1:]])[:, None]
        at_age = np.where(has_ages[..., None], table[1:], np.nan)
        return table[0], at_age, np.where(has_ages, np.nan, table[1:, :, 0])

    def problem(self, inputs: SamInputs | None = None, first_year_prior: bool = False) -> Problem:
        tape = sam_tape(self.config, first_year_prior)
        return Problem(tape, (inputs or self.inputs).table(self.config, tape), self.bounds())

    def search(self) -> "SamFit | None":
        """The fit of the first variant that has an optimum, or else of the first that can be computed."""
        found = None
        for model in self._variants():
            problem = model.problem()
            with np.errstate(all="ignore"):
                fit = fit_cold(problem, *cold_starts(model.config, self.inputs, problem))
            if fit and (fit.stationary or not found):
                found = SamFit(model, fit.with_flat_directions())
                if fit.stationary:
                    break
        if found and not found.fit.converged and self.least_sd < _SAFE_SD:
            sds = [place for kind in LOG_SDS for place in self.config.parameters[kind]]
            is_tiny = (found.fit.parameters < np.log(_SAFE_SD)) & np.isnan(self.limits[0])
            safer = replace(self, least_sd=_SAFE_SD).search() if is_tiny[sds].any() else None
            if safer and safer.fit.converged:
                return safer
        return found

    def fit(self) -> "SamFit":
        if (found := self.search()) is None:
            raise InputError(f"SAM's likelihood cannot be computed for this stock. {self._likely_cause()}")
        low, high = self.bounds()[..., 0]
        for place in np.flatnonzero((low < high) & ~found.fit.free & ~found.fit.on_bound).tolist():
            FEW_DATA.warn(
                f"No observation bears on SAM's {_named(self.config, place)}, so it is not estimated."
            )
        return found

    def _likely_cause(self) -> str:
        config, (low, high) = self.config, self.limits
        with np.errstate(all="ignore"):
            start = cold_starts(config, self.inputs, self.problem())[0][:, 0]
        held = np.clip(start, low, high)
        causes = [
            f"The setting fixed or bounds holds {_named(config, place)} at "
            f"{_valued(config, place, held[place])}. Try a value nearer to {start[place]:.2g}."
            for place in np.flatnonzero(np.abs(held - start) > _FAR).tolist()
        ]
        causes += [
            f"$keyLogFpar is -1 for {without_q(survey, config.ages)}, so q is 1. Give it a key."
            for survey in config.fleets[1:]
            if survey.ages_without_q
        ]
        return " ".join(causes) or "Check for a year with no mature weight, or an age with M = 0 and no F."

    def _variants(self) -> list["SamModel"]:
        """SAM's own model, then the small changes that give an optimum to a likelihood that has none."""
        configs, unseen = [self.config], unseen_cohorts(self.config, self.inputs)
        if unseen:
            # The plus group can tell the size of one such cohort, but not of several.
            configs = [self.config] if len(unseen) == 1 else []
            configs.append(replace(self.config, unseen_cohorts=unseen))
        if self.config.recruitment == HOCKEY_STICK:
            configs.append(replace(configs[-1], rounded_corner=True))
        return [self if config is self.config else replace(self, config=config) for config in configs]


def _named(config: Config, place: int) -> str:
    name = config.parameter_names[place]
    return f"{name} ({PARAMETERS[name.rpartition('_')[0]][1]})"


def _valued(config: Config, place: int, value: float) -> str:
    natural = natural_value(config.parameter_names[place], value)
    return f"{value:.3g}" + (f" ({natural})" if natural else "")


@dataclass(frozen=True)
class SamFit:
    model: SamModel
    fit: Fit

    @cached_property
    def report(self) -> Report:
        """It has ln of `ssb`, `fbar`, `catch` and `biomass`, and predictions by (fleet, place of age)."""
        return self.fit.problem.report(self.fit.best)

    @cached_property
    def uncertainty(self) -> Fit:
        """As in SAM, a parameter on one of the user's bounds adds to the errors, if the Hessian allows it."""
        fit, model = self.fit, self.model
        limited = (fit.parameters == model.limits).any(axis=0)
        limited[model.config.parameters["sigmaObsParUS"]] = True  # SAM itself bounds these
        if not (fit.on_bound & limited).any():
            return fit
        free = fit.free | (fit.on_bound & limited)
        with np.errstate(all="ignore"):
            hessian, slopes = differences(fit.problem, fit.best, free, central=True)
        wider = replace(fit, free=free, hessian=hessian, state_slopes=slopes).with_flat_directions()
        return wider if wider.weakest is None else fit

    @cached_property
    def state_covariance(self) -> np.ndarray:
        """On (year, state, state), with the parameters' uncertainty."""
        return self.uncertainty.state_covariance(self.report.covariance[..., 0])

    @property
    def estimate(self) -> Estimate:
        return Estimate(*self.model.config.numbers_and_f(self.fit.best.states), self.fit.converged)

    def log_total(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """By year, ln of `recruits` or of a total in the report, and its standard error."""
        if name == "recruits":
            state = self.model.config.f_count
            return self.fit.states[:, state], np.sqrt(self.state_covariance[:, state, state])
        slopes = self.report.slopes[name][..., 0]
        return self.report.values[name][:, 0], np.sqrt(
            np.einsum("yi,yij,yj->y", slopes, self.state_covariance, slopes)
        )

    def catch_at_age(self) -> tuple[np.ndarray, np.ndarray]:
        """In weight, on (year, age): as observed, and as predicted. An age that is not fished has 0."""
        data, predicted = self.model.data, np.zeros(self.model.data.catch_numbers.shape)
        for age in self.model.config.fleets[0].ages:
            if (0, age) in self.report.values:
                predicted[:, age] = np.exp(self.report.values[0, age])
        observed = np.where(np.isnan(data.catch_numbers) & (predicted == 0), 0.0, data.catch_numbers)
        weight = data.biology.catch_weight
        return (observed * weight)[..., 0], (predicted * weight)[..., 0]

    def faults(self) -> list[str]:
        return [finding.text for finding in self.findings()]

    def findings(self) -> Iterator[Finding]:
        """Each reason not to trust the fit, with the parameter concerned."""
        fit, config = self.fit, self.model.config
        named = partial(_named, config)
        if not fit.stationary:
            steepest = int(np.abs(fit.gradient).argmax())
            gradient = f"the gradient in {named(steepest)} is {fit.gradient[steepest]:.2g}"
            yield FAILED_FIT.of(f"SAM has not converged: {gradient}.")
        if fit.weakest is not None:
            cause = f"the data do not determine {named(fit.weakest)}"
            yield FAILED_FIT.of(f"SAM's Hessian is not positive: {cause}.")
        for place in np.flatnonzero(fit.on_bound).tolist():
            value = _valued(config, place, fit.parameters[place])
            yield DOUBTFUL_FIT.of(f"SAM's {named(place)} is at its bound, {value}.")
        for place in np.flatnonzero(fit.vague(UNDETERMINED_SE)).tolist():
            yield DOUBTFUL_FIT.of(self._undetermined(place))
        if config.unseen_cohorts:
            ages = ", ".join(str(config.ages[place]) for place in config.unseen_cohorts)
            yield APPROXIMATE.of(
                f"The cohorts of age {ages} in {self.model.data.years[0]} are never observed on their "
                "own, so SAM cannot estimate them. Each was given a wide prior about the survivors of "
                "the age below. To avoid this, set a lower plus_age or a later first_year."
            )
        if config.rounded_corner:
            yield APPROXIMATE.of(
                "The likelihood has no smooth optimum with the sharp corner of SAM's hockey stick, so "
                "the corner was rounded. To keep it sharp, try a fixed break, rec_pars_1."
            )

    def _undetermined(self, place: int) -> str:
        config = self.model.config
        fault = (
            f"The data do not determine SAM's {_named(config, place)}: "
            f"its standard error is above {UNDETERMINED_SE:g}."
        )
        curve = config.parameters["rec_pars"]
        if place not in curve or config.recruitment not in (RICKER, BEVERTON_HOLT):
            return f"{fault} Fix it, or give it the key of another."
        crowded = self.fit.parameters[curve[1]] + self.report.values["ssb"].mean() > 0
        reason = (
            "No fall in recruitment at low SSB can be estimated"
            if crowded
            else "No density dependence can be estimated, so recruits rise with SSB without limit"
        )
        return f"{fault} {reason}. Fix rec_pars_1, or use stockRecruitmentModelCode 0 or 3."
