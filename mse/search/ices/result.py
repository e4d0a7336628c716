"""ICES's procedure for one operating model, with its findings and its variables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from mse.checks.points import blim_findings
from mse.errors import InputError
from mse.findings import (
    DOUBTFUL_FIT,
    FEW_DATA,
    GUESSED,
    IMPLAUSIBLE,
    NO_EFFECT,
    ODD_BLIM,
    PASSED_OVER,
    UNDEFINED,
    Finding,
)
from mse.operating.dynamics.recruitment import AT_B
from mse.operating.history import TrueHistory
from mse.operating.model import OperatingModel
from mse.operating.streams import CHUNK, Streams
from mse.population.blim import Point
from mse.population.pairs import ENOUGH_PAIRS
from mse.population.stock_recruitment import CODES
from mse.search.ices.biomass import Limits, limits_of
from mse.search.ices.procedure import HALF, Scans, points_of, scans_of, segmented_at_blim
from mse.search.ices.settings import PointSettings
from mse.search.scan import ScanSettings
from mse.search.scan_points import RISK, crossing
from mse.simulation.variables import BLIM
from mse.variables import Variable, labelled

POINTS = {
    "msy_btrigger": Variable((), "tonnes", "MSY Btrigger"),
    "ices_f_msy": Variable((), "per year", "Fmsy, capped by Fp05"),
    "blim": BLIM,
    "bpa": Variable((), "tonnes", "precautionary spawning-stock biomass"),
    "f_lim": Variable((), "per year", "mean F at which Prob1 is 50%, with no error"),
    "f_pa": Variable((), "per year", "Fp05 under the advice rule"),
    "ices_f_lower": Variable((), "per year", "lower end of the range of the capped Fmsy"),
    "ices_f_upper": Variable((), "per year", "upper end of the range of the capped Fmsy"),
    "b5": Variable((), "tonnes", "5th percentile of SSB at the uncapped Fmsy"),
    "f_pa_before_2021": Variable((), "per year", "Fpa from Flim and sigma_f"),
}
_OTHERS = {
    "basis": Variable(("point",), None, "technical basis of each of ICES's points"),
    "blim_is_guess": Variable((), "1", "1 if Blim is neither given nor of a chosen type"),
    "b0": Variable((), "tonnes", "median SSB with no fishing"),
    "blim_candidate": Variable(("blim_type",), "tonnes", "Blim by each type of stock"),
    "candidate_basis": Variable(("blim_type",), None, "how each candidate is found"),
    "suggested_type": Variable((), None, "type of stock that the pairs suggest"),
    "suggested_because": Variable((), None, "why that type is suggested"),
    "reported_point": Variable(("point",), "unit of the point", "the owners' own value"),
    "f_lim_prob1": Variable(("fbar",), "1", "Prob1 in the scan for Flim"),
    "pair_ssb": Variable(("year",), "tonnes", "SSB that spawned the year's recruits"),
    "pair_recruits": Variable(("year",), "thousands", "recruits"),
    "pair_is_fitted": Variable(("year",), "1", "1 in the years to which the curves are fitted"),
    "curve_share": Variable(("curve",), "1", "share of the replicates that follow each curve"),
    "curve_a": Variable(
        ("curve",), "unit of the curve", "first parameter of each best curve of median recruits"
    ),
    "curve_b": Variable(("curve",), "unit of the curve", "second parameter of that curve"),
}
_OWNERS_NAMES = {"msy_btrigger": "btrigger", "ices_f_msy": "fmsy", "blim": "blim", "bpa": "bpa"}
_MOST_DRAWN = 16 * CHUNK
# ICES asks for a reason if Blim is a smaller share than this of the unfished SSB.
_LEAST_OF_B0 = 0.1
# Errors in F and a mixture of curves lower the F of a 50% risk, but by less than this factor.
_OTHER_STOCK = 1.5


@dataclass(frozen=True)
class IcesCase:
    model: OperatingModel
    """With the Blim and the curve that the procedure uses."""
    settings: PointSettings
    limits: Limits
    drawn: TrueHistory
    had_curve: bool

    @classmethod
    def of(cls, model: OperatingModel, settings: PointSettings, is_guess: bool) -> "IcesCase":
        if not model.source.has_data:
            raise InputError("ICES's procedure needs a stock's real history. Leave out framework=ices.")
        drawn = model.history(Streams(settings.seed, 0, min(settings.replicates, _MOST_DRAWN)))
        limits, had_curve = limits_of(model, settings, drawn, is_guess), _has_curve(model)
        if settings.blim_type and not is_guess and not np.isclose(limits.blim.value, model.blim, rtol=0.005):
            NO_EFFECT.warn(f"The given Blim of {model.blim:,.10g} t is not used, since blim_type is set.")
        model = replace(model, blim=limits.blim.value)
        return cls(
            model if had_curve else segmented_at_blim(model) or model, settings, limits, drawn, had_curve
        )

    def scans(self, size: ScanSettings, grid: np.ndarray) -> Scans:
        return scans_of(self.model, self.settings, self.limits, size, grid)

    def points(self, scans: Scans) -> dict[str, Point]:
        found = points_of(scans, self.limits, self.settings)
        if _has_curve(self.model):
            return found
        none = Point(np.nan, "none, as the history is too short for a curve")
        return {name: one if name in ("msy_btrigger", "blim", "bpa") else none for name, one in found.items()}

    def findings(self, scans: Scans) -> Iterator[Finding]:
        model, limits = self.model, self.limits
        yield from blim_findings(model, limits.is_guess)
        if limits.is_guess:
            yield GUESSED.of(
                "Blim is a guess, so all of ICES's points are provisional. Look at the plot of SSB and "
                "recruits, and then set blim or blim_type."
            )
        if len(model.pairs) < ENOUGH_PAIRS:
            yield FEW_DATA.of(
                f"{len(model.pairs)} pairs of SSB and recruits are too few for a curve, so ICES's points "
                "of F are missing or unreliable. Use the proxies."
            )
        if not self.had_curve and _has_curve(model):
            yield PASSED_OVER.of(
                "The scenario's recruitment does not fall with SSB, so a segmented curve that breaks at Blim "
                "is used. To choose the curves, set recruitment.model."
            )
        if scans.btrigger.value < model.blim:
            yield IMPLAUSIBLE.of("MSY Btrigger is below Blim. Check that both are in tonnes.")
        yield from self._other_stock(scans)
        if (risk := scans.with_trigger.prob1[0]) > RISK:
            yield UNDEFINED.of(
                f"SSB is below Blim in {risk:.1%} of years even at F = {scans.constant.grid[0]:g}, so "
                "there is no Fpa, and no precautionary Fmsy. Check Blim, and recruitment's fit_years."
            )
        elif (share := model.blim / _b0(scans)) < _LEAST_OF_B0:
            yield ODD_BLIM.of(
                f"Blim is only {share:.1%} of the unfished SSB, and under {_LEAST_OF_B0:.0%} calls for a "
                "reason. That SSB may lie far beyond the data."
            )

    def _other_stock(self, scans: Scans) -> Iterator[Finding]:
        """A curve that is made to break at Blim can give far more recruits than the scenario's own."""
        f_lim, own = (crossing(one.grid, one.prob1 - HALF) for one in (scans.limit, scans.constant))
        if f_lim > _OTHER_STOCK * own:
            yield DOUBTFUL_FIT.of(
                f"Flim and B5 come from a curve that breaks at Blim, and it gives a richer stock than the "
                f"scenario's own. Flim is {f_lim:.2f}, but with the scenario's curves half of the years are "
                f"below Blim at F = {own:.2f}. Set flim_curve=scenario, or choose another Blim."
            )

    def dataset(self, scans: Scans) -> xr.Dataset:
        points, limits, pairs = self.points(scans), self.limits, self.model.pairs
        owners = self.model.source.owners_points
        values = {name: point.value for name, point in points.items()} | {
            "basis": np.array([point.basis for point in points.values()], object),
            "blim_is_guess": np.int8(limits.is_guess),
            "b0": _b0(scans),
            "blim_candidate": [one.value for one in limits.candidates.values()],
            "candidate_basis": np.array([one.basis for one in limits.candidates.values()], object),
            "suggested_type": np.array(limits.suggested[0], object),
            "suggested_because": np.array(limits.suggested[1], object),
            "reported_point": [owners.get(_OWNERS_NAMES.get(name, ""), np.nan) for name in points],
            "f_lim_prob1": scans.limit.prob1,
            "pair_ssb": pairs.ssb[:, 0],
            "pair_recruits": pairs.recruits[:, 0],
            "pair_is_fitted": self.model.settings.recruitment.fits(pairs.years).astype(float),
            "curve_share": self._shares(),
            "curve_a": [curve[1, 0] for curve in self._best_curves.values()],
            "curve_b": [curve[2, 0] for curve in self._best_curves.values()],
        }
        coords = {
            "point": list(points),
            "blim_type": list(limits.candidates),
            "curve": list(self._best_curves),
        }
        return xr.Dataset(labelled(POINTS | _OTHERS, values), coords | {"year": pairs.years})

    @cached_property
    def _best_curves(self) -> dict[str, np.ndarray]:
        given = self.model.settings.recruitment
        alone = {
            name: given.model_copy(update={"model": [name], "b": given.b_of(name)}) for name in given.models
        }
        return {
            name: self.model.changed(recruitment=one).best.recruitment.median_curve
            for name, one in alone.items()
        }

    def _shares(self) -> list[float]:
        given, (code, _, b) = self.model.settings.recruitment, self.drawn.recruitment.curve
        if len(given.models) == 1:
            return [1.0]
        is_fixed = (b == given.b) & (AT_B in given.models)
        return [
            np.mean(is_fixed if name == AT_B else (code == CODES[name]) & ~is_fixed) for name in given.models
        ]


def _has_curve(model: OperatingModel) -> bool:
    return model.settings.recruitment.models != ["lognormal"]


def _b0(scans: Scans) -> float:
    return float(scans.constant.ssb[1, 0]) if scans.constant.grid[0] == 0 else np.nan
