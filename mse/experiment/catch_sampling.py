"""The sampling error of the catch that a scenario asks for, read from its files."""

import hashlib
from functools import cache

import numpy as np

from mse.assessment.ages import AgeStructure
from mse.bundle import locate
from mse.errors import InputError
from mse.sampling.catch_reader import read_sample
from mse.sampling.catch_sample import CatchSample
from mse.sampling.errors import bootstrap_multipliers, relative_covariance
from mse.simulation.catch_errors import CatchObservation, CorrelatedErrors, ResampledErrors
from mse.simulation.settings import ObservationSettings
from mse_kernels.equations import NO_PLUS_GROUP

# They give a CV to about 1%, and are light enough to send with every task.
_RESAMPLES = 4096


class CatchSampling:
    """Builds each model once, and notes the hash of its file."""

    def __init__(self, hashes: dict[str, str]) -> None:
        self._hashes = hashes
        self._sample, self._resampled = cache(self._read_sample), cache(self._resample)
        self._covariance = cache(self._read_covariance)

    def model(
        self, settings: ObservationSettings, structure: AgeStructure, seed: int
    ) -> CatchObservation | None:
        """None where `catch_cv` sets the error."""
        ages, plus_group = tuple(structure.ages.tolist()), structure.plus_group != NO_PLUS_GROUP
        if settings.catch_sample is not None:
            columns = tuple((settings.catch_sample_columns or {}).items())
            return self._resampled(
                settings.catch_sample, columns, settings.sampled_days, ages, plus_group, seed
            )
        if settings.sampled_days or settings.catch_sample_columns:
            key = "sampled_days" if settings.sampled_days else "catch_sample_columns"
            raise InputError(f'observation.{key} needs a sample. Add catch_sample = "FILE", or remove it.')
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
        return ResampledErrors.of(
            bootstrap_multipliers(
                sample, ages, days=days, resamples=_RESAMPLES, seed=seed, plus_group=plus_group
            )
        )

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
