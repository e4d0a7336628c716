"""Pope's cohort analysis in half-year steps (Fifas, equations 21 to 35), with its covariance.

The steps run from the first age's open season to the last age's, with a closed season between each two.
"""

import numpy as np

from mse.sampling.delta import Estimate

STEP = 0.5


def analyse(
    catch: Estimate, raising: np.ndarray, summer_ratio: np.ndarray, m: float, terminal_f: float
) -> tuple[Estimate, Estimate, Estimate]:
    """Removals, numbers and F in each half-year.

    The reported `catch` and its two factors are by age. The last catch must be above 0.
    """
    ages = np.arange(len(catch.value))
    removed = np.zeros((2 * len(ages) - 1, len(ages)))
    removed[2 * ages, ages] = raising
    removed[2 * ages[:-1] + 1, ages[:-1]] = summer_ratio[:-1]
    removals = catch.through(removed)

    # N is linear in the removals, so its covariance is exact.
    steps = np.arange(len(removed))
    growth = np.triu(np.exp(m * STEP * (steps - steps[:, None])))
    z = terminal_f + m
    per_removal = np.full(len(steps), np.exp(m * STEP / 2))
    per_removal[-1] = z / (terminal_f * -np.expm1(-z * STEP))
    n = removals.through(growth * per_removal)

    # The last row stays 0: the terminal F is given.
    slope = np.zeros((len(steps), len(steps)))
    slope[:-1] = -np.diff(np.diag(1 / n.value), axis=0) / STEP
    # Rounding would leave a step without removals at -1e-16.
    f = np.maximum(-np.diff(np.log(n.value)) / STEP - m, 0) * (removals.value[:-1] > 0)
    return removals, n, n.through(slope, np.append(f, terminal_f))
