"""The users' code that a scenario names: it is announced and checked before any of it runs."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.io.terminal import show
from mse.management.procedure import Procedure
from mse.management.user_code.files import file_of, helpers_of, home_of, in_standard_library, is_library
from mse.management.user_code.functions import load_function, names_function, reference_to, require_findable
from mse.scenario.origin import Origin


class OwnCode:
    """With `load` false, the code is named and its files are checked, but none of it runs."""

    def __init__(self, procedures: Iterable[Procedure], origin: Origin, load: bool) -> None:
        self._origin, self._loads, self._function = origin, load, cache(self._load)
        functions = [function for procedure in procedures for function in _functions(procedure).values()]
        names = dict.fromkeys(function for function in functions if isinstance(function, str))
        objects = dict.fromkeys(reference_to(function) for function in functions if callable(function))
        files = {name: _files(home_of(name)) for name in names | objects}
        for name in names:
            self._announce(name, files[name])
        for name in filter(self._is_stored, names):
            self._check(name, files[name])
        self.hashes = {
            str(file): hashlib.sha256(file.read_bytes()).hexdigest() for own in files.values() for file in own
        }

    def loaded(self, procedure: Procedure) -> Procedure:
        """The procedure with each of the user's functions loaded, in place of its name."""
        named = {key: name for key, name in _functions(procedure).items() if isinstance(name, str)}
        for name in named.values():
            require_findable(name)
        found = {key: self._function(name) for key, name in named.items() if self._loads}
        return procedure.model_copy(update=found) if found else procedure

    def _is_stored(self, name: str) -> bool:
        return self._origin.is_result and name not in self._origin.given

    def _announce(self, name: str, files: list[Path]) -> None:
        origin = self._origin
        if (origin.file or origin.is_result) and name not in origin.announced:
            others = ", ".join(str(file) for file in files if file != Path(home_of(name)))
            heading = "Code to run" if self._loads else "Code that a run would load"
            print(show(f"{heading}: {name}" + (f", with {others}" if others else "")), file=sys.stderr)
            if self._loads:
                origin.announced.add(name)

    def _check(self, name: str, files: list[Path]) -> None:
        if home_of(name) != "__main__" and is_library(home_of(name)):
            raise _library_error(name)
        recorded = {label.replace("\\", "/").rpartition("/")[2] for label in self._origin.hashes}
        for file in files:
            if self._origin.has_hash_of(file):
                continue
            # Release 0.1 recorded the hash of a FILE.py, but not those of modules.
            if file == Path(home_of(name)) or file.name in recorded:
                raise InputError(
                    f"{file} has changed since the run, so it is not loaded. Restore it. "
                    "To use it as it is now, run the scenario's own file."
                )
            print(show(f"The result holds no hash of {file}, so it is not checked."), file=sys.stderr)

    def _load(self, name: str) -> Callable[..., Any]:
        function = load_function(name)
        if self._is_stored(name) and _imported_from_library(inspect.unwrap(function, stop=_is_importable)):
            raise _library_error(name)
        return function


def _functions(procedure: Procedure) -> dict[str, Any]:
    named = {key: getattr(procedure, key, None) for key in ("estimator", "function")}
    return {key: function for key, function in named.items() if names_function(function)}


def _files(home: str) -> list[Path]:
    if not home.endswith(".py") and (home == "__main__" or in_standard_library(home)):
        return []
    if not (file := file_of(home)) or not file.is_file():
        return []
    helpers = helpers_of(file).values() if home.endswith(".py") else ()
    return [file, *(helper for files in helpers for helper in files)]


def _is_importable(function: Any) -> bool:
    module = sys.modules.get(getattr(function, "__module__", ""))
    return getattr(module, getattr(function, "__name__", ""), None) is function


def _imported_from_library(function: Any) -> bool:
    """As `rules.py:system` is, if that file has `from os import system`."""
    return _is_importable(function) and is_library(function.__module__)


def _library_error(name: str) -> InputError:
    return InputError(
        f"The result names {show(name)}, which is part of Python or of a library, so it is not run. "
        "A result may name only your own functions. If you trust it, run its scenario file or its script."
    )
