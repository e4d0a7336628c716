"""A scenario's sweeps: their values, and the dimensions they become."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.management.user_code.functions import reference_to
from mse.scenario.model_set import MODELS, shared_path
from mse.settings import KeyPath
from mse.simulation.variables import RESERVED_NAMES

MAX_POINTS = 100_000
_RANGE = {"from", "to", "step"}
# These shape the result or the run itself, so they cannot vary within one. Of [run], only the seed can.
_FIXED = {"name", "format_version", "sweep", "run", "standards", MODELS}
# `Dataset.sel(tolerance=0.1)` takes the word as its own argument, and selects nothing.
SEL_KEYWORDS = ("drop", "indexers", "method", "tolerance")


@dataclass(frozen=True)
class Sweep:
    key: str
    dimension: str
    paths: list[KeyPath]
    values: list[Any]

    @property
    def coordinate(self) -> np.ndarray:
        """Numbers stay numbers; anything else is labelled as it is written in TOML."""
        if all(type(value) in (int, float) for value in self.values):
            return np.array(self.values)
        return np.array(
            [
                value if isinstance(value, str) else json.dumps(value, default=reference_to)
                for value in self.values
            ]
        )


def flatten(table: dict[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    """Lists of values by dotted key. TOML reads an unquoted dotted key as nested tables."""
    sweeps = {}
    for name, values in table.items():
        key = f"{prefix}{name}"
        if isinstance(values, dict) and _RANGE & set(values):
            sweeps[key] = _expand_range(key, values)
        elif isinstance(values, dict):
            sweeps |= flatten(values, f"{key}.")
        elif not isinstance(values, list) or not values:
            raise InputError(
                f"sweep.{key} = {values!r} lists no values. Write them in brackets, as [0, 0.5, 1]."
            )
        else:
            sweeps[key] = values
    return sweeps


def _expand_range(key: str, given: dict[str, Any]) -> list[Any]:
    numbers = all(type(value) in (int, float) and math.isfinite(value) for value in given.values())
    if set(given) != _RANGE or not numbers or given["step"] <= 0 or given["to"] < given["from"]:
        raise InputError(
            f"sweep.{key} is not a rising range. Write it as {{ from = 0, to = 1, step = 0.1 }}."
        )
    steps = (given["to"] - given["from"]) / given["step"]
    if steps >= MAX_POINTS:
        raise InputError(f"sweep.{key} has over {MAX_POINTS:,} values. Take a larger step.")
    values = (given["from"] + i * given["step"] for i in range(math.floor(steps + 1e-9) + 1))
    # Rounded so that 0.3 is selected by 0.3, not by 0.30000000000000004.
    return [value if isinstance(value, int) else float(f"{value:.12g}") for value in values]


def _word(path: KeyPath) -> str:
    return f"{path[1]}_{path[-1]}" if path[0] == MODELS else path[-1]


def name_sweeps(
    values: dict[str, list[Any]], paths: dict[str, list[KeyPath]], reserved: list[str]
) -> list[Sweep]:
    """Each dimension takes its key's last word, or the whole key where that word is taken.

    The name of an operating model leads the word, if only that model changes.
    """
    if math.prod(map(len, values.values())) > MAX_POINTS:
        raise InputError(f"the sweep has over {MAX_POINTS:,} points. Sweep fewer values.")
    words = [_word(paths[key][0]) for key in values]
    sweeps: list[Sweep] = []
    for key, word in zip(values, words, strict=True):
        path = paths[key][0]
        if shared_path(path)[0] in _FIXED and path != ("run", "seed"):
            raise InputError(
                f"'{key}' cannot be swept, since it shapes the whole result. Run once for each value."
            )
        if words.count(word) > 1 or word in RESERVED_NAMES:
            word = key if "." in key else f"{key}_setting"
        elif word in reserved:
            word = key if "." in key else "_".join(path[-2:])
        sweep = Sweep(key, re.sub(r"\W+", "_", word), paths[key], values[key])
        if len(set(sweep.coordinate)) < len(sweep.values):
            raise InputError(f"sweep.{key} lists a value twice. Keep one of each.")
        for other in sweeps:
            if set(other.paths) & set(sweep.paths):
                raise InputError(f"sweep.{other.key} and sweep.{key} set the same value. Keep one of them.")
            if other.dimension == sweep.dimension:
                raise InputError(
                    f"sweep.{other.key} and sweep.{key} would both be named {sweep.dimension}. "
                    "Rename a model or a procedure."
                )
        sweeps.append(sweep)
    return sweeps
