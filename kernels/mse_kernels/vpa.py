"""Virtual population analysis: each cohort solved backwards from a terminal F."""

import numpy as np

from mse_kernels.catch_table import REACH, tabled_step
from mse_kernels.elementary import log1p_positive
from mse_kernels.equations import NO_PLUS_GROUP, caught_fraction, exact_step, is_fished_out, m_terms
from mse_kernels.jit import inline, kernel, routine
from mse_kernels.lanes import Lanes, any_lane, full, maximum, where
from mse_kernels.views import View

# What a sweep reads and writes for one age and year, side by side in a scratch table.
CATCH, M, HALF_SURVIVAL, M_GROWTH, N, F, REMOVED, RISE = range(8)
# One slot is spare: with eight, every cell would fall on the same few sets of the cache.
CELLS = "(y,a,9)"

# Keeps C / N defined for an empty cohort.
MIN_NUMBERS = 1e-200


@inline
def last_true_age(ages: int, plus_group: int) -> int:
    """The index of the oldest age that holds a single cohort."""
    return ages - 1 if plus_group == NO_PLUS_GROUP else ages - 2


@routine
def load_cells(catch: View, m: View, cells: View, with_terms: bool) -> None:
    """Copy one pack's data next to each other, with the terms in M that a sweep without a table needs."""
    for year in range(len(catch)):
        for age in range(len(catch[0])):
            cell = cells[year, age]
            cell[CATCH] = catch[year, age]
            cell[M] = m[year, age]
            if with_terms:
                cell[HALF_SURVIVAL], cell[M_GROWTH] = m_terms(m[year, age])
                cell[REMOVED], cell[RISE] = cell[CATCH] * cell[HALF_SURVIVAL], 1.0 + cell[M_GROWTH]


@routine
def start_cohort(cell: View, f: Lanes, fished_out: bool) -> None:
    """Fill a cell whose F is given, taking N from its own catch."""
    cell[F] = f
    cell[N] = where(cell[CATCH] == 0.0, 0.0, cell[CATCH] / caught_fraction(f, cell[M], fished_out)[0])


@inline
def pope_back(cell: View, survivors: Lanes) -> tuple[Lanes, Lanes]:
    """exp(F) - 1 and N by Pope's equation."""
    survivors = maximum(survivors, MIN_NUMBERS)
    return cell[REMOVED] / survivors, (survivors + cell[REMOVED]) * cell[RISE]


@inline
def step_back(cell: View, survivors: Lanes, exact: bool) -> None:
    """Fill a cell from its catch and its survivors."""
    if exact:
        survivors = maximum(survivors, MIN_NUMBERS)
        cell[F], rise = exact_step(cell[CATCH] / survivors, cell[M], cell[HALF_SURVIVAL], cell[M_GROWTH])
        cell[N] = survivors * rise
    else:
        excess, cell[N] = pope_back(cell, survivors)
        cell[F] = log1p_positive(excess)


@routine
def step_year_back(row: View, following: View, oldest: int, exact: bool) -> None:
    """Fill a year's ages below `oldest` from the year that follows."""
    for age in range(oldest):
        step_back(row[age], following[age + 1, N], exact)


@routine
def _step_back_beyond(row: View, following: View, oldest: int, entries: np.ndarray) -> None:
    """Solve by iteration in the replicates whose F lies beyond the table."""
    for age in range(oldest):
        cell, survivors = row[age], following[age + 1, N]
        within = cell[CATCH] / survivors < entries[age, REACH]
        if any_lane(~within):
            f, numbers = cell[F], cell[N]
            cell[HALF_SURVIVAL], cell[M_GROWTH] = m_terms(cell[M])
            step_back(cell, survivors, True)
            cell[F], cell[N] = where(within, f, cell[F]), where(within, numbers, cell[N])


@routine
def _step_year_back_by_table(row: View, following: View, oldest: int, entries: np.ndarray) -> None:
    """In two short loops, whose ages the processor can overlap. F holds catch over survivors meanwhile."""
    beyond = False
    for age in range(oldest):
        row[age, F] = ratio = row[age, CATCH] / following[age + 1, N]
        beyond |= any_lane(~(ratio < entries[age, REACH]))
    for age in range(oldest):
        row[age, F], rise = tabled_step(row[age, F], entries[age])
        row[age, N] = following[age + 1, N] * rise
    if beyond:
        _step_back_beyond(row, following, oldest, entries)


@inline
def mean_f_below(row: View, oldest: int, ages: int) -> Lanes:
    """The mean F of the `ages` ages below the last true age."""
    total = full(0.0)
    for age in range(oldest - ages, oldest):
        total += row[age, F]
    return total * (1.0 / ages)


@routine
def back_calculate(
    cells: View, last_f: View, oldest_f: View, oldest: int, oldest_ages: int, exact: bool, table: np.ndarray
) -> None:
    """One sweep. The oldest true age takes the mean F of `oldest_ages` below it, or `oldest_f` if 0.

    `table` is the `catch_table` of the exact equation, or empty.
    """
    last = len(cells) - 1
    for year in range(last, -1, -1):
        row = cells[year]
        if year == last:
            for age in range(oldest):
                start_cohort(row[age], last_f[age], False)
        elif len(table):
            _step_year_back_by_table(row, cells[year + 1], oldest, table[year])
        else:
            step_year_back(row, cells[year + 1], oldest, exact)
        f = mean_f_below(row, oldest, oldest_ages) if oldest_ages else oldest_f[year]
        start_cohort(row[oldest], f, False)


@routine
def store_cells(cells: View, plus_group: int, numbers: View, f: View) -> None:
    """Copy N and F out, after giving the plus group the F of the last true age."""
    ages = len(cells[0])
    for year in range(len(cells)):
        row = cells[year]
        if plus_group != NO_PLUS_GROUP:
            start_cohort(row[ages - 1], row[ages - 2, F], is_fished_out(ages - 1, ages, plus_group))
        for age in range(ages):
            numbers[year, age] = row[age, N]
            f[year, age] = row[age, F]


@kernel("(y,a),(y,a),(a),(y)->(y,a),(y,a)", scratch=CELLS)
def vpa(
    catch: View,
    m: View,
    last_f: View,
    oldest_f: View,
    numbers: View,
    f: View,
    cells: View,
    plus_group: int,
    oldest_ages: int,
    exact: bool,
) -> None:
    """N and F from given terminal F values."""
    load_cells(catch, m, cells, True)
    back_calculate(
        cells,
        last_f,
        oldest_f,
        last_true_age(len(last_f), plus_group),
        oldest_ages,
        exact,
        np.empty((0, 0, 0)),
    )
    store_cells(cells, plus_group, numbers, f)


@routine
def _split_plus_group(row: View, survivors: Lanes, exact: bool) -> None:
    """Give the last two ages one F, at which their survivors together make next year's plus group."""
    young, old = row[len(row) - 2], row[len(row) - 1]
    share = young[CATCH] / (young[CATCH] + old[CATCH])
    # With the same M at both ages the first share is right; otherwise it settles in a few passes.
    for _ in range(50):
        step_back(young, share * survivors, exact)
        step_back(old, (1.0 - share) * survivors, exact)
        tilted = share * young[F]
        share = tilted / (tilted + (1.0 - share) * old[F])


@kernel("(y,a),(y,a),(a)->(y,a),(y,a)", scratch=CELLS)
def vpa_through_plus_group(
    catch: View, m: View, last_f: View, numbers: View, f: View, cells: View, exact: bool
) -> None:
    """N and F from the last year's F alone, with a dynamic plus group that obeys survival."""
    last, plus = len(catch) - 1, len(last_f) - 1
    load_cells(catch, m, cells, True)
    for age in range(plus + 1):
        start_cohort(cells[last, age], last_f[age], False)
    for year in range(last - 1, -1, -1):
        step_year_back(cells[year], cells[year + 1], plus - 1, exact)
        _split_plus_group(cells[year], cells[year + 1, plus, N], exact)
    store_cells(cells, NO_PLUS_GROUP, numbers, f)
