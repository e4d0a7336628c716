"""The estimates of `mse.assess`, on stocks whose truth is known."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from observed import observed_stock

pytestmark = pytest.mark.filterwarnings("ignore:.*not converged:mse.DataWarning")

UNSHRUNK = {"shrink_se": 1e6, "catch_equation": "exact", "max_iterations": 5000, "tolerance": 1e-13}


@pytest.fixture
def stock():
    return observed_stock()


def assert_recovers(assessment, stock, ages=slice(None, -1), rtol=1e-9):
    for name in ("stock_numbers", "fishing_mortality"):
        assert_allclose(assessment[name][:, ages], stock[name][:, ages], rtol=rtol)


def test_the_exact_vpa_recovers_the_stock(stock):
    assert_recovers(mse.assess(stock, "vpa"), stock)
    cohorts = stock.isel(age=slice(-1))
    assert_recovers(mse.assess(cohorts, "vpa", plus_group="none"), cohorts, slice(None))


def test_popes_vpa_recovers_a_stock_fished_at_mid_year(stock):
    numbers, f, m = (
        stock[name].values for name in ("stock_numbers", "fishing_mortality", "natural_mortality")
    )
    # The terminal cells keep the exact equation, as in FLR.
    stock["catch_numbers"][:-1, :-2] = (numbers * np.exp(-m / 2) * -np.expm1(-f))[:-1, :-2]
    assert_recovers(mse.assess(stock, "vpa", catch_equation="pope"), stock)
    assert abs(mse.assess(stock, "vpa")["stock_numbers"] / numbers - 1)[:, :-1].max() > 1e-3


def test_the_plus_group_obeys_survival_where_m_differs_between_the_last_ages(stock):
    stock["natural_mortality"][:, -1] = 0.6
    found = mse.assess(stock, "vpa", oldest_f="plus-group")
    numbers, f = found["stock_numbers"].values, found["fishing_mortality"].values
    z = f + stock["natural_mortality"].values
    assert_allclose(f[:-1, -1], f[:-1, -2], rtol=1e-9)
    assert_allclose(numbers[1:, -1], (numbers * np.exp(-z))[:-1, -2:].sum(axis=1), rtol=1e-9)
    assert_allclose(numbers * f / z * -np.expm1(-z), stock["catch_numbers"], rtol=1e-9)


def test_the_oldest_f_may_be_a_mean_of_younger_ages(stock):
    f = mse.assess(stock, "vpa", terminal_f=0.5, oldest_ages=3)["fishing_mortality"].values
    assert_allclose(f[-1], 0.5)
    assert_allclose(f[:, -2], f[:, -5:-2].mean(axis=1))


def test_xsa_recovers_the_stock_from_exact_indices(stock):
    # Without shrinkage, it takes a plateau in q to fix the level of F.
    stock["fleet_catch"] *= stock["catchability"].sel(age=4, drop=True) / stock["catchability"]
    found = mse.assess(stock, settings=UNSHRUNK, q_plateau_age=4, peels=0)
    assert_recovers(found, stock, rtol=1e-6)
    assert abs(found["residuals"]).max() < 1e-6
    assert_allclose(found["catchability"].sel(age=2), stock["catchability"].sel(age=4), rtol=1e-6)


def test_residuals_are_log_index_over_fitted_index():
    stock = observed_stock(0.3, season=(0.5, 0.5))
    found = mse.assess(stock, taper_power=0, peels=0).isel(fleet=0, age=slice(-1))
    z = found["fishing_mortality"] + found["natural_mortality"]
    log_q = np.log(found["fleet_catch"] / found["fleet_effort"] / found["stock_numbers"]) + z / 2
    assert_allclose(found["residuals"], log_q - log_q.mean("year"), atol=1e-9)
    assert_allclose(found["residual_sd"], log_q.std("year", ddof=1))


def test_ssb_is_taken_at_spawning_time():
    found = mse.assess(observed_stock(before_spawning=(0.2, 0.5)), "vpa")
    survival = np.exp(-0.2 * found["fishing_mortality"] - 0.5 * found["natural_mortality"])
    mature = found["stock_numbers"] * found["stock_weight"] * found["maturity"]
    assert_allclose(found["ssb"], (mature * survival).sum("age"))


@pytest.mark.parametrize("method", ["xsa", "laurec-shepherd"])
def test_mohns_rho_agrees_with_separate_assessments(method):
    stock = observed_stock(0.3)
    full, *peels = (
        mse.assess(stock, method, last_year=year, fbar_ages=[3, 6], peels=2) for year in (2012, 2011, 2010)
    )
    for name in ("ssb", "fbar", "recruits"):
        bias = [float(peel[name][-1] / full[name].sel(year=peel["year"][-1])) - 1 for peel in peels]
        assert_allclose(full["mohns_rho"].sel(quantity=name), np.mean(bias), rtol=1e-9)
        assert_allclose(full[f"retro_{name}"].sel(peel=2).dropna("year"), peels[1][name], rtol=1e-9)


def test_peels_leave_four_years_and_data_years_cuts_the_history(stock):
    assert mse.assess(stock, peels=50).sizes["peel"] == 9
    assert mse.assess(stock, data_years=6)["year"].values.tolist() == list(range(2007, 2013))


def test_a_zero_catch_becomes_half_the_years_smallest(stock):
    stock["catch_numbers"][4, 0] = 0
    found = mse.assess(stock, "vpa")
    assert found["catch_numbers"][4, 0] == 0
    stock["catch_numbers"][4, 0] = stock["catch_numbers"][4, 1:].min() / 2
    assert_recovers(found, mse.assess(stock, "vpa"))


def test_a_closed_year_has_next_to_no_f(stock):
    stock["catch_numbers"][5] = 0
    found = mse.assess(stock, plus_age=8, peels=0)
    assert found["fbar"][5] < 1e-6
    assert found["catch"][5] == 0
    assert np.isfinite(found["ssb"]).all()


def test_a_closed_last_year_is_refused(stock):
    stock["catch_numbers"][-1] = 0
    with pytest.raises(mse.InputError, match=r"nothing was caught .* Set last_year"):
        mse.assess(stock)


def test_an_unfished_first_year_holds_the_fish_that_survive_into_the_second(stock):
    stock["catch_numbers"][0] = 0
    found = mse.assess(stock, plus_age=8, peels=0)
    numbers, m = found["stock_numbers"].values, found["natural_mortality"].values
    assert numbers[0, :6] * np.exp(-m[0, :6]) == pytest.approx(numbers[1, 1:7])


def test_a_missing_catch_is_interpolated_with_a_warning(stock):
    catch = stock["catch_numbers"].values
    catch[4, 2] = (catch[3, 2] + catch[5, 2]) / 2
    expected = mse.assess(stock, "vpa")
    catch[4, 2] = np.nan
    with pytest.warns(mse.DataWarning, match="missing, in 2005"):
        assert_recovers(mse.assess(stock, "vpa"), expected)


@pytest.mark.parametrize("gap", [0, np.nan])
def test_a_gap_in_the_weights_takes_the_nearest_year(stock, gap):
    stock["stock_weight"][4] = stock["stock_weight"][3].values
    expected = mse.assess(stock, "vpa")["ssb"]
    stock["stock_weight"][4] = gap
    assert_allclose(mse.assess(stock, "vpa")["ssb"], expected)


def test_a_zero_landings_weight_is_kept_unless_the_catch_was_not_weighed_either(stock):
    stock = stock.assign(landed_fraction=0.5, landings_weight=stock["catch_weight"].copy())
    stock["landings_weight"][-1] = 0
    assert_allclose(mse.assess(stock, "vpa", biology_years=1)["option_landings"], 0)
    stock["catch_weight"][-1] = 0
    found = mse.assess(stock, "vpa", biology_years=1)
    assert_allclose(found["option_landings"], found["option_catch"] / 2)


def test_grams_and_single_fish_are_guessed_and_converted(stock):
    stock["reported_catch"] = (stock["catch_numbers"] * stock["catch_weight"]).sum("age")
    scaled = stock.assign(
        {name: stock[name] * 1e3 for name in ("catch_numbers", "catch_weight", "stock_weight")}
    )
    with pytest.warns(mse.DataWarning, match="guessed (numbers_unit = fish|weight_unit = g)"):
        guessed = mse.assess(scaled, peels=0)
    stated = mse.assess(scaled, numbers_unit="fish", weight_unit="g", peels=0)
    assert "weight_unit" not in json.loads(stated.attrs["guesses"])
    for found in (guessed, stated):
        assert_allclose(found["ssb"], mse.assess(stock, peels=0)["ssb"], rtol=1e-9)


def test_sparse_old_ages_are_folded_into_the_plus_group(stock):
    stock["catch_numbers"][:3, 6] = 0
    with pytest.warns(mse.DataWarning, match="guessed plus_age = 7"):
        found = mse.assess(stock, peels=0)
    assert_allclose(found["catch_numbers"][:, -1], stock["catch_numbers"][:, 6:].sum("age"))


def test_the_stock_is_left_unchanged(stock):
    stock["stock_weight"][4] = 0
    before = stock.copy(deep=True)
    mse.assess(stock, natural_mortality=0.3, peels=0)
    assert stock.identical(before)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "adapt"}, "method"),
        ({"shrink_see": 1}, "shrink_se"),
        ({"shrink_se": 0}, "shrink_se"),
        ({"shrink_ages": 7}, "only 6 ages"),
        ({"fbar_ages": [2, 30]}, "from 1 to 8"),
        ({"plus_age": 2}, "needs 2 ages besides any plus group"),
        ({"last_year": 2002}, "at least 3"),
        ({"first_year": 1900}, "no year 1900"),
        ({"use_fleets": ["FLEET9"]}, "no fleet 'FLEET9'"),
        ({"use_fleets": []}, "No fleet has an index"),
        ({"maturity": [0.0, 1.0]}, "lists 2 values"),
        ({"terminal_f": 0.5}, "Choose the method vpa"),
        ({"intermediate_catch": 100}, "Set lag = 2"),
        ({"method": "vpa", "terminal_f": [0.5, 0.5]}, "2 values for 8 ages"),
        ({"method": "vpa", "oldest_f": "plus-group", "plus_group": "none"}, "dynamic"),
        ({"catch_options": [1e12]}, "more than the stock can give"),
        ({"recruitment_years": 2}, "at least 3"),
    ],
    ids=str,
)
def test_a_bad_setting_is_named(stock, settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.assess(stock, settings=settings, peels=0)


@pytest.mark.parametrize(
    ("name", "method", "message"),
    [
        ("catch_numbers", "xsa", "catch_numbers"),
        ("maturity", "xsa", "maturity"),
        ("fishing_mortality", "vpa", "Set terminal_f"),
    ],
)
def test_a_missing_table_is_named(stock, name, method, message):
    with pytest.raises(mse.InputError, match=message):
        # With its numbers, the stock would imply its own catches.
        mse.assess(stock.drop_vars([name, "stock_numbers"]), method)
