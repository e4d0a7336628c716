"""Settings with their reasons, and the TOML that shows both."""

import textwrap
from dataclasses import dataclass
from typing import Any

import tomli_w


@dataclass(frozen=True)
class Entry:
    value: Any
    guess: str = ""
    """Why the value was guessed, as a clause."""
    note: str = ""
    """Anything else that the reader should know, in sentences."""


Table = dict[str, Entry]


def values(table: Table) -> dict[str, Any]:
    return {key: entry.value for key, entry in table.items()}


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def table_text(name: str, table: Table, note: str = "") -> str:
    lines = [f"\n{_comment(note)}[{name}]\n"]
    for key, entry in table.items():
        remark = f"Guessed: {entry.guess}. {entry.note}" if entry.guess else entry.note
        lines.append(f"{_comment(remark)}{assignment(key, entry.value)}\n")
    return "".join(lines)


def _comment(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable, 100))


def assignment(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _literal(value)


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(assignment(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
