"""Result files."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

import mse
from mse.bundle import expanded
from mse.errors import InputError
from mse.io.netcdf import (
    attributes_of,
    drafting_folder,
    open_dataset,
    reading,
    replacing_netcdf,
    require_unchanged,
)
from mse.io.output import is_netcdf, writable

RESULT_FORMAT = 1
RESULT_MARK = "fishery-mse result"


def result_path(out: str | os.PathLike[str], kind: str = "result", inputs: Iterable[Any] = ()) -> Path:
    """The path to write to. An existing file may be replaced only if it is of that kind, and no input."""
    path = writable(out, inputs)
    if path.exists() and path.stat().st_size:
        found = attributes_of(path).get("format") if is_netcdf(path) else None
        if str(found) != f"fishery-mse {kind}":
            raise InputError(
                f"{out} exists and is not a {kind} file, so it is left alone. Choose another name."
            )
        require_unchanged(path)
    drafting_folder(path.parent)
    return path


def save_result(dataset: xr.Dataset, path: Path) -> None:
    with replacing_netcdf(path) as temporary:
        dataset.assign_attrs(version=mse.__version__).to_netcdf(temporary, engine="netcdf4")


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result file lazily, as `xarray.open_dataset` does, after checking its checksum and format.

    Parameters
    ----------
    path
        A netCDF file that `mse.run` wrote.

    Returns
    -------
    xarray.Dataset
        The result. Its values are read when they are used, so close it when you have finished.

    Raises
    ------
    InputError
        If the file is missing, in use, damaged, not a result, or from a newer release.

    Examples
    --------
    >>> _ = mse.run("north-sea-cod-ices", replicates=8, years=5, out="cod.nc")
    >>> with mse.open_result("cod.nc") as result:
    ...     print(result["ssb"].dims, result["ssb"].attrs["units"])
    ('procedure', 'replicate', 'year') tonnes
    """
    not_a_result = f"{path} is not a fishery-mse result. Name a file that `mse run` wrote."
    if not is_netcdf(file := expanded(path)):
        raise InputError(not_a_result)
    with reading(file):
        result = open_dataset(file)
    if result.attrs.get("format") != RESULT_MARK:
        result.close()
        raise InputError(not_a_result)
    if result.attrs["format_version"] > RESULT_FORMAT:
        result.close()
        raise InputError(
            f"{path} was written in a newer format than this release reads. Upgrade fishery-mse."
        )
    return result
