"""Each finding of the check of the operating model fires once on its own fault, and not on a sound model."""

import json
import re
import warnings

import numpy as np
import pytest

import mse
from closed_loop import LIGHT_XSA, PERFECT, assert_close, model_of, run, scenario_of
from mse.bundle import bundled_scenarios
from mse.checks.model import model_findings
from mse.checks.numbers import model_numbers
from mse.checks.procedures import FAULTS, Tally, other_findings
from mse.execution.check import check_alone, check_plan
from mse.execution.plan import make_plan
from mse.performance.html.check import check_figures
from mse.performance.text.check import check_numbers, check_text, curve_band
from steady import steady_stock

STATUS_QUO = {"rule": "status-quo", "estimator": "perfect"}
SSB = float((steady_stock()["stock_numbers"][0] * [0, 0.2, 0.6, 0.8]).sum())


@pytest.fixture
def steady():
    return steady_stock(last_year=2044)


def checked(stock, procedure=STATUS_QUO, **settings):
    with warnings.catch_warnings(record=True, action="always") as seen:
        result = run(stock, procedure, **{"years": 20} | settings)
    assert [str(one.message) for one in seen] == json.loads(result.attrs["warnings"])
    return result, [str(one.message) for one in seen if one.message.kind != "msy-proxy"]


def only_warning(stock, procedure=STATUS_QUO, **settings):
    (message,) = checked(stock, procedure, **settings)[1]
    return message


def catch_of(stock):
    return (stock["catch_numbers"] * stock["catch_weight"]).sum("age")


def with_noisy_survey(stock, sd):
    noise = np.random.default_rng(1).lognormal(0, sd, stock["fleet_catch"].shape)
    return stock.assign(fleet_catch=stock["fleet_catch"] * noise)


def rising(slope):
    """A curve in proportion to SSB, with `slope` times the recruits that would keep the stock steady."""
    return {"model": "segmented", "a": slope * 1000 / SSB, "b": 1e9}


def check_words(result):
    return " ".join(check_text(result).split())


def test_a_steady_stock_stays_where_it_is_and_is_not_warned_of(steady):
    stock = steady.assign(reported_catch=catch_of(steady), reported_ssb=0 * catch_of(steady) + SSB)
    result, messages = checked(stock)
    assert messages == []
    for name in ("ssb", "fbar", "recruits", "catch", "weight", "selected_age"):
        assert_close(result[f"check_baseline_{name}"], result[f"history_{name}"].values[-1], 1e-6)
    assert_close(result["check_simulated"].sel(check_series="catch at age"), catch_of(steady).values)
    text = check_words(result)
    assert "SSB 1.00; our catch / real: at age 1.00, reported 1.00" in text
    assert len(re.findall(r"(?m)^  \w", check_text(result))) == 6
    assert "History the supplied N and F;" in text and "merely the lowest SSB" in text


def test_a_history_that_misses_the_owners_ssb(steady):
    stock = steady.assign(reported_ssb=0 * catch_of(steady) + SSB / 1.2)
    assert "SSB is typically 1.20 times the owners'" in only_warning(stock)


def test_supplied_n_and_f_are_the_owners_figures_when_we_fit_the_history(example):
    fit = mse.assess(example, settings=LIGHT_XSA, max_iterations=200, peels=0)
    settings = {"source": "xsa", "assessment": LIGHT_XSA | {"max_iterations": 200}, "years": 2}
    stock = example.assign(fit[["stock_numbers", "fishing_mortality"]])
    assert checked(stock, **settings)[1] == []
    stock["stock_numbers"][-5:] *= 2
    assert "SSB is in its last five years 0.50 times" in only_warning(stock, **settings)


def test_a_wrong_unit_is_said_once(steady):
    stock = steady.assign(
        reported_catch=catch_of(steady) / 1000, reported_ssb=0 * catch_of(steady) + SSB / 1000
    )
    assert "1,000 times the reported total" in only_warning(stock)


def test_reported_landings_are_compared_without_the_discards(steady):
    stock = steady.assign(landed_fraction=0.4, reported_landings=0.4 * catch_of(steady))
    result, messages = checked(stock)
    assert messages == []
    assert_close(result["check_reported_catch"], catch_of(steady).values)


def test_an_index_that_is_noisier_than_its_simulation(steady):
    stock = with_noisy_survey(steady, 0.7)
    rule = {"rule": "rb", "estimator": "index"}
    assert "survey, 0.6" in only_warning(stock, rule, errors="plausible", years=3)
    assert checked(stock, rule, errors="minimal", years=3)[1] == checked(stock, errors="plausible")[1] == []
    residuals = {"fleet_cv": "residuals"}
    result, messages = checked(stock, rule, errors="plausible", observation=residuals, years=3)
    survey = result.sel(check_series="survey")
    assert messages == []
    assert survey["check_values"] == 80
    assert survey["check_inside"] == pytest.approx(0.9, abs=0.07)
    assert survey["check_simulated_spread"] == pytest.approx(float(survey["check_real_spread"]), rel=0.2)


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("stock_weight", "biology_years", "weight -50%"),
        ("fishing_mortality", "selectivity_years", "selected age"),
    ],
)
def test_a_jump_names_its_setting(steady, name, setting, words):
    change = np.where(steady["year"] < 2025, 0.5, 1)[:, None]
    if name == "fishing_mortality":
        change = np.where(steady["year"].values[:, None] < 2025, [6, 2, 0.5, 0.2], 1)
    # The change is spread over ten years, so that the history has no such step of its own.
    smooth = np.array(
        [np.exp(np.log(change[max(0, t - 9) : t + 1]).mean(axis=0)) for t in range(len(change))]
    )
    stock = steady.assign({name: steady[name] * smooth}).drop_vars("catch_numbers")
    assert checked(stock, years=2)[1] == []
    message = only_warning(stock, years=2, **{setting: [2015, 2020]})
    assert "from 2044 to 2045" in message and words in message and setting in message


def test_recent_recruitment_far_below_the_curve(steady):
    steady["stock_numbers"].loc[2035:, 1] /= 5
    stock = steady.drop_vars("catch_numbers")
    assert f"last 10 years was {5 ** (-2 / 3):.2f} times the curve" in checked(stock)[1][-1]
    messages = checked(stock, recruitment={"fit_years": [2035, 2044]})[1]
    assert not [message for message in messages if "curve" in message]


@pytest.mark.parametrize(
    ("recruitment", "words"),
    [
        (rising(1.5), ["runs away", "keeps rising beyond"]),
        (rising(0.6), ["collapses", "too few recruits"]),
        ({"median": 10_000}, ["runs away: median SSB reaches 10.00", "0.10 times the curve"]),
        ({"sigma": 2.5}, ["runs away", "log SD of 2.50"]),
        ({"sigma": 1.6}, ["in 5% of futures", "log SD 1.60"]),
    ],
)
def test_a_baseline_that_leaves_the_history_is_said_once_with_its_reason(steady, recruitment, words):
    message = only_warning(steady, recruitment=recruitment)
    assert all(part in message for part in words), message


@pytest.mark.parametrize(
    "settings",
    [
        {"procedure": PERFECT | {"ftarget": 0}},
        {"procedure": PERFECT | {"ftarget": 3}},
        {"recruitment": {"shift": 0.05}},
        {"recruitment": {"shift": 8}},
        {"m_shift": 6},
    ],
)
def test_what_the_scenario_asks_for_is_no_fault(steady, settings):
    result, messages = checked(steady, **settings)
    assert not 0.2 < result["ssb"][:, -1].median() / SSB < 3
    assert messages == []


@pytest.mark.parametrize("output", ["trajectories", "criteria"])
def test_a_status_quo_that_collapses_though_the_model_does_not(steady, output):
    scenario = scenario_of(STATUS_QUO, implementation_bias=1.5).with_settings({"output": output})
    with pytest.warns(mse.DataWarning, match="procedures.only: the stock collapses.* ends at 1.00 times"):
        result = mse.run(scenario, stock=steady, replicates=4)
    assert len(json.loads(result.attrs["warnings"])) == 1


def test_a_baseline_with_a_high_f_does_not_hide_another_that_collapses(steady):
    plan = make_plan(scenario_of(STATUS_QUO), steady)
    (trial,), (check,) = plan.trials, check_plan(plan)
    counts = {"hard": {"high F": 4}, "gone": {"high F": 20, "collapse": 12}, "by chance": {"high F": 3}}
    tallies = [
        Tally(name, "", trial, check, 20, dict.fromkeys(FAULTS, 0) | own, False)
        for name, own in counts.items()
    ]
    assert [str(one).partition(",")[0] for one in other_findings(tallies, 3.0)] == [
        "procedures.gone: the stock collapses in most futures",
        "procedures.hard: mean F passes 2 in 20% of the futures",
    ]
    assert not list(other_findings(tallies[2:], 3.0))


def test_a_rule_that_takes_ssb_beyond_the_data_is_marked(steady):
    result = mse.run(scenario_of(PERFECT | {"ftarget": 0}), stock=steady, replicates=2)
    assert check_words(result).endswith("with only (far beyond the data)")
    assert check_words(mse.run(scenario_of(STATUS_QUO), stock=steady, replicates=2)).endswith(
        "1.00 with only"
    )


def test_a_rule_that_takes_recruitment_beyond_the_data(steady):
    assert checked(steady, recruitment=rising(1))[1] == []
    recruits, ssb = checked(steady, PERFECT | {"ftarget": 0.1}, recruitment=rising(1))[1]
    assert "recruitment ends far above" in recruits and "SSB ends at over 3 times" in ssb


def test_every_rule_that_takes_ssb_beyond_the_data_is_named_but_a_closure():
    targets = {"closed": 0, "low": 0.02, "lower": 0.01, "recent": 1}
    scenario = mse.Scenario(procedures={name: PERFECT | {"ftarget": f} for name, f in targets.items()})
    size = {"stock": steady_stock(f=(1, 1, 1, 1)), "replicates": 2}
    with pytest.warns(mse.DataWarning):
        (message,) = json.loads(mse.run(scenario, **size).attrs["warnings"])
    assert message.startswith(
        "procedures.low and procedures.lower: in most futures, SSB ends at over 3 times"
    )
    assert mse.run(scenario.with_settings({"ssb_warning": 100}), **size).attrs["warnings"] == "[]"


def test_a_limit_that_holds_the_tac_far_below_the_advice(steady):
    rule = PERFECT | {"previous_tac": 1, "max_increase": 0.25}
    assert "max_increase holds the TAC" in checked(steady, rule)[1][-1]
    assert checked(steady, rule | {"max_increase": 5})[1] == []


def test_overfishing_is_named_first_and_too_few_recruits_are_said(steady):
    few, collapse = checked(steady, recruitment=rising(0.85), implementation_bias=1.5)[1]
    assert "median recruitment is below any in the history" in few
    assert "The first cause is overfishing" in collapse


def test_one_year_that_misses_the_owners_ssb(steady):
    stock = steady.assign(reported_ssb=0 * catch_of(steady) + SSB)
    stock["reported_ssb"].loc[2030] /= 1.1
    assert "in 1 of 30 years, and by +10% in 2030" in only_warning(stock)


def test_fish_that_vanish_from_the_history(steady):
    model = model_of(steady)
    numbers = model_numbers(model, 2, 1)
    assert "lost-fish" not in [one.kind for one in model_findings(model, numbers)]
    model.best.numbers[10:] /= 2
    (lost,) = (one for one in model_findings(model, numbers) if one.kind == "lost-fish")
    assert "At the start of 2025, 50% of the surviving fish" in lost.text


def test_an_f_that_is_unfit_to_be_the_history_does_not_judge_it(example):
    fit = mse.assess(example, settings=LIGHT_XSA, max_iterations=200, peels=0)
    stock = example.assign(fit[["stock_numbers", "fishing_mortality"]])
    stock["fishing_mortality"].loc[:, 4] = 0
    result, messages = checked(stock, source="xsa", assessment=LIGHT_XSA | {"max_iterations": 200}, years=2)
    assert messages == [] and result["check_owners_fbar"].isnull().all()


def test_a_sweep_says_a_fault_once_and_keeps_each_points_numbers(steady):
    sweep = {"median": [1000, 8000, 9000], "use_fleets": [[], ["survey"]]}
    result, messages = checked(steady, sweep=sweep)
    (message,) = (one for one in messages if "runs away" in one)
    assert "at median = 8000" in message and "4 of the 6 sweep points" in message
    assert result["check_baseline_ssb"].dims == ("median", "use_fleets", "check_percentile", "year")
    assert result["check_values"].sel(check_series="survey").notnull().values.tolist() == [[False, True]] * 3


@pytest.mark.filterwarnings("error::mse.DataWarning")
@pytest.mark.parametrize("name", [name for name in bundled_scenarios() if name.startswith("north-sea")])
def test_the_bundled_scenarios_have_no_findings(name):
    with warnings.catch_warnings(action="ignore"):
        plan = make_plan(mse.load_scenario(name))
    assert not any(check.findings for check in check_plan(plan))


def test_the_figures_draw_the_stored_numbers_and_the_history_alone_without_them(steady):
    result, _ = checked(
        with_noisy_survey(steady, 0.2), errors="plausible", recruitment=rising(1) | {"sigma": 0.3}
    )
    numbers = check_numbers(result, {})
    assert_close(curve_band(numbers, np.array([SSB]))[:, 0], 1000 * np.exp([-0.4935, 0, 0.4935]))
    history, data, _ = (figure["panels"] for figure in check_figures(numbers))
    median, real = (
        result["check_baseline_ssb"].sel(check_percentile=50),
        result["check_real"].sel(check_series="survey"),
    )
    # The page keeps four digits.
    assert history[0]["layers"][-1]["y"] == [float(f"{value:.4g}") for value in median.values]
    assert data[1]["layers"][-1]["y"] == [float(f"{value:.4g}") for value in real.values]
    older = result.drop_vars([name for name in result if name.startswith("check_")])
    assert [figure["title"] for figure in check_figures(check_numbers(older, {}))] == ["The history"]


def test_init_and_run_print_the_check_and_the_report_has_its_section(cli, steady, tmp_path):
    mse.write_stock(steady.assign(reported_ssb=0 * catch_of(steady) + SSB / 1.2), "stock")
    (tmp_path / "quick.toml").write_text(scenario_of(preparation={"path": "stock"}).to_toml())
    for command in (["init", "stock"], ["run", "quick.toml", "--replicates", 2, "--out", "r.nc"]):
        status, printed, errors = cli(*command)
        assert status == 0 and "ours / owners': SSB 1.20" in " ".join(printed.split()), errors
    page = mse.report("r.nc", "r.html").read_text()
    assert "SSB 1.20" in page and page.count("SSB is typically 1.20 times") == 1


def test_tuning_says_a_fault_once(steady):
    stock = steady.assign(reported_ssb=0 * catch_of(steady) + SSB / 1.2)
    with warnings.catch_warnings(record=True, action="always") as seen:
        mse.tune(scenario_of(), {"ftarget": (0.1, 1)}, stock=stock, replicates=4, points=3, rounds=2)
    assert sum("times the owners'" in str(one.message) for one in seen) == 1


def test_a_selection_keeps_what_it_can_of_the_check(steady):
    result, _ = checked(steady.drop_dims("fleet"), years=3)
    assert "of real catches" in check_words(result.squeeze("check_series"))
    assert "median SSB in 2046" in check_words(result.sel(year=2046))
    assert "check_baseline_ssb" not in check_numbers(result.sel(check_percentile=50), {})


@pytest.mark.parametrize(("blim", "said"), [(1e9, True), (1.0, False)])
def test_the_check_says_if_recent_f_ends_below_blim(blim, said):
    scenario = mse.load_scenario("north-sea-cod-ices", {"blim": blim, "years": 3})
    assert ("(below Blim)" in " ".join(check_text(check_alone(scenario)).split())) is said
