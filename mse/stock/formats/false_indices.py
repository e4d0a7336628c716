"""Fleets that are no index of abundance: proportions at age, and the limits, errors or counts of an index."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mse.findings import GUESSED, IMPLAUSIBLE, LEFT_OUT
from mse.io.terminal import spans
from mse.stock.catches import numbers_from_total, whole_of_proportions
from mse.stock.dataset import fleet_names, labels_where
from mse.stock.formats.no_ages.words import describes, words
from mse.stock.formats.tables.labels import heading
from mse.stock.gaps import interpolated

WHOLES, HEADINGS = "wholes", "headings"
"""Attributes of fleet_catch and of fleet_biomass, by fleet, for what a reader saw and the table has lost:
what the rows added up to before a plus group was left out, and the heading of a column."""

_OF_WEIGHT = {"biomass", "weight", "wt", "kg", "t", "tonnes", "tons"}
# The words by which the tables of one survey differ.
_OF_FORM = _OF_WEIGHT | {
    *("age", "ages", "at", "by", "comp", "comps", "agecomp", "composition", "paa", "prop", "props"),
    *("proportion", "proportions", "percent", "percentage", "percentages", "pct", "share", "shares"),
    *("total", "totals", "tot", "all", "aggregate", "number", "numbers", "abundance", "index", "mean"),
    *("survey", "95", "90"),
}
_FEWEST_YEARS = 8


def without_false_indices(stock: xr.Dataset, tables: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """Scale proportions at age to their survey's total. Leave out what cannot be made an index."""
    if "fleet" not in stock.dims:
        return stock
    wholes, headings = (
        tables[name].attrs.get(key, {}) if name in tables else {}
        for name, key in (("fleet_catch", WHOLES), ("fleet_biomass", HEADINGS))
    )
    fleets, by_age, by_year = fleet_names(stock), _with("fleet_catch", stock), _with("fleet_biomass", stock)
    unused = [fleet for fleet in fleets if _describes_another(fleet, [*by_age, *by_year], stock)]
    for fleet in (fleet for fleet in by_age if fleet not in unused):
        shares = stock["fleet_catch"].values[fleets.index(fleet)]
        whole = wholes.get(fleet) or whole_of_proportions(shares)
        if not whole:
            _warn_of_near_proportions(stock, fleet, shares)
            continue
        found = f"the rows of {fleet} add up to {whole:g}, so they are proportions and not abundance."
        totals = [one for one in by_year if one not in unused and _survey_of(one) == _survey_of(fleet)]
        by_weight = bool(_OF_WEIGHT & {w for one in totals for w in words(f"{one} {headings.get(one, '')}")})
        if len(totals) == 1 and _scale(stock, fleet, totals[0], whole, by_weight):
            unit = (
                "a weight" if by_weight else "a number of fish. If it is a weight, put 'biomass' in its name"
            )
            years = stock["year"].values[stock["fleet_catch"].sel(fleet=fleet).notnull().any("age").values]
            GUESSED.at(stock.attrs["source"]).warn(
                f"{found} In {spans(years)} they are scaled to {totals[0]}, which is taken to be {unit}."
            )
            unused += totals if totals != [fleet] else []
        else:
            LEFT_OUT.at(stock.attrs["source"]).warn(
                f"{found} It is left out. Multiply each row by that year's total number, or give the totals "
                f"as a survey named '{fleet}_total'."
            )
            unused.append(fleet)
    if len(unused) == len(fleets):
        return stock.drop_dims("fleet")
    return stock.drop_sel(fleet=unused) if unused else stock


def _with(name: str, stock: xr.Dataset) -> list[str]:
    """The fleets that have values in that table."""
    tables = zip(fleet_names(stock), stock[name].values, strict=True) if name in stock else ()
    return [fleet for fleet, values in tables if (values > 0).any()]


def _survey_of(fleet: str) -> set[str]:
    return {word for word in words(fleet) if word not in _OF_FORM and not describes(word)}


def _describes_another(fleet: str, indices: list[str], stock: xr.Dataset) -> bool:
    """As "IBTS_se" or "lower" does beside "IBTS". "IBTS_SE" beside "IBTS_NW" names an area."""
    if fleet not in indices or heading(fleet) or not describes(fleet):
        return False
    own = _survey_of(fleet)
    is_bare = not own or "%" in fleet or not any(map(describes, words(fleet)))  # "upper", "2.5%" or "q975"
    for other in (one for one in indices if not describes(one)):
        if (is_bare or own == _survey_of(other)) and _years(fleet, stock) <= _years(other, stock):
            LEFT_OUT.at(stock.attrs["source"]).warn(
                f"{fleet} is left out, since its name is that of a limit, an error or a count of {other}. "
                "If it is an index of its own, rename it."
            )
            return True
    return False


def _years(fleet: str, stock: xr.Dataset) -> set[int]:
    """Those that have a value."""
    names = [name for name in ("fleet_catch", "fleet_biomass") if name in stock]
    return {year for name in names for year in labels_where(stock[name].sel(fleet=fleet) >= 0, "year")}


def _scale(stock: xr.Dataset, fleet: str, of_totals: str, whole: float, by_weight: bool) -> bool:
    """Turn the fleet's proportions into numbers, in place. False if the totals cannot do that."""
    at, other = map(fleet_names(stock).index, (fleet, of_totals))
    shares, total = stock["fleet_catch"].values[at] / whole, stock["fleet_biomass"].values[other]
    sums = np.nansum(shares, axis=1, keepdims=True)
    if not by_weight:
        numbers = shares * total[:, None]
    elif "stock_weight" in stock:
        numbers = numbers_from_total(shares, interpolated(stock["stock_weight"].values), total)
        numbers[sums[:, 0] < 0.97] = np.nan  # the weight of a missing age is not known
    else:
        return False
    numbers = np.where((sums > 0) & (sums < 2) | (total == 0)[:, None], numbers, np.nan)
    if not (numbers > 0).any():
        return False
    stock["fleet_catch"].values[at], stock["fleet_biomass"].values[other] = numbers, np.nan
    if "fleet_effort" in stock:
        stock["fleet_effort"].values[at] = stock["fleet_effort"].values[other]
    start, end = stock["fleet_start"].values, stock["fleet_end"].values
    if (start[at], end[at]) == (0, 1):
        start[at], end[at] = start[other], end[other]
    return True


def _warn_of_near_proportions(stock: xr.Dataset, fleet: str, table: np.ndarray) -> None:
    """Proportions from which an age was removed add up to a little under their whole."""
    sums = np.nansum(table, axis=1)
    sums = sums[sums > 0]
    if len(np.unique(sums)) < _FEWEST_YEARS or (table > 0).any(axis=0).sum() < 3:
        return
    for whole in (1, 100):
        if np.median(sums) > 0.75 * whole and sums.max() < 1.005 * whole:
            IMPLAUSIBLE.at(stock.attrs["source"]).warn(
                f"every row of {fleet} adds up to a little under {whole}. If these are proportions and "
                "not abundance, multiply each row by that year's total number."
            )
