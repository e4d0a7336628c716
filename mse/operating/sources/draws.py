"""A user's own draws of N and F, such as an assessment's posterior sample."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mse.bundle import expanded
from mse.errors import InputError
from mse.io.columns import read_table, refuse_rows
from mse.io.netcdf import load_netcdf
from mse.io.output import is_netcdf
from mse.stock.dataset import origin
from mse.stock.reshape import collapse
from mse.stock.variables import DRAWS

_AXES = ("year", "age", "draw")
_TABLES = ("stock_numbers", "fishing_mortality")
_ALIASES = {
    "year": (),
    "age": (),
    "draw": ("iter", "iteration", "replicate", "sample"),
    "stock_numbers": ("n", "stock.n", "stock_n"),
    "fishing_mortality": ("f", "harvest"),
}


def read_draws(source: str | os.PathLike[str] | xr.Dataset | pd.DataFrame) -> xr.Dataset:
    """`stock_numbers` and `fishing_mortality` on (year, age, draw), from netCDF or a tidy table."""
    if isinstance(source, xr.Dataset):
        return _checked(source, "draws")
    if isinstance(source, pd.DataFrame):
        return _checked(_from_table(source), "draws")
    path = expanded(source)
    return _checked(load_netcdf(path) if is_netcdf(path) else _from_table(path), str(source))


def own_draws(whole: xr.Dataset, last_year: int | None) -> xr.Dataset | None:
    """Those that came with the stock, over the last run of years in which they are complete."""
    if not all(name in whole for name in DRAWS.values()):
        return None
    draws = xr.Dataset({name: whole[drawn] for name, drawn in DRAWS.items()})
    draws = draws.sel(year=slice(last_year)).dropna("age", how="all").dropna("year")
    breaks = np.flatnonzero(np.diff(draws["year"]) > 1)
    return _checked(draws.isel(year=slice(breaks.max(initial=-1) + 1, None)), origin(whole))


def on_ages_of(stock: xr.Dataset, draws: xr.Dataset, whole: xr.Dataset) -> xr.Dataset:
    """The draws, cut and folded as `whole` was to give the prepared `stock`."""
    first, last = stock["age"].values[[0, -1]].tolist()
    draws = draws.sel(age=slice(first, None))
    if last not in draws["age"].values[:-1] or (np.diff(draws["age"]) != 1).any():
        return draws
    if not stock.attrs["last_age_is_plus"]:
        return draws.sel(age=slice(last)) if draws["age"].values[-1] in whole["age"].values else draws
    if "natural_mortality" in whole:
        m = whole["natural_mortality"].reindex(year=draws["year"], age=draws["age"], method="nearest")
        draws = draws.assign(natural_mortality=m.broadcast_like(draws))
    return collapse(draws, last)[list(_TABLES)].transpose(*_AXES)


def _checked(given: xr.Dataset, label: str) -> xr.Dataset:
    draws = xr.Dataset({name: _table(given, name, label) for name in _TABLES})
    try:
        draws = draws.assign_coords({axis: draws[axis].astype(float) for axis in ("year", "age")})
        draws = draws.astype(float)
    except ValueError as error:
        raise InputError(f"{label}: {error}. Give years, ages, N and F as plain numbers.") from None
    for name in _TABLES:
        if not draws[name].size or not (np.isfinite(draws[name]) & (draws[name] >= 0)).all():
            raise InputError(
                f"{label}: {name} has a missing or negative value. Give every draw, year and age."
            )
    for axis in ("year", "age"):
        if draws.indexes[axis].has_duplicates:
            raise InputError(f"{label}: the same {axis} appears twice. Keep one.")
    return draws.sortby(["year", "age"]).transpose(*_AXES)


def _table(given: xr.Dataset, name: str, label: str) -> xr.DataArray:
    names = {str(key).lower(): key for key in given.data_vars}
    for alias in (name, *_ALIASES[name]):
        if alias in names:
            table = given[names[alias]].reset_coords(drop=True)
            axes = {
                dim: axis
                for axis in _AXES
                for dim in table.dims
                if str(dim).lower() in (axis, *_ALIASES[axis])
            }
            labelled = all(dim in table.coords for dim, axis in axes.items() if axis != "draw")
            if table.ndim == 3 and sorted(axes.values()) == sorted(_AXES) and labelled:
                return table.rename({dim: axis for dim, axis in axes.items() if dim != axis})
    raise InputError(
        f"{label}: there is no {name} by draw, year and age. Supply it, with its years and ages."
    )


def _from_table(source: Path | pd.DataFrame) -> xr.Dataset:
    table = read_table(source, numbers=list(_ALIASES), aliases=_ALIASES, nameable=False)
    for name in _ALIASES:
        refuse_rows(table, ~(table[name] >= 0), f"{name} is missing or negative. Give a value of 0 or more.")
    refuse_rows(
        table,
        table.duplicated(list(_AXES)),
        "draw {draw:g} has a second row for {year:g} at age {age:g}. Keep one.",
    )
    if np.prod([table[axis].nunique() for axis in _AXES], dtype=float) > len(table):
        raise InputError(
            f"{table.attrs['source']}: some draws lack some years or ages. Give every draw, year and age."
        )
    return table.set_index(list(_AXES)).sort_index().to_xarray()
