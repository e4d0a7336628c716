"""The optimum against a search of every design, and the variance against samples. `-s` prints the figures."""

import itertools

import numpy as np
import pandas as pd
import pytest

import mse
from market import in_whole_numbers, sampled
from mse.bundle import locate
from mse.sampling.design.allocation import aged_fish
from mse.sampling.design.landings import read_landings
from mse.sampling.design.objectives import objective_of, problem_of
from mse.sampling.design.settings import PlanningSettings

KEY = locate("bundled:synthetic-cod-key")
SAMPLES = 6000
# On (category, length class, age).
SMALL = np.array([[[50, 12, 1], [9, 20, 4]], [[2, 9, 3], [0, 2, 7]]], float)
WEIGHTS = np.array([0.5, 1.5, 4.0])
AGEINGS = ["simple", "proportional", "neyman"]


def table_of(cells):
    category, length, age = cells.nonzero()
    columns = {"category": category, "length": length, "age": age, "weight": WEIGHTS[age]}
    return pd.DataFrame(columns | {"count": cells[category, length, age]})


def every_design(cells, ageing, correlation, total):
    """The cost, and the variance of mean weight, of one category's designs on a grid. Written out anew."""
    measured = np.geomspace(1, 3000, 140)[:, None, None]
    units = np.geomspace(1, 30, 24)[:, None]
    steps = np.linspace(0, 1, 21) ** 2
    pairs = {"simple": [(1, 1)], "proportional": zip(steps, steps, strict=True)}
    rates = np.array(list(pairs.get(ageing, itertools.product(steps, steps)))).T
    share, key = cells.sum(axis=1) / cells.sum(), cells / cells.sum(axis=1, keepdims=True)
    means = key @ WEIGHTS
    variance = (share @ means**2 - (share @ means) ** 2) * (
        correlation / units + (1 - correlation) / measured
    )
    cost = np.where(units <= measured, 120 * units + 0.25 * measured, np.inf)
    for w, spread, rate in zip(share, key @ WEIGHTS**2 - means**2, rates, strict=True):
        others, first = w * (measured - 1), 1 - (1 - w) ** measured
        variance = variance + w * spread * (1 + others) / (1 + rate * others) / measured
        cost = cost + 18 * (first + rate * (w * measured - first))
    order = np.argsort(cost, axis=None)
    cost, variance = cost.ravel()[order], variance.ravel()[order] * (cells.sum() / total) ** 2
    efficient = variance <= np.minimum.accumulate(variance)
    return cost[efficient], variance[efficient]


@pytest.mark.parametrize("ageing", AGEINGS)
@pytest.mark.parametrize("categories", [True, False])
def test_the_optimum_is_that_of_a_brute_force_search(ageing, categories):
    strata = SMALL if categories else SMALL.sum(axis=0, keepdims=True)
    cost = variance = np.zeros(1)
    for cells in strata:
        costs, variances = every_design(cells, ageing, 0.05, SMALL.sum())
        cost, variance = np.add.outer(cost, costs), np.add.outer(variance, variances)
    cv = np.sqrt(variance) * SMALL.sum() / (SMALL @ WEIGHTS).sum()
    settings = {"ageing": ageing, "categories": categories, "unit_correlation": 0.05}
    cheapest = mse.sampling_design(table_of(SMALL), "mean-weight", cv=0.06, **settings)
    best = mse.sampling_design(table_of(SMALL), "mean-weight", budget=700, **settings)
    assert cheapest["objective_cv"] == pytest.approx(0.06)
    assert best["cost"] == pytest.approx(700)
    ratios = [
        cost[cv <= 0.06].min() / cheapest["cost"].item(),
        cv[cost <= 700].min() / best["objective_cv"].item(),
    ]
    print(f"{ageing}, {len(strata)} categories: the grid's best over ours, {np.round(ratios, 4)}")
    assert 1 <= min(ratios) <= max(ratios) < 1.02


@pytest.mark.parametrize("ageing", ["proportional", "neyman"])
def test_large_samples_follow_equations_4_and_5(ageing):
    cells = SMALL.sum(axis=0)
    share, key = cells.sum(axis=1) / cells.sum(), cells / cells.sum(axis=1, keepdims=True)
    means = key @ WEIGHTS
    spread, between = key @ WEIGHTS**2 - means**2, share @ means**2 - (share @ means) ** 2
    within = share @ spread if ageing == "proportional" else (share @ np.sqrt(spread)) ** 2
    settings = {"ageing": ageing, "categories": False, "unit_cost": 0}
    design = mse.sampling_design(table_of(SMALL), "mean-weight", cv=0.001, **settings)
    measured, aged = design["measured"].item(), design["aged"].item()
    assert within / aged + between / measured == pytest.approx((0.001 * share @ means) ** 2, rel=1e-4)
    assert aged / measured == pytest.approx(np.sqrt(within / between * 0.25 / 18), rel=1e-2)


def compared(ageing, categories, correlation, budget):
    """Formula over simulation, for the variances of common ages and two objectives, and the fish aged."""
    settings = PlanningSettings(ageing=ageing, categories=categories, unit_correlation=correlation)
    landings = read_landings(KEY, None, settings)
    composition = landings.composition
    objectives = [objective_of(name, landings, settings) for name in ("mean-weight", "mean-f:2-4")]
    design = in_whole_numbers(problem_of(objectives[0], landings, settings).for_budget(budget))
    catches = np.broadcast_to(composition.cells, (SAMPLES, *composition.cells.shape))
    catch, aged = sampled(catches, design, correlation, np.random.default_rng(1))
    np.testing.assert_allclose(catch.mean(axis=0)[:4], composition.catch[:4], rtol=0.03)
    covariance, spread = composition.covariance(design, correlation), np.cov(catch.T)
    ratios = np.diagonal(covariance)[:5] / np.diagonal(spread)[:5]
    formulas = [(problem_of(each, landings, settings).cv(design) * each.value) ** 2 for each in objectives]
    overall = [
        formula / (each.gradient @ spread @ each.gradient)
        for formula, each in zip(formulas, objectives, strict=True)
    ]
    fish = aged_fish(composition.share, design.measured, design.rate).sum() / aged
    print(
        f"{ageing}, categories {categories}, correlation {correlation}, budget {budget}: ages 1-5 "
        f"{ratios.min():.2f}-{ratios.max():.2f}, objectives {np.round(overall, 2)}, fish aged {fish:.2f}"
    )
    return np.array([*ratios, *overall, fish])


@pytest.mark.parametrize("ageing", AGEINGS)
@pytest.mark.parametrize(("categories", "correlation"), [(False, 0), (True, 0), (True, 0.02)])
def test_the_variance_is_that_of_repeated_samples(ageing, categories, correlation):
    np.testing.assert_allclose(compared(ageing, categories, correlation, 3000), 1, atol=0.1)


@pytest.mark.parametrize(
    ("categories", "correlation", "least"), [(True, 0.05, 0.97), (False, 0.02, 0.89), (False, 0.2, 0.67)]
)
def test_the_documented_limit_where_units_bunch_the_rare_lengths(categories, correlation, least):
    """The ageing term takes a class's fish to arrive one by one, so it comes out too low."""
    assert compared("proportional", categories, correlation, 3000).min() == pytest.approx(least, abs=0.04)
