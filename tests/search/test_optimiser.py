"""Tuning with the optimiser and over a set of operating models, and resuming a tuning."""

import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import mse
from mse.execution import inputs
from mse.execution.reruns import Reruns
from mse.management.estimators import sam_start
from mse.search.boundary import Axis, Tried, best_of
from mse.search.optimiser import Optimiser
from shared_files import shared
from synthetic import synthetic_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

STOCK = synthetic_stock()
RULE = {"rule": "ices", "ftarget": 0.3, "btrigger": 50_000, "estimator": "perfect"}
MODELS = {
    "good": {"weight": 3},
    "poor": {"weight": 1, "m_shift": 2},
    "worst": {"robustness": True, "m_shift": 4},
}


def scenario(**tables):
    return mse.Scenario(procedures={"ices": RULE}, run={"replicates": 8, "years": 3}, **tables)


def optimiser(axes, risk, objective):
    """The risk moves in steps of one replicate, and few replicates make it look a third too low."""

    def evaluate(values, replicates):
        level = np.ceil(risk(*values) * replicates * (1 if replicates == 1000 else 0.67)) / replicates
        excess = np.log((level + 1e-3) / 0.051)
        return Tried(values, level, objective(*values), level <= 0.05, (level,), (excess,), replicates)

    return Optimiser(axes, evaluate, 1000)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_best_point_meets_a_stepped_target_on_all_the_replicates(count):
    search = optimiser(
        [Axis(0, 1, False)] * count,
        lambda *x: min(1, 0.05 * np.exp(12 * (np.mean(x) - 0.3))),
        lambda *x: np.sqrt(x).mean(),
    )
    best = search.best()
    assert best.meets and best.replicates == 1000
    assert best.objective == pytest.approx(np.sqrt(0.3), rel=0.01)
    assert len(search.tried) < 30 * count


def test_a_whole_number_is_optimised_too():
    search = optimiser(
        [Axis(0, 1, False), Axis(1, 6, True)], lambda x, n: x / 10, lambda x, n: x - (n - 5) ** 2
    )
    assert search.best().values == (pytest.approx(0.5, abs=0.02), 5)
    assert all(type(values[1]) is int for values, _ in search.tried)


def test_one_setting_just_meets_the_target():
    search = optimiser([Axis(0, 1, False)], lambda x: min(1, 0.05 * np.exp(9 * (x - 0.37))), lambda x: -x)
    ((meets, misses),) = search.crossings(peak=False)
    assert 0.37 - 1 / 250 < meets.values[0] <= 0.37 < misses.values[0] and len(search.tried) < 15


@pytest.mark.parametrize("seed", range(6))
def test_no_point_that_meets_the_target_beats_the_best(seed):
    """Also one that was first tried on few replicates."""
    random = np.random.default_rng(seed)
    count = 1 + seed % 3
    top, limit = random.uniform(0.1, 0.6, count), random.uniform(0.4, 0.9)
    search = optimiser(
        [Axis(0, 1, False)] * count,
        lambda *x: min(1, 0.05 * np.exp(9 * (np.mean(x) - limit))),
        lambda *x: -np.sum((x - top) ** 2),
    )
    search.crossings() if count == 1 else search.best()
    best = best_of(point for point in search.tried.values() if point.replicates == 1000)
    rivals = [one.values for one in search.tried.values() if one.meets and one.objective > best.objective]
    assert not any(search.tried[values, 1000].meets for values in rivals)
    assert best.values == pytest.approx(top - max(0, top.mean() - limit), abs=0.03)


def bowl(situation, x, y, z):
    return 100 - 100 * ((x - 0.3) ** 2 + (y - 0.7) ** 2 + (z - 0.5) ** 2) / 3


@pytest.mark.validation
def test_three_settings_are_tuned_by_the_optimiser():
    rule = {"rule": bowl, "estimator": "perfect", "parameters": dict.fromkeys("xyz", 0)}
    own = mse.Scenario(procedures={"own": rule}, run={"replicates": 1, "years": 1})
    bounds = {f"parameters.{key}": (0, 1) for key in "xyz"}
    tuning = mse.tune(own, bounds, criterion="mean_catch", target=90, at_least=True, stock=STOCK)
    assert (tuning.attrs["method"], tuning.attrs["outcome"]) == ("optimiser", "solved")
    assert tuning["solution"].values == pytest.approx([0.3, 0.7, 0.5], abs=0.02)


@pytest.mark.parametrize("over", ["each", "weighted"])
def test_the_standards_hold_in_the_reference_set_and_the_trials_only_confirm(over, monkeypatch):
    def table(ftarget, **options):
        result = mse.run(study.with_settings({"ftarget": ftarget}), stock=STOCK)
        return mse.criteria(result, resamples=0, **options).sel(window="all").squeeze()

    study = scenario(operating_models=MODELS)
    limit = table(0.3)["mean_ssb"].sel(operating_model="poor").item()
    standards = {
        "slack": {"criterion": "mean_fbar", "at_most": 9},
        "stock": {"criterion": "mean_ssb", "at_least": limit, "over": over},
    }
    study, run, sizes = scenario(operating_models=MODELS, standards=standards), Reruns.run, []
    monkeypatch.setattr(Reruns, "run", lambda *given: sizes.append(done := run(*given)) or done)
    tuning = mse.tune(study, {"ftarget": (0.1, 1)}, points=3, rounds=2, stock=STOCK)
    assert [one.sizes["operating_model"] for one in sizes] == [2, 2, 2, 3]
    solution = tuning["solution"].item()
    assert 0.27 < solution <= 0.3 if over == "each" else solution > 0.33
    point = tuning.isel(point=tuning["tried"].values[:, 0].tolist().index(solution))
    weighted = table(solution, weighted=True)
    level = table(solution)["mean_ssb"][1] if over == "each" else weighted["mean_ssb"]
    assert point["levels"].sel(standard="stock").item() == level.item() >= limit
    assert point["objective"].item() == weighted["mean_catch"].item()
    assert (
        "robustness trials miss that target, but did not count in the tuning: worst"
        in tuning.attrs["message"]
    )
    assert tuning["fresh_by_model"].sel(operating_model="worst", standard="stock") < limit


def test_sam_is_fitted_once_and_takes_the_optimiser(monkeypatch):
    calls = []
    for module, name in ((inputs, "operating_model"), (sam_start, "first_fit")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, f=real: calls.append(f.__name__) or f(*given))
    short = mse.load_scenario("example-sam", {"years": 1, "replicates": 4})
    tuning = mse.tune(short, {"ftarget": (0.1, 0.9)}, procedure="sam", criterion="mean_fbar", target=0.4)
    assert (tuning.attrs["method"], tuning.attrs["outcome"]) == ("optimiser", "solved")
    assert calls == ["operating_model", "first_fit"]


SCALE = [100]


def scaled_catch(situation, x):
    return SCALE[0] * x**2


def stop_after_three(tried):
    if tried == 3:
        raise KeyboardInterrupt


def test_a_stopped_tuning_resumes(tmp_path, monkeypatch):
    rule = {"rule": scaled_catch, "estimator": "perfect", "parameters": {"x": 0}}
    own = mse.Scenario(procedures={"own": rule}, run={"replicates": 1, "years": 1})
    run, runs = Reruns.run, []
    monkeypatch.setattr(Reruns, "run", lambda *given: runs.append(1) or run(*given))

    def tune(target=40, **options):
        runs.clear()
        goal = {"criterion": "mean_catch", "target": target, "method": "optimiser", "stock": STOCK}
        return mse.tune(own, {"parameters.x": (0, 1)}, out=tmp_path / "tuned.nc", **goal, **options)

    whole, count = tune(), len(runs)
    with pytest.raises(KeyboardInterrupt) as stop:
        tune(progress=stop_after_three)
    assert "Run the same command" in stop.value.__notes__[0]
    xr.testing.assert_identical(tune(), whole)
    assert len(runs) == count - 2  # the last of the three is run again, as a check of the function
    assert [path.name for path in tmp_path.iterdir()] == ["tuned.nc"]

    with pytest.raises(KeyboardInterrupt):
        tune(progress=stop_after_three)
    monkeypatch.setitem(globals(), "SCALE", [200])
    assert tune()["solution"].item() == pytest.approx(np.sqrt(0.2), abs=0.004)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        (["ftarget"], {"method": "simplex"}, "method"),
        (["ftarget"], {"method": "optimiser", "points": 5}, "settings of the grid"),
        (["ftarget", "btrigger", "max_increase"], {"method": "grid"}, "grid takes one or two"),
        (["ftarget"], {"weighted": True}, "needs a set of operating models"),
    ],
)
def test_bad_requests_are_refused(keys, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.tune(scenario(), dict.fromkeys(keys, (0.1, 1)), stock=STOCK, **options)


@pytest.mark.validation
def test_the_command_resumes_after_a_kill(cli, tmp_path):
    command = [
        "tune",
        "example-set",
        "--procedure",
        "moderate",
        "--method",
        "optimiser",
        "--replicates",
        "32",
    ]
    command += ["--vary", "ftarget=0.05:0.6", "--jobs", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "mse", *command], stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if line.startswith("2. "))
        process.kill()
    status, out, errors = cli(*command)
    assert "Carrying on" in errors and not list(tmp_path.iterdir())
    assert cli(*command)[:2] == (status, out)


@pytest.mark.validation
def test_rule_a_of_the_cod_study_is_tuned():
    """ICES ran 451 scenarios to find the pair that the scenario has."""
    study = mse.load_scenario("ices-cod-2019", {"stock.path": shared("reference/ices-cod-mse") / "inputs"})
    bounds, start = {"ftarget": (0.1, 0.6), "btrigger": (100_000, 250_000)}, time.perf_counter()
    tuning = mse.tune(study, bounds, procedure="a", window="long", maximise="median_catch")
    print(tuning.attrs["message"], f"{tuning.sizes['point']} points, {time.perf_counter() - start:.0f} s")
    found = study.with_settings(dict(zip(bounds, tuning["solution"].values.tolist(), strict=True)))
    published, ours = (
        mse.criteria(mse.run(one, procedures="a"), names=["prob3", "median_catch"]).sel(window="long")
        for one in (study, found)
    )
    print(*(f"{one['prob3'].item():.3f}, {one['median_catch'].item():,.0f} t" for one in (published, ours)))
    assert ours["prob3"] <= 0.05
    assert ours["median_catch"].item() == pytest.approx(published["median_catch"].item(), rel=0.01)
