"""Which columns of a wide table are indices, and which only describe one. Names decide first, then values."""

from collections.abc import Collection
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from mse.findings import GUESSED, IMPLAUSIBLE, LEFT_OUT, NOT_READ
from mse.io.terminal import with_and
from mse.stock.formats.no_ages.records import headed, with_numbers
from mse.stock.formats.no_ages.words import (
    INDEX_WORDS,
    describes,
    is_age,
    names_a_catch,
    names_an_index,
    only_describes,
)

REMEDY = "If one is an index, name it in the setting index or use_fleets."
# Two surveys have errors of their own, so their steps from year to year are less alike than these.
_LIKE_STEPS, _SAME_STEPS = 0.85, 0.97
_FEWEST, _MOST_HAULS, _MOST_COMPARED = 5, 1000, 30


def by_name(cells: pd.DataFrame, named: Collection[str], beside_catches: bool) -> list[str]:
    """The columns that may be indices. Those that the user has `named` are."""
    possible = [
        column
        for column in with_numbers(cells)
        if not (describes(column) or is_age(column) or column in headed(cells, "sd_factor"))
        and (names_an_index(column) or not names_a_catch(column))
    ]
    if not possible and not beside_catches:
        possible = _only_series(cells)
    elif beside_catches or set(headed(cells, *INDEX_WORDS)) & set(possible):
        possible = [column for column in possible if names_an_index(column)]
    return [column for column in cells if column in possible or column in named]


def _only_series(cells: pd.DataFrame) -> list[str]:
    """A name such as kg_haul or N may be that of an index, if the table has no other."""
    found = [
        column
        for column in with_numbers(cells)
        if column.casefold() == "n" or (describes(column) and not only_describes(column, []))
    ]
    if len(found) != 1:
        return []
    GUESSED.at(cells.attrs["source"]).warn(
        f"there is no column 'index', so {found[0]} is taken as the index."
    )
    return found


def by_value(values: pd.DataFrame, named: Collection[str], source: str) -> list[str]:
    """Of those columns, the ones that remain. The rows are in order of time."""
    logs = np.log(values.where(values > 0))
    kept = list(values.columns)
    for test in (_counts_rows, _is_limit, _is_error, _is_effort):
        suspects = [column for column in kept if column not in named and not names_an_index(column)]
        for column, reason in test(values[kept], logs[kept]).items():
            if column in suspects and len(kept) > 1:
                kept.remove(column)
                LEFT_OUT.at(source).warn(f"the column {column} is not read, as {reason}. {REMEDY}")
    if len(kept) > 1:
        kind = NOT_READ if named else GUESSED
        kind.at(source).warn(
            f"each of the columns {with_and(kept)} is taken as an index. Remove any that is not one."
        )
    if not named:
        _warn_of_repeats(values[kept], logs[kept], source)
    return kept


def _pairs(values: pd.DataFrame) -> list[tuple[str, str]]:
    """Each column with each earlier one that has the same years, since what describes an index has those."""
    known = values.notna()
    return [
        (first, second)
        for first, second in combinations(values.columns[:_MOST_COMPARED], 2)
        if known[first].sum() >= _FEWEST and known[first].equals(known[second])
    ]


def _correlation(first: pd.Series, second: pd.Series) -> float:
    """0 if there are too few values, or if one is constant."""
    both = pd.concat([first, second], axis=1).dropna().to_numpy()
    return float(np.corrcoef(both.T)[0, 1]) if len(both) >= _FEWEST - 1 and both.std(axis=0).all() else 0.0


def _same_steps(logs: pd.DataFrame, first: str, second: str) -> float:
    steps = logs[[first, second]].dropna().diff()
    return _correlation(steps[first], steps[second])


def _counts_rows(values: pd.DataFrame, _: pd.DataFrame) -> dict[str, str]:
    steps = {column: values[column].dropna().diff().dropna() for column in values}
    return {
        column: "it is constant, or only counts the rows"
        for column, own in steps.items()
        if len(own) >= _FEWEST and ((own == 0).all() or (own == 1).all())
    }


def _is_limit(values: pd.DataFrame, logs: pd.DataFrame) -> dict[str, str]:
    """Limits lie on both sides of their index in every year, at like distances or in step with it."""
    pairs = {order for pair in _pairs(values) for order in permutations(pair)}
    below = sorted((a, b) for a, b in pairs if (values[a] < values[b])[values[b] > 0].all())
    found: dict[str, str] = {}
    for low, middle in below:
        for high in (b for a, b in below if a == middle):
            uneven = min(
                ((table[high] + table[low] - 2 * table[middle]) / (table[high] - table[low])).abs().max()
                for table in (values, logs)
            )
            in_step = min(_same_steps(logs, middle, limit) for limit in (low, high)) > _LIKE_STEPS
            is_near = (logs[high] - logs[low]).median() < np.log(20)
            if is_near and (uneven < 0.05 or (in_step and uneven < 0.6)):
                found |= dict.fromkeys((low, high), f"it looks like a confidence limit of {middle}")
    return found


def _is_error(values: pd.DataFrame, logs: pd.DataFrame) -> dict[str, str]:
    """An SE shares the noise of its index, and has some of its own."""
    found = {}
    for first, second in _pairs(values):
        steps, shares = _same_steps(logs, first, second), (values[second] / values[first]).dropna()
        if steps > _SAME_STEPS:
            found[second] = f"it moves in step with {first}, as the same index in another unit does"
        elif shares.between(0.01, 0.6).all() and steps > _LIKE_STEPS and len(shares) >= 2 * _FEWEST:
            found[second] = f"it looks like the SE of {first}"
    return found


def _is_effort(values: pd.DataFrame, logs: pd.DataFrame) -> dict[str, str]:
    """A count or a CV does not follow the stock."""
    whole = (values.fillna(0) % 1 == 0).all()
    found = {}
    for pair in _pairs(values):
        for index, column in permutations(pair):
            if _correlation(logs[index], logs[column]) > 0.5:
                continue
            if whole[column] and not whole[index] and values[column].max() < _MOST_HAULS:
                found[column] = f"it looks like a count of hauls, and does not follow {index}"
            elif values[column].max() < 1 < values[index].median() and (index, column) == pair:
                found[column] = f"it looks like the CV of {index}"
    return found


def _warn_of_repeats(values: pd.DataFrame, logs: pd.DataFrame, source: str) -> None:
    hint = "A fit would count the same data twice. Choose with use_fleets."
    for first, second in combinations(values.columns[:_MOST_COMPARED], 2):
        if _same_steps(logs, first, second) > _SAME_STEPS:
            IMPLAUSIBLE.at(source).warn(f"{first} and {second} are nearly proportional. {hint}")
    for column in values.columns if len(values.columns) > 2 else []:
        share = (values.drop(columns=column).sum(axis=1, min_count=1) / values[column]).dropna()
        if len(share) >= _FEWEST and share.max() < 1.005 * share.min():
            IMPLAUSIBLE.at(source).warn(f"{column} is the sum or the mean of the other indices. {hint}")
