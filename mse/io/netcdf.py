"""Every netCDF file is opened and written here.

On Windows the netCDF library may fail on a path with letters outside ASCII, so Python moves the bytes.
"""

import mmap
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from mse.errors import InputError
from mse.io.checksum import append_checksum, is_being_written, matches_checksum
from mse.io.output import FREE_SPACE, replacing, temporary_in

# What the netCDF library and xarray raise on a file that they cannot read.
_UNREADABLE = (OSError, RuntimeError, ValueError, AttributeError, KeyError)


@contextmanager
def reading(path: Path, check: bool = True) -> Iterator[None]:
    """Refuse a damaged file, before the block that reads it or during it."""
    try:
        if check and matches_checksum(path) is False:
            if is_being_written(path):
                raise RuntimeError("a program has opened it for writing")
            raise InputError(
                f"{path} is damaged: it does not match its checksum. "
                "Delete it, then copy it or make it again."
            )
        yield
    except InputError:
        raise
    except _UNREADABLE as error:
        raise InputError(
            f"{path} cannot be opened: it is in use or damaged ({getattr(error, 'strerror', error)}). "
            "Close it in other programs. If it is damaged, delete it, then copy it or make it again."
        ) from None


def open_file(path: Path) -> netCDF4.Dataset:
    try:
        return netCDF4.Dataset(path)
    except (FileNotFoundError, PermissionError, UnicodeError):
        if str(path.absolute()).isascii():
            raise
    with path.open("rb") as file:
        return netCDF4.Dataset("mapped", memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def open_dataset(path: Path, **options: Any) -> xr.Dataset:
    """The file, opened lazily."""
    try:
        return xr.open_dataset(path, engine="netcdf4", **options)
    except (FileNotFoundError, PermissionError, UnicodeError):
        dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(open_file(path)), **options)
    dataset.encoding["source"] = str(path.absolute())
    return dataset


def load_netcdf(path: Path) -> xr.Dataset:
    with reading(path), open_dataset(path, decode_times=False, decode_timedelta=False) as dataset:
        return dataset.load()


def attributes_of(path: Path) -> dict[str, Any]:
    """What identifies a file. Its values are not read."""
    with reading(path, check=False), open_file(path) as file:
        return {name: file.getncattr(name) for name in file.ncattrs()}


def require_unchanged(path: Path) -> None:
    """One of our files may be replaced only if it is as we wrote it. Release 0.1 wrote no checksum."""
    about = attributes_of(path)
    in_result = re.search(r'"fishery-mse": "(.*?)"', str(about.get("versions")))
    release = in_result[1] if in_result else str(about.get("version", "0.1.0"))  # its stocks name no version
    if not release.startswith("0.1.") and not matches_checksum(path):
        raise InputError(
            f"{path} has been changed or saved again since fishery-mse wrote it, so it is left alone. "
            "Delete it, or choose another name."
        )


def drafting_folder(folder: Path) -> Path:
    """`folder` if the netCDF library can write there, and otherwise one for temporary files."""
    if str(folder).isascii():
        return folder
    # Windows keeps a user's temporary files under the user's name.
    for place in filter(None, (str(folder), tempfile.gettempdir(), os.environ.get("PUBLIC"))):
        probe = temporary_in(Path(place))
        with suppress(OSError, UnicodeError):
            netCDF4.Dataset(probe, "w").close()
            probe.unlink()
            return Path(place)
    raise InputError(f"netCDF files cannot be written in {folder}. Choose a path with only ASCII letters.")


@contextmanager
def replacing_netcdf(path: Path, temporary_folder: Path | None = None) -> Iterator[Path]:
    """As `replacing`, for a file that the netCDF library writes. It gets its checksum here."""
    with replacing(path, temporary_folder) as temporary:
        draft = drafting_folder(temporary.parent) / temporary.name
        try:
            yield draft
            append_checksum(draft)
            if draft != temporary:
                shutil.copyfile(draft, temporary)
        except (RuntimeError, PermissionError) as error:
            # netCDF reports a full disk as an error of its own, or as a lack of permission.
            if not os.access(draft.parent, os.W_OK):
                raise
            raise OSError(f"Could not write {path}: its disk seems to be full. {FREE_SPACE}") from error
        finally:
            if draft != temporary:
                draft.unlink(missing_ok=True)
