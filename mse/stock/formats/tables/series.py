"""The data of a stock without ages: series of catches and indices, and length frequencies."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import FEW_DATA, IMPLAUSIBLE, OUT_OF_DATE_AFTER
from mse.io.columns import Table
from mse.stock.formats.no_ages.catches import read_catches
from mse.stock.formats.no_ages.files import Folder
from mse.stock.formats.no_ages.indices import indices_beside_catches, read_indices, with_errors
from mse.stock.formats.no_ages.lengths import read_lengths


@dataclass(frozen=True)
class CatchAndIndices:
    """Rows are in order of time and indexed by line, so `refuse_rows` can name them. Missing is NaN."""

    catch: pd.DataFrame
    """time, interval, sd_factor, catch, landings, discards, advice, advice_landings and advice_discards."""
    indices: pd.DataFrame
    """name, time, value and sd_factor. The indices keep the order of the file."""


@dataclass(frozen=True)
class SeriesFiles:
    """Where a stock's tables are: in a folder, in one table, or given one by one."""

    catch: Table
    index: Table | None = None
    errors: Path | None = None
    lengths: tuple[Table, ...] = ()
    folder: Folder | None = None

    def series(self, named: Collection[str] = (), reads_lengths: bool = False) -> CatchAndIndices:
        """Also names the folder's other files. `named` are the indices that the user has asked for."""
        found = series_from(self.catch, self.index, named, self.errors)
        if self.folder:
            read = (self.catch, self.index, self.errors, *(self.lengths if reads_lengths else ()))
            self.folder.report_all_but([one for one in read if isinstance(one, Path)], reads_lengths)
        return found

    def length_numbers(self) -> pd.DataFrame:
        return read_lengths(*self.lengths)


def find_series(
    data: Table, index: Table | None = None, lengths: Table | None = None, seek_lengths: bool = True
) -> SeriesFiles:
    """`data` is a folder or the table of catches. The other tables take the place of the folder's own."""
    index, lengths = (locate(one) if isinstance(one, str | os.PathLike) else one for one in (index, lengths))
    given = () if lengths is None else (lengths,)
    if isinstance(data, pd.DataFrame):
        return SeriesFiles(data, index, lengths=given)
    if not (place := locate(data)).exists():
        raise InputError(f"{place}: there is no such folder or file.")
    if not place.is_dir():
        return SeriesFiles(place, index, lengths=given)
    folder = Folder(place)
    catch = folder.catch()
    index, errors = (folder.index(), folder.errors()) if index is None else (index, None)
    return SeriesFiles(catch, index, errors, given or tuple(folder.lengths() if seek_lengths else ()), folder)


def read_series(path: str | os.PathLike[str], named: Collection[str] = ()) -> CatchAndIndices:
    """From a folder with catch.csv and index.csv, or from one table that has a column for each."""
    return find_series(path, seek_lengths=False).series(named)


def series_from(
    catch: Table, index: Table | None = None, named: Collection[str] = (), errors: Path | None = None
) -> CatchAndIndices:
    """Without a table of indices, that of the catches must have a column `index`."""
    if index is None:
        indices, columns = indices_beside_catches(catch, named)
        catches = read_catches(catch, columns)
    else:
        catches, indices = read_catches(catch), read_indices(index, named)
    if errors:
        indices = with_errors(indices, errors)
    _check_against_catches(indices, catches.dropna(subset="catch"))
    return CatchAndIndices(catches, indices)


def _check_against_catches(indices: pd.DataFrame, catches: pd.DataFrame) -> None:
    if catches.empty:
        return
    source, first, last = indices.attrs["source"], int(catches.time.min()), int(catches.time.max())
    start, end = int(indices.time.min()), int(indices.time.max())
    if max(start - last, first - end) > 50:
        raise InputError(
            f"{source}: the index is of {start}-{end}, and the catches are of {first}-{last}. "
            "Write the years of both in the same way."
        )
    if last - end > OUT_OF_DATE_AFTER:
        FEW_DATA.at(source).warn(f"no index has a value after {end}, but the catches run to {last}.")
    for name, rows in indices.merge(catches, on="time").groupby("name"):
        ratios = (rows.value / rows.catch)[rows.catch > 0]
        if rows.value.nunique() > 4 and ratios.max() < 1.001 * ratios.min():
            IMPLAUSIBLE.at(source).warn(f"'{name}' only repeats the catches, so it is no index of the stock.")
