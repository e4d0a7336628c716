"""The tables of an assessment with ages, laid out for a terminal."""

import numpy as np
import pandas as pd
import xarray as xr

_WHOLE, _F = "{:,.0f}", "{:.3f}"
# Variable: heading and format.
_COLUMNS = {
    "recruits": ("recruits, thousands", _WHOLE),
    "ssb": ("SSB, t", _WHOLE),
    "catch": ("catch, t", _WHOLE),
    "fbar": ("mean F", _F),
    "reference_f": ("mean F", _F),
    "reference_yield": ("yield per recruit, kg", "{:.4g}"),
    "reference_spawners": ("SSB per recruit, kg", "{:.4g}"),
    "calibrated_recruits": ("thousands", _WHOLE),
    "calibrated_recruits_se": ("log SE", "{:.2f}"),
    "option_f": ("mean F", _F),
    "option_catch": ("catch, t", _WHOLE),
    "option_landings": ("landings, t", _WHOLE),
    "option_catch_change": ("change", "{:+.0%}"),
    "option_ssb": ("SSB, t", _WHOLE),
    "option_ssb_after": ("SSB year after, t", _WHOLE),
    "option_risk": ("below Blim", "{:.1%}"),
}


def text_table(assessment: xr.Dataset, dim: str, missing: str = "-") -> str:
    """A column for each variable that lies along `dim`, with its interval if it has one."""

    def cells(name: str, form: str) -> list[str]:
        return [form.format(value) if np.isfinite(value) else "" for value in assessment[name].values]

    columns = {}
    for name, (heading, form) in _COLUMNS.items():
        if name not in assessment or assessment[name].dims != (dim,):
            continue
        column = [cell or missing for cell in cells(name, form)]
        if f"{name}_lower" in assessment:
            limits = zip(cells(f"{name}_lower", form), cells(f"{name}_upper", form), strict=True)
            ends = [f"({low}-{high})" if low and high else "" for low, high in limits]
            width = max(map(len, ends))
            column = [f"{cell} {end:>{width}}" for cell, end in zip(column, ends, strict=True)]
        columns[heading] = column
    return str(pd.DataFrame(columns, assessment[dim].values).to_string())
