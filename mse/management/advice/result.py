"""One year's advice from a stock's own catches, index and lengths."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import GUESSED, NOT_READ, WRONG_SCALE
from mse.io.columns import Table
from mse.io.stored_findings import stored_findings
from mse.io.terminal import spans
from mse.management.advice.checks import check_components, check_contrast, years_used
from mse.management.advice.lengths import observed_lengths
from mse.management.advice.settings import rule_and_choices
from mse.management.advice.tables import yearly_table
from mse.management.advice.variables import SERIES, TERMS
from mse.management.rules.indicators import Components, Evidence
from mse.stock.formats.no_ages.values import OTHER_SCALE
from mse.stock.formats.tables.series import find_series
from mse.variables import labelled

KIND = "catch-advice"
# Without an earlier advice, the mean of this many catches stands in.
_CATCH_YEARS = 3
_REOPENING = "That may be too much for a depleted stock. To start from less, set previous_tac above 0."


def advise(
    data: Table,
    rule: str | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    indices: Table | None = None,
    lengths: Table | None = None,
    **changes: Any,
) -> xr.Dataset:
    """Give catch advice by one of ICES's rules for stocks without an assessment.

    Parameters
    ----------
    data
        A folder with catch.csv, index.csv and perhaps lengths.csv. Or the table of catches, as a file or a
        DataFrame, which may have a column `index`. docs/advise.md describes the tables.
    rule
        "rfb", "chr", "rb", "2-over-3" or "harvest-rate". Without it, the one that ICES would choose.
    settings, changes
        The rule's settings, and `linf` (in the unit of the lengths), `k` (per year), `lc`, `lc_years` and
        `class_width`. Give them as a mapping or as keywords.
    indices, lengths
        Those tables, if they are not in the folder.

    Returns
    -------
    xarray.Dataset
        `advice`, in the unit of the catches; each term of the rule, such as `r`, `f` and `b`; and the
        series by `year`. The attribute `advice_year` is the first year that the advice is for.

    Raises
    ------
    InputError
        If a table is bad, a series is too short for the rule, or the index has no contrast.

    References
    ----------
    Fischer, De Oliveira, Mumford and Kell (2021), doi:10.1093/icesjms/fsab169, for rfb; and (2022),
    doi:10.1093/icesjms/fsac103, for chr.

    Examples
    --------
    >>> advice = mse.advise("bundled:no-ages", "rfb", linf=60, k=0.18)
    >>> advice.attrs["advice_year"], advice["m"].item()
    (2026, 0.95)
    """
    with stored_findings([data, indices, lengths]) as found:
        result = _advise(data, rule, {**(settings or {}), **changes}, indices, lengths)
    return result.assign_attrs(found)


def _advise(
    data: Table, rule: str | None, settings: dict[str, Any], indices: Table | None, lengths: Table | None
) -> xr.Dataset:
    files = find_series(data, indices, lengths)
    name = locate(data).resolve().stem if isinstance(data, str | os.PathLike) else "stock"
    chosen, choices = rule_and_choices(rule, settings, bool(files.lengths))
    needs_lengths = getattr(chosen, "needs_lengths", False)
    if needs_lengths and not files.lengths:
        raise InputError(f"{chosen.rule} needs lengths. Add lengths.csv, or use the rule rb.")
    if lengths is not None and not needs_lengths:
        NOT_READ.warn(f"The lengths are not read, as {chosen.rule} needs none here.")
    # Lengths that cannot be read matter if ICES's choice of rule would have used them.
    series = files.series([chosen.index] if chosen.index else [], needs_lengths or not files.lengths)
    table = yearly_table(series, chosen)
    year = max(table.catch.last_valid_index() + chosen.lag, table["index"].last_valid_index() + 1)
    if len(later := table.advice.loc[year:].dropna().index):
        NOT_READ.warn(f"The advice is for {year}, so the table's advice for {spans(later)} is not used.")
    table = table.loc[: year - 1]
    read = ["index", "catch", *(["landings", "discards"] if chosen.discard_survival else [])]
    seen, yearly_lc = Evidence(table.index.to_numpy(), **{one: table[[one]].to_numpy() for one in read}), None
    if needs_lengths:
        observed, yearly_lc = observed_lengths(files.length_numbers(), table.index, choices)
        seen = replace(seen, lengths=observed)
    check_contrast(seen)
    used = {term: spans(years) for term, years in years_used(chosen, seen, year - chosen.lag).items()}
    with np.errstate(all="ignore"):
        fixed = chosen.references(seen, year)
        previous, used["previous_advice"] = _previous(chosen, table, fixed)
        parts = chosen.components(seen, fixed, previous)
    check_components(chosen, seen, parts)

    result = _dataset(chosen, seen, table, parts, yearly_lc)
    for term in used.keys() & set(result):
        result[term].attrs["from"] = used[term]
    given = chosen.model_dump(include=chosen.model_fields_set | {"interval", "cap", "min_ratio", "max_ratio"})
    about = {"format": f"fishery-mse {KIND}", "format_version": 1, "name": name, "advice_year": int(year)}
    return result.assign_attrs(about, settings=json.dumps(given | choices.model_dump(exclude_unset=True)))


def _previous(rule: Any, table: pd.DataFrame, fixed: Components) -> tuple[np.ndarray, str]:
    """The last advice above 0, as dead catch, and where it comes from."""
    share = rule.dead_share(fixed) * np.ones(1)
    catches = table.catch[table.catch > 0].iloc[-_CATCH_YEARS:]
    if rule.previous_tac:
        if len(catches) and not 1 / OTHER_SCALE < (ratio := rule.previous_tac / catches.mean()) < OTHER_SCALE:
            WRONG_SCALE.warn(f"previous_tac is {ratio:.3g} times the last catches. Give it in their unit.")
        return rule.previous_tac * share, "previous_tac"
    if rule.previous_tac == 0 and len(catches):
        GUESSED.warn(
            "previous_tac is 0, and no multiple of 0 reopens a fishery. As in a simulation, the rule starts "
            f"from the last catch above 0: {catches.iloc[-1]:g} in {catches.index[-1]}. {_REOPENING}"
        )
        return catches.iloc[-1] * share, f"it was 0, so the catch of {catches.index[-1]}"
    # The index is often a year ahead of the catches.
    latest = max(table.catch.last_valid_index(), table["index"].last_valid_index() - 1)
    if len(advised := table[table.advice > 0]):
        last = advised.iloc[-1]
        if len(closed := table.index[(table.advice == 0) & (table.index > last.name)]):
            GUESSED.warn(
                f"The advice for {spans(closed)} was 0, so the rule starts from that for {last.name}. "
                + _REOPENING
            )
        elif last.name < latest:
            GUESSED.warn(
                f"The table's last advice above 0 is for {last.name}. Add later ones, or set previous_tac."
            )
        if rule.discard_survival and last.advice_discards >= 0:
            return np.array([last.advice - rule.discard_survival * last.advice_discards]), str(last.name)
        return last.advice * share, str(last.name)
    if catches.empty:
        raise InputError("There is no advice and no catch above 0 to start from. Set previous_tac above 0.")
    if (table.advice == 0).any():
        GUESSED.warn(f"The table's only advice is 0, so the rule starts from the last catches. {_REOPENING}")
    elif catches.index[0] <= latest - _CATCH_YEARS:
        GUESSED.warn(
            f"The table has no advice, and its last catches above 0 are those of {spans(catches.index)}. "
            f"The rule starts from their mean, {catches.mean():g}, which may be far too much for the stock "
            "of today. Add later catches or advice, or set previous_tac."
        )
    return catches.mean() * share, f"none is given, so the mean catch of {spans(catches.index)}"


def _dataset(
    rule: Any, seen: Evidence, table: pd.DataFrame, parts: Components, yearly_lc: np.ndarray | None
) -> xr.Dataset:
    unused = set() if rule.discard_survival else {"dead_advice", "discard_rate"}
    unused |= set() if getattr(rule, "starts_from", None) == "catch" else {"start"}
    terms = {name: float(parts[name][0]) for name in TERMS if name in parts.keys() - unused}
    series = {
        "catch": seen.catch[:, 0],
        "past_advice": table.advice.values,
        "biomass_index": seen.index[:, 0],
    }
    coords = {"year": seen.years}
    if (lengths := seen.lengths) and lengths.classes is not None and lengths.numbers is not None:
        numbers, coords["length"] = lengths.numbers[..., 0], lengths.classes
        series |= {"mean_length": lengths.mean[:, 0], "yearly_lc": yearly_lc, "length_numbers": numbers}
    return xr.Dataset(labelled(TERMS | SERIES, terms | series), coords)
