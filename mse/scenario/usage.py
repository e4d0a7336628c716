"""What one procedure uses of a scenario, on one stock. The table in `effects` asks these questions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.assessment.effects import Fit
from mse.management.rules.terms import IndexRule
from mse.operating.dynamics.future import window
from mse.operating.dynamics.recruitment import RecruitmentSettings
from mse.operating.model import OperatingModel
from mse.operating.settings import ObservationSettings
from mse.scenario.schema import RunSettings, Scenario


@dataclass(frozen=True)
class Usage:
    scenario: Scenario
    """At one point of its sweeps."""
    procedure: Any
    model: OperatingModel

    @property
    def observation(self) -> ObservationSettings:
        return self.scenario.observation

    @property
    def recruitment(self) -> RecruitmentSettings:
        return self.model.settings.recruitment

    @property
    def projected(self) -> range:
        first = int(self.model.years[-1]) + 1
        return range(first, first + self.scenario.run.years)

    @property
    def advised_years(self) -> range:
        return self.projected[len(self.procedure.first_tacs) :]

    @property
    def interval_fits(self) -> bool:
        interval, years = self.procedure.interval, self.advised_years
        return set(interval) <= set(years) if isinstance(interval, list) else len(years) > 1

    @property
    def windows_fit(self) -> bool:
        """A default window may start after a short run ends, also if it was made longer."""
        usual = {(name, first) for name, (first, _) in RunSettings().windows.items()}
        windows = self.scenario.run.windows.items()
        return all(first <= len(self.projected) or (name, first) in usual for name, (first, _) in windows)

    @property
    def late_advice(self) -> str:
        listed, last = self.procedure.interval, self.projected[-1]
        late = [str(year) for year in listed if year > last] if isinstance(listed, list) else []
        return f"it lists {', '.join(late)} and the run ends in {last}" if late else ""

    @property
    def undeclared_fleets(self) -> set[str]:
        return set(self.model.observed.fleets) - set(self.scenario.stock.fleet_kinds)

    @property
    def history_fit(self) -> Fit:
        settings, observed = self.model.settings, self.model.observed
        # `data_years` has already cut the history, if it is the shorter.
        years = len(observed.years) + 1
        return Fit(settings.source, settings.assessment, observed.structure, observed.surveyed, years)

    @property
    def loop_fit(self) -> Fit:
        model, procedure = self.model, self.procedure
        years = len(model.years) + len(self.projected)
        return Fit(
            procedure.estimator, procedure.assessment, model.structure, model.best.fleets.surveyed, years
        )

    @property
    def own_rule(self) -> bool:
        """It may read anything that it is given."""
        return self.procedure.rule == "python"

    def estimator_reads(self, what: str) -> bool:
        method = self.procedure.method
        return method.reads_data if what in ("catches", "indices") else method.fits_ages

    def reads(self, what: str) -> bool:
        by_rule = self.own_rule or (what == "indices" and isinstance(self.procedure, IndexRule))
        return by_rule or self.estimator_reads(what)

    @property
    def forecasts(self) -> bool:
        procedure = self.procedure
        asks = procedure.needs_forecast or self.own_rule or procedure.limits_need_forecast
        return asks and procedure.method.assesses

    @property
    def uses_status_quo(self) -> bool:
        procedure = self.procedure
        return (
            self.estimator_reads("forecast settings")
            or self.own_rule
            or procedure.rule == "status-quo"
            or getattr(procedure, "lam", 0) > 0
            or procedure.limits_above is not None
            or procedure.carry_above is not None
            or (procedure.lag > 1 and procedure.intermediate_year == "status-quo")
        )

    @property
    def uses_mean_recruits(self) -> bool:
        return self.procedure.lag > 1 or self.observation.cvs()["recruitment_cv"] == "unobserved"

    @property
    def limits_change(self) -> bool:
        return self.procedure.max_increase is not None or self.procedure.max_decrease is not None

    @property
    def max_increase_binds(self) -> bool:
        procedure = self.procedure
        return not self._always_capped or procedure.max_increase < round(procedure.max_ratio - 1, 12)

    @property
    def max_decrease_binds(self) -> bool:
        procedure = self.procedure
        lowest = procedure.min_ratio if self._always_capped else 0
        if procedure.uses_status and procedure.buffer_order == "after-cap":
            lowest *= procedure.buffer
        return procedure.max_decrease < round(1 - lowest, 12)

    @property
    def _always_capped(self) -> bool:
        return getattr(self.procedure, "cap", None) == "always"

    @property
    def reads_lengths(self) -> bool:
        return self.procedure.uses_lengths and self.model.growth is not None

    @property
    def level_sets_other_errors(self) -> bool:
        """Whether `errors` sets that of the mean length, or of the status."""
        given, lengths = self.observation, self.observation.lengths
        of_status = self.procedure.uses_status and None in (given.good_seen_as_good, given.bad_seen_as_good)
        return of_status or (
            self.reads_lengths and lengths.mean_length_sd is None and not lengths.sample_size
        )

    @property
    def min_tac_binds(self) -> bool:
        procedure = self.procedure
        return (
            not self._sets_one_tac
            or procedure.max_increase is not None
            or procedure.min_tac > procedure.catch
        )

    @property
    def max_tac_binds(self) -> bool:
        procedure = self.procedure
        return (
            not self._sets_one_tac
            or procedure.max_decrease is not None
            or procedure.max_tac < procedure.catch
        )

    @property
    def _sets_one_tac(self) -> bool:
        """Whether the advice is constant, with no wait for it and no failure that keeps an earlier TAC."""
        procedure, first = self.procedure, self.projected[0]
        at_once = procedure.advises_for(first + len(procedure.first_tacs), first)
        return procedure.rule == "constant-catch" and at_once and not self.estimator_reads("catches")

    @property
    def carries_quota(self) -> bool:
        return bool(self.procedure.banking or self.procedure.borrowing)

    @property
    def uses_previous_tac(self) -> bool:
        procedure = self.procedure
        agreed = len(procedure.first_tacs)
        from_last = (
            self.limits_change
            or not procedure.advises_for(self.projected[0], self.projected[0])
            or getattr(procedure, "cap", "none") != "none"
            or getattr(procedure, "starts_from", None) == "advice"
            or (self.carries_quota and procedure.carry_over == "smooth")
        )
        in_forecast = procedure.intermediate_year == "tac" and procedure.lag - agreed > 1
        return self.own_rule or in_forecast or (from_last and not any(procedure.first_tacs))

    @property
    def simulates_indices(self) -> bool:
        fleets = self.model.best.fleets
        indexed = fleets.surveyed.any() or (fleets.biomass_q > 0).any()
        return bool(fleets.continuing or (indexed and self.observation.history == "simulated"))

    @property
    def effort_varies(self) -> bool:
        return any(np.unique(row[row > 0]).size > 1 for row in self.model.best.fleets.effort)

    @property
    def draws_errors(self) -> bool:
        """Whether any error follows `distribution`."""
        drawn = ["catch_cv"] * (not (self.observation.catch_sample or self.observation.sampling_table))
        drawn += ["weight_cv"] + ["fleet_cv"] * (self.reads("indices") and self.simulates_indices)
        drawn += ["recruitment_cv"] * (self.forecasts and self.estimator_reads("forecast settings"))
        cvs = self.observation.cvs()
        sizes = [cvs[key] for key in drawn if not isinstance(cvs[key], str)]
        return any(map(np.any, sizes)) or self.observation.catch_covariance is not None

    @property
    def fits_recruitment(self) -> bool:
        given = self.recruitment
        return not (given.median or given.a or given.r0) or given.sigma is None or len(given.models) > 1

    @property
    def biology_varies(self) -> bool:
        pool = self.model.observed.biology[window(self.model.years, self.model.settings, "biology_years")]
        return any((table != table[0]).any() for table in pool.tables().values())

    @property
    def m_changes(self) -> bool:
        model, m = self.model, self.model.observed.biology.natural_mortality
        return bool(model.predation or model.settings.m_shift != 1 or (m != m[0]).any())

    @property
    def selectivity_years(self) -> int:
        return len(self.model.years[window(self.model.years, self.model.settings, "selectivity_years")])
