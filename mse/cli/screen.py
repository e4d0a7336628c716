"""What several commands print alike: findings, a stop, and a file's name in a command."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mse.findings import SMALL_RUN, Finding, by_level
from mse.io.terminal import counted, show

# `mse run` prints this many warnings in full.
_MOST_WARNINGS = 8


def labelled(findings: Iterable[Finding]) -> list[str]:
    """A line for each, the most serious first."""
    return [f"{finding.level.capitalize()}: {show(finding)}" for finding in by_level(findings)]


def say(finding: Finding) -> bool:
    """Print it at once. This is for `collected`, which then does not hold it."""
    print(*labelled([finding]), file=sys.stderr)
    return True


def folded(held: list[Finding], stored: list[Finding]) -> list[str]:
    """The lines for a run's warnings and notes. Only what its result has stored is left to `mse summary`."""

    def is_stored(finding: Finding) -> bool:
        # A result names its inputs without their folders.
        end = os.path.basename(str(finding))
        return any(one.kind == finding.kind and one.text.endswith(end) for one in stored)

    # The last warnings are about the model and the procedures, and the first about the files.
    warnings = [one for one in held if one.level == "warning" and is_stored(one)][:-_MOST_WARNINGS]
    notes = [one for one in held if one.level == "note" and one.kind != SMALL_RUN.name and is_stored(one)]
    lines = labelled(one for one in held if one.level == "warning" and one not in warnings)
    if warnings:
        lines.append(f"Warning: `mse summary` gives {counted(len(warnings), 'more warning')}.")
    lines += labelled(one for one in held if one.level == "note" and one not in notes)
    if notes:
        lines.append(f"Note: `mse summary` gives {counted(len(notes), 'note')}. Notes change no result.")
    return lines


@contextmanager
def saying_if_stopped() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        print("Stopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        raise


def typed(path: object) -> str:
    """A file's name as it must be typed in a command."""
    return f'"{path}"' if re.search(r"[^\w./:-]", str(path)) else str(path)
