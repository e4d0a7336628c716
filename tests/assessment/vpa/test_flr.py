"""North Sea plaice, against the results of FLXSA, FLAssess and FLBRP."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.tables import biology_of
from mse.population.ages import AgeStructure
from mse.population.per_recruit import PerRecruit
from shared_files import shared

FLR = "reference/plaice-flr"
TOLERANCE = 1e-6
SETTINGS = {
    "max_iterations": "maxit",
    "min_se": "min.nse",
    "shrink_se": "fse",
    "q_plateau_age": "qage",
    "shrink_years": "shk.yrs",
    "shrink_ages": "shk.ages",
    "taper_years": "tsrange",
    "taper_power": "tspower",
}


@pytest.fixture(scope="module")
def plaice():
    return mse.read_stock(shared(f"{FLR}/input"))


def table(name):
    return pd.read_csv(shared(f"{FLR}/{name}.csv")).pivot(index="year", columns="age", values="value")


def assert_matches(assessment, run):
    assert_allclose(assessment["stock_numbers"], table(f"{run}/stock.n"), rtol=TOLERANCE)
    assert_allclose(assessment["fishing_mortality"], table(f"{run}/harvest"), rtol=TOLERANCE)


@pytest.mark.parametrize("name", ["shrink", "noshrink", "shrink_exact", "default", "default_all6"])
def test_xsa(plaice, name):
    run = pd.read_csv(shared(f"{FLR}/xsa_runs.csv"), index_col="run").to_dict("index")[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mse.DataWarning)
        assessment = mse.assess(
            plaice,
            settings={ours: run[theirs] for ours, theirs in SETTINGS.items()},
            # FLR's 1e-30 is met only where rounding happens to repeat a sweep exactly.
            tolerance=max(run["tol"], 1e-14),
            use_fleets=[str(plaice["fleet"].values[int(number) - 1]) for number in run["indices"].split()],
            catch_equation="exact" if run["vpa"] else "pope",
            peels=0,
        )
    assert_matches(assessment, f"xsa_{name}")
    stopped = run["sweeps"] == run["maxit"]
    assert bool(assessment["converged"]) != stopped
    assert any("not converged after 30" in str(warning.message) for warning in caught) == stopped


def test_our_defaults_are_flrs(plaice):
    with pytest.warns(mse.DataWarning, match="not converged"):
        assert_matches(mse.assess(plaice, peels=0), "xsa_default_all6")


@pytest.mark.parametrize("run", ["vpa_givenF", "vpa_fratio1"])
def test_vpa(plaice, run):
    given = table("input/vpa_terminal_f")
    oldest = given[10].tolist() if run == "vpa_givenF" else "plus-group"
    assert_matches(mse.assess(plaice, "vpa", terminal_f=given.iloc[-1].tolist(), oldest_f=oldest), run)


def test_per_recruit_from_the_working_groups_f(plaice):
    structure = AgeStructure.of(plaice["age"].values, "dynamic", [2, 6])
    selectivity = structure.mean_selectivity(plaice["fishing_mortality"].values[-3:, :, None])
    curves = PerRecruit(structure, biology_of(plaice, "this test").recent(3), selectivity)
    points = pd.read_csv(shared(f"{FLR}/brp_perrecruit/refpts_exact.csv"), index_col=0)["harvest"]
    ours = np.concatenate([curves.fmax(), curves.f01(), curves.f_at_spr(30)])
    assert_allclose(ours, points[["fmax", "f0.1", "spr.30"]], rtol=TOLERANCE)
    curve = pd.read_csv(shared(f"{FLR}/brp_perrecruit/curve.csv"))
    assert_allclose(curves.yield_per_recruit(curve["fbar"].values), curve["ypr"], rtol=TOLERANCE)
    assert_allclose(curves.spawners_per_recruit(curve["fbar"].values), curve["spr"], rtol=TOLERANCE)
