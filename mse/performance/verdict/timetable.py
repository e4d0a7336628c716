"""In which of a result's years advice was due. Only those years can be flagged as having none."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from mse.scenario.files import stored_scenario
from mse.scenario.schema import Scenario, point_at, sweeps_of

# The settings of a procedure that can change those years.
_TIMING = ("interval", "first_tacs", "rule")


class Timetable:
    def __init__(self, result: xr.Dataset, years: range) -> None:
        self._scenario = stored_scenario(result)
        self._sweeps = sweeps_of(self._scenario)
        self._years, self._first = years, int(result["history_year"].max()) + 1
        self._points: dict[tuple[int, ...], Scenario] = {}

    def share_due(self, case: Mapping[str, Any]) -> float:
        """Of the years, for a procedure at a sweep point."""
        at = tuple(
            sweep.coordinate.tolist().index(case[sweep.dimension])
            if sweep.dimension in case and sweep.paths[0][-1] in _TIMING
            else 0
            for sweep in self._sweeps
        )
        if at not in self._points:
            values = [sweep.values[position] for sweep, position in zip(self._sweeps, at, strict=True)]
            self._points[at] = point_at(self._scenario, self._sweeps, values)
        procedure = self._points[at].procedures[case["procedure"]]
        return procedure.count_advices(self._years, self._first) / len(self._years)
