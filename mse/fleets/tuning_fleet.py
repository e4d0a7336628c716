"""Write standardised effort and a fleet's catch at age as a Lowestoft tuning file."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import LEFT_OUT
from mse.fleets.power import KIND
from mse.io.output import file_name, replacing, require_own, writable
from mse.io.terminal import listed
from mse.io.text import read_sheet
from mse.sampling.results import require_result
from mse.stock.formats.tables.surveys import read_surveys
from mse.stock.formats.tables.tidy import as_tidy

_TITLE = "fishery-mse tuning fleet with standardised effort"
_FORMAT_VERSION = 1


def write_tuning_fleet(
    powers: xr.Dataset, catch: str | os.PathLike[str], path: str | os.PathLike[str]
) -> Path:
    """Write a tuning file for `read_stock`'s `fleets`, and return its path. The fleet is named after it.

    Parameters
    ----------
    powers
        What `fishing_power` returned.
    catch
        A CSV file of the catch in numbers of the logbook's vessels, by year and age: wide, or tidy as
        year,age,value. A plus group is left out.
    path
        The file to write. An existing file is replaced only if this function wrote it.

    Returns
    -------
    pathlib.Path
        The Lowestoft tuning file that was written.

    Raises
    ------
    InputError
        If the catch is malformed or shares no year with the logbook, or `path` is another kind of file.

    Examples
    --------
    >>> powers = mse.fishing_power("bundled:synthetic-logbook")
    >>> path = mse.write_tuning_fleet(powers, "bundled:synthetic-fleet-catch", "trollers.txt")
    >>> path.read_text().splitlines()[2:4]  # the name and the years
    ['trollers', '2016 2025']
    """
    require_result(powers, KIND)
    out, numbers = tuning_path(path), _read_catch(locate(catch))
    logged, caught = (set(table["year"].values.tolist()) for table in (powers, numbers))
    if not (both := sorted(logged & caught)):
        raise InputError(
            f"{catch}: it has no catch in the logbook's years, {min(logged)}-{max(logged)}. Add those years."
        )
    if odd := sorted(logged ^ caught):
        LEFT_OUT.at(catch).warn(
            f"the tuning fleet leaves out {listed(odd)}, where catch at age or effort is missing."
        )
    years, ages = range(both[0], both[-1] + 1), numbers["age"].values
    tables = (powers["standardised_effort"], numbers.reindex(age=range(ages[0], ages[-1] + 1)))
    rows = np.column_stack([table.sel(year=both).reindex(year=years) for table in tables])
    lines = [
        f"{_TITLE}, format {_FORMAT_VERSION}",
        "101",
        file_name(out.stem),
        f"{years[0]} {years[-1]}",
        "1 1 {:.3f} {:.3f}".format(*powers["season"].values),
        f"{ages[0]} {ages[-1]}",
        *(" ".join("NA" if np.isnan(value) else f"{value:.10g}" for value in row) for row in rows),
    ]
    with replacing(out) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return out


def tuning_path(path: str | os.PathLike[str]) -> Path:
    out = writable(path)
    if out.suffix.lower() in (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".ods", ".nc"):
        raise InputError(f"Cannot write {path}: a tuning file is plain text. End its name in .txt.")
    require_own(out, _TITLE.encode(), "a tuning file")
    return out


def _read_catch(path: Path) -> xr.DataArray:
    sheet = read_sheet(path)
    fleets = read_surveys(as_tidy(sheet) or sheet, path.stem)
    if len(fleets) != 1 or "age" not in fleets[0].values.dims:
        raise InputError(f"{path}: this is not one fleet's catch at age. Give one table, by year and age.")
    numbers = fleets[0].values.transpose("year", "age")
    if numbers.attrs["last_age_is_plus"]:
        LEFT_OUT.at(path).warn(
            f"{numbers['age'].values[-1]}+ is left out, as a tuning fleet holds single ages."
        )
        numbers = numbers.isel(age=slice(-1))
    return numbers.dropna("year", how="all")
