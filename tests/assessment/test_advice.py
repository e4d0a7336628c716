"""Reference points, calibrated recruitment and catch options, against calculations by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import mse
from observed import observed_stock


@pytest.fixture(scope="module")
def stock():
    return observed_stock(0.3, before_spawning=(0.2, 0.5))


def recent(assessment, name):
    return assessment[name].values[-3:].mean(axis=0)


def per_recruit(found, fbar, plus_group):
    """Yield and SSB, with a dynamic plus group followed for 400 more years."""
    ages = np.minimum(np.arange(408 if plus_group == "dynamic" else 8), 7)
    f = fbar * (found["fishing_mortality"] / found["fbar"]).values[-3:].mean(axis=0)[ages]
    names = ("natural_mortality", "catch_weight", "stock_weight", "maturity")
    m, catch_weight, stock_weight, maturity = (recent(found, name)[ages] for name in names)
    numbers = np.exp(f + m - np.cumsum(f + m))
    dying = -np.expm1(-f - m)
    if plus_group == "lifetime":
        dying[-1] = 1
    spawners = numbers * np.exp(-0.2 * f - 0.5 * m) * stock_weight * maturity
    return (numbers * f / (f + m) * dying * catch_weight).sum(), spawners.sum()


@pytest.mark.parametrize("plus_group", ["dynamic", "lifetime", "none"])
def test_reference_points(stock, plus_group):
    found = mse.assess(stock, "vpa", plus_group=plus_group, spr_percent=35)
    points = found["reference_f"].to_series()

    def curve(f):
        return per_recruit(found, f, plus_group)

    def slope(f):
        return (curve(f + 1e-6)[0] - curve(f - 1e-6)[0]) / 2e-6

    ours = np.column_stack([found["reference_yield"], found["reference_spawners"]])
    assert_allclose(ours, [curve(f) for f in points], rtol=1e-9)
    assert_allclose(curve(points["spr35"])[1] / curve(0)[1], 0.35, rtol=1e-6)
    assert_allclose([slope(points[name]) / slope(0) for name in ("fmax", "f01")], [0, 0.1], atol=1e-6)


def test_a_curve_with_no_peak_has_no_fmax(stock):
    flat = stock.assign(catch_weight=stock["catch_weight"] * 0 + 1)
    found = mse.assess(flat, "vpa")
    assert np.isnan(found["reference_f"].sel(reference_point="fmax"))
    assert "fmax" not in found["option"]


def test_calibration_uses_an_index_from_after_the_last_catches(stock):
    found = mse.assess(stock, "vpa", last_year=2011, use_fleets=["FLEET1"]).sel(recruit_year=2012)
    x = np.log(stock["fleet_catch"] / stock["fleet_effort"]).sel(fleet="FLEET1", age=1).values
    y, n = np.log(found["recruits"].values), 11
    line = stats.linregress(x[:-1], y)
    scatter = np.sum((y - line.intercept - line.slope * x[:-1]) ** 2) / (n - 2)
    means = [y.mean(), line.intercept + line.slope * x[-1]]
    variances = np.array(
        [y.var(ddof=1) * (1 + 1 / n), scatter * (1 + 1 / n) + (line.stderr * (x[-1] - x[:-1].mean())) ** 2]
    )
    predictors = found.sel(predictor=["geometric mean", "FLEET1, age 1"])
    assert_allclose(predictors["predicted_recruits"], np.exp(means))
    assert_allclose(predictors["prediction_se"], variances**0.5)
    assert_allclose(found["calibrated_recruits"], np.exp(np.average(means, weights=1 / variances)))
    assert_allclose(found["calibrated_recruits_se"], np.sum(1 / variances) ** -0.5)


def test_without_an_index_recruitment_is_the_geometric_mean(stock):
    found = mse.assess(stock, "vpa", recruitment_years=5)
    assert_allclose(found["calibrated_recruits"][1:], stats.gmean(found["recruits"][-5:]))


@pytest.mark.parametrize(("lag", "intermediate"), [(1, None), (2, None), (2, 30_000)])
def test_catch_options(stock, lag, intermediate):
    stock = stock.assign(landed_fraction=0.75)
    found = mse.assess(
        stock, "vpa", lag=lag, intermediate_catch=intermediate, f_options=[0.3], catch_options=[20_000]
    )
    m, status_quo = recent(found, "natural_mortality"), recent(found, "fbar")
    pattern = recent(found, "fishing_mortality") / status_quo
    recruits = found["calibrated_recruits"].values[1]

    def step(numbers, z):
        left = numbers * np.exp(-z)
        return np.array([recruits, *left[:-2], left[-2:].sum()])

    def catch(numbers, fbar):
        f = fbar * pattern
        return np.sum(numbers * f / (f + m) * -np.expm1(-f - m) * recent(found, "catch_weight"))

    def ssb(numbers, fbar):
        mature = recent(found, "stock_weight") * recent(found, "maturity")
        return np.sum(numbers * np.exp(-0.2 * fbar * pattern - 0.5 * m) * mature)

    last = found.isel(year=-1)
    numbers = step(
        last["stock_numbers"].values, (last["fishing_mortality"] + last["natural_mortality"]).values
    )
    if lag == 2:
        f = optimize.brentq(lambda f: catch(numbers, f) - intermediate, 0, 5) if intermediate else status_quo
        numbers = step(numbers, f * pattern + m)

    assert found.attrs["tac_year"] == 2012 + lag
    options = found["option_f"].to_series()
    assert_allclose(options[["no fishing", "F = 0.3", "status quo"]], [0, 0.3, status_quo])
    assert_allclose(found["option_catch"].sel(option="catch = 20000"), 20_000)
    assert_allclose(found["option_catch"], [catch(numbers, f) for f in options])
    assert_allclose(found["option_landings"], 0.75 * found["option_catch"])
    assert_allclose(found["option_catch_change"], found["option_catch"] / last["catch"] - 1)
    assert_allclose(found["option_ssb"], [ssb(numbers, f) for f in options])
    assert_allclose(found["option_ssb_after"], [ssb(step(numbers, f * pattern + m), f) for f in options])
