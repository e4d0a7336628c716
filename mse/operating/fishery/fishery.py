"""A fishery: what it selects, what its catch weighs, and how closely it follows its quota."""

import numpy as np

from mse.operating.dynamics.future import future_selectivity, mean_stock
from mse.operating.streams import lognormal_error
from mse.operating.view import YearlyView
from mse.population.biology import CatchWeights
from mse_kernels.population import multiplier_for_catch


class Fishery:
    """The only fishery of a stock, so it shares the arrays of the yearly view."""

    def __init__(self, view: YearlyView) -> None:
        past, settings, history = view.past, view.model.settings, view.history
        self._settings, self._structure, self._streams = settings, view.structure, view.streams
        self.weights, self.selectivity = CatchWeights.taken_from(view.schedules), view.selectivity
        usual = past.f.mean(axis=0)
        for t in range(history):
            if t == past.indices.last_fished + 1:  # a closure that ends the history
                usual = mean_stock(view.observed, past.f, settings).selectivity
            self.selectivity[t] = self._structure.selectivity(past.f[t], usual)
        pattern, ahead = (
            view.model.best.f if settings.selectivity_from == "estimate" else past.f,
            view.years[history:],
        )
        self.selectivity[history:] = future_selectivity(view.observed, pattern, settings, ahead, view.streams)

    def start_year(self, t: int, f: np.ndarray) -> None:
        """A `recent` selectivity follows the F of the years before t."""
        years = self._settings.selectivity_years
        if self._settings.future_selectivity == "recent" and isinstance(years, int):
            recent = f[max(0, t - years) : t].mean(axis=0)
            self.selectivity[t] = self._structure.selectivity(recent, self.selectivity[t - 1])

    def attempted_catch(self, quota: np.ndarray, year: int) -> np.ndarray:
        """In tonnes, with implementation error and with the catch that is not reported."""
        settings = self._settings
        catch = quota * (settings.implementation_bias * (1 + settings.unreported_catch))
        if cv := settings.implementation_cv:
            catch = catch * lognormal_error(cv, self._streams.normal("implementation error", year))
        return catch

    def f_for(
        self, t: int, catch: np.ndarray, numbers: np.ndarray, m: np.ndarray, landings_only: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The F at age that takes `catch` in year t, and where `max_fbar` leaves some of it untaken."""
        weights, limit = self.weights[t], np.array([self._settings.max_fbar])
        weight = weights.landed_weight if landings_only else weights.catch_weight
        fbar, capped = multiplier_for_catch(
            np.atleast_1d(catch), limit, numbers, self.selectivity[t], m, weight, self._structure.plus_group
        )
        return fbar * self.selectivity[t], capped > 0
