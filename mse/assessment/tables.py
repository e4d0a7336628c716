"""From a prepared stock Dataset to the arrays that the kernels take."""

import numpy as np
import xarray as xr

from mse.assessment.data import Data
from mse.assessment.index_ages import ages_to_sum
from mse.assessment.series import Series
from mse.errors import InputError
from mse.findings import FILLED_IN
from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from mse.stock.dataset import filled, origin, require
from mse.stock.variables import YEAR_AGE

_NEEDED = ("catch_weight", "stock_weight", "natural_mortality", "maturity")


def biology_of(stock: xr.Dataset, purpose: str) -> Schedules:
    """The stock's biology on (year, age, 1), with gaps filled from the nearest year."""
    require(stock, _NEEDED, purpose)
    stock = stock.copy()
    for name in ("catch_weight", "stock_weight"):
        # A zero among weights stands for a year in which no fish was weighed.
        weights = stock.variables[name].values
        stock[name] = (YEAR_AGE, np.where((weights == 0) & (weights > 0).any(axis=0), np.nan, weights))
    if "landings_weight" in stock:
        # Where the catch was weighed, a zero says that next to nothing was landed. FLR keeps it too.
        landed = stock["landings_weight"]
        stock["landings_weight"] = landed.where((landed != 0) | stock["catch_weight"].notnull())
    tables = {name: filled(stock, name) for name in _NEEDED}
    for name in ("f_before_spawning", "m_before_spawning"):
        tables[name] = filled(stock, name) if name in stock else np.zeros_like(tables["maturity"])
    if "landed_fraction" in stock and (stock["landed_fraction"] < 1).any():
        weight = stock.get("landings_weight", stock["catch_weight"])
        for name, table, absent in (
            ("landed_fraction", stock["landed_fraction"], 1.0),
            ("landings_weight", weight, stock["catch_weight"]),
        ):
            stock[name] = table.where(table.notnull().any("year"), absent)
            tables[name] = filled(stock, name)
    return Schedules(**{name: table[..., None] for name, table in tables.items()})


def catches_of(stock: xr.Dataset) -> np.ndarray:
    """Catch numbers on (year, age, 1). A missing one is interpolated between the years around it.

    The years after the last with catches stay missing.
    """
    table = stock["catch_numbers"].values.copy()
    end = np.flatnonzero(np.isfinite(table).any(axis=1)).max(initial=0) + 1
    catch, years, missing = table[:end], stock["year"].values[:end], np.isnan(table[:end])
    for age, column, gaps in zip(stock["age"].values, catch.T, missing.T, strict=True):
        if gaps.all():
            raise InputError(f"{origin(stock)}: catch_numbers has no value at age {age}. Supply that age.")
        column[gaps] = np.interp(years[gaps], years[~gaps], column[~gaps])
    if missing.any():
        FILLED_IN.at(origin(stock)).warn(
            f"{missing.sum()} catches are missing, in "
            f"{', '.join(map(str, years[missing.any(axis=1)]))}. "
            "Each is interpolated between years at its age."
        )
    return table[..., None]


def data_of(stock: xr.Dataset, structure: AgeStructure, purpose: str) -> Data:
    """A real stock's data, as one replicate. A fleet with no effort table has an effort of 1."""
    fleets = tuple(stock["fleet"].values.tolist()) if "fleet" in stock.dims else ()
    years, ages = stock.sizes["year"], stock.sizes["age"]

    def table(name: str, absent: float, *shape: int) -> np.ndarray:
        return stock[name].values if name in stock else np.full(shape, absent)

    fleet_catch = table("fleet_catch", np.nan, len(fleets), years, ages)
    biomass = table("fleet_biomass", np.nan, len(fleets), years)
    effort = table("fleet_effort", np.nan, len(fleets), years)
    has_index = np.isfinite(fleet_catch).any(axis=2) | np.isfinite(biomass)
    effort = np.where(np.isnan(effort).all(axis=1, keepdims=True) & has_index, 1.0, effort)
    season = table("fleet_start", 0.0, len(fleets)), table("fleet_end", 1.0, len(fleets))
    kinds = stock["fleet_kind"].values.tolist() if "fleet_kind" in stock else ["survey"] * len(fleets)
    biology = biology_of(stock, purpose)
    surveyed = np.asarray(((fleet_catch > 0) & (effort[..., None] > 0)).any(axis=1))
    per_effort = fleet_catch / np.where(effort > 0, effort, np.nan)[..., None]
    at_age = np.where(surveyed[:, None], per_effort * biology.stock_weight[..., 0], np.nan)
    return Data(
        structure,
        stock["year"].values,
        biology,
        catches_of(stock) if "catch_numbers" in stock else np.full((years, ages, 1), np.nan),
        tuple(map(Series, fleets, kinds, *(part.tolist() for part in season))),
        fleet_catch[..., None],
        biomass[..., None],
        effort[..., None],
        surveyed,
        summed=np.array([ages_to_sum(one) for one in at_age], bool).reshape(surveyed.shape),
    )
