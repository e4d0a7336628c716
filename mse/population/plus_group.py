"""A plus group that stands for older ages, at which fish still grow.

The mean weight and M of those ages are right at only one F, because fishing leaves fewer old, heavy fish.
So, as in a biomass model, the group's M is net of growth. With its weights, it is chosen to give the SSB of
the ages that it holds both with no fishing and at one F, and their catch at that F.
"""

from dataclasses import dataclass

import numpy as np

from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from mse.population.per_recruit import PerRecruit
from mse.population.stock_recruitment import bisect

_MOST_M = 20.0
# A dome may select no old fish at all, and their catch would then have no mean weight.
_LEAST_SELECTED = 1e-9


@dataclass(frozen=True)
class Grouped:
    """A stock, and the share of each age that its plus group holds, on (age held, replicate)."""

    stock: PerRecruit
    biomass_shares: np.ndarray
    catch_shares: np.ndarray
    """By number."""


def with_mean_of_oldest(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`values` on (age, replicate), with one mean for as many of the oldest ages as there are `shares`."""
    return ending_in(values[: -len(shares)], (values[-len(shares) :] * shares).sum(axis=0))


def grouped(whole: PerRecruit, structure: AgeStructure, fbar: np.ndarray) -> Grouped:
    """`whole` on the fewer ages of `structure`, exact at 0 and at `fbar`. All ages spawn at one time."""
    first = len(structure.ages) - 1
    young, old = whole.biology[:first], whole.biology[first:]
    f, time = fbar * np.maximum(whole.selectivity[first:], _LEAST_SELECTED), old.m_before_spawning[0]
    old_m = old.natural_mortality
    z = old_m + f
    alive = _steady_numbers(z)
    caught, biomass = alive * f / z * -np.expm1(-z), alive * np.exp(-time * z) * old.stock_weight
    unfished = _steady_numbers(old_m) * np.exp(-time * old_m) * old.stock_weight
    ssb, unfished_ssb = (biomass * old.maturity).sum(axis=0), (unfished * old.maturity).sum(axis=0)
    own_f = (biomass * f).sum(axis=0) / biomass.sum(axis=0)

    def at_spawning(z: np.ndarray) -> np.ndarray:
        return np.exp(-time * z) / -np.expm1(-z)

    m = bisect(lambda m: at_spawning(m) / at_spawning(m + own_f) > unfished_ssb / ssb, 0, _MOST_M)
    last = {
        "catch_weight": (caught * old.catch_weight).sum(axis=0) * (m + own_f) / own_f,
        "stock_weight": biomass.sum(axis=0) / at_spawning(m + own_f),
        "natural_mortality": m,
        "maturity": ssb / biomass.sum(axis=0),
        "f_before_spawning": time,
        "m_before_spawning": time,
    }
    biology = Schedules(**{name: ending_in(table, last[name]) for name, table in young.tables().items()})
    pattern = ending_in(whole.selectivity[:first], own_f / fbar)
    stock = PerRecruit(structure, biology, pattern / structure.mean_f(pattern))
    return Grouped(stock, biomass / biomass.sum(axis=0), caught / caught.sum(axis=0))


def _steady_numbers(z: np.ndarray) -> np.ndarray:
    """The numbers in equilibrium, for each fish that reaches the first of these ages."""
    alive = np.exp(z - z.cumsum(axis=0))
    alive[-1] /= -np.expm1(-z[-1])
    return alive


def ending_in(table: np.ndarray, last: np.ndarray) -> np.ndarray:
    """`table` on (age, replicate), with one more age."""
    return np.array(np.broadcast_arrays(*table, last))
