"""A table of animals counted by age in sampled landings, checked for the ratio estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.io.columns import Table, as_label, read_table, refuse_rows
from mse.population.growth import von_bertalanffy
from mse.sampling.catch.reader import ByStratum
from mse.sampling.checks import check_filled, check_spelling, checked, read_ages, read_counts, require_numbers
from mse.sampling.ratio.estimator import RatioSample
from mse.sampling.units import Units

WeightsAtAge = Callable[[pd.DataFrame, np.ndarray], np.ndarray]
_NUMBERS = ("count", "unit_landings", "landings", "total_units", "weight")
_ALIASES = {"unit": ("boat_day", "trip"), "weight": ("weight_at_age",)}


@dataclass(frozen=True)
class RatioTable:
    sample: RatioSample
    ages: np.ndarray
    plus_age: int | None
    strata: list[str]
    empty: dict[str, float]
    """The landings of each stratum that has some, but no sample."""
    source: str
    columns: dict[str, str]


def read_ratio_table(
    table: Table, columns: Mapping[str, str] | None, landings: ByStratum, weights: WeightsAtAge
) -> RatioTable:
    """`weights` gives the weight at each age, in the unit of the landings."""
    rows = read_table(
        table,
        numbers=_NUMBERS,
        labels=("stratum", "unit", "age"),
        optional=("stratum", *_NUMBERS),
        columns=columns,
        aliases=_ALIASES,
    )
    source, found = rows.attrs["source"], rows.attrs["columns"]
    for role, default in (("stratum", "all"), ("unit_landings", 1.0)):
        rows[role] = rows.get(role, default)
    check_filled(rows, ["stratum"])
    check_spelling(rows, ["stratum"])
    check_spelling(rows, ["unit"], within=["stratum"])
    read_counts(rows)
    tonnage = _landings(rows, landings)

    # A stratum with no sample may be a row with nothing but its landings and a count of 0.
    rows = rows[rows.groupby("stratum")["count"].transform("sum") > 0].copy()
    if rows.empty:
        raise InputError(f"{source}: every count is 0. Add the sampled animals.")
    refuse_rows(rows, rows["unit"] == "", "the unit is missing. Name the landing that was sampled.")
    plus_age = read_ages(rows)
    units = Units(rows, ["stratum", "unit"])
    strata = units.first["stratum"]["stratum"].tolist()
    landed = np.array([tonnage[name] for name in strata])
    units.refuse("stratum", landed == 0, "has sampled animals but landings of 0. Give its landings.")
    ages, age = np.unique(rows["age"], return_inverse=True)
    counts = np.zeros((len(units.first["unit"]), len(ages)))
    np.add.at(counts, (units.number["unit"], age), rows["count"].to_numpy())
    unit_landings = _one_each(units, "unit", "unit_landings")
    has_animals, has_landings = units.has_fish("unit"), unit_landings > 0
    units.refuse("unit", has_landings & ~has_animals, "has no animals. Add them, or remove the unit.")
    units.refuse("unit", has_animals & ~has_landings, "has animals but unit_landings of 0. Correct it.")
    total_units = None
    if "total_units" in rows:
        total_units, sampled = _one_each(units, "stratum", "total_units"), np.bincount(units.parent["unit"])
        message = "has {sampled} sampled units but total_units of {total:g}. Correct it."
        units.refuse("stratum", sampled > total_units, message, sampled=sampled, total=total_units)
    empty = {name: value for name, value in tonnage.items() if value > 0 and name not in strata}
    sample = RatioSample(
        counts,
        units.parent["unit"],
        unit_landings,
        weights(rows, ages),
        landed,
        total_units,
        sum(empty.values()),
    )
    return RatioTable(sample, ages, plus_age, strata, empty, source, found)


def _one_each(units: Units, level: str, role: str) -> np.ndarray:
    """Each unit's value, which none may lack."""
    values = units.values(level, role)
    require_numbers(units.first[level].assign(**{role: values}), [role])
    return values


def _landings(rows: pd.DataFrame, given: float | Mapping[str, float] | None) -> dict[str, float]:
    source, strata = rows.attrs["source"], list(rows["stratum"].unique())
    if given is None:
        if "landings" not in rows:
            raise InputError(
                f"{source} has no column 'landings'. Name the column of each stratum's total as "
                "landings=NAME, or give --landings STRATUM=WEIGHT."
            )
        return dict(zip(strata, _one_each(Units(rows, ["stratum"]), "stratum", "landings"), strict=True))
    if not isinstance(given, Mapping):
        if len(strata) > 1:
            raise InputError(f"{source} has {len(strata)} strata. Give landings for each, as STRATUM=WEIGHT.")
        given = {strata[0]: given}
    tonnage = {as_label(name): checked(f"landings of '{name}'", value) for name, value in given.items()}
    refuse_rows(rows, ~rows["stratum"].isin(tonnage), "stratum '{stratum}' has no landings. Give them.")
    return tonnage


def weights_at_age(
    rows: pd.DataFrame,
    ages: np.ndarray,
    weights: Mapping[int, float] | None,
    growth: Sequence[float] | None,
    age_offset: float,
) -> np.ndarray:
    if growth is not None:
        if weights is not None:
            raise InputError("Both weights and growth are given. Keep one.")
        return _grown(ages + checked("age_offset", age_offset), growth)
    if weights is not None:
        if not isinstance(weights, Mapping):
            raise InputError("weights is not a mapping. Give each age its weight, as {1: 67, 2: 119}.")
        refuse_rows(rows, ~rows["age"].isin(weights), "age {age} is not among the weights. Add it.")
        return np.array([checked(f"weight at age {age}", weights[age], above=True) for age in ages])
    if "weight" not in rows:
        raise InputError(
            f"{rows.attrs['source']} has no weights at age. Name their column as weight=NAME, or give "
            "--weight AGE=WEIGHT or --growth W_INF K T0."
        )
    refuse_rows(rows, rows["weight"] == 0, "weight is 0. Give the mean weight at age {age}.")
    return _one_each(Units(rows.sort_values("age", kind="stable"), ["age"]), "age", "weight")


def _grown(ages: np.ndarray, growth: Sequence[float]) -> np.ndarray:
    if np.shape(growth) not in ((3,), (4,)):
        raise InputError(f"growth = {growth} is not a curve. Give (w_inf, k, t0), and the power if not 3.")
    for name, value in zip(("w_inf", "k", "t0", "power"), growth, strict=False):
        checked(f"growth's {name}", value, -np.inf if name == "t0" else 0, above=True)
    if growth[2] >= ages[0]:
        raise InputError(f"growth's t0 = {growth[2]} leaves no weight at age {ages[0]:g}. Give a lower t0.")
    return von_bertalanffy(ages, *growth)
