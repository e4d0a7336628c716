"""The manager of one block: assesses and advises on the procedure's timetable, and logs the estimates."""

from typing import Any

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.management.estimators.base import Estimator
from mse.management.limits import QuotaAccount
from mse.management.procedure import Procedure
from mse.management.rules.empirical import TwoOverThree
from mse.management.situation import Situation
from mse.status import Status

# What the rule said. It stays in the log until the next advice.
_ADVICE = ("tac_advice", "f_target", "on_slope")
_ESTIMATES = ("ssb_estimate", "fbar_estimate", "b_over_bmsy_estimate", "f_over_fmsy_estimate")


class Manager:
    """Sees `data` as it fills, and nothing of the truth. `t` counts years as the data do."""

    def __init__(
        self,
        procedure: Procedure,
        estimator: Estimator | None,
        data: Data,
        history: int,
        blim: float,
        fleet: str | None,
    ) -> None:
        self._procedure, self._estimator, self._data = procedure, estimator, data
        self._history, self._blim, self._fleet = history, blim, fleet
        shape = data.catch_numbers.shape[::2]
        self.log = {name: np.full(shape, np.nan) for name in (*_ADVICE, "tac", *_ESTIMATES)}
        self.log["status"] = np.zeros(shape, np.uint8)
        past = data[:history]
        self._quotas = self.log["catch_quota"] = np.empty(shape)
        self._quotas[:history] = past.landings if procedure.tac_covers == "landings" else past.catch
        if procedure.previous_tac is not None:
            self._quotas[history - 1] = procedure.previous_tac
        self.log["tac"][history - 1] = self._quotas[history - 1]
        self._account = QuotaAccount(procedure, self.log["tac"][history - 1])
        self._suspended = np.array(False)
        self._logged = history
        self._memory: dict[str, Any] = {}
        self.estimates: list[tuple[int, Estimate]] | None = None
        """If a list, it gathers each assessment, with its number of data years."""

    def quota(self, t: int) -> np.ndarray:
        """What may be caught in year t."""
        procedure, log = self._procedure, self.log
        years, projected = self._data.years, t - self._history
        if projected < len(procedure.first_tacs):
            self._quotas[t] = log["tac"][t] = procedure.first_tacs[projected]
            # Banking and borrowing begin after the agreed years.
            self._account = QuotaAccount(procedure, self._quotas[t])
            return self._quotas[t]
        if procedure.advises_for(int(years[t]), int(years[self._history])):
            self._advise(t)
        else:
            log["tac"][t] = self._kept_tac(t)
            for name in _ADVICE:
                log[name][t] = log[name][t - 1]
        too_early = procedure.carry_from is not None and years[t] < procedure.carry_from
        self._quotas[t] = self._account.quota(log["tac"][t], self._suspended | too_early)
        return self._quotas[t]

    def close(self) -> None:
        """One more assessment, so that the last years have their estimates too."""
        if self._estimator:
            self._record(*self._estimator.estimate(self._data))

    def _kept_tac(self, t: int) -> np.ndarray:
        return np.clip(self.log["tac"][t - 1], self._procedure.min_tac, self._procedure.max_tac)

    def _fallback(self, t: int, situation: Situation) -> np.ndarray:
        """The TAC where there is no advice. Such a year shows no recovery, so a closure goes on."""
        if not self._estimator or self._estimator.fallback_index is None:
            return self._kept_tac(t)
        shared = self._procedure.model_dump(include={"tac_covers", "lag"})
        rule = TwoOverThree(rule="2-over-3", index=self._estimator.fallback_index, buffer=1.0, **shared)
        tac, last = rule.advise(situation).tac, situation.last_tac
        within = self._procedure.within_limits(tac, last, limited=np.array(True))
        return np.where(np.isfinite(tac) & (last > 0), within, self._kept_tac(t))

    def _advise(self, t: int) -> None:
        procedure, log, years = self._procedure, self.log, self._data.years
        data = self._data.known_with_catch_of(t - procedure.lag, before=t)
        estimate, forecast, failed, flags = None, None, np.array(False), np.array(0)
        if self._estimator:
            data, estimate = self._estimator.estimate(data)
            failed = self._record(data, estimate)
            flags = np.where(estimate.converged, 0, Status.NOT_CONVERGED.value)
            forecast = self._estimator.forecast(data, estimate, self._quotas[:t])
        tacs = log["tac"][self._history - 1 : t]
        year, first = int(years[t]), int(years[self._history])
        situation = Situation(
            year, first, self._blim, tacs, data, self._fleet, estimate, forecast, self._memory
        )
        advice = procedure.advise(situation)
        failed = failed | ~np.isfinite(advice.tac)
        rejected = estimate.rejected if estimate else False
        unused, log["tac"][t] = failed | rejected, procedure.set_tac(advice, situation)
        if unused.any():
            log["tac"][t] = np.where(unused, self._fallback(t, situation), log["tac"][t])
        for name, values in zip(_ADVICE, (advice.tac, advice.f_target, advice.on_slope), strict=True):
            log[name][t] = np.where(unused, np.nan, values)
        suspended = procedure.suspends_carry_over(log["tac"][t], advice, situation)
        self._suspended = np.where(unused, self._suspended, suspended)
        flags = np.where(rejected, Status.NOT_ACCEPTED.value, flags | advice.status)
        log["status"][t] = np.where(failed, Status.ASSESSMENT_FAILED.value, flags)

    def _record(self, data: Data, estimate: Estimate) -> np.ndarray:
        """Log the years that no earlier assessment covered. Returns where this one failed."""
        end, failed = len(data.years), estimate.failed
        if self.estimates is not None:
            self.estimates.append((end, estimate))
        for t in range(max(self._logged, end - len(estimate)), end):
            for name, values in estimate.logged(data, t - end).items():
                self.log[name][t] = np.where(failed, np.nan, values)
        self._logged = max(self._logged, end)
        return failed
