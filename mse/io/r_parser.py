"""Parse the format of R's save() and saveRDS(), as the manual "R Internals" describes it, within limits.

It only reads. Functions, byte code, environments and pointers are stepped over.
"""

import io
import struct
from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from mse.errors import InputError
from mse.io.r_value import NULL, RValue

MAX_BYTES, MAX_OBJECTS, MAX_DEPTH, MAX_LINES = 500_000_000, 5_000_000, 500, 20_000_000
_MAX_STRING = 10_000_000
_BYTES_OF_AN_OBJECT = 250  # what Python needs to hold even an empty one
_CHUNK = 1 << 16

# R's numbers for the kinds of object.
_SYMBOL, _CLOSURE, _ENVIRONMENT, _STRING, _COMPLEX, _TEXT, _LIST, _EXPRESSION = 1, 3, 4, 9, 15, 16, 19, 20
_BYTE_CODE, _POINTER, _WEAK_REFERENCE, _RAW, _S4 = 21, 22, 23, 24, 25
_SHORT_FORM, _NIL, _REFERENCE = 238, 254, 255
_NUMBERS: dict[int, np.dtype] = {10: np.dtype(np.int32), 13: np.dtype(np.int32), 14: np.dtype(np.float64)}
_PAIRS, _PRIMITIVES = (2, 3, 5, 6, 17), (7, 8)
_CALLS, _CALLS_WITH_ATTRIBUTES, _REPEAT, _FIRST_OF_REPEATS = (2, 6), (239, 240), 243, 244
_NAMED_ENVIRONMENTS, _MARKERS = (247, 248, 249), (241, 242, 250, 251, 252, 253)
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1 = 1 << 9, 1 << 10, 1 << 14

_OTHER = "other object"
_UNREAD = RValue(_OTHER)


def _too_large(limit: str) -> InputError:
    return InputError(f"it is over the limit of {limit}. In R, save the stock alone with saveRDS()")


class Parser(ABC):
    """Damage raises ValueError, LookupError, TypeError or EOFError."""

    def __init__(self) -> None:
        self._bytes_left, self._objects_left, self._depth = MAX_BYTES, MAX_OBJECTS, 0
        self._references: list[RValue] = []
        self._encoding = "utf-8"
        self.names: list[str] = []
        """Those of the outermost objects so far, for the message about a damaged file."""

    @abstractmethod
    def _integer(self) -> int: ...

    @abstractmethod
    def _array(self, dtype: np.dtype, length: int) -> np.ndarray: ...

    @abstractmethod
    def _letters(self, length: int) -> bytes: ...

    @abstractmethod
    def _skip_raw(self, length: int) -> None: ...

    @abstractmethod
    def _has_more(self) -> bool: ...

    def parse(self) -> RValue:
        """The file's object. That of a workspace is a list of what it holds."""
        version, _, _ = self._integer(), self._integer(), self._integer()
        if version == 3:
            self._encoding = self._string(0)
        found = self._object()
        if self._has_more():  # this also makes the decompressor test its checksum
            raise ValueError("bytes after the end")
        return found

    def _count_objects(self, count: int) -> int:
        """This and `_count_bytes` are called before memory is taken."""
        self._objects_left -= count
        if self._objects_left < 0:
            raise _too_large(f"{MAX_OBJECTS:,} objects and strings")
        return count

    def _count_bytes(self, count: int) -> int:
        self._bytes_left -= count
        if self._bytes_left < 0:
            raise _too_large(f"{MAX_BYTES // 10**6} MB when unpacked")
        return count

    def _length(self) -> int:
        if (length := self._integer()) == -1:  # it announces a vector of over 2^31 values
            return 2**31
        if length < 0:
            raise ValueError("a negative length")
        return length

    def _object(self) -> RValue:
        self._count_objects(1)
        return self._opened_by(self._integer())

    def _opened_by(self, flags: int) -> RValue:
        if (kind := flags & 255) == _NIL:
            return NULL
        if kind == _REFERENCE:
            return self._references[(flags >> 8 or self._integer()) - 1]
        if self._depth >= MAX_DEPTH:
            raise _too_large(f"{MAX_DEPTH} levels of nesting")
        self._count_bytes(_BYTES_OF_AN_OBJECT)
        self._depth += 1
        if kind in _PAIRS:
            names, values = self._pairs(flags)
            if kind == _PAIRS[0]:
                found = RValue("list", values, {"names": RValue("text", names)})
            else:
                found = RValue("function") if kind == _CLOSURE else _UNREAD
        elif kind == _SHORT_FORM:
            found = self._expanded(self._object(), self._object()).with_attributes(self._attributes())
        else:
            form, content = self._content(kind, flags)
            if flags & _HAS_ATTRIBUTES:
                found = RValue(form, content, self._attributes())
            else:
                found = RValue(form, content)
        self._depth -= 1
        return found

    def _content(self, kind: int, flags: int) -> tuple[str, object]:
        if kind == _TEXT:
            return "text", [self._string(self._integer()) for _ in range(self._count_objects(self._length()))]
        if kind in _NUMBERS:
            dtype, length = _NUMBERS[kind], self._length()
            self._count_bytes(length * dtype.itemsize)
            return "numbers", self._array(dtype, length)
        if kind in (_LIST, _EXPRESSION):
            items = [self._opened_by(self._integer()) for _ in range(self._count_objects(self._length()))]
            return "list" if kind == _LIST else _OTHER, items
        if kind == _SYMBOL:
            self._references.append(RValue("name", name := self._string(self._integer())))
            return "name", name
        if kind == _STRING:
            return _OTHER, self._string(flags)
        self._skip(kind)
        return "environment" if kind == _ENVIRONMENT else _OTHER, None

    def _string(self, flags: int) -> str:
        """In the encoding that it is marked with, or else UTF-8, the file's own or that of Windows."""
        if (length := self._integer()) == -1:  # NA
            return ""
        if length > _MAX_STRING:
            raise _too_large(f"{_MAX_STRING:,} letters in a string")
        if length < 0:
            raise ValueError("a negative length")
        raw = self._letters(self._count_bytes(length))
        for encoding in () if flags & _IS_LATIN1 else ("utf-8", self._encoding):
            try:
                return raw.decode(encoding)
            except (ValueError, LookupError):
                continue
        return raw.decode("cp1252", "replace")

    def _attributes(self) -> dict[str, RValue]:
        return dict(zip(*self._pairs(self._integer()), strict=True))

    def _pairs(self, flags: int) -> tuple[list[str], list[RValue]]:
        """The names and values of a chain of pairs. In a loop, so that a long one does not count as deep."""
        names, values = [], []
        while flags & 255 in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self._object()
            tag = self._object() if flags & _HAS_TAG else NULL
            names.append(tag.content if tag.form == "name" else "")
            if self._depth == 1 and names[-1]:
                self.names.append(names[-1])
            values.append(self._object())
            flags = self._integer()
        self._opened_by(flags)
        return names, values

    def _expanded(self, about: RValue, state: RValue) -> RValue:
        """R's short forms of vectors. A few bytes can stand for any number of values."""
        name = str(about.content[0].content)
        if name.startswith("wrap_"):
            wrapped: RValue = state.content[0]
            return wrapped
        if name in ("compact_intseq", "compact_realseq"):
            length, start, step = state.numbers[:3].tolist()
            self._count_bytes(8 * max(int(length), 0))
            return RValue("numbers", start + step * np.arange(int(length)))
        if name == "deferred_string":
            self._count_objects((numbers := state.content[0].numbers).size)
            return RValue("text", [f"{number:.15g}" for number in numbers.ravel("F").tolist()])
        return _UNREAD

    def _skip(self, kind: int) -> None:
        if kind in (_ENVIRONMENT, _POINTER, _WEAK_REFERENCE):
            self._references.append(RValue("environment") if kind == _ENVIRONMENT else _UNREAD)
            if kind == _ENVIRONMENT:
                self._integer()  # whether it is locked
            for _ in range({_ENVIRONMENT: 4, _POINTER: 2, _WEAK_REFERENCE: 0}[kind]):
                self._object()
        elif kind in _NAMED_ENVIRONMENTS:
            self._integer()
            self._content(_TEXT, 0)
            self._references.append(_UNREAD)
        elif kind == _BYTE_CODE:
            self._skip_byte_code()
        elif kind == _RAW:
            self._skip_raw(self._count_bytes(self._length()))
        elif kind == _COMPLEX:
            self._array(np.dtype(np.float64), self._count_bytes(16 * self._length()) // 8)
        elif kind in _PRIMITIVES:
            self._string(0)
        elif kind not in (_S4, *_MARKERS):
            raise ValueError(f"an unknown kind of object, {kind}")

    def _skip_byte_code(self) -> None:
        """Its constants, and both halves of each call, open with their kind. Counting them is enough."""
        self._integer()  # the number of repeated calls
        self._object()  # the instructions
        left = self._count_objects(self._length())
        while left:
            left, kind = left - 1, self._integer()
            if kind == _FIRST_OF_REPEATS:
                _, kind = self._integer(), self._integer()
            if kind == _REPEAT:
                self._integer()
                continue
            if kind in _CALLS_WITH_ATTRIBUTES:
                self._object()
            self._opened_by(self._integer())  # more instructions, a call's tag, or a plain constant
            if kind == _BYTE_CODE:
                left += self._count_objects(self._length())
            elif kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES):
                left += self._count_objects(2)


class BinaryParser(Parser):
    def __init__(self, stream: io.BufferedIOBase, byte_order: Literal["<", ">"]) -> None:
        super().__init__()
        self._stream, self._order = stream, byte_order
        self._unpack = struct.Struct(f"{byte_order}i").unpack_from
        # A call of the decompressor for each integer would take most of the time.
        self._buffer, self._at = b"", 0

    def _fill(self, length: int) -> None:
        parts = [self._buffer[self._at :]]
        held = len(parts[0])
        while held < length:
            if not (part := self._stream.read1(_CHUNK)):
                raise EOFError
            parts.append(part)
            held += len(part)
        self._buffer, self._at = b"".join(parts), 0

    def _integer(self) -> int:
        if self._at + 4 > len(self._buffer):
            self._fill(4)
        value: int = self._unpack(self._buffer, self._at)[0]
        self._at += 4
        return value

    def _letters(self, length: int) -> bytes:
        if self._at + length > len(self._buffer):
            self._fill(length)
        self._at += length
        return self._buffer[self._at - length : self._at]

    def _array(self, dtype: np.dtype, length: int) -> np.ndarray:
        values, stored = np.empty(length, dtype), dtype.newbyteorder(self._order)
        for start in range(0, length, _CHUNK):
            size = min(_CHUNK, length - start) * dtype.itemsize
            values[start : start + _CHUNK] = np.frombuffer(self._letters(size), stored)
        return values

    def _skip_raw(self, length: int) -> None:
        for start in range(0, length, _CHUNK):
            self._letters(min(_CHUNK, length - start))

    def _has_more(self) -> bool:
        return self._at < len(self._buffer) or bool(self._stream.read(1))


class TextParser(Parser):
    def __init__(self, stream: io.BufferedIOBase) -> None:
        super().__init__()
        self._text = io.TextIOWrapper(stream, encoding="ascii")  # type: ignore[type-var]
        self._lines_left = MAX_LINES

    def _count_lines(self, count: int) -> int:
        self._lines_left -= count
        if self._lines_left < 0:
            raise _too_large(f"{MAX_LINES:,} lines of text")
        return count

    def _line(self) -> str:
        if not (line := self._text.readline(_MAX_STRING)).endswith("\n"):
            raise EOFError
        self._count_bytes(len(line))
        return line[:-1]

    def _integer(self) -> int:
        return int(self._line())

    def _letters(self, length: int) -> bytes:
        """R escapes as C does: `\\303` is one byte, and `\\?` a question mark."""
        parts = (part.replace(r"\?", "?") for part in self._line().split("\\\\"))
        raw = b"\\".join(part.encode().decode("unicode_escape").encode("latin1") for part in parts)
        if len(raw) != length:
            raise ValueError("a string of another length")
        return raw

    def _array(self, dtype: np.dtype, length: int) -> np.ndarray:
        number = _whole_number if dtype.kind == "i" else _real_number
        return np.fromiter((number(self._line()) for _ in range(length)), dtype, self._count_lines(length))

    def _skip_raw(self, length: int) -> None:
        for _ in range(self._count_lines(length)):
            self._line()

    def _has_more(self) -> bool:
        return bool(self._text.read(1))


def _whole_number(text: str) -> int:
    return -(2**31) if text == "NA" else int(text)


def _real_number(text: str) -> float:
    """With `ascii = NA`, R writes hexadecimal numbers."""
    if text == "NA":
        return np.nan
    return float.fromhex(text) if "x" in text else float(text)
