"""A guess stays marked as one, and no pass rests on it unsaid."""

from pathlib import Path

import numpy as np
import pytest

import mse
from mse.findings import from_attributes
from mse.performance.verdict.ranking import rank
from mse.performance.verdict.words import mark, paragraphs
from mse.population.blim import empirical_blim, suggested_type, why_unsound
from mse.population.pairs import Pairs
from steady import steady_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
CASES = Path(__file__).parents[1] / "cases" / "guesses"
SIZE = {"replicates": 80, "jobs": 1}


def first(stock, folder, **settings):
    path = stock if isinstance(stock, Path | str) else mse.write_stock(stock, folder / "stock.nc")
    mse.init_scenario(path, folder / "s.toml", settings={"estimator": "shortcut"} | settings)
    return mse.load_scenario(folder / "s.toml")


def said(result, kind):
    return " ".join(one.text for one in from_attributes(result.attrs) if one.kind == kind)


def marks(result, **options):
    ranking = rank(result, **options)
    return {mark(ranking, option, "yes", "no").rstrip("?") for option in ranking.order}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return first("bundled:example-stock", tmp_path_factory.mktemp("first"), source="xsa")


def test_a_stock_that_is_still_falling_gets_no_plain_pass(tmp_path):
    result = mse.run(first(CASES / "blim-at-collapsed-level", tmp_path), **SIZE)
    assert result["blim"] > 4 * result["history_ssb"].min()
    assert "still falling" in said(result, "unsound-blim")
    assert marks(result) == marks(result, blim=5000) - {"yes"} | {"provisional"}


def test_msy_at_the_breakpoint_gives_way_to_a_proxy(tmp_path):
    scenario = first(CASES / "msy-at-guessed-breakpoint", tmp_path)
    result, points = mse.run(scenario, replicates=2), mse.reference_points(scenario, replicates=16)
    assert "only repeat the breakpoint" in said(result, "msy-proxy") and said(points, "msy-proxy")
    assert result["f_msy"][0, 0] == points["f_msy"] == points["f_spr"].sel(spr=40)
    old = mse.run(scenario.with_settings({"format_version": 2}), replicates=2)
    assert old["ssb_msy"][0, 0] == pytest.approx(scenario.operating_model.recruitment.b)
    assert "Do not rely on the Kobe status" in said(old, "msy-proxy")


def test_a_pass_is_provisional_until_the_user_gives_blim(example):
    result, blim = mse.run(example, **SIZE), example.operating_model.blim
    assert "provisional" in marks(result) and "yes" not in marks(result)
    assert "because Blim is a guess" in paragraphs(rank(result))["Provisional"]
    assert "yes" in marks(result, blim=blim)
    edited = mse.Scenario(**mse.scenario.schema.tables_of(example) | {"operating_model": {"blim": blim + 1}})
    for given in (example.with_settings({"blim": blim}), edited):
        assert "provisional" not in marks(mse.run(given, **SIZE))


def test_a_tuning_on_a_guess_says_so(example):
    found = mse.tune(example, {"ftarget": (0.1, 0.6)}, procedure="ices", replicates=64, jobs=1)
    assert "Provisional: A pass cannot be relied on yet" in found.attrs["message"]


def test_the_target_is_at_most_icess_fmsy_and_the_trigger_is_icess(example):
    points, ices = mse.reference_points(example, framework="ices", replicates=192), example.procedures["ices"]
    assert ices.ftarget <= points["ices_f_msy"]
    assert ices.btrigger == pytest.approx(points["msy_btrigger"].item(), rel=0.005)
    assert points["blim_is_guess"] and {one.lag for one in example.procedures.values()} == {2}


def test_init_takes_a_blim_and_a_trigger_below_it_is_named(tmp_path):
    scenario = first("bundled:example-stock", tmp_path, source="xsa", blim=5e4)
    assert scenario.operating_model.blim == 5e4 and "operating_model.blim" not in scenario.guesses
    result = mse.run(scenario.with_settings({"blim": 1e5}), replicates=2)
    assert "procedures.ices: btrigger is below Blim" in said(result, "implausible")


def test_the_owners_points_come_first_and_are_no_guess(tmp_path):
    stock = mse.read_stock("bundled:example-stock").assign(reported_blim=3e4, reported_f_msy=0.2)
    scenario = first(stock, tmp_path, source="xsa")
    assert (scenario.operating_model.blim, scenario.procedures["ices"].ftarget) == (3e4, 0.2)
    for one in (scenario, scenario.with_settings({"blim": None})):
        result = mse.run(one, **SIZE)
        assert result["blim"] == 3e4 and "yes" in marks(result)


@pytest.mark.parametrize(
    ("blim", "kind"), [(2000, "odd-blim"), (850e3, "unsound-blim"), (0.85, "unsound-blim")]
)
def test_a_blim_on_another_scale_is_named(tmp_path, blim, kind):
    result = mse.run(first(steady_stock().assign(reported_blim=blim), tmp_path), replicates=2)
    assert "every SSB of the history" in said(result, kind)


def test_no_rule_is_written_whose_f01_would_run_the_stock_down(tmp_path):
    stock = steady_stock(last_year=2044)
    stock["natural_mortality"][:], stock["catch_weight"][:] = 0.9, 0.5
    scenario = first(stock.drop_vars("catch_numbers"), tmp_path)
    assert "f01" not in scenario.procedures
    assert mse.run(scenario, replicates=32, jobs=1)["fbar"].max() < 4


def history(recruits_of, years=40, sd=0.2, top=1000):
    rng = np.random.default_rng(3)
    ssb = np.roll(np.linspace(top, 100, years), years // 3)
    recruits = recruits_of(ssb) * rng.lognormal(0, sd, years)
    return Pairs.of(np.arange(years), ssb[:, None], recruits[:, None], 0), ssb


@pytest.mark.parametrize(
    ("expected", "recruits_of", "options"),
    [
        ("1", np.ones_like, {"sd": 1.8}),
        ("2", lambda ssb: np.minimum(ssb, 400), {}),
        ("3", lambda ssb: ssb, {}),
        ("4", lambda ssb: ssb**-0.5, {}),
        ("5", np.ones_like, {}),
        ("6", np.ones_like, {"top": 150}),
        ("empirical", np.ones_like, {"years": 6}),
    ],
)
def test_the_suggested_type(expected, recruits_of, options):
    assert suggested_type(*history(recruits_of, **options))[0] == expected


def test_the_empirical_rule_pairs_recruits_with_their_parents():
    ssb, recruits = np.array([[50, 10, 40, 20, 30, 60, 70, 5.0]]).T, np.array([[9, 8, 1, 7, 2, 6, 3, 4.0]]).T
    assert empirical_blim(Pairs.of(np.arange(8), ssb, recruits, 1), ssb[:, 0]) == (50 + 40 + 30) / 3


@pytest.mark.parametrize(
    ("options", "words"), [({}, ""), ({"years": 12}, "only 12 pairs"), ({"top": 150}, "too little")]
)
def test_a_short_or_flat_history_cannot_support_a_guess(options, words):
    pairs, ssb = history(np.ones_like, **options)
    why = why_unsound(pairs, pairs.years, ssb)
    assert words in why and bool(why) == bool(words)
