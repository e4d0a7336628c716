"""Find a stock's files in a folder, by name in any letter case or by content."""

import re
from functools import cached_property
from pathlib import Path

from mse.errors import InputError
from mse.stock.formats.lowestoft.source import Source, read_source
from mse.stock.formats.tables.folder import visible_files

_OTHER_FORMATS = {".csv", ".tsv", ".xlsx", ".xls", ".nc", ".json", ".yaml", ".yml", ".toml", ".md"}
_OTHER_FORMATS |= {".r", ".py", ".rdata", ".rds", ".pdf", ".png", ".zip", ".bak", ".orig"}


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = sorted(
            file for file in visible_files(path) if file.is_file() and not file.name.endswith("~")
        )

    @cached_property
    def sources(self) -> list[Source]:
        """The files that can be read as text. Any other file is an error only if an index lists it."""
        found = []
        for file in self.files:
            if file.suffix.lower() not in _OTHER_FORMATS:
                try:
                    found.append(read_source(file))
                except InputError:
                    continue
        return found

    def find(self, name: str) -> Path | None:
        """The file that an index names, allowing for letter case and an outdated directory."""
        *parents, base = re.split(r"[\\/]", name)
        if parents and _is_file(nested := self.path.joinpath(*parents, base)):
            return nested
        matches = [file for file in self.files if file.name == base]
        matches = matches or [file for file in self.files if file.name.casefold() == base.casefold()]
        if len(matches) > 1:
            raise InputError(f"{self.path}: '{base}' could be {names(matches, ' or ')}. Rename all but one.")
        return matches[0] if matches else None


def names(paths: list[Path], separator: str = ", ") -> str:
    return separator.join(path.name for path in paths)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a line of prose can be too long for a name
        return False
