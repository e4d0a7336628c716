"""The commands that estimate from samples."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import (
    Columns,
    Out,
    Plots,
    option,
    parse_by_stratum,
    parse_columns,
    passed_on,
)
from mse.cli.saving import Destinations


def catch_at_age(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A row for each fish, or each count.")],
    columns: Columns = None,
    route: Annotated[str, option("NAME", "direct, or key for an age-length key.")] = "direct",
    plus_age: Annotated[int | None, option("AGE", "Age of the plus group.")] = None,
    length_step: Annotated[float | None, option("WIDTH", "Width of the key's classes.")] = None,
    total_days: Annotated[
        list[str] | None, option("[STRATUM=]DAYS", "Days that could have been sampled.")
    ] = None,
    landings: Annotated[
        list[str] | None, option("STRATUM=WEIGHT", "Landings to raise to, in the table's unit.")
    ] = None,
    bootstrap: Annotated[str | None, option("NAME", "rescaled, plain or naive.")] = None,
    resamples: Annotated[int, option("N", "Number of bootstrap resamples.")] = 2000,
    level: Annotated[float, option("FRACTION", "Confidence level of the interval.")] = 0.9,
    seed: Annotated[int, option("N", "Random seed of the bootstrap.")] = 1,
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Estimate the catch at age and its covariance from a sample of days, boxes and fish."""
    settings = passed_on(locals(), "table", "total_days", "landings")
    from mse.sampling.catch.result import KIND
    from mse.sampling.catch.text import catch_at_age_text

    files = Destinations(KIND, out, plots, "mse:plot_catch_at_age")
    estimate = mse.catch_at_age(
        table,
        parse_columns(columns),
        total_days=parse_by_stratum("--total-days", total_days),
        landings=parse_by_stratum("--landings", landings),
        **settings,
    )
    files.save(estimate, catch_at_age_text(estimate))
