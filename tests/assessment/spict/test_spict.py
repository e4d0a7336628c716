"""SPiCT on one stock: against the R package's fits, against simulation, and on awkward input."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

import mse
from mse.assessment.spict import acceptance, checks
from mse.assessment.spict.advice import fractile_advice
from mse.assessment.spict.assess import SpictAssessSettings
from mse.assessment.spict.fit import fit_spict
from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.inputs import on_grid, read_source
from mse.assessment.spict.intermediate import with_catches
from mse.assessment.spict.production import growth
from mse.assessment.spict.settings import Fractiles
from mse.assessment.spict.text import spict_text
from mse.assessment.variables import RATIOS
from mse.bundle import locate
from mse.cli.main import app
from shared_files import shared

QUICK = {"peels": 0, "residuals": False, "starts": 4, "steps_per_year": 4, "fixed": {"logn": 0.693}}
SLOW = [
    "albacore",
    "albacore_n2",
    "cod_faroe",
    "hake",
    "mako_north_atlantic",
    "plaice_7a",
    "pollack_89a",
    "sole_7fg",
]
RULES = {
    "ices_2025": {},
    "all_35_no_limit": {"limit_share": 0.0, "biomass_fractile": 0.35, "f_fractile": 0.35},
}


@pytest.fixture
def table():
    catch, index = (pd.read_csv(locate(f"bundled:no-ages/{name}.csv")) for name in ("catch", "index"))
    return catch[["year", "catch"]].merge(index)


def assess(stock, **settings):
    return mse.assess(stock, "spict", QUICK | settings)


@pytest.mark.filterwarnings("ignore:n is below 1")
@pytest.mark.parametrize(
    "name",
    [
        "plaice_7a_interim",
        *(pytest.param(n, marks=pytest.mark.validation) for n in SLOW),
    ],
)
def test_the_r_packages_fits(name):
    folder = shared(f"reference/spict/{name}")
    expected, parameters = (
        json.loads((folder / "fit.json").read_text()),
        pd.read_csv(folder / "parameters.csv"),
    )
    for rule, settings in RULES.items():
        fit = mse.assess(folder, "spict", settings, peels=0, residuals=False, starts=16)
        assert fit["advice"] == pytest.approx(expected["advice"][rule]["advice"], rel=1e-3)
    assert fit["converged"]
    assert fit["nll"] == pytest.approx(expected["objective"], abs=1e-7)
    own = fit.sel(parameter=parameters["name"].tolist())
    assert_allclose(own["parameters"], parameters.estimate, atol=1e-4)
    assert_allclose(own["parameters_se"], parameters.se, rtol=1e-3)
    assert_allclose(
        [fit["b_msy"], fit["f_msy"], fit["msy"]], list(expected["stochastic"].values()), rtol=1e-4
    )
    states = pd.read_csv(folder / "states.csv", index_col="time").loc[fit["year"].values]
    for ours, theirs in (("b_over_bmsy", "B_Bmsy"), ("f_over_fmsy", "F_Fmsy")):
        assert_allclose(fit[ours], states[theirs], rtol=1e-4)
        assert_allclose(fit[f"{ours}_se"], states[f"log{theirs}_se"], rtol=1e-3)


def test_the_forecasts_variance_is_that_of_simulated_stocks():
    rng, count, sds = np.random.default_rng(1), 20_000, np.array([0.05, 0.04, 0.03, 0.03, 0.05, 0, 0])
    logs = np.log([400, 0.3, 100, 1000, 1.7, 0.04, 0.05])[:, None]
    stock = ProductionForecast(logs, np.diag(sds**2)[..., None], np.array([True]), 4)
    b, f, *parameters = logs + sds[:, None] * rng.normal(size=(7, count))
    catches = []
    for _ in range(8):
        catches.append(np.exp(b + f) / 4)
        b = b + (growth(np, *parameters[:4])(b) - np.exp(f)) / 4 + 0.02 * rng.normal(size=count)
        f = f + 0.025 * rng.normal(size=count)
    second, simulated = stock.next_year(0.3), np.log(sum(catches[4:]))
    assert np.log(second.catch_at(0.3)) == pytest.approx(simulated.mean(), abs=0.005)
    assert second.catch_se(0.3) == pytest.approx(simulated.std(), rel=0.02)
    assert second.f_for(second.catch_at(0.7))[0] == pytest.approx(0.7)


@pytest.mark.parametrize(("ratio", "share"), [(0.8, 1), (0.4, 0.8), (0.29, 0)])
def test_f_falls_below_the_trigger_and_stops_at_the_limit(ratio, share):
    logs = np.log([500 * ratio, 0.3, 100, 1000, 2, 0.1, 0.1])[:, None]
    stock = ProductionForecast(logs, np.zeros((7, 7, 1)), np.array([False]), 16)
    assert fractile_advice(stock, Fractiles()).f == pytest.approx(0.2 * share)


def test_each_years_advice_starts_from_what_the_last_one_leaves(table):
    both = assess(table, advice_years=2, limit_share=0.0)
    assert both["advice_b_over_bmsy"][1] == both["advice_b_over_bmsy_after"][0]
    assert both["yearly_advice"][1] > 1.02 * both["advice"]


@pytest.mark.parametrize("index_ahead", [False, True])
def test_an_intermediate_catch_is_one_more_observation(table, index_ahead):
    """So with the parameters held, the stock is the same as if the catch stood in the table."""
    catch = table["catch"].iloc[-1]
    if not index_ahead:
        table.loc[29, "index"] = np.nan
    before = table.assign(catch=table["catch"][:-1])
    given = assess(before, advice_year=2026, intermediate_catch=catch)
    held = assess(table, advice_year=2026, fixed=given["parameters"].to_series().to_dict())
    assert_allclose(given["advice_median_catch"], held["advice_median_catch"], rtol=1e-6)
    assert given["advice"] < held["advice"]


def test_intermediate_catches_of_replicates_and_closures(table):
    options = SpictAssessSettings(**QUICK)
    found = fit_spict(on_grid(read_source(table, options), options).model, 1, "valid")
    catches = np.array([[600.0, 900.0, 0.0], [700.0, 0.0, 0.0]])

    def stock(lanes):
        updated = with_catches(found.model.lanes(0 * lanes), found.fit.best, 30, catches[:, lanes])
        return updated.stock(found.fit.covariance, "valid")

    together = stock(np.arange(3))
    assert_allclose(together.biomass[1], stock(np.array([1])).biomass, rtol=1e-9)
    assert together.biomass[2] == pytest.approx(found.last.next_year(0.0).next_year(0.0).biomass[0], rel=1e-5)
    assert (together.f_status_quo < 1e-6).tolist() == [False, True, True]


def test_an_intermediate_catch_that_the_model_does_not_believe_is_named(table):
    with pytest.warns(mse.DataWarning, match="rests on a true catch of"):
        assess(table, advice_year=2026, intermediate_catch=100, fixed={"logn": 0.693, "logsdc": -1.5})


@pytest.mark.parametrize(("time", "last"), [(0.0, 2024), (0.6, 2024), (1.2, 2024), (1.8, 2025)])
def test_mohns_rho_compares_the_means_of_each_peels_last_whole_year(table, tmp_path, time, last):
    catch, index = table[["year", "catch"]], table[["year", "index"]].assign(year=table["year"] + time)

    def fit(end, **settings):
        catch[catch["year"] + 0.75 <= end].to_csv(tmp_path / "catch.csv", index=False)
        index[index["year"] <= end + 1e-9].to_csv(tmp_path / "index.csv", index=False)
        return assess(tmp_path, starts=1, **settings)

    end = max(2024.75, 2024 + time)
    whole, peeled = fit(end, peels=1), fit(end - 1)
    assert whole["retro_year"].values.tolist() == [last, last - 1]
    assert whole["retro_nll"][1] == pytest.approx(float(peeled["nll"]), abs=1e-6)
    bias = [(peeled[f"mean_{name}"] / whole[f"mean_{name}"]).sel(year=last - 1) - 1 for name in RATIOS]
    assert_allclose(whole["mohns_rho"], bias, atol=1e-4)


@pytest.mark.validation
def test_the_retrospective_plot_shows_what_mohns_rho_compares(table):
    fit = assess(table, peels=1)
    whole, peel = mse.plot_assessment(fit, "retrospective").axes[0].lines[:2]
    assert whole.get_xdata()[-1] == 2024
    assert peel.get_ydata()[-2] / whole.get_ydata()[-2] - 1 == pytest.approx(float(fit["mohns_rho"][0]))


def test_the_first_year_has_no_residuals_in_any_series(table, tmp_path):
    table[["year", "catch"]].to_csv(tmp_path / "catch.csv", index=False)
    indices = table[["year"]].assign(
        a=table["index"], b=table["index"] ** 0.9, late=table["index"][9:] ** 1.1
    )
    indices[:16].to_csv(tmp_path / "index.csv", index=False)
    fit = assess(tmp_path, residuals=True, last_year=2010, starts=1)
    assert_array_equal(fit["residuals"].isnull(), fit["observed_time"] < 1996)


def test_autocorrelation_is_tested_as_box_and_pierce_do():
    """The correlations of this series are -7/8, 6/8, -5/8 and 4/8."""
    p = acceptance.residual_p_values(np.array([np.nan, *[1.0, -1.0] * 4]))[1]
    assert p == pytest.approx(scipy.stats.chi2.sf((49 + 36 + 25 + 16) / 8, 3))


def test_the_r_packages_advice_after_an_intermediate_catch_and_its_mohns_rho():
    folder = shared("reference/differences/spict-intermediate-catch")
    for catch, advice in ((15, 13.2299), (35, 10.7737)):
        fit = mse.assess(folder, "spict", intermediate_catch=catch, starts=1, residuals=False)
        assert fit["advice"] == pytest.approx(advice, abs=5e-5)
    assert_allclose(fit["mohns_rho"], [-0.0787, 0.0912], atol=5e-5)


@pytest.mark.validation
def test_the_r_packages_peels_and_residual_tests_with_an_index_after_the_catches():
    priors = {"logn": [0.693147, 0.01], "logr": [-0.435409, 0.322], "logbkfrac": [-0.223144, 0.3]}
    priors |= {"logsdi1": [-1.386294, 0.3], "logsdi2": [-0.693147, 0.3], "logsdc": [-2.302585, 0.5]}
    priors |= {"logalpha": "none", "logbeta": "none"}
    fit = mse.assess(shared("reference/differences/spict-mohns-rho"), "spict", priors=priors, starts=4)
    assert_allclose(fit["mohns_rho"], [-0.0972, 0.0408], atol=5e-5)
    assert_allclose(fit["retro_nll"][1:], [56.51014, 55.5604, 55.70841, 54.89235, 54.274], atol=1e-5)
    assert_allclose(fit["residual_p"][:2, 1], [0.282, 0.007], atol=5e-5)
    assert_allclose(fit["residual_p"][2], [0.5019, 0.2895, 0.3158], atol=5e-5)


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore:.*is 0 in")
@pytest.mark.parametrize(("name", "objective"), [("catch-gap", 3.707445), ("robust-no-outliers", 2.676268)])
def test_the_r_packages_objective_with_gaps_and_robust_catches(name, objective):
    fit = mse.assess(shared(f"reference/differences/spict-{name}"), "spict", peels=0, residuals=False)
    assert fit["converged"]
    assert fit["nll"] == pytest.approx(objective, abs=1e-6)


def test_a_grid_may_begin_within_a_year(table):
    """An observation with a huge SD moves the start of the grid, and adds only a constant."""
    options = SpictAssessSettings(**QUICK)
    series = read_source(table, options)
    early = pd.DataFrame({"name": ["index"], "time": 1994.5, "value": 17.0, "sd_factor": 1e4})
    grids = [
        on_grid(one, options) for one in (series, replace(series, indices=pd.concat([early, series.indices])))
    ]
    assert (grids[1].years[0], grids[1].model.config.first_step) == (1994, 2)
    usual, moved = (fit_spict(grid.model, 1, "valid").last for grid in grids)
    assert moved.b_over_bmsy == pytest.approx(usual.b_over_bmsy, rel=0.05)


def test_robust_catches_resist_an_outlier(table):
    clean = assess(table)["parameters"].sel(parameter="logsdc")
    table.loc[12, "catch"] *= 5
    plain, robust = (
        assess(table, robust_catch=on)["parameters"].sel(parameter="logsdc") for on in (False, True)
    )
    assert abs(robust - clean) < 0.5 < plain - clean


@pytest.mark.parametrize("estimate", [False, True])
def test_a_robust_fit_without_outliers_is_the_plain_fit(table, estimate):
    plain, robust = assess(table), assess(table, robust_catch=True, estimate_outlier_share=estimate)
    assert robust["check_passed"][:2].values.tolist() == [1, 1]
    assert "no outliers" in robust["check_detail"][0].item()
    for name in ("nll", "advice", "b_over_bmsy_se"):
        assert_allclose(robust[name], plain[name], rtol=1e-3)


def test_the_share_of_outliers_is_estimated_unless_the_scenario_is_older(table):
    table.loc[12, "catch"] *= 5
    assert assess(table, robust_catch=True)["parameters_se"].sel(parameter="logitpp") > 0
    procedures = {"p": {"rule": "msy-fractile", "spict": {"robust_catch": True}}}
    for version in (1, 2, 3):
        scenario = mse.Scenario(format_version=version, procedures=procedures)
        assert scenario.procedures["p"].spict.estimate_outlier_share == (version == 3)


def test_a_share_of_outliers_that_cannot_be_estimated_is_held(table, monkeypatch):
    def only_with_the_share_held(model, *settings):
        return fit_spict(model, *settings) if "logitpp" in dict(model.config.fixed) else None

    monkeypatch.setattr("mse.assessment.spict.assess.fit_spict", only_with_the_share_held)
    with pytest.warns(mse.DataWarning, match="held at 5%"):
        fit = assess(table, robust_catch=True)
    assert fit["parameters"].sel(parameter="logitpp") == pytest.approx(np.log(19))


def test_only_an_idle_outlier_parameter_may_lie_at_its_bound():
    names = ("logn", "logp1robfac", "logitpp")
    parameters = np.array([[0, -9, 3], [0, 9, 9], [0, 9, 3], [0, 2, -9], [-9, -9, 9]]).T
    failed = checks.without_limit(names, parameters, np.abs(parameters) == 9)
    assert failed.any(axis=0).tolist() == [False, False, True, True, True]


def test_outlier_figures_are_printed_without_standard_errors(table):
    fit = assess(table, robust_catch=True, fixed={"logn": 0.693, "logitpp": np.log(9), "logp1robfac": 0.0})
    fit["parameters_se"][:] = np.nan
    printed = " ".join(spict_text(fit).split())
    assert "SD factor of outliers 2 (none to none) share of outliers 0.1 (none to none)" in printed


def test_zeros_are_missing_or_a_closure(table):
    table.loc[28:, "catch"] = 0
    with pytest.warns(mse.DataWarning, match="'catch' is 0 in 2023, 2024"):
        missing = assess(table)
    assert missing["nll"] == assess(table.replace(0, np.nan))["nll"]
    closed = assess(table, zero_catch="closure")
    assert closed["f"].sel(year=2023) == 0 < missing["f"].sel(year=2023)


def test_closed_years_do_not_count_in_the_retrospective_of_f(table):
    table.loc[27:, "catch"] = 0
    fit = assess(table, zero_catch="closure", peels=1)
    assert "none for F/Fmsy" in fit["check_detail"].sel(check="retrospective").item()
    assert "outside" not in fit["check_detail"].sel(check="retrospective").item()


def test_stochastic_points_are_not_used_where_they_are_not_valid(table):
    with pytest.warns(mse.DataWarning, match="not valid, because n is below 1") as caught:
        fit = assess(table, fixed={"logn": -0.2})
    assert ("passed-over", "warning") in [(w.message.kind, w.message.level) for w in caught]
    assert fit["b_msy"] == fit["deterministic_points"][0] != fit["stochastic_points"][0]
    fox, near = (assess(table, fixed={"logn": n}, msy_points="deterministic")["nll"] for n in (0, 1e-3))
    assert fox == pytest.approx(float(near), abs=0.01)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda t: t.assign(index=3.0), {}, "has no contrast"),
        (lambda t: t[:4], {}, "4 catches above 0"),
        (lambda t: t.assign(year=2000 + t.index / 4), {}, "whole years"),
        (None, {"priors": {"logrr": [0, 1]}}, "Did you mean 'logr'"),
        (None, {"priors": {"logr": [0, 0]}}, "SD above 0"),
        (None, {"fixed": {"logK": 5000}}, "natural log"),
        (None, {"fixed": {"logq": [1, 2]}}, "needs 1"),
        (None, {"robust_indices": [2]}, "no index '2'"),
        (None, {"advice_year": 2020}, "from 2025"),
        (None, {"intermediate_catch": 100}, "advice_year = 2026"),
        (None, {"intermediate_catch": 1e6, "advice_year": 2026}, "Check its unit"),
    ],
)
def test_bad_input_is_named(table, change, settings, message):
    with pytest.raises(mse.InputError, match=message):
        assess(change(table) if change else table, **settings)


def test_the_command_reads_a_settings_file_and_saves_the_fit(table, tmp_path):
    (folder := tmp_path / "stock").mkdir()
    table.to_csv(folder / "catch.csv", index=False)
    stored = {"dteuler": 0.25, "fixed": {"logn": 0.693}, "nseasons": 4}
    (folder / "settings.json").write_text(json.dumps(stored))
    command = ["assess", str(folder), "--method", "spict", "--out", str(tmp_path / "fit.nc")]
    with pytest.warns(mse.DataWarning, match="nseasons is not used") as caught:
        done = CliRunner().invoke(app, command, catch_exceptions=False)
    assert ("no-effect", "warning") in [(w.message.kind, w.message.level) for w in caught]
    assert "2 (held)" in done.output
    fit = xr.load_dataset(tmp_path / "fit.nc")
    assert fit["nll"] == pytest.approx(float(assess(table)["nll"]), abs=1e-7)
    assert fit["check_passed"].count() == 7
    assert 0.7 < fit["residuals"].std() < 1.3
    peeled = assess(table[:-2])["b_over_bmsy"]
    assert_allclose(fit["retro_b_over_bmsy"][2, :-2], peeled, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
def test_a_stock_with_ages_is_turned_into_biomass(example):
    fit = assess(example, priors={"logr": [-0.5, 0.3]})
    assert fit["series"].values.tolist() == ["catch", "Spring survey", "Autumn survey"]
    catch = (example["catch_numbers"] * example["catch_weight"]).sum("age")
    assert_allclose(fit["observed"][: catch.size], catch)
    assert fit["observed_time"][catch.size] == 1996.25


def test_noise_is_named_and_an_impossible_fmsy_is_not_accepted():
    noise = np.exp(0.03 * np.random.default_rng(1).normal(size=(2, 20)))
    flat = pd.DataFrame({"year": np.arange(2000, 2020), "catch": 100 * noise[0], "index": 5 * noise[1]})
    with pytest.warns(mse.DataWarning) as caught:
        fit = assess(flat, starts=1, fixed={"logn": 0.693, "logm": np.log(110), "logK": np.log(80)})
    assert caught[0].message.level == "serious" and "Fmsy is 2.75" in str(caught[0].message)
    assert "little contrast beyond its noise" in str(caught[1].message)
    curve = fit.sel(check="production curve")
    assert "Fmsy is 2.75" in curve["check_detail"].item()
    assert curve["check_passed"] == fit["accepted"] == 0


def test_a_peel_that_does_not_converge_fails_the_retrospective_check(table):
    fit = assess(table, peels=2)
    fit["mohns_rho"][:] = 0
    for name in RATIOS:
        fit[f"retro_mean_{name}"][:] = fit[f"mean_{name}"].values
    assert acceptance._retrospective(fit).passed
    fit["retro_mean_b_over_bmsy"][2] = np.nan
    passed, detail = acceptance._retrospective(fit)
    assert not passed
    assert "1 of 2 peels did not converge" in detail
