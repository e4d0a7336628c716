"""The sampling error of the catch that a scenario asks for, read from its files."""

import hashlib
from functools import cache

import numpy as np

from mse.bundle import locate
from mse.errors import InputError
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
from mse.sampling.catch.reader import read_sample
from mse.sampling.catch.sample import CatchSample
from mse.sampling.design.allocation import Composition
from mse.sampling.design.landings import Landings, read_landings
from mse.sampling.design.objectives import objective_of, problem_of
from mse.sampling.design.settings import DesignSettings, LoopDesignSettings, PlanningSettings
from mse_kernels.equations import NO_PLUS_GROUP

# They give a CV to about 1%, and are light enough to send with every task.
_RESAMPLES = 4096
# The share of years in which a sample may hold no fish of an age.
_OFTEN_UNSEEN = 0.05


class CatchSampling:
    """Builds each model once, and notes the hash of its file."""

    def __init__(self, hashes: dict[str, str]) -> None:
        self._hashes = hashes
        self._sample, self._resampled = cache(self._read_sample), cache(self._resample)
        self._covariance = cache(self._read_covariance)
        self._landings, self._designed = cache(self._read_landings), cache(self._design)

    def model(
        self, settings: ObservationSettings, structure: AgeStructure, seed: int
    ) -> CatchObservation | None:
        """None where `catch_cv` sets the error."""
        ages, plus_group = tuple(structure.ages.tolist()), structure.plus_group != NO_PLUS_GROUP
        if settings.sampling_table is None and (
            settings.sampling_budget or settings.sampling_design != LoopDesignSettings()
        ):
            key = "sampling_budget" if settings.sampling_budget else "sampling_design"
            raise InputError(f'observation.{key} needs a table. Add sampling_table = "FILE", or remove it.')
        if settings.catch_sample is not None:
            columns = tuple((settings.catch_sample_columns or {}).items())
            return self._resampled(
                settings.catch_sample, columns, settings.sampled_days, ages, plus_group, seed
            )
        if settings.sampled_days or settings.catch_sample_columns:
            key = "sampled_days" if settings.sampled_days else "catch_sample_columns"
            raise InputError(f'observation.{key} needs a sample. Add catch_sample = "FILE", or remove it.')
        if settings.sampling_table is not None:
            if settings.sampling_budget is None:
                raise InputError("observation.sampling_table needs a budget. Add sampling_budget = COST.")
            design = settings.sampling_design
            objective = design.objective
            if objective == "mean-f":
                objective += ":{}-{}".format(*structure.ages[structure.fbar][[0, -1]])
            options = DesignSettings(**design.model_dump(include=set(DesignSettings.model_fields)))
            columns = tuple((design.columns or {}).items())
            return self._designed(
                settings.sampling_table,
                columns,
                options,
                objective,
                settings.sampling_budget,
                ages,
                plus_group,
            )
        if (source := settings.catch_covariance) is None:
            return None
        covariance = (
            self._covariance(source, ages, plus_group)
            if isinstance(source, str)
            else relative_covariance(source, ages)
        )
        return CorrelatedErrors.of(covariance, settings.distribution == "lognormal")

    def _resample(
        self,
        name: str,
        columns: tuple[tuple[str, str], ...],
        days: int | None,
        ages: tuple[int, ...],
        plus_group: bool,
        seed: int,
    ) -> ResampledErrors:
        sample = self._sample(name, columns)
        multipliers = bootstrap_multipliers(
            sample, ages, days=days, resamples=_RESAMPLES, seed=seed, plus_group=plus_group
        )
        size = f"sampled_days = {days}" if days else "catch_sample"
        _warn_of_unseen_ages(multipliers.var(axis=1), ages, size, "sampled_days")
        return ResampledErrors.of(multipliers)

    def _design(
        self,
        name: str,
        columns: tuple[tuple[str, str], ...],
        options: DesignSettings,
        objective: str,
        budget: float,
        ages: tuple[int, ...],
        plus_group: bool,
    ) -> DesignErrors:
        """Optimised for the table's own catch, which is all that a planner would know."""
        landings = self._landings(name, columns, options)
        # The loop raises to the landed weight. Of the named objectives, only a cohort's size depends on that.
        by_weight = "weight" in landings.by_age or objective.startswith("cohort-size")
        planning = PlanningSettings(**options.model_dump(), known="weight" if by_weight else "number")
        try:
            problem = problem_of(objective_of(objective, landings, planning), landings, planning)
            allocation = problem.for_budget(budget)
        except InputError as error:
            raise InputError(f"observation.sampling_design: {error}") from None
        cells = _on_ages(landings, np.array(ages), plus_group)
        composition = Composition(cells)
        variance = np.diagonal(composition.covariance(allocation, options.unit_correlation))
        remedy = "the budget or sampling_design.min_measured"
        _warn_of_unseen_ages(variance / composition.catch**2, ages, f"sampling_budget = {budget:g}", remedy)
        return DesignErrors.of(cells, allocation, options.unit_correlation)

    def _read_landings(
        self, name: str, columns: tuple[tuple[str, str], ...], options: DesignSettings
    ) -> Landings:
        landings = read_landings(locate(name), dict(columns), options)
        give(note.within(landings.source) for note in landings.notes)
        self._note_hash(name)
        return landings

    def _read_sample(self, name: str, columns: tuple[tuple[str, str], ...]) -> CatchSample:
        sample = read_sample(locate(name), dict(columns))
        self._note_hash(name)
        return sample

    def _read_covariance(self, name: str, ages: tuple[int, ...], plus_group: bool) -> np.ndarray:
        covariance = relative_covariance(locate(name), ages, plus_group=plus_group)
        self._note_hash(name)
        return covariance

    def _note_hash(self, name: str) -> None:
        self._hashes[name] = hashlib.sha256(locate(name).read_bytes()).hexdigest()


def _warn_of_unseen_ages(squared_cv: np.ndarray, ages: tuple[int, ...], size: str, remedy: str) -> None:
    """The number of fish found at an age is taken to be a Poisson count with that age's CV."""
    unseen = np.exp(-1 / np.maximum(squared_cv, 1e-9))
    if rare := np.array(ages)[unseen > _OFTEN_UNSEEN].tolist():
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
