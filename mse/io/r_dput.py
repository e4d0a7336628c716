"""Parse the text of R's dput(). It knows only the calls that build vectors and lists, and runs nothing."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.io.encoding import decode_lines
from mse.io.r_value import NULL, RValue

_SIZE_FACTOR, _MAX_DEPTH, _MAX_VALUES = 2, 50, 1_000_000
# A number with # in it is how programs for Windows print NaN.
_TOKEN = re.compile(
    r"""(?P<undefined>-?1\.\#[A-Z]+\d*(?:e[+-]\d+)?)|(?P<comment>\#.*)
    |(?P<number>[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)L?
    |"(?P<text>(?:[^"\\]|\\.)*)"|`(?P<quoted>[^`]*)`|(?P<word>-?[A-Za-z.][\w.]*)|(?P<mark>\S)""",
    re.VERBOSE | re.ASCII,
)
_CONSTANTS = {"true": 1.0, "false": 0.0, "inf": np.inf, "-inf": -np.inf} | dict.fromkeys(
    ("na", "na_real_", "na_integer_", "na_character_", "nan", "-nan"), np.nan
)
_CALLS = ("c", "list", "structure", "numeric", "integer", "logical", "character")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}

_Part = RValue | float | str  # single values stay plain, since most end up in a vector


def read_dput(path: Path) -> RValue:
    """The one object of the file."""
    parser = _Parser(path)
    found = parser.part(0)
    if parser.kind != "end":
        raise parser.error(f"'{parser.text[:40]}' comes after the end of the object")
    return _as_value(found)


class _Parser:
    def __init__(self, path: Path) -> None:
        self._path, self._line, self._values_left = path, 0, _MAX_VALUES
        self._tokens = self._split(decode_lines(path, _SIZE_FACTOR)[0])
        self.kind, self.text = next(self._tokens)

    def _split(self, lines: list[str]) -> Iterator[tuple[str, str]]:
        for line in lines:
            self._line += 1
            for match in _TOKEN.finditer(line):
                if (kind := str(match.lastgroup)) != "comment":
                    yield kind, match[kind]
        while True:
            yield "end", ""

    def error(self, fault: str) -> InputError:
        return InputError(f"{self._path}, line {self._line}: {fault}. Use the file as the model wrote it.")

    def _take(self) -> tuple[str, str]:
        if (token := (self.kind, self.text))[0] == "end":
            raise self.error("the file is cut short")
        self.kind, self.text = next(self._tokens)
        return token

    def _skips(self, mark: str) -> bool:
        if found := self.kind == "mark" and self.text == mark:
            self._take()
        return found

    def _count(self, values: float) -> None:
        if values > self._values_left:
            raise InputError(f"{self._path}: it is over the limit of {_MAX_VALUES:,} values.")
        self._values_left -= int(values)

    def part(self, depth: int) -> _Part:
        return self._opened_by(*self._take(), depth)

    def _opened_by(self, kind: str, text: str, depth: int) -> _Part:
        self._count(1)
        if depth > _MAX_DEPTH:
            raise self.error(f"there are over {_MAX_DEPTH} levels of nesting")
        if kind == "number":
            return self._sequence(float(text)) if self._skips(":") else float(text)
        if kind == "text":
            return text
        if kind == "undefined":
            return np.nan
        if kind == "word" and text in _CALLS and self._skips("("):
            return self._call(text, self._arguments(depth + 1))
        if kind == "word" and text.lower() in _CONSTANTS:
            return _CONSTANTS[text.lower()]
        if kind == "word" and text == "NULL":
            return NULL
        raise self.error(f"'{text[:40]}' is no number, text or list as R's dput() writes them")

    def _sequence(self, first: float) -> RValue:
        kind, text = self._take()
        if kind != "number" or not np.isfinite(span := float(text) - first):
            raise self.error(f"'{text[:40]}' does not end a run of numbers")
        self._count(abs(span))
        return RValue("numbers", first + np.sign(span) * np.arange(int(abs(span)) + 1))

    def _arguments(self, depth: int) -> list[tuple[str, _Part]]:
        found: list[tuple[str, _Part]] = []
        while not self._skips(")"):
            if found and not self._skips(","):
                raise self.error(f"a comma is missing before '{self._take()[1][:40]}'")
            kind, text = self._take()
            if kind in ("word", "quoted", "text") and self._skips("="):
                found.append((text, self.part(depth)))
            else:
                found.append(("", self._opened_by(kind, text, depth)))
        return found

    def _call(self, function: str, arguments: list[tuple[str, _Part]]) -> RValue:
        names, parts = [name for name, _ in arguments], [part for _, part in arguments]
        named = {"names": RValue("text", names)} if any(names) else {}
        try:
            if function == "structure":
                attributes = {_ATTRIBUTES.get(name, name): _as_value(part) for name, part in arguments[1:]}
                return _as_value(parts[0]).with_attributes(attributes)
            if function == "list":
                return RValue("list", [*map(_as_value, parts)], named)
            if function == "c":
                return _joined(parts).with_attributes(named)
        except (ValueError, TypeError, IndexError, OverflowError):
            raise self.error("the values that end here do not fit their dimensions or each other") from None
        if parts != [0]:
            raise self.error(f"{function}() is read only with a length of 0")
        return NULL


def _as_value(part: _Part) -> RValue:
    return part if isinstance(part, RValue) else _joined([part])


def _joined(parts: list[_Part]) -> RValue:
    if all(isinstance(part, str | float) for part in parts) and any(isinstance(part, str) for part in parts):
        return RValue("text", [part if isinstance(part, str) else f"{part:.15g}" for part in parts])
    return RValue("numbers", np.array(parts, float))
