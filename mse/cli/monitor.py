"""The command that looks for exceptional circumstances."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Out, is_given, option, parse_assignments
from mse.cli.saving import Destinations
from mse.cli.simulate import ResultFile

# The exit status when an observation lies outside its interval.
_OUTSIDE = 3


def monitor(
    context: typer.Context,
    file: ResultFile,
    data: Annotated[
        str, typer.Argument(metavar="NEW_DATA", help="The stock's updated files, or catch and index tables.")
    ],
    procedure: Annotated[str | None, option("NAME", "The procedure in force.")] = None,
    case: Annotated[
        list[str] | None, option("KEY=VALUE", "A sweep's value, or one operating_model.", "--set")
    ] = None,
    level: Annotated[float, option("SHARE", "The probability that an interval holds.")] = 0.95,
    fleets: Annotated[str | None, option("FILE", "Indices that are kept apart from the stock.")] = None,
    name: Annotated[str | None, option("NAME", "Which stock of an R file.", "--name")] = None,
    out: Out = None,
    plots: Annotated[Path, option("FOLDER", "Save the plot there as PNG.")] = Path(),
) -> None:
    """Check new data against a result's predictions.

    The exit status is 3 if a catch or an index lies outside its prediction interval.
    """
    from mse.performance.monitoring.compare import KIND
    from mse.performance.monitoring.text import monitoring_text

    # The plot is saved unasked, so a folder that cannot take it must not stop the comparison.
    asked = plots if is_given(context, "plots") else None
    files = Destinations(KIND, out, asked, "mse.performance.monitoring.plots:plot_monitoring", [file, data])
    found = mse.monitor(
        file, data, procedure, case=parse_assignments(case), level=level, fleets=fleets, name=name
    )
    files.save(found, monitoring_text(found))
    if not asked:
        files.save_plots(found, plots)
    if found["outside"].any():
        raise typer.Exit(_OUTSIDE)
