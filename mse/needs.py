"""When a setting takes effect, and what is said of one that cannot.

A setting's needs stand on its field, as `Annotated[float, Need(...)]`. No need means always. The needs of a
table hold for all its settings. A class that inherits a field can give it others in `inherited_needs`.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from inspect import get_annotations
from typing import Any, Literal

from mse.errors import InputError
from mse.findings import NO_EFFECT, give
from mse.settings import KeyPath, Settings

Policy = Literal["error", "warning", "allow"]


@dataclass(frozen=True)
class Need:
    """Its functions are given the table that holds the setting, and the use that is made of it.

    That use is a `Usage` in a scenario, and a `Case` in the tools that assess a real stock.
    """

    text: str
    """Completes the sentence "It needs ..."."""
    met: Callable[[Any, Any], object]
    found: Callable[[Any, Any], str] = lambda *_: ""
    """Names the value at fault, where the text alone would not show it."""


Needs = Mapping[str, Sequence[Need]]


def given(*keys: str) -> Need:
    """One of these settings of the same table is given, or is true."""
    return Need(" or ".join(keys), lambda own, _: any(getattr(own, key) for key in keys))


def left_out(*keys: str) -> Need:
    return Need(
        f"{' or '.join(keys)} left out", lambda own, _: any(getattr(own, key) is None for key in keys)
    )


def positive(key: str) -> Need:
    return Need(f"{key} above 0", lambda own, _: getattr(own, key) != 0)


def set_to(key: str, *words: str) -> Need:
    listed = " or ".join(f'"{word}"' for word in words)
    return Need(f"{key} = {listed}", lambda own, _: getattr(own, key) in words)


def needs_of(table: type[Settings], key: str) -> Sequence[Need]:
    """A field that is declared again, for another default, keeps the needs that it had."""
    for base in table.__mro__:
        if key in (inherited := vars(base).get("inherited_needs", {})):
            return inherited[key]
        declared = (
            issubclass(base, Settings) and key in get_annotations(base) and base.model_fields[key].metadata
        )
        if needs := [one for one in declared or () if isinstance(one, Need)]:
            return needs
    return ()


def unmet(table: Any, path: KeyPath, use: object) -> str | None:
    """The first need on the way to a setting that is not met. Each may take the earlier ones for granted."""
    for key in path:
        for need in () if isinstance(table, dict) else needs_of(type(table), key):
            if not need.met(table, use):
                return ", but ".join(filter(None, [need.text, need.found(table, use)]))
        table = table[key] if isinstance(table, dict) else getattr(table, key)
    return None


def changed(settings: Settings, defaults: Mapping[KeyPath, Any], at: KeyPath = ()) -> Iterator[KeyPath]:
    """The settings that differ from their defaults. Stored scenarios write out all the others too."""
    for name, field in type(settings).model_fields.items():
        path, value = (*at, name), getattr(settings, name)
        if isinstance(value, Settings):
            yield from changed(value, defaults, path)
        elif isinstance(value, dict) and value and all(isinstance(v, Settings) for v in value.values()):
            for key, table in value.items():
                yield from changed(table, defaults, (*path, key))
        elif value != defaults.get(path, field.get_default(call_default_factory=True)):
            yield path


def warn_of_ignored(settings: Settings, use: object, used: Collection[str] = ()) -> None:
    """The keys in `used` take effect whatever their needs."""
    for path in changed(settings, {}):
        if (key := ".".join(path)) not in used and (need := unmet(settings, path, use)):
            NO_EFFECT.warn(f"{key} has no effect. It needs {need}.")


def report_ignored(messages: list[str], policy: Policy) -> None:
    if messages and policy == "error":
        remedy = 'Change or remove each setting named. To run as it is, set run.ignored_settings = "warning".'
        raise InputError("\n".join([*messages, remedy]))
    if policy == "warning":
        give(map(NO_EFFECT.of, messages))
