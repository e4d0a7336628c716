"""The quantities that the verdict and the page show: their plain names, units and rounding."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, isfinite, log10

import numpy as np
import xarray as xr

from mse.performance.cases import is_numeric, mass_unit
from mse.performance.criteria.definitions import CRITERIA

# In the order of the page's columns. A criterion that is not here comes last, under its own name.
_WORDS = {
    "prob3": "Risk, Prob3",
    "mean_catch": "Mean catch",
    "mean_landings": "Mean landings",
    "catch_aav": "Yearly change in catch",
    "mean_ssb": "Mean SSB",
    "mean_fbar": "Mean F",
    "closure_share": "Years closed",
    "kobe_green": "Years in Kobe green",
    "median_catch": "Median catch",
    "median_ssb": "Median SSB",
    "median_fbar": "Median F",
    "prob1": "Risk, Prob1",
    "prob2": "Risk, Prob2",
    "collapse_risk": "Risk of collapse",
    "runaway_risk": "Risk of runaway F",
    "closure_risk": "Risk of a closure",
    "catch_median_change": "Median change in catch",
    "tac_median_change": "Median change in TAC",
    "catch_rms_change": "RMS change in catch",
    "effort_rms_change": "RMS change in F",
    "kobe_yellow": "Years in Kobe yellow",
    "kobe_orange": "Years in Kobe orange",
    "kobe_red": "Years in Kobe red",
    "rebuild_time": "Mean time to rebuild",
    "median_rebuild_time": "Median time to rebuild",
    "rebuilt_share": "Futures rebuilt",
    "slope_share": "TACs below the target F",
    "ssb_bias": "Bias in estimated SSB",
    "fbar_bias": "Bias in estimated F",
    "assessment_failed": "Assessment failed",
    "not_converged": "Assessment did not converge",
    "no_reference_point": "No reference point",
    "tac_not_taken": "Catch limit could not be taken",
    "not_accepted": "Assessment not accepted",
    "fits_failed": "Fits that failed",
    "f_capped": "F at its cap",
}
ORDER = [*_WORDS, *(name for name in CRITERIA if name not in _WORDS)]
# The table opens with these.
MAIN = ORDER[:8]
_COUNTS = ("fits_failed", "f_capped")
_WEIGHTS = {"t": "tonnes", "kt": "thousand tonnes", "Mt": "million tonnes"}
# By the end of a setting's key. A result records no units for its sweeps.
_UNITS = {
    "tonnes": (
        "btrigger",
        "blim",
        "escapement",
        "catch",
        "min_tac",
        "max_tac",
        "previous_tac",
        "limits_above",
    ),
    "per year": ("ftarget", "f_floor", "f_cap", "max_fbar", "initial_f"),
    "years": ("lag", "interval", "_years"),
    "weight of the status quo": ("lam",),
    "share of the TAC": ("max_increase", "max_decrease", "banking", "borrowing"),
    "multiplier": ("overexploitation", "shift", "_bias", "multiplier"),
    "cost per year": ("sampling_budget",),
    "coefficient of variation": ("_cv",),
}


@dataclass(frozen=True)
class Measure:
    words: str
    unit: str
    scale: float
    decimals: int
    limits: Sequence[float] = ()
    """Thresholds that no other value may be rounded to."""

    @property
    def label(self) -> str:
        return f"{self.words} ({self.unit})"

    @property
    def in_sentence(self) -> str:
        return (self.words[0].lower() + self.words[1:]).replace("risk, Prob", "Prob").replace("rMS", "RMS")

    def text(self, value: float) -> str:
        if not isfinite(value):
            return "n/a"
        decimals, scaled = self.decimals, self.scale * value
        others = [self.scale * limit for limit in self.limits if limit != value]
        while decimals < self.decimals + 3 and any(
            round(scaled, decimals) == round(x, decimals) for x in others
        ):
            decimals += 1
        return f"{scaled:z,.{decimals}f}"

    def with_unit(self, text: str) -> str:
        return f"{text}%" if self.unit == "%" else f"{text} {self.unit}"

    def interval(self, lower: float, upper: float) -> str:
        between = " to " if lower < 0 else "\N{EN DASH}"
        return f"{self.text(lower)}{between}{self.text(upper)}" if isfinite(lower + upper) else ""

    def with_interval(self, value: float, lower: float, upper: float) -> str:
        text = self.with_unit(self.text(value)) if isfinite(value) else "undefined"
        interval = self.interval(lower, upper)
        return f"{text} (interval {self.with_unit(interval)})" if interval else text


def weight_unit(tonnes: np.ndarray) -> tuple[float, str]:
    """Spelt out, because "kt" and "Mt" are easily misread."""
    scale, unit = mass_unit(tonnes)
    return scale, _WEIGHTS[unit]


def sweep_unit(table: xr.Dataset, dim: str) -> str:
    key = str(table[dim].attrs.get("long_name", dim))
    known = is_numeric(table, dim) and "parameters." not in key
    return next((unit for unit, ends in _UNITS.items() if known and key.endswith(ends)), "")


def blim_text(blim: xr.DataArray) -> str:
    scale, unit = weight_unit(blim.values)
    ends = dict.fromkeys(f"{scale * float(end):,.4g}" for end in (blim.min(), blim.max()))
    return f"{' to '.join(ends)} {unit}"


def measure(name: str, values: np.ndarray, limits: Sequence[float] = ()) -> Measure:
    """A criterion, with a unit and decimals that suit these values."""
    words, units = _WORDS.get(name, name), CRITERIA[name].units
    if name in _COUNTS:
        return Measure(words, "simulated years", 1, 0, limits)
    if units == "tonnes":
        scale, unit = weight_unit(values)
        largest = scale * values.max(initial=0, where=np.isfinite(values))
        return Measure(words, unit, scale, max(0, 2 - floor(log10(largest))) if largest > 0 else 0, limits)
    if units == "1":
        return Measure(words, "%", 100, 1, [0, *limits])
    return Measure(words, units, 1, 1 if units == "years" else 2, [0, *limits])
