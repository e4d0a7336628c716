"""A ratio estimate and a half-year cohort analysis, laid out for a terminal."""

import numpy as np
import xarray as xr

from mse.sampling.catch.text import age_labels
from mse.sampling.text import columns_text, table_text


def ratio_title(estimate: xr.Dataset) -> str:
    return "{name}: {form} ratio estimator, units weighted by {weighting}".format(**estimate.attrs)


def cohorts_title(cohorts: xr.Dataset) -> str:
    return "{name}: half-year cohort analysis, M = {m:g}, terminal F = {terminal_f:g}".format(**cohorts.attrs)


def ratio_text(estimate: xr.Dataset) -> str:
    catch = estimate["catch_numbers"].values
    ages = {
        "age": age_labels(estimate),
        "weight kg": [f"{weight:.4g}" for weight in estimate["weight"].values],
        "catch": _numbers(catch, catch),
        "CV %": _percent(estimate["cv"].values),
        "bias": _numbers(estimate["bias"].values, catch),
        "corrected": _numbers(estimate["corrected"].values, catch),
    }
    strata = {
        "stratum": estimate["stratum"].values,
        "landings kg": _numbers(estimate["landings"].values, estimate["landings"].values),
        "units": estimate["sampled_units"].values,
        "animals": estimate["sampled_animals"].values,
    }
    lines = [ratio_title(estimate), _columns(estimate), table_text(ages), "", table_text(strata)]
    if estimate["single_units"].any() or not estimate["sampled_units"].all():
        lines.append("The CVs leave out the spread between units in strata with one unit or none.")
    return "\n".join(lines)


def cohorts_text(cohorts: xr.Dataset) -> str:
    n = cohorts["n"].values
    steps = {
        "age": [f"{age:g}" for age in cohorts["age"].values],
        "season": cohorts["season"].values,
        "reported": _numbers(cohorts["catch_numbers"].values, n),
        "unreported": _numbers(cohorts["unreported"].values, n),
        "N": _numbers(n, n),
        "SD of N": _numbers(cohorts["n_sd"].values, n),
        "CV %": _percent(cohorts["n_sd"].values / n),
        "F": [f"{f:.4f}" for f in cohorts["f"].values],
        "SD of F": [f"{sd:.4f}" for sd in cohorts["f_sd"].values],
    }
    legend = "F is per year. The SDs take M, the terminal F and the unreported shares as exact."
    return "\n".join([cohorts_title(cohorts), _columns(cohorts), table_text(steps), legend])


def _columns(result: xr.Dataset) -> str:
    return f"{found}\n" if (found := columns_text(result)) else ""


def _numbers(values: np.ndarray, scale: np.ndarray) -> list[str]:
    """With decimals enough for six digits of the largest in `scale`, which may be in millions."""
    decimals = max(0, 5 - int(np.floor(np.log10(scale.max()))))
    return [f"{value:z,.{decimals}f}" for value in values]


def _percent(fractions: np.ndarray) -> list[str]:
    return ["-" if np.isnan(fraction) else f"{100 * fraction:.1f}" for fraction in fractions]
