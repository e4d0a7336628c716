"""`mse assess` and `mse init`."""

import runpy
import shutil
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse

pytestmark = pytest.mark.filterwarnings("ignore:.*not converged:mse.DataWarning")

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "scenarios/data/example-stock"


@pytest.fixture
def files(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "stock"))


@pytest.fixture(scope="module")
def truth():
    return runpy.run_path(str(ROOT / "scenarios/make_example_stock.py"))["example_stock"]()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_manual_names_the_procedures_that_init_writes(tmp_path):
    mse.init_scenario(EXAMPLE, tmp_path / "first.toml")
    page = (ROOT / "docs/your-stock.md").read_text(encoding="utf-8")
    assert [
        name for name in mse.load_scenario(tmp_path / "first.toml").procedures if f"`{name}`" not in page
    ] == []


def test_the_example_is_what_its_script_makes(truth):
    for name, table in mse.read_stock(EXAMPLE).items():
        assert_allclose(table, truth[name])


def test_the_example_is_bundled(cli):
    status, out, _ = cli("assess", "bundled:example-stock", "--set", "peels=0")
    assert status == 0
    assert "NOT converged after 30" in out
    assert cli("init", "bundled:example-stock")[0] == 0
    assert mse.run("example-stock.toml", replicates=2, years=2, jobs=1)["ssb"].notnull().all()


def test_a_saved_assessment_is_a_stock(cli, files):
    assert cli("assess", files, "--out", "fit.nc")[0] == 0
    assert cli("convert", "fit.nc", "back", "--format", "lowestoft")[0] == 0
    saved = xr.load_dataset("fit.nc")
    for stock in (mse.read_stock("fit.nc"), mse.read_stock("back")):
        for name in ("stock_numbers", "fishing_mortality", "catch_numbers", "fleet_catch"):
            assert_allclose(stock[name], saved[name], rtol=1e-9)
        assert_allclose(mse.assess(stock, peels=0)["ssb"], saved["ssb"], rtol=1e-9)
    assert len(mse.plot_assessment(saved, "residuals").axes) == 2
    assert cli("init", "fit.nc")[0] == 0
    assert 'source = "supplied"' in Path("fit.toml").read_text()


@pytest.mark.parametrize("command", ["assess", "init"])
@pytest.mark.parametrize("out", ["stock", "stock/index.txt", "stock/catch_numbers.txt", "absent/fit.nc"])
def test_out_never_replaces_the_input(cli, files, command, out):
    before = contents(files.parent)
    status, _, errors = cli(command, "stock", "--out", out)
    assert status == 2
    assert out in errors
    assert contents(files.parent) == before


@pytest.mark.parametrize("out", ["stock.nc", "stock/../stock.nc"])
def test_out_never_replaces_a_netcdf_input(cli, files, out):
    cli("convert", files, "stock.nc")
    before = contents(files.parent)
    assert cli("assess", "stock.nc", "--out", out)[0] == 2
    assert contents(files.parent) == before


def test_results_saved_among_the_files_leave_the_stock_as_it_was(cli, files):
    before = mse.read_stock(files)
    assert cli("assess", files, "--out", files / "fit.nc")[0] == 0
    assert cli("init", files, "--out", files / "first.toml")[0] == 0
    assert mse.read_stock(files).equals(before)


@pytest.mark.parametrize("command", ["assess", "init"])
def test_a_misspelt_setting_is_one_line_and_writes_nothing(cli, files, command):
    status, out, errors = cli(command, files, "--set", "plus_ag=7", "--out", "new")
    assert (status, out, errors.count("\n")) == (2, "", 1)
    assert "plus_age" in errors
    assert not Path("new").exists()


def test_a_vpa_prints_no_tuning_diagnostics(cli, files):
    status, out, _ = cli("assess", files, "--method", "vpa", "--set", "terminal_f=0.5")
    assert status == 0
    assert "Catch options for 2026" in out
    assert "Mohn" not in out
