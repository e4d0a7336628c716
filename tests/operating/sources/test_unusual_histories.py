"""Few ages, closed years, years after the last catches, and other sound histories."""

import numpy as np
import pytest
import xarray as xr

import mse
from closed_loop import LIGHT_XSA, PERFECT, assert_close, model_of, run, scenario_of, situations
from mse.operating.streams import Streams
from observed import observed_stock
from steady import steady_stock

RESULTS = ["stock_numbers", "fishing_mortality"]
FBAR = {"fbar_ages": [2, 3]}
TUNING = LIGHT_XSA | {
    "q_plateau_age": 1,
    "max_iterations": 2000,
    "catch_equation": "exact",
    "tolerance": 1e-8,
}
XSA = PERFECT | {"estimator": "xsa", "assessment": TUNING}
quiet = pytest.mark.filterwarnings("error::mse.DataWarning")


@quiet
@pytest.mark.parametrize(("ages", "ssb"), [([1], 1000), ([1, 2], 1000 * np.exp(-0.23))])
def test_one_or_two_ages(ages, ssb):
    stock = steady_stock((0.03, 0.3, 0.3), (0, 1, 1)).sel(age=ages).assign(stock_weight=1.0)
    stock["maturity"][:, -1] = 1
    result = run(stock, preparation={"plus_group": "none"})
    assert_close(result["ssb"], ssb)
    assert_close(result["fbar"], 0.3)


def test_two_ages_with_a_plus_group_need_no_vpa():
    stock = steady_stock((0.03, 0.3), (0, 1))
    assert_close(run(stock)["ssb"], 400 * np.exp(-0.23) / (1 - np.exp(-0.5)))
    with pytest.raises(mse.InputError, match="A VPA needs 2 ages besides any plus group"):
        run(stock, XSA)


def test_a_single_age_is_no_plus_group():
    with pytest.warns(mse.DataWarning, match="recruits that live one year"):
        assert_close(run(steady_stock().sel(age=[1]).assign(maturity=1.0))["ssb"], 200)


@quiet
@pytest.mark.parametrize("closed", [[2020], [2018, 2019, 2020], [2015], [2015, 2016, 2020]])
@pytest.mark.parametrize("future", ["recent", "mean", "resampled"])
def test_closed_years_at_either_end(closed, future):
    scenario = scenario_of(preparation=FBAR, future_selectivity=future).with_settings({"output": "ages"})
    result = mse.run(scenario, stock=steady_stock(closed=closed), replicates=2, years=2, jobs=1)
    assert_close(result["fishing_mortality"], [0.12, 0.24, 0.36, 0.36])
    if closed == [2020]:
        assert result["ssb"][0, 0, 0] == pytest.approx(1168.0, abs=0.05)


def test_a_closure_keeps_the_selectivity_of_the_last_fished_years(stock):
    closed = stock.copy(deep=True)
    closed["fishing_mortality"][-4:] = 0
    f = stock["fishing_mortality"].values[-7:-4]
    forecast = situations(closed, years=1)[1][0].forecast
    assert_close(forecast.selectivity, (f / f[:, 1:6].mean(axis=1, keepdims=True)).mean(axis=0)[:, None])


def test_a_fishing_fleet_resumes_from_its_effort_before_the_closure(stock):
    closed = stock.copy(deep=True)
    closed["fishing_mortality"][-3:] = closed["fleet_effort"][:, -3:] = 0
    effort = situations(closed, years=2)[1][1].data.fleet_effort[:, -1]
    before = stock.isel(year=-4)
    assert_close(
        effort, (before["fleet_effort"] * 0.3 / before["fishing_mortality"][1:6].mean()).values[:, None]
    )


@pytest.mark.parametrize("closed", [[2015], [2026]])
@pytest.mark.parametrize("source", ["supplied", "xsa"])
def test_xsa_sees_through_closed_years_at_either_end(closed, source):
    stock = steady_stock([0.3] * 4, closed=closed, last_year=2026)
    assessment = {"assessment": TUNING} if source == "xsa" else {}
    result = run(stock, XSA, years=2, preparation=FBAR, source=source, **assessment)
    assert not result["status"].any()
    assert_close(result["fbar"], 0.3, rtol=0.1)
    assert_close(result["ssb"], run(stock, years=2, preparation=FBAR)["ssb"], rtol=0.2)


def test_an_index_rule_reopens_from_the_last_catch():
    stock = steady_stock(closed=[2020])
    tac = run(stock, {"rule": "2-over-3", "max_ratio": 1.0}, years=1)["tac"]
    assert_close(tac, (stock["catch_numbers"] * stock["catch_weight"]).sel(year=2019).sum())


def without_last(stock, *names):
    return stock.assign({name: stock[name].where(stock["year"] < 2020) for name in names})


@quiet
@pytest.mark.parametrize(("missing", "first_year"), [([], 2021), (["fishing_mortality"], 2020)])
@pytest.mark.parametrize(("lag", "ahead"), [(1, 0), (2, 1)])
def test_a_survey_stays_a_year_ahead_of_the_catches(missing, first_year, lag, ahead):
    whole = steady_stock()
    stock, seen = without_last(whole, "catch_numbers", *missing), {}

    def rule(now):
        seen[now.year] = now.data
        return now.last_tac

    procedure = {"rule": rule, "estimator": "index", "lag": lag}
    result = run(stock, procedure, years_after_catch=True, observation={"history": "observed"})
    assert result["year"][0] == first_year
    assert_close(result["catch"], (whole["catch_numbers"] * whole["catch_weight"])[-1].sum())
    for year, data in seen.items():
        assert data.years[np.isfinite(data.catch[:, 0])][-1] == year - lag
        assert data.years[-1] == year - lag + ahead
        assert_close(data.fleet_catch[0], whole["fleet_catch"].values[0, -1, :, None])


def test_supplied_years_that_are_left_out_are_named():
    with pytest.warns(mse.DataWarning, match="N and F after 2019, the last year with catches, are not used"):
        assert model_of(without_last(steady_stock(), "catch_numbers")).years[-1] == 2019


@quiet
def test_format_2_uses_the_supplied_years_after_the_last_catches():
    scenario = mse.Scenario(format_version=2, operating_model={"blim": 500}, procedures={"p": PERFECT})
    result = mse.run(scenario, stock=without_last(steady_stock(), "catch_numbers"), replicates=1, years=1)
    assert result["history_year"][-1] == 2020


@quiet
def test_format_2_can_leave_out_a_survey_after_the_last_catches():
    scenario = mse.Scenario(
        format_version=2, operating_model={"years_after_catch": False, "blim": 500}, procedures={"p": PERFECT}
    )
    stock = without_last(steady_stock(), "catch_numbers", *RESULTS)
    assert mse.run(scenario, stock=stock, replicates=1, years=1)["history_year"][-1] == 2019


def test_draws_of_the_survey_year_alone():
    stock = steady_stock()
    draws = stock[RESULTS].sel(year=[2020]).expand_dims(draw=2)
    assert model_of(without_last(stock, "catch_numbers", *RESULTS), draws).years[-1] == 2020


@quiet
@pytest.mark.parametrize("ages", [{"plus_age": 4}, {"plus_age": 4, "first_age": 2}])
def test_draws_are_folded_like_the_stock(ages):
    stock = steady_stock((0.1, 0.2, 0.3, 0.3, 0.3), (0, 0.5, 1, 1, 1))
    draws = stock[RESULTS].sel(year=[2020]).expand_dims(draw=2)
    draws["stock_numbers"] = draws["stock_numbers"] * xr.DataArray([1, 2], dims="draw")
    start = model_of(stock, draws, preparation=ages).history(Streams(1, 0, 16))
    assert start.numbers[-1, -1, :2] == pytest.approx([765.5, 1531.0], abs=0.05)
    assert_close(start.f[-1, -1], 0.3)


def test_folded_draws_equal_the_folded_stock_where_m_and_f_differ_by_age(stock):
    model = model_of(stock, stock[RESULTS].expand_dims(draw=1), preparation={"plus_age": 5})
    assert_close(model.history(Streams(1, 0, 16)).f, model.best.f)


@pytest.mark.parametrize("route", ["dataset", "stock.nc", "csv"])
@pytest.mark.parametrize(
    "given", [["landings_numbers"], ["discard_numbers"], ["landings_numbers", "discard_numbers"]]
)
def test_discards_count_by_every_route(route, given, tmp_path):
    stock = steady_stock()
    shares = {"landings_numbers": 0.6, "discard_numbers": 0.4}
    stock = stock.assign({name: shares[name] * stock["catch_numbers"] for name in given})
    if route != "dataset":
        mse.write_stock(stock, tmp_path / route)
        stock = mse.read_stock(tmp_path / route)
    result = run(stock, years=1)
    assert_close(result["landings"] / result["catch"], 0.6)


def test_an_observed_history_has_the_real_weights(example):
    procedure = {"rule": lambda now: now.last_tac, "estimator": "index"}
    result = run(example, procedure, errors="plausible", observation={"history": "observed"}, years=1)
    assert_close(result["tac"], 36_039.275)
    assert result["catch_estimate"].std() > 100


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_catch_cv_by_age(distribution):
    stock, cvs = observed_stock(ages=4), [0.3, 0, 0.1, 0.2]
    observation = {"catch_cv": cvs, "distribution": distribution}
    data = situations(stock, observation=observation, replicates=256, years=1)[1][0].data
    errors = data.catch_numbers / stock["catch_numbers"].values[..., None]
    assert errors.std(axis=(0, 2)) == pytest.approx(cvs, abs=0.012)
    with pytest.raises(mse.InputError, match=r"catch_cv lists 2 values\. Give one for each age from 1 to 4"):
        run(stock, observation={"catch_cv": [0.1, 0.2]})
