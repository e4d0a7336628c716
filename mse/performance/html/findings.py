"""The plain sentences that open the page: the verdict, and what it rests on."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from mse.io.terminal import show
from mse.performance.cases import describe, is_numeric, is_set, selected
from mse.performance.criteria.windows import ALL
from mse.performance.html.measures import blim_text, sweep_unit
from mse.performance.html.ranking import RISK, WEIGHTED, Ranking
from mse.performance.verdict.conditions import Overall
from mse.performance.verdict.standards import MOST_COMPARED, Verdict, meets
from mse.performance.verdict.words import left_out
from mse.scenario.standards import Standard
from mse.simulation.variables import MODEL

_LISTED = 8


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def noun(ranking: Ranking) -> str:
    return "option" if set(ranking.choices) - {"procedure"} else "procedure"


def findings(ranking: Ranking) -> dict[str, str]:
    """Each paragraph under its lead-in."""
    if not (overall := ranking.overall):
        paragraphs = {"Result": "None of these operating models has a weight, so nothing is judged."}
    elif ranking.failed.all():
        paragraphs = {"Result": f"No {noun(ranking)} can be recommended."}
    elif all(np.isnan(one.value).all() for one in overall.verdict.outcomes.values()):
        paragraphs = {
            "Result": "The criteria of the standards are undefined for this run, so nothing passes."
        }
    else:
        paragraphs = {
            "Result": f"{_passing(ranking)} {_best(ranking)}{_own_risks(ranking, overall)}",
            "Undefined": _undefined(ranking),
            "How sure": _certainty(ranking),
            "Dominated": _dominated(ranking, overall.verdict),
            "Within Monte Carlo error": _ties(ranking, overall.verdict),
            "Robustness trials": _trials(ranking, overall),
            "In other years": _other_windows(ranking),
            "Take care": _cautions(ranking),
        }
    paragraphs["Not judged"] = _not_judged(ranking)
    return {lead: text for lead, text in paragraphs.items() if text}


def basis(result: xr.Dataset, ranking: Ranking, checks: dict[str, dict[str, str]]) -> dict[str, str]:
    """`checks` holds the lines of each check of an operating model, under the name of its case."""
    scope, first = next(iter(checks.items()))
    blim = f"The limit for the spawning stock (SSB) is {blim_text(result['blim'])}."
    if "Blim" in first:
        blim += f" {f'For {scope} it' if ranking.conditions else 'It'} is {first['Blim']}."
    return {
        "What was compared": f"{_compared(ranking)} {_models(result)}",
        "The standard" + "s" * (len(ranking.standards) > 1): _standards(ranking),
        "Blim": blim,
        "Where the history came from": _history(checks),
    }


def _history(checks: dict[str, dict[str, str]]) -> str:
    sources: dict[str, list[str]] = {}
    for scope, lines in checks.items():
        if lines:
            sources.setdefault(re.split("[;.]", lines["History"])[0], []).append(scope)
    if not sources:
        return "This result does not record it. The scenario is at the end of this page."
    named = (source + f" ({_listed(scopes)})" * (len(sources) > 1) for source, scopes in sources.items())
    return f"The true history is {_and(named)}. The check of the model, below, compares it with any data."


def _listed(names: Sequence[str]) -> str:
    separator = "; " if any("," in name for name in names) else ", "
    if len(names) > _LISTED:
        return f"{separator.join(names[:_LISTED])} and {len(names) - _LISTED:,} more"
    return separator.join(names)


def _sweep(ranking: Ranking, dim: str) -> str:
    values = ranking.table[dim].values.tolist()
    text = _listed([show(value) for value in values])
    if is_numeric(ranking.table, dim) and len(values) > _LISTED:
        text = f"{len(values):,} values from {min(values):,.10g} to {max(values):,.10g}"
    return f"{show(dim)} ({'; '.join(filter(None, [text, sweep_unit(ranking.table, dim)]))})"


def _names(ranking: Ranking, chosen: np.ndarray) -> list[str]:
    return [ranking.option(option) for option in ranking.order if chosen[option]]


def _and(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def _in_sentence(words: str) -> str:
    return (words[0].lower() + words[1:]).replace("risk, Prob", "Prob").replace("rMS", "RMS")


def _compared(ranking: Ranking) -> str:
    table = ranking.table
    names = [show(name) for name in np.atleast_1d(table["procedure"].values).tolist()]
    text = f"{counted(len(names), 'management procedure')} ({_listed(names)})"
    if settings := [_sweep(ranking, dim) for dim in ranking.choices if dim != "procedure"]:
        options = counted(ranking.count(ranking.choices), "option")
        text += f", at different settings of {' and '.join(settings)}: {options} in all"
    futures = counted(int(table.attrs["replicates"]), "simulated future")
    text += f". Each was run through {futures} over {ranking.years(ALL)}"
    if ranking.swept_conditions:
        sweeps = " and ".join(_sweep(ranking, dim) for dim in ranking.swept_conditions)
        conditions = counted(ranking.count(ranking.swept_conditions), "condition")
        text += f", under {conditions} that managers do not choose: {sweeps}"
    fixed = {dim: value for dim, value in selected(table).items() if dim != "procedure"}
    return f"{text}." + f" Only {describe(fixed)} is shown." * bool(fixed)


def model_role(result: xr.Dataset, position: int) -> str:
    role = (
        "robustness trial"
        if result["robustness"][position]
        else f"weight {float(result['weight'][position]):.3g}"
    )
    return f"{show(result[MODEL].values[position])} ({role})"


def _models(result: xr.Dataset) -> str:
    roles = (
        [model_role(result, position) for position in range(result.sizes[MODEL])] if is_set(result) else []
    )
    return " ".join([*([f"The operating models are {_and(roles)}."] if roles else []), *left_out(result)])


def rule_text(ranking: Ranking, standard: Standard) -> str:
    """For example "Prob3 at most 5% in 2029-2038, in each reference model"."""
    shown = ranking.measures[standard.criterion]
    limit = shown.with_unit(f"{shown.scale * standard.limit:,.10g}")
    over = WEIGHTED if standard.over == "weighted" else "in each reference model"
    text = f"{_in_sentence(shown.words)} at {'most' if standard.sign < 0 else 'least'} {limit}"
    return f"{text} in {ranking.years(standard.window)}" + f", {over}" * is_set(ranking.table)


def _standards(ranking: Ranking) -> str:
    sentences = [
        f"“{show(name)}”: " * (name != RISK) + f"{rule_text(ranking, one)} (window “{show(one.window)}”)."
        if one.window in ranking.windows
        else f"“{show(name)}” is not judged, since the run lacks its window."
        for name, one in ranking.standards.items()
    ]
    return " ".join(
        [*sentences, "Prob3 is the chance that SSB is below Blim, in the worst year of the window."]
    )


def _not_judged(ranking: Ranking) -> str:
    return (
        f"{_listed(_names(ranking, ranking.failed))}. The user's own function failed, and the previous catch "
        f"limit was kept in those years. Such {noun(ranking)}s come last, and are never recommended."
    ) * bool(ranking.failed.any())


def _tally(ranking: Ranking, count: int) -> str:
    total, kind = len(ranking.order), noun(ranking)
    if total == 1:
        return f"the {kind} {'meets' if count else 'does not meet'}"
    share = "none" if not count else "all" if count == total else f"{count:,}"
    return f"{share} of the {total:,} {kind}s meet{'s' * (count < 2)}"


def _everywhere(ranking: Ranking) -> str:
    return " under every condition" * (ranking.count(ranking.swept_conditions) > 1)


def _passing(ranking: Ranking) -> str:
    count = int(ranking.passes.sum())
    what = "all the standards" if len(ranking.standards) > 1 else "the standard"
    text = f"{_tally(ranking, count).capitalize()} {what}{_everywhere(ranking)}"
    if 0 < count < len(ranking.order) and count <= _LISTED:
        text += f": {_listed(_names(ranking, ranking.passes))}"
    return f"{text}."


def _best(ranking: Ranking) -> str:
    best, shown = ranking.order[0], ranking.measures
    name = ranking.option(best)
    risks = np.array(
        [ranking.grid(f"prob3{end}")[best, ranking.deciding] for end in ("", "_lower", "_upper")]
    )
    worst, *bounds = risks[:, risks[0].argmax()]
    risk = f"{shown['prob3'].text(worst)}%" if np.isfinite(worst) else "undefined"
    if interval := shown["prob3"].interval(*bounds):
        risk += f" (interval {interval}%)"
    kind = "risk"
    if ranking.deciding.sum() > 1:
        kind, at = "worst-case risk", int(np.flatnonzero(ranking.deciding)[risks[0].argmax()])
        risk += f", {'' if ranking.mixture[at] else 'for '}{ranking.condition(at)}"
    if not ranking.passes.any():
        return f"“{name}” has the lowest {kind}{' of those judged' * bool(ranking.failed.any())}: {risk}."
    catch = shown["mean_catch"]
    text = f"Of these, “{name}” gives the highest catch:" if ranking.passes.sum() > 1 else "Its catch is"
    text += f" {catch.text(ranking.grid('mean_catch')[best, ranking.hardest])} {catch.unit} a year on average"
    if _everywhere(ranking):
        text += f" in the hardest condition ({ranking.condition()})"
    elif is_set(ranking.table):
        text += f", {WEIGHTED}"
    return f"{text}. Its {kind} is {risk}."


def _own_risks(ranking: Ranking, overall: Overall) -> str:
    """The figure of each standard on Prob3 that does not judge the risk which `_best` gives."""
    best, text = ranking.order[0], ""
    for name, outcome in overall.verdict.outcomes.items():
        standard = outcome.standard
        weighted = standard.over == "weighted" and ranking.mixture.any()
        same = standard.window == ranking.window and weighted == ranking.mixture[ranking.deciding].any()
        value = outcome.value[ranking.points[best, overall.worst(outcome)[best]]]
        if standard.criterion == "prob3" and not same and np.isfinite(value):
            text += (
                f" The standard “{show(name)}” is judged on another figure, the risk in "
                f"{ranking.years(standard.window)}{f' {WEIGHTED}' if weighted else ''}: "
                f"{ranking.measures['prob3'].text(value)}%."
            )
    return text


def _undefined(ranking: Ranking) -> str:
    found = [
        f"{ranking.option(option)} ({_and(_in_sentence(ranking.measures[name].words) for name in names)})"
        for option in ranking.order
        if (names := ranking.undefined(option))
    ]
    return f"A criterion that is undefined does not meet its standard: {_listed(found)}." if found else ""


def _certainty(ranking: Ranking) -> str:
    if ranking.table.attrs["replicates"] == 1:
        return "One simulated future cannot measure a risk. Run many more before relying on this page."
    if not (names := _names(ranking, ranking.unsure)):
        return "No verdict is close enough to a limit for simulation noise to be likely to change it."
    first = ", including the first-ranked" * bool(ranking.unsure[ranking.order[0]])
    which = f" ({_listed(names)})" if len(names) <= 3 else first
    return (
        f"The verdict is uncertain for {counted(len(names), noun(ranking))}{which}: an interval straddles "
        "the limit of a standard. More simulated futures would narrow it."
    )


def _dominated(ranking: Ranking, verdict: Verdict) -> str:
    if len(ranking.order) == 1:
        return ""
    if not verdict.within_error:
        return f"This is not worked out for over {MOST_COMPARED:,} cases. Report a selection to see it."
    beaten = [
        f"{ranking.option(option)} (by {ranking.option(rivals[0])})"
        for option in ranking.order
        if (rivals := ranking.dominated_by[option])
    ]
    if len(beaten) > (_LISTED if noun(ranking) == "procedure" else 2):
        beaten = [f"{len(beaten):,} of the {len(ranking.order):,} {noun(ranking)}s, which the ranking marks"]
    words = _and(_in_sentence(ranking.measures[name].words) for name in verdict.objectives)
    return (
        f"{_listed(beaten) or 'None'}. This means that another {noun(ranking)} is no worse in {words}, and "
        f"clearly better in one of them{_everywhere(ranking)}."
    )


def _ties(ranking: Ranking, verdict: Verdict) -> str:
    """Only those of the first-ranked option. A table has the rest."""
    if len(ranking.order) == 1 or not ranking.ties:
        return ""
    parts = []
    for name, tied in ranking.ties.items():
        if others := [f"“{ranking.option(option)}”" for option in np.compress(tied[0], ranking.order)]:
            few = len(others) <= (_LISTED if noun(ranking) == "procedure" else 2)
            which = _and(others) if few else counted(len(others), "other")
            parts.append(f"from {which} in {_in_sentence(ranking.measures[name].words)}")
    first = f"“{ranking.option(ranking.order[0])}”"
    text = f"{first} differs from every other {noun(ranking)} by more than the simulation noise."
    if parts:
        text = f"{first} cannot be told {', nor '.join(parts)}."
    return text + " The errors are not paired, since the run kept only its criteria." * (not verdict.paired)


def _trials(ranking: Ranking, overall: Overall) -> str:
    if not (is_set(ranking.table) and ranking.table["robustness"].any() and ranking.passes.any()):
        return ""
    fragile = []
    for option in filter(ranking.passes.__getitem__, ranking.order):
        if trials := [show(trial) for trial in overall.failed_trials(option)]:
            fragile.append(f"{ranking.option(option)} (in {_and(trials)})")
    if fragile:
        return f"These pass, but miss a standard in a trial: {_listed(fragile)}."
    return "Those that pass meet the standards in every trial too."


def _other_windows(ranking: Ranking) -> str:
    """Only of the standard on Prob3, since the scenario's standards name their own windows."""
    sentences = []
    for window in ranking.windows if list(ranking.standards) == [RISK] else ():
        if ranking.span(window) != ranking.span():
            risks = ranking.grid("prob3", window)[:, ranking.deciding]
            passing = meets(ranking.standards[RISK], risks).all(axis=1) & ~ranking.failed
            tally = _tally(ranking, int(passing.sum()))
            text = f"In {ranking.years(window)} (“{show(window)}”), {tally} the standard"
            missed = bool(passing.any() and not passing[ranking.order[0]])
            sentences.append(f"{text}{_everywhere(ranking)}{', but not the first-ranked' * missed}.")
    return " ".join(sentences)


def _cautions(ranking: Ranking) -> str:
    """Closures and failed assessments of the first-ranked option, which its catch and risk do not show."""
    events = {"closure_share": "closes the fishery", "assessment_failed": "has no usable assessment"}
    shares = {
        words: ranking.grid(name, ALL)[ranking.order[0], ranking.hardest] for name, words in events.items()
    }
    found = [f"{words} in {share:.0%} of years" for words, share in shares.items() if share >= 0.01]
    return f"Over the whole run, the first-ranked {noun(ranking)} {' and '.join(found)}." if found else ""
