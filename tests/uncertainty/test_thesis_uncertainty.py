"""Chapters 2 and 4 of Pelletier (1991), against the thesis and an independent recomputation."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
import propagation


@pytest.mark.parametrize(
    ("cvs", "recomputed"),
    [
        ({}, [18, 23, 12, 10, 11, 7, 6, 14, 19, 18]),
        ({"m_cv": 0.3}, [5, 5, 7, 7, 22, 11, 13, 3, 10, 12]),
        ({"catch_cv": 0.3}, [27, 31, 18, 11, 3, 4, 4, 8, 10, 10]),
    ],
)
def test_north_sea_cod(thesis, cvs, recomputed):
    result = thesis.north_sea(by="simulation", rank_inputs=False, **cvs)
    # Those are rounded, and from 400 draws: two standard errors of such an SD are 7%.
    assert_allclose(thesis.headline(result, "simulation"), recomputed, atol=0.5, rtol=0.07)
    published = {"m_cv": thesis.TABLE_2_1["M"][1], "catch_cv": thesis.TABLE_2_1["catches"][1]}
    assert_allclose(
        thesis.headline(result, "simulation"), published.get(next(iter(cvs), ""), thesis.TABLE_4_7), atol=3
    )


def one_cohort(thesis, scale=1, **settings):
    covariance = thesis.celtic_covariance() * np.outer(scale, scale)
    result = mse.propagate(
        thesis.celtic_stock(), settings=thesis.ONE_COHORT | settings, catch_covariance=covariance
    )
    return 100 * result["yield_per_recruit"].sel(statistic="cv").values


def test_celtic_sea_cod_as_one_cohort(thesis):
    delta, simulation = one_cohort(thesis, negative_draws="redraw", draws=40_000)
    assert [delta.min(), delta.max()] == pytest.approx([4.5, 6.2], abs=0.05)
    # Those are rounded, and the largest has a standard error of 0.06 in 10,000 draws.
    assert [simulation.min(), simulation.max()] == pytest.approx([4.5, 6.5], abs=0.2)
    assert_allclose(simulation, thesis.TABLE_4_5["normal"], atol=1.2)
    assert (thesis.TABLE_4_5["delta"] / delta).max() == pytest.approx(2.6, abs=0.15)


def test_the_floor_under_the_plus_group_inflates_the_cv_at_low_f(thesis):
    delta, floored = one_cohort(thesis)
    assert floored[0] > 1.3 * delta[0]
    delta, floored = one_cohort(thesis, scale=[1, 1, 1, 1, 1, 1, 0])
    assert_allclose(floored, delta, rtol=0.15)


@pytest.mark.parametrize("m", [0.2, 0.3])
def test_the_annex_sensitivities(thesis, m):
    tables, age = thesis.annex_tables(m), thesis.age_in_1987()
    for letter in "fn":
        published, ours, _ = tables[letter, "terminal"]
        assert_allclose(ours[age <= 5], published[age <= 5], rtol=0, atol=0.002)
    for published, _, through_plus_group in tables.values():
        assert_allclose(through_plus_group[age >= 7], published[age >= 7], rtol=0, atol=0.002)
    published, ours, _ = tables["n", "catch"]
    assert_allclose(ours, 1)
    assert published.min() < 0.57
    published, ours, _ = tables["n", "m"]
    assert (published[-1, :6] > 1.5 * ours[-1, :6]).all()


def test_the_wrong_m(thesis):
    wrong, true = thesis.with_each_m().values()
    for name, bias in (("fishing_mortality", [49, 8, 2, 0]), ("stock_numbers", [-47, -10, -3, 0])):
        assert_allclose(100 * (wrong[name] / true[name] - 1).mean("year")[:4], bias, rtol=0, atol=0.5)
    assert_allclose(wrong["f_multiplier"][1:], [0.213, 0.136], rtol=0, atol=0.0005)
    assert_allclose(wrong["tac"] / 1000, [211, 60, 39.5], rtol=0, atol=0.5)


def test_the_script_prints_every_table(thesis, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pelletier.py", "--quick"])
    thesis.main()
    out = capsys.readouterr().out
    assert all(f"Table {number}." in out for number in ("2.1", "4.1", "4.5", "4.7", "4.8", "4.10", "4.11"))
    assert "Annex to chapter 2" in out
    assert "nan" not in out.split()


@pytest.mark.filterwarnings("ignore:.*there are no catches")
def test_the_benchmark_gives_the_tacs_of_the_numpy_reference(cod):
    data, errors = propagation.inputs(cod, 20)
    expected = propagation.reference_tacs(data, {name: draws[..., :4] for name, draws in errors.items()})
    found = mse.propagate(cod, settings=propagation.SETTINGS, draws=20)["tac_draws"][0, :, :4]
    assert_allclose(found, expected, rtol=1e-8, equal_nan=False)
