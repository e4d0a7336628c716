"""The true stock as one stock by year and age, whatever its inner detail.

The observations, the check, the criteria and the estimators that see the truth read only this.
"""

import numpy as np

from mse.assessment.data import Data
from mse.assessment.forecast import AgeForecast
from mse.operating.dynamics.future import future_biology
from mse.operating.history import TrueHistory
from mse.operating.model import OperatingModel
from mse.operating.settings import OperatingModelSettings
from mse.operating.streams import Streams
from mse.population.biology import Schedules
from mse_kernels.population import catch_at_age


def _totals(biology: Schedules, numbers: np.ndarray, catch: np.ndarray) -> dict[str, np.ndarray]:
    """Sums over ages, on (year, replicate)."""
    return {
        "catch": (catch * biology.catch_weight).sum(axis=1),
        "landings": (catch * biology.landed_weight).sum(axis=1),
        "biomass": (numbers * biology.stock_weight).sum(axis=1),
        "recruits": numbers[:, 0],
    }


def implied_catch(data: Data, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
    """The catch in numbers that N and F give in the years of `data`."""
    years = zip(numbers, f, data.biology.natural_mortality, strict=True)
    return np.array([catch_at_age(*year, data.structure.plus_group) for year in years])


def best_history(model: OperatingModel) -> dict[str, np.ndarray]:
    """The result's true variables over the best estimate of the history."""
    best, biology, structure = model.best, model.observed.biology, model.structure
    catch = implied_catch(model.observed, best.numbers, best.f)
    return _totals(biology, best.numbers, catch) | {"ssb": best.ssb, "fbar": structure.mean_f(best.f)}


def _joined(past: np.ndarray, future: np.ndarray) -> np.ndarray:
    return np.concatenate([np.broadcast_to(past, (*past.shape[:-1], future.shape[-1])), future])


class YearlyView:
    """One block of replicates through the historic and projected years, which `t` counts from 0.

    N, F, the catch in numbers and the selectivity are on (year, age, replicate).
    """

    schedules: Schedules
    """The true ones, with `m_shift` and predation."""

    def __init__(self, model: OperatingModel, projected: int, streams: Streams, past: TrueHistory) -> None:
        self.model, self.streams, self.structure, self.past = model, streams, model.structure, past
        self.observed = model.observed_in(past)
        self.history = history = len(model.years)
        self.years = model.years[0] + np.arange(history + projected)
        shape = (len(self.years), len(self.structure.ages), streams.replicates)
        self.numbers, self.f, self.catch_numbers, self.selectivity = np.empty((4, *shape))
        self.ssb = np.empty(shape[::2])
        self.numbers[:history], self.f[:history], self.ssb[:history] = past.numbers, past.f, past.ssb
        self.assumed = self.schedules_under(model.settings)
        """The schedules as the assessment assumes them, without `m_shift` and predation."""

    def schedules_under(self, settings: OperatingModelSettings) -> Schedules:
        """Those of the real years, and then the future that `settings` give."""
        future = future_biology(self.observed, settings, self.years[self.history :], self.streams)
        real, following = self.observed.biology.tables(), self.model.source.next_year
        joined = {name: _joined(table, getattr(future, name)) for name, table in real.items()}
        if following and len(self.years) > self.history:
            for name, table in joined.items():
                table[self.history] = getattr(following.biology, name)[0]
        return Schedules(**joined)

    def at_start_of(self, t: int, landings_only: bool) -> AgeForecast:
        last_f = self.structure.mean_f(self.f[t - 1])
        return AgeForecast(
            self.structure, self.schedules[t], self.selectivity[t], self.numbers[t], last_f, landings_only
        )

    def totals(self, years: slice) -> dict[str, np.ndarray]:
        """The result's true variables on (year, replicate)."""
        sums = _totals(self.schedules[years], self.numbers[years], self.catch_numbers[years])
        return sums | {"ssb": self.ssb[years], "fbar": self.structure.mean_f(self.f[years])}

    def reference_points(self) -> dict[str, np.ndarray]:
        """The result's MSY points: those of the last year, and those before any shift in recruitment."""
        past, first = self.past, self.model.years[-1] + 1
        shift_year = max(first, past.recruitment.shift_year)
        shifted = shift_year <= self.years[-1]
        last, before = past.shifted_msy if shifted else past.msy_before_shift, past.msy_before_shift
        points = {
            "f_msy": last.fbar,
            "ssb_msy": last.ssb,
            "msy": last.landings,
            "f_msy_before_shift": before.fbar,
            "ssb_msy_before_shift": before.ssb,
        }
        if self.model.predation:  # they hold only for a constant M
            points = dict.fromkeys(points, np.array(np.nan))
        return points | {"msy_first_year": np.array(shift_year if shifted else first, float)}

    def own_past(self) -> dict[str, np.ndarray]:
        """What the criteria need of each replicate's simulated past. NaN for a stock with a real history."""
        end, lowest, last = self.history, np.array(np.nan), np.array(np.nan)
        if not self.model.source.has_data:
            lowest, last = self.ssb[:end].min(axis=0), self.totals(slice(end - 1, end))["catch"][0]
        return {"own_lowest_ssb": lowest, "own_last_catch": last}
