import io
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.sampling.catch.errors import bootstrap_multipliers, relative_covariance
from shared_files import shared

SMALL = """day,box,age,count,total_days,total_boxes,total_fish
1,a,1,3,4,4,8
1,a,2,1,4,4,8
1,b,1,1,4,4,8
1,b,2,3,4,4,8
2,a,1,4,4,2,4
2,b,1,2,4,2,4
2,b,2,2,4,2,4
"""


@pytest.fixture
def small():
    return pd.read_csv(io.StringIO(SMALL))


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.DataWarning)
        return mse.catch_at_age(*arguments, **options)


def test_a_case_worked_by_hand(small):
    # Day 1's boxes hold (6, 2) and (2, 6), so it landed (16, 16). Day 2 was counted whole: (6, 2).
    estimate = mse.catch_at_age(small)
    assert estimate["catch_numbers"].values.tolist() == [44, 36]
    opposed = np.array([[1, -1], [-1, 1]])
    day = 4 * (4 - 2) / (2 * 1) * 2 * np.outer([5, 7], [5, 7])
    box = 4 / 2 * 4 * (4 - 2) / (2 * 1) * 8 * opposed
    fish = 4 / 2 * 4 / 2 * 2 * 8**2 * (1 - 4 / 8) * (3 / 16) / (4 - 1) * opposed
    np.testing.assert_allclose(estimate["covariance_by_stage"], [day, box, fish])
    np.testing.assert_allclose(estimate["cv"], np.sqrt([280, 472]) / [44, 36])
    assert (estimate.attrs["notes"], estimate["single_units"].sum()) == ("", 0)


def test_rows_of_fish_and_weights_say_the_same_as_counts(small):
    fish = small.loc[small.index.repeat(small["count"])].drop(columns="count").sample(frac=1, random_state=1)
    xr.testing.assert_allclose(mse.catch_at_age(fish), mse.catch_at_age(small))
    weighed = fish.assign(box_weight=2 * fish["total_fish"], fish_weight=2)
    weighed["day_weight"] = weighed["box_weight"] * weighed["total_boxes"]
    weighed = weighed.drop(columns=["total_fish", "total_boxes"])
    xr.testing.assert_allclose(mse.catch_at_age(weighed), mse.catch_at_age(small))

    raised = mse.catch_at_age(weighed, landings=800, bootstrap="rescaled", resamples=20)
    np.testing.assert_allclose(raised["catch_numbers"], [220, 180])
    np.testing.assert_allclose(raised["resampled_catch"].sum("age"), 400)
    np.testing.assert_allclose(raised["covariance"].sum(), 0, atol=1e-9)


def test_a_day_without_fish_counts_whether_listed_or_only_counted(small):
    listed = mse.catch_at_age(pd.concat([small, pd.DataFrame([{"day": 3, "count": 0}])]))
    np.testing.assert_allclose(listed["catch_numbers"], 4 / 3 * np.array([22, 18]))
    counted = mse.catch_at_age(small.assign(visited_days=3), bootstrap="plain", resamples=5)
    np.testing.assert_allclose(counted["covariance"], listed["covariance"])


def test_a_key_with_every_fish_aged_is_the_direct_route(small):
    by_key = mse.catch_at_age(small.assign(length=[20, 30, 30, 40, 20, 30, 30]), route="key")
    for name in ("catch_numbers", "covariance"):
        xr.testing.assert_allclose(by_key[name], mse.catch_at_age(small)[name])


def test_a_key_on_a_census_of_lengths_has_the_variance_of_double_sampling():
    rows = {"length": [20, 20, 21, 30, 39], "age": [1, 2, None, 3, None], "count": [30, 10, 360, 5, 7]}
    census = pd.DataFrame(rows).assign(day=1, total_days=1, total_boxes=1, total_fish=412)
    estimate = mse.catch_at_age(census, route="key", length_step=10)
    np.testing.assert_allclose(estimate["catch_numbers"], [300, 100, 12])
    textbook = 400**2 * (1 - 40 / 400) * (3 / 16) / (40 - 1)
    np.testing.assert_allclose(estimate["covariance_by_stage"].sel(stage="key")[0, 0], textbook, rtol=0.005)
    with pytest.warns(mse.DataWarning, match="367 fish are of a length at which none was aged"):
        xr.testing.assert_allclose(mse.catch_at_age(census, route="key"), estimate)


def test_the_plain_bootstrap_is_low_by_one_day_in_n():
    days = pd.DataFrame({"day": [1, 2, 3], "age": 1, "count": [2, 5, 11], "total_boxes": 1})
    for scheme, share in {"plain": 2 / 3, "rescaled": 1}.items():
        estimate = quietly(days, total_days=1e6, bootstrap=scheme, resamples=20_000)
        np.testing.assert_allclose(
            estimate["bootstrap_covariance"], share * estimate["covariance"], rtol=0.03
        )


def test_single_units_are_reported(small):
    lone = small.iloc[[1]].assign(stratum="$Q2")
    with pytest.warns(mse.DataWarning) as caught:
        estimate = mse.catch_at_age(pd.concat([small.assign(stratum="Q1"), lone]))
    assert estimate["single_units"].values.tolist() == [[0, 1]] * 3
    assert len(caught) == 3
    assert "strata with a single day: $Q2" in estimate.attrs["notes"]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"total_days": 1}, {}, "line 2: stratum all has 2 days .* more sampled than exist"),
        ({"total_boxes": 1}, {}, "day 1 has 2 boxes"),
        ({"total_fish": 3}, {}, "box a has 4 fish"),
        ({"total_fish": None, "box_weight": 2, "sample_weight": 2000}, {}, "one unit"),
        ({"total_fish": [8, 9, 8, 8, 4, 4, 4]}, {}, "line 3: total_fish is 9, but 8 earlier"),
        ({"total_boxes": [4] * 4 + [None] * 3}, {}, "line 6: day 2 has no total_boxes"),
        ({"count": -1}, {}, "count is -1"),
        ({"count": 0.5}, {}, "whole number"),
        ({"age": 1.5}, {}, "line 2.*1.5"),
        ({"age": None}, {}, "no fish has an age"),
        ({"age": [1, 2, 1, 2, None, 1, 2]}, {}, "line 6: no fish of box a on day 2"),
        ({"day": None}, {}, "the day is missing"),
        ({"species": ["cod"] * 6 + ["ling"]}, {}, "line 8: ling is a second species"),
        ({}, {"columns": {"day": "dai"}}, "no column 'dai'. Did you mean 'day'"),
        ({}, {"columns": {"boxx": "box"}}, "Did you mean 'box'"),
        ({}, {"route": "key"}, "no column 'length'"),
        ({}, {"total_days": {"Q9": 4}}, "a stratum with no sample"),
        ({}, {"landings": 5}, "needs weights"),
        ({}, {"bootstrap": "rescale"}, "Did you mean 'rescaled'"),
        ({}, {"level": 90}, "fraction"),
    ],
)
def test_bad_input(small, change, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.catch_at_age(small.assign(**change), **options)


def test_the_haddock_sample_is_read_as_it_is():
    path = shared("samples/market-sampling-haddock-norway/samples.csv")
    estimate = quietly(path, plus_age=12, bootstrap="rescaled", resamples=1000)
    assert estimate["sampled_units"].sum("stratum").values.tolist() == [41, 82, 2050]
    assert "sampled days alone" in estimate.attrs["notes"]

    fish = pd.read_csv(path)
    boxes = fish.groupby(["OSstratum", "OSid"])["SAid"].nunique()
    assert (
        estimate["single_units"].sel(stage="box").values.tolist()
        == (boxes == 1).groupby("OSstratum").sum().tolist()
    )
    weighed = fish["SAsampWtLive"].fillna(fish.groupby("SAid")["Weight"].transform("sum"))
    raised = (fish["SAtotalWtLive"] / weighed).clip(lower=1).groupby(fish["Age"].clip(upper=12)).sum()
    np.testing.assert_allclose(estimate["catch_numbers"], raised)
    np.testing.assert_allclose(estimate["bootstrap_cv"], estimate["cv"], rtol=0.1)

    by_gear = quietly(path, {"stratum": "OSstratum+LEgear"}, total_days=78)
    assert "strata with a single day: Q4 / OTB" in by_gear.attrs["notes"]


def test_the_command_saves_an_estimate_and_a_plot(cli, tmp_path):
    table = tmp_path / "fish.csv"
    table.write_text("Market sample\n" + SMALL.replace("day,", "Jour,", 1).replace(",", ";"), "utf-16")
    options = ["catch-at-age", table, "--column", "day=jour", "--total-days", "all=8", "--bootstrap", "plain"]
    status, out, _ = cli(*options, "--out", "catch.nc", "--plots", "plots")
    assert (status, "day=Jour" in out) == (0, True)
    stored = xr.load_dataset(tmp_path / "catch.nc")
    assert stored["catch_numbers"].values.tolist() == [88, 72]
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in stored.variables.values())
    assert (tmp_path / "plots" / "fish-catch-at-age.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_allclose(np.diag(relative_covariance(tmp_path / "catch.nc", [1, 2])), stored["cv"] ** 2)
    assert "left alone" in cli(*options, "--out", table)[2]
    assert "not ROLE=NAME" in cli("catch-at-age", table, "--column", "day")[2]


def test_errors_on_a_stocks_ages(small):
    with pytest.warns(mse.DataWarning, match="nothing at age 0"):
        covariance = relative_covariance(mse.catch_at_age(small), [0, 1])
    np.testing.assert_allclose(covariance, np.full((2, 2), 4 * 2 * 12**2 / 80**2))
    with pytest.warns(mse.DataWarning, match="nothing at age 3"):
        multipliers = bootstrap_multipliers(small, [2, 3], resamples=20_000, seed=1)
    np.testing.assert_array_equal(*multipliers)
    np.testing.assert_allclose([multipliers.mean(), multipliers.var()], [1, 472 / 36**2], rtol=0.03)
    with pytest.raises(mse.InputError, match="more than exist"):
        bootstrap_multipliers(small, [1, 2], days=5, resamples=2, seed=1)


@pytest.mark.parametrize(
    "text",
    [
        "age,1,2+\n1,0.04,0.01\n2+,0.01,0.09",
        "Errors\n;1;2\n1;0,04;0,01\n2;0,01;0,09",
        "X1,X2\n1,.04,.01\n2,.01,.09",
    ],
)
def test_a_covariance_table_however_saved(tmp_path, text):
    (tmp_path / "errors.csv").write_text(text)
    assert relative_covariance(tmp_path / "errors.csv", [1, 2]).tolist() == [[0.04, 0.01], [0.01, 0.09]]
    with pytest.raises(mse.InputError, match="plus group"):
        relative_covariance(tmp_path / "errors.csv", [0, 1])
