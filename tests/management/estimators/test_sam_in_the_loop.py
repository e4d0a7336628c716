"""SAM refitted every year: its accuracy, its forecasts and its failures."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from closed_loop import SAM, sam_scenario
from mse.assessment.laplace.problem import WARM, Problem
from mse.assessment.sam.model import SamModel
from mse.assessment.sam.simulation import weights_until
from mse.bundle import bundled_scenarios
from mse.execution.plan import make_plan
from mse.operating.streams import Streams
from mse.simulation.loop import simulate
from shared_files import shared

FAILED = mse.Status.ASSESSMENT_FAILED.value


def trial_of(stock=None, **settings):
    return make_plan(sam_scenario(p=SAM).with_settings(settings), stock).trials[0]


def changed(trial, **settings):
    """The same plan, without another first fit."""
    procedure = mse.Scenario(procedures={"p": SAM | settings}).procedures["p"]
    return replace(trial, procedure=procedure)


def run(trial, replicates=16):
    return simulate(trial, Streams(1, 0, replicates), in_detail=True)


@pytest.fixture(scope="module")
def trial(example):
    """The spring survey is a year ahead of the catches."""
    stock = example.copy(deep=True)
    stock["catch_numbers"].loc[{"year": 2025}] = np.nan
    stock["fleet_catch"].loc[{"year": 2025, "fleet": "Autumn survey"}] = np.nan
    return trial_of(stock.drop_vars("reported_catch"))


def against_cold_fits(trial, assessments, replicates):
    """Relative errors on (fit, quantity): last-year SSB and mean F, then their standard errors."""
    done, first, errors = run(with_standard_errors(trial)), trial.first_fit, []
    held = np.where(first.bounds[0] == first.bounds[1], first.bounds, np.nan)[..., 0]
    for end, estimate in (done.manager.estimates[number] for number in assessments):
        data = done.observer.data.known_with_catch_of(end - 2, before=end)
        found = estimate.ssb(data, -1), estimate.fbar(data, -1), estimate.ssb_se, estimate.fbar_se
        for lane in replicates:
            own = data.map(lambda table, lane=lane: table[..., [lane % table.shape[-1]]])
            cold = SamModel(first.config, own, first.weights, held).fit()
            assert cold.fit.stationary
            (ssb, ssb_se), (fbar, fbar_se) = cold.log_total("ssb"), cold.log_total("fbar")
            expected = np.exp(ssb[-1]), np.exp(fbar[-1]), ssb_se[-1], fbar_se[-1]
            errors.append(np.array(found)[:, lane] / expected - 1)
    return np.abs(errors)


def with_standard_errors(trial):
    """A stochastic forecast asks for the standard errors."""
    sam = trial.procedure.sam.model_copy(update={"forecast_draws": 10})
    return replace(trial, procedure=trial.procedure.model_copy(update={"sam": sam}))


def assert_as_good_as_cold_fits(errors):
    assert (np.median(errors, axis=0) < [0.001, 0.001, 0.05, 0.05]).all()
    assert (errors.max(axis=0) < [0.01, 0.01, 0.15, 0.15]).all()


def test_refits_agree_with_cold_fits(trial):
    assert_as_good_as_cold_fits(against_cold_fits(trial, [5], range(3)))


@pytest.mark.validation
def test_refits_of_the_ices_cod_agree_with_cold_fits():
    study = bundled_scenarios()["example-sam"].parent / "studies/ices-cod-2019.toml"
    scenario = mse.load_scenario(study, {"stock.path": str(shared("reference/ices-cod-mse/inputs"))})
    trial = next(trial for trial in make_plan(scenario).trials if trial.name == "a")
    assert_as_good_as_cold_fits(against_cold_fits(trial, [0, 4, 11, 19], range(12)))


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_the_stochastic_forecast_is_near_the_deterministic_one(trial, lag):
    def advice(**sam):
        own = changed(replace(trial, years=2), lag=lag, sam=sam, forecast={"recruitment_years": 1})
        return run(own).manager.log["tac"][-2:]

    ratio = advice(forecast_draws=1000) / advice()
    assert 0 < np.abs(ratio - 1).max() < 0.05
    assert ratio.mean() == pytest.approx(1, abs=0.02)


def test_a_failed_fit_keeps_the_tac_and_reaches_no_other_fit(trial, monkeypatch):
    trial = with_standard_errors(trial)
    sound, minimise, starts = run(trial), Problem.minimise, []
    t = sound.truth.history + 2

    def failing(problem, start, precision):
        """Replicate 3 goes wrong in one year, and again when it is tried alone."""
        found = minimise(problem, start, precision)
        if precision == WARM:
            starts.append(start.parameters[:, min(3, start.parameters.shape[1] - 1)])
        if len(problem.data) == t and precision.steps >= WARM.steps:
            lane = 3 if precision == WARM else 0
            found.converged[lane], found.parameters[:, lane] = False, 7.0
        return found

    monkeypatch.setattr(Problem, "minimise", failing)
    monkeypatch.setattr("mse.assessment.sam.refit.fit_cold", lambda *_: None)
    log = run(trial).manager.log
    assert np.argwhere(log["status"]).tolist() == [[t, 3]] and log["status"][t, 3] == FAILED
    assert log["tac"][t, 3] == log["tac"][t - 1, 3] != log["tac"][t + 1, 3]
    assert np.isnan(log["ssb_estimate"][t - 1, 3]) and np.isfinite(log["ssb_estimate"][t:, 3]).all()
    assert (starts[3] == starts[2]).all() and (starts[2] != starts[1]).any()
    for name, values in log.items():
        np.testing.assert_array_equal(np.delete(values, 3, 1), np.delete(sound.manager.log[name], 3, 1))


def test_a_refit_is_given_up_only_after_the_cold_starts_of_assess(trial, monkeypatch):
    trial = replace(trial, years=2)
    sound, minimise_again = run(trial).manager.log, Problem.minimise_again

    def failing(problem, start, precision, found):
        minimise_again(problem, start, precision, found)
        if precision.steps > WARM.steps and len(problem.data) == len(sound["tac"]) - 1:
            found.converged[3], found.parameters[:, 3], found.states[..., 3] = False, 7.0, np.nan

    monkeypatch.setattr(Problem, "minimise_again", failing)
    log = run(trial).manager.log
    assert not log["status"].any()
    assert log["tac"][-1, 3] != sound["tac"][-1, 3]
    np.testing.assert_allclose(log["tac"][-1], sound["tac"][-1], rtol=0.01)


def test_one_weighted_year_does_not_weight_the_future():
    weights = np.full((1, 10, 2, 1), np.nan)
    weights[0, -1, 0], weights[0, -3:, 1] = 0.01, 4.0
    future = weights_until(weights, np.zeros(weights.shape), 12)[0, 10:, :, 0]
    assert np.isnan(future[:, 0]).all() and future[:, 1] == pytest.approx(4)


@pytest.mark.parametrize(("kind", "draws"), [("survey", None), ("fishery", 50)])
def test_a_closure_ends_even_if_no_index_goes_on(trial, kind, draws):
    if kind == "fishery":
        trial = trial_of(default_fleet_kind=kind)
    rule = {"rule": "ices", "btrigger": 0, "below_blim": "zero", "sam": {"forecast_draws": draws}}
    model = replace(trial.model, blim=2.5 * trial.model.best.ssb[-1].item())
    found = run(changed(replace(trial, model=model, years=9), **rule)).variables()
    closed = found["catch"] == 0
    assert closed[0].all() and not closed.all(axis=0).any() and not found["status"].any()
    # A year that only a survey has seen keeps SAM's F, even just after a closure.
    assert (found["fbar_estimate"][~closed] > 0).all()
    assert kind == "survey" or (found["fbar_estimate"][1][closed[1]] == 0).all()
    assert 0.8 < np.median(found["ssb_estimate"][-1] / found["ssb"][-1]) < 1.25


def test_a_collapse_runs_through(trial):
    found = run(changed(replace(trial, years=10), ftarget=3.0, first_tacs=[1e6] * 3)).variables()
    assert found["ssb"][-1].max() < 0.02 * trial.model.best.ssb[-1]
    assert np.isfinite(found["tac"]).all() and not (found["status"] & FAILED).any()
    assert 0.5 < np.median(found["ssb_estimate"][-1] / found["ssb"][-1]) < 2


def test_a_stock_without_process_error_reaches_a_bound_and_the_replay_names_it():
    stock = {"path": "bundled:example-stock"}  # the true history is then XSA's
    scenario = mse.Scenario(format_version=2, stock=stock, procedures={"p": SAM | {"interval": 2}})
    result = mse.run(scenario, replicates=16, years=6)
    assert not result["status"].any()
    assert (result["ssb_estimate"] / result["ssb"]).median() == pytest.approx(1, abs=0.05)
    detail = mse.replay(result, 3).sel(parameter="logSdLogN_1")
    assert detail["assessed_at_bound"].any()
    assert (detail["assessed_at_bound"] == (detail["assessed_parameters"] == np.log(0.01))).all()


def test_an_own_rule_gets_the_standard_errors(trial):
    def cautious(now):
        return now.last_ssb * np.exp(-now.estimate.ssb_se) / 5

    own = {"rule": cautious, "estimator": "sam", "lag": 2}
    done = run(replace(trial, years=1, procedure=mse.Scenario(procedures={"p": own}).procedures["p"]))
    (end, estimate), _ = done.manager.estimates
    lowered = estimate.ssb(done.observer.data[:end], -1) / 5 / done.manager.log["tac"][-1]
    np.testing.assert_allclose(np.log(lowered), estimate.ssb_se)
    assert ((estimate.ssb_se > 0.02) & (estimate.ssb_se < 0.3)).all()


def test_a_fit_that_slides_towards_no_fishing_fails(trial):
    first = trial.first_fit
    states = np.repeat(first.start.states, 2, axis=-1)
    states[-1, -1, 1] = np.log(1e9 * first.largest_catch)
    assert first.possible(states).tolist() == [True, False]
    slid = replace(trial, years=1, first_fit=replace(first, largest_catch=1e-9 * first.largest_catch))
    assert (run(slid).variables()["status"] == FAILED).all()


@pytest.mark.parametrize(
    ("entries", "message"),
    [({"fbarRange": [2, 3]}, "Set stock.fbar_ages"), ({"corflag": 0}, "mean .corFlag")],
)
def test_an_entry_with_no_effect_is_refused(entries, message):
    with pytest.raises(mse.InputError, match=message):
        trial_of(**{"procedures.p.sam.entries": entries})


def test_a_first_estimate_far_from_the_truth_gets_a_warning():
    with pytest.warns(mse.DataWarning, match="times the true one"):
        trial_of(**{"observation.m_bias": 3.0})


def test_a_replay_leaves_missing_catches_missing(example):
    stock = example.copy(deep=True)
    stock["catch_numbers"][3, 0] = np.nan
    result = mse.run(sam_scenario(p=SAM), stock=stock, replicates=2, years=1)
    seen = mse.replay(result, 0, stock=stock)["observed_catch_numbers"]
    assert np.argwhere(seen.isnull().values).tolist() == [[3, 0]]


@pytest.mark.validation
def test_a_flat_likelihood_is_searched_more_closely():
    tables = {"stock": {"path": str(shared("reference/sam/codIN3Ben"))}, "operating_model": {"source": "sam"}}
    scenario = mse.Scenario(format_version=2, procedures={"p": SAM}, **tables)
    with pytest.warns(mse.DataWarning, match="hardly determine SAM's logSdLogN_1"):
        first = make_plan(scenario).trials[0].first_fit
    assert first.precision.tolerance == pytest.approx(WARM.tolerance / 100)
