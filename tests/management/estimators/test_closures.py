"""A closure must be able to end, and must not leave the assessment misled."""

import numpy as np
import pytest

from closed_loop import LIGHT_XSA, assert_close, run
from mse import Status

COD = {"preparation": {"fbar_ages": [2, 8]}}
TUNED = ["xsa", "laurec-shepherd"]


def closed_for(years):
    return lambda now: 0 if 1 <= now.year - now.first_year <= years else now.catch_at(0.3)


def bias(result):
    return np.median(result["ssb_estimate"] / result["ssb"], axis=0)


@pytest.mark.parametrize("years", [1, 7])
@pytest.mark.parametrize("estimator", TUNED)
def test_the_assessment_keeps_track_when_every_fleet_stops(cod, estimator, years):
    procedure = {"rule": closed_for(years), "estimator": estimator}
    result = run(cod, procedure, errors="minimal", replicates=32, years=years + 5, **COD)
    assert not (result["status"] & Status.ASSESSMENT_FAILED).any()
    assert not result["catch"][:, 1 : years + 1].any()
    assert bias(result) == pytest.approx(1, abs=0.2)
    assert np.median(result["fbar"][:, years + 1 :], axis=0) == pytest.approx(0.3, rel=0.2)


@pytest.mark.parametrize("estimator", TUNED)
def test_surveys_reveal_a_recruitment_failure_during_a_closure(example, estimator):
    procedure = {"rule": closed_for(6), "estimator": estimator, "assessment": LIGHT_XSA}
    usual, failing = (
        run(
            example,
            procedure,
            years=7,
            assessment=LIGHT_XSA,
            recruitment={"shift": shift, "shift_year": 2027, "sigma": 0},
        )
        for shift in (1, 0.1)
    )
    assert (failing["ssb"][:, -1] < 0.5 * usual["ssb"][:, -1]).all()
    assert bias(failing) / bias(usual) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("estimator", ["perfect", "shortcut", *TUNED])
@pytest.mark.parametrize("timing", [{}, {"lag": 2, "interval": 2, "intermediate_year": "tac"}])
def test_the_ices_rule_closes_below_blim_and_reopens_despite_its_limits(cod, estimator, timing):
    rule = {"rule": "ices", "ftarget": 0.2, "btrigger": 3e5, "below_blim": "zero", "max_increase": 0.1}
    procedure = rule | timing | {"estimator": estimator}
    result = run(cod, procedure, errors="minimal", replicates=16, years=8, blim=3e5, **COD)
    assert not result["catch"][:, 0].any()
    assert (result["fbar"][:, -1] > 0.03).all()
    assert not (result["status"] & Status.ASSESSMENT_FAILED).any()
    if estimator == "perfect" and not timing:
        assert ((result["catch"] == 0) == (result["ssb"] < 3e5)).all()
        assert_close(result["fbar"].max("year"), 0.2)
