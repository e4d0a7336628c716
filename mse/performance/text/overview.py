"""The text that closes a run: the check of the model, the chief trade-off and the verdict, in few lines."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from mse.io.terminal import COLUMNS, rows_of, show, wrapped
from mse.performance import cases
from mse.performance.criteria.definitions import FLAGS, PROB3_STANDARD
from mse.performance.criteria.table import criteria
from mse.performance.criteria.windows import ALL
from mse.performance.text.check import check_text
from mse.performance.text.headline import Column, column, prob3_column, rare_percent, title
from mse.performance.text.terminal import plain_table
from mse.performance.verdict.conditions import hardest
from mse.performance.verdict.standards import standards_of
from mse.performance.verdict.words import verdict_lines

_NAMES = ["mean_catch", "catch_aav", "prob3", "mean_ssb"]
_MOST_CASES, _FEWEST_CASES = 12, 3
_VERDICT_ROWS = 9


def overview(result: xr.Dataset, room: int) -> list[str]:
    """At most `room` rows. Where they are few, the table is shortened, and then the check is left out."""
    table = criteria(result, names=_NAMES, weighted=cases.is_set(result) and cases.has_reference(result))
    judged = bool(standards_of(result))
    alerts = [row for line in _alerts(result) for row in wrapped(line, most=2)]
    verdict = _verdict(result, min(_VERDICT_ROWS, room // 3)) if judged else []
    check = ["", *check_text(result).splitlines()]
    for opening, fewest in ((check, _FEWEST_CASES), ([], 1)):
        for count in range(_MOST_CASES, fewest - 1, -1):
            lines = [
                *opening,
                "",
                *_trade_off(table, _conditions(result, table), count, judged),
                *alerts,
                *verdict,
            ]
            if rows_of(lines) <= room:
                return lines
    return _first_rows([*alerts, *verdict], room)


def _first_rows(lines: list[str], room: int) -> list[str]:
    return [line for at, line in enumerate(lines) if rows_of(lines[: at + 1]) <= room]


def _verdict(result: xr.Dataset, room: int) -> list[str]:
    """Where not all fits, which options pass matters more than the wording of the standards."""
    lines = verdict_lines(result)
    by_need = sorted(lines, key=lambda line: not line.startswith(("This", "Pass", "Fail")))
    while by_need and rows_of(row for line in by_need for row in wrapped(line, most=2)) > room:
        by_need.pop()
    return ["", *(row for line in lines if line in by_need for row in wrapped(line, most=2))]


def _alerts(result: xr.Dataset) -> Iterator[str]:
    """These cover every case, also those that the table leaves out."""
    shares = criteria(result, names=FLAGS, resamples=0).sel(window=ALL)
    if raised := [
        f"{name} {rare_percent(worst)}%" for name in FLAGS if (worst := float(shares[name].max())) > 0
    ]:
        yield f"Years flagged, in the worst case: {', '.join(raised)}."
    if failed := json.loads(result.attrs.get("failed_procedures", "[]")):
        yield f"Your own function failed, so do not rely on: {', '.join(map(show, failed))}."


def _conditions(result: xr.Dataset, table: xr.Dataset) -> list[str]:
    return [dim for dim in cases.case_dims(table) if cases.is_condition(result, dim)]


def _trade_off(table: xr.Dataset, conditions: list[str], count: int, judged: bool) -> list[str]:
    """A table of at most `count` cases, with its title and its notes."""
    windows = table["window"].values.tolist()
    window = "long" if "long" in windows else ALL
    total, notes = table["mean_catch"].size // len(windows), []
    if total > count and conditions:
        table = table.isel(hardest(table.sel(window=window), conditions))
    dims = cases.case_dims(table)
    chosen = _chosen(table.sel(window=window).transpose(*dims), count)
    if len(chosen) < total:
        where = ", under the conditions of highest risk" if any(dim not in dims for dim in conditions) else ""
        notes.append(f"These are {len(chosen)} of the {total:,} cases{where}.")
    at = dict(zip(dims, np.unravel_index(chosen, [table.sizes[dim] for dim in dims]), strict=True))
    shown = [cases.case_at(table, {dim: at[dim][i] for dim in dims}) for i in range(len(chosen))]
    parts = [dim for dim in dims if dim in conditions], [dim for dim in dims if dim not in conditions]
    names = [tuple(cases.describe({dim: case[dim] for dim in part}) for part in parts) for case in shown]
    rows = table.isel({dim: xr.Variable("_row", positions) for dim, positions in at.items()})
    notes.append("AAV: mean yearly change in catch. Prob3: largest yearly risk of SSB below Blim.")
    if not judged:
        notes.append(
            f"Yes: it is at most {PROB3_STANDARD:.0%}, as ICES asks. ?: too few replicates to be sure."
        )
    body = plain_table(_columns(rows, windows[0], window, judged), names, COLUMNS)
    return [*wrapped(title(table), most=2), *body, *notes]


def _chosen(table: xr.Dataset, count: int) -> list[int]:
    """Flat positions: the best case of each procedure, and an even spread of its others.

    The best has the highest catch within ICES's limit of risk, or else the lowest risk.
    """
    risk, catch = (table[name].values.ravel() for name in ("prob3", "mean_catch"))
    if risk.size <= count:
        return list(range(risk.size))
    each = risk.size // table.sizes["procedure"]
    bests: dict[int, int] = {}
    for case in np.lexsort((-catch, np.maximum(risk, PROB3_STANDARD))).tolist():
        bests.setdefault(case // each, case)
    chosen = set()
    for procedure, best in list(bests.items())[:count]:
        spread = procedure * each + np.linspace(0, each - 1, max(1, count // len(bests))).round().astype(int)
        spread[abs(spread - best).argmin()] = best
        chosen |= set(spread.tolist())
    return sorted(chosen)


def _columns(rows: xr.Dataset, first: str, window: str, judged: bool) -> list[Column]:
    """The catch in the first window, then the catch, its stability and the risk in the main one."""
    scale, unit = cases.mass_unit(rows["mean_catch"])
    main = rows.sel(window=window)
    catch = column(main, "mean_catch", scale, ("mean", f"catch, {unit}"))
    risk = replace(prob3_column(main, not judged), group=catch.group, heading=("Prob3, %", "(95% interval)"))
    columns = [catch, column(main, "catch_aav", 100, ("catch", "AAV, %")), risk]
    if first == window:
        return columns
    early = column(rows.sel(window=first), "mean_catch", scale, catch.heading)
    return [replace(early, heading=(early.group[1], catch.heading[1])), *columns]
