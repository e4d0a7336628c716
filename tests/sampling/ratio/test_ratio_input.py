"""The ratio estimator on a user's table."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse

TABLE = pd.DataFrame(
    [
        ("Nov", 900, "a", 10, "1", 6, 0.1),
        ("Nov", 900, "a", 10, "2+", 4, 0.2),
        ("Nov", 900, "b", 30, "1", 2, 0.1),
        ("Nov", 900, "b", 30, "2+", 8, 0.2),
        ("$Dec_$", 500, "a", 20, "1", 5, 0.1),
        ("$Dec_$", 500, "a", 20, "2+", 5, 0.2),
        ("$Dec_$", 500, "b", 20, "2+", 10, 0.2),
    ],
    columns=["stratum", "landings", "unit", "unit_landings", "age", "count", "weight"],
)


def changed(rows, **cells):
    table = TABLE.astype(object)
    for name, value in cells.items():
        table.loc[rows, name] = value
    return table


def assert_same(table, **settings):
    names = ["catch_numbers", "covariance", "bias"]
    xr.testing.assert_allclose(mse.ratio_estimate(table, **settings)[names], mse.ratio_estimate(TABLE)[names])


def test_both_forms_by_hand():
    separate = mse.ratio_estimate(TABLE)
    by_stratum = [900 * np.array([12, 28]) / 6.8, 500 * np.array([10, 30]) / 7]
    np.testing.assert_allclose(separate["catch_by_stratum"], by_stratum)
    np.testing.assert_allclose(separate["covariance_by_stratum"].sum("stratum"), separate["covariance"])
    pooled = 900 * np.array([0.3, 0.7]) + 500 * np.array([0.25, 0.75])
    combined = mse.ratio_estimate(TABLE, form="combined")
    np.testing.assert_allclose(combined["catch_numbers"], 1400 * pooled / (pooled @ [0.1, 0.2]))


def test_other_layouts_of_the_same_sample():
    assert_same(TABLE.loc[TABLE.index.repeat(TABLE["count"])].drop(columns="count"))
    assert_same(TABLE.iloc[[6, 1, 4, 2, 0, 5, 3]])
    assert_same(changed([1, 3], landings=None, unit_landings=None))
    assert_same(TABLE.drop(columns="weight"), weights={1: 100, 2: 200}, weight_unit="g")
    assert_same(TABLE.drop(columns="landings"), landings={"Nov": 0.9, "$Dec_$": 0.5}, landings_unit="t")
    assert_same(TABLE, landings={"Nov": 900, "$Dec_$": 500, "closed": 0})


def test_a_larger_sample_does_not_weigh_its_unit_more():
    doubled = mse.ratio_estimate(changed([0, 1], count=[12, 8]))
    np.testing.assert_allclose(doubled["catch_numbers"], mse.ratio_estimate(TABLE)["catch_numbers"])


def test_a_single_unit_is_reported_and_keeps_the_variance_among_its_animals():
    with pytest.warns(mse.DataWarning, match=r"single unit stands for stratum '\$Dec_\$' \(36%"):
        estimate = mse.ratio_estimate(TABLE[:6])
    assert estimate["single_units"].values.tolist() == [0, 1]
    # The catch at age 1 is 500 p / (0.2 - 0.1 p), and p has a variance of 0.25 / 9.
    assert estimate["covariance_by_stratum"][1, 0, 0] == pytest.approx((100 / 0.15**2) ** 2 * 0.25 / 9)


def test_an_empty_stratum_is_refused_or_takes_the_others_ages():
    table = pd.concat([TABLE, pd.DataFrame([{"stratum": "Jan", "landings": 700, "count": 0}])])
    with pytest.raises(mse.InputError, match="stratum 'Jan' has landings but no sampled animals"):
        mse.ratio_estimate(table)
    with pytest.warns(mse.DataWarning, match=r"nothing was sampled in stratum 'Jan' \(33%") as caught:
        estimate = mse.ratio_estimate(table, form="combined")
    assert ("filled-in", "warning") in [(w.message.kind, w.message.level) for w in caught]
    assert estimate["sampled_units"].values.tolist() == [2, 2, 0]
    np.testing.assert_allclose(
        estimate["corrected"], 1.5 * mse.ratio_estimate(TABLE, form="combined")["corrected"]
    )


@pytest.mark.parametrize(
    ("table", "settings", "note"),
    [
        (TABLE.drop(columns="unit_landings"), {}, "every unit is taken to have landed as much"),
        (TABLE.drop(columns="count"), {}, "each row is one animal"),
        (TABLE, {"landings_unit": "g"}, "the sample outweighs the landings"),
        (changed([6], count=1).assign(total_units=9), {}, "a single animal stands for 1 of the units"),
    ],
)
def test_assumptions_are_stated(table, settings, note):
    with pytest.warns(mse.DataWarning, match=note):
        assert note in mse.ratio_estimate(table, **settings).attrs["notes"]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (changed([1], count=-1), {}, "line 3: count is -1"),
        (changed([1], count=2.5), {}, "line 3: count is 2.5"),
        (changed([1], count=None), {}, "line 3: the count is missing"),
        (TABLE.assign(count=0), {}, "every count is 0"),
        (changed([6], count=0), {}, "line 8: unit b has no animals"),
        (changed([6], unit_landings=0), {}, "line 8: unit b has animals but"),
        (changed([6], unit_landings=None), {}, "line 8: the unit_landings is missing"),
        (changed([1], landings=901), {}, "line 3: landings is 901, but 900 earlier in stratum Nov"),
        (TABLE.assign(landings=0), {}, "line 2: stratum Nov has sampled animals but landings of 0"),
        (changed([2], age="1.5"), {}, "line 4: '1.5' is not a valid age"),
        (changed([2], age="1+"), {}, r"line 4: 1\+ is not the oldest age"),
        (changed([2], age=None), {}, "line 4: the age is missing"),
        (changed([2], unit=None), {}, "line 4: the unit is missing"),
        (changed([2], stratum=None), {}, "line 4: the stratum is missing"),
        (changed([2], weight=0.3), {}, "line 4: weight is 0.3, but 0.1"),
        (TABLE.assign(total_units=1), {}, "has 2 sampled units but total_units of 1"),
        (TABLE.drop(columns="weight"), {}, "has no weights at age"),
        (TABLE.drop(columns="landings"), {}, "has no column 'landings'"),
        (TABLE, {"landings": {"Nov": 9}}, "line 6: stratum .* has no landings"),
        (TABLE, {"landings": 9}, "has 2 strata"),
        (TABLE, {"weights": {1: 0.1}}, "line 3: age 2 is not among the weights"),
        (TABLE, {"weights": {1: 0.1, 2: np.nan}}, "weight at age 2 = nan"),
        (TABLE, {"growth": (1, 0.4, 2)}, "leaves no weight at age 1.5"),
        (TABLE, {"growth": (1, -0.4, 0)}, "growth's k = -0.4"),
        (TABLE, {"form": "seperate"}, "Did you mean 'separate'"),
    ],
)
def test_bad_input(table, settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.ratio_estimate(table, **settings)


def test_the_two_commands_chain(cli):
    TABLE.drop(columns="weight").rename(columns={"unit": "Boat"}).to_csv("fish.csv", index=False)
    first = "ratio-estimate fish.csv --column unit=boat --weight 1=0.1 --weight 2+=0.2 --out a.nc --plots ."
    second = "half-year-cohorts a.nc --m 0.2 --terminal-f 0.7 --raising 1.2 --out b.nc --plots ."
    for command, text in ((first, "$Dec_$"), (second, "summer")):
        status, out, _ = cli(*command.split())
        assert status == 0 and text in out
    expected = mse.half_year_cohorts(mse.ratio_estimate(TABLE), m=0.2, terminal_f=0.7, raising=1.2)
    xr.testing.assert_equal(xr.load_dataset("b.nc"), expected)
    for name, kind in (("a.nc", "ratio-estimate"), ("b.nc", "half-year-cohorts")):
        saved = xr.load_dataset(name)
        assert saved.attrs["format_version"] == 1
        assert all({"units", "long_name"} <= set(one.attrs) for one in saved.variables.values())
        with open(f"fish-{kind}.png", "rb") as picture:
            assert picture.read(4) == b"\x89PNG"
    status, _, errors = cli("ratio-estimate", "fish.csv", "--weight", "heavy")
    assert status == 2 and "is not AGE=WEIGHT" in errors


@pytest.mark.parametrize("plot", ["plot_ratio_estimate", "plot_half_year_cohorts"])
def test_the_plots_refuse_another_result(plot):
    with pytest.raises(mse.InputError, match="This is not a"):
        getattr(mse, plot)(xr.Dataset())
