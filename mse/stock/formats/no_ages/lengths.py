"""The table of length frequencies, and whether all its lengths are in one unit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, IMPLAUSIBLE, NOT_READ
from mse.io.columns import Table, refuse_rows
from mse.io.terminal import listed, spans
from mse.stock.formats.no_ages.files import year_in_name
from mse.stock.formats.no_ages.records import cells_beside, headed, read_records, report_columns, with_numbers
from mse.stock.formats.no_ages.values import NINES, nines_apart
from mse.stock.formats.no_ages.words import describes

_STRATA = ("category", "catch_category", "fleet", "gear", "quarter", "sex", "country", "area")
OTHER_UNIT = 4
"""Two lengths that should be alike are taken to differ in their unit if one is this many times the other."""


def read_lengths(*tables: Table) -> pd.DataFrame:
    """Numbers by year (rows) and length class (columns). Rows of the same year and class are summed."""
    parts = [_records(table) for table in tables]
    fish = pd.concat(parts)
    numbers = fish.groupby(["year", "length"]).number.sum().unstack(fill_value=0.0)
    if (fish := fish[fish.number > 0]).empty:
        return numbers
    _check_years(numbers, parts[0].attrs["source"] if len(parts) == 1 else "The tables of lengths")
    for records in parts:
        _check_rows(records[records.number > 0], fish)
    return numbers


def _records(table: Table) -> pd.DataFrame:
    """year, length and number."""
    cells = cells_beside(table, "length")
    years = {column: int(column[-4:]) for column in cells if re.fullmatch(r"[XxYy]?\d{4}", column)}
    if headed(cells, "time"):
        records = _by_row(table, cells)
    elif years:
        records = _by_column(table, cells, years)
    elif isinstance(table, Path) and (year := year_in_name(table)) and (parts := _parts_of_year(cells)):
        GUESSED.at(table).warn(f"it has no years, so {' + '.join(parts)} is taken as the numbers of {year}.")
        records = _by_column(table, cells, dict.fromkeys(parts, year))
    else:
        raise InputError(f"{cells.attrs['source']}: there is no column 'year'. Add it, or rename one.")
    refuse_rows(records, ~(records.length > 0), "the length is missing, or not above 0.")
    refuse_rows(records, records.number.isna(), "the number is missing. Write 0 if there were no fish.")
    refuse_rows(records, records.number < 0, "the number {number:g} is negative.")
    ordered = records.sort_values(["year", "length"]).reset_index()
    for _, rows in ordered[ordered.year.isin(ordered.year[ordered.number.isin(NINES)])].groupby("year"):
        coded = nines_apart(rows.number) & (rows.number > rows.number[~rows.number.isin(NINES)].max())
        text = "{number:g} looks like a code for a missing number. Correct it, or remove that year."
        refuse_rows(rows.set_index("line"), coded.set_axis(rows.line), text)
    return records


def _parts_of_year(cells: pd.DataFrame) -> list[str]:
    return headed(cells, "number")[:1] or [column for column in with_numbers(cells) if not describes(column)]


def _by_row(table: Table, cells: pd.DataFrame) -> pd.DataFrame:
    records = read_records(table, ["time", "length"], ["number"])
    source, read = records.attrs["source"], [*records.attrs["columns"].values(), *headed(cells, *_STRATA)]
    if "number" not in records:
        if [column for column in with_numbers(cells) if column not in read]:
            raise InputError(f"{source}: there is no column 'number'. Add it, or rename one.")
        if not records.duplicated().any():
            GUESSED.at(source).warn("there is no column 'number', so each row is read as one fish.")
        records["number"] = 1.0
    report_columns(cells, read, "All rows of a year and a length are summed.")
    return records.assign(year=np.floor(records.time).astype(int))[["year", "length", "number"]]


def _by_column(table: Table, cells: pd.DataFrame, years: dict[str, int]) -> pd.DataFrame:
    """An empty cell means no fish, as in a spreadsheet's pivot table."""
    wide = read_records(table, ["length", *years]).sort_values("length")
    if left := [column for column in cells if column not in (*years, *headed(cells, *_STRATA))]:
        NOT_READ.at(wide.attrs["source"]).warn(f"the column(s) {', '.join(left)} are not read.")
    for column in years:
        own = wide[column]
        if (holes := own.isna() & (np.minimum(own.ffill(), own.bfill()) >= max(5, own.max() / 10))).any():
            FILLED_IN.at(wide.attrs["source"]).warn(
                f"{column} has no number at the length(s) {listed(list(wide.length[holes]))}, between "
                "well-filled classes. That counts as no fish, and changes the mean length. Fill it in."
            )
    parts = [wide[["length"]].assign(year=year, number=wide[one].fillna(0)) for one, year in years.items()]
    return pd.concat(parts)


def _check_years(numbers: pd.DataFrame, source: str) -> None:
    """Each year against the others. The median, unlike the mean, is not moved by a stray row."""
    numbers = numbers[numbers.sum(axis=1) > 0]
    shares = numbers.div(numbers.sum(axis=1), axis=0)
    medians, means = (shares.cumsum(axis=1) >= 0.5).idxmax(axis=1), shares @ numbers.columns.to_numpy()
    ratios = medians / medians.quantile(interpolation="lower")
    ratios = np.maximum(ratios, 1 / ratios)
    far = ratios > (OTHER_UNIT if ratios.max() > OTHER_UNIT else 2)
    if far.any():
        text = (
            f"the mean length in {spans(means.index[far])} is about {means[far].mean():.4g}, and in the "
            f"other years it is {means[~far].mean():.4g}. Give the lengths of all years in one unit."
        )
        if ratios.max() > OTHER_UNIT:
            raise InputError(f"{source}: {text}")
        IMPLAUSIBLE.at(source).warn(text)


def _check_rows(records: pd.DataFrame, fish: pd.DataFrame) -> None:
    """Find lengths that lie far beyond all the others."""
    lengths, middle = np.unique(fish.length), fish.length.median()
    shorter, longer = lengths[:-1], lengths[1:]
    gaps, top = longer / shorter, shorter >= middle
    # A real fish may be 99 long. But then there are no more of them than of the next longest.
    numbers = fish.groupby("length").number.sum().to_numpy()
    nines = np.isin(longer, NINES) & (gaps > 1.2)
    is_code = nines & ((longer >= 999) | (numbers[1:] > 2 * numbers[:-1]))
    if (beyond := top & ((gaps > 2) | is_code)).any():
        refuse_rows(
            records,
            records.length >= longer[beyond][0],
            f"the length {{length:g}} is far above the others, which end at {shorter[beyond][0]:g}. "
            "Give it in their unit, or remove the row if it is a code for a missing length.",
        )
    high = records.length >= longer[top & ((gaps > 1.5) | nines)].min(initial=np.inf)
    low = records.length <= shorter[(gaps > 2) & (shorter * OTHER_UNIT < middle)].max(initial=0)
    if len(odd := records[high | low]):
        IMPLAUSIBLE.at(f"{records.attrs['source']}, line {odd.index[0]}").warn(
            f"the length(s) {listed(list(odd.length.unique()))} lie far from the others. Check their unit."
        )
