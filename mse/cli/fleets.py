"""The command that estimates from logbooks."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Columns, Out, Plots, option, parse_columns, passed_on
from mse.cli.saving import Destinations
from mse.errors import InputError


def fishing_power(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A row for each haul, or each vessel and day.")
    ],
    columns: Columns = None,
    variogram: Annotated[str, option("NAME", "line or parabola.")] = "line",
    weights: Annotated[str, option("NAME", "variogram or equal.")] = "variogram",
    cutoff: Annotated[float, option("MILES", "Compare vessels closer than this.")] = 40,
    reference: Annotated[
        list[str] | None, option("NAME", "A vessel or group of mean power 1. May be repeated.")
    ] = None,
    block_days: Annotated[int, option("DAYS", "Time blocks of overall power.")] = 1,
    stretch_days: Annotated[int, option("DAYS", "How long errors may stay correlated.")] = 14,
    level: Annotated[float, option("FRACTION", "Confidence level of the intervals.")] = 0.95,
    date_order: Annotated[str | None, option("NAME", "day-first or month-first.")] = None,
    catch_at_age: Annotated[Path | None, option("TABLE", "These vessels' catch by year and age.")] = None,
    tuning_file: Annotated[
        Path | None, option("FILE.txt", "Save that catch with the effort, for --fleets.")
    ] = None,
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Estimate vessels' fishing powers from a logbook, and standardise their effort."""
    settings = passed_on(locals(), "table", "reference", "catch_at_age", "tuning_file")
    from mse.fleets.power import KIND
    from mse.fleets.text import fishing_power_text
    from mse.fleets.tuning_fleet import tuning_path

    if (catch_at_age is None) != (tuning_file is None):
        raise InputError("A tuning fleet needs both --catch-at-age and --tuning-file. Give both, or neither.")
    files = Destinations(KIND, out, plots, "mse:plot_fishing_power")
    if tuning_file and tuning_path(tuning_file) == files.path:
        raise InputError(f"--out and --tuning-file both name {out}. Give each a file of its own.")
    powers = mse.fishing_power(table, parse_columns(columns), reference=reference or None, **settings)
    files.save(powers, fishing_power_text(powers))
    if catch_at_age and tuning_file:
        mse.write_tuning_fleet(powers, catch_at_age, tuning_file)
        print(f"Saved {tuning_file}. Assess with it: mse assess STOCK --fleets {tuning_file}")
