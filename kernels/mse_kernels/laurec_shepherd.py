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


@kernel("(s),(s),(s)->(s)")
def log_share(fleet_catch: View, effort: View, catch: View, result: View) -> None:
    """ln(C_fleet / (E C)), which is ln q - ln F; NaN where the fleet has no usable value."""
    for series in range(len(result)):
        result[series] = log(fleet_catch[series] / (effort[series] * catch[series]))


@routine
def _load_series(shares: View, taper: np.ndarray, offsets: View, weights: View, spans: np.ndarray) -> None:
    """Hoist what the iterations share: each year's share against the last year's, and its weight."""
    last = len(shares) - 1
    for series in range(len(offsets)):
        first = last
        for year in range(last - 1, -1, -1):
            offset = shares[year, series] - shares[last, series]
            known = (offset == offset) & (full(taper[year]) > 0.0)
            offsets[series, year] = where(known, offset, 0.0)
            weights[series, year] = where(known, taper[year], 0.0)
            if any_lane(known):
                first = year
        spans[series] = first


@inline
def _predict(
    log_f: View, offsets: View, weights: View, first: int, min_variance: float
) -> tuple[Lanes, Lanes]:
    """One fleet's prediction of the change in last-year ln F at one age, and its inverse variance."""
    count, total, squares = full(0.0), full(0.0), full(0.0)
    for year in range(first, len(log_f) - 1):
        value = log_f[year] + offsets[year]
        weighted = weights[year] * value
        count += weights[year]
        total += weighted
        squares += weighted * value
    usable = count > 1.0
    per_count = 1.0 / count
    mean = total * per_count
    spread = maximum((squares - total * mean) * (1.0 + per_count), min_variance * (count - 1.0))
    return where(usable, mean, 0.0), where(usable, (count - 1.0) / spread, 0.0)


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
    "(y,a),(y,a),(y,s),(a)->(y,a),(y,a),(),()",
    scratch=CELLS + "(s,y),(s,y),(y),(a),(a),(a)",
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
    offsets: View,
    weights: View,
    log_f: View,
    last_f: View,
    proposed: View,
    precision: View,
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
    spans = np.empty(len(offsets), np.int64)
    load_cells(catch, m, cells)
    _load_series(shares, taper, offsets, weights, spans)
    for age in range(oldest):
        last_f[age] = initial_f[age]
    iterations[()] = 0.0
    last_change[()] = np.inf
    for iteration in range(max_iterations + 1):
        back_calculate(cells, last_f, log_f, oldest, oldest_ages, exact)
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
            for s in range(first_series[age], first_series[age + 1]):
                change, weight = _predict(log_f, offsets[s], weights[s], spans[s], min_se * min_se)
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
