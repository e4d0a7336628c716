"""Catch options from a fit of SAM, each with its forecast year by year."""

from dataclasses import replace

import numpy as np
import scipy
import xarray as xr

from mse.assessment.advice import AdviceSettings, check_intermediate_catch, f_for_catch, f_of_options
from mse.assessment.data import Data
from mse.assessment.forecast import MAX_FBAR
from mse.assessment.sam.forecast import RandomNumbers, StochasticForecast, base_year_forecast, median
from mse.assessment.sam.model import SamFit
from mse.assessment.variables import ASSESSED
from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT, FILLED_IN, IMPLAUSIBLE, PASSED_OVER
from mse.io.terminal import spans
from mse.population.biology import Schedules
from mse.variables import Variable, labelled

_QUANTITIES = ("fbar", "recruits", "ssb", "catch")
_ENDS = {"lower": 0.025, "upper": 0.975}
# With a larger SD, F in the forecast changes about threefold or more in one year out of twenty.
_LARGE_F_STEP = 0.5
FORECAST = {
    f"forecast_{name}{suffix}": Variable(
        ("option", "forecast_year"), ASSESSED[name].units, f"{what} of {name}"
    )
    for name in _QUANTITIES
    for suffix, what in (("", "median forecast"), ("_lower", "2.5% point"), ("_upper", "97.5% point"))
} | {"option_risk": Variable(("option",), "1", "probability that option_ssb_after is below blim")}

_Option = tuple[StochasticForecast, float]
"""A year's forecast, and the median mean F at which it is fished."""


def sam_advice(fit: SamFit, stock: xr.Dataset, points: xr.DataArray, settings: AdviceSettings) -> xr.Dataset:
    """`stock` shows which years have their own biology. It may go on after the model's years."""
    data = fit.model.data
    last_year, caught = int(data.years[-1]), data.to_last_catch()
    base_year, tac_year = settings.base_year or last_year, last_year + settings.lag
    years = np.arange(base_year, tac_year + settings.forecast_years)
    forecast, before = _first_year(fit, stock, years, settings), []
    status_quo = float(forecast.f_status_quo[0])
    for year in range(base_year, tac_year):
        is_known = year == max(base_year, caught.years[-1] + 1)
        if is_known and settings.intermediate_catch is not None:
            forecast, f = _taking(forecast, settings.intermediate_catch, settings.exact_catch)
        else:
            f = status_quo
        before.append(_draws(forecast, f))
        forecast = forecast.next_year(f)

    options = _options(forecast, points, base_year, settings)
    paths = np.array([[*before, *_later(*option, settings.forecast_years)] for option in options.values()])
    draws = dict(zip(_QUANTITIES, np.moveaxis(paths, 2, 0), strict=True))
    values = {f"forecast_{name}": median(found)[..., 0] for name, found in draws.items()}
    values |= _table(options, values, len(before), _last_catch(fit))
    if paths.shape[-2] > 1:
        for end, share in _ENDS.items():
            values |= {
                f"forecast_{n}_{end}": np.quantile(x[..., 0], share, axis=-1) for n, x in draws.items()
            }
        if settings.f_noise and settings.forecast_selectivity == "base-year":
            _warn_of_large_f_steps(fit)
        if settings.blim is not None:
            values["option_risk"] = (draws["ssb"][:, len(before) + 1, :, 0] < settings.blim).mean(axis=-1)
    return xr.Dataset(
        labelled(ASSESSED | FORECAST, values), {"option": list(options), "forecast_year": years}
    )


def check_advice(data: Data, settings: AdviceSettings) -> None:
    """Raise InputError for a setting that does not suit the stock."""
    last, selectivity = int(data.years[-1]), settings.forecast_selectivity
    if settings.base_year not in (None, last - 1, last):
        raise InputError(
            f"base_year = {settings.base_year} must be the last year, {last}, or the one before."
        )
    check_intermediate_catch(data, settings)
    if isinstance(selectivity, list):
        ages = data.structure.ages
        if len(selectivity) != len(ages) or not any(selectivity[data.structure.fbar]):
            raise InputError(
                f"forecast_selectivity needs one value for each age from {ages[0]} to {ages[-1]}, "
                "and a value above 0 among the ages of mean F."
            )


def _last_catch(fit: SamFit) -> float:
    """In weight. The fit's prediction stands in for an age whose catch is missing."""
    data = fit.model.data
    last = data.catch_years - 1
    observed, predicted = (table[last] for table in fit.catch_at_age())
    if (missing := np.isnan(observed)).any():
        ages = spans(data.structure.ages[missing].tolist())
        FILLED_IN.warn(
            f"The catch of {data.years[last]} is missing at age {ages}. "
            "SAM's prediction is used there, to work out how much each option changes the catch."
        )
    return float(np.where(missing, predicted, observed).sum())


def _warn_of_large_f_steps(fit: SamFit) -> None:
    """One closure, however old, raises the SD of all steps in F."""
    config, data = fit.model.config, fit.model.data
    states = [state for state in config.f_states[data.structure.fbar] if state >= 0]
    keys = [config.f_sd[config.youngest[state]] for state in states]
    sd = np.exp(fit.fit.parameters[config.parameters["logSdLogFsta"]][keys]).mean()
    if sd > _LARGE_F_STEP:
        year = data.years[1 + np.abs(np.diff(fit.log_total("fbar")[0])).argmax()]
        DOUBTFUL_FIT.warn(
            f"The steps in log F have an SD of {sd:.2f}, so in the forecast F can rise or fall "
            f"{np.exp(2 * sd):.0f}-fold in one year. This widens the intervals and changes the risks. "
            f"The largest past step was in {year}. If such steps, as at a closure, will not happen again, "
            "set f_noise=false."
        )


def _first_year(
    fit: SamFit, stock: xr.Dataset, years: np.ndarray, settings: AdviceSettings
) -> StochasticForecast:
    config, data, estimate = fit.model.config, fit.model.data, fit.estimate
    base = int(years[0] - data.years[0])
    covariance, pool = (
        fit.state_covariance[base],
        estimate.stock_numbers[-(settings.recruitment_years or 0) :, 0],
    )
    has_errors = bool(np.isfinite(covariance).all())
    if not (has_errors or settings.deterministic):
        PASSED_OVER.warn(
            "The fit has no standard errors, so the forecast is deterministic, with no intervals or risk."
        )
    if has_errors and not settings.deterministic:
        random = _random_numbers(settings.seed, years, config.size, settings.draws)
    else:
        random, pool = RandomNumbers.none(len(years), config.size), pool.mean(axis=0, keepdims=True)
        covariance = np.zeros_like(covariance)
    selectivity = None
    if isinstance(settings.forecast_selectivity, list):
        selectivity = np.array(settings.forecast_selectivity)[:, None]
    elif settings.forecast_selectivity == "mean":
        fished = estimate.fishing_mortality[: data.catch_years]
        selectivity = fished[-settings.selectivity_years :].mean(axis=0)
    return base_year_forecast(
        config,
        data.structure,
        _biology(data, stock, years, settings.biology_years),
        fit.fit.best.parameters,
        fit.fit.best.states[base],
        covariance[..., None],
        pool,
        random,
        selectivity,
        settings.f_noise,
    )


def _random_numbers(seed: int, years: np.ndarray, states: int, draws: int) -> RandomNumbers:
    """Each year has its own stream, so a longer forecast leaves the earlier years as they were."""
    streams = [np.random.default_rng([seed, int(year)]) for year in years]
    normals = np.array([stream.standard_normal((states, draws, 1)) for stream in streams])
    return RandomNumbers(normals, np.array([stream.random((draws, 1)) for stream in streams[1:]]))


def _biology(data: Data, stock: xr.Dataset, years: np.ndarray, averaged: int) -> Schedules:
    """A year's own values where it has them, and otherwise the mean of those of the model's last years."""
    tables = {}
    for name, filled in data.biology.tables().items():
        own = stock.get(name, stock["catch_weight"] * np.nan).transpose("year", "age")
        modelled = xr.DataArray(filled[..., 0], {"year": data.years, "age": own["age"]}, own.dims)
        # Landings have the weight of the catch where they have none of their own.
        known = own.fillna(stock["catch_weight"]) if name == "landings_weight" else own
        given = modelled.combine_first(own).where(known.notnull())
        mean = given.sel(year=data.years[-averaged:]).mean("year").fillna(filled[-1, :, 0])
        tables[name] = given.reindex(year=years).fillna(mean).values[..., None]
    return Schedules(**tables)


def _options(
    forecast: StochasticForecast, points: xr.DataArray, base_year: int, settings: AdviceSettings
) -> dict[str, _Option]:
    f = f_of_options(forecast, points, settings) | {f"F of {base_year}": float(forecast.f_status_quo[0])}
    landed = replace(forecast, landings_only=True)
    f |= {f"landings = {tonnes:g}": f_for_catch(landed, tonnes) for tonnes in settings.landings_options}
    f |= {f"SSB = {tonnes:g}": _f_for_ssb(forecast, tonnes) for tonnes in settings.ssb_options}
    options = {name: (forecast, value) for name, value in f.items()}
    options |= {f"catch = {c:g}": _taking(forecast, c, settings.exact_catch) for c in settings.catch_options}
    return dict(sorted(options.items(), key=lambda option: option[1][1]))


def _taking(forecast: StochasticForecast, catch: float, exactly: bool) -> _Option:
    f = f_for_catch(forecast, catch)
    if not exactly:
        return forecast, f
    forecast = forecast.taking_exactly(catch)
    f = float(forecast.f_for(catch)[0][0])
    if short := int((forecast.catches(f) < 0.999 * catch).sum()):
        IMPLAUSIBLE.warn(
            f"A catch of {catch:g} tonnes is more than the stock can give in {short} of the forecast's draws."
        )
    return forecast, f


def _f_for_ssb(forecast: StochasticForecast, target: float) -> float:
    def ssb(f: float) -> float:
        return float(forecast.next_year(f).ssb_at(f)[0])

    least, most = ssb(MAX_FBAR), ssb(0.0)
    if not least <= target <= most:
        raise InputError(
            f"ssb_options: no F gives an SSB of {target:g} tonnes in the year after the TAC year. "
            f"Choose one from {np.ceil(least):.0f} to {np.floor(most):.0f}, which is the SSB with no fishing."
        )
    return float(scipy.optimize.brentq(lambda f: ssb(f) - target, 0.0, MAX_FBAR, xtol=1e-10))


def _draws(forecast: StochasticForecast, f: float) -> list[np.ndarray]:
    """In the order of `_QUANTITIES`."""
    return [forecast.fbars(f), forecast.numbers[0], forecast.ssbs(f), forecast.catches(f)]


def _later(forecast: StochasticForecast, f: float, years: int) -> list[list[np.ndarray]]:
    """The TAC year and those after it, all at one F."""
    found = [_draws(forecast, f)]
    for _ in range(years - 1):
        forecast = forecast.next_year(f)
        found.append(_draws(forecast, f))
    return found


def _table(
    options: dict[str, _Option], medians: dict[str, np.ndarray], tac: int, last_catch: float
) -> dict[str, np.ndarray]:
    """The columns that every assessment has. `tac` is the place of the TAC year."""
    catch, ssb = medians["forecast_catch"][:, tac], medians["forecast_ssb"]
    landings = [replace(forecast, landings_only=True).catch_at(f)[0] for forecast, f in options.values()]
    return {
        "option_f": np.array([f for _, f in options.values()]),
        "option_catch": catch,
        "option_landings": np.array(landings),
        "option_catch_change": catch / (last_catch or np.nan) - 1,
        "option_ssb": ssb[:, tac],
        "option_ssb_after": ssb[:, tac + 1],
    }
