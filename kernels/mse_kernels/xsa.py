"""Extended survivors analysis (Shepherd 1999).

Cohorts are numbered `year - age + oldest`. Each ends in the last year or at the last true age, and
its survivors are the fish left after that.
"""

import numpy as np

from mse_kernels.elementary import exp, log, log1p_positive, log_positive
from mse_kernels.equations import log_mean_survival, survivors_per_catch
from mse_kernels.jit import inline, kernel, routine
from mse_kernels.lanes import Lanes, Mask, any_lane, full, maximum, minimum, where
from mse_kernels.views import View
from mse_kernels.vpa import (
    CATCH,
    CELLS,
    M_GROWTH,
    F,
    M,
    N,
    last_true_age,
    load_cells,
    mean_f_below,
    step_back,
    step_back_without_log,
    store_cells,
)

# By cohort.
SURVIVORS, LOG_SURVIVORS, PULL, WEIGHT = range(4)
# By year and age: ln N, and exp(-F summed to the cohort's end).
LOG_N, DISCOUNT = range(2)
# By series and year.
LOG_INDEX, TAPER, LOG_Q = range(3)
# By series.
MEAN_LOG_Q, TAPER_SUM = range(2)
# Survivors stay within exp(+-this), so that a diverging replicate cannot overflow.
MAX_LOG = 200.0
# A catch below this share of the last year's is the token catch of a closed year.
CLOSED = 1e-6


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


@inline
def _survivors_of(cells: View, cohorts: View, year: int, age: int, oldest: int) -> Lanes:
    ends = year == len(cells) - 1 or age == oldest
    return cohorts[year - age + oldest, SURVIVORS] if ends else cells[year + 1, age + 1, N]


@routine
def _back_calculate(cells: View, cohorts: View, oldest: int, exact: bool) -> None:
    """N from the survivors, with F if exact. Pope's leaves exp(F) - 1 in its place, for `_take_logs`."""
    for year in range(len(cells) - 1, -1, -1):
        if exact:
            for age in range(oldest + 1):
                step_back(cells[year, age], _survivors_of(cells, cohorts, year, age, oldest), True)
        else:
            for age in range(oldest + 1):
                step_back_without_log(cells[year, age], _survivors_of(cells, cohorts, year, age, oldest))


@routine
def _take_logs(cells: View, first: int, end: int, oldest: int) -> None:
    for year in range(first, end):
        for age in range(oldest + 1):
            cells[year, age, F] = log1p_positive(cells[year, age, F])


@routine
def _trace(cells: View, cohorts: View, traces: View, oldest: int, traced: int) -> None:
    """What the indices are compared with, from year `traced` on."""
    last = len(cells) - 1
    for year in range(last, traced - 1, -1):
        for age in range(oldest + 1):
            cell, cohort = cells[year, age], cohorts[year - age + oldest]
            ends = year == last or age == oldest
            log_n = cohort[LOG_SURVIVORS] if ends else traces[year + 1, age + 1, LOG_N]
            spared = (
                cohort[SURVIVORS]
                if ends
                else traces[year + 1, age + 1, DISCOUNT] * cells[year + 1, age + 1, N]
            )
            traces[year, age, LOG_N] = log_n + cell[F] + cell[M]
            traces[year, age, DISCOUNT] = spared * (1.0 + cell[M_GROWTH]) / cell[N]


@routine
def _shrinkage_targets(cells: View, cohorts: View, oldest: int, years: int, ages: int, logged: int) -> None:
    """Leave in PULL the F towards which each cohort is shrunk. Years before `logged` hold exp(F) - 1."""
    last = len(cells) - 1
    for year in range(logged):
        excess = full(0.0)
        for age in range(oldest - ages, oldest):
            excess += cells[year, age, F] * (1.0 + excess)
        cohorts[year, PULL] = log1p_positive(minimum(excess, 1e300)) * (1.0 / ages)
    for year in range(logged, last + 1):
        cohorts[year, PULL] = mean_f_below(cells[year], oldest, ages)
    years = min(years, last)
    for age in range(oldest):
        # A closure says nothing of the F that follows it, so its years are passed over.
        closed_below = CLOSED * cells[last, age, CATCH]
        total, count = full(0.0), full(0.0)
        for year in range(last - 1, -1, -1):
            counts = (cells[year, age, CATCH] > closed_below) & (count < float(years))
            f = cells[year, age, F] if year >= logged else log1p_positive(cells[year, age, F])
            total += where(counts, f, 0.0)
            count += where(counts, 1.0, 0.0)
            if not any_lane(count < float(years)):
                break
        cohorts[last - age + oldest, PULL] = total / count


@routine
def _shrink(cells: View, cohorts: View, oldest: int, weight: float) -> None:
    """Start each cohort's sums with the survivors that its last catch leaves at its target F."""
    last = len(cells) - 1
    for number in range(last + oldest + 1):
        year = min(number, last)
        cell = cells[year, year - number + oldest]
        cohorts[number, PULL] = cell[CATCH] * survivors_per_catch(cohorts[number, PULL], cell[M])
    for number in range(last + oldest + 1):
        cohort = cohorts[number]
        cohort[PULL] = weight * (log_positive(maximum(cohort[PULL], 1e-300)) - cohort[LOG_SURVIVORS])
        cohort[WEIGHT] = weight


@routine
def _fit_series(
    cells: View, traces: View, points: View, fit: View, age: int, span: np.ndarray, timing: np.ndarray
) -> None:
    """Each year's ln q, and their mean."""
    total = full(0.0)
    for year in range(span[0], span[1]):
        cell, point = cells[year, age], points[year]
        seen = traces[year, age, LOG_N] + log_mean_survival(cell[F] + cell[M], timing[0], timing[1])
        log_q = point[LOG_INDEX] - seen
        point[LOG_Q] = log_q
        total += point[TAPER] * log_q
    fit[MEAN_LOG_Q] = total / fit[TAPER_SUM]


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
    squares = full(0.0)
    for year in range(span[0], span[1]):
        residual = points[year, LOG_Q] - mean
        squares += points[year, TAPER] * residual * residual
    variance = maximum(squares / (count - 1.0) * (1.0 + 1.0 / count), min_se * min_se)
    precision = where(usable, 1.0 / variance, 0.0)
    for year in range(span[0], span[1]):
        cohort = cohorts[year - age + oldest]
        weight = precision * points[year, TAPER] * traces[year, age, DISCOUNT]
        cohort[PULL] += weight * (points[year, LOG_Q] - mean)
        cohort[WEIGHT] += weight


@kernel("(y,a),(y,a),(s,y)->(y,a),(y,a),(),()", scratch=CELLS + "(y+a,4),(y,a,2),(s,y,3),(s,2),(a)")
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
    # Years that the taper leaves out need only a mean F until the end. No replicate's data decide which.
    logged = 0
    while not exact and logged < last and taper[logged] == 0:
        logged += 1
    for number in range(last + oldest + 1):
        year = min(number, last)
        survivors = maximum(catch[year, year - number + oldest], 1.0)
        cohorts[number, SURVIVORS] = where(usable, survivors, np.nan)
        cohorts[number, LOG_SURVIVORS] = log_positive(survivors)
    for age in range(oldest + 1):
        previous_f[age] = np.inf
    sweeps[()] = 0.0
    last_change[()] = np.inf
    for sweep in range(1, max_iterations + 1):
        _back_calculate(cells, cohorts, oldest, exact)
        if not exact:
            _take_logs(cells, logged, last + 1, oldest)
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
        _trace(cells, cohorts, traces, oldest, traced)
        _shrinkage_targets(cells, cohorts, oldest, shrink_years, shrink_ages, logged)
        _shrink(cells, cohorts, oldest, 1.0 / (shrink_se * shrink_se))
        for s in range(len(points)):
            age, span = series_age[s], spans[s]
            _fit_series(cells, traces, points[s], fits[s], age, span, timing[s])
            _add_series(cohorts, traces, points[s], fits[s], fits[q_source[s]], age, oldest, span, min_se)
        for number in range(last + oldest + 1):
            cohort = cohorts[number]
            moved = minimum(maximum(cohort[LOG_SURVIVORS] + cohort[PULL] / cohort[WEIGHT], -MAX_LOG), MAX_LOG)
            cohort[LOG_SURVIVORS] = where(active, moved, cohort[LOG_SURVIVORS])
            cohort[SURVIVORS] = where(active, exp(moved), cohort[SURVIVORS])
    _take_logs(cells, 0, logged, oldest)
    store_cells(cells, plus_group, numbers, f)
