"""Fits with parameters that are undetermined or at a bound keep their intervals, forecast and refits."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.sam.left_out import refits
from sam_stocks import simulate
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

PLAIN = {"peels": 0, "residuals": False, "leave_out": False, "draws": 100}


def case(name):
    return shared(f"reference/differences/sam-{name}")


def test_a_flat_curve_has_the_errors_of_constant_recruitment():
    level = simulate(0, 20, surveys=[range(3)] * 2, stockRecruitmentModelCode=3)
    curve = replace(level, conf=level.conf | {"stockRecruitmentModelCode": 2})
    curve.parameters = np.append(level.parameters, 0.0)
    flat, constant = curve.model().fit(), level.model().fit()
    assert flat.fit.parameters[flat.model.config.parameters["rec_pars"]].min() > 5
    assert flat.fit.converged
    assert any("do not determine SAM's rec_pars" in fault for fault in flat.faults())
    assert_allclose(flat.log_total("ssb"), constant.log_total("ssb"), rtol=1e-3)
    assert np.isfinite(flat.fit.joint_covariance()).all()
    found = refits(flat, 2)
    assert found["retro_converged"].all() and found["leave_out_converged"].all()


def test_a_flat_direction_that_moves_the_stock_gives_no_errors():
    """If every catch has a free multiplier, nothing tells the stock's size."""
    scaled = {
        "noScaledYears": 12,
        "keyScaledYears": list(range(2001, 2013)),
        "keyParScaledYA": [[0] * 4] * 12,
    }
    found = simulate(0, 12, **scaled).model().fit()
    assert not found.fit.converged
    assert np.isnan(found.log_total("ssb")[1]).all()


def test_a_parameter_on_the_users_bound_adds_to_the_errors():
    model = simulate(1, 20).model()
    free = model.fit()
    model.limits[:, 0] = free.fit.parameters[0] + 1e-3, np.inf
    bounded = model.fit()
    assert bounded.fit.on_bound[0]
    assert_allclose(bounded.log_total("ssb")[1], free.log_total("ssb")[1], rtol=0.01)


def test_a_missing_catch_is_not_summed_as_zero():
    stock = mse.read_stock("bundled:sam-stock")
    weight = (stock["catch_numbers"] * stock["catch_weight"]).dropna("year")
    cell = {"year": weight["year"][-1].item(), "age": int(weight[-1].idxmax())}
    stock["catch_numbers"].loc[cell] = np.nan
    with pytest.warns(mse.DataWarning, match=f"catch of {cell['year']} is missing at age {cell['age']}"):
        fit = mse.assess(stock, "sam", PLAIN)
    assert fit["observed_catch"].sel(year=cell["year"]).isnull()
    assert_allclose(fit["observed_catch"].sel(year=weight["year"][:-1]), weight[:-1].sum("age"))
    guess = (fit["predicted_catch"] * stock["catch_weight"]).sel(cell)
    last = weight[-1].sum() - weight.sel(cell) + guess
    assert_allclose(fit["option_catch_change"], fit["option_catch"] / last.item() - 1)


@pytest.mark.validation
def test_several_sds_near_0_leave_the_intervals():
    seen = mse.read_stock(shared("reference/sam/defcon-cod-gulf-of-maine"))
    ages = np.vstack([seen["catch_numbers"].notnull().any("year"), seen["fleet_catch"].notnull().any("year")])
    keys = np.where(ages, ages.cumsum().reshape(ages.shape) - 1, -1)
    entries = {"stockRecruitmentModelCode": 1, "keyVarLogN": keys[0].tolist(), "keyVarObs": keys.tolist()}
    fit = mse.assess(seen, "sam", PLAIN, entries=entries)
    assert (fit["parameter_status"] == "at bound").sum() > 1
    assert (fit["ssb_lower"] < fit["ssb"]).all()


@pytest.mark.validation
def test_a_flat_curve_has_the_intervals_of_sam_and_serves_in_a_run():
    folder = case("flat-beverton-holt")
    fit = mse.assess(folder, "sam", PLAIN, blim=3000)
    assert fit["converged"] and fit["option_risk"].notnull().all()
    for name, theirs, last_digit in (
        ("ssb", [4483.4, 2624.3, 7659.5], 0.1),
        ("fbar", [0.2510, 0.1254, 0.5022], 1e-4),
    ):
        ours = [fit[name + end].sel(year=2016) for end in ("", "_lower", "_upper")]
        assert_allclose(ours, theirs, rtol=0, atol=last_digit)
    scenario = mse.Scenario(
        format_version=2,
        stock={"path": str(folder)},
        operating_model={"source": "sam"},
        procedures={"p": {"rule": "status-quo", "estimator": "sam"}},
    )
    result = mse.run(scenario, replicates=16, years=4, jobs=1)
    assert np.isfinite(result["ssb"]).all()
    assert not (result["status"] & mse.Status.ASSESSMENT_FAILED.value).any()


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "nll"),
    [
        ("refit-nan-gradient", [953.1625, 915.3899, 885.4829]),
        ("retro-drops-peels", [917.87145, 893.53177, 873.80045]),
    ],
)
def test_every_peel_is_as_good_as_that_of_sam(name, nll):
    fit = mse.assess(case(name), "sam", PLAIN, peels=3, leave_out=True)
    assert fit["converged"] and fit["leave_out_converged"].all()
    assert (fit["retro_nll"][1:] < np.array(nll) + 1e-4).all()
    if name == "retro-drops-peels":
        assert_allclose(fit["mohns_rho"], [0.375, -0.170, 0.668], atol=1e-3)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "nll"), [("saved-fit-fleet-order", 659.45125), ("surplus-key-column", 1228.740)]
)
def test_files_that_sam_reads_give_its_fit(name, nll):
    path = case(name) / "fit.rds" if name.startswith("saved") else case(name)
    assert mse.assess(path, "sam", PLAIN)["nll"].item() == pytest.approx(nll, abs=1e-3)
