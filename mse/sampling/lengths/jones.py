"""Jones's length-cohort analysis and its derivatives (equations 58 and 59)."""

from typing import NamedTuple

import numpy as np


class JonesInputs(NamedTuple):
    """The inputs, as arrays. Derivatives are taken with respect to all of them, in this order."""

    catch: np.ndarray
    """By class. The last class is open, and has fish."""
    growth: np.ndarray
    """k and L-infinity."""
    lengths: np.ndarray
    """The classes' lower limits, all below L-infinity."""
    m: np.ndarray
    terminal: np.ndarray
    """F in the last class, or its F/Z."""


class Cohorts(NamedTuple):
    numbers: np.ndarray
    """Fish that reach each class in a year."""
    f: np.ndarray
    years: np.ndarray
    """The time that a fish takes to grow through each class except the last."""
    number_slopes: np.ndarray
    """On (class, input)."""
    f_slopes: np.ndarray


def jones(inputs: JonesInputs, terminal_is_f: bool) -> Cohorts:
    """Each d_x holds the derivatives of x by every input."""
    catch, (k, linf), lengths, (m,), (terminal,) = inputs
    sizes = np.cumsum([len(part) for part in inputs])
    d_catch, (d_k, d_linf), d_lengths, (d_m,), (d_terminal,) = np.split(np.eye(sizes[-1]), sizes[:-1])

    to_linf = linf - lengths
    years = -np.diff(np.log(to_linf)) / k
    d_years = (-np.diff((d_linf - d_lengths) / to_linf[:, None], axis=0) - np.outer(years, d_k)) / k
    half = np.exp(m * years / 2)
    d_half = half[:, None] * (m * d_years + np.outer(years, d_m)) / 2

    last_f, d_last_f = terminal, d_terminal
    if not terminal_is_f:
        last_f = m * terminal / (1 - terminal)
        d_last_f = (terminal * d_m + m * d_terminal / (1 - terminal)) / (1 - terminal)
    n, d_n = np.empty(len(catch)), np.empty_like(d_catch)
    n[-1] = catch[-1] * (1 + m / last_f)
    d_n[-1] = d_catch[-1] * (1 + m / last_f) + catch[-1] * (d_m - m / last_f * d_last_f) / last_f
    for i in reversed(range(len(years))):
        n[i] = (n[i + 1] * half[i] + catch[i]) * half[i]
        d_n[i] = (d_n[i + 1] * half[i] + d_catch[i]) * half[i]
        d_n[i] += (2 * n[i + 1] * half[i] + catch[i]) * d_half[i]

    # F is to M as the catch is to the natural deaths.
    deaths = -np.diff(n) - catch[:-1]
    d_deaths = -np.diff(d_n, axis=0) - d_catch[:-1]
    f = m * catch[:-1] / deaths
    d_f = (np.outer(catch[:-1], d_m) + m * d_catch[:-1] - f[:, None] * d_deaths) / deaths[:, None]
    return Cohorts(n, np.append(f, last_f), years, d_n, np.vstack([d_f, d_last_f]))
