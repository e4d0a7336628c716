"""`mse assess --method sam`: its result, what it prints and what it saves."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse.bundle import locate

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

PLAIN = {"peels": 0, "residuals": False, "leave_out": False, "deterministic": True}
LIMITS = {"fixed": {"logSdLogN_1": -2.5}, "bounds": {"itrans_rho": [0, 0.5]}}


@pytest.fixture(scope="module")
def short(example):
    return example.sel(year=slice(2008, None))


@pytest.fixture(scope="module")
def fit(short, tmp_path_factory):
    weights = tmp_path_factory.mktemp("sam") / "weights.csv"
    weights.write_text("fleet,year,age,weight\ncatch,2010,1,0.1\nAutumn survey,2020,2,7.123456789\n")
    return mse.assess(short, "sam", weights=weights, joint_covariance=True, peels=2, **LIMITS)


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(locate("bundled:example-stock"), tmp_path / "stock"))


def test_a_saved_fit_is_a_stock_that_refits_the_same(fit, tmp_path):
    stock = mse.read_stock(mse.write_stock(fit, tmp_path / "fit.nc"))
    assert_allclose(stock["stock_numbers"], fit["stock_numbers"])
    for again in (mse.assess(source, "sam", PLAIN) for source in (stock, fit)):
        for name in ("nll", "ssb", "ssb_upper", "parameter_estimate"):
            assert_allclose(again[name], fit[name], rtol=1e-9)
        assert again.attrs["sam_weights"] == fit.attrs["sam_weights"]
    with pytest.warns(mse.DataWarning, match="csv format does not hold SAM's configuration"):
        mse.write_stock(stock, tmp_path / "tables")
    assert "nll" not in mse.assess(fit, peels=0)


def test_saved_weights_divide_the_variance_until_they_are_dropped(short, tmp_path):
    """A weight of 4 on all of a survey is offset exactly by twice its SD. Nothing else changes."""
    rows = [f"Autumn survey,{year},{age},4" for year in short["year"].values for age in (1, 2, 3, 4)]
    (tmp_path / "weights.csv").write_text("\n".join(["fleet,year,age,weight", *rows]))
    weighted = mse.assess(short, "sam", PLAIN, weights=tmp_path / "weights.csv", **LIMITS)
    stock = mse.read_stock(mse.write_stock(weighted, tmp_path / "fit.nc"))
    plain = mse.assess(short, "sam", PLAIN, **LIMITS)
    shift = np.log(2) * (plain["parameter"] == "logSdLogObs_2")
    for settings, expected in (({}, shift), ({"weights": "none"}, 0)):
        again = mse.assess(stock, "sam", PLAIN, **settings)
        assert_allclose(again["parameter_estimate"], plain["parameter_estimate"] + expected, atol=1e-5)
        assert_allclose(again["nll"], plain["nll"], rtol=1e-9)


def test_a_users_bound_is_reported_but_the_fit_has_converged(fit):
    status = fit["parameter_status"].to_series()
    assert status[status != "estimated"].to_dict() == {"logSdLogN_1": "fixed", "itrans_rho_0": "at bound"}
    assert fit["parameter_estimate"].sel(parameter=["logSdLogN_1", "itrans_rho_0"]).values.tolist() == [
        -2.5,
        0.5,
    ]
    assert fit["converged"]
    assert ["itrans_rho_0" in fault for fault in json.loads(fit.attrs["faults"])] == [True]


def test_the_parts_of_the_covariance_are_those_of_the_whole(fit):
    whole, year = fit["joint_covariance"], fit.sel(year=2020)
    parameters, states = fit["parameter"].values, [f"{state}_2020" for state in fit["state"].values]
    for part, rows, columns in (
        ("parameter_covariance", parameters, parameters),
        ("state_covariance", states, states),
        ("state_parameter_covariance", states, parameters),
    ):
        assert_allclose(year[part], whole.sel(estimate=rows, other_estimate=columns), atol=1e-10)
    se = np.sqrt(whole.sel(estimate="logN_1_2020", other_estimate="logN_1_2020"))
    assert_allclose(year["recruits_upper"], year["recruits"] * np.exp(2 * se))


def test_the_plots_show_the_result(fit):
    panels = mse.plot_assessment(fit).axes
    assert_allclose(panels[0].lines[1].get_ydata(), (fit["catch_numbers"] * fit["catch_weight"]).sum("age"))
    assert panels[3].collections[0].get_paths()[0].vertices[:, 1].max() == fit["ssb_upper"].max()
    points, line = mse.plot_assessment(fit, "predictions").axes[2].lines[2:4]
    assert_allclose(points.get_ydata(), fit["fleet_catch"][1, :, 1])
    assert_allclose(line.get_ydata(), fit["predicted_index"][1, :, 1])
    lines = mse.plot_assessment(fit, "f-at-age").axes[0].lines
    assert_allclose([line.get_ydata() for line in lines], fit["fishing_mortality"].T)
    with pytest.raises(mse.InputError, match="fit has no residuals plot"):
        mse.plot_assessment(fit.drop_vars("residuals"), "residuals")


def test_a_hessian_that_is_not_positive_is_named(short):
    # With one key for each, the scale of the catches and the catchabilities cannot be told apart.
    years, keys = " ".join(map(str, short["year"].values)), "0 0 0 0 0 0 0 0\n" * 18
    config = f"$noScaledYears\n18\n$keyScaledYears\n{years}\n$keyParScaledYA\n{keys}"
    with pytest.warns(mse.DataWarning, match="Hessian is not positive: the data do not determine log"):
        found = mse.assess(short.assign_attrs(sam_config=config), "sam", PLAIN, joint_covariance=True)
    assert not found["converged"]
    assert found["ssb"].notnull().all()
    assert found["ssb_upper"].isnull().all()


def test_a_key_that_is_switched_off_is_named(short):
    config = "$keyCorObs\n" + "NA NA NA NA NA NA NA\n0 0 0 0 0 0 0\nNA NA NA -1 -1 -1 -1"
    with pytest.warns(mse.DataWarning, match="No observation bears on SAM's transfIRARdist_0"):
        found = mse.assess(short.assign_attrs(sam_config=config), "sam", PLAIN, **LIMITS)
    assert found["parameter_status"].sel(parameter="transfIRARdist_0") == "unused"
    assert found["converged"]


def test_units_are_guessed_only_without_a_configuration(short):
    grams = short.assign({name: short[name] * 1000 for name in ("catch_weight", "stock_weight")})
    with pytest.warns(mse.DataWarning, match="guessed weight_unit = g"):
        guessed = mse.assess(grams, "sam", PLAIN)
    with pytest.warns(mse.DataWarning, match="weight_unit seems to be g.* nothing is converted"):
        kept = mse.assess(grams.assign_attrs(sam_config="$corFlag\n2"), "sam", PLAIN)
    assert_allclose(kept["ssb"], guessed["ssb"] * 1000, rtol=1e-4)


def test_a_stock_of_one_age_is_fitted(short):
    found = mse.assess(short.sel(age=[1]).drop_attrs(), "sam", PLAIN, plus_group="none")
    assert_allclose(found["recruits"], found["stock_numbers"][:, 0])
    assert found["predicted_catch"].notnull().all()


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("sam", {"shrink_se": 1.0, "terminal_f": 0.3}),
        ("xsa", {"config": "default", "joint_covariance": True}),
    ],
)
def test_the_settings_of_another_method_are_named(short, method, settings):
    with pytest.warns(mse.DataWarning) as caught:
        mse.assess(short, method, settings, peels=0)
    assert {str(w.message).split()[0] for w in caught if "has no effect" in str(w.message)} == set(settings)


def test_the_command_saves_a_configuration_that_it_then_finds(cli, folder):
    sam = ("assess", folder, "--method", "sam", *(f"--set={key}={json.dumps(x)}" for key, x in PLAIN.items()))
    sam += ("--set", "first_year=2008")
    status, out, _ = cli(*sam, "--set", "fbar_ages=[2,3]", "--save-config", folder / "model.cfg")
    assert status == 0
    assert "Configuration: SAM's defaults. Observations with a weight: none." in out
    assert "SAM's files hold neither weights nor fixed parameters" in out
    assert "mean F over ages 2-3" in cli(*sam, "--out", "fit.nc")[1]
    assert xr.load_dataset("fit.nc").attrs["sam_config"] == (folder / "model.cfg").read_text()

    shutil.copy(folder / "model.cfg", "given.cfg")
    Path("theirs.cfg").write_text("# SAM configuration\n$corFlag\n2")
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    for more, message in (
        (("--save-config", folder / "model.cfg"), "it is an input"),
        (("--save-config", "given.cfg", "--set", "config=given.cfg"), "it is an input"),
        (("--save-config", "theirs.cfg"), "is left alone"),
        (("--save-config", "new", "--out", "new"), "Give each its own file"),
        (("--save-config", "new.cfg", "--method", "xsa"), "Add --method sam"),
    ):
        status, _, errors = cli(*sam, *more)
        assert (status, message in errors) == (2, True)
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before
