"""Each rule and limit on numbers that can be worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from closed_loop import PERFECT, assert_close, run, scenario_of
from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import AgeForecast
from mse.assessment.series import Series
from mse.management.limits import Limits, QuotaAccount
from mse.population.ages import AgeStructure
from mse.population.biology import Schedules

STRUCTURE = AgeStructure.of(np.arange(1, 4), "dynamic", [1, 3])
HALF = np.log(2)


def situation(ssb=(1000,), index=(1, 1, 1, 1, 1), tacs=(100,), f_before=0.0):
    """Three alike ages that weigh 1 kg, are mature and have no M, so that the catch is SSB (1 - exp(-F)).

    There is a replicate for each `ssb`. The last year's assessed SSB is half of it, and every catch was 30.
    """
    ssb, years = np.array(ssb, float), len(index)
    ones = np.ones((years, 3, ssb.size))
    biology = Schedules(ones, ones, 0 * ones, ones, f_before * ones, 0 * ones)
    survey = np.array(index, float)[None, :, None] * ones[:, 0]
    fleet = (
        (Series("survey", "survey", 0, 1),),
        np.nan * ones[None],
        survey,
        np.ones_like(survey),
        np.zeros((1, 3), bool),
    )
    data = Data(STRUCTURE, np.arange(2020 - years, 2020), biology, 10 * ones, *fleet)
    forecast = AgeForecast(STRUCTURE, biology[0], ones[0], ones[0] * ssb / 3, np.full(ssb.size, HALF))
    estimate = Estimate(ones * ssb / 6, 0 * ones)
    history = np.outer(tacs, np.ones(ssb.size))
    return mse.Situation(2020, 2021 - len(tacs), 200.0, history, data, "survey", estimate, forecast)


def advice(given, **settings):
    return scenario_of(settings).procedures["only"].advise(given)


def tac(given, **settings):
    return scenario_of(settings).procedures["only"].set_tac(advice(given, **settings), given)


def test_status_quo_constant_f_and_constant_catch():
    assert_close(tac(situation(), rule="status-quo"), 500)
    assert_close(tac(situation(), rule="constant-f", ftarget=2 * HALF), 750)
    assert_close(tac(situation(), rule="constant-catch", catch=42), 42)


@pytest.mark.parametrize("rule", ["fmax", "f01"])
def test_lam_blends_the_tacs_or_the_fs(rule, monkeypatch):
    monkeypatch.setattr(AgeForecast, rule, lambda _: np.array([3 * HALF]))
    assert_close(tac(situation(), rule=rule, lam=0.2), 0.2 * 500 + 0.8 * 875)
    assert_close(tac(situation(), rule=rule, lam=0.5, blend="f"), 750)


def test_escapement_takes_the_surplus_up_to_its_cap():
    # Next year's SSB is the survivors, and recruits of a third of this year's.
    found = tac(situation([300, 600, 900, 9000]), rule="constant-escapement", escapement=700, f_cap=2 * HALF)
    assert_close(found, [0, 100, 500, 6750])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [0.08, 0.16, 0.32, 0.4, 0.4]),
        ({"below_blim": "zero"}, [0, 0.16, 0.32, 0.4, 0.4]),
        ({"below_blim": "floor"}, [0.16, 0.16, 0.32, 0.4, 0.4]),
        ({"below_blim": "floor", "f_floor": 0.05}, [0.05, 0.16, 0.32, 0.4, 0.4]),
        ({"below_blim": "floor", "floor_share": 0.125}, [0.05, 0.16, 0.32, 0.4, 0.4]),
        ({"below_blim": "ramp-to-floor", "floor_share": 0.125}, [0.08, 0.16, 0.32, 0.4, 0.4]),
        ({"below_blim": "ramp-to-floor", "floor_share": 0.5}, [0.2, 0.16, 0.32, 0.4, 0.4]),
        ({"ssb_basis": "last-assessed"}, [0.04, 0.08, 0.16, 0.2, 0.4]),
        ({"btrigger": 0}, [0.4] * 5),
    ],
)
def test_the_ices_rule(settings, expected):
    ssb = np.array([100, 200, 400, 500, 2000])
    given = situation(ssb)
    # Thirds that add up exactly, since two of the stocks sit on a threshold.
    given.forecast.numbers[:] = np.outer([0.5, 0.25, 0.25], ssb)
    found = advice(given, **{"rule": "ices", "ftarget": 0.4, "btrigger": 500} | settings)
    assert_close(found.f_target, expected)
    assert found.on_slope.tolist() == [f < 0.4 for f in expected]
    assert_close(found.tac, ssb * (1 - np.exp(-np.array(expected))))


def test_the_ices_rule_allows_for_fishing_before_spawning():
    given, rule = situation(f_before=1.0), {"rule": "ices", "ftarget": 4 * HALF, "btrigger": 2000}
    assert_close(tac(given, **rule), 500)  # F = ln 2 leaves 500, a quarter of Btrigger
    assert_close(tac(given, **rule, ssb_basis="january"), 750)


@pytest.mark.parametrize(
    ("index", "settings", "expected"),
    [
        ([99, 9, 10, 11, 10, 12], {"rule": "2-over-3"}, 110),
        ([9, 10, np.nan, 11, 10, 12, np.nan], {"rule": "2-over-3"}, 110),
        ([10, 10, 10, 20, 20], {"rule": "2-over-3"}, 120),
        ([10, 10, 10, 5, 5], {"rule": "2-over-3"}, 80),
        ([10, 10, 10, 18, 18], {"rule": "rb"}, 90),
        ([10, 10, 10, 30, 30], {"rule": "rb"}, 120),
        ([5, 10, 10, 10, 10, 10], {"rule": "rb"}, 70),
        ([10, 10, 10, 7, 7], {"rule": "rb"}, 100 * 0.7 / 1.4 * 0.5),
        ([10, 10, 10, 10, 10], {"rule": "rb", "itrigger": 40, "multiplier": 1}, 25),
        ([5, 10, 10], {"rule": "harvest-rate", "harvest_rate": 7, "multiplier": 0.5}, 35),
        ([5, 10, 10], {"rule": "harvest-rate", "harvest_rate": 7, "itrigger": 50}, 14),
        ([5, 10, 10], {"rule": "harvest-rate"}, 10 * (6 + 3 + 3) / 3),
    ],
)
def test_index_rules(index, settings, expected):
    assert_close(tac(situation(index=index), **settings), expected)


def test_itrigger_rests_on_the_history_alone():
    given = situation(index=[10, 10, 10, 7], tacs=[100, 100])
    assert_close(tac(given, rule="harvest-rate", harvest_rate=2), 7 * 2 * 7 / 14)


def test_an_index_rule_reopens_from_its_last_advice_above_zero():
    assert_close(tac(situation(index=[9, 10, 11, 10, 12], tacs=[100, 50, 0, 0]), rule="2-over-3"), 55)


@pytest.mark.parametrize(
    ("limits", "previous", "expected"),
    [
        ({"max_decrease": 0.2, "max_increase": 0.25}, 100, [80, 110, 125]),
        ({"max_decrease": 0.2}, 100, [80, 110, 500]),
        ({"max_increase": 0}, 100, [20, 100, 100]),
        ({"max_decrease": 0.2, "max_increase": 0.25}, 0, [20, 110, 500]),
        ({"max_decrease": 0.2, "max_increase": 0.25, "limits_above": 100}, 100, [20, 110, 125]),
        ({"min_tac": 30, "max_tac": 200}, 100, [30, 110, 200]),
        ({"max_decrease": 0.2, "max_tac": 60}, 100, [60, 60, 60]),
    ],
)
def test_limits(limits, previous, expected):
    assert_close(tac(situation([40, 220, 1000], tacs=[previous]), rule="status-quo", **limits), expected)


def test_limits_above_btrigger_follow_the_rules_own_ssb():
    rule = {"rule": "ices", "ftarget": HALF, "btrigger": 600, "max_increase": 0.1, "limits_above": "btrigger"}
    given = situation([150, 900])
    assert_close(tac(given, **rule, below_blim="zero", max_decrease=0.1), [0, 110])
    assert_close(tac(replace(given, blim=0), **rule, ssb_basis="last-assessed")[1], 900 * (1 - 0.5**0.75))


@pytest.mark.parametrize(
    ("carry_over", "tacs", "quotas"),
    [
        ("bank", [100, 100, 200], [90, 100, 190]),
        ("borrow", [100, 100, 200], [120, 100, 220]),
        ("alternate", [100, 100, 100, 100], [90, 130, 70, 130]),
        ("smooth", [105, 200, 100, 50], [100, 185, 140, 40]),
        ("bank", [100, 0, 0, 100], [90, 0, 0, 100]),
        ("borrow", [100, 0, 10, 100], [120, 0, 0, 110]),
    ],
)
def test_banking_and_borrowing(carry_over, tacs, quotas):
    account = QuotaAccount(Limits(banking=0.1, borrowing=0.2, carry_over=carry_over), np.array([100.0]))
    assert_close([account.quota(np.array([float(value)]))[0] for value in tacs], quotas)


def test_a_suspension_settles_the_balance_and_keeps_the_turns():
    account = QuotaAccount(Limits(banking=0.1, borrowing=0.2, carry_over="alternate"), np.full(2, 100.0))
    quotas = [account.quota(np.full(2, 100.0), np.array([False, year == 1])) for year in range(3)]
    assert_close(quotas, [[90, 90], [130, 110], [70, 90]])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [False] * 4),
        ({"carry_above": "btrigger"}, [True, False, False, False]),
        ({"carry_above": 1000}, [True, True, True, False]),
        # Next year's SSB is 300, 1120, 900 and 700. F is 0.41, 0.09, 0.41 and 1.39.
        ({"carry_bpa": 1000}, [True, False, True, False]),
        ({"carry_bpa": 1000, "carry_fpa": 0.05}, [True, True, True, False]),
        ({"carry_bpa": 1000, "carry_fpa": 0.1}, [True, False, True, False]),
    ],
)
def test_when_banking_and_borrowing_are_suspended(settings, expected):
    rule = {"rule": "ices", "ftarget": 0.3, "btrigger": 500, "banking": 0.1} | settings
    given, procedure = situation([300, 900, 900, 1200]), scenario_of(rule).procedures["only"]
    found = procedure.suspends_carry_over(np.array([100.0, 80, 300, 900]), procedure.advise(given), given)
    assert np.broadcast_to(found, 4).tolist() == expected


def test_option_d_in_a_run(stock):
    rule = PERFECT | {"rule": "ices", "btrigger": run(stock)["ssb"].median().item(), "ssb_basis": "january"}
    rule |= {"banking": 0.1, "carry_over": "bank", "carry_above": "btrigger"}
    result = run(stock, rule, replicates=16)
    assert 0 < result["on_slope"].mean() < 1
    banked = 0.1 * result["tac"] * (1 - result["on_slope"].astype(float))
    assert_close(result["catch"], result["tac"] - banked + banked.shift(year=1, fill_value=0))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rule": "ices", "ftarget": 1, "btrigger": 1, "f_floor": 0.1, "floor_share": 0.1}, "Keep one"),
        ({"rule": "f01", "carry_above": "btrigger"}, "Give carry_above in tonnes"),
        ({"rule": "rb", "carry_bpa": 1}, "gives no forecast"),
    ],
)
def test_settings_that_do_not_go_together(settings, message):
    with pytest.raises(mse.InputError, match=message):
        scenario_of(settings)


def test_banking_comes_after_the_limit_which_looks_at_the_tac(stock):
    rule = {"rule": "constant-catch", "catch": 9000, "previous_tac": 1000, "max_increase": 1}
    result = run(stock, rule | {"banking": 0.1, "carry_over": "bank"})
    assert_close(result["tac"], [2000, 4000, 8000, 9000, 9000])
    assert_close(result["tac_advice"], 9000)
    for name in ("catch_quota", "catch"):
        assert_close(result[name], [1800, 3800, 7600, 8900, 9000])


def test_the_first_limit_is_on_the_last_catch(stock):
    result = run(stock, PERFECT | {"ftarget": 0, "max_decrease": 0.5})
    assert_close(result["catch"], result["history_catch"][-1].item() * 0.5 ** np.arange(1, 6))


def test_the_cap_holds_when_a_rule_has_no_answer(stock):
    result = run(stock, {"rule": lambda _: np.nan, "estimator": "index", "max_tac": 500})
    assert (result["status"] == mse.Status.ASSESSMENT_FAILED).all()
    assert_close(result["tac"], 500)
