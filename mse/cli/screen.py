"""Keeps what `mse run` prints within one screen."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from mse.findings import DataWarning
from mse.io.terminal import rows_of

HEIGHT = 45
# Warnings are printed as they arise, so that a long run can be stopped, but no further down than this.
_LAST_WARNING_ROW = 18


class _Counted:
    """A stream that counts the rows of its finished lines."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._line, self.rows = stream, "", 0

    def write(self, text: str) -> int:
        *lines, rest = (self._line + text).split("\n")
        # The progress bar draws over itself after each carriage return.
        self.rows += rows_of(line.rstrip("\r").rpartition("\r")[2] for line in lines)
        self._line = rest.rpartition("\r")[2]
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class Screen:
    """Counts the rows of both streams, and holds back the warnings that would fill the screen."""

    def __init__(self) -> None:
        self._out: Any = _Counted(sys.stdout)
        self._errors: Any = _Counted(sys.stderr)
        self._show: Callable[..., None] = warnings.showwarning
        self._seen: set[str] = set()
        self.held: dict[str, tuple[Any, ...]] = {}

    @property
    def used(self) -> int:
        return self._out.rows + self._errors.rows

    @contextmanager
    def counting(self) -> Iterator[None]:
        with redirect_stdout(self._out), redirect_stderr(self._errors):
            yield

    @contextmanager
    def holding_warnings(self) -> Iterator[None]:
        """For a run, whose result keeps them. If it fails, they are printed after all."""
        with self.counting(), warnings.catch_warnings():
            warnings.showwarning = self._warn
            try:
                yield
            except BaseException:
                for arguments in self.held.values():
                    self._show(*arguments)
                raise

    def _warn(self, message: Warning | str, category: type[Warning], *place: Any, **_: Any) -> None:
        if (text := str(message)) in self._seen:
            return
        self._seen.add(text)
        rows = rows_of(f"Warning: {text}".splitlines())
        if issubclass(category, DataWarning) and self.used + rows > _LAST_WARNING_ROW:
            self.held[text] = (message, category, *place)
        else:
            self._show(message, category, *place)
