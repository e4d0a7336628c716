"""ICES's procedure on a synthetic stock: its caps, its decision tree, and where it cannot go on."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import mse
from closed_loop import model_of
from mse.operating.streams import Streams
from mse.population.blim import Point
from mse.search.ices.biomass import limits_of, msy_btrigger
from mse.search.ices.settings import PointSettings
from mse.search.reference_plots import reference_text, standard_plots
from steady import steady_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
SMALL = {"framework": "ices", "replicates": 64, "years": 100}
TABLES = {
    "format_version": 3,
    "stock": {"path": "bundled:example-stock", "fbar_ages": [3, 6]},
    "operating_model": {"blim": 45_000, "recruitment": {"model": "segmented", "b": 45_000}},
}


def points(changes=None, **settings):
    return mse.reference_points(mse.Scenario(**TABLES).with_settings(changes or {}), **SMALL | settings)


def along(found, name, f, rule="constant-f"):
    curve = found[name].sel(rule=rule)
    return np.interp(f, found["fbar"], curve.sel(quantile=0.5) if "quantile" in curve.dims else curve)


def test_each_point_meets_its_definition():
    found = points(sigma_ssb=0.3)
    assert found["bpa"] == found["msy_btrigger"] == pytest.approx(45_000 * np.exp(1.645 * 0.3))
    assert np.interp(found["f_lim"], found["fbar"], found["f_lim_prob1"]) == pytest.approx(0.5)
    assert along(found, "prob1", found["f_pa"], "ices") == pytest.approx(0.05)
    assert found["ices_f_msy"] == found["stochastic_f_msy"].sel(rule="constant-f") < found["f_pa"]
    text = " ".join(reference_text(found).split())
    assert "Blim 45,000 t the scenario gives it" in text and "provisional" not in text
    assert list(standard_plots(found)) == ["reference-points", "stock-recruitment"]


def test_fp05_caps_fmsy_and_moves_its_range():
    found = points({"blim": 110_000})
    assert found["ices_f_msy"] == found["ices_f_upper"] == found["f_pa"] < found["stochastic_f_msy"][0]
    lower, capped = (along(found, "landings", found[name]) for name in ("ices_f_lower", "ices_f_msy"))
    assert lower == pytest.approx(0.95 * capped)


@pytest.mark.parametrize(
    ("f_msy", "b5", "in_force", "expected"),
    [
        (0.1, 500, None, 140),  # F has been above Fmsy
        (1, 120, None, 140),
        (1, 900, 950, 900),
        (1, 500, 300, 500),
        (1, 900, 300, "lowest"),
        (1, 900, 800, 800),
        (np.nan, np.nan, None, 140),
    ],
)
def test_the_decision_tree(f_msy, b5, in_force, expected):
    model, limits = model_of(steady_stock()), SimpleNamespace(bpa=Point(140, ""), sigma=0.2)
    settings = PointSettings(framework="ices", btrigger_in_force=in_force)
    if expected == "lowest":
        expected = model.best.ssb[-1, 0] * np.exp(-1.645 * 0.2)
    assert msy_btrigger(model, settings, limits, f_msy, b5).value == pytest.approx(expected)


def test_the_user_overrules_the_suggested_type_and_the_owners_overrule_a_guess():
    model = model_of(mse.read_stock("bundled:example-stock"))

    def blim(one, **settings):
        found = limits_of(
            one, PointSettings(framework="ices", **settings), one.history(Streams(1, 0, 16)), True
        )
        return found.blim.value, found.is_guess

    assert blim(model)[1]
    assert blim(model, blim_type=3) == (model.best.ssb.max(), False)
    assert blim(replace(model, source=replace(model.source, owners_points={"blim": 5e4}))) == (5e4, False)


def test_a_risk_over_5_percent_with_no_fishing_leaves_the_points_that_exist():
    found = points({"blim": 1e6})
    assert "above every SSB" in found.attrs["warnings"] and "there is no Fpa" in found.attrs["warnings"]
    assert found[["f_lim", "b5", "f_pa", "ices_f_msy"]].to_dataarray().isnull().all()
    assert found["bpa"] > 1e6 and found["f01"] > 0
    assert "none, as no F is precautionary" in reference_text(found)


@pytest.mark.parametrize(
    ("changes", "settings", "words"),
    [
        ({}, {"btrigger": 20_000}, "MSY Btrigger is below Blim"),
        ({}, {"blim_type": 5}, "45,000 t is not used"),
        ({"blim": 200_000}, {}, "Set flim_curve=scenario"),
    ],
)
def test_points_that_contradict_each_other_are_named(changes, settings, words):
    assert words in points(changes, **settings).attrs["warnings"]


def test_a_stock_too_short_for_a_curve_has_blim_and_proxies():
    scenario = mse.Scenario(format_version=3, operating_model={"recruitment": {"model": "ricker"}})
    found = mse.reference_points(scenario, stock=steady_stock().isel(year=slice(3)), **SMALL)
    assert "too few for a curve" in found.attrs["warnings"]
    assert (
        np.isnan(found["ices_f_msy"]) and found["blim"] == pytest.approx(850, rel=0.01) and found["b40"] > 0
    )
    assert "too short for a curve" in " ".join(reference_text(found).split())
    assert len(standard_plots(found)) == 2


def test_the_proxies_are_those_per_recruit():
    stock = steady_stock()
    found = mse.reference_points(mse.Scenario(), stock=stock, replicates=16, years=60, spr=[25, 40])
    model = model_of(stock)
    spawners = model.future_stock(model.best).spawners_per_recruit
    np.testing.assert_allclose(spawners(found["f_spr"].values) / spawners(0.0), [0.25, 0.4], rtol=1e-6)
    assert found["b40"] == pytest.approx(0.4 * found["ssb_unfished"].item())


def test_each_point_of_a_sweep_has_its_own_and_they_can_be_saved(tmp_path):
    found = points({"sweep.first_year": [1996, 2000]}, out=tmp_path / "p.nc")
    saved = xr.load_dataset(tmp_path / "p.nc")
    assert saved["f_lim"].dims == ("first_year",) and saved["pair_ssb"].count("year").values.tolist() == [
        29,
        25,
    ]
    assert reference_text(saved) == reference_text(found)


def test_a_fixed_breakpoint_stands_in_a_list_of_curves():
    changes = {"recruitment.model": ["ricker", "segmented", "segmented-at-b"], "recruitment.b": 60_000}
    found = points(changes)
    assert found["curve_b"].sel(curve="segmented-at-b") == 60_000 != found["curve_b"].sel(curve="segmented")
    assert found["curve_share"].sum() == pytest.approx(1) and (found["curve_share"] > 0).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"framework": None, "sigma_ssb": 0.2}, "Add framework=ices"),
        ({"bpa": 10}, "is below Blim"),
        ({"blim_type": 7}, "blim_type"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(mse.InputError, match=words):
        points(**settings)
