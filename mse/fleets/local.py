"""Local power: from vessels that fished near one another on the same day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.errors import InputError
from mse.fleets.least_squares import PowerFit, constrained_inverse, linked_set
from mse.fleets.logbook import Logbook
from mse.fleets.variogram import Curve
from mse.sampling.delta import propagate


@dataclass(frozen=True)
class Local:
    fit: PowerFit
    covariance: np.ndarray
    one_stretch_covariance: np.ndarray  # the part due to vessels that were compared in one stretch only
    comparisons: np.ndarray  # by vessel

    def excess_variance(self) -> float | None:
        """The variance between stretches over that for independent days, if it is clearly the larger."""
        judged = self.fit.linked & ~self.fit.one_stretch & (self.covariance.diagonal() > 1e-12)
        if not judged.any():
            return None
        ratio = (self.fit.influence() ** 2).sum(axis=0)[judged] / self.covariance.diagonal()[judged]
        freedom = self.fit.freedom(np.eye(len(judged))[judged])
        mean = float(np.average(ratio, weights=freedom))
        return mean if mean > 1 + max(0.25, 3 * np.sqrt(2 / freedom.sum())) else None


def local_power(
    book: Logbook, curve: Curve, cutoff: float, equal: bool, reference: np.ndarray, stretch: np.ndarray
) -> Local:
    """Weighted least squares on the log ratios. `stretch` numbers each record's stretch of days."""

    def days() -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The records, the Laplacian of their weights, and the variances of their differences."""
        for records, distance in book.days():
            vari = curve(distance)
            laplacian = (distance < cutoff) * (-1.0 if equal else -curve.nugget / vari)
            np.fill_diagonal(vari, 0)
            np.fill_diagonal(laplacian, 0)
            np.fill_diagonal(laplacian, -laplacian.sum(axis=1))
            yield records, laplacian, vari

    size = len(book.vessels)
    normal, spread = np.zeros((2, size, size))
    right, comparisons = np.zeros(size), np.zeros(size, int)
    for records, laplacian, vari in days():
        vessel = book.vessel[records]
        block = vessel[:, None], vessel
        normal[block] += laplacian
        right[vessel] += laplacian @ book.log_rate(records)
        comparisons[vessel] += (laplacian < 0).sum(axis=1)
        # The rows sum to 0, so -vari / 2 acts as a covariance. This is the full sum of Laurec's annex C.
        spread[block] -= propagate(laplacian, vari) / 2

    linked = linked_set(normal, reference)
    if linked.sum() < 2 or not (linked & reference).any():
        raise InputError(
            f"{book.source}: no reference vessel had a catch within {cutoff:g} nautical miles of another "
            "vessel's on the same day. Raise the cut-off, or choose other reference vessels."
        )
    inverse = constrained_inverse(normal, linked, reference)
    value = inverse @ right
    information, scores = np.zeros((2, stretch.max() + 1, size))
    for records, laplacian, _ in days():
        vessel = book.vessel[records]
        information[stretch[records[0]], vessel] += laplacian.diagonal()
        scores[stretch[records[0]], vessel] += laplacian @ (book.log_rate(records) - value[vessel])
    fit = PowerFit(value, linked, inverse, information, scores)
    return Local(fit, propagate(inverse, spread), propagate(inverse * fit.one_stretch, spread), comparisons)
