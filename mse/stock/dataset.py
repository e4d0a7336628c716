"""The stock Dataset: its checks, and what the rest of the library asks of it."""

import hashlib
import json
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import xarray as xr

from mse.errors import DataWarning, InputError
from mse.stock.variables import MAX_SIZE, VARIABLES, YEAR_AGE


def check_stock(stock: xr.Dataset) -> xr.Dataset:
    """Validate a stock and return a copy in standard form.

    Years and ages become ascending consecutive integers, and each declared variable becomes
    float64 on its declared dimensions. A (year, age) table given by age alone, or as one number,
    is repeated. Variables that are not declared are kept as they are.

    Raises
    ------
    InputError
        If a coordinate, a dimension or a value is not valid.
    """
    if not isinstance(stock, xr.Dataset):
        raise InputError(
            f"A stock must be an xarray.Dataset, not {type(stock).__name__}. "
            "Use read_stock to make one from files."
        )
    labels = {dim: _whole_numbers(stock, dim) for dim in YEAR_AGE}
    if "fleet" in stock.dims:
        labels["fleet"] = _fleet_names(stock)
    stock = stock.assign_coords(labels)
    if any((np.diff(labels[dim]) < 0).any() for dim in YEAR_AGE):
        stock = stock.sortby(list(YEAR_AGE))

    variables = {}
    for name in [str(name) for name in stock.data_vars]:
        if name in VARIABLES:
            variables[name] = _variable(stock, name, stock.variables[name])
        elif near := get_close_matches(name.lower(), VARIABLES, n=1, cutoff=0.85):
            message = f"{origin(stock)}: '{name}' is not used. Did you mean '{near[0]}'?"
            warnings.warn(message, DataWarning, stacklevel=2)
    if "catchability" in variables:  # a fleet that catches nothing at an age gives no index of it
        variables["catchability"].values[variables["catchability"].values == 0] = np.nan
    if "fleet" in labels:
        for name, default in (("fleet_start", 0.0), ("fleet_end", 1.0)):
            given = variables.setdefault(name, _variable(stock, name, xr.Variable((), default))).values
            given[np.isnan(given)] = default
        if (late := variables["fleet_start"].values > variables["fleet_end"].values).any():
            raise InputError(
                f"{origin(stock)}: fleet {labels['fleet'][late][0]} has its fleet_start "
                "after its fleet_end. Give both as fractions of the year, with the start first."
            )
    checked = stock.assign(variables)
    checked.attrs = {
        "name": "stock",
        "source": "",
        **stock.attrs,
        "last_age_is_plus": int(bool(stock.attrs.get("last_age_is_plus", 0))),
    }
    return checked


def require(stock: xr.Dataset, names: Iterable[str], purpose: str) -> None:
    """Raise InputError unless the stock has values for all of `names`.

    `purpose` is a noun phrase that says what needs them, such as "the operating model".
    """
    missing = [name for name in names if name not in stock or np.isnan(stock.variables[name].values).all()]
    if not missing:
        return
    if source := stock.attrs.get("source"):
        files = (" or ".join(f"{stem}.csv" for stem in (name, *VARIABLES[name].files)) for name in missing)
        mend = f"Supply {', and '.join(files)} in {source}."
    else:
        mend = f"Add {' and '.join(missing)} to the Dataset."
    tables = ", ".join(f"{name} ({VARIABLES[name].long_name})" for name in missing)
    raise InputError(f"{origin(stock)}: no values for {tables}, needed for {purpose}. {mend}")


def filled(stock: xr.Dataset, name: str) -> np.ndarray:
    """A (year, age) table with each gap filled from the nearest year at that age, the earlier on a tie."""
    require(stock, [name], "this calculation")
    table = stock.variables[name].transpose(*YEAR_AGE).values.astype(np.float64, order="C")
    years = np.arange(len(table))
    for age, column in zip(stock["age"].values, table.T, strict=True):
        known = years[~np.isnan(column)]
        if not known.size:
            raise InputError(
                f"{origin(stock)}: {name} has no value at age {age} in any year. "
                "Give one for at least one year."
            )
        column[:] = column[known[np.abs(years[:, None] - known).argmin(axis=1)]]
    return table


def stock_hash(stock: xr.Dataset) -> str:
    """SHA-256 of the coordinates, the plus-group mark and the values, however they were stored."""
    stock = check_stock(stock)
    names = sorted(name for name in VARIABLES if name in stock)
    labels = [[str(v).casefold() for v in stock[dim].values] for dim in MAX_SIZE if dim in stock.dims]
    digest = hashlib.sha256(json.dumps([labels, stock.attrs["last_age_is_plus"], names]).encode())
    for name in names:
        # NaN and zero each have several bit patterns; no valid value is -1.
        digest.update((np.nan_to_num(stock[name].values, nan=-1.0) + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()


def origin(stock: xr.Dataset) -> str:
    """What a message calls the stock."""
    return str(stock.attrs.get("source") or stock.attrs.get("name") or "stock")


def _labels(stock: xr.Dataset, dim: str) -> np.ndarray:
    if dim not in stock.indexes or not stock.sizes[dim]:
        raise InputError(f"{origin(stock)}: there are no {dim}s. List them in a coordinate named '{dim}'.")
    if stock.sizes[dim] > MAX_SIZE[dim]:
        raise InputError(
            f"{origin(stock)}: {stock.sizes[dim]} {dim}s is over the limit of {MAX_SIZE[dim]}. Keep fewer."
        )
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


def _fleet_names(stock: xr.Dataset) -> np.ndarray:
    names = _labels(stock, "fleet").astype(str)
    keys = [name.strip().casefold() for name in names]
    for name, key in zip(names, keys, strict=True):
        if not key or keys.count(key) > 1:
            raise InputError(
                f"{origin(stock)}: the fleet name '{name}' is empty or repeated. Give each fleet its own."
            )
    return names


def _variable(stock: xr.Dataset, name: str, given: xr.Variable) -> xr.Variable:
    declared = VARIABLES[name]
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
    sizes = {dim: stock.sizes[dim] for dim in declared.dims}
    values = np.array(given.set_dims(sizes).values, dtype=np.float64, order="C")
    if (bad := np.argwhere(declared.invalid(values))).size:
        cell = ", ".join(f"{dim} {stock[dim].values[i]}" for dim, i in zip(sizes, bad[0], strict=True))
        raise InputError(
            f"{origin(stock)}: {name} is {values[tuple(bad[0])]:g} at {cell}, but must be "
            f"{declared.valid_range}. Correct it, or use NaN if it is missing."
        )
    return xr.Variable(
        declared.dims, values, attrs={"units": declared.units, "long_name": declared.long_name}
    )
