"""What one reader found, before it is joined with what the others found."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from mse.bundle import portable
from mse.errors import InputError
from mse.findings import LEFT_OUT, NOT_READ, Kind
from mse.io.terminal import listed

Tables = dict[str, xr.DataArray]
FLEETS = "fleets"
"""Stands for all the fleet variables, which are taken together or not at all."""
LISTED_BY_INSPECT = "`mse inspect` gives the reasons."
UNUSED = "unused_files"
_NAMES_SHOWN = 3
_READ_ELSEWHERE: ContextVar[frozenset[str]] = ContextVar("read_elsewhere", default=frozenset())


@dataclass(frozen=True)
class Unused:
    """Why a file, a sheet or a quantity is not read."""

    reason: str
    matters: bool = True
    """False if it cannot hold data that the stock lacks. Only `mse inspect` then mentions it."""
    is_fault: bool = False
    """True if the user probably meant it to be read. It then gets a warning of its own."""
    kind: Kind = NOT_READ

    @classmethod
    def faulty(cls, error: InputError, is_fault: bool = False) -> "Unused":
        return cls(f"of this fault: {error}", is_fault=is_fault, kind=LEFT_OUT)


@dataclass
class Found:
    tables: Tables = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    files: dict[str, list[str]] = field(default_factory=dict)
    """The files behind each table and attribute, and behind `FLEETS`."""
    unused: dict[str, Unused] = field(default_factory=dict)

    def quantity(self, name: str) -> str:
        """The key in `files` of a table or an attribute."""
        return FLEETS if name in self.tables and "fleet" in self.tables[name].dims else name

    def add(self, values: dict[str, Any], *files: object) -> None:
        """Add tables and attributes that come from `files`."""
        for name, value in values.items():
            (self.tables if isinstance(value, xr.DataArray) else self.attrs)[name] = value
            known = self.files.setdefault(self.quantity(name), [])
            known += [str(file) for file in files if str(file) not in known]


@contextmanager
def read_elsewhere(files: Iterable[str]) -> Iterator[None]:
    """Within this, there is no warning of these files, which are read for another purpose."""
    token = _READ_ELSEWHERE.set(frozenset(map(os.path.realpath, files)))
    try:
        yield
    finally:
        _READ_ELSEWHERE.reset(token)


def with_unused(stock: xr.Dataset, unused: dict[str, Unused], path: Path) -> xr.Dataset:
    """Warn of what was not read, and keep the full list for `mse inspect`, a line for each reason."""
    folder = path if path.is_dir() else path.parent
    names = {source: os.path.relpath(source, folder) for source in unused}
    own = not portable(str(path.resolve())).startswith("bundled:")  # a user cannot tidy the package's folders
    unread = {key: why for key, why in unused.items() if os.path.realpath(key) not in _READ_ELSEWHERE.get()}
    brief = [source for source, why in unread.items() if own and why.matters and not why.is_fault]
    for source, why in unread.items():
        if why.is_fault or brief == [source]:
            kind = LEFT_OUT if why.is_fault else why.kind
            kind.at(source).warn(f"not read, because {why.reason}")
    if len(brief) > 1:
        shown = listed([names[source] for source in brief], most=_NAMES_SHOWN)
        kind = LEFT_OUT if any(unread[source].kind == LEFT_OUT for source in brief) else NOT_READ
        kind.at(path).warn(f"{shown}: not read. {LISTED_BY_INSPECT}")
    by_reason: dict[str, list[str]] = {}
    for source, why in unused.items():
        by_reason.setdefault(why.reason, []).append(names[source])
    lines = [f"{', '.join(group)}, because {reason}" for reason, group in by_reason.items()]
    tables = [Path(source).stem for source, why in unused.items() if why.matters]
    stock = stock.assign_attrs({"not_read": ", ".join(tables)} if tables else {})
    stock.encoding[UNUSED] = lines  # not an attribute, because it describes the folder and not the stock
    return stock
