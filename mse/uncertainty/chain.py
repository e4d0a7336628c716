"""The chain from a stock's data to its TACs, run on a block of perturbed inputs at once."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from mse.assessment.case import Case, CaseSettings
from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import ForecastSettings, first_forecast, mean_recruits
from mse.assessment.retrospective import totals
from mse.assessment.settings import FEWER_YEARS, OLDEST_AGES, TUNED, VPA
from mse.assessment.vpa.cohorts import untuned_vpa
from mse.assessment.vpa.methods import TUNING_METHODS, tuned_estimate
from mse.assessment.vpa.tuned import positive_catches
from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT
from mse.needs import Need, Needs, left_out
from mse.settings import Positive
from mse.uncertainty.variables import OUTPUTS
from mse_kernels.equations import DYNAMIC, NO_PLUS_GROUP
from mse_kernels.vpa import vpa

TAC_OPTIONS = ("status quo", "fmax", "f01")
_WEIGHTS = ("catch_weight", "stock_weight", "landings_weight")


_SEVERAL_YEARS = Need("pseudo_cohort = false", lambda own, _: not own.pseudo_cohort)


class ChainSettings(CaseSettings, ForecastSettings):
    inherited_needs: ClassVar[Needs] = {
        "use_fleets": [TUNED],
        "data_years": [FEWER_YEARS, _SEVERAL_YEARS],
        "oldest_ages": [OLDEST_AGES, left_out("oldest_f"), _SEVERAL_YEARS],
        "recruitment_years": [_SEVERAL_YEARS, left_out("recruits")],
        **{key: [_SEVERAL_YEARS] for key in ("oldest_f", "selectivity_years", "biology_years")},
    }

    multipliers: Annotated[list[Positive], Field(min_length=1, max_length=200)] = Field(
        default_factory=lambda: [step / 10 for step in range(1, 21)]
    )
    """The multiples of Fref at which yield per recruit is calculated. By default 0.1 to 2, by 0.1."""
    recruits: Positive | None = None
    """The recruits of the TAC year, in thousands. By default the mean of the estimated recruits."""
    pseudo_cohort: Annotated[bool, VPA] = False
    """Treat the last year's catches as those of one cohort. It needs `vpa` and one `terminal_f`."""

    @field_validator("multipliers")
    @classmethod
    def _as_an_axis(cls, multipliers: list[float]) -> list[float]:
        return sorted(set(multipliers))


class Chain:
    """The assessment, the reference points and the TACs, as a function of the errors in the inputs.

    An input's errors are multipliers on `shapes[input]` and a replicate axis.
    """

    def __init__(self, case: Case[Any]) -> None:
        self.options: ChainSettings = case.options
        self._stock, data = case.stock, case.data
        if self.options.pseudo_cohort:
            if self.options.method != "vpa" or not isinstance(self.options.terminal_f, float):
                raise InputError("pseudo_cohort needs the method vpa and one terminal_f. Set both.")
            data = data[-1:]
        self.data = data[-(self.options.data_years or 0) :]
        years, ages = self.data.catch_numbers.shape[:2]
        fleets = len(data.fleets)
        self.shapes: dict[str, tuple[int, ...]] = {
            "catch": (years, ages),
            "natural_mortality": (ages,),
            "weight": (ages,),
            "recruitment": (),
        }
        if self.options.method == "vpa":
            self.shapes["terminal_f"] = (years, ages)
        else:
            self.shapes |= {"fleet_catch": (fleets, years, ages), "effort": (fleets, years)}
        self.best = self._assess(self.data, None, strict=True)
        if not np.all(self.best.converged):
            DOUBTFUL_FIT.warn(f"The {self.options.method} fit has not converged. Raise max_iterations.")
        self._recruits = self.options.recruits or mean_recruits(self.best, self.options)

    def with_fixed_iterations(self) -> "Chain":
        """A copy that always iterates as often as the fit without errors, so that it has derivatives."""
        fixed = {"tolerance": 0.0, "max_iterations": max(1, int(np.max(self.best.iterations)))}
        chain = copy(self)
        chain.options = self.options.model_copy(update=fixed)
        return chain

    def __call__(self, errors: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """`OUTPUTS`, each with a replicate axis last. They are NaN where the assessment fails."""
        data = self._perturbed(errors)
        with np.errstate(all="ignore"):
            estimate = self._assess(data, errors.get("terminal_f"))
            forecast = first_forecast(data, estimate, self.options, None)
            numbers = np.array(np.broadcast_to(forecast.numbers, data.catch_numbers.shape[1:]))
            numbers[0] = self._recruits * errors.get("recruitment", 1.0)
            forecast, status_quo = replace(forecast, numbers=numbers), forecast.f_status_quo
            targets = np.array([status_quo, forecast.fmax(), forecast.f01()])
            curve = np.array(
                [forecast.yield_per_recruit(times * status_quo) for times in self.options.multipliers]
            )
            outputs = totals(data, estimate) | {
                "fishing_mortality": estimate.fishing_mortality,
                "stock_numbers": estimate.stock_numbers,
                "f_reference": forecast.selectivity * status_quo,
                "yield_per_recruit": curve,
                "relative_gain": 100 * (curve / forecast.yield_per_recruit(status_quo) - 1),
                "f_target": targets,
                "f_multiplier": targets / status_quo,
                "tac": np.array([forecast.catch_at(f) for f in targets]),
            }
        failed = estimate.failed
        return {name: np.where(failed, np.nan, outputs[name]) for name in OUTPUTS}

    def _perturbed(self, errors: Mapping[str, np.ndarray]) -> Data:
        data, biology = self.data, self.data.biology
        width = max((error.shape[-1] for error in errors.values()), default=1)
        weights = {
            name: table * errors.get("weight", 1.0)
            for name, table in biology.tables().items()
            if name in _WEIGHTS
        }
        m = biology.natural_mortality * errors.get("natural_mortality", 1.0)
        return replace(
            data,
            biology=replace(biology, natural_mortality=m, **weights),
            catch_numbers=data.catch_numbers * errors.get("catch", 1.0) * np.ones(width),
            fleet_catch=data.fleet_catch * errors.get("fleet_catch", 1.0),
            fleet_effort=data.fleet_effort * errors.get("effort", 1.0),
        )

    def _assess(self, data: Data, terminal_errors: np.ndarray | None, strict: bool = False) -> Estimate:
        options = self.options
        if options.pseudo_cohort:
            return self._one_cohort(data, terminal_errors)
        if options.method == "vpa":
            stock = self._stock.isel(year=slice(-len(data.years), None))
            return untuned_vpa(stock, data, options, options, terminal_errors)
        tuning = TUNING_METHODS[options.method](options, data.structure, data.surveyed, len(data.years))
        return tuned_estimate(tuning, data) if strict else tuning(data)

    def _one_cohort(self, data: Data, terminal_errors: np.ndarray | None) -> Estimate:
        """Pseudo-cohort analysis: repeat one year's catches in every year, and keep the VPA's first year."""
        structure, m = data.structure, data.biology.natural_mortality
        terminal = np.full((*m.shape[:2], 1), self.options.terminal_f) * (
            1.0 if terminal_errors is None else terminal_errors
        )
        # A plus group's catch is that of a whole life, of which its first year takes this share.
        first_year = (
            np.ones(1) if structure.plus_group == NO_PLUS_GROUP else -np.expm1(-terminal[0, -1] - m[0, -1])
        )
        catch, copies = positive_catches(data.catch_numbers), np.zeros(len(structure.ages), int)
        catch[0, -1] *= first_year
        exact = self.options.catch_equation != "pope"
        numbers, f = vpa(catch[copies], m[copies], terminal[0], terminal[copies, -1], NO_PLUS_GROUP, 0, exact)
        if structure.plus_group == DYNAMIC:
            numbers[0, -1] /= first_year
        return Estimate(numbers[:1], f[:1])

    def coordinates(self) -> dict[str, np.ndarray]:
        return {
            "year": self.data.years,
            "age": self.data.structure.ages,
            "multiplier": np.array(self.options.multipliers),
            "option": np.array(TAC_OPTIONS),
        }
