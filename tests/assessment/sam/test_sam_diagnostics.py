"""SAM's retrospective, its fits without each survey, and its one-step-ahead residuals."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.laplace.residuals import _one_at_a_time
from mse.assessment.sam import left_out
from mse.assessment.sam.left_out import refits
from mse.assessment.sam.model import SamModel
from mse.assessment.sam.residuals import labelled_residuals, sam_residuals
from mse.assessment.text import assessment_text
from mse.findings import DataWarning
from sam_stocks import simulate
from shared_files import shared


@pytest.fixture(scope="module")
def nscod():
    return mse.assess(shared("reference/sam/nscod"), "sam", deterministic=True)


def three_surveys():
    """The first is a year ahead of the catches, the second ends with them, and the third ended long ago."""
    stock = simulate(seed=1, years=30, surveys=[range(3), range(3), range(3)])
    for fleet, years in ((0, -1), (2, -1), (3, slice(20, None))):
        stock.remove(fleet, years)
    return stock


@pytest.fixture(scope="module")
def fit():
    return three_surveys().model().fit()


def test_the_retrospective_is_sams(nscod):
    extras = json.loads(shared("reference/sam/nscod/extras.json").read_text())
    theirs = pd.read_csv(shared("reference/sam/nscod/retro.csv"), index_col=["peel", "year"])
    for name, rho in extras["mohn_rho"].items():
        ours = nscod[f"retro_{name}"][1:].to_series().dropna()
        assert ours.index.equals(theirs.index)
        assert_allclose(ours, theirs[name], rtol=1e-4)
        assert nscod["mohns_rho"].sel(quantity=name) == pytest.approx(rho, abs=1e-5)
    assert_allclose(nscod["retro_nll"][1:], extras["retro_nll"], atol=1e-6)


def test_the_residuals_are_sams(nscod):
    theirs = pd.read_csv(shared("reference/sam/nscod/residuals.csv"))
    every = np.concatenate([nscod["catch_residuals"].values[None], nscod["residuals"].values])
    assert np.isfinite(every).sum() == len(theirs)
    ours = every[theirs["fleet"] - 1, theirs["year"] - 1963, theirs["age"] - 1]
    # SAM's likelihoods of the first 11 observations and of the first 17 are higher than at the mode.
    sound = np.delete(np.arange(len(theirs)), [*range(12), 16, 17])
    assert_allclose(ours[sound], theirs["residual"][sound], atol=1e-4)
    # The likelihood of no data is 1, but SAM's first row implies one of exp(-6.5).
    nll, slope, residual = theirs.loc[0, ["nll", "grad", "residual"]]
    assert nll - residual**2 / 2 - np.log(np.sqrt(2 * np.pi) * residual / slope) == pytest.approx(
        6.51, abs=0.01
    )


def test_years_without_observations_add_nothing_to_the_likelihood(fit):
    """So the residuals may cut the years after an observation."""
    inputs, best = fit.model.inputs, fit.fit.best
    kept = np.broadcast_to((np.arange(30) < 12)[:, None], inputs.listed.shape)
    masked = fit.model.problem(inputs.only(kept), first_year_prior=True)
    cut = replace(masked, data=masked.data[:12])
    whole, short = (
        masked.evaluate(best.parameters, best.states),
        cut.evaluate(best.parameters, best.states[:12]),
    )
    assert whole.nll[0] == pytest.approx(short.nll[0], abs=1e-8)
    nothing = fit.model.problem(inputs.only(kept & False), first_year_prior=True)
    first = replace(nothing, data=nothing.data[:1]).evaluate(best.parameters, best.states[:1])
    assert first.nll[0] == pytest.approx(0, abs=1e-10)


def test_observations_are_added_one_at_a_time():
    lanes = _one_at_a_time(np.array([[1.0, 2.0, 3.0], [4.0, np.nan, 6.0]]), np.array([0, 2]))
    assert np.isfinite(lanes).sum(axis=(0, 1)).tolist() == [3, 4, 5, 4, 5]


def test_residuals_of_the_true_model_are_independent_standard_normals():
    stock = simulate(
        seed=2,
        years=60,
        surveys=[range(4), 0],
        obsCorStruct=["ID", "AR", "ID"],
        keyCorObs=[[-1] * 3, [0] * 3, [-1] * 3],
    )
    stock.data["observed"][1, 7, 2] = np.nan
    found = {name: values for name, (_, values, _) in labelled_residuals(stock.model().fit()).items()}
    assert np.isfinite(found["residuals"]).sum(axis=(1, 2)).tolist() == [239, 0]
    assert np.isfinite(found["biomass_residuals"]).sum(axis=1).tolist() == [0, 60]
    table = np.column_stack([found["catch_residuals"], found["residuals"][0], found["biomass_residuals"][1]])[
        8:
    ]
    assert abs(table.mean()) < 3 / np.sqrt(table.size)
    assert table.std() == pytest.approx(1, abs=0.1)
    # The survey's own errors have a correlation of 0.5 between neighbouring ages.
    assert abs(np.corrcoef(table[:, 4:7].ravel(), table[:, 5:8].ravel())[0, 1]) < 0.2


@pytest.mark.validation
def test_the_window_of_years_hardly_changes_the_residuals():
    fit = simulate(seed=3, years=200, ages=6, stockRecruitmentModelCode=3).model().fit()
    assert_allclose(sam_residuals(fit), sam_residuals(fit, window=200), atol=1e-7)


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
def test_each_refit_equals_a_cold_fit_of_its_data(fit):
    found = refits(fit, peels=3)
    assert found["retro_converged"].all() and found["leave_out_converged"].all()
    peeled, without = three_surveys(), three_surveys()
    # The survey that ended long ago keeps all its years.
    for fleet, first_dropped in ((0, 26), (1, 27), (2, 26)):
        peeled.remove(fleet, slice(first_dropped, None))
    without.data["observed"][2] = np.nan
    inputs = fit.model.inputs
    for stock, ours, nll in (
        (peeled, found["retro_ssb"][3, :27], found["retro_nll"][3]),
        (without, found["leave_out_ssb"].sel(left_out="survey 2"), found["leave_out_nll"][1]),
    ):
        model = replace(fit.model)
        vars(model)["inputs"] = replace(inputs, observed=np.log(stock.data["observed"][..., None]))
        cold = model.fit()
        assert nll == pytest.approx(cold.fit.best.nll[0], abs=1e-6)
        assert_allclose(ours, np.exp(cold.log_total("ssb")[0][: len(ours)]), rtol=1e-4)
    assert found["retro_ssb"][3, 27:].isnull().all()


def test_refits_keep_fixed_parameters_and_weights():
    stock = three_surveys()
    stock.data["weights"][1, 5:15] = 0.1
    model = stock.model()
    model.limits[:, 0] = -2.5
    whole = model.fit()
    (same,) = left_out._fit_each(whole, [np.ones((4, 30), bool)])
    assert same.fit.parameters[0] == -2.5
    assert same.fit.best.nll[0] == pytest.approx(whole.fit.best.nll[0], abs=1e-8)


def test_a_total_catch_is_not_left_out_and_nor_is_an_only_survey():
    assert not left_out._without_each_survey(simulate(surveys=[range(3), 3]).model())
    assert list(left_out._without_each_survey(simulate(surveys=[range(3), 4, 0]).model())) == [
        "survey 1",
        "survey 3",
    ]


def test_a_peel_keeps_an_index():
    stock = simulate(years=20)
    stock.remove(1, slice(16))
    with pytest.warns(DataWarning, match="has 2 peels, not 5") as caught:
        assert len(left_out._peels(stock.model(), 5)) == 2
    assert ("few-data", "warning") in [(w.message.kind, w.message.level) for w in caught]


def test_a_refit_that_fails_from_the_whole_fit_gets_a_cold_start(fit, monkeypatch):
    expected, refit = refits(fit, peels=1, leave_out=False), left_out.refit
    monkeypatch.setattr(
        left_out, "refit", lambda problem, start: refit(problem, replace(start, states=start.states * np.nan))
    )
    assert_allclose(refits(fit, peels=1, leave_out=False)["retro_ssb"], expected["retro_ssb"], rtol=1e-4)


def test_a_refit_that_fails_is_flagged_and_left_out(monkeypatch):
    refit = left_out.refit

    def second_lane_fails(problem, start):
        problem.data[..., 1] = np.nan
        return refit(problem, start)

    search = SamModel.search
    monkeypatch.setattr(left_out, "refit", second_lane_fails)
    monkeypatch.setattr(SamModel, "search", lambda model: search(model) if model.kept is None else None)
    with pytest.warns(DataWarning, match="Peel 2: SAM has not converged"):
        found = mse.assess(shared("reference/sam/nscod"), "sam", peels=3, residuals=False, leave_out=False)
    assert found["retro_converged"].values.tolist() == [1, 1, 0, 1]
    assert found["retro_ssb"][2].isnull().all()
    ssb = found["retro_ssb"].values
    assert found["mohns_rho"][0] == pytest.approx((ssb[1, -2] / ssb[0, -2] + ssb[3, -4] / ssb[0, -4]) / 2 - 1)
    text = assessment_text(found)
    assert "FAULT: Peel 2" in text and "over 2 of 3 peels" in text


def test_the_text_and_figures_show_the_diagnostics(nscod):
    text = assessment_text(nscod)
    assert "ssb -0.014, fbar +0.109" in text and "The forecast is deterministic" in text
    assert f"{nscod['leave_out_ssb'][0, -1].item():,.0f}" in text
    titles = [axes.get_title() for axes in mse.plot_assessment(nscod, "residuals").axes]
    assert titles == ["Catch", "IBTS_Q1_gam", "IBTS_Q3_gam"]
    lines = mse.plot_assessment(nscod, "leave-one-out").axes[0].lines
    assert_allclose(lines[2].get_ydata(), nscod["leave_out_ssb"][1])
