"""Turn a file's bytes into lines of text, however it was saved. Every reader of text starts here."""

import codecs
import re
import unicodedata
from pathlib import Path

from mse.errors import InputError
from mse.findings import GUESSED, Finding
from mse.io.terminal import without_controls

MAX_BYTES = 5_000_000
MAX_LINES = 60_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LINE_END = re.compile(r"\r*\n|\r")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # how Python keeps a byte that is not UTF-8
# Western words seldom have three such letters in a row. Words in other scripts have little else.
_OTHER_SCRIPT = re.compile("[^\x00-\x7f]{3}")
# The five bytes that Windows-1252 lacks get signs of their own, so that different names stay different.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in range(128, 256)
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\xad\x1a"))


def plain(text: str) -> str:
    """The text as a person sees it, so that names which look the same are the same."""
    return without_controls(unicodedata.normalize("NFC", text).translate(_INVISIBLE))


def spelling(label: str) -> str:
    """What stays the same if a label is typed in another case, with stray punctuation, or as 01 for 1."""
    bare = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).strip(".,;\"' ")
    return re.sub(r"^0*([0-9]+)(?:\.0+)?$", r"\1", bare)


def decode_lines(path: Path, size_factor: int = 1) -> tuple[list[str], list[Finding]]:
    """The lines of a file, without their ends, and a finding to give if the encoding was guessed."""
    max_bytes, max_lines = size_factor * MAX_BYTES, size_factor * MAX_LINES
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: over the limit of {max_bytes // 10**6} MB. Keep only the table in it.")
    text = _decode(raw)
    if text is None or "\0" in text:
        raise InputError(f"{path}: not a text file, or a damaged one. Save it again as CSV in UTF-8.")
    text, guess = _with_stray_bytes(text, path)
    lines = _LINE_END.split(plain(text))
    if len(lines) > max_lines:
        raise InputError(f"{path}: over the limit of {max_lines:,} lines. Keep only the table in it.")
    return lines, guess


def _decode(raw: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if not encoding and raw.count(0) > len(raw) // 3:  # unmarked UTF-16: half of each digit is zero
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding) if encoding else raw.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError:
        return None


def _with_stray_bytes(text: str, path: Path) -> tuple[str, list[Finding]]:
    """Read only the bytes that are not UTF-8 as Windows-1252, so that one of them cannot garble the rest."""
    if not (first := _STRAY_BYTE.search(text)):
        return text, []
    is_western = not any(_OTHER_SCRIPT.search(word) for word in text.split() if _STRAY_BYTE.search(word))
    text = text.translate(_WINDOWS_1252)
    line = len(_LINE_END.findall(text, 0, first.start())) + 1
    shown = plain(_LINE_END.split(text, line)[line - 1])
    start = max(0, shown.find(text[first.start()]) - 20)
    remedy = (
        "If any letters are wrong, save the file again as UTF-8."
        if is_western
        else "It looks like another script, so its names are garbled. Save the file again as UTF-8."
    )
    guess = GUESSED.at(f"{path}, line {line}").of(
        f"this is not UTF-8, so it is read as Windows-1252: '{shown[start : start + 50]}'. {remedy}"
    )
    return text, [guess]
