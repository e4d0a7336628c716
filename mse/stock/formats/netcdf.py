"""Our own netCDF form of a stock. An assessment is a stock with more variables."""

from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.io.netcdf import attributes_of, open_dataset, open_file, reading
from mse.io.output import is_netcdf
from mse.stock.formats.sam_setup import SAM_SETUP
from mse.stock.units import STATED_UNITS
from mse.stock.variables import (
    DRAWS,
    MAX_SIZE,
    POINT_VARIABLES,
    REFERENCE_POINTS,
    VARIABLES,
    YEAR_AGE,
    check_draw_count,
)

STOCK_FORMAT = 1
_ATTRS = (
    "name",
    "last_age_is_plus",
    "plus_age",
    "first_fbar_age",
    "last_fbar_age",
    *REFERENCE_POINTS,
    *SAM_SETUP,
    *STATED_UNITS,
)


def holds_stock(path: Path) -> bool:
    """Whether the file is a stock or an assessment that this package wrote."""
    return is_netcdf(path) and "stock_format" in attributes_of(path)


def read_netcdf(path: Path) -> xr.Dataset:
    """The stock variables in a netCDF file, not yet checked."""
    with reading(path):
        _check_header(path)
        with open_dataset(path, decode_times=False, decode_timedelta=False) as file:
            names = [name for name in VARIABLES if name in file]
            if not names:
                raise InputError(f"{path}: this netCDF file holds no stock. Write one with `mse convert`.")
            names += [name for name in (*DRAWS.values(), *POINT_VARIABLES) if name in file]
            stock = file[names].reset_coords(drop=True).load().drop_encoding()
    kept = {key: stock.attrs[key] for key in _ATTRS if key in stock.attrs}
    attrs = {key: value.item() if hasattr(value, "item") else value for key, value in kept.items()}
    stock.attrs = {"name": path.stem, **attrs, "source": str(path)}
    stock.encoding["source"] = str(path.absolute())  # holds after a change of the working folder
    return stock


def _check_header(path: Path) -> None:
    # xarray loads the coordinates on opening, so the sizes are checked before it does.
    with open_file(path) as file:
        version = str(getattr(file, "stock_format", STOCK_FORMAT))
        if not version.isdigit() or int(version) > STOCK_FORMAT:
            raise InputError(
                f"{path}: its stock format is {version}, and this version reads up to {STOCK_FORMAT}. "
                "Upgrade fishery-mse."
            )
        if "replicate" in file.dimensions and "stock_format" not in file.ncattrs():
            raise InputError(f"{path}: this is the result of a run, not a stock. Read it with `mse summary`.")
        for name, dim in file.dimensions.items():
            if len(dim) > (limit := MAX_SIZE.get(name, 10**6)):
                raise InputError(f"{path}: {len(dim)} {name}s is over the limit of {limit}. Keep fewer.")
        check_draw_count({name: len(dim) for name, dim in file.dimensions.items()}, path)
        declared = {name: one.dims for name, one in VARIABLES.items()}
        declared |= dict.fromkeys(DRAWS.values(), (*YEAR_AGE, "draw"))
        for name in declared.keys() & file.variables.keys():
            if not set(dims := file[name].dimensions) <= set(declared[name]):
                raise InputError(
                    f"{path}: {name} has dimensions ({', '.join(dims)}). "
                    f"Give it on ({', '.join(declared[name])})."
                )
