"""Open an .rds, .rda or .RData file, and look at its objects. Nothing in it is ever evaluated."""

import gc
import importlib
import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.errors import InputError
from mse.io.encoding import plain
from mse.io.r_parser import MAX_DEPTH, BinaryParser, Parser, TextParser
from mse.io.r_value import RValue

SUFFIXES = (".rds", ".rda", ".rdata")
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma", b"\x28\xb5\x2f\xfd": _ZSTD}
# What save() writes first, then the form, which the version of the format follows.
_HEADER = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n(?=\0\0\0[\2\3])|B\n(?=[\2\3]\0\0\0)|A\r?\n(?=[23]\r?\n))")
_HEADER_SIZE = 16


def is_r_file(path: Path) -> bool:
    """By its suffix, or else by its first bytes."""
    if not path.is_file() or path.suffix.lower() in SUFFIXES:
        return path.is_file()
    try:
        with _unpacked(path) as stream:
            return bool(_HEADER.match(stream.read(_HEADER_SIZE)))
    except Exception:  # each decompressor has errors of its own
        return False


def read_r(path: Path) -> list[tuple[str, RValue]]:
    """The objects of a file, with their names. The one object of an .rds file has the file's name."""
    parser: Parser | None = None
    with _unpacked(path) as stream, _room_to_parse(), warnings.catch_warnings(action="ignore"):
        try:
            if not (header := _HEADER.match(stream.read(_HEADER_SIZE))):
                raise InputError(
                    "it is not a file of R's save() or saveRDS(). Check that it is the whole file"
                )
            stream.seek(header.end())
            form = header[2].strip()
            parser = (
                TextParser(stream) if form == b"A" else BinaryParser(stream, ">" if form == b"X" else "<")
            )
            whole = parser.parse()
        except InputError as error:
            raise InputError(f"{path}: {error}.") from None
        except MemoryError:
            raise InputError(f"{path}: there is not enough memory to unpack it.") from None
        except Exception as error:  # each decompressor has errors of its own
            raise InputError(f"{path}: {_damage(error, parser.names if parser else [])}") from None
    return whole.items if header[1] else [(plain(path.stem), whole)]


def _damage(error: Exception, names: list[str]) -> str:
    names = RValue("text", names[-10:]).strings
    return (
        f"this R file is {'cut short' if isinstance(error, EOFError) else 'damaged'}. "
        + (f"Up to there it holds {', '.join(names)}. " if names else "")
        + "Copy it again, or save it again in R."
    )


def _unpacked(path: Path) -> io.BufferedIOBase:
    """A stream, so that no more is unpacked than the parser allows."""
    with path.open("rb") as file:
        start = file.read(_HEADER_SIZE)
    module = next((name for mark, name in _COMPRESSIONS.items() if start.startswith(mark)), "io")
    stream: io.BufferedIOBase = importlib.import_module(module).open(path, "rb")
    return stream


@contextmanager
def _room_to_parse() -> Iterator[None]:
    """Let Python nest more calls. Its search for garbage, which finds none here, would double the time."""
    limit, collecting = sys.getrecursionlimit(), gc.isenabled()
    sys.setrecursionlimit(limit + 5 * MAX_DEPTH)
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
        if collecting:
            gc.enable()
