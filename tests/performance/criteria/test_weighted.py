"""Weighted criteria against a recount from the raw arrays, and the verdict of the standards."""

import json

import numpy as np
import pytest
import xarray as xr

import mse
from mse.performance.criteria.resampling import Resamples
from mse.performance.verdict.ranking import rank
from mse.performance.verdict.words import paragraphs, standard_words
from mse.scenario.standards import Standard

DIMS = ("procedure", "operating_model", "replicate", "year")
WEIGHTS = np.array([0.5, 0.2, 0.3])
COPIES = [5, 2, 3]


@pytest.fixture(scope="module")
def result():
    scenario = mse.load_scenario("example-set", {"windows.short": [1, 2], "windows.long": [3, 6]})
    found = mse.run(scenario, replicates=40, years=6, procedures=["moderate", "constant-f"])
    return found.assign_coords(weight=("operating_model", [*WEIGHTS, 0]))


def recount(case, replicates=slice(None)):
    """From a pool that holds 5, 2 and 3 copies of the three reference models."""
    catch, ssb = (
        np.concatenate(case[name].values[:3, replicates].repeat(COPIES, axis=0))[:, 2:]
        for name in ("catch", "ssb")
    )
    before = np.concatenate(case["catch"].values[:3, replicates].repeat(COPIES, axis=0))[:, 1:-1]
    below = ssb < case["blim"].values[:3].repeat(COPIES).repeat(len(ssb) // 10)[:, None]
    return {
        "mean_catch": catch.mean(),
        "median_catch": np.median(catch),
        "median_ssb": np.median(ssb),
        "catch_median_change": np.median(abs(catch / before - 1)),
        "catch_rms_change": np.sqrt(np.mean((catch - before) ** 2)),
        "catch_aav": abs(catch - before).sum() / catch.sum(),
        "prob1": below.mean(),
        "prob2": below.any(axis=1).mean(),
        "prob3": below.mean(axis=0).max(),
    }


def test_weighted_criteria_and_their_errors_equal_a_recount(result):
    result = result.assign(blim=("operating_model", [45_000, 40_000, 55_000, 1e9]))
    case = result.sel(procedure="constant-f")
    table = mse.criteria(case, weighted=True, resamples=100).sel(window="long")
    assert "operating_model" not in table.coords
    expected = recount(case)
    assert 0 < expected["prob1"] < expected["prob3"] < expected["prob2"] < 1
    assert {name: table[name].item() for name in expected} == pytest.approx(expected, rel=1e-12)

    (counts,) = Resamples(40, 100).blocks()
    draws = [recount(case, np.arange(40).repeat(row.astype(int))) for row in counts]
    for name in ("median_catch", "median_ssb", "catch_median_change"):
        assert table[f"{name}_se"] == pytest.approx(np.std([one[name] for one in draws], ddof=1), rel=1e-9)
    means = WEIGHTS @ case["catch"].values[:3, :, 2:].mean(axis=-1)
    assert table["mean_catch_se"] == pytest.approx(means.std(ddof=1) / np.sqrt(40), rel=1e-12)
    yearly = np.tensordot(WEIGHTS, (case["ssb"] < case["blim"]).values[:3, :, 2:], 1)
    worst = yearly[:, yearly.mean(axis=0).argmax()]
    assert table["prob3_se"] == pytest.approx(worst.std(ddof=1) / np.sqrt(40), rel=1e-12)


def test_copies_of_a_model_have_the_error_of_one(result):
    case = result.sel(procedure="constant-f")
    copies = mse.criteria(case.isel(operating_model=[0, 0, 0]), weighted=True, resamples=100)
    one = mse.criteria(case.isel(operating_model=0), resamples=100)
    np.testing.assert_allclose(copies.to_dataarray(), one.to_dataarray(), rtol=1e-9, atol=1e-12)


def test_weighted_differences_are_paired(result):
    found = mse.differences(result, "moderate", weighted=True, names=["mean_catch"]).sel(window="all")
    gains = WEIGHTS @ np.diff(result["catch"].values, axis=0)[0, :3].mean(axis=-1)
    assert found["mean_catch"].values == pytest.approx([0, gains.mean()], rel=1e-9)
    assert found["mean_catch_se"][1] == pytest.approx(gains.std(ddof=1) / np.sqrt(40), rel=0.1)


def test_a_criterion_that_one_model_lacks_is_undefined_and_trials_cannot_be_weighted(result):
    lacking = result.assign(f_msy=result["f_msy"].where(result["operating_model"] != "high-m"))
    assert mse.criteria(lacking, weighted=True, names=["kobe_red"])["kobe_red"].isnull().all()
    with pytest.raises(mse.InputError, match="None of these operating models has a weight"):
        mse.criteria(result.isel(operating_model=[3]), weighted=True)
    assert "has a weight" in paragraphs(rank(result.isel(operating_model=[3])))["Not judged"]
    assert "only 2 of the set's 3" in paragraphs(rank(result.isel(operating_model=[0, 1, 3])))["Models"]


def made_up(options, **standards):
    """Each option has its extra catch, and its replicates below Blim out of 200 in two models and a trial."""
    luck = np.random.default_rng(1).normal(100, 20, (1, 200, 1)) + np.zeros((3, 1, 3))
    catch = [luck + np.reshape(extra, (-1, 1)) for extra, _ in options.values()]
    ssb = [np.arange(200)[:, None] - np.reshape(below, (3, 1, 1)) + 0 * luck for _, below in options.values()]
    coords = {"procedure": list(options), "operating_model": ["a", "b", "trial"], "year": [1, 2, 3]}
    coords |= {
        "weight": ("operating_model", [0.75, 0.25, 0]),
        "robustness": ("operating_model", [False, False, True]),
    }
    variables = {"catch": (DIMS, catch), "ssb": (DIMS, ssb), "blim": 0.0}
    variables["status"] = (DIMS, np.zeros(np.shape(ssb), int))
    return xr.Dataset(variables, coords, {"standards": json.dumps(standards)})


RISK = {"criterion": "prob3", "at_most": 0.05}


def test_a_standard_holds_in_each_reference_model_or_weighted():
    below = {
        "safe": [0, 0, 0],
        "fragile": [0, 0, 50],
        "edge": [10, 10, 0],
        "b": [0, 30, 0],
        "bad": [40, 30, 0],
    }
    result = made_up(
        {name: (0, counts) for name, counts in below.items()}, risk=RISK, late=RISK | {"window": "x"}
    )
    verdict = rank(result)
    risk = verdict.compliance["risk"]
    assert verdict.passes.tolist() == [True, True, True, False, False]
    assert risk.value.tolist() == [0, 0, 0.05, 0.15, 0.2]
    assert [verdict.model(at) for at in risk.worst[3:]] == ["b", "a"]
    assert risk.sure.tolist() == [True, True, False, True, True]
    assert [verdict.failed_trials(option, risk) for option in (0, 1)] == [[], ["trial"]]
    assert list(verdict.compliance) == ["risk"] and "lacks its window" in standard_words(verdict, "late")
    assert paragraphs(verdict)["Pass"] == "safe, fragile, edge?."
    assert paragraphs(verdict)["Robustness trials"].endswith(
        "miss a standard in a trial: fragile (in trial)."
    )
    assert rank(result, {"w": Standard(**RISK, over="weighted")}).passes.tolist() == [True] * 4 + [False]
    least = Standard(criterion="prob3", at_least=0.1)
    assert rank(result, {"least": least}).passes.tolist() == [False] * 4 + [True]


def test_dominance_needs_a_paired_difference_beyond_the_error():
    noise = np.resize([10.0, -10], 200)
    options = {"first": (0, [0, 0, 0]), "more": (0.5, [0, 0, 0]), "noisy": (0.6 + noise, [0, 0, 0])}
    options |= {"steady": (-9, [8, 8, 0]), "fails": (9, [0, 20, 0])}
    verdict = rank(made_up(options, risk=RISK))
    # The error of each catch is about 1.4, but the first two share all of it.
    assert verdict.ties["mean_catch"][0].tolist() == [False, False, True, False, False]
    assert verdict.dominated_by == {0: [1], 3: [2, 1, 0]}
    assert rank(made_up(options), risk=0.5).dominated_by[3] == [4, 2, 1, 0]


def test_the_summary_has_both_tables_and_the_verdict(cli):
    chosen = ("--procedure=bold", "--operating-model=base", "--operating-model=high-m")
    assert cli("run", "example-set", *chosen, "--replicates=8", "--years=10")[0] == 0
    text = cli("summary", "example-set.nc")[1]
    for words in (
        "\nhigh-m ",
        "base (weight 0.667)",
        "weighted true values",
        "Standard risk",
        "Fail:",
    ):
        assert words in text
    assert "Check of the operating model, at operating_model = high-m" in text
    assert cli("summary", "example-set.nc", "--csv")[1].startswith(
        "procedure,operating_model,weight,robustness,"
    )
    assert cli("summary", "example-set.nc", "--csv", "--weighted")[1].startswith("procedure,window,")
