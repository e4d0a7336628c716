"""Effort in units of the reference vessel."""

from dataclasses import dataclass

import numpy as np

from mse.fleets.logbook import Logbook
from mse.sampling.delta import Estimate


@dataclass(frozen=True)
class Effort:
    years: np.ndarray
    nominal: np.ndarray
    standardised: Estimate
    season: np.ndarray  # start and end, as fractions of the year


def standardised_effort(book: Logbook, log_overall: Estimate) -> Effort:
    calendar = book.date.astype("datetime64[Y]")
    years, year = np.unique(calendar.astype(int) + 1970, return_inverse=True)
    weighted = book.effort * np.exp(log_overall.value)[book.vessel]
    # Each vessel's part of the sum is also the sum's derivative by its log power.
    parts = np.zeros((len(years), len(book.vessels)))
    np.add.at(parts, (year, book.vessel), weighted)

    # An assessment spreads a fleet's effort evenly over a season: this one has the same mean and variance.
    when = ((book.date - calendar).astype(int) + 0.5) / 366
    middle = np.average(when, weights=weighted)
    half = min(np.sqrt(3 * np.average((when - middle) ** 2, weights=weighted)), middle, 1 - middle)
    standardised = log_overall.through(parts, parts.sum(axis=1))
    return Effort(
        years, np.bincount(year, book.effort), standardised, np.array([middle - half, middle + half])
    )
