import shutil

import numpy as np
import pytest

import mse
from mse.bundle import bundled_scenarios, locate
from mse.execution.plan import make_plan
from mse.scenario.schema import points_of, sweeps_of

TABLES = {
    "stock": {"path": "bundled:north-sea-cod"},
    "procedures": {"F0.1": {"rule": "f01"}, "now": {"rule": "status-quo"}},
}


def swept(sweep):
    return mse.Scenario(**TABLES, sweep=sweep)


@pytest.mark.parametrize("name", bundled_scenarios())
def test_bundled_scenarios_survive_being_written_out(name, tmp_path):
    scenario = mse.load_scenario(name)
    (tmp_path / "copy.toml").write_text(scenario.to_toml())
    assert mse.load_scenario(tmp_path / "copy.toml") == scenario


@pytest.mark.parametrize("key", ["lam", "procedures.*.lam", "procedures.F0.1.lam"])
def test_a_rule_setting_reaches_only_the_rules_that_have_it(key):
    scenario = swept({key: np.array([0, 0.5])})
    assert [point.procedures["F0.1"].lam for point in points_of(scenario)] == [0, 0.5]
    assert make_plan(scenario).cells == [[0], [2, 3], [1]]


def test_ranges_nested_keys_and_dimension_names():
    sweeps = sweeps_of(
        swept(
            {
                "lam": {"from": 0, "to": 0.3, "step": 0.1},
                "operating_model": {"biology_years": [1, 3]},
                "forecast.biology_years": range(1, 3),
                "fbar_ages": [[2, 8], [3, 6]],
            }
        )
    )
    assert {sweep.dimension: sweep.coordinate.tolist() for sweep in sweeps} == {
        "lam": [0, 0.1, 0.2, 0.3],
        "operating_model_biology_years": [1, 3],
        "forecast_biology_years": [1, 2],
        "fbar_ages": ["[2, 8]", "[3, 6]"],
    }


def test_rules_and_seeds_can_be_swept():
    result = mse.run(
        swept({"procedures.F0.1.rule": ["fmax", "status-quo"], "seed": [1, 2]}), replicates=3, years=2
    )
    np.testing.assert_array_equal(*result["tac"].sel(rule="status-quo"))
    assert (result["recruits"].sel(seed=1) != result["recruits"].sel(seed=2)).all()


def test_setting_a_swept_key_ends_its_sweep_and_a_new_sweep_keeps_its_place():
    scenario = mse.load_scenario("north-sea-cod")
    assert list(scenario.with_settings({"observation.errors": "none"}).sweep) == ["lam"]
    assert list(scenario.with_settings({"sweep.lam": [0]}).sweep) == ["lam", "errors"]
    with pytest.raises(mse.InputError, match=r"sweep\.lam would override"):
        scenario.with_settings({"procedures.fmax.lam": 0.2})


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"lam": [0, 2]}, r"lam = 2 is out of range"),
        ({"lam": []}, "lists no values"),
        ({"lam": [0, 0.0]}, "twice"),
        ({"lamb": [0]}, "Did you mean 'lam'"),
        ({"biology_years": [1]}, "ambiguous"),
        ({"years": [5, 10]}, "cannot be swept"),
        ({"lam": [0], "procedures.F0.1.lam": [1]}, "set the same value"),
        ({"lam": {"from": 0, "to": 1, "step": 1e-12}}, "larger step"),
        ({"lam": {"from": 0, "to": 1}}, "not a rising range"),
        ({"procedures.other.lam": [0]}, "names no procedure"),
    ],
)
def test_bad_sweeps(sweep, message):
    with pytest.raises(mse.InputError, match=message):
        swept(sweep)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_however_saved_with_paths_relative_to_itself(tmp_path, encoding):
    shutil.copytree(locate("bundled:north-sea-cod"), tmp_path / "pêche")
    text = '[stock]\r\npath = "pêche"\r\n[procedures.a]\r\nrule = "f01"\r\n'
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    scenario = mse.load_scenario(tmp_path / "mine.toml")
    assert (scenario.name, scenario.stock.path) == ("mine", str(tmp_path / "pêche"))


def test_a_misplaced_key_of_a_life_history_is_sent_to_its_table():
    with pytest.raises(mse.InputError, match=r"Move it to stock\.life_history\.linf\."):
        mse.Scenario(stock={"linf": 80})
