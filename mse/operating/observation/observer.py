"""The observation model: noisy catches, weights, fleet data and recruitment."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.assessment.data import Data
from mse.operating.observation.catch_errors import CatchObservation
from mse.operating.observation.errors import ObservationErrors
from mse.operating.observation.lengths import LengthObserver
from mse.operating.observation.settings import ObservationSettings
from mse.operating.observation.true_indices import TrueIndices
from mse.operating.view import YearlyView


class Fitted(NamedTuple):
    """One year's observations by a SAM fit's equations, on (fleet, age, replicate). The catch comes first."""

    predictions: np.ndarray
    errors: np.ndarray


class Observer:
    """Fills `data` with the history at once, and then year by year. An observation, once made, is kept."""

    def __init__(
        self,
        truth: YearlyView,
        settings: ObservationSettings,
        with_fleets: bool = True,
        sampling: CatchObservation | None = None,
        lengths: LengthObserver | None = None,
        with_status: bool = False,
    ) -> None:
        """Without fleets, their data are missing in every year. `sampling` replaces `catch_cv`."""
        self._lengths, self._sampling, self._true = lengths, sampling, TrueIndices(truth)
        self._truth, self._streams, self._settings = truth, truth.streams, settings
        fleets = truth.past.indices
        self._errors = ObservationErrors(settings, fleets, truth.streams)
        self._with_fleets = with_fleets and bool(fleets.series)
        years, ages, replicates = truth.numbers.shape
        self._weights = [name for name in truth.schedules.tables() if name.endswith("_weight")]
        weights = {name: np.empty((years, ages, replicates)) for name in self._weights}

        def by_fleet(filled: bool, *axes: int) -> np.ndarray:
            shape = (len(fleets.series), years, *axes)
            return np.empty((*shape, replicates)) if filled else np.full((*shape, 1), np.nan)

        # The weights are copied from it year by year, with their errors.
        self._assumed = truth.assumed
        if settings.assumed_biology == "mean":
            mean = truth.model.settings.model_copy(update={"future_biology": "mean"})
            self._assumed = truth.schedules_under(mean)
        m = settings.m_bias * self._assumed.natural_mortality
        if settings.m_update_interval:
            m = np.broadcast_to(m, truth.schedules.natural_mortality.shape).copy()
        self.data = Data(
            truth.structure,
            truth.years,
            replace(self._assumed, natural_mortality=m, **weights),
            np.empty((years, ages, replicates)),
            fleets.series,
            by_fleet(self._with_fleets and bool(fleets.surveyed.any() or truth.past.observations), ages),
            by_fleet(self._with_fleets and bool((fleets.biomass_q > 0).any() or truth.past.observations)),
            by_fleet(self._with_fleets),
            fleets.surveyed,
            lengths.lengths if lengths else None,
            np.empty((years, replicates)) if with_status else None,
            truth.model.observed.summed if settings.history == "observed" else None,
        )
        for t in range(truth.history):
            self.observe(t)

    def observe(self, t: int) -> None:
        truth, data, real = self._truth, self.data, self._truth.model.observed
        year = int(truth.years[t])
        as_observed = t < truth.history and self._settings.history == "observed"
        drawn_in = year if self._settings.weight_error == "yearly" else 0
        error = 1.0 if as_observed else self._errors.of("weight", drawn_in, len(truth.structure.ages))
        for name in self._weights:
            np.multiply(getattr(self._assumed, name)[t], error, out=getattr(data.biology, name)[t])
        self._update_m(t, year)
        real_catch = as_observed and not np.isnan(real.catch_numbers[t]).any()
        fitted = None if real_catch else self._from_sam(t, year)
        if real_catch:
            data.catch_numbers[t] = real.catch_numbers[t]
        else:
            self._observe_catch(t, year, fitted)
        if self._lengths:
            self._lengths.observe(t)
        if data.good_status is not None:
            data.good_status[t] = self._seen_as_good(t, year)
        if as_observed:
            self._take_real_indices(t, real[t : t + 1], np.ones(len(data.series), bool))
        elif self._with_fleets:
            self._observe_fleets(t, year, fitted)
            following = truth.model.source.next_year
            if following and t == truth.history and self._settings.history == "observed":
                self._take_real_indices(t, following, np.array([one.years_ahead > 0 for one in data.series]))

    def _seen_as_good(self, t: int, year: int) -> np.ndarray:
        """The true status is good above half of Bmsy and below Fmsy. Without those points it is bad."""
        truth, points = self._truth, self._truth.reference_points()
        when = "" if year >= points["msy_first_year"] else "_before_shift"
        good = truth.ssb[t] > points[f"ssb_msy{when}"] / 2
        good &= truth.structure.mean_f(truth.f[t]) < points[f"f_msy{when}"]
        return self._streams.uniform("status error", year) < np.where(good, *self._settings.seen_as_good())

    def _update_m(self, t: int, year: int) -> None:
        """The assumed M becomes the mean true M of the years before its latest update."""
        truth, settings = self._truth, self._settings
        if t >= truth.history and (interval := settings.m_update_interval):
            updated = max(1, t - (year - (settings.m_update_year or truth.years[truth.history])) % interval)
            true = truth.schedules.natural_mortality[max(0, updated - interval) : updated]
            self.data.biology.natural_mortality[t] = settings.m_bias * true.mean(axis=0)

    def _take_real_indices(self, t: int, real: Data, fleets: np.ndarray) -> None:
        for name in ("fleet_catch", "fleet_biomass", "fleet_effort"):
            getattr(self.data, name)[fleets, t] = getattr(real, name)[fleets, 0]

    def _from_sam(self, t: int, year: int) -> Fitted | None:
        truth = self._truth
        if (model := truth.past.observations) is None:
            return None
        ages, fleets = len(truth.structure.ages), len(self.data.series)
        of_catch, of_fleets = (
            self._streams.normal("catch error", year, ages),
            self._streams.normal("fleet error", year, fleets, ages),
        )
        normals = np.concatenate([of_catch[None], of_fleets])
        return Fitted(*model.simulate(year, truth.numbers[t], truth.f[t], truth.schedules[t], normals))

    def _observe_catch(self, t: int, year: int, fitted: Fitted | None) -> None:
        truth, data, ages = self._truth, self.data, len(self._truth.structure.ages)
        if self._sampling is not None:
            weights = truth.schedules.catch_weight[t]
            data.catch_numbers[t] = self._sampling.observe(
                truth.catch_numbers[t], weights, self._streams, year
            )
        elif fitted and isinstance(self._errors.cvs["catch_cv"], str):
            data.catch_numbers[t] = truth.catch_numbers[t] * np.nan_to_num(fitted.errors[0], nan=1.0)
        else:
            np.multiply(
                truth.catch_numbers[t], self._errors.of("catch", year, ages), out=data.catch_numbers[t]
            )
        unreported = truth.model.settings.unreported_catch if t >= truth.history else 0.0
        if (reported := self._settings.catch_bias / (1 + unreported)) != 1:
            data.catch_numbers[t] *= reported

    def _observe_fleets(self, t: int, year: int, fitted: Fitted | None) -> None:
        truth, data, fleets = self._truth, self.data, self._truth.past.indices
        effort = self._true.effort(t)
        creep = (1 + truth.model.settings.catchability_creep) ** max(0, t + 1 - truth.history)
        if fitted:
            is_fitted = self._errors.cvs["fleet_cv"] == "fitted"
            errors = fitted.errors[1:] if is_fitted else self._errors.of_indices(year)
            indices = fitted.predictions[1:] * errors * (creep * effort)[:, None]
            surveyed = truth.model.observed.surveyed[..., None]
            data.fleet_catch[:, t] = np.where(surveyed, indices, np.nan)
            data.fleet_biomass[:, t] = np.where(surveyed.any(axis=1), np.nan, indices[:, 0])
        else:
            if data.surveyed.any():
                self._true.catch(t, creep * effort, self._errors.of_indices(year), data.fleet_catch[:, t])
            if (fleets.biomass_q > 0).any():
                index = fleets.biomass_q * creep * effort * self._true.biomass(t)
                data.fleet_biomass[:, t] = index * self._errors.of_biomass_indices(year)
        data.fleet_effort[:, t] = effort * self._errors.of_effort(year)

    def recruits(self, t: int) -> np.ndarray | None:
        """The survey's estimate of the year class entering in year t, if there is such a survey."""
        if self._errors.cvs["recruitment_cv"] == "unobserved":
            return None
        return self._truth.numbers[t, 0] * self._errors.of("recruitment", int(self._truth.years[t]))
