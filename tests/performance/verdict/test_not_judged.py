"""A rule that gives no advice has one verdict: on the screen, in the summary, on the page and in a tuning."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mse
from mse.execution.reruns import Reruns
from mse.performance.verdict.ranking import rank
from mse.status import Status
from synthetic import synthetic_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

SCENARIO = """
format_version = 2
stock.life_history = { linf = 80, k = 0.2, l50 = 40, fishing_history = "constant" }
procedures.working = { rule = "constant-f", ftarget = 0.04, estimator = "shortcut" }
run = { replicates = 100, jobs = 1 }
"""
STANDARD = 'standards.risk = { criterion = "prob3", at_most = 0.05, window = "long" }\n'
OWN, NO_ADVICE = "your own function failed", "no usable advice in most of the years in which advice was due"
# Each keeps a TAC that is safe, steady and higher than the catch of the rule that works.
RULES = {
    OWN: '{ rule = "broken.py:rule", estimator = "index", previous_tac = 40 }',
    NO_ADVICE: '{ rule = "constant-f", ftarget = 0.1, estimator = "shortcut", interval = 3, '
    "max_increase = 0.2, previous_tac = 40 }",
}


@pytest.fixture
def write(cli, monkeypatch):
    def call(reason, standard=""):
        Path("broken.py").write_text("def rule(now):\n    return float('nan') * now.last_tac\n")
        Path("s.toml").write_text(f"{SCENARIO}{standard}procedures.broken = {RULES[reason]}\n")
        rule = type(mse.load_scenario("s.toml").procedures["working"])
        advise = rule.advise

        def failing(self, situation):
            advice = advise(self, situation)
            return replace(advice, tac=np.nan * advice.tac) if self.interval == 3 else advice

        monkeypatch.setattr(rule, "advise", failing)

    return call


def words(text):
    return " ".join(re.sub("<.*?>", "", text).split())


@pytest.mark.parametrize(
    ("reason", "standard", "output"),
    [
        (OWN, STANDARD, "trajectories"),
        (OWN, "", "trajectories"),
        (NO_ADVICE, STANDARD, "criteria"),
        (NO_ADVICE, "", "trajectories"),
    ],
)
def test_a_rule_that_always_fails_neither_passes_nor_dominates(cli, write, reason, standard, output):
    write(reason, standard)
    screen, summary = cli("run", "s.toml", f"--set=run.output={output}")[1], cli("summary", "s.nc")[1]
    page = mse.report("s.nc", "s.html").read_text(encoding="utf-8").partition("<script")[0]
    table = mse.summary(mse.open_result("s.nc")).query("window == 'long'").set_index("procedure")
    gain = (
        table.loc["broken", ["mean_catch", "prob3", "catch_aav"]]
        - table.loc["working", ["mean_catch", "prob3", "catch_aav"]]
    )
    assert np.sign(gain.tolist()).tolist() == [1, 0, -1]  # so that it would dominate
    for text in (screen, summary, page):
        assert f"Not judged: broken ({reason})." in words(text) and "by broken" not in text
    for text in (summary, page, screen)[: 3 if standard else 2]:
        assert "Pass: working. Fail: none." in words(text)
    assert re.search(r"^working .*  yes\nbroken .*  not judged$", screen, re.MULTILINE)
    assert "  broken   not judged" in summary and "dominated by" not in page


@pytest.mark.parametrize("method", ["grid", "optimiser"])
@pytest.mark.parametrize("reason", RULES)
def test_it_is_never_tuned(cli, write, reason, method):
    write(reason, STANDARD)
    options = ["--procedure=broken", "--vary=previous_tac=10:200", "--replicates=20", f"--method={method}"]
    status, text, _ = cli("tune", "s.toml", *options, "--out=t.nc")
    assert status == 3 and "not judged at any point" in text and f"points tried ({reason})." in text
    tuning = xr.load_dataset("t.nc")
    assert (tuning["levels"] <= 0.05).any() and (tuning["levels"] > 0.05).any()
    assert not (tuning["meets"].any() or tuning["judged"].any() or tuning["confirmed"])
    assert tuning["solution"].isnull().all()


def partly_broken(situation, x, fails):
    return 100 * x if not fails[0] < x < fails[1] else np.nan


@pytest.mark.parametrize(("fails", "outcome"), [([0.7, 2], "solved"), ([0.3, 0.6], "undefined")])
def test_the_edge_of_a_failure_is_not_taken_for_the_target(fails, outcome):
    rule = {"rule": partly_broken, "estimator": "perfect", "parameters": {"x": 0.5, "fails": fails}}
    scenario = mse.Scenario(procedures={"own": rule | {"previous_tac": 1}}, run={"replicates": 2, "years": 1})
    goal = {"criterion": "mean_catch", "target": 42.0, "stock": synthetic_stock()}
    tuning = mse.tune(scenario, {"parameters.x": (0, 1)}, **goal)
    assert tuning.attrs["outcome"] == outcome and OWN in tuning.attrs["message"]
    assert tuning["solution"].item() == pytest.approx(
        0.42 if outcome == "solved" else np.nan, abs=0.002, nan_ok=True
    )


def test_a_solution_that_fails_on_fresh_draws_is_withdrawn(monkeypatch):
    run = Reruns.run

    def failing(self, scenario):
        result = run(self, scenario)
        return result.assign(status=result["status"] + (scenario.run.seed == 2))

    monkeypatch.setattr(Reruns, "run", failing)
    rule = {"rule": "constant-f", "ftarget": 0.3, "estimator": "perfect"}
    scenario = mse.Scenario(procedures={"a": rule}, run={"replicates": 2, "years": 1})
    tuning = mse.tune(
        scenario, {"ftarget": (0.1, 1)}, criterion="mean_fbar", target=0.4, stock=synthetic_stock()
    )
    assert tuning.attrs["outcome"] == "not-judged" and NO_ADVICE in tuning.attrs["message"]
    assert tuning["solution"].isnull().all() and not tuning["confirmed"]


@pytest.mark.parametrize("flag", [Status.ASSESSMENT_FAILED, Status.NOT_ACCEPTED])
def test_only_the_years_in_which_advice_was_due_are_counted(flag):
    rule = {"rule": "constant-f", "ftarget": 0.3, "estimator": "perfect", "first_tacs": [1e4]}
    sweep = {"interval": [1, 2, 4, [2015, 2019]]}
    scenario = mse.Scenario(procedures={"a": rule}, sweep=sweep, run={"replicates": 2, "years": 9})
    result = mse.run(scenario, stock=synthetic_stock(), jobs=1)
    # Advice is due in 8, 4, 2 and 2 years. Exactly half is not most.
    for years, expected in {
        1: [True] * 4,
        2: [True, True, False, False],
        3: [True, False, False, False],
    }.items():
        result["status"][...] = 0
        result["status"][..., 1 : 1 + years] = flag.value
        assert rank(result).judged.tolist() == expected
        assert rank(result.isel(interval=1, procedure=0)).judged.tolist() == expected[1:2]
