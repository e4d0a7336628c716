"""Text that stays text when a CSV file is opened in a spreadsheet."""

import re
from typing import Any

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def as_text(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from evaluating a name."""
    if not isinstance(value, str):
        return value
    if _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        value = f"'{value}"
    # The csv module may leave a bare carriage return unquoted, which would start a row.
    return value.replace("\r", "\n")
