"""Labelled results of the length tools, and reading one back as the input of the next."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mse.sampling.checks import warn_of_unused
from mse.sampling.delta import Estimate
from mse.sampling.results import Input
from mse.variables import Labelled, Variable

CATCH, CONVERTED, COHORTS = "catch-at-length", "converted-lengths", "length-cohorts"
LENGTH, PAIR, CELL = ("length",), ("length", "length_other"), ("cell",)
SOURCE = Variable(("source",), "1", "source of error")
BY_SOURCE = Variable(("source", *PAIR), "fish^2", "each source's part of it")


def name_and_notes(given: Input) -> dict[str, str]:
    """The attributes that a result takes over from its input."""
    if isinstance(given, xr.Dataset):
        return {"name": given.attrs["name"], "notes": given.attrs["notes"]}
    return {"name": "sample" if isinstance(given, pd.DataFrame) else Path(given).stem}


def own_unit(result: xr.Dataset, columns: Mapping[str, str] | None, unit: str) -> str:
    """The unit of a result that is given in place of a table."""
    own = str(result["length"].attrs["units"])
    warn_of_unused("a table, and this is a result", columns=columns)
    warn_of_unused(f"a table, and this result's lengths are in {own}", unit=unit not in ("cm", own))
    return own


def length_axes(lower: Any, unit: str) -> dict[str, Labelled]:
    return {
        "length": Variable(LENGTH, unit, "lower limit of the length class").of(lower),
        "length_other": Variable(("length_other",), unit, "second length class of a covariance").of(lower),
    }


def catch_variables(catch: Estimate, what: str, empty: str) -> dict[str, Labelled]:
    return {
        "catch_numbers": Variable(LENGTH, "fish", what).of(catch.value),
        "cv": Variable(LENGTH, "1", f"coefficient of variation; NaN where {empty}").of(catch.cv),
        "covariance": Variable(PAIR, "fish^2", f"covariance of the {what}").of(catch.covariance),
    }


def cell_variables(cells: pd.DataFrame, catch: Any, unit: str) -> dict[str, Labelled]:
    """A cell is one length class of one measure in one month."""
    return {
        "cell_measure": Variable(CELL, "1", "length that was measured").of(cells["measure"].tolist()),
        "cell_length": Variable(CELL, unit, "middle of the measured class").of(cells["length"].values),
        "cell_month": Variable(CELL, "1", "month of capture; 0 if not given").of(cells["month"].values),
        "cell_catch": Variable(CELL, "fish", "catch by measure, length and month").of(catch),
    }
