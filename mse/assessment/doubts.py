"""Reasons to doubt a fit of a real stock, whether it gives advice or a true history."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from mse.assessment.data import Data, Estimate
from mse.assessment.reported import IF_FITTED, departures, is_beyond, reported_figures, times
from mse.assessment.tables import data_of
from mse.assessment.vpa.methods import check_fit
from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT, Finding, collected
from mse.population.ages import AgeStructure
from mse.stock.preparation import Preparation, prepare, usual_plus_age, without_padding

# The limits of Hurtado-Ferro et al. (2015) for short-lived stocks, which are their wider ones.
_LOWEST_RHO, _HIGHEST_RHO = -0.22, 0.3
# The factor by which the choice of plus age may change the last SSB.
_BY_PLUS_AGE = 1.15


def misses_owners(stock: xr.Dataset, data: Data, result: xr.Dataset) -> Iterator[Finding]:
    """`stock` is the one that was assessed, with its own N and F if it has them."""
    theirs = reported_figures(stock, data, is_the_history=False).get("reported_ssb")
    if theirs is not None:
        ours = result["ssb"].reindex(year=data.years).values
        for part in departures({"SSB": (ours, theirs)}, IF_FITTED):
            yield DOUBTFUL_FIT.of(f"this fit's {part}. Check the units, maturity and the settings.")


def retrospective_bias(result: xr.Dataset) -> Iterator[Finding]:
    rho = float(result["mohns_rho"].sel(quantity="ssb")) if "mohns_rho" in result else 0.0
    if rho < _LOWEST_RHO or rho > _HIGHEST_RHO:
        yield DOUBTFUL_FIT.of(
            f"Mohn's rho of SSB is {rho:+.2f}. Later data have usually {'lowered' if rho > 0 else 'raised'} "
            "the estimate by much, so the last SSB and the catch options are in doubt."
        )


def folded_ages(
    whole: xr.Dataset, given: Preparation, data: Data, found: Estimate, vpa: Callable[[Data], Estimate]
) -> Iterator[Finding]:
    """Whether a VPA gives another stock if the well-sampled ages in its plus group are kept apart."""
    if given.plus_age is None or "catch_numbers" not in whole:
        return
    try:
        with collected(lambda _: True):  # they are about a fit that the user did not ask for
            age = usual_plus_age(prepare(whole, given.model_copy(update={"plus_age": None})))[0]
            if age <= given.plus_age:
                return
            wider = given.model_copy(update={"plus_age": age})
            stock = without_padding(prepare(whole, wider), wider)
            structure = AgeStructure.of(stock["age"].values, given.plus_group, given.fbar_ages)
            other = data_of(stock, structure, "an assessment")
            ssb = check_fit(vpa(other), other).ssb(other, -1)[0]
    except InputError:
        return
    if np.isfinite(ratio := found.ssb(data, -1)[0] / ssb) and is_beyond(ratio, _BY_PLUS_AGE):
        yield DOUBTFUL_FIT.of(
            f"with plus_age = {given.plus_age}, the SSB of {data.years[-1]} is {times(ratio)} times that "
            f"with plus_age = {age}. A VPA takes the last true ages to be fully selected, and younger ones "
            "may not be. Raise plus_age, or use SAM."
        )
