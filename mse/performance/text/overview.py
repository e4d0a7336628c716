"""The text that closes a run: the check of the model, the chief trade-off and the verdict, in few lines."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mse.io.terminal import COLUMNS, rare_percent, wrapped
from mse.performance import cases
from mse.performance.criteria.definitions import FLAGS, UNUSABLE
from mse.performance.criteria.windows import ALL
from mse.performance.text.check import check_text
from mse.performance.text.headline import Column, column, prob3_column, title
from mse.performance.text.terminal import plain_table
from mse.performance.verdict.ranking import RISK, Ranking, rank
from mse.performance.verdict.words import mark, paragraphs, standard_words

_MOST_CASES, _MOST_STANDARDS, _MOST_ROWS = 12, 3, 2
# The paragraphs of the verdict that are always shown, and those that a scenario's own standards add.
_ALWAYS, _WITH_STANDARDS = (
    ("Provisional", "Not judged", "Fallback", "Models"),
    ("Pass", "Fail", "Dominated", "Robustness trials"),
)


def overview(result: xr.Dataset) -> list[str]:
    """Each part has a fixed limit. `mse summary` gives what is left out."""
    ranking = rank(result)
    return ["", check_text(result), "", *_trade_off(ranking), *_flagged(ranking), *_verdict(ranking)]


def _verdict(ranking: Ranking) -> list[str]:
    lines = [standard_words(ranking, name) for name in ranking.standards]
    if (more := len(lines) - _MOST_STANDARDS) > 0:
        lines[_MOST_STANDARDS:] = [f"`mse summary` gives the other standards: {more}."]
    rows = [row for line in lines for row in wrapped(line)]
    for lead, text in paragraphs(ranking).items():
        if lead in _ALWAYS:
            rows += wrapped(f"{lead}: {text}")
        elif lead in _WITH_STANDARDS and RISK not in ranking.standards:
            rows += wrapped(f"{lead}: {text}", most=_MOST_ROWS)
    return rows


def _flagged(ranking: Ranking) -> list[str]:
    """Of every case, also those that the table leaves out. The verdict gives the fits that were not used."""
    worst = {name: ranking.grid(name, ALL).max() for name in FLAGS if name not in UNUSABLE}
    raised = ", ".join(f"{name} {rare_percent(share)}%" for name, share in worst.items() if share > 0)
    return wrapped(f"Years flagged, in the worst case: {raised}.") if raised else []


def _trade_off(ranking: Ranking) -> list[str]:
    """A table of a few cases, with its title and its notes."""
    conditions, options, notes = np.flatnonzero(ranking.compared).tolist(), _chosen(ranking), []
    total = len(conditions) * len(ranking.order)
    if total > _MOST_CASES:
        where = ", under the hardest condition" if len(conditions) > 1 else ""
        conditions, notes = [ranking.hardest], [f"These are {len(options)} of the {total:,} cases{where}."]
    pairs = [(option, condition) for condition in conditions for option in options]
    at = [ranking.index(*pair) for pair in pairs]
    rows = ranking.table.isel({dim: xr.Variable("_row", [one[dim] for one in at]) for dim in ranking.dims})
    sections = ranking.conditions if len(conditions) > 1 else []
    names = [(ranking.describe(one, sections), ranking.describe(one, ranking.choices)) for one in at]
    heading = title(ranking.table, "" if sections else ranking.condition())
    columns = _columns(rows, ranking.windows[0], ranking.window)
    marks = [mark(ranking, option, "yes", "no") for option, _ in pairs]
    width = max(map(len, [*marks, "pass"]))
    columns.append(Column(("", ""), ("", "pass".ljust(width)), [one.ljust(width) for one in marks]))
    notes.append("AAV: mean yearly change in catch. Prob3: largest yearly risk of SSB below Blim.")
    if (ranking.deciding != ranking.compared).any():
        notes.append("These figures are weighted. The worst model decides a pass: see `mse summary`.")
    if ranking.unsure.any():
        notes.append("?: too few replicates to be sure.")
    return [*wrapped(heading, most=_MOST_ROWS), *plain_table(columns, names, COLUMNS), *notes]


def _chosen(ranking: Ranking) -> list[int]:
    """The best option of each procedure, and an even spread of its others."""
    if len(ranking.order) <= _MOST_CASES:
        return sorted(ranking.order)
    each = len(ranking.order) // ranking.table.sizes["procedure"]
    bests, chosen = ranking.bests[:_MOST_CASES], set()
    for best in bests:
        spread = best - best % each + np.linspace(0, each - 1, _MOST_CASES // len(bests)).round().astype(int)
        spread[abs(spread - best).argmin()] = best
        chosen |= set(spread.tolist())
    return sorted(chosen)


def _columns(rows: xr.Dataset, first: str, window: str) -> list[Column]:
    """The catch in the first window, then the catch, its stability and the risk in the main one."""
    scale, unit = cases.mass_unit(rows["mean_catch"])
    main = rows.sel(window=window)
    catch = column(main, "mean_catch", scale, ("mean", f"catch, {unit}"))
    risk = replace(prob3_column(main), group=catch.group, heading=("Prob3, %", "(95% interval)"))
    columns = [catch, column(main, "catch_aav", 100, ("catch", "AAV, %")), risk]
    early = column(rows.sel(window=first), "mean_catch", scale, catch.heading)
    if early.group[1] == catch.group[1]:  # the same years
        return columns
    return [replace(early, heading=(early.group[1], catch.heading[1])), *columns]
