"""The commands of the ratio estimator and the half-year cohort analysis."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import (
    Columns,
    NaturalMortality,
    Out,
    Plots,
    option,
    parse_by_stratum,
    parse_columns,
    parse_pairs,
    passed_on,
)
from mse.cli.saving import Destinations

_AgeOffset = Annotated[float, option("YEARS", "Age at capture minus the age group's number.")]


def ratio_estimate(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A row for each animal, or each count.")],
    columns: Columns = None,
    form: Annotated[str, option("NAME", "separate or combined.")] = "separate",
    weighting: Annotated[str, option("NAME", "Weight the units by landings, or by numbers.")] = "landings",
    landings: Annotated[list[str] | None, option("STRATUM=WEIGHT", "Replaces the table's column.")] = None,
    weight: Annotated[list[str] | None, option("AGE=WEIGHT", "Replaces the table's column.")] = None,
    growth: Annotated[
        tuple[float, float, float] | None,
        option("W_INF K T0", "Weights at age from von Bertalanffy's curve."),
    ] = None,
    power: Annotated[float, option("B", "Exponent of that curve.")] = 3,
    age_offset: _AgeOffset = 0.5,
    landings_unit: Annotated[str, option("UNIT", "g, kg or t.")] = "kg",
    weight_unit: Annotated[str, option("UNIT", "g, kg or t.")] = "kg",
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Raise sampled ages to a known tonnage, with their covariance and bias."""
    settings = passed_on(locals(), "table", "landings", "weight", "growth", "power")
    from mse.sampling.checks import warn_of_unused
    from mse.sampling.ratio.result import KIND
    from mse.sampling.ratio.text import ratio_text

    files = Destinations(KIND, out, plots, "mse:plot_ratio_estimate")
    warn_of_unused("--growth", power=not growth and power != 3)
    estimate = mse.ratio_estimate(
        table,
        parse_columns(columns),
        landings=parse_by_stratum("--landings", landings),
        weights=parse_pairs("--weight", weight, "AGE=WEIGHT", "3=0.16", float, _age) or None,
        growth=growth and (*growth, power),
        **settings,
    )
    files.save(estimate, ratio_text(estimate))


def half_year_cohorts(
    catches: Annotated[
        Path, typer.Argument(metavar="CATCHES", help="A saved estimate, or a table of age, catch and sd.")
    ],
    m: NaturalMortality,
    terminal_f: Annotated[float, option("RATE", "F in the last winter, per year.")],
    columns: Columns = None,
    correlation: Annotated[Path | None, option("TABLE", "Correlations of a table's catches.")] = None,
    removals: Annotated[Path | None, option("TABLE", "raising and summer_ratio by age.")] = None,
    raising: Annotated[float | None, option("RATIO", "Winter removals over the reported catch.")] = None,
    summer_ratio: Annotated[
        float | None, option("RATIO", "Summer removals over the last winter's catch.")
    ] = None,
    corrected: Annotated[
        bool, typer.Option("--corrected/--uncorrected", help="Subtract the bias from a ratio estimate.")
    ] = True,
    age_offset: _AgeOffset = 0.5,
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Rebuild N and F by half-year, with their variances and the unreported removals."""
    settings = passed_on(locals(), "catches")
    from mse.sampling.ratio.half_year_cohorts import KIND
    from mse.sampling.ratio.text import cohorts_text

    files = Destinations(KIND, out, plots, "mse:plot_half_year_cohorts", [catches])
    cohorts = mse.half_year_cohorts(catches, parse_columns(columns), **settings)
    files.save(cohorts, cohorts_text(cohorts))


def _age(label: str) -> int:
    return int(label.removesuffix("+"))
