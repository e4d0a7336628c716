"""How the sampling and fishing-power tools build their results, and read them back."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.bundle import locate
from mse.errors import InputError
from mse.findings import Finding, give
from mse.io.columns import Table
from mse.io.netcdf import load_netcdf
from mse.io.output import is_netcdf
from mse.sampling.delta import Estimate, check_covariance
from mse.variables import Labelled, Variable

Input: TypeAlias = Table | xr.Dataset

_FORMAT_VERSION = 1
# Any other kind of result is named after the function that returns it.
_MAKERS = {"converted-lengths": "convert_lengths", "uncertainty": "propagate"}
AGE_PAIR = ("age", "age_other")
AGE_OTHER = Variable(("age_other",), "year", "second age of a covariance")
STRATIFIED_CATCH = {
    "age_other": AGE_OTHER,
    "stratum": Variable(("stratum",), "1", "stratum"),
    "covariance": Variable(AGE_PAIR, "fish^2", "covariance of the catch at age"),
    "catch_by_stratum": Variable(("stratum", "age"), "fish", "catch at age in each stratum"),
    "covariance_by_stratum": Variable(
        ("stratum", *AGE_PAIR), "fish^2", "each stratum's part of the covariance"
    ),
}


def format_attrs(kind: str) -> dict[str, Any]:
    return {"format": f"fishery-mse {kind}", "format_version": _FORMAT_VERSION, "version": mse.__version__}


def build_result(
    kind: str,
    variables: Mapping[str, Labelled],
    attrs: Mapping[str, Any],
    source: str,
    notes: Sequence[Finding],
) -> xr.Dataset:
    """The result. Each note is stored in it and given as a warning. Attributes that are None are left out."""
    give(note.within(source) for note in notes)
    given = {name: value for name, value in attrs.items() if value is not None}
    if "columns" in given:
        given["columns"] = json.dumps(given["columns"], ensure_ascii=False)
    # The caller's own "notes" are those of the result that this one was computed from.
    given["notes"] = "\n".join([*attrs.get("notes", "").splitlines(), *map(str, notes)])
    return xr.Dataset(variables, attrs=format_attrs(kind) | given)


def catch_values(ages: np.ndarray, catch: Estimate) -> dict[str, Any]:
    """The values that every result with a catch at age holds."""
    errors = {"cv": catch.cv, "covariance": catch.covariance}
    return {"age": ages, "age_other": ages, "catch_numbers": catch.value, **errors}


def with_errors(
    name: str, variable: Variable, estimate: Estimate, sd: str = "standard deviation of"
) -> dict[str, Labelled]:
    """A variable on one dimension, with its standard deviation and its covariance."""
    (dim,), text = variable.dims, variable.long_name
    covariance = Variable((dim, f"{dim}_other"), f"{variable.units}^2", f"covariance of {text}")
    return {
        name: variable.of(estimate.value),
        f"{name}_sd": replace(variable, long_name=f"{sd} {text}").of(estimate.sd),
        f"{name}_covariance": covariance.of(estimate.covariance),
    }


def table_name(table: Table, default: str) -> str:
    return default if isinstance(table, pd.DataFrame) else locate(table).stem


def opened(given: Input, *kinds: str) -> tuple[Input, str]:
    """The table, or the loaded result, with its name for messages. `kinds` limits the results allowed."""
    if isinstance(given, pd.DataFrame):
        return given, "the table"
    source = "the result" if isinstance(given, xr.Dataset) else str(given)
    if not isinstance(given, xr.Dataset):
        if not is_netcdf(path := locate(given)):
            return given, source
        given = load_netcdf(path)
    return (require_result(given, *kinds, source=source) if kinds else given), source


def catch_covariance(result: xr.Dataset, source: str, command: str) -> np.ndarray:
    """The checked covariance of a result that must hold a catch at age."""
    shapes = {"catch_numbers": ("age",), "covariance": AGE_PAIR}
    if any(name not in result or result[name].dims != dims for name, dims in shapes.items()):
        raise InputError(f"{source} has no catch_numbers with a covariance. Give a result of {command}.")
    return check_covariance(result["covariance"].sel(age_other=result["age"].values), source)


def require_result(result: object, *kinds: str, source: str = "This") -> xr.Dataset:
    formats = [f"fishery-mse {kind}" for kind in kinds]
    if not isinstance(result, xr.Dataset) or result.attrs.get("format") not in formats:
        makers = " or ".join(f"mse.{_MAKERS.get(kind, kind).replace('-', '_')}" for kind in kinds)
        raise InputError(f"{source} is not a result of {makers}. Give what that function returns.")
    if result.attrs["format_version"] > _FORMAT_VERSION:
        raise InputError(f"{source} is in a newer format than this release reads. Upgrade fishery-mse.")
    return result
