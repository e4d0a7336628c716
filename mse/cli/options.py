"""Options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.errors import InputError

Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated.")
]
Plots = Annotated[Path | None, typer.Option(metavar="FOLDER", help="Save the standard plots there as PNG.")]


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """Values are read as TOML, and as plain text where they are not TOML."""
    settings = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment} is not KEY=VALUE. Write it as --set lam=0.6.")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            # A shell strips the quotes from ["none","minimal"].
            is_list = text.startswith("[") and text.endswith("]")
            settings[key] = [item.strip() for item in text[1:-1].split(",")] if is_list else text
    return settings
