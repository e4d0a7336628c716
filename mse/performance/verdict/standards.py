"""Which options meet the performance standards, which are dominated, and which cannot be told apart.

An option is one procedure at one sweep point, over all the operating models.
`conditions` joins the points that differ only in what managers cannot choose.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from mse.effects import report_ignored
from mse.errors import InputError, suggest
from mse.performance import cases
from mse.performance.criteria.definitions import CRITERIA
from mse.performance.criteria.table import criteria, criteria_with_draws
from mse.performance.criteria.windows import ALL, resolve_windows
from mse.scenario.schema import Scenario
from mse.scenario.standards import Standard
from mse.simulation.variables import MODEL

# The criteria on which options are compared: 1 where more is better, and -1 where less is.
OBJECTIVES = {"mean_catch": 1, "prob3": -1, "catch_aav": -1}
# Every pair is compared, so the work grows with the square of this.
MOST_COMPARED = 2000
# Weights such as a third leave a share that equals its limit a rounding error away from it.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Outcome:
    """One standard's outcome. Each array is by option."""

    standard: Standard
    value: np.ndarray
    """Weighted, or else that of the worst reference model. `lower` and `upper` are its Monte Carlo bounds."""
    lower: np.ndarray
    upper: np.ndarray
    model: list[str]
    """That worst model. Empty text if the value is weighted, or there is no set."""
    met: np.ndarray
    """False too where the criterion is undefined."""
    sure: np.ndarray
    """Whether `met` is the same at both ends of the intervals. True too where the criterion is undefined."""
    failed_trials: list[list[str]]
    """The robustness trials in which it is not met. They do not count in `met`."""


@dataclass(frozen=True)
class Verdict:
    """Options are numbered as `options` lists them, with the last of `dims` varying fastest."""

    dims: list[str]
    options: list[dict[str, Any]]
    outcomes: dict[str, Outcome]
    not_judged: list[str]
    """The standards whose window is not in the result."""
    passes: np.ndarray
    """Whether each option meets every standard that was judged."""
    window: str
    objectives: dict[str, np.ndarray]
    """In `window`, and weighted over the reference set: each criterion of the comparison, by option."""
    within_error: dict[str, np.ndarray]
    """For each objective, on (option, option). Empty if there are over `MOST_COMPARED` options."""
    dominated_by: list[list[int]]
    """The options that are no worse in any objective, and better in one by more than Monte Carlo error.
    An option that fails a standard never dominates one that passes."""
    paired: bool
    """False for a result that kept only its criteria, whose errors are then taken as independent."""


def standards_of(result: xr.Dataset) -> dict[str, Standard]:
    stored = json.loads(result.attrs.get("standards", "{}"))
    return {name: Standard(**table) for name, table in stored.items()}


def check_standards(scenario: Scenario) -> None:
    """Refuse a standard that could not be judged once the run is done."""
    run, unjudged = scenario.run, []
    windows = [ALL, *(name for name, (first, _) in run.windows.items() if first <= run.years)]
    for name, standard in scenario.standards.items():
        criterion, limit = standard.criterion, standard.limit
        if criterion not in CRITERIA:
            hint = suggest(criterion, CRITERIA)
            raise InputError(f"standards.{name}: there is no criterion '{criterion}'. {hint}")
        if CRITERIA[criterion].share and not 0 <= limit <= 1:
            raise InputError(
                f"standards.{name}: {criterion} lies between 0 and 1, and {limit:g} does not. "
                "Write 5% as 0.05."
            )
        if standard.window not in windows:
            unjudged.append(
                f"standards.{name} has no effect. The run's {run.years} years have no window "
                f"'{standard.window}'. {suggest(standard.window, windows)}"
            )
    report_ignored(unjudged, run.ignored_settings)


def judge(
    result: xr.Dataset,
    standards: Mapping[str, Standard] | None = None,
    *,
    objectives: Mapping[str, int] = OBJECTIVES,
    window: str | None = None,
    **options: Any,
) -> Verdict:
    """Judge any result, or a selection from one, by its scenario's standards unless others are given.

    Options are compared on `objectives` in `window`, which is "long" if there is one and otherwise "all".
    `options` are those of `mse.criteria`. With `resamples=0` nothing is sure, and nothing is dominated.
    A set needs a reference model: see `cases.has_reference`.
    """
    standards = standards_of(result) if standards is None else standards
    windows = _windows(result)
    window = window or ("long" if "long" in windows else ALL)
    judged = {name: one for name, one in standards.items() if one.window in windows}
    weighted = [one.criterion for one in judged.values() if one.over == "weighted"]
    table, draws = criteria_with_draws(result, [*objectives, *weighted] or ["mean_catch"], window, **options)
    dims = [dim for dim in cases.case_dims(result) if dim != MODEL]
    by_model = (
        criteria(result, names=[one.criterion for one in judged.values()], **options) if judged else table
    )
    outcomes = {name: _outcome(one, by_model, table, dims) for name, one in judged.items()}
    labels = [cases.case_at(result, index) for index in cases.positions(result, dims)]
    passes = np.all([np.ones(len(labels), bool), *(one.met for one in outcomes.values())], axis=0)

    part = table.sel(window=window).transpose(*dims)
    values = {name: part[name].values.ravel() for name in objectives}
    within = {}
    for name in objectives if len(labels) <= MOST_COMPARED else ():
        errors = _errors_of_differences(part[f"{name}_se"].values.ravel(), draws.get(name))
        within[name] = _within_error(values[name], errors, table.attrs["level"])
    gains = [sign * values[name] for name, sign in objectives.items()]
    dominated = _dominated(gains, list(within.values()), passes) if within else [[] for _ in labels]
    unjudged = [name for name in standards if name not in judged]
    paired = not cases.only_criteria(result)
    return Verdict(dims, labels, outcomes, unjudged, passes, window, values, within, dominated, paired)


def _windows(result: xr.Dataset) -> list[str]:
    if cases.only_criteria(result):
        return np.atleast_1d(result["window"].values).tolist()
    return [span.name for span in resolve_windows(cases.with_time_axes(result), None)]


def meets(standard: Standard, values: np.ndarray) -> np.ndarray:
    return standard.sign * (values - standard.limit) >= -_ROUNDING * abs(standard.limit)


def _outcome(standard: Standard, by_model: xr.Dataset, weighted: xr.Dataset, dims: list[str]) -> Outcome:
    def figures(table: xr.Dataset) -> np.ndarray:
        """The value and its bounds, on (figure, model, option)."""
        names = [standard.criterion + suffix for suffix in ("", "_lower", "_upper")]
        found = [table[name].sel(window=standard.window).transpose(..., *dims).values for name in names]
        return np.reshape(found, (3, table.sizes.get(MODEL, 1), -1))

    each, is_set = figures(by_model), cases.is_set(by_model)
    models = by_model[MODEL].values if is_set else np.array([""])
    is_trial = by_model["robustness"].values if is_set else np.array([False])
    failed = [models[is_trial & ~met].tolist() for met in meets(standard, each[0]).T]
    deciding, names = each[:, ~is_trial], models[~is_trial]
    if standard.over == "weighted":
        deciding, names = figures(weighted), np.array([""])
    worst = np.argmin(standard.sign * deciding[0], axis=0)  # or the first that is undefined
    value, lower, upper = np.take_along_axis(deciding, worst[None, None], axis=1)[:, 0]
    surely_met = meets(standard, deciding[1:]).all(axis=(0, 1))
    surely_not = (~meets(standard, deciding[1:]) & ~np.isnan(deciding[1:])).all(axis=0).any(axis=0)
    sure = surely_met | surely_not | np.isnan(value)
    return Outcome(standard, value, lower, upper, names[worst].tolist(), meets(standard, value), sure, failed)


@np.errstate(all="ignore")
def _errors_of_differences(se: np.ndarray, draws: np.ndarray | None) -> np.ndarray:
    """On (option, option). The draws are on (option, resample), and the noise that they share cancels."""
    if draws is None:
        return np.hypot(se[:, None], se)
    known = np.isfinite(draws)
    centre = draws.sum(axis=1, where=known, keepdims=True) / known.sum(axis=1, keepdims=True)
    centred = np.where(known, draws - centre, 0)
    products = np.einsum("ir,jr->ij", centred, centred)
    squares = np.diag(products)[:, None] + np.diag(products) - 2 * products
    return np.sqrt(squares.clip(0) / (draws.shape[1] - 1)) if draws.size else np.full(squares.shape, np.nan)


@np.errstate(all="ignore")
def _within_error(values: np.ndarray, errors: np.ndarray, level: float) -> np.ndarray:
    return ~(abs(values[:, None] - values) > NormalDist().inv_cdf((1 + level) / 2) * errors)


def _dominated(gains: list[np.ndarray], within: list[np.ndarray], passes: np.ndarray) -> list[list[int]]:
    """In each table, a row is an option and a column is its rival."""
    no_worse = np.all([gain >= gain[:, None] for gain in gains], axis=0)
    beaten = no_worse & ~np.all(within, axis=0) & (passes >= passes[:, None])
    return [np.flatnonzero(row).tolist() for row in beaten]
