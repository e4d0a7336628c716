"""Survival, catch and spawning biomass. The last axis is age."""

import numpy as np
from scipy.optimize import brentq


def root(function, low, high):
    """A bracketed root, to the last digits however small it is."""
    return brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500)


def last_true_age(ages, plus_group):
    return ages - 1 if plus_group == "none" else ages - 2


def share_caught(f, m, plus_group):
    z = f + m
    dying = -np.expm1(-z)
    if plus_group == "lifetime":
        dying[..., -1] = 1
    return f / z * dying


def catch_in_weight(numbers, f, m, weight, plus_group):
    return np.sum(numbers * share_caught(f, m, plus_group) * weight, axis=-1)


def next_numbers(numbers, f, m, recruits, plus_group):
    survivors = numbers * np.exp(-f - m)
    aged = np.concatenate([[recruits], survivors[:-1]])
    if plus_group == "dynamic":
        aged[-1] += survivors[-1]
    return aged


def spawning_biomass(numbers, f, m, weight, maturity, f_before, m_before):
    return np.sum(numbers * weight * maturity * np.exp(-f_before * f - m_before * m), axis=-1)


def mean_numbers(numbers, z, start, end):
    """Mean numbers between two fractions of the year, or the numbers at an instant."""
    at_start = numbers * np.exp(-z * start)
    if end == start:
        return at_start
    return at_start * -np.expm1(-z * (end - start)) / (z * (end - start))
