"""Setting keys as sweeps and overrides write them: `lam`, `recruitment.sigma`, `procedures.fmax.lam`."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from mse.errors import InputError, errors_led_by, suggest
from mse.management.rules import RULES
from mse.management.user_code.functions import names_function
from mse.operating.settings import OperatingModelSettings
from mse.scenario.model_set import MODEL_TABLES, MODELS, ModelSettings, model_alone, own_path
from mse.settings import KeyPath, value_at
from mse.validation import setting_paths

_LIFE_HISTORY = ("stock", "life_history")


def _ends_with(path: KeyPath, parts: KeyPath) -> bool:
    tail = path[-len(parts) :]
    # A key cannot start with a chosen name: any word would match it.
    return (
        len(tail) == len(parts)
        and tail[0] == parts[0]
        and all(known in (part, "*") for known, part in zip(tail, parts, strict=True))
    )


def resolve(
    key: str, table: type[BaseModel], scenario: dict[str, Any], also: Iterable[str] = ()
) -> list[KeyPath]:
    """The settings that a key refers to. The end of a path is enough, if no other path has that end.

    If a procedure's setting is given with no procedure, it applies to every procedure whose rule has it.
    `also` are other words that a misspelt key may stand for.
    """
    if key.startswith((f"{MODELS}.", "standards.")):
        return [_named(key, table, scenario)]
    procedures = scenario.get("procedures", {})
    parts = tuple(key.split("."))
    for name in procedures:  # a name may itself hold dots, as F0.1 does
        if key.startswith(prefix := f"procedures.{name}."):
            parts = ("procedures", name, *key.removeprefix(prefix).split("."))
    paths = [path for path in setting_paths(table) if path[0] not in (MODELS, "standards")]
    matches = [path for path in paths if _ends_with(path, parts)]
    matches = [path for path in matches if len(path) == len(parts)] or matches
    if parts[0] != "operating_model":  # an assessment's setting is a procedure's unless it says otherwise
        matches = [path for path in matches if path[:2] != ("operating_model", "assessment")]
    # A life history shares short keys, such as `steepness`. They are its own only in a scenario that has one.
    has_life = value_at(scenario, _LIFE_HISTORY) is not None
    matches = [path for path in matches if (path[:2] == _LIFE_HISTORY) == has_life] or matches
    if not matches:
        homes = [".".join(path) for path in paths if path[-1] == parts[-1]]
        names = [*also, *(path[-1] for path in paths if path[-1] != "*")]
        hint = f"Did you mean '{homes[0]}'?" if homes else suggest(parts[-1], names)
        raise InputError(f"unknown key '{key}'. {hint}")
    if len(matches) > 1:
        raise InputError(f"the key '{key}' is ambiguous. Write {' or '.join(map('.'.join, matches))}.")
    path = (*matches[0][: -len(parts)], *parts)
    if path[0] != "procedures":
        return [path]
    if path[1] != "*":
        if path[1] not in procedures:
            raise InputError(f"'{key}' names no procedure of this scenario. {suggest(path[1], procedures)}")
        return [path]
    users = [name for name, given in procedures.items() if _has_setting(given["rule"], path[2])]
    if not users:
        raise InputError(f"no procedure has a rule that uses '{key}'. Remove it, or change a rule.")
    return [("procedures", name, *path[2:]) for name in users]


def _named(key: str, table: type[BaseModel], scenario: dict[str, Any]) -> KeyPath:
    """The setting of one operating model, or of one standard."""
    group, _, rest = key.partition(".")
    names = scenario.get(group, {})
    name = max((name for name in names if rest.startswith(f"{name}.")), key=len, default=None)
    if name is None:
        hint = suggest(rest.split(".")[0], names) if names else "It has none."
        raise InputError(f"'{key}' is not {group}.NAME.KEY, with a NAME of this scenario. {hint}")
    rest = rest.removeprefix(f"{name}.")
    if group != MODELS or rest in ModelSettings.model_fields:
        return (group, name, rest)  # validation reports an unknown key
    full = f"operating_model.{rest}" if rest.split(".")[0] in OperatingModelSettings.model_fields else rest
    with errors_led_by(f"in {MODELS}.{name}, "):
        path = resolve(full, table, model_alone(scenario, name), ModelSettings.model_fields)[0]
    if path[0] not in MODEL_TABLES:
        raise InputError(
            f"'{rest}' cannot differ between operating models. Set it without '{MODELS}.{name}.'."
        )
    return own_path(name, path)


def _has_setting(rule: Any, name: str) -> bool:
    """True also for a rule that does not exist, which validation reports."""
    known = RULES.get("python" if names_function(rule) else str(rule))
    return known is None or name in known.model_fields


def is_rule(path: KeyPath) -> bool:
    return path[0] == "procedures" and path[2:] == ("rule",)


def assign(scenario: dict[str, Any], changes: list[tuple[KeyPath, Any]]) -> None:
    """Set values. Rules change last, and each drops the settings that it does not have."""
    for path, value in sorted(changes, key=lambda change: is_rule(change[0])):
        table = scenario
        for part in path[:-1]:
            if not isinstance(table.get(part), dict):
                table[part] = {}
            table = table[part]
        table[path[-1]] = value
        if is_rule(path):
            for name in [name for name in table if not _has_setting(value, name)]:
                del table[name]
