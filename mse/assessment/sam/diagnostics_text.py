"""SAM's residuals, refits and forecast, laid out for a terminal."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from mse.assessment.text_tables import text_table


def diagnostic_lines(fit: xr.Dataset) -> list[str]:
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
