"""Laurec-Shepherd tuning."""

import math
from typing import NamedTuple

import numpy as np

from reference.equations import last_true_age
from reference.vpa import vpa, without_zeros

MAX_F = 20


class Fit(NamedTuple):
    numbers: np.ndarray
    f: np.ndarray
    converged: bool


def year_weights(lags, taper_years, power):
    if taper_years is None:
        return np.ones(len(lags))
    return np.where(lags < taper_years, (1 - np.minimum(lags / taper_years, 1) ** power) ** power, 0)


def predict(f, log_share, weights, min_se):
    """One age's last-year F, or NaN. `log_share` is ln(C_fleet / (C E)) on (year, fleet)."""
    predictions, precisions = [], []
    log_f, weights = np.log(f[:-1]).tolist(), weights.tolist()
    for *past, last in log_share.T.tolist():
        known = [(w, x + y) for w, x, y in zip(weights, log_f, past, strict=True) if math.isfinite(y)]
        total = sum(w for w, _ in known)
        if not math.isfinite(last) or total <= 1:
            continue
        mean = sum(w * log_q for w, log_q in known) / total
        variance = sum(w * (log_q - mean) ** 2 for w, log_q in known) / (total - 1) * (1 + 1 / total)
        predictions.append(mean - last)
        precisions.append(1 / max(variance, min_se**2))
    if not predictions:
        return np.nan
    return min(np.exp(np.dot(predictions, precisions) / sum(precisions)), MAX_F)


def laurec_shepherd(
    catch,
    m,
    fleet_catch,
    effort,
    plus_group,
    *,
    catch_equation="exact",
    initial_f=0.7,
    max_iterations=100,
    min_se=1e-3,
    oldest_ages=None,
    taper_power=3,
    taper_years=None,
    tolerance=1e-6,
):
    """The fit, or None if no fleet predicts any age.

    `fleet_catch` is on (year, fleet, age) and `effort` on (year, fleet); zero or NaN means no data.
    """
    years, ages = catch.shape
    tuned = last_true_age(ages, plus_group)
    oldest_ages = oldest_ages or (5 if tuned > 5 else max(1, tuned // 2))
    catch = without_zeros(catch)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_share = np.log(fleet_catch / (catch[:, None, :] * effort[:, :, None]))
    weights = year_weights(np.arange(years - 1, 0, -1), taper_years, taper_power)

    terminal_f = np.full(tuned, initial_f)
    converged = tolerance == 0
    for _ in range(max_iterations):
        _, f = vpa(catch, m, terminal_f, plus_group, oldest_ages, catch_equation)
        new = np.array([predict(f[:, a], log_share[:, :, a], weights, min_se) for a in range(tuned)])
        predicted = np.isfinite(new)
        if not predicted.any():
            return None
        recent = f[-4:-1, :tuned].sum(axis=0)
        scaled = recent * new[predicted].sum() / recent[predicted].sum()
        new = np.minimum(np.where(predicted, new, scaled), MAX_F)
        change, terminal_f = np.abs(new - terminal_f).max(), new
        if tolerance > 0 and change <= tolerance:
            converged = True
            break
    return Fit(*vpa(catch, m, terminal_f, plus_group, oldest_ages, catch_equation), converged)
