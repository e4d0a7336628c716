"""The command that turns a result into a page for managers."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.options import is_given, option
from mse.cli.simulate import ResultFile


def report(
    context: typer.Context,
    file: ResultFile,
    out: Annotated[Path | None, option("FILE.html", "Default: the result's name, with .html.")] = None,
    window: Annotated[str | None, option("NAME", "The years to judge. Default: long, or else all.")] = None,
    standard: Annotated[
        float, option("SHARE", "Highest Prob3 allowed. If given, it is added to the scenario's standards.")
    ] = 0.05,
) -> None:
    """Write a result as one HTML page to explore."""
    out = out or file.parent / f"{file.stem}.html"
    given: dict[str, Any] = {"standard": standard} if is_given(context, "standard") else {}
    mse.report(file, out, window=window, **given)
    print(f"Saved {out}")
