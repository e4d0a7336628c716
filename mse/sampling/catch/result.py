"""The catch at age of a market sample, as a labelled result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mse.findings import FEW_DATA
from mse.io.columns import Table
from mse.sampling.catch.bootstrap import resample
from mse.sampling.catch.reader import ByStratum, read_sample
from mse.sampling.catch.sample import STAGES
from mse.sampling.checks import require_level, warn_of_unused
from mse.sampling.delta import Estimate
from mse.sampling.raising import strata_of
from mse.sampling.results import AGE_PAIR, STRATIFIED_CATCH, build_result, catch_values, table_name
from mse.variables import Variable, labelled

KIND = "catch-at-age"
_UNITS = ("stage", "stratum")
_VARIABLES = {
    "age": Variable(("age",), "year", "age"),
    **STRATIFIED_CATCH,
    "stage": Variable(("stage",), "1", "stage of sampling"),
    "bound": Variable(("bound",), "1", "end of the interval"),
    "catch_numbers": Variable(("age",), "fish", "catch at age"),
    "cv": Variable(("age",), "1", "coefficient of variation of the catch; NaN where no fish was found"),
    "covariance_by_stage": Variable(("stage", *AGE_PAIR), "fish^2", "each stage's term of the covariance"),
    "sampled_units": Variable(_UNITS, "1", "days, boxes, fish and aged fish in the sample"),
    "single_units": Variable(_UNITS, "1", "variances that are missing, for want of a second unit"),
    "resampled_catch": Variable(("age", "resample"), "fish", "catch at age of each bootstrap resample"),
    "bootstrap_cv": Variable(("age",), "1", "bootstrap standard deviation over the catch"),
    "bootstrap_covariance": Variable(AGE_PAIR, "fish^2", "bootstrap covariance of the catch at age"),
    "interval": Variable(("bound", "age"), "fish", "bootstrap percentile interval of the catch"),
}


def catch_at_age(
    table: Table,
    columns: Mapping[str, str] | None = None,
    *,
    route: str = "direct",
    plus_age: int | None = None,
    length_step: float | None = None,
    total_days: ByStratum = None,
    landings: ByStratum = None,
    bootstrap: str | None = None,
    resamples: int = 2000,
    level: float = 0.9,
    seed: int = 1,
) -> xr.Dataset:
    """Estimate the catch at age and its covariance from a stratified sample of days, boxes and fish.

    You get a warning for each assumption, and for each variance that is missing because only one unit was
    sampled. The `notes` attribute stores these warnings.

    Parameters
    ----------
    table
        A file or DataFrame with a row for each fish, or for each count of fish.
    columns
        The column that plays each role, as ``{"day": "OSid", "stratum": "quarter+category"}``.
    route
        "direct" raises the aged fish. "key" raises lengths, and ages them by an age-length key.
    plus_age
        Older fish are added to this age, in years.
    length_step
        The width of the key's length classes, in the table's unit of length.
        By default each length is a class.
    total_days, landings
        The number of days, and the weight landed (in the unit of the table's weights), by stratum. They
        replace the columns of the same names. A single number of days applies to every stratum.
    bootstrap
        "rescaled", "plain" or "naive": the kind of bootstrap. By default there is none.
    resamples, seed
        The number of bootstrap resamples, and the seed of their random numbers.
    level
        The coverage of the bootstrap interval, as a fraction.

    Returns
    -------
    xarray.Dataset
        `catch_numbers` (fish), `cv` and `covariance` by age, and the covariance by stage and by stratum. A
        bootstrap adds `resampled_catch`, `bootstrap_cv`, `bootstrap_covariance` and `interval`.

    Raises
    ------
    InputError
        If a column is unknown, a value is missing or impossible, or more units were sampled than exist.

    References
    ----------
    Pelletier, D. (1991). Les sources d'incertitude en gestion des pêcheries. Thesis, Institut National
    Agronomique Paris-Grignon, chapters 3 and 4.

    Cochran (1977), for the variances of ratio and multi-stage estimators.

    Examples
    --------
    >>> estimate = mse.catch_at_age("bundled:synthetic-cod-sample", {"stratum": "quarter+category"})
    >>> estimate["cv"].sel(age=[2, 3, 4]).values.round(2).tolist()
    [0.15, 0.1, 0.12]
    """
    require_level(level)
    sample = read_sample(
        table,
        columns,
        route=route,
        plus_age=plus_age,
        length_step=length_step,
        total_days=total_days,
        landings=landings,
    )
    raised, strata = sample.raised(), strata_of(sample.stages)
    estimate, fish = raised.estimate, sample.stages[-1].repeats
    counted = [*(stage.repeats for stage in sample.stages), fish * (sample.age >= 0)][: len(raised.terms)]
    by_stage = zip([*strata[1:], strata[-1]], counted, strict=False)
    sampled = [np.bincount(where, units, len(sample.strata)) for where, units in by_stage]
    values: dict[str, Any] = {
        **catch_values(sample.ages, estimate),
        "stage": list(STAGES[: len(raised.terms)]),
        "stratum": sample.strata,
        "covariance_by_stage": raised.terms.sum(axis=1),
        "covariance_by_stratum": raised.terms.sum(axis=0),
        "catch_by_stratum": raised.totals,
        "sampled_units": np.array(sampled, int),
        "single_units": raised.single,
    }
    notes = [*sample.notes, *sample.single_notes(raised.single)]
    attrs: dict[str, Any] = {
        "name": table_name(table, "sample"),
        "route": route,
        "columns": sample.columns,
    }
    if plus_age == sample.ages[-1]:
        attrs["plus_age"] = plus_age
    if bootstrap is None:
        warn_of_unused("a bootstrap", resamples=resamples != 2000, level=level != 0.9, seed=seed != 1)
    else:
        resampled = resample(sample, resamples, seed, bootstrap)
        if (most := (resamples - 1) / (resamples + 1)) < level:
            text = f"{resamples} resamples give an interval of at most {most:.3g}, not {level:g}. Take more."
            notes.append(FEW_DATA.of(text))
        spread = Estimate(estimate.value, np.atleast_2d(np.cov(resampled)))
        values |= {
            "bound": ["lower", "upper"],
            "resampled_catch": resampled,
            "bootstrap_cv": spread.cv,
            "bootstrap_covariance": spread.covariance,
            "interval": np.quantile(resampled, [(1 - level) / 2, (1 + level) / 2], axis=1),
        }
        attrs |= {"bootstrap": bootstrap, "level": level, "seed": seed}
    return build_result(KIND, labelled(_VARIABLES, values), attrs, sample.source, notes)
