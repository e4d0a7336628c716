"""SAM's short-term forecast, and its catch options."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.assessment.forecast import Forecast
from mse.assessment.sam.forecast import RandomNumbers, base_year_forecast
from mse.assessment.text import assessment_text
from mse.errors import InputError
from mse.findings import DataWarning
from sam_stocks import simulate
from shared_files import shared

QUANTITIES = {"fbar": "fbar", "recruits": "rec", "ssb": "ssb", "catch": "catch"}


@pytest.fixture(scope="module")
def nscod():
    return mse.read_stock(shared("reference/sam/nscod"))


def advice(stock, **settings):
    return mse.assess(stock, "sam", {"peels": 0, "residuals": False, "leave_out": False} | settings)


def block(replicates=5, draws=40, **entries):
    """The arguments of a forecast in which every replicate has its own inputs."""
    stock, rng = simulate(ages=10, fbarRange=[1, 10], **entries), np.random.default_rng(0)
    model = stock.model()
    size = model.config.size

    def varied(values):
        return values * rng.uniform(0.9, 1.1, (*values.shape[:-1], replicates))

    roots = 0.05 * rng.normal(size=(size, size, replicates))
    return stock, {
        "config": model.config,
        "structure": replace(model.data.structure, fbar=slice(10), plus_group=1),
        "biology": model.data.biology[:3].map(varied),
        "parameters": varied(stock.parameters[:, None]),
        "states": varied(stock.to_engine(stock.states)[-1, :, None]),
        "covariance": np.einsum("ikr,jkr->ijr", roots, roots),
        "recruit_pool": varied(np.full((6, 1), 8000.0)),
        "random": RandomNumbers(
            rng.normal(size=(3, size, draws, replicates)), rng.random((2, draws, replicates))
        ),
    }


def answers(first):
    forecast = first.taking_exactly(500.0).next_year(first.f_status_quo)
    found = {
        "f_status_quo": forecast.f_status_quo,
        **{name: getattr(forecast, name)(0.3) for name in ("catch_at", "ssb_at", "ssb_year_after")},
        **{name: getattr(forecast, name)() for name in ("ssb_in_january", "fmax", "f01")},
        "f_for": forecast.f_for(400.0)[0],
    }
    assert {name for name in vars(Forecast) if name[0] != "_"} == {*found, "map", "fished_before_spawning"}
    return np.array(list(found.values()))


def test_the_deterministic_forecast_is_sams(nscod):
    theirs = pd.read_csv(shared("reference/sam/nscod/forecast-deterministic.csv"))
    ours = advice(nscod, deterministic=True, f_options=[0.3]).sel(option="F = 0.3")
    for name, column in QUANTITIES.items():
        assert_allclose(ours[f"forecast_{name}"], theirs[column], rtol=1e-5)
    assert ours["option_catch"] == pytest.approx(theirs["catch"][1], rel=1e-5)
    assert ours["option_ssb_after"] == pytest.approx(theirs["ssb"][2], rel=1e-5)
    assert "forecast_ssb_lower" not in ours


def test_the_stochastic_forecast_is_sams_within_its_monte_carlo_error(nscod):
    theirs = pd.read_csv(shared("reference/sam/nscod/forecast-stochastic.csv"))
    ours = advice(nscod, draws=10_000, f_options=[0.3]).sel(option="F = 0.3")
    for name, column in QUANTITIES.items():
        sd = np.log(theirs[f"{column}_high"] / theirs[f"{column}_low"]) / 3.92
        # The standard errors of a normal's median and of its 2.5% point, in SDs, times the root of the draws.
        for suffix, end, factor in (("", "", 1.25), ("_lower", "_low", 2.67), ("_upper", "_high", 2.67)):
            errors = np.log(ours[f"forecast_{name}{suffix}"].values / theirs[column + end]) / sd
            # Later recruits are ten values, and their median is either of the two in the middle.
            compared = errors[:1] if (name, suffix) == ("recruits", "") else errors
            assert np.abs(compared).max() < 3.5 * factor * np.sqrt(2 / 10_000), name + suffix


def test_options_meet_their_targets(nscod):
    targets = {"catch_options": [5e4], "landings_options": [3e4], "ssb_options": [2e5]}
    found = advice(nscod, intermediate_catch=4e4, blim=2e5, **targets)
    assert_allclose(found["forecast_catch"].sel(forecast_year=2015), 4e4)
    assert found["option_catch"].sel(option="catch = 50000") == pytest.approx(5e4)
    assert found["option_landings"].sel(option="landings = 30000") == pytest.approx(3e4)
    assert found["option_ssb_after"].sel(option="SSB = 200000") == pytest.approx(2e5)
    assert found["option_risk"].sel(option="SSB = 200000") == pytest.approx(0.5, abs=0.002)
    assert (found["option_risk"].diff("option") >= 0).all()
    assert_allclose(found["forecast_fbar"].sel(forecast_year=2018), found["option_f"])
    assert "below Blim" in assessment_text(found)
    assert len(mse.plot_assessment(found, "forecast").axes[0].lines) == 6


def test_an_exact_catch_is_taken_in_every_draw(nscod):
    settings = {"intermediate_catch": 4e4, "catch_options": [5e4], "exact_catch": True}
    found = advice(nscod, base_year=2014, lag=2, **settings).sel(option="catch = 50000")
    assert found["forecast_year"].values.tolist() == list(range(2014, 2020))
    for end in ("lower", "upper"):
        assert_allclose(found[f"forecast_catch_{end}"].sel(forecast_year=[2015, 2017]), [4e4, 5e4])
    assert found["forecast_fbar"][0] == pytest.approx(found["fbar"].sel(year=2014).item(), rel=0.02)


def test_a_mean_selectivity_is_that_of_the_last_years_with_catches(nscod):
    mean = advice(nscod, deterministic=True, forecast_selectivity="mean")
    f = mean["fishing_mortality"].sel(year=[2012, 2013, 2014]).mean("year")
    given = advice(nscod, deterministic=True, forecast_selectivity=(7 * f).values.tolist())
    assert_allclose(given["forecast_catch"], mean["forecast_catch"])
    assert_allclose(mean["forecast_fbar"][:, 0], mean["fbar"][-1])


def test_the_biology_of_a_later_year_is_used_where_the_stock_has_it(nscod):
    longer = nscod.reindex(year=np.arange(1963, 2017))
    longer["stock_weight"].loc[2016] = 2 * nscod["stock_weight"].sel(year=slice(2011, 2015)).mean("year")
    plain, heavy = (advice(stock, deterministic=True)["forecast_ssb"] for stock in (nscod, longer))
    xr.testing.assert_allclose(heavy, plain * [1, 2, 1, 1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"base_year": 2010}, "must be the last year, 2015"),
        ({"forecast_selectivity": [1.0, 1.0]}, "one value for each age"),
        ({"last_year": 2014, "intermediate_catch": 1e4}, "Set lag = 2"),
        ({"ssb_options": [1e7]}, "no F gives an SSB"),
        ({"catch_options": [1e7]}, "more than the stock can give"),
    ],
)
def test_a_forecast_that_cannot_be_made_is_refused(nscod, settings, message):
    with pytest.raises(InputError, match=message):
        advice(nscod, **settings)


def test_a_deterministic_forecast_has_no_risk(nscod):
    with pytest.warns(DataWarning, match="blim has no effect"):
        assert "option_risk" not in advice(nscod, deterministic=True, blim=1e5)


@pytest.mark.parametrize("draws", [1, 40])
def test_a_replicate_does_not_depend_on_its_neighbours(draws):
    _, given = block(draws=draws)
    given["covariance"][..., 1] = np.nan
    forecast = base_year_forecast(**given)
    together = answers(forecast)
    assert np.isfinite(together[0]).tolist() == [True, False, True, True, True]
    for lanes in ([2], [4, 0]):

        def part(values, lanes=lanes):
            return values[..., lanes]

        own = {name: part(value) for name, value in given.items() if isinstance(value, np.ndarray)}
        own |= {"biology": given["biology"].map(part), "random": RandomNumbers(*map(part, given["random"]))}
        assert_array_equal(answers(base_year_forecast(**given | own)), together[:, lanes])
        assert_array_equal(answers(forecast.map(part)), together[:, lanes])


@pytest.mark.parametrize("correlation", [0, 1, 2])
def test_the_draws_have_the_models_covariances(correlation):
    stock, given = block(1, 20_000, corFlag=correlation)
    truth = stock.reference(given["parameters"][:, 0])
    forecast, count = base_year_forecast(**given), given["config"].f_count
    assert_allclose(
        np.cov(np.log(forecast.numbers[..., 0])), given["covariance"][count:, count:, 0], atol=3e-3
    )
    assert_allclose(np.cov(np.log(forecast.f_steps[0, :count, :, 0])), truth.f_covariance(), atol=1e-3)
    assert_allclose(np.log(forecast.n_errors[0, ..., 0]).std(axis=1), [0, *truth.process_sd()[1:]], rtol=0.03)
    assert set(forecast.recruits.ravel()) == set(given["recruit_pool"].ravel())


def test_a_fixed_selectivity_keeps_each_draws_mean_f_and_stops_its_steps():
    _, given = block()
    own, pattern = base_year_forecast(**given), np.linspace(1, 3, 10)[:, None]
    fixed = base_year_forecast(**given, selectivity=pattern)
    assert_allclose(fixed.fbars(fixed.f_status_quo), own.fbars(own.f_status_quo))
    later = fixed.next_year(0.0)
    assert_allclose(later.pattern, pattern[:, None] / 2 * fixed.fbars(1.0))
    assert_allclose(base_year_forecast(**given, f_noise=False).next_year(0.3).pattern, own.pattern)
    assert_allclose(later.catch_at(later.f_for(300.0)[0]), 300.0)
    assert later.f_for(1e9)[1].all()
