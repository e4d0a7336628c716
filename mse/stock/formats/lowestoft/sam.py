"""SAM folders, where a file's name gives its role and its type code cannot be trusted."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT, READ_AS
from mse.stock.formats.lowestoft.data import read_table
from mse.stock.formats.lowestoft.folder import Folder, names
from mse.stock.formats.lowestoft.source import Source

ROLES = {
    "cn": "catch_numbers",
    "cw": "catch_weight",
    "lw": "landings_weight",
    "dw": "discard_weight",
    "lf": "landed_fraction",
    "sw": "stock_weight",
    "nm": "natural_mortality",
    "mo": "maturity",
    "pf": "f_before_spawning",
    "pm": "m_before_spawning",
    "survey": "tuning",
}
_ROUNDING = 1.001  # landings printed to fewer digits than the catch can just exceed it


def catch_files(folder: Folder) -> list[Path]:
    return [file for file in folder.files if file.name.casefold().endswith("cn.dat")]


def fleet_catch_files(folder: Folder) -> list[Path]:
    """With several catch fleets, SAM numbers their files: `cn_00001.dat` and so on."""
    return [file for file in folder.files if re.fullmatch(r"cn[\W_]?\d+\.dat", file.name, re.IGNORECASE)]


def has_sam_name(catch_file: Path) -> bool:
    """Lowestoft names such as `hadivcn.dat` end in the same way, but have no separator after the prefix."""
    return re.fullmatch(r"(.*[\W_])?cn\.dat", catch_file.name, re.IGNORECASE) is not None


def sam_files(folder: Folder, catch_file: Path) -> dict[str, Path]:
    """The files that share the prefix of `catch_file`. A single `mo_raw.dat` replaces a missing `mo.dat`."""
    prefix = catch_file.name[: -len("cn.dat")]
    files = {}
    for stem, role in ROLES.items():
        variant = re.compile(rf"{re.escape(prefix)}{stem}[\W_].*\.dat", re.IGNORECASE)
        others = [file for file in folder.files if variant.fullmatch(file.name)]
        if file := folder.find(f"{prefix}{stem}.dat"):
            files[role] = file
        elif len(others) == 1:
            GUESSED.at(folder.path).warn(
                f"there is no {prefix}{stem}.dat, so {others[0].name} is read in its place."
            )
            files[role] = others[0]
        elif others:
            LEFT_OUT.at(folder.path).warn(
                f"there is no {prefix}{stem}.dat, and none of {names(others)} is read. "
                "Give that name to the one you want."
            )
    return files


def read_landed(source: Source, catch: xr.DataArray) -> xr.DataArray:
    """The landed fraction from `lf.dat`, which some stocks fill with landed numbers."""
    table = read_table(source, "landings_numbers", sam=True)
    if not (table > _ROUNDING).any():
        return table.clip(max=1)
    total = catch.reindex_like(table).values
    # Landed numbers exceed 1 in most cells where the catch does. A mistyped fraction is a rare exception.
    if 2 * (table.values > 1).sum() < (total > 1).sum() / 2 or (table.values > total * 1.05 + 1).any():
        excess = np.where(table.values > _ROUNDING, table.values / (np.nan_to_num(total) + 1), 0)
        i, j = np.unravel_index(excess.argmax(), excess.shape)
        raise source.error(
            source.lines[min(4 + int(i), len(source.lines) - 1)],
            f"{table.values[i, j]:g} at age {table['age'].values[j]} fits neither a table of fractions nor "
            f"one of landed numbers (the catch is {total[i, j]:g}). Give fractions between 0 and 1.",
        )
    READ_AS.at(source.path).warn(
        "holds landed numbers, not fractions, so they are divided by the catch numbers."
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return table.copy(data=np.where(total == 0, 1.0, np.minimum(table.values / total, 1)))


def only_catch_file(folder: Folder) -> Path:
    found = catch_files(folder)
    if not found:
        by_fleet = fleet_catch_files(folder)
        raise InputError(
            f"{folder.path}: {names(by_fleet)} hold the catch by fleet, and several catch fleets are not "
            "supported. Add up their numbers in cn.dat, and give their mean weights in cw.dat."
        )
    if len(found) > 1:
        raise InputError(
            f"{folder.path}: {names(found)} could each be the catch. Keep one stock to a folder."
        )
    return found[0]
