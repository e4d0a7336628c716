"""The performance standards, and whether each option meets one."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.errors import InputError, suggest
from mse.findings import SMALL_RUN, give
from mse.needs import report_ignored
from mse.performance.criteria.definitions import CRITERIA
from mse.performance.criteria.windows import windows_of_run
from mse.scenario.schema import RunSettings, Scenario
from mse.scenario.standards import Standard

# Weights such as a third leave a share that equals its limit a rounding error away from it.
_ROUNDING = 1e-12


class _Default(float):
    """Tells a default from the same number given on purpose. Only a default yields to the scenario."""


# The highest Prob3 that ICES allows.
USUAL_RISK = _Default(0.05)


@dataclass(frozen=True)
class Compliance:
    """How the options stand against one standard. Each array is by option."""

    standard: Standard
    worst: np.ndarray
    """The condition that decides. One where the criterion is undefined is the worst."""
    figures: np.ndarray
    """The criterion in that condition, and its lower and upper Monte Carlo bounds, along a last axis."""
    met: np.ndarray
    """False too where the criterion is undefined."""
    sure: np.ndarray
    """Whether `met` is the same at both ends of the intervals. True too where the criterion is undefined."""
    missed: np.ndarray
    """On (option, condition), with the conditions that do not count in `met`, such as robustness trials."""

    @property
    def value(self) -> np.ndarray:
        return self.figures[:, 0]


def standards_of(result: xr.Dataset) -> dict[str, Standard]:
    stored = json.loads(result.attrs.get("standards", "{}"))
    return {name: Standard(**table) for name, table in stored.items()}


def check_criterion(where: str, name: str, limit: float = 0) -> None:
    """Refuse an unknown criterion, or a limit that it cannot have. `where` is the setting at fault."""
    if name not in CRITERIA:
        raise InputError(f"{where}: there is no criterion '{name}'. {suggest(name, CRITERIA)}")
    if CRITERIA[name].share and not 0 <= limit <= 1:
        raise InputError(f"{where}: {name} lies between 0 and 1, and {limit:g} does not. Write 5% as 0.05.")


def check_standards(scenario: Scenario) -> None:
    """Refuse a standard that no run could judge, and name the windows and standards that this one lacks."""
    run, unknown, found = scenario.run, [], []
    windows, usual = windows_of_run(run), RunSettings().windows
    for name, (first, _) in run.windows.items():
        # A default window is left out in silence, also if it was made longer.
        if name not in windows and not (name in usual and usual[name][0] == first):
            text = f"The window '{name}' is left out, since it starts in year {first}, after this run ends."
            found.append(SMALL_RUN.of(text))
    for name, standard in scenario.standards.items():
        check_criterion(f"standards.{name}", standard.criterion, standard.limit)
        if standard.window in windows:
            continue
        if standard.window in run.windows:
            text = (
                f"standards.{name} is not judged, since its window '{standard.window}' starts after this run "
                "ends. A procedure that passes here may still miss it."
            )
            found.append(SMALL_RUN.of(text))
        else:
            unknown.append(
                f"standards.{name} has no effect. The scenario has no window '{standard.window}'. "
                f"{suggest(standard.window, [*windows, *run.windows])}"
            )
    report_ignored(unknown, run.ignored_settings)
    if run.ignored_settings != "allow":
        give(found)


def meets(standard: Standard, values: np.ndarray) -> np.ndarray:
    return standard.sign * (values - standard.limit) >= -_ROUNDING * abs(standard.limit)


def compliance(standard: Standard, figures: np.ndarray, deciding: np.ndarray) -> Compliance:
    """`figures` are the criterion and its bounds, on (option, condition, 3). `deciding` is by condition."""
    values, bounds = figures[..., 0], figures[:, deciding, 1:]
    worst = np.flatnonzero(deciding)[np.argmin(standard.sign * values[:, deciding], axis=1)]
    found = figures[np.arange(len(figures)), worst]
    surely_met = meets(standard, bounds).all(axis=(1, 2))
    surely_not = (~meets(standard, bounds) & ~np.isnan(bounds)).all(axis=2).any(axis=1)
    sure = surely_met | surely_not | np.isnan(found[:, 0])
    return Compliance(standard, worst, found, meets(standard, found[:, 0]), sure, ~meets(standard, values))
