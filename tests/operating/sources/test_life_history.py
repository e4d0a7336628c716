"""A true stock from growth, maturity and steepness."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mse
from mse.execution.plan import make_plan
from mse.operating.streams import Streams
from mse.population.stock_recruitment import f_crash, msy
from mse.simulation.loop import simulate
from shared_files import shared

POLLACK = {"linf": 85.6, "k": 0.19, "l50": 47.1}
RANGES = {"linf": [80, 90], "k": [0.3, 0.4], "l50": [44, 50], "steepness": [0.6, 0.9], "history_years": 20}
TREND = {"p": {"rule": "2-over-3"}}


def scenario_of(life, procedures=TREND, stock=None, **tables):
    stock = {"life_history": life} | (stock or {})
    return mse.Scenario(format_version=2, stock=stock, procedures=procedures, **tables)


def model_of(life, **tables):
    return make_plan(scenario_of(life, **tables)).models[0]


def test_the_published_stocks_have_their_biology_and_reference_points():
    folder = shared("reference/fischer")
    stocks, at_age, points = (
        pd.read_csv(folder / f"{name}.csv", index_col="stock")
        for name in ("stocks", "at_age", "reference_points")
    )
    assert len(stocks) == 29
    for name, row in stocks.iterrows():
        life = row[["linf", "k", "t0", "a", "b", "l50" if np.isnan(row["a50"]) else "a50"]].dropna().to_dict()
        model = model_of(
            life | {"catch_weights": "spawning", "history_years": 10},
            stock={"fbar_ages": [row["minfbar"], row["maxfbar"]]},
        )
        given = model.source.life
        stock, _ = given.at_age(given.parameters(), model.structure)
        biology, curve, best = stock.biology, model.best.recruitment.curve, model.best.msy_before_shift
        ours = {
            "M": biology.natural_mortality,
            "maturity": biology.maturity,
            "stock_weight": 1000 * biology.stock_weight,
            "catch_weight": 1000 * biology.catch_weight,
            "selectivity": stock.selectivity,
        }
        for column, values in ours.items():
            np.testing.assert_allclose(values[:, 0], at_age.loc[name, column], rtol=1e-5, err_msg=name)
        # With weights in g, the published recruits are millions.
        ours = {"bh_alpha": curve[1] / 1000, "bh_beta": curve[2], "Rmsy": best.recruits / 1000}
        ours |= {"Fmsy": best.fbar, "MSY": best.landings, "Bmsy": best.ssb, "Blim": model.blim}
        ours["Fcrash"] = f_crash(stock, curve, 5)
        expected = points.loc[name, list(ours)].astype(float)
        np.testing.assert_allclose(np.hstack(list(ours.values())), expected, rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("m", ["then", "lorenzen", 0.25])
def test_natural_mortality(m):
    # At mid-year the fish is 42.41 cm and 762.6 g.
    expected = {"then": 4.118 * 0.19**0.73 / 85.6**0.33, "lorenzen": 3 / 762.6**0.288}.get(m, m)
    found = model_of(POLLACK | {"m": m, "history_years": 10}).observed.biology.natural_mortality[0, 2, 0]
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "in_fmsy", "in_fcrash"),
    [
        ("one-way", {1: 0.5, 75: 0.5}, {100: 0.8}),
        ("roller-coaster", {76: 0.5}, {91: 0.8, 95: 0.8}),
        ("constant", {1: 1, 100: 1}, {}),
        ("random", {1: 0}, {50: 0.5, 100: 0.5}),
    ],
)
def test_the_shapes_of_past_f(shape, in_fmsy, in_fcrash):
    model = model_of(POLLACK | {"fishing_history": shape, "observed_years": 100})
    life, curve = model.source.life, model.best.recruitment.curve
    stock, fbar = life.at_age(life.parameters(), model.structure)[0], model.structure.mean_f(model.best.f)
    for shares, point in ((in_fmsy, msy(stock, curve).fbar), (in_fcrash, f_crash(stock, curve, 4))):
        assert {year: (fbar[year - 1] / point).item() for year in shares} == pytest.approx(shares)


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker", "segmented"])
def test_a_stock_without_noise_starts_unfished_and_settles_at_msy(curve):
    true = {"recruitment": {"sigma": 0, "model": curve}}
    life = POLLACK | {"fishing_history": "constant", "history_years": 200, "observed_years": 200}
    best = model_of(life | {"spawning_time": 0, "steepness": 0.9}, operating_model=true).best
    assert best.ssb[0] == pytest.approx(1000)
    assert best.ssb[-1] == pytest.approx(best.msy_before_shift.ssb, rel=1e-3)


def test_each_replicate_reaches_its_own_depletion():
    model, streams = model_of(RANGES | {"depletion": [0.1, 0.3]}), Streams(1, 0, 16)
    wanted = model.source.drawn(streams)["depletion"]
    assert np.ptp(wanted) > 0.1
    np.testing.assert_allclose(model.history(streams).ssb[-1], 1000 * wanted, rtol=1e-3)
    with pytest.warns(mse.DataWarning, match="miss depletion.*poor recruitment"):
        model_of(
            RANGES | {"depletion": 1, "history_years": 10}, operating_model={"recruitment": {"sigma": 0.3}}
        )


def test_a_replicate_is_the_stock_of_its_own_parameters():
    (trial,), streams = make_plan(scenario_of(RANGES, run={"years": 10})).trials, Streams(1, 0, 16)
    own = {
        name: values[min(5, len(values) - 1)] for name, values in trial.model.source.drawn(streams).items()
    }
    structure = trial.model.structure
    same_ages = {"plus_age": structure.ages[-1], "fbar_ages": structure.ages[structure.fbar][[0, -1]]}
    (alone,) = make_plan(scenario_of(RANGES | own, stock=same_ages, run={"years": 10})).trials
    ranged, fixed = (simulate(one, streams).variables() for one in (trial, alone))
    assert np.ptp(ranged["f_msy"]) > 0.02
    for name in ("ssb", "catch", "f_msy", "ssb_msy"):
        np.testing.assert_allclose(ranged[name][..., 5], fixed[name][..., 5], rtol=1e-6)


def test_the_indices_follow_the_biomass_that_they_see():
    scenario = scenario_of(RANGES | {"index_at_age": True}, observation={"errors": "none"}, run={"years": 10})
    done = simulate(make_plan(scenario).trials[0], Streams(1, 0, 16))
    truth, data, biology = done.truth, done.observer.data, done.truth.biology
    ages, biomass = truth.structure.ages[:, None], truth.numbers * biology.stock_weight
    seen = 1 / (1 + np.exp(-(ages - ages[-1] / 10)))
    alive = np.exp(-biology.m_before_spawning * (truth.f + biology.natural_mortality))
    assert data.fleets == ("survey", "biomass", "survey-at-age")
    np.testing.assert_allclose(data.fleet_biomass[:2], [(biomass * seen).sum(1), (biomass * alive).sum(1)])
    np.testing.assert_allclose(data.fleet_catch[2], truth.numbers * seen)


def test_results_do_not_depend_on_blocks_and_can_be_replayed():
    scenario = scenario_of(RANGES | {"fishing_history": "random"}, operating_model={"process_sd": 0.1})
    few, many = (mse.run(scenario, replicates=count, years=10, jobs=1) for count in (3, 270))
    assert few.drop_attrs().identical(many.isel(replicate=slice(3)).drop_attrs())
    np.testing.assert_array_equal(mse.replay(many, 261)["ssb"][-10:], many["ssb"][0, 261])


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("data-limited", {"years": 12, "depletion": [0.1, 0.3]}),
        ("value-of-ageing", {"years": 2, "run.windows": {}, "only_procedures": ["spict"]}),
    ],
)
def test_results_do_not_depend_on_workers_or_a_resume(tmp_path, monkeypatch, name, settings):
    from mse.execution import runner

    scenario = mse.load_scenario(name, {"replicates": 600} | settings)
    whole, perform = mse.run(scenario, jobs=1), runner.on_cores
    assert mse.run(scenario, jobs=2).identical(whole)

    def stopping(tasks, workers):
        yield next(perform(tasks, workers))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(runner, "on_cores", stopping)
        with pytest.raises(KeyboardInterrupt) as stop:
            mse.run(scenario, jobs=1, out=tmp_path / "r.nc")
    assert "finished blocks" in stop.value.__notes__[0]
    assert mse.run(scenario, jobs=1, out=tmp_path / "r.nc").equals(whole)


@pytest.mark.parametrize("estimator", ["xsa", pytest.param("sam", marks=pytest.mark.validation)])
def test_an_assessment_follows_the_stock_if_it_has_an_index_at_age(estimator):
    procedures = {"p": {"rule": "constant-f", "ftarget": 0.2, "estimator": estimator}}
    life = RANGES | {"history_years": 40, "observed_years": 30, "fishing_history": "constant"}
    with pytest.raises(mse.InputError, match="index_at_age = true"):
        model_of(life, procedures=procedures)
    result = mse.run(scenario_of(life | {"index_at_age": True}, procedures), replicates=16, years=5)
    assert float(np.abs(np.log(result["ssb_estimate"] / result["ssb"])).median()) < 0.2
    assert not (result["status"] & mse.Status.ASSESSMENT_FAILED.value).any()


def test_the_reference_points_use_each_replicates_biology():
    scenario = scenario_of(RANGES, operating_model={"recruitment": {"sigma": 0}})
    with warnings.catch_warnings(action="ignore", category=mse.DataWarning):
        points = mse.reference_points(scenario, replicates=16, years=150, grid=[0, 0.1, 0.2])
    np.testing.assert_allclose(points["ssb"].sel(fbar=0), 1000, rtol=1e-4)


def test_short_keys_belong_to_the_life_history_only_where_there_is_one():
    scenario = scenario_of(POLLACK, sweep={"k": [0.2, 0.3]}).with_settings({"steepness": 0.6, "a": 0.02})
    assert (scenario.stock.life_history.steepness, scenario.stock.life_history.a) == (0.6, 0.02)
    assert [len(model.structure.ages) for model in make_plan(scenario).models] == [15, 10]
    cod = mse.load_scenario("north-sea-cod", {"recruitment.model": "ricker", "steepness": 0.6})
    assert cod.operating_model.recruitment.steepness == 0.6


@pytest.mark.parametrize(
    ("life", "tables", "message"),
    [
        ({"l50": 90}, {}, "l50 = 90.* is not below linf"),
        ({"linf": [45, 90]}, {}, "is not below linf"),
        ({"steepness": 0.2}, {}, "steepness = 0.2 .*above 0.2 and at most 1"),
        ({"steepness": [0.8, 1.1]}, {}, "steepness.*at most 1"),
        ({"k": [0.3, 0.2]}, {}, "k: the first value is above the last"),
        ({"k": 0.001}, {}, "needs 2996 ages"),
        ({"a50": 3}, {}, "not both"),
        ({"t0": 1.2}, {}, "no length"),
        ({"t0": -6}, {}, "longer than l50"),
        ({"depletion": 30}, {}, "0.3 means 30%"),
        ({"observed_years": 120}, {}, "more than history_years"),
        ({}, {"stock": {"path": "cod"}}, "Keep one"),
        ({}, {"stock": {"plus_age": 3}}, "too young"),
        ({}, {"stock": {"weight_unit": "g"}}, "weight_unit has no effect.*not a life history"),
        ({}, {"operating_model": {"source": "sam"}}, "source has no effect"),
        ({}, {"operating_model": {"recruitment": {"steepness": 0.5}}}, "steepness has no effect"),
        ({}, {"operating_model": {"recruitment": {"rho": "fitted"}}}, "no recruits to fit"),
        ({}, {"observation": {"history": "observed"}}, "no real data"),
        ({}, {"procedures": {"p": {"rule": "rfb", "lref": 450}}}, "lref = 450 is far above"),
    ],
)
def test_bad_input_is_named(life, tables, message):
    with pytest.raises(mse.InputError, match=message):
        model_of(POLLACK | {"history_years": 10} | life, **tables)


@pytest.mark.parametrize("output", ["trajectories", "criteria"])
def test_the_criteria_start_from_each_replicates_own_past(output):
    steady = {"p": {"rule": "constant-catch", "catch": 0.01}}
    run = {"output": output, "replicates": 16, "years": 3}
    scenario = scenario_of(POLLACK | {"fishing_history": "random"}, steady, run=run)
    result, (trial,) = mse.run(scenario), make_plan(scenario).trials
    own, table = simulate(trial, Streams(trial.seed, 0, 16)).variables(slice(None)), mse.criteria(result)
    first_step = np.abs(own["catch"][-4] - 0.01).mean()
    assert table["catch_aav"].sel(window="all").item() == pytest.approx(first_step / 0.03, rel=1e-4)
    assert (own["ssb"][-3:] < 0.5 * result["history_ssb"].min().item()).any()
    assert table["collapse_risk"].sel(window="all").item() == 0
    if output == "trajectories":
        np.testing.assert_array_equal(result["own_lowest_ssb"][0], own["ssb"][:-3].min(axis=0))


@pytest.mark.parametrize(("linf", "k"), [(600, 0.18), (140, 0.7)])
def test_lengths_in_mm_are_warned_of(tmp_path, linf, k):
    with pytest.warns(mse.DataWarning) as caught:
        mse.init_scenario(None, tmp_path / "s.toml", settings={"linf": linf, "k": k, "l50": linf / 2})
    assert any("in cm, not in mm" in str(one.message) for one in caught)


def test_a_blim_near_zero_is_warned_of():
    with pytest.warns(mse.DataWarning, match="Blim is only 0.0%"):
        assert np.isfinite(model_of(POLLACK | {"steepness": 1}).best.ssb).all()


@pytest.mark.parametrize(("k", "rule"), [(0.19, "rfb"), (0.32, "chr")])
def test_a_first_scenario_has_the_rule_for_its_growth_and_gives_no_warning(cli, tmp_path, k, rule):
    file = tmp_path / "s.toml"
    status, printed, errors = cli(
        "init", "--set", "linf=85", "--set", f"k={k}", "--set", "l50=47", "--out", file
    )
    assert (status, errors) == (0, "")
    assert f'Guessed rule = "{rule}"' in printed
    result = mse.run(file, replicates=16, procedures=[rule, "perfect-fmsy"])
    assert result.attrs["warnings"] == "[]"
    np.testing.assert_allclose(result["fbar"][1], result["f_msy"][1, 0], rtol=5e-3)
