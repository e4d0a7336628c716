"""Extended survivors analysis, with FLR's conventions."""

import numpy as np

from reference.equations import last_true_age, mean_numbers, share_caught
from reference.vpa import step_back


def xsa(
    catch,
    m,
    indices,
    seasons,
    plus_group,
    *,
    first_age=1,
    catch_equation="pope",
    max_iterations=30,
    min_se=0.3,
    q_plateau_age=np.inf,
    shrink_ages=5,
    shrink_se=0.5,
    shrink_years=5,
    taper_power=3,
    taper_years=20,
    tolerance=1e-9,
):
    """Numbers, F, the sweeps used and whether they converged. `indices` is on (fleet, year, age)."""
    years, ages = catch.shape
    last, oldest = years - 1, last_true_age(ages, plus_group)
    lag = last - np.arange(years)
    taper = (1 - (lag / taper_years) ** taper_power) ** taper_power if taper_power else np.ones(years)
    taper[lag >= taper_years] = 0

    # A cohort is known by the year and age of its last catch.
    ends = [(y, oldest) for y in range(years)] + [(last, a) for a in range(oldest)]
    survivors = {(y, a): max(catch[y, a], 1e-4 * catch[:, a].max()) for y, a in ends}
    previous = np.inf
    for sweep in range(1, max_iterations + 1):
        numbers, f = back_calculate(catch, m, survivors, catch_equation)
        converged = np.abs(f[last, : oldest + 1] - previous).sum() <= tolerance
        if converged or sweep == max_iterations:
            break
        previous = f[last, : oldest + 1]

        estimates = {}
        for y, a in ends:
            mean_f = (f[y, a - shrink_ages : a] if a == oldest else f[y - shrink_years : y, a]).mean()
            z = mean_f + m[y, a]
            estimates[y, a] = [(np.log(catch[y, a] * z / mean_f / np.expm1(z)), shrink_se**-2)]
        for index, (start, end) in zip(indices, seasons, strict=True):
            on_1_january = index / mean_numbers(1, f + m, start, max(end, start + 1e-5))
            fits = fit_q(on_1_january[:, : oldest + 1], numbers, taper, q_plateau_age - first_age)
            for a, used, log_q, se in fits:
                for y in used:
                    steps = np.arange(min(last - y, oldest - a) + 1)
                    rest = y + steps, a + steps
                    estimate = np.log(on_1_january[y, a]) - log_q - (f[rest] + m[rest]).sum()
                    weight = taper[y] / (max(se, min_se) ** 2 * np.exp(f[rest].sum()))
                    estimates[y + steps[-1], a + steps[-1]].append((estimate, weight))
        for end in ends:
            values, weights = np.transpose(estimates[end])
            survivors[end] = np.exp(values @ weights / weights.sum())

    if plus_group != "none":
        f[:, -1] = f[:, oldest]
        numbers[:, -1] = (catch / share_caught(f, m, plus_group))[:, -1]
    return numbers, f, sweep, converged


def back_calculate(catch, m, survivors, catch_equation):
    numbers, f = np.full((2, *catch.shape), np.nan)
    for (y, a), alive in survivors.items():
        for back in range(min(y, a) + 1):
            cell = y - back, a - back
            f[cell], alive = step_back(float(catch[cell]), float(alive), float(m[cell]), catch_equation)
            numbers[cell] = alive
    return numbers, f


def fit_q(index, numbers, taper, plateau):
    """For each age that has two points or more: the age, the years used, ln q and its standard error."""
    log_q = {}
    for a in range(index.shape[1]):
        used = np.flatnonzero((index[:, a] > 0) & (taper > 0))
        if used.size < 2:
            continue
        weights, yearly = taper[used], np.log(index[used, a] / numbers[used, a])
        count = weights.sum()
        log_q[a] = log_q[plateau] if a > plateau else weights @ yearly / count
        variance = weights @ (yearly - log_q[a]) ** 2 / (count - 1) * (1 + 1 / count)
        yield a, used, log_q[a], np.sqrt(variance)
