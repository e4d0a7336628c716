"""Read a stock, or only fleets, from an R file or from a folder of them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import groupby
from os.path import relpath
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.findings import LEFT_OUT
from mse.io.r_file import SUFFIXES, is_r_file
from mse.io.r_value import RValue
from mse.stock.formats import taf
from mse.stock.formats.found import Found, Tables, Unused
from mse.stock.formats.r import objects as r_objects
from mse.stock.formats.r.flr_index import read_indices
from mse.stock.formats.r.flr_stock import is_flstock, read_flstock
from mse.stock.formats.r.objects import INDEX, INDICES, POINTS, STOCK, Saved, belonging_to, listed, named
from mse.stock.formats.r.points import reference_points
from mse.stock.formats.r.sam_fit import read_sam_fit
from mse.stock.formats.sam_setup import SAM_SETUP
from mse.stock.formats.tables.folder import visible_files
from mse.stock.units import STATED_UNITS

_MAX_FILES = 50
_OBJECTS = "objects"


def r_files(path: Path) -> list[Path]:
    """The file itself, or those of a folder and of the folders that are searched with it."""
    if not path.is_dir():
        return [path] if is_r_file(path) else []
    files = (file for folder in taf.folders(path) for file in visible_files(folder))
    return [file for file in files if file.suffix.lower() in SUFFIXES]


def holds_stock(path: Path, files: list[Path]) -> bool:
    with suppress(InputError):
        return any(one.role == STOCK for one in _objects(path, files)[0])
    return False


def read_r_stock(path: Path, files: list[Path], name: str | None, with_indices: bool) -> Found:
    """The stock in the R `files` at `path`. `name` chooses it and, after a comma, its indices."""
    objects, faults = _objects(path, files)
    name, index_name = _both_names(name, objects)
    stock = r_objects.choose_stock(objects, name, path)
    source, found, used = f"{stock.file}: {stock.path[-1]}", Found(), [stock]
    with _refusing_odd_layout(source):
        tables, attrs = (read_flstock if is_flstock(stock.value) else read_sam_fit)(stock.value, source)
        found.add(tables | attrs, stock.file)
        if with_indices and is_flstock(stock.value):
            indices = (
                _indices(objects, index_name, path)
                if index_name
                else belonging_to(stock, objects, INDICES, INDEX)
            )
            fleets = read_indices(_each_index(indices), str(path))
            found.add(fleets, *(one.file for one in indices))
            used += indices
        elif with_indices and index_name:
            raise InputError(f"{source} is a fit of SAM, which has its own indices. Name only the fit.")
        adopted, own = (reference_points(stock.value.slot(slot)) for slot in ("benchmark", "refpts"))
        found.add(points := own | adopted, stock.file)
        for beside in [] if points else belonging_to(stock, objects, POINTS):
            found.add(reference_points(beside.value), beside.file)
            used.append(beside)
    found.add({_OBJECTS: listed(used)}, stock.file)
    found.unused = faults | _unused(objects, used)
    return found


def read_r_supplement(path: Path, files: list[Path], with_indices: bool) -> Found:
    """For a stock that other files give. SAM's set-up holds only with the fit's own surveys."""
    if not holds_stock(path, files):
        return Found(
            unused={str(file): Unused("no FLStock or fit of SAM can be read from it.") for file in files}
        )
    found = read_r_stock(path, files, None, with_indices)
    for key in (_OBJECTS, *STATED_UNITS, *(() if with_indices else SAM_SETUP)):
        found.attrs.pop(key, None)
        found.files.pop(key, None)
    return found


def _unused(objects: list[Saved], used: list[Saved]) -> dict[str, Unused]:
    """A file that gave nothing is listed whole. Of another, each object that is left."""
    unused = {}
    for file, group in groupby((one for one in objects if one not in used), lambda one: one.file):
        left = list(group)
        if any(one.file == file for one in used):
            reason = Unused("it is no part of the chosen stock.", matters=False)
            unused[f"{file}: {listed([replace(one, path=one.path[-1:]) for one in left])}"] = reason
        else:
            unused[str(file)] = Unused(f"it holds {listed(left)}, which is no part of the chosen stock.")
    return unused


def read_r_fleets(path: Path, name: str | None) -> Tables:
    """If there are several sets of indices, `name` chooses: its part after a comma, or else all of it."""
    objects, _ = _objects(path, [path])
    sets = [one for one in objects if one.role == INDICES] or [one for one in objects if one.role == INDEX]
    if name and ("," in name or len(sets) > 1):
        wanted = name.rpartition(",")[2]
        sets = named([one for one in objects if one.role in (INDEX, INDICES)], wanted) or sets
    if not sets:
        raise InputError(f"{path}: there is no FLIndices and no FLIndex. It holds {listed(objects)}.")
    if len(sets) > 1 and sets[0].role == INDICES:
        raise InputError(f"{path} holds {listed(sets)}. Choose one with --name STOCK,INDICES.")
    if unused := [one for one in objects if one.role in (INDEX, INDICES) and one not in sets]:
        LEFT_OUT.at(path).warn(f"{listed(sets)} is read, and not {listed(unused)}.")
    with _refusing_odd_layout(str(path)):
        return read_indices(_each_index(sets), str(path))


def _objects(path: Path, files: list[Path]) -> tuple[list[Saved], dict[str, Unused]]:
    """Those of all the files. One that cannot be read is left out, if another holds a stock."""
    if len(files) > _MAX_FILES:
        raise InputError(f"{path}: over the limit of {_MAX_FILES} R files. Give the stock's own file.")
    objects, errors = [], {}
    for file in files:
        try:
            objects += r_objects.find_objects(file, () if file == path else Path(relpath(file, path)).parts)
        except InputError as error:
            errors[str(file)] = error
    if errors and not any(one.role == STOCK for one in objects):
        raise next(iter(errors.values()))
    return objects, {file: Unused.faulty(error, is_fault=True) for file, error in errors.items()}


def _both_names(name: str | None, objects: list[Saved]) -> tuple[str | None, str]:
    if name is None or "," not in name or named(objects, name):
        return name, ""
    stock, _, indices = name.rpartition(",")
    return stock.strip() or None, indices.strip()


def _indices(objects: list[Saved], name: str, path: Path) -> list[Saved]:
    choices = [one for one in objects if one.role in (INDEX, INDICES)]
    if len(found := named(choices, name)) != 1:
        raise InputError(f"{path}: '{name}' does not name one set of indices. It holds {listed(choices)}.")
    return found


def _each_index(objects: list[Saved]) -> list[tuple[str, RValue]]:
    return [
        item
        for one in objects
        for item in (one.value.items if one.role == INDICES else [(_own_name(one), one.value)])
    ]


def _own_name(index: Saved) -> str:
    return "".join(index.value.slot("name").strings).strip() or index.path[-1]


@contextmanager
def _refusing_odd_layout(source: str) -> Iterator[None]:
    """R lets any part of an object have any shape, and numpy objects to each in its own way."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"{source}: its parts do not fit together as FLR or SAM lay them out. Check it in R."
        ) from error
