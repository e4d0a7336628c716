"""Virtual population analysis."""

import math

import numpy as np

from reference.equations import last_true_age, share_caught


def without_zeros(catch):
    catch = catch.copy()
    for row in catch:
        if row.any():
            row[row == 0] = row[row > 0].min() / 2
            last_fished = row
        else:
            row[:] = 1e-9 * last_fished
    return catch


def f_by_secants(ratio, m):
    """The F at which the catch is `ratio` times the survivors. SciPy's solvers are slow to call."""

    def miss(f):
        return math.log(f / (f + m) * math.expm1(f + m) / ratio)

    f = math.log1p(ratio * math.exp(-m / 2))
    last, missed_last = 0.99 * f, miss(0.99 * f)
    for _ in range(50):
        missed = miss(f)
        better = f - missed * (f - last) / (missed - missed_last)
        if abs(better - f) < 1e-12 * f:  # the next step would change no digit
            return better
        last, missed_last, f = f, missed, better
    raise ArithmeticError(f"No F is found for a ratio of {ratio} and M of {m}")


def step_back(catch, survivors, m, catch_equation):
    """A cohort's F and numbers in the year before it had `survivors`."""
    if catch_equation == "pope":
        f = math.log1p(catch * math.exp(-m / 2) / survivors)
    else:
        f = f_by_secants(catch / survivors, m)
    return f, survivors * math.exp(f + m)


def vpa(catch, m, terminal_f, plus_group, oldest_ages, catch_equation="exact"):
    """Numbers and F, from the last year's F on the ages below the last true age."""
    years, ages = catch.shape
    oldest = last_true_age(ages, plus_group)
    numbers, f = np.empty((years, ages)), np.empty((years, ages))
    for y in reversed(range(years)):
        last = y == years - 1
        if last:
            f[y, :oldest] = terminal_f
        else:
            for a in range(oldest):
                cell = float(catch[y, a]), float(numbers[y + 1, a + 1]), float(m[y, a])
                f[y, a], numbers[y, a] = step_back(*cell, catch_equation)
        f[y, oldest:] = f[y, oldest - oldest_ages : oldest].mean()
        given = slice(0 if last else oldest, None)
        numbers[y, given] = (catch[y] / share_caught(f[y], m[y], plus_group))[given]
    return numbers, f
