"""Findings as a result keeps them."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import Finding, as_attributes, collected, give


@contextmanager
def stored_findings(inputs: Iterable[Any]) -> Iterator[dict[str, str]]:
    """The block's findings are given when it ends. The dictionary then has them as attributes."""
    attributes: dict[str, str] = {}
    with collected() as found:
        yield attributes
    give(found)
    attributes |= as_attributes(without_folders(found, inputs))


def without_folders(findings: Iterable[Finding], inputs: Iterable[Any]) -> list[Finding]:
    """Without the folders that hold the inputs on this machine."""
    paths = set()
    labels = (str(one) for one in inputs if isinstance(one, str | os.PathLike) and one)
    for name in (part for label in labels for part in label.split(" + ")):
        with suppress(InputError, OSError):
            path = locate(name)
            paths |= {path, path.absolute(), path.resolve()} if path.exists() else {path}
    folders = {f"{path.parent}{os.sep}" for path in paths if path.is_absolute() and path.parent.name}
    longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    folder = re.compile(rf"(?<![\w.])(?:{longest_first})")
    return [replace(one, where=folder.sub("", one.where), text=folder.sub("", one.text)) for one in findings]
