"""Find years, ages and tables that do not fit the rest of a stock, as when they are in another unit."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import xarray as xr

from mse.findings import IMPLAUSIBLE, WRONG_SCALE, Finding, Kind
from mse.io.terminal import spans
from mse.stock.dataset import fleet_names
from mse.stock.gaps import cells_in_words
from mse.stock.units import UNIT_FACTOR, sum_of_products, weight_mismatches

# The factor by which a table's typical age may change in one year. Real stocks stay well below these.
_STEPS = {
    **dict.fromkeys(("catch_weight", "stock_weight", "landings_weight", "natural_mortality"), 5),
    **dict.fromkeys(("discard_weight", "stock_numbers", "reported_ssb"), 8),
}
_CATCH_STEP, _INDEX_STEP = 30, 50
_YEAR_CLASS_STEP = 500  # for an index of one or two ages
# The factors by which a value may exceed the usual one at its age, and a year's sum of products may stray.
_CELL_FACTOR, _SOP_FACTOR = 8, 4
# The factors by which the discards may differ from the landings, and both together from the catch.
_DISCARDS_FACTOR, _PARTS_FACTOR = 100, 3
_FEWEST_YEARS = 8
# Two surveys have errors of their own, so their steps from year to year are less alike than this.
_SAME_STEPS, _SAME_VALUES = 0.98, 0.001
_TWICE = "A fit would count the same data twice. Choose with use_fleets."


def mismatches(stock: xr.Dataset) -> list[Finding]:
    """Of a checked stock, in any units."""
    found = weight_mismatches(stock)
    years, named = stock["year"].values, " ".join(one.text for one in found)
    for name, limit in _STEPS.items():
        if name in stock and f"{name} is" not in named:
            found += [*_steps(name, stock[name].values, years, limit)] or _odd_cells(stock, name)
    indices = dict(_indices(stock))
    for name, index in indices.items():
        is_narrow = index.ndim > 1 and (index > 0).any(axis=0).sum() < 3
        found += _steps(f"the index {name}", index, years, _YEAR_CLASS_STEP if is_narrow else _INDEX_STEP)
    return [*found, *_odd_catches(stock), *_odd_parts(stock), *_odd_maturity(stock), *_repeats(indices)]


def _kind(factor: float) -> Kind:
    return IMPLAUSIBLE if 1 / UNIT_FACTOR < factor < UNIT_FACTOR else WRONG_SCALE


def _logs(values: np.ndarray) -> np.ndarray:
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))


def _row_medians(table: np.ndarray) -> np.ndarray:
    """Of the values that each row has. `nanmedian` warns of empty rows, and is many times slower."""
    ordered, count, rows = np.sort(table, axis=1), np.isfinite(table).sum(axis=1), np.arange(len(table))
    medians: np.ndarray = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
    return medians


def _steps(
    name: str, table: np.ndarray, years: np.ndarray, limit: float, may_close: bool = False
) -> Iterator[Finding]:
    """The years in which most ages leap from the last year that has values."""
    logs = _logs(table.reshape(len(years), -1))
    known = np.isfinite(logs).any(axis=1)
    steps = np.abs(_row_medians(np.diff(logs[known], axis=0)))
    if (far := steps > np.log(limit)).any():
        factor = np.exp(min(steps[far].max(), 700))
        text = f"{name} changes by a factor of {factor:,.0f} from one year to the next, in "
        text += f"{spans(years[known][1:][far])}. Give all years in one unit"
        if may_close:
            yield IMPLAUSIBLE.of(f"{text}, unless the fishery was closed.")
        else:
            yield _kind(factor).of(f"{text}, and write NA for a missing value.")


def _odd_cells(stock: xr.Dataset, name: str) -> Iterator[Finding]:
    """Values far above the others at their age, and ages that are far heavier than those beside them."""
    if name not in ("catch_weight", "stock_weight", "natural_mortality"):
        return
    logs = _logs(stock[name].values)
    usual = _row_medians(logs.T)
    if name.endswith("_weight") and len(usual) > 2:
        # Young fish may grow that fast, so only the oldest age is compared with a younger one.
        beside = np.r_[usual[1:], usual[-2] if len(usual) > 3 else np.nan]
        usual = np.where(usual - beside > np.log(_CELL_FACTOR), beside, usual)
    if (far := logs - usual > np.log(_CELL_FACTOR)).any():
        factor = np.exp(min((logs - usual)[far].max(), 700))
        yield _kind(factor).of(
            f"{name} is {factor:,.0f} times the values around it, {cells_in_words(stock, far)}. "
            "Check the unit and the decimal mark."
        )


def _odd_catches(stock: xr.Dataset) -> Iterator[Finding]:
    """A closure lowers the reported total as well, so the totals are the better test."""
    if "catch_numbers" not in stock:
        return
    catches, years = stock["catch_numbers"].values, stock["year"].values
    if (ratios := sum_of_products(stock)) is not None:
        logs = _logs(ratios.values) - _row_medians(_logs(ratios.values)[None])
        if (far := np.abs(logs) > np.log(_SOP_FACTOR)).any():
            factor = np.exp(logs[far][np.abs(logs[far]).argmax()].clip(-700, 700))
            yield _kind(factor).of(
                f"in {spans(ratios['year'].values[far])}, numbers times weights over {ratios.name} are "
                f"{factor:,.3g} times what they are in other years. Give all years in one unit."
            )
        if ratios.size >= (catches > 0).any(axis=1).sum() or far.any():
            return
    yield from _steps("catch_numbers", catches, years, _CATCH_STEP, may_close=True)


def _odd_parts(stock: xr.Dataset) -> Iterator[Finding]:
    if not {"catch_numbers", "landings_numbers"} <= stock.data_vars.keys():
        return
    catch, landings = stock["catch_numbers"].values, stock["landings_numbers"].values
    discards = stock["discard_numbers"].values if "discard_numbers" in stock else 0 * landings
    known = np.isfinite(catch + landings + discards)
    catch, landings, discards = (table[known].sum() for table in (catch, landings, discards))
    if not (catch > 0 and landings > 0):
        return
    if not 1 / _PARTS_FACTOR < (factor := (landings + discards) / catch) < _PARTS_FACTOR:
        yield _kind(factor).of(
            f"landings and discards are {factor:,.3g} times catch_numbers. Give all numbers in one unit."
        )
    elif (factor := discards / landings) > _DISCARDS_FACTOR:
        yield _kind(factor).of(
            f"the discards are {factor:,.0f} times the landings. Give all numbers in one unit."
        )


def _odd_maturity(stock: xr.Dataset) -> Iterator[Finding]:
    """Zeros at the oldest ages are padding."""
    if "maturity" in stock:
        usual = _row_medians(stock["maturity"].values.T)
        if (known := usual[usual > 0]).size > 2 and known[-1] < known[0] / 2:
            yield IMPLAUSIBLE.of(
                f"maturity falls with age, from {known[0]:.2g} to {known[-1]:.2g}. "
                "Check that the table is not that of M, and the order of its ages."
            )


def _indices(stock: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Each fleet's values per unit of effort, by year and age or by year alone."""
    for i, fleet in enumerate(fleet_names(stock)):
        effort = stock["fleet_effort"].values[i] if "fleet_effort" in stock else np.array([np.nan])
        effort = np.where(effort > 0, effort, np.nan) if (effort > 0).any() else np.ones(1)
        for name in ("fleet_biomass", "fleet_catch"):
            if name in stock and ((values := stock[name].values[i]) > 0).any():
                yield fleet, (values.T / effort).T


def _repeats(indices: dict[str, np.ndarray]) -> Iterator[Finding]:
    """An index without ages may be the total of one with ages, or a limit or an error of another."""
    for (first, one), (second, other) in combinations(indices.items(), 2):
        if one.ndim == other.ndim == 2:
            ratios = _logs(one) - _logs(other)
            if np.isfinite(ratios).any(axis=1).sum() >= _FEWEST_YEARS and np.nanstd(ratios) < _SAME_VALUES:
                yield IMPLAUSIBLE.of(f"the index {second} only repeats {first}. {_TWICE}")
            continue
        totals = (np.nansum(index, axis=1) if index.ndim == 2 else index for index in (one, other))
        logs = _logs(np.array([*totals]))
        steps = np.diff(logs[:, np.isfinite(logs).all(axis=0)])
        if steps.shape[1] < _FEWEST_YEARS or (steps.std(axis=1) < 0.1).any():
            continue
        if np.corrcoef(steps)[0, 1] > _SAME_STEPS:
            yield IMPLAUSIBLE.of(
                f"the indices {first} and {second} move in step, as if one were the total or a limit of the "
                f"other. {_TWICE}"
            )
