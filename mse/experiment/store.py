"""Result files."""

import os
from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.output import is_netcdf, replacing, writable
from mse.stock.netcdf import holds_stock

RESULT_FORMAT = 1


def result_path(out: str | os.PathLike[str]) -> Path:
    """Where to write a result: a new file, or an earlier result, but never a file of another kind."""
    path = writable(out)
    if path.exists() and path.suffix != ".nc" and path.stat().st_size and not is_netcdf(path):
        raise InputError(f"{out} exists and is not a result file, so it is left alone. Choose another name.")
    if path.exists() and holds_stock(path):
        raise InputError(f"{out} holds a stock, so it is left alone. Choose another name with --out.")
    return path


def save_result(result: xr.Dataset, path: Path) -> None:
    with replacing(path) as temporary:
        try:
            result.to_netcdf(temporary, engine="netcdf4")
        except RuntimeError as error:  # how netCDF reports a full disk
            raise OSError(f"Could not write {path} ({error}). Check the free space on its disk.") from None


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result file lazily, as `xarray.open_dataset` does, after checking its format version.

    Raises
    ------
    InputError
        If the file is missing, damaged, not a result, or from a newer release.
    """
    not_a_result = f"{path} is not a fishery-mse result. Name a file that `mse run` wrote."
    if not is_netcdf(Path(path).expanduser()):
        raise InputError(not_a_result)
    try:
        result = xr.open_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). Copy it again, or rerun its scenario.") from None
    if result.attrs.get("format") != "fishery-mse result":
        result.close()
        raise InputError(not_a_result)
    if result.attrs["format_version"] > RESULT_FORMAT:
        result.close()
        raise InputError(
            f"{path} was written in a newer format than this release reads. Upgrade fishery-mse."
        )
    return result
