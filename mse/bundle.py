"""Where the scenarios and stocks that ship with the package are."""

from os import PathLike
from os.path import expanduser
from pathlib import Path

from mse.errors import InputError, suggest

BUNDLED_PREFIX = "bundled:"

_PACKAGE = Path(__file__).parent
# The wheel carries the checkout's scenarios/ inside the package.
_FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for files in ("*.toml", "studies/*.toml") for path in sorted(_FOLDER.glob(files))}


def is_bundled(name: str | PathLike[str]) -> bool:
    return str(name).startswith(BUNDLED_PREFIX)


def expanded(path: str | PathLike[str]) -> Path:
    """With ~ as the home folder. A name that merely starts with ~, as in ~old.csv, stays as it is."""
    return Path(expanduser(path))


def locate(name: str | PathLike[str]) -> Path:
    """The path that a user wrote.

    `bundled:NAME` stands for data that ship with the package, and `bundled:FOLDER/FILE` for one
    file in a folder of them.
    """
    if not is_bundled(name):
        return expanded(name)
    known = {BUNDLED_PREFIX + path.stem: path for path in (_FOLDER / "data").iterdir()}
    written = Path(name).as_posix()
    folder, _, file = written.partition("/")
    if file and folder in known:
        inside = known[folder]
        known |= {f"{folder}/{path.relative_to(inside).as_posix()}": path for path in inside.rglob("*")}
    if written not in known:
        raise InputError(f"'{written}' does not ship with fishery-mse. {suggest(written, known)}")
    return known[written]


def portable(path: str) -> str:
    """The `bundled:` name of data that ship with the package, and any other path as it is."""
    if not Path(path).is_relative_to(_FOLDER / "data"):
        return path
    name, *inside = Path(path).relative_to(_FOLDER / "data").parts or ("",)
    return "/".join([BUNDLED_PREFIX + Path(name).stem, *inside])
