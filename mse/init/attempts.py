"""Trying the choices in order, until one works."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from mse.errors import InputError
from mse.findings import PASSED_OVER, collected, give

Found = TypeVar("Found")


def first_that_works(role: str, attempts: Iterable[tuple[str, Callable[[], Found]]]) -> tuple[Found, str]:
    """The result of the first attempt that raises no InputError, and why those before it were not used.

    Each attempt has a name for messages. The findings of one that fails are dropped.
    """
    failures: dict[str, str] = {}
    for name, attempt in attempts:
        with collected() as said:
            try:
                found = attempt()
            except InputError as error:
                failures.setdefault(str(error), name)
                continue
        passed_over = " ".join(f"{tried} was not used: {why}" for why, tried in failures.items())
        if failures:
            PASSED_OVER.warn(f"{name} gives {role}. {passed_over}")
        give(said)
        return found, passed_over
    if len(failures) == 1:
        raise InputError(*failures)
    raise InputError(f"Nothing gives {role}. " + " ".join(f"{name}: {why}" for why, name in failures.items()))
