"""From a table of measured fish to the stages that raise it by weight (equations 44 and 46)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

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
    require_choice,
    with_measure_and_month,
)
from mse.sampling.raising import Stage, strata_of
from mse.sampling.units import NO_LANDINGS, Units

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


class LengthDesign(Units):
    """`rows` are those with fish, in order of stratum. Each is a unit of the last of `stages`."""

    def __init__(self, table: Table, columns: Mapping[str, str] | None, nesting: str) -> None:
        require_choice("nesting", nesting, NESTINGS)
        strata, levels = NESTINGS[nesting]
        self.levels = (*levels, "fish")
        self.notes: list[Finding] = []
        path = ("stratum", *levels)
        super().__init__(self._with_fish(Units(_read(table, columns, strata, levels), path)), path)
        self.strata = self.first["stratum"]

        size = self.weights("box", "box_weight")
        self.stages = [self._fish(size)]
        for above, level in reversed(list(pairwise(path))):
            parent = self.parent[level]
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

    def _with_fish(self, units: Units) -> pd.DataFrame:
        """A unit that landed nothing adds nothing to a ratio, and is not a second unit for its variance."""
        rows = units.rows
        for level, number in units.number.items():
            if (role := _role(level)) not in rows:
                continue
            landed = units.values(level, role, "the nesting")
            if level == "stratum":
                units.refuse(level, np.isnan(landed) & ~units.has_fish(level), NO_LANDINGS)
            remedy = (
                "Merge it with a sampled one."
                if level in ("stratum", "category")
                else "Remove its rows: the weight of the level above covers it."
            )
            message = f"landed {{landed:g}}, but none of its fish was measured. {remedy}"
            units.refuse(level, (landed > 0) & ~units.has_fish(level), message, landed=landed)
            rows[role] = landed[number]
        if not rows["count"].any():
            raise InputError(f"{rows.attrs['source']}: every count is 0. Give a sample with fish in it.")
        if empty := sorted(set(rows["stratum"]) - set(rows["stratum"][rows["count"] > 0])):
            self.notes.append(
                NOT_READ.of(f"strata with no landings and no fish are left out: {', '.join(empty)}.")
            )
        rows = rows[rows["count"] > 0]
        refuse_rows(rows, rows["length"] == 0, "length is 0. Give the measured length.")
        return with_measure_and_month(rows.iloc[np.argsort(pd.factorize(rows["stratum"])[0], kind="stable")])

    def _whole(self, level: str, sampled: np.ndarray) -> np.ndarray:
        role = _role(level)
        if role not in self.rows:
            if level == "day":
                self.notes.append(
                    GUESSED.of("the sampled boats are taken as all of their day's. Give day_weight.")
                )
            return sampled
        return self.at_least(level, role, sampled, _ROUNDING)

    def _fish(self, whole: np.ndarray) -> Stage:
        rows, box = self.rows, self.number["box"]
        weighed = whole
        if "sample_weight" in rows:
            stated = self.values("box", "sample_weight")
            refuse_rows(rows, rows["sample_weight"] == 0, "sample_weight is 0. Give the fish's weight.")
            weighed = np.where(np.isnan(stated), whole, stated)
            whole = self.at_least("box", "box_weight", weighed, _ROUNDING)
        # The ratio's variance needs each fish's share of the weight, which goes as the cube of its length.
        size, count = rows["length"].values ** 3, rows["count"].values
        return Stage(box, count, whole / weighed, weighed / whole, size)

    def _note_unsampled(self, short: np.ndarray) -> None:
        if short.any():
            self.notes.append(
                FILLED_IN.of(
                    f"{short.sum()} of {len(short)} boats landed more than their sampled categories, first "
                    f"on line {self.first['boat'].index[short].min()}. The rest takes the "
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
