"""The catch at age by the stratified ratio estimator, as a labelled result."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import FEW_DATA, FILLED_IN, GUESSED, WRONG_SCALE, Finding
from mse.io.columns import Table
from mse.sampling.checks import require_choice, warn_of_unused
from mse.sampling.ratio.estimator import estimate_ratio
from mse.sampling.ratio.reader import RatioTable, read_ratio_table, weights_at_age
from mse.sampling.results import STRATIFIED_CATCH, build_result, catch_values, table_name
from mse.variables import Variable, labelled

KIND = "ratio-estimate"
_GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6}
_VARIABLES = {
    "age": Variable(("age",), "year", "age group"),
    **STRATIFIED_CATCH,
    "catch_numbers": Variable(("age",), "fish", "catch at age, before the correction for bias"),
    "bias": Variable(("age",), "fish", "first-order bias: the mean estimate less what it estimates"),
    "corrected": Variable(("age",), "fish", "catch at age less its bias"),
    "cv": Variable(("age",), "1", "coefficient of variation of the catch; NaN where no animal was found"),
    "weight": Variable(("age",), "kg", "weight at age"),
    "landings": Variable(("stratum",), "kg", "known landings"),
    "sampled_units": Variable(("stratum",), "1", "units in the sample"),
    "sampled_animals": Variable(("stratum",), "fish", "animals in the sample"),
    "single_units": Variable(("stratum",), "1", "1 where the variance between units is missing"),
}


def ratio_estimate(
    table: Table,
    columns: Mapping[str, str] | None = None,
    *,
    form: str = "separate",
    weighting: str = "landings",
    landings: float | Mapping[str, float] | None = None,
    weights: Mapping[int, float] | None = None,
    growth: Sequence[float] | None = None,
    age_offset: float = 0.5,
    landings_unit: str = "kg",
    weight_unit: str = "kg",
) -> xr.Dataset:
    """Raise the ages of sampled landings to a known tonnage, with their covariance and bias.

    You get a warning for each assumption, and for each stratum with one sampled unit or none. The `notes`
    attribute stores these warnings.

    Parameters
    ----------
    table
        A file or DataFrame with a row for each animal, or for each count of animals.
    columns
        The column that plays each role, as ``{"unit": "boat+date"}``.
    form
        "separate" raises each stratum to its own landings. "combined" raises their sum to the total.
    weighting
        Weight each unit's age composition by its "landings", or by the "numbers" of animals that it landed.
    landings, weights
        The weight landed by stratum (in `landings_unit`), and one animal's weight by age (in `weight_unit`).
        They replace the table's columns.
    growth
        A von Bertalanffy curve for the weights at age: (w_inf in `weight_unit`, k per year, t0 in years).
        Add the power as a fourth value if it is not 3.
    age_offset
        The years to add to each age before the growth curve is used.
    landings_unit, weight_unit
        "g", "kg" or "t".

    Returns
    -------
    xarray.Dataset
        `catch_numbers`, `bias` and `corrected` (all in numbers of animals), `cv` and `covariance` by age,
        and the landings (kg) and sample sizes by stratum.

    Raises
    ------
    InputError
        If a column is unknown, a value is missing or impossible, or the separate form meets a stratum
        with landings but no sample.

    References
    ----------
    Fifas. Age composition of catches from the scallop stock (Pecten maximus, L.) in the Saint-Brieuc bay.

    Cochran (1977), for the variances of ratio and multi-stage estimators.

    Examples
    --------
    >>> sample, growth = "bundled:scallop/synthetic-sample.csv", (262.841, 0.453, -0.726)
    >>> estimate = mse.ratio_estimate(sample, growth=growth, weight_unit="g", landings_unit="t")
    >>> round(float(estimate["catch_numbers"] @ estimate["weight"]) / 1000)  # tonnes landed
    1673
    """
    require_choice("form", form, ("separate", "combined"))
    require_choice("weighting", weighting, ("landings", "numbers"))
    require_choice("landings_unit", landings_unit, _GRAMS)
    require_choice("weight_unit", weight_unit, _GRAMS)
    warn_of_unused("growth", age_offset=growth is None and age_offset != 0.5)
    scale = _GRAMS[weight_unit] / _GRAMS[landings_unit]
    read = read_ratio_table(
        table,
        columns,
        landings,
        lambda rows, ages: scale * weights_at_age(rows, ages, weights, growth, age_offset),
    )
    if read.empty and form == "separate":
        raise InputError(
            f"{read.source}: stratum '{next(iter(read.empty))}' has landings but no sampled animals. "
            "Merge it with another, or use the combined form."
        )
    sample, kg = read.sample, _GRAMS[landings_unit] / _GRAMS["kg"]
    animals = np.bincount(sample.stratum, sample.counts.sum(axis=1))
    totals, single = estimate_ratio(sample, form, weighting)
    estimate, bias, unsampled = totals.estimate, totals.bias.sum(axis=0), (0, len(read.empty))
    values = {
        **catch_values(read.ages, estimate),
        "stratum": [*read.strata, *read.empty],
        "bias": bias,
        "corrected": estimate.value - bias,
        "weight": kg * sample.weights,
        "landings": kg * np.array([*sample.landings, *read.empty.values()]),
        "sampled_units": np.pad(np.bincount(sample.stratum), unsampled),
        "sampled_animals": np.pad(animals.astype(int), unsampled),
        "single_units": np.pad(single.astype(int), unsampled),
    }
    if form == "separate":
        values |= {"catch_by_stratum": totals.value, "covariance_by_stratum": totals.covariance}
    attrs = {
        "name": table_name(table, "sample"),
        "form": form,
        "weighting": weighting,
        "plus_age": read.plus_age,
        "columns": read.columns,
    }
    return build_result(KIND, labelled(_VARIABLES, values), attrs, read.source, [*_notes(read, single)])


def _notes(read: RatioTable, single: np.ndarray) -> Iterator[Finding]:
    sample = read.sample
    total = sample.landings.sum() + sample.unsampled
    strata = np.array(read.strata)

    def named(names: Sequence[str] | np.ndarray) -> str:
        return ("stratum " if len(names) == 1 else "strata ") + ", ".join(f"'{name}'" for name in names)

    if "count" not in read.columns and sample.counts.max() == 1:
        yield GUESSED.of("there is no column count, so each row is one animal. Name it as count=NAME if not.")
    if "unit_landings" not in read.columns:
        yield GUESSED.of("there is no column unit_landings, so every unit is taken to have landed as much.")
    if single.any():
        yield FEW_DATA.of(
            f"a single unit stands for {named(strata[single])} "
            f"({sample.landings[single].sum() / total:.0%} of the landings). The covariance and bias "
            "leave out the spread between units there. Merge strata to include it."
        )
    if read.empty:
        yield FILLED_IN.of(
            f"nothing was sampled in {named(list(read.empty))} ({sample.unsampled / total:.0%} of the "
            "landings). The other strata's ages are used, and the covariance leaves out that error."
        )
    if sample.total_units is not None and (alone := np.sum(sample.counts.sum(axis=1) == 1)):
        yield FEW_DATA.of(f"a single animal stands for {alone} of the units, whose own variance is left out.")
    if (heavy := np.bincount(sample.stratum, sample.counts @ sample.weights) > sample.landings).any():
        yield WRONG_SCALE.of(
            f"the sample outweighs the landings in {named(strata[heavy])}. Check --landings-unit and "
            "--weight-unit."
        )
