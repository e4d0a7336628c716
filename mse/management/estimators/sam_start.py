"""The fit of the history from which SAM starts in the loop. It is made once, before the run."""

from dataclasses import replace

import numpy as np

from mse.assessment.data import Data
from mse.assessment.sam.model import SamFit
from mse.assessment.sam.refit import FirstFit
from mse.assessment.sam.settings import LoopSamSettings, SamSettings
from mse.assessment.sam.setup import check_for_sam, parameter_places, sam_model
from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT
from mse.management.estimators.base import Past
from mse.operating.model import OperatingModel
from mse.operating.observation.observer import Observer
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from mse.stock.dataset import origin
from mse_kernels.lanes import LANES

# A first estimate of SSB that is this many times too high or too low gets a warning.
_FAR = 1.5


def first_fit(name: str, given: LoopSamSettings, past: Past) -> FirstFit:
    """Where the historic data are simulated, it is the fit of one simulation of the best history."""
    model = replace(past.model, best=past.model.source.example(past.model.best))
    whole, preparation = past.stock, past.preparation
    if "fbarRange" in (given.entries or {}):
        raise InputError(
            f"procedures.{name}.sam.entries: fbarRange has no effect, because all procedures use the "
            "stock's mean F. Set stock.fbar_ages."
        )
    data = _historic_data(model, past)
    check_for_sam(data.catch_numbers[..., 0], preparation, origin(whole))
    settings = _inherited(given, model.source.setup or SamSettings())
    fbar_ages = model.structure.ages[model.structure.fbar][[0, -1]].tolist()
    found = sam_model(whole, data, preparation.model_copy(update={"fbar_ages": fbar_ages}), settings)
    fitted = replace(found, data=replace(found.data, structure=data.structure)).fit()
    held = [
        place
        for parameter in given.estimated_once or []
        for place in parameter_places(found.config, parameter, "estimated_once")
    ]
    first = FirstFit.of(fitted, held, len(model.years))
    which = "the history" if past.observation.history == "observed" else "one simulated history"
    where = f"procedures.{name}, on {which} of {origin(whole)}"
    if not first.possible(fitted.fit.best.states)[0]:
        raise InputError(
            f"{where}: SAM slid towards F = 0 and an impossible number of fish. Check its set-up with "
            "`mse assess --method sam`. In `fixed` and `bounds`, an SD is given as its log."
        )
    if doubts := _doubts(fitted, first, model):
        DOUBTFUL_FIT.at(where).warn(" ".join(doubts))
    return first


def _doubts(fitted: SamFit, first: FirstFit, model: OperatingModel) -> list[str]:
    found = [] if fitted.fit.converged else fitted.faults()
    if first.vague:
        found.append(
            f"The data hardly determine SAM's {' and '.join(first.vague)}, so refits are slower, and a few "
            "may end in another optimum than a cold fit would. To avoid this, hold it with `estimated_once`."
        )
    last, biology = len(model.years) - 1, model.observed.biology[-1]
    numbers, f = first.config.numbers_and_f(first.start.states[last])
    ratio = float(biology.ssb(numbers, f)[0] / biology.ssb(model.best.numbers[last], model.best.f[last])[0])
    if not 1 / _FAR < ratio < _FAR:
        found.append(
            f"SAM's SSB in {model.years[last]} is {ratio:.2g} times the true one, so the advice starts with "
            'that error. If you do not intend it, use source = "sam", or give SAM another configuration.'
        )
    return found


def _historic_data(model: OperatingModel, past: Past) -> Data:
    """Of one replicate. They include the first projected year, if a survey is ahead of the catches."""
    end = len(model.years)
    truth = TrueStock(model, 1, Streams(0, 0, LANES), model.best)
    observer = Observer(truth, past.observation, sampling=past.sampling)
    truth.start_year(end)
    truth.take_catch(end, truth.totals(slice(end - 1, end))["catch"][0], landings_only=False)
    observer.observe(end)
    data = observer.data.known_with_catch_of(end - 1, before=end + 1).map(lambda table: table[..., :1].copy())
    if others := model.best.indices.biomass_seen:  # SAM would take them for indices of SSB
        data = data.of_fleets(np.delete(np.arange(len(data.series)), list(others)))
    if past.observation.history == "observed":
        # SAM needs no stand-in for a missing catch. A year without real catches is simulated, and is kept.
        is_real = ~np.isnan(model.observed.catch_numbers).any(axis=1)
        data.catch_numbers[:end][model.source.missing_catches & is_real] = np.nan
    return data


def _inherited(given: LoopSamSettings, true: SamSettings) -> SamSettings:
    """A procedure with no `config` of its own has the operating model's set-up, without its `entries`."""
    if given.config is not None:
        return given
    shared = {
        key: getattr(true, key)
        for key in ("config", "weights", "fixed", "bounds")
        if getattr(given, key) is None
    }
    return given.model_copy(update=shared)
