"""ICES's scans in their order, and the points that are read off them."""

from dataclasses import dataclass

import numpy as np

from mse.errors import InputError
from mse.operating.dynamics.recruitment import TOO_FEW_PAIRS
from mse.operating.model import OperatingModel
from mse.population.blim import Z95, Point
from mse.search.ices.biomass import Limits, msy_btrigger
from mse.search.ices.settings import PointSettings
from mse.search.scan import ScanSettings
from mse.search.scan_points import RISK, YIELD_SHARE, Curves, crossing, curves_of

HALF = 0.5


@dataclass(frozen=True)
class Scans:
    limit: Curves
    """With no error and no trigger."""
    constant: Curves
    with_trigger: Curves
    btrigger: Point
    b5: float

    @property
    def curves(self) -> list[Curves]:
        return [self.limit, self.constant, self.with_trigger]


def segmented_at_blim(model: OperatingModel) -> OperatingModel | None:
    """None if the history is too short for a curve."""
    free = dict.fromkeys(("median", "a", "steepness", "r0"))
    curve = model.settings.recruitment.model_copy(update=free | {"model": "segmented", "b": model.blim})
    try:
        return model.changed(recruitment=curve)
    except InputError as error:
        if TOO_FEW_PAIRS not in str(error):
            raise
        return None


def scans_of(
    model: OperatingModel, settings: PointSettings, limits: Limits, size: ScanSettings, grid: np.ndarray
) -> Scans:
    """`model` has the Blim of `limits`. `size` may have fewer replicates than `settings`."""
    exact = size.model_copy(update={"f_cv": 0.0, "ssb_cv": 0.0})
    for_flim = segmented_at_blim(model) if settings.flim_curve == "segmented-at-blim" else model
    (limit,) = curves_of(for_flim or model, exact, grid, triggers=[0.0])
    (constant,) = curves_of(model, size, grid, triggers=[0.0])
    f_msy = constant.points()[0]["stochastic_f_msy"]
    b5 = np.nan if constant.prob1[0] > HALF else float(np.interp(f_msy, grid, limit.ssb[0]))
    btrigger = msy_btrigger(model, settings, limits, f_msy, b5)
    (with_trigger,) = curves_of(model, size, grid, triggers=[btrigger.value])
    return Scans(limit, constant, with_trigger, btrigger, b5)


def points_of(scans: Scans, limits: Limits, settings: PointSettings) -> dict[str, Point]:
    """By the names of their variables. One that does not exist is NaN, with the reason as its basis."""
    grid, constant = scans.constant.grid, scans.constant.points()[0]
    uncapped, lower, upper = (constant[name] for name in ("stochastic_f_msy", "f_msy_lower", "f_msy_upper"))
    curve = "segmented at Blim" if settings.flim_curve == "segmented-at-blim" else "as in the scenario"
    f_lim = _at_risk(scans.limit, HALF, f"with recruitment {curve}")
    if scans.constant.prob1[0] > HALF:  # then no curve that is refitted at Blim describes this stock
        f_lim = _at_risk(scans.constant, HALF, "")
    f_pa = _at_risk(scans.with_trigger, RISK, "under the advice rule (Fp05)")
    share = f"{YIELD_SHARE:.0%} of the median {settings.yield_of} at Fmsy"
    f_msy = Point(uncapped, f"the F of highest median {settings.yield_of}")
    f_lower, f_upper = Point(lower, f"the lowest F with {share}"), Point(upper, f"the highest F with {share}")
    landings = scans.constant.landings[1]
    if scans.with_trigger.prob1[0] > RISK:
        f_msy = f_lower = f_upper = Point(np.nan, "none, as no F is precautionary")
    elif f_pa.value < (grid[landings.argmax()] if np.isnan(uncapped) else uncapped):
        f_msy = Point(f_pa.value, f"Fp05, which is below {f_msy.basis}")
        f_upper = Point(f_pa.value, "Fp05")
        wanted = YIELD_SHARE * np.interp(f_pa.value, grid, landings)
        f_lower = f_lower._replace(value=crossing(grid, landings - wanted))
    elif f_pa.value < (np.inf if np.isnan(upper) else upper) and not np.isnan(uncapped):
        f_upper = Point(f_pa.value, f"Fp05, which is below {f_upper.basis}")
    found = {
        "msy_btrigger": scans.btrigger,
        "ices_f_msy": f_msy,
        "blim": limits.blim,
        "bpa": limits.bpa,
        "f_lim": f_lim,
        "f_pa": f_pa,
        "ices_f_lower": f_lower,
        "ices_f_upper": f_upper,
        "b5": Point(scans.b5, "the 5th percentile of SSB at the uncapped Fmsy, in the scan for Flim"),
        "f_pa_before_2021": Point(
            f_lim.value * np.exp(-Z95 * settings.sigma_f), f"Flim x exp(-{Z95} x {settings.sigma_f:g})"
        ),
    }
    outside = Point(np.nan, "none could be found on the grid of F")
    return {
        name: outside if np.isnan(point.value) and not point.basis.startswith("none") else point
        for name, point in found.items()
    }


def _at_risk(curves: Curves, risk: float, how: str) -> Point:
    if curves.prob1[0] > risk and curves.grid[0] == 0:
        return Point(np.nan, f"none, as SSB is below Blim in {curves.prob1[0]:.1%} of years with no fishing")
    return Point(
        crossing(curves.grid, curves.prob1 - risk), f"the F with a {risk:.0%} risk of SSB below Blim, {how}"
    )
