"""Write a stock as Lowestoft files, CSV tables or netCDF, without overwriting other files."""

import csv
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

import mse
from mse.bundle import expanded, portable
from mse.errors import InputError, suggest
from mse.findings import LEFT_OUT
from mse.io.netcdf import replacing_netcdf, require_unchanged
from mse.io.output import cause, temporary_in, writable, writable_folder
from mse.stock.dataset import check_stock
from mse.stock.formats.lowestoft.write import write_lowestoft
from mse.stock.formats.netcdf import STOCK_FORMAT, holds_stock
from mse.stock.formats.sam_setup import CONFIG
from mse.stock.formats.tables.labels import guard
from mse.stock.variables import DRAWS, OWNERS_SUMMARY, REFERENCE_POINTS, VARIABLES

FORMATS = ("csv", "lowestoft", "netcdf")


def write_stock(stock: xr.Dataset, path: str | os.PathLike[str], format: str | None = None) -> Path:
    """Write a stock, and return the path that `read_stock` reads it from.

    Parameters
    ----------
    stock
        A stock Dataset or an assessment. Its values are written in the units that they have.
    path
        A new or empty folder, or the name of a netCDF file.
    format
        "csv" or "lowestoft", which fill a folder, or "netcdf". By default it is netCDF if `path` ends
        in .nc, and otherwise CSV.

    Returns
    -------
    pathlib.Path
        The folder of CSV tables, the Lowestoft index file or the netCDF file.

    Examples
    --------
    >>> stock = mse.read_stock("bundled:example-stock")
    >>> mse.write_stock(stock, "export", "lowestoft").name
    'index.txt'
    """
    read_from, stock, out = stock.encoding.get("source"), check_stock(stock), expanded(path)
    format = (format or ("netcdf" if out.suffix.lower() == ".nc" else "csv")).lower()
    if format not in FORMATS:
        raise InputError(f"'{format}' is not a stock format. {suggest(format, FORMATS)}")
    if format == "netcdf":
        return save_netcdf(stock, out, read_from)
    if out.suffix.lower() in (".csv", ".xlsx", ".nc", ".txt", ".dat"):
        raise InputError(f"Cannot write {out}: the {format} format is a folder of files. Name a folder.")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            f"Cannot write {out}: it is a file, or a folder that holds files. Name a new folder."
        )
    if CONFIG in stock.attrs:
        LEFT_OUT.at(out).warn(
            f"the {format} format does not hold SAM's configuration. To keep it, write a .nc file."
        )
    if any(name in stock for name in DRAWS.values()):
        LEFT_OUT.at(out).warn(
            f"the {format} format holds only the draws' median. To keep them, write a .nc file."
        )
    # A failure half way must not leave something that reads as a smaller stock.
    draft = temporary_in(writable_folder(out))
    try:
        draft.mkdir()
        for name, rows in _csv_tables(stock, format).items():
            with (draft / f"{name}.csv").open("w", encoding="utf-8", newline="") as table:
                csv.writer(table, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
        entry = write_lowestoft(stock, draft) if format == "lowestoft" else draft
        for file in list(draft.iterdir()):
            file.replace(out / file.name)
    except OSError as error:
        raise InputError(f"Could not write {out}: {cause(error)}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return out / entry.relative_to(draft)


def stock_path(path: str | os.PathLike[str], *inputs: object) -> Path:
    """The path to write to. An existing file may be replaced only if it is a saved stock, and no input."""
    out = writable(path, inputs)
    if out.exists() and not holds_stock(out):
        raise InputError(f"Cannot write {path}: it exists, and is not a saved stock. Choose another name.")
    if out.exists():
        require_unchanged(out)
    return out


def save_netcdf(dataset: xr.Dataset, path: str | os.PathLike[str], *inputs: object) -> Path:
    """Save a stock or an assessment."""
    out = stock_path(path, dataset.attrs.get("source"), *inputs)
    saved = dataset.drop_encoding()
    attrs = {key: int(v) if isinstance(v, bool | np.bool_) else v for key, v in dataset.attrs.items()}
    if attrs.get("source"):
        attrs["source"] = portable(str(attrs["source"]))
    attrs |= {"stock_format": STOCK_FORMAT, "version": mse.__version__}
    saved.attrs = {key: v for key, v in attrs.items() if v is not None}
    with replacing_netcdf(out) as temporary:
        saved.to_netcdf(temporary, engine="netcdf4")
    return expanded(path)


def _csv_tables(stock: xr.Dataset, format: str) -> dict[str, Iterable[Sequence[object]]]:
    """Lowestoft files have no place for the owners' summary and reference points, which lie beside them."""
    names = VARIABLES if format == "csv" else OWNERS_SUMMARY
    tables: dict[str, Iterable[Sequence[object]]] = {
        name: _rows(stock, name) for name in names if name in stock
    }
    if format == "csv" and {"first_fbar_age", "last_fbar_age"} <= stock.attrs.keys():
        ages = [int(stock.attrs[key]) for key in ("first_fbar_age", "last_fbar_age")]
        tables["range"] = [["minfbar", "maxfbar"], ages]
    if points := [[key, stock.attrs[key]] for key in REFERENCE_POINTS if key in stock.attrs]:
        tables["reference_points"] = [["name", "value"], *points]
    return tables


def _rows(stock: xr.Dataset, name: str) -> Iterator[list[object]]:
    """A column for each age. Fleets are rows, so that a fleet's name is never mistaken for a heading."""
    table = stock[name]
    plus_age = stock["age"].values[-1] if stock.attrs["last_age_is_plus"] else stock.attrs.get("plus_age")
    if "age" in table.dims and "fleet" not in table.dims:
        table = table.sel(age=slice(None, plus_age))
    down = [str(dim) for dim in table.dims if dim != "age"]
    across: list[object] = ["value"]
    if "age" in table.dims:
        ages = table["age"].values.tolist()
        across = [f"{age}+" if age == plus_age == ages[-1] else age for age in ages]
    yield [*down, *across]
    labels = [[guard(v) if dim == "fleet" else v for v in table[dim].values.tolist()] for dim in down]
    for index in np.ndindex(*map(len, labels)):
        values = np.atleast_1d(table.values[index]).tolist()
        keys = [column[i] for column, i in zip(labels, index, strict=True)]
        yield [*keys, *("NA" if np.isnan(value) else value for value in values)]
