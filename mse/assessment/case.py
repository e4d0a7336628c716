"""A real stock, made ready to be assessed."""

import os
from typing import ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from mse.assessment.data import Data
from mse.assessment.settings import OLDEST_AGES, AssessmentSettings
from mse.assessment.tables import data_of
from mse.assessment.vpa.cohorts import TerminalF
from mse.assessment.vpa.methods import Tuning
from mse.assessment.vpa.tuned import check_ages
from mse.errors import InputError
from mse.findings import FILLED_IN, IMPLAUSIBLE
from mse.needs import Needs, left_out
from mse.population.ages import AgeStructure
from mse.stock.dataset import check_stock, filled, origin, require
from mse.stock.preparation import Preparation, guess_preparation, prepare, warn_of_guesses, without_padding
from mse.stock.read import read_stock
from mse.stock.variables import VARIABLES, YEAR_AGE
from mse_kernels.population import catch_at_age, mean_numbers

_PURPOSE = "an assessment"
_OF_ONE_FIT = ("faults", "configuration", "tac_year", "findings", "warnings")


class CaseSettings(Preparation, AssessmentSettings, TerminalF):
    inherited_needs: ClassVar[Needs] = {"oldest_ages": [OLDEST_AGES, left_out("oldest_f")]}

    method: Literal["xsa", "laurec-shepherd", "vpa"] = "xsa"
    """The assessment method. `vpa` is not tuned, and starts from given terminal F values."""


Options = TypeVar("Options", bound=CaseSettings)


class Case(NamedTuple, Generic[Options]):
    options: Options
    """The settings, including those that were guessed."""
    as_read: xr.Dataset
    """The whole stock, in the units of its files."""
    stock: xr.Dataset
    """The years and ages that are assessed, in thousands and kg."""
    data: Data
    guesses: dict[str, str]

    def tuning(self, settings: AssessmentSettings) -> Tuning:
        return Tuning(
            self.options.method, settings, self.data.structure, self.data.surveyed, len(self.data.years)
        )


def load_case(stock: xr.Dataset | str | os.PathLike[str], given: Options) -> Case[Options]:
    for key in TerminalF.model_fields:
        if given.method != "vpa" and getattr(given, key) is not None:
            raise InputError(
                f"{given.method} estimates F, so it has no use for {key}. Choose the method vpa."
            )
    as_read = whole_stock(stock)
    stated = given.model_dump(include=set(Preparation.model_fields), exclude_unset=True, exclude_none=True)
    preparation, reasons = guess_preparation(as_read, stated)
    warn_of_guesses(as_read, preparation, reasons)
    options = given.model_copy(update=preparation)
    result = stock_tables(without_padding(prepare(as_read, options), options))
    if result.sizes["year"] < 3:
        raise InputError(
            f"{origin(as_read)}: the catches cover {result.sizes['year']} years. Supply at least 3."
        )
    structure = AgeStructure.of(result["age"].values, options.plus_group, options.fbar_ages)
    check_ages(structure)
    result = _with_catches(result, structure)
    data = data_of(result, structure, _PURPOSE)
    if not data.catch_numbers[-1].any():  # with any F above 0, N would be 0 in the last year
        year = data.years[-1]
        raise InputError(
            f"{origin(as_read)}: nothing was caught in {year}. Set last_year to a year with catches."
        )
    warn_of_endless_life(as_read, data)
    return Case(options, as_read, result, data, reasons)


def whole_stock(stock: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    return check_stock(stock) if isinstance(stock, xr.Dataset) else read_stock(stock)


def stock_tables(stock: xr.Dataset) -> xr.Dataset:
    """Without what an earlier assessment added."""
    stock = stock.drop_vars(
        [name for name in stock.variables if name not in (*VARIABLES, *YEAR_AGE, "fleet")]
    )
    stock.attrs = {key: value for key, value in stock.attrs.items() if key not in _OF_ONE_FIT}
    return stock


def warn_of_endless_life(stock: xr.Dataset, data: Data) -> None:
    if not data.biology.natural_mortality[-1, -1] > 0:
        IMPLAUSIBLE.at(origin(stock)).warn(
            "M is 0 at the oldest age, so an unfished stock never dies and some "
            "reference points do not exist. Set natural_mortality if that is not meant."
        )


def _with_catches(stock: xr.Dataset, structure: AgeStructure) -> xr.Dataset:
    """If the stock has N and F but no catches, add the catches and indices that follow from them."""
    names = ("stock_numbers", "fishing_mortality")
    if "catch_numbers" in stock or not all(name in stock and stock[name].notnull().all() for name in names):
        require(stock, ["catch_numbers"], _PURPOSE)
        return stock
    # The years take the place of the replicate axis, so that one kernel call covers them all.
    state = [filled(stock, name).T for name in (*names, "natural_mortality")]
    stock = stock.assign(catch_numbers=(YEAR_AGE, catch_at_age(*state, structure.plus_group).T))
    if "catchability" in stock and "fleet_effort" in stock and "fleet_catch" not in stock:
        seen = mean_numbers(*state, *(stock[name].values[:, None] for name in ("fleet_start", "fleet_end")))
        caught = xr.DataArray(np.swapaxes(seen, 1, 2), dims=("fleet", *YEAR_AGE))
        stock = stock.assign(fleet_catch=caught * stock["catchability"] * stock["fleet_effort"])
    FILLED_IN.at(origin(stock)).warn("there are no catches, so those that its N and F imply are assessed.")
    return stock
