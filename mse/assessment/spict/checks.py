"""ICES's checks 1, 2, 5 and 6 of a fit. They need only its variances, so the loop makes them too."""

from collections.abc import Sequence

import numpy as np

from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.production import MOST_FMSY, msy_points, peak_share

Z95 = 1.959964
FEWEST_VALUES = 5
# ICES gives no figure for an SD that is too large. F may change much more than the biomass does.
MOST_SD, MOST_SDF = 1.0, 2.0
_NO_OUTLIERS = 1e-3


def idle(names: Sequence[str], parameters: np.ndarray) -> np.ndarray:
    """On (parameter, replicate): the outliers' parameters, where the mixture has become the plain normal.

    Outliers are then so rare, or so like the other errors, that the values of the two do not matter.
    """
    found = np.zeros(parameters.shape, bool)
    if "logitpp" in names:
        places = [names.index("logp1robfac"), names.index("logitpp")]
        excess, odds = np.exp(parameters[places])
        found[places] = np.minimum(excess, 1) / (1 + odds) < _NO_OUTLIERS
    return found


def without_limit(names: Sequence[str], parameters: np.ndarray, at_bound: np.ndarray) -> np.ndarray:
    """On (parameter, replicate): the estimates at a bound that fail check 1."""
    return at_bound & ~idle(names, parameters)


def orders_of_magnitude(stock: ProductionForecast) -> np.ndarray:
    """The powers of 10 that the 95% intervals of B/Bmsy and F/Fmsy cross, as the R package counts them."""
    middle = np.log10([stock.b_over_bmsy, stock.f_over_fmsy])
    half = Z95 * np.array([stock.b_over_bmsy_se, stock.f_over_fmsy_se]) / np.log(10)
    return np.floor(middle + half) - np.floor(middle - half)


def has_finite_errors(stock: ProductionForecast) -> np.ndarray:
    return np.isfinite(stock.b_over_bmsy_se + stock.f_over_fmsy_se)


def has_realistic_curve(parameters: np.ndarray) -> np.ndarray:
    return (np.abs(peak_share(parameters[2]) - 0.5) <= 0.4) & (msy_points(parameters, False)[1] < MOST_FMSY)


def is_precise(stock: ProductionForecast, observation_sds: np.ndarray) -> np.ndarray:
    """`observation_sds` are on (series, replicate)."""
    sdb, sdf = np.exp(stock.logs[5:])
    small = (np.maximum(sdb, observation_sds.max(axis=0)) <= MOST_SD) & (sdf <= MOST_SDF)
    return small & (orders_of_magnitude(stock) <= 1).all(axis=0)
