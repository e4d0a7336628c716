"""Decide what each table of a folder or workbook holds, from its name, and read it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from mse.errors import InputError
from mse.io.text import Sheet, read_sheet
from mse.stock.formats.found import FLEETS, Found, Tables, Unused
from mse.stock.formats.tables import names
from mse.stock.formats.tables.points import lists_points, read_reference_points
from mse.stock.formats.tables.records import Timing, read_range, read_timing
from mse.stock.formats.tables.summary import names_figures, read_figures
from mse.stock.formats.tables.surveys import (
    Survey,
    add_surveys,
    is_flr_indices,
    read_surveys,
    with_what_was_seen,
)
from mse.stock.formats.tables.tidy import Tidy, as_tidy, parse_tidy, refuse_seasons
from mse.stock.formats.tables.wide import parse_wide
from mse.stock.units import RECRUITS_IN_THOUSANDS
from mse.stock.variables import OWNERS_SUMMARY

MAX_TABLES = 300


@dataclass(frozen=True)
class Entry:
    """A file, a sheet, or one quantity in a tidy table. It is loaded only if it is needed."""

    name: str
    source: str
    content: Path | Sheet | Tidy
    part_of: str = ""
    """The source of the tidy table, if this is one of its quantities."""
    is_survey: bool = False

    @property
    def origin(self) -> str:
        return self.part_of or self.source

    def load(self) -> Sheet | Tidy:
        return read_sheet(self.content) if isinstance(self.content, Path) else self.content

    def table(self) -> Sheet | Tidy:
        if isinstance(loaded := self.load(), Tidy):
            return loaded
        refuse_seasons(loaded)
        return as_tidy(loaded) or loaded


def read_collection(entries: list[Entry], path: Path, strict: bool = True) -> Found:
    """The tables found at `path`. Unless `strict`, one that cannot be read is only left out."""
    unused, found = _by_name(entries, path), Found()
    present = set(unused)
    _variables(unused, found, strict)
    if names.RANGE in unused:
        entry = unused.pop(names.RANGE)
        with _left_out_on_error(found, [entry], strict and bool(found.tables)):
            attrs = read_range(_sheet(entry))
            if (plus_age := attrs.pop("plus_age", None)) is not None:
                _mark_plus_group(found.tables, plus_age, path)
                found.files[names.RANGE] = [entry.origin]
            found.add(attrs, entry.origin)
    _owners_tables(unused, found)
    before = dict(unused)
    with _left_out_on_error(
        found, (e for stem, e in before.items() if stem not in unused), strict and bool(found.tables)
    ):
        tables = _with_surveys(found.tables, unused, path)
        files = [entry.origin for stem, entry in before.items() if stem not in unused]
        found.add({name: table for name, table in tables.items() if "fleet" in table.dims}, *files)
        if FLEETS not in found.files:
            reason = Unused("it gives the timing of surveys, and no table of a survey lies beside it.")
            found.unused |= dict.fromkeys(files, reason)
    found.unused |= {entry.source: _why_unused(stem, present) for stem, entry in unused.items()}
    return found


def read_fleets(entries: list[Entry], path: Path) -> Tables:
    """The fleet variables, from tables that the user says are all about fleets."""
    unused, found = _by_name(entries, path), Found()
    _variables(unused, found, strict=True)
    tables = {name: table for name, table in found.tables.items() if "fleet" in table.dims}
    return _with_surveys(tables, unused, path, every=True)


@contextmanager
def _left_out_on_error(found: Found, entries: Iterable[Entry], strict: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if strict:
            raise
        found.unused |= {entry.source: Unused.faulty(error) for entry in entries}


def _by_name(entries: list[Entry], path: Path) -> dict[str, Entry]:
    if len(entries) > MAX_TABLES:
        raise InputError(f"{path}: over the limit of {MAX_TABLES} tables. Keep only the stock's there.")
    found: dict[str, Entry] = {}
    for entry in (part for whole in entries for part in _parts(whole, alone=len(entries) == 1)):
        stem = names.table_name(entry.name)
        if stem in found and (stem in names.KNOWN or stem in names.TIMING or names.is_survey(stem)):
            raise InputError(
                f"{entry.source}: {found[stem].source} holds the same table. Remove one of them."
            )
        found[entry.source if stem in found else stem] = entry
    return found


def _parts(entry: Entry, alone: bool) -> list[Entry]:
    """The quantities in a tidy table of several; otherwise the entry itself."""
    if (stem := names.table_name(entry.name)) in names.KNOWN or stem in (*names.TIMING, names.RANGE):
        return [entry]
    try:
        sheet = entry.load()
        tidy = sheet if isinstance(sheet, Tidy) else as_tidy(sheet)
    except InputError:
        if alone:
            raise
        return [entry]  # it may not be a table at all; if it is needed later, the error is raised then
    if tidy is not None and is_flr_indices(tidy):
        return [replace(entry, is_survey=True)]
    if tidy is None or not any(
        names.table_name(name) in names.KNOWN | {"index"} for name in tidy.quantities()
    ):
        return [entry]
    refuse_seasons(tidy.sheet)
    return [
        Entry(name, f"{tidy.sheet.place(part.rows[0].line)} ({name})", part, part_of=entry.source)
        for name, part in tidy.quantities().items()
    ]


def _variables(unused: dict[str, Entry], found: Found, strict: bool) -> None:
    """Read each variable from the best name for it, and take those tables out of `unused`."""
    used = set()
    for name, stems in names.SUPPLIERS.items():
        if stem := next((stem for stem in stems if stem in unused), None):
            used.add(stem)
            with _left_out_on_error(found, [entry := unused[stem]], strict and stem not in names.TOTALS):
                table = entry.table()
                values = parse_tidy(table, name) if isinstance(table, Tidy) else parse_wide(table, name)
                # FLR writes rows of NA for each quantity that it lacks.
                if not entry.part_of or values.notnull().any():
                    found.add({name: values}, entry.origin)
            if stem in names.TOTALS and (why := found.unused.get(entry.source)):
                hint = f"{why.reason} If it is by age, name it {stem}_numbers."
                found.unused[entry.source] = Unused(hint, is_fault=True)
    for stem in used:
        del unused[stem]


def _owners_tables(unused: dict[str, Entry], found: Found) -> None:
    """Each figure and each reference point comes from the shortest name that gives it."""
    for stem in sorted((stem for stem in unused if not names.is_survey(stem)), key=len):
        is_points = names.REFERENCE_POINTS.search(stem) or _lists_points(unused[stem])
        if not is_points and not names_figures(stem):
            continue
        entry = unused.pop(stem)
        with _left_out_on_error(found, [entry], strict=False):
            values = read_reference_points(_sheet(entry)) if is_points else read_figures(entry.table(), stem)
            main = [key for key in values if is_points or key in OWNERS_SUMMARY]
            if all(key in found.files for key in main):
                first = Path(found.files[main[0]][0]).name
                found.unused[entry.source] = Unused(f"{first} comes first and gives the same.")
                continue
            if "reported_recruits" in found.files:
                values.pop(RECRUITS_IN_THOUSANDS, None)
            found.add({key: value for key, value in values.items() if key not in found.files}, entry.origin)


def _lists_points(entry: Entry) -> bool:
    try:
        return lists_points(_sheet(entry))
    except InputError:  # it may not be a table at all
        return False


def _with_surveys(tables: Tables, unused: dict[str, Entry], path: Path, every: bool = False) -> Tables:
    timings: dict[str, Timing] = {}
    surveys: list[Survey] = []
    for stem in (stem for stem in names.TIMING if stem in unused):
        entry = unused.pop(stem)
        if isinstance(table := entry.table(), Tidy):  # the indices themselves, not a list of them
            surveys += read_surveys(table, entry.name)
        else:
            timings |= read_timing(table)
    marked = {stem for stem, entry in unused.items() if every or entry.is_survey}
    for stem in [stem for stem in unused if stem in marked or stem in timings or names.is_survey(stem)]:
        entry = unused.pop(stem)
        surveys += read_surveys(entry.table(), timings[stem].name if stem in timings else entry.name)
    return with_what_was_seen(add_surveys(tables, surveys, str(path), timings.values()), surveys)


def _sheet(entry: Entry) -> Sheet:
    table = entry.load()
    return table.sheet if isinstance(table, Tidy) else table


def _mark_plus_group(tables: Tables, plus_age: int, path: Path) -> None:
    for table in tables.values():
        if "age" in table.dims and "fleet" not in table.dims:
            if (oldest := int(table["age"].max())) > plus_age:
                raise InputError(
                    f"{path}: the range gives the plus group as {plus_age}, but {table.attrs['source']} "
                    f"runs to age {oldest}. Correct one of them."
                )
            table.attrs["last_age_is_plus"] |= int(oldest == plus_age)


def _why_unused(stem: str, present: set[str]) -> Unused:
    if stem in names.DERIVED or (stem.endswith("_full") and stem.removesuffix("_full") in present):
        return Unused("it is a note, or restates other tables.", matters=False)
    if stem in names.KNOWN:
        return Unused("files named after its variables take its place.")
    if near := get_close_matches(stem, names.KNOWN, n=1, cutoff=0.8):
        return Unused(f"no table has that name. Did you mean {near[0]}.csv?", is_fault=near[0] not in present)
    return Unused("no table has that name. If it is a survey, start its name with 'survey'.")
