"""Users' own rules and assessments."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mse
from closed_loop import assert_close, run, scenario_of, situations, truth_of
from mse.execution.plan import make_plan
from mse.management.manager import Manager
from mse.operating.observation.observer import Observer
from mse.simulation.loop import estimator_for

MANUAL = (Path(__file__).parents[3] / "docs" / "own-rules.md").read_text(encoding="utf-8")
SOURCE = """
import numpy as np

def rule(now, f=0.3):
    return now.catch_at(f)

def assess(data):
    return 4 * data.catch_numbers, np.full_like(data.catch_numbers, 0.4)

def broken(now):
    return 1 / (2015 - now.year) ** 2
"""


def blocks(language):
    return re.findall(rf"```{language}.*?\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    return tmp_path / "mine.py"


def test_closures_lambdas_and_files_agree_on_two_workers(stock, file):
    times, f = 4, 0.3

    def assess(data):
        return times * data.catch_numbers, np.full_like(data.catch_numbers, 0.4)

    def rule(now):
        return now.catch_at(f)

    procedures = {
        "built-in": {"rule": "constant-f", "ftarget": f, "estimator": assess},
        "closure": {"rule": rule, "estimator": assess},
        "lambda": {"rule": lambda now: now.catch_at(f), "estimator": lambda data: assess(data)},
        "file": {"rule": f"{file}:rule", "estimator": f"{file}:assess"},
    }
    result = mse.run(mse.Scenario(procedures=procedures), stock=stock, replicates=20, years=3, jobs=2)
    assert (result["tac"] == result["tac"][0]).all()
    assert_close(result["fbar_estimate"], 0.4)
    assert str(file) in result.attrs["input_hashes"]


def test_an_object_and_its_parameters_arrive_whole(stock):
    @dataclass
    class Rule:
        f: float

        def __call__(self, now, other):
            return now.catch_at(self.f + other.f)

    procedure = {"rule": Rule(0.1), "parameters": {"other": Rule(0.2)}, "estimator": "perfect"}
    assert_close(run(stock, procedure)["fbar"], 0.3)


def test_a_scenario_file_finds_functions_beside_itself_and_its_result_reruns(stock, file):
    text = '[procedures.a]\nrule = "f01"\nlam = 0.5\nestimator = "mine.py:assess"\n'
    (path := file.with_name("a.toml")).write_text(text + '[sweep]\nrule = ["f01", "mine.py:rule"]')
    result = mse.run(path, stock=stock, replicates=2, years=2, out=file.with_name("a.nc"))
    assert result["rule"].values.tolist() == ["f01", f"{file}:rule"]
    xr.testing.assert_identical(mse.run(file.with_name("a.nc"), stock=stock), result)


def test_parameters_can_be_swept(stock, file):
    result = run(stock, {"rule": f"{file}:rule", "estimator": "perfect"}, sweep={"parameters.f": [0.1, 0.2]})
    assert_close(result["fbar"], result["f"].values[:, None, None])


@pytest.mark.parametrize(
    "procedure",
    [
        {"rule": lambda now: now.catch_at(0.3).mean()},
        {"rule": lambda now: np.sort(now.catch_at(0.3))},
        {"rule": lambda now: now.last_tac * now.ssb / now.ssb.max()},
        {"rule": "status-quo", "estimator": lambda data: (data.catch_numbers / data.catch.std(),) * 2},
    ],
)
def test_mixing_replicates_is_caught(stock, procedure):
    with pytest.raises(mse.InputError, match=r"procedures\.only, in 2013: .* mixes replicates"):
        run(stock, procedure, errors="plausible")


def test_an_exception_names_the_procedure_the_year_and_the_line(stock, file):
    message = (
        r"procedures\.only, in 2015: the function broken raised ZeroDivisionError at .*mine\.py, line 11"
    )
    with pytest.raises(mse.InputError, match=message) as caught:
        run(stock, {"rule": f"{file}:broken"})
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        ({"rule": lambda now: None}, "returned NoneType"),
        ({"rule": lambda now: now.index()}, "of shape"),
        ({"rule": lambda now: -now.last_tac}, "Return 0 to close"),
        ({"rule": lambda now: now.data.catch_numbers.fill(0)}, "read-only"),
        ({"rule": lambda now: now.ssb, "estimator": "index"}, "gives no forecast"),
        ({"rule": lambda now: now.index("FLEET9")}, "no fleet 'FLEET9'"),
        ({"rule": "f01", "estimator": lambda data: data.catch_numbers}, "Return N and F"),
        ({"rule": "nowhere.py:rule"}, "no file nowhere.py"),
        ({"rule": "no_such_module:rule"}, "could not be loaded: ModuleNotFoundError: No module"),
        ({"rule": "math:sqrtt"}, "Did you mean 'sqrt'"),
        ({"rule": "__main__:rule"}, "defined in a script"),
    ],
)
def test_faults_in_own_code(stock, procedure, message):
    with pytest.raises(mse.InputError, match=message):
        run(stock, procedure)


def test_a_file_that_fails_to_load_is_named_with_its_line(stock, file):
    file.write_text("x = 1\ny = z\n")
    with pytest.raises(mse.InputError, match=r"NameError at .*mine\.py, line 2"):
        run(stock, {"rule": f"{file}:rule"})


@pytest.mark.parametrize(
    "procedure",
    [
        {"rule": "f01"},
        {"rule": "ices", "ftarget": 0.3, "btrigger": 2e5, "estimator": "xsa", "lag": 2},
        {"rule": "rb"},
        {"rule": lambda now: 0.1 * now.ssb + 0.1 * now.last_ssb + now.last_tac},
    ],
)
@pytest.mark.parametrize("leak", [False, True])
def test_advice_does_not_change_with_the_hidden_truth(stock, procedure, leak):
    """`leak` is the control: an estimator that is given the truth does notice."""
    trial = make_plan(
        scenario_of(procedure | ({"estimator": "perfect"} if leak else {}), "plausible"), stock
    ).trials[0]

    def advice(hidden_change):
        truth = truth_of(stock, replicates=16)
        observer = Observer(truth, trial.observation)
        truth.start_year(12)
        for table in (truth.numbers, truth.f, truth.catch_numbers, truth.ssb):
            table[:13] *= hidden_change
        estimator = estimator_for(trial, truth, observer)
        return Manager(trial.procedure, estimator, observer.data, 12, 1e4, "FLEET1").quota(12)

    with np.errstate(all="ignore"):
        unchanged = np.array_equal(advice(1), advice(3))
    assert unchanged == (not leak or procedure == {"rule": "rb"})


def test_the_manuals_assessments_follow_the_truth():
    *_, assessment, second_script, with_state = blocks("python")
    names = {"np": np, "mse": mse}
    exec(assessment + second_script, names)
    assert not names["result"]["status"].any()
    assert np.median(names["result"]["ssb_estimate"] / names["result"]["ssb"]) == pytest.approx(1, abs=0.25)
    exec(with_state + second_script.replace("from_effort", "smoothed"), names)
    assert not names["result"]["status"].any()


def test_the_manual_lists_all_that_a_situation_offers(stock):
    now = situations(stock)[1][0]
    offered = [name for name in dir(now) if not name.startswith("_")]
    assert [name for name in offered if f"| `{name}" not in MANUAL] == []
