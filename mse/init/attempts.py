"""Trying the choices in order, until one works."""

import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar

from mse.errors import InputError, warn
from mse.findings import DataWarning

Found = TypeVar("Found")


def first_that_works(role: str, attempts: Iterable[tuple[str, Callable[[], Found]]]) -> tuple[Found, str]:
    """The result of the first attempt that raises no InputError, and why those before it were not used.

    Each attempt has a name for messages. The warnings of one that fails are dropped.
    """
    failures: dict[str, str] = {}
    for name, attempt in attempts:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            try:
                found = attempt()
            except InputError as error:
                failures.setdefault(str(error), name)
                continue
        passed_over = " ".join(f"{tried} was not used: {why}" for why, tried in failures.items())
        if failures:
            warn(f"{name} gives {role}. {passed_over}")
        for one in {str(one.message): one for one in caught}.values():
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
        return found, passed_over
    if len(failures) == 1:
        raise InputError(*failures)
    raise InputError(f"Nothing gives {role}. " + " ".join(f"{name}: {why}" for why, name in failures.items()))
