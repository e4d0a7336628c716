"""Reading reference points off a scan's curves, and choosing the grid and the years that they need."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mse.findings import APPROXIMATE
from mse.operating.model import OperatingModel
from mse.operating.streams import CHUNK
from mse.search.scan import MAX_YEARS, ScanSettings, scan

QUANTILES = (0.05, 0.5, 0.95)
YIELD_SHARE = 0.95
RISK = 0.05
F_POINTS = ("stochastic_f_msy", "f_msy_lower", "f_msy_upper", "f_p05")

Scan = TypeVar("Scan", bound=ScanSettings)

_GRID_SIZE = 60
_LOWEST_F = 0.002
# A scan has settled if twice its years would change no point by more than this share.
_SETTLED = 0.01


@dataclass(frozen=True)
class Curves:
    """One rule's long-term results along a grid of F. All but Prob1 are on (quantile, F)."""

    grid: np.ndarray
    landings: np.ndarray
    ssb: np.ndarray
    realised_fbar: np.ndarray
    prob1: np.ndarray

    def points(self) -> tuple[dict[str, float], list[str]]:
        """The points, NaN where they are outside the grid, and the reason for each that is missing."""
        grid, landings, ssb = self.grid, self.landings[1], self.ssb[1]
        above, below = f"above the grid's highest F, {grid[-1]:g}", f"below the grid's lowest F, {grid[0]:g}"
        best, missing = int(landings.argmax()), []
        f_msy = most = lower = upper = np.nan
        if not landings[best] > 0:
            missing.append("there is no Fmsy, since median landings are 0 at every F")
        elif best in (0, len(grid) - 1):
            missing.append(f"Fmsy is at or {above if best else below}")
        else:
            f_msy, most = _peak(grid[best - 1 : best + 2], landings[best - 1 : best + 2])
            lower = crossing(grid[best::-1], YIELD_SHARE * most - landings[best::-1])
            upper = crossing(grid[best:], YIELD_SHARE * most - landings[best:])
            missing += [f"the Fmsy range starts {below}"] if np.isnan(lower) else []
            missing += [f"the Fmsy range ends {above}"] if np.isnan(upper) else []
        f_p05 = crossing(grid, self.prob1 - RISK)
        if self.prob1[0] > RISK and grid[0] == 0:
            missing.append(f"there is no Fp05, since Prob1 is {self.prob1[0]:.1%} with no fishing")
        elif np.isnan(f_p05):
            missing.append(f"Fp05 is {below if self.prob1[0] > RISK else above}")
        points = dict(zip(F_POINTS, (f_msy, lower, upper, f_p05), strict=True))
        return points | {"stochastic_msy": most, "stochastic_ssb_msy": np.interp(f_msy, grid, ssb)}, missing


def _peak(f: np.ndarray, landings: np.ndarray) -> tuple[float, float]:
    """The top of the parabola through three points, or the middle point if landings drop sharply."""
    if landings.min() < YIELD_SHARE * landings[1]:
        return f[1], landings[1]
    curve, slope, level = np.polyfit(f - f[1], landings / landings[1], 2)
    if not curve < 0:
        return f[1], landings[1]
    return f[1] - slope / (2 * curve), landings[1] * (level - slope**2 / (4 * curve))


def crossing(f: np.ndarray, excess: np.ndarray) -> float:
    """Where `excess` first passes 0, by linear interpolation; NaN if it starts above or never does."""
    after = int((excess > 0).argmax())
    return np.interp(0, excess[after - 1 : after + 1], f[after - 1 : after + 1]).item() if after else np.nan


def curves_of(
    model: OperatingModel,
    settings: ScanSettings,
    grid: np.ndarray,
    late_start: int = 0,
    triggers: list[float] | None = None,
) -> list[Curves]:
    """By default at constant F and then, if there is one, with the trigger."""
    by_rule = zip(*scan(model, settings, grid, triggers or settings.triggers, late_start), strict=True)
    return [
        Curves(
            grid, _quantiles(landings), _quantiles(ssb), _quantiles(f), (ssb < model.blim).mean(axis=(1, 2))
        )
        for landings, ssb, f in by_rule
    ]


def _quantiles(values: np.ndarray) -> np.ndarray:
    return np.transpose([np.quantile(at_one_f, QUANTILES) for at_one_f in values])


def pilot_of(models: list[OperatingModel], settings: ScanSettings) -> tuple[ScanSettings, np.ndarray]:
    """The settings and the grid of a small scan over every possible F."""
    top = max(model.settings.max_fbar for model in models)
    wide = np.append(0, np.geomspace(min(_LOWEST_F, top / 100), top, 40))
    return settings.model_copy(update={"replicates": min(settings.replicates, CHUNK)}), wide


def settled(models: list[OperatingModel], settings: Scan) -> Scan:
    """With enough years that the points do not depend on the stock's start, unless `years` was given."""
    longest = settings.years if "years" in settings.model_fields_set else MAX_YEARS
    while (drift := _drift(models, settings)) > _SETTLED and settings.years < longest:
        settings = settings.model_copy(update={"years": min(4 * settings.years, longest)})
    if drift > _SETTLED:
        advice = "Raise years, or leave it out." if longest < MAX_YEARS else "Use the equilibrium points."
        APPROXIMATE.warn(
            f"SSB still drifts in the kept years: {2 * settings.years} years in place of {settings.years} "
            f"change the stochastic points by up to {drift:.1%}. {advice}"
        )
    return settings


def _drift(models: list[OperatingModel], settings: ScanSettings) -> float:
    """The largest relative change in the points if the scan starts twice as long before its end.

    Both scans have the same draws in the years that they share, so the change is not Monte Carlo error.
    """
    pilot, wide = pilot_of(models, settings)
    doubled = pilot.model_copy(update={"years": 2 * pilot.years})
    changes = []
    for model in models:
        # The short scan starts late, so its shift must come as late. One after its end stays out of both.
        delayed = _with_later_shift(model, pilot.years)
        is_reached = model.best.recruitment.shift_year <= model.years[-1] + pilot.years
        short = curves_of(delayed, doubled, wide, pilot.years)
        long = curves_of(model if is_reached else delayed, doubled, wide)
        changes += [_change(*pair, model.blim) for pair in zip(short, long, strict=True)]
    return max(changes)


def _with_later_shift(model: OperatingModel, years: int) -> OperatingModel:
    fitted = model.best.recruitment
    if not fitted.shift_year:
        return model
    later = fitted.settings.model_copy(update={"shift_year": fitted.shift_year + years})
    settings = model.settings.model_copy(update={"recruitment": later})
    return replace(
        model,
        source=replace(model.source, settings=settings),
        best=replace(model.best, recruitment=replace(fitted, settings=later)),
    )


def _change(short: Curves, long: Curves, blim: float) -> float:
    """The largest relative change in unfished SSB, MSY, the Fmsy range and Fp05. Fmsy itself is too noisy."""

    def figures(curves: Curves) -> np.ndarray:
        points, low = curves.points()[0], curves.ssb[0] + 1e-99
        f_p05 = [crossing(curves.grid, excess) for excess in (blim - low, np.log((blim + 1e-99) / low))]
        others = [points[name] for name in ("stochastic_msy", "f_msy_lower", "f_msy_upper")]
        return np.array([*f_p05, *others, low[0]])

    before, after = figures(short), figures(long)
    linear, logarithmic, *others = np.nan_to_num(
        np.abs(before - after) / np.maximum(before, after).clip(1e-90)
    )
    # Beside a collapse, either way of reading Fp05 off a coarse grid can jump. A real drift shows in both.
    return float(max(min(linear, logarithmic), *others))


def default_grid(
    models: list[OperatingModel],
    settings: ScanSettings,
    scans: Callable[[OperatingModel, ScanSettings, np.ndarray], list[Curves]] = curves_of,
    risks: tuple[float, ...] = (),
) -> np.ndarray:
    """Zero, then Fs in equal ratios. Small first `scans` find the range that they must cover.

    It includes the Fs at which Prob1 passes these further `risks`.
    """
    pilot, wide = pilot_of(models, settings)
    top, found, beyond = wide[-1], [], False
    for model in models:
        for curves in scans(model, pilot, wide):
            points = curves.points()[0]
            others = [crossing(wide, curves.prob1 - risk) for risk in risks]
            found += [f for f in (*map(points.__getitem__, F_POINTS), *others) if f > 0]
            beyond |= curves.prob1.max() <= RISK or bool(np.isnan(points["f_msy_upper"]))
    low, high = min(found, default=top / 100) / 3, top if beyond else min(1.6 * max(found), top)
    return np.unique([0.0, *(float(f"{f:.3g}") for f in np.geomspace(low, high, _GRID_SIZE))])
