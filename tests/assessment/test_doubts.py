"""An assessment says why it should be doubted, and its result keeps that."""

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import mse
from mse.assessment.doubts import retrospective_bias
from mse.cli.main import app
from mse.findings import from_attributes
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
LIGHT = {"preset": "light", "peels": 0, "fbar_ages": [2, 4]}


@pytest.fixture
def stock():
    return mse.read_stock("bundled:example-stock")


def said(result, level):
    return " ".join(one.text for one in from_attributes(result.attrs) if one.level == level)


def run_on(stock, tmp_path, source, plus_age=8):
    mse.write_stock(stock, tmp_path / "stock.nc")
    (tmp_path / "s.toml").write_text(
        f'format_version = 3\nstock = {{path = "stock.nc", fbar_ages = [2, 4], plus_age = {plus_age}}}\n'
        f'operating_model.source = "{source}"\nrun = {{replicates = 4, years = 2}}\n'
        'procedures.p = {rule = "constant-f", ftarget = 0.2, estimator = "perfect"}\n'
    )
    return mse.run(tmp_path / "s.toml")


def test_a_sound_fit_has_no_findings(stock):
    assert mse.assess(stock, settings=LIGHT | {"peels": 3}).attrs["findings"] == "[]"


@pytest.mark.parametrize(("method", "plus_age"), [("xsa", 6), ("xsa", 5), ("laurec-shepherd", 5)])
def test_a_plus_age_that_changes_a_vpa_is_named(stock, tmp_path, method, plus_age):
    settings = LIGHT if method == "xsa" else {"peels": 0, "fbar_ages": [2, 4]}
    whole, folded = (mse.assess(stock, method, settings, plus_age=age) for age in (8, plus_age))
    ratio = (folded["ssb"][-1] / whole["ssb"][-1]).item()
    assert f"is {ratio:.2f} times that with plus_age = 8" in said(folded, "warning")
    assert "times that with plus_age = 8" in said(run_on(stock, tmp_path, method, plus_age), "warning")


def test_surveys_that_all_ended_long_ago_are_serious(stock, tmp_path):
    stock["fleet_catch"].loc[{"year": slice(2013, None)}] = np.nan
    for result in (mse.assess(stock, settings=LIGHT), run_on(stock, tmp_path, "xsa")):
        assert "no index has a value after 2012" in said(result, "serious")


def test_a_fit_far_from_the_owners_says_so(stock):
    own = mse.assess(stock, settings=LIGHT)["ssb"]
    far, near = (mse.assess(stock.assign(reported_ssb=factor * own), settings=LIGHT) for factor in (2, 1.1))
    assert "SSB is typically 0.50 times the owners'" in said(far, "warning")
    assert not said(near, "warning")


@pytest.mark.parametrize(("rho", "words"), [(0.5, ["lowered"]), (-0.3, ["raised"]), (0.2, []), (np.nan, [])])
def test_a_large_retrospective_bias_is_named(rho, words):
    found = list(retrospective_bias(xr.Dataset({"mohns_rho": ("quantity", [rho])}, {"quantity": ["ssb"]})))
    assert [word for word in ("lowered", "raised") for one in found if word in one.text] == words


def test_a_fit_that_runs_away_with_more_iterations_is_serious():
    result = mse.assess(shared("stocks/r/herring-north-sea-2021"), peels=0)
    assert "has not converged after 30 iterations" in said(result, "serious")


def test_a_saved_assessment_keeps_the_findings_of_its_files_without_their_folder(stock, tmp_path):
    mse.write_stock(stock, tmp_path / "stock")
    (tmp_path / "stock" / "extra.csv").write_text("a,b\n1,2\n")
    out = tmp_path / "fit.nc"
    ran = CliRunner().invoke(app, ["assess", str(tmp_path / "stock"), "--set", "peels=0", "--out", str(out)])
    assert ran.exit_code == 0, ran.output
    kept = xr.load_dataset(out).attrs["findings"]
    assert "extra.csv" in kept
    assert str(tmp_path) not in kept
