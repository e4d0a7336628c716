"""Read a folder as it is: gather what every reader finds in it, and list the files that are left.

The first source of a quantity gives it. `_sources` sets the order.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT, collected, give
from mse.stock.formats import taf
from mse.stock.formats.asap.files import asap_files, is_results
from mse.stock.formats.asap.read import read_asap
from mse.stock.formats.assemble import assemble, check_labels
from mse.stock.formats.found import FLEETS, Found, Unused, with_unused
from mse.stock.formats.lowestoft.read import (
    is_lowestoft,
    read_loose_results,
    read_lowestoft,
    refuse_without_index,
)
from mse.stock.formats.r.read import holds_stock, r_files, read_r_stock, read_r_supplement
from mse.stock.formats.sam_setup import CONFIG, CONFIG_SOURCE, config_attrs, with_config_file
from mse.stock.formats.tables.collection import read_collection
from mse.stock.formats.tables.folder import SUFFIXES, file_entry, visible_files
from mse.stock.variables import CATCHES, DRAWS

_PARTS_OF_CATCH = (*CATCHES, "discard_numbers", "landed_fraction", "landings_weight", "discard_weight")
_ASSESSED = tuple(DRAWS)
_DOCUMENTS = {".md", ".rmd", ".qmd", ".bib", ".pdf", ".html", ".doc", ".docx", ".tex", ".png", ".jpg", ".svg"}
_PROGRAMS = {".r", ".rproj", ".py", ".sh", ".json", ".toml", ".yaml", ".yml"}
_NOT_DATA = {*_DOCUMENTS, *_PROGRAMS, "", ".log", ".nc", ".bak", ".orig"}


@dataclass(frozen=True)
class _Source:
    """A reader, and the files that it is given."""

    folder: Path
    files: list[Path]
    read: Callable[[], Found]
    strict: bool
    """Whether a fault in it is an error. Once the catches are found, a faulty file is only left out."""


def read_folder(
    path: Path, tuning: Path | None = None, fleets: Path | None = None, name: str | None = None
) -> xr.Dataset:
    """The stock of a folder, or of a Lowestoft index file and what lies beside it.

    `tuning` is read in place of a Lowestoft stock's own. `fleets` is a file that will replace the fleets.
    `name` chooses a stock in the folder's R files.
    """
    folder, saved = (path, r_files(path)) if path.is_dir() else (path.parent, [])
    if saved and (name is not None or _rests_on_r_files(path, tuning, saved)):
        saved = [file for file in saved if name is None and file.parent == path] or saved
        whole = _gather(path, tuning, read_r_stock(path, saved, name, with_indices=fleets is None))
    else:
        whole = _gather(path, tuning, Found())
        if saved and "stock_numbers" not in whole.tables:
            read = partial(
                read_r_supplement, path, saved, with_indices=not fleets and FLEETS not in whole.files
            )
            _supplement(whole, _Source(saved[0].parent, saved, read, strict=False), folder)
    if not whole.tables:
        refuse_without_index(folder)
        with_unused(xr.Dataset(), whole.unused, path)
        raise InputError(
            f"{path}: no stock tables found. Name each file or sheet after its quantity, such as "
            f"catch_numbers, weights or natural_mortality. To read a workbook, give its own path."
        )
    stock = assemble(whole.tables, path).assign_attrs(whole.attrs, name=folder.resolve().name)
    stock = _with_config(stock, path, whole)
    if fleets is not None:
        for file in whole.files.pop(FLEETS, []):
            whole.unused[file] = Unused(f"{fleets.name} replaces the stock's own fleets.", matters=False)
        whole.files[FLEETS] = [
            str(file) for file in (fleets, *(visible_files(fleets) if fleets.is_dir() else ()))
        ]
    return with_unused(stock, _left_over(whole, folder, stock.attrs.get(CONFIG_SOURCE)), path)


def _gather(path: Path, tuning: Path | None, whole: Found) -> Found:
    """Add the text files to what is already found."""
    home = path if whole.tables else None
    for source in _sources(path, tuning, whole):
        if source.strict and not whole.files:
            _take(whole, found := source.read(), [*found.tables, *found.attrs])
        else:
            _supplement(whole, source, home)
        if home is None and _catches(whole) is not None:
            home = source.folder
    return whole


def _rests_on_r_files(path: Path, tuning: Path | None, files: list[Path]) -> bool:
    """Whether the folder's text files give no stock, so that its R files must."""
    with collected():  # the reading that follows gives them
        try:
            tables = _gather(path, tuning, Found()).tables
        except InputError:
            return holds_stock(path, files)
    return not tables or (not tables.keys() & {*CATCHES, *_ASSESSED} and holds_stock(path, files))


def _sources(path: Path, tuning: Path | None, whole: Found) -> Iterator[_Source]:
    """Inputs before results, and in each folder Lowestoft or SAM files, then tables, then ASAP."""
    top = path if path.is_dir() else path.parent
    inputs = taf.input_folders(top)

    def strict() -> bool:
        return folder in inputs and _catches(whole) is None

    for folder in taf.folders(top):
        files, start = visible_files(folder), path if folder == top else folder
        tables = [file for file in files if file.suffix.lower() in SUFFIXES]
        if is_lowestoft(start):
            tables = [file for file in tables if file.suffix.lower() != ".txt"]
            others = [file for file in files if file not in tables and _may_be_data(file)]
            yield _Source(folder, others, partial(read_lowestoft, start, tuning), strict())
        elif folder not in inputs:
            yield _Source(folder, [], partial(read_loose_results, folder), strict=False)
        yield _Source(folder, tables, partial(_read_tables, tables, folder, strict()), strict())
        if models := sorted(asap_files(files), key=is_results):
            yield _Source(folder, models, partial(read_asap, models), strict())


def _read_tables(files: list[Path], folder: Path, strict: bool) -> Found:
    try:
        return read_collection([file_entry(file) for file in files], folder, strict)
    except InputError:
        if strict:
            refuse_without_index(folder)
        raise


def _take(whole: Found, found: Found, names: list[str]) -> None:
    for name in names:
        value = found.tables[name] if name in found.tables else found.attrs[name]
        whole.add({name: value}, *found.files[found.quantity(name)])
    whole.unused |= found.unused


def _supplement(whole: Found, source: _Source, home: Path | None) -> None:
    """Add what the stock still lacks, with the reader's warnings about it. `home` holds the catches."""
    with collected() as findings:
        try:
            found = source.read()
        except InputError as error:
            if source.strict:
                raise
            whole.unused |= {str(file): Unused.faulty(error) for file in source.files}
            return
    beside = home in (None, source.folder)
    refusals = {name: _refusal(whole, found, name, beside) for name in (*found.tables, *found.attrs)}
    taken = [name for name, why in refusals.items() if why is None]
    _take(whole, found, taken)
    used = {file for files in whole.files.values() for file in files}
    for name, why in refusals.items():
        if why is not None:
            whole.unused |= {file: why for file in found.files[found.quantity(name)] if file not in used}
    left = {file for files in found.files.values() for file in files} - used | found.unused.keys()
    if FLEETS in found.files and FLEETS not in map(found.quantity, taken):
        left |= {"no timing for", "no tuning file"}  # these warnings name the folder, and not a file
    if taken:
        give(finding for finding in findings if not any(mark in str(finding) for mark in left))


def _refusal(whole: Found, found: Found, name: str, beside: bool) -> Unused | None:
    """Why the stock does not take a table or an attribute. It may lie `beside` the catches, or elsewhere."""
    name = "stock_numbers" if name in DRAWS.values() else name
    catches, quantity = _catches(whole), found.quantity(name)
    rivals = CATCHES if name == "catch_numbers" else (quantity,)
    if earlier := next((whole.files[rival] for rival in rivals if rival in whole.files), None):
        first = Path(*Path(earlier[0]).parts[-2:])
        return Unused(f"{first} comes first and gives the same.")
    if name not in found.tables:
        return None
    table = found.tables[name]
    if catches is not None and "age" in table.dims and quantity != FLEETS:
        oldest, own = int(catches["age"].max()), int(table["age"].max())
        if name in _ASSESSED and own < oldest:
            table.attrs["last_age_is_plus"] = 0  # the mark is for the plus group of the whole stock
        elif not beside and name in _PARTS_OF_CATCH:
            return Unused("the catches are taken from another folder.")
        elif not beside and name not in _ASSESSED and own != oldest:
            return Unused(f"its last age is {own}, and that of the catches is {oldest}.", kind=LEFT_OUT)
        if name == "stock_numbers" and not beside and _is_far_below(table, catches):
            return Unused("its numbers are far below the catches. Give both in one unit.", is_fault=True)
    group = {other: t for other, t in found.tables.items() if found.quantity(other) == quantity}
    try:
        check_labels(whole.tables | group)
    except InputError as error:
        reason = f"it does not fit the other tables: {error}"
        return Unused(reason, is_fault=beside or name in _ASSESSED, kind=LEFT_OUT)
    return None


def _catches(found: Found) -> xr.DataArray | None:
    return next((found.tables[name] for name in CATCHES if name in found.tables), None)


def _is_far_below(numbers: xr.DataArray, catches: xr.DataArray) -> bool:
    """A report often gives N in millions beside catches in thousands."""
    numbers, catches = xr.align(numbers, catches)
    return bool(10 * numbers.where(catches.notnull()).sum() < catches.where(numbers.notnull()).sum())


def _with_config(stock: xr.Dataset, path: Path, whole: Found) -> xr.Dataset:
    stock = with_config_file(stock, path)
    if CONFIG in stock.attrs or not (files := taf.config_files(path if path.is_dir() else path.parent)):
        return stock
    if stock.sizes.get("fleet", 0) > 1 and len(whole.files[FLEETS]) > 1:
        order = ", ".join(stock["fleet"].values)
        GUESSED.at(files[0]).warn(
            f"it is applied to the surveys in the order {order}. If that is wrong, give the right order "
            f"in a first line such as '# Rows are the fleets: catch, {order}'."
        )
    return stock.assign_attrs(config_attrs(files[0]))


def _may_be_data(file: Path) -> bool:
    return file.suffix.lower() not in _NOT_DATA


def _left_over(whole: Found, top: Path, config: str | None) -> dict[str, Unused]:
    """Every file and subfolder that gave nothing, and any quantity left in a file that gave others."""
    used = {Path(file).resolve() for files in (*whole.files.values(), [config or str(top)]) for file in files}
    folders = taf.folders(top)
    unused = dict(whole.unused)
    for folder in folders:
        for file in visible_files(folder):
            if not _may_be_data(file):
                unused[str(file)] = Unused("a folder's files of this kind are not read.", matters=False)
            unused.setdefault(str(file), Unused("its name or form is not that of a stock's file."))
    opened = {above for path in (*used, *folders) for above in (path.resolve(), *path.resolve().parents)}
    for inner in (inner for folder in folders for inner in taf.subfolders(folder)):
        if inner.resolve() not in opened:
            unused[str(inner)] = Unused("a folder of this name is not searched.", matters=False)
    return {source: why for source, why in unused.items() if Path(source).resolve() not in used}
