"""From a stock's tables to an operating model."""

import numpy as np
import xarray as xr

from mse.assessment.ages import AgeStructure
from mse.assessment.tables import biology_of
from mse.errors import InputError
from mse.simulation.operating_model import Fleets, OperatingModel
from mse.simulation.recruitment import Recruitment
from mse.simulation.settings import OperatingModelSettings
from mse.stock.dataset import require
from mse_kernels.population import survivors

_PURPOSE = "the operating model"


def condition(stock: xr.Dataset, structure: AgeStructure, settings: OperatingModelSettings) -> OperatingModel:
    """Scale F and effort by the initial overexploitation, and rebuild the numbers to match."""
    require(stock, ["stock_numbers", "fishing_mortality", "catchability", "fleet_effort"], _PURPOSE)
    stock = _history(stock)
    biology = biology_of(stock, _PURPOSE)
    f = settings.overexploitation * stock["fishing_mortality"].values[..., None]
    if not structure.mean_f(f[-1]) > 0:
        raise InputError(
            f"fishing_mortality is 0 at the mean-F ages in {stock['year'].values[-1]}, so effort has no "
            "level to change from. Choose other fbar_ages, or end the history a year earlier."
        )
    numbers = stock["stock_numbers"].values[..., None].copy()
    for t in range(1, len(numbers)):
        aged = survivors(numbers[t - 1], f[t - 1], biology.natural_mortality[t - 1], structure.plus_group)
        numbers[t, 1:] = aged[1:]
    fleets = Fleets(
        tuple(stock["fleet"].values),
        stock["catchability"].values,
        settings.overexploitation * stock["fleet_effort"].values,
        stock["fleet_start"].values,
        stock["fleet_end"].values,
    )
    recruitment = Recruitment.fit(settings.recruitment, numbers[:, 0, 0])
    return OperatingModel(settings, structure, stock["year"].values, numbers, f, biology, fleets, recruitment)


def _history(stock: xr.Dataset) -> xr.Dataset:
    """The years that have F, checked for every value that the numbers are rebuilt from."""
    fished = np.flatnonzero(stock["fishing_mortality"].notnull().any("age").values)
    stock = stock.isel(year=slice(fished[0], fished[-1] + 1))
    if stock.sizes["year"] < 3:
        raise InputError(f"fishing_mortality covers {stock.sizes['year']} years. Supply at least 3.")
    numbers = stock["stock_numbers"]
    for table in (stock["fishing_mortality"], numbers.isel(year=[0]), numbers.isel(age=[0])):
        if (gaps := np.argwhere(table.isnull().values)).size:
            year, age = table["year"].values[gaps[0, 0]], table["age"].values[gaps[0, 1]]
            raise InputError(
                f"{stock.attrs['source']}: {table.name} has no value for {year} at age {age}, "
                f"which {_PURPOSE} needs. Fill it in."
            )
    return stock
