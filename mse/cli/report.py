"""The command that turns a result into a page for managers."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.simulate import ResultFile


def report(
    file: ResultFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Default: the result's name, with .html.")
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The years to judge. Default: long, or else all."),
    ] = None,
    standard: Annotated[float, typer.Option(metavar="SHARE", help="The most that Prob3 may be.")] = 0.05,
) -> None:
    """Write a result as one self-contained HTML page: a ranking, charts and the settings."""
    out = out or file.parent / f"{file.stem}.html"
    mse.report(file, out, window=window, standard=standard)
    print(f"Saved {out}")
