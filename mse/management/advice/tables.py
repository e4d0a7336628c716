"""From a stock's tables to the yearly series that a rule reads."""

from typing import Any

import pandas as pd

from mse.errors import InputError, suggest
from mse.findings import FILLED_IN, LEFT_OUT, OUT_OF_DATE_AFTER
from mse.io.columns import refuse_rows
from mse.io.terminal import listed, spans
from mse.stock.formats.no_ages.catches import yearly_catches
from mse.stock.formats.no_ages.records import years_of
from mse.stock.formats.tables.series import CatchAndIndices


def yearly_table(series: CatchAndIndices, rule: Any) -> pd.DataFrame:
    """A row for every year, with the index and the amounts. `catch` and `advice` are what a TAC covers."""
    rows = series.catch
    refuse_rows(rows, rows.interval > 1, "this catch covers {interval:g} years. Give each year's own.")
    table = yearly_catches(rows)
    if partial := set(years_of(rows.time[rows.catch.notna()])) - set(table.catch.dropna().index):
        LEFT_OUT.warn(f"The catches of {spans(partial)} do not cover just one whole year, and are left out.")
    table["advice"] = table.advice.fillna(table.advice_landings + table.advice_discards)
    if rule.tac_covers == "landings":
        table["catch"] = table.landings.fillna(table.catch - table.discards)
        table["advice"] = table.advice_landings if table.advice_landings.notna().any() else table.advice
    table["discards"] = table.discards.fillna(table.catch - table.landings)
    table["landings"] = table.landings.fillna(table.catch - table.discards)
    if table.catch.isna().all():
        raise InputError(f"{rows.attrs['source']}: no year has a value for the {rule.tac_covers}.")
    name = _chosen_index(series.indices, rule, table.catch.last_valid_index())
    table = table.join(_yearly_index(series.indices[series.indices.name == name]), how="outer")
    return table.reindex(range(table.index.min(), table.index.max() + 1))


def _chosen_index(indices: pd.DataFrame, rule: Any, last_catch: int) -> str:
    """The one that the rule names, or else the first that is up to date and long enough."""
    years = years_of(indices.time).groupby(indices.name.to_numpy(), sort=False)
    ends, names = years.max(), list(indices.name.unique())
    if (name := rule.index) is None:
        # A survey that is made every second year may be one year behind.
        current = ends >= min(ends.max(), last_catch) - 1
        suitable = current & (years.nunique() >= rule.index_values)
        name = (suitable if suitable.any() else current).idxmax()
        if others := [f"{one} (to {ends[one]})" for one in names if one != name]:
            LEFT_OUT.warn(f"The rule reads one index, '{name}'. To use another, set index: {listed(others)}.")
    elif name not in names:
        raise InputError(f"{indices.attrs['source']} has no index '{name}'. {suggest(name, names)}")
    if rule.index is None and last_catch - ends[name] > OUT_OF_DATE_AFTER:
        raise InputError(
            f"The index '{name}' ends in {ends[name]}, so it says little of the stock in {last_catch}. "
            f"Add its later years. To use it as it is, set index={name}."
        )
    return name


def _yearly_index(rows: pd.DataFrame) -> pd.Series:
    if rows.sd_factor.nunique() > 1:
        LEFT_OUT.warn("The rule gives each value of the index the same weight, so sd_factor is not used.")
    by_year = rows.value.groupby(years_of(rows.time))
    if (several := by_year.size() > 1).any():
        FILLED_IN.warn(
            f"The index has several values in {spans(several.index[several])}. Their mean is used."
        )
    return by_year.mean().rename("index")
