"""The true stock and fishery."""

import numpy as np

from mse.assessment.data import Data
from mse.assessment.forecast import AgeForecast
from mse.operating.dynamics.future import future_biology, future_selectivity, mean_stock, with_m_shift
from mse.operating.model import OperatingModel, TrueHistory
from mse.operating.streams import Streams
from mse.population.biology import Biology
from mse_kernels.lanes import LANES
from mse_kernels.population import catch_at_age, fleet_catch, mean_numbers, spawning_biomass, survivors
from mse_kernels.recruitment import expected_recruits


def _totals(biology: Biology, numbers: np.ndarray, catch: np.ndarray) -> dict[str, np.ndarray]:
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


class TrueStock:
    """One block of replicates through the historic and projected years, which `t` counts from 0."""

    def __init__(
        self, model: OperatingModel, projected: int, streams: Streams, past: TrueHistory | None = None
    ) -> None:
        """`past` replaces the replicates' own histories."""
        self.model, self.streams, self.structure = model, streams, model.structure
        self.past = past = past or model.history(streams)
        self.observed = model.observed_in(past)
        self.history = history = len(model.years)
        self.years = model.years[0] + np.arange(history + projected)
        shape = (len(self.years), len(self.structure.ages), streams.replicates)
        self.numbers, self.f, self.catch_numbers, self.selectivity = np.empty((4, *shape))
        self.ssb = np.empty(shape[::2])
        self.numbers[:history], self.f[:history], self.ssb[:history] = past.numbers, past.f, past.ssb

        settings, observed, ahead = model.settings, self.observed, self.years[history:]
        self.assumed_biology = self.whole_biology(future_biology(observed, settings, ahead, streams))
        """Biology as the assessment assumes it, without m_shift and predation."""
        shift = np.where(self.years > observed.years[-1], settings.m_shift, 1.0)[:, None, None]
        # Predation gives each replicate its own M.
        width = streams.replicates if model.predation else 1
        self.biology = with_m_shift(self.assumed_biology, shift * np.ones(width))
        pattern = model.best.f if settings.selectivity_from == "estimate" else past.f
        self.selectivity[history:] = future_selectivity(observed, pattern, settings, ahead, streams)
        self._first_recruited = history + (past.next_numbers is not None)
        recruited = self.years[self._first_recruited :]
        self._recruit_multipliers = (
            past.recruitment.multipliers(recruited, streams) if recruited.size else np.empty(0)
        )
        self._windows, self._fleet_window = np.unique(
            np.stack([observed.fleet_start, observed.fleet_end]), axis=1, return_inverse=True
        )
        usual = past.f.mean(axis=0)
        for t in range(history):
            if t == past.fleets.last_fished + 1:  # a closure that ends the history
                usual = mean_stock(observed, past.f, settings).selectivity
            self.selectivity[t] = self.structure.selectivity(past.f[t], usual)
            self._count_catch(t)

    def whole_biology(self, future: Biology) -> Biology:
        """The real years' biology, and then `future`, which covers the projected years."""
        real, following = self.observed.biology.tables(), self.model.conditioning.next_year
        joined = {name: _joined(table, getattr(future, name)) for name, table in real.items()}
        if following and len(self.years) > self.history:
            for name, table in joined.items():
                table[self.history] = getattr(following.biology, name)[0]
        return Biology(**joined)

    def start_year(self, t: int) -> None:
        """Bring the stock to 1 January of year t."""
        settings, fitted = self.model.settings, self.past.next_numbers if t == self.history else None
        self._age(t)
        error = self._process_error(t)
        if fitted is not None:
            self.numbers[t, 0] = fitted[0]
            if settings.sam.first_year_numbers == "fitted":
                self.numbers[t], error = fitted, None
        if error is not None and settings.process_error == "before-catch":
            self.numbers[t], error = self.numbers[t] * error, None
        self._error_after_catch = error
        expected = self._recruit(t) if fitted is None else fitted[0]
        if predation := self.model.predation:
            alive = self.numbers[t] * (1.0 if error is None else error)
            if settings.predation_recruits == "expected":
                alive[0] = expected
            self.biology.natural_mortality[t] = settings.m_shift * predation.mortality(alive)
        if settings.future_selectivity == "recent" and isinstance(settings.selectivity_years, int):
            recent = self.f[max(0, t - settings.selectivity_years) : t].mean(axis=0)
            self.selectivity[t] = self.structure.selectivity(recent, self.selectivity[t - 1])

    def _age(self, t: int) -> None:
        m = self.biology.natural_mortality[t - 1]
        self.numbers[t] = survivors(self.numbers[t - 1], self.f[t - 1], m, self.structure.plus_group)

    def _process_error(self, t: int) -> np.ndarray | None:
        """What multiplies N at each age. Recruits have deviations of their own."""
        if (sd := self.past.process_sd) is None:
            return None
        error = np.ones_like(self.numbers[t])
        error[1:] = np.exp(sd * self.streams.normal("process error", int(self.years[t]), len(sd)))
        return error

    def _recruit(self, t: int) -> np.ndarray:
        """Returns the recruits without their deviation."""
        recruitment = self.past.recruitment
        if recruitment.lag:
            ssb = self.ssb[t - recruitment.lag]
        else:
            # This year's SSB needs its recruits and its F, which are not known yet. Last year's stand in.
            self.numbers[t, 0] = self.numbers[t - 1, 0]
            ssb = self.biology[t].ssb(self.numbers[t], self.f[t - 1])
        expected = expected_recruits(ssb[None], recruitment.curve)[0]
        self.numbers[t, 0] = expected * self._recruit_multipliers[t - self._first_recruited]
        return expected

    def at_start_of(self, t: int, landings_only: bool) -> AgeForecast:
        last_f = self.structure.mean_f(self.f[t - 1])
        return AgeForecast(
            self.structure, self.biology[t], self.selectivity[t], self.numbers[t], last_f, landings_only
        )

    def take_catch(self, t: int, catch: np.ndarray, landings_only: bool) -> np.ndarray:
        """Fish at the F that takes `catch`. Returns where the cap on F leaves some of it untaken."""
        stock = self.at_start_of(t, landings_only)
        fbar, capped = stock.f_for(catch, self.model.settings.max_fbar)
        self.f[t] = fbar * stock.selectivity
        self._count_catch(t)
        if self._error_after_catch is not None:
            self.numbers[t] *= self._error_after_catch
        self.ssb[t] = self.biology[t].ssb(self.numbers[t], self.f[t])
        return capped

    def fleet_effort(self, t: int) -> np.ndarray:
        """(fleet, replicate). After the history, a fishing fleet's effort changes in proportion to F."""
        fleets = self.past.fleets
        if t < self.history:
            return fleets.effort[:, t, None]
        if fleets.is_survey.all():
            return fleets.last_effort[:, None]
        change = self.structure.mean_f(self.f[t]) / self.structure.mean_f(self.f[fleets.last_fished])
        return fleets.last_effort[:, None] * np.where(fleets.is_survey[:, None], 1.0, change)

    def fleet_catch(self, t: int, effort: np.ndarray, error: np.ndarray | float, out: np.ndarray) -> None:
        """Write the fleets' catches, with their errors, on (fleet, age, replicate)."""
        start, end = self._windows[..., None]
        mean = mean_numbers(self.numbers[t], self.f[t], self.biology.natural_mortality[t], start, end)
        q = self.past.fleets.catchability
        errors = np.full((*q.shape[:2], 1), error) if isinstance(error, float) else error
        inputs = (mean, q, effort, errors, self._fleet_window.ravel())
        if out.shape[-1] % LANES:
            out[:] = fleet_catch(*inputs)
        else:
            fleet_catch(*inputs, out=out)

    def indexed_biomass(self, t: int) -> np.ndarray:
        """What each fleet's index without ages follows, on (fleet, replicate)."""
        fleets, biology = self.past.fleets, self.biology
        biomass = np.tile(self.ssb[t], (len(fleets.series), 1))
        for fleet, (selectivity, time) in fleets.biomass_seen.items():
            m, weight = biology.natural_mortality[t], biology.stock_weight[t] * selectivity
            biomass[fleet] = spawning_biomass(self.numbers[t], self.f[t], m, weight, time, time)
        return biomass

    def totals(self, years: slice) -> dict[str, np.ndarray]:
        """The result's true variables on (year, replicate)."""
        sums = _totals(self.biology[years], self.numbers[years], self.catch_numbers[years])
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
        if self.model.is_simulated:
            lowest, last = self.ssb[:end].min(axis=0), self.totals(slice(end - 1, end))["catch"][0]
        return {"own_lowest_ssb": lowest, "own_last_catch": last}

    def _count_catch(self, t: int) -> None:
        m = self.biology.natural_mortality[t]
        self.catch_numbers[t] = catch_at_age(self.numbers[t], self.f[t], m, self.structure.plus_group)
