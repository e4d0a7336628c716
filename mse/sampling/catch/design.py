"""The design that a table of sampled fish describes, and what is assumed where it says nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, Finding
from mse.sampling.raising import Stage, quotient
from mse.sampling.units import NO_LANDINGS, Units

# Live weights come from conversion factors, so a sample may weigh more than its unit, up to this factor.
_WEIGHT_SLACK = 1.5


class Design(Units):
    """Builds the stages. Days are told apart within their stratum, and boxes within their day."""

    def __init__(self, rows: pd.DataFrame) -> None:
        super().__init__(rows, ["stratum", "day", "box"])
        self.notes: list[Finding] = []
        self._measured = np.bincount(self.number["box"], rows["count"])
        self._refuse_unsampled()

    def _refuse_unsampled(self) -> None:
        """A unit that landed fish, and of which nothing was examined, must not count as an empty one."""
        examined = np.zeros(len(self.rows), bool)
        for role in {"count", "sample_weight"} & set(self.rows):
            examined |= self.rows[role].to_numpy() > 0
        if "total_fish" in self.rows:
            examined |= self.rows["total_fish"].notna().to_numpy()
        for level in ("box", "day"):
            if (role := f"{level}_weight") in self.rows:
                landed = self.values(level, role)
                unsampled = (landed > 0) & (np.bincount(self.number[level], examined) == 0)
                message = (
                    f"has a {role} of {{landed:g}}, but no sample. Remove its rows, or give a weight of 0."
                )
                self.refuse(level, unsampled, message, landed=landed)

    def total_fish(self) -> np.ndarray:
        """The number of fish in each box."""
        rows, measured = self.rows, self._measured
        if "total_fish" in rows:
            total = self._total("box", "total_fish", measured)
            self.refuse("box", (measured == 0) & (total > 0), "has fish, but none sampled. Remove it.")
            return total
        if "box_weight" not in rows or not {"sample_weight", "fish_weight"} & set(rows):
            self.notes.append(
                GUESSED.of(
                    "the table does not give the number of fish in a box, so the sampled fish are taken as "
                    "all of them. Give total_fish, or box_weight and sample_weight."
                )
            )
            return measured
        weighed = np.full(len(measured), np.nan)
        if "fish_weight" in rows:
            weights = (rows["fish_weight"] * rows["count"]).where(rows["count"] > 0, 0)
            weighed = np.bincount(self.number["box"], weights)
        if "sample_weight" in rows:
            stated = self.values("box", "sample_weight")
            summed = np.isnan(stated) & (weighed > 0)
            self._note("box", summed, "sample_weight is missing, and the fish's weights are summed")
            weighed = np.where(summed, weighed, stated)
        self.refuse(
            "box", (measured > 0) & ~(weighed > 0), "has no sample_weight. Give it, or every fish_weight."
        )
        weighed = np.nan_to_num(weighed)
        return measured * quotient(self._whole("box", "box_weight", weighed), weighed)

    def days_and_boxes(self) -> tuple[Stage, Stage]:
        boxes = self._boxes()
        days = self._days(boxes)
        # Visits that found no fish come last, and have no boxes.
        empty = (0, len(days.parent) - len(boxes.factor))
        return days, replace(
            boxes, factor=np.pad(boxes.factor, empty), fraction=np.pad(boxes.fraction, empty)
        )

    def _boxes(self) -> Stage:
        parent = self.parent["box"]
        sampled = np.bincount(parent)
        total = self._total("day", "total_boxes", sampled) if "total_boxes" in self.rows else None
        if "day_weight" in self.rows and "box_weight" in self.rows:
            size = self.weights("box", "box_weight")
            return Stage.ratio(
                parent, size, self._whole("day", "day_weight", np.bincount(parent, size)), total
            )
        if total is not None:
            return Stage.expansion(parent, total)
        self.notes.append(
            GUESSED.of(
                "the table does not give the number of boxes on a day, so the sampled boxes are taken as all "
                "of them. Give total_boxes, or day_weight and box_weight."
            )
        )
        # A day with one sampled box may have had other boxes, so it is reported as a single unit.
        alone = (sampled == 1) & self.has_fish("day")
        return replace(Stage.expansion(parent, sampled), fraction=np.where(alone, 0.0, 1.0))

    def _days(self, boxes: Stage) -> Stage:
        rows, parent = self.rows, self.parent["day"]
        listed = sampled = np.bincount(parent)
        if "visited_days" in rows:
            sampled = self._total("stratum", "visited_days", listed)
            self.refuse(
                "stratum",
                (sampled % 1 > 0) | (sampled > 1e5),
                "has an impossible visited_days. Give a whole number of days.",
            )
        empty = np.repeat(np.arange(len(listed)), (sampled - listed).astype(int))
        parent = np.concatenate([parent, empty])
        total = self._total("stratum", "total_days", sampled) if "total_days" in rows else None
        if "landings" in rows:
            size = np.concatenate([self._day_weights(boxes), np.zeros(len(empty))])
            self.refuse("stratum", np.isnan(self.values("stratum", "landings")), NO_LANDINGS)
            landed = self._whole("stratum", "landings", np.bincount(parent, size))
            self.refuse("stratum", (landed > 0) & (np.bincount(parent, size) == 0), "has no fish. Merge it.")
            return Stage.ratio(parent, size, landed, total)
        if total is not None:
            return Stage.expansion(parent, total)
        self.notes.append(
            GUESSED.of(
                "the table does not give the days in a stratum, so the catch is that of the sampled days "
                "alone. The CVs take those days as a small share of all, which puts the whole covariance in "
                "the day term. Give total_days or landings."
            )
        )
        return replace(Stage.expansion(parent, sampled), fraction=np.zeros(len(sampled)))

    def _day_weights(self, boxes: Stage) -> np.ndarray:
        if "day_weight" in self.rows:
            return self.weights("day", "day_weight")
        if "box_weight" not in self.rows:
            raise InputError(
                f"{self.rows.attrs['source']}: raising to landings needs weights. "
                "Name a column for day_weight or box_weight."
            )
        return boxes.factor * np.bincount(boxes.parent, self.weights("box", "box_weight"))

    def _total(self, level: str, role: str, sampled: np.ndarray) -> np.ndarray:
        total, has_fish = self.values(level, role), self.has_fish(level)
        self.refuse(level, np.isnan(total) & has_fish, f"has no {role}. Fill it in.")
        total = np.where((total > 0) | has_fish, total, sampled)
        units = role.split("_")[1]
        found = (
            f"has {{sampled:g}} {units} in the sample, but {role} is {{total:g}}: more sampled than exist."
        )
        self.refuse(level, total < sampled, f"{found} Correct the total.", total=total, sampled=sampled)
        return total

    def _whole(self, level: str, role: str, sampled: np.ndarray) -> np.ndarray:
        lighter = self.weights(level, role) < sampled * (1 - 1e-9)
        self._note(level, lighter, f"{role} is below the weight sampled, so that is used instead")
        return self.at_least(level, role, sampled, _WEIGHT_SLACK)

    def _note(self, level: str, which: np.ndarray, message: str) -> None:
        if which.any():
            line = self.first[level].index[which][0]
            self.notes.append(
                FILLED_IN.of(f"{message}: {which.sum()} of {len(which)}, first on line {line}.")
            )
