"""The numbers that the reader can choose among, within a budget of bytes for each kind."""

import json
from collections.abc import Iterable, Iterator
from itertools import product
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from mse.io.output import file_name
from mse.io.terminal import show
from mse.performance import cases
from mse.performance.criteria.definitions import FLAGS
from mse.performance.html import futures, tables
from mse.performance.html.check import check_figures
from mse.performance.html.embedding import rounded
from mse.performance.measures import MAIN, sweep_unit
from mse.performance.text.check import check_lines, check_numbers, point_of
from mse.performance.verdict.ranking import RISK, Ranking
from mse.performance.verdict.words import model_role, noun
from mse.scenario.standards import Standard
from mse.simulation.variables import MODEL

# With more cases than this, only the main criteria are worked out.
MOST_IN_FULL = 100
# With Plotly's 5 MB, the page stays under 10 MB.
BUDGETS = {"cases": 1_700_000, "details": 1_500_000, "checks": 400_000}
# As many as the page has colours.
_SINGLED_OUT = 9
Part = dict[str, Any]


def contents(ranking: Ranking, stored: xr.Dataset) -> tuple[Part, list[str]]:
    """The page's data, and sentences on what it leaves out. `stored` is the result as it was given."""
    result = ranking.result
    names, conditions = _criteria_shown(ranking), _nearest_first(ranking)
    cells = _within("cases", _cases(ranking, names, conditions))
    options = ranking.order[: len(cells)]
    by_priority = _by_priority(ranking, options)
    priority = {option: place for place, option in enumerate(by_priority)}
    drawn = [] if cases.only_criteria(result) else futures.quantities(cases.reference_part(result))
    data = {
        "file": file_name(str(result.attrs.get("name", ""))),
        "noun": noun(ranking).capitalize(),
        "dims": [_dim(ranking, dim) for dim in ranking.dims],
        "windows": [_window(ranking, window) for window in ranking.windows],
        "window": ranking.windows.index(ranking.window),
        "criteria": [_criterion(ranking, name) for name in names],
        "options": [
            tables.option_row(ranking, *pair) | {"priority": priority[pair[1]]} for pair in enumerate(options)
        ],
        "cases": cells,
        "quantities": drawn,
        "details": _within("details", _details(ranking, drawn, by_priority, conditions) if drawn else ()),
        "checks": _within("checks", (_check(stored, ranking, condition) for condition in conditions)),
    }
    if drawn:
        data |= {
            "years": result["year"].values.tolist(),
            "history_years": result["history_year"].values.tolist(),
        }
    return data, list(_left_out(data, ranking, prod(result.sizes[dim] for dim in ranking.dims)))


def _within(budget: str, items: Iterable[tuple[Iterable[int], Any]]) -> Part:
    """The first items that fit, and at least one. The key of each is its positions, such as "0,2"."""
    kept: Part = {}
    size = 0
    for positions, item in items:
        key = ",".join(map(str, positions))
        size += len(key) + len(json.dumps(item, separators=(",", ":")))
        if kept and size > BUDGETS[budget]:
            break
        kept[key] = item
    return kept


def _left_out(data: Part, ranking: Ranking, simulated: int) -> Iterator[str]:
    total, conditions = ranking.count(ranking.dims), ranking.count(ranking.conditions)
    if simulated > MOST_IN_FULL:
        yield "Only the main criteria are here. The command “mse summary --csv” gives them all."
    if len(data["cases"]) < total:
        yield f"The criteria are those of {len(data['cases']):,} of the {total:,} cases, chosen by rank."
    if 0 < len(data["details"]) < total:
        yield (
            f"Trajectories, Kobe plots and estimates are drawn for {len(data['details']):,} of the {total:,} "
            "cases: each procedure's best, and others spread through the ranking."
        )
    if len(data["checks"]) < conditions:
        yield f"The check of the model is here for {len(data['checks']):,} of the {conditions:,} conditions."


def _nearest_first(ranking: Ranking) -> list[int]:
    """The hardest condition, then those that differ from it in one respect, and so on."""
    at = np.array([list(ranking.index(0, condition).values()) for condition in range(ranking.mixture.size)])
    return np.argsort((at != at[ranking.hardest]).sum(axis=1), kind="stable").tolist()


def _by_priority(ranking: Ranking, options: list[int]) -> list[int]:
    """Each procedure's best, then again and again the option whose rank is furthest from those taken."""
    taken = [options.index(best) for best in ranking.bests if best in options]
    ranks = np.arange(len(options))
    distance = abs(ranks[:, None] - taken).min(axis=1)
    while distance.any():
        taken.append(int(distance.argmax()))
        distance = np.minimum(distance, abs(ranks - taken[-1]))
    return [options[rank] for rank in taken]


def _dim(ranking: Ranking, dim: str) -> Part:
    table = ranking.table
    values, positions = table[dim].values, range(table.sizes[dim])
    labels = [show(value) for value in values.tolist()]
    numeric = cases.is_numeric(table, dim) and np.isfinite(values).all()
    order = np.argsort(values).tolist() if numeric else list(positions)
    menu = [[at, labels[at]] for at in order]
    words = title = show(dim)
    if unit := sweep_unit(table, dim):
        title += f" ({unit})"
    if dim == MODEL and cases.is_set(table):
        words, title = "the operating model", "Operating model"
        order = [at for at in order if not ranking.is_mixture(dim, at)]
        menu = [[at, "All, weighted"] for at in positions if at not in order]
        menu += [[at, model_role(table, at)] for at in order]
    return {
        "name": show(dim),
        "words": words,
        "title": title,
        "choice": dim in ranking.choices,
        "start": None if dim in ranking.choices else ranking.index(0)[dim],
        "labels": labels,
        "phrases": [ranking.phrase(dim, at) for at in positions],
        "numbers": values.tolist() if numeric else None,
        "order": order,
        "menu": menu,
    }


def _window(ranking: Ranking, window: str) -> Part:
    first, last = ranking.span(window)
    return {
        "name": show(window),
        "label": f"{ranking.years(window)} ({show(window)})",
        "first": first,
        "last": last,
    }


def _has_discards(table: xr.Dataset) -> bool:
    return bool((table["mean_landings"] < (1 - 1e-6) * table["mean_catch"]).any())


def _criteria_shown(ranking: Ranking) -> list[str]:
    """Those with a value. Flags have a table of their own, and landings matter only beside discards."""
    table, asked = ranking.table, {"prob3", "mean_catch", "catch_aav"}
    asked |= {one.criterion for one in ranking.standards.values()}
    known = {name for name in ranking.measures if name not in FLAGS and table[name].notnull().any()}
    if "mean_landings" in known and not _has_discards(table):
        known.remove("mean_landings")
    return [name for name in ranking.measures if name in known | asked]


def _standards_on(ranking: Ranking, name: str, window: str) -> list[Standard]:
    """The scenario's standards hold in their own windows. That on Prob3 is shown in all of them."""
    own = {key: one for key, one in ranking.standards.items() if one.criterion == name}
    return [one for key, one in own.items() if key == RISK or one.window == window]


def _criterion(ranking: Ranking, name: str) -> Part:
    shown, meaning = ranking.measures[name], ranking.table[name].attrs["long_name"]
    limits = [[one.limit for one in _standards_on(ranking, name, window)] for window in ranking.windows]
    return {
        "name": name,
        "words": shown.words,
        "unit": shown.unit,
        "label": shown.label,
        "meaning": "" if meaning == shown.words.lower() else meaning,
        "main": name in MAIN or any(limits),
        "signed": bool((ranking.table[f"{name}_lower"] < 0).any()),
        "limits": [rounded(shown.scale * np.array(own), 10) for own in limits],
    }


def _cases(ranking: Ranking, names: list[str], conditions: list[int]) -> Iterator[tuple[Iterable[int], Any]]:
    """Each case's cells on (window, criterion)."""

    def column(name: str, window: str) -> tuple[Any, ...]:
        return ranking.measures[name], ranking.figures(name, window), _standards_on(ranking, name, window)

    columns = [[column(name, window) for name in names] for window in ranking.windows]
    for condition, option in product(conditions, ranking.order):
        cells = [
            [tables.cell(shown, figures[option, condition], on) for shown, figures, on in own]
            for own in columns
        ]
        yield ranking.index(option, condition).values(), cells


def _models(ranking: Ranking, index: dict[str, int]) -> list[dict[str, int]]:
    """The simulated cases behind one that is shown: itself, or the reference models, the heaviest first."""
    if not ranking.is_mixture(MODEL, index.get(MODEL, 0)):
        return [index]
    weights = ranking.result["weight"].values
    return [index | {MODEL: int(at)} for at in np.argsort(-weights, kind="stable") if weights[at] > 0]


def _details(
    ranking: Ranking, drawn: list[Part], options: list[int], conditions: list[int]
) -> Iterator[tuple[Iterable[int], Part]]:
    scales = {one["name"]: one["scale"] for one in drawn}
    last_years = [ranking.span(window)[1] for window in ranking.windows]
    for some in (options[:_SINGLED_OUT], options[_SINGLED_OUT:]):
        for condition, option in product(conditions, some):
            index = ranking.index(option, condition)
            models = [ranking.result.isel(own) for own in _models(ranking, index)]
            weights = np.array([float(model["weight"]) for model in models] if len(models) > 1 else [1.0])
            yield index.values(), futures.details(futures.Futures(models, weights), scales, last_years)


def _check(stored: xr.Dataset, ranking: Ranking, condition: int) -> tuple[list[int], Part]:
    """At the first-ranked option's settings. A mixture has no check, so its heaviest model stands for it."""
    index = ranking.index(ranking.order[0], condition)
    point = point_of(stored, _models(ranking, index)[0])
    return [index[dim] for dim in ranking.conditions], {
        "scope": ranking.describe(point, list(point)),
        "lines": list(check_lines(stored, point).items()),
        "figures": list(check_figures(check_numbers(stored, point))),
    }
