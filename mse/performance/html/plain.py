"""The stock, the procedures and the guesses of a result, in words for a manager."""

import re
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import xarray as xr

from mse.io.terminal import show, with_and
from mse.management.estimators.catalogue import method_of
from mse.management.rules import RULES
from mse.performance.cases import scenario_of
from mse.performance.verdict.provisional import guesses_in
from mse.scenario.guesses import GUESS_WORDS

# What stands for each setting in the description of a rule, if it has a value and if it is swept.
_SETTINGS = {
    "ftarget": ("F = {:.3g}", "a target F that is varied"),
    "btrigger": ("{:,.10g} tonnes", "a trigger that is varied"),
}
_VAGUE_NAMES = {"stock", "data", "input", "index", "output"}


def stock_words(result: xr.Dataset) -> str:
    stock = scenario_of(result).get("stock", {})
    if "life_history" in stock:
        return "a stock that is simulated from its life history"
    # A Windows path is split at both kinds of slash.
    path = PureWindowsPath(stock.get("path", "").removeprefix("bundled:"))
    name = path.parent.name if path.stem.casefold() in _VAGUE_NAMES and path.parent.name else path.name
    years = np.atleast_1d(result["history_year"].values if "history_year" in result.coords else [])
    named = " / ".join(filter(None, [name, stock.get("name")])) or "given in Python"
    return show(named) + (f", with a history of {years[0]}-{years[-1]}" if len(years) else "")


def procedure_words(result: xr.Dataset) -> dict[str, str]:
    scenario = scenario_of(result)
    names = np.atleast_1d(result["procedure"].values).tolist()
    given = {name: scenario["procedures"][name] for name in names if name in scenario.get("procedures", {})}
    keys = [str(result[dim].attrs.get("long_name", dim)) for dim in result.coords if dim != "procedure"]

    def swept(name: str) -> set[str]:
        own = (
            key for key in keys if not key.startswith("procedures.") or key.startswith(f"procedures.{name}.")
        )
        return {key.rpartition(".")[2] for key in own if key in scenario.get("sweep", {})}

    return {show(name): _procedure(table, swept(name)) for name, table in given.items()}


def _procedure(given: dict[str, Any], swept: set[str]) -> str:
    def setting(match: re.Match[str]) -> str:
        fixed, varied = _SETTINGS.get(match[1], ("{}", match[1]))
        return varied if match[1] in swept else fixed.format(given[match[1]])

    rule = RULES.get(str(given.get("rule")))
    text = "Its rule is varied."
    if rule and "rule" not in swept:
        text = re.sub(r"`(\w+)`", setting, rule.model_fields["rule"].description or "")
    changes = {"max_increase": "rise", "max_decrease": "fall"}
    if limits := [
        f"{verb} by at most {given[key]:.0%}" for key, verb in changes.items() if key in given.keys() - swept
    ]:
        unless = ", unless the stock is low" if "limits_above" in given else ""
        text += f" The catch limit may {with_and(limits)}{unless}."
    estimator = method_of(given.get("estimator")).words
    return f"{text} {'Its assessment is varied.' if 'estimator' in swept else estimator}"


def guess_words(result: xr.Dataset) -> str:
    found = []
    for key, value in guesses_in(result).items():
        table, _, name = key.rpartition(".")
        of = f" of “{show(table.removeprefix('procedures.'))}”" if table.startswith("procedures.") else ""
        shown = "-".join(map(show, value)) if isinstance(value, list) else show(value)
        if name in ("blim", "btrigger", "b") and isinstance(value, int | float):
            shown = f"{value:,.{0 if value >= 100 else 2}f} tonnes"
        found.append(f"{GUESS_WORDS.get(name, show(name))}{of} ({shown})")
    return f"These are guesses that nobody has confirmed: {with_and(found)}." if found else ""
