"""An assessment, laid out for a terminal."""

import json

import xarray as xr

from mse.assessment.text_tables import text_table

_LAST_YEARS = 10


def assessment_text(assessment: xr.Dataset) -> str:
    years, ages, about = assessment["year"].values, assessment["age"].values, assessment.attrs
    settings = json.loads(about["settings"])
    plus = "" if settings["plus_group"] == "none" else "+"
    lines = [
        f"{about['name']}: {about['method']}, {years[0]}-{years[-1]}, ages {ages[0]}-{ages[-1]}{plus}, "
        f"mean F over ages {about['first_fbar_age']}-{about['last_fbar_age']}",
        *(f"Guessed {key} = {settings[key]}: {why}." for key, why in json.loads(about["guesses"]).items()),
    ]
    if "nll" in assessment:
        from mse.assessment.sam.text import fit_lines, forecast_lines

        lines += fit_lines(assessment, _LAST_YEARS)
    else:
        lines += _vpa_lines(assessment)
    if "mohns_rho" in assessment and (peels := assessment.sizes["peel"] - 1):
        rho = ", ".join(f"{name} {value:+.3f}" for name, value in assessment["mohns_rho"].to_series().items())
        fitted = int(assessment["retro_ssb"][1:].notnull().any("year").sum())
        count = peels if fitted == peels else f"{fitted} of {peels}"
        lines.append(f"\nMohn's rho over {count} peels: {rho}")
    for dim, title in (
        ("reference_point", "Reference points"),
        ("recruit_year", "Recruitment calibrated on the indices"),
        ("option", f"Catch options for {about.get('tac_year')}"),
    ):
        if dim in assessment.dims:
            lines += [f"\n{title}", text_table(assessment, dim, "none")]
    if "forecast_year" in assessment.dims:
        lines += forecast_lines(assessment)
    return "\n".join(lines)


def _vpa_lines(assessment: xr.Dataset) -> list[str]:
    history = ["", text_table(assessment.isel(year=slice(-_LAST_YEARS, None)), "year", "none")]
    if "converged" not in assessment:
        return history
    spread = (
        assessment["residual_sd"].to_series().unstack(sort=False).dropna(how="all").dropna(how="all", axis=1)
    )
    outcome = "Converged" if assessment["converged"] else "NOT converged"
    return [
        f"{outcome} after {int(assessment['iterations'])} "
        f"iterations; the last changed F by {float(assessment['last_change']):.2g}.",
        *history,
        "\nSD of log catchability",
        spread.rename_axis(None).to_string(float_format="%.2f", na_rep="-"),
    ]
