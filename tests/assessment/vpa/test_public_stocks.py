"""Every public stock with an index at age and complete biology, from its files to an evaluation."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import mse
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

ROOT = Path(__file__).parents[3]
STOCKS = [
    "lowestoft/blue-whiting",
    "lowestoft/cod-gulf-of-maine",
    "lowestoft/cod-north-sea-sam",
    "lowestoft/cod-north-sea-surba",
    "lowestoft/haddock-north-sea",
    "lowestoft/hake-southern",
    "lowestoft/herring-celtic-sea",
    "lowestoft/herring-irish-sea",
    "lowestoft/herring-north-sea",
    "lowestoft/herring-norwegian",
    "lowestoft/herring-west-scotland",
    "lowestoft/plaice-north-sea",
    "lowestoft/plaice-western-channel",
    "lowestoft/saithe-north-sea",
    "tables/cod-north-sea",
]
QUICK = ("lowestoft/hake-southern", "lowestoft/herring-celtic-sea", "tables/cod-north-sea")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.validation) for name in STOCKS]
)
def test_assess_init_and_run(name, tmp_path):
    folder = shared(f"stocks/{name}")
    fleets = folder / "tun06.low" if "hake" in name else None
    assessment = mse.assess(mse.read_stock(folder, fleets))
    for variable in ("stock_numbers", "fishing_mortality", "ssb", "mohns_rho", "option_catch", "option_ssb"):
        assert np.isfinite(assessment[variable]).all(), variable
    mse.init_scenario(folder, tmp_path / "first.toml", fleets, {"source": "xsa", "estimator": "xsa"})
    result = mse.run(tmp_path / "first.toml", replicates=16, years=3, jobs=1).isel(year=slice(-3, None))
    for variable in ("catch", "tac", "ssb", "fbar", "recruits"):
        assert np.isfinite(result[variable]).all(), variable
    assert (result["ssb"] > 0).all()


@pytest.mark.parametrize(
    ("name", "message"),
    [("lowestoft/mackerel-nea-ica", "No fleet has an index"), ("tables/plaice-eastern-channel", "maturity")],
)
def test_the_others_are_told_what_they_lack(name, message):
    with pytest.raises(mse.InputError, match=message):
        mse.assess(shared(f"stocks/{name}"))


@pytest.mark.parametrize("name", ["cod-north-sea-sam", "herring-celtic-sea", "herring-irish-sea"])
def test_the_documented_comparison_is_current(name):
    row = runpy.run_path(str(ROOT / "scenarios/compare_published.py"))["row"]
    assert row(shared(f"stocks/lowestoft/{name}")) in (ROOT / "docs/validation.md").read_text(
        encoding="utf-8"
    )
