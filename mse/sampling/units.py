"""The rows of a sample, grouped into units that lie within one another, such as days and their boxes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.io.columns import refuse_rows

NO_LANDINGS = "has no landings. Fill them in, with 0 if nothing was landed."


class Units:
    """`levels` are columns of labels, outermost first. A label need only be unique within the level above.

    A level's units are numbered in order of appearance.
    """

    def __init__(self, rows: pd.DataFrame, levels: Sequence[str]) -> None:
        self.rows = rows
        self.number: dict[str, np.ndarray] = {}
        """By level: each row's unit."""
        self.first: dict[str, pd.DataFrame] = {}
        """By level: each unit's first row."""
        self.parent: dict[str, np.ndarray] = {}
        """By level: the unit that each unit lies within."""
        above = np.zeros(len(rows), int)
        for depth, level in enumerate(levels, 1):
            number = rows.groupby(list(levels[:depth]), sort=False).ngroup().values
            starts = np.unique(number, return_index=True)[1]
            self.number[level], self.first[level] = number, rows.iloc[starts]
            self.parent[level], above = above[starts], number

    def has_fish(self, level: str) -> np.ndarray:
        return np.bincount(self.number[level], self.rows["count"]) > 0

    def values(self, level: str, role: str, suspect: str = "") -> np.ndarray:
        """Each unit's value, which any of its rows may give. `suspect` may be the cause of a second value."""
        values = self.rows[role].groupby(self.number[level]).first().values
        rows = self.rows.assign(earlier=values[self.number[level]])
        message = (
            f"{role} is {{{role}:.10g}}, but {{earlier:.10g}} earlier in {level} {{{level}}}. "
            f"Give each {level} one value, or check {suspect or f'the column that names the {level}'}."
        )
        refuse_rows(rows, (rows[role] - rows["earlier"]).abs() > 1e-9 * rows["earlier"].abs(), message)
        return values

    def weights(self, level: str, role: str) -> np.ndarray:
        """Each unit's weight. Only a unit with no fish may have none, and it then weighs 0."""
        weights = self.values(level, role)
        message = f"has fish, but no {role} above 0. Fill it in."
        self.refuse(level, ~(weights > 0) & self.has_fish(level), message)
        return np.nan_to_num(weights)

    def at_least(self, level: str, role: str, sampled: np.ndarray, slack: float) -> np.ndarray:
        """Each unit's weight, or that of its sample, which may be heavier up to the factor `slack`."""
        whole = self.weights(level, role)
        message = (
            f"has a sample that weighs {{sampled:g}}, but {role} is {{whole:g}}: more sampled than exists. "
            f"Give all weights in one unit, and check which rows belong to that {level}."
        )
        self.refuse(level, sampled > slack * whole, message, whole=whole, sampled=sampled)
        return np.maximum(whole, sampled)

    def refuse(self, level: str, bad: np.ndarray, message: str, **values: np.ndarray) -> None:
        """Raise InputError at the first bad unit. `message` follows its name, and may name the {values}."""
        units = self.first[level].assign(**values)
        refuse_rows(units, pd.Series(bad, units.index), f"{level} {{{level}}} {message}")
