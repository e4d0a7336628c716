"""The check of the operating model as a result holds it: plain arrays of one sweep point, and their text."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.reported import times, typical_ratio
from mse.checks.model import RUNAWAY, first_step, recent_residuals
from mse.checks.numbers import CATCH_SERIES, QUANTITIES, SOURCES, Numbers
from mse.io.terminal import wrapped
from mse.performance import cases
from mse.performance.verdict.provisional import guesses_in
from mse.population.stock_recruitment import CODES
from mse.scenario.guesses import BLIM_KEY
from mse.simulation.variables import BLIM, CHECK, CHECK_BY_SERIES, HISTORY, MODEL
from mse_kernels.recruitment import expected_recruits

_AXES = ("check_series", "check_percentile", "history_year", "year")
# A first scenario gives its reference points to three digits.
_ROUNDING = 0.005


def point_of(result: xr.Dataset, index: Mapping[str, int] | None = None) -> dict[str, int]:
    """The position along each sweep: that of `index`, or else the first."""
    dims = result["history_ssb"].dims if "history_ssb" in result else ()
    return {str(dim): (index or {}).get(str(dim), 0) for dim in dims if dim not in _AXES}


def check_numbers(result: xr.Dataset, point: Mapping[str, int]) -> Numbers:
    """The history, and the check if the result has it whole. Release 0.1 stored none."""
    declared, found = HISTORY | CHECK | CHECK_BY_SERIES | {"blim": BLIM}, {}
    for name in declared.keys() & result.keys():
        values, dims = result[name].variable.isel(point, missing_dims="ignore"), declared[name].dims
        if set(values.dims) <= set(dims):
            found[name] = values.set_dims(dims).values  # with any axis that a selection has removed
    found |= {axis: np.atleast_1d(result[axis].values) for axis in _AXES if axis in result.coords}
    if start := int(np.argmax(~np.isnan(found.get("history_ssb", [0])))):  # another model starts earlier
        past = ["history_year", *(name for name, one in declared.items() if "history_year" in one.dims)]
        found |= {name: found[name][..., start:] for name in past if name in found}
    if CHECK.keys() <= found.keys() and len(found["check_percentile"]) == 3:
        return found
    return {name: values for name, values in found.items() if not name.startswith("check_")}


def series_with_data(numbers: Numbers) -> np.ndarray:
    return np.flatnonzero(numbers.get("check_values", np.empty(0)) > 0)


def is_simulated(numbers: Numbers) -> bool:
    """Whether the history comes from a life history, so that nothing was fitted."""
    return "check_fitted" in numbers and not numbers["check_fitted"].any()


def fitted_ssb(numbers: Numbers) -> np.ndarray:
    """The parents' SSB in the years to which the curve was fitted."""
    parents = numbers["check_parent_ssb"]
    return parents[(numbers["check_fitted"] > 0) & np.isfinite(parents)]


def curve_band(numbers: Numbers, ssb: np.ndarray) -> np.ndarray:
    """The 5th, 50th and 95th percentiles of recruitment at each SSB, for lognormal deviations."""
    curve = np.array([[numbers[f"check_curve_{part}"]] for part in ("model", "a", "b")])
    spread = np.exp(np.array([[-1.645], [0], [1.645]]) * numbers["check_curve_sigma"])
    return spread * expected_recruits(ssb[:, None], curve)[:, 0]


def check_lines(result: xr.Dataset, point: Mapping[str, int]) -> dict[str, str]:
    """The check's figures by topic. What is wrong with them is said by the findings."""
    numbers = check_numbers(result, point)
    if "check_baseline_ssb" not in numbers:
        return {}
    projection = _projection(numbers) + _highest_procedure(result, point, numbers)
    if is_simulated(numbers):
        return {"History": _simulated(numbers), "Recruitment": _curve(numbers), "Projection": projection}
    steps = {words: first_step(numbers, name) for name, words in QUANTITIES.items()}
    compared = "; ".join(_history(numbers)) or "there are no owners' figures or catches to compare with"
    return {
        "History": f"{list(SOURCES.values())[int(numbers['check_source'])]}; {compared}",
        "Data": _data(numbers),
        "Recruitment": _recruitment(numbers),
        **({"Blim": _blim(numbers, BLIM_KEY in guesses_in(result))} if "blim" in numbers else {}),
        "First year": ", ".join(f"{w} {round(100 * (s - 1)):+,}%" for w, s in steps.items() if s > 0),
        "Projection": projection,
    }


def checks_text(result: xr.Dataset) -> str:
    """The check of each model of a set, or of the only one."""
    return "\n\n".join(check_text(result, model) for model in range(result.sizes.get(MODEL, 1)))


def check_text(result: xr.Dataset, model: int = 0) -> str:
    """A few lines for the terminal, of one operating model at the first sweep point."""
    point = point_of(result, {MODEL: model})
    where = f", at {cases.describe(cases.case_at(result, point))}" if point else ""
    lines = [f"Check of the operating model{where}"]
    lines += [f"  {topic:<12} {text}" for topic, text in check_lines(result, point).items()]
    return "\n".join(row for line in lines for row in wrapped(line, indent=15))


def _history(numbers: Numbers) -> Iterator[str]:
    owners = {
        QUANTITIES[name]: typical_ratio(numbers[f"history_{name}"], numbers[f"check_owners_{name}"])
        for name in ("ssb", "fbar", "recruits")
    }
    totals = {
        words: typical_ratio(numbers["history_catch"], numbers[f"check_{name}"])
        for name, words in (("catch_at_age", "at age"), ("reported_catch", "reported"))
    }
    for lead, ratios in (("ours / owners'", owners), ("our catch / real", totals)):
        if known := [f"{words} {times(ratio)}" for words, ratio in ratios.items() if ratio > 0]:
            yield f"{lead}: {', '.join(known)}"


def _data(numbers: Numbers) -> str:
    """Of the indices, or of the catches if there are no others. A VPA fits its catches exactly."""
    if not (shown := series_with_data(numbers)).size:
        return "there are no real catches or indices to compare with"
    indices = shown[numbers["check_series"][shown] != CATCH_SERIES]
    what, shown = ("index values", indices) if indices.size else ("catches", shown)
    inside, real, simulated = (
        np.average(numbers[f"check_{name}"][shown], weights=numbers["check_values"][shown])
        for name in ("inside", "real_spread", "simulated_spread")
    )
    return (
        f"{inside:.0%} of real {what} in the simulated 90% band; log SD {real:.2f}, simulated {simulated:.2f}"
    )


def _simulated(numbers: Numbers) -> str:
    ssb, fbar = (" to ".join(map(times, numbers[f"history_{name}"][[0, -1]])) for name in ("ssb", "fbar"))
    first, last = numbers["history_year"][[0, -1]]
    return f"simulated. From year {first} to {last}, a typical SSB goes from {ssb} t, and F from {fbar}"


def _curve(numbers: Numbers) -> str:
    model = next(name for name, code in CODES.items() if code == numbers["check_curve_model"])
    return f"{model}, log SD {numbers['check_curve_sigma']:.2f}"


def _recruitment(numbers: Numbers) -> str:
    text = _curve(numbers)
    if (ssb := fitted_ssb(numbers)).size:
        scale, unit = cases.mass_unit(ssb)
        text += f", from SSB of {times(scale * ssb.min())} to {times(scale * ssb.max())} {unit}"
    if (logs := recent_residuals(numbers)).size:
        text += f"; last {logs.size} years / curve: {times(np.exp(logs.mean()))}"
    return text


def _blim(numbers: Numbers, is_guess: bool) -> str:
    blim, ssb = float(numbers["blim"]), numbers["history_ssb"]
    scale, unit = cases.mass_unit(ssb)
    size, highest = f"{times(scale * blim)} {unit}", f"{blim / ssb.max():.0%} of the highest"
    if np.isclose(blim, ssb.min(), rtol=_ROUNDING):
        return f"{size}, merely the lowest SSB of the history; {highest}"
    is_segmented = numbers["check_curve_model"] == CODES["segmented"]
    if is_guess:
        size += ", a guess"
    elif is_segmented and np.isclose(blim, numbers["check_curve_b"], rtol=_ROUNDING):
        size += ", the curve's breakpoint"
    return f"{size}; {highest} SSB; SSB was below it in {np.sum(ssb < blim)} of {ssb.size} years"


def _projection(numbers: Numbers) -> str:
    last = numbers["check_baseline_ssb"][1, -1]
    ratio = last / numbers["history_ssb"].max()
    below = " (below Blim)" if last < numbers.get("blim", 0) else ""
    return f"median SSB in {numbers['year'][-1]} / highest seen: {times(ratio)} at recent F{below}"


def _highest_procedure(result: xr.Dataset, point: Mapping[str, Any], numbers: Numbers) -> str:
    if "ssb" not in result or not {"procedure", "replicate", "year"} <= set(result["ssb"].dims):
        return ""
    last = result["ssb"].isel({**point, "year": -1}).transpose("procedure", "replicate")
    ratios = np.median(last.values, axis=1) / numbers["history_ssb"].max()
    name = cases.describe(cases.case_at(result, {"procedure": int(ratios.argmax())}))
    caution = " (far beyond the data)" if ratios.max() > RUNAWAY and not is_simulated(numbers) else ""
    return f", {times(ratios.max())} with {name}{caution}"
