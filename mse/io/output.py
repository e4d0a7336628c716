"""Writing files so that a failure never damages what was there."""

import errno
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mse.bundle import expanded
from mse.errors import InputError

_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# Seconds to wait between tries to replace a file. On Windows a virus scanner may hold it for a moment.
_PAUSES = (0.1, 0.4, 1.5)
FREE_SPACE = "Check the free space on its disk."
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cause(error: OSError, remedy: str = "Choose a folder that you can write to.") -> str:
    """Why a file could not be written, and what to do. A full disk has a remedy of its own."""
    if error.errno == errno.ENAMETOOLONG:
        remedy = "Choose a shorter path."
    return f"{error.strerror}. {FREE_SPACE if error.errno in _FULL else remedy}"


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in _NETCDF_MARKS
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions."
        ) from None


def temporary_in(folder: Path) -> Path:
    """A short name, since Windows limits a path to 260 characters."""
    return folder / f".{uuid.uuid4().hex[:8]}.tmp"


def is_among(path: Path, files: Iterable[Any]) -> bool:
    """Whether one of `files` is this file, by any name. Entries that are not paths are passed over."""
    for file in files:
        with suppress(OSError, ValueError):
            if isinstance(file, str | os.PathLike) and path.samefile(expanded(file)):
                return True
    return False


def writable(out: str | os.PathLike[str], inputs: Iterable[Any] = ()) -> Path:
    """The real path of `out`, after checking that it can be written and is none of the `inputs`."""
    path = Path(os.path.realpath(expanded(out)))
    if is_among(path, inputs):
        raise InputError(f"Cannot write {out}: it is an input, so it is left alone. Choose another name.")
    try:
        if not path.parent.is_dir():
            raise InputError(
                f"Cannot write {out}: there is no folder {path.parent}. Create it, or choose another."
            )
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {out}: it is a folder or a device. Name a file.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {out}: it is read-only. Choose another name.")
        probe(path.parent, len(path.name))
    except OSError as error:
        raise InputError(f"Cannot write {out}: {cause(error)}") from None
    try:
        if path.exists():
            os.rename(path, path)  # changes nothing, but Windows refuses it while the file is open
    except OSError:
        raise InputError(f"Cannot write {out}: it is in use. Close it, or choose another name.") from None
    return path


def probe(folder: Path, length: int = 0) -> None:
    """Raise OSError unless the folder takes a file with a name of that length."""
    file = folder / temporary_in(folder).name.ljust(length, "-")
    file.touch()
    file.unlink()


def require_own(path: Path, mark: bytes, kind: str) -> None:
    """An existing file may be replaced only if it is empty, or has our `mark` near its start."""
    if path.exists():
        with path.open("rb") as file:
            if (start := file.read(2**14)) and mark not in start:
                raise InputError(
                    f"{path} exists and is not {kind} that fishery-mse wrote, so it is left alone. "
                    "Move it, or choose another name."
                )


@contextmanager
def replacing(path: Path, temporary_folder: Path | None = None) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is complete and on the disk.

    It lies beside `path`, or in `temporary_folder`, which must be on the same file system.
    """
    temporary = temporary_in(temporary_folder or path.parent)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        _replace(temporary, path)
    except OSError as error:
        if error.errno is None:  # it is one of ours
            raise
        raise OSError(f"Could not write {path}: {cause(error)}") from error
    except UnicodeEncodeError:
        raise InputError(
            f"Could not write {path}: the name of an input's file or folder is not in UTF-8. Rename it."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _replace(temporary: Path, path: Path) -> None:
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            os.replace(temporary, path)
            return
    raise OSError(f"Could not replace {path}: it is in use or protected. Close it in other programs.")


def writable_folder(folder: Path) -> Path:
    """Create the folder if needed, and check that files can be written in it."""
    folder = expanded(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {cause(error)}") from None
    try:
        probe(folder)
    except OSError as error:
        raise InputError(f"Cannot write in the folder {folder.absolute()}: {cause(error)}") from None
    return folder


def file_name(name: str) -> str:
    """A name that the user gave, made safe to use as a file name."""
    return re.sub(r"[^\w-]+", "-", name)[:50].strip("-") or "result"


def save_figures(figures: Mapping[str, Any], name: str, folder: Path) -> list[Path]:
    """Write matplotlib figures, given by kind, as NAME-KIND.png in `folder`."""
    paths = [folder / f"{file_name(str(name))}-{kind}.png" for kind in figures]
    for path, figure in zip(paths, figures.values(), strict=True):
        require_own(target := writable(path), b"Software\0Matplotlib", "a plot")
        with replacing(target) as temporary:
            figure.savefig(temporary, format="png", dpi=130)
    return paths
