"""What one procedure uses of a scenario, on one stock. The needs of the settings ask these questions."""

from dataclasses import dataclass
from typing import Any

from mse.assessment.settings import AssessmentSettings
from mse.assessment.vpa.methods import Tuning
from mse.management.rules.terms import IndexRule
from mse.operating.dynamics.future import window
from mse.operating.model import OperatingModel
from mse.scenario.schema import Scenario


@dataclass(frozen=True)
class Usage:
    scenario: Scenario
    """At one point of its sweeps."""
    procedure: Any
    model: OperatingModel

    @property
    def projected(self) -> range:
        first = int(self.model.years[-1]) + 1
        return range(first, first + self.scenario.run.years)

    @property
    def advised_years(self) -> range:
        return self.projected[len(self.procedure.first_tacs) :]

    def window(self, key: str) -> slice:
        return window(self.model.years, self.model.settings, key)

    def tuning(self, settings: AssessmentSettings) -> Tuning:
        """The assessment that these settings belong to: the history's, or the procedure's."""
        model, years = self.model, len(self.model.years)
        if settings is self.scenario.operating_model.assessment:
            # `data_years` has already cut the history, if it is the shorter.
            return Tuning(
                model.settings.source, settings, model.structure, model.observed.surveyed, years + 1
            )
        surveyed, years = model.best.indices.surveyed, years + len(self.projected)
        return Tuning(self.procedure.estimator, settings, model.structure, surveyed, years)

    @property
    def own_rule(self) -> bool:
        """It may read anything that it is given."""
        return self.procedure.rule == "python"

    @property
    def reads_indices(self) -> bool:
        return self.own_rule or isinstance(self.procedure, IndexRule) or self.procedure.method.reads_data

    @property
    def reads_lengths(self) -> bool:
        return self.procedure.uses_lengths and self.model.growth is not None

    @property
    def simulates_indices(self) -> bool:
        indices = self.model.best.indices
        indexed = indices.surveyed.any() or (indices.biomass_q > 0).any()
        return bool(indices.continuing or (indexed and self.scenario.observation.history == "simulated"))

    @property
    def has_discards(self) -> bool:
        return self.model.observed.biology.landed_fraction is not None

    @property
    def forecasts(self) -> bool:
        procedure = self.procedure
        asks = procedure.needs_forecast or self.own_rule or procedure.limits_need_forecast
        return asks and procedure.method.assesses

    @property
    def uses_status_quo(self) -> bool:
        procedure = self.procedure
        return (
            procedure.method.fits_ages
            or self.own_rule
            or procedure.rule == "status-quo"
            or getattr(procedure, "lam", 0) > 0
            or procedure.limits_above is not None
            or procedure.carry_above is not None
            or (procedure.lag > 1 and procedure.intermediate_year == "status-quo")
        )

    @property
    def uses_previous_tac(self) -> bool:
        procedure = self.procedure
        from_last = (
            procedure.limits_change
            or not procedure.advises_for(self.projected[0], self.projected[0])
            or getattr(procedure, "cap", "none") != "none"
            or getattr(procedure, "starts_from", None) == "advice"
            or (bool(procedure.banking or procedure.borrowing) and procedure.carry_over == "smooth")
        )
        in_forecast = procedure.intermediate_year == "tac" and procedure.lag - len(procedure.first_tacs) > 1
        return self.own_rule or in_forecast or (from_last and not any(procedure.first_tacs))

    @property
    def only_tac(self) -> float | None:
        """A constant advice, if there is no wait for it and no failure that keeps an earlier TAC."""
        procedure, first = self.procedure, self.projected[0]
        at_once = procedure.advises_for(first + len(procedure.first_tacs), first)
        is_constant = procedure.rule == "constant-catch" and at_once and not procedure.method.reads_data
        return procedure.catch if is_constant else None
