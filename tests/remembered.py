"""Hundreds of tests read the same bundled stocks, so each process parses their files once."""

from copy import deepcopy
from functools import cache

from mse.bundle import is_bundled, portable
from mse.findings import collected, give
from mse.stock.formats.gather import read_folder


@cache
def _first_reading(path):
    with collected() as findings:
        return read_folder(path), findings


def read_folder_once(path, **options):
    """As `read_folder`. Each caller gets its own copy of a bundled stock, and the same findings."""
    if any(value is not None for value in options.values()) or not is_bundled(portable(str(path))):
        return read_folder(path, **options)
    stock, findings = _first_reading(path)
    give(findings)
    return deepcopy(stock)
