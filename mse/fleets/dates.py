"""Read a column of dates, without guessing between day-first and month-first."""

import re
from datetime import date

import numpy as np
import pandas as pd

from mse.errors import InputError, suggest
from mse.findings import GUESSED, READ_AS, Finding

ORDERS = ("day-first", "month-first")

_MONTHS = "january february march april may june july august september october november december"
_NAMES = {name: i for i, month in enumerate(_MONTHS.split(), 1) for name in (month, month[:3], month[:4])}
_TIME = re.compile(r"(?<=\d)(t|,? )\d{1,2}:\d\d.*")
_PARTS = re.compile(
    r"([a-z]+|\d{1,4})[-/., ]+([a-z]+|\d{1,2})[-/., ]+(\d{1,4})|(\d{4})(\d\d)(\d\d)", re.ASCII
)
_PIVOT = 69  # as POSIX reads a two-digit year


def parse_dates(rows: pd.DataFrame, order: str | None) -> tuple[np.ndarray, list[Finding]]:
    """The `date` column of a table that was read, as datetime64[D], and notes on what was inferred.

    A time of day and its zone are dropped: the date is the one written.
    """
    if order not in (None, *ORDERS):
        raise InputError(f"'{order}' is not an order of dates. {suggest(str(order), ORDERS)}")
    codes, texts = pd.factorize(rows["date"].map(lambda text: _TIME.sub("", text.casefold())))
    examples = np.unique(codes, return_index=True)[1]

    def quote(i: int) -> str:
        return f"'{rows['date'].iloc[examples[i]][:40]}'"

    def error(i: int, message: str) -> InputError:
        return InputError(f"{rows.attrs['source']}, line {rows.index[examples[i]]}: {quote(i)} {message}")

    readings = np.array([[_read(text, way) for text in texts] for way in ORDERS], "datetime64[D]")
    failed, notes = np.isnat(readings), []
    if (unread := failed.all(axis=0)).any():
        raise error(unread.argmax(), "is not a date. Write it as 2021-02-28.")
    advice = "Give --date-order day-first or month-first (date_order in Python), or write it as 2021-02-28."
    if short := [i for i, text in enumerate(texts) if not re.search(r"\d{4}", text)]:
        if order is None:
            raise error(short[0], f"has a two-digit year, which could stand first or last. {advice}")
        notes.append(GUESSED.of(f"two-digit years are read as {1900 + _PIVOT} to {1999 + _PIVOT}."))
    if order is not None:
        way = ORDERS.index(order)
        if failed[way].any():
            raise error(failed[way].argmax(), f"is not a {order} date. Correct it, or the order.")
    elif failed.any(axis=1).all():
        first, second = sorted(failed.argmax(axis=1))
        raise error(
            second,
            f"and {quote(first)} (line {rows.index[examples[first]]}) put day and month in different orders. "
            "Write all the dates in one way.",
        )
    elif failed.any():
        way = int(failed[0].any())
        notes.append(
            READ_AS.of(f"dates are read {ORDERS[way]}, as {quote(failed[1 - way].argmax())} requires.")
        )
    elif (differ := readings[0] != readings[1]).any():
        i = differ.argmax()
        raise error(i, f"could be {readings[0, i]} or {readings[1, i]}. {advice}")
    else:
        way = 0
    return readings[way][codes], notes


def _read(text: str, order: str) -> date | None:
    """None if it is no date in that order. A leading year or a named month leaves no choice."""
    if not (match := _PARTS.fullmatch(text)):
        return None
    first, second, third = (part for part in match.groups() if part)
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "month-first" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    number = int(year) + (len(year) == 2) * (1900 if int(year) >= _PIVOT else 2000)
    try:
        return date(number, _NAMES.get(month) or int(month), int(day)) if 1800 <= number < 2200 else None
    except ValueError:
        return None
