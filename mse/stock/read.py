"""Read a stock from files: choose the reader, then add the fleets if they are in another file."""

from os import PathLike
from pathlib import Path

import xarray as xr

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import collected, give
from mse.io import workbook
from mse.io.encoding import decode_lines
from mse.io.output import is_netcdf
from mse.io.r_file import is_r_file
from mse.stock.dataset import check_stock, known_range
from mse.stock.formats.asap.files import is_results, with_namesake
from mse.stock.formats.asap.layout import is_asap
from mse.stock.formats.asap.read import read_asap
from mse.stock.formats.assemble import assemble
from mse.stock.formats.found import with_unused
from mse.stock.formats.gather import read_folder
from mse.stock.formats.lowestoft.fleets import read_tuning
from mse.stock.formats.lowestoft.read import is_lowestoft
from mse.stock.formats.r.read import r_files, read_r_fleets, read_r_stock
from mse.stock.formats.sam_setup import with_config_file
from mse.stock.formats.tables.collection import Entry, read_collection, read_fleets
from mse.stock.formats.tables.folder import entries_at
from mse.stock.points import with_points
from mse.stock.variables import DRAWS, POINT_VARIABLES

_GIVE = (
    "Give the path of the folder that holds the stock's tables, or of a Lowestoft index file, "
    "an R file, an xlsx workbook, a tidy CSV file with a quantity column or a netCDF file."
)


def read_stock(
    path: str | PathLike[str], fleets: str | PathLike[str] | None = None, name: str | None = None
) -> xr.Dataset:
    """Read a stock in any of the forms described in docs/stock-files.md.

    Parameters
    ----------
    path
        A Lowestoft index file or its folder, a SAM folder, a folder of CSV tables, a tidy CSV file
        of several quantities, an R file or a folder of them, ASAP's .dat or .rdat file, an xlsx workbook
        or a netCDF file.
        `bundled:NAME` is a stock that ships with the package.
    fleets
        A Lowestoft tuning file, an R file, or a table, workbook or folder of surveys. It replaces any
        fleets at `path`. If it is not found from the working folder, it is looked for in the stock's.
    name
        Which object of an R file, or which stock of a list in it, if there are several.

    Returns
    -------
    xarray.Dataset
        The checked stock, over all the years, ages and fleets of its tables, in the files' own
        units. Missing values are NaN.

    Raises
    ------
    InputError
        If there is no table, or one is malformed or ambiguous.

    Examples
    --------
    >>> stock = mse.read_stock("bundled:example-stock")
    >>> dict(stock["catch_numbers"].sizes)
    {'year': 30, 'age': 8}
    """
    with collected() as findings:  # a file may be read more than once
        stock = _read(locate(path), fleets, name)
    give(findings)
    return stock


def _read(source: Path, fleets: str | PathLike[str] | None, name: str | None) -> xr.Dataset:
    try:
        source.stat()
        tuning = None if fleets is None else locate_fleets(fleets, source)
        lowestoft_tuning = tuning is not None and _is_tuning(tuning)
        if name is not None and not r_files(source) and not (tuning and is_r_file(tuning)):
            raise InputError(f"{source} is no R file, so there is no '{name}' to choose. Remove the name.")
        if source.is_file() and is_netcdf(source):
            from mse.stock.formats.netcdf import read_netcdf

            stock = read_netcdf(source)
        elif lowestoft_tuning and name is None and not _is_table(source) and is_lowestoft(source):
            stock, tuning = read_folder(source, tuning=tuning), None  # in place of the stock's own
        elif source.is_dir() or (not _is_table(source) and is_lowestoft(source)):
            stock = read_folder(source, fleets=tuning, name=name)
        else:
            stock = _read_file(source, name, with_indices=tuning is None)
        stock = with_config_file(check_stock(stock), source)
        if tuning is None:
            return stock
        if is_r_file(tuning):
            tables = read_r_fleets(tuning, name)
        else:
            tables = read_tuning(tuning) if lowestoft_tuning else read_fleets(entries_at(tuning), tuning)
    except OSError as error:
        raise InputError(f"{error.filename or source}: {error.strerror}. {_GIVE}") from None
    if not tables:
        raise InputError(f"{tuning}: no fleets found. Give a tuning file, or a table of a survey.")
    return _with_fleets(stock, tables, source)


def locate_fleets(fleets: str | PathLike[str], stock: Path) -> Path:
    """As it is written or, failing that, in the stock's folder."""
    written, folder = locate(fleets), stock if stock.is_dir() else stock.parent
    for path in (written, folder / written):
        if path.exists():
            return path
    also = "" if written.is_absolute() else f", here or in {folder}"
    raise InputError(f"{fleets}: No such file or directory{also}. Give a tuning file, or a table of surveys.")


def _is_table(path: Path) -> bool:
    suffixes = (".csv", ".tsv", ".xls", ".ods", *workbook.SUFFIXES)
    return (path.is_file() and path.suffix.lower() in suffixes) or is_r_file(path)


def _is_tuning(path: Path) -> bool:
    """A .txt file is a tuning file, unless it opens with a delimited header such as `year,1,2`."""
    if path.is_dir() or _is_table(path):
        return False
    return not any(
        line.lstrip('"').casefold().startswith(("year", "fleet")) and any(mark in line for mark in ",;")
        for line in decode_lines(path)[0][:1]
    )


def _read_file(path: Path, name: str | None, with_indices: bool) -> xr.Dataset:
    if is_r_file(path):
        found, fault = read_r_stock(path, [path], name, with_indices), "it holds no tables."
    elif path.suffix.lower() in workbook.SUFFIXES:
        found = read_collection(entries_at(path), path)
        fault = "no stock tables found. Name each sheet after its quantity, such as catch_numbers or weights."
    elif is_results(path) or is_asap(path):
        found, fault = read_asap(with_namesake(path)), "it holds no tables."
    else:  # one table is a stock only if it names its own quantities
        table = Entry("", str(path), entries_at(path)[0].content)
        found = read_collection([table], path)
        fault = f"this file is not a whole stock. {_GIVE}"
    if not found.tables:
        raise InputError(f"{path}: {fault}")
    return with_unused(assemble(found.tables, path).assign_attrs(found.attrs), found.unused, path)


def _with_fleets(stock: xr.Dataset, fleets: dict[str, xr.DataArray], path: Path) -> xr.Dataset:
    own = stock.drop_dims(["fleet", "draw"], errors="ignore").drop_vars(POINT_VARIABLES, errors="ignore")
    if own.data_vars:  # the old fleets may have widened the ranges
        values = own.to_dataarray()
        if values.notnull().any():
            own = own.sel({dim: known_range(values, dim) for dim in ("year", "age") if dim in values.dims})
    plus = int(stock.attrs["last_age_is_plus"] or "plus_age" in stock.attrs)
    tables = {str(name): own[name].assign_attrs(source=str(path), last_age_is_plus=plus) for name in own}
    draws = {name: stock[name] for name in DRAWS.values() if name in stock}
    joined = assemble(tables | fleets | draws, path)
    kept = {key: value for key, value in stock.attrs.items() if key not in ("last_age_is_plus", "plus_age")}
    joined.encoding = stock.encoding
    return with_points(joined.assign_attrs(kept), str(path))
