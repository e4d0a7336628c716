"""The half-year cohort analysis, as a labelled result."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.io.columns import Table
from mse.sampling.checks import checked
from mse.sampling.ratio.half_year import STEP, analyse
from mse.sampling.ratio.half_year_reader import FACTORS, read_catches, read_factors
from mse.sampling.results import AGE_OTHER, build_result, with_errors
from mse.variables import Variable

KIND = "half-year-cohorts"
# No fished stock has a higher M, and exp(M x age) would soon overflow.
_MAX_M = 5
_AGE = ("age",)


def half_year_cohorts(
    catches: xr.Dataset | Table,
    columns: Mapping[str, str] | None = None,
    *,
    m: float,
    terminal_f: float,
    correlation: Table | None = None,
    removals: Table | None = None,
    raising: float | None = None,
    summer_ratio: float | None = None,
    corrected: bool = True,
    age_offset: float = 0.5,
) -> xr.Dataset:
    """Rebuild N and F by half-year, with the covariance that the catches' errors give them.

    Each year has an open season (winter) and a closed one (summer). You get a warning for each
    assumption, and the `notes` attribute stores it.

    Parameters
    ----------
    catches
        What `ratio_estimate` or `catch_at_age` returns or its netCDF file, or a table of age, catch and sd.
    columns
        The column that plays each role, in the catches and the removals.
    m, terminal_f
        Natural mortality, and F in the last age's winter, per year. Both are taken as exact.
    correlation
        For a table of catches: their correlations, with a column `age` and a column for each age.
    removals
        A table of `raising` and `summer_ratio` by age, if they are not columns of the catches.
    raising, summer_ratio
        The removals in winter (default 1) and in the next summer (default 0), as multiples of the winter's
        reported catch. Each is one number for all ages.
    corrected
        Whether to subtract the bias from the catches of a ratio estimate.
    age_offset
        The years to add to an age group's number to get its age at the start of winter.

    Returns
    -------
    xarray.Dataset
        By half-year: `removals` and `n` (in the unit of the catches) and `f` (per year), each with its
        `_sd` and `_covariance`; and the reported `catch_numbers` and `unreported` removals.

    Raises
    ------
    InputError
        If a value is missing or impossible, a table skips an age, or the last age has no catch.

    References
    ----------
    Fifas. Age composition of catches from the scallop stock (Pecten maximus, L.) in the Saint-Brieuc bay.
    Equations 21 to 35.

    Examples
    --------
    >>> sample, growth = "bundled:scallop/synthetic-sample.csv", (262.841, 0.453, -0.726)
    >>> estimate = mse.ratio_estimate(sample, growth=growth, weight_unit="g", landings_unit="t")
    >>> cohorts = mse.half_year_cohorts(estimate, m=0.2, terminal_f=0.7, raising=1.25)
    >>> cohorts["f"].sel(age=[2.5, 3.5]).values.round(2).tolist()
    [0.43, 1.44]
    """
    m, terminal_f = checked("m", m), checked("terminal_f", terminal_f, above=True)
    if m > _MAX_M:
        raise InputError(f"m = {m:g} is out of range. Give a rate per year of at most {_MAX_M}, such as 0.2.")
    columns = dict(columns or {})
    of_removals = {role: name for role, name in columns.items() if role == "age" or role in FACTORS}
    if removals is not None:
        columns = {role: name for role, name in columns.items() if role not in FACTORS}
    read = read_catches(catches, columns, correlation, corrected)
    factors = read_factors(read, removals, of_removals, {"raising": raising, "summer_ratio": summer_ratio})
    removed, n, f = analyse(read.estimate, factors["raising"], factors["summer_ratio"], m, terminal_f)

    steps = np.arange(len(n.value))
    ages = read.ages[0] + checked("age_offset", age_offset) + STEP * steps
    reported = np.where(steps % 2, 0, read.estimate.value[steps // 2])
    fish, unreported = read.units, removed.value - reported
    season = np.where(steps % 2, "summer", "winter")
    variables = {
        "age": Variable(_AGE, "year", "age at the start of the half-year").of(ages),
        "age_other": AGE_OTHER.of(ages),
        "season": Variable(_AGE, "1", "winter is open, summer closed").of(season),
        "catch_numbers": Variable(_AGE, fish, "reported catch").of(reported),
        "unreported": Variable(_AGE, fish, "removals beyond the reported catch").of(unreported),
        **with_errors("removals", Variable(_AGE, fish, "all removals by fishing"), removed),
        **with_errors("n", Variable(_AGE, fish, "numbers at the start of the half-year"), n),
        **with_errors("f", Variable(_AGE, "1/year", "fishing mortality of all removals"), f),
    }
    attrs = {"name": read.name, "m": m, "terminal_f": terminal_f, "columns": read.columns}
    return build_result(KIND, variables, attrs | {"notes": read.earlier_notes}, read.source, read.notes)
