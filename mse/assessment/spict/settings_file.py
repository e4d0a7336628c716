"""The settings.json beside a stock's tables, which holds the settings of a fit by the R package."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from textwrap import shorten
from typing import Annotated, Any, Literal, get_origin

import numpy as np
from pydantic import Field, FiniteFloat, TypeAdapter, ValidationError

from mse.assessment.spict.config import BY_INDEX, DEFAULT_PRIORS
from mse.assessment.spict.settings import STEPS, MsyPoints
from mse.errors import InputError, suggest
from mse.findings import LEFT_OUT, NO_EFFECT
from mse.io.text import read_lines
from mse.stock.formats.tables.folder import visible_files

SETTINGS_FILE = "settings.json"
# R writes 1/32 as 0.0312.
_STEP_ROUNDING = 0.01
_OF_INDEX = re.compile(rf"({'|'.join(BY_INDEX)})([0-9]*)")
_FLAG = Literal[0, 1, False, True]
_PAIR = Annotated[list[FiniteFloat], Field(min_length=2, max_length=2)]
_PRIOR = _PAIR | Literal["none"]
# Each key's type, and the words for it.
_FORMS: dict[str, tuple[Any, str]] = {
    "dteuler": (FiniteFloat, "a number, such as 0.0625"),
    "management_interval": (_PAIR, "two numbers, such as [2026, 2027] for the year 2026"),
    "priors_mean_sd": (
        dict[str, _PRIOR | list[_PRIOR]],
        'means and SDs by name, such as {"logn": [0.693, 2]}',
    ),
    "fixed": (dict[str, FiniteFloat | list[FiniteFloat]], 'numbers by name, such as {"logn": 0.693}'),
    "robust_index": (_FLAG | list[_FLAG], "0 or 1 for each index, such as [0, 1]"),
    "robust_catch": (_FLAG, "true or false"),
    "reference_points": (MsyPoints, '"stochastic", "deterministic" or "valid"'),
    "stabilise": (_FLAG, "true or false"),
}


def stored_settings(place: Path, indices: Sequence[str], fitted: Sequence[str]) -> dict[str, Any]:
    """Under this tool's names. The file counts all the tables' `indices`, and the model only the `fitted`."""
    if not place.is_dir():
        if (path := place.with_name(SETTINGS_FILE)).is_file():
            LEFT_OUT.at(path).warn("it is not read. To use it, give its folder in place of the table.")
        return {}
    paths = [path for path in visible_files(place) if path.name.casefold() == SETTINGS_FILE]
    if len(paths) > 1:
        raise InputError(
            f"{place}: {' and '.join(path.name for path in paths)} both hold settings. Keep one."
        )
    if not paths:
        return {}
    text = "\n".join(read_lines(path := paths[0]))
    try:
        table = _parsed(text)
        for key in sorted(set(table) - set(_FORMS)):
            NO_EFFECT.at(path).warn(f"{key} is not used. {suggest(key, _FORMS)}")
        stored = {key: _checked(key, table[key]) for key in _FORMS if key in table}
        if not stored.get("stabilise", True):
            NO_EFFECT.at(path).warn("stabilise is not used. The fit always has those wide priors.")
        return _of_time(stored) | _of_model(stored, indices, fitted)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(text: str) -> dict[str, Any]:
    form = "docs/spict.md shows its form."
    try:
        table = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"it is not JSON at line {error.lineno}, column {error.colno}. Check the commas, brackets and "
            f"quotation marks, and remove any comment. {form}"
        ) from None
    except RecursionError:
        raise InputError(f"its brackets are nested too deep. {form}") from None
    if not isinstance(table, dict):
        raise InputError(f"the settings must stand between {{ and }}. {form}")
    return table


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key.strip() in table:
            raise InputError(f"'{key}' is given twice. Keep one.")
        table[key.strip()] = value
    return table


def _checked(key: str, value: Any) -> Any:
    """R may write a single value as a list of one, and an empty table as an empty list."""
    form, words = _FORMS[key]
    if value == [] and get_origin(form) is dict:
        return {}
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    try:
        return TypeAdapter(form).validate_python(value, strict=True)
    except ValidationError:
        raise InputError(f"{key} must be {words}. It is {shorten(json.dumps(value), 200)}.") from None


def _of_time(stored: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if (step := stored.get("dteuler")) is not None:
        found["steps_per_year"] = min(STEPS, key=lambda steps: abs(steps * step - 1))
        if abs(found["steps_per_year"] * step - 1) > _STEP_ROUNDING:
            choices = ", ".join(f"{1 / steps:g}" for steps in STEPS)
            raise InputError(f"dteuler = {step:g} is not offered. Choose from: {choices}.")
    if "management_interval" in stored:
        first, end = stored["management_interval"]
        if first % 1 or end % 1 or end <= first:
            raise InputError(
                f"management_interval = [{first:g}, {end:g}] is not one or more whole years. "
                "For the year 2026, write [2026, 2027]."
            )
        found |= {"advice_year": int(first), "advice_years": int(end - first)}
    return found


def _of_model(stored: dict[str, Any], indices: Sequence[str], fitted: Sequence[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "priors_mean_sd" in stored:
        priors = _renumbered("priors_mean_sd", stored["priors_mean_sd"], indices, fitted)
        found["priors"] = dict.fromkeys(DEFAULT_PRIORS, "none") | priors
    if "fixed" in stored:
        found["fixed"] = _renumbered("fixed", stored["fixed"], indices, fitted)
    if any(flags := np.atleast_1d(stored.get("robust_index", 0)).tolist()):
        robust = _by_index("robust_index", flags, indices)
        found["robust_indices"] = [name for name in fitted if robust[name]]
        # The file has no key for the share, and the published fit with only a robust index holds it.
        if found["robust_indices"] and not stored.get("robust_catch"):
            found["estimate_outlier_share"] = False
    if "robust_catch" in stored:
        found["robust_catch"] = bool(stored["robust_catch"])
    if "reference_points" in stored:
        found["msy_points"] = stored["reference_points"]
    return found


def _by_index(key: str, values: list[Any], indices: Sequence[str]) -> dict[str, Any]:
    if len(values) != len(indices):
        raise InputError(f"{key} has {len(values)} values, but needs {len(indices)}: one for each index.")
    return dict(zip(indices, values, strict=True))


def _renumbered(
    key: str, table: dict[str, Any], indices: Sequence[str], fitted: Sequence[str]
) -> dict[str, Any]:
    """An index that is left out must not pass its prior or its fixed value to the next."""
    found = {}
    for name, value in table.items():
        stem, number = match.groups() if (match := _OF_INDEX.fullmatch(name)) else ("", "")
        is_pair = key != "fixed" and value and isinstance(value[0], float)
        if number and 1 <= int(number) <= len(indices):
            if (index := indices[int(number) - 1]) in fitted:
                found[f"{stem}{fitted.index(index) + 1}"] = value
        elif name == stem and isinstance(value, list) and not is_pair:
            values = _by_index(f"{key}.{name}", value, indices)
            found[name] = [values[index] for index in fitted]
        else:
            found[name] = value
    return found
