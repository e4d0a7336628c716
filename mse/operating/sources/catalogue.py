"""Which source a scenario asks for, the defaults that come with it, and the model that it gives."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import IMPLAUSIBLE, UNDEFINED, give
from mse.operating.dynamics.predation import read_predation
from mse.operating.model import OperatingModel
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.base import Source
from mse.operating.sources.conditioning import point_estimate
from mse.operating.sources.life_history import LifeSource
from mse.population.life_history import LifeHistory
from mse.settings import KeyPath
from mse.stock.fleet_kinds import DeclaredStock

_WITH_SAM: dict[KeyPath, Any] = {
    ("operating_model", "years_after_catch"): True,
    ("observation", "errors"): "fitted",
    ("observation", "history"): "observed",
}
_WITH_LIFE_HISTORY: dict[KeyPath, Any] = {
    ("operating_model", "future_selectivity"): "mean",
    ("operating_model", "recruitment", "model"): "beverton-holt",
    ("operating_model", "recruitment", "sigma"): 0.6,
}
# These defaults can differ between the models of a set.
MODEL_DEFAULTS = (*_WITH_SAM, *_WITH_LIFE_HISTORY)


def source_defaults(tables: dict[str, Any]) -> dict[KeyPath, Any]:
    """For a scenario's tables, which have not been checked yet."""
    model, stock = tables.get("operating_model"), tables.get("stock")
    if isinstance(stock, dict) and stock.get("life_history") is not None:
        return _WITH_LIFE_HISTORY
    return _WITH_SAM if isinstance(model, dict) and model.get("source") == "sam" else {}


def operating_model(
    given: xr.Dataset | LifeHistory,
    preparation: DeclaredStock,
    settings: OperatingModelSettings,
    draws: xr.Dataset | None = None,
) -> OperatingModel:
    """From a stock and draws as they were read, or from a life history. Gives the source's findings."""
    source: Source
    if isinstance(given, LifeHistory):
        source = LifeSource.of(given, preparation, settings)
    elif settings.source == "sam":
        from mse.operating.sources.sam_conditioning import sam_source  # it loads SAM's kernels

        source = sam_source(given, preparation, settings, draws)
    else:
        source = point_estimate(given, preparation, settings, draws)
    best = source.history(None)
    if predation := read_predation(source.settings, source.observed.structure):
        UNDEFINED.warn(
            "The true MSY points cannot follow an M that depends on density. "
            "So f_msy, ssb_msy, msy and the criteria that use them are NaN."
        )
    give(found := list(source.findings(best)))
    blim = source.default_blim(best) if settings.blim is None else settings.blim
    return OperatingModel(source, best, blim, predation, any(one.level == "serious" for one in found))


def check_sweep(models: Sequence[OperatingModel]) -> None:
    """Of the models of a set or a sweep, which should differ only in what they say that they change."""
    _refuse_other_m(models)
    _warn_of_moved_means(models)


def _warn_of_moved_means(models: Sequence[OperatingModel]) -> None:
    fits = [one.best.recruitment for one in models]
    if len({one.settings.sigma for one in fits}) > 1:
        means = [1.0 if one.settings.curve_is_mean else np.exp(one.log_mean(one.sigma))[0] for one in fits]
        if max(means) > min(means):
            IMPLAUSIBLE.warn(
                f"sigma differs between the models, and so does mean recruitment: it is {min(means):.2f} to "
                f"{max(means):.2f} times the curve. The more variable stock is richer than its MSY says. "
                "Set bias_correction = true in [operating_model.recruitment]."
            )
    uncorrected = [one for one in models if one.settings.process_sd and one.best.survival.gain is None]
    if uncorrected and len({one.settings.process_sd for one in models}) > 1:
        IMPLAUSIBLE.warn(
            "process_sd differs between the models, and a larger one also raises mean survival. "
            "Set process_bias_correction = true in [operating_model]."
        )


def _refuse_other_m(models: Sequence[OperatingModel]) -> None:
    """The same supplied N and F cannot be true under different values of M."""
    kept = dict.fromkeys(one for one in models if one.source.is_the_owners)
    # One model for each M is enough, however long the sweep.
    by_m = {one.observed.biology.natural_mortality.tobytes(): one for one in kept}
    for one, other in combinations(by_m.values(), 2):
        if np.array_equal(one.best.numbers, other.best.numbers):
            raise InputError(
                "The sweep changes M but keeps the supplied N and F, which fit only one M. "
                'Set source = "xsa" to assess the stock again at each M, or sweep m_shift to change M '
                "in the projected years only."
            )
