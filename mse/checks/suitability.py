"""Whether a procedure suits its stock, before anything is simulated."""

import numpy as np

from mse.assessment.index_ages import warn_of_gaps
from mse.errors import InputError, suggest
from mse.findings import FEW_DATA, IMPLAUSIBLE
from mse.management.procedure import Procedure
from mse.management.rules.terms import IndexRule
from mse.operating.model import OperatingModel
from mse.operating.observation.lengths import check_lengths
from mse.operating.observation.settings import ObservationSettings
from mse.simulation.loop import Trial


def check_trial(trial: Trial) -> None:
    """Raise InputError if the procedure does not suit the stock."""
    model, procedure = trial.model, trial.procedure
    model.source.check_observation(trial.observation, model.best)
    if estimator := procedure.method.estimator:
        estimator().check(trial.name, procedure, model)
    if len(model.years) - procedure.lag < 2:
        raise InputError(
            f"lag = {procedure.lag} leaves fewer than 3 of the history's years to assess. Lower it."
        )
    first = model.years[-1] + 1 + len(procedure.first_tacs)
    if isinstance(procedure.interval, list) and procedure.interval[0] < first:
        raise InputError(
            f"interval lists {procedure.interval[0]}, but the first year that needs advice is {first}. "
            "List calendar years from then on."
        )
    if 0 < getattr(procedure, "btrigger", 0) < model.blim:
        IMPLAUSIBLE.at(f"procedures.{trial.name}").warn(
            f"btrigger is below Blim, {model.blim:,.10g} t, so F is not lowered before the stock is below "
            "its limit. Check that both are in tonnes."
        )
    if isinstance(procedure, IndexRule):
        _check_index(trial.name, procedure, model, trial.observation)
    if getattr(procedure, "needs_lengths", False) or model.growth:
        check_lengths(model, trial.observation.lengths)
    if procedure.uses_lengths:
        model.source.check_lengths(model.best)
    if trial.observation.history == "observed":
        for fleet in _biomass_indices(procedure, model):
            warn_of_gaps(model.observed, fleet)


def _biomass_indices(procedure: Procedure, model: OperatingModel) -> list[str]:
    """The fleets that the procedure reads as one biomass a year. A user's own rule may read any."""
    if hasattr(procedure, "function"):
        return list(model.observed.fleets)
    estimator = procedure.method.estimator
    fleets = estimator().biomass_indices(procedure, model) if estimator else []
    if isinstance(procedure, IndexRule):
        fleets.append(procedure.index or model.best.indices.continuing[0])
    return fleets


def _check_index(name: str, rule: IndexRule, model: OperatingModel, observation: ObservationSettings) -> None:
    fleets = model.best.indices
    if not fleets.continuing:
        raise InputError(
            "no fleet gives an index in the projection. Supply a survey that reaches the last year."
        )
    if (fleet := rule.index or fleets.continuing[0]) not in fleets.continuing:
        raise InputError(
            f"index = '{fleet}' is not a fleet that carries on into the projection. "
            f"{suggest(fleet, fleets.continuing)}"
        )
    real = model.observed.biomass_index(fleet)[:, 0]
    number = model.observed.fleets.index(fleet)
    has_value = real > 0 if observation.history == "observed" else fleets.effort[number] > 0
    _check_spans(rule, model.years, model.years[has_value])
    _check_lref(getattr(rule, "lref", None), model)
    first = int(model.years[-1]) + 1
    advised = rule.interval[0] if isinstance(rule.interval, list) else first + len(rule.first_tacs)
    last = min(advised - 1, advised - rule.lag + model.observed.series[number].years_ahead)
    count = (model.years[has_value] <= last).sum() + max(0, last + 1 - first)
    if count < rule.index_values:
        FEW_DATA.at(f"procedures.{name}").warn(
            f"the series is too short. The rule needs {rule.index_values} values of "
            f"'{fleet}', and has {count} for its first advice. The TAC is kept until there are enough."
        )
    if len(values := real[real > 0]) > 2 and np.ptp(values) == 0:
        IMPLAUSIBLE.at(f"procedures.{name}").warn(
            f"the index '{fleet}' has no contrast. It is {values[0]:g} in every year, "
            "so it says nothing of the stock's trend or of Itrigger. Check it, or choose another index."
        )


def _check_lref(lref: float | None, model: OperatingModel) -> None:
    if lref and model.growth and lref > 2 * (longest := model.growth.lengths.max()):
        raise InputError(f"lref = {lref:g} is far above the oldest fish, {longest:.3g} cm. Give it in cm.")


def _check_spans(rule: IndexRule, years: np.ndarray, indexed: np.ndarray) -> None:
    for key in ("reference_years", "rate_years", "discard_years"):
        if isinstance(span := getattr(rule, key, None), list):
            usable = years if key == "discard_years" else indexed
            if not ((usable >= span[0]) & (usable <= min(span[1], years[-1] + 1 - rule.lag))).any():
                raise InputError(
                    f"{key} = {span} has no year with data that the first advice can use. "
                    f"The history runs from {years[0]} to {years[-1]}."
                )
