"""Small Datasets that are worked out from a scenario, and their files."""

import os
from pathlib import Path
from typing import Any

import netCDF4

import mse
from mse.errors import InputError
from mse.experiment.scenario import Scenario
from mse.output import writable

REPORT_FORMAT = 1


def report_attributes(kind: str, scenario: Scenario) -> dict[str, Any]:
    return {
        "format": f"fishery-mse {kind}",
        "format_version": REPORT_FORMAT,
        "version": mse.__version__,
        "name": scenario.name,
        "scenario": scenario.to_toml(),
    }


def report_path(out: str | os.PathLike[str], kind: str) -> Path:
    """Where to write a report: a new file, or an earlier one of the same kind."""
    path = writable(out)
    if path.exists() and path.stat().st_size and _format_of(path) != f"fishery-mse {kind}":
        raise InputError(f"{out} exists and holds no {kind}, so it is left alone. Choose another name.")
    return path


def _format_of(path: Path) -> str | None:
    try:
        with netCDF4.Dataset(path) as file:
            return str(getattr(file, "format", ""))
    except OSError:
        return None
