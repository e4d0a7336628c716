"""One procedure's own function fails, and the other procedures keep their results."""

import numpy as np
import pytest

import mse
from closed_loop import PERFECT, assert_close


def beside_a_sound_procedure(stock, procedure, replicates=4):
    scenario = mse.Scenario(procedures={"p": PERFECT, "own": procedure}, observation={"errors": "plausible"})
    return scenario, mse.run(scenario, stock=stock, replicates=replicates, years=3, jobs=1)


def late(now):
    if now.year == 2015:
        raise ValueError("no answer")
    return 0.9 * now.last_tac


def test_a_rule_that_raises_is_flagged_and_the_sound_procedure_is_kept(stock):
    with pytest.warns(mse.DataWarning, match=r"procedures\.own, in 2015: .* line \d+: no answer"):
        scenario, result = beside_a_sound_procedure(stock, {"rule": late, "estimator": "index"})
        replayed = mse.replay(result, 1, {"procedure": "own"}, scenario=scenario, stock=stock)
    assert_close(result["fbar"].sel(procedure="p"), 0.3)
    own = result.sel(procedure="own")
    assert (own["status"] == [0, 0, mse.Status.ASSESSMENT_FAILED]).all()
    assert_close(own["tac"].sel(year=2015), own["tac"].sel(year=2014))
    assert replayed["status"].sel(year=2015) == mse.Status.ASSESSMENT_FAILED


def unlucky(data):
    """About one replicate in three, and other ones each year."""
    return data.catch[-1].astype(int) % 3 == 0


def rule(now, raises):
    if raises and unlucky(now.data).any():
        raise ValueError("no answer")
    return np.where(unlucky(now.data), np.nan, 0.9 * now.last_tac)


def test_a_failure_does_not_reach_the_other_replicates(stock):
    procedure = {"rule": rule, "estimator": "index"}
    _, expected = beside_a_sound_procedure(stock, procedure | {"parameters": {"raises": False}}, 12)
    with pytest.warns(mse.DataWarning, match="no answer"):
        _, found = beside_a_sound_procedure(stock, procedure | {"parameters": {"raises": True}}, 12)
    assert found.equals(expected)
    assert 0 < found["status"].sel(procedure="own").mean() < 1


def test_an_assessment_that_raises_keeps_the_state_of_each_replicate(stock):
    def assess(data, state=None):
        if unlucky(data).any():
            raise ValueError("no fit")
        fits = 1 + (state["fits"] if state else np.zeros(data.catch.shape[-1]))
        return 4 * data.catch_numbers, np.ones_like(data.catch_numbers) * fits / 10, {"fits": fits}

    with pytest.warns(mse.DataWarning, match="with data up to .*no fit"):
        _, result = beside_a_sound_procedure(stock, PERFECT | {"estimator": assess}, 12)
    own = result.sel(procedure="own")
    fitted = (own["status"].values & mse.Status.ASSESSMENT_FAILED.value) == 0
    assert 0 < fitted.mean() < 1
    expected = np.where(fitted, fitted.cumsum(axis=1) / 10, np.nan)
    np.testing.assert_allclose(own["fbar_estimate"][:, :-1], expected[:, 1:])


def test_a_rule_that_cannot_work_on_a_block_still_stops_the_run(stock):
    with pytest.raises(mse.InputError, match="truth value of an array"):
        beside_a_sound_procedure(stock, {"rule": lambda now: 1.0 if now.last_tac > 0 else 0.0})
