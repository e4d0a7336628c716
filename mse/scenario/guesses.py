"""Which of a scenario's settings are still guesses."""

from typing import Any

from mse.operating.model import OperatingModel
from mse.scenario.schema import Scenario, tables_of
from mse.settings import value_at

BLIM_KEY = "operating_model.blim"
GUESS_WORDS = {
    "blim": "Blim",
    "btrigger": "Btrigger",
    "ftarget": "the target F",
    "b": "the breakpoint of recruitment",
    "fit_years": "the years that stand for future recruitment",
    "steepness": "steepness",
    "m": "natural mortality",
    "fishing_history": "the history of fishing",
    "sigma": "the spread of recruitment",
}
"""The guesses that `mse init` marks, by the ends of their keys."""


def guesses_of(point: Scenario, model: OperatingModel) -> dict[str, Any]:
    """By their full keys, at one point of the sweeps. A Blim that nobody gave is one too."""
    tables = tables_of(point) if point.guesses else {}
    found = {
        key: value for key, value in point.guesses.items() if value_at(tables, (*key.split("."),)) == value
    }
    is_owners = model.blim == model.source.owners_points.get("blim")
    if point.operating_model.blim is None and model.source.has_data and not is_owners:
        found[BLIM_KEY] = model.blim
    return found
