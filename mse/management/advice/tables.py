"""From a stock's tables to the yearly series that a rule reads."""

from typing import Any

import numpy as np
import pandas as pd

from mse.assessment.lengths import Lengths, first_capture, mean_length
from mse.errors import InputError, suggest
from mse.findings import FEW_DATA, FILLED_IN, LEFT_OUT
from mse.io.columns import refuse_rows
from mse.io.terminal import spans
from mse.management.advice.settings import LengthChoices
from mse.management.rules.indicators import Evidence
from mse.stock.formats.tables.series import CatchAndIndices

# Two lengths that should be alike are taken to differ in their unit if one is this many times the other.
OTHER_UNIT = 4


def yearly_table(series: CatchAndIndices, rule: Any) -> pd.DataFrame:
    """A row for every year, with the index and the amounts. `catch` and `advice` are what a TAC covers."""
    rows = series.catch
    years = np.floor(rows.time + 1e-6).astype(int)
    refuse_rows(rows, rows.interval > 1, "this catch covers {interval:g} years. Give each year's own.")
    amounts = rows.drop(columns=["time", "interval", "sd_factor"])
    table = amounts.groupby(years).sum(min_count=1)
    covered = rows.interval.where(rows.catch.notna()).groupby(years).sum()
    if (partial := covered.between(0, 0.99, inclusive="neither")).any():
        LEFT_OUT.warn(
            f"The catches of {spans(table.index[partial])} cover only part of the year, and are left out."
        )
        table.loc[partial, ["catch", "landings", "discards"]] = np.nan
    table["advice"] = table.advice.fillna(table.advice_landings + table.advice_discards)
    if rule.tac_covers == "landings":
        table["catch"] = table.landings.fillna(table.catch - table.discards)
        table["advice"] = table.advice_landings if table.advice_landings.notna().any() else table.advice
    table["discards"] = table.discards.fillna(table.catch - table.landings)
    table["landings"] = table.landings.fillna(table.catch - table.discards)
    if table.catch.isna().all():
        raise InputError(f"{rows.attrs['source']}: no year has a value for the {rule.tac_covers}.")
    table = table.join(_yearly_index(series.indices, rule.index), how="outer")
    return table.reindex(range(table.index.min(), table.index.max() + 1))


def _yearly_index(indices: pd.DataFrame, name: str | None) -> pd.Series:
    names = list(indices.name.unique())
    if name is not None and name not in names:
        raise InputError(f"{indices.attrs['source']} has no index '{name}'. {suggest(name, names)}")
    if name is None and len(names) > 1:
        LEFT_OUT.warn(f"The rule reads one index, '{names[0]}'. To use {' or '.join(names[1:])}, set index.")
    rows = indices[indices.name == (name or names[0])]
    if rows.sd_factor.nunique() > 1:
        LEFT_OUT.warn("The rule gives each value of the index the same weight, so sd_factor is not used.")
    by_year = rows.value.groupby(np.floor(rows.time + 1e-6).astype(int))
    if (several := by_year.size() > 1).any():
        FILLED_IN.warn(
            f"The index has several values in {spans(several.index[several])}. Their mean is used."
        )
    return by_year.mean().rename("index")


def evidence(table: pd.DataFrame, numbers: pd.DataFrame | None, choices: LengthChoices) -> Evidence:
    """With one replicate. `numbers` are by year and length class."""
    series = {name: table[[name]].to_numpy() for name in ("index", "catch", "landings", "discards")}
    lengths = None if numbers is None else _lengths(numbers, table.index, choices)
    return Evidence(table.index.to_numpy(), lengths=lengths, **series)


def _lengths(table: pd.DataFrame, years: pd.Index, choices: LengthChoices) -> Lengths:
    if width := choices.class_width:
        table = table.T.groupby(width * np.floor(table.columns.to_numpy() / width + 1e-9)).sum().T
    table = table[table.sum(axis=1) > 0]
    if len(outside := table.index.difference(years)):
        LEFT_OUT.warn(
            f"The lengths of {spans(outside)} are left out, as the catches and the index do not reach them."
        )
    if (table := table.drop(outside)).empty:
        raise InputError("The table of lengths has no fish in the years of the catches and the index.")
    classes, numbers = table.columns.to_numpy(), table.reindex(years, fill_value=0).to_numpy()[..., None]
    lc = choices.lc or _first_capture(table, choices.lc_years)
    _check_units(table.sum(), lc, choices.linf)
    lcs, linf, k = (np.array([value or np.nan], float) for value in (lc, choices.linf, choices.k))
    return Lengths(mean_length(classes[:, None], numbers, lcs), lcs, linf, k, classes, numbers)


def _check_units(pooled: pd.Series, lc: float, linf: float | None) -> None:
    """`pooled` is the number of fish by length class."""
    caught = pooled.index[pooled > 0]
    shortest, longest, mean = caught.min(), caught.max(), np.average(pooled.index, weights=pooled)
    fish = f"the fish, which are from {shortest:g} to {longest:g} long, with a mean of {mean:.4g}"
    if not shortest <= lc <= longest:
        raise InputError(f"lc = {lc:g} lies outside the lengths of {fish}. Give it in the table's unit.")
    if linf and not max(lc, mean) < linf < OTHER_UNIT * longest:
        raise InputError(
            f"linf = {linf:g} does not suit an Lc of {lc:g} and {fish}. "
            "It must be above Lc and that mean, and in the same unit as the lengths."
        )


def _first_capture(table: pd.DataFrame, years: int | list[int]) -> float:
    pooled = table.iloc[-years:] if isinstance(years, int) else table.loc[years[0] : years[1]]
    if pooled.empty:
        raise InputError(f"lc_years = {years} has no lengths. Choose from {spans(table.index)}.")
    counts = pooled.sum().to_numpy()
    if (counts == counts.round()).all() and counts.max() < 10:
        FEW_DATA.warn(
            f"No length class has more than {counts.max():g} fish, so Lc is uncertain. Set class_width or lc."
        )
    return float(first_capture(table.columns.to_numpy()[:, None], counts[:, None])[0])
