"""Blim, Bpa and MSY Btrigger."""

from dataclasses import dataclass

import numpy as np

from mse.errors import InputError
from mse.operating.history import TrueHistory
from mse.operating.model import OperatingModel
from mse.population.blim import Z95, Point, candidates, suggested_type
from mse.search.ices.settings import PointSettings

_LEAST_SIGMA = 0.2
_LAST_YEARS = 5
OWNERS = "the stock's files give it"


@dataclass(frozen=True)
class Limits:
    """The points that come before any scan."""

    blim: Point
    bpa: Point
    sigma: float
    is_guess: bool
    """Whether Blim is neither given, nor of a type that the user chose."""
    candidates: dict[str, Point]
    suggested: tuple[str, str]


def limits_of(model: OperatingModel, settings: PointSettings, drawn: TrueHistory, is_guess: bool) -> Limits:
    """`drawn` are the replicates' histories. `is_guess` is about the model's own Blim."""
    sigma, ssb, owners = settings.sigma_ssb, model.best.ssb[:, 0], model.source.owners_points
    if sigma is None:
        sigma = max(_LEAST_SIGMA, float(np.log(drawn.ssb[-1].clip(1e-300)).std()))
    found, suggested = candidates(model.pairs, model.years, ssb, sigma), suggested_type(model.pairs, ssb)
    if settings.blim_type:
        blim, is_guess = _of_type(found, str(settings.blim_type)), False
    elif np.isclose(model.blim, owners.get("blim", np.nan), rtol=1e-5):
        blim = Point(model.blim, OWNERS)
    elif model.settings.blim is not None:
        blim = Point(model.blim, "the scenario's guess" if is_guess else "the scenario gives it")
    elif "blim" in owners:  # an earlier format of scenario does not take it
        blim, is_guess = Point(owners["blim"], OWNERS), False
    else:
        blim = _of_type(found, suggested[0])
    if not blim.value > 0:
        raise InputError("ICES's procedure needs a Blim above 0. Set blim, or choose a blim_type.")
    bpa = Point(blim.value * np.exp(Z95 * sigma), f"Blim x exp({Z95} x {sigma:.3g})")
    if settings.bpa:
        bpa = Point(settings.bpa, "given")
    elif blim.basis == OWNERS and "bpa" in owners and settings.sigma_ssb is None:
        bpa = Point(owners["bpa"], OWNERS)
    if bpa.value < blim.value:
        raise InputError(f"Bpa, {bpa.value:,.0f} t, is below Blim, {blim.value:,.0f} t. Correct one of them.")
    return Limits(blim, bpa, sigma, is_guess, found, suggested)


def _of_type(found: dict[str, Point], name: str) -> Point:
    blim, basis = found[name]
    if np.isnan(blim):
        raise InputError(f"blim_type = {name} gives {basis}. Choose another type, or set blim.")
    return Point(blim, f"type {name}: {basis}" if name.isdigit() else basis)


def msy_btrigger(
    model: OperatingModel, settings: PointSettings, limits: Limits, f_msy: float, b5: float
) -> Point:
    """ICES's decision tree. `f_msy` is uncapped, and `b5` is the 5th percentile of SSB there."""
    if settings.btrigger:
        return Point(settings.btrigger, "given")
    bpa, in_force = limits.bpa.value, settings.btrigger_in_force or model.source.owners_points.get("btrigger")
    recent = model.structure.mean_f(model.best.f)[-_LAST_YEARS:, 0]
    if np.isnan(f_msy + b5):
        return Point(bpa, "Bpa, as there is no SSB at Fmsy to go by")
    if len(recent) < _LAST_YEARS or (recent > f_msy).any():
        return Point(bpa, f"Bpa, as F has not been at or below Fmsy for {_LAST_YEARS} years")
    if b5 <= bpa:
        return Point(bpa, "Bpa, as B5 is not above it")
    if in_force and b5 <= in_force:
        return Point(b5, "B5, which is not above the trigger in force")
    if b5 <= (lowest := model.best.ssb[-1, 0] * np.exp(-Z95 * limits.sigma)):
        return Point(b5, "B5, which is not above the 5th percentile of the last SSB")
    return max(
        Point(lowest, "the 5th percentile of the last SSB, as B5 is above it"),
        Point(in_force or 0.0, "the trigger in force, as B5 is above it"),
        Point(bpa, "Bpa, as the stock has not yet reached B5"),
    )
