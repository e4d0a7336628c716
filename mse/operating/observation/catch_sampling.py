"""The sampling error of the catch that a scenario asks for, read from its files."""

import hashlib

import numpy as np

from mse.bundle import locate
from mse.errors import InputError, errors_led_by
from mse.findings import FEW_DATA, FILLED_IN, give
from mse.operating.observation.catch_errors import (
    CatchObservation,
    CorrelatedErrors,
    DesignErrors,
    ResampledErrors,
)
from mse.operating.observation.settings import ObservationSettings
from mse.population.ages import AgeStructure
from mse.sampling.catch.errors import bootstrap_multipliers, relative_covariance
from mse.sampling.design.allocation import Composition
from mse.sampling.design.landings import Landings, read_landings
from mse.sampling.design.objectives import objective_of, problem_of
from mse.sampling.design.settings import DesignSettings, LoopDesignSettings, PlanningSettings
from mse_kernels.equations import NO_PLUS_GROUP

# They give a CV to about 1%, and are light enough to send with every task.
_RESAMPLES = 4096
# The share of years in which a sample may hold no fish of an age.
_OFTEN_UNSEEN = 0.05
# All that a model depends on in the settings.
_SETTINGS = {
    key for key in ObservationSettings.model_fields if key.startswith(("catch_", "sampl", "distribution"))
}


class CatchSampling:
    """Builds each model once, and notes the hash of its file."""

    def __init__(self, hashes: dict[str, str]) -> None:
        self._hashes = hashes
        self._models: dict[tuple[str, str, int], CatchObservation | None] = {}

    def model(
        self, settings: ObservationSettings, structure: AgeStructure, seed: int
    ) -> CatchObservation | None:
        """None where `catch_cv` sets the error."""
        key = (settings.model_dump_json(include=_SETTINGS), repr(structure), seed)
        if key not in self._models:
            self._models[key] = _errors(settings, structure, seed)
            name = settings.catch_sample or settings.sampling_table or settings.catch_covariance
            if isinstance(name, str):
                self._hashes[name] = hashlib.sha256(locate(name).read_bytes()).hexdigest()
        return self._models[key]


def _errors(settings: ObservationSettings, structure: AgeStructure, seed: int) -> CatchObservation | None:
    ages, plus_group = structure.ages, structure.plus_group != NO_PLUS_GROUP
    if settings.sampling_table is None and (
        settings.sampling_budget or settings.sampling_design != LoopDesignSettings()
    ):
        key = "sampling_budget" if settings.sampling_budget else "sampling_design"
        raise InputError(f'observation.{key} needs a table. Add sampling_table = "FILE", or remove it.')
    if settings.catch_sample is not None:
        table, columns, days = (
            locate(settings.catch_sample),
            settings.catch_sample_columns,
            settings.sampled_days,
        )
        multipliers = bootstrap_multipliers(
            table, ages, columns=columns, days=days, resamples=_RESAMPLES, seed=seed, plus_group=plus_group
        )
        size = f"sampled_days = {days}" if days else "catch_sample"
        _warn_of_unseen_ages(multipliers.var(axis=1), ages, size, "sampled_days")
        return ResampledErrors.of(multipliers)
    if settings.sampled_days or settings.catch_sample_columns:
        key = "sampled_days" if settings.sampled_days else "catch_sample_columns"
        raise InputError(f'observation.{key} needs a sample. Add catch_sample = "FILE", or remove it.')
    if settings.sampling_table is not None:
        if settings.sampling_budget is None:
            raise InputError("observation.sampling_table needs a budget. Add sampling_budget = COST.")
        return _designed(
            settings.sampling_table, settings.sampling_design, settings.sampling_budget, structure
        )
    if (source := settings.catch_covariance) is None:
        return None
    covariance = relative_covariance(source, ages, plus_group=plus_group)
    return CorrelatedErrors.of(covariance, settings.distribution == "lognormal")


def _designed(name: str, design: LoopDesignSettings, budget: float, structure: AgeStructure) -> DesignErrors:
    """Optimised for the table's own catch, which is all that a planner would know."""
    ages, objective = structure.ages, design.objective
    if objective == "mean-f":
        objective += ":{}-{}".format(*ages[structure.fbar][[0, -1]])
    options = DesignSettings(**design.model_dump(include=set(DesignSettings.model_fields)))
    landings = read_landings(locate(name), design.columns, options)
    give(note.within(landings.source) for note in landings.notes)
    # The loop raises to the landed weight. Of the named objectives, only a cohort's size depends on that.
    by_weight = "weight" in landings.by_age or objective.startswith("cohort-size")
    planning = PlanningSettings(**options.model_dump(), known="weight" if by_weight else "number")
    with errors_led_by("observation.sampling_design: "):
        problem = problem_of(objective_of(objective, landings, planning), landings, planning)
        allocation = problem.for_budget(budget)
    cells = _on_ages(landings, ages, structure.plus_group != NO_PLUS_GROUP)
    composition = Composition(cells)
    variance = np.diagonal(composition.covariance(allocation, options.unit_correlation))
    remedy = "the budget or sampling_design.min_measured"
    _warn_of_unseen_ages(variance / composition.catch**2, ages, f"sampling_budget = {budget:g}", remedy)
    return DesignErrors.of(cells, allocation, options.unit_correlation)


def _warn_of_unseen_ages(squared_cv: np.ndarray, ages: np.ndarray, size: str, remedy: str) -> None:
    """The number of fish found at an age is taken to be a Poisson count with that age's CV."""
    unseen = np.exp(-1 / np.maximum(squared_cv, 1e-9))
    if rare := ages[unseen > _OFTEN_UNSEEN].tolist():
        FEW_DATA.warn(
            f"{size} finds no fish of age {', '.join(map(str, rare))} in up to about {unseen.max():.0%} of "
            "years. A small catch stands in for them, and that choice can decide the size and sign of the "
            f"assessment's bias. Lower stock.plus_age, or raise {remedy}."
        )


def _on_ages(landings: Landings, ages: np.ndarray, plus_group: bool) -> np.ndarray:
    """The table's cells on a stock's ages. An age that it lacks has the lengths of the nearest."""
    folding = (np.minimum(landings.ages, ages[-1]) if plus_group else landings.ages)[:, None] == ages
    cells = np.stack([landings.composition.cells[..., own].sum(axis=2) for own in folding.T], axis=2)
    present = np.flatnonzero(cells.any(axis=(0, 1)))
    if not present.size:
        raise InputError(
            f"{landings.source} has none of the stock's ages, {ages[0]} to {ages[-1]}. Check its ages."
        )
    if lacking := np.delete(ages, present).tolist():
        FILLED_IN.warn(
            f"{landings.source} has nothing at age {', '.join(map(str, lacking))}: the nearest age's "
            "lengths and categories are used."
        )
    return cells[..., present[np.abs(ages[:, None] - ages[present]).argmin(axis=1)]]
