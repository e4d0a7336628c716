"""Monte Carlo intervals and paired differences."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mse
from mse.performance.criteria import estimates, resampling
from mse.performance.criteria.options import Options
from mse.performance.criteria.resampling import Resamples
from mse.performance.criteria.row import case_row
from mse.performance.criteria.windows import Window

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:mse")


def covered(table, name, truth):
    return ((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])).mean().item()


def width(table, name):
    return table[f"{name}_upper"] - table[f"{name}_lower"]


@pytest.mark.parametrize("reach", [4.0, 0.1])
def test_weights_give_what_copying_the_replicates_would(monkeypatch, reach):
    # A short reach sends most resampled medians outside the bins.
    monkeypatch.setattr(estimates, "_REACH", reach)
    rng = np.random.default_rng(1)
    catch = rng.lognormal(size=(31, 1)) * rng.integers(1, 5, (31, 7))
    catch[rng.random(catch.shape) < 0.2] = np.nan
    resamples = Resamples(31, 100)
    options = Options(["median_catch", "mean_catch", "catch_rms_change"])
    row = case_row([{"catch": catch}], [1], [Window("all", 1, 7)], options, resamples)
    copies = [catch.repeat(weights.astype(int), axis=0) for weights in next(resamples.blocks())]
    assert {len(copy) for copy in copies} == {31}
    assert row.draws[0, 0].tolist() == [np.nanmedian(copy) for copy in copies]
    assert row.draws[1, 0] == pytest.approx([np.nanmean(copy) for copy in copies])
    assert row.draws[2, 0] == pytest.approx([np.nanmean(np.diff(copy) ** 2) ** 0.5 for copy in copies])


@pytest.mark.parametrize("kept", [0, 10**6])
def test_resamples_in_blocks_give_the_same(make_result, monkeypatch, kept):
    result = make_result(shape=(30, 6), windows={}).assign(blim=9e4)
    expected = mse.criteria(result)
    monkeypatch.setattr(resampling, "_BLOCK", 9000)
    monkeypatch.setattr(resampling, "_KEPT", kept)
    assert [len(block) for block in Resamples(30, 1000).blocks()] == [300, 300, 300, 100]
    xr.testing.assert_allclose(mse.criteria(result), expected)


def test_intervals_cover_the_truth_when_years_are_correlated(make_result):
    rng = np.random.default_rng(2)
    luck = 0.8 * rng.normal(size=(400, 150, 1)) + 0.6 * rng.normal(size=(400, 150, 5))
    result = make_result({"run": range(400)}, catch=10 + luck, ssb=10 + luck)
    truths = {"mean_catch": 10, "median_catch": 10, "catch_rms_change": 0.6 * 2**0.5}
    risks = dict.fromkeys(["prob1", "prob3"], stats.norm.cdf(-1))
    table = mse.criteria(result, {}, names=truths | risks, blim=9, level=0.9, resamples=400)
    # Three binomial standard errors of 400 runs are 0.045.
    for name, truth in truths.items():
        assert covered(table, name, truth) == pytest.approx(0.9, abs=0.045), name
    for name, truth in risks.items():
        assert 0.9 <= covered(table, name, truth) < 0.99, name
    assert table["median_catch_se"].mean() == pytest.approx(table["median_catch"].std().item(), rel=0.1)


@pytest.mark.parametrize("count", [0, 1, 5, 50, 100])
def test_a_share_of_replicates_is_close_to_the_exact_binomial_interval(make_result, count):
    result = make_result(ssb=np.arange(100)[:, None])
    table = mse.criteria(result, {}, names=["prob1", "prob2", "prob3"], blim=count, resamples=4000)
    exact = stats.binomtest(count, 100).proportion_ci()
    for name in ("prob1", "prob2", "prob3"):
        found = table[f"{name}_lower"].item(), table[f"{name}_upper"].item()
        assert found == pytest.approx(exact, abs=1e-4 if count in (0, 100) else 0.01)


@pytest.mark.parametrize(
    ("replicates", "runs", "reads"), [(100, 400, 0.086), (1000, 100, 0.061), (10_000, 20, 0.053)]
)
def test_prob3_is_biased_upward(replicates, runs, reads):
    rng = np.random.default_rng(3)
    setup = [Window("all", 1, 10)], Options(["prob3"], blim=0.05), Resamples(replicates, 0)
    found = [case_row([{"ssb": rng.random((replicates, 10))}], [1], *setup).value.item() for _ in range(runs)]
    # The figures are rounded to 0.1%.
    assert np.mean(found) == pytest.approx(reads, abs=0.0005 + 3 * stats.sem(found))


@pytest.mark.parametrize("annual", [[0.05] * 10, [0.05] + [0.01] * 9])
def test_the_interval_of_prob3_allows_for_its_bias(make_result, annual):
    ssb = np.random.default_rng(4).random((300, 100, 10)) / annual
    table = mse.criteria(make_result({"run": range(300)}, ssb=ssb), {}, names="prob3", blim=1, resamples=400)
    assert covered(table, "prob3", 0.05) >= 0.95


def test_pairing_narrows_the_interval_and_keeps_its_coverage(make_result):
    rng = np.random.default_rng(5)
    catch = 10 + rng.normal(size=(200, 100, 1)) + rng.normal(0, 0.2, (2, 200, 100, 4))
    catch[0] += 0.1
    result = make_result({"procedure": ["new", "old"], "run": range(200)}, catch=catch, ssb=catch, windows={})
    options = {"names": ["mean_catch", "median_catch", "prob1"], "blim": 10, "resamples": 400}
    apart, paired = mse.criteria(result, **options), mse.differences(result, "old", **options)
    assert paired["prob1"].dims == apart["prob1"].dims
    assert (paired.sel(procedure="old").to_array() == 0).all()
    paired = paired.sel(procedure="new", drop=True)
    for name in options["names"]:
        assert (paired[name] == apart[name][0] - apart[name][1]).all()
        assert (width(paired, name) < np.hypot(*width(apart, name))).all()
    assert paired["mean_catch_se"].mean() == pytest.approx(0.2 * (2 / 400) ** 0.5, rel=0.03)
    assert covered(paired, "mean_catch", 0.1) == pytest.approx(0.95, abs=0.046)


def test_two_risks_that_never_occurred_may_still_differ(make_result):
    result = make_result({"procedure": ["a", "b"]}, ssb=np.ones((100, 1)))
    found = mse.differences(result, "a", {}, names="prob2", blim=0.5).sel(procedure="b")
    bound = 1 - 0.025 ** (1 / 100)
    assert [found["prob2_lower"].item(), found["prob2_upper"].item()] == pytest.approx(
        [-bound, bound], abs=3e-4
    )


def test_the_baseline_must_be_among_the_procedures(make_result):
    result = make_result({"procedure": ["ices", "rb"]})
    with pytest.raises(mse.InputError, match="Did you mean 'ices'"):
        mse.differences(result, "ice")
    with pytest.raises(mse.InputError, match="One procedure has been selected"):
        mse.differences(result.sel(procedure="rb"), "rb")


@pytest.mark.parametrize("resamples", [100, 101])
def test_tiles_add_up_to_the_whole_product(resamples):
    rng = np.random.default_rng(6)
    terms, weights = rng.random((70, 300)), rng.random((resamples, 300))
    np.testing.assert_allclose(resampling.weighted_sums(terms, weights), terms @ weights.T)
