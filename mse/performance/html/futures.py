"""Summaries of one case's replicates: fans through time, the Kobe plot, and estimates against the truth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mse.io.terminal import show
from mse.performance.criteria.options import BEFORE_SHIFT
from mse.performance.html.embedding import rounded
from mse.performance.measures import weight_unit
from mse.simulation.variables import MODEL

KOBE_DOTS, ESTIMATE_DOTS = 150, 400
_SINGLES, _KOBE_REACH = 3, 6
# The full name, the short name and the caption.
_QUANTITIES = {
    "ssb": (
        "Spawning stock",
        "SSB",
        "Where the band dips below the dashed Blim, more than 5% of futures are below the limit.",
    ),
    "fbar": (
        "Fishing mortality",
        "F",
        "F measures how hard the stock is fished. It is zero while the fishery is closed.",
    ),
    "catch": (
        "Catch",
        "Catch",
        "The median is smoother than any one future: the thin lines show the real swings.",
    ),
}
SERIES = tuple(_QUANTITIES)


@dataclass(frozen=True)
class Futures:
    """The replicates of one operating model, or of a weighted mixture. Arrays have a model axis first."""

    models: list[xr.Dataset]
    weights: np.ndarray

    def series(self, name: str) -> np.ndarray:
        return np.array([model[name].transpose("replicate", "year").values for model in self.models])

    @cached_property
    def _owners(self) -> np.ndarray:
        """A model for each replicate, so that any first few replicates follow the weights."""
        turns = (np.arange(self.models[0].sizes["replicate"]) + 0.5) / self.weights[:, None]
        return np.argsort(turns, axis=None, kind="stable")[: turns.shape[1]] // turns.shape[1]

    def first(self, values: np.ndarray, count: int) -> np.ndarray:
        owners = self._owners[:count]
        return values[owners, np.arange(owners.size)]

    def quantiles(self, values: np.ndarray, shares: list[float]) -> np.ndarray:
        """On (share, year), leaving out NaN. A share that falls between two values gives their mean."""
        pooled = values.reshape(-1, values.shape[-1])
        order = np.argsort(pooled, axis=0)
        ordered = np.take_along_axis(pooled, order, axis=0)
        below = np.cumsum(np.repeat(self.weights, values.shape[1])[order] * ~np.isnan(ordered), axis=0)
        targets = np.reshape(shares, (-1, 1, 1)) * below[-1]
        sides = [(below < targets * nudge).sum(axis=1) for nudge in (1 - 1e-10, 1 + 1e-10)]
        return np.mean([np.take_along_axis(ordered, side, axis=0) for side in sides], axis=0)


def quantities(result: xr.Dataset) -> list[dict[str, Any]]:
    """The series that are drawn, each with one unit for the whole page."""
    found = []
    for name, (words, short, caption) in _QUANTITIES.items():
        scale, unit = (1.0, "per year") if name == "fbar" else weight_unit(result[f"history_{name}"].values)
        found.append(
            {"name": name, "words": words, "label": f"{short} ({unit})", "caption": caption, "scale": scale}
        )
    return found


def details(futures: Futures, scales: dict[str, float], last_years: list[int]) -> dict[str, Any]:
    """`last_years` are those of the windows."""
    true = {name: futures.series(name) for name in SERIES}
    return {
        "fans": {name: _fan(futures, name, true[name], scales[name]) for name in SERIES},
        "kobe": _kobe(futures, true, last_years),
        "estimates": {name: _estimates(futures, name, true[name], scales[name]) for name in ("ssb", "fbar")},
    }


def _top(*arrays: Any) -> float:
    """The end of an axis that holds these values."""
    values = np.concatenate([np.ravel(array) for array in arrays])
    return float(1.05 * values.max(initial=0, where=np.isfinite(values))) or 1.0


def _fan(futures: Futures, name: str, values: np.ndarray, scale: float) -> dict[str, Any]:
    lower, median, upper = scale * futures.quantiles(values, [0.05, 0.5, 0.95])
    pasts = [model[f"history_{name}"].transpose(..., "history_year").values for model in futures.models]
    medians = [np.median(past.reshape(-1, past.shape[-1]), axis=0) for past in pasts]
    history = scale * np.array(list({past.tobytes(): past for past in medians}.values()))
    limits = scale * np.unique([model["blim"].values for model in futures.models if name == "ssb"])
    singles = scale * futures.first(values, _SINGLES)
    fan = {"lower": lower, "median": median, "upper": upper, "singles": singles, "history": history}
    fan |= {"limits": limits[np.isfinite(limits)], "top": np.array(_top(upper, singles, history, limits))}
    return {key: rounded(part) for key, part in fan.items()}


def _msy_point(model: xr.Dataset, name: str) -> np.ndarray:
    """On (replicate, year), since a shift in recruitment moves it. NaN where there is none."""
    point = model[name].values.reshape(-1, 1)
    if "msy_first_year" in model:
        first, before = (model[key].values.reshape(-1, 1) for key in ("msy_first_year", BEFORE_SHIFT[name]))
        point = np.where(model["year"].values < first, before, point)
    return np.broadcast_to(
        np.where(point > 0, point, np.nan), (model.sizes["replicate"], model.sizes["year"])
    )


def _kobe(futures: Futures, true: dict[str, np.ndarray], last_years: list[int]) -> dict[str, Any] | None:
    if not {"ssb_msy", "f_msy"} <= futures.models[0].keys():
        return None
    ratios = [
        true[name] / np.array([_msy_point(model, point) for model in futures.models])
        for name, point in (("ssb", "ssb_msy"), ("fbar", "f_msy"))
    ]
    if (unknown := np.isnan(ratios[0] + ratios[1]).all(axis=(1, 2))).all():
        return None
    path = np.array([futures.quantiles(ratio, [0.5])[0] for ratio in ratios])
    dots = np.array([futures.first(ratio, KOBE_DOTS) for ratio in ratios])
    windows = []
    for end in np.searchsorted(futures.models[0]["year"].values, last_years):
        ends = dots[..., end]
        # A few runaway futures must not flatten the quadrants.
        reach = [
            max(2, _top(own[: end + 1]), min(_KOBE_REACH, _top(last)))
            for own, last in zip(path, ends, strict=True)
        ]
        outside = int(np.sum((ends > np.c_[reach]).any(axis=0)))
        windows.append({"ends": rounded(ends, 3), "reach": rounded(reach), "outside": outside})
    lacking = [show(model[MODEL].item()) for model, own in zip(futures.models, unknown, strict=True) if own]
    return {"path": rounded(path), "windows": windows, "lacking": lacking}


def _estimates(futures: Futures, name: str, values: np.ndarray, scale: float) -> dict[str, Any] | None:
    count = max(1, ESTIMATE_DOTS // values.shape[-1])
    true, seen = (
        scale * futures.first(own, count).ravel() for own in (values, futures.series(f"{name}_estimate"))
    )
    if not (known := np.isfinite(true + seen)).any():
        return None
    true, seen = true[known], seen[known]
    # A single wild estimate must not squeeze the rest into a corner.
    top = min(2 * _top(true), _top(true, seen))
    return {
        "true": rounded(true, 3),
        "seen": rounded(seen, 3),
        "top": rounded(top),
        "above": int((seen > top).sum()),
    }
