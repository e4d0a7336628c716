"""Read the columns of a table of series, and name those that are left."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from mse.findings import LEFT_OUT, NOT_READ, collected
from mse.io.columns import Table, read_table, refuse_rows
from mse.stock.formats.no_ages.words import only_describes

CAUGHT = ("catch", "landings", "discards")
ADVISED = ("advice", "advice_landings", "advice_discards")
TIMING = ("interval", "sd_factor")
ALIASES = {
    "time": ("year", "yr", "years", "timeC", "timeI"),
    "interval": ("dtc",),
    "catch": ("catches", "total_catch", "yield", "obsC"),
    "discards": ("discarded",),
    "advice": ("advised_catch", "catch_advice"),
    "sd_factor": ("stdevfac", "stdevfacC", "stdevfacI"),
    "name": ("survey", "fleet", "series", "survey_name", "fleet_name", "index_name", "variable"),
    "length": ("length_class", "lngt", "len", "size"),
    "number": ("numbers", "n", "count", "frequency", "freq", "canum", "value"),
}
# SPiCT writes it beside `time`, from which it follows.
_DERIVED = "grid_time"
_LONGEST_GAP = 100


def years_of(times: pd.Series) -> pd.Series:
    return np.floor(times + 1e-6).astype(int)


def cells_beside(table: Table, role: str) -> pd.DataFrame:
    """The text of all other columns than that of `role`, under their own headings. Missing is ""."""
    with collected():  # the reading of the numbers gives them
        header = read_table(table, labels=[role], aliases=ALIASES, nameable=False).attrs["unread"]
        header = [cell for cell in dict.fromkeys(header) if cell != _DERIVED]
        cells = read_table(table, labels=[role, *header], aliases=ALIASES, nameable=False)
    return cells[header]


def headed(cells: pd.DataFrame, *names: str) -> list[str]:
    """The columns with one of these names or their aliases, in that order."""
    known = [one.casefold() for name in names for one in (name, *ALIASES.get(name, ()))]
    keys = {column: re.sub(r"[\s_]+", "_", column.casefold()) for column in cells}
    return list(dict.fromkeys(column for key in known for column in cells if keys[column] == key))


def with_numbers(cells: pd.DataFrame) -> list[str]:
    """The columns that hold numbers in at least half of their filled cells."""
    filled = {column: cells[column][cells[column] != ""] for column in cells}
    return [name for name, own in filled.items() if own.str.fullmatch(r"[^\w]*\d.*").mean() >= 0.5]


def read_records(
    table: Table,
    needed: Sequence[str],
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
) -> pd.DataFrame:
    """The `needed` columns, which hold numbers, and those of the others that are there."""
    records = read_table(
        table,
        numbers=[*needed, *numbers],
        labels=labels,
        optional=[*numbers, *labels],
        aliases={**ALIASES, **(aliases or {})},
        nameable=False,
    )
    if "time" in records:
        refuse_rows(
            records, records.time.isna(), "the year is missing. If this is a row of totals, remove it."
        )
        apart = (records.time - records.time.quantile(interpolation="nearest")).abs()
        steps = apart.sort_values().diff()
        far = apart >= apart[steps.index[steps > _LONGEST_GAP]].min()
        refuse_rows(records, far | ~records.time.between(0, 9998), "{time:g} is not a year of this series.")
    return records


def report_columns(cells: pd.DataFrame, read: Collection[str], remedy: str) -> None:
    """Name the columns that are not `read`. It is a warning if they may hold more data."""
    left = [column for column in cells if column not in read]
    data = [column for column in with_numbers(cells[left]) if not only_describes(column, list(read))]
    source = cells.attrs["source"]
    if data:
        LEFT_OUT.at(source).warn(f"the column(s) {', '.join(data)} are not read. {remedy}")
    if others := [column for column in left if column not in data]:
        NOT_READ.at(source).warn(f"the column(s) {', '.join(others)} are not read.")
