"""The stock Dataset: its checks, and what the rest of the library asks of it."""

import hashlib
import json
from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.findings import LEFT_OUT
from mse.io.terminal import without_controls
from mse.stock.points import with_points
from mse.stock.variables import (
    DRAWS,
    MAX_SIZE,
    OWNERS_SUMMARY,
    POINT_VARIABLES,
    VARIABLES,
    YEAR_AGE,
    check_size,
    within_rounding,
)


def check_stock(stock: xr.Dataset) -> xr.Dataset:
    """Check a stock, and return a copy in standard form.

    Years and ages become ascending consecutive integers, and each stock variable becomes float64 on
    its declared dimensions. A (year, age) table that is given by age alone, or as one number, is
    repeated. Other variables are kept as they are.

    Parameters
    ----------
    stock
        A Dataset with `year` and `age` coordinates and the variables of docs/stock-files.md. Numbers
        are normally in thousands, weights in kg, totals in tonnes and mortality rates per year.

    Returns
    -------
    xarray.Dataset
        The stock in standard form. No unit is converted.

    Raises
    ------
    InputError
        If a coordinate, a dimension or a value is not valid.

    Examples
    --------
    >>> import xarray as xr
    >>> given = xr.Dataset({"maturity": ("age", [0.1, 0.6, 1])}, {"year": [2000, 2001], "age": [1, 2, 3]})
    >>> mse.check_stock(given)["maturity"].values.tolist()
    [[0.1, 0.6, 1.0], [0.1, 0.6, 1.0]]
    """
    if not isinstance(stock, xr.Dataset):
        raise InputError(
            f"A stock must be an xarray.Dataset, not {type(stock).__name__}. "
            "Use read_stock to make one from files."
        )
    labels = {dim: _whole_numbers(stock, dim) for dim in YEAR_AGE}
    if "fleet" in stock.dims:
        labels["fleet"] = _checked_fleets(stock)
    stock = stock.assign_coords(labels)
    if any((np.diff(labels[dim]) < 0).any() for dim in YEAR_AGE):
        stock = stock.sortby(list(YEAR_AGE))

    for name in map(str, stock.data_vars):
        if name in VARIABLES:
            _check_variable(stock, name)
            _check_values(stock, name)
        elif name not in POINT_VARIABLES and (
            near := get_close_matches(name.lower(), VARIABLES, n=1, cutoff=0.85)
        ):
            LEFT_OUT.at(origin(stock)).warn(f"'{name}' is not used. Did you mean '{near[0]}'?")
    plus = int(bool(stock.attrs.get("last_age_is_plus", 0)))
    stock.attrs = {"name": "stock", "source": "", **stock.attrs, "last_age_is_plus": plus}
    stock.attrs["name"] = without_controls(str(stock.attrs["name"]))
    return with_points(standard_form(stock), origin(stock))


def standard_form(stock: xr.Dataset) -> xr.Dataset:
    """Lay out valid tables on their declared dimensions, and fill in the fleets' default timing."""
    variables = {name: _expanded(stock, name, stock.variables[name]) for name in VARIABLES if name in stock}
    if "catchability" in variables:  # a fleet that catches nothing at an age gives no index of it
        variables["catchability"].values[variables["catchability"].values == 0] = np.nan
    if "fleet" in stock.dims:
        for name, default in (("fleet_start", 0.0), ("fleet_end", 1.0)):
            given = variables.setdefault(name, _expanded(stock, name, xr.Variable((), default))).values
            given[np.isnan(given)] = default
        if (late := variables["fleet_start"].values > variables["fleet_end"].values).any():
            raise InputError(
                f"{origin(stock)}: fleet {stock['fleet'].values[late][0]} has its fleet_start "
                "after its fleet_end. Give both as fractions of the year, with the start first."
            )
    return stock.assign(variables)


def require(stock: xr.Dataset, names: Iterable[str], purpose: str) -> None:
    """Raise InputError unless the stock has values for all of `names`.

    `purpose` is a noun phrase that says what needs them, such as "the operating model".
    """
    missing = [name for name in names if name not in stock or np.isnan(stock.variables[name].values).all()]
    if not missing:
        return
    if source := stock.attrs.get("source"):
        files = (" or ".join(f"{stem}.csv" for stem in (name, *VARIABLES[name].files)) for name in missing)
        remedy = f"Supply {', and '.join(files)} in {source}."
    else:
        remedy = f"Add {' and '.join(missing)} to the Dataset."
    tables = ", ".join(f"{name} ({VARIABLES[name].long_name})" for name in missing)
    raise InputError(f"{origin(stock)}: no values for {tables}, needed for {purpose}. {remedy}")


def filled(stock: xr.Dataset, name: str) -> np.ndarray:
    """A (year, age) table with each gap filled from the nearest year at that age, the earlier on a tie."""
    require(stock, [name], "this calculation")
    table = from_nearest_year(stock.variables[name].transpose(*YEAR_AGE).values)
    if (empty := stock["age"].values[np.isnan(table[0])]).size:
        age = empty[0]
        younger = f", or leave that age out with first_age = {age + 1}" if age == stock["age"][0] else ""
        raise InputError(
            f"{origin(stock)}: {name} has no value at age {age} in any year. "
            f"Give one for at least one year{younger}."
        )
    return table


def from_nearest_year(table: np.ndarray) -> np.ndarray:
    """A copy without gaps, except at the ages that have no value."""
    table, years = table.astype(np.float64, order="C"), np.arange(len(table))
    for column in table.T:
        if (known := years[~np.isnan(column)]).size:
            column[:] = column[known[np.abs(years[:, None] - known).argmin(axis=1)]]
    return table


def stock_hash(stock: xr.Dataset) -> str:
    """SHA-256 of a checked stock's coordinates, plus-group mark and values, without the owners' summary."""
    names = sorted(name for name in VARIABLES if name in stock and name not in OWNERS_SUMMARY)
    names += [name for name in DRAWS.values() if name in stock]
    labels = [[str(v).casefold() for v in stock[dim].values] for dim in MAX_SIZE if dim in stock.dims]
    digest = hashlib.sha256(json.dumps([labels, stock.attrs["last_age_is_plus"], names]).encode())
    for name in names:
        # NaN and zero each have several bit patterns; no valid value is -1.
        digest.update((np.nan_to_num(stock[name].values, nan=-1.0) + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()


def known_range(table: xr.DataArray, dim: str) -> slice:
    """From the first to the last year or age that has a value. The table must have one."""
    labels = labels_where(table.copy(deep=False, data=pd.notna(table.values)), dim)
    return slice(int(labels[0]), int(labels[-1]))


def labels_where(cells: xr.DataArray, dim: str) -> np.ndarray:
    """The labels along `dim` at which any of `cells` is true."""
    others = tuple(axis for axis, name in enumerate(cells.dims) if name != dim)
    return cells.get_index(dim).to_numpy()[cells.values.any(axis=others)]


def fleet_names(stock: xr.Dataset) -> list[str]:
    return stock["fleet"].values.tolist() if "fleet" in stock.dims else []


def origin(stock: xr.Dataset) -> str:
    """The name of the stock in messages: its path, if it has one."""
    return str(stock.attrs.get("source") or stock.attrs.get("name") or "stock")


def _labels(stock: xr.Dataset, dim: str) -> np.ndarray:
    if dim not in stock.indexes or not stock.sizes[dim]:
        raise InputError(f"{origin(stock)}: there are no {dim}s. List them in a coordinate named '{dim}'.")
    check_size(stock.sizes[dim], dim, origin(stock))
    return stock[dim].values


def _whole_numbers(stock: xr.Dataset, dim: str) -> np.ndarray:
    labels = _labels(stock, dim)
    if labels.dtype.kind not in "iuf" or not np.all(
        (labels >= 0) & (labels < 1e4) & (labels == labels.round())
    ):
        raise InputError(
            f"{origin(stock)}: the '{dim}' coordinate must hold whole numbers from 0 to 9999, "
            f"not {np.array2string(labels, threshold=6)}. Relabel it."
        )
    ordered = np.sort(labels).astype(np.int64)
    if (breaks := np.flatnonzero(np.diff(ordered) != 1)).size:
        raise InputError(
            f"{origin(stock)}: {dim} {ordered[breaks[0]]} is followed by {ordered[breaks[0] + 1]}. "
            f"List every {dim} once, with missing values where there are no data."
        )
    return labels.astype(np.int64)


def _checked_fleets(stock: xr.Dataset) -> np.ndarray:
    names = np.array([without_controls(name) for name in _labels(stock, "fleet").astype(str)])
    keys = [name.strip().casefold() for name in names]
    for name, key in zip(names, keys, strict=True):
        if not key or keys.count(key) > 1:
            raise InputError(
                f"{origin(stock)}: the fleet name '{name}' is empty or repeated. Give each fleet its own."
            )
    return names


def _expanded(stock: xr.Dataset, name: str, given: xr.Variable) -> xr.Variable:
    sizes = {dim: stock.sizes[dim] for dim in VARIABLES[name].dims}
    return xr.Variable(*VARIABLES[name].of(np.array(given.set_dims(sizes).values, np.float64, order="C")))


def _check_variable(stock: xr.Dataset, name: str) -> None:
    declared, given = VARIABLES[name], stock.variables[name]
    shapes = [set(declared.dims), set(), *([{"age"}] if declared.dims == YEAR_AGE else [])]
    if set(given.dims) not in shapes or not set(declared.dims) <= set(stock.dims):
        raise InputError(
            f"{origin(stock)}: {name} has dimensions ({', '.join(map(str, given.dims))}). "
            f"Give it on ({', '.join(declared.dims)})."
        )
    if given.dtype.kind not in "biuf":
        raise InputError(
            f"{origin(stock)}: {name} holds {given.dtype} values. Give numbers, with NaN where missing."
        )


def _check_values(stock: xr.Dataset, name: str) -> None:
    declared, given = VARIABLES[name], stock.variables[name]
    if declared.invalid(given.values).any():
        stock[name] = given.copy(
            data=within_rounding(given.values, declared.maximum, f"{origin(stock)}, {name}")
        )
    values = _expanded(stock, name, stock.variables[name]).values
    if (bad := np.argwhere(declared.invalid(values))).size:
        cell = ", ".join(
            f"{dim} {stock[dim].values[i]}" for dim, i in zip(declared.dims, bad[0], strict=True)
        )
        raise InputError(
            f"{origin(stock)}: {name} is {values[tuple(bad[0])]:g} at {cell}, but must be "
            f"{declared.valid_range}. Correct it, or use NaN if it is missing."
        )
