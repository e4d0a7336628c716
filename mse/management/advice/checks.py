"""Whether a stock's series can carry a rule, and which of their years it uses."""

from typing import Any

import numpy as np

from mse.errors import InputError
from mse.findings import FEW_DATA, IMPLAUSIBLE, OUT_OF_DATE, OUT_OF_DATE_AFTER
from mse.io.terminal import spans
from mse.management.rules.indicators import Components, Evidence, above_zero, last_values
from mse.management.rules.terms import Trend
from mse.stock.formats.no_ages.lengths import OTHER_UNIT


def years_used(rule: Any, seen: Evidence, year: int) -> dict[str, np.ndarray]:
    """The years behind each mean. `year` is the last that is expected to have data."""

    def last(what: str, series: np.ndarray, count: int, skip: int) -> np.ndarray:
        known = seen.years[np.isfinite(series[:, 0])]
        if len(known) < count + skip:
            raise InputError(
                f"The series of {what} is too short: {rule.rule} needs {count + skip} values, and there "
                f"are {len(known)}" + (f" ({spans(known)})." if len(known) else ".")
            )
        used = last_values(known[:, None], count, skip)[:, 0].astype(int)
        if len(gaps := np.setdiff1d(np.arange(used[0], year + 1), known)):
            kind = OUT_OF_DATE if year - known[-1] > OUT_OF_DATE_AFTER else FEW_DATA
            kind.warn(f"There is no value of {what} for {spans(gaps)}. The rule uses those of {spans(used)}.")
        return used

    index = last("the index", seen.index, rule.index_values - rule.index_lag, rule.index_lag)
    used = {"last_index": index[-getattr(rule, "index_years", 1) :]}
    if isinstance(rule, Trend):
        used["index_a"] = index[-rule.recent_years :]
        used["index_b"] = index[: -rule.recent_years][-rule.earlier_years :]
        if rule.starts_from == "catch":
            used["start"] = last("the catch", above_zero(seen.catch), rule.catch_years, rule.catch_lag)
    if seen.lengths and hasattr(rule, "length_years"):
        used["last_length"] = last("the mean length", seen.lengths.mean, rule.length_years, rule.length_lag)
    return used


def check_contrast(seen: Evidence) -> None:
    index = seen.index[:, 0]
    values = index[np.isfinite(index)]
    if not values.any() or (len(values) > 1 and np.ptp(values) == 0):
        raise InputError(
            f"The index has no contrast: it is {values[0]:g} in every year, so it says nothing of the stock. "
            "Check the table, or choose another index."
        )
    if (index == 0).any():
        IMPLAUSIBLE.warn(
            f"The index is 0 in {spans(seen.years[index == 0])}. That counts as an observation, except for "
            "Itrigger and the harvest rate. If there was no survey, write NA."
        )


def check_components(rule: Any, seen: Evidence, parts: Components) -> None:
    """Name the cause of a term that has no value."""
    if rule.discard_survival and not 0 <= parts["discard_rate"][0] < 1:
        raise InputError("discard_survival needs discards in each of discard_years. Or set discard_rate.")
    if "itrigger" in parts and np.isnan(parts["itrigger"][0]):
        raise InputError(f"The index has no value above 0 in reference_years = {rule.reference_years}.")
    if "harvest_rate" in parts and np.isnan(parts["harvest_rate"][0]):
        raise InputError("No year that counts for the harvest rate has both a catch and an index above 0.")
    if "lref" in parts:
        _check_lref(seen, parts["lref"][0])
    if np.any(parts.get("no_reference", False)):
        raise InputError(
            f"No year with a catch and an index has a mean length of at least Lref = {parts['lref'][0]:.4g}, "
            "so none gives a sustainable harvest rate. Set harvest_rate or rate_years, or use another rule."
        )
    if "r" in parts and parts["index_b"][0] == 0:
        raise InputError("The index is 0 in all the years of r's denominator. Raise earlier_years.")
    if "b" in parts and rule.itrigger is None and np.nanmax(seen.index) < parts["itrigger"][0]:
        FEW_DATA.warn(
            "The index has too little contrast: it was never above Itrigger, which is "
            f"{rule.trigger_multiplier:g} times its lowest value. So b cuts the advice whatever the state of "
            "the stock. Consider setting itrigger."
        )


def _check_lref(seen: Evidence, lref: float) -> None:
    assert seen.lengths is not None
    lc, means = seen.lengths.lc[0], seen.lengths.mean[:, 0]
    hint = "Give lref, linf, lc and the lengths of all years in the same unit."
    if lref <= lc:
        raise InputError(f"Lref = {lref:.4g} is not above Lc = {lc:g}, as a mean length must be. {hint}")
    if (far := (means > OTHER_UNIT * lref) | (means < lref / OTHER_UNIT)).any():
        raise InputError(
            f"The mean length in {spans(seen.years[far])} is about {means[far].mean():.4g}, which is too "
            f"far from Lref = {lref:.4g}. {hint}"
        )
