"""Tuning a procedure's settings to a target, and confirming them on fresh draws."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from mse.errors import InputError
from mse.execution.reruns import Reruns
from mse.execution.result import derived_attributes
from mse.execution.runner import resolved
from mse.io.output import writable_folder
from mse.io.results import result_path, save_result
from mse.performance.verdict.standards import USUAL_RISK, check_criterion
from mse.scenario.schema import Scenario
from mse.search.boundary import Axis, Search, Tried
from mse.search.optimiser import Optimiser
from mse.search.tuning_goal import (
    POINTS,
    ROUNDS,
    Goal,
    at_bounds,
    axes_of,
    method_for,
    one_procedure,
    window_of,
    with_standards,
)
from mse.search.tuning_outcome import conclude, confirmed, crossing_of, not_judged_words, tuning_dataset
from mse.search.tuning_runs import TuningRuns, open_journal, verdict_of
from mse.validation import validated

KIND = "tuning"


class _NoText(str):
    """Tells a default from the same value given on purpose. Only a default yields to the scenario."""


_NO_CRITERION, _NO_WINDOW = _NoText("prob3"), _NoText("all")


def tune(
    scenario: Scenario | str | os.PathLike[str],
    bounds: Mapping[str, Sequence[float]],
    *,
    criterion: str = _NO_CRITERION,
    target: float = USUAL_RISK,
    window: str = _NO_WINDOW,
    at_least: bool = False,
    weighted: bool = False,
    maximise: str = "mean_catch",
    exact: bool = False,
    procedure: str | None = None,
    method: str | None = None,
    points: int = POINTS,
    rounds: int = ROUNDS,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    journal: str | os.PathLike[str] | None = None,
    stock: xr.Dataset | None = None,
    draws: xr.Dataset | None = None,
    progress: Callable[[int], None] | None = None,
) -> xr.Dataset:
    """Find the values of one or more settings that give the highest catch among those that meet a target.

    Parameters
    ----------
    scenario, replicates, seed, jobs, stock, draws
        As for `mse.run`. Every point tried uses the same random draws. The confirmation uses `seed + 1`.
    bounds
        The keys to tune, each with its lowest and highest value: `{"ftarget": (0.1, 0.8)}`.
    criterion, target, window, at_least
        A criterion of `mse.criteria`, and its target in that criterion's unit. In this window of years,
        the criterion must be at most `target`. With `at_least`, it must be at least `target`.
        With no window given, a scenario after format 1 uses "long" if it has one. With no criterion or target
        given, the scenario's standards are the targets, if it has any.
    weighted
        In a set of operating models, the target holds for the weighted set, and not in each reference model.
    maximise
        The criterion that chooses among the points that meet the target. It is weighted over a set.
    exact
        For one setting: give the value that only just meets the target, even if another is better.
    procedure
        The procedure to tune. It is needed if several procedures have these keys.
    method
        "grid" or "optimiser". By default the optimiser, for over two settings or with SAM or SPiCT.
    points, rounds
        For the grid: the number of evenly spaced values in the first scan, and the number of finer scans.
    out
        A netCDF file to write as well. If the tuning stops, the same call resumes from the points tried.
    journal
        A folder in which to keep those points until the tuning ends. By default they are beside `out`.
    progress
        Called after each run with the number of points tried so far.

    Returns
    -------
    xarray.Dataset
        `solution` on `setting`, NaN unless the attribute `outcome` is "solved"; `crossing`, where a single
        setting just meets the target; the confirmation; and every point tried, on `point`. The attribute
        `message` gives the outcome in words. See docs/tuning.md.

    Raises
    ------
    InputError
        If the input is bad. A target that cannot be met is an outcome, not an error.

    References
    ----------
    ICES (2019). WKNSMSE. ICES Scientific Reports, doi:10.17895/ices.pub.5090. It searches for the
    Ftarget and Btrigger with the highest yield and a Prob3 of at most 5%.

    Examples
    --------
    >>> tuning = mse.tune(
    ...     "north-sea-cod-ices", {"ftarget": (0.1, 0.9)}, criterion="mean_fbar", target=0.4, exact=True,
    ...     procedure="ices-shortcut", replicates=8, points=3, rounds=1,
    ... )
    >>> tuning.attrs["outcome"]
    'solved'
    """
    whole = resolved(scenario, replicates=replicates, seed=seed, jobs=jobs)
    window = window_of(whole.run, None if window is _NO_WINDOW else window)
    asked: dict[str, Any] = {"criterion": str(criterion), "window": window, "at_least": at_least}
    asked |= {"target": float(target) if target is USUAL_RISK else target, "weighted": weighted}
    search = {"bounds": bounds, "maximise": maximise, "method": method, "points": points, "rounds": rounds}
    goal = validated(Goal, asked | search | {"exact": exact})
    check_criterion("criterion", goal.criterion)
    check_criterion("target", goal.criterion, goal.target)
    check_criterion("maximise", goal.maximise)
    if weighted and not whole.operating_models:
        raise InputError("weighted needs a set of operating models, and the scenario has none. Remove it.")
    unjudged = []
    if criterion is _NO_CRITERION and target is USUAL_RISK and not at_least:
        goal = with_standards(goal, whole)
        unjudged = [
            f"The standard '{name}' is not judged, since the run lacks its window. A solution may miss it."
            for name in whole.standards
            if name not in goal.standards
        ]
    scenario = one_procedure(whole, goal, procedure)
    (name,) = scenario.procedures
    goal, axes = goal.model_copy(update={"method": method_for(goal, scenario)}), axes_of(scenario, goal)
    path = None if out is None else result_path(out, KIND)
    folder = None if journal is None else writable_folder(Path(journal))
    reruns = Reruns(at_bounds(whole, name, goal, axes), stock, draws)

    with open_journal(path, folder, scenario, goal, reruns) as kept:
        runs = TuningRuns(scenario, goal, reruns, kept, progress)
        crossings = _search(runs, axes, goal, scenario.run.replicates)
        in_full = [point for point in runs.tried if point.replicates == scenario.run.replicates]
        found, fresh = conclude(in_full, crossings, axes, goal), None
        if found.solution:
            other_seed = (scenario.run.seed + 1) % 2**63
            tuned = dict(zip(goal.bounds, found.solution.values, strict=True)) | {"run.seed": other_seed}
            fresh = verdict_of(reruns.run(scenario.with_settings(tuned)), goal)
            found = confirmed(found, fresh, other_seed, goal)
        tuning = tuning_dataset(runs.tried, found.solution, crossing_of(crossings), fresh, goal)
        tuning.attrs = derived_attributes(KIND, scenario) | goal.attributes()
        message = "\n".join([found.message, *not_judged_words(runs.tried), *unjudged])
        tuning.attrs |= {"procedure": name, "outcome": found.outcome, "message": message}
        if path:
            save_result(tuning, path)
    return tuning


def _search(runs: TuningRuns, axes: list[Axis], goal: Goal, replicates: int) -> list[tuple[Tried, Tried]]:
    """Returns the crossings of a single setting."""
    search = (
        Search(axes, runs.along, goal.points, goal.rounds)
        if goal.method == "grid"
        else Optimiser(axes, runs.at, replicates)
    )
    if len(axes) == 1:
        return search.crossings(peak=not goal.exact)
    search.best()
    return []
