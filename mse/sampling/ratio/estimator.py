"""The stratified ratio estimator of Fifas (equations 2 to 19), with its covariance and bias."""

from dataclasses import dataclass

import numpy as np

# Scripts written for release 0.1 import it from here.
from mse.sampling.delta import Estimate, propagate
from mse.sampling.raising import Stage, quotient, raise_sample, sum_by


@dataclass(frozen=True)
class RatioSample:
    """Every stratum has a unit with animals. A unit without animals has no landings."""

    counts: np.ndarray
    """Animals on (unit, age)."""
    stratum: np.ndarray
    """By unit: its stratum's number."""
    unit_landings: np.ndarray
    """By unit. Only their proportions matter."""
    weights: np.ndarray
    """By age, in the unit of the landings."""
    landings: np.ndarray
    """By stratum."""
    total_units: np.ndarray | None = None
    """By stratum. None drops the finite-population correction."""
    unsampled: float = 0
    """The landings of the strata with no sample, which only the combined form can raise."""


@dataclass(frozen=True)
class Totals:
    """Independent groups' estimates, on (group, variable). The bias is the mean estimate less the truth."""

    value: np.ndarray
    covariance: np.ndarray
    bias: np.ndarray

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value.sum(axis=0), self.covariance.sum(axis=0))

    def pooled(self) -> "Totals":
        return Totals(*(part.sum(axis=0, keepdims=True) for part in (self.value, self.covariance, self.bias)))

    def scaled(self, size: np.ndarray, total: np.ndarray) -> "Totals":
        """The ratio estimator: each group scaled until `value @ size` is its known `total`."""
        found = self.value @ size
        factor, per_size = total / found, self.value / found[:, None]
        jacobian = factor[:, None, None] * (np.eye(len(size)) - per_size[:, :, None] * size)
        return Totals(
            factor[:, None] * self.value,
            propagate(jacobian, self.covariance),
            np.einsum("gij,gj->gi", jacobian, self.bias)
            + _ratio_bias(self.value, self.covariance @ size, size, total),
        )


def estimate_ratio(sample: RatioSample, form: str, weighting: str) -> tuple[Totals, np.ndarray]:
    """The catch at age, and whether each stratum has a single unit.

    The groups are the strata for the separate form. The combined form has one.
    """
    ages = len(sample.weights)
    size = sample.weights if weighting == "numbers" else np.ones(ages)
    units, animals, age = _stages(sample, size)
    # The variable after the ages adds up to the units' landings.
    values = np.column_stack([np.eye(ages), size])
    raised = raise_sample([units, animals], values[age])
    bias = units.factor[:, None] * sum_by(sample.stratum, _unit_bias(sample, size), len(sample.landings))
    totals = Totals(raised.totals, raised.terms.sum(axis=0), np.pad(bias, ((0, 0), (0, 1))))

    weights = np.append(sample.weights, 0)
    if form == "separate":
        totals = totals.scaled(weights, sample.landings)
    else:
        if sample.total_units is None:  # the strata then weigh as their landings do
            totals = totals.scaled(np.eye(ages + 1)[-1], sample.landings)
        totals = totals.pooled().scaled(weights, np.array([sample.landings.sum() + sample.unsampled]))
    return Totals(totals.value[:, :-1], totals.covariance[:, :-1, :-1], totals.bias[:, :-1]), units.single


def _stages(sample: RatioSample, size: np.ndarray) -> tuple[Stage, Stage, np.ndarray]:
    """The units, their counts of animals, and the age of each count."""
    if sample.total_units is None:
        ones = np.ones(len(sample.landings))
        units = Stage(sample.stratum, np.ones(len(sample.stratum)), ones, 0 * ones)
    else:
        units = Stage.expansion(sample.stratum, sample.total_units)
    unit, age = np.nonzero(sample.counts)
    factor = quotient(sample.unit_landings, sample.counts @ size)
    # The animals are taken as a small share of their landing.
    return units, Stage(unit, sample.counts[unit, age], factor, 0 * factor, size[age]), age


def _unit_bias(sample: RatioSample, size: np.ndarray) -> np.ndarray:
    """The bias from raising each unit by its sample's weight. Sampling more units does not reduce it."""
    n = sample.counts.sum(axis=1, keepdims=True)
    with_size = quotient(n, n - 1) * sample.counts * (size - quotient(sample.counts @ size[:, None], n))
    return _ratio_bias(sample.counts, with_size, size, sample.unit_landings)


def _ratio_bias(value: np.ndarray, with_size: np.ndarray, size: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The bias of total * value / (value @ size), given each value's covariance with the denominator.

    The paper's equation 18 is its negative.
    """
    found = (value @ size)[:, None]
    relative_variance = quotient((with_size @ size)[:, None], found**2)
    return quotient(total[:, None], found) * (value * relative_variance - quotient(with_size, found))
