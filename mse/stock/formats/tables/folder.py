"""Find the tables in a folder or a workbook."""

from pathlib import Path

from mse.errors import InputError
from mse.io import workbook
from mse.io.encoding import plain
from mse.stock.formats.tables.collection import Entry

SUFFIXES = (".csv", ".tsv", ".txt")


def entries_at(path: Path) -> list[Entry]:
    """The tables of a folder, the sheets of a workbook, or else the file itself."""
    if path.is_dir():
        return [file_entry(file) for file in visible_files(path) if file.suffix.lower() in SUFFIXES]
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path}: {path.suffix} workbooks are not supported. Save it as xlsx.")
    if path.suffix.lower() in workbook.SUFFIXES:
        return [Entry(title, sheet.source, sheet) for title, sheet in workbook.read_workbook(path).items()]
    return [file_entry(path)]


def file_entry(path: Path) -> Entry:
    return Entry(plain(path.stem), str(path), path)


def visible_files(folder: Path) -> list[Path]:
    # Editors and macOS leave lock and resource files beside the real ones.
    return [
        path
        for path in sorted(folder.iterdir(), key=lambda path: path.name.casefold())
        if not path.is_dir() and not path.name.startswith((".", "~"))
    ]
