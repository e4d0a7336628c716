"""From a table of sampled fish to a sample that can be raised."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from mse.errors import InputError, suggest
from mse.findings import FILLED_IN, Finding
from mse.io.columns import Table, as_label, refuse_rows
from mse.sampling.catch.design import Design
from mse.sampling.catch.sample import UNAGED, CatchSample
from mse.sampling.catch.table import read_fish
from mse.sampling.checks import require_choice
from mse.sampling.raising import Stage

ByStratum: TypeAlias = float | Mapping[str, float] | None

ROUTES = ("direct", "key")


def read_sample(
    table: Table,
    columns: Mapping[str, str] | None = None,
    *,
    route: str = "direct",
    plus_age: int | None = None,
    length_step: float | None = None,
    total_days: ByStratum = None,
    landings: ByStratum = None,
) -> CatchSample:
    """The arguments are those of `catch_at_age`."""
    require_choice("route", route, ROUTES)
    if length_step is not None and not (route == "key" and 0 < length_step < np.inf):
        raise InputError(f"length_step = {length_step} needs the key route and a width above 0. Change it.")
    if plus_age is not None and not (isinstance(plus_age, Integral) and plus_age >= 0):
        raise InputError(f"plus_age = {plus_age!r} is not an age. Give a whole number of 0 or more.")
    rows = read_fish(table, columns, route == "key")
    for role, given in {"total_days": total_days, "landings": landings}.items():
        if given is not None:
            rows[role] = _by_stratum(rows, role, given)
            rows.attrs["columns"].pop(role, None)
    rows["age"] = rows["age"].clip(upper=plus_age)

    design = Design(rows)
    fish = rows[rows["count"] > 0].assign(parent=design.number["box"][rows["count"] > 0])
    ages = np.arange(int(fish["age"].min()), int(fish["age"].max()) + 1)
    fish["age"] = (fish["age"] - ages[0]).fillna(UNAGED).astype(int)
    total_fish = design.total_fish()
    if route == "key":
        fish["row"] = _key_rows(fish, length_step, design.notes)
    else:
        fish = _aged_only(fish, design.notes).assign(row=0)
    units = fish.groupby(["parent", "row", "age"], as_index=False)["count"].sum()
    return CatchSample(
        [
            *design.days_and_boxes(),
            Stage.expansion(units["parent"].values, total_fish, units["count"].values),
        ],
        design.first["stratum"]["stratum"].tolist(),
        ages,
        units["age"].values,
        units["row"].values if route == "key" else None,
        rows.attrs["source"],
        rows.attrs["columns"],
        design.notes,
    )


def _by_stratum(rows: pd.DataFrame, role: str, given: float | Mapping[str, float]) -> pd.Series:
    strata = rows["stratum"].unique().tolist()
    if isinstance(given, Mapping | pd.Series):
        values = {as_label(name): value for name, value in given.items()}
    elif role == "landings" and len(strata) > 1:
        raise InputError(f"landings is one number. Give one for each stratum: {', '.join(strata)}.")
    else:
        values = dict.fromkeys(strata, given)
    for name, value in values.items():
        if name not in strata:
            raise InputError(
                f"{role} names '{name}', a stratum with no sample in {rows.attrs['source']}. Merge it with "
                f"a sampled one, or correct its name. {suggest(name, strata)}"
            )
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"{role} is {value!r} for '{name}'. Give a number above 0.")
    if lacking := [name for name in strata if name not in values]:
        raise InputError(f"{role} leaves out {', '.join(lacking)}. Give a value for every stratum.")
    return rows["stratum"].map(values).astype(float)


def _aged_only(fish: pd.DataFrame, notes: list[Finding]) -> pd.DataFrame:
    aged = fish["age"] != UNAGED
    refuse_rows(
        fish,
        ~fish["parent"].isin(fish["parent"][aged]),
        "no fish of box {box} on day {day} has an age. Take the key route, or remove the box.",
    )
    if not aged.all():
        notes.append(
            FILLED_IN.of(
                f"{fish['count'][~aged].sum():.0f} fish have no age, and take the ages of the rest of their "
                "box. If fish were chosen for ageing by their length, take the key route."
            )
        )
    return fish[aged]


def _key_rows(fish: pd.DataFrame, step: float | None, notes: list[Finding]) -> np.ndarray:
    """A class with no aged fish joins the nearest that has some, the shorter on a tie."""
    # Rounded, or 0.3 would fall below three steps of 0.1.
    lengths = np.floor(np.round(fish["length"].values / step, 9)) if step else fish["length"].values
    aged, rows, moved, start = fish["age"].values != UNAGED, np.empty(len(fish), int), 0.0, 0
    keyless = ~fish["key"].isin(fish["key"][aged])
    refuse_rows(fish, keyless, "no fish of key {key} has an age. Merge it with another key.")
    for members in fish.groupby("key").indices.values():
        known = np.unique(lengths[members][aged[members]])
        nearest = np.searchsorted((known[:-1] + known[1:]) / 2, lengths[members])
        moved += fish["count"].values[members][known[nearest] != lengths[members]].sum()
        rows[members], start = start + nearest, start + len(known)
    if moved:
        notes.append(
            FILLED_IN.of(
                f"{moved:.0f} fish are of a length at which none was aged, and join the nearest class."
            )
        )
    return rows
