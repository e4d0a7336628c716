"""What the verdict rests on, in the sentences that stand beside it on the page."""

import re

import numpy as np

from mse.io.terminal import MOST_LISTED, counted, listed, show, with_and
from mse.performance.cases import describe, is_numeric, is_set, reference_part, selected
from mse.performance.criteria.windows import ALL
from mse.performance.html.plain import guess_words
from mse.performance.measures import blim_text, sweep_unit
from mse.performance.verdict.ranking import Ranking
from mse.performance.verdict.words import set_words, standard_words

_PROB3 = "Prob3 is the chance that SSB is below Blim, in the worst year of the window."


def basis(ranking: Ranking, checks: dict[str, dict[str, str]]) -> dict[str, str]:
    """`checks` holds the lines of each check of an operating model, under the name of its case."""
    scope, first = next(iter(checks.items()))
    blim = f"The limit for the spawning stock (SSB) is {blim_text(reference_part(ranking.result)['blim'])}."
    if "Blim" in first:
        blim += f" {f'For {scope} it' if ranking.conditions else 'It'} is {first['Blim']}."
    found = {
        "What was compared": _compared(ranking),
        "What must hold": " ".join([*(standard_words(ranking, name) for name in ranking.standards), _PROB3]),
        "Blim": blim,
        "Where the history came from": _history(checks),
        "What was guessed": guess_words(ranking.result),
    }
    return {lead: text for lead, text in found.items() if text}


def _history(checks: dict[str, dict[str, str]]) -> str:
    sources: dict[str, list[str]] = {}
    for scope, lines in checks.items():
        if lines:
            sources.setdefault(re.split("[;.]", lines["History"])[0], []).append(scope)
    if not sources:
        return "This result does not record it. The scenario is at the end of this page."
    named = [f"{source} ({listed(scopes)})" for source, scopes in sources.items()]
    text = with_and(named if len(sources) > 1 else sources)
    return f"The true history is {text}. The check of the model, below, compares it with any data."


def _sweep(ranking: Ranking, dim: str) -> str:
    values = ranking.table[dim].values.tolist()
    text = listed(values)
    if is_numeric(ranking.table, dim) and len(values) > MOST_LISTED:
        text = f"{len(values):,} values from {min(values):,.10g} to {max(values):,.10g}"
    return f"{show(dim)} ({'; '.join(filter(None, [text, sweep_unit(ranking.table, dim)]))})"


def _compared(ranking: Ranking) -> str:
    table = ranking.table
    names = np.atleast_1d(table["procedure"].values).tolist()
    text = f"{counted(len(names), 'management procedure')} ({listed(names)})"
    if settings := [_sweep(ranking, dim) for dim in ranking.choices if dim != "procedure"]:
        options = counted(ranking.count(ranking.choices), "option")
        text += f", at different settings of {with_and(settings)}: {options} in all"
    futures = counted(int(table.attrs["replicates"]), "simulated future")
    text += f". Each was run through {futures} over {ranking.years(ALL)}"
    if ranking.swept_conditions:
        sweeps = with_and(_sweep(ranking, dim) for dim in ranking.swept_conditions)
        conditions = counted(ranking.count(ranking.swept_conditions), "condition")
        text += f", under {conditions} that managers do not choose: {sweeps}"
    if fixed := {dim: value for dim, value in selected(table).items() if dim != "procedure"}:
        text += f". Only {describe(fixed)} is shown"
    return f"{text}. {set_words(ranking.result)}" if is_set(table) else f"{text}."
