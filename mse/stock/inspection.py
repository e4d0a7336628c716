"""Describe a stock, so that a user can see whether it was read as they meant."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mse.findings import collected
from mse.io.terminal import spans
from mse.stock.dataset import check_stock, fleet_names, known_range, labels_where
from mse.stock.formats.found import UNUSED
from mse.stock.plausibility import mismatches
from mse.stock.reshape import catch_range, last_age_caught
from mse.stock.units import Units, guess_units, rescale, sum_of_products
from mse.stock.variables import DRAWS, REFERENCE_POINTS, VARIABLES
from mse.stock.zeros import without_false_zeros

_SOP_TOLERANCE = 0.1
_NEEDED = ("catch_numbers", "catch_weight", "stock_weight", "natural_mortality", "maturity")


@dataclass(frozen=True, repr=False)
class Inspection:
    """What a stock holds. Print it for the report that `mse inspect` shows."""

    title: str
    tables: pd.DataFrame
    fleets: pd.DataFrame
    sum_of_products: xr.DataArray | None  # divided by the reported total, by year, in the guessed units
    units: Units
    notes: list[str]

    def __repr__(self) -> str:
        tables = [table.to_string() for table in (self.tables, self.fleets) if len(table)]
        check = "no reported total to check against"
        if (ratios := self.sum_of_products) is not None:
            check = (
                f"{ratios.median():.3f} of the {str(ratios.name).replace('_', ' ')} in the median year, "
                f"from {ratios.min():.3f} to {ratios.max():.3f}"
            )
        units = f"{self.units.numbers_unit} and {self.units.weight_unit} (guessed: {self.units.reason})"
        lines = [f"Sum of products: {check}", f"Units: {units}", *(f"Note: {note}" for note in self.notes)]
        return "\n\n".join([self.title, *tables, "\n".join(lines)])


def inspect_stock(stock: xr.Dataset) -> Inspection:
    """A stock's ranges, fleets, gaps and zero catches, with a check of its totals and units.

    Parameters
    ----------
    stock
        A stock Dataset in the units of its files, as `read_stock` returns it.

    Returns
    -------
    Inspection
        Print it for the report of `mse inspect`. Its parts are `title`, `tables`, `fleets`,
        `sum_of_products` (numbers times weights, divided by the reported total), `units` and `notes`.

    Examples
    --------
    >>> found = mse.inspect_stock(mse.read_stock("bundled:example-stock"))
    >>> found.units.numbers_unit, found.units.weight_unit
    ('thousands', 'kg')
    """
    stock = check_stock(stock)
    core, units = catch_range(stock), guess_units(stock)
    ratios = sum_of_products(rescale(stock, units.numbers_unit, units.weight_unit))
    plus = "+" if core.attrs["last_age_is_plus"] else " (no plus group is marked)"
    title = (
        f"{stock.attrs['name']}: years {spans(core['year'].values)}, ages {spans(core['age'].values)}{plus}"
    )
    tables = {
        name: _extent(stock[name]) | {"missing": int(core[name].isnull().sum())}
        for name, declared in VARIABLES.items()
        if name in stock and "fleet" not in declared.dims
    }
    fleets = {name: _fleet(stock.sel(fleet=name)) for name in fleet_names(stock)}
    by_table, by_fleet = [pd.DataFrame.from_dict(rows, orient="index") for rows in (tables, fleets)]
    return Inspection(title, by_table, by_fleet, ratios, units, _notes(stock, core, units, ratios))


def _extent(table: xr.DataArray) -> dict[str, object]:
    extent: dict[str, object] = {}
    for dim in ("year", "age"):
        labels = labels_where(table.notnull(), dim) if dim in table.dims else np.array([])
        extent[f"{dim}s"] = spans(np.arange(labels[0], labels[-1] + 1)) if labels.size else "-"
    return extent


def _fleet(fleet: xr.Dataset) -> dict[str, object]:
    kinds = {"fleet_catch": "by age", "fleet_biomass": "biomass", "fleet_effort": "effort only"}
    timing = f"{fleet['fleet_start'].item():.2f}-{fleet['fleet_end'].item():.2f}"
    for name, kind in kinds.items():
        if name in fleet and fleet[name].notnull().any():
            table = fleet[name].sel({dim: known_range(fleet[name], str(dim)) for dim in fleet[name].dims})
            counts = {"missing": int(table.isnull().sum()), "zeros": int((table == 0).sum())}
            return {"index": kind, **_extent(table), "timing": timing, **counts}
    return {"index": "none", "years": "-", "ages": "-", "timing": timing, "missing": 0, "zeros": 0}


def _notes(stock: xr.Dataset, core: xr.Dataset, units: Units, ratios: xr.DataArray | None) -> list[str]:
    with collected() as of_zeros:
        without_false_zeros(stock)
    notes = [finding.text for finding in (*mismatches(stock), *of_zeros)]
    if points := [f"{key} = {stock.attrs[key]:g}" for key in REFERENCE_POINTS if key in stock.attrs]:
        notes.append(f"The files give {', '.join(points)}.")
    if absent := [name for name in _NEEDED if name not in stock or stock[name].isnull().all()]:
        notes.append(f"There is no {', '.join(absent)}.")
    for name in _NEEDED:
        if name not in absent and (gaps := core[name].isnull()).any():
            notes.append(f"{name} is missing in {_cells(gaps)}.")
    if "catch_numbers" in core and (zeros := core["catch_numbers"] == 0).any():
        notes.append(f"The catch is zero in {_cells(zeros)}.")
    if "catch_numbers" in core and (last := last_age_caught(core)) < core["age"][-1]:
        notes.append(f"Nothing is caught above age {last}, so that age is probably the plus group.")
    if ratios is not None and (far := abs(ratios - 1) > _SOP_TOLERANCE).any():
        notes.append(
            f"The sum of products is more than {_SOP_TOLERANCE:.0%} from the reported total in "
            f"{spans(labels_where(far, 'year'))}."
        )
    if (units.numbers_unit, units.weight_unit) != ("thousands", "kg"):
        notes.append("The units do not look like thousands and kg. Check them before using the results.")
    if all(name in stock for name in DRAWS.values()):
        notes.append(
            f"N and F are the medians of {stock.sizes.get('draw', 1)} draws, which a run uses in turn."
        )
    if objects := stock.attrs.get("objects"):
        notes.append(f"Read: {objects}.")
    return notes + [f"Not read: {line}" for line in stock.encoding.get(UNUSED, [])]


def _cells(cells: xr.DataArray) -> str:
    ages, years = (spans(labels_where(cells, dim)) for dim in ("age", "year"))
    return f"{int(cells.sum())} cell(s), at ages {ages} in {years}"
