"""FLR's FLStock and the classes that extend it."""

from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import APPROXIMATE, GUESSED, LEFT_OUT
from mse.io.r_value import RValue
from mse.stock.formats.found import Tables
from mse.stock.formats.r.flr_quant import median, read_quant, varies
from mse.stock.units import IN_KG, IN_THOUSANDS, STATED_UNITS
from mse.stock.variables import DRAWS, VARIABLES

_SLOTS = {
    "catch.n": "catch_numbers",
    "landings.n": "landings_numbers",
    "discards.n": "discard_numbers",
    "stock.n": "stock_numbers",
    "catch.wt": "catch_weight",
    "landings.wt": "landings_weight",
    "discards.wt": "discard_weight",
    "stock.wt": "stock_weight",
    "catch": "reported_catch",
    "landings": "reported_landings",
    "m": "natural_mortality",
    "mat": "maturity",
    "harvest": "fishing_mortality",
    "harvest.spwn": "f_before_spawning",
    "m.spwn": "m_before_spawning",
}
# Any other slot that is 0 throughout was never filled in.
_MAY_BE_ZERO = ("discards.n", "m", "mat", "harvest.spwn", "m.spwn")
_SPELLINGS = {
    "fish": ("1", "numbers", "individuals"),
    "thousands": ("1000", "1e3", "1e+03", "10^3", "thousand", "thousands"),
    "millions": ("1e6", "1e+06", "10^6", "1000000", "million", "millions"),
    "g": ("g", "gr", "gram", "grams"),
    "kg": ("kg", "kilograms"),
    "tonnes": ("t", "tonne", "tonnes", "tons", "mt"),
}


def is_flstock(value: RValue) -> bool:
    return all(value.slot(name) for name in ("catch.n", "stock.wt", "m", "range"))


def read_flstock(stock: RValue, source: str) -> tuple[Tables, dict[str, Any]]:
    """Its tables, with the `DRAWS` if it has iterations, and the stock's attributes."""
    quants = _quants(stock, source)
    units = {name: _unit(stock.slot(slot)) for slot, name in _SLOTS.items() if name in quants}
    attrs: dict[str, Any] = _to_one_unit(quants, units, source)
    if "fishing_mortality" in quants:
        quants["fishing_mortality"] = _as_f(quants["fishing_mortality"], stock.slot("harvest"), source)
    tables = {name: median(quant) for name, quant in quants.items()}
    if fixed := [
        slot for slot, name in _SLOTS.items() if name in quants.keys() - DRAWS if varies(quants[name])
    ]:
        APPROXIMATE.at(source).warn(
            f"only N and F vary between replicates, so the median is used for {', '.join(fixed)}."
        )
    tables = _with_landed_fraction(_without_unreported_years(tables, source))
    limits = stock.slot("range").named_numbers
    plus = _has_plus_group(tables, limits.get("plusgroup", np.nan), source)
    tables = {
        name: table.assign_attrs(source=source, last_age_is_plus=plus) for name, table in tables.items()
    }
    if 0 <= limits.get("minfbar", -1) <= limits.get("maxfbar", -1) < 1e4:
        attrs |= {"first_fbar_age": int(limits["minfbar"]), "last_fbar_age": int(limits["maxfbar"])}
    return tables | _draws(quants, source), attrs


def _quants(stock: RValue, source: str) -> Tables:
    quants = {}
    for slot, name in _SLOTS.items():
        quant = read_quant(stock.slot(slot), f"{source}@{slot}")
        if quant is None or not (slot in _MAY_BE_ZERO or quant.fillna(0).any()):
            continue
        if quant.dims[:-1] != VARIABLES[name].dims:
            raise InputError(
                f"{source}@{slot} is by {' and '.join(map(str, quant.dims[:-1]))}. "
                f"Give it by {' and '.join(VARIABLES[name].dims)}."
            )
        quants[name] = quant
    if "landings_numbers" not in quants and not quants.get("discard_numbers", xr.DataArray(0)).max() > 0:
        quants.pop("discard_numbers", None)
    if not quants.keys() & {"catch_numbers", "landings_numbers", "stock_numbers"}:
        raise InputError(f"{source}: catch.n, landings.n and stock.n are all empty. Give a stock with data.")
    return quants


def _unit(quant: RValue) -> str:
    text = "".join(quant.slot("units").strings).strip().lower()
    return next((unit for unit, spellings in _SPELLINGS.items() if text in spellings), text)


def _to_one_unit(quants: Tables, units: dict[str, str], source: str) -> dict[str, str]:
    """Put all numbers and all weights in the units of the catch, and totals in tonnes. Return those units.

    Labels are often wrong, so one is followed only if it brings the table nearer to the catch's.
    """
    stated = {}
    for key, kind, factors in zip(STATED_UNITS, ("thousands", "kg"), (IN_THOUSANDS, IN_KG), strict=True):
        names = [name for name in quants if VARIABLES[name].units == kind and units[name] in factors]
        for name in names[1:]:
            factor = factors[units[name]] / factors[units[names[0]]]
            if factor == 1 or not quants[name].max() > 0:
                continue
            ratio = float(quants[name].max() / quants[names[0]].max())
            if max(ratio * factor, 1 / ratio / factor) < max(ratio, 1 / ratio):
                GUESSED.at(source).warn(f"{name} is converted from {units[name]} to {units[names[0]]}.")
                quants[name] = quants[name] * factor
        if names:
            stated[key] = units[names[0]]
    for name in quants.keys() & {"reported_catch", "reported_landings"}:
        if units[name] in ("g", "kg") and stated.get(STATED_UNITS[0]) == "fish":
            quants[name] = quants[name] * IN_KG[units[name]] / IN_KG["tonnes"]
    return stated


def _as_f(harvest: xr.DataArray, quant: RValue, source: str) -> xr.DataArray:
    if (unit := _unit(quant)) == "hr":
        if harvest.max() >= 1:
            raise InputError(
                f"{source}@harvest has the units 'hr', but reaches {float(harvest.max()):g}. "
                "A harvest rate is below 1. If these are values of F, set the units to 'f'."
            )
        APPROXIMATE.warn(f"{source}@harvest holds harvest rates, so F is taken as -ln(1 - rate).")
        return harvest.copy(data=-np.log1p(-harvest.values))
    if unit not in ("f", "na", ""):
        GUESSED.warn(f"{source}@harvest has the units '{unit}', and is read as F per year.")
    return harvest


def _without_unreported_years(tables: Tables, source: str) -> Tables:
    """Last years with an F but a catch of 0 are ahead of the catch data, and are not a closure."""
    if not {"catch_numbers", "fishing_mortality"} <= tables.keys():
        return tables
    catch, f = tables["catch_numbers"], tables["fishing_mortality"].reindex_like(tables["catch_numbers"])
    none_since = np.logical_and.accumulate(~(catch > 0).any("age").values[::-1])[::-1]
    years = catch["year"].values[none_since & ((catch == 0) & (f > 0)).any("age").values]
    if not years.size:
        return tables
    GUESSED.at(source).warn(f"from {years[0]} the catch is 0 although F is not, so it is read as missing.")
    of_catch = ("catch_numbers", "landings_numbers", "discard_numbers", "reported_catch", "reported_landings")
    return {
        name: table.where(table["year"] < years[0]) if name in of_catch else table
        for name, table in tables.items()
    }


def _with_landed_fraction(tables: Tables) -> Tables:
    """catch.n often holds a model's fitted catch. What it has above the landings is then no discard."""
    if not {"landings_numbers", "discard_numbers"} <= tables.keys():
        return tables
    total = tables["landings_numbers"] + tables["discard_numbers"].clip(min=0)
    fraction = tables["landings_numbers"] / total.where(total > 0)
    return tables | {"landed_fraction": fraction.where(total != 0, 1)}


def _has_plus_group(tables: Tables, plus_age: float, source: str) -> int:
    oldest = max(int(table["age"].max()) for table in tables.values() if "age" in table.dims)
    if plus_age != oldest and not np.isnan(plus_age):
        GUESSED.at(source).warn(
            f"its range gives the plus group as {plus_age:g}, but the oldest age is {oldest}, "
            f"which is read as {'a' if plus_age < oldest else 'no'} plus group."
        )
    return int(plus_age <= oldest)


def _draws(quants: Tables, source: str) -> Tables:
    """The iterations of N and F that have values wherever most of them do."""
    if not DRAWS.keys() <= quants.keys() or not any(varies(quants[name]) for name in DRAWS):
        return {}
    tables = xr.align(*(quants[name] for name in DRAWS), exclude=["draw"])
    if len({table.sizes["draw"] for table in tables} - {1}) > 1:
        raise InputError(f"{source}: stock.n and harvest differ in their iterations. Give both the same.")
    values = np.broadcast_arrays(*(table.values for table in tables))
    known = (values[0] >= 0) & (values[1] >= 0)
    whole = known[known.mean(axis=-1) >= 0.5].all(axis=0)
    if not whole.all():
        LEFT_OUT.at(source).warn(
            f"{(~whole).sum()} of {whole.size} iterations lack some N or F, and give no draw."
        )
    return {
        drawn: xr.DataArray(one[..., whole], tables[0].coords, tables[0].dims)
        for drawn, one in zip(DRAWS.values(), values, strict=True)
        if whole.any()
    }
