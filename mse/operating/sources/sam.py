"""From a stock to an operating model whose history is SAM's fit."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mse.assessment.data import Estimate
from mse.assessment.sam.setup import sam_data, sam_model, sam_stock
from mse.errors import InputError, warn
from mse.io.terminal import spans
from mse.operating.model import Conditioning
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.reported import reported_figures
from mse.operating.sources.sam_truth import SamTruth
from mse.operating.truth import implied_catch
from mse.stock.dataset import known_range, origin
from mse.stock.fleet_kinds import DeclaredStock, with_kinds


def sam_conditioning(
    whole: xr.Dataset, preparation: DeclaredStock, settings: OperatingModelSettings
) -> Conditioning:
    """The history ends with the catches. A survey of the next year informs the fit and that year's N."""
    others = {
        "overexploitation": settings.overexploitation != 1,
        "rebuild": settings.rebuild,
        "start": settings.start != "estimate",
    }
    for key in (key for key, given in others.items() if given):
        raise InputError(f'source = "sam" draws each replicate\'s history from the fit. Remove {key}.')
    stock = with_kinds(sam_stock(whole, preparation, settings.sam), whole, preparation)
    last = known_range(stock["catch_numbers"], "year").stop
    goes_past_catches = bool(stock["year"][-1] > last)
    if not settings.years_after_catch:
        stock = stock.sel(year=slice(last))
    model = sam_model(whole, sam_data(stock, preparation), preparation, settings.sam)
    truth = SamTruth.of(model.fit(), settings.sam.draw_replicates, origin(whole))

    data, end = model.data, last + 1 - int(model.data.years[0])
    seen = np.isfinite(model.inputs.observed[1:, end:]).any(axis=(2, 3))
    leads = (int(np.flatnonzero(years).max(initial=-1)) + 1 for years in seen)
    data = replace(data, series=tuple(replace(one, years_ahead=next(leads)) for one in data.series))
    numbers, f = (values[:end] for values in model.config.numbers_and_f(truth.fitted.fit.best.states))
    history = data[:end]
    if (closed := history.years[~history.catch_numbers.any(axis=(1, 2))]).size:
        warn(
            f"{origin(whole)}: SAM takes a catch of 0 as missing, so the true history is fished in "
            f"{spans(closed.tolist())}, when nothing was caught. To avoid this, choose another source."
        )
    # Other assessments, and rules, need a catch in every cell.
    caught = np.where(
        np.isnan(history.catch_numbers), implied_catch(history, numbers, f), history.catch_numbers
    )
    return Conditioning(
        settings.model_copy(update={"rebuild": False}),
        replace(history, catch_numbers=caught),
        Estimate(numbers, f),
        None,
        None,
        goes_past_catches,
        np.isnan(history.catch_numbers[..., 0]),
        truth,
        data[end : end + 1] if len(data.years) > end else None,
        reported=reported_figures(stock, history, False),
    )
