"""A fit of SAM, laid out for a terminal."""

import json
import textwrap

import numpy as np
import pandas as pd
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
        *_diagnostics(fit),
    ]


def forecast_lines(fit: xr.Dataset) -> list[str]:
    """What follows the table of catch options."""
    tac_year, settings = int(fit.attrs["tac_year"]), json.loads(fit.attrs["settings"])
    names = [str(name) for name in fit.data_vars if str(name).startswith("forecast_")]
    paths = fit[names].rename({name: name.removeprefix("forecast_") for name in names})
    before = paths.isel(option=0).sel(forecast_year=slice(tac_year - 1))
    if "ssb_lower" not in paths:
        return [
            "\nThe forecast is deterministic. Its years before the TAC year",
            text_table(before, "forecast_year"),
        ]
    tables = (
        paths[[name, f"{name}_lower", f"{name}_upper"]].sel(forecast_year=year, drop=True)
        for name, year in (("fbar", tac_year), ("catch", tac_year), ("ssb", tac_year + 1))
    )
    return [
        f"\nMedians and 95% intervals of {settings['draws']} draws: "
        f"SSB in {tac_year + 1}, catch and F in {tac_year}",
        text_table(xr.merge(tables), "option"),
        f"The F of {fit['forecast_year'].values[0]} is the median of the draws, "
        "so it can differ a little from the estimate.",
        "\nThe forecast's years before the TAC year",
        text_table(before, "forecast_year"),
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


def _diagnostics(fit: xr.Dataset) -> list[str]:
    lines = []
    if "catch_residuals" in fit:
        lines += [
            "\nOne-step-ahead residuals after the first year, ideally with mean 0 and SD 1",
            _residuals(fit),
        ]
    if "left_out" in fit.dims:
        lines += [f"\nEstimates for {fit['year'].values[-1]} without each survey", _left_out(fit)]
    for dim, prefix, name in (("peel", "retro", "Peel {}"), ("left_out", "leave_out", "Without {}")):
        if dim in fit.dims:
            faults = fit[f"{prefix}_faults"].to_series()
            lines += [f"FAULT: {name.format(which)}: {fault}" for which, fault in faults.items() if fault]
    return lines


def _residuals(fit: xr.Dataset) -> str:
    later = fit.isel(year=slice(1, None))
    surveys = zip(later["residuals"].values, later["biomass_residuals"].values, strict=True)
    values = [later["catch_residuals"].values, *(np.append(*tables) for tables in surveys)]
    series = [pd.Series(table.ravel()) for table in values]
    rows = [(found.count(), found.mean(), found.std(), int((found.abs() > 3).sum())) for found in series]
    table = pd.DataFrame(rows, ["catch", *fit["fleet"].values], ["count", "mean", "SD", "beyond 3"])
    return str(table.to_string(float_format="%.2f", na_rep="-"))


def _left_out(fit: xr.Dataset) -> str:
    last = fit.isel(year=-1).assign_coords(left_out=[f"without {name}" for name in fit["left_out"].values])
    return text_table(
        xr.Dataset({n: last[f"leave_out_{n}"] for n in ("recruits", "ssb", "fbar")}), "left_out"
    )
