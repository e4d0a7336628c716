"""The table of indices, in a long or a wide form, and that of their errors."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, LEFT_OUT
from mse.io.columns import Table, refuse_rows
from mse.io.terminal import spans, with_and
from mse.stock.formats.no_ages.index_columns import REMEDY, by_name, by_value
from mse.stock.formats.no_ages.records import cells_beside, headed, read_records, report_columns, with_numbers
from mse.stock.formats.no_ages.values import check_series, sd_factors, without_codes
from mse.stock.formats.no_ages.words import (
    INDEX_WORDS,
    describes,
    is_age,
    names_a_catch,
    names_an_index,
    only_describes,
)

UNNAMED = "index"
"""The name of an index that has none in its table."""


def read_indices(table: Table, named: Collection[str] = ()) -> pd.DataFrame:
    """From a long table (name, time, value), or a wide one with a column for each index.

    What the user has `named` as an index is one, whatever it looks like.
    """
    cells = cells_beside(table, "time")
    if (label := _column_of_names(cells)) or headed(cells, "value"):
        return _from_rows(table, cells, label, named)
    if not (columns := by_name(cells, named, beside_catches=False)):
        remedy = "with the sum over the ages." if any(map(is_age, cells)) else "or rename one."
        if others := [column for column in with_numbers(cells) if describes(column)]:
            remedy += f" By their names, {with_and(others)} only describe an index. {REMEDY}"
        raise InputError(f"{cells.attrs['source']}: there is no column 'index'. Add it, {remedy}")
    records = read_records(table, ["time", *columns], ["sd_factor"])
    report_columns(cells, records.attrs["columns"].values(), REMEDY)
    return _from_columns(records, columns, named)


def indices_beside_catches(table: Table, named: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """The indices of a table that has the catches too, and their columns."""
    cells = cells_beside(table, "time")
    if not (columns := by_name(cells, named, beside_catches=True)):
        raise InputError(
            f"{cells.attrs['source']}: it has no column 'index', and there is no index.csv. Add one."
        )
    indices = _from_columns(read_records(table, ["time", *columns]), columns, named)
    is_unnamed = len(columns) == 1 and columns[0] not in named and headed(cells[columns], *INDEX_WORDS)
    return indices.assign(name=UNNAMED) if is_unnamed else indices, columns


def with_errors(indices: pd.DataFrame, table: Path) -> pd.DataFrame:
    """With the sd_factor from a table of CVs or SEs, which has the form of that of the indices."""
    names, cells = list(indices.name.unique()), cells_beside(table, "time")
    columns = with_numbers(cells)
    matched = {name: name for name in names if name in columns}
    if len(names) == len(columns) == 1:
        matched = {names[0]: columns[0]}
    if not matched or (indices.sd_factor != 1).any():
        why = "has an sd_factor of its own" if matched else "has no index with the name of one of its columns"
        LEFT_OUT.at(table).warn(f"not read, as the table of indices {why}.")
        return indices
    records = read_records(table, ["time", *matched.values()]).sort_values("time")
    refuse_rows(records, records.time.duplicated(), "{time:g} has an earlier row too. Keep one.")
    report_columns(cells, matched.values(), "No index has such a name.")
    factors = indices.sd_factor.to_numpy(copy=True)
    for name in names:
        own = (indices.name == name).to_numpy()
        rows, errors = indices[own], np.full(own.sum(), np.nan)
        if name in matched:
            given = without_codes(records, matched[name], f"the error of '{name}'")
            errors = given.where(given > 0).set_axis(records.time).reindex(rows.time).to_numpy()
        if (missing := np.isnan(errors)).any():
            FILLED_IN.at(table).warn(
                f"'{name}' has no error above 0 in {spans(rows.time[missing])}. Its sd_factor there is 1."
            )
        if not missing.all():
            # No CV is usually above 1, so such errors are in the unit of the index.
            if np.nanmedian(errors) > 1 and "cv" not in table.stem.casefold():
                GUESSED.at(table).warn(f"the errors of '{name}' are taken to be in the unit of the index.")
                errors = errors / rows.value.where(rows.value > 0).to_numpy()
            factors[own] = np.nan_to_num(errors / np.nanmean(errors), nan=1.0)
    GUESSED.at(table).warn(
        "it is read as the CVs of the indices. Each CV over the mean of its index is the sd_factor, "
        "so it weights the years of an index, but not one index against another."
    )
    return indices.assign(sd_factor=factors)


def _column_of_names(cells: pd.DataFrame) -> str | None:
    """That of a long table. A column such as `survey` may instead hold the values of an index."""
    labels = headed(cells, "name", "index")
    if headed(cells, "value"):
        return labels[0] if labels else None
    for label in labels:
        own = cells[label][cells[label] != ""]
        is_code = own.str.fullmatch(r"\d\d?").all() and len(own) == len(cells) and len(cells.columns) > 1
        if (is_code and 2 * own.nunique() <= len(own)) or own.str.contains(r"[^\W\deE]").mean() > 0.5:
            return label
    return None


def _from_rows(table: Table, cells: pd.DataFrame, label: str | None, named: Collection[str]) -> pd.DataFrame:
    others = cells.drop(columns=[label] if label else [])
    values = headed(others, "value", *INDEX_WORDS)[:1] or by_name(others, (), beside_catches=False)
    if len(values) != 1:
        raise InputError(f"{cells.attrs['source']}: there is no column 'value'. Add it, or rename one.")
    labels = [label] if label else []
    records = read_records(table, ["time", values[0]], ["sd_factor"], labels)
    report_columns(cells, records.attrs["columns"].values(), f"The indices are read from {values[0]}.")
    records = records.assign(name=records[label] if label else UNNAMED, value=records[values[0]])
    names = list(records.name.unique())
    left = [
        name
        for name in names
        if name not in named
        and not name.isdigit()
        and (only_describes(name, names) or (names_a_catch(name) and not names_an_index(name)))
    ]
    if 0 < len(left) < len(names):
        LEFT_OUT.at(records.attrs["source"]).warn(f"the rows of {with_and(left)} are not read. {REMEDY}")
        records = records[~records.name.isin(left)]
    refuse_rows(records, records.name == "", "the name of the index is missing.")
    parts = [rows.sort_values("time") for _, rows in records.groupby("name", sort=False)]
    return _joined(
        [rows.assign(value=without_codes(rows, "value", f"'{rows.name.iloc[0]}'")) for rows in parts]
    )


def _from_columns(records: pd.DataFrame, columns: list[str], named: Collection[str]) -> pd.DataFrame:
    records = records.sort_values("time", kind="stable")
    values = pd.DataFrame({column: without_codes(records, column, f"'{column}'") for column in columns})
    kept = by_value(values, named, records.attrs["source"])
    return _joined([records.assign(name=column, value=values[column]) for column in kept])


def _joined(indices: list[pd.DataFrame]) -> pd.DataFrame:
    """Each index is in order of time."""
    parts = [rows.reindex(columns=["name", "time", "value", "sd_factor"]) for rows in indices]
    for rows in parts:
        refuse_rows(rows, rows.time.duplicated(), "'{name}' has an earlier value for {time:g} too. Keep one.")
        check_series(rows, "value", f"'{rows.name.iloc[0]}'")
    records = pd.concat(parts)
    records = records[records.value.notna()]
    if records.empty:
        raise InputError(f"{records.attrs['source']}: the index has no values.")
    return records.assign(sd_factor=sd_factors(records).to_numpy())
