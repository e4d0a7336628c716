"""The plus age of a life history is bookkeeping, so it hardly changes the stock."""

import numpy as np
import pytest

import mse
from mse.execution.plan import make_plan
from mse.findings import collected
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from mse.simulation.loop import simulate

COD = {"linf": 80, "k": 0.2, "l50": 40, "fishing_history": "constant", "history_years": 40}
CATCH = {"rule": "constant-catch", "catch": 60}


def plan_of(life, plus_age, procedure=CATCH, version=3, **tables):
    stock = {"life_history": life, "plus_age": plus_age}
    scenario = mse.Scenario(format_version=version, stock=stock, procedures={"p": procedure}, **tables)
    with collected() as found:
        plan = make_plan(scenario)
    return plan, " ".join(one.text for one in found)


def points_of(model, streams=None):
    past = model.history(streams) if streams else model.best
    return np.array(past.msy_before_shift[:3])


@pytest.mark.parametrize("seed", range(8))
def test_any_plus_age_gives_the_same_msy_points_or_says_how_they_differ(seed):
    rng = np.random.default_rng(seed)
    linf = rng.uniform(20, 100)
    life = COD | {"linf": linf, "k": np.geomspace(0.06, 0.7, 8)[seed], "l50": linf * rng.uniform(0.3, 0.55)}
    life |= {"m": ["gislason", "then", "lorenzen"][seed % 3], "steepness": rng.uniform(0.5, 0.9)}
    true = {"recruitment": {"model": ["beverton-holt", "ricker"][seed % 2]}}
    (usual,) = plan_of(life, None, operating_model=true)[0].models
    adult, grown = usual.structure.ages[usual.structure.fbar][0] + 1, usual.structure.ages[-1]
    for plus_age in (adult, (adult + grown) // 2, 2 * grown):
        plan, said = plan_of(life, int(plus_age), version=1 + seed % 3, operating_model=true)
        fbar, landings, ssb = (points_of(plan.models[0]) / points_of(usual) - 1)[:, 0]
        assert plan.models[0].blim == pytest.approx(usual.blim)
        assert abs(landings) < (0.01 if plus_age <= grown else 0.05)
        assert (f"Fmsy by {fbar:+.0%} and Bmsy by {ssb:+.0%}" in said) == (max(abs(fbar), abs(ssb)) > 0.05)


@pytest.mark.parametrize("true", [{}, {"m_shift": 1.2}, {"m_shift": 0.7}])
def test_each_replicate_keeps_its_own_points_under_a_young_plus_group(true):
    life, streams = COD | {"linf": [75, 85], "k": [0.17, 0.25], "l50": [36, 42]}, Streams(1, 0, 16)
    usual, cut = (plan_of(life, age, operating_model=true)[0].models[0] for age in (None, 8))
    assert np.ptp(points_of(usual, streams)[1]) > 5
    np.testing.assert_allclose(points_of(cut, streams), points_of(usual, streams), rtol=0.03)


def test_a_young_plus_group_gives_the_same_unfished_stock():
    life = COD | {"fishing_history": "random", "spawning_time": 0, "observed_years": 40}
    best = plan_of(life, 5)[0].models[0].best
    assert best.ssb[0] == pytest.approx(1000)


def test_the_course_of_the_stock_and_of_its_indices_hardly_depends_on_the_plus_age():
    tables = {"observation": {"errors": "none"}, "run": {"years": 10}}
    usual, *others = (
        simulate(plan_of(COD, age, {"rule": "rb"}, **tables)[0].trials[0], Streams(1, 0, 16))
        for age in (None, 7, 40)
    )
    for other in others:
        np.testing.assert_allclose(other.truth.ssb, usual.truth.ssb, rtol=0.05)
        seen, expected = (one.observer.data.fleet_biomass for one in (other, usual))
        np.testing.assert_allclose(seen, expected, rtol=0.05)


def test_an_older_plus_group_keeps_the_meaning_of_mean_f():
    life = COD | {"selectivity_fall": 5}
    usual, older = (plan_of(life, age)[0].models[0] for age in (None, 40))
    assert points_of(older)[0] == pytest.approx(points_of(usual)[0], rel=0.01)
    assert "mean F now covers only ages 3 to 6" in plan_of(life, 7)[1]


def test_process_error_moves_the_ssb_as_much_under_a_young_plus_group():
    true = {"process_sd": 0.2, "recruitment": {"sigma": 0}}
    usual, cut = (
        np.log(TrueStock(plan_of(COD, age, operating_model=true)[0].models[0], 0, Streams(1, 0, 256)).ssb)
        for age in (None, 5)
    )
    assert cut[20:].std() == pytest.approx(usual[20:].std(), rel=0.1)


def test_predation_cannot_keep_the_growth_of_a_young_plus_group():
    true = {"base_m": 0.2, "predation": [{"prey_age": 1, "intercept": -2}]}
    assert "stop growing" in plan_of(COD, 7, operating_model=true)[1]


def test_a_rule_that_reads_lengths_is_told_of_a_large_plus_group():
    assert "has one length" in plan_of(COD, 4, {"rule": "rfb"})[1]
    assert not plan_of(COD, 5, {"rule": "rb"})[1] + plan_of(COD, 12, {"rule": "rfb"})[1]
