"""The course of past F for a stock that has no assessment, after Fischer, De Oliveira and Kell (2020)."""

import numpy as np


def past_fbar(shape: str, years: int, f_msy: np.ndarray, f_crash: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Mean F on (year, replicate). `luck` holds two uniform draws for each replicate.

    The shapes are those of a history of 100 years, stretched to `years`.
    """
    year = (100 * np.arange(1, years + 1) / years)[:, None]

    def done(start: int, end: int) -> np.ndarray:
        return ((year - start) / (end - start)).clip(0, 1)

    low, high = 0.5 * f_msy, 0.8 * f_crash
    if shape == "one-way":
        return low * (high / low) ** done(75, 100)
    if shape == "roller-coaster":
        return low * (high / low) ** done(76, 91) * (f_msy / high) ** done(95, 101)
    if shape == "random":
        return f_crash * (luck[0] * done(1, 50) + (luck[1] - luck[0]) * done(50, 100))
    return f_msy * np.ones_like(year)
