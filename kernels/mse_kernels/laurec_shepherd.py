"""Laurec-Shepherd tuning of a VPA's last-year F on fleets' catch rates."""

import numpy as np

from mse_kernels.elementary import exp, log, log_positive
from mse_kernels.jit import inline, kernel, routine
from mse_kernels.lanes import Lanes, any_lane, full, maximum, minimum, where
from mse_kernels.views import View
from mse_kernels.vpa import CELLS, F, back_calculate, last_true_age, load_cells, store_cells

# An age with no index follows the selectivity of this many years before the last.
SELECTIVITY_YEARS = 3
# Beyond this F nothing survives, and a diverging iteration would overflow.
MAX_F = 20.0
# By series: 1 / sum w, the weighted sum and squares of its offsets, and what turns squares into a variance.
PER_COUNT, TOTAL, SQUARES, TO_VARIANCE = range(4)
# By year, for the age being tuned: ln F, times its weight, and their sums from that year on.
LOG_F, WEIGHTED, TOTAL_SINCE, SQUARES_SINCE = range(4)
# A series that has gaps after its first year, or not the same ones in every replicate.
RAGGED = -1


@kernel("(f,a),(f),(a)->(s)")
def log_share(
    fleet_catch: View, effort: View, catch: View, result: View, fleets: np.ndarray, ages: np.ndarray
) -> None:
    """Each series' ln(C_fleet / (E C)), which is ln q - ln F; NaN where the fleet has no usable value."""
    for series in range(len(result)):
        fleet, age = fleets[series], ages[series]
        result[series] = log(fleet_catch[fleet, age] / (effort[fleet] * catch[age]))


@routine
def _hoist_sums(shares: View, taper: np.ndarray, sums: View) -> int:
    """What the iterations share of one series. Returns its first year, or RAGGED."""
    last = len(shares) - 1
    count, total, squares = full(0.0), full(0.0), full(0.0)
    first = 0
    for year in range(last):
        offset, weight = shares[year] - shares[last], full(taper[year])
        known = offset == offset
        if any_lane(~known):
            offset, weight = where(known, offset, 0.0), where(known, weight, 0.0)
            first = year + 1 if first == year and not any_lane(known) else RAGGED
        weighted = weight * offset
        count += weight
        total += weighted
        squares += weighted * offset
    usable = count > 1.0
    per_count = where(usable, 1.0 / count, 0.0)
    sums[PER_COUNT] = per_count
    sums[TOTAL] = total
    sums[SQUARES] = squares
    sums[TO_VARIANCE] = where(usable, (1.0 + per_count) / (count - 1.0), 0.0)
    return first


@routine
def _weigh_log_f(cells: View, age: int, last_f: Lanes, taper: np.ndarray, logs: View) -> None:
    """One age's ln F, centred on the last year's so that the variance loses no digits, and its sums."""
    last, per_f = len(logs) - 1, 1.0 / last_f
    for year in range(last):
        logs[year, LOG_F] = log_positive(cells[year, age, F] * per_f)
    logs[last, TOTAL_SINCE] = logs[last, SQUARES_SINCE] = total = squares = full(0.0)
    for year in range(last - 1, -1, -1):
        logs[year, WEIGHTED] = weighted = taper[year] * logs[year, LOG_F]
        logs[year, TOTAL_SINCE] = total = total + weighted
        logs[year, SQUARES_SINCE] = squares = squares + weighted * logs[year, LOG_F]


@inline
def _series_sums(logs: View, shares: View, first: int) -> tuple[Lanes, Lanes, Lanes]:
    """Over a series' years, the weighted sum and squares of ln F, and its product with the offsets.

    Both ways add the same terms in the same order, so no replicate's bits depend on its neighbours' gaps.
    """
    last = len(shares) - 1
    last_share, cross = shares[last], full(0.0)
    if first != RAGGED:
        for year in range(first, last):
            cross += (shares[year] - last_share) * logs[year, WEIGHTED]
        return logs[first, TOTAL_SINCE], logs[first, SQUARES_SINCE], cross
    total, squares = full(0.0), full(0.0)
    for year in range(last):
        offset = shares[year] - last_share
        cross += where(offset == offset, offset, 0.0) * logs[year, WEIGHTED]
    for year in range(last - 1, -1, -1):
        weighted = where(shares[year] == shares[year], logs[year, WEIGHTED], 0.0)
        total += weighted
        squares += weighted * logs[year, LOG_F]
    return total, squares, cross


@inline
def _predict(moments: tuple[Lanes, Lanes, Lanes], sums: View, min_se: float) -> tuple[Lanes, Lanes]:
    """One fleet's prediction of the change in last-year ln F at one age, and its inverse variance."""
    total = moments[0] + sums[TOTAL]
    mean = total * sums[PER_COUNT]
    variance = (moments[1] + sums[SQUARES] + 2.0 * moments[2] - total * mean) * sums[TO_VARIANCE]
    return mean, where(sums[PER_COUNT] > 0.0, 1.0 / maximum(variance, min_se * min_se), 0.0)


@routine
def _follow_selectivity(cells: View, last_f: View, precision: View, oldest: int) -> None:
    """Give each untuned age its recent F, scaled as the tuned ages have changed."""
    last = len(cells) - 1
    tuned_now, tuned_before = full(0.0), full(0.0)
    for age in range(oldest):
        recent = full(0.0)
        for year in range(max(0, last - SELECTIVITY_YEARS), last):
            recent += cells[year, age, F]
        tuned = precision[age] > 0.0
        tuned_now += where(tuned, last_f[age], 0.0)
        tuned_before += where(tuned, recent, 0.0)
        last_f[age] = where(tuned, last_f[age], recent)
    for age in range(oldest):
        scaled = minimum(last_f[age] * tuned_now / tuned_before, MAX_F)
        last_f[age] = where(precision[age] > 0.0, last_f[age], scaled)


@kernel(
    "(y,a),(y,a),(s,y),(a)->(y,a),(y,a),(),()",
    scratch=CELLS + "(s,4),(y,4),(a),(a),(a)",
)
def laurec_shepherd(
    catch: View,
    m: View,
    shares: View,
    initial_f: View,
    numbers: View,
    f: View,
    iterations: View,
    last_change: View,
    cells: View,
    sums: View,
    logs: View,
    last_f: View,
    proposed: View,
    precision: View,
    table: np.ndarray,
    first_series: np.ndarray,
    taper: np.ndarray,
    plus_group: int,
    oldest_ages: int,
    exact: bool,
    min_se: float,
    max_iterations: int,
    tolerance: float,
) -> None:
    """Tuned N and F, the iterations used, and the largest change in F that the last one made.

    `shares` holds `log_share` for every series, a fleet at one age, sorted by age: those of age a
    run from `first_series[a]` to `first_series[a + 1]`. With no usable series F comes out NaN.
    """
    oldest = last_true_age(len(initial_f), plus_group)
    first_years = np.empty(len(shares), np.int64)
    load_cells(catch, m, cells, not len(table))
    for s in range(len(shares)):
        first_years[s] = _hoist_sums(shares[s], taper, sums[s])
    for age in range(oldest):
        last_f[age] = initial_f[age]
    iterations[()] = 0.0
    last_change[()] = np.inf
    for iteration in range(max_iterations + 1):
        back_calculate(cells, last_f, last_f, oldest, oldest_ages, exact, table)
        # A replicate that has converged is frozen, so that it does not depend on its neighbours.
        active = last_change[()] > tolerance
        if iteration == max_iterations or not any_lane(active):
            break
        all_tuned = True
        for age in range(oldest):
            total, total_precision = full(0.0), full(0.0)
            _weigh_log_f(cells, age, last_f[age], taper, logs)
            for s in range(first_series[age], first_series[age + 1]):
                change, weight = _predict(_series_sums(logs, shares[s], first_years[s]), sums[s], min_se)
                total += weight * change
                total_precision += weight
            proposed[age] = minimum(last_f[age] * exp(total / total_precision), MAX_F)
            precision[age] = total_precision
            all_tuned = all_tuned and not any_lane(~(total_precision > 0.0))
        if not all_tuned:
            _follow_selectivity(cells, proposed, precision, oldest)
        largest = full(0.0)
        for age in range(oldest):
            largest = maximum(abs(proposed[age] - last_f[age]), largest)
            last_f[age] = where(active, proposed[age], last_f[age])
        last_change[()] = where(active, largest, last_change[()])
        iterations[()] += where(active, 1.0, 0.0)
    store_cells(cells, plus_group, numbers, f)
