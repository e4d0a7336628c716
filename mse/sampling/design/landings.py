"""The landings that a design is to sample: a table of their ages, by category and length."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import FEW_DATA, LEFT_OUT, NOT_READ, Finding
from mse.io.columns import Table, read_table, refuse_rows
from mse.sampling.checks import check_amounts, check_filled, check_spelling, read_ages, require_few
from mse.sampling.design.allocation import Composition
from mse.sampling.design.settings import DesignSettings
from mse.sampling.raising import quotient

_BY_AGE = ("weight", "natural_mortality", "gradient")
_MAX_M = 3
_ALIASES = {"count": ("catch", "catch_numbers", "number"), "weight": ("fish_weight", "weight_kg")}
_MAX_CLASSES = 5000
# If more of the catch than this is in length classes with one aged fish, the variance is clearly too low.
_THIN_KEY = 0.05


@dataclass(frozen=True)
class Landings:
    composition: Composition
    """Without lengths, each age is a class of its own."""
    categories: list[str]
    lengths: np.ndarray | None
    ages: np.ndarray
    by_age: dict[str, np.ndarray]
    """Mean weight, natural mortality and gradient at age, if the table has those columns."""
    ageing: str
    source: str
    columns: dict[str, str]
    notes: list[Finding]

    def column(self, role: str, purpose: str) -> np.ndarray:
        if role not in self.by_age:
            raise InputError(
                f"{self.source}: {purpose} needs a column '{role}'. Add it, or name it as {role}=NAME."
            )
        return self.by_age[role]


def read_landings(table: Table, columns: Mapping[str, str] | None, settings: DesignSettings) -> Landings:
    numbers = ("count", "length", *_BY_AGE)
    rows = read_table(
        table,
        numbers=numbers,
        labels=("age", "category"),
        optional=(*numbers, "category"),
        columns=columns,
        aliases=_ALIASES,
    )
    source, found, notes = rows.attrs["source"], rows.attrs["columns"], list[Finding]()
    rows = _checked(rows, settings, notes)
    aged, counts = rows["age"].notna().to_numpy(), rows["count"].to_numpy()
    ages = np.arange(int(rows["age"].min()), int(rows["age"].max()) + 1)
    if rows["age"].nunique() < 2:
        raise InputError(f"{source}: every fish is of age {ages[0]}. Give a catch of two ages or more.")
    age = (rows["age"].fillna(ages[0]) - ages[0]).to_numpy(int)
    category, categories = pd.factorize(rows["category"])
    lengths, size = np.unique(rows["length"], return_inverse=True) if "length" in rows else (None, age)
    shape = (len(categories), size.max() + 1, len(ages))
    classes = shape[0] * shape[1]
    require_few(classes, "classes in all categories", source, "Set a wider length_step.", _MAX_CLASSES)
    cells, measured = np.zeros(shape), np.zeros(shape[:2])
    np.add.at(cells, (category[aged], size[aged], age[aged]), counts[aged])
    np.add.at(measured, (category, size), counts)
    in_key = cells.sum(axis=2)
    refuse_rows(
        rows,
        pd.Series(in_key[category, size] == 0, rows.index),
        "no fish of this category and length class ({length:g}) has an age. Set a wider length_step.",
    )
    thin = measured[in_key == 1].sum() / measured.sum()
    if lengths is not None and thin > _THIN_KEY:
        notes.append(
            FEW_DATA.of(
                f"{thin:.0%} of the fish are in length classes with one aged fish, which hides their spread "
                "of ages and makes ageing look needless. Set a wider length_step."
            )
        )
    raising = quotient(measured, in_key)
    stands_for = (counts * raising[category, size])[aged]
    return Landings(
        Composition(cells * raising[..., None]),
        list(categories),
        lengths,
        ages,
        {role: _mean_by_age(rows[aged], role, age[aged], stands_for) for role in _BY_AGE if role in rows},
        _ageing(settings, lengths is not None, source),
        source,
        found,
        notes,
    )


def _checked(rows: pd.DataFrame, settings: DesignSettings, notes: list[Finding]) -> pd.DataFrame:
    """The rows that hold fish, with a category, an age that may be NaN, and their class as the length."""
    source = rows.attrs["source"]
    rows = rows.drop(
        columns=[role for role in ("length", *_BY_AGE) if role in rows and rows[role].isna().all()]
    )
    check_amounts(rows, ["count", "length", "weight"])
    check_amounts(rows, ["natural_mortality"], most=_MAX_M)
    if "count" not in rows:
        if rows["age"].is_unique:
            raise InputError(f"{source}: each age has one row, and no count. Name its column as count=NAME.")
        rows["count"] = 1.0
    if len(blank := rows.index[rows["count"].isna()]):
        notes.append(LEFT_OUT.of(f"rows with no count are left out: {len(blank)}, from line {blank[0]}."))
    if "category" in rows:
        _check_categories(rows)
    if "category" not in rows or not settings.categories:
        rows["category"] = "all"
    landed = rows["count"] > 0
    unknown = rows[rows["count"].isna() & (rows["age"] != "")].copy()
    if not (landed & (rows["age"] != "")).any():
        raise InputError(f"{source}: no fish has an age. Check which columns hold the ages and the counts.")
    if empty := sorted(set(rows["category"]) - set(rows["category"][landed]) - {""}):
        notes.append(NOT_READ.of(f"categories with no fish are left out: {', '.join(empty)}."))
    rows = rows[landed].copy()
    check_filled(rows, ["category", "length"])
    if "length" not in rows:
        refuse_rows(rows, rows["age"] == "", "the age is missing. Give it, or add a column of lengths.")
    elif step := settings.length_step:
        # The nudge keeps 0.3 in the class that starts at 3 x 0.1.
        rows["length"] = step * np.floor(rows["length"] / step + 1e-9)
    read_ages(rows, required=False)
    # An age between others would count as one with no catch.
    ages = pd.to_numeric(unknown["age"], errors="coerce")
    gap = ages.between(rows["age"].min(), rows["age"].max()) & ~ages.isin(rows["age"])
    refuse_rows(unknown, gap, "age {age} has no count. Give it, or write 0 if none was caught.")
    return rows


def _check_categories(rows: pd.DataFrame) -> None:
    """A stray label would become a category of its own, and change the design."""
    bare = rows["category"].str.casefold().str.strip(". ")
    totals = bare.isin(("total", "totals", "grand total", "sum"))
    refuse_rows(rows, totals, "'{category}' looks like a row of totals. Remove it, or rename the category.")
    check_spelling(rows, ["category"])


def _mean_by_age(rows: pd.DataFrame, role: str, age: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The mean over the rows that have a value. An age with no fish is interpolated."""
    given = rows[role].notna().to_numpy()
    fish = np.bincount(age, counts * given)
    lacking = pd.Series(fish[age] == 0, rows.index)
    refuse_rows(rows, lacking, f"age {{age:g}} has no {role}. Give it on at least one row of each age.")
    means = quotient(np.bincount(age, counts * rows[role].fillna(0).to_numpy()), fish)
    return np.interp(np.arange(len(fish)), np.flatnonzero(fish), means[fish > 0])


def _ageing(settings: DesignSettings, has_lengths: bool, source: str) -> str:
    if has_lengths:
        return settings.ageing or "proportional"
    if settings.length_step or settings.ageing not in (None, "simple"):
        asked = "length_step" if settings.length_step else f"{settings.ageing} ageing"
        raise InputError(f"{source}: {asked} needs a column 'length'. Add it, or name it as length=NAME.")
    return "simple"
