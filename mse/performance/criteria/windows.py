"""Named spans of projected years over which the criteria are taken."""

import json
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.scenario.schema import RunSettings

ALL = "all"
Windows = Mapping[str, Sequence[int]]


@dataclass(frozen=True)
class Window:
    """Years `first` to `last` inclusive, the first projected year being 1."""

    name: str
    first: int
    last: int

    @property
    def years(self) -> slice:
        return slice(self.first - 1, self.last)

    @property
    def changes(self) -> slice:
        """Positions in the year-to-year differences, as Pelletier (1991) takes them.

        No change ends in year 1, because the step from history is not counted. A window that
        begins there takes one more change at its end, so that n years still give n changes.
        """
        return slice(0, self.last) if self.first == 1 else slice(self.first - 2, self.last - 1)


def windows_of_run(run: RunSettings) -> list[str]:
    """The names of those that its result will have."""
    return [ALL, *(name for name, (first, _) in run.windows.items() if first <= run.years)]


def main_window(names: Container[str]) -> str:
    """That in which procedures are compared, unless another is asked for."""
    return "long" if "long" in names else ALL


def resolve_windows(result: xr.Dataset, windows: Windows | None) -> list[Window]:
    """The caller's windows or else the result's, clipped to the run and followed by "all"."""
    years = result["year"].values
    if np.any(np.diff(years) != 1):
        raise InputError("The result's years are not consecutive. Select years with a slice, or use windows.")
    explicit = windows is not None
    if windows is None:
        windows = _stored(result)
    if not isinstance(windows, Mapping):
        raise InputError(f"windows must map names to years, such as {{'short': (1, 5)}}, not {windows!r}.")

    resolved = []
    for name, span in windows.items():
        first, last = _checked(name, span)
        if name == ALL:
            if explicit and (first > 1 or last < years.size):
                raise InputError(f"Window '{ALL}' always means the whole run. Give yours another name.")
        elif first <= years.size:
            resolved.append(Window(name, first, min(last, years.size)))
        elif explicit:
            raise InputError(
                f"Window '{name}' starts in year {first}, after the run ends. "
                f"Count years from 1 ({years[0]}) to {years.size} ({years[-1]})."
            )
    return [*resolved, Window(ALL, 1, years.size)]


def _stored(result: xr.Dataset) -> Windows:
    try:
        return json.loads(result.attrs.get("windows", "{}"))
    except (TypeError, ValueError):
        raise InputError("The result's 'windows' attribute is not JSON. Pass windows yourself.") from None


def _checked(name: str, span: Sequence[int]) -> tuple[int, int]:
    if not isinstance(name, str) or not name:
        raise InputError(f"A window's name must be text, such as 'short', not {name!r}.")
    try:
        first, last = span
        whole = all(isinstance(year, Integral) and not isinstance(year, bool) for year in (first, last))
    except (TypeError, ValueError):
        whole = False
    if not whole or not 1 <= first <= last:
        raise InputError(
            f"Window '{name}' is {span!r}. Give its first and last year as whole numbers "
            "counted from 1, in that order, such as (10, 20)."
        )
    return int(first), int(last)
