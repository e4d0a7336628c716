"""`mse elasticities` and `mse propagate`, and their plots."""

import re
from pathlib import Path

import pytest
import xarray as xr

import mse
from mse.io.output import save_figures
from mse.uncertainty.chain import ChainSettings
from mse.uncertainty.settings import PropagationSettings
from mse.uncertainty.text import uncertainty_text

STOCK = ("bundled:example-stock", "--set", "first_year=2018", "--set", "tolerance=0")
FEW = (*STOCK, "--set", "draws=50")


def test_elasticities(cli):
    status, out, _ = cli("elasticities", *STOCK, "--out", "e.nc", "--plots", "plots")
    assert status == 0
    assert re.search(r"F in 2025 +0.000 +0.000 +1.000 +0.000", out)
    assert Path("plots/example-stock-elasticities.png").read_bytes().startswith(b"\x89PNG")
    figure = mse.plot_elasticities(xr.load_dataset("e.nc"))
    assert all("% per %" in axes.get_ylabel() for axes in figure.axes)
    status, _, error = cli("propagate", *FEW, "--out", "e.nc")
    assert (status, "left alone" in error) == (2, True)


def test_propagate_names_its_default_cvs_and_ranks_the_inputs(cli):
    status, out, _ = cli("propagate", *FEW, "--out", "p.nc")
    assert status == 0
    assert re.search("recruitment +CV 30%, the default", out)
    assert re.search("estimate +delta +simulation +delta +simulation", out)
    assert out.split("largest first")[1].splitlines()[3].startswith("weights")
    saved = xr.load_dataset("p.nc")
    assert out.startswith(uncertainty_text(saved))
    assert all("units" in variable.attrs for variable in saved.values())


def test_propagate_with_a_covariance_file_and_a_sample(cli):
    rows = [
        f"{age}," + ",".join("0.25" if age == other else "0" for other in range(1, 9)) for age in range(1, 9)
    ]
    Path("v.csv").write_text("\n".join(["age,1,2,3,4,5,6,7,8", *rows]))
    sample = ("--sample", "bundled:synthetic-cod-sample", "--column", "stratum=quarter+category")
    status, out, _ = cli("propagate", *FEW, "--covariance", "v.csv", *sample, "--by", "delta,bootstrap")
    assert status == 0
    assert "50% 50% by age in 2025, from catch_covariance" in out
    assert re.search("estimate +delta +bootstrap", out)
    assert "the rescaled bootstrap" in out
    assert "negative" not in out  # neither method draws from a normal law here


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--covariance", "absent.csv"), "absent.csv cannot be read"),
        (("--sample", "bundled:synthetic-cod-sample", "--column", "day=dya"), "dya"),
        (("--by", "bootstrap"), "--sample"),
        (("--set", "catchcv=0.1"), "Did you mean 'catch_cv'"),
    ],
)
def test_bad_input(cli, arguments, message):
    status, _, error = cli("propagate", *FEW, *arguments)
    assert status == 2
    assert message in error


def test_no_fmax_negative_draws_and_a_name_that_looks_like_mathematics(stock, tmp_path):
    named = stock.assign_attrs(name=r"$\cod$")
    result = mse.propagate(named, "vpa", natural_mortality=2.0, catch_cv=0.5, recruitment_cv=0.1, draws=20)
    text = uncertainty_text(result)
    assert re.search("TAC at Fmax, t +none", text)
    assert "draws have no TAC at Fmax" in text
    assert "2.3% of its normal draws are negative and are raised to the floor" in text
    save_figures({"uncertainty": mse.plot_uncertainty(result)}, result.attrs["name"], tmp_path)
    assert (tmp_path / "cod-uncertainty.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(mse.InputError, match=r"not a result of mse\.elasticities"):
        mse.plot_elasticities(result)


def test_an_unconverged_fit_gives_a_warning():
    with pytest.warns(mse.DataWarning, match="has not converged"):
        mse.elasticities("bundled:example-stock", max_iterations=2)


def test_every_setting_of_its_own_is_documented():
    page = (Path(__file__).parents[2] / "docs/uncertainty.md").read_text()
    own = {*PropagationSettings.__annotations__, *ChainSettings.__annotations__} - {"inherited_needs"}
    assert [key for key in own if f"`{key}`" not in page] == []
