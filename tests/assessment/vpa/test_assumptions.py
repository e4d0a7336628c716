"""What a VPA assumes of the oldest ages, and what it says when that matters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from closed_loop import model_of
from mse.execution.plan import make_plan
from mse.findings import collected
from padded_stocks import made_up_stock
from synthetic import synthetic_stock


def test_laurec_shepherd_does_not_take_the_f_of_recruits_for_the_oldest_age():
    stock, settings = made_up_stock(1), {"plus_age": 5, "peels": 0}
    true = (stock["stock_numbers"] * stock["stock_weight"] * stock["maturity"]).sum("age")
    with collected() as found:
        ssb = mse.assess(stock, "laurec-shepherd", settings)["ssb"]
    assert_allclose(ssb.mean(), true.mean(), rtol=0.2)
    assert not any("oldest_ages" in one.text for one in found)


def test_a_mean_over_partly_selected_ages_is_flagged():
    stock, settings = made_up_stock(1), {"oldest_ages": 4}
    for call in (
        lambda: mse.assess(stock, "laurec-shepherd", settings, peels=0),
        lambda: mse.assess(stock, "vpa", settings, terminal_f=0.1),
        lambda: model_of(stock, source="laurec-shepherd", assessment=settings),
    ):
        with collected() as found:
            call()
        assert any("age 1 is not fully selected" in one.text for one in found)


def scenario(**procedure):
    procedures = {"p": {"rule": "constant-f", "ftarget": 0.3} | procedure}
    return mse.Scenario(format_version=2, observation={"errors": "none"}, procedures=procedures)


def stock_with(q_by_age=1.0, plus_f=1.0):
    stock = synthetic_stock(fleets=1)
    stock["catchability"].values[:] = 1e-3 * np.array(q_by_age)
    f = stock["fishing_mortality"].values
    f[:, -1] = plus_f * f[:, -2]
    return stock


def told(stock, **procedure):
    with collected() as found:
        make_plan(scenario(**procedure), stock, None)
    return [one.text for one in found if one.kind == "told-the-truth"]


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        ({"q_by_age": [1, 1, 1, 1, 1, 1.2, 1.5, 1]}, "at age 7 is 1.50 times that at age 5"),
        ({"q_by_age": [1, 1, 1, 1, 1, 0.7, 1, 1]}, "at age 6 is 0.70 times that at age 5"),
        ({"q_by_age": [1, 2, 4, *[np.nan] * 5]}, "at age 3 is 4.00 times that at age 1"),
        ({"plus_f": 0.5}, "the plus group's F is 0.50 times"),
    ],
)
def test_xsa_says_what_it_is_told(stock, words):
    (text,) = told(stock_with(**stock))
    assert words in text and "q_plateau_age = 5" in text


def test_xsa_is_silent_if_it_is_told_only_what_it_would_assume():
    assert not told(stock_with([0.2, 0.5, 1, 1, 1, 1.05, 1, 3]))
    uneven = stock_with(np.arange(1, 9), 0.5)
    for procedure in (
        {"assessment": {"q_plateau_age": 5}},
        {"assessment": {"preset": "flr"}},
        {"estimator": "laurec-shepherd"},
    ):
        assert not told(uneven, **procedure)


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
def test_with_a_plateau_the_plus_group_has_the_f_of_the_age_below():
    ratios = []

    def rule(now):
        f = now.estimate.fishing_mortality[-1, :, 0]
        ratios.append(f[-1] / f[-2])
        return now.catch_at(0.3)

    for assessment, expected in (({}, 0.5), ({"q_plateau_age": 5}, 1)):
        own = mse.Scenario(format_version=2, procedures={"p": {"rule": rule, "assessment": assessment}})
        mse.run(own, stock=stock_with(plus_f=0.5), replicates=2, years=1, jobs=1)
        assert ratios[-1] == pytest.approx(expected)
