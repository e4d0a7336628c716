"""Values that are not what they seem: codes for missing, totals, and other units."""

import numpy as np
import pandas as pd

from mse.findings import GUESSED, IMPLAUSIBLE, READ_AS, WRONG_SCALE
from mse.io.columns import refuse_rows
from mse.io.numbers import MISSING_CODES

# These may also be true values, so they are judged by their neighbours.
NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_CODE_APART, _SPIKE = 2.5, 8
OTHER_SCALE = 100
"""Two amounts that should be alike are taken to differ in their unit if one is this many times the other."""


def nines_apart(values: pd.Series) -> pd.Series:
    """Which values are a code such as 999, and are far from the two nearest others on each side."""
    nines = values.isin(NINES)
    others = values.where(~nines & (values > 0))
    known = others.dropna()
    before, after = known.shift(1).reindex(values.index), known.shift(-1).reindex(values.index)
    near = pd.concat([others.ffill(), before.ffill(), others.bfill(), after.bfill()], axis=1)
    too_low = (values >= 999) & (values * _CODE_APART < near.min(axis=1))
    return nines & (too_low | (values > _CODE_APART * near.max(axis=1)))


def without_codes(records: pd.DataFrame, column: str, what: str) -> pd.Series:
    """A column of rows in order of time, with NaN in place of the codes for a missing value."""
    values, source = records[column], records.attrs["source"]
    if (coded := values.isin(MISSING_CODES)).any():
        READ_AS.at(source).warn(f"{values[coded].iloc[0]:g} is read as a missing value of {what}.")
    if (nines := nines_apart(values)).any():
        GUESSED.at(source).warn(
            f"{values[nines].iloc[0]:g} in {_times(records, nines)} is read as a missing value of {what}, "
            "as it is far from the values around it. If it is a true value, change its last digit."
        )
    values = values.mask(coded | nines)
    _refuse(records, values < 0, f"{what} is negative. Write NA if it is missing.")
    return values


def check_series(records: pd.DataFrame, column: str, what: str) -> None:
    """Find a row of totals, and rows in another unit. The rows are in order of time."""
    rows = records[records[column] > 0]
    values = rows[column]
    if len(values) < 3:
        return
    if len(values) > 4:
        total = np.abs(2 * values / values.sum() - 1) < 1e-3
        total.iloc[1:-1] = False
        _refuse(rows, total, f"{what} is the sum of all its other rows. Remove this row of totals.")
    ranked = values.sort_values()
    high = values >= ranked[ranked > OTHER_SCALE * ranked.shift()].min()
    # A series may start high and then fall that far, when a fishery is closed.
    if 2 * high.sum() < len(values) and not high.iloc[:2].all():
        _refuse(
            rows,
            high,
            f"{what} is over {OTHER_SCALE} times that of most years. Give all rows in one unit, "
            "and write NA for a missing value.",
        )
    _warn_of_jumps(rows, values, what)


def _warn_of_jumps(rows: pd.DataFrame, values: pd.Series, what: str) -> None:
    # At each end of the series, the second neighbour stands in for the one that is not there.
    before, after = values.shift(1).fillna(values.shift(-2)), values.shift(-1).fillna(values.shift(2))
    steps = np.fmax(values / before, before / values)
    spikes = (values > _SPIKE * np.fmax(before, after)) | (values * _SPIKE < np.fmin(before, after))
    # Small amounts, as at the start of a fishery, do jump.
    large = np.fmax(values, np.fmax(before, after)) > values.quantile(0.75) / 20
    if (odd := large & (spikes | (steps > OTHER_SCALE) & values.shift().notna())).any():
        is_unit = (np.abs(np.log10(steps[odd]) - 3) < 0.4).any() or steps[odd].max() > 1e5
        (WRONG_SCALE if is_unit else IMPLAUSIBLE).at(rows.attrs["source"]).warn(
            f"{what} jumps by a factor of over {_SPIKE} in {_times(rows, odd)}. "
            "Check its unit and its decimal mark."
        )


def sd_factors(records: pd.DataFrame) -> pd.Series:
    refuse_rows(records, records.sd_factor <= 0, "the sd_factor must be above 0.")
    return records.sd_factor.fillna(1.0)


def _times(records: pd.DataFrame, chosen: pd.Series) -> str:
    return ", ".join(f"{time:g}" for time in records.time[chosen])


def _refuse(records: pd.DataFrame, bad: pd.Series, text: str) -> None:
    """`text` may hold a user's name for a column, with any sign in it."""
    refuse_rows(records.assign(text=text), bad, "{text}")
