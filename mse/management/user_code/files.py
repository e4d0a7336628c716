"""Which files hold a user's function, found without running any of them."""

import ast
import re
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

# `distributed` is an extra of Dask, and the installers come with every environment.
_DISTRIBUTIONS = ("fishery-mse", "distributed", "pip", "setuptools")


def home_of(reference: str) -> str:
    """The FILE.py or the MODULE of a function's name."""
    return reference.rpartition(":")[0]


def file_of(home: str) -> Path | None:
    """None if there is no such file or module."""
    if home.endswith(".py"):
        return Path(home) if Path(home).is_file() else None
    top, *inner = home.split(".")
    try:
        spec = find_spec(top)  # given a dotted name, it would import the packages above
        for part in inner:
            folders = spec and spec.submodule_search_locations
            spec = PathFinder.find_spec(part, list(folders)) if folders else None
    except (ImportError, ValueError):
        return None
    return Path(str(spec.origin)) if spec and spec.has_location else None


def is_installed(package: str) -> bool:
    return package in sys.modules or (bool(package) and find_spec(package) is not None)


def helpers_of(file: Path) -> dict[str, list[Path]]:
    """The modules and packages beside a file that it imports, directly or through one another."""
    helpers: dict[str, list[Path]] = {}
    waiting = [file]
    while waiting:
        for name in sorted(_imports(waiting.pop()) - helpers.keys()):
            module, package = file.with_name(f"{name}.py"), file.with_name(name)
            files = [module] if module.is_file() else sorted(package.rglob("*.py"))
            if files and not is_library(name):
                helpers[name] = files
                waiting += files
    return helpers


def _imports(file: Path) -> set[str]:
    names = []
    with suppress(SyntaxError, ValueError, OSError):  # loading the file reports these
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.append(str(node.module))
    return {name.partition(".")[0] for name in names}


def in_standard_library(module: str) -> bool:
    return module.partition(".")[0] in sys.stdlib_module_names


def is_library(home: str) -> bool:
    """Whether a file or a module belongs to Python, to fishery-mse or to a package that it depends on."""
    if not home.endswith(".py") and in_standard_library(home):
        return True
    if not (file := file_of(home) or file_of(home.partition(".")[0])):
        return False
    file, standard = file.resolve(), Path(sysconfig.get_path("stdlib")).resolve()
    if standard in file.parents and not {"site-packages", "dist-packages"} & set(file.parts):
        return True
    return not _library_paths().isdisjoint([file, *file.parents])


@cache
def _library_paths() -> set[Path]:
    """The top folders and files of fishery-mse and of all that it depends on."""
    paths = {file.parent for name in ("mse", "mse_kernels") if (file := file_of(name))}
    waiting, seen = list(_DISTRIBUTIONS), set()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        with suppress(metadata.PackageNotFoundError):
            found = metadata.distribution(name)
            # Much faster than `found.files`, which looks at every file.
            tops = set(re.findall(r"(?m)^\w[^/,]*", found.read_text("RECORD") or ""))
            paths |= {Path(str(found.locate_file(top))) for top in tops or [name.replace("-", "_")]}
            needs = [need for need in found.requires or () if "extra" not in need or name == "fishery-mse"]
            waiting += [re.split(r"[^\w.-]", need)[0] for need in needs]
    return {path.resolve() for path in paths}
