"""The criteria as a data frame, as CSV and as the table that closes a run."""

import re
from typing import Any

import pandas as pd
import xarray as xr
from rich.console import Console

from mse.analysis.cases import case_dims, selected
from mse.analysis.criteria import criteria
from mse.analysis.terminal import print_criteria
from mse.analysis.windows import Windows

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def summary(
    result: xr.Dataset,
    windows: Windows | None = None,
    *,
    perceived: bool = False,
    runaway_fbar: float = 2.0,
    collapse_fraction: float = 0.5,
) -> pd.DataFrame:
    """`mse.criteria` as a table, with the same arguments.

    Returns
    -------
    pandas.DataFrame
        A row for each procedure, sweep point and window. The columns name those, then give the
        window's `first_year` and `last_year`, then each criterion and its standard error.
    """
    table = criteria(
        result, windows, perceived=perceived, runaway_fbar=runaway_fbar, collapse_fraction=collapse_fraction
    )
    dims = case_dims(result)
    labels = sorted([*selected(result), *dims], key=lambda name: name != "procedure")
    frame = table.to_dataframe(dim_order=[*dims, "window"]).reset_index()
    return frame[[*labels, "window", "first_year", "last_year", *table.data_vars]]


def summary_csv(result: xr.Dataset, perceived: bool = False) -> str:
    """The summary as CSV that is safe to open in a spreadsheet. Undefined values are empty."""
    frame = summary(result, perceived=perceived)
    for column in frame.select_dtypes(exclude="number"):
        frame[column] = frame[column].map(_as_text)
    return frame.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


def print_summary(result: xr.Dataset, console: Console, perceived: bool = False) -> None:
    """Print the main criteria, laid out for the console's width."""
    print_criteria(criteria(result, perceived=perceived), console)


def _as_text(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from evaluating a name."""
    if not isinstance(value, str):
        return value
    if _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        value = f"'{value}"
    # The csv module may leave a bare carriage return unquoted, which would start a row.
    return value.replace("\r", "\n")
