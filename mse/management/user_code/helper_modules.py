"""Lets a user's file import the modules beside it, from any working folder and in any worker."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from mse.management.user_code.files import file_of, helpers_of

_IMPORTING = threading.RLock()


class HelperModules:
    """They are in `sys.modules` only while the user's code runs.

    So two folders may each have a helpers.py, and workers are sent the modules' code, not their names.
    """

    def __init__(self, file: Path) -> None:
        invalidate_caches()
        self._folder = str(file.absolute().parent)
        # Python's own import serves those that it finds, as it does in the folder of a script.
        self.names = {name for name, files in helpers_of(file).items() if not _among(file_of(name), files)}
        self._modules: dict[str, ModuleType] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"names": sorted(self.names), "_modules": {}}

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folder]) if name in self.names else None

    @contextmanager
    def importable(self) -> Iterator[None]:
        with _IMPORTING:
            others = self._taken_out()
            sys.modules.update(self._modules)
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._modules = self._taken_out()
                sys.modules.update(others)

    def _taken_out(self) -> dict[str, ModuleType]:
        own = [name for name in list(sys.modules) if name.partition(".")[0] in self.names]
        return {name: sys.modules.pop(name) for name in own}


def _among(file: Path | None, files: list[Path]) -> bool:
    return file is not None and file.resolve() in map(Path.resolve, files)


class WithHelpers:
    """A function that may import its helper modules when it is called."""

    def __init__(self, function: Callable[..., Any], helpers: HelperModules) -> None:
        update_wrapper(self, function, updated=())
        self._function, self._helpers = function, helpers

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with self._helpers.importable():
            return self._function(*arguments, **keywords)
