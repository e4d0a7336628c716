"""Find the tables in a folder or a workbook."""

from functools import partial
from pathlib import Path

from mse.io.encoding import plain
from mse.io.text import Sheet, read_sheet
from mse.io.workbook import read_workbook
from mse.stock.formats.tables.collection import Entry

SUFFIXES = (".csv", ".tsv", ".txt")


def folder_entries(folder: Path) -> list[Entry]:
    return [file_entry(path) for path in visible_files(folder) if path.suffix.lower() in SUFFIXES]


def file_entry(path: Path) -> Entry:
    return Entry(plain(path.stem), str(path), partial(read_sheet, path))


def workbook_entries(path: Path) -> list[Entry]:
    def entry(title: str, sheet: Sheet) -> Entry:
        return Entry(title, sheet.source, lambda: sheet)

    return [entry(*found) for found in read_workbook(path).items()]


def visible_files(folder: Path) -> list[Path]:
    # Editors and macOS leave lock and resource files beside the real ones.
    return [
        path
        for path in sorted(folder.iterdir(), key=lambda path: path.name.casefold())
        if not path.is_dir() and not path.name.startswith((".", "~"))
    ]
