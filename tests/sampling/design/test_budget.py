import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from closed_loop import scenario_of
from market import Market
from mse.bundle import locate
from mse.execution.plan import make_plan
from mse.operating.observation.catch_errors import DesignErrors
from mse.operating.streams import Streams
from mse.performance.plots.standard import standard_plots
from mse.sampling.design.allocation import Composition
from mse.sampling.design.landings import read_landings
from mse.sampling.design.objectives import objective_of, problem_of
from mse.sampling.design.settings import PlanningSettings
from mse.simulation.loop import simulate

KEY = "bundled:synthetic-cod-key"
SETTINGS = PlanningSettings(unit_correlation=0.05)
LANDINGS = read_landings(locate(KEY), None, SETTINGS)
CELLS, CATCH, WEIGHTS = LANDINGS.composition.cells, LANDINGS.composition.catch, LANDINGS.by_age["weight"]


def allocation(budget):
    return problem_of(objective_of("mean-weight", LANDINGS, SETTINGS), LANDINGS, SETTINGS).for_budget(budget)


def observed(model, catch, replicates, first=0):
    catch = np.repeat(catch[:, None], replicates, axis=1)
    return model.observe(catch, WEIGHTS[:, None], Streams(1, first, replicates), 2000)


@pytest.fixture(scope="module")
def model():
    return DesignErrors.of(CELLS, allocation(3000), 0.05)


@pytest.mark.parametrize("slope", [1, 1.8])
def test_errors_are_the_designs_for_the_true_composition(slope):
    design, change = allocation(100_000), slope ** np.arange(13.0)
    catch = CATCH * change
    raising = np.eye(13) - np.outer(catch, WEIGHTS) / (catch @ WEIGHTS)
    expected = (raising @ Composition(CELLS * change).covariance(design, 0.05) @ raising.T)[:8, :8]
    estimates = observed(DesignErrors.of(CELLS, design, 0.05), catch, 8192)
    np.testing.assert_allclose(WEIGHTS @ estimates, WEIGHTS @ catch)
    np.testing.assert_allclose(estimates.mean(axis=1)[:8], catch[:8], rtol=0.01)
    scale = np.sqrt(np.outer(np.diagonal(expected), np.diagonal(expected)))
    np.testing.assert_allclose(np.cov(estimates[:8]) / scale, expected / scale, atol=0.05)


def test_an_age_is_noisier_when_it_is_rare(model):
    cvs = []
    for factor in (1, 0.1):
        estimates = observed(model, CATCH * np.where(np.arange(13) == 2, factor, 1), 1024)[2]
        cvs.append(estimates.std() / estimates.mean())
    assert cvs[1] > 2 * cvs[0]


def test_no_catch_is_seen_as_none(model):
    assert not observed(model, np.zeros(13), 8).any()
    young = CATCH * (np.arange(13) < 2)
    np.testing.assert_array_equal(observed(model, young, 8).min(axis=1) > 0, young > 0)


def test_a_replicate_has_the_same_bits_in_any_block(model):
    whole = observed(model, CATCH, 512)
    for width in (1, 16):
        np.testing.assert_array_equal(observed(model, CATCH, width, 144), whole[:, 144 : 144 + width])


def test_a_worker_needs_neither_pandas_nor_xarray(model):
    code = "import pickle, sys; pickle.load(sys.stdin.buffer); print({'pandas', 'xarray'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(model)).strip() == b"set()"
    )


def test_the_bundled_budget_steadies_the_effort_and_is_plotted(tmp_path):
    scenario = mse.load_scenario("sampling-budget", {"sweep.sampling_budget": [2500, 50_000]})
    result = mse.run(scenario, replicates=16, years=4, jobs=1)
    change = mse.criteria(result, names=["effort_rms_change"], resamples=0)["effort_rms_change"]
    poor, rich = change.sel(procedure="status-quo", window="all").values
    assert poor > 2 * rich
    np.testing.assert_allclose(result["catch_estimate"], result["catch"], rtol=1e-6)
    assert list(standard_plots(result))[-1] == "budget"
    figure = mse.plot_sampling_budget(result.sel(procedure="ices").drop_vars("blim"))
    assert figure.axes[0].get_ylabel() == "Risk of collapse (%)"
    np.testing.assert_allclose(
        figure.axes[1].lines[0].get_ydata(),
        result["catch"].sel(procedure="ices").mean(["replicate", "year"]) / 1000,
        rtol=1e-5,
    )
    with pytest.raises(mse.InputError, match="no sweep of sampling_budget"):
        mse.plot_sampling_budget(result.isel(sampling_budget=0))


def outcome(trial, replicates):
    """The bias of the assessed F, the true mean F, the yield in kt and Prob3."""
    found = simulate(trial, Streams(trial.seed, 0, replicates)).variables()
    bias, risk = (
        np.nanmean(found["fbar_estimate"] / found["fbar"] - 1),
        (found["ssb"] < trial.model.blim).mean(axis=1),
    )
    return np.array([bias, found["fbar"].mean(), found["catch"].mean() / 1000, risk.max()])


def _shown(figures):
    return figures.round(3).tolist()


def test_the_bundled_budgets_see_every_age_and_bias_f_as_real_samples_do():
    with warnings.catch_warnings():
        warnings.simplefilter("error", mse.DataWarning)
        trial = make_plan(mse.load_scenario("sampling-budget")).trials[0]
    market = Market(trial.sampling)
    assert market.design.measured.min() == 50
    engine, real = outcome(trial, 96), outcome(replace(trial, sampling=market), 96)
    assert engine[0] == pytest.approx(real[0], abs=0.02) and abs(engine[0]) < 0.05
    assert engine[1] == pytest.approx(real[1], rel=0.03)


@pytest.mark.validation
@pytest.mark.parametrize("budget", [2500, 5000, 50_000])
def test_the_loop_gives_what_real_samples_of_the_same_design_give(budget):
    for trial in make_plan(mse.load_scenario("sampling-budget", {"sampling_budget": budget})).trials:
        engine, real = outcome(trial, 1000), outcome(replace(trial, sampling=Market(trial.sampling)), 1000)
        print(f"{trial.name}, {budget}: bias, F, yield, Prob3 {_shown(engine)}, real {_shown(real)}")
        assert engine[0] == pytest.approx(real[0], abs=0.015)
        np.testing.assert_allclose(engine[1:3], real[1:3], rtol=0.04)
        assert engine[3] == pytest.approx(real[3], abs=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"sampling_budget": 5000, "stock.plus_age": 13},
            r"= 5000 finds no fish of age .*12, 13 in up to about \d+%",
        ),
        ({"sampling_budget": 600, "min_measured": 1}, "= 600 finds no fish of age 1, "),
    ],
)
def test_ages_that_the_design_often_misses_are_named(changes, message):
    with pytest.warns(mse.DataWarning, match=message):
        make_plan(mse.load_scenario("sampling-budget", changes))


@pytest.mark.parametrize("costs", [{}, {"unit_cost": 0}, {"ageing_cost": 0.01}, {"ageing": "simple"}])
def test_a_floor_on_the_fish_measured_is_kept_at_any_goal(costs):
    settings = PlanningSettings(unit_correlation=0.05, min_measured=40, **costs)
    landings = read_landings(locate(KEY), None, settings)
    problem = problem_of(objective_of("mean-f:2-8", landings, settings), landings, settings)
    least = problem.cost(problem.smallest)
    for budget in (1.001 * least, 1.5 * least):
        design = problem.for_budget(budget)
        assert design.measured.min() == pytest.approx(40) and problem.cost(design) == pytest.approx(budget)
        assert problem.cost(problem.for_cv(problem.cv(design))) == pytest.approx(budget, rel=0.01)
    with pytest.raises(mse.InputError, match="min_measured = 40 fish in each category"):
        problem.for_budget(0.9 * least)


def test_a_table_beside_the_scenario_may_lack_ages(tmp_path):
    pd.read_csv(locate(KEY), comment="#").query("age < 12").to_csv(tmp_path / "key.csv", index=False)
    (tmp_path / "mine.toml").write_text(
        '[stock]\npath = "bundled:north-sea-cod"\nfbar_ages = [2, 8]\n[procedures.a]\nrule = "f01"\n'
        '[observation]\nsampling_table = "key.csv"\nsampling_budget = 2000'
    )
    with pytest.warns(mse.DataWarning, match="nothing at age 12, 13|finds no fish") as caught:
        plan = make_plan(mse.load_scenario(tmp_path / "mine.toml"))
    assert "nothing at age 12, 13" in str(caught[0].message)
    assert str(tmp_path / "key.csv") in plan.input_hashes
    assert observed(plan.trials[0].sampling, CATCH, 8).min() > 0


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ({"sampling_budget": 900}, "sampling_budget needs a table"),
        ({"sampling_design": {"ageing": "neyman"}}, "sampling_design needs a table"),
        ({"sampling_table": KEY}, "needs a budget"),
        ({"sampling_table": KEY, "sampling_budget": 9}, "at least 414.75"),
        ({"sampling_table": KEY, "catch_cv": 0.1}, "catch_cv and sampling_table each set"),
    ],
)
def test_bad_settings(cod, observation, message):
    with pytest.raises(mse.InputError, match=message):
        make_plan(scenario_of(observation=observation), cod)
