"""Log-log regressions from tail lengths to total length, direct or chained (equations 48 to 55)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from mse.errors import InputError, suggest
from mse.io.columns import Table, read_table, refuse_rows
from mse.sampling.checks import TOTAL
from mse.sampling.delta import Estimate

TERMS = ["log_alpha", "beta", "residual_variance"]


def joined(parts: list[Estimate]) -> Estimate:
    """Independent estimates as one vector."""
    if not parts:
        return Estimate(np.zeros(0), np.zeros((0, 0)))
    values, covariances = [part.value for part in parts], [part.covariance for part in parts]
    return Estimate(np.concatenate(values), block_diag(*covariances))


@dataclass(frozen=True)
class Regression:
    """log(target) = log_alpha + beta log(measure) + a normal residual."""

    target: str
    terms: Estimate
    """In the order of TERMS."""
    fish: int
    span: tuple[float, float]
    """The shortest and longest measured length among the fish that were fitted."""

    @classmethod
    def fit(cls, target: str, measured: np.ndarray, wanted: np.ndarray) -> "Regression":
        design, y = np.column_stack([np.ones(len(measured)), np.log(measured)]), np.log(wanted)
        inverse = np.linalg.pinv(design)
        line, freedom = inverse @ y, len(y) - 2
        variance = np.sum((y - design @ line) ** 2) / freedom
        covariance = block_diag(variance * inverse @ inverse.T, 2 * variance**2 / freedom)
        terms = Estimate(np.append(line, variance), covariance)
        return cls(target, terms, len(y), (measured.min(), measured.max()))


@dataclass(frozen=True)
class Regressions:
    """Fitted independently. Their terms make one vector, in the order of `by_measure`."""

    by_measure: dict[str, Regression]

    @cached_property
    def terms(self) -> Estimate:
        return joined([fit.terms for fit in self.by_measure.values()])

    def predict(
        self, measure: str, log_length: np.ndarray, terms: np.ndarray
    ) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
        """Log total length; the variance of fish about it; its derivatives on (fish, term); and the rest.

        The rest is the product term of equation 54: an uncertain slope times an uncertain length.
        """
        scatter, rest = 0.0, np.zeros(len(log_length))
        slopes, covariance = np.zeros((len(log_length), len(terms))), self.terms.covariance
        while measure != TOTAL:
            at = len(TERMS) * list(self.by_measure).index(measure)
            log_alpha, beta, variance = terms[at : at + len(TERMS)]
            so_far = scatter + rest + np.sum(slopes @ covariance * slopes, axis=1)
            rest = beta**2 * rest + covariance[at + 1, at + 1] * so_far
            scatter, slopes = beta**2 * scatter + variance, beta * slopes
            slopes[:, at], slopes[:, at + 1] = 1, log_length
            log_length, measure = log_alpha + beta * log_length, self.by_measure[measure].target
        return log_length, scatter, slopes, rest


def fit_regressions(
    measures: Iterable[str],
    calibration: Table | None,
    via: Mapping[str, str] | None,
    columns: Mapping[str, str] | None,
    source: str,
) -> Regressions:
    """The regressions from the `measures` to total length. Each uses the rows that have both its lengths."""
    via = {measure.casefold(): target.casefold() for measure, target in (via or {}).items()}
    targets: dict[str, str] = {}
    for measure in measures:
        path = [measure]
        while path[-1] != TOTAL:
            targets[path[-1]] = target = via.get(path[-1], TOTAL)
            if target in path:
                raise InputError(f"via leads from {target} back to itself. End the chain at {TOTAL}.")
            path.append(target)
    if not targets:
        if calibration is not None or via:
            raise InputError(
                f"{source}: all its lengths are total, so there is nothing to calibrate. Add a measure "
                "column that names the tail length, or leave out the calibration and via."
            )
        return Regressions({})
    if unknown := via.keys() - targets.keys():
        measure = min(unknown)
        raise InputError(f"via names '{measure}', which is not a tail length. {suggest(measure, targets)}")
    if calibration is None:
        raise InputError(
            f"{source}: it has {' and '.join(targets)} lengths. Give a calibration table of fish measured "
            f"both ways, or write the measure of whole fish as {TOTAL}."
        )
    named = {role.casefold(): name for role, name in (columns or {}).items()}
    rows = read_table(calibration, numbers=[*targets, TOTAL], columns=named)
    refuse_rows(rows, (rows <= 0).any(axis=1), "a length is not above 0. Correct it, or leave it empty.")
    fits = {}
    for measure, target in targets.items():
        pairs = rows[[measure, target]].dropna()
        if len(pairs) < 3 or pairs.nunique().min() < 2:
            raise InputError(
                f"{rows.attrs['source']}: {len(pairs)} fish have both a {measure} and a {target} length. "
                "Give three or more of different sizes, or chain through another length with via."
            )
        fits[measure] = Regression.fit(target, *pairs.values.T)
        if fits[measure].terms.value[1] <= 0:
            raise InputError(
                f"{rows.attrs['source']}: {target} length does not rise with {measure} length. "
                "Check the columns."
            )
    return Regressions(fits)
