"""vari(z): the variance of the log ratio of two vessels' catch rates on one day, z miles apart."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtri

from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT, Finding
from mse.fleets.logbook import Logbook

EXPONENTS = {"line": 1, "parabola": 2}
CLASSES = 6
_REWEIGHTINGS = 4
# Where the fit runs to 0 at the origin, vessels side by side would take all the weight.
_LEAST_NUGGET = 0.1


@dataclass(frozen=True)
class Curve:
    nugget: float
    slope: float
    exponent: int

    def __call__(self, distance: np.ndarray) -> np.ndarray:
        return self.nugget + self.slope * distance**self.exponent


@dataclass(frozen=True)
class Variogram:
    """The fitted curve, and the distance classes that gave an estimate."""

    curve: Curve
    distance: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray
    notes: list[Finding]


def day_factor(nugget: float, level: float) -> float:
    """The density lies within this factor of one day's catch, which has half a pair's variance."""
    return float(np.exp(ndtri((1 + level) / 2) * np.sqrt(nugget / 2)))


def fit_variogram(book: Logbook, model: str, reach: float) -> Variogram:
    exponent = EXPONENTS[model]
    regressor, variance, freedom = _classes(book, exponent, reach)
    if not len(freedom):
        raise InputError(
            f"{book.source}: no two vessels had a catch at a similar distance, under {reach:g} "
            "nautical miles, on two days, so there is no variogram. Check the positions and dates, or "
            "raise the cut-off."
        )
    pooled = float(np.average(variance, weights=freedom))
    if pooled < 1e-12:
        raise InputError(
            f"{book.source}: the ratios between the vessels' catches never vary, so there is no variogram. "
            "Check the catch column."
        )
    nugget, slope, notes = pooled, 0.0, []
    least = _LEAST_NUGGET * pooled
    design = np.column_stack([np.ones(len(freedom)), regressor])
    for _ in range(_REWEIGHTINGS if len(freedom) > 1 else 0):
        # The error of a variance is proportional to the variance itself.
        weight = np.sqrt(freedom) / (nugget + slope * regressor)
        excess, slope = nnls(design * weight[:, None], (variance - least) * weight)[0]
        nugget = least + excess
    if slope == 0:
        notes.append(
            DOUBTFUL_FIT.of("the variogram shows no rise with distance, so all comparisons weigh the same.")
        )
    if nugget == least:
        notes.append(
            DOUBTFUL_FIT.of(
                f"vari(0) is held at {least:.3g}, a tenth of the mean variance, as the fit ran below that."
            )
        )
    return Variogram(Curve(nugget, slope, exponent), regressor ** (1 / exponent), variance, freedom, notes)


def _classes(book: Logbook, exponent: int, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean of distance ** exponent, the variance and its degrees of freedom, by class.

    Each pair is centred on its own mean within the class, which removes the two powers.
    """
    pairs = len(book.vessels) * (len(book.vessels) - 1) // 2
    count, total = np.zeros((CLASSES, pairs), np.int32), np.zeros((CLASSES, pairs))
    squares, moments = np.zeros((2, CLASSES))
    for records, distance in book.days():
        i, j = np.nonzero(distance < reach)
        i, j = i[i > j], j[i > j]
        rate, vessel, apart = book.log_rate(records), book.vessel[records], distance[i, j]
        ratio, band = rate[i] - rate[j], np.minimum(apart * (CLASSES / reach), CLASSES - 1).astype(int)
        cell = band, vessel[i] * (vessel[i] - 1) // 2 + vessel[j]
        count[cell] += 1
        total[cell] += ratio
        squares += np.bincount(band, ratio**2, CLASSES)
        moments += np.bincount(band, apart**exponent, CLASSES)
    squares -= [(sums**2 / np.maximum(n, 1)).sum() for sums, n in zip(total, count, strict=True)]
    seen = count.sum(axis=1)
    freedom = seen - np.count_nonzero(count, axis=1)
    kept = freedom > 0
    return moments[kept] / seen[kept], np.maximum(squares[kept], 0) / freedom[kept], freedom[kept]
