"""The table of the observations' weights, which SAM's own files do not hold."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from mse.assessment.sam.config import Config
from mse.findings import GUESSED, NO_EFFECT
from mse.io.columns import Table, read_table, refuse_rows
from mse.io.encoding import spelling

_CATCH = "catch"


def read_weights(source: Table | None, config: Config, years: np.ndarray, surveys: list[str]) -> np.ndarray:
    """On (fleet, year, age, 1), and NaN where there is none. `surveys` are all those of the stock."""
    weights = np.full((len(config.fleets), len(years), len(config.ages), 1), np.nan)
    if source is None:
        return weights
    table = _checked_rows(source, surveys)
    name, placed = "The saved fit" if isinstance(source, pd.DataFrame) else table.attrs["source"], 0
    for place, fleet in enumerate(config.fleets):
        rows = table[table["number"] == (surveys.index(fleet.name) + 2 if place else 1)]
        # An index without ages stands at the first age, whichever age its rows give.
        rows = rows.assign(age=rows["age"] - config.ages[0] if fleet.index_of is None else 0)
        rows.attrs = table.attrs
        refuse_rows(rows, rows["age"].isna(), "the weight has no age. Give a row for each age.")
        refuse_rows(
            rows, rows.duplicated(["year", "age"]), "this observation has a weight already. Keep one."
        )
        rows = rows[rows["year"].isin(years) & rows["age"].isin(fleet.ages)]
        weights[place, (rows["year"] - years[0]).astype(int), rows["age"].astype(int), 0] = rows["weight"]
        placed += len(rows)
    if placed < len(table):
        NO_EFFECT.at(name).warn(
            f"{len(table) - placed} weights are of no modelled observation, and are not used."
        )
    return weights


def _checked_rows(source: Table, surveys: list[str]) -> pd.DataFrame:
    """The rows that have a weight, with the fleet's number: 1 for the catch, as in SAM."""
    table = read_table(source, labels=["fleet"], numbers=["year", "age", "weight"], nameable=False)
    if table["weight"].isna().all():
        NO_EFFECT.at(table.attrs["source"]).warn(
            "the column of weights is empty, so no observation has a weight."
        )
    table = table[table["weight"].notna()]
    names = [_CATCH, *surveys]
    known = {str(number): number for number in range(1, len(names) + 1)}
    by_name = {spelling(name): number for number, name in enumerate(names, 1)} | {_CATCH: 1}
    labels = table["fleet"].map(spelling)
    # A survey's name may be a number too. A fit from R gives every fleet, the catch too, by its number.
    is_from_r = isinstance(source, pd.DataFrame) and source.columns[0] == "year"
    table = table.assign(number=labels.map(known if is_from_r else known | by_name))
    if not isinstance(source, pd.DataFrame):
        for label in sorted(set(labels) & known.keys() & by_name.keys()):
            GUESSED.at(table.attrs["source"]).warn(
                f"the fleet {label} is read as the survey of that name, and not SAM's fleet number {label}."
            )
    choices = f"Give '{_CATCH}', a survey's name, or 1 to {len(names)}."
    refuse_rows(table, table["number"].isna(), f"there is no fleet '{{fleet}}'. {choices}")
    refuse_rows(table, table["year"].isna(), "the weight has no year. Give one.")
    for column in ("year", "age"):
        refuse_rows(table, table[column] % 1 > 0, f"the {column} is {{{column}:g}}. Give a whole number.")
    refuse_rows(
        table, table["weight"] <= 0, "the weight is {weight:g}. Give a value above 0, or leave it empty."
    )
    return table


def weights_text(weights: np.ndarray, config: Config, years: np.ndarray) -> str:
    """As CSV. An index without ages has the age -1, as in SAM."""
    rows = []
    for place, year, age, _ in np.argwhere(np.isfinite(weights)):
        fleet = config.fleets[place]
        label = config.ages[age] if fleet.index_of is None else -1
        name = place + 1 if place and spelling(fleet.name) == _CATCH else fleet.name
        rows.append((name, years[year], label, weights[place, year, age, 0]))
    table = pd.DataFrame(rows, columns=["fleet", "year", "age", "weight"])
    return str(table.to_csv(index=False, lineterminator="\n"))


def saved_weights(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def with_weights(config: Config, weights: np.ndarray) -> Config:
    """With the fleets marked that have any of these weights, which are on (fleet, ...)."""
    marked = (
        replace(f, weighted=bool(np.isfinite(own).any()))
        for f, own in zip(config.fleets, weights, strict=True)
    )
    return replace(config, fleets=tuple(marked))
