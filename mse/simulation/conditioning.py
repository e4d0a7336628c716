"""From a prepared stock to an operating model."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mse.assessment.ages import AgeStructure
from mse.assessment.methods import TUNING_METHODS, tuned_estimate
from mse.assessment.tables import data_of
from mse.errors import InputError
from mse.simulation.fleets import fit_fleets
from mse.simulation.operating_model import OperatingModel
from mse.simulation.recruitment import Recruitment
from mse.simulation.settings import OperatingModelSettings
from mse.stock.dataset import origin, require
from mse_kernels.population import survivors

_PURPOSE = "the operating model"
_RESULTS = ("stock_numbers", "fishing_mortality")


def default_source(stock: xr.Dataset) -> str:
    """The supplied N and F, unless they leave gaps that an assessment of the catches would not."""
    complete = all(name in stock and stock[name].notnull().all() for name in _RESULTS)
    return "supplied" if complete or "catch_numbers" not in stock else "xsa"


def condition(stock: xr.Dataset, structure: AgeStructure, settings: OperatingModelSettings) -> OperatingModel:
    """Take the history from the stock or from its assessment, and fit the fleets and recruitment to it."""
    source = settings.source or default_source(stock)
    scale = settings.overexploitation
    rebuild = (scale != 1 or "catch_numbers" not in stock) if settings.rebuild is None else settings.rebuild
    if scale != 1 and not rebuild:
        raise InputError(
            "overexploitation changes F, so the numbers must be rebuilt. Remove rebuild = false."
        )
    if source == "supplied":
        stock = _supplied_history(stock, rebuild)
        data = data_of(stock, structure, _PURPOSE)
        numbers, f = (stock[name].values[..., None] for name in _RESULTS)
    else:
        require(stock, ["catch_numbers"], _PURPOSE)
        data = data_of(stock, structure, _PURPOSE)
        tuning = TUNING_METHODS[source](settings.assessment, structure, data.surveyed, len(data.years))
        estimate = tuned_estimate(tuning, data)
        numbers, f = estimate.stock_numbers, estimate.fishing_mortality
        data = data[-len(f) :]
    if not structure.mean_f(f[-1]) > 0:
        raise InputError(
            f"fishing_mortality is 0 at the mean-F ages in {data.years[-1]}, so effort has no "
            "level to change from. Choose other fbar_ages, or end the history a year earlier."
        )
    fleets = fit_fleets(data, numbers, f, stock["catchability"].values if "catchability" in stock else None)
    fleets = replace(fleets, effort=np.where(fleets.is_survey, 1.0, scale)[:, None] * fleets.effort)
    f = scale * f
    if rebuild:
        numbers = numbers.copy()
        for t in range(1, len(numbers)):
            m = data.biology.natural_mortality[t - 1]
            numbers[t, 1:] = survivors(numbers[t - 1], f[t - 1], m, structure.plus_group)[1:]
    recruitment = Recruitment.fit(settings.recruitment, numbers[:, 0, 0])
    return OperatingModel(settings, data, numbers, f, fleets, recruitment)


def _supplied_history(stock: xr.Dataset, rebuild: bool) -> xr.Dataset:
    """The years that have F, checked for every value that is needed."""
    require(stock, _RESULTS, _PURPOSE)
    fished = np.flatnonzero(stock["fishing_mortality"].notnull().any("age").values)
    stock = stock.isel(year=slice(fished[0], fished[-1] + 1))
    if stock.sizes["year"] < 3:
        raise InputError(f"fishing_mortality covers {stock.sizes['year']} years. Supply at least 3.")
    numbers = stock["stock_numbers"]
    needed = (numbers.isel(year=[0]), numbers.isel(age=[0])) if rebuild else (numbers,)
    for table in (stock["fishing_mortality"], *needed):
        if (gaps := np.argwhere(table.isnull().values)).size:
            year, age = table["year"].values[gaps[0, 0]], table["age"].values[gaps[0, 1]]
            raise InputError(
                f"{origin(stock)}: {table.name} has no value for {year} at age {age}, "
                f"which {_PURPOSE} needs. Fill it in."
            )
    return stock
