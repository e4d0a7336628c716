"""The analytic derivatives, against central differences of the kernels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.case import load_case
from mse.uncertainty.chain import Chain, ChainSettings

NAMES = ("fishing_mortality", "stock_numbers", "f_reference", "yield_per_recruit", "relative_gain")
STEP = 1e-5


def check_against_differences(stock, **settings):
    settings = {"method": "vpa", "multipliers": [0.2, 0.6, 2.0], **settings}
    result = mse.elasticities(stock, settings=settings)
    chain = Chain(load_case(stock, ChainSettings(**settings)))
    shape = chain.data.catch_numbers.shape[:2]
    steps = STEP * np.eye(np.prod(shape)).reshape(*shape, -1)
    for name in NAMES:
        assert_allclose(result[name], chain({})[name][..., 0], rtol=1e-10)
    for kind in result["input"].values:
        up, down = (chain({kind: np.exp(sign * steps)}) for sign in (1, -1))
        for name in NAMES:
            expected = (np.log(up[name] / down[name]) / (2 * STEP)).reshape(*result[name].shape, *shape)
            found = result[f"{name}_elasticity"].sel(input=kind)
            assert_allclose(found, expected, rtol=0, atol=1e-6, equal_nan=False, err_msg=f"{name} to {kind}")
            assert_allclose(result[f"{name}_global"].sel(input=kind), abs(found).sum(axis=(-2, -1)))


@pytest.mark.parametrize("plus_group", ["dynamic", "lifetime", "none"])
@pytest.mark.parametrize("catch_equation", ["exact", "pope"])
def test_every_derivative(stock, catch_equation, plus_group):
    assert stock["age"][0] == 0
    check_against_differences(stock, catch_equation=catch_equation, plus_group=plus_group)


def test_with_discards(stock):
    kept = np.random.default_rng(1).uniform(0.3, 0.9, stock["catch_numbers"].shape)
    discarding = stock.assign(
        landed_fraction=(("year", "age"), kept), landings_weight=stock["catch_weight"] * (2 - kept)
    )
    check_against_differences(discarding)
    landed, caught = (mse.elasticities(one, "vpa")["yield_per_recruit"] for one in (discarding, stock))
    assert (landed < 0.95 * caught).all()


def test_with_other_spans_of_years(stock):
    check_against_differences(stock, selectivity_years=20, biology_years=1, data_years=4)


def test_with_no_natural_mortality(stock):
    with pytest.warns(mse.DataWarning, match="M is 0"):
        check_against_differences(stock, natural_mortality=0.0, plus_group="none")


def test_a_zero_catch_has_the_elasticities_of_the_value_that_replaces_it(stock):
    zero, replaced = stock.copy(deep=True), stock.copy(deep=True)
    zero["catch_numbers"][2, 1] = 0
    replaced["catch_numbers"][2, 1] = np.delete(stock["catch_numbers"].values[2], 1).min() / 2
    found, expected = (mse.elasticities(one, "vpa", plus_age=4) for one in (zero, replaced))
    assert_allclose(found["stock_numbers_elasticity"], expected["stock_numbers_elasticity"], equal_nan=False)


def test_no_gain_has_no_elasticity(stock):
    result = mse.elasticities(stock, "vpa", multipliers=[1, 1])
    assert result["relative_gain"].item() == 0
    assert result["relative_gain_global"].isnull().all()


@pytest.mark.parametrize("method", ["xsa", "laurec-shepherd"])
def test_a_tuned_method_supplies_the_terminal_f(method):
    settings = {"method": method, "max_iterations": 500, "catch_equation": "exact"}
    result = mse.elasticities("bundled:example-stock", settings=settings)
    assessed = mse.assess("bundled:example-stock", settings=settings, peels=0)
    for name in NAMES[:2]:
        assert_allclose(result[name], assessed[name], rtol=1e-6)
    # N is proportional to the catches when F is held.
    assert_allclose(result["stock_numbers_global"].sel(input="catch"), 1)


def test_xsa_keeps_its_own_catch_equation():
    result = mse.elasticities("bundled:example-stock", tolerance=0)
    assessed = mse.assess("bundled:example-stock", tolerance=0, peels=0)
    expected = mse.assess(assessed, "vpa", catch_equation="pope")["stock_numbers"]
    assert_allclose(result["stock_numbers"], expected, rtol=1e-12)
    # XSA starts each cohort by Pope's equation, and the VPA by the exact one.
    gap = max(abs(result[name] / assessed[name] - 1).max() for name in NAMES[:2])
    assert gap == pytest.approx(0.011, abs=0.0005)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"catch_cv": 0.2}, "unknown key 'catch_cv'"),
        ({"pseudo_cohort": True}, "no bearing"),
        ({"multipliers": [0]}, "multipliers = 0 is out of range"),
    ],
)
def test_bad_settings(stock, settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.elasticities(stock, "vpa", settings)
