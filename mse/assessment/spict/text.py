"""A fit of SPiCT, laid out for a terminal."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.assessment.spict.checks import Z95
from mse.io.terminal import show

_LAST_YEARS = 10
_SERIES = {"biomass": "biomass", "b_over_bmsy": "B/Bmsy", "f": "F", "f_over_fmsy": "F/Fmsy"}
_POINTS = {"b_msy": "Bmsy", "f_msy": "Fmsy", "msy": "MSY"}
_ADVICE = {
    "yearly_advice": "advice",
    "advice_median_catch": "median catch",
    "advice_f": "rule's F",
    "advice_b_over_bmsy": "B/Bmsy",
    "advice_b_over_bmsy_after": "B/Bmsy year after",
}


def spict_text(fit: xr.Dataset) -> str:
    years, about = fit["year"].values, fit.attrs
    indices = ", ".join(f"{j} '{show(name)}'" for j, name in enumerate(fit["series"].values[1:], 1))
    recent = fit.isel(year=slice(-_LAST_YEARS, None))
    series = {title: _with_intervals(recent, name) for name, title in _SERIES.items()}
    points = {title: _with_intervals(fit, name)[0] for name, title in _POINTS.items()}
    advice = {title: list(map(_number, fit[name].values)) for name, title in _ADVICE.items()}
    lines = [
        f"{about['name']}: spict, {years[0]}-{years[-2]}, indices {indices}",
        about["settings_from_file"] and f"Read from settings.json: {about['settings_from_file']}.",
        f"{'Converged' if fit['converged'] else 'NOT converged'}. The objective is {float(fit['nll']):.5f}.",
        "\nParameters, with 95% intervals",
        _parameters(fit),
        f"\n{'Stochastic' if fit['stochastic'] else 'Deterministic'} reference points",
        pd.Series(points).to_string(),
        about["msy_points_note"],
        "\nAt the start of each year. Biomass is the exploitable biomass, in the unit of the catch.",
        pd.DataFrame(series, recent["year"].values).to_string(),
        "\nICES's checks",
        *_checks(fit),
        "\nCatch advice" if fit["accepted"] else "\nCatch advice, from a fit that does NOT pass every check",
        pd.DataFrame(advice, fit["advice_year"].values).to_string(),
    ]
    return "\n".join(filter(None, lines))


def _number(value: float) -> str:
    return "none" if np.isnan(value) else f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"


def _interval(value: float, lower: float, upper: float) -> str:
    return f"{_number(value)} ({_number(lower)} to {_number(upper)})"


def _with_intervals(fit: xr.Dataset, name: str) -> list[str]:
    return list(map(_interval, *(fit[name + end].values.ravel() for end in ("", "_lower", "_upper"))))


def _parameters(fit: xr.Dataset) -> str:
    rows = {}
    for name, log, se in zip(
        *(fit[key].values for key in ("parameter", "parameters", "parameters_se")), strict=True
    ):
        values = np.exp(np.minimum([log, log - Z95 * se, log + Z95 * se], 700))
        if name == "logitpp":
            name, values = "share of outliers", 1 / (1 + values[[0, 2, 1]])
        elif name == "logp1robfac":
            name, values = "SD factor of outliers", 1 + values
        rows[name.removeprefix("log")] = f"{_number(values[0])} (held)" if se == 0 else _interval(*values)
    return str(pd.Series(rows).to_string())


def _checks(fit: xr.Dataset) -> list[str]:
    rows = zip(*(fit[name].values for name in ("check", "check_passed", "check_detail")), strict=True)
    words = {1.0: "passed", 0.0: "FAILED"}
    return [
        f"{number}. {name:17}{words.get(passed, 'not made'):9}{show(detail)}"
        for number, (name, passed, detail) in enumerate(rows, 1)
    ]
