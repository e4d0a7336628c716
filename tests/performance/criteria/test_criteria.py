from math import sqrt

import numpy as np
import pytest
import xarray as xr

import mse
from mse import InputError, Status

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:mse")
NAN = np.nan


def whole(result, **options):
    return {name: value.item() for name, value in mse.criteria(result, **options).sel(window="all").items()}


def test_means_and_their_errors_by_hand(make_result):
    found = whole(make_result(catch=[[1, 3], [5, 7]], ssb=[[10, 10], [10, 30]], fbar=[[0, 1], [1, 0]]))
    assert (found["mean_catch"], found["mean_catch_se"]) == (4, 2)
    assert (found["mean_ssb"], found["mean_ssb_se"]) == (15, 5)
    assert (found["mean_fbar"], found["mean_fbar_se"]) == (0.5, 0)


def test_catch_change_by_hand(make_result):
    # Mean squares of 1 and 49: their mean is 25 ± 24, whose root is 5 ± 24 / (2 x 5).
    found = whole(make_result(catch=[[0, 1, 0], [10, 3, 10]]))
    assert (found["catch_rms_change"], found["catch_rms_change_se"]) == pytest.approx((5, 2.4))


def test_effort_change_counts_a_closure_but_not_the_reopening(make_result):
    found = whole(make_result(fbar=[[0.4, 0, 0, 0.3], [0.2, 0.3, 0.3, 0.15]]))
    assert found["effort_rms_change"] == pytest.approx(sqrt((1 + 0.25 + 0 + 0.25) / 4))


def test_windows_take_the_thesis_changes(make_result):
    # Y(y + 1) - Y(y) = y
    table = mse.criteria(make_result(catch=[np.arange(20).cumsum()])).squeeze()
    expected = [sqrt(np.mean(np.square(y))) for y in (range(1, 6), range(9, 20), range(1, 20))]
    assert table["window"].values.tolist() == ["short", "long", "all"]
    assert table["catch_rms_change"].values == pytest.approx(expected)
    assert table["mean_catch"].sel(window="short") == (0 + 1 + 3 + 6 + 10) / 5
    assert table["first_year"].values.tolist() == [1988, 1997, 1988]


def test_stored_windows_are_clipped_or_dropped(make_result):
    table = mse.criteria(make_result(catch=[[1, 2, 9]])).squeeze()
    assert table["window"].values.tolist() == ["short", "all"]
    assert table["last_year"].values.tolist() == [1990, 1990]
    assert table["catch_rms_change"].values.tolist() == [5, 5]


def test_risks_count_replicates_that_pass_the_limit_in_the_window(make_result):
    fbar = [[3, 3, 1], [1, 1, 2.5], [2, 2, 2], [0, 0, 0]]
    ssb = [[4e4, 4e4, 4e4], [39e3, 9e4, 9e4], [9e4, 9e4, 9e4], [9e4, 9e4, 9e4]]
    result = make_result(fbar=fbar, ssb=ssb)
    table = mse.criteria(result, {"late": (2, 2)}).squeeze()
    assert table["runaway_risk"].values.tolist() == [0.25, 0.5]
    assert table["runaway_risk_se"].values[1] == pytest.approx(sqrt(0.25 / 3))
    assert table["collapse_risk"].values.tolist() == [0, 0.25]
    moved = whole(result, runaway_fbar=1.5, collapse_fraction=1)
    assert (moved["runaway_risk"], moved["collapse_risk"]) == (0.75, 0.5)


def test_collapse_uses_the_history_of_each_sweep_point_and_replicate(make_result):
    result = make_result({"r": [1, 2]}, ssb=[[10], [10]])
    result["history_ssb"] = (("history_year", "r", "replicate"), np.tile([[30.0, 30], [30, 10]], (3, 1, 1)))
    assert mse.criteria(result)["collapse_risk"].sel(window="all").values.tolist() == [[1, 0.5]]


def test_every_flag_has_its_share(make_result):
    found = whole(make_result(status=[[0, 1, 9, 8], [8, 2, 2, 8]]))
    assert [found[flag.name.lower()] for flag in Status][:4] == [0.25, 0.25, 0, 0.5]


def test_perceived_leaves_out_missing_estimates(make_result):
    result = make_result(catch_estimate=[[1, NAN], [3, 5], [NAN, NAN]], ssb_estimate=NAN, fbar_estimate=NAN)
    found = whole(result, perceived=True)
    assert (found["mean_catch"], found["catch_rms_change"]) == (3, 2)
    assert found["mean_catch_se"] == pytest.approx(4 / 3)
    assert np.isnan([found[name] for name in ("mean_ssb", "collapse_risk", "runaway_risk")]).all()


def test_one_replicate_and_one_year_leave_errors_and_changes_undefined(make_result):
    found = whole(make_result(catch=[[7]]))
    assert found["mean_catch"] == 7
    assert np.isnan([value for name, value in found.items() if name.endswith(("_se", "rms_change"))]).all()


def test_a_constant_series_has_no_variability_and_no_error(make_result):
    found = whole(make_result(catch=np.zeros((2, 3))))
    assert (found["catch_rms_change"], found["catch_rms_change_se"]) == (0, 0)


def test_standard_errors_match_the_spread_of_repeated_runs(make_result):
    rng = np.random.default_rng(7)
    shape = (1, 500, 150, 8)
    # Years share most of their luck, so treating them as independent would understate the errors.
    luck = np.exp(rng.normal(0, 0.3, (*shape[:-1], 1)) + rng.normal(0, 0.15, shape))
    fbar = 1.5 * luck * (luck > 0.8)
    result = make_result({"run": range(500)}, catch=luck, ssb=5e4 * luck, fbar=fbar, status=8 * (luck > 1))
    names = [
        "mean_catch",
        "catch_rms_change",
        "catch_aav",
        "effort_rms_change",
        "collapse_risk",
        "tac_not_taken",
    ]
    table = mse.criteria(result, {}, names=names, resamples=0).sel(window="all")
    for name in names:
        assert table[f"{name}_se"].mean().item() == pytest.approx(table[name].std().item(), rel=0.1), name


def test_selections_agree_with_the_whole(swept):
    swept = swept.sel(lam=[0, 0.6], errors=["none"])
    table = mse.criteria(swept)
    assert table["mean_catch"].dims == ("procedure", "lam", "errors", "window")
    assert all(variable.attrs["units"] and variable.attrs["long_name"] for variable in table.values())
    for choice in ({"lam": 0.6}, {"procedure": "f01", "lam": 0, "errors": "none"}):
        xr.testing.assert_allclose(mse.criteria(swept.sel(choice)), table.sel(choice))
    for dim in ("replicate", "year", "history_year"):
        xr.testing.assert_allclose(mse.criteria(swept.isel({dim: 1})), mse.criteria(swept.isel({dim: [1]})))


def test_a_file_read_in_slabs_gives_the_same(swept, tmp_path, monkeypatch):
    swept = swept.sel(lam=[0, 0.6])
    expected = mse.criteria(swept)
    swept.transpose("lam", "errors", "year", ...).to_netcdf(tmp_path / "result.nc")
    monkeypatch.setattr("mse.performance.criteria.reading._SLAB", 2000)
    with xr.open_dataset(tmp_path / "result.nc") as stored:
        xr.testing.assert_allclose(mse.criteria(stored), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": {"w": (1990, 1995)}}, r"Count years from 1 \(1988\) to 20"),
        ({"windows": {"w": (0, 5)}}, "counted from 1"),
        ({"windows": {"w": (5, 2)}}, "in that order"),
        ({"windows": {"w": (1.5, 2)}}, "whole numbers"),
        ({"windows": {"w": 5}}, "first and last"),
        ({"windows": {3: (1, 2)}}, "must be text"),
        ({"windows": {"all": (2, 5)}}, "another name"),
        ({"windows": (1, 5)}, "map names"),
        ({"runaway_fbar": NAN}, "runaway_fbar"),
        ({"collapse_fraction": -1}, "collapse_fraction"),
        ({"names": ["prob_3"]}, "Did you mean 'prob3'"),
        ({"names": []}, "at least one"),
        ({"names": ["prob3"]}, "with blim="),
        ({"names": ["kobe_red"]}, "no 'ssb_msy'"),
        ({"blim": -1}, "blim is -1"),
        ({"rebuild_target": "bpa"}, "'blim' or 'ssb_msy'"),
        ({"level": 95}, "such as 0.95"),
        ({"resamples": 5}, "or 0 for no intervals"),
    ],
)
def test_bad_options_are_refused(make_result, options, message):
    with pytest.raises(InputError, match=message):
        mse.criteria(make_result(), **options)


def test_bad_results_are_refused(make_result):
    result = make_result()
    for bad, message in [
        ("result.nc", "got str"),
        (result.drop_vars("ssb"), "no 'ssb'"),
        (result.isel(year=[0, 5]), "not consecutive"),
        (result.isel(replicate=[]), "empty along 'replicate'"),
        (make_result({"window": [5, 10]}), "Rename the sweep"),
    ]:
        with pytest.raises(InputError, match=message):
            mse.criteria(bad)
