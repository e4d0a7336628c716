"""What the library raises when the input is at fault."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

# Filters and pickles that were written for release 0.2 name it by this module.
from mse.findings import DataWarning as DataWarning


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, the cause and how to correct it."""


@contextmanager
def errors_led_by(place: str) -> Iterator[None]:
    """The message of an InputError in the block starts with `place`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from error.__cause__


def suggest(word: str, choices: Iterable[str]) -> str:
    """A hint for an unknown name: the nearest known name, or else a list of them all."""
    known = sorted(set(choices))
    nearest = get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(known)}."
