"""An undivided true stock with one fishery. Its arrays are its own yearly view."""

import numpy as np

from mse.operating.dynamics.survival import Survival
from mse.operating.fishery.fishery import Fishery
from mse.operating.history import TrueHistory
from mse.operating.model import OperatingModel
from mse.operating.streams import Streams
from mse.operating.view import YearlyView
from mse.population.biology import Biology
from mse_kernels.population import catch_at_age, survivors
from mse_kernels.recruitment import expected_recruits


class TrueStock(YearlyView):
    def __init__(
        self, model: OperatingModel, projected: int, streams: Streams, past: TrueHistory | None = None
    ) -> None:
        """`past` replaces the replicates' own histories."""
        past = past or model.history(streams)
        super().__init__(model, projected, streams, past)
        is_projected = (self.years > model.years[-1])[:, None, None]
        shift = np.where(is_projected, past.survival.m_shift, 1.0)
        # Predation gives each replicate its own M.
        width = streams.replicates if model.predation else 1
        self.schedules = Survival(shift * np.ones(width)).shifted(self.assumed)
        self.biology, self.fishery = Biology.taken_from(self.schedules), Fishery(self)
        self._first_recruited = self.history + (past.next_numbers is not None)
        recruited = self.years[self._first_recruited :]
        self._recruit_multipliers = (
            past.recruitment.multipliers(recruited, streams) if recruited.size else np.empty(0)
        )
        for t in range(self.history):
            self._count_catch(t)

    def start_year(self, t: int) -> None:
        """Bring the stock to 1 January of year t."""
        settings, fitted = self.model.settings, self.past.next_numbers if t == self.history else None
        self._age(t)
        error = self._process_error(t)
        if fitted is not None:
            self.numbers[t, 0] = fitted[0]
            if self.past.starts_fitted:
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
        self.fishery.start_year(t, self.f)

    def _age(self, t: int) -> None:
        m = self.biology.natural_mortality[t - 1]
        self.numbers[t] = survivors(self.numbers[t - 1], self.f[t - 1], m, self.structure.plus_group)
        if (gain := self.past.survival.gain) is not None:
            self.numbers[t, 1:] *= np.exp(gain)

    def _process_error(self, t: int) -> np.ndarray | None:
        """What multiplies N at each age. Recruits have deviations of their own."""
        if (sd := self.past.process_sd) is None:
            return None
        error = np.ones_like(self.numbers[t])
        normals = self.streams.normal("process error", int(self.years[t]), len(sd))
        error[1:] = self.past.survival.error(sd, normals)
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

    def take_catch(self, t: int, catch: np.ndarray, landings_only: bool) -> np.ndarray:
        """Fish at the F that takes `catch`. Returns where the cap on F leaves some of it untaken."""
        m = self.biology.natural_mortality[t]
        self.f[t], capped = self.fishery.f_for(t, catch, self.numbers[t], m, landings_only)
        self._count_catch(t)
        if self._error_after_catch is not None:
            self.numbers[t] *= self._error_after_catch
        self.ssb[t] = self.biology[t].ssb(self.numbers[t], self.f[t])
        return capped

    def _count_catch(self, t: int) -> None:
        m = self.biology.natural_mortality[t]
        self.catch_numbers[t] = catch_at_age(self.numbers[t], self.f[t], m, self.structure.plus_group)
