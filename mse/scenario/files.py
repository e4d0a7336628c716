"""Scenarios from TOML files, bundled names and stored results."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from mse.bundle import BUNDLED_PREFIX, bundled_scenarios, expanded
from mse.errors import InputError, suggest
from mse.io.output import is_netcdf
from mse.io.results import open_result
from mse.io.text import read_lines
from mse.scenario.file_settings import SAM_FILES, STOCK_PREFIX, file_settings
from mse.scenario.model_set import MODEL_TABLES, own_path, shared_path
from mse.scenario.origin import Origin
from mse.scenario.schema import Scenario, sweeps_of, tables_of
from mse.settings import value_at
from mse.validation import parse_toml

_FUNCTION_SETTINGS = ("function", "estimator", "rule")


def load_scenario(source: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario.

    Parameters
    ----------
    source
        A TOML file, the name of a bundled scenario, or a result file, which stores its scenario.
    settings
        Values to change, as for `Scenario.with_settings`.

    Returns
    -------
    Scenario
        The checked scenario. Files that it names are found relative to the scenario's own file.

    Raises
    ------
    InputError
        If the file is missing or broken, or a setting is not valid.

    Examples
    --------
    >>> scenario = mse.load_scenario("north-sea-cod-ices", {"ftarget": 0.25})
    >>> scenario.procedures["ices"].ftarget
    0.25
    """
    path = _locate(source)
    if is_netcdf(path):
        with open_result(path) as result:
            text, origin = result.attrs["scenario"], origin_of(result)
    else:
        text, origin = "\n".join(read_lines(path)), Origin(path)
    try:
        scenario = anchored(Scenario(**{"name": path.stem, **parse_toml(text)}), origin)
        return scenario.with_settings(settings or {})
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Correct that line: text goes in quotes, a Windows path in "
            "single quotes, decimals take a point, and each key and table appears once."
        ) from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def stored_scenario(result: xr.Dataset) -> Scenario:
    if "scenario" not in result.attrs:
        raise InputError(
            "This Dataset does not carry its scenario. Give what `mse.run` returned, or its file."
        )
    return Scenario(**parse_toml(result.attrs["scenario"]))


def origin_of(result: xr.Dataset) -> Origin:
    file = result.encoding.get("source")
    return Origin(Path(file) if file else None, result.attrs.get("input_hashes", "{}"))


def _locate(source: str | os.PathLike[str]) -> Path:
    path, bundled = expanded(source), bundled_scenarios()
    if path.is_file():
        return path
    if str(source) in bundled:
        return bundled[str(source)]
    if path.is_dir():
        raise InputError(f"{source} is a folder. Name a scenario file.")
    raise InputError(f"{source} is neither a file nor a bundled scenario. {suggest(str(source), bundled)}")


def anchored(scenario: Scenario, origin: Origin) -> Scenario:
    """The scenario with the full paths at which its inputs are now."""

    def absolute(name: Any, key: str = "") -> Any:
        # A covariance, or the terms of predation, may be written out.
        if (
            not isinstance(name, str)
            or name.startswith((BUNDLED_PREFIX, STOCK_PREFIX))
            or name == SAM_FILES.get(key)
        ):
            return name
        path = os.path.abspath(origin.folder / expanded(origin.find(name)))
        if any(character < " " for character in name) and not os.path.exists(path):
            raise InputError(
                f"between double quotes, a backslash starts a special character, so the path {name!r} is "
                "misread. Put a Windows path in single quotes, or write it with forward slashes."
            )
        return path

    def located(function: Any) -> Any:
        file, _, name = function.rpartition(":") if isinstance(function, str) else ("", "", "")
        return f"{absolute(file)}:{name}" if file.endswith(".py") else function

    tables = tables_of(scenario)
    files = file_settings(tables)
    own = [
        own_path(name, path)
        for name in scenario.operating_models
        for path in files
        if path[0] in MODEL_TABLES
    ]
    for path in files + own:
        if (name := value_at(tables, path)) is not None:
            value_at(tables, path[:-1])[path[-1]] = absolute(name, path[-1])
    for procedure in tables.get("procedures", {}).values():
        procedure |= {key: located(procedure[key]) for key in _FUNCTION_SETTINGS if key in procedure}
    for sweep in sweeps_of(scenario):
        if sweep.paths[0][-1] in _FUNCTION_SETTINGS:
            tables["sweep"][sweep.key] = [located(function) for function in sweep.values]
        if shared_path(sweep.paths[0]) in files:
            tables["sweep"][sweep.key] = [absolute(name, sweep.paths[0][-1]) for name in sweep.values]
    found = Scenario(**tables)
    found._origin = origin
    return found
