"""The inputs' relative errors: how large they are, and how they are drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy
import xarray as xr

from mse.errors import InputError
from mse.operating.observation.catch_errors import MIN_MULTIPLIER, CorrelatedErrors
from mse.operating.streams import Streams, lognormal_error
from mse.population.ages import AgeStructure
from mse.sampling.catch.errors import relative_covariance
from mse.sampling.delta import square_root
from mse.uncertainty.chain import Chain
from mse.uncertainty.settings import CV_KEYS, PropagationSettings
from mse_kernels.equations import NO_PLUS_GROUP

# Pelletier 1991, table 4.6.
_USUAL_CVS = {"catch": 0.2, "fleet_catch": 0.2, "weight": 0.2, "recruitment": 0.3}
_MAX_REDRAWS = 200


@dataclass(frozen=True)
class ErrorModel:
    """The distribution of one input's errors: multipliers around 1, on `shape` and a replicate axis."""

    name: str
    shape: tuple[int, ...]
    covariance: np.ndarray
    """The variance of independent errors or, on (year, age, age), the covariance within each year."""
    source: str

    @property
    def cv(self) -> np.ndarray:
        return np.sqrt(
            np.diagonal(self.covariance, axis1=1, axis2=2) if self.covariance.ndim else self.covariance
        )

    @property
    def negative_share(self) -> float:
        """The share of normal multipliers that are expected to be negative."""
        return float(scipy.special.ndtr(-1 / np.maximum(self.cv, 1e-300)).mean())

    def normal(self, draws: np.ndarray) -> np.ndarray:
        """Normal multipliers, from independent standard normal draws."""
        return 1 + (self._root @ draws if self.covariance.ndim else self.cv * draws)

    def draw(self, options: PropagationSettings, streams: Streams) -> np.ndarray:
        draws = streams.normal(f"{self.name} error", 0, *self.shape)
        if options.distribution == "lognormal":
            return lognormal_error(
                self.cv[..., None], self._log_root @ draws if self.covariance.ndim else draws
            )
        if options.negative_draws == "floor":
            return np.maximum(self.normal(draws), MIN_MULTIPLIER)
        return self._redrawn(self.normal(draws), streams)

    def _redrawn(self, multipliers: np.ndarray, streams: Streams) -> np.ndarray:
        for attempt in range(1, _MAX_REDRAWS + 1):
            again = multipliers <= 0
            if not again.any():
                return multipliers
            if self.covariance.ndim:  # correlated ages are drawn again together
                again = np.asarray(again.any(axis=1, keepdims=True))
            fresh = Streams(streams.seed, streams.first, streams.replicates)  # these draws need not be kept
            draws = fresh.normal(f"{self.name} error", attempt, *self.shape)
            multipliers = np.where(again, self.normal(draws), multipliers)
        raise InputError(
            f"The errors in {self.name} are so large that {_MAX_REDRAWS} draws in a row were negative. "
            "Set distribution = lognormal."
        )

    @cached_property
    def _root(self) -> np.ndarray:
        return np.array([square_root(matrix) for matrix in self.covariance])

    @cached_property
    def _log_root(self) -> np.ndarray:
        """Turns independent draws into standard ones with the correlations of the errors' logarithms."""
        root = np.array([CorrelatedErrors.of(matrix, lognormal=True).root for matrix in self.covariance])
        return root / np.maximum(np.linalg.norm(root, axis=-1, keepdims=True), 1e-300)


def error_models(
    chain: Chain, options: PropagationSettings, covariance: Any, resamples: np.ndarray | None
) -> dict[str, ErrorModel]:
    """The error model of each input that has an error. `resamples` are multipliers on (age, resample)."""
    cvs = {name: cv for name, key in CV_KEYS.items() if (cv := getattr(options, key)) is not None}
    if unused := [CV_KEYS[name] for name in cvs if name not in chain.shapes]:
        raise InputError(f"The method {options.method} has no use for {unused[0]}. Leave it out.")
    if not cvs and covariance is None and resamples is None:
        cvs = {name: cv for name, cv in _USUAL_CVS.items() if name in chain.shapes}
        sources = dict.fromkeys(cvs, "default")
    else:
        sources = CV_KEYS.copy()
    variances = {name: np.array(np.square(cv)) for name, cv in cvs.items() if np.any(cv)}
    years, structure = chain.data.years.tolist(), chain.data.structure
    structure.check_by_age("catch_cv", options.catch_cv)
    if np.ndim(variances.get("catch", 0)):
        variances["catch"] = np.array([np.diag(variances["catch"])] * len(years))
    if covariance is not None:
        variances["catch"], sources["catch"] = _by_year(covariance, years, structure), "catch_covariance"
    elif resamples is not None and "catch" not in variances:
        variances["catch"], sources["catch"] = np.array([np.cov(resamples)] * len(years)), "catch_sample"
    if not variances:
        raise InputError("Every CV is 0, so there is no error to carry. Give one above 0.")
    return {
        name: ErrorModel(name, chain.shapes[name], variances[name], sources[name])
        for name in CV_KEYS
        if name in variances
    }


def _by_year(covariance: Any, years: list[int], structure: AgeStructure) -> np.ndarray:
    read = partial(relative_covariance, ages=structure.ages, plus_group=structure.plus_group != NO_PLUS_GROUP)
    if isinstance(covariance, xr.Dataset) or not isinstance(covariance, Mapping):
        return np.array([read(covariance)] * len(years))
    if missing := [year for year in years if year not in covariance]:
        raise InputError(
            f"catch_covariance has nothing for {missing[0]}. Give every year, or one matrix for all."
        )
    matrices = []
    for year in years:
        try:
            matrices.append(read(covariance[year]))
        except InputError as error:
            raise InputError(f"catch_covariance for {year}: {error}") from None
    return np.array(matrices)
