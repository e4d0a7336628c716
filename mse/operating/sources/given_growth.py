"""Growth for a stock that comes from files, which hold no lengths."""

import numpy as np

from mse.assessment.data import Data
from mse.errors import InputError
from mse.findings import IMPLAUSIBLE
from mse.population.growth import Growth, von_bertalanffy

# The catch is taken in the middle of the year, on average.
_MID_YEAR = 0.5
# A fitted Linf beyond this multiple of the longest age is an extrapolation.
_MOST_LINF = 2.0
# A mean weight over the cube of the length, in g and cm, lies in this range for any fish or shellfish.
_CONDITION = (2e-4, 2.0)


def given_growth(given: dict[str, float], data: Data) -> Growth:
    """Lengths from the curve, or from the mean catch weights if `a` and `b` are given."""
    ages, grams = data.structure.ages + _MID_YEAR, 1000 * data.biology.catch_weight.mean(axis=(0, 2))
    if "a" in given:
        lengths = (grams / given["a"]) ** (1 / given["b"])
        curve = given if "linf" in given else _fitted(ages, lengths)
    else:
        curve = given
        lengths = von_bertalanffy(ages, curve["linf"], curve["k"], curve.get("t0", 0.0), 1)
    if not (lengths > 0).all():
        age = data.structure.ages[lengths.argmin()]
        raise InputError(f"growth gives age {age} no length. Lower t0, or give that age a catch weight.")
    if not _CONDITION[0] < grams[-1] / lengths[-1] ** 3 < _CONDITION[1]:
        IMPLAUSIBLE.warn(
            f"growth makes the oldest fish {lengths[-1]:.3g} cm long, and they weigh {grams[-1]:,.0f} g. "
            "Check that linf is in cm, and that a and b turn cm into g."
        )
    linf, k, t0 = (np.array([float(curve.get(name, 0.0))]) for name in ("linf", "k", "t0"))
    return Growth(linf, k, t0, lengths[:, None])


def _fitted(ages: np.ndarray, lengths: np.ndarray) -> dict[str, float]:
    """By least squares. The last age is left out if it can be spared, since it may be a plus group."""
    from scipy.optimize import least_squares

    remedy = "Add linf and k to growth."
    if len(ages) < 3:
        raise InputError(f"A growth curve cannot be fitted to fewer than 3 ages. {remedy}")
    ages, lengths = (values[: max(3, len(values) - 1)] for values in (ages, lengths))
    start, bounds = [lengths.max(), 0.3, 0.0], ([0, 1e-3, -20], [np.inf, 10, ages[0]])
    fit = least_squares(lambda p: von_bertalanffy(ages, p[0], p[1], p[2], 1) - lengths, start, bounds=bounds)
    if fit.x[0] > _MOST_LINF * lengths.max() or fit.active_mask.any():
        raise InputError(f"The weights at age do not level off along a curve that would give Linf. {remedy}")
    return dict(zip(("linf", "k", "t0"), fit.x.tolist(), strict=True))
