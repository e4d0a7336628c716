"""What every estimator must do, as seen through the public interface alone.

A rule of our own sets TACs that are fixed in advance, and records what it was given. The past data are noisy
and the future data are exact. So all runs have the same true stock and the same data, and they can be
compared year by year.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy.optimize import brentq

import mse
from mse.assessment.spict.equations import b_and_f, states_of
from mse.assessment.spict.model import Model
from mse.assessment.spict.settings import LoopSpictSettings
from mse.management.estimators.spict import loop_config
from mse.management.procedure import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

AGES, PAST = np.arange(1, 6), np.arange(2001, 2021)
M, WEIGHT = 0.2, np.array([0.2, 0.6, 1.1, 1.6, 2.2])
SELECTIVITY, MEAN_F_AGES = np.array([0.2, 0.6, 1, 1, 1]), slice(2, 4)
FIRST_F, SURVEY_SD = 0.15, 0.15
# In tonnes. They change much, so that the TAC of a wrong year shows. Each holds for two years.
PREVIOUS_TAC = 6000
TACS = {2021: 12_000, 2022: 12_000, 2023: 0, 2024: 0, 2025: 8000, 2026: 8000, 2027: 15_000}
CLOSED = [year for year, tac in TACS.items() if tac == 0]
REPLICATES, DRAWS = 2, 200


def catch_numbers(numbers, f):
    return numbers * f / (f + M) * -np.expm1(-f - M)


def a_year_older(numbers, f, recruits):
    left = numbers * np.exp(-f - M)
    return np.r_[recruits, left[:-2], left[-2:].sum()]


def made_up_stock(survey_ahead):
    """It is fished down and recovers, which SPiCT needs. Its winter survey may have one more year."""
    rng, years = np.random.default_rng(1), np.r_[PAST, PAST[-1] + 1]
    f = np.outer(np.interp(years, [2003, 2010, 2016], [FIRST_F, 0.8, 0.25]), SELECTIVITY)
    numbers = np.full(f.shape, 20_000.0)
    for _ in range(50):
        numbers[0] = a_year_older(numbers[0], f[0], 20_000)
    for t in range(1, len(years)):
        numbers[t] = a_year_older(numbers[t - 1], f[t - 1], 20_000 * rng.lognormal(0, 0.2))
    times = np.array([0.0, 0.75])
    indices = 0.01 * numbers * np.exp(-times[:, None, None] * (f + M))
    indices *= rng.lognormal(0, SURVEY_SD, indices.shape)
    catches = catch_numbers(numbers, f) * rng.lognormal(0, 0.1, f.shape)
    numbers[-1] = f[-1] = catches[-1] = indices[1, -1] = np.nan
    table = ("year", "age")
    variables = {
        "stock_numbers": (table, numbers),
        "fishing_mortality": (table, f),
        "catch_numbers": (table, catches),
        "natural_mortality": M,
        "catch_weight": ("age", WEIGHT),
        "stock_weight": ("age", WEIGHT),
        "maturity": ("age", [0, 0.5, 1, 1, 1]),
        "fleet_catch": (("fleet", *table), indices),
        "fleet_effort": (("fleet", "year"), np.ones((2, len(years)))),
        "fleet_start": ("fleet", times),
        "fleet_end": ("fleet", times),
    }
    coords = {"year": years, "age": AGES, "fleet": ["winter survey", "autumn survey"]}
    stock = xr.Dataset(variables, coords, {"last_age_is_plus": 1})
    return mse.check_stock(stock if survey_ahead else stock.sel(year=PAST))


def own_assessment(data):
    """N follows the winter survey. Its scale comes from the first three years, whose F is known."""
    fleet = data.fleets.index("winter survey")
    index = data.fleet_catch[fleet] / data.fleet_effort[fleet][:, None]
    first = data.catch_numbers[:3] / catch_numbers(1, FIRST_F * SELECTIVITY)[:, None]
    numbers = index * (first / index[:3]).mean(axis=0)
    f = -np.log1p(-(data.catch_numbers * np.exp(M / 2) / numbers).clip(max=0.9))
    f[-1] = np.where(np.isnan(f[-1]), f[-2], f[-1])
    return numbers, f


SAM = {"fixed": {"logSdLogN_1": -3, "itrans_rho": 2}}
SETTINGS = {
    "sam": {"sam": SAM},
    "spict": {"spict": {"priors": {"logn": [0.693, 0.2], "logr": [-0.5, 0.2]}, "accept": "converged"}},
    "shortcut": {"shortcut": {"ssb_cv": 0.05}},
}
PROCEDURES = {name: {"estimator": name} | SETTINGS.get(name, {}) for name in ESTIMATORS}
PROCEDURES["own"] = {"estimator": own_assessment}
# With one year of recruits to draw from, their median is also their mean.
PROCEDURES["sam-draws"] = {
    "estimator": "sam",
    "sam": SAM | {"forecast_draws": DRAWS},
    "forecast": {"recruitment_years": 1},
}
TOLD_THE_TRUTH = ("perfect", "shortcut")
READ_A_LATER_SURVEY = ("sam", "sam-draws", "spict", "own", "index")
WITH_FORECAST = [name for name in PROCEDURES if name != "index"]

ROUNDING = 1e-7
# These start from their last fit and stop near the optimum. The limits are those against cold fits.
REFIT_ERROR = {"sam": 0.01, "sam-draws": 0.01, "spict": 0.02}


@dataclass(frozen=True)
class Run:
    result: xr.Dataset
    seen: dict[int, mse.Situation]
    """By the year of the TAC. Their arrays may hold more replicates than the result does."""

    def true(self, name, year):
        """By replicate, in a past or a projected year."""
        if year in PAST:
            return np.full(REPLICATES, self.result[f"history_{name}"].sel(history_year=year))
        return self.result[name].sel(year=year).values


def run_all(stock, size=1.0, units=None, lag=2, interval=1, intermediate_year="tac"):
    """Each procedure's `Run`. `size` multiplies the TACs."""
    seen = {name: {} for name in PROCEDURES}

    def rule(now, name):
        seen[name].setdefault(now.year, now)  # later calls check single replicates
        return size * TACS[now.year]

    common = {"rule": rule, "lag": lag, "interval": interval, "previous_tac": size * PREVIOUS_TAC}
    procedures = {name: own | common | {"parameters": {"name": name}} for name, own in PROCEDURES.items()}
    for name in WITH_FORECAST:
        procedures[name]["intermediate_year"] = intermediate_year
    scenario = mse.Scenario(
        format_version=2,
        stock={"fbar_ages": AGES[MEAN_F_AGES].tolist()} | (units or {}),
        observation={"errors": "none", "history": "observed"},
        procedures=procedures,
    )
    result = mse.run(scenario, stock=stock, replicates=REPLICATES, years=len(TACS), jobs=1)
    return {name: Run(result.sel(procedure=name), seen[name]) for name in PROCEDURES}


@cache
def runs(survey_ahead, lag, intermediate_year):
    return run_all(made_up_stock(survey_ahead), lag=lag, intermediate_year=intermediate_year)


def usual(name, survey_ahead):
    return runs(survey_ahead, 2, "tac")[name]


def known_miss(request, reason):
    request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))


def advice(name, now):
    """What a rule would act on: the catch at one F or, without an assessment, the index of two years ago."""
    found = now.index("autumn survey")[now.year - 2 - PAST[0]] if name == "index" else now.catch_at(0.3)
    assert (found > 0).all()
    return found


def assessed_biomass(name, now):
    """On 1 January, by year and replicate. Without an assessment, the winter survey stands for it."""
    if name == "index":
        return now.index("winter survey")
    if name == "spict":
        return now.estimate.biomass
    return (now.estimate.stock_numbers * WEIGHT[:, None]).sum(axis=1)


every_estimator = pytest.mark.parametrize("name", PROCEDURES)
both_stocks = pytest.mark.parametrize("survey_ahead", [False, True], ids=["level", "survey-ahead"])
both_lags = pytest.mark.parametrize("lag", [2, 3], ids=["lag-2", "lag-3"])


# Which data it sees


@both_stocks
@both_lags
@every_estimator
def test_the_data_end_where_the_lag_says(name, lag, survey_ahead):
    run = runs(survey_ahead, lag, "tac")[name]
    assert list(run.seen) == list(TACS)
    for year, now in run.seen.items():
        last_catch, data = year - lag, now.data
        last_survey = last_catch + (survey_ahead and name in READ_A_LATER_SURVEY)
        assert_array_equal(data.years, np.arange(PAST[0], last_survey + 1))
        for series, last in (
            (data.catch, last_catch),
            (now.index("autumn survey"), last_catch),
            (now.index("winter survey"), last_survey),
        ):
            assert_array_equal(np.isfinite(series).all(axis=1), data.years <= last)
        if last_catch in TACS:
            assert_allclose(data.catch[last_catch - PAST[0]], TACS[last_catch])
        if name in WITH_FORECAST:
            assert len(now.estimate.stock_numbers) == len(data.years)


@both_stocks
@every_estimator
def test_nothing_that_happens_after_the_data_reaches_the_estimate(name, survey_ahead):
    """A lag of 3 has the data that a lag of 2 had a year before."""
    early, late = (runs(survey_ahead, lag, "tac")[name].seen for lag in (2, 3))
    for year in list(TACS)[1:]:
        found, expected = assessed_biomass(name, late[year]), assessed_biomass(name, early[year - 1])
        assert_allclose(found[-1], expected[-1], rtol=REFIT_ERROR.get(name, ROUNDING), equal_nan=False)


# The years between the catches and the TAC


@cache
def tac_of(year):
    """The TAC of the last past year is `previous_tac`. For an earlier year, its observed catch stands in."""
    if year < PAST[-1]:
        return made_up_stock(False)["catch_numbers"].sel(year=year).values @ WEIGHT
    return TACS.get(year, PREVIOUS_TAC)


def f_that_takes(tac, catch_at):
    return brentq(lambda f: catch_at(f) - tac, 0, 2, xtol=1e-14)


def numbers_by_hand(name, run, now, replicate, lag, intermediate_year):
    """From the last estimate to the start of the TAC year, by Baranov's equation."""
    numbers, f = now.estimate.stock_numbers[..., replicate], now.estimate.fishing_mortality[..., replicate]
    last_catch, last = now.year - lag, now.data.years[-1]
    if name == "own" and intermediate_year == "status-quo":
        last_catch = last  # the function itself assumes an F for a year that only a survey has seen
    recent = f[now.data.years <= last_catch][-3:].mean(axis=0)
    status_quo = recent[MEAN_F_AGES].mean()
    selectivity = recent / status_quo if status_quo else SELECTIVITY

    def recruits(year):
        if name in TOLD_THE_TRUTH:  # with the same error as the estimate
            return (run.true("recruits", year) / run.true("recruits", last))[replicate] * numbers[-1, 0]
        if year == last + 1:  # the survey of recruits is exact
            return run.true("recruits", year)[replicate]
        return numbers[-1, 0] if name == "sam-draws" else numbers[:, 0].mean()

    if name in TOLD_THE_TRUTH:
        true_f = run.true("fbar", last)[replicate] * SELECTIVITY
        stock = a_year_older(numbers[-1], true_f, recruits(last + 1))
    elif last == last_catch:
        stock = a_year_older(numbers[-1], f[-1], recruits(last + 1))
    else:
        stock, status_quo = numbers[-1], f[-1, MEAN_F_AGES].mean() * (tac_of(last) > 0)
    for year in range(last_catch + 1, now.year):
        fbar = status_quo
        if intermediate_year == "tac":
            fbar = f_that_takes(tac_of(year), lambda f, n=stock: catch_numbers(n, f * selectivity) @ WEIGHT)
        stock = a_year_older(stock, fbar * selectivity, recruits(year + 1))
    return stock


@both_stocks
@both_lags
@pytest.mark.parametrize("intermediate_year", ["tac", "status-quo"])
@pytest.mark.parametrize("name", [name for name in WITH_FORECAST if name != "spict"])
def test_the_forecast_fishes_each_intermediate_year(name, intermediate_year, lag, survey_ahead):
    run = runs(survey_ahead, lag, intermediate_year)[name]
    for now in run.seen.values():
        for replicate in range(REPLICATES):
            expected = np.log(numbers_by_hand(name, run, now, replicate, lag, intermediate_year))
            found, limit = np.log(now.forecast.numbers[..., replicate]), ROUNDING
            if name == "sam-draws":  # four standard errors of a median
                found, limit = np.median(found, axis=1), limit + 4 * 1.25 * found.std(axis=1) / DRAWS**0.5
            assert_array_less(abs(found - expected), limit, err_msg=f"in {now.year}")


def production_year(estimate, replicate, biomass, f):
    """The catch and next year's biomass, by Pella and Tomlinson's curve in SPiCT's 16 steps."""
    fitted = dict(zip(estimate.parameter_names, np.exp(estimate.parameters[:, replicate]), strict=True))
    m, k, n, sd = (fitted[name] for name in ("logm", "logK", "logn", "logsdb"))
    rate, catch = n ** (n / (n - 1)) / (n - 1) * m / k, 0.0
    for _ in range(16):
        catch += f * biomass / 16
        biomass *= np.exp((rate * (1 - (biomass / k) ** (n - 1)) - sd**2 / 2 - f) / 16)
    return catch, biomass


def biomass_at_status_quo(now, replicate):
    """From the start of the year after the data."""
    biomass = now.estimate.stock.biomass[replicate]
    for _ in range(now.data.years[-1] + 1, now.year):
        biomass = production_year(now.estimate, replicate, biomass, now.f_status_quo[replicate])[1]
    return biomass


def biomass_after_the_tacs(now, lag):
    """SPiCT's states with the fitted parameters, if each TAC since the catches is an observed catch."""
    data, count = now.data, now.year + 1 - PAST[0]
    tacs = [np.full_like(data.catch[0], tac_of(year)) for year in range(now.year - lag + 1, now.year)]
    catch = np.array([*data.catch[: data.catch_years], *tacs])
    observed = np.full((count, 3, catch.shape[-1]), np.nan)
    observed[: len(data.years), :2] = np.log([data.biomass_index(name) for name in data.fleets]).swapaxes(
        0, 1
    )
    observed[:-1, 2] = np.log(np.where(catch > 0, catch, np.nan))
    config = loop_config(LoopSpictSettings(**SETTINGS["spict"]["spict"]), data.series, data.fleets)
    model = Model(config, observed, np.ones((1, 1, 1)), np.vstack([catch, catch[-1:]]) > 0)
    years = np.minimum(np.arange(count), len(data.years) - 1)
    b, f = (
        np.log(path[years, None]).repeat(16, axis=1) for path in (now.estimate.biomass, now.estimate.f + 0.01)
    )
    found = model.problem.evaluate(now.estimate.parameters, states_of(b, f))
    assert found.converged.all()
    return np.exp(b_and_f(found.states)[0][-1, 0])


@both_stocks
@both_lags
def test_the_forecast_without_ages_fishes_each_intermediate_year(lag, survey_ahead):
    run, other = (runs(survey_ahead, lag, how)["spict"] for how in ("tac", "status-quo"))
    for year, now in other.seen.items():
        expected = [biomass_at_status_quo(now, one) for one in range(REPLICATES)]
        assert_allclose(now.forecast.biomass[:REPLICATES], expected, rtol=ROUNDING, err_msg=f"in {year}")
        # The status quo is no fishing only after a closed year.
        assert_array_equal(now.f_status_quo < ROUNDING, tac_of(year - lag) == 0)
    for year, now in run.seen.items():
        expected = biomass_after_the_tacs(now, lag)
        assert_allclose(now.forecast.biomass, expected, rtol=ROUNDING, err_msg=f"in {year}")


# Intervals and closures


@cache
def every_second_year(survey_ahead):
    return run_all(made_up_stock(survey_ahead), interval=2)


@both_stocks
@every_estimator
def test_years_without_advice_keep_the_tac_and_change_no_later_advice(name, survey_ahead):
    run, yearly = every_second_year(survey_ahead)[name], usual(name, survey_ahead)
    assert list(run.seen) == [2021, 2023, 2025, 2027]
    assert_allclose(run.result["catch"], [list(TACS.values())] * REPLICATES)
    for year, now in run.seen.items():
        assert_array_equal(now.data.years, yearly.seen[year].data.years)
        assert_allclose(
            advice(name, now), advice(name, yearly.seen[year]), rtol=REFIT_ERROR.get(name, ROUNDING)
        )
    if name in WITH_FORECAST:
        assert run.result["b_over_bmsy_estimate" if name == "spict" else "ssb_estimate"].notnull().all()


@both_stocks
@every_estimator
def test_a_closure_is_known_and_can_end(name, survey_ahead):
    run = usual(name, survey_ahead)
    assert not run.result["status"].any()
    for now in (run.seen[2025], run.seen[2026]):  # their last catch is 0
        closed = np.isin(now.data.years, CLOSED) & (now.data.years <= now.year - 2)
        assert not now.data.catch_numbers[closed].any()
        assert np.isfinite(advice(name, now)).all()
        if name in WITH_FORECAST:
            f = now.estimate.f if name == "spict" else now.estimate.fishing_mortality
            assert not f[closed].any()
    assert (growth_in_the_closure(name, run) > 0).all()


def growth_in_the_closure(name, run):
    """The rise in ln biomass, as it is assessed afterwards."""
    biomass = assessed_biomass(name, run.seen[2027])[:, :REPLICATES]
    return np.log(biomass[2025 - PAST[0]] / biomass[2023 - PAST[0]])


@every_estimator
def test_the_growth_in_a_closure_is_seen(name, request):
    """The limit is the error of one past survey, summed over its ages. The true growth is six times that."""
    if name in ("sam", "sam-draws"):
        known_miss(request, "SAM takes a catch of 0 as missing, so its N goes on losing fish to F")
    run = usual(name, survey_ahead=False)
    true = np.log(run.true("biomass", 2025) / run.true("biomass", 2023))
    assert_allclose(growth_in_the_closure(name, run), true, atol=SURVEY_SD / np.sqrt(len(AGES)))


# Independence


def in_other_units(stock):
    """Fish and grams. One survey's catches and the other's effort have new units too."""
    factors = dict.fromkeys(["stock_numbers", "catch_numbers", "catch_weight", "stock_weight"], 1000.0)
    factors["fleet_catch"] = xr.DataArray([1e8, 1000], dims="fleet")
    factors["fleet_effort"] = xr.DataArray([1, 3600], dims="fleet")
    changed = stock.assign({name: stock[name] * factor for name, factor in factors.items()})
    return run_all(changed, units={"numbers_unit": "fish", "weight_unit": "g"})


def at_scale(size, stock):
    numbers = ("stock_numbers", "catch_numbers", "fleet_catch")
    return run_all(stock.assign({name: stock[name] * size for name in numbers}), size)


# How to run the changed stock, and what that multiplies the TACs and the autumn index by.
CHANGES = {
    "units": (in_other_units, 1, 1 / 3600),
    "scale-down": (partial(at_scale, 1e-5), 1e-5, 1e-5),
    "scale-up": (partial(at_scale, 1e4), 1e4, 1e4),
    "order-of-fleets": (lambda stock: run_all(stock.isel(fleet=[1, 0])), 1, 1),
}


@cache
def changed_runs(change):
    return CHANGES[change][0](made_up_stock(survey_ahead=True))


@pytest.mark.parametrize("change", CHANGES)
@every_estimator
def test_the_advice_is_the_same_after_a_change_of(name, change):
    _, of_tacs, of_index = CHANGES[change]
    factor = of_index if name == "index" else of_tacs
    changed, unchanged = changed_runs(change)[name].seen, usual(name, survey_ahead=True).seen
    for year in TACS:
        assert_allclose(advice(name, changed[year]), factor * advice(name, unchanged[year]), rtol=ROUNDING)
