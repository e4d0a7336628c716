"""The catches, their covariance and the unreported removals of a half-year cohort analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, OUTSIDE_RANGE, Finding
from mse.io.columns import Table, read_table, refuse_rows
from mse.sampling.checks import checked, read_ages, require_numbers
from mse.sampling.delta import Estimate, check_covariance
from mse.sampling.results import catch_covariance, opened, table_name

# The lowest value of each factor. It is also the default, and adds no removals.
FACTORS = {"raising": 1.0, "summer_ratio": 0.0}


@dataclass(frozen=True)
class Catches:
    ages: np.ndarray
    estimate: Estimate
    units: str
    name: str
    source: str
    notes: list[Finding]
    columns: dict[str, str] = field(default_factory=dict)
    rows: pd.DataFrame | None = None
    """The table by age, if they came from one."""
    earlier_notes: str = ""
    """Those of the result that they came from."""


def read_catches(
    catches: xr.Dataset | Table, columns: Mapping[str, str], correlation: Table | None, corrected: bool
) -> Catches:
    catches, source = opened(catches)
    if not isinstance(catches, xr.Dataset):
        return _from_table(catches, columns, correlation)
    if correlation is not None:
        raise InputError(f"{source} has its own covariance. Leave out the correlation table.")
    if columns:
        raise InputError(f"{source} has no columns. Leave out the column of {next(iter(columns))}.")
    return _from_result(catches, source, corrected)


def read_factors(
    catches: Catches, removals: Table | None, columns: Mapping[str, str], given: Mapping[str, float | None]
) -> dict[str, np.ndarray]:
    """Each factor by age: the `given` number, else a column of the removals or catches, else its default."""
    rows = catches.rows
    if removals is not None:
        roles = list(FACTORS)
        rows = read_table(removals, numbers=roles, labels=["age"], optional=roles, columns=columns)
        if not FACTORS.keys() & set(rows):
            raise InputError(
                f"{rows.attrs['source']} has no column raising or summer_ratio. Name one as raising=NAME."
            )
        read_ages(rows)
        rows = _on_ages(rows, catches.ages)
    factors = {}
    for role, least in FACTORS.items():
        values = np.full(len(catches.ages), least)
        if given[role] is not None:
            values[:] = checked(role, given[role], least)
        elif rows is not None and role in rows:
            # No summer follows the last age.
            used = rows if role == "raising" else rows.iloc[:-1]
            require_numbers(used, [role], least)
            values[: len(used)] = used[role]
        factors[role] = values
    return factors


def _from_result(result: xr.Dataset, source: str, corrected: bool) -> Catches:
    covariance = catch_covariance(result, source, "ratio-estimate")
    name = "corrected" if corrected and "corrected" in result else "catch_numbers"
    own, values = result["age"].values, result[name].values
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"{source} has {name} = {values[bad][0]:g} at age {own[bad][0]}. Give catches of 0 or more, "
            "such as the uncorrected ones."
        )
    if values[own.argmax()] == 0:
        raise InputError(f"{source} has no catch at its last age, {own.max()}. Leave that age out.")
    ages = np.arange(own.min(), own.max() + 1)
    estimate = Estimate(values, covariance).through(1.0 * (ages[:, None] == own))
    notes = []
    if lacking := np.setdiff1d(ages, own).tolist():
        notes.append(
            FILLED_IN.of(
                f"nothing was sampled at age {', '.join(map(str, lacking))}: the catch is taken as 0."
            )
        )
    units = result[name].attrs.get("units", "fish")
    title, earlier = result.attrs.get("name", "catches"), result.attrs.get("notes", "")
    return Catches(ages, estimate, units, title, source, notes, earlier_notes=earlier)


def _from_table(table: Table, columns: Mapping[str, str], correlation: Table | None) -> Catches:
    rows = read_table(
        table,
        numbers=["catch", "sd", *FACTORS],
        labels=["age"],
        optional=list(FACTORS),
        columns=columns,
        aliases={"catch": ("catch_numbers",), "sd": ("se",)},
    )
    read_ages(rows)
    ages = np.arange(rows["age"].min(), rows["age"].max() + 1)
    rows = _on_ages(rows, ages)
    require_numbers(rows, ["catch", "sd"])
    refuse_rows(
        rows,
        (rows["catch"] == 0) & (rows["age"] == ages[-1]),
        "the last age, {age:g}, has no catch to start from. Remove the row.",
    )
    refuse_rows(rows, (rows["catch"] == 0) & (rows["sd"] > 0), "a catch of 0 has an sd. Make it 0.")
    sd, notes = rows["sd"].to_numpy(), []
    if correlation is None:
        notes.append(
            GUESSED.of("there is no correlation table, so the ages' errors are taken as independent.")
        )
    matrix = np.eye(len(ages)) if correlation is None else _correlation(correlation, ages)
    estimate = Estimate(rows["catch"].to_numpy(), matrix * np.outer(sd, sd))
    source, found = rows.attrs["source"], rows.attrs["columns"]
    return Catches(ages, estimate, "fish", table_name(table, "catches"), source, notes, found, rows)


def _correlation(table: Table, ages: np.ndarray) -> np.ndarray:
    roles = [str(age) for age in ages]
    rows = read_table(
        table, numbers=roles, labels=["age"], aliases={roles[-1]: [f"{roles[-1]}+"]}, nameable=False
    )
    read_ages(rows)
    rows = _on_ages(rows, ages)
    matrix = rows[roles].to_numpy()
    refuse_rows(rows, np.isnan(matrix).any(axis=1), "a correlation is missing. Fill in the whole row.")
    refuse_rows(
        rows,
        ~np.isclose(np.diagonal(matrix), 1),
        "age {age:g} does not have 1 on the diagonal. Give correlations, not covariances.",
    )
    return check_covariance(matrix, rows.attrs["source"])


def _on_ages(rows: pd.DataFrame, ages: np.ndarray) -> pd.DataFrame:
    """One row for each of the `ages`, in their order."""
    refuse_rows(rows, rows["age"].duplicated(), "age {age:g} comes twice. Give each age one row.")
    if lacking := np.setdiff1d(ages, rows["age"]).tolist():
        raise InputError(
            f"{rows.attrs['source']} has no row for age {lacking[0]}. Give every age from {ages[0]} to "
            f"{ages[-1]}."
        )
    if len(others := rows.index[~rows["age"].isin(ages)]):
        OUTSIDE_RANGE.at(f"{rows.attrs['source']}, line {others[0]}").warn(
            f"{len(others)} row(s) are left out, because the catches have only ages {ages[0]} to {ages[-1]}."
        )
    return rows[rows["age"].isin(ages)].sort_values("age")
