"""Catches by fleet, in a column or in rows for each, and their sum."""

import re

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, LEFT_OUT, READ_AS
from mse.io.columns import refuse_rows
from mse.io.terminal import spans
from mse.stock.formats.no_ages.records import (
    ADVISED,
    CAUGHT,
    TIMING,
    headed,
    with_numbers,
    years_of,
)
from mse.stock.formats.no_ages.values import check_series, without_codes
from mse.stock.formats.no_ages.words import describes, names_an_index, only_describes, words

_TOTALS = ({"total"}, {"all"}, {"sum"})
_AMOUNT_WORDS = {*CAUGHT, "fleets", "t", "tonnes"}
_MONEY = {"price", "revenue", "eur", "euro", "euros", "usd", "dollars", "gbp", "dkk", "nok", "sek"}
_NO_FLEET = {"tac", "quota", "advice", "advised", "ssb", "fbar", "recruitment", *_MONEY}
# So many empty rows at either end show a fleet that had not begun or has stopped. Fewer may be unreported.
_IDLE_ROWS = 3


def fleet_columns(cells: pd.DataFrame) -> list[str]:
    """Of a table without a column `catch`: those whose sum is the catch."""
    known = headed(cells, *CAUGHT, *ADVISED, *TIMING)
    columns = with_numbers(cells.drop(columns=known))
    # Among the codes of countries, SE is Sweden.
    countries = [column for column in columns if re.fullmatch("[A-Z]{2}", column) and column != "CV"]
    fleets = [
        column
        for column in columns
        if (column in countries and len(countries) > 1)
        or not (
            only_describes(column, [one for one in columns if not describes(one)])
            or names_an_index(column)
            or _NO_FLEET & set(words(column))
            or ("value" in words(column) and len(columns) > 1)
        )
    ]
    said = {word for column in fleets for word in words(column)}
    # Such columns give the same catch in several ways.
    restated = len(fleets) > 1 and (
        said & {"official", "kg"} or ("catch" in said and said & {"landings", "discards"})
    )
    if restated or not fleets:
        known_columns = f", or rename one of: {', '.join(cells.columns)}" if len(cells.columns) else ""
        raise InputError(
            f"{cells.attrs['source']}: there is no column 'catch' or 'landings'. Add one{known_columns}."
        )
    return fleets


def summed_over_rows(records: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """From a row for each fleet and time."""
    rows = records.assign(fleet=labels)
    refuse_rows(rows, rows.fleet == "", "the fleet is missing. If this is a row of totals, remove it.")
    refuse_rows(rows, rows.duplicated(["time", "fleet"]), "{fleet} has an earlier row for {time:g} too.")
    summed = records.drop_duplicates("time").copy()
    for column in (column for column in records if column not in ("time", *CAUGHT)):
        values = rows.groupby("time")[column]
        refuse_rows(
            rows, values.transform("nunique") > 1, f"the rows of {{time:g}} differ in their {column}."
        )
        summed[column] = values.first().to_numpy()
    for column in (column for column in CAUGHT if column in records):
        parts = rows.pivot(index="time", columns="fleet", values=column).set_axis(summed.index)
        parts = parts.add_suffix(f" ({column})")
        parts.attrs = records.attrs
        summed[column] = sum_of_fleets(parts.assign(time=summed.time), list(parts.columns))
    return summed


def sum_of_fleets(records: pd.DataFrame, fleets: list[str]) -> pd.Series:
    source = records.attrs["source"]
    records = records.assign(**{one: without_codes(records, one, f"the catch of '{one}'") for one in fleets})
    parts = records[fleets]
    summed = parts.sum(axis=1, min_count=1)
    for fleet in fleets:
        if set(words(fleet)) - _AMOUNT_WORDS in _TOTALS:
            READ_AS.at(source).warn(f"'{fleet}' is read as the total, and no other fleet is added to it.")
            return parts[fleet]
    # If the fleets have fixed shares, one of them may simply have half.
    shares_vary = parts.div(summed, axis=0).std().max() > 0.002
    for fleet in fleets if shares_vary else fleets[-1:]:
        if len(fleets) > 2 and np.allclose(2 * parts[fleet].fillna(0), summed.fillna(0), rtol=0.005):
            GUESSED.at(source).warn(f"'{fleet}' is the sum of the other fleets, so it is taken as the total.")
            return parts[fleet]
    years, complete = years_of(records.time), summed.notna()
    for fleet in fleets:
        check_series(records, fleet, f"the catch of '{fleet}'")
        missing = parts[fleet].isna() & summed.notna()
        idle = pd.Series(False, missing.index)
        for beyond in (parts[fleet].ffill().isna() & missing, parts[fleet].bfill().isna() & missing):
            idle |= beyond & (beyond.sum() >= _IDLE_ROWS)
        if idle.any():
            FILLED_IN.at(source).warn(
                f"'{fleet}' has no value in {spans(years[idle])}. It is taken not to have fished then."
            )
        if (gaps := missing & ~idle).any():
            LEFT_OUT.at(source).warn(
                f"'{fleet}' has no value in {spans(years[gaps])}, so the whole catch is not known, and is "
                "left out. Write 0 if it caught nothing."
            )
        complete &= ~gaps
    return summed.where(complete)
