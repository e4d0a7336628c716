"""SPiCT as a procedure's assessment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import Forecast
from mse.assessment.series import Series
from mse.assessment.spict import checks
from mse.assessment.spict.config import Config, Slot
from mse.assessment.spict.equations import b_and_f
from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.intermediate import with_catches
from mse.assessment.spict.model import Model, logs
from mse.assessment.spict.refit import Refits
from mse.assessment.spict.settings import LoopSpictSettings
from mse.errors import InputError, suggest
from mse.findings import IMPLAUSIBLE
from mse.management.estimators.base import Estimator, Start
from mse.management.estimators.settings import EstimatorSettings
from mse.operating.model import OperatingModel
from mse.population.biology import Change

_ON_ITS_SCALE = ("ftarget", "btrigger", "escapement", "limits_above", "carry_above", "carry_bpa", "carry_fpa")


@dataclass(frozen=True, kw_only=True)
class SpictEstimate(Estimate):
    """SPiCT has no ages, so N and F at age are NaN."""

    biomass: np.ndarray
    """The exploitable biomass on 1 January, on (year, replicate)."""
    f: np.ndarray
    """The F of that biomass in the middle of each year."""
    stock: ProductionForecast
    """At the start of the year after the data."""
    parameter_names: tuple[str, ...]
    parameters: np.ndarray
    at_bound: np.ndarray

    @property
    def failed(self) -> np.ndarray:
        return np.asarray(self.diverged)

    def ssb(self, data: Data, year: int) -> np.ndarray:
        """The exploitable biomass, which stands for SSB in a rule."""
        return self.biomass[year]

    def fbar(self, data: Data, year: int) -> np.ndarray:
        return self.f[year]

    def logged(self, data: Data, year: int) -> dict[str, np.ndarray]:
        """Only the ratios can be compared with the true stock."""
        ratios = self.biomass[year] / self.stock.b_msy, self.f[year] / self.stock.f_msy
        return dict(zip(("b_over_bmsy_estimate", "f_over_fmsy_estimate"), ratios, strict=True))

    def map(self, change: Change) -> Self:
        return replace(super().map(change), stock=self.stock.map(change))


def loop_config(settings: LoopSpictSettings, series: Sequence[Series], names: Sequence[str]) -> Config:
    """For the indices of these names. Each is at the middle of its season."""
    known, steps = {one.name: one for one in series}, settings.steps_per_year
    middles = (np.ceil(steps * (known[name].start + known[name].end) / 2 - 0.5) for name in names)
    slots = [Slot(min(int(step), steps - 1), j) for j, step in enumerate(middles)]
    return Config.of(settings, names, slots)


class Spict(Estimator):
    """A full refit of all parameters and states each year."""

    def __init__(self, settings: EstimatorSettings, start: Start) -> None:
        super().__init__(settings, start)
        self._spict = settings.spict
        self._indices = self.biomass_indices(settings, start.model)
        self._config = loop_config(self._spict, start.data.series, self._indices)
        self._refits = Refits(self._spict.msy_points)
        if not self.keeps_last_tac(settings):
            self.fallback_index = next(
                one for one in self._indices if one in start.model.best.indices.continuing
            )

    @classmethod
    def check(cls, name: str, settings: EstimatorSettings, model: OperatingModel) -> None:
        """Raise InputError if SPiCT cannot assess the stock, and warn of settings on the scale of ages."""
        names = cls.biomass_indices(settings, model)
        loop_config(settings.spict, model.best.indices.series, names)
        if not set(names) & set(model.best.indices.continuing):
            raise InputError("none of SPiCT's indices carries on into the projection. Give it one that does.")
        if (years := len(model.years) + 1 - settings.lag) < checks.FEWEST_VALUES:
            raise InputError(
                f"SPiCT needs {checks.FEWEST_VALUES} years of data, and its first fit has {years}."
            )
        if keys := [
            key for key in _ON_ITS_SCALE if isinstance(value := getattr(settings, key, 0), float) and value
        ]:
            IMPLAUSIBLE.at(f"procedures.{name}").warn(
                f"{' and '.join(keys)} will be read on SPiCT's scale, where F is the catch "
                "over the exploitable biomass, which stands for SSB. A value from an assessment with ages "
                'does not suit it. rule = "msy-fractile" needs no such value.'
            )

    @classmethod
    def biomass_indices(cls, settings: EstimatorSettings, model: OperatingModel) -> list[str]:
        indices, known = model.best.indices, model.observed.fleets
        with_data = [name for name, gives in zip(known, indices.gives_index, strict=True) if gives]
        if not (names := list(dict.fromkeys(settings.spict.indices or with_data))):
            raise InputError("SPiCT needs an index, and the stock has none. Supply a survey.")
        if name := min(set(names) - set(known), default=None):
            raise InputError(f"spict.indices: the stock has no fleet '{name}'. {suggest(name, known)}")
        return names

    @classmethod
    def values_held(cls, settings: EstimatorSettings, years: int, ages: int) -> int:
        # About twelve copies of its two states are in use at once.
        return super().values_held(settings, years, ages) + 12 * 2 * settings.spict.steps_per_year * years

    @classmethod
    def keeps_last_tac(cls, settings: EstimatorSettings) -> bool:
        return settings.spict.fallback == "last-tac"

    def model(self, data: Data) -> Model:
        """Its catches are those that the TAC covers."""
        catch = data.landings if self._landings_only else data.catch
        observed = np.full((len(catch) + 1, len(self._indices) + 1, catch.shape[-1]), np.nan)
        for place, values in enumerate([*map(data.biomass_index, self._indices), catch]):
            observed[:-1, place] = logs(values)
        # Until its catch is known, a year is as open as the last.
        known = np.minimum(np.arange(len(observed)), data.catch_years - 1)
        fished = (catch[known] != 0) | (self._spict.zero_catch == "missing")
        return Model(self._config, observed, np.ones((1, 1, 1)), fished)

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        model = self._model = self.model(data)
        fit = self._fit = self._refits(model)
        b, f = b_and_f(fit.point.states[:-1])
        no_ages = np.broadcast_to(np.nan, data.catch_numbers.shape)
        return data, SpictEstimate(
            no_ages,
            no_ages,
            diverged=~fit.converged,
            rejected=~fit.accepted & (self._spict.accept == "ices"),
            biomass=np.exp(b[:, 0]),
            f=np.exp(f[:, self._config.steps // 2]) * model.open[:-1],
            stock=fit.stock,
            parameter_names=self._config.names,
            parameters=fit.point.parameters,
            at_bound=fit.at_bound,
        )

    def forecast(self, data: Data, estimate: Estimate, quotas: np.ndarray) -> Forecast:
        """With `intermediate_year = "tac"`, each quota since the last catches counts as an observed catch."""
        model, fit, known = self._model, self._fit, data.catch_years
        if self._settings.intermediate_year == "tac" and len(quotas) > known:
            updated = with_catches(model, fit.point, known, quotas[known:])
            stock = updated.stock(fit.covariance, self._spict.msy_points)
            return replace(stock, logs=np.where(updated.at.converged, stock.logs, np.nan))
        stock = fit.stock.closed_unless(model.open[-1])
        for _ in quotas[len(data.years) :]:
            stock = stock.next_year(stock.f_status_quo)
        return stock
