"""The spreads that the methods find, as labelled variables."""

import numpy as np
import xarray as xr

from mse.uncertainty.chain import OUTPUTS
from mse.uncertainty.errors import ErrorLaw
from mse.uncertainty.labels import described
from mse.uncertainty.methods import Spread


def errors_tabled(laws: dict[str, ErrorLaw], distribution: str) -> dict[str, xr.Variable]:
    """The errors that were assumed."""
    negative = [law.negative_share * (distribution == "normal") for law in laws.values()]
    columns = {
        "input_cv": ([law.cv.mean() for law in laws.values()], "mean CV of the input"),
        "negative_share": (negative, "expected share of negative values among the simulation's first draws"),
    }
    variables = {
        name: xr.Variable("input", np.array(values), described("1", text))
        for name, (values, text) in columns.items()
    }
    if "catch" in laws and laws["catch"].cv.ndim:
        variables["catch_cv"] = xr.Variable(
            ("year", "age"), laws["catch"].cv, described("1", "CV of the catch")
        )
    return variables


def shares_by_age(parts: dict[str, np.ndarray], ages: int) -> xr.Variable:
    total = sum(part.reshape(len(part), -1).sum(axis=1, keepdims=True) for part in parts.values())
    shares = np.full((len(parts), 3, ages), np.nan)
    for row, (name, part) in zip(shares, parts.items(), strict=True):
        if name not in ("effort", "recruitment"):
            row[:] = part.reshape(3, -1, ages).sum(axis=1) / np.maximum(total, 1e-300)
    return xr.Variable(
        ("input", "option", "age"), shares, described("1", "share of the TAC's variance, by the delta method")
    )


def tabled(
    estimate: dict[str, np.ndarray], spreads: dict[str, Spread], inputs: list[str]
) -> dict[str, xr.Variable]:
    variables = {}
    with np.errstate(all="ignore"):
        for name, (dims, units, text) in OUTPUTS.items():
            value, rows = estimate[name][..., 0], []
            for spread in spreads.values():
                mean, sd = spread.statistics[name][:2]
                rows.append([value, *spread.statistics[name], sd / np.abs(value), mean / value - 1])
            attrs = described(units, f"{text}; its cv and bias are fractions of the estimate")
            variables[name] = xr.Variable(("by", "statistic", *dims), np.array(rows), attrs)
        alone = np.array(
            [
                [spread.tac_variance.get(name, np.full(3, np.nan)) for name in inputs]
                for spread in spreads.values()
            ]
        )
        text = "the variance that an input gives the TAC by itself, over the sum for all inputs"
        variables["tac_share"] = xr.Variable(
            ("by", "input", "option"), alone / alone.sum(axis=1, keepdims=True), described("1", text)
        )
    return variables
