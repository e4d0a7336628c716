"""A user's own draws of N and F, such as an assessment's posterior sample."""

from pathlib import Path

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.output import is_netcdf
from mse.stock.columns import read_table

_DRAW = ("draw", "iter", "iteration", "replicate", "sample")
_NAMES = {"stock_numbers": ("n", "stock.n", "stock_n"), "fishing_mortality": ("f", "harvest")}


def read_draws(source: str | xr.Dataset) -> xr.Dataset:
    """`stock_numbers` and `fishing_mortality` on (year, age, draw), from netCDF or a tidy table."""
    label = "draws" if isinstance(source, xr.Dataset) else source
    if isinstance(source, str):
        source = xr.load_dataset(source) if is_netcdf(Path(source)) else _from_table(source)
    aliases = {
        alias: name for name, others in (_NAMES | {"draw": _DRAW}).items() for alias in (name, *others)
    }
    found = {
        name: aliases.get(str(name).lower(), str(name).lower()) for name in {*source.variables, *source.dims}
    }
    draws = source.rename({old: new for old, new in found.items() if old != new})
    for name in _NAMES:
        if (
            name not in draws
            or set(draws[name].dims) != {"year", "age", "draw"}
            or not {"year", "age"} <= set(draws.coords)
        ):
            raise InputError(f"{label}: there is no {name} by draw, year and age. Supply it.")
        if not (np.isfinite(draws[name]) & (draws[name] >= 0)).all():
            raise InputError(
                f"{label}: {name} has a missing or negative value. Give every draw, year and age."
            )
    return draws[list(_NAMES)].sortby(["year", "age"]).transpose("year", "age", "draw").astype(float)


def _from_table(path: str) -> xr.Dataset:
    numbers = {"year": (), "age": (), "draw": _DRAW, **_NAMES}
    table = read_table(path, numbers=list(numbers), aliases=numbers).set_index(["draw", "year", "age"])
    if table.index.has_duplicates:
        draw, year, age = table.index[table.index.duplicated()][0]
        raise InputError(f"{path}: draw {draw:g} has two rows for {year:g} at age {age:g}. Keep one.")
    if np.prod(table.index.levshape, dtype=float) > len(table):
        raise InputError(f"{path}: some draws lack some years or ages. Give every draw, year and age.")
    return table.to_xarray()
