"""A closed loop with XSA, F0.1 and a TAC in plain scalar numba, one replicate at a time.

It covers one case: a `lifetime` plus group, biology that is the same in the last years, one survey of
every true age with an effort of 1, and XSA with Pope's equation. Tables are on (year, age).
"""

from math import exp, expm1, log
from typing import NamedTuple

import numpy as np

from scalar_loop import (
    OUTPUTS,
    age_survivors,
    catch_and_slope,
    error,
    jit,
    recent_mean,
    share_caught,
    slope_root,
    spawning_biomass,
    take_tac,
    total,
    yield_slope,
)

MAX_SWEEPS = 30
MIN_SE = 0.3
SHRINK_SE = 0.5
SHRINK_YEARS = 5
SHRINK_AGES = 5
TAPER_YEARS = 20
TAPER_POWER = 3
LEAST_START = 1e-4
MIN_WINDOW = 1e-5
NOT_CONVERGED, TAC_NOT_TAKEN = 2, 8


class Model(NamedTuple):
    """Tables span the history and the projection. Of `numbers`, the first year and the recruits are read."""

    history: int
    numbers: np.ndarray
    f: np.ndarray
    m: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray
    catchability: np.ndarray  # by true age
    survey_start: float
    survey_end: float
    cv: float
    recruitment_median: float
    recruitment_sigma: float
    fbar_start: int
    fbar_stop: int
    max_fbar: float
    tolerance: float


class Draws(NamedTuple):
    """Standard normals on (replicate, year, ...), but for the weights', on (replicate, age)."""

    recruitment: np.ndarray
    catch: np.ndarray
    survey: np.ndarray
    weight: np.ndarray


class Work(NamedTuple):
    """XSA's tables, allocated once. A cohort's number is year - age + the last true age."""

    half_growth: np.ndarray  # exp(M / 2)
    taper: np.ndarray  # by lag
    numbers: np.ndarray
    f: np.ndarray
    cumulative_z: np.ndarray  # from the start of that year to the cohort's end
    discount: np.ndarray  # exp(-cumulative F), or exp(-F) in the years before the taper
    survivors: np.ndarray  # by cohort, as are the next three
    log_survivors: np.ndarray
    weighted_sum: np.ndarray
    weight_sum: np.ndarray
    log_q: np.ndarray  # by lag
    previous_f: np.ndarray


@jit
def allocate(m: np.ndarray) -> Work:
    years, ages = m.shape
    taper = np.empty(TAPER_YEARS)
    for lag in range(TAPER_YEARS):
        taper[lag] = (1.0 - (lag / TAPER_YEARS) ** TAPER_POWER) ** TAPER_POWER
    tables, cohorts = np.empty((4, years, ages)), np.empty((4, years + ages))
    return Work(
        np.exp(m / 2),
        taper,
        tables[0],
        tables[1],
        tables[2],
        tables[3],
        cohorts[0],
        cohorts[1],
        cohorts[2],
        cohorts[3],
        np.empty(TAPER_YEARS),
        np.empty(ages),
    )


@jit
def back_calculate(last: int, catch: np.ndarray, m: np.ndarray, work: Work) -> None:
    """One logarithm for each cell that the taper weighs. Older years get their F after the last sweep."""
    oldest = catch.shape[1] - 2
    numbers, f, cumulative_z, discount = work.numbers, work.f, work.cumulative_z, work.discount
    for y in range(last, -1, -1):
        tuned = last - y < TAPER_YEARS
        for a in range(oldest + 1):
            ends = y == last or a == oldest
            after = work.survivors[y - a + oldest] if ends else numbers[y + 1, a + 1]
            half = work.half_growth[y, a]
            mid_year = after * half + catch[y, a]
            escaping = after * half / mid_year
            numbers[y, a] = mid_year * half
            if not tuned:
                discount[y, a] = escaping
            else:
                f[y, a] = -log(escaping)
                cumulative_z[y, a] = f[y, a] + m[y, a] + (0.0 if ends else cumulative_z[y + 1, a + 1])
                discount[y, a] = escaping * (1.0 if ends else discount[y + 1, a + 1])


@jit
def shrink(last: int, catch: np.ndarray, m: np.ndarray, work: Work) -> None:
    """Starts each cohort's sums with the survivors that its last catch leaves at a mean F."""
    oldest = catch.shape[1] - 2
    for cohort in range(last + oldest + 1):
        y = min(cohort, last)
        a = y - cohort + oldest
        mean_f = 0.0
        if last - y >= TAPER_YEARS:
            escaping = 1.0
            for younger in range(oldest - SHRINK_AGES, oldest):
                escaping *= work.discount[y, younger]
            mean_f = -log(escaping) / SHRINK_AGES
        elif a == oldest:
            for younger in range(oldest - SHRINK_AGES, oldest):
                mean_f += work.f[y, younger]
            mean_f /= SHRINK_AGES
        else:
            for earlier in range(last - SHRINK_YEARS, last):
                mean_f += work.f[earlier, a]
            mean_f /= SHRINK_YEARS
        z = mean_f + m[y, a]
        work.weighted_sum[cohort] = log(catch[y, a] * z / (mean_f * (exp(z) - 1.0))) / SHRINK_SE**2
        work.weight_sum[cohort] = 1.0 / SHRINK_SE**2


@jit
def tune(last: int, log_index: np.ndarray, m: np.ndarray, start: float, window: float, work: Work) -> None:
    """Fits q at each age, and adds the survey's estimates of survivors to the cohorts' sums."""
    oldest = m.shape[1] - 2
    lags = min(TAPER_YEARS, last + 1)
    taper, log_q = work.taper, work.log_q
    count = taper[:lags].sum()
    for a in range(oldest + 1):
        mean = 0.0
        for lag in range(lags):
            y = last - lag
            z = work.f[y, a] + m[y, a]
            log_season = log(-expm1(-z * window) / (z * window)) - z * start
            log_numbers = work.log_survivors[y - a + oldest] + work.cumulative_z[y, a]
            log_q[lag] = log_index[y, a] - log_season - log_numbers
            mean += taper[lag] * log_q[lag]
        mean /= count
        squares = 0.0
        for lag in range(lags):
            squares += taper[lag] * (log_q[lag] - mean) ** 2
        precision = 1.0 / max(squares / (count - 1.0) * (1.0 + 1.0 / count), MIN_SE**2)
        for lag in range(lags):
            cohort = last - lag - a + oldest
            weight = precision * taper[lag] * work.discount[last - lag, a]
            # ln(U / q) - cumulative Z, since ln N is the log survivors plus cumulative Z.
            work.weighted_sum[cohort] += weight * (log_q[lag] - mean + work.log_survivors[cohort])
            work.weight_sum[cohort] += weight


@jit
def xsa(last: int, catch: np.ndarray, log_index: np.ndarray, model: Model, work: Work) -> bool:
    """Fills `work.numbers` and `work.f` up to year `last`. Returns whether it converged."""
    m, oldest = model.m, catch.shape[1] - 2
    window = max(model.survey_end - model.survey_start, MIN_WINDOW)
    largest = np.zeros(oldest + 1)
    for y in range(last + 1):
        for a in range(oldest + 1):
            largest[a] = max(largest[a], catch[y, a])
    for cohort in range(last + oldest + 1):
        y = min(cohort, last)
        a = y - cohort + oldest
        work.survivors[cohort] = max(catch[y, a], LEAST_START * largest[a])
        work.log_survivors[cohort] = log(work.survivors[cohort])
    work.previous_f[:] = np.inf
    change = np.inf
    for sweep in range(1, MAX_SWEEPS + 1):
        back_calculate(last, catch, m, work)
        change = 0.0
        for a in range(oldest + 1):
            change += abs(work.f[last, a] - work.previous_f[a])
            work.previous_f[a] = work.f[last, a]
        if change <= model.tolerance or sweep == MAX_SWEEPS:
            break
        shrink(last, catch, m, work)
        tune(last, log_index, m, model.survey_start, window, work)
        for cohort in range(last + oldest + 1):
            work.log_survivors[cohort] = work.weighted_sum[cohort] / work.weight_sum[cohort]
            work.survivors[cohort] = exp(work.log_survivors[cohort])
    for y in range(last + 1):
        if last - y >= TAPER_YEARS:
            for a in range(oldest + 1):
                work.f[y, a] = -log(work.discount[y, a])
        work.f[y, -1] = work.f[y, oldest]
        work.numbers[y, -1] = catch[y, -1] / share_caught(work.f[y, -1], m[y, -1], True)
    return change <= model.tolerance


@jit
def mean_survival(z: float, start: float, end: float) -> float:
    deaths = z * (end - start)
    return exp(-z * start) * (-expm1(-deaths) / deaths if deaths else 1.0)


@jit
def simulate(model: Model, draws: Draws) -> np.ndarray:
    """`OUTPUTS` on (output, replicate, projected year)."""
    history, m, weight, maturity = model.history, model.m, model.weight, model.maturity
    replicates, years, ages = draws.catch.shape
    fbar_ages = slice(model.fbar_start, model.fbar_stop)
    out = np.empty((len(OUTPUTS), replicates, years - history))

    numbers, f, fit = model.numbers.copy(), model.f.copy(), allocate(m)
    seen_catch, seen_weight = np.empty((years, ages)), np.empty((years, ages))
    log_index, pattern, forecast = np.empty((years, ages)), np.empty(ages), np.empty(ages)
    for y in range(1, history):
        age_survivors(y - 1, numbers, f, m, numbers[y])

    for r in range(replicates):
        tac, f_target, fbar, status, converged = 0.0, 0.0, 0.0, 0, True
        for y in range(years):
            if y >= history:
                age_survivors(y - 1, numbers, f, m, numbers[y])
                numbers[y, 0] = model.recruitment_median * exp(
                    model.recruitment_sigma * draws.recruitment[r, y]
                )

                age_survivors(y - 1, fit.numbers, fit.f, m, forecast)
                forecast[0] = fit.numbers[:y, 0].mean()
                recent_mean(y, fit.f, pattern)
                curve = pattern, m[y - 1], seen_weight[y - 1]
                target = slope_root(0.1 * yield_slope(0.0, *curve), *curve)
                f_target = target * pattern[fbar_ages].mean()
                tac = catch_and_slope(target, pattern, forecast, m[y - 1], seen_weight[y - 1])[0]

                recent_mean(y, f, pattern)
                selected = pattern[fbar_ages].mean()
                for a in range(ages):
                    pattern[a] /= selected
                fbar = take_tac(tac, model.max_fbar, pattern, numbers[y], m[y], weight[y])
                status = NOT_CONVERGED * (not converged) + TAC_NOT_TAKEN * (fbar == model.max_fbar)
                for a in range(ages):
                    f[y, a] = fbar * pattern[a]

            landed = 0.0
            for a in range(ages):
                catch = numbers[y, a] * share_caught(f[y, a], m[y, a], a == ages - 1)
                landed += catch * weight[y, a]
                seen_catch[y, a] = catch * error(model.cv, draws.catch[r, y, a])
                seen_weight[y, a] = weight[y, a] * error(model.cv, draws.weight[r, a])
            for a in range(ages - 1):
                present = numbers[y, a] * mean_survival(
                    f[y, a] + m[y, a], model.survey_start, model.survey_end
                )
                index = model.catchability[a] * present * error(model.cv, draws.survey[r, y, a])
                log_index[y, a] = log(index)

            if y >= history - 1:
                converged = xsa(y, seen_catch, log_index, model, fit)
            if y >= history:
                row = (
                    landed,
                    tac,
                    total(numbers[y], weight[y]),
                    spawning_biomass(numbers[y], weight[y], maturity[y]),
                    fbar,
                    numbers[y, 0],
                    total(seen_catch[y], seen_weight[y]),
                    spawning_biomass(fit.numbers[y], seen_weight[y], maturity[y]),
                    fit.f[y, fbar_ages].mean(),
                    f_target,
                    float(status),
                )
                for output in range(len(row)):
                    out[output, r, y - history] = row[output]
    return out
