"""Read a folder that holds one wide CSV table per quantity."""

import re
import warnings
from difflib import get_close_matches
from pathlib import Path

import xarray as xr

from mse.errors import DataWarning, InputError
from mse.stock.text import read_sheet
from mse.stock.variables import VARIABLES
from mse.stock.wide import parse_wide

_SUFFIXES = (".csv", ".tsv", ".txt")
_STEMS = sorted({stem for name, declared in VARIABLES.items() for stem in (name, *declared.files)})


def read_csv_tables(folder: Path) -> dict[str, xr.DataArray]:
    """The folder's tables by variable name; empty if it has none."""
    files = _table_files(folder)
    tables = {}
    for name, declared in VARIABLES.items():
        if stem := next((stem for stem in (name, *declared.files) if stem in files), None):
            tables[name] = parse_wide(read_sheet(files[stem]), name)
    used = {table.attrs["source"] for table in tables.values()}
    for path in files.values():
        if str(path) not in used:
            message = f"{path}: not read, because files named after its variables take its place."
            warnings.warn(message, DataWarning, stacklevel=2)
    return tables


def _table_files(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        # Editors and macOS leave lock and resource files beside the real ones.
        if path.suffix.lower() not in _SUFFIXES or path.name.startswith((".", "~")):
            continue
        stem = re.sub(r"[ -]", "_", path.stem.strip().casefold())
        if stem in files:
            raise InputError(f"{path}: {files[stem].name} holds the same table. Remove one of them.")
        if stem in _STEMS:
            files[stem] = path
        elif near := get_close_matches(stem, _STEMS, n=1, cutoff=0.8):
            message = f"{path}: not read, because no table has that name. Did you mean {near[0]}.csv?"
            warnings.warn(message, DataWarning, stacklevel=2)
    return files
