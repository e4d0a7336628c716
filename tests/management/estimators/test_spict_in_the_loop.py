"""SPiCT refitted every year: against cold fits, with its fallback, and apart from other replicates."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.assessment.spict.advice import fractile_advice
from mse.assessment.spict.fit import fit_spict
from mse.assessment.spict.refit import Refits
from mse.assessment.spict.settings import Fractiles
from mse.execution.plan import make_plan
from mse.findings import collected
from mse.operating.streams import Streams
from mse.simulation.loop import simulate
from mse.status import Status

STOCK = {"life_history": {"linf": 80.0, "k": 0.2, "l50": 40.0, "history_years": 25}}
REPLICATES = 16
PRIORS = {"logn": [0.693, 0.5], "logr": [-0.9, 0.5]}


def scenario(spict=None, years=4, stock=STOCK, **procedure):
    procedure = {"rule": "msy-fractile", "spict": {"priors": PRIORS} | (spict or {})} | procedure
    return mse.Scenario(format_version=2, stock=stock, procedures={"p": procedure}, run={"years": years})


def run(study, first=0, replicates=REPLICATES, seed=1):
    (trial,) = make_plan(study).trials
    return simulate(trial, Streams(seed, first, replicates), in_detail=True)


def model_of(done, years):
    return done.manager._estimator.model(done.observer.data[:years])


@pytest.fixture(scope="module")
def done():
    return run(scenario())


@pytest.fixture(scope="module")
def cold_fits(done):
    """Of each replicate's data for the fourth TAC."""
    model = model_of(done, 28)
    return [fit_spict(model.lanes(np.array([lane])), 4, "valid").last for lane in range(REPLICATES)]


@pytest.mark.parametrize("lane", range(REPLICATES))
def test_the_advice_is_that_of_a_cold_fit(done, cold_fits, lane):
    cold = fractile_advice(cold_fits[lane], Fractiles()).catch[0]
    assert done.manager.log["tac_advice"][28, lane] == pytest.approx(cold, rel=0.02)


@pytest.mark.parametrize("lane", range(REPLICATES))
def test_the_standard_error_is_that_of_a_cold_fit(done, cold_fits, lane):
    warm = done.manager.estimates[3][1].stock
    assert warm.b_over_bmsy_se[lane] == pytest.approx(cold_fits[lane].b_over_bmsy_se[0], rel=0.1)


def in_assess(data, **settings):
    """Whether `mse assess` passes the loop's four checks on one replicate's data, and its advice."""
    series = {"catch": data.catch[:, 0], "index": data.biomass_index("survey")[:, 0]}
    table = pd.DataFrame({"year": data.years, **series})
    with collected():
        fit = mse.assess(table, "spict", peels=0, residuals=False, zero_catch="closure", **settings)
    return fit["check_passed"].values[[0, 1, 4, 5]].all(), fit["advice"].item()


def of_replicate(data, lane):
    return data.map(lambda values: values[..., [lane if values.shape[-1] > 1 else 0]])


def test_a_tac_between_the_data_and_the_advice_counts_as_in_assess():
    spict = {"indices": ["survey"], "steps_per_year": 4, "accept": "converged"}
    found = run(scenario(spict, years=1, lag=2, intermediate_year="tac", previous_tac=40.0), replicates=3)
    for lane in range(3):
        data = of_replicate(found.observer.data[:24], lane)
        after = {"advice_year": int(data.years[-1]) + 2, "intermediate_catch": 40.0}
        advice = in_assess(data, priors=PRIORS, steps_per_year=4, starts=2, **after)[1]
        assert found.manager.log["tac_advice"][25, lane] == pytest.approx(advice, rel=0.005)


@pytest.mark.validation
def test_the_loop_and_assess_agree_on_200_data_sets_with_the_default_priors():
    """Four stocks, each in its first fit and in four later ones."""
    pollack = {"linf": 80.0, "k": 0.2, "l50": 40.0}
    lives = [
        pollack | {"depletion": 0.08},
        pollack | {"history_years": 30},
        pollack | {"fishing_history": "roller-coaster", "observed_years": 25},
        {"linf": 50.0, "k": 0.35, "l50": 25.0, "fishing_history": "random"},
    ]
    rows = []
    for life in lives:
        study = scenario({"priors": None, "indices": ["survey"]}, 13, {"life_history": life})
        found = run(study, replicates=10, seed=3)
        for t, lane in product(range(found.truth.history, found.truth.history + 13, 3), range(10)):
            ours = found.manager.log["tac_advice"][t, lane]
            rows.append((np.isfinite(ours), ours, *in_assess(of_replicate(found.observer.data[:t], lane))))
    used, ours, accepted, theirs = np.array(rows).T
    agree, close = used == accepted, (np.abs(ours - theirs) <= 0.05 * theirs)[used + accepted == 2]
    print(
        f"\nAcceptance agrees in {agree.sum()} of {agree.size}, and advice in {close.sum()} of {close.size}"
    )
    assert agree.size == 200 and agree.mean() >= 0.97 and close.mean() >= 0.97


def test_only_the_ratios_to_msy_are_logged(done):
    assert np.isnan(done.manager.log["ssb_estimate"]).all()
    assert np.isfinite(done.manager.log["b_over_bmsy_estimate"][25:]).all()


def test_no_replicate_depends_on_its_neighbours(done):
    assert_array_equal(run(scenario(), 5, 16).manager.log["tac"][:, :11], done.manager.log["tac"][:, 5:])


def test_a_failed_fit_disturbs_no_other_and_does_not_start_the_next(done):
    clean, spoilt = Refits("valid"), Refits("valid")
    model = model_of(done, 26)
    model.observed[10, -1, 3] = 1e200
    with np.errstate(all="ignore"):
        clean(model_of(done, 26))
        assert not spoilt(model).converged[3]
        expected, found = (refits(model_of(done, 27)) for refits in (clean, spoilt))
    assert found.converged[3]
    assert_array_equal(np.delete(found.stock.logs, 3, axis=1), np.delete(expected.stock.logs, 3, axis=1))
    assert found.stock.b_over_bmsy[3] == pytest.approx(expected.stock.b_over_bmsy[3], rel=0.05)


@pytest.mark.parametrize("fallback", ["last-tac", "2-over-3"])
def test_a_fit_that_is_not_accepted_takes_the_fallback(fallback):
    """Bmsy is above 0.9 K at this n."""
    found = run(scenario({"fixed": {"logn": 3.7}, "fallback": fallback}, years=1))
    log, index = found.manager.log, found.observer.data[:25].biomass_index("survey")
    assert (log["status"][25] & (Status.NOT_ACCEPTED | Status.ASSESSMENT_FAILED)).all()
    assert (log["status"][25] & Status.NOT_ACCEPTED).any()
    trend = np.clip(index[-2:].mean(axis=0) / index[-5:-2].mean(axis=0), 0.8, 1.2)
    assert_allclose(log["tac"][25] / log["tac"][24], trend if fallback == "2-over-3" else 1)


NEVER_ACCEPTED = {"fixed": {"logn": 3.7}, "steps_per_year": 2}


def test_the_fallback_obeys_the_plans_limits():
    limits = {"max_increase": 0.01, "max_decrease": 0.02, "limits_above": 1e9}
    with pytest.warns(mse.DataWarning, match="SPiCT's scale"):
        tac = run(scenario(NEVER_ACCEPTED, years=2, **limits)).manager.log["tac"][24:]
    changes = tac[1:] / tac[:-1]
    assert (changes.min(), changes.max()) == pytest.approx((0.98, 1.01))


def test_the_fallback_does_not_reopen_a_closed_fishery():
    log = run(scenario(NEVER_ACCEPTED, years=3, first_tacs=[0.0]), replicates=4).manager.log
    assert log["status"][26:].all() and not log["tac"][25:].any()


def test_unusable_fits_are_counted_against_the_fits_made(cli):
    with pytest.warns(mse.DataWarning, match=r"in 4 of the 4 years in which advice was due \(100.0%\)"):
        mse.run(scenario(NEVER_ACCEPTED, years=6, interval=6), replicates=4, jobs=1, out="run.nc")
    assert "set the TAC: p 100%" in " ".join(cli("summary", "run.nc")[1].split())


@pytest.mark.parametrize("output", ["trajectories", "criteria"])
def test_an_impossible_fmsy_is_not_accepted_and_the_result_says_so(output, monkeypatch):
    monkeypatch.setattr("mse.assessment.spict.checks.MOST_FMSY", 0.01)
    study = scenario({"steps_per_year": 2}, years=1)
    with pytest.warns(mse.DataWarning) as caught:
        result = mse.run(study.with_settings({"run.output": output}), replicates=8)
    shares = mse.criteria(result).sel(window="all")
    assert shares["not_accepted"] + shares["assessment_failed"] == 1
    for text in (result.attrs["warnings"], " ".join(str(one.message) for one in caught)):
        assert "largely those of the fallback" in text


def test_a_closure_is_known_to_the_fit_and_ends():
    found = run(scenario({"accept": "converged"}, years=7, first_tacs=[0.0] * 5))
    assert (found.manager.log["f_over_fmsy_estimate"][25:30] == 0).mean() > 0.9
    assert (found.manager.log["tac_advice"][-1] > 0).mean() > 0.8


def cautious(now):
    stock = now.forecast
    return now.catch_at(stock.f_msy * np.exp(-stock.f_over_fmsy_se))


@pytest.mark.validation
def test_an_own_rule_has_standard_errors_on_a_stock_with_ages():
    stock = {"path": "bundled:example-stock", "fbar_ages": [3, 6]}
    own = {"rule": "python", "function": cautious, "estimator": "spict", "lag": 2, "intermediate_year": "tac"}
    result = mse.run(scenario({"accept": "converged"}, 2, stock, **own), replicates=4)
    assert (result["tac_advice"] > 0).all()
    assert mse.replay(result, 1)["assessed_parameters"].sizes["parameter"] == 10


def test_settings_on_the_scale_of_ages_are_named():
    with pytest.warns(mse.DataWarning, match="ftarget will be read on SPiCT's scale"):
        make_plan(scenario(rule="constant-f", ftarget=0.2, estimator="spict"))
    for procedure, message in (
        ({"rule": "f01", "estimator": "spict"}, "no Fmax"),
        ({"estimator": "xsa"}, 'Set estimator = "spict"'),
        ({"spict": {"indices": ["surve"]}}, "Did you mean 'survey'"),
    ):
        with pytest.raises(mse.InputError, match=message):
            make_plan(scenario(**procedure))
