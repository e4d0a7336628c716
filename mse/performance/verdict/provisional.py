"""Why a pass is only provisional: it rests on a guessed Blim, or on a serious finding."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mse.findings import UNSOUND_BLIM, from_attributes
from mse.io.terminal import counted
from mse.performance.cases import is_reference, is_set, scenario_of
from mse.scenario.guesses import BLIM_KEY
from mse.scenario.model_set import MODELS
from mse.simulation.variables import MODEL


def guesses_in(result: xr.Dataset) -> dict[str, Any]:
    """By their full keys. A result of release 0.2 or earlier shows only whether its scenario gave a Blim."""
    if "guesses" in result.attrs:
        return dict(json.loads(result.attrs["guesses"]))
    scenario = scenario_of(result)
    tables = [scenario.get(name, {}) for name in ("operating_model", "sweep")] + [
        *scenario.get(MODELS, {}).values()
    ]
    is_given = any(key.endswith("blim") for table in tables for key in table)
    if is_given or not scenario or "life_history" in scenario.get("stock", {}) or "blim" not in result:
        return {}
    return {BLIM_KEY: float(result["blim"].max())}


def reasons(result: xr.Dataset, uses_blim: bool) -> Iterator[tuple[str | None, str]]:
    """Each with the one procedure that it concerns, or None. `uses_blim` means the result's own."""
    if uses_blim and BLIM_KEY in guesses_in(result):
        yield None, "Blim is a guess, and the risks are counted against it"
    trials = result[MODEL].values[~is_reference(result)] if is_set(result) else []
    texts = [
        one.text
        for one in from_attributes(result.attrs)
        if one.level == "serious"
        and (uses_blim or one.kind != UNSOUND_BLIM.name)
        and not one.text.startswith(tuple(f"{MODELS}.{name}: " for name in trials))
    ]
    if general := [text for text in texts if not text.startswith("procedures.")]:
        yield None, f"the data or the model have {counted(len(general), 'serious finding')}"
    for name in np.atleast_1d(result["procedure"].values).tolist() if "procedure" in result.coords else []:
        if any(text.startswith(tuple(f"procedures.{name}{end}" for end in ":, ")) for text in texts):
            yield name, f"“{name}” has a serious finding"
