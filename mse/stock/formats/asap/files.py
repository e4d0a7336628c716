"""Which input file of ASAP3 and which file of results belong together."""

from pathlib import Path

from mse.errors import InputError
from mse.stock.formats.asap.layout import is_asap
from mse.stock.formats.asap.results import RESULTS_SUFFIX
from mse.stock.formats.tables.folder import visible_files


def is_results(path: Path) -> bool:
    return path.suffix.lower() == RESULTS_SUFFIX


def asap_files(files: list[Path]) -> list[Path]:
    """The input files and results among a folder's files."""
    return [file for file in files if is_results(file) or (file.suffix.lower() == ".dat" and is_asap(file))]


def with_namesake(path: Path) -> list[Path]:
    """A file, and the input file or results of the same name beside it."""
    named = [file for file in visible_files(path.parent) if file.stem.casefold() == path.stem.casefold()]
    return [path, *(file for file in asap_files(named) if is_results(file) != is_results(path))]


def input_and_results(files: list[Path]) -> tuple[Path | None, Path | None]:
    """Of several runs, such as the peels of a retrospective, the results named like the input count."""
    inputs, results = ([file for file in files if is_results(file) == kind] for kind in (False, True))
    if len(inputs) == 1:
        results = [file for file in results if file.stem.casefold() == inputs[0].stem.casefold()] or results
    for rivals in (inputs, results):
        if len(rivals) > 1:
            names = ", ".join(file.name for file in rivals)
            raise InputError(
                f"{files[0].parent}: holds the ASAP files {names}. Give the path of the one to read."
            )
    return next(iter(inputs), None), next(iter(results), None)
