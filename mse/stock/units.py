"""Stock files do not state their units: guess them, and convert to thousands and kg."""

from dataclasses import dataclass
from math import log10
from statistics import median

import numpy as np
import xarray as xr

from mse.findings import IMPLAUSIBLE, WRONG_SCALE, Finding
from mse.stock.variables import VARIABLES

IN_THOUSANDS = {"fish": 1e-3, "thousands": 1.0, "millions": 1e3}
IN_KG = {"g": 1e-3, "kg": 1.0, "tonnes": 1e3}
STATED_UNITS = ("stated_numbers_unit", "stated_weight_unit")
"""The attributes that hold the units with which the files label their tables, if they do."""
RECRUITS_IN_THOUSANDS = "recruits_in_thousands"
"""The attribute that is set if the owners' recruits are in thousands, whatever the other numbers are in."""
# The factor by which each table may differ from the catch weights. Discards are often much smaller fish.
_WEIGHT_FACTORS = {"stock_weight": 5, "landings_weight": 5, "discard_weight": 30}
# Beyond this factor, only a wrong unit explains the difference.
UNIT_FACTOR = 200
_USUAL_SSB_TO_CATCH = 3


@dataclass(frozen=True)
class Units:
    """The likely units of a stock's numbers and weights, and the evidence for them."""

    numbers_unit: str
    weight_unit: str
    reason: str


def rescale(stock: xr.Dataset, numbers_unit: str = "thousands", weight_unit: str = "kg") -> xr.Dataset:
    """Convert a stock from the stated units to thousands and kg. Reported totals stay as they are."""
    factors = {"thousands": IN_THOUSANDS[numbers_unit], "kg": IN_KG[weight_unit]}
    if set(factors.values()) == {1}:
        return stock.copy()
    kept = ["reported_recruits"] if stock.attrs.get(RECRUITS_IN_THOUSANDS) else []
    stock = stock.assign(
        {
            name: stock.variables[name].copy(data=stock[name].values * factors[declared.units])
            for name, declared in VARIABLES.items()
            if name in stock and name not in kept and declared.units and factors.get(declared.units, 1) != 1
        }
    )
    stock.attrs = {key: value for key, value in stock.attrs.items() if key not in STATED_UNITS}
    factor = factors["thousands"] * factors["kg"]
    return stock if factor == 1 else _biomass_in_tonnes(stock, factor)


def _biomass_in_tonnes(stock: xr.Dataset, factor: float) -> xr.Dataset:
    """Convert the owners' SSB and reference points, unless they are in tonnes already.

    A model gives them in the unit of its numbers times its weights, and a report gives them in tonnes.
    The two are at least 1,000 times apart, so the size of the catch tells which it is.
    """

    def to_tonnes(values: np.ndarray) -> float:
        if "catch_numbers" not in stock or "catch_weight" not in stock:
            return factor
        catch = (stock["catch_numbers"] * stock["catch_weight"]).sum("age").values
        if not (catch > 0).any() or not (values > 0).any():
            return factor
        ratio = np.median(values[values > 0]) / np.median(catch[catch > 0]) / _USUAL_SSB_TO_CATCH
        return min(factor, 1.0, key=lambda choice: abs(log10(ratio * choice)))

    if "reported_ssb" in stock:
        ssb = stock.variables["reported_ssb"]
        stock = stock.assign(reported_ssb=ssb.copy(data=ssb.values * to_tonnes(ssb.values)))
    points = {key: stock.attrs[key] for key in ("blim", "bpa", "btrigger") if key in stock.attrs}
    scale = to_tonnes(np.array([*points.values()]))
    return stock.assign_attrs({key: value * scale for key, value in points.items()})


def sum_of_products(stock: xr.Dataset) -> xr.DataArray | None:
    """Numbers times weights, divided by the reported total, by year. None if no total can be checked."""
    for total, kind in (
        ("reported_catch", "catch"),
        ("reported_landings", "landings"),
        ("reported_landings", "catch"),
    ):
        numbers, weight = f"{kind}_numbers", f"{kind}_weight"
        if total in stock and numbers in stock and weight in stock:
            counts, weights, totals = (stock[name].values for name in (numbers, weight, total))
            mass = np.where(counts == 0, 0, counts * weights)
            product = np.nansum(mass, axis=1)
            known = (product > 0) & (totals > 0)
            # A year with a gap is too light. It still shows the unit, if there is no other.
            whole = known & ~(np.isnan(mass) & (counts > 0).any(axis=0)).any(axis=1)
            if (years := whole if whole.any() else known).any():
                labels = [("year", stock["year"].values[years])]
                return xr.DataArray(product[years] / totals[years], labels, name=total)
    return None


def weight_mismatches(stock: xr.Dataset) -> list[Finding]:
    """A finding for each table of weights that seems to have another unit than the catch weights."""
    base = "catch_weight" if "catch_weight" in stock else "landings_weight"
    found = []
    for name, factor in _WEIGHT_FACTORS.items():
        if name not in stock or base not in stock:
            continue
        own, other = (stock.variables[key].transpose("year", "age").values for key in (name, base))
        both = (own > 0) & (other > 0)
        years = np.flatnonzero(both.any(axis=1))
        ratios = np.array([median((own[t, both[t]] / other[t, both[t]]).tolist()) for t in years])
        if (far := (ratios > factor) | (ratios < 1 / factor)).any():
            first, last = stock["year"].values[years[far]][[0, -1]]
            when = f"{first}" if first == last else f"{far.sum()} years of {first}-{last}"
            ratio = np.quantile(ratios[far], 0.5, method="lower")
            kind = IMPLAUSIBLE if 1 / UNIT_FACTOR < ratio < UNIT_FACTOR else WRONG_SCALE
            text = f"{name} is {ratio:,.4g} times {base} in {when}. Give all weights in the same unit."
            found.append(kind.of(text))
    return found


def guess_units(stock: xr.Dataset) -> Units:
    """The weights' size suggests their unit, and the sum of products then fixes that of the numbers."""
    ratios = sum_of_products(stock)
    ratio = None if ratios is None else float(ratios.median())
    power = None if ratio is None else round(log10(ratio) / 3)
    heaviest = _heaviest(stock)
    if stated := _stated_units(stock, power, heaviest):
        return stated
    weight_unit, reason = "kg", "there are no weights to judge"
    if heaviest is not None:
        reason = f"the heaviest age weighs about {heaviest:.4g}"
        if weight_mismatches(stock):
            reason += " in the catch, but the tables of weights disagree"
        # A few species do pass 50 kg, so kg is kept if the reported total agrees with it.
        if heaviest > 700 or (heaviest > 50 and power != 0) or power == 2:
            weight_unit = "g"
        elif heaviest < 0.003:
            weight_unit = "tonnes"
    if ratio is None or power is None:
        return Units("thousands", weight_unit, f"{reason}, and no reported total checks the numbers")
    reason += f", and numbers times weights are {ratio:.4g} times the reported total"
    if abs(log10(ratio) - 3 * power) < 0.7:
        for numbers_unit, factor in IN_THOUSANDS.items():
            if round(log10(factor * IN_KG[weight_unit]) / 3) == -power:
                return Units(numbers_unit, weight_unit, reason)
    return Units("thousands", weight_unit, f"{reason}, which no choice of units explains")


def _stated_units(stock: xr.Dataset, power: int | None, heaviest: float | None) -> Units | None:
    """Labels are often wrong, so the totals must agree with them, and the fish must weigh 1 g to 700 kg."""
    numbers, weight = (str(stock.attrs.get(key)) for key in STATED_UNITS)
    if numbers not in IN_THOUSANDS or weight not in IN_KG:
        return None
    agrees = power in (None, -round(log10(IN_THOUSANDS[numbers] * IN_KG[weight]) / 3))
    possible = heaviest is None or 0.001 < heaviest * IN_KG[weight] < 700
    return Units(numbers, weight, "that is the label in the files") if agrees and possible else None


def _heaviest(stock: xr.Dataset) -> float | None:
    for name in ("catch_weight", "stock_weight"):
        if name in stock and (stock[name] > 0).any():
            ages = stock[name].transpose("age", "year").values
            return float(max(np.median(age[age > 0]) for age in ages if (age > 0).any()))
    return None
