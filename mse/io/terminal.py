"""Users' text, made safe to print, and the wording of counts and lists."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any, SupportsInt
from unicodedata import east_asian_width

COLUMNS = 80
MOST_LISTED = 8

# A terminal's commands for colours, the cursor and the title, and the marks that turn text round.
_COMMANDS = re.compile(
    r"\x1b\[[0-9;?]*[A-Za-z]|\x1b\][^\x07\x1b\r\n]*(\x07|\x1b\\)|[\u200e\u200f\u202a-\u202e\u2066-\u2069]"
)
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def without_controls(text: str) -> str:
    """The text without anything that a terminal would obey, except tabs and line ends."""
    return _CONTROLS.sub(" ", _COMMANDS.sub("", text))


def show(value: Any) -> str:
    """A name or sweep value as one printable line."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return "".join(char if char.isprintable() else " " for char in text)


def wrapped(text: str, indent: int = 2, most: int | None = None) -> list[str]:
    """Lines that fit the terminal. If there would be more than `most`, the last ends in dots."""
    # textwrap counts characters, so each wide one is padded while it does.
    padded = "".join(char + "\0" * (east_asian_width(char) in "WF") for char in text)
    lines = textwrap.wrap(
        padded,
        COLUMNS,
        subsequent_indent=" " * indent,
        max_lines=most,
        placeholder=" ...",
        break_on_hyphens=False,
    )
    return [line.replace("\0", "") for line in lines]


def counted(count: int, noun: str) -> str:
    """Such as "1 year" or "2,000 years"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def with_and(words: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def listed(items: Sequence[Any], name: Callable[[Any], str] = show, most: int = MOST_LISTED) -> str:
    """Such as "a, b and 5 more". Semicolons part names that have commas of their own."""
    names = [name(item) for item in items[:most]]
    text = ("; " if any("," in one for one in names) else ", ").join(names)
    return f"{text} and {len(items) - most:,} more" if len(items) > most else text


def spans(numbers: Iterable[SupportsInt]) -> str:
    """Such as "1-3, 5"."""
    runs = groupby(enumerate(sorted(set(map(int, numbers)))), lambda pair: pair[1] - pair[0])
    listed = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in listed)


def rare_percent(share: float) -> str:
    """A share in percent, to two significant digits, so that a rare event is never shown as zero."""
    return format(Decimal(f"{100 * share:.2g}"), "f")
