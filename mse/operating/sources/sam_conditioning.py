"""From a stock to SAM's fit as the source of its true history."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mse.assessment.data import Estimate
from mse.assessment.reported import reported_figures
from mse.assessment.sam.setup import check_refit, sam_data, sam_model, sam_stock
from mse.errors import InputError
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.sam import SamSource
from mse.operating.view import implied_catch
from mse.stock.dataset import known_range, origin
from mse.stock.fleet_kinds import DeclaredStock, with_kinds
from mse.stock.points import points_of


def sam_source(
    whole: xr.Dataset, preparation: DeclaredStock, settings: OperatingModelSettings, draws: xr.Dataset | None
) -> SamSource:
    if draws is not None:
        raise InputError('source = "sam" makes its own draws. Remove yours, or set source = "supplied".')
    others = {
        "overexploitation": settings.overexploitation != 1,
        "rebuild": settings.rebuild,
        "start": settings.start != "estimate",
    }
    if key := next(filter(others.get, others), None):
        raise InputError(f'source = "sam" draws each replicate\'s history from the fit. Remove {key}.')
    stock = with_kinds(sam_stock(whole, preparation, settings.sam), whole, preparation)
    last = known_range(stock["catch_numbers"], "year").stop
    goes_past_catches = bool(stock["year"][-1] > last)
    if not settings.years_after_catch:
        stock = stock.sel(year=slice(last))
    model = sam_model(whole, sam_data(stock, preparation), preparation, settings.sam)
    fitted = model.fit()
    if settings.years_after_catch or not goes_past_catches:
        check_refit(whole, preparation, settings.sam, fitted)
    if settings.sam.draw_replicates and fitted.fit.weakest is not None:
        raise InputError(
            f"{origin(whole)}: {' '.join(fitted.faults())} No replicates can be drawn from it. Let that "
            "parameter share a key or fix it, or set operating_model.sam.draw_replicates = false."
        )

    data, end = model.data, last + 1 - int(model.data.years[0])
    seen = np.isfinite(model.inputs.observed[1:, end:]).any(axis=(2, 3))
    leads = (int(np.flatnonzero(years).max(initial=-1)) + 1 for years in seen)
    data = replace(data, series=tuple(replace(one, years_ahead=next(leads)) for one in data.series))
    numbers, f = (values[:end] for values in model.config.numbers_and_f(fitted.fit.best.states))
    history = data[:end]
    # Other assessments, and rules, need a catch in every cell.
    caught = np.where(
        np.isnan(history.catch_numbers), implied_catch(history, numbers, f), history.catch_numbers
    )
    return SamSource(
        settings=settings.model_copy(update={"rebuild": False}),
        observed=replace(history, catch_numbers=caught),
        missing_catches=np.isnan(history.catch_numbers[..., 0]),
        origin=origin(whole),
        goes_past_catches=goes_past_catches,
        next_year=data[end : end + 1] if len(data.years) > end else None,
        reported=reported_figures(stock, history, False),
        owners_points=points_of(stock),
        estimate=Estimate(numbers, f),
        fitted=fitted,
    )
