"""Each variance of the length tools against repeated draws of its design."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.sampling.lengths.conversion import Conversion
from mse.sampling.lengths.growth import growth_estimate
from mse.sampling.lengths.regressions import fit_regressions
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
paper = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "scenarios/papers/monkfish.py")))


def within_a_tenth(ratio):
    print(f"{np.min(ratio):.2f}-{np.max(ratio):.2f}")
    np.testing.assert_allclose(ratio, 1, atol=0.1)


def test_hake_gives_the_textbook_f():
    table = paper.hake(shared("samples/length-cohort-hake-senegal"))
    np.testing.assert_allclose(table["our F"], table["published F"], atol=0.006)


@pytest.mark.parametrize("nesting", ["above-day", "within-boat"])
def test_the_catch_variance_over_all_levels(nesting):
    found = paper.market(nesting, (24, 3, 2, 3, 4), (8, 2, 2, 2, 4), samples=100, draws=5000)
    np.testing.assert_allclose(found["result"]["catch_numbers"], found["direct"])
    within_a_tenth(found["variance"])


@pytest.mark.parametrize(("level", "axis"), [("boat", 1), ("box", 3), ("fish", 4)])
def test_the_term_of_a_level_that_alone_is_sampled(level, axis):
    shape, sample = [1, 1, 2, 1, 2], [1, 1, 2, 1, 2]
    shape[axis], sample[axis] = 80, 40
    found = paper.market("within-boat", tuple(shape), tuple(sample), samples=30, draws=5000)
    # A ratio's bias falls with the number of units. The manual gives it for two.
    np.testing.assert_allclose(found["mean"], 1, atol=0.01)
    assert not found["result"]["covariance_by_level"].drop_sel(level=level).any()
    np.testing.assert_allclose(found["result"]["catch_numbers"], found["direct"])
    within_a_tenth(found["variance"])


def test_the_covariance_of_converted_and_centred_lengths():
    found = paper.conversions()
    for name in ("direct", "chained", "centred"):
        within_a_tenth(found[name])
    ours = found["result"]
    scale = np.outer(ours["centred_length_sd"], ours["centred_length_sd"])
    np.testing.assert_allclose(
        ours["centred_length_covariance"] / scale, np.corrcoef(found["errors"]["centred"].T), atol=0.03
    )


@pytest.mark.parametrize(
    "errors",
    [
        {"cv": 0.1},
        {"growth": 1},
        {"length_sd": 1},
        {"length_sd": 0.2, "length_correlation": 0},
        {"m_sd": 0.015, "terminal_sd": 0.03},
        {"cv": 0.1, "growth": 1, "length_sd": 1},
    ],
    ids=str,
)
def test_the_cohort_variances(errors):
    within_a_tenth(paper.cohorts(**errors))


def test_errors_pass_through_conversion_into_the_cohorts():
    """New catches, calibrations and growth are drawn, and one draw of growth serves both steps."""
    rng, draws, middle = np.random.default_rng(4), 2500, np.arange(13.0, 46, 2)
    numbers, fish = paper.steady_catch(2.3 * (middle - 1)), paper.calibration(rng, 100)
    table = pd.DataFrame(
        {"measure": "dorsal", "mid_length": middle, "month": 1, "catch": numbers, "cv": 0.03}
    )
    converted = mse.convert_lengths(table, calibration=fish, measured_step=2, length_step=10, **paper.GROWTH)
    ours = mse.length_cohorts(converted, m=0.15, terminal_f=0.3, plus_length=90)

    (a, b, variance), x = converted["regression_terms"].values[0], np.log(np.linspace(*paper.FITTED, 100))
    y = (a + b * x + rng.normal(0, variance**0.5, (draws, len(x)))).T
    (slope, start), squares, *_ = np.polyfit(x, y, 1, full=True)
    growth = paper.growth_draws(rng, draws, paper.GROWTH)
    conversion = Conversion(
        table["measure"].to_numpy(),
        middle,
        table["month"].values,
        2,
        fit_regressions(["dorsal"], fish, None, None, ""),
        growth_estimate(0.1, 140, 0, 0, 0),
    )
    lower, last = converted["length"].values, ours.sizes["length"] - 1
    catch = np.transpose(
        [
            conversion.shares(lower, parameters) @ rng.normal(numbers, 0.03 * numbers)
            for parameters in np.vstack([start, slope, squares / (len(x) - 2), growth]).T
        ]
    )
    common = converted["catch_numbers"].values > 0.005 * numbers.sum()
    within_a_tenth((np.diag(converted["covariance"]) / catch.var(axis=1))[common])
    folded = np.vstack([catch[:last], catch[last:].sum(axis=0)])
    ratios = paper.ratios(ours, paper.cohort_draws(folded, lower, *growth, 0.15, 0.3))
    within_a_tenth(ratios[np.tile(common[:last], 2)])


def test_the_script_runs_and_says_what_stands_in(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["monkfish.py", "--quick"])
    paper.main()
    out = capsys.readouterr().out
    assert "no numeric example: simulated data stand in" in out
    assert ("Largest difference in F: 0.00" if paper.HAKE.is_dir() else "hake case is left out") in out
