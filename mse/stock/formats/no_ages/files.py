"""Which file of a folder holds which table. No file of data is left out without a word."""

import re
from collections.abc import Collection
from pathlib import Path

from mse.errors import InputError
from mse.findings import LEFT_OUT, NOT_READ
from mse.io import workbook
from mse.io.terminal import listed, with_and
from mse.stock.formats.no_ages.words import ERRORS, words
from mse.stock.formats.tables.folder import SUFFIXES, visible_files

_TABLES = (*SUFFIXES, *workbook.SUFFIXES)
_OTHER_DATA = (".xls", ".ods", ".dat", ".rdata", ".rda", ".rds")
# The first kind that fits is taken, so catch_lengths.csv holds lengths.
_WORDS = {
    "lengths": ("lengths", "length", "lfq", "lfd", "lf"),
    "index": ("index", "indices", "idx", "survey", "surveys", "cpue", "lpue"),
    "catch": ("catch", "catches", "landings", "caton"),
}
_NOT_SERIES = re.compile(r"life_?history|readme|notes?|sources?|states|parameters|results?|truth")


def _kind(path: Path) -> str | None:
    own = set(words(path.stem))
    for kind, known in _WORDS.items():
        if own & set(known):
            return kind
    starts = (kind for kind, known in _WORDS.items() if path.stem.casefold().startswith(known))
    return next(starts, None)


def year_in_name(path: Path) -> int | None:
    years = [word for word in words(path.stem) if re.fullmatch(r"(19|20)\d\d", word)]
    return int(years[0]) if len(years) == 1 else None


class Folder:
    """The tables of a stock without ages. ple_catch.csv and CatchPLE.csv count as catch.csv."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files = [file for file in visible_files(path) if file.suffix.lower() in _TABLES + _OTHER_DATA]
        self._tables = [file for file in self._files if file.suffix.lower() in _TABLES]

    def catch(self) -> Path:
        series = [file for file in self._tables if not _is_no_series(file) and _kind(file) != "lengths"]
        found = self._named("catch") or (series if len(series) == 1 and not _kind(series[0]) else [])
        if not found:
            there = f", or rename one of: {listed([file.name for file in series])}" if series else ""
            raise InputError(
                f"{self.path}: there is no catch.csv. Add one, with the columns year and catch{there}."
            )
        return self._one(found, "catch")

    def index(self) -> Path | None:
        found = self._named("index")
        return (
            self._one([file for file in found if not _has_errors(file)] or found, "index") if found else None
        )

    def errors(self) -> Path | None:
        """The SEs or CVs of the indices. JABBA has seXYZ.csv beside cpueXYZ.csv."""
        if (index := self.index()) is None:
            return None
        joined = [re.sub("cpue|index", word, index.stem.casefold()) for word in ("se", "cv")]
        found = [
            file
            for file in self._tables
            if file != index
            and _kind(file) in (None, "index")
            and (_has_errors(file) or file.stem.casefold() in joined)
        ]
        return found[0] if len(found) == 1 else None

    def lengths(self) -> list[Path]:
        """One table, or one for each year."""
        found = self._named("lengths")
        years = {year_in_name(file) for file in found}
        return found if len(years - {None}) == len(found) else [self._one(found, "lengths")]

    def report_all_but(self, read: Collection[object], reads_lengths: bool = False) -> None:
        """Name the files that are not among those `read`."""
        left = [file for file in self._files if file not in read]
        needless = [
            file for file in left if _is_no_series(file) or (_kind(file) == "lengths" and not reads_lengths)
        ]
        if needless:
            NOT_READ.at(self.path).warn(f"{with_and(file.name for file in needless)}: not read.")
        if others := [file.name for file in left if file not in needless]:
            LEFT_OUT.at(self.path).warn(
                f"{with_and(others)}: not read. Only one table each of catches, indices and lengths is, "
                "as CSV or xlsx. If these hold more of them, move them into those tables."
            )

    def _named(self, kind: str) -> list[Path]:
        """Those with just that name, or else with a separate word for it, or else all of the kind."""
        found = [file for file in self._tables if _kind(file) == kind]
        exact = [file for file in found if file.stem.casefold() == kind]
        apart = [file for file in found if set(re.split(r"[\W_]+", file.stem.casefold())) & set(_WORDS[kind])]
        return exact or (found if kind == "lengths" else apart) or found

    def _one(self, found: list[Path], kind: str) -> Path:
        if len(found) > 1:
            names = with_and(file.name for file in found)
            raise InputError(
                f"{self.path}: {names} could each be the table of the {kind}. Keep one, or join them."
            )
        return found[0]


def _has_errors(file: Path) -> bool:
    return any(map(ERRORS.fullmatch, words(file.stem)))


def _is_no_series(file: Path) -> bool:
    return bool(_NOT_SERIES.search("_".join(words(file.stem)))) and not _kind(file)
