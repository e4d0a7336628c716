"""Yield per recruit, Fmax and F0.1, as multiples of a given F at age."""

import numpy as np

from reference.equations import root

MAX_F = 10


def yield_per_recruit(multiple, f, m, weight, plus_group):
    fished = np.multiply.outer(multiple, f)
    z = fished + m
    alive = np.exp(z - np.cumsum(z, axis=-1))
    dying = 1 - np.exp(-z)
    if plus_group != "none":
        dying[..., -1] = 1
    return np.sum(alive * fished / z * dying * weight, axis=-1)


def slope(multiple, *curve):
    # A complex step is exact to rounding, and leaves no derivative to get wrong.
    return yield_per_recruit(multiple + 1e-30j, *curve).imag / 1e-30


def first_crossing(share, f, m, weight, plus_group):
    """The first multiple at which the slope is `share` of the slope at 0, or None."""
    curve = f, m, weight, plus_group
    wanted = share * slope(0.0, *curve)
    grid = np.concatenate([[0], np.geomspace(1e-3, MAX_F, 400) / f.max()])
    below = np.flatnonzero(slope(grid, *curve) < wanted)
    if not below.size:
        return None
    return root(lambda multiple: slope(multiple, *curve) - wanted, grid[below[0] - 1], grid[below[0]])


def fmax(f, m, weight, plus_group):
    return first_crossing(0, f, m, weight, plus_group)


def f01(f, m, weight, plus_group):
    return first_crossing(0.1, f, m, weight, plus_group)
