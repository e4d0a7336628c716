"""Density-dependent M, and the M that the assessment assumes."""

import numpy as np
import pytest

import mse
from closed_loop import assert_close, scenario_of
from mse.execution.plan import make_plan
from mse.operating.streams import Streams
from mse.simulation.loop import simulate

pytestmark = pytest.mark.filterwarnings("ignore:The true MSY points")

CANNIBALS = {"prey_age": 1, "intercept": -6, "prey_power": -0.1, "predator_age": 4, "predator_power": 0.6}
SEALS = {"prey_age": 2, "intercept": -4, "predator_abundance": 9, "predator_power": 0.5}
MODEL = {"predation": [CANNIBALS, SEALS], "base_m": 0.1}
HEADER = "prey_age,intercept,prey_power,predator_age,predator_abundance,predator_power\n"


def simulated(stock, **settings):
    scenario = scenario_of(**MODEL | settings).with_settings({"years": 7, "ignored_settings": "allow"})
    return simulate(make_plan(scenario, stock).trials[0], Streams(1, 0, 16))


@pytest.mark.parametrize("timing", ["before-catch", "after-catch"])
def test_m_follows_the_numbers_with_their_process_error(stock, timing):
    done = simulated(stock, process_sd=0.2, process_error=timing, m_shift=1.5)
    truth, t = done.truth, done.truth.history
    n, m = truth.numbers[t:], truth.biology.natural_mortality[t:] / 1.5
    assert_close(m[:, 0], 0.1 + np.exp(-6) * n[:, 0] ** -0.1 * n[:, 3] ** 0.6)
    assert_close(m[:, 1], 0.1 + 3 * np.exp(-4))
    assert_close(m[:, 2:], 0.1)
    errors = np.log(n[1:, 1] / n[:-1, 0]) + truth.f[t:-1, 0] + 1.5 * m[:-1, 0]
    assert_close(
        errors, [0.2 * truth.streams.normal("process error", y, 7)[0] for y in truth.years[t + 1 :]], 1e-8
    )
    assumed = done.observer.data.biology.natural_mortality
    assert_close(assumed[t:], assumed[t - 3 : t].mean(axis=0))


def test_the_assumed_m_is_reset_to_the_recent_true_mean(stock):
    done = simulated(stock, observation={"m_update_interval": 3, "m_update_year": 2015, "m_bias": 2})
    true, assumed = done.truth.biology.natural_mortality, done.observer.data.biology.natural_mortality
    for year, updated in zip(range(2013, 2020), [2012, 2012, 2015, 2015, 2015, 2018, 2018], strict=True):
        assert_close(assumed[year - 2001], 2 * true[updated - 2004 : updated - 2001].mean(axis=0))
    assert_close(assumed[:12], 2 * true[:12])


def test_m_can_follow_the_expected_recruits(stock):
    truth = simulated(stock, predation_recruits="expected", recruitment={"median": 1e5, "sigma": 0.5}).truth
    n, m = truth.numbers[truth.history :], truth.biology.natural_mortality[truth.history :]
    assert np.log(n[:, 0]).std() > 0.3
    assert_close(m[:, 0], 0.1 + np.exp(-6) * 1e5**-0.1 * n[:, 3] ** 0.6)


def test_a_file_gives_the_same_and_a_replay_sees_it_change(stock, tmp_path):
    (file := tmp_path / "predation.csv").write_text(HEADER + "1,-6,-0.1,4,,0.6\n2,-4,,,9,0.5\n")
    inline, read = (
        mse.run(scenario_of(**MODEL | terms), stock=stock, replicates=2, years=3)
        for terms in ({}, {"predation": str(file)})
    )
    assert inline.equals(read)
    file.write_text(HEADER + "2,-4,,,9,0.5\n")
    with pytest.raises(mse.InputError, match=r"predation\.csv has changed"):
        mse.replay(read, 0, stock=stock)


def test_points_that_need_a_constant_m_are_not_given(stock):
    with pytest.warns(mse.DataWarning, match="MSY points cannot follow"):
        result = mse.run(scenario_of(**MODEL), stock=stock, replicates=2, years=3)
    assert result["f_msy"].isnull().all() and result["ssb_msy"].isnull().all()
    with pytest.raises(mse.InputError, match="depends on density"):
        mse.reference_points(scenario_of(**MODEL), stock=stock)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"predation": [SEALS, SEALS | {"prey_age": 9}]}, "line 2: prey_age is not a modelled age"),
        ({"predation": [CANNIBALS | {"predator_age": 0}]}, "predator_age is not"),
        ({"predation": [CANNIBALS | SEALS]}, "Keep one"),
        ({"predation": [{"prey_age": 1}]}, "intercept is missing"),
        ({"predation": [{"prey_age": 1, "intercept": 0, "predator_power": 1}]}, "predator_power needs"),
        ({"predation": [SEALS | {"pray_power": 1}]}, "pray_power"),
        ({"base_m": None}, "needs base_m"),
        ({"base_m": [0.1, 0.2]}, "base_m lists 2"),
    ],
)
def test_bad_terms_are_refused(stock, settings, message):
    with pytest.raises(mse.InputError, match=message):
        simulated(stock, **settings)
