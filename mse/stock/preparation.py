"""From a stock as it was read to the years, ages, fleets and units that are modelled."""

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from mse.errors import InputError, suggest
from mse.findings import GUESSED, give
from mse.settings import Fraction, NonNegative, PlusGroup, Settings, Span, Year
from mse.stock.catches import complete_catches
from mse.stock.dataset import fleet_names, origin, standard_form
from mse.stock.formats.sam_setup import CONFIG, depends_on_units
from mse.stock.gaps import with_unneeded_values
from mse.stock.padding import first_real_age, last_real_age
from mse.stock.plausibility import mismatches
from mse.stock.reshape import catch_range, collapse, crop
from mse.stock.units import Units, guess_units, rescale
from mse.stock.variables import DRAWS
from mse.stock.zeros import without_false_zeros

Age = Annotated[int, Field(ge=0)]
_WHY_FIRST = "younger fish are not mature, and are hardly ever caught or surveyed"
_WHY_LAST = "older ages are empty, or nearly so"


class Preparation(Settings):
    plus_group: PlusGroup = "dynamic"
    """How the oldest age is treated."""
    plus_age: Age | None = None
    """Older ages are folded into this one. Without it, only those that are empty, or nearly so."""
    fbar_ages: Span | None = None
    """The first and last ages in mean F. Without it, all ages but the first and the last two."""
    first_age: Age | None = None
    """Younger ages are left out. Without it, only those that are empty and not mature."""
    first_year: Year | None = None
    """Earlier years are left out."""
    last_year: Year | None = None
    """Later years are left out. For a life history, it names the last historic year."""
    numbers_unit: Literal["fish", "thousands", "millions"] = "thousands"
    """The unit of numbers in the files and in the draws."""
    weight_unit: Literal["g", "kg", "tonnes"] = "kg"
    """The unit of weights at age in the files."""
    use_fleets: list[str] | None = None
    """The names of the fleets to use. Without it, all are used."""
    natural_mortality: NonNegative | list[NonNegative] | None = None
    """M per year, in place of the files': one value, or one for each modelled age."""
    maturity: list[Fraction] | None = None
    """The proportion mature at each modelled age, in place of the files'."""


def standardise(stock: xr.Dataset, settings: Preparation) -> xr.Dataset:
    """All the stock's years and ages, in thousands and kg, with the chosen fleets and biology."""
    stock = stock.drop_vars(DRAWS.values(), errors="ignore")  # the operating model prepares them itself
    stock = rescale(complete_catches(stock), settings.numbers_unit, settings.weight_unit)
    if settings.use_fleets is not None:
        known = {name.casefold(): name for name in fleet_names(stock)}
        for name in settings.use_fleets:
            if name.casefold() not in known:
                raise InputError(
                    f"use_fleets: the stock has no fleet '{name}'. {suggest(name, known.values())}"
                )
        kept = list(dict.fromkeys(known[name.casefold()] for name in settings.use_fleets))
        stock = stock.sel(fleet=kept) if kept else stock.drop_dims("fleet", errors="ignore")
    stock = without_false_zeros(stock)
    found = mismatches(stock.sel(year=slice(settings.first_year, settings.last_year)))
    give(mismatch.within(origin(stock)) for mismatch in found)
    return stock


def prepare(
    stock: xr.Dataset, settings: Preparation, extent: Callable[[xr.Dataset], xr.Dataset] = catch_range
) -> xr.Dataset:
    """The standardised stock over the years and ages that are modelled, which `extent` chooses."""
    stock = crop(standardise(stock, settings), settings.first_year, settings.last_year, settings.first_age)
    stock = extent(stock if settings.plus_age is None else collapse(stock, settings.plus_age))
    ages = stock["age"].values
    for name in ("natural_mortality", "maturity"):
        if (values := getattr(settings, name)) is None:
            continue
        if isinstance(values, list) and len(values) != len(ages):
            raise InputError(
                f"{name} lists {len(values)} values. Give one for each age from {ages[0]} to {ages[-1]}."
            )
        stock = stock.assign({name: ("age", np.broadcast_to(values, ages.shape))})
    return with_unneeded_values(standard_form(stock))


def without_padding(stock: xr.Dataset, settings: Preparation, **others: bool) -> xr.Dataset:
    """A prepared stock over its real ages. Ages that the settings name are kept.

    `others` are those of `last_real_age`.
    """
    first, last = first_real_age(stock), last_real_age(stock, **others)
    if settings.fbar_ages:
        first, last = min(first, settings.fbar_ages[0]), max(last, settings.fbar_ages[1])
    if settings.first_age is None and first > stock["age"][0]:
        _warn_of_guess(stock, "first_age", first, _WHY_FIRST)
        stock = stock.sel(age=slice(first, None))
    if settings.plus_age is None and last < stock["age"][-1]:
        _warn_of_guess(stock, "plus_age", last, _WHY_LAST)
        stock = collapse(stock, last)
    return stock


def guess_preparation(stock: xr.Dataset, given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The settings `given`, with guesses for those that are missing, and the reason for each guess."""
    settings, reasons = dict(given), {}

    def guess(key: str, value: Any, reason: str) -> None:
        if key not in settings:
            settings[key], reasons[key] = value, reason

    units = guess_units(stock)
    if (units.numbers_unit, units.weight_unit) != ("thousands", "kg") and depends_on_units(stock):
        seem = f"the files seem to be in {units.numbers_unit} and {units.weight_unit}"
        units = Units(
            "thousands", "kg", f"{seem}, but SAM's set-up has values in those units, so they are kept"
        )
        if not {"numbers_unit", "weight_unit"} <= given.keys():
            GUESSED.at(origin(stock)).warn(f"{units.reason}. The results may not be in thousands and tonnes.")
    guess("numbers_unit", units.numbers_unit, units.reason)
    guess("weight_unit", units.weight_unit, units.reason)
    part = prepare(stock, Preparation(**settings))
    if "catch_numbers" not in part or part.sizes["age"] < 3:
        return settings, reasons
    # A list by age, a mean-F age or SAM's configuration may name an empty age.
    named = any(isinstance(settings.get(key), list) for key in ("natural_mortality", "maturity"))
    first = min([first_real_age(part), *(settings.get("fbar_ages") or [])])
    if first > part["age"][0] and not named and CONFIG not in stock.attrs:
        guess("first_age", first, _WHY_FIRST)
    if settings.get("plus_group") != "none":
        guess("plus_age", *usual_plus_age(part))
    part = prepare(stock, Preparation(**settings))
    ages = part["age"].values
    landed = part["catch_numbers"] * part.get("catch_weight", 1.0)
    share = np.cumsum(landed[-10:].sum("year").values)
    stated = [stock.attrs.get(key, -1) for key in ("first_fbar_age", "last_fbar_age")]
    if ages[0] <= stated[0] <= stated[1] <= ages[-1]:
        guess("fbar_ages", [int(age) for age in stated], "the files state them")
    elif matching := ages_of_reported_fbar(part):
        guess("fbar_ages", matching, "the mean of the files' F over these ages is their reported mean F")
    elif share[-1] > 0:
        span = np.minimum(np.searchsorted(share / share[-1], [0.1, 0.9]), len(ages) - 2)
        guess("fbar_ages", ages[span].tolist(), "these ages span the middle 80% of the last ten years' catch")
    return settings, reasons


def usual_plus_age(stock: xr.Dataset) -> tuple[int, str]:
    """The first old age that often has no catch, if its plus group is caught in most years. And why."""
    ages, catch = stock["age"].values, stock["catch_numbers"].fillna(0).values
    last = last_real_age(stock)
    fished = catch[catch.any(axis=1) | ~catch.any()]  # a year without data says nothing about an age
    # Counted from the first age that is caught, so that empty young ages do not move it.
    fourth = catch.any(axis=0).argmax() + 3
    old = np.arange(len(ages)) > max(catch.sum(axis=0).argmax(), fourth if fourth < len(ages) else 0)
    if (sparse := ages[((fished == 0).mean(axis=0) > 0.1) & old & (ages < last)]).size:
        return int(sparse[0]), f"age {sparse[0]} has no catch in over a tenth of the years"
    if last < ages[-1]:
        return last, _WHY_LAST
    return last, "the files mark it as one" if stock.attrs[
        "last_age_is_plus"
    ] else "it is the oldest age caught"


def ages_of_reported_fbar(stock: xr.Dataset) -> list[int]:
    """The first and last ages whose mean F is nearest to the reported one, if it is within 1% on average."""
    if "fishing_mortality" not in stock or "reported_fbar" not in stock:
        return []
    f, reported, ages = (stock[name].values for name in ("fishing_mortality", "reported_fbar", "age"))
    misfits = {}
    for first, last in combinations_with_replacement(range(len(ages)), 2):
        mean = f[:, first : last + 1].mean(axis=1)
        if (known := np.isfinite(mean) & (reported > 0)).any():
            misfits[int(ages[first]), int(ages[last])] = np.abs(mean[known] / reported[known] - 1).mean()
    best = min(misfits, key=misfits.__getitem__, default=None)
    return list(best) if best and misfits[best] < 0.01 else []


def warn_of_guesses(stock: xr.Dataset, settings: dict[str, Any], reasons: dict[str, str]) -> None:
    """Warn about each guess that changes the data."""
    first, last = catch_range(stock)["age"].values[[0, -1]]
    as_read = {"numbers_unit": "thousands", "weight_unit": "kg", "first_age": first, "plus_age": last}
    for key, value in as_read.items():
        if key in reasons and settings[key] != value:
            _warn_of_guess(stock, key, settings[key], reasons[key])


def _warn_of_guess(stock: xr.Dataset, key: str, value: object, reason: str) -> None:
    GUESSED.at(origin(stock)).warn(f"guessed {key} = {value}: {reason}. Set {key} if that is wrong.")
