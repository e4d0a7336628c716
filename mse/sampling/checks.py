"""Checks that the sampling tools share, on arguments and on the rows of tables."""

from collections.abc import Collection, Iterable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from mse.errors import InputError, suggest
from mse.findings import NO_EFFECT
from mse.io.columns import refuse_rows
from mse.io.encoding import spelling
from mse.io.text import Sheet
from mse.stock.formats.tables.labels import parse_labels

TOTAL = "total"
"""The measure of a whole fish."""
# Far above any real count or weight in grams, and far below an overflow when squared.
LARGEST = 1e15
# Covariances are full matrices: this many rows take 128 MB.
_MOST_CELLS = 4000


def require_positive(*, or_zero: bool = False, **values: object) -> None:
    for name, value in values.items():
        checked(name, value, above=not or_zero, below=LARGEST)


def require_few(count: float, what: str, source: str, advice: str, most: int = _MOST_CELLS) -> None:
    if count > most:
        raise InputError(f"{source}: {count:.0f} {what} are more than the limit of {most}. {advice}")


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} = '{value}' is unknown. {suggest(str(value), choices)}")


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level = {level} is out of range. Give a fraction, such as 0.95.")


def warn_of_unused(need: str, **is_given: object) -> None:
    """Name each argument that was given, although it takes effect only with `need`."""
    for name, given in is_given.items():
        if given:
            NO_EFFECT.warn(f"{name} has no effect. It needs {need}.")


def check_amounts(rows: pd.DataFrame, roles: Iterable[str], least: float = 0, most: float = LARGEST) -> None:
    for role in (role for role in roles if role in rows):
        bad = (rows[role] < least) | (rows[role] > most)
        refuse_rows(rows, bad, f"{role} is {{{role}:g}}. Give a value from {least:g} to {most:g}.")


def require_numbers(rows: pd.DataFrame, roles: Sequence[str], least: float = 0) -> None:
    """Refuse an empty cell, or one below `least`, in those of the `roles` that the table has."""
    check_filled(rows, roles)
    check_amounts(rows, roles, least)


def read_counts(rows: pd.DataFrame) -> None:
    """Check the `count` of sampled animals. Without that column, each row is given a count of 1."""
    rows["count"] = rows.get("count", 1.0)
    require_numbers(rows, ["count"])
    refuse_rows(rows, rows["count"] % 1 != 0, "count is {count:g}. Give the whole number sampled, unraised.")


def check_filled(rows: pd.DataFrame, roles: Iterable[str]) -> None:
    for role in (role for role in roles if role in rows):
        refuse_rows(
            rows,
            rows[role].isna() | rows[role].eq(""),
            f"the {role} is missing. Fill it in, or remove the row.",
        )


def near_spellings(rows: pd.DataFrame, role: str, within: Sequence[str] = ()) -> pd.DataFrame:
    """The first row with each second spelling of a label. Its column `first` has the earlier spelling.

    Labels are compared only among rows that share the labels `within`.
    """
    labels = rows[[*within, role]].drop_duplicates()
    key = labels[role].map(spelling)
    first = labels[role].groupby([key, *(labels[other] for other in within)]).transform("first")
    return rows.loc[labels.index].assign(first=first)[labels[role] != first]


def check_spelling(rows: pd.DataFrame, roles: Iterable[str], within: Sequence[str] = ()) -> None:
    """A label spelt two ways would make two units, and count their weight twice."""
    for role in (role for role in roles if role in rows):
        near = near_spellings(rows, role, within)
        message = f"{role} '{{{role}}}' is nearly '{{first}}'. Use one spelling, or clearly different names."
        refuse_rows(near, near[role].notna(), message)


def with_measure_and_month(rows: pd.DataFrame) -> pd.DataFrame:
    """Without a measure column, lengths are total lengths. Without a month column, the month is 0."""
    check_filled(rows, ["measure", "month"])
    if "month" in rows:
        refuse_rows(rows, ~rows["month"].isin(range(1, 13)), "month is {month:g}. Give one from 1 to 12.")
    return rows.assign(
        measure=rows["measure"].str.casefold() if "measure" in rows else TOTAL,
        month=rows["month"].astype(int) if "month" in rows else 0,
    )


def class_number(length: np.ndarray, step: float) -> np.ndarray:
    # Rounded, or 0.3 would fall below three steps of 0.1.
    return np.floor(np.round(length / step, 9)).astype(int)


def class_limit(number: np.ndarray, step: float) -> np.ndarray:
    return np.round(number * float(step), 9)


def read_ages(rows: pd.DataFrame, *, required: bool = True) -> int | None:
    """Turn the `age` labels into numbers in place, and return the plus group's age if there is one.

    As in a stock, the oldest may be written 7+. If ages are not `required`, an empty cell becomes NaN.
    """
    if required:
        check_filled(rows, ["age"])
    texts = rows["age"][rows["age"] != ""].drop_duplicates()
    ages, has_plus = parse_labels(Sheet(rows.attrs["source"], []), "age", list(texts.items()), gaps=True)
    rows["age"] = rows["age"].map(dict(zip(texts, ages, strict=True)))
    return int(max(ages)) if has_plus else None


def checked(
    name: str, value: object, least: float = 0, *, above: bool = False, below: float = np.inf
) -> float:
    """The argument as a float: at least `least` (more than it, if `above`), and less than `below`."""
    number = float(value) if isinstance(value, Real) else np.nan
    if not least <= number < below or (above and number == least):
        bound = "" if np.isinf(least) else f" above {least:g}" if above else f" of {least:g} or more"
        raise InputError(f"{name} = {value} is out of range. Give a number{bound}.")
    return number
