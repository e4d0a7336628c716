"""From a table of measured fish to the stages that raise it by weight (equations 44 and 46)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, NOT_READ, Finding
from mse.io.columns import Table, read_table, refuse_rows
from mse.sampling.checks import (
    check_amounts,
    check_filled,
    check_spelling,
    read_counts,
    refuse_second_value,
    require_choice,
    with_measure_and_month,
)
from mse.sampling.raising import Stage, strata_of

# The labels that make a stratum, and the levels below it.
NESTINGS = {
    "above-day": (("port", "gear", "quarter", "category"), ("day", "boat", "box")),
    "within-boat": (("port", "gear", "quarter"), ("day", "boat", "category", "box")),
}
_WEIGHTS = ("landings", "day_weight", "boat_weight", "category_weight", "box_weight", "sample_weight")
_NUMBERS = (*_WEIGHTS, "length", "count", "month")
_LABELS = ("port", "gear", "quarter", "category", "day", "boat", "box", "measure")
_ALIASES = {"quarter": ("stratum",), "day": ("date",), "boat": ("vessel",), "gear": ("metier",)}
# Rounded weights may add up to this much more or less than their whole.
_ROUNDING = 1.02


class LengthDesign:
    """`rows` are those with fish, in order of stratum. Each is a unit of the last of `stages`."""

    def __init__(self, table: Table, columns: Mapping[str, str] | None, nesting: str) -> None:
        require_choice("nesting", nesting, NESTINGS)
        strata, levels = NESTINGS[nesting]
        self.levels = (*levels, "fish")
        self.notes: list[Finding] = []
        self._path = ("stratum", *levels)
        self.rows = self._with_fish(_read(table, columns, strata, levels))
        self._number = {level: self._units(self.rows, level) for level in self._path}
        self._first = {level: np.unique(n, return_index=True)[1] for level, n in self._number.items()}
        self.strata = self.rows.iloc[self._first["stratum"]]

        size = self._weights("box")
        self.stages = [self._fish(size)]
        for above, level in reversed(list(zip(self._path, levels, strict=False))):
            parent = self._number[above][self._first[level]]
            sampled = np.bincount(parent, size)
            whole = self._whole(above, sampled)
            stage = Stage.ratio(parent, size, whole)
            if level == "category":
                # Categories are strata of the boat, so their differences are not sampling error.
                stage = replace(stage, fraction=np.ones(len(whole)))
                self._note_unsampled(whole > _ROUNDING * sampled)
            self.stages.insert(0, stage)
            size = whole

    def by_stratum(self) -> Iterator[tuple[slice, list[Stage]]]:
        """Each stratum's rows and its own stages, which keeps the arrays of a large sample small."""
        edges = [np.searchsorted(where, np.arange(len(self.strata) + 1)) for where in strata_of(self.stages)]
        for i in range(len(self.strata)):
            spans = [slice(edge[i], edge[i + 1]) for edge in edges]
            yield spans[-1], list(map(_part, self.stages, spans, spans[1:]))

    def _units(self, rows: pd.DataFrame, level: str) -> np.ndarray:
        return rows.groupby(list(self._path[: self._path.index(level) + 1]), sort=False).ngroup().values

    def _with_fish(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A unit that landed nothing adds nothing to a ratio, and is not a second unit for its variance."""
        for level in self._path:
            if (role := _role(level)) not in rows:
                continue
            units = rows.groupby(self._units(rows, level))
            stated = rows.assign(earlier=units[role].transform("first"))
            refuse_second_value(stated, role, level, "the nesting")
            refuse_rows(
                stated,
                (stated["earlier"] > 0) & (units["count"].transform("sum") == 0),
                f"{level} {{{level}}} landed {{earlier:g}}, but none of its fish was measured. "
                + (
                    "Merge it with a sampled one."
                    if level in ("stratum", "category")
                    else "Remove its rows: the weight of the level above covers it."
                ),
            )
            rows[role] = stated["earlier"]
        if not rows["count"].any():
            raise InputError(f"{rows.attrs['source']}: every count is 0. Give a sample with fish in it.")
        if empty := sorted(set(rows["stratum"]) - set(rows["stratum"][rows["count"] > 0])):
            self.notes.append(
                NOT_READ.of(f"strata with no landings and no fish are left out: {', '.join(empty)}.")
            )
        rows = rows[rows["count"] > 0]
        refuse_rows(rows, rows["length"] == 0, "length is 0. Give the measured length.")
        return with_measure_and_month(rows.iloc[np.argsort(self._units(rows, "stratum"), kind="stable")])

    def _weights(self, level: str) -> np.ndarray:
        units, role = self.rows.iloc[self._first[level]], _role(level)
        refuse_rows(units, ~(units[role] > 0), f"{level} {{{level}}} has fish, but no {role}. Fill it in.")
        return units[role].values

    def _whole(self, level: str, sampled: np.ndarray) -> np.ndarray:
        role = _role(level)
        if role not in self.rows:
            if level == "day":
                self.notes.append(
                    GUESSED.of("the sampled boats are taken as all of their day's. Give day_weight.")
                )
            return sampled
        return self._at_least(level, self._weights(level), sampled)

    def _at_least(self, level: str, whole: np.ndarray, sampled: np.ndarray) -> np.ndarray:
        units = self.rows.iloc[self._first[level]].assign(whole=whole, sampled=sampled)
        refuse_rows(
            units,
            units["sampled"] > _ROUNDING * units["whole"],
            f"the sample of {level} {{{level}}} weighs {{sampled:g}}, but {_role(level)} is {{whole:g}}: "
            "more sampled than exists. Give all weights in one unit, and check the nesting.",
        )
        return np.maximum(whole, sampled)

    def _fish(self, whole: np.ndarray) -> Stage:
        rows, box = self.rows, self._number["box"]
        weighed = whole
        if "sample_weight" in rows:
            stated = rows["sample_weight"].groupby(box).first().values
            bad = rows["sample_weight"].notna() & (rows["sample_weight"] != stated[box])
            refuse_rows(rows, bad, "box {box} has a second sample_weight. Give each box one value.")
            refuse_rows(rows, rows["sample_weight"] == 0, "sample_weight is 0. Give the fish's weight.")
            weighed = np.where(np.isnan(stated), whole, stated)
            whole = self._at_least("box", whole, weighed)
        # The ratio's variance needs each fish's share of the weight, which goes as the cube of its length.
        size, count = rows["length"].values ** 3, rows["count"].values
        return Stage(box, count, whole / weighed, weighed / whole, size)

    def _note_unsampled(self, short: np.ndarray) -> None:
        if short.any():
            self.notes.append(
                FILLED_IN.of(
                    f"{short.sum()} of {len(short)} boats landed more than their sampled categories, first "
                    f"on line {self.rows.index[self._first['boat']][short].min()}. The rest takes the "
                    "lengths of the boat's sampled categories, which biases the catch if it is of other "
                    "sizes."
                )
            )


def _role(level: str) -> str:
    return "landings" if level == "stratum" else f"{level}_weight"


def _part(stage: Stage, parents: slice, units: slice) -> Stage:
    return Stage(
        stage.parent[units] - parents.start,
        stage.repeats[units],
        stage.factor[parents],
        stage.fraction[parents],
        None if stage.size is None else stage.size[units],
    )


def _read(
    table: Table, columns: Mapping[str, str] | None, strata: tuple[str, ...], levels: tuple[str, ...]
) -> pd.DataFrame:
    needed = {*levels, "length", "landings", "box_weight", _role(levels[-2])}
    rows = read_table(
        table,
        numbers=_NUMBERS,
        labels=_LABELS,
        optional=[role for role in (*_NUMBERS, *_LABELS) if role not in needed],
        columns=columns,
        aliases=_ALIASES,
        may_say_total="measure",
    )
    if "category_weight" in rows and "category" not in levels and rows["category_weight"].notna().any():
        raise InputError(
            f"{rows.attrs['source']}: it has a category_weight, so categories lie within boats. "
            "Take the within-boat nesting, or remove the column."
        )
    check_amounts(rows, _NUMBERS)
    read_counts(rows)
    check_filled(rows, strata)
    check_filled(rows[rows["count"] > 0], [*levels, "length"])
    check_spelling(rows, [*strata, *levels])
    labels = [rows[role] for role in strata if role in rows]
    rows["stratum"] = labels[0].str.cat(labels[1:], sep=" / ") if labels[1:] else (labels or ["all"])[0]
    return rows
