"""The three log powers of a logbook, and inference on any mean or difference of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT, FEW_DATA, UNDEFINED, Finding
from mse.fleets.least_squares import PowerFit
from mse.fleets.local import Local, local_power
from mse.fleets.logbook import Logbook
from mse.fleets.overall import overall_power
from mse.fleets.variogram import EXPONENTS, Variogram, fit_variogram
from mse.io.terminal import listed
from mse.sampling.checks import require_choice, require_level
from mse.sampling.delta import Estimate

KINDS = ("local", "overall", "strategic")
_WEIGHTS = ("variogram", "equal")
# The paper fits out to 60 miles for a cut-off of 40.
_REACH = 1.5
_FEW_DEGREES = 100


@dataclass(frozen=True)
class Method:
    """The options of Laurec's method (Analyse et estimation des puissances de pêche).

    Local log powers p minimise, over pairs of vessels that fished z < cutoff miles apart on one day::

        sum of vari(0) / vari(z) * (log(rate_i / rate_j) - (p_i - p_j))^2

    Overall log powers fit log(rate) = vessel + time block. The strategic index is overall / local power.
    """

    variogram: str = "line"
    weights: str = "variogram"
    cutoff: float = 40.0
    block_days: int = 1
    stretch_days: int = 14
    level: float = 0.95

    def __post_init__(self) -> None:
        require_choice("variogram", self.variogram, EXPONENTS)
        require_choice("weights", self.weights, _WEIGHTS)
        for name in ("block_days", "stretch_days"):
            if not 1 <= (value := getattr(self, name)) <= 1e5 or value % 1:
                raise InputError(f"{name} = {value} is out of range. Give a whole number of days, from 1.")
        if not 0 < self.cutoff < np.inf:
            raise InputError(f"cutoff = {self.cutoff} is out of range. Give nautical miles, such as 40.")
        require_level(self.level)


@dataclass(frozen=True)
class Inference:
    value: np.ndarray
    sd: np.ndarray
    freedom: np.ndarray

    def interval(self, level: float) -> np.ndarray:
        return self.value + np.outer([-1, 1], stdtrit(self.freedom, (1 + level) / 2) * self.sd)

    @property
    def p_value(self) -> np.ndarray:
        return 2 * stdtr(self.freedom, -np.abs(self.value) / np.maximum(self.sd, 1e-100))


@dataclass(frozen=True)
class Power:
    """One kind of log power. It is 0, with no variance, where it is not `known`."""

    estimate: Estimate
    known: np.ndarray
    reference: np.ndarray
    freedom: PowerFit | float  # the fit whose stretches gave the variances, or the variogram's

    def of(self, weights: np.ndarray) -> Inference:
        """Sums of log powers, one for each row of weights. NaN for a row of NaN."""
        # Only the diagonal is formed, as the contrasts can far outnumber the vessels.
        variance = ((weights @ self.estimate.covariance) * weights).sum(axis=1)
        relative = weights - np.outer(weights.sum(axis=1), self.reference / self.reference.sum())
        freedom = self.freedom.freedom(relative) if isinstance(self.freedom, PowerFit) else self.freedom
        sd = np.sqrt(np.maximum(variance, 0))
        return Inference(weights @ self.estimate.value, sd, np.broadcast_to(freedom, sd.shape))


@dataclass(frozen=True)
class Estimates:
    variogram: Variogram
    powers: dict[str, Power]
    comparisons: np.ndarray
    notes: list[Finding]


def mean_weights(labels: Sequence[str], known: np.ndarray) -> np.ndarray:
    """On (sorted label, vessel): the mean of its known vessels, or NaN if it has none."""
    members = (np.array(sorted(set(labels)))[:, None] == np.array(labels)) & known
    count = members.sum(axis=1, keepdims=True)
    return members / np.where(count > 0, count, np.nan)


def estimate_powers(book: Logbook, method: Method, reference: np.ndarray) -> Estimates:
    variogram = fit_variogram(book, method.variogram, _REACH * method.cutoff)
    block = (book.date - book.date[0]).astype(int) // method.block_days
    # A stretch holds whole blocks, as the residuals of one block are tied together.
    stretch = np.unique(block // -(-method.stretch_days // method.block_days), return_inverse=True)[1]
    local = local_power(book, variogram.curve, method.cutoff, method.weights == "equal", reference, stretch)
    near = local.fit
    # Both powers need the same reference vessels, or their ratio would mean nothing.
    reference = reference & near.linked
    overall, overall_rest = overall_power(book, reference, block, stretch)

    influence = overall.influence()
    overall_estimate = Estimate(overall.value, influence.T @ influence + overall_rest)
    gap = (influence - near.influence()) * near.linked
    # For vessels compared in one stretch only, the two errors are taken as independent.
    rest = overall_rest + local.one_stretch_covariance
    strategic = Estimate(
        (overall.value - near.value) * near.linked, gap.T @ gap + rest * np.outer(near.linked, near.linked)
    )
    freedom = float(variogram.freedom.sum())
    powers = (
        Power(Estimate(near.value, local.covariance), near.linked, reference, freedom),
        Power(overall_estimate, overall.linked, reference, overall),
        Power(strategic, near.linked, reference, near),
    )

    notes = [*variogram.notes, *_notes(book, method, local, overall, freedom)]
    return Estimates(variogram, dict(zip(KINDS, powers, strict=True)), local.comparisons, notes)


def _notes(
    book: Logbook, method: Method, local: Local, overall: PowerFit, freedom: float
) -> Iterator[Finding]:
    if freedom < _FEW_DEGREES:
        yield FEW_DATA.of(
            f"the variogram has only {freedom:g} degrees of freedom, so local intervals are rough."
        )
    if excess := local.excess_variance():
        yield DOUBTFUL_FIT.of(
            f"local power varies {excess:.1f} times as much between stretches of days as independent "
            "days would give, so its intervals are too narrow. Powers may have changed over time."
        )
    vessels = np.array(book.vessels)
    if apart := listed(vessels[~local.fit.linked].tolist()):
        yield UNDEFINED.of(
            f"no chain of same-day catches within {method.cutoff:g} nautical miles links {apart} to the "
            "rest. They get no local power or strategic index (NaN), and are left out of the reference set."
        )
    if apart := listed(vessels[~overall.linked].tolist()):
        yield UNDEFINED.of(
            f"no chain of catches in the same time block links {apart} to the rest. They get no overall "
            "power (NaN), and their effort counts at a power of 1."
        )
    if brief := listed(vessels[local.fit.one_stretch | overall.one_stretch].tolist()):
        yield FEW_DATA.of(
            f"all comparisons of {brief} fall in one stretch of days, so their strategic and overall "
            "intervals may rest on the fleet's variance, with one degree of freedom."
        )
