"""The command that plans a sampling programme."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Columns, Out, Plots, option, parse_columns, passed_on
from mse.cli.saving import Destinations

_OBJECTIVES = "mean-weight, mean-f[:FIRST-LAST], f:AGE, cohort-size[:AGE], gradient or FILE.py:FUNCTION."


def design(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="The landings by age, length and category.")],
    objective: Annotated[str, option("NAME", _OBJECTIVES)] = "mean-f",
    cv: Annotated[float | None, option("FRACTION", "Find the cheapest design with this CV.")] = None,
    budget: Annotated[float | None, option("COST", "Find the most precise design at this cost.")] = None,
    compare: Annotated[list[str] | None, option("NAME", "Another objective. May be repeated.")] = None,
    columns: Columns = None,
    ageing: Annotated[str | None, option("NAME", "simple, proportional or neyman.")] = None,
    categories: Annotated[bool, typer.Option(help="Sample each commercial category by itself.")] = True,
    length_step: Annotated[float | None, option("WIDTH", "Width of the length classes.")] = None,
    min_measured: Annotated[int | None, option("N", "Fewest fish to measure in a category.")] = None,
    unit_cost: Annotated[float | None, option("COST", "Cost of a primary unit. Default: 120.")] = None,
    measuring_cost: Annotated[
        float | None, option("COST", "Cost of measuring a fish. Default: 0.25.")
    ] = None,
    ageing_cost: Annotated[float | None, option("COST", "Cost of ageing a fish. Default: 18.")] = None,
    unit_correlation: Annotated[
        float | None, option("FRACTION", "Correlation of the lengths within a unit. Default: 0.")
    ] = None,
    cohort_m: Annotated[float | None, option("M", "M, unless the table gives it. Default: 0.2.")] = None,
    last_exploitation: Annotated[
        float | None, option("FRACTION", "Catch over numbers at the last age. Default: 0.5.")
    ] = None,
    known: Annotated[str, option("NAME", "Which total is known: number or weight.")] = "number",
    covariances: Annotated[bool, typer.Option(help="Include covariances between ages in the CV.")] = True,
    value: Annotated[float | None, option("NUMBER", "Value of an objective given as a gradient.")] = None,
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Find the cheapest design of catch sampling for a target CV, or the best for a budget."""
    settings = passed_on(locals(), "table", "objective", "compare")
    from mse.management.user_code.functions import load_function
    from mse.sampling.design.result import KIND
    from mse.sampling.design.text import design_text

    files = Destinations(KIND, out, plots, "mse:plot_sampling_design")
    first, *others = (
        load_function(name) if ".py:" in name else name for name in (objective, *(compare or ()))
    )
    result = mse.sampling_design(table, first, compare=others, columns=parse_columns(columns), **settings)
    files.save(result, design_text(result))
