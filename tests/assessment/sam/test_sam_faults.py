"""Set-ups and stocks on which SAM's fit must cope, or must say what is wrong."""

import runpy
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.laplace.fit import refit
from mse.assessment.sam import setup
from mse.assessment.sam.settings import SamSettings
from mse.assessment.text import assessment_text
from mse.bundle import locate
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.sam import SamSource
from mse.operating.streams import Streams
from mse.stock.preparation import Preparation
from sam_stocks import simulate

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

PLAIN = {"peels": 0, "residuals": False, "leave_out": False, "draws": 100}


@pytest.fixture(scope="module")
def stock():
    return mse.read_stock("bundled:sam-stock")


def fitted(stock, **settings):
    given, preparation = SamSettings(**settings), Preparation()
    data = setup.sam_data(setup.sam_stock(stock, preparation, given), preparation)
    return setup.sam_model(stock, data, preparation, given).fit()


def test_the_bundled_stock_is_its_scripts_and_its_fit_finds_the_truth(stock):
    folder = locate("bundled:sam-stock")
    script = runpy.run_path(folder.parents[1] / "make_sam_stock.py")
    assert script["data_files"]() == {file.name: file.read_text() for file in folder.glob("*.dat")}
    with warnings.catch_warnings(action="error"):
        fit = mse.assess(stock, "sam", PLAIN, leave_out=True)
    assert fit["converged"]
    numbers, _ = script["true_stock"](np.random.default_rng(script["SEED"]))
    ssb = numbers @ (script["MATURITY"] * script["STOCK_WEIGHT"])
    assert ((fit["ssb_lower"] < ssb) & (ssb < fit["ssb_upper"])).mean() > 0.85
    assert "\nwithout Autumn survey " in assessment_text(fit)


def test_a_survey_age_with_no_catchability_is_named_and_fitted(stock):
    config = stock.attrs["sam_config"].replace("   3   3  -1  -1\n   4", "   3  -1  -1  -1\n   4", 1)
    line = config.splitlines().index("$keyLogFpar") + 3
    with pytest.warns(mse.DataWarning, match=rf"line {line}: \$keyLogFpar is -1 for Spring survey at age 5"):
        assert fitted(stock.assign_attrs(sam_config=config)).fit.stationary


def test_the_last_steps_are_taken_with_a_correlation_on_its_bound(example):
    found = fitted(example)
    assert found.fit.converged
    (fault,) = found.faults()
    assert "at its bound, 6.1 (correlation of F steps 0.99999)" in fault
    assert [finding.level for finding in found.findings()] == ["warning"]
    stalled = replace(found.fit, best=replace(found.fit.best, gradient=found.fit.best.gradient + 1))
    first = next(replace(found, fit=stalled).findings())
    assert (first.kind, first.level) == ("failed-fit", "serious")
    start = found.fit.warm_start
    moved = start.parameters + np.random.default_rng(0).normal(0, 0.05, (len(start.parameters), 16))
    again = refit(found.fit.problem, replace(start, parameters=np.clip(moved, *found.fit.problem.bounds)))
    assert again.converged.all()
    assert_allclose(again.nll, found.fit.best.nll[0], atol=1e-6)


def test_a_tiny_fixed_sd_is_reached_or_named(stock):
    mild, tiny = (fitted(stock, fixed={"logSdLogN_1": value}).fit for value in (-6, -10))
    assert tiny.converged
    assert -10 in tiny.parameters
    assert tiny.best.nll[0] == pytest.approx(mild.best.nll[0], abs=0.1)
    with pytest.raises(mse.InputError, match=r"holds logSdLogN_1 .* at -40 \(SD of N 4.25e-18\)"):
        fitted(stock, fixed={"logSdLogN_1": -40})


@pytest.mark.parametrize("code", [1, 2])
def test_density_dependence_that_the_data_lack_is_a_fault_and_is_not_drawn(code):
    # Recruits that grow year by year make the stock grow too, so they rise faster than SSB.
    stock = simulate(1, 30, ages=5, stockRecruitmentModelCode=code)
    cohorts = np.arange(30)[:, None] - np.arange(5)
    stock.data["observed"] *= np.exp(0.006 * (cohorts + 4) ** 2)
    found = stock.model().fit()
    assert found.fit.converged
    (fault,) = (fault for fault in found.faults() if "rec_pars" in fault)
    assert "do not determine SAM's rec_pars_1" in fault
    assert "No density dependence can be estimated" in fault
    source = SamSource(
        settings=OperatingModelSettings(),
        observed=found.model.data,
        missing_catches=np.zeros((30, 5), bool),
        estimate=found.estimate,
        fitted=found,
    )
    numbers, *_, observations = source.draw(Streams(0, 0, 32))
    alpha, beta = observations.parameters[found.model.config.parameters["rec_pars"]]
    assert np.ptp(beta) == 0 < np.ptp(alpha)
    assert np.abs(np.log(numbers / found.estimate.stock_numbers)).max() < 2


def test_of_two_parameters_that_stand_in_for_each_other_only_one_is_held(stock):
    fit = fitted(stock).fit
    se = np.sqrt(np.diagonal(fit.covariance))
    assert (se > 0.3).sum() == 2
    assert np.flatnonzero(fit.vague(0.3)).tolist() == [se.argmax()]


def test_an_old_closure_that_widens_the_forecast_is_named(stock):
    closed = stock.copy(deep=True)
    closed["catch_numbers"].loc[{"year": [1995, 1996]}] *= 0.02
    with pytest.warns(mse.DataWarning, match=r"largest past step was in 199[57]\..*f_noise=false") as caught:
        mse.assess(closed, "sam", PLAIN)
    assert ("doubtful-fit", "warning") in [(w.message.kind, w.message.level) for w in caught]
    with warnings.catch_warnings(record=True, action="always") as caught:
        mse.assess(closed, "sam", PLAIN, f_noise=False)
    assert not [warning for warning in caught if "f_noise" in str(warning.message)]


def test_the_verdict_gives_its_reason(stock):
    fit = mse.assess(stock, "sam", PLAIN).assign(converged=0)
    for reason, changes in (
        ("a standard deviation has fallen to its bound", {}),
        ("the Hessian is not positive", {"parameter_se": fit["parameter_se"] * np.nan}),
        ("a gradient is above 0.0001", {"parameter_gradient": fit["parameter_gradient"] + 1}),
    ):
        assert f"NOT converged, because {reason}:" in assessment_text(fit.assign(changes))
