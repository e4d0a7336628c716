"""The set-ups of SAM that an assessor would try, and the reasons to reject a fit."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.sam.configure import rare_features_off
from mse.assessment.sam.model import SamFit
from mse.assessment.sam.settings import SamSettings
from mse.assessment.sam.setup import DEFAULT, NO_WEIGHTS, config_entries
from mse.errors import InputError
from mse.init.entries import Entry, Table
from mse.stock.formats import sam_setup

MOST_AGES = 20
"""SAM's time grows with the cube of the ages. With many more than these, one fit takes minutes."""
# SDs of at least 0.05 for the processes and 0.1 for the observations.
_STEADY = {
    "entries": {"corFlag": 0},
    "bounds": {"logSdLogFsta": [-3, 0], "logSdLogN": [-3, 1], "logSdLogObs": [-2.3, 1]},
}
# With this standard error of its log, the 95% interval of SSB spans a factor of 50.
_MOST_SSB_SE = 1.0
_MOST_CATCH_MISFIT = 1.5


def sam_setups(whole: xr.Dataset) -> Iterator[tuple[str, Table]]:
    """Each set-up's name, and its `sam` setting if it needs one. The owners' comes first."""
    ours: dict[str, Any] = {}
    if sam_setup.CONFIG in whole.attrs:
        yield "SAM with the owners' configuration", {}
        with suppress(InputError):  # the first attempt has reported it
            if off := rare_features_off(config_entries(whole, SamSettings())):
                why = "the owners' configuration, without the features that we do not fit"
                yield "SAM without its rare features", {"sam": Entry({"entries": off}, why)}
        saved: dict[str, dict[str, Any]] = {
            sam_setup.WEIGHTS: {"weights": NO_WEIGHTS},
            sam_setup.FIXED: {"fixed": {}},
            sam_setup.BOUNDS: {"bounds": {}},
        }
        ours = {"config": DEFAULT}
        for name in filter(whole.attrs.get, saved):
            ours |= saved[name]
    why = "the owners' configuration does not work here"
    yield "SAM with its default configuration", {"sam": Entry(ours, why)} if ours else {}
    why = "SAM's defaults do not work here, so the steps in F are independent and the SDs have bounds"
    yield "SAM with bounds on its SDs", {"sam": Entry(ours | _STEADY, why)}


def with_little_process_error(setup: Table) -> Table:
    """For a default configuration, in which `logSdLogN_1` is of all ages but the recruits."""
    sam = setup["sam"].value if setup else {}
    why = "many fish vanish from a fit with free process error, so its SD is at most 0.1"
    return {"sam": Entry(sam | {"bounds": sam.get("bounds", {}) | {"logSdLogN_1": [-3, -2.3]}}, why)}


def configured(whole: xr.Dataset, setup: Table, name: str) -> list[int]:
    """The values of one entry of a set-up's configuration. Empty if it has no such entry."""
    entry = config_entries(whole, SamSettings(**setup["sam"].value if setup else {})).get(name)
    return [int(value) for value in entry.values] if entry else []


def check_believable(fitted: SamFit) -> None:
    """Raise InputError if no assessor would accept the fit."""
    data = fitted.model.data.to_last_catch()
    if not fitted.fit.converged:
        raise InputError(" ".join(fitted.faults()))
    if (se := fitted.log_total("ssb")[1][: len(data.years)]).max() > _MOST_SSB_SE:
        raise InputError(
            f"The data do not show the stock's size: ln SSB in {data.years[se.argmax()]} has a standard "
            f"error of {se.max():.1f}."
        )
    # A year that lacks the catch of an age has no total, unless that age is never caught.
    caught = (data.catch_numbers[..., 0] > 0).any(axis=0)
    given = (data.catch_numbers * data.biology.catch_weight)[:, caught, 0].sum(axis=1)
    misfit = fitted.log_total("catch")[0][: len(given)][given > 0] - np.log(given[given > 0])
    factor = np.exp(np.median(np.abs(misfit))) if misfit.size else 1.0
    if factor > _MOST_CATCH_MISFIT and not fitted.model.config.scaled_years:
        raise InputError(f"The fit misses the total catch by a factor of {factor:.1f} in the median year.")
