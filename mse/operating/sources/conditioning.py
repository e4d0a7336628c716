"""From a stock to its supplied N and F, or our VPA of it, as the source of its true history."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from mse.assessment.data import Data, Estimate
from mse.assessment.doubts import folded_ages
from mse.assessment.reported import reported_figures
from mse.assessment.tables import data_of
from mse.assessment.vpa.methods import check_fit
from mse.errors import InputError
from mse.findings import LEFT_OUT, give
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.draws import on_ages_of, own_draws
from mse.operating.sources.supplied import PointEstimate, SuppliedSource
from mse.operating.sources.vpa import VpaSource, assess_history
from mse.population.ages import AgeStructure
from mse.stock.dataset import origin, require
from mse.stock.fleet_kinds import DeclaredStock, with_kinds
from mse.stock.points import points_of
from mse.stock.preparation import prepare, without_padding
from mse.stock.reshape import catch_range
from mse.stock.units import rescale

_PURPOSE = "the operating model"
_RESULTS = ("stock_numbers", "fishing_mortality")


def default_source(stock: xr.Dataset) -> str:
    """The supplied N and F, unless they leave gaps that an assessment of the catches would not."""
    complete = all(name in stock and stock[name].notnull().all() for name in _RESULTS)
    return "supplied" if complete or "catch_numbers" not in stock else "xsa"


def point_estimate(
    whole: xr.Dataset, preparation: DeclaredStock, settings: OperatingModelSettings, draws: xr.Dataset | None
) -> PointEstimate:
    """The source for a stock and for draws as they were read."""
    stock = prepare(whole, preparation, partial(catch_range, later_years=True))
    # A VPA finds fish only where they are caught.
    is_vpa = settings.source not in (None, "supplied")
    stock = without_padding(stock, preparation, with_numbers=not is_vpa)
    stock = with_kinds(stock, whole, preparation)
    structure = AgeStructure.of(stock["age"].values, preparation.plus_group, preparation.fbar_ages)
    if draws is None and not is_vpa:
        draws = own_draws(whole, preparation.last_year)
    if draws is not None:
        draws = on_ages_of(stock, rescale(draws, preparation.numbers_unit), whole)
    source = _condition(stock, structure, settings, draws)
    if isinstance(source, VpaSource):
        vpa = partial(assess_history, source.settings)
        doubts = folded_ages(whole, preparation, source.observed, source.estimate, vpa)
        give(doubt.within(origin(whole)) for doubt in doubts)
    return source


def _condition(
    stock: xr.Dataset, structure: AgeStructure, settings: OperatingModelSettings, draws: xr.Dataset | None
) -> PointEstimate:
    """Take the history from the stock, from its assessment or from `draws`."""
    later = stock.isel(year=slice(catch_range(stock).sizes["year"], None))
    leads = _years_ahead(later)
    stock = _historic_years(stock, settings, draws)
    source = settings.source or default_source(stock)
    scale = settings.overexploitation
    rebuild = (scale != 1 or "catch_numbers" not in stock) if settings.rebuild is None else settings.rebuild
    if draws is not None and scale == 1:
        rebuild = bool(settings.rebuild)
    if scale != 1 and not rebuild:
        raise InputError(
            "overexploitation changes F, so the numbers must be rebuilt. Remove rebuild = false."
        )
    if settings.start == "bootstrap" and (source == "supplied" or draws is not None):
        raise InputError(
            'start = "bootstrap" refits our own assessment, which supplied N and F would replace. '
            'Set source = "xsa" and give no draws, or remove start.'
        )
    settings = settings.model_copy(update={"source": source, "rebuild": rebuild})
    if source == "supplied":
        stock = _supplied_history(stock, rebuild)
    else:
        require(stock, ["catch_numbers"], _PURPOSE)
    data = data_of(stock, structure, _PURPOSE)
    if settings.years_after_catch:
        data = replace(data, series=tuple(replace(one, years_ahead=leads[one.name]) for one in data.series))
    if source == "supplied":
        estimate = Estimate(*(stock[name].values[..., None] for name in _RESULTS))
    else:
        estimate = check_fit(assess_history(settings, data), data)
    if not structure.mean_f(estimate.fishing_mortality).any():
        raise InputError(
            "fishing_mortality is 0 at the mean-F ages in every year, so the fishery has no selectivity. "
            "Choose other fbar_ages, or give F for at least one year."
        )
    data = data[-len(estimate) :]
    catches = stock.get("catch_numbers", np.nan * stock["natural_mortality"]).values[-len(estimate) :]
    draws_go_on = draws is not None and draws["year"].values[-1] in later["year"]
    return (SuppliedSource if source == "supplied" else VpaSource)(
        settings=settings,
        observed=data,
        missing_catches=np.isnan(catches),
        origin=origin(stock),
        goes_past_catches=any(leads.values()) or _has_f(later) or draws_go_on,
        reported=reported_figures(stock, data, source == "supplied" and not rebuild),
        owners_points=points_of(stock),
        estimate=estimate,
        supplied_q=stock["catchability"].values if "catchability" in stock else None,
        draws=None if draws is None else _last_years(draws, data),
        whole_catches=_whole_catches(stock.sel(year=data.years)),
    )


def _whole_catches(stock: xr.Dataset) -> np.ndarray:
    """Whether each year has its catch at every age, with the discards if any year has them."""
    if "catch_numbers" not in stock:
        return np.zeros(stock.sizes["year"], bool)
    known = stock["catch_numbers"].notnull().all("age")
    if "discard_numbers" in stock and stock["discard_numbers"].notnull().any():
        known = known & stock["discard_numbers"].notnull().any("age")
    return known.values


def _has_f(stock: xr.Dataset) -> bool:
    return "fishing_mortality" in stock and bool(stock["fishing_mortality"].notnull().any())


def _years_ahead(later: xr.Dataset) -> dict[str, int]:
    """How far each fleet's index reaches into the years after the last catches."""
    leads = dict.fromkeys(later["fleet"].values.tolist() if "fleet" in later.dims else [], 0)
    for name in {"fleet_catch", "fleet_biomass"} & set(later):
        for fleet, lead in leads.items():
            years = np.nonzero(later[name].sel(fleet=fleet).values > 0)[0]
            leads[fleet] = max(lead, int(years.max(initial=-1)) + 1)
    return leads


def _historic_years(
    stock: xr.Dataset, settings: OperatingModelSettings, draws: xr.Dataset | None
) -> xr.Dataset:
    """The years with catches, and the later ones for which N and F are supplied or drawn."""
    end = catch_range(stock).sizes["year"]
    if settings.source not in (None, "supplied"):
        return stock.isel(year=slice(end))
    if draws is not None:
        stock = _filled_from(draws, stock)
    if (
        "catch_numbers" not in stock
        or (settings.source or default_source(stock.isel(year=slice(end)))) != "supplied"
    ):
        return stock.isel(year=slice(end))
    require(stock, _RESULTS, _PURPOSE)
    complete = stock[list(_RESULTS)].to_dataarray().notnull().all(["variable", "age"]).values
    later, last = int(complete[end:].cumprod().sum()), stock["year"].values[end - 1]
    # Draws of the later years alone can be used in no other way.
    if settings.years_after_catch or (draws is not None and draws["year"].values[0] > last):
        return stock.isel(year=slice(end + later))
    if later:
        LEFT_OUT.at(origin(stock)).warn(
            f"N and F after {last}, the last year with catches, are not used. "
            f"Set years_after_catch = true to use them, or last_year = {last}."
        )
    return stock.isel(year=slice(end))


def _filled_from(draws: xr.Dataset, stock: xr.Dataset) -> xr.Dataset:
    """Any N and F that the stock lacks are taken from the mean of the draws."""
    if not np.array_equal(draws["age"], stock["age"]):
        raise _mismatch(stock["age"].values, stock["year"].values)
    mean = draws.mean("draw").reindex(year=stock["year"], age=stock["age"])
    return stock.assign({name: stock.get(name, mean[name]).fillna(mean[name]) for name in _RESULTS})


def _mismatch(ages: np.ndarray, years: np.ndarray) -> InputError:
    return InputError(
        f"The draws do not match the stock. Give ages {ages[0]} to {ages[-1]}, "
        f"in consecutive years that reach {years[-1]}."
    )


def _last_years(draws: xr.Dataset, data: Data) -> Estimate:
    given, draws = draws["year"].values, draws.sel(year=slice(data.years[0], data.years[-1]))
    years, ages = draws["year"].values, data.structure.ages
    if not np.array_equal(draws["age"], ages) or not np.array_equal(years, data.years[-years.size :]):
        raise _mismatch(ages, data.years)
    found = Estimate(*(draws[name].values for name in _RESULTS))
    if not (found.stock_numbers[:, 0] > 0).all():
        raise InputError("A draw has no recruits. Leave it out.")
    fished = data.structure.mean_f(found.fishing_mortality) > 0
    closed_since = np.logical_and.accumulate(~fished[::-1])
    if (closed_since != closed_since[:, :1]).any() or (years.size == data.years.size and not fished.any()):
        raise InputError(f"A draw has no F in the last years, up to {data.years[-1]}. Leave it out.")
    if unused := np.count_nonzero(given > data.years[-1]):
        LEFT_OUT.warn(
            f"The draws' last {unused} year(s) are not used, since the history ends in {years[-1]}."
        )
    return found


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
