"""A fit of SAM, laid out for a terminal."""

import json
import textwrap

import numpy as np
import xarray as xr

from mse.assessment.laplace.fit import MAX_GRADIENT
from mse.assessment.sam.labels import natural_value
from mse.assessment.text_tables import text_table
from mse.stock.formats import sam_setup


def fit_lines(fit: xr.Dataset, last_years: int) -> list[str]:
    return [
        *_setup(fit),
        *_outcome(fit),
        "\nEstimates, with 95% intervals",
        text_table(fit.isel(year=slice(-last_years, None)), "year"),
        "\nParameters",
        _parameters(fit),
    ]


def _setup(fit: xr.Dataset) -> list[str]:
    weights = max(0, len(fit.attrs.get(sam_setup.WEIGHTS, "").splitlines()) - 1)
    fixed = int((fit["parameter_status"] == "fixed").sum())
    lines = [
        f"Configuration: {fit.attrs['configuration']}. "
        f"Observations with a weight: {weights or 'none'}. Fixed parameters: {fixed or 'none'}."
    ]
    if not (weights and fixed):
        lines.append(
            "SAM's files hold neither weights nor fixed parameters. "
            "If the stock's R script sets any, give the settings weights and fixed."
        )
    return lines


def _outcome(fit: xr.Dataset) -> list[str]:
    estimated = fit.isel(parameter=fit["parameter_status"] == "estimated")
    steepest = np.abs(estimated["parameter_gradient"].values).max(initial=0)
    if fit["converged"]:
        verdict = "Converged"
    elif not steepest <= MAX_GRADIENT:
        verdict = f"NOT converged, because a gradient is above {MAX_GRADIENT:g}"
    elif estimated["parameter_se"].isnull().any():
        verdict = "NOT converged, because the Hessian is not positive"
    else:
        verdict = "NOT converged, because a standard deviation has fallen to its bound"
    return [
        f"{verdict}: negative log-likelihood {float(fit['nll']):.4f}, "
        f"{estimated.sizes['parameter']} parameters estimated, largest gradient {steepest:.2g}.",
        *(f"FAULT: {fault}" for fault in json.loads(fit.attrs["faults"])),
    ]


def _parameters(fit: xr.Dataset) -> str:
    names = ("parameter", "parameter_estimate", "parameter_se", "parameter_status", "parameter_scope")
    lines = [f"{'':<17}{'estimate':>9}{'SE':>10}  that is"]
    for name, value, se, status, scope in zip(*(fit[name].values for name in names), strict=True):
        meaning = natural_value(name, value)
        error = f"{se:.3f}" if status == "estimated" else status
        about = textwrap.shorten(" for ".join(filter(None, (meaning, scope))), 90, placeholder=" ...")
        lines.append(f"{name:<17}{value:>9.3f}{error:>10}  {about}".rstrip())
    return "\n".join(lines)
