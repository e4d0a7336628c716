"""Whether each index comes from a survey or from a fishery."""

from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field

from mse.errors import InputError, suggest
from mse.findings import GUESSED
from mse.settings import Kind
from mse.stock.dataset import fleet_names
from mse.stock.preparation import Preparation

# Efforts within this share of each other count as the same.
_SAME_EFFORT = 0.01
# A survey seldom lasts longer than this share of the year.
_LONGEST_SURVEY = 0.5


class DeclaredStock(Preparation):
    """The years, ages and fleets to model, and the kind of each fleet."""

    fleet_kinds: dict[str, Kind] = Field(default_factory=dict)
    """Each fleet's kind, as `{ IBTS = "survey", trawlers = "fishery" }`. A survey keeps its effort. A
    fishery's effort follows F, so it gives no index in a closure."""
    default_fleet_kind: Kind | Literal["by-effort"] | None = None
    """The kind of the other fleets. `by-effort` takes a fleet for a survey if its effort is the same in over
    three quarters of the years. Without it they are surveys, with a warning if their effort changes."""


def with_kinds(stock: xr.Dataset, whole: xr.Dataset, settings: DeclaredStock) -> xr.Dataset:
    """The prepared stock with a `fleet_kind` for each fleet. `whole` also has the unused fleets."""
    for name in settings.fleet_kinds:
        if name not in (known := fleet_names(whole)):
            hint = suggest(name, known) if known else "It has no fleets, so remove the setting."
            raise InputError(f"stock.fleet_kinds: the stock has no fleet '{name}'. {hint}")
    undeclared = [name for name in fleet_names(stock) if name not in settings.fleet_kinds]
    taken = {name: _undeclared(stock.sel(fleet=name), settings.default_fleet_kind) for name in undeclared}
    if doubtful := {name: kind for name, (kind, in_doubt) in taken.items() if in_doubt}:
        listed = ", ".join(f"fleet '{name}' is taken to be a {kind}" for name, kind in doubtful.items())
        GUESSED.warn(
            f"Effort changes between years, and {listed}. Declare each such fleet in [stock], as "
            f'fleet_kinds = {{ "{next(iter(doubtful))}" = "survey" }} or "fishery".'
        )
    kinds = [settings.fleet_kinds.get(name) or taken[name][0] for name in fleet_names(stock)]
    return stock.assign_coords(fleet_kind=("fleet", kinds)) if kinds else stock


def guess_kinds(stock: xr.Dataset) -> dict[str, Kind]:
    """A survey has a steady effort, or a short season."""
    fleets = {name: stock.sel(fleet=name) for name in fleet_names(stock)}
    return {
        name: "survey" if _is_steady(_effort(fleet)) or _is_brief(fleet) else "fishery"
        for name, fleet in fleets.items()
    }


def _undeclared(fleet: xr.Dataset, default: str | None) -> tuple[str, bool]:
    """Its kind, and whether that is in doubt."""
    if default not in (None, "by-effort"):
        return str(default), False
    effort = _effort(fleet)
    if _is_steady(effort) or default is None:
        return "survey", np.unique(effort).size > 1
    return "fishery", _is_brief(fleet)


def _effort(fleet: xr.Dataset) -> np.ndarray:
    """Over the years with an index, or over all years if the fleet has none."""
    if "fleet_effort" not in fleet:
        return np.empty(0)
    effort = fleet["fleet_effort"].values
    indexed = np.zeros(effort.shape, bool)
    for name in {"fleet_catch", "fleet_biomass"} & set(fleet):
        indexed |= (fleet[name].values.reshape(len(effort), -1) > 0).any(axis=1)
    return effort[np.isfinite(effort) & (indexed | ~indexed.any())]


def _is_steady(effort: np.ndarray) -> bool:
    return not effort.size or np.isclose(effort, np.median(effort), rtol=_SAME_EFFORT, atol=0).mean() > 0.75


def _is_brief(fleet: xr.Dataset) -> bool:
    return float(fleet.get("fleet_end", 1.0)) - float(fleet.get("fleet_start", 0.0)) < _LONGEST_SURVEY
