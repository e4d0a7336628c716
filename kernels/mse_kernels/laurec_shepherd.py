"""Laurec-Shepherd tuning of a VPA's last-year F on fleets' catch rates."""

import numpy as np

from mse_kernels.elementary import exp, log, log_positive
from mse_kernels.jit import inline, kernel, routine
from mse_kernels.lanes import Lanes, Mask, any_lane, full, maximum, minimum, where
from mse_kernels.views import View
from mse_kernels.vpa import CELLS, F, back_calculate, last_true_age, load_cells, store_cells

# An age with no index follows the selectivity of this many years before the last.
SELECTIVITY_YEARS = 3
# Beyond this F nothing survives, and a diverging iteration would overflow.
MAX_F = 20.0
# By series: 1 / sum w, the weighted sum and squares of its offsets, and what turns squares into a variance.
PER_COUNT, TOTAL, SQUARES, TO_VARIANCE = range(4)


@kernel("(f,a),(f),(a)->(s)")
def log_share(
    fleet_catch: View, effort: View, catch: View, result: View, fleets: np.ndarray, ages: np.ndarray
) -> None:
    """Each series' ln(C_fleet / (E C)), which is ln q - ln F; NaN where the fleet has no usable value."""
    for series in range(len(result)):
        fleet, age = fleets[series], ages[series]
        result[series] = log(fleet_catch[fleet, age] / (effort[fleet] * catch[age]))


@inline
def _offset(shares: View, year: int, last_share: Lanes, complete: bool) -> tuple[Lanes, Mask]:
    """A year's share less the last year's, or 0 where either is missing, and where neither is."""
    offset = shares[year] - last_share
    if complete:
        return offset, full(1.0) > 0.0
    return where(offset == offset, offset, 0.0), offset == offset


@routine
def _hoist_sums(shares: View, taper: np.ndarray, sums: View) -> bool:
    """What the iterations share of one series. Returns whether no replicate misses a year."""
    last = len(shares) - 1
    count, total, squares = full(0.0), full(0.0), full(0.0)
    complete = True
    for year in range(last):
        offset, weight = shares[year] - shares[last], full(taper[year])
        if any_lane(~(offset == offset)):
            offset, known = _offset(shares, year, shares[last], False)
            weight, complete = where(known, weight, 0.0), False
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
    return complete


@inline
def _moments(log_f: View, weighted: View, shares: View, complete: bool) -> tuple[Lanes, Lanes]:
    """The weighted sum and squares of ln F, over the years that a series has."""
    total, squares = full(0.0), full(0.0)
    for year in range(len(log_f) - 1):
        value = where(_offset(shares, year, full(0.0), complete)[1], weighted[year], 0.0)
        total += value
        squares += value * log_f[year]
    return total, squares


@inline
def _cross_product(weighted: View, shares: View, complete: bool) -> Lanes:
    years = len(shares) - 1
    last_share, total = shares[years], full(0.0)
    for year in range(years):
        total += _offset(shares, year, last_share, complete)[0] * weighted[year]
    return total


@inline
def _predict(moments: tuple[Lanes, Lanes], cross: Lanes, sums: View, min_se: float) -> tuple[Lanes, Lanes]:
    """One fleet's prediction of the change in last-year ln F at one age, and its inverse variance."""
    total = moments[0] + sums[TOTAL]
    mean = total * sums[PER_COUNT]
    variance = (moments[1] + sums[SQUARES] + 2.0 * cross - total * mean) * sums[TO_VARIANCE]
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
    scratch=CELLS + "(s,4),(y),(y),(a),(a),(a)",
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
    weighted: View,
    log_f: View,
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
    last = len(catch) - 1
    oldest = last_true_age(len(initial_f), plus_group)
    complete = np.empty(len(shares), np.bool_)
    load_cells(catch, m, cells, not len(table))
    for s in range(len(shares)):
        complete[s] = _hoist_sums(shares[s], taper, sums[s])
    for age in range(oldest):
        last_f[age] = initial_f[age]
    iterations[()] = 0.0
    last_change[()] = np.inf
    for iteration in range(max_iterations + 1):
        back_calculate(cells, last_f, log_f, oldest, oldest_ages, exact, table)
        # A replicate that has converged is frozen, so that it does not depend on its neighbours.
        active = last_change[()] > tolerance
        if iteration == max_iterations or not any_lane(active):
            break
        all_tuned = True
        for age in range(oldest):
            total, total_precision = full(0.0), full(0.0)
            # Centred on the current F, so that the variance loses no digits.
            per_f = 1.0 / last_f[age]
            for year in range(last):
                log_f[year] = log_positive(cells[year, age, F] * per_f)
                weighted[year] = taper[year] * log_f[year]
            of_all_years = _moments(log_f, weighted, log_f, True)
            for s in range(first_series[age], first_series[age + 1]):
                if complete[s]:
                    moments, cross = of_all_years, _cross_product(weighted, shares[s], True)
                else:
                    moments = _moments(log_f, weighted, shares[s], False)
                    cross = _cross_product(weighted, shares[s], False)
                change, weight = _predict(moments, cross, sums[s], min_se)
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
