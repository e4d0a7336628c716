import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import mse
from mse.search.boundary import Axis, Search, Tried
from synthetic import synthetic_stock

STOCK = synthetic_stock()
SHAPES = {
    "rising": lambda x: 100 * x,
    "hump": lambda x: 400 * x * (1 - x),
    "stepped": lambda x: 100 * np.floor(3 * x) / 3,
    "skewed": lambda x: 1000 * x * np.exp(-x / 0.17),
    "cliff": lambda x: 100 * (x > 0),
}
METHODS = ["grid", pytest.param("optimiser", marks=pytest.mark.validation)]


def shaped_catch(situation, x, shape):
    return float(SHAPES[shape](x))


def tune_catch(shape, target, bounds=(0, 1), **options):
    """The catch is a known function of x, with no noise."""
    rule = {"rule": shaped_catch, "estimator": "perfect", "parameters": {"x": 0.5, "shape": shape}}
    scenario = mse.Scenario(procedures={"own": rule}, run={"replicates": 2, "years": 1})
    return mse.tune(
        scenario, {"parameters.x": bounds}, criterion="mean_catch", target=target, stock=STOCK, **options
    )


@pytest.fixture(scope="module")
def ices():
    return mse.Scenario(
        operating_model={"blim": 40_000},
        procedures={
            "ices": {"rule": "ices", "ftarget": 0.3, "btrigger": 50_000, "estimator": "shortcut"},
            "fixed": {"rule": "constant-f", "ftarget": 0.3, "estimator": "perfect"},
        },
        run={"replicates": 100, "years": 6, "windows": {"late": [4, 6]}},
    )


@pytest.mark.parametrize("at_least", [False, True])
def test_the_solution_is_on_the_side_that_meets_the_target(at_least):
    tuning = tune_catch("rising", 42.0, at_least=at_least, exact=at_least)
    inside = (tuning["solution"].item() - 0.42) * (1 if at_least else -1)
    assert tuning.attrs["outcome"] == "solved" and 0 <= inside < 1 / 500 and tuning["confirmed"]
    assert tuning.sizes["point"] == 9 + 3 * 3
    assert tuning["criterion"].values == pytest.approx(100 * tuning["tried"].values[:, 0])


def test_of_two_crossings_the_better_is_chosen():
    tuning = tune_catch("hump", 60.0, bounds=(0.05, 1))
    crossings = 0.5 + np.sqrt(0.1) * np.array([-1, 1])
    assert "crossed 2 times" in tuning.attrs["message"]
    assert (abs(tuning["tried"].values - crossings).min(axis=0) < 1 / 500).all()
    assert tuning["solution"] == tuning["tried"][tuning["objective"].where(tuning["meets"]).argmax("point")]


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_peak_short_of_the_target_is_the_solution_unless_it_must_be_exact(method):
    def tune(target, **options):
        goal = {"criterion": "mean_fbar", "target": target, "method": method, "stock": STOCK}
        return mse.tune(scenario, {"ftarget": (0.02, 1.5)}, **goal, **options)

    rule = {"rule": "constant-f", "ftarget": 0.3, "estimator": "perfect"}
    scenario = mse.Scenario(
        procedures={"a": rule}, run={"replicates": 2, "years": 12, "windows": {"w": [12, 12]}}
    )
    sweep = mse.run(scenario.with_settings({"sweep.ftarget": np.linspace(0.05, 1, 39).tolist()}), stock=STOCK)
    peak = sweep["catch"].isel(year=-1).mean("replicate").max().item()
    best, exact = (tune(1.2, window="w", exact=exact) for exact in (False, True))
    offered = best["objective"][best["tried"].values[:, 0] == best["solution"].item()].item()
    assert offered == best["objective"].where(best["meets"]).max() and offered > 0.999 * peak
    assert best["crossing"].item() == exact["solution"].item() == pytest.approx(1.2, abs=0.005)
    assert "only just met at ftarget = 1." in best.attrs["message"] and "Take care" in exact.attrs["message"]


@pytest.mark.parametrize("method", METHODS)
def test_an_inner_peak_is_found_where_every_point_meets_the_target(method):
    tuning = tune_catch("skewed", 1.0, bounds=(0.01, 1), at_least=True, method=method)
    assert tuning["solution"].item() == pytest.approx(0.17, abs=1 / 64) and tuning["crossing"].isnull()
    assert "Solution: parameters.x = 0.1" in (line := tuning.attrs["message"].splitlines()[1])
    assert line.count("mean_catch") == 1


def test_a_crossing_is_no_solution_if_a_bound_beats_it():
    tuning = tune_catch("rising", 42.0, at_least=True, points=3, rounds=1)
    assert tuning.attrs["outcome"] == "at-bound" and "add --exact" in tuning.attrs["message"]


def test_a_step_across_the_target_is_located_and_shown():
    tuning = tune_catch("stepped", 50.0)
    assert 2 / 3 - 1 / 500 < tuning["solution"].item() < 2 / 3
    assert "mean_catch 33.3333" in tuning.attrs["message"] and "mean_catch 66.6667" in tuning.attrs["message"]


@pytest.mark.parametrize(
    ("shape", "target", "outcome"),
    [("rising", -1.0, "none-meets"), ("rising", 101.0, "all-meet"), ("cliff", 50.0, "at-bound")],
)
def test_a_bound_is_never_a_solution(shape, target, outcome):
    tuning = tune_catch(shape, target)
    assert tuning.attrs["outcome"] == outcome and tuning.attrs["message"].startswith("No solution")
    assert tuning["solution"].isnull().all() and not tuning["confirmed"] and tuning.sizes["point"] >= 9


def test_an_undefined_criterion_is_said_to_be(ices):
    one_year = ices.with_settings({"years": 1, "run.windows": {}})
    tuning = mse.tune(one_year, {"btrigger": (0, 1e5)}, criterion="catch_rms_change", points=3, stock=STOCK)
    assert tuning.attrs["outcome"] == "undefined"


def test_the_search_shares_its_draws_and_the_confirmation_does_not(ices):
    tuning = mse.tune(
        ices, {"ftarget": (0.1, 2)}, procedure="fixed", window="late", points=3, exact=True, stock=STOCK
    )
    solution = tuning["solution"].item()
    around = ices.with_settings({"sweep.ftarget": [solution, solution + 1.9 / 120]})
    same, fresh = (
        mse.criteria(mse.run(around, seed=seed, stock=STOCK), names="prob3").sel(
            procedure="fixed", window="late"
        )
        for seed in (1, 2)
    )
    assert same["prob3"][0] <= 0.05 < same["prob3"][1]
    for suffix in ("", "_lower", "_upper"):
        assert tuning[f"fresh_criterion{suffix}"].item() == fresh[f"prob3{suffix}"][0].item()


def test_a_miss_on_fresh_draws_is_said_plainly(ices):
    """Fresh draws move the SSB up or down, so of two opposite targets one is missed."""
    goal = {
        "criterion": "mean_ssb",
        "target": 80_000,
        "points": 3,
        "rounds": 4,
        "replicates": 4,
        "exact": True,
    }
    tunings = [
        mse.tune(ices, {"ftarget": (0.1, 1.5)}, procedure="fixed", at_least=side, stock=STOCK, **goal)
        for side in (False, True)
    ]
    missed, met = sorted(tunings, key=lambda tuning: tuning["confirmed"].item())
    assert not missed["confirmed"] and "MISSES the target" in missed.attrs["message"]
    assert met["confirmed"] and "the target is met" in met.attrs["message"]


def test_a_whole_number_setting_stays_whole(ices):
    tuning = mse.tune(ices, {"interval": (1, 4)}, procedure="fixed", replicates=16, stock=STOCK)
    assert_array_equal(tuning["tried"].squeeze(), [1, 2, 3, 4])


def test_the_best_pair_is_found_along_the_edge_of_the_target():
    def evaluate(values, rest):
        return [Tried((x, *rest), x + 2 * rest[0], x * rest[0], x + 2 * rest[0] <= 1.2) for x in values]

    best = Search([Axis(0, 1, False)] * 2, evaluate, points=9, rounds=3).best()
    assert best.meets and best.values == pytest.approx((0.6, 0.3), abs=0.04)
    assert best.objective == pytest.approx(0.18, rel=0.005)


def domed_catch(situation, x, y):
    return 100 - 100 * (x - 0.3) ** 2 - 100 * (y - 0.7) ** 2


@pytest.mark.parametrize(("top", "outcome"), [(1, "solved"), (0.5, "at-bound")])
def test_a_pair_is_a_solution_only_inside_its_bounds(top, outcome):
    rule = {"rule": domed_catch, "estimator": "perfect", "parameters": {"x": 0, "y": 0}}
    scenario = mse.Scenario(procedures={"own": rule}, run={"replicates": 2, "years": 1})
    goal = {"criterion": "mean_catch", "target": 80, "at_least": True, "points": 5, "rounds": 1}
    tuning = mse.tune(scenario, {"parameters.x": (0, 1), "parameters.y": (0, top)}, stock=STOCK, **goal)
    assert tuning.attrs["outcome"] == outcome
    assert_array_equal(tuning["solution"], [0.3125, 0.75] if outcome == "solved" else np.nan)


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        ({"ftarget": (0.1, 1)}, {}, "Several procedures could be tuned: ices, fixed"),
        ({"btrigger": (0, 1)}, {"procedure": "fixed"}, "does not have btrigger"),
        ({"btrigger": (0, 1)}, {"procedure": "ice"}, "Did you mean 'ices'"),
        ({"btriger": (0, 1)}, {}, "Did you mean 'btrigger'"),
        ({"btrigger": (1, 0)}, {}, "lowest value, then a higher"),
        ({"btrigger": (-1, 1)}, {}, "out of range"),
        ({"btrigger": (0, 1), "procedures.ices.btrigger": (0, 1)}, {}, "same setting"),
        ({}, {}, "Name at least one"),
        ({"btrigger": (0, 1), "ftarget": (0, 1)}, {"exact": True}, "exact takes one setting"),
        ({"seed": (1, 9)}, {}, "cannot be tuned"),
        ({"btrigger": (0, 1)}, {"target": 5}, "Write 5% as 0.05"),
        ({"btrigger": (0, 1)}, {"criterion": "prob4"}, "no criterion 'prob4'"),
        ({"btrigger": (0, 1)}, {"window": "lat"}, "Did you mean 'late'"),
    ],
)
def test_bad_requests_are_refused(ices, bounds, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.tune(ices, bounds, stock=STOCK, **options)


def test_the_command(cli, tmp_path):
    common = ("--replicates", 32, "--rounds", 1, "--points", 3, "--out", "tuned.nc")
    command = ("tune", "north-sea-cod-ices", "--procedure", "ices-shortcut", "--window", "long", *common)
    status, out, _ = cli(*command, "--vary", "ftarget=0.2:2", "--exact")
    tuning = xr.load_dataset(tmp_path / "tuned.nc")
    assert (
        status == 0 and f"Solution: ftarget = {tuning['solution'].item():g}" in out and "fresh draws" in out
    )
    status, out, _ = cli(*command, "--vary", "ftarget=0.1:0.2")
    assert status == 3 and "met at all of the 6 points" in out
    status, _, error = cli(*command, "--vary", "ftarget=0.1")
    assert status == 2 and "KEY=LOW:HIGH" in error
    status, _, error = cli("tune", "north-sea-cod", "--vary", "procedures.fmax.lam=0:1")
    assert status == 2 and "needs one value of it" in error
