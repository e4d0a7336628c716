"""Turns pydantic's errors into one message that gives the key, the cause and how to correct it."""

import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ValidationError

from mse.errors import InputError, suggest

Table = TypeVar("Table", bound=BaseModel)

_MAX_DEPTH = 50
_TOO_DEEP = f"lists or tables are nested more than {_MAX_DEPTH} deep. Check the brackets."
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "of at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "of at most"),
}


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def plain(value: Any, depth: int = 0) -> Any:
    """NumPy values, tuples, ranges and paths as the lists, numbers and text that TOML would give."""
    if depth > _MAX_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    return str(value) if isinstance(value, Path) else value


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The tables of settings that a field's type allows."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from tables_in(argument)


def _holds_table(annotation: Any) -> bool:
    return get_origin(annotation) is dict or any(map(_holds_table, get_args(annotation)))


def _paths(table: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Every setting's path, with * for a name that the user chooses."""
    for name, field in table.model_fields.items():
        inner = list(tables_in(field.annotation))
        named = ("*",) if _holds_table(field.annotation) else ()
        for member in inner:
            yield from ((name, *named, *path) for path in _paths(member))
        if not inner:
            yield (name,)
            if named:
                yield (name, "*")


@cache
def setting_paths(table: type[BaseModel]) -> tuple[tuple[str, ...], ...]:
    return tuple(dict.fromkeys(_paths(table)))


def _known_keys(table: type[BaseModel]) -> dict[str, str]:
    """Each setting's name, with a path at which it belongs."""
    places = (path[:end] for path in setting_paths(table) for end in range(len(path), 0, -1))
    known = {place[-1]: ".".join(place).replace("*", "NAME") for place in places if place[-1] != "*"}
    return known | {name: name for name in table.model_fields}


def _key_of(error: Any, given: Any) -> str:
    """The dotted key, without the names that pydantic adds for the members of a union."""
    key = ""
    for position, part in enumerate(error["loc"]):
        is_last = position == len(error["loc"]) - 1
        if isinstance(given, dict) and (part in given or (is_last and error["type"] == "missing")):
            key, given = f"{key}.{part}", given.get(part)
        elif isinstance(given, list) and isinstance(part, int):
            given = given[part]
    return key.lstrip(".")


def _explain(key: str, errors: list[Any], table: type[BaseModel]) -> str:
    # Of a union's complaints, a broken bound or rule says more than a wrong type.
    error = next((e for e in errors if e["type"] in (*_BOUNDS, "value_error")), errors[0])
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        name, known = key.rsplit(".", 1)[-1], _known_keys(table)
        if name not in known:
            return f"unknown key '{key}'. {suggest(name, known)}"
        if known[name].startswith("procedures.") and key.count(".") == known[name].count("."):
            return f"'{key}' is not a setting of that procedure's rule. Remove it, or change the rule."
        return f"'{key}' is in the wrong table. Move it to {known[name]}."
    if kind == "missing":
        return f"'{key}' is missing. Add it."
    if kind == "union_tag_not_found":
        return f"'{key}' has no rule. Add one, such as rule = \"f01\"."
    if kind == "union_tag_invalid":
        rules = context["expected_tags"].replace("'", "").split(", ")
        return f"{key}.rule = '{context['tag']}' is not a rule. {suggest(context['tag'], rules)}"
    if kind == "value_error":
        return f"{key + ': ' if key else ''}{context['error']}."
    if kind in _BOUNDS:
        bound, words = _BOUNDS[kind]
        percent = " A CV is a fraction: 0.2 means 20%." if key.endswith("_cv") and bound == "le" else ""
        return f"{key} = {value} is out of range. Give a value {words} {context[bound]:g}.{percent}"
    wanted = " or ".join(dict.fromkeys(e["msg"].removeprefix("Input should be ") for e in errors))
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        wanted = f"a table, such as [{key}]"
    elif not error["msg"].startswith("Input should be "):
        return f"{key} = {value!r} is not valid. {error['msg']}."
    sweep = " To try several values, list them under [sweep]." if isinstance(value, list) else ""
    return f"{key} = {value!r} is not valid. Give {wanted}.{sweep}"


def input_error(error: ValidationError, table: type[BaseModel], given: Mapping[str, Any]) -> InputError:
    """Unknown keys come first, since a misspelt key also makes the right one missing."""
    by_key: dict[str, list[Any]] = {}
    for found in sorted(error.errors(), key=lambda found: found["type"] != "extra_forbidden"):
        by_key.setdefault(_key_of(found, given), []).append(found)
    return InputError("\n".join(_explain(key, found, table) for key, found in list(by_key.items())[:5]))


def validated(table: type[Table], given: Mapping[str, Any]) -> Table:
    """The settings, or InputError."""
    given = plain(given)
    try:
        return table(**given)
    except ValidationError as error:
        raise input_error(error, table, given) from None
