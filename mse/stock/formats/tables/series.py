"""The data of a stock without ages: series of catches and indices, and length frequencies."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT, NOT_READ, READ_AS, collected
from mse.io import workbook
from mse.io.columns import Table, read_table, refuse_rows
from mse.io.numbers import MISSING_CODES
from mse.stock.formats.tables.folder import SUFFIXES, visible_files

# A table's file has one of these words in its name.
_FILE_WORDS = {
    "catch": ("catch", "catches", "landings"),
    "index": ("index", "indices", "idx", "survey", "surveys", "cpue"),
    "lengths": ("lengths", "length", "lfq", "lfd"),
}
_INDEX_WORDS = ("index", "idx", "cpue", "lpue", "biomass", "biomass_index", "obsI")
_ALIASES = {
    "time": ("year", "yr", "years", "timeC", "timeI"),
    "interval": ("dtc",),
    "catch": ("catches", "total_catch", "yield", "obsC"),
    "advice": ("advised_catch", "catch_advice"),
    "sd_factor": ("stdevfac", "stdevfacC", "stdevfacI"),
    "name": ("survey", "fleet", "series"),
    "length": ("length_class", "lngt", "len", "size"),
    "number": ("numbers", "n", "count", "frequency", "freq", "canum"),
}
_AMOUNTS = ("catch", "landings", "discards", "advice", "advice_landings", "advice_discards")
# Such a column describes an index, and is not one.
_OF_ERROR = re.compile(r"(^|[\W_])(cv|sd|se|var|variance|ci|low|lower|high|upper)($|[\W_\d])")
# SPiCT writes it beside `time`, from which it follows.
_DERIVED = ("grid_time",)


@dataclass(frozen=True)
class CatchAndIndices:
    """Rows are in order of time and indexed by line, so `refuse_rows` can name them. Missing is NaN."""

    catch: pd.DataFrame
    """time, interval, sd_factor, catch, landings, discards, advice, advice_landings and advice_discards."""
    indices: pd.DataFrame
    """name, time, value and sd_factor. The indices keep the order of the file."""


def read_series(path: str | os.PathLike[str]) -> CatchAndIndices:
    """From a folder with catch.csv and index.csv, or from one table that has a column for each."""
    return series_from(*catch_and_index_tables(locate(path)))


def catch_and_index_tables(place: Path) -> tuple[Path, Path | None]:
    if not place.exists():
        raise InputError(f"{place}: there is no such folder or file.")
    catch = find_table(place, "catch") if place.is_dir() else place
    if catch is None:
        raise InputError(f"{place}: there is no catch.csv. Add one, with the columns year and catch.")
    return catch, find_table(place, "index") if place.is_dir() else None


def series_from(catch: Table, index: Table | None = None) -> CatchAndIndices:
    """Without a table of indices, that of the catches must have a column `index`."""
    roles = [*_AMOUNTS, "interval", "sd_factor", *(["index"] if index is None else [])]
    records = _read(catch, ["time"], roles, aliases={"index": _INDEX_WORDS})
    if index is not None:
        return CatchAndIndices(_catches(records), read_indices(index))
    if "index" not in records:
        raise InputError(
            f"{records.attrs['source']}: it has no column 'index', and there is no index.csv. Add one."
        )
    indices = _indices(records[["time"]].assign(name="index", value=records["index"]))
    return CatchAndIndices(_catches(records.drop(columns="index")), indices)


def find_table(folder: Path, kind: str) -> Path | None:
    """The file of the `catch`, `index` or `lengths`, if there is one. cod_catch.csv counts as catch.csv."""

    def kind_of(path: Path) -> str | None:
        words = set(re.split(r"[\W_]+", path.stem.casefold()))
        # catch_lengths.csv holds lengths.
        return next((name for name, known in reversed(_FILE_WORDS.items()) if words & set(known)), None)

    tables = [
        path for path in visible_files(folder) if path.suffix.lower() in (*SUFFIXES, *workbook.SUFFIXES)
    ]
    found = [path for path in tables if kind_of(path) == kind]
    chosen = [path for path in found if path.stem.casefold() == kind] or found
    if len(chosen) > 1:
        names = " and ".join(path.name for path in chosen)
        raise InputError(f"{folder}: {names} could each be the table of the {kind}. Keep one.")
    if others := [path.name for path in found if path not in chosen]:
        LEFT_OUT.at(folder).warn(f"{chosen[0].name} is read, and {', '.join(others)} is not.")
    return chosen[0] if chosen else None


def read_indices(table: Table) -> pd.DataFrame:
    """From a long table (name or index, time, value), or a wide one with a column for each index."""
    header = _columns_beside(table, "time")
    keys = {cell: re.sub(r"[\s_]+", "_", cell.casefold()) for cell in header}

    def headed(*words: str) -> list[str]:
        return [cell for cell, key in keys.items() if key in map(str.casefold, words)]

    names = headed("name", *_ALIASES["name"])
    values = [cell for cell in header if cell not in headed("sd_factor", *_ALIASES["sd_factor"], *_DERIVED)]
    if headed("value") or (names and headed(*_INDEX_WORDS)):
        aliases = {
            "value": _INDEX_WORDS,
            "name": (*_ALIASES["name"], *(["index"] if headed("value") else [])),
        }
        records = _read(table, ["time", "value"], ["sd_factor"], ["name"], aliases)
        return _indices(records if "name" in records else records.assign(name="index"))
    values = headed(*_INDEX_WORDS) or [cell for cell in values if not _OF_ERROR.search(keys[cell])]
    records = _read(table, ["time", *values], ["sd_factor"])
    if not values:
        raise InputError(f"{records.attrs['source']}: there is no column 'index'. Add it.")
    shared = records.drop(columns=values)
    return _indices(pd.concat([shared.assign(name=name, value=records[name]) for name in values]))


def read_lengths(table: Table) -> pd.DataFrame:
    """Numbers by year (rows) and length class (columns). Rows of the same year and class are summed."""
    header = _columns_beside(table, "length")
    if header and all(re.fullmatch(r"[Xx]?\d{4}", cell) for cell in header):
        return _lengths_by_column(table, header)
    category = {"category": ("catch_category", "fleet", "gear", "quarter", "sex")}
    records = _read(table, ["time", "length"], ["number"], ["category"], category)
    if "number" not in records:
        if records.attrs["unread"]:
            raise InputError(
                f"{records.attrs['source']}: there is no column 'number'. Add it, or rename one."
            )
        if not records.duplicated().any():
            GUESSED.at(records.attrs["source"]).warn(
                "there is no column 'number', so each row is read as one fish."
            )
        records["number"] = 1.0
    refuse_rows(records, ~(records.length > 0), "the length is missing, or not above 0.")
    refuse_rows(records, records.number.isna(), "the number is missing. Write 0 if there were no fish.")
    refuse_rows(records, records.number < 0, "the number {number:g} is negative.")
    years = np.floor(records.time).astype(int).rename("year")
    return records.groupby([years, "length"]).number.sum().unstack(fill_value=0.0)


def _lengths_by_column(table: Table, years: list[str]) -> pd.DataFrame:
    """From a table with a column for each year, where an empty cell means no fish."""
    records = read_table(table, numbers=["length", *years], aliases=_ALIASES, nameable=False)
    refuse_rows(records, ~(records.length > 0), "the length is missing, or not above 0.")
    refuse_rows(records, (records[years] < 0).any(axis=1), "a number is negative.")
    return records.groupby("length").sum().rename(columns=lambda cell: int(cell[-4:])).T.sort_index()


def _columns_beside(table: Table, role: str) -> list[str]:
    with collected():  # the second reading gives them
        return read_table(table, labels=[role], aliases=_ALIASES, nameable=False).attrs["unread"]


def _read(
    table: Table,
    needed: Sequence[str],
    numbers: Sequence[str],
    labels: Sequence[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
) -> pd.DataFrame:
    records = read_table(
        table,
        numbers=[*needed, *numbers],
        labels=labels,
        optional=[*numbers, *labels],
        aliases={**_ALIASES, **(aliases or {})},
        nameable=False,
    )
    if unread := [cell for cell in records.attrs["unread"] if cell not in _DERIVED]:
        absent = [role for role in (*numbers, *labels) if role not in records]
        misspelt = any(get_close_matches(cell.casefold(), absent, cutoff=0.8) for cell in unread)
        kind = LEFT_OUT if misspelt else NOT_READ
        kind.at(records.attrs["source"]).warn(f"the column(s) {', '.join(unread)} are not read.")
    refuse_rows(records, records.time.isna(), "the year is missing.")
    refuse_rows(records, ~records.time.between(0, 9999), "{time:g} is not a year.")
    return records


def _catches(records: pd.DataFrame) -> pd.DataFrame:
    if "catch" not in records and "landings" not in records:
        raise InputError(f"{records.attrs['source']}: there is no column 'catch' or 'landings'. Add one.")
    has_catch = "catch" in records
    records = _checked(records.reindex(columns=["time", "interval", "sd_factor", *_AMOUNTS]), _AMOUNTS)
    refuse_rows(records, records.time.duplicated(), "{time:g} has an earlier row too. Sum them, or keep one.")
    refuse_rows(records, records.interval <= 0, "the interval must be above 0.")
    # Beside a column of catches, landings alone do not say what the catch was.
    discards = records.discards if has_catch else records.discards.fillna(0)
    records["catch"] = records.catch.fillna(records.landings + discards)
    records = records.sort_values("time")
    # Rows less than a year apart are seasons. The last is as long as the one before it.
    steps = records.time.diff().shift(-1).ffill().clip(upper=1).fillna(1.0)
    records["interval"] = records.interval.fillna(steps)
    return records


def _indices(records: pd.DataFrame) -> pd.DataFrame:
    records = _checked(records.reindex(columns=["name", "time", "value", "sd_factor"]), ["value"])
    refuse_rows(records, records.name == "", "the name of the index is missing.")
    twice = records.duplicated(["name", "time"])
    refuse_rows(records, twice, "'{name}' has an earlier value for {time:g} too. Keep one.")
    records = records[records.value.notna()]
    if records.empty:
        raise InputError(f"{records.attrs['source']}: the index has no values.")
    return records.iloc[np.lexsort((records.time, pd.factorize(records.name)[0]))]


def _checked(records: pd.DataFrame, amounts: Sequence[str]) -> pd.DataFrame:
    """With the codes for a missing value as NaN, and an sd_factor of 1 where there is none."""
    for name in amounts:
        if (coded := records[name].isin(MISSING_CODES)).any():
            READ_AS.at(records.attrs["source"]).warn(
                f"{records[name][coded].iloc[0]:g} is read as a missing {name}."
            )
            records[name] = records[name].mask(coded)
        refuse_rows(records, records[name] < 0, f"the {name} is negative. Write NA if it is missing.")
    refuse_rows(records, records.sd_factor <= 0, "the sd_factor must be above 0.")
    records["sd_factor"] = records.sd_factor.fillna(1.0)
    return records
