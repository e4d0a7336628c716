"""SPiCT on one stock: against the R package's fits, against simulation, and on awkward input."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mse
from mse.assessment.spict import acceptance, checks
from mse.assessment.spict.advice import fractile_advice
from mse.assessment.spict.assess import SpictAssessSettings
from mse.assessment.spict.fit import fit_spict
from mse.assessment.spict.forecast import ProductionForecast
from mse.assessment.spict.inputs import on_grid, read_source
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
    later = assess(table, advice_year=2026, intermediate_catch=float(both["advice"]), limit_share=0.0)
    assert both["yearly_advice"].sel(advice_year=2026) == pytest.approx(float(later["advice"]))
    assert later["advice"] > 1.02 * both["advice"]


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
    assert "little contrast beyond its noise" in str(caught[0].message)
    curve = fit.sel(check="production curve")
    assert "Fmsy is 2.75" in curve["check_detail"].item()
    assert curve["check_passed"] == fit["accepted"] == 0


def test_a_peel_that_does_not_converge_fails_the_retrospective_check(table):
    fit = assess(table, peels=2)
    fit["mohns_rho"][:] = 0
    for name in RATIOS:
        fit[f"retro_{name}"][:] = fit[name].values
    assert acceptance._retrospective(fit).passed
    fit["retro_b_over_bmsy"][2] = np.nan
    passed, detail = acceptance._retrospective(fit)
    assert not passed
    assert "1 of 2 peels did not converge" in detail
