"""The verdict in plain sentences. The screen, the summary and the page all say these."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from mse.io.terminal import MOST_LISTED, counted, listed, rare_percent, show, with_and
from mse.performance.cases import is_set
from mse.performance.criteria.windows import ALL
from mse.performance.verdict.ranking import MOST_COMPARED, OBJECTIVES, RISK, WEIGHTED, Ranking
from mse.performance.verdict.standards import Compliance
from mse.scenario.standards import Standard
from mse.simulation.variables import MODEL

PROVISIONAL = "provisional"


def paragraphs(ranking: Ranking) -> dict[str, str]:
    """Each paragraph of the verdict, under its lead-in."""
    if not ranking.judged.any():
        found = {"Result": f"No {noun(ranking)} can be recommended.", "Not judged": _not_judged(ranking)}
        found["Fallback"] = _fallbacks(ranking)
    else:
        found = {
            "Result": f"{_passing(ranking)} {_best(ranking)}{_own_risks(ranking)}",
            "Provisional": provisional_words(ranking.reservations),
            "Pass": _marked(ranking, ranking.passes),
            "Fail": _marked(ranking, ranking.judged & ~ranking.passes),
            "Not judged": _not_judged(ranking),
            "Fallback": _fallbacks(ranking),
            "Models": _left_out(ranking.result),
            "How sure": _certainty(ranking),
            **_dominated(ranking),
            "Within Monte Carlo error": _ties(ranking),
            "Robustness trials": _trials(ranking),
            "In other years": _other_windows(ranking),
            "Take care": _closures(ranking),
        }
    return {lead: text for lead, text in found.items() if text}


def noun(ranking: Ranking) -> str:
    return "option" if set(ranking.choices) - {"procedure"} else "procedure"


def mark(ranking: Ranking, option: int, yes: str, no: str, standard: Compliance | None = None) -> str:
    """An option's verdict in a word, on one standard or on all. A question mark shows that it is unsure."""
    if not ranking.judged[option]:
        return "not judged"
    met, unsure = (standard.met, ~standard.sure) if standard else (ranking.passes, ranking.unsure)
    word = yes if met[option] else no
    if ranking.provisional[option] and yes and not standard:
        word = PROVISIONAL
    return f"{word}?" if unsure[option] else word


def provisional_words(reasons: list[str]) -> str:
    if not reasons:
        return ""
    remedy = " Give your own blim in the scenario." if reasons[0].startswith("Blim") else ""
    return f"A pass cannot be relied on yet, because {', and '.join(reasons)}.{remedy}"


def model_role(result: xr.Dataset, position: int) -> str:
    """For example "base (weight 0.5)"."""
    name, weight, is_trial = (result[key].values[position] for key in (MODEL, "weight", "robustness"))
    return (
        f"{show(name)} (robustness trial)"
        if is_trial and not weight
        else f"{show(name)} (weight {weight:.3g})"
    )


def set_words(result: xr.Dataset) -> str:
    """The models of a set, each with its weight."""
    roles = (model_role(result, position) for position in range(result.sizes[MODEL]))
    return f"The operating models are {with_and(roles)}."


def rule_words(ranking: Ranking, standard: Standard) -> str:
    """For example "Prob3 at most 5% in 2029-2038, in each reference model"."""
    shown = ranking.measures[standard.criterion]
    limit = shown.with_unit(f"{shown.scale * standard.limit:,.10g}")
    side = "most" if standard.sign < 0 else "least"
    text = f"{shown.in_sentence} at {side} {limit} in {ranking.years(standard.window)}"
    if is_set(ranking.table):
        text += f", {WEIGHTED}" if standard.over == "weighted" else ", in each reference model"
    return text


def standard_words(ranking: Ranking, name: str) -> str:
    standard = ranking.standards[name]
    title = "Standard" if name == RISK else f"Standard {show(name)}"
    if name not in ranking.compliance:
        return f"{title} is not judged, since the run lacks its window."
    return (
        f"{title}: {rule_words(ranking, standard)} (window “{show(standard.window)}”){_everywhere(ranking)}."
    )


def _criteria(ranking: Ranking, names: Iterable[str]) -> str:
    return with_and(ranking.measures[name].in_sentence for name in names)


def _everywhere(ranking: Ranking) -> str:
    if ranking.count(ranking.swept_conditions) == 1:
        return ""
    return f" at every value of {with_and(map(show, ranking.swept_conditions))}"


def _tally(ranking: Ranking, passes: np.ndarray) -> str:
    count, total, kind = int(passes.sum()), passes.size, noun(ranking)
    what = "all the standards" if len(ranking.compliance) > 1 else "the standard"
    if len(ranking.compliance) < len(ranking.standards):
        what += " that could be judged"
    if total == 1:
        return f"the {kind} {'meets' if count else 'does not meet'} {what}"
    share = {0: "none", total: "all"}.get(count, f"{count:,}")
    return f"{share} of the {total:,} {kind}s {'meets' if count < 2 else 'meet'} {what}"


def _passing(ranking: Ranking) -> str:
    reserved = ", but only provisionally" if ranking.provisional[ranking.order[0]] else ""
    return f"{_tally(ranking, ranking.passes).capitalize()}{_everywhere(ranking)}{reserved}."


def _best(ranking: Ranking) -> str:
    best, prob3, catch = ranking.order[0], ranking.measures["prob3"], ranking.measures["mean_catch"]
    name, risks = ranking.option(best), ranking.figures("prob3")[best]
    at = int(np.flatnonzero(ranking.deciding)[risks[ranking.deciding, 0].argmax()])
    kind, risk = "risk", prob3.with_interval(*risks[at])
    if ranking.deciding.sum() > 1:
        kind = "worst-case risk"
        risk += f", {'' if ranking.mixture[at] else 'for '}{ranking.condition(at)}"
    if np.isnan(risks[at, 0]) and not ranking.passes.any():
        return "The risks are undefined, so they cannot be ranked."
    if not ranking.passes.any():
        among = "" if ranking.judged.all() else " of those judged"
        return f"“{name}” has the lowest {kind}{among}: {risk}."
    text = f"Of these, “{name}” gives the highest catch:" if ranking.passes.sum() > 1 else f"“{name}” gives"
    text += f" {catch.text(ranking.grid('mean_catch')[best, ranking.hardest])} {catch.unit} a year on average"
    if _everywhere(ranking):
        text += f" in the hardest condition ({ranking.condition()})"
    elif is_set(ranking.table):
        text += f", {WEIGHTED}"
    return f"{text}. Its {kind} is {risk}."


def _own_risks(ranking: Ranking) -> str:
    """The figure of each standard on Prob3 that does not judge the risk which `_best` gives."""
    text = ""
    for name, found in ranking.compliance.items():
        standard, value = found.standard, found.value[ranking.order[0]]
        elsewhere = (ranking.decide(standard) != ranking.deciding).any()
        if standard.criterion == "prob3" and (elsewhere or standard.window != ranking.window) and value >= 0:
            text += (
                f" The standard “{show(name)}” is judged on another figure, the risk in "
                f"{ranking.years(standard.window)}{f' {WEIGHTED}' if elsewhere else ''}: "
                f"{ranking.measures['prob3'].text(value)}%."
            )
    return text


def _marked(ranking: Ranking, chosen: np.ndarray) -> str:
    """By rank. A criterion that is undefined does not meet its standard, and is named."""

    def marked(option: int) -> str:
        if undefined := ranking.undefined(option):
            return f"{ranking.option(option)} ({_criteria(ranking, undefined)} undefined)"
        models = ranking.failed_models(option)
        where = f" (in {with_and(models)})" if models else ""
        return ranking.option(option) + mark(ranking, option, "", "") + where

    return f"{listed(ranking.by_rank(chosen), marked) or 'none'}."


def _not_judged(ranking: Ranking) -> str:
    return " ".join(
        f"{listed(ranking.by_rank(ranking.not_judged == reason), ranking.option)} ({reason})."
        for reason in np.unique(ranking.not_judged[~ranking.judged])
    )


def _left_out(result: xr.Dataset) -> str:
    if MODEL in result.coords and "reference_models" in result.attrs:
        here, whole = np.count_nonzero(result["weight"].values), result.attrs["reference_models"]
        if here < whole:
            return f"This verdict rests on only {here} of the set's {whole} reference models."
    return ""


def _certainty(ranking: Ranking) -> str:
    if ranking.table.attrs["replicates"] == 1:
        return "One simulated future cannot measure a risk. Run many more before relying on this verdict."
    if not ranking.unsure.any():
        return "No verdict is close enough to a limit for simulation noise to be likely to change it."
    return (
        f"The verdict is uncertain for {counted(int(ranking.unsure.sum()), noun(ranking))}, marked with “?”: "
        "an interval straddles the limit of a standard. More simulated futures would narrow it."
    )


def _dominated(ranking: Ranking) -> dict[str, str]:
    def beaten(option: int) -> str:
        return f"{ranking.option(option)} (by {ranking.option(ranking.dominated_by[option][0])})"

    if ranking.judged.sum() == 1:
        return {}
    if not ranking.ties:
        return {"Dominated": f"This is not worked out for over {MOST_COMPARED:,} cases. Select fewer."}
    return {
        "Dominated": f"{listed(list(ranking.dominated_by), beaten, _most_named(ranking)) or 'none'}.",
        "What dominated means": f"Another {noun(ranking)} is no worse in {_criteria(ranking, OBJECTIVES)}, "
        f"and clearly better in one of them{_everywhere(ranking)}.",
    }


def _most_named(ranking: Ranking) -> int:
    """The name of an option is long."""
    return MOST_LISTED if noun(ranking) == "procedure" else 2


def _ties(ranking: Ranking) -> str:
    """Only those of the first-ranked option. The page and the summary list the rest."""
    if ranking.judged.sum() == 1 or not ranking.ties:
        return ""
    best, parts = ranking.order[0], []
    for name, tied in ranking.ties.items():
        if others := [f"“{ranking.option(option)}”" for option in ranking.by_rank(tied[best])]:
            which = with_and(others) if len(others) <= _most_named(ranking) else counted(len(others), "other")
            parts.append(f"from {which} in {ranking.measures[name].in_sentence}")
    text = f"differs from every other {noun(ranking)} by more than the simulation noise."
    if parts:
        text = f"cannot be told {', nor '.join(parts)}."
    if not ranking.draws:
        text += " The errors are not paired, since the run kept only its criteria."
    return f"“{ranking.option(best)}” {text}"


def _trials(ranking: Ranking) -> str:
    if not (ranking.trials.any() and ranking.passes.any()):
        return ""
    fragile = [
        f"{ranking.option(option)} (in {with_and(trials)})"
        for option in ranking.by_rank(ranking.passes)
        if (trials := ranking.failed_trials(option, *ranking.compliance.values()))
    ]
    if fragile:
        return f"These pass, but miss a standard in a trial: {listed(fragile)}."
    return "Those that pass meet the standards in every trial too."


def _other_windows(ranking: Ranking) -> str:
    """Only of the standard on Prob3, since the scenario's standards name their own windows."""
    sentences = []
    for window in ranking.windows if list(ranking.standards) == [RISK] else ():
        if ranking.span(window) != ranking.span():
            standard = ranking.standards[RISK].model_copy(update={"window": window})
            passes = ranking.judged & ranking.against(standard).met
            text = f"In {ranking.years(window)} (“{show(window)}”), {_tally(ranking, passes)}"
            missed = ", but not the first-ranked" if passes.any() and not passes[ranking.order[0]] else ""
            sentences.append(f"{text}{_everywhere(ranking)}{missed}.")
    return " ".join(sentences)


def _closures(ranking: Ranking) -> str:
    """Those of the first-ranked option, which its catch and risk do not show."""
    if "closure_share" not in ranking.table:
        return ""
    share = ranking.grid("closure_share", ALL)[ranking.order[0], ranking.hardest]
    text = f"Over the whole run, the first-ranked {noun(ranking)} closes the fishery in {share:.0%} of years."
    return text if share >= 0.01 else ""


def _fallbacks(ranking: Ranking) -> str:
    """Each option's highest share of fits that failed or were not accepted."""
    shares = ranking.unusable[:, ranking.reference].max(axis=1, initial=0)
    if not len(options := ranking.by_rank(shares > 0)):
        return ""
    named = listed(
        options, lambda one: f"{ranking.option(one)} {rare_percent(shares[one])}%", _most_named(ranking)
    )
    worst = " in the worst case" if ranking.reference.sum() > 1 else ""
    return f"The share of the advice that could not be used, so that a fallback set the TAC{worst}: {named}."
