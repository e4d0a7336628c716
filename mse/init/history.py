"""The true history of a first scenario: the owners' own, or else the first believable fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import xarray as xr

from mse.assessment.data import Estimate
from mse.assessment.vpa.methods import check_size, has_slid
from mse.errors import InputError
from mse.init.attempts import first_that_works
from mse.init.entries import Entry, Table, values
from mse.init.extent import guessed_extent, sam_extent, supplied_extent
from mse.init.sam_setups import check_believable, sam_setups, with_little_process_error
from mse.operating.model import OperatingModel
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.catalogue import operating_model
from mse.operating.sources.sam import SamSource
from mse.operating.sources.soundness import unexplained_loss
from mse.stock.dataset import origin
from mse.stock.fleet_kinds import DeclaredStock
from mse.stock.formats import sam_setup
from mse.validation import validated

METHODS = {"xsa": "XSA", "laurec-shepherd": "Laurec-Shepherd"}
_WHY = {
    "supplied": "the files hold the owners' N and F",
    "sam": "the files hold no usable N and F, so the history is our own fit",
    "xsa": "the files hold no usable N and F, and SAM gives no believable fit",
}
_SOURCES = 'The true history can come from "supplied" N and F, "sam", "xsa" or "laurec-shepherd".'


@dataclass(frozen=True)
class History:
    stock: Table
    operating_model: Table
    model: OperatingModel


def first_history(whole: xr.Dataset, stated: dict[str, Any], source: str | None) -> History:
    """`stated` are the user's settings of the stock. A `source` that is given is never replaced."""
    sources = [source] if source else _possible_sources(whole)
    attempts = (attempt for one in sources for attempt in _attempts(whole, stated, one))
    history, passed_over = first_that_works("the true history", attempts)
    chosen = str(history.model.settings.source)
    entry = Entry(chosen, "" if source else _WHY[chosen], f"{passed_over} {_SOURCES}".strip())
    return replace(history, operating_model={"source": entry} | history.operating_model)


def _possible_sources(whole: xr.Dataset) -> list[str]:
    def holds(*names: str) -> bool:
        return any(name in whole and (whole[name] > 0).any() for name in names)

    possible = {
        "supplied": holds("fishing_mortality") or not holds("catch_numbers"),
        "sam": holds("catch_numbers") and holds("fleet_catch", "fleet_biomass"),
        "xsa": holds("catch_numbers") and holds("fleet_catch"),
    }
    if not (sources := list(filter(possible.get, possible))):
        raise InputError(
            f"{origin(whole)}: catches alone do not show the stock's size. Supply an index with --fleets, "
            "or an assessment's stock_numbers and fishing_mortality."
        )
    return sources


def _attempts(
    whole: xr.Dataset, stated: dict[str, Any], source: str
) -> Iterator[tuple[str, Callable[[], History]]]:
    if source == "sam":
        for name, setup in sam_setups(whole):
            yield from _sam_attempts(whole, stated, name, setup)
    else:
        extent = partial(supplied_extent if source == "supplied" else guessed_extent, whole, stated)
        yield METHODS.get(source, "The supplied history"), partial(_history, whole, extent, source, {})


def _sam_attempts(
    whole: xr.Dataset, stated: dict[str, Any], name: str, setup: Table
) -> Iterator[tuple[str, Callable[[], History]]]:
    """A fit that loses many fish gives way to one with less process error, unless the owners set SAM up."""
    losses = []

    def fit(setup: Table) -> History:
        return _history(whole, partial(sam_extent, whole, stated, setup), "sam", setup)

    def without_losses() -> History:
        history = fit(setup)
        if sam_setup.CONFIG not in whole.attrs and (
            loss := unexplained_loss(history.model.source, history.model.best)
        ):
            losses.append(loss)
            raise InputError(loss)
        return history

    yield name, without_losses
    if losses:
        yield "SAM with little process error", partial(fit, with_little_process_error(setup))
        yield f"{name}, in spite of its losses,", partial(fit, setup)


def _history(whole: xr.Dataset, extent: Callable[[], Table], source: str, setup: Table) -> History:
    stock = extent()
    settings = validated(OperatingModelSettings, {"source": source, **values(setup)})
    model = operating_model(whole, validated(DeclaredStock, values(stock)), settings, None)
    if isinstance(model.source, SamSource):
        check_believable(model.source.fitted)
    if source != "supplied":
        _check_fishing(model)
    return History(stock, setup, model)


def _check_fishing(model: OperatingModel) -> None:
    estimate, data = Estimate(model.best.numbers, model.best.f), model.observed
    fbar = model.structure.mean_f(model.best.f)[:, 0]
    if has_slid(estimate, data).any():
        raise InputError(f"The fit slides towards F = 0. Its last mean F is {fbar[-1]:.1g}.")
    check_size(estimate, data)
    if fbar[-1] > model.settings.max_fbar:
        raise InputError(f"The fit's mean F in {data.years[-1]} is {fbar[-1]:.1f}, which is not believable.")
