"""Where a scenario came from. That of a result is checked against the hashes which the result holds."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.settings import KeyPath


class Origin:
    """It is no setting, so it has no bearing on whether two scenarios are equal."""

    def __init__(self, file: Path | None = None, input_hashes: str | None = None) -> None:
        self.file = file and file.absolute()
        self.folder = self.file.parent if self.file else Path()
        self.is_result = input_hashes is not None
        self.hashes: dict[str, str] = json.loads(input_hashes or "{}")
        self.given: set[str] = set()
        """Files and functions that the user has set since. The hashes do not apply to them."""
        self.may_be_part = self.is_result
        """Whether sweep points may have been left out, so that a setting may serve one of those."""
        self.changed: set[KeyPath] = set()
        """The settings that the user has changed since, other than to leave sweep points out."""
        self.exact = False
        """Whether every input must be unchanged, as for a replay."""
        self.moved: set[str] = set()
        self.missing: set[str] = set()
        self.announced: set[str] = set()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Origin)

    def with_given(self, values: Iterable[Any]) -> "Origin":
        origin = copy(self)
        listed = (item for value in values for item in (value if isinstance(value, list) else [value]))
        origin.given = self.given | {str(item) for item in listed}
        return origin

    def has_hash_of(self, file: Path) -> bool:
        """Line endings may differ, since they change on the way between Windows and other systems."""
        unix = (content := file.read_bytes()).replace(b"\r\n", b"\n")
        forms = (content, unix, unix.replace(b"\n", b"\r\n"))
        return any(hashlib.sha256(form).hexdigest() in self.hashes.values() for form in forms)

    def find(self, name: str) -> str:
        """Where an input of a result is now: at its stored path, or near the result if they have moved."""
        if not self.is_result:
            return name
        folder, parts = self.folder.absolute(), re.split(r"[\\/]+", name)
        stored = [os.path.abspath(base / os.path.expanduser(name)) for base in (folder, Path())]
        near = [
            os.path.abspath(base.joinpath(*parts[first:]))
            for base in [folder, *folder.parents[:2]]
            for first in range(1, len(parts))
        ]
        found = list(filter(os.path.exists, dict.fromkeys(stored + near)))
        if not found:
            self.missing.add(name)
            return name
        path = next(filter(self._is_unchanged, found), found[0]) if found[1:] else found[0]
        if path not in stored:
            self.moved.add(path)
        return path

    def _is_unchanged(self, path: str) -> bool:
        from mse.stock.dataset import stock_hash
        from mse.stock.read import read_stock

        with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
            if os.path.isfile(path) and self.has_hash_of(Path(path)):
                return True
            return stock_hash(read_stock(path)) in self.hashes.values()
        return False
