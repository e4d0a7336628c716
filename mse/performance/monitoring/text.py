"""The comparison of new data with a result, in words."""

import json

import numpy as np
import xarray as xr

from mse.io.terminal import show


def title(found: xr.Dataset) -> str:
    models = found.attrs["operating_models"]
    weighted = f", weighted over {models} operating models" if models > 1 else ""
    case = ", ".join(filter(None, (show(found.attrs["name"]), found.attrs["case"])))
    return f"{case}: new data and {100 * found.attrs['level']:g}% prediction intervals{weighted}"


def monitoring_text(found: xr.Dataset) -> str:
    rows = found[["observed", "lower", "upper", "outside"]].to_dataframe(["series", "year"]).dropna()
    side = np.where(rows["observed"] < rows["lower"], "BELOW", "ABOVE")
    rows = rows.assign(outside=np.where(rows["outside"], side, "")).rename(index=show, level="series")
    table = rows.reset_index().to_string(index=False, float_format=_figure)
    count, total = found["outside"].sum().item(), found["compared"].item()
    verdict = f"Outside their intervals: {count} of {total} observations. "
    verdict += f"Chance alone would put {found['expected_outside'].item():.2g} outside."
    if count:
        verdict += f"\nThe chance of {count} or more outside is {found['p_value'].item():.2g} (the p-value)."
    notes = [f"Note: {show(note)}" for note in json.loads(found.attrs["notes"])]
    return "\n".join([title(found), "", *(line.rstrip() for line in table.splitlines()), "", verdict, *notes])


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
