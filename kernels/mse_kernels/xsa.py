"""Extended survivors analysis (Shepherd 1999).

Cohorts are numbered `year - age + oldest`. Each ends in the last year or at the last true age, and
its survivors are the fish left after that.
"""

import numpy as np

from mse_kernels.elementary import exp, log, log1p_positive, log_positive
from mse_kernels.equations import log_mean_survival, log_mean_survival_series, survivors_per_catch
from mse_kernels.jit import inline, kernel, routine
from mse_kernels.lanes import Lanes, Mask, any_lane, full, maximum, minimum, where
from mse_kernels.views import View
from mse_kernels.vpa import (
    CATCH,
    CELLS,
    RISE,
    F,
    M,
    N,
    last_true_age,
    load_cells,
    mean_f_below,
    pope_back,
    step_back,
    store_cells,
)

# By cohort. SPARED is the N that unfished would leave its survivors. PULL first holds its target F.
SURVIVORS, LOG_SURVIVORS, SPARED, PULL, WEIGHT = range(5)
# By year and age: ln N, and exp(-F summed to the cohort's end).
LOG_N, DISCOUNT = range(2)
# By series and year.
LOG_INDEX, TAPER, LOG_Q = range(3)
# By series.
MEAN_LOG_Q, SQUARES, TAPER_SUM = range(3)
# Survivors stay within exp(+-this), so that a diverging replicate cannot overflow.
MAX_LOG = 200.0
# A catch below this share of the last year's is the token catch of a closed year.
CLOSED = 1e-6
# Survivors start at their last catch, but at no less than this share of the largest catch at that age.
LEAST_START = 1e-4
# Shrinkage can look back past a closure of this many years.
LONG_CLOSURE = 14


@kernel("(f,a),(f)->(s)")
def log_index(fleet_catch: View, effort: View, result: View, fleets: np.ndarray, ages: np.ndarray) -> None:
    """Each series' ln(C_fleet / E); NaN where the fleet has no positive value."""
    for series in range(len(result)):
        result[series] = log(fleet_catch[fleets[series], ages[series]] / effort[fleets[series]])


@routine
def _load_series(indices: View, taper: np.ndarray, points: View, fits: View, spans: np.ndarray) -> Mask:
    """Weigh each point, and find the years that each series spans. Returns where any series is usable."""
    usable = full(0.0) > 0.0
    for series in range(len(points)):
        first, end, total = len(taper), 0, full(0.0)
        for year in range(len(taper)):
            value = indices[series, year]
            known = (value == value) & (full(taper[year]) > 0.0)
            weight = where(known, taper[year], 0.0)
            points[series, year, LOG_INDEX] = where(known, value, 0.0)
            points[series, year, TAPER] = weight
            total += weight
            if any_lane(known):
                first, end = min(first, year), year + 1
        spans[series, 0], spans[series, 1] = first, end
        fits[series, TAPER_SUM] = total
        usable |= total > 1.0
    return usable


@routine
def _start_survivors(cells: View, cohorts: View, oldest: int, usable: Mask) -> None:
    """FLR's least start is 1 in the unit of the catches, with which the fit depends on the stock's size."""
    last = len(cells) - 1
    for age in range(oldest + 1):
        largest = full(0.0)
        for year in range(last + 1):
            largest = maximum(cells[year, age, CATCH], largest)
        for year in range(0 if age == oldest else last, last + 1):
            survivors = maximum(cells[year, age, CATCH], LEAST_START * largest)
            cohorts[year - age + oldest, SURVIVORS] = where(usable, survivors, np.nan)
            cohorts[year - age + oldest, LOG_SURVIVORS] = log_positive(survivors)


@inline
def _survivors_of(cells: View, cohorts: View, year: int, age: int, oldest: int) -> Lanes:
    ends = year == len(cells) - 1 or age == oldest
    return cohorts[year - age + oldest, SURVIVORS] if ends else cells[year + 1, age + 1, N]


@routine
def _back_calculate(cells: View, cohorts: View, year: int, oldest: int, exact: bool) -> None:
    """One year's N and F. Pope's takes two short loops, whose ages the processor can overlap."""
    row = cells[year]
    if exact:
        for age in range(oldest + 1):
            step_back(row[age], _survivors_of(cells, cohorts, year, age, oldest), True)
        return
    for age in range(oldest + 1):
        row[age, F], row[age, N] = pope_back(row[age], _survivors_of(cells, cohorts, year, age, oldest))
    for age in range(oldest + 1):
        row[age, F] = log1p_positive(row[age, F])


@inline
def _trace(cells: View, cohorts: View, traces: View, year: int, oldest: int) -> None:
    """What one year's indices are compared with."""
    for age in range(oldest + 1):
        cell, cohort = cells[year, age], cohorts[year - age + oldest]
        if year == len(cells) - 1 or age == oldest:
            log_n, spared = cohort[LOG_SURVIVORS], cohort[SURVIVORS]
        else:
            log_n, spared = traces[year + 1, age + 1, LOG_N], cohort[SPARED]
        cohort[SPARED] = spared = spared * cell[RISE]
        traces[year, age, LOG_N] = log_n + cell[F] + cell[M]
        traces[year, age, DISCOUNT] = spared / cell[N]


@routine
def _old_targets(cells: View, cohorts: View, numbers: View, end: int, oldest: int, ages: int) -> None:
    """Pope's mean F below the last true age, which is all that a sweep needs of the years before `end`."""
    for age in range(oldest + 1):
        numbers[age] = cells[end, age, N]
    for year in range(end - 1, -1, -1):
        total = full(0.0)
        for age in range(oldest - ages, oldest):
            excess, numbers[age] = pope_back(cells[year, age], numbers[age + 1])
            total += excess * (1.0 + total)
        numbers[oldest] = pope_back(cells[year, oldest], cohorts[year, SURVIVORS])[1]
        cohorts[year, PULL] = total
    for year in range(end):
        cohorts[year, PULL] = log1p_positive(minimum(cohorts[year, PULL], 1e300)) * (1.0 / ages)


@routine
def _last_targets(cells: View, cohorts: View, oldest: int, years: int, first: int) -> None:
    """The mean F at each age over the years before the last, back to `first` at the earliest."""
    last = len(cells) - 1
    years = min(years, last)
    for age in range(oldest):
        # A closure says nothing of the F that follows it, so its years are passed over.
        closed_below = CLOSED * cells[last, age, CATCH]
        total, count = full(0.0), full(0.0)
        for year in range(last - 1, first - 1, -1):
            counts = (cells[year, age, CATCH] > closed_below) & (count < float(years))
            total += where(counts, cells[year, age, F], 0.0)
            count += where(counts, 1.0, 0.0)
            if not any_lane(count < float(years)):
                break
        cohorts[last - age + oldest, PULL] = total / count


@routine
def _shrink(cells: View, cohorts: View, oldest: int, weight: float, first: int, active: Mask) -> None:
    """Start each cohort's sums with the survivors that its last catch leaves at its target F.

    Cohorts before `first` have no index, so those are their survivors.
    """
    last = len(cells) - 1
    for number in range(last + oldest + 1):
        year = min(number, last)
        cell = cells[year, year - number + oldest]
        cohorts[number, PULL] = cell[CATCH] * survivors_per_catch(cohorts[number, PULL], cell[M])
    for number in range(first):
        cohorts[number, SURVIVORS] = where(active, cohorts[number, PULL], cohorts[number, SURVIVORS])
    for number in range(first, last + oldest + 1):
        cohort = cohorts[number]
        cohort[PULL] = weight * (log_positive(maximum(cohort[PULL], 1e-300)) - cohort[LOG_SURVIVORS])
        cohort[WEIGHT] = weight


@routine
def _fit_series(
    cells: View, traces: View, points: View, fit: View, age: int, span: np.ndarray, timing: np.ndarray
) -> None:
    """Each year's ln q, their mean, and their squares about it."""
    start, end, any_beyond = timing[0], timing[1], False
    for year in range(span[0], span[1]):
        seen, beyond = log_mean_survival_series(cells[year, age, F] + cells[year, age, M], start, end)
        points[year, LOG_Q] = seen
        any_beyond |= any_lane(beyond)
    if any_beyond:
        for year in range(span[0], span[1]):
            z = cells[year, age, F] + cells[year, age, M]
            beyond = log_mean_survival_series(z, start, end)[1]
            points[year, LOG_Q] = where(beyond, log_mean_survival(z, start, end), points[year, LOG_Q])
    total, squares = full(0.0), full(0.0)
    for year in range(span[0], span[1]):
        point = points[year]
        point[LOG_Q] = log_q = point[LOG_INDEX] - traces[year, age, LOG_N] - point[LOG_Q]
        weighted = point[TAPER] * log_q
        total += weighted
        squares += weighted * log_q
    fit[MEAN_LOG_Q] = mean = total / fit[TAPER_SUM]
    fit[SQUARES] = squares - total * mean


@routine
def _add_series(
    cohorts: View,
    traces: View,
    points: View,
    fit: View,
    source: View,
    age: int,
    oldest: int,
    span: np.ndarray,
    min_se: float,
) -> None:
    """Add a series' estimates to its cohorts. Each differs from the present survivors by its residual."""
    count = fit[TAPER_SUM]
    usable = (count > 1.0) & (source[TAPER_SUM] > 1.0)
    mean = where(usable, source[MEAN_LOG_Q], 0.0)
    squares = fit[SQUARES] + count * (fit[MEAN_LOG_Q] - mean) * (fit[MEAN_LOG_Q] - mean)
    variance = maximum(squares / (count - 1.0) * (1.0 + 1.0 / count), min_se * min_se)
    precision = where(usable, 1.0 / variance, 0.0)
    for year in range(span[0], span[1]):
        cohort = cohorts[year - age + oldest]
        weight = precision * points[year, TAPER] * traces[year, age, DISCOUNT]
        cohort[PULL] += weight * (points[year, LOG_Q] - mean)
        cohort[WEIGHT] += weight


@kernel("(y,a),(y,a),(s,y)->(y,a),(y,a),(),()", scratch=CELLS + "(y+a,5),(y,a,2),(s,y,3),(s,3),(a),(a)")
def xsa(
    catch: View,
    m: View,
    indices: View,
    numbers: View,
    f: View,
    sweeps: View,
    last_change: View,
    cells: View,
    cohorts: View,
    traces: View,
    points: View,
    fits: View,
    previous_f: View,
    old_numbers: View,
    series_age: np.ndarray,
    q_source: np.ndarray,
    timing: np.ndarray,
    taper: np.ndarray,
    plus_group: int,
    shrink_years: int,
    shrink_ages: int,
    shrink_se: float,
    exact: bool,
    min_se: float,
    max_iterations: int,
    tolerance: float,
) -> None:
    """Tuned N and F, the sweeps used, and the summed change in last-year F that the last one made.

    `indices` holds `log_index` for every series, a fleet at one age. Series s is observed during
    `timing[s]` and takes the q of series `q_source[s]`, which is not after it. With no usable
    series F comes out NaN.
    """
    last = len(catch) - 1
    oldest = last_true_age(len(previous_f), plus_group)
    spans = np.empty((len(points), 2), np.int64)
    load_cells(catch, m, cells, True)
    active = usable = _load_series(indices, taper, points, fits, spans)
    traced = last
    for series in range(len(points)):
        traced = min(traced, spans[series, 0])
    # Sweeps pass lightly over the years that nothing else looks at. No replicate's data decide which.
    first = 0
    while not exact and first < last - shrink_years - LONG_CLOSURE and taper[first] == 0:
        first += 1
    _start_survivors(cells, cohorts, oldest, usable)
    for age in range(oldest + 1):
        previous_f[age] = np.inf
    sweeps[()] = 0.0
    last_change[()] = np.inf
    for sweep in range(1, max_iterations + 1):
        for year in range(last, first - 1, -1):
            _back_calculate(cells, cohorts, year, oldest, exact)
            cohorts[year, PULL] = mean_f_below(cells[year], oldest, shrink_ages)
            if year >= traced:
                _trace(cells, cohorts, traces, year, oldest)
        change = full(0.0)
        for age in range(oldest + 1):
            change += abs(cells[last, age, F] - previous_f[age])
            previous_f[age] = cells[last, age, F]
        # A replicate that has converged is frozen, so that it does not depend on its neighbours.
        sweeps[()] += where(active, 1.0, 0.0)
        last_change[()] = where(active, change, last_change[()])
        active &= change > tolerance
        if sweep == max_iterations or not any_lane(active):
            break
        _old_targets(cells, cohorts, old_numbers, first, oldest, shrink_ages)
        _last_targets(cells, cohorts, oldest, shrink_years, first)
        _shrink(cells, cohorts, oldest, 1.0 / (shrink_se * shrink_se), first, active)
        for s in range(len(points)):
            age, span = series_age[s], spans[s]
            _fit_series(cells, traces, points[s], fits[s], age, span, timing[s])
            _add_series(cohorts, traces, points[s], fits[s], fits[q_source[s]], age, oldest, span, min_se)
        for number in range(first, last + oldest + 1):
            cohort = cohorts[number]
            moved = minimum(maximum(cohort[LOG_SURVIVORS] + cohort[PULL] / cohort[WEIGHT], -MAX_LOG), MAX_LOG)
            cohort[LOG_SURVIVORS] = where(active, moved, cohort[LOG_SURVIVORS])
            cohort[SURVIVORS] = where(active, exp(moved), cohort[SURVIVORS])
    for year in range(first - 1, -1, -1):
        _back_calculate(cells, cohorts, year, oldest, exact)
    store_cells(cells, plus_group, numbers, f)
