"""Options that several commands share."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.errors import InputError


def option(metavar: str, text: str, *flags: str) -> Any:
    """An option whose value is shown as `metavar`, and whose help is `text`."""
    return typer.Option(*flags, metavar=metavar, help=text)


Assignments = Annotated[list[str] | None, option("KEY=VALUE", "Change a setting. May be repeated.", "--set")]
Columns = Annotated[
    list[str] | None, option("ROLE=NAME", "Say which column holds what. May be repeated.", "--column")
]
Method = Annotated[str, option("NAME", "xsa, laurec-shepherd or vpa.")]
NaturalMortality = Annotated[float, option("RATE", "Natural mortality, per year.", "--m")]
Out = Annotated[Path | None, option("FILE.nc", "Save the result.")]
Plots = Annotated[Path | None, option("FOLDER", "Save the standard plots there as PNG.")]


def passed_on(arguments: dict[str, Any], *handled: str) -> dict[str, Any]:
    """The options that go to the library unchanged, as keyword arguments of the same names.

    `arguments` is `locals()` on a command's first line. Left out are --out, --plots, --column, the options
    that the command has `handled` itself, and those that were not given and have no default.
    """
    own = {"out", "plots", "columns", *handled}
    return {name: value for name, value in arguments.items() if name not in own and value is not None}


def is_given(context: typer.Context, name: str) -> bool:
    """Whether an option was typed. One that was not may yield to the scenario."""
    return getattr(context.get_parameter_source(name), "name", None) != "DEFAULT"


def parse_pairs(
    flag: str,
    given: list[str] | None,
    form: str,
    example: str,
    read_value: Callable[[str], Any] = str,
    read_key: Callable[[str], Any] = str,
    twice: str = "Keep one.",
) -> dict[Any, Any]:
    """A repeated option whose `form` is like "KEY=VALUE". A reader refuses its text with a ValueError."""
    pairs = {}
    for text in given or []:
        left, _, right = (part.strip() for part in text.partition("="))
        try:
            key, value = read_key(left), read_value(right)
        except ValueError:
            key = value = ""
        if key == "" or value == "":
            raise InputError(f"{flag} {text} is not {form}. Write it as {flag} {example}.")
        if key in pairs:
            raise InputError(f"{flag} names {key} twice. {twice}")
        pairs[key] = value
    return pairs


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    return parse_pairs(
        "--column", pairs, "ROLE=NAME", "day=date", twice="Keep one, or join two labels as A+B."
    )


def parse_by_stratum(option: str, given: list[str] | None) -> float | dict[str, float] | None:
    """One number for all strata, or STRATUM=NUMBER for each."""
    values: dict[str, float] = {}
    for text in given or []:
        stratum, _, number = (part.strip() for part in text.rpartition("="))
        if stratum in values or (values and "" in (stratum, *values)):
            raise InputError(f"{option} {text} overlaps another. Give one number, or one for each stratum.")
        try:
            values[stratum] = float(number)
        except ValueError:
            raise InputError(f"{option} {text} has no number. Write it as {option} Q1=60.") from None
    return values.get("", values or None)


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """Values are read as TOML, and as plain text where they are not TOML."""
    from mse.validation import parse_toml

    settings = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment} is not KEY=VALUE. Write it as --set lam=0.6.")
        try:
            settings[key] = parse_toml(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            # A shell strips the quotes from ["none","minimal"].
            is_list = text.startswith("[") and text.endswith("]")
            settings[key] = [item.strip() for item in text[1:-1].split(",")] if is_list else text
    return settings
