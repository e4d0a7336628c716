"""The half-year cohort analysis: the paper's table 2, repeated draws, and a user's tables."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse

paper = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "scenarios/papers/scallop.py")))
SAMPLE = pd.read_csv(paper.DATA / "synthetic-sample.csv")
CATCHES = pd.DataFrame({"age": [1, 2, 3], "catch": [50.0, 80.0, 20.0], "sd": [5.0, 6.0, 3.0]})
IDENTITY = pd.DataFrame(np.eye(3), pd.Index([1, 2, 3], name="age"), [1, 2, 3])


@pytest.fixture(scope="module")
def cohorts():
    return paper.published_cohorts()


def test_table_2(cohorts):
    table = paper.TABLE_2
    np.testing.assert_array_equal(cohorts["age"], table["age"])
    np.testing.assert_allclose(cohorts["removals"] / 1e6, table["total_catch"], atol=3e-4, rtol=0)
    np.testing.assert_allclose(cohorts["n"] / 1e6, table["n"], atol=3e-4, rtol=0)
    np.testing.assert_allclose(cohorts["f"], table["f"], atol=1e-3, rtol=0)
    np.testing.assert_allclose(cohorts["unreported"][:2], [0.35 * 61990, 0.1 * 61990])


def test_the_sd_of_n_is_the_papers_from_age_3_and_higher_below(cohorts):
    sd = cohorts["n_sd"].values / 1e6
    np.testing.assert_allclose(sd[::2], [0.2732, 0.2248, 0.2737, 0.2845, 0.2247, 0.1363], atol=5e-5, rtol=0)
    np.testing.assert_allclose(sd[3:], paper.TABLE_2["sd_n"][3:], rtol=0.05)
    assert (sd[:3] > 1.3 * paper.TABLE_2["sd_n"][:3]).all()


def test_the_covariances_match_drawn_catches(cohorts):
    n, f = paper.step_back(paper.drawn_catches(50_000))
    for name, drawn, limit in (("n", n, 0.02), ("f", f[:, :8], 0.1)):
        sd, ours = drawn.std(axis=0), cohorts[f"{name}_covariance"].values[: drawn.shape[1], : drawn.shape[1]]
        assert np.abs((ours - np.cov(drawn.T)) / np.outer(sd, sd)).max() < limit
    # The limit that the docs give: these two divide by the last catch, whose CV is 15%.
    np.testing.assert_allclose(cohorts["f_sd"][8:10] ** 2 / f[:, 8:].var(axis=0), [0.89, 0.81], atol=0.03)


def test_the_variances_match_repeated_draws_of_the_whole_design():
    check = paper.check_ratio(paper.draw(paper.PAPER_UNITS, False, 3000), "separate", "landings", 200)
    ages = np.arange(1, 7)
    mean = xr.Dataset(
        {"catch_numbers": ("age", check.limit), "covariance": (("age", "age_other"), check.our_covariance)},
        {"age": ages, "age_other": ages},
    )
    ours = mse.half_year_cohorts(mean, removals=paper.DATA / "removals.csv", **paper.MORTALITY)
    n, f = paper.step_back(check.estimates)
    np.testing.assert_allclose(ours["n_sd"] ** 2, n.var(axis=0), rtol=0.1)
    np.testing.assert_allclose(ours["f_sd"][:8] ** 2, f[:, :8].var(axis=0), rtol=0.1)


@pytest.mark.parametrize(("corrected", "name"), [(True, "corrected"), (False, "catch_numbers")])
def test_it_takes_a_ratio_estimate(corrected, name):
    estimate = mse.ratio_estimate(SAMPLE, **paper.SETTINGS)
    ours = mse.half_year_cohorts(estimate, corrected=corrected, **paper.MORTALITY)
    np.testing.assert_allclose(ours["removals"][::2], estimate[name])
    np.testing.assert_allclose(ours["removals_covariance"][::2, ::2], estimate["covariance"])
    assert not ours["f"][1::2].any() and not ours["unreported"].any()


def test_an_age_missing_from_the_sample_has_no_catch():
    estimate = mse.ratio_estimate(SAMPLE[SAMPLE["age"] != "2"], **paper.SETTINGS)
    with pytest.warns(mse.DataWarning, match="nothing was sampled at age 2"):
        ours = mse.half_year_cohorts(estimate, **paper.MORTALITY)
    assert ours["f"].sel(age=2.5) == 0 and np.isfinite(ours["f_covariance"]).all()


def test_the_estimates_notes_are_kept_but_not_said_again(recwarn):
    estimate = mse.ratio_estimate(SAMPLE, **paper.SETTINGS).assign_attrs(notes="an earlier note.")
    recwarn.clear()
    assert mse.half_year_cohorts(estimate, **paper.MORTALITY).attrs["notes"] == "an earlier note."
    assert not recwarn


def test_factors_as_numbers_or_columns_and_errors_without_correlations():
    numbers = mse.half_year_cohorts(
        CATCHES, correlation=IDENTITY, raising=1.2, summer_ratio=0.1, **paper.MORTALITY
    )
    table = CATCHES.assign(Q=1.2, summer_ratio=[0.1, 0.1, None])[::-1]
    with pytest.warns(mse.DataWarning, match="taken as independent"):
        xr.testing.assert_equal(mse.half_year_cohorts(table, {"raising": "Q"}, **paper.MORTALITY), numbers)


@pytest.mark.parametrize(
    ("catches", "settings", "message"),
    [
        (CATCHES.assign(catch=[5, -1, 2]), {}, "line 3: catch is -1"),
        (CATCHES.assign(catch=[5, 1, 0]), {}, "line 4: the last age, 3, has no catch"),
        (CATCHES.assign(catch=[0, 1, 2]), {}, "line 2: a catch of 0 has an sd"),
        (CATCHES.assign(sd=[5, None, 2]), {}, "line 3: the sd is missing"),
        (CATCHES.assign(age=[1, 2, 4]), {}, "no row for age 3"),
        (CATCHES.assign(age=[1, 2, 2]), {}, "line 4: age 2 comes twice"),
        (CATCHES.assign(raising=0.35), {}, "line 2: raising is 0.35. Give a value from 1 "),
        (CATCHES, {"removals": pd.DataFrame({"age": [1, 2], "raising": 1})}, "no row for age 3"),
        (CATCHES, {"removals": CATCHES}, "no column raising or summer_ratio"),
        (CATCHES, {"correlation": 4 * IDENTITY}, "line 2: .* not covariances"),
        (CATCHES, {"correlation": IDENTITY.replace(0, -0.9)}, "not positive semi-definite"),
        (CATCHES, {"correlation": IDENTITY.replace(0, np.nan)}, "line 2: a correlation is missing"),
        (CATCHES, {"summer_ratio": -1}, "summer_ratio = -1"),
        (CATCHES, {"terminal_f": 0}, "terminal_f = 0"),
        (CATCHES, {"m": np.nan}, "m = nan"),
        (CATCHES, {"m": 20}, "m = 20"),
        (xr.Dataset(), {}, "no catch_numbers with a covariance"),
        (xr.Dataset(), {"correlation": IDENTITY}, "has its own covariance"),
    ],
)
def test_bad_input(catches, settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.half_year_cohorts(catches, **paper.MORTALITY | settings)
