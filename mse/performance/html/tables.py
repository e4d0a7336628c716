"""The rows and cells of the page's tables."""

import json
from typing import Any, NamedTuple

import numpy as np

import mse
from mse.io.terminal import listed, rare_percent, show
from mse.performance.criteria.definitions import FLAGS
from mse.performance.criteria.windows import ALL
from mse.performance.html.embedding import rounded
from mse.performance.measures import Measure, blim_text
from mse.performance.verdict.ranking import Ranking
from mse.performance.verdict.standards import Compliance, meets
from mse.performance.verdict.words import PROVISIONAL, mark, noun, rule_words
from mse.scenario.standards import Standard

MAX_ROWS = 500
_MOST_TIED = 12
_FAILURES = {
    "assessment_failed": ("Assessment failed", "The previous catch limit was kept, or the fallback set it."),
    "not_converged": ("Assessment did not converge", "Its last iteration was used."),
    "no_reference_point": ("No reference point", "F0.1 stood in for Fmax, or the status quo for F0.1."),
    "tac_not_taken": ("Catch limit could not be taken", "The fishery stopped at the highest F allowed."),
    "not_accepted": ("Assessment not accepted", "The fallback set the catch limit."),
}
Row = dict[str, Any]


class Cell(NamedTuple):
    """A criterion in the unit that is shown. The page's scripts take the fields in this order."""

    value: float | None
    lower: float | None
    upper: float | None
    text: str
    interval: str
    beyond: int
    """1 if the value is beyond the limit of a standard."""


def cell(shown: Measure, figures: np.ndarray, standards: list[Standard]) -> Cell:
    """`figures` are the value and its bounds."""
    value, lower, upper = figures.tolist()
    beyond = any(not meets(one, figures[0]) for one in standards) and not np.isnan(value)
    texts = shown.text(value), shown.interval(lower, upper)
    return Cell._make([*rounded(shown.scale * figures, 6), *texts, int(beyond)])


def option_row(ranking: Ranking, rank: int, option: int) -> Row:
    """An option's name and verdict."""
    passes, reason = bool(ranking.passes[option]), str(ranking.not_judged[option])
    remarks = [f"{ranking.measures[name].words}: undefined" for name in ranking.undefined(option)]
    if ranking.unsure[option]:
        remarks.append("too close to be sure")
    if rivals := ranking.dominated_by.get(option):
        remarks.append(f"dominated by rank {ranking.order.index(rivals[0]) + 1}")
    verdict = mark(ranking, option, "✓ Passes", "✗ Fails").replace(PROVISIONAL, "Provisional pass")
    kind = PROVISIONAL if ranking.provisional[option] else "passes" if passes else "fails"
    return {
        "rank": rank + 1,
        "name": ranking.option(option),
        "at": list(ranking.index(option).values())[: len(ranking.choices)],
        "passes": passes,
        "kind": "" if reason else kind,
        "verdict": "Not judged" if reason else verdict,
        "remark": reason or "; ".join(remarks),
    }


def standards_table(ranking: Ranking, rows: list[Row]) -> dict[str, Any]:
    """The value that decides each standard, and where it is found. `rows` are the options, by rank."""

    def deciding(found: Compliance, option: int) -> Cell:
        own = cell(ranking.measures[found.standard.criterion], found.figures[option], [found.standard])
        remark = "" if ranking.judged[option] else "not judged"
        where = ", ".join(filter(None, [own.interval, ranking.place(found, option), remark]))
        return own._replace(text="undefined" if np.isnan(found.value[option]) else own.text, interval=where)

    return {
        "headings": [
            (
                f"{show(name)} ({ranking.measures[one.standard.criterion].unit})",
                rule_words(ranking, one.standard),
            )
            for name, one in ranking.compliance.items()
        ],
        "rows": [
            (row, [deciding(one, option) for one in ranking.compliance.values()])
            for row, option in zip(rows[:MAX_ROWS], ranking.order, strict=False)
        ],
    }


def ties_table(ranking: Ranking, rows: list[Row]) -> dict[str, Any]:
    """For each option, the others that it cannot be told from: procedures by name, and options by rank."""

    def others(tied: np.ndarray) -> str:
        if noun(ranking) == "procedure" or not tied.any():
            return listed(ranking.by_rank(tied), ranking.option, _MOST_TIED)
        return f"rank {listed((np.flatnonzero(tied[ranking.order]) + 1).tolist(), most=_MOST_TIED)}"

    ties = {name: tied for name, tied in ranking.ties.items() if tied.any()}
    return {
        "headings": [ranking.measures[name].words for name in ties],
        "rows": [
            (row, [others(tied[option]) for tied in ties.values()])
            for row, option in zip(rows[:MAX_ROWS], ranking.order, strict=False)
        ],
    }


def failures(ranking: Ranking) -> dict[str, Any]:
    """Counts of flagged years over the whole run: in all, and for each case that has any."""
    first, last = ranking.span(ALL)
    per_case = int(ranking.table.attrs["replicates"]) * (last - first + 1)
    conditions = np.flatnonzero(~ranking.mixture)
    shares = [ranking.grid(name, ALL)[:, conditions].ravel() for name in FLAGS]
    counts = np.rint(per_case * np.array(shares)).astype(np.int64)
    totals = [
        (
            *_FAILURES[name],
            f"{own.sum():,}",
            rare_percent(own.mean() / per_case),
            f"{np.count_nonzero(own):,}",
        )
        for name, own in zip(FLAGS, counts, strict=True)
    ]
    sums = counts.sum(axis=0)
    flagged = np.argsort(-sums, kind="stable")[: np.count_nonzero(sums)]
    rows = []
    for case in flagged[:MAX_ROWS].tolist():
        option, condition = divmod(case, conditions.size)
        name = ", ".join(filter(None, [ranking.option(option), ranking.condition(conditions[condition])]))
        rows.append((name, [f"{count:,}" for count in counts[:, case]]))
    return {"per_case": per_case, "cases": sums.size, "totals": totals, "rows": rows, "flagged": flagged.size}


def provenance(ranking: Ranking) -> list[tuple[str, str]]:
    about = ranking.result.attrs
    windows = [f"{show(name)}: {ranking.years(name)}" for name in ranking.windows]
    facts = {
        "Simulated futures (replicates)": f"{int(ranking.table.attrs['replicates']):,}",
        "Windows": "; ".join(windows),
        "Blim": blim_text(ranking.result["blim"]),
        "Random seed": about.get("seed", ""),
        "Output level": about.get("output", ""),
        "Simulated with": ", ".join(map(" ".join, json.loads(about.get("versions", "{}")).items())),
        "Report written by": f"fishery-mse {mse.__version__}",
    }
    facts |= {f"Hash of {name}": value for name, value in json.loads(about.get("input_hashes", "{}")).items()}
    return [(show(name), show(value)) for name, value in facts.items() if value != ""]
