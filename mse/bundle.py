"""Where the scenarios and stocks that ship with the package are."""

from pathlib import Path

from mse.errors import InputError, suggest

BUNDLED_PREFIX = "bundled:"

_PACKAGE = Path(__file__).parent
# The wheel carries the checkout's scenarios/ inside the package.
_FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def locate(name: str) -> Path:
    """The path that a user wrote, where `bundled:NAME` stands for data that ship with the package."""
    if not name.startswith(BUNDLED_PREFIX):
        return Path(name).expanduser()
    known = {BUNDLED_PREFIX + path.stem: path for path in (_FOLDER / "data").iterdir()}
    if name not in known:
        raise InputError(f"'{name}' does not ship with fishery-mse. {suggest(name, known)}")
    return known[name]
