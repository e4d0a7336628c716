"""The verdict of the performance standards, in words."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from mse.io.terminal import show
from mse.performance import cases
from mse.performance.criteria.definitions import CRITERIA
from mse.performance.criteria.table import criteria
from mse.performance.text.headline import MAX_ROWS
from mse.performance.verdict.conditions import Overall, hardest, point_numbers
from mse.performance.verdict.standards import MOST_COMPARED, Outcome, judge
from mse.scenario.standards import Standard
from mse.simulation.variables import MODEL

_NO_REFERENCE = "None of these operating models has a weight, so the procedures are not judged."
_MOST_NAMED = 4


def verdict_lines(result: xr.Dataset, in_full: bool = False, **options: Any) -> list[str]:
    """A line for each standard, and about five more. `in_full` adds a line for each option's figures."""
    if not cases.has_reference(result):
        return [_NO_REFERENCE]
    verdict = judge(result, **options)
    conditions = [dim for dim in verdict.dims if cases.is_condition(result, dim)]
    choices = [dim for dim in verdict.dims if dim not in conditions]
    overall = Overall(verdict, point_numbers(result.sizes, verdict.dims, choices, conditions))
    alone = cases.describe(cases.selected(result)) or "the run"
    names = [name or alone for name in _described(result, choices)]
    places = [f", at {name}" if name else "" for name in _described(result, conditions)]
    most = MAX_ROWS if in_full else _MOST_NAMED
    lines = list(left_out(result))
    if len(places) > 1:
        lines.append(f"This verdict must hold at every value of {' and '.join(map(show, conditions))}.")
    for name, outcome in verdict.outcomes.items():
        lines.append(f"Standard {show(name)}: {standard_words(outcome.standard, cases.is_set(result))}.")
        if in_full:
            lines += _figures(overall, outcome, names, places)
    lines += [
        f"Standard {show(name)} is not judged: the run lacks its window." for name in verdict.not_judged
    ]
    if verdict.outcomes:
        lines += _passing(overall, names, most)
    if len(names) > 1:
        at = _hardest_place(result, conditions, verdict.window, options) if len(places) > 1 else 0
        lines += _compared(overall, names, most, in_full, at, places[at])
    return lines


def _described(result: xr.Dataset, dims: list[str]) -> list[str]:
    return [cases.describe(cases.case_at(result, index)) for index in cases.positions(result, dims)]


def _hardest_place(result: xr.Dataset, conditions: list[str], window: str, options: dict[str, Any]) -> int:
    options = options | {"names": ["mean_catch", "prob3", "mean_ssb"], "resamples": 0}
    table = criteria(result, weighted=cases.is_set(result), **options).sel(window=window)
    return cases.positions(result, conditions).index(hardest(table, conditions))


def set_words(result: xr.Dataset) -> str:
    """The models of a set, each with its weight."""
    models = zip(*(result[name].values.tolist() for name in (MODEL, "weight", "robustness")), strict=True)
    roles = (
        f"{show(name)} ({'robustness trial' if trial else f'weight {w:.3g}'})" for name, w, trial in models
    )
    return f"Operating models: {', '.join(roles)}."


def standard_words(standard: Standard, in_set: bool) -> str:
    """For example "prob3 at most 5% in the window long, in each reference model"."""
    side = "most" if standard.sign < 0 else "least"
    over = ", in each reference model" if standard.over == "each" else ", weighted over the reference set"
    limit = _amount(standard.limit, standard.criterion, ".12g")
    return f"{standard.criterion} at {side} {limit} in the window {show(standard.window)}{over * in_set}"


def _amount(value: float, criterion: str, form: str = ".3g") -> str:
    if np.isnan(value):
        return "undefined"
    if CRITERIA[criterion].share:
        return f"{100 * value:{form}}%"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:{form}}"


def _listed(names: Iterable[str], most: int) -> str:
    names = list(names)
    more = f"; and {len(names) - most:,} more" if len(names) > most else ""
    return "; ".join(names[:most]) + more if names else "none"


def left_out(result: xr.Dataset) -> Iterator[str]:
    if MODEL in result.coords and "reference_models" in result.attrs:
        here, whole = np.count_nonzero(~result["robustness"].values), result.attrs["reference_models"]
        if here < whole:
            yield f"This verdict rests on only {here} of the set's {whole} reference models."


def _figures(overall: Overall, outcome: Outcome, names: list[str], places: list[str]) -> Iterator[str]:
    """Each option's figure, under the condition that is worst for it."""
    width, unsure = max(map(len, names[:MAX_ROWS])), overall.unsure(outcome)
    for option, worst in enumerate(overall.worst(outcome)[:MAX_ROWS]):
        name, at = names[option], overall.points[option, worst]
        value, lower, upper = (
            _amount(one[at], outcome.standard.criterion)
            for one in (outcome.value, outcome.lower, outcome.upper)
        )
        word = ("met" if outcome.met[at] else "not met") + "?" * bool(unsure[option])
        interval = "" if np.isnan(outcome.lower[at]) else f" ({lower} to {upper})"
        model = f" in {show(outcome.model[at])}" if outcome.model[at] else ""
        yield f"  {name:<{width}}  {word:<8}  {value}{interval}{model}{places[worst]}"


def _passing(overall: Overall, names: list[str], most: int) -> Iterator[str]:
    unsure = overall.unsure(*overall.verdict.outcomes.values())

    def marked(option: int) -> str:
        undefined = " and ".join(overall.undefined(option))
        return names[option] + (f" ({undefined} undefined)" if undefined else "?" * bool(unsure[option]))

    passing, failing = (np.flatnonzero(side).tolist() for side in (overall.passes, ~overall.passes))
    doubt = " (?: too few replicates to be sure.)" if unsure.any() else ""
    yield f"Pass: {_listed(map(marked, passing), most)}."
    yield f"Fail: {_listed(map(marked, failing), most)}.{doubt}"
    fragile = [
        f"{names[at]} ({', '.join(map(show, trials))})"
        for at in passing
        if (trials := overall.failed_trials(at))
    ]
    if fragile:
        yield f"Pass, but miss a standard in a robustness trial: {_listed(fragile, most)}."


def _compared(
    overall: Overall, names: list[str], most: int, in_full: bool, condition: int, place: str
) -> Iterator[str]:
    """Monte Carlo errors are compared under one `condition`, which `place` describes."""
    verdict, points = overall.verdict, overall.points[:, condition]
    if not verdict.within_error:
        yield f"Select at most {MOST_COMPARED:,} options to see which are dominated."
        return
    beaten = (f"{names[at]} (by {names[by.argmax()]})" for at, by in enumerate(overall.beaten) if by.any())
    basis = f"{', '.join(verdict.objectives)} in the window {show(verdict.window)}"
    yield f"Dominated on {basis}: {_listed(beaten, most)}."
    kind = "paired" if verdict.paired else "unpaired"
    for name, within in list(verdict.within_error.items())[: None if in_full else 1]:
        known = ~np.isnan(verdict.objectives[name][points])
        close = np.argwhere(np.triu(within[np.ix_(points, points)] & known & known[:, None], 1))
        pairs = (f"{names[one]} and {names[other]}" for one, other in close)
        listed = _listed(pairs, 3 * _MOST_NAMED if in_full else 2)
        yield f"Within Monte Carlo error ({kind}) in {name}{place}: {listed}."
