"""The checksum that ends each netCDF file that we write.

A netCDF-4 file is an HDF5 file, whose header says where its data end. The checksum follows that end, so
other programs never see it. It covers every byte, and is checked before the netCDF library reads any.
A program that changes the file on purpose cuts it at that end, which leaves a file with no checksum.
"""

import hashlib
import os
from pathlib import Path
from typing import BinaryIO

_MARK = b"\nfishery-mse sha256 "
_LENGTH = len(_MARK) + 64
_CHUNK = 2**20
# Where the header holds the end of the data, for each version of the header.
_END_FIELD = {0: 40, 1: 44, 2: 28, 3: 28}


def append_checksum(path: Path) -> None:
    with path.open("rb+") as file:
        end = _end_of_data(file)
        checksum = _checksum(file, end)
        file.seek(end)
        file.write(checksum)
        file.truncate()


def matches_checksum(path: Path) -> bool | None:
    """None for a file that has none, such as one of release 0.1."""
    with path.open("rb") as file:
        end, size = _end_of_data(file), os.fstat(file.fileno()).st_size
        if not 0 < end < size:
            return None
        file.seek(end)
        stored = file.read(_LENGTH)
        # The damage may have reached the mark too. The file's length then shows that it was there.
        is_there = stored.startswith(_MARK) or size == end + _LENGTH
        return stored == _checksum(file, end) if is_there else None


def is_being_written(path: Path) -> bool:
    """A writer sets a flag in the header until it closes the file, so the checksum fails meanwhile."""
    with path.open("rb") as file:
        header = file.read(24)
    return bool(header[11 if header[8] >= 2 else 20])


def _end_of_data(file: BinaryIO) -> int:
    """0 if this is not an HDF5 file."""
    header = file.read(64)
    if len(header) < 64 or not header.startswith(b"\x89HDF") or header[8] not in _END_FIELD:
        return 0
    return int.from_bytes(header[_END_FIELD[header[8]] :][:8], "little")


def _checksum(file: BinaryIO, end: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, end, _CHUNK):
        digest.update(file.read(min(_CHUNK, end - start)))
    return _MARK + digest.hexdigest().encode()
