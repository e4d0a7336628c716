"""The commands that work on lengths."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.bundle import locate
from mse.cli.options import (
    Columns,
    NaturalMortality,
    Out,
    Plots,
    option,
    parse_columns,
    parse_pairs,
    passed_on,
)
from mse.cli.saving import Destinations

Catch = Annotated[Path, typer.Argument(metavar="CATCH", help="A table, or an earlier command's FILE.nc.")]
Unit = Annotated[str, option("NAME", "Unit of the table's lengths. It is only a label.")]
K = Annotated[float | None, option("RATE", "Von Bertalanffy's k, per year.", "--k")]
Linf = Annotated[float | None, option("LENGTH", "L-infinity.")]
Sd = Annotated[float, option("SD", "Standard error of the option above.")]
Correlation = Annotated[float, option("R", "Correlation of the errors of k and L-infinity.")]


def catch_at_length(
    tables: Annotated[
        list[Path], typer.Argument(metavar="TABLE...", help="A row for each fish, or each count.")
    ],
    columns: Columns = None,
    nesting: Annotated[
        list[str] | None,
        option("NAME", "Categories above-day (default) or within-boat. Give one, or one per table."),
    ] = None,
    length_step: Annotated[float, option("WIDTH", "Width of the length classes.")] = 1,
    unit: Unit = "cm",
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Estimate the catch at length and its covariance from samples of days, boats and boxes."""
    from mse.sampling.lengths.results import CATCH
    from mse.sampling.lengths.text import catch_at_length_text

    files = Destinations(CATCH, out, plots, "mse:plot_catch_at_length")
    nesting = nesting or ["above-day"]
    result = mse.catch_at_length(
        [locate(str(table)) for table in tables],
        parse_columns(columns),
        nesting=nesting if nesting[1:] else nesting[0],
        length_step=length_step,
        unit=unit,
    )
    files.save(result, catch_at_length_text(result))


def convert_lengths(
    catch: Catch,
    columns: Columns = None,
    calibration: Annotated[Path | None, option("TABLE", "Fish measured two ways.")] = None,
    calibration_column: Annotated[
        list[str] | None, option("MEASURE=NAME", "The column that holds a length.")
    ] = None,
    via: Annotated[list[str] | None, option("MEASURE=OTHER", "Chain through another tail length.")] = None,
    k: K = None,
    k_sd: Sd = 0,
    linf: Linf = None,
    linf_sd: Sd = 0,
    growth_correlation: Correlation = 0,
    length_step: Annotated[float | None, option("WIDTH", "Width of the new classes.")] = None,
    measured_step: Annotated[float, option("WIDTH", "Width of a table's classes.")] = 1,
    unit: Unit = "cm",
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Convert tail lengths to total lengths, and centre them on mid-year if growth is given."""
    settings = passed_on(locals(), "catch", "calibration", "calibration_column", "via")
    from mse.sampling.lengths.results import CONVERTED
    from mse.sampling.lengths.text import converted_text

    files = Destinations(CONVERTED, out, plots, "mse:plot_converted_lengths", [catch])
    result = mse.convert_lengths(
        locate(str(catch)),
        parse_columns(columns),
        calibration=calibration,
        calibration_columns=parse_pairs(
            "--calibration-column", calibration_column, "MEASURE=NAME", "total=Lt"
        ),
        via=parse_pairs("--via", via, "MEASURE=OTHER", "ventral=dorsal"),
        **settings,
    )
    files.save(result, converted_text(result))


def length_cohorts(
    catch: Catch,
    m: NaturalMortality,
    m_sd: Sd = 0,
    k: K = None,
    k_sd: Sd = 0,
    linf: Linf = None,
    linf_sd: Sd = 0,
    growth_correlation: Correlation = 0,
    terminal_f: Annotated[float | None, option("RATE", "F in the last class.")] = None,
    terminal_fz: Annotated[float | None, option("FRACTION", "Or F/Z in the last class.")] = None,
    terminal_sd: Sd = 0,
    plus_length: Annotated[float | None, option("LENGTH", "Start of the plus group.")] = None,
    length_sd: Annotated[float | None, option("SD", "Standard error of the class limits.")] = None,
    length_correlation: Annotated[float, option("R", "Correlation of the limits' errors.")] = 1,
    columns: Columns = None,
    unit: Unit = "cm",
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Estimate numbers and F at length by Jones's method, with their covariances."""
    settings = passed_on(locals(), "catch")
    from mse.sampling.lengths.results import COHORTS
    from mse.sampling.lengths.text import cohorts_text

    files = Destinations(COHORTS, out, plots, "mse:plot_length_cohorts", [catch])
    result = mse.length_cohorts(locate(str(catch)), parse_columns(columns), **settings)
    files.save(result, cohorts_text(result))
