"""Where ICES's Transparent Assessment Framework (TAF) keeps a stock's files."""

from functools import cache
from pathlib import Path

_BOOT = ("boot", "bootstrap")
_RAW = tuple(f"{boot}/{inner}" for inner in ("data", "initial/data") for boot in _BOOT)
_RESULTS = ("output", "results", "model", "report")


def folders(folder: Path) -> list[Path]:
    """The folders that are searched, best first. A report's tables are rounded, so it is last."""
    results = [*_existing(folder, _RESULTS), *_existing(repository(folder), _RESULTS)]
    return _distinct([*input_folders(folder), *results])


def input_folders(folder: Path) -> list[Path]:
    """The folders that may hold the data, best first: the given one, the prepared data, the raw data."""
    root = repository(folder)
    raw = [found for top in _existing(root, _RAW) for found in (top, *subfolders(top))]
    return _distinct([folder, *_existing(root, ("data",)), *raw])


def config_files(folder: Path) -> list[Path]:
    """Every model.cfg in the repository's folders and one level below them, best first."""
    root = repository(folder)
    tops = [*folders(folder), *_existing(root, ("conf", *_BOOT))]
    tops += _existing(
        root,
        tuple(f"{boot}/{inner}" for boot in _BOOT for inner in ("initial", "initial/software", "software")),
    )
    # Other stocks may lie in the given folder's own subfolders.
    homes = [*tops, root, *(inner for top in tops[1:] for inner in subfolders(top))]
    return [home / "model.cfg" for home in _distinct(homes) if (home / "model.cfg").is_file()]


def repository(folder: Path) -> Path:
    """The repository of which `folder` is a data folder, or else the folder itself."""
    full = folder.resolve()
    for root in reversed(full.parents[:4]):
        inner = full.relative_to(root)
        if inner.as_posix().casefold() in _RAW or inner.parent.as_posix().casefold() in _RAW:
            return root
    return (
        full.parent
        if full.name.casefold() == "data" and _existing(full.parent, (*_BOOT, *_RESULTS))
        else folder
    )


def subfolders(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))
    except PermissionError:  # a folder above the user's own may be closed to them
        return []


def _existing(root: Path, names: tuple[str, ...]) -> list[Path]:
    """The folders of those names, in any letter case."""
    found, inside = [], cache(subfolders)
    for name in names:
        level = [root]
        for part in name.split("/"):
            level = [path for top in level for path in inside(top) if path.name.casefold() == part]
        found += level
    return found


def _distinct(paths: list[Path]) -> list[Path]:
    first: dict[Path, Path] = {}
    for folder in paths:
        first.setdefault(folder.resolve(), folder)
    return list(first.values())
