"""Two published EqSim analyses. `-s` prints the figures."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import mse
from mse.search.scan_points import F_POINTS
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no effect|catches are missing):mse.DataWarning")

# By row of the published table: the standard deviation of our Fmsy over the seeds 1 to 20.
F_MSY_SD = (0.0047, 0.0024, 0.0049, 0.0014)
ROWS = range(len(F_MSY_SD))
TOO_HIGH = pytest.mark.xfail(
    reason="turbot's Fmsy with Btrigger is 0.019 too high (docs/validation.md)",
    raises=AssertionError,
    strict=True,
)


@cache
def analysis(row):
    """The published figures, and our points."""
    published = pd.read_csv(shared("reference/eqsim/published.csv")).iloc[row]
    changes = {}
    if published["recruitment"].startswith("segmented at Blim"):
        changes = {"recruitment.model": "segmented", "recruitment.b": published["blim"]}
        changes |= {"future_biology": "mean", "future_selectivity": "mean"}
    scenario = mse.load_scenario(shared(f"reference/eqsim/{published['stock']}.toml"), changes)
    settings = {key: float(published[key]) for key in ("f_cv", "f_phi", "ssb_cv", "btrigger")}
    points = mse.reference_points(scenario, **settings).isel(rule=-1)
    f_msy, lower, upper, f_p05 = (points[name].item() for name in F_POINTS)
    print(f"{published['stock']}, {settings}: Fmsy {f_msy:.3f} ({lower:.3f}-{upper:.3f}), Fp05 {f_p05:.3f}")
    return published, points


@pytest.mark.parametrize("row", ROWS)
def test_fp05_is_the_published_one(row):
    published, points = analysis(row)
    assert points["f_p05"].item() == pytest.approx(published["f_p05"], rel=0.05)


@pytest.mark.parametrize("row", ROWS)
def test_the_published_fmsy_gives_our_highest_landings(row):
    published, points = analysis(row)
    landings = np.interp(published["f_msy"], points["fbar"], points["landings"].sel(quantile=0.5))
    assert landings == pytest.approx(points["stochastic_msy"].item(), rel=0.002)


@pytest.mark.parametrize("row", [0, 1, pytest.param(2, marks=TOO_HIGH), 3])
def test_fmsy_differs_from_the_published_one_only_by_chance(row):
    """The published run is random too. The limit is two standard deviations of the difference of two runs."""
    published, points = analysis(row)
    limit = 2 * np.sqrt(2) * F_MSY_SD[row]
    assert points["stochastic_f_msy"].item() == pytest.approx(published["f_msy"], abs=limit)
