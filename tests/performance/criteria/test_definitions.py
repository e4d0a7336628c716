"""The criteria of today's practice, with values worked by hand."""

import numpy as np
import pytest

import mse
from mse.performance.criteria.options import Options
from mse.performance.criteria.resampling import Resamples
from mse.performance.criteria.row import case_row
from mse.performance.criteria.windows import Window

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:mse")
NAN = np.nan
PROBS = ["prob1", "prob2", "prob3"]
KOBE = ["kobe_green", "kobe_yellow", "kobe_orange", "kobe_red"]
REBUILD = ["rebuild_time", "rebuilt_share"]
# Below 10: two replicates in year 1, one in year 2, one in year 3. At 10 is not below.
SSB = [[9, 9, 20], [9, 10, 20], [20, 20, 5], [10, 10, 10]]


def values(result, names, years=None, **options):
    table = mse.criteria(result, {"w": years} if years else {}, names=names, **options).isel(window=0)
    return pytest.approx([table[name].item() for name in names], nan_ok=True)


def test_the_three_risks(make_result):
    result = make_result(ssb=SSB).assign(blim=10.0)
    assert values(result, PROBS) == [4 / 12, 3 / 4, 2 / 4]
    assert values(result, PROBS, (2, 3)) == [2 / 8, 2 / 4, 1 / 4]
    assert values(result, PROBS, blim=6) == [1 / 12, 1 / 4, 1 / 4]
    assert values(result, PROBS, perceived=True) == [4 / 12, 3 / 4, 2 / 4]


def test_each_sweep_point_has_its_own_blim(make_result):
    result = make_result({"limit": [1, 2, 3]}, ssb=SSB).assign(blim=("limit", [10, 30, NAN]))
    np.testing.assert_equal(mse.criteria(result, {})["prob3"].values.ravel(), [0.5, 1, NAN])


def test_kobe_quadrants_use_each_replicates_reference_points(make_result):
    result = make_result(
        ssb=[[10, 11, 12, 9, 9], [20, 19, 19, 19, 25], [1, 1, 1, 1, 1]],
        fbar=[[0.2, 0.1, 0.3, 0.2, 0.1], [0.4, 0.4, 0.5, 0.5, 0.3], [1, 1, 1, 1, 1]],
    ).assign(ssb_msy=("replicate", [10, 20, NAN]), f_msy=("replicate", [0.2, 0.4, NAN]))
    assert values(result, KOBE) == [0.4, 0.3, 0.1, 0.2]
    assert values(result.isel(replicate=[2]), KOBE) == [NAN] * 4


def test_landings_and_median_catch(make_result):
    result = make_result(catch=[[1, 100, 3], [2, 8, 4]], landings=[[1, 50, 2], [1, 4, 2]])
    assert values(result, ["mean_landings", "median_catch"]) == [10, 3.5]
    assert values(result, ["median_catch"], (1, 1)) == [1.5]


def test_the_other_medians(make_result):
    result = make_result(ssb=SSB, fbar=[[1, 2, 30]], tac=[[10, 11, 22], [10, 10, 7], [4, 5, 5], [1, 9, 9]])
    assert values(result, ["median_ssb", "median_fbar", "tac_median_change"]) == [10, 2, 0.175]
    assert values(result, ["tac_median_change"], (3, 3)) == [0.15]
    assert values(result, ["median_rebuild_time"], rebuild_target=15) == [2]


def test_the_share_on_the_slope_leaves_out_years_without_advice(make_result):
    assert values(make_result(on_slope=[[NAN, 1, 0], [NAN, 0, 0]]), ["slope_share"]) == [0.25]


def test_failed_fits_and_capped_years_are_counted(make_result):
    result = make_result(status=[[0, 1, 9, 4], [8, 2, 2, 1]])
    assert values(result, ["fits_failed", "f_capped"]) == [5, 2]
    # The replicates count 2 and 3, whose sum has a standard error of 1.
    assert mse.criteria(result, {})["fits_failed_se"].item() == pytest.approx(1)


def test_catch_variability_through_a_closure_and_reopening(make_result):
    # Relative changes: 1 (closing), none (closed), infinite (reopening), 0.5; then 0.1, 0, 0.2, 0.25.
    result = make_result(catch=[[10, 0, 0, 20, 30], [100, 110, 110, 88, 110]]).drop_vars("history_catch")
    names = ["catch_median_change", "catch_aav"]
    assert values(result, names) == [0.25, (10 + 0 + 20 + 10 + 10 + 0 + 22 + 22) / (50 + 418)]
    assert values(result, names, (4, 4)) == [np.inf, (20 + 22) / (20 + 88)]
    assert values(make_result(catch=np.zeros((2, 3))), names, (2, 3)) == [NAN, NAN]


def test_the_step_from_the_history_counts_in_the_aav_and_the_median_change(make_result):
    result = make_result(catch=[[2e4, 3e4, 3e4, 9e4]])  # after a catch of 2e5
    names = ["catch_aav", "catch_median_change"]
    assert values(result, names, (1, 1)) == [9, 0.9]
    assert values(result, names, (1, 3)) == [19 / 8, 0.5]
    assert values(result, names, (2, 3)) == [1 / 6, 0.25]
    assert values(result.isel(year=slice(1, None)), names) == [0.5, 1]
    assert values(result, ["catch_rms_change"], (1, 1)) == [1e4]


def test_closures_are_years_without_a_tac(make_result):
    result = make_result(tac=[[5, 0, 0, 5], [5, 5, 5, 5], [0, 5, 5, 5]], catch=0)
    names = ["closure_share", "closure_risk"]
    assert values(result, names) == [3 / 12, 2 / 3]
    assert values(result, names, (3, 4)) == [1 / 6, 1 / 3]
    assert values(result, names, (4, 4)) == [0, 0]


def test_a_replicate_that_never_rebuilds_waits_the_whole_window(make_result):
    result = make_result(ssb=[[5, 10, 5, 5], [5, 5, 5, 30], [5, 5, 5, 5], [20, 20, 20, 20]])
    result = result.assign(blim=10.0, ssb_msy=("replicate", [5, 40, NAN, 20]))
    assert values(result, REBUILD) == [(1 + 3 + 4 + 0) / 4, 3 / 4]
    assert values(result, REBUILD, (3, 4)) == [(2 + 1 + 2 + 0) / 4, 2 / 4]
    assert values(result, REBUILD, rebuild_target=25) == [(4 + 3 + 4 + 4) / 4, 1 / 4]
    assert values(result, REBUILD, blim=25) == [(4 + 3 + 4 + 4) / 4, 1 / 4]
    assert values(result, REBUILD, rebuild_target="ssb_msy") == [(0 + 4 + 0) / 3, 2 / 3]


def test_assessment_bias_leaves_out_missing_estimates_and_closed_years(make_result):
    result = make_result(
        ssb=[[10, 20, 40]],
        ssb_estimate=[[15, 18, NAN]],
        fbar=[[0.5, 0, 0.2]],
        fbar_estimate=[[0.25, 0.1, 0.2]],
    )
    names = ["ssb_bias", "fbar_bias"]
    assert values(result, names) == [0.2, -0.25]
    assert values(make_result(ssb_estimate=[[NAN], [NAN]], fbar_estimate=NAN), names) == [NAN, NAN]


def test_criteria_without_their_variables_are_undefined(make_result):
    table = mse.criteria(make_result())
    for name in [*PROBS, *KOBE, *REBUILD, "mean_landings", "closure_risk"]:
        assert table[[name, f"{name}_lower", f"{name}_upper"]].to_array().isnull().all(), name


def test_named_criteria_read_only_what_they_need(make_result):
    result = make_result().assign(blim=1e5)
    cheap = mse.criteria(result[["catch", "ssb", "blim"]], names=["prob3", "mean_catch"], resamples=0)
    assert list(cheap)[::4] == ["prob3", "mean_catch"]
    names = ["prob3", "prob3_se", "mean_catch", "mean_catch_se"]
    assert cheap[names].equals(mse.criteria(result)[names])
    assert cheap["prob3_upper"].isnull().all()


def test_a_case_needs_only_its_arrays():
    case = {"ssb": np.array(SSB), "blim": np.array(10), "history_ssb": np.array([30, 12])}
    row = case_row([case], [1], [Window("all", 1, 3)], Options(["prob3", "collapse_risk"]), Resamples(4, 0))
    assert row.value.tolist() == [[0.5], [0.25]]
