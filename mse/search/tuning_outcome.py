"""What a tuning found, in words and as a Dataset."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.performance.cases import is_set
from mse.performance.criteria.definitions import CRITERIA
from mse.performance.verdict.ranking import Ranking
from mse.performance.verdict.standards import Compliance
from mse.performance.verdict.words import provisional_words
from mse.search.boundary import Axis, Tried, best_of, neighbours
from mse.search.tuning_goal import Goal
from mse.simulation.variables import MODEL, MODEL_AXES
from mse.variables import Variable, labelled

_OWN_UNIT = "unit of the criterion"
_VARIABLES = {
    "bounds": Variable(("setting", "bound"), None, "bounds searched"),
    "solution": Variable(("setting",), None, "tuned value"),
    "crossing": Variable(("setting",), None, "value of a single setting that just meets the target"),
    "tried": Variable(("point", "setting"), None, "values tried, in the order of the search"),
    "replicates": Variable(("point",), "1", "number of replicates on which the point was tried"),
    "levels": Variable(("point", "standard"), _OWN_UNIT, "criterion of each target"),
    "meets": Variable(("point",), None, "whether the target is met"),
    "judged": Variable(("point",), None, "whether the procedure worked well enough to be judged"),
    "confirmed": Variable((), None, "whether the target is met on fresh draws"),
    "fresh_levels": Variable(("standard",), _OWN_UNIT, "criterion of each target on fresh draws"),
    "fresh_by_model": Variable((MODEL, "standard"), _OWN_UNIT, "each model's criteria on fresh draws"),
}
_FRESH = {"": "", "_lower": "lower 95% bound of ", "_upper": "upper 95% bound of "}


class Conclusion(NamedTuple):
    outcome: str
    solution: Tried | None
    message: str


def conclude(
    tried: list[Tried], crossings: list[tuple[Tried, Tried]], axes: list[Axis], goal: Goal
) -> Conclusion:
    """From the points that were tried on all the replicates. `crossings` are those of a single setting."""
    known = [point for point in tried if not np.isnan(point.criterion)]
    if all(point.not_judged for point in tried):
        return Conclusion("not-judged", None, "No solution: the procedure is not judged at any point tried.")
    if not known:
        names = " or ".join(target.criterion for target in goal.targets.values())
        return Conclusion(
            "undefined", None, f"{names} is undefined at every point tried. Choose another criterion."
        )
    count = f"{len(known)} points tried" + (" where it can be judged" if len(known) < len(tried) else "")
    if not any(point.meets for point in known):
        nearest = min(known, key=lambda point: max(point.excess))
        message = (
            f"No solution: the target, {goal}, is met at none of the {count}. "
            f"The nearest is {goal.describe(nearest)}. Widen the bounds, or change the procedure."
        )
        return Conclusion("none-meets", None, message)
    # A crossing goes first, so that it wins a tie.
    crossing = crossing_of(crossings)
    best = best_of([crossing, *known] if crossing else known)
    offered = crossing if goal.exact else best
    everywhere = all(point.meets for point in known)
    assert best is not None
    if offered is None and not everywhere:
        message = f"No solution: the target, {goal}, is crossed only where it cannot be judged."
        return Conclusion("undefined", None, message)
    # An optimiser of several settings stays near its best point, so it cannot speak for the whole range.
    no_limit = everywhere and (goal.method == "grid" or len(axes) == 1)
    if offered is None or (no_limit and _on_bound(best, axes, goal)):
        message = (
            f"No solution: the target, {goal}, is met at all of the {count}, so it sets no limit. "
            f"The best is {goal.describe(best)}. Widen the bounds."
        )
        return Conclusion("all-meet", None, message)

    found = _obstacle(offered, tried, axes, goal)
    found = found or Conclusion("solved", offered, f"Target: {goal}.\nSolution: {goal.describe(offered)}.")
    lines = [found.message, *_crossing_words(crossings, offered, goal)]
    if no_limit:
        lines.append(f"The target is met at all of the {count}, so this is the peak of {goal.maximise}.")
    if best.objective > offered.objective:
        lines.append(f"Take care: {goal.describe(best)} meets the target too, with a higher {goal.maximise}.")
    return found._replace(message="\n".join(lines))


def crossing_of(crossings: list[tuple[Tried, Tried]]) -> Tried | None:
    """The best of the points that only just meet the target."""
    return best_of(meets for meets, _ in crossings)


def _on_bound(point: Tried, axes: list[Axis], goal: Goal) -> str:
    """The first setting that is on one of its bounds, or empty text."""
    settings = zip(goal.bounds, axes, point.values, strict=True)
    return next((key for key, axis, value in settings if value in (axis.low, axis.high)), "")


def _obstacle(best: Tried, tried: list[Tried], axes: list[Axis], goal: Goal) -> Conclusion | None:
    """Why the best point is no solution, if it is none."""
    if np.isnan(best.objective) and not goal.exact:
        message = f"{goal.maximise} is undefined wherever the target is met. Maximise another criterion."
        return Conclusion("undefined", None, message)
    if key := _on_bound(best, axes, goal):
        others = {1: "", 2: ", or set it and tune the other alone"}.get(
            len(axes), ", or set it and tune the rest"
        )
        message = (
            f"No solution inside the bounds: the best point with {goal} is on a bound of {key}. "
            f"It is {goal.describe(best)}. Widen its bounds{others}."
        )
        return Conclusion("at-bound", None, message)
    beside = neighbours(best, tried) if len(axes) == 1 else []
    unknown = [np.isnan(point.criterion) for point in beside if not point.meets]
    if unknown and all(unknown):
        message = (
            f"No solution: the best point with {goal} lies beside one that cannot be judged. "
            f"It is {goal.describe(best)}."
        )
        return Conclusion("undefined", None, message)
    return None


def _crossing_words(crossings: list[tuple[Tried, Tried]], offered: Tried, goal: Goal) -> Iterator[str]:
    if not (crossing := crossing_of(crossings)):
        return
    if crossing is offered:
        beyond = next(fails for meets, fails in crossings if meets is crossing)
        yield f"The nearest point that misses is {goal.describe(beyond)}."
    else:
        yield (
            f"The target is only just met at {goal.describe(crossing)}, which is no better in "
            f"{goal.maximise}. To tune to that point, add --exact."
        )
    if len(crossings) > 1:
        yield f"The target is crossed {len(crossings)} times; this crossing has the highest {goal.maximise}."


def not_judged_words(tried: list[Tried]) -> list[str]:
    reasons = Counter(point.not_judged for point in tried if point.not_judged)
    return [
        f"Not judged: {count} of the {len(tried)} points tried ({why})." for why, count in reasons.items()
    ]


def confirmed(found: Conclusion, fresh: Ranking, seed: int, goal: Goal) -> Conclusion:
    """With what fresh draws say of the solution. One that is not judged on them is withdrawn."""
    if reason := fresh.not_judged[0]:
        message = f"No solution: on fresh draws (seed {seed}), {goal.describe(found.solution)} is not judged"
        return Conclusion("not-judged", None, f"{message} ({reason}).")
    lines = [found.message]
    for one in fresh.compliance.values():
        lines.append(f"On fresh draws (seed {seed}) {_met_or_missed(one, fresh.model(one.worst[0]))}")
        if trials := ", ".join(fresh.failed_trials(0, one)):
            lines.append(
                f"These robustness trials miss that target, but did not count in the tuning: {trials}."
            )
    lines += [f"Provisional: {words}"] if (words := provisional_words(list(fresh.doubts))) else []
    return found._replace(message="\n".join(lines))


def _met_or_missed(target: Compliance, model: str) -> str:
    criterion, (value, lower, upper) = target.standard.criterion, target.figures[0]
    worst = f" in {model}, the worst model" if model else ""
    if np.isnan(value):
        return f"{criterion} is undefined{worst}: it MISSES the target."
    found = f"{criterion} is {value:.4g}{worst}, with a 95% interval of {lower:.4g} to {upper:.4g}"
    if target.met[0]:
        doubt = "" if target.sure[0] else " But there are too few replicates to be sure."
        return f"{found}: the target is met.{doubt}"
    if not target.sure[0] and not np.isnan(lower):
        return (
            f"{found}: it MISSES the target, within Monte Carlo error. Tune to a stricter one for a margin."
        )
    return f"{found}: it MISSES the target. Do not rely on this solution; tune again with more replicates."


def tuning_dataset(
    tried: list[Tried], best: Tried | None, crossing: Tried | None, fresh: Ranking | None, goal: Goal
) -> xr.Dataset:
    """`fresh` is the verdict on the run of the confirmation."""
    no_values = np.full(len(goal.bounds), np.nan)
    columns = dict(zip(Tried._fields, map(np.array, zip(*tried, strict=True)), strict=True))
    found: dict[str, Any] = {
        "bounds": np.array(list(goal.bounds.values()), float),
        "solution": np.array(best.values, float) if best else no_values,
        "crossing": np.array(crossing.values, float) if crossing else no_values.copy(),
        "tried": columns["values"].astype(float),
        **{name: columns[name] for name in ("criterion", "objective", "meets", "levels", "replicates")},
        "judged": columns["not_judged"] == "",
        "confirmed": False,
        "fresh_levels": np.full(len(goal.targets), np.nan),
    }
    declared = dict(_VARIABLES)
    for role, name in (("criterion", goal.criterion), ("objective", goal.maximise)):
        units = CRITERIA[name].units
        declared[role] = Variable(("point",), units, name)
        for suffix, words in _FRESH.items():
            declared[f"fresh_{role}{suffix}"] = Variable((), units, f"{words}{name} on fresh draws")
            found[f"fresh_{role}{suffix}"] = np.nan
    coords: dict[str, Any] = {
        "setting": list(goal.bounds),
        "bound": ["low", "high"],
        "standard": list(goal.targets),
    }
    if fresh:
        found |= _fresh_figures(fresh, goal)
        coords |= {name: fresh.result[name].variable for name in (MODEL, *MODEL_AXES) if is_set(fresh.result)}
    return xr.Dataset(labelled(declared, found), coords)


def _fresh_figures(fresh: Ranking, goal: Goal) -> dict[str, Any]:
    first, *_ = targets = list(fresh.compliance.values())
    found = {"confirmed": fresh.passes.item(), "fresh_levels": [one.value.item() for one in targets]}
    figures = {"criterion": first.figures[0], "objective": fresh.figures(goal.maximise)[0, fresh.hardest]}
    for role, own in figures.items():
        found |= {f"fresh_{role}{suffix}": figure for suffix, figure in zip(_FRESH, own, strict=True)}
    if is_set(fresh.result):
        by_model = [fresh.grid(one.criterion, one.window)[0, ~fresh.mixture] for one in goal.targets.values()]
        found["fresh_by_model"] = np.transpose(by_model)
    return found
