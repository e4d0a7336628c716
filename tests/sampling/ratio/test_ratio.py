"""The ratio estimator: the paper's figures, the textbook's formulas and repeated draws of the design."""

import runpy
import sys
from math import comb
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.sampling.ratio.estimator import RatioSample, estimate_ratio

paper = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "scenarios/papers/scallop.py")))
SAMPLE = pd.read_csv(paper.DATA / "synthetic-sample.csv")


def test_the_stratum_totals_give_table_1():
    estimate = paper.from_stratum_totals()
    np.testing.assert_allclose(estimate["catch_numbers"], paper.TABLE_1["estimate"], rtol=0.04)
    assert estimate["single_units"].all()


def test_table_1_weighs_the_tonnage_only_with_the_plus_group_at_age_7():
    assert paper.published_tonnage(7) == pytest.approx(1673.223, rel=1e-4)
    assert paper.published_tonnage(6.5) == pytest.approx(1672.09, abs=0.01)


def test_the_published_covariance_is_singular_and_implies_the_opposite_bias():
    weights, sd = paper.from_stratum_totals()["weight"].values, paper.TABLE_1["sd"].to_numpy()
    correlation = pd.read_csv(paper.DATA / "catch_correlation.csv")[paper.AGES].to_numpy()
    spread = weights * sd
    assert abs(spread @ correlation @ spread) < 1e-3 * spread @ spread
    # With ages independent of landings, as the paper assumes, the bias follows Cov(catch, total catch).
    np.testing.assert_array_equal(np.sign(correlation @ sd), -np.sign(paper.TABLE_1["bias"]))


@pytest.mark.parametrize("form", ["separate", "combined"])
@pytest.mark.parametrize("weighting", ["landings", "numbers"])
def test_the_catch_weighs_the_tonnage_so_its_covariance_is_singular(form, weighting):
    estimate = mse.ratio_estimate(SAMPLE, form=form, weighting=weighting, **paper.SETTINGS)
    weights, covariance = estimate["weight"].values, estimate["covariance"].values
    for name in ("catch_numbers", "corrected"):
        assert estimate[name].values @ weights == pytest.approx(1673223, rel=1e-12)
    assert np.abs(covariance @ weights).max() < 1e-12 * covariance.max()
    assert np.linalg.matrix_rank(covariance, 1e-9 * covariance.max()) == 5


def test_one_stratum_follows_equations_2_10_and_18():
    rows = SAMPLE[SAMPLE["stratum"] == 1]
    estimate = mse.ratio_estimate(rows, **paper.SETTINGS)
    counts = rows.pivot(index="unit", columns="age", values="count").fillna(0).to_numpy()
    raised = counts * rows.groupby("unit")["unit_landings"].first().to_numpy()[:, None]
    terms = np.column_stack([349.258 * raised, raised @ paper.TONNES])
    (*num, den), spread = terms.sum(axis=0), len(terms) * np.cov(terms.T)
    t, cross, v = np.array(num) / den, spread[-1, :-1], spread[-1, -1]
    covariance = (np.outer(t, t) * v + spread[:-1, :-1] - np.outer(t, cross) - np.outer(cross, t)) / den**2
    np.testing.assert_allclose(estimate["catch_numbers"], t)
    np.testing.assert_allclose(estimate["covariance"], covariance)
    np.testing.assert_allclose(estimate["bias"], -(cross - t * v) / den**2)


@pytest.fixture(scope="module", params=[False, True], ids=["with replacement", "a third of the units"])
def design(request):
    return paper.draw(paper.PAPER_UNITS, request.param, 4000)


@pytest.mark.parametrize(("form", "weighting"), paper.ESTIMATORS)
def test_the_covariance_and_bias_match_repeated_draws(design, form, weighting):
    check = paper.check_ratio(design, form, weighting, 500)
    np.testing.assert_allclose(check.our_estimates, check.estimates[:500])
    sd = np.sqrt(np.diagonal(check.covariance))
    assert np.abs((check.our_covariance - check.covariance) / np.outer(sd, sd)).max() < 0.1
    assert np.abs((check.our_bias - check.bias) / sd).max() < 0.01
    # The limit that the docs give: there the two ratios' biases nearly cancel.
    if design.finite or weighting == "landings":
        assert paper.bias_error(check) < 0.1
    assert np.allclose(check.limit, check.truth, rtol=1e-9) == (weighting == "numbers")


def test_the_variance_and_bias_within_a_unit_match_every_possible_sample():
    """Each outcome of 100 animals is a stratum of one unit, sampled in full."""
    young, ones, weights = np.arange(101), np.ones(101), np.array([1.0, 3.0])
    sample = RatioSample(np.column_stack([young, 100 - young]), young, ones, weights, ones, ones)
    ours, single = estimate_ratio(sample, "separate", "numbers")
    chance = np.array([comb(100, k) * 0.4**k * 0.6 ** (100 - k) for k in range(101)])
    mean = chance @ ours.value
    np.testing.assert_allclose(chance @ ours.bias, mean - np.array([0.4, 0.6]) / 2.2, rtol=0.03)
    np.testing.assert_allclose(
        chance @ ours.covariance[:, 0, 0], chance @ (ours.value - mean)[:, 0] ** 2, rtol=0.03
    )
    assert not single.any()


def test_the_script_prints_both_tables(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["scallop.py", "--quick"])
    paper.main()
    out = capsys.readouterr().out
    assert all(text in out for text in ("4683514", "0.1997", "0.2732", "unpublished: SIMULATED"))
    assert "nan" not in out.lower().split()
