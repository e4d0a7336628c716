"""The table of catches. A part that is missing, of a year or of a sum, is never taken as 0 in silence."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, IMPLAUSIBLE, LEFT_OUT, READ_AS, WRONG_SCALE
from mse.io.columns import Table, refuse_rows
from mse.io.terminal import spans, with_and
from mse.stock.formats.no_ages.fleets import fleet_columns, sum_of_fleets, summed_over_rows
from mse.stock.formats.no_ages.records import (
    ADVISED,
    CAUGHT,
    TIMING,
    cells_beside,
    headed,
    read_records,
    report_columns,
    with_numbers,
    years_of,
)
from mse.stock.formats.no_ages.values import OTHER_SCALE, check_series, sd_factors, without_codes
from mse.stock.formats.no_ages.words import is_age

_SEASONS = {"quarter": 4, "month": 12}
_PARTS = ("fleet", "gear", "country", "area")


def read_catches(table: Table, indices: Collection[str] = ()) -> pd.DataFrame:
    """`indices` are the columns of the table that are read as such."""
    cells = cells_beside(table, "time")
    if ages := [column for column in cells if is_age(column)]:
        raise InputError(f"{cells.attrs['source']}: '{ages[0]}' is a column of ages. Give the total by year.")
    roles = [*CAUGHT, *ADVISED, *TIMING]
    fleets = [] if headed(cells, "catch", "landings") else fleet_columns(cells.drop(columns=list(indices)))
    records = read_records(table, ["time", *fleets], roles)
    read = [*records.attrs["columns"].values(), *indices]
    repeats = records.time.duplicated().any()
    if (seasons := headed(cells, *_SEASONS)[:1]) and (repeats or len(records) < 3):
        records, read = _in_seasons(records, cells[seasons[0]]), read + seasons
    records = records.sort_values("time", kind="stable")
    labels = headed(cells, *_PARTS) if repeats and not fleets else []
    report_columns(cells, read + labels, f"The columns that are read are {with_and([*CAUGHT, *ADVISED])}.")
    if labels:
        records = summed_over_rows(records, cells[labels].agg(" / ".join, axis=1))
    refuse_rows(records, records.time.duplicated(), "{time:g} has an earlier row too. Sum them, or keep one.")
    for column in (column for column in (*CAUGHT, *ADVISED) if column in records):
        records[column] = without_codes(records, column, f"the column {column}")
    if fleets:
        others = [column for column in with_numbers(cells) if column not in read]
        kind = GUESSED if len(fleets) + len(others) > 1 else READ_AS
        kind.at(records.attrs["source"]).warn(
            f"there is no column 'catch', so the catch is taken from {with_and(fleets)}"
            + (f", without {with_and(others)}." if others else ".")
        )
        records["landings" if "discards" in records else "catch"] = sum_of_fleets(records, fleets)
    if "catch" not in records and "discards" in records and records.discards.isna().all():
        FILLED_IN.at(records.attrs["source"]).warn("the discards are empty, so the landings are the catch.")
    records = records.reindex(columns=["time", *TIMING, *CAUGHT, *ADVISED])
    refuse_rows(records, records.interval <= 0, "the interval must be above 0.")
    records["interval"] = records.interval.fillna(_intervals(records.time))
    records["sd_factor"] = sd_factors(records)
    records["catch"] = _whole_catch(records)
    _check_amounts(records)
    return records


def yearly_catches(records: pd.DataFrame) -> pd.DataFrame:
    """The amounts by year. What was caught is NaN unless all the seasons of the year have a value."""
    years = years_of(records.time)
    table = records[[*CAUGHT, *ADVISED]].groupby(years).sum(min_count=1)
    for column in CAUGHT:
        covered = records.interval.where(records[column].notna()).groupby(years).sum()
        table[column] = table[column].where((covered - 1).abs() < 0.02)
    for column in ADVISED:
        by_year = records[column].groupby(years)
        is_whole = by_year.count() == by_year.size()
        table[column] = table[column].where(is_whole).mask(by_year.nunique() == 1, by_year.first())
        if (repeated := (by_year.nunique() == 1) & (by_year.count() > 1)).any():
            GUESSED.at(records.attrs["source"]).warn(
                f"the seasons of {spans(table.index[repeated])} have the same {column}. It is taken as that "
                "of the whole year."
            )
    return table


def _in_seasons(records: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """From a column of quarters or months."""
    name = str(labels.name).casefold()
    number, count = pd.to_numeric(labels.str.extract(r"^[Qq]?(\d+)$")[0]), _SEASONS[name]
    refuse_rows(records, ~number.between(1, count), f"the {name} must be a number from 1 to {count}.")
    return records.assign(time=years_of(records.time) + (number - 1) / count, interval=1 / count)


def _intervals(times: pd.Series) -> pd.Series:
    """Each row's length in years. A season is not stretched over the next one if that has no row."""
    steps = times.diff().shift(-1).ffill().clip(upper=1).fillna(1.0)
    years = years_of(times)
    starts = (times - years).round(2).groupby(years).agg(tuple)
    seasonal = starts[starts.map(len) > 1]
    if seasonal.empty:
        return steps
    counts = seasonal.value_counts()
    usual = max(counts.index[counts == counts.max()], key=len)
    # Seasons of unequal length are believed if they recur.
    if counts.max() < 3:
        count = round(1 / max(np.diff(usual).min(), 0.01))
        usual = tuple(np.arange(count) / count + usual[0] % (1 / count))
    seasons = np.diff(usual, append=usual[0] + 1)
    apart = np.abs((times - years).to_numpy()[:, None] - np.array(usual))
    fits = pd.Series(apart.min(axis=1) < 0.015, times.index).groupby(years).transform("all")
    return steps.mask(fits & (years >= seasonal.index[0]), seasons[apart.argmin(axis=1)])


def _whole_catch(records: pd.DataFrame) -> pd.Series:
    source, years = records.attrs["source"], years_of(records.time)
    catch = records.catch.fillna(records.landings + records.discards)
    if (unlanded := catch.isna() & (records.discards > 0)).any():
        LEFT_OUT.at(source).warn(
            f"there are only discards for {spans(years[unlanded])}, so the catch is missing."
        )
    if not (unknown := catch.isna() & records.landings.notna()).any():
        return catch
    if catch.isna().all():
        return records.landings
    if records.catch.notna().any():
        # Years before the first catch only shorten the series.
        kind = LEFT_OUT if (unknown & catch.ffill().notna()).any() else READ_AS
        kind.at(source).warn(f"there are only landings for {spans(years[unknown])}, so the catch is missing.")
        return catch
    FILLED_IN.at(source).warn(
        f"there are no discards for {spans(years[unknown])}. The discard rate of the nearest years is used. "
        "Write 0 if there were none."
    )
    raising = (catch / records.landings.where(records.landings > 0)).interpolate(limit_direction="both")
    return catch.fillna(records.landings * raising)


def _check_amounts(records: pd.DataFrame) -> None:
    """Each against its other years, and against the other columns."""
    source, years = records.attrs["source"], years_of(records.time)
    yearly_rate = records.assign(catch=records.catch / records.interval)
    check_series(yearly_rate, "catch", "the catch")
    check_series(records, "advice", "the advice")
    parts = records.landings + records.discards.fillna(0)
    differs = (parts > 1.1 * records.catch) | (records.discards.notna() & (parts < 0.9 * records.catch))
    if differs.any():
        IMPLAUSIBLE.at(source).warn(
            f"in {spans(years[differs])} the catch differs by over 10% from the landings and the discards."
        )
    if 0 < records.discards.max() <= 1 and records.landings.median() > OTHER_SCALE:
        IMPLAUSIBLE.at(source).warn(
            "no discards are above 1, so they may be rates. They are read as amounts. If they are rates, "
            "give them in the unit of the landings."
        )
    usual = yearly_rate.catch.where(records.catch > 0).ffill().bfill()
    for column in ("advice", "advice_landings", "landings"):
        ratio = records[column].where(records[column] > 0) / usual
        if (far := (ratio > OTHER_SCALE) | (ratio < 1 / OTHER_SCALE)).any():
            WRONG_SCALE.at(source).warn(
                f"in {spans(years[far])} the column {column} is {ratio[far].median():.3g} times the catch. "
                "Give both in one unit."
            )
