"""Read a whole stock from a Lowestoft index or a SAM folder."""

from pathlib import Path

import xarray as xr

from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT, READ_AS
from mse.stock.formats.found import Found, Unused
from mse.stock.formats.lowestoft import sam
from mse.stock.formats.lowestoft.data import read_table
from mse.stock.formats.lowestoft.fleets import is_ica, is_tuning, read_tuning
from mse.stock.formats.lowestoft.folder import Folder, names
from mse.stock.formats.lowestoft.index import STARTING_F, choose_index, index_files, is_index
from mse.stock.formats.lowestoft.source import Source, read_source
from mse.stock.variables import CATCHES

_RESULTS = ("fishing_mortality", "stock_numbers")


def is_lowestoft(path: Path) -> bool:
    """Whether `path` is an index file, or a folder with an index file or SAM files."""
    try:
        if not path.is_dir():
            return path.is_file() and is_index(read_source(path), Folder(path.parent))
        folder = Folder(path)
        catches = sam.catch_files(folder) or sam.fleet_catch_files(folder)
        return bool(catches) or any(is_index(source, folder) for source in folder.sources)
    except (InputError, OSError):
        return False


def refuse_without_index(path: Path) -> None:
    """For a folder that could not be read: if it holds Lowestoft data files, its index is at fault."""
    folder = Folder(path)
    tables = [source for source in folder.sources if _is_table(source) and source.lines[0].integers[0] < 10]
    if not tables or any(file.suffix.lower() == ".csv" for file in folder.files):
        return
    empty = [source.path for source in folder.sources if not source.lines]
    cause = f"{names(empty, ' and ')} lists no files" if empty else "none of its files is an index"
    raise InputError(
        f"{path}: it holds Lowestoft data files, but {cause}. An index has a title, a sex code and then "
        "one file name on each line."
    ) from None


def read_lowestoft(path: Path, fleets: Path | None = None) -> Found:
    """The tables at a path of which `is_lowestoft` is true. `fleets` replaces its own tuning file."""
    folder = Folder(path if path.is_dir() else path.parent)
    index = _index(path, folder)
    files = index_files(index, folder) if index else sam.sam_files(folder, sam.only_catch_file(folder))
    if not files.keys() & set(CATCHES):
        raise InputError(
            f"{path}: no file of catch numbers was found. List one with type code 2 in the index, "
            "and put it in the same folder."
        )
    if not files.keys() & set(_RESULTS):
        files |= _unlisted_results(folder, set(files.values()))
    listed = files.pop("tuning", None)
    found = Found(unused={str(source.path): _why_unused(source, folder) for source in folder.sources})
    shared = [] if index is None else [index.path]
    for name, table in _read_tables(files).items():
        parts = [files[name]] if name in files else [files["reported_landings"], files["reported_discards"]]
        found.add({name: table}, *parts, *shared)
    for name in files.keys() - found.tables.keys():
        found.unused[str(files[name])] = Unused("it has no values, or restates other tables.", matters=False)
    if tuning := fleets or listed or _unlisted_tuning(folder):
        found.add(read_tuning(tuning), tuning)
    return found


def read_loose_results(path: Path) -> Found:
    """Assessed F and N in a folder of results, which has no index."""
    found = Found()
    for name, file in _unlisted_results(Folder(path), set()).items():
        found.add({name: read_table(read_source(file), name)}, file)
    return found


def _index(path: Path, folder: Folder) -> Source | None:
    """The index file. A SAM folder may have none."""
    if path.is_dir():
        indexes = [source for source in folder.sources if is_index(source, folder)]
        return choose_index(indexes, folder) if indexes else None
    return read_source(path)


def _why_unused(source: Source, folder: Folder) -> Unused:
    if is_tuning(source) or is_ica(source):
        return Unused("only one file of fleets is read. Choose it with --fleets.")
    if is_index(source, folder):
        return Unused("only one index file is read. Give the path of the one to read.")
    if _is_table(source) and source.lines[0].integers[1] in STARTING_F:
        return Unused("it holds starting values of F for a VPA.", matters=False)
    return Unused(
        "it is not a table that the index lists, and its name is not one of SAM's.", _is_table(source)
    )


def _is_table(source: Source) -> bool:
    return [len(line.integers) for line in source.lines[:4]] == [2, 2, 2, 1]


def _read_tables(files: dict[str, Path]) -> dict[str, xr.DataArray]:
    by_name = any(map(sam.has_sam_name, files.values()))
    special = ("landed_fraction", "reported_discards")
    tables = {
        name: read_table(read_source(file), name, sam=by_name and name != "catch_numbers")
        for name, file in files.items()
        if name not in special
    }
    if "landed_fraction" in files:
        tables["landed_fraction"] = sam.read_landed(
            read_source(files["landed_fraction"]), tables["catch_numbers"]
        )
    if "reported_discards" in files and "reported_landings" in tables and "reported_catch" not in tables:
        landings = tables["reported_landings"]
        discards = read_table(read_source(files["reported_discards"]), "reported_catch").reindex_like(
            landings
        )
        tables["reported_catch"] = landings.copy(data=landings.values + discards.values)
    # FLR writes a file of NA for each quantity that it lacks.
    tables = {name: table for name, table in tables.items() if table.notnull().any()}
    if not tables.keys() & set(CATCHES):
        file = files.get("catch_numbers") or files["landings_numbers"]
        raise InputError(f"{file}: every value is missing. Fill in the catch numbers.")
    return tables


def _unlisted_results(folder: Folder, used: set[Path]) -> dict[str, Path]:
    """Assessed F and N are often saved beside the index, in a pair such as f.txt and n.txt."""
    spare = {
        source.path.name.casefold(): source.path
        for source in folder.sources
        if source.path not in used and _is_table(source)
    }
    pairs = [
        (f, spare[partner])
        for f in spare.values()
        if f.stem.casefold().endswith("f") and (partner := f"{f.stem[:-1]}n{f.suffix}".casefold()) in spare
    ]
    if len(pairs) != 1:
        return {}
    files = dict(zip(_RESULTS, pairs[0], strict=True))
    try:
        for name, file in files.items():
            read_table(read_source(file), name)
    except InputError as error:  # the index does not list these files, so reading goes on
        LEFT_OUT.warn(f"{error} Assessed F and N are left out.")
        return {}
    GUESSED.at(folder.path).warn(
        f"{names(list(pairs[0]), ' and ')} are not listed, but are read as assessed F and N."
    )
    return files


def _unlisted_tuning(folder: Folder) -> Path | None:
    """The only tuning file in the folder or, where there is none, the only biomass index."""
    by_age = [source.path for source in folder.sources if is_tuning(source)]
    biomass = [source.path for source in folder.sources if is_ica(source)]
    candidates = by_age or biomass
    if len(candidates) == 1:
        others = f", such as {names(biomass, ' or ')}" if by_age and biomass else ""
        kind = GUESSED if others else READ_AS
        kind.at(folder.path).warn(
            f"no tuning file is named, so {candidates[0].name} is read. "
            f"Use --fleets to choose another{others}."
        )
        return candidates[0]
    if candidates:
        LEFT_OUT.at(folder.path).warn(
            f"no tuning file is named, so the stock has no fleets. "
            f"Use --fleets to choose one of {names(by_age + biomass)}."
        )
    return None
