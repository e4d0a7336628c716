"""Each format's defaults, its migration, and changes of settings under it."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import mse
from closed_loop import assert_close
from mse.execution.plan import make_plan
from mse.scenario.schema import points_of, sweeps_of
from mse.search.tuning_goal import window_of

COD = {"path": "bundled:north-sea-cod"}
SMALL = Path(__file__).parents[1] / "cases/set-rule-and-its-setting/s.toml"


def defaults_of(scenario):
    procedure, observation = scenario.procedures["p"], scenario.observation
    return (
        procedure.estimator,
        procedure.assessment.preset,
        scenario.operating_model.assessment.preset,
        observation.distribution,
        observation.cvs()["weight_cv"],
        observation.cvs()["effort_cv"],
        window_of(scenario.run, None),
    )


FIRST = ("laurec-shepherd", "flr", "flr", "normal", 0.2, "historic", "all")
SECOND = ("xsa", "light", "light", "lognormal", 0, 0, "long")


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        ({}, FIRST),
        ({"format_version": 1}, FIRST),
        ({"format_version": 2}, SECOND),
        ({"format_version": 3}, SECOND),
    ],
)
def test_a_format_keeps_its_defaults_through_changes_sweeps_and_files(version, expected, tmp_path):
    def scenario(rule, **tables):
        return mse.Scenario(**version, procedures={"p": {"rule": rule}}, **tables)

    def reloaded(scenario):
        (tmp_path / "copy.toml").write_text(scenario.to_toml())
        return mse.load_scenario(tmp_path / "copy.toml")

    assert defaults_of(scenario("f01")) == defaults_of(reloaded(scenario("f01"))) == expected
    assert defaults_of(scenario("rb").with_settings({"rule": "f01"})) == expected
    assert defaults_of(mse.Scenario(**scenario("f01").model_dump())) == expected
    assert scenario("f01").with_settings({"rule": "rb"}).procedures["p"].estimator == "index"
    swept = scenario("rb", sweep={"rule": ["rb", "f01"], "errors": ["none", "plausible"]})
    assert defaults_of(list(points_of(reloaded(swept)))[-1]) == expected


def test_changing_the_format_changes_only_what_was_left_out():
    scenario = mse.Scenario(procedures={"p": {"rule": "f01"}}, observation={"distribution": "normal"})
    assert defaults_of(scenario.with_settings({"format_version": 2})) == (*SECOND[:3], "normal", *SECOND[4:])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("prefix", ["procedures.p.", ""])
def test_a_rule_and_its_setting_are_set_in_either_order(order, prefix):
    settings = [(f"{prefix}rule", "constant-f"), (f"{prefix}ftarget", 0.3)][::order]
    assert_close(mse.run(mse.load_scenario(SMALL, dict(settings)), jobs=1)["fbar"], 0.3, rtol=1e-6)


def test_settings_that_depend_on_each_other_are_checked_together():
    scenario = mse.load_scenario(SMALL, {"max_tac": 10})
    assert scenario.with_settings({"min_tac": 20, "max_tac": 30}).procedures["p"].min_tac == 20
    assert list(mse.load_scenario("north-sea-cod", {"lam": 0, "rule": "status-quo"}).sweep) == ["errors"]
    with pytest.raises(mse.InputError, match=r"lam has no effect\. It needs a rule"):
        mse.load_scenario(SMALL, {"format_version": 2, "rule": "f01"}).with_settings(
            {"lam": 0.2, "rule": "rb"}
        )


def test_no_dimension_of_format_2_is_a_keyword_of_sel():
    tables = {"stock": COD, "procedures": {"p": {"rule": "fmax"}}, "sweep": {"tolerance": [0.1, 1e-4]}}
    tables["stock"] = COD | {"default_fleet_kind": "fishery"}
    result = mse.run(mse.Scenario(format_version=2, **tables), replicates=2, years=1)
    assert result.sel(assessment_tolerance=0.1)["catch"].dims == ("procedure", "replicate", "year")
    with pytest.warns(mse.DataWarning, match=r'Write sel\(\{"tolerance"'):
        assert "tolerance" in mse.run(mse.Scenario(**tables), replicates=2, years=1).dims
    own = {"p": {"rule": lambda situation, **_: 0}}
    sweep = {f"parameters.{word}": [1, 2] for word in ("method", "drop", "indexers")}
    names = [s.dimension for s in sweeps_of(mse.Scenario(format_version=2, procedures=own, sweep=sweep))]
    assert names == ["parameters_method", "parameters_drop", "parameters_indexers"]


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, [], "nested"),
        ("a." * 1200 + "a = 1", [], "nested"),
        ("", ["--set", "lam=" + "[" * 5000 + "]" * 5000], "nested"),
        ('[stock]\npath = "data\\new"', [], "single quotes"),
        ('[sweep]\ndraws = ["runs\\base.csv"]', [], "single quotes"),
    ],
    ids=["lists", "keys", "set", "path", "swept path"],
)
def test_toml_that_cannot_be_what_was_meant(cli, text, arguments, message):
    Path("s.toml").write_text(f'{text}\n[procedures.a]\nrule = "fmax"\n')
    status, _, errors = cli("run", "s.toml", *arguments)
    assert status == 2 and message in errors


def tac_after_a_closure(stock, version, **declared):
    scenario = mse.Scenario(
        format_version=version,
        stock=declared,
        operating_model={"assessment": {"preset": "light"}, "recruitment": {"sigma": 0}},
        observation={"errors": "none"},
        procedures={"p": {"rule": "harvest-rate", "first_tacs": [0.0, 0.0, 0.0]}},
    )
    return mse.run(scenario, stock=stock, replicates=1, years=4, jobs=1)["tac"].values[0, 0, -1]


def with_effort_times(stock, factor):
    """The same indices, from other efforts."""
    return stock.assign({name: stock[name] * factor for name in ("fleet_effort", "fleet_catch")})


@pytest.mark.parametrize("version", [1, 2])
def test_a_survey_stays_one_when_its_effort_changes(example, version):
    expected, years = tac_after_a_closure(example, version), example["year"]
    for factor in (1.001, 2):
        with pytest.warns(mse.DataWarning, match="taken to be a survey"):
            changed = with_effort_times(example, 1 + (factor - 1) * (years == 2020))
            assert_close(tac_after_a_closure(changed, version), expected, rtol=1e-6)
    rising, names = with_effort_times(example, years - 1990), example["fleet"].values.tolist()
    with warnings.catch_warnings():
        warnings.simplefilter("error", mse.DataWarning)
        declared = tac_after_a_closure(rising, version, fleet_kinds=dict.fromkeys(names, "survey"))
    assert_close(declared, expected, rtol=1e-6)
    assert tac_after_a_closure(example, version, default_fleet_kind="fishery") < 0.7 * expected


def test_a_kind_for_an_unknown_fleet_is_refused(example):
    with pytest.raises(mse.InputError, match="no fleet 'IBTS'"):
        tac_after_a_closure(example, 2, fleet_kinds={"IBTS": "survey"})


def test_init_writes_format_3_and_names_a_level_of_error_that_it_overrides(tmp_path, example):
    mse.init_scenario("bundled:example-stock", tmp_path / "first.toml", settings={"source": "xsa"})
    scenario = mse.load_scenario(tmp_path / "first.toml")
    assert scenario.format_version == 3
    assert scenario.stock.fleet_kinds == dict.fromkeys(example["fleet"].values, "survey")
    with pytest.raises(mse.InputError, match=r"observation\.errors has no effect.*catch_cv"):
        make_plan(scenario.with_settings({"errors": "none"}))


@pytest.mark.parametrize(
    ("version", "arguments", "window"),
    [(2, [], "long"), (2, ["--window", "all"], "all"), (2, ["--set", "years=3"], "all"), (1, [], "all")],
)
def test_tuning_takes_the_long_window_in_format_2(cli, version, arguments, window):
    settings = [f"format_version={version}", "rule=constant-f", "ftarget=0.3", "years=10"]
    sets = [part for setting in settings for part in ("--set", setting)]
    search = ["--vary", "ftarget=0.1:0.2", "--points", 3, "--rounds", 0, "--replicates", 2]
    assert f"in window '{window}'" in cli("tune", SMALL, *sets, *search, *arguments)[1]


def test_tuning_names_a_tuned_setting_that_has_no_effect():
    scenario = mse.load_scenario(SMALL, {"format_version": 2})
    with pytest.raises(mse.InputError, match="m_bias has no effect"):
        mse.tune(scenario, {"m_bias": (0.5, 2)})
    assert np.isfinite(mse.tune(scenario, {"m_shift": (0.5, 2)}, points=3, rounds=0)["criterion"]).all()
