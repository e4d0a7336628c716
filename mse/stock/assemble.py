"""Join tables that differ in years, ages and fleets into one checked stock."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from mse.errors import DataWarning, InputError
from mse.stock.dataset import check_stock
from mse.stock.variables import MAX_SIZE, YEAR_AGE


def assemble(tables: dict[str, xr.DataArray], path: Path) -> xr.Dataset:
    """The stock that spans all `tables`, each of which has attributes `source` and `last_age_is_plus`."""
    coords = {dim: _span(tables, dim, path) for dim in YEAR_AGE}
    plus = _plus_group(tables)
    _warn_of_short_tables(tables, coords)
    tables, fleets = _match_fleets(tables, path)
    if fleets:
        coords["fleet"] = np.array(fleets)
    variables = {
        name: table.reindex({dim: coords[str(dim)] for dim in table.dims}).variable
        for name, table in tables.items()
    }
    attrs = {"name": path.resolve().name, "source": str(path), "last_age_is_plus": int(plus)}
    return check_stock(xr.Dataset(variables, coords, attrs))


def _ranges(tables: dict[str, xr.DataArray], dim: str) -> dict[str, tuple[int, int]]:
    return {
        table.attrs["source"]: (int(table[dim].min()), int(table[dim].max()))
        for table in tables.values()
        if dim in table.dims
    }


def _span(tables: dict[str, xr.DataArray], dim: str, path: Path) -> np.ndarray:
    ranges = _ranges(tables, dim)
    if not ranges:
        raise InputError(f"{path}: no table has {dim}s. Add one by year and age, such as catch_numbers.csv.")
    (start_file, (first, _)), *_ = ordered = sorted(ranges.items(), key=lambda item: item[1])
    last, end_file = first, start_file
    for file, (low, high) in ordered:
        if low > last + 1:
            raise InputError(
                f"{file}: its {dim}s start at {low}, but those of {end_file} end at {last}. "
                f"Label the {dim}s in the same way in every table."
            )
        last, end_file = max((last, end_file), (high, file))
    if last - first >= MAX_SIZE[dim]:
        raise InputError(
            f"{path}: {dim}s {first}-{last} are over the limit of {MAX_SIZE[dim]} {dim}s. Keep fewer."
        )
    return np.arange(first, last + 1)


def _plus_group(tables: dict[str, xr.DataArray]) -> bool:
    """Whether the oldest age is a plus group. One at a younger age would pass for a true age."""
    oldest = {file: high for file, (_, high) in _ranges(tables, "age").items()}
    longest = max(oldest, key=oldest.__getitem__)
    marked = [table.attrs["source"] for table in tables.values() if table.attrs["last_age_is_plus"]]
    for file in marked:
        if oldest[file] < oldest[longest]:
            raise InputError(
                f"{file}: the plus group is {oldest[file]}+, but {longest} runs to age {oldest[longest]}. "
                "Use one plus group in every table."
            )
    return bool(marked)


def _warn_of_short_tables(tables: dict[str, xr.DataArray], coords: dict[str, np.ndarray]) -> None:
    # Fleets often cover part of the stock; any other short table may have lost rows or columns.
    whole_stock = {name: table for name, table in tables.items() if "fleet" not in table.dims}
    for dim, labels in coords.items():
        for file, (low, high) in _ranges(whole_stock, dim).items():
            if (low, high) != (labels[0], labels[-1]):
                message = (
                    f"{file}: covers {dim}s {low}-{high} of the stock's {labels[0]}-{labels[-1]}. "
                    "The others are left missing."
                )
                warnings.warn(message, DataWarning, stacklevel=2)


def _match_fleets(tables: dict[str, xr.DataArray], path: Path) -> tuple[dict[str, xr.DataArray], list[str]]:
    """Spell each fleet as the first table that has it does."""
    spelling: dict[str, str] = {}
    by_fleet = {
        name: table.assign_coords(
            fleet=[spelling.setdefault(fleet.casefold(), fleet) for fleet in table["fleet"].values.tolist()]
        )
        for name, table in tables.items()
        if "fleet" in table.dims
    }
    fleets = list(spelling.values())
    if len(fleets) > MAX_SIZE["fleet"]:
        raise InputError(f"{path}: over the limit of {MAX_SIZE['fleet']} fleets. Keep fewer.")
    for table in by_fleet.values():
        if absent := [fleet for fleet in fleets if fleet not in table["fleet"].values]:
            message = (
                f"{table.attrs['source']}: has nothing for {', '.join(absent)}, named in another table. "
                "Check the spelling of the fleets."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
    return tables | by_fleet, fleets
