"""Recruitment calibrated on survey indices (Pelletier 1991, chapter 3, section 2.2)."""

import numpy as np
import xarray as xr

from mse.assessment.variables import ASSESSED
from mse.variables import labelled

# With fewer year classes, a regression's variance is too uncertain to use as a weight.
MIN_POINTS = 5
# An index is used up to this many years above the age of recruitment.
MAX_AGE_ABOVE = 2

Prediction = tuple[float, float]
"""The log of the recruits, and its standard error."""


def predictions(
    stock: xr.Dataset, recruits: xr.DataArray, first_age: int, year: int
) -> dict[str, Prediction]:
    """The recruits of `year`, as predicted by the historic mean and by a regression on each index.

    `stock` may hold indices from years and ages that the assessment does not cover.
    """
    known = xr.apply_ufunc(np.log, recruits.sel(year=slice(None, year - 1)))
    se = float(known.std(ddof=1)) * (1 + 1 / known.size) ** 0.5
    found = {"geometric mean": (float(known.mean()), se)}
    if "fleet_catch" not in stock:
        return found
    effort = stock.get("fleet_effort", xr.DataArray(np.nan).expand_dims(year=stock["year"]))
    index = stock["fleet_catch"] / effort.where(effort.notnull().any("year"), 1.0)
    logs = xr.apply_ufunc(np.log, index.where((index > 0) & np.isfinite(index)))
    for age in stock["age"].values[stock["age"].values <= first_age + MAX_AGE_ABOVE]:
        seen_in = np.append(known["year"].values, year) + age - first_age
        rows = logs.sel(age=age).reindex(year=seen_in).values
        for fleet, row in zip(stock["fleet"].values, rows, strict=True):
            paired = np.isfinite(row[:-1])
            if np.isfinite(row[-1]) and paired.sum() >= MIN_POINTS and np.ptp(row[:-1][paired]) > 0:
                found[f"{fleet}, age {age}"] = _regress(row[:-1][paired], known.values[paired], row[-1])
    return found


def _regress(x: np.ndarray, y: np.ndarray, new: float) -> Prediction:
    """The least-squares prediction at `new`, and its standard error."""
    line = np.polynomial.Polynomial.fit(x, y, 1)
    variance = ((y - line(x)) ** 2).sum() / (x.size - 2)
    leverage = 1 / x.size + (new - x.mean()) ** 2 / ((x - x.mean()) ** 2).sum()
    return float(line(new)), float(np.sqrt(variance * (1 + leverage)))


def calibrate(stock: xr.Dataset, recruits: xr.DataArray, first_age: int, years: np.ndarray) -> xr.Dataset:
    """Each year's predictions, and their inverse-variance weighted mean."""
    found = {int(year): predictions(stock, recruits, first_age, int(year)) for year in years}
    sources = list(dict.fromkeys(source for row in found.values() for source in row))
    logs, se = np.full((2, len(found), len(sources)), np.nan)
    for row, of_year in enumerate(found.values()):
        for source, values in of_year.items():
            logs[row, sources.index(source)], se[row, sources.index(source)] = values
    precision = np.nan_to_num(np.maximum(se, 1e-9) ** -2.0)
    weights = precision / precision.sum(axis=1, keepdims=True)
    variables = {
        "predicted_recruits": np.exp(logs),
        "prediction_se": se,
        "prediction_weight": weights,
        "calibrated_recruits": np.exp(np.nansum(weights * logs, axis=1)),
        "calibrated_recruits_se": precision.sum(axis=1) ** -0.5,
    }
    return xr.Dataset(labelled(ASSESSED, variables), {"recruit_year": list(found), "predictor": sources})
