"""The settings that name a file."""

from pathlib import Path
from typing import Any

from mse.bundle import is_bundled, locate
from mse.settings import KeyPath, value_at

# `stock:NAME` is a file in the folder of the stock's files, wherever `stock.path` puts them.
STOCK_PREFIX = "stock:"
_FILES = [
    ("stock", "path"),
    ("stock", "fleets"),
    ("operating_model", "draws"),
    ("operating_model", "predation"),
    ("observation", "catch_covariance"),
    ("observation", "catch_sample"),
    ("observation", "sampling_table"),
]
# Each has one word that names no file.
SAM_FILES = {"config": "default", "weights": "none"}


def file_settings(tables: dict[str, Any]) -> list[KeyPath]:
    """Of the shared tables and the procedures, whether they are given or not."""
    holders = [("operating_model",), *(("procedures", name) for name in tables.get("procedures", {}))]
    return [*_FILES, *((*holder, "sam", key) for holder in holders for key in SAM_FILES)]


def named_files(tables: dict[str, Any]) -> set[str]:
    return {name for path in file_settings(tables) if isinstance(name := value_at(tables, path), str)}


def find_beside_stock(tables: dict[str, Any]) -> None:
    """Turn each `stock:NAME` into a path."""
    stock = value_at(tables, ("stock", "path"))
    for path in file_settings(tables) if isinstance(stock, str) else ():
        name = value_at(tables, path)
        if isinstance(name, str) and name.startswith(STOCK_PREFIX):
            folder = Path(stock).parent if locate(stock).is_file() else Path(stock)
            file = folder / name.removeprefix(STOCK_PREFIX)
            value_at(tables, path[:-1])[path[-1]] = file.as_posix() if is_bundled(stock) else str(file)
