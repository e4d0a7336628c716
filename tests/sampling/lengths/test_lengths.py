"""The length tools on small cases, on bad input, and from the command line."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.population.growth import shift_derivatives, shifted
from mse.sampling.lengths.jones import JonesInputs, jones
from mse.sampling.lengths.regressions import fit_regressions

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

SAMPLE = pd.DataFrame(
    {"quarter": "Q1", "day": [1, 1, 2, 2], "boat": "A", "box": 1, "length": [30, 41, 30, 41]}
).assign(count=[6, 2, 2, 4], landings=400, day_weight=20, boat_weight=20, box_weight=20)
CATCH = pd.DataFrame({"length": [20, 30, 40, 50], "catch": [100.0, 300, 200, 150], "cv": 0.1})
STOCK = {"m": 0.2, "k": 0.2, "linf": 100, "terminal_f": 0.3}
FISH = pd.DataFrame({"ventral": [8, 17, 23, 33], "dorsal": [10, 20, 30, 40], "total": [24, 51, 73, 101]})
TAILS = pd.DataFrame({"measure": ["Dorsal", "ventral"], "length": [20, 20], "month": [1, 12]})


def differences(function, at):
    steps = np.diag(1e-6 * np.abs(at))
    return np.transpose([(function(at + step) - function(at - step)) / (2 * step.sum()) for step in steps])


def test_a_sample_is_raised_as_by_hand():
    result = mse.catch_at_length(SAMPLE, length_step=10)
    assert result["length"].values.tolist() == [30, 40]
    np.testing.assert_allclose(result["catch_numbers"], [80, 60])
    # 10^2 x (1 - 0.1) x 2 / 1 x the two days' residuals, which are (2, -1) and its opposite.
    np.testing.assert_allclose(result["covariance"], 360 * np.array([[4, -2], [-2, 1]]))


def test_ports_of_either_nesting_are_summed():
    other = SAMPLE.rename(columns={"boat_weight": "category_weight"}).assign(port="B", category="1")
    both = mse.catch_at_length([SAMPLE.assign(port="A"), other], nesting=["above-day", "within-boat"])
    one = mse.catch_at_length(SAMPLE)
    assert both["port"].values.tolist() == ["A", "B"]
    for name in ("catch_numbers", "covariance"):
        np.testing.assert_allclose(both[name], 2 * one[name])
    with pytest.raises(mse.InputError, match="stratum Q1 is in two tables"):
        mse.catch_at_length([SAMPLE, SAMPLE])


def test_a_day_without_landings_does_not_hide_a_single_day():
    table = SAMPLE.copy()
    table.loc[2:, ["count", "day_weight", "boat_weight", "box_weight"]] = 0
    with pytest.warns(mse.DataWarning, match="a single day stands for several in 1 cases, in Q1"):
        result = mse.catch_at_length(table)
    assert result["single_units"].values.ravel().tolist() == [1, 0, 0, 0]
    assert "a single day" in mse.length_cohorts(result, **STOCK).attrs["notes"]


def test_a_category_that_was_not_sampled_is_reported():
    table = SAMPLE.assign(category="small", category_weight=20, boat_weight=40, day_weight=40)
    with pytest.warns(mse.DataWarning, match="2 of 2 boats landed more than their sampled categories"):
        result = mse.catch_at_length(table, nesting="within-boat", length_step=10)
    np.testing.assert_allclose(result["catch_numbers"], [80, 60])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quarter": [1, 1, 2, 2], "count": [6, 2, 0, 0]}, "line 4: stratum 2 landed 400, but none.*Merge"),
        ({"count": 0}, "none of its fish was measured"),
        ({"box_weight": 20000}, "line 2: boat A has a sample that weighs 20000"),
        ({"day_weight": [20, 25, 20, 20]}, "line 3: day_weight is 25, but 20 earlier"),
        ({"boat_weight": [20, 20, None, None]}, "line 4: boat A has fish, but no boat_weight"),
        ({"length": [30, None, 30, 41]}, "line 3: the length is missing"),
        ({"length": [30, 41, 30, 41000]}, "mistyped length"),
        ({"count": [6, -2, 2, 4]}, "line 3: count is -2"),
        ({"quarter": ["Q1", "q1.", "Q1", "Q1"]}, "line 3: quarter 'q1.' is nearly 'Q1'"),
        ({"month": 13}, "month is 13"),
        ({"category_weight": 20}, "Take the within-boat nesting"),
    ],
)
def test_a_bad_sample_is_refused(change, message):
    with pytest.raises(mse.InputError, match=message):
        mse.catch_at_length(SAMPLE.assign(**change))


def test_the_prediction_variance_is_the_textbook_one():
    result = mse.convert_lengths(TAILS[:1], calibration=FISH)
    x, y = np.log(FISH["dorsal"]), np.log(FISH["total"])
    line, at = np.polyfit(x, y, 1), np.log(20.5)
    variance = np.sum((y - np.polyval(line, x)) ** 2) / 2
    variance *= 1 + 1 / 4 + (at - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    np.testing.assert_allclose(result["total_length"], np.exp(np.polyval(line, at)))
    np.testing.assert_allclose(result["total_length_sd"], result["total_length"] * variance**0.5)


def test_classes_hold_the_fish_as_converting_them_one_by_one_would():
    result = mse.convert_lengths(TAILS, calibration=FISH, via={"ventral": "dorsal"}, k=0.3, linf=120)
    rng = np.random.default_rng(1)
    logs = np.log(rng.uniform(20, 21, (2, 100000)))
    for measure, rows in (("ventral", [1]), ("dorsal", [0, 1])):
        a, b, variance = result["regression_terms"].sel(regression=measure).values
        logs[rows] = rng.normal(a + b * logs[rows], variance**0.5)
    centred = 120 - (120 - np.exp(logs)) * np.exp(-0.3 * np.array([[11 / 24], [-11 / 24]]))
    counts = np.histogram(centred, [0, *result["length"].values[1:], 999])[0]
    np.testing.assert_allclose(result["catch_numbers"], counts / 100000, atol=0.005)
    assert result["catch_numbers"].sum() == pytest.approx(2)


def test_whole_fish_without_growth_pass_unchanged():
    raised = mse.catch_at_length(SAMPLE)
    for name in ("length", "catch_numbers", "covariance"):
        np.testing.assert_allclose(mse.convert_lengths(raised)[name], raised[name])


def test_a_fish_above_linf_is_not_centred():
    table = pd.DataFrame({"mid_length": [2, 150], "month": [12, 1]})
    with pytest.warns(mse.DataWarning, match=r"1 of 2 fish are above L-infinity \(140\)") as caught:
        result = mse.convert_lengths(table, k=0.1, linf=140, linf_sd=5)
    assert ("approximate", "warning") in [(w.message.kind, w.message.level) for w in caught]
    assert result["centred_length"].values.tolist() == [0, 150]
    assert "no length on 30 June" in result.attrs["notes"]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TAILS, {}, "Give a calibration"),
        (TAILS, {"calibration": FISH[:2]}, "2 fish have both a dorsal and a total length"),
        (TAILS, {"calibration": FISH.assign(total=[24, 0, 73, 101])}, "line 3: a length is not above 0"),
        (TAILS, {"calibration": FISH, "via": {"ventral": "dorsal", "dorsal": "ventral"}}, "back to itself"),
        (TAILS, {"calibration": FISH, "via": {"ventrl": "dorsal"}}, "Did you mean 'ventral'"),
        (CATCH, {"calibration": FISH}, "nothing to calibrate"),
        (CATCH, {"k": 0.1, "linf": 100}, "needs the month"),
        (CATCH, {"k": 0.1}, "both k and linf"),
    ],
)
def test_a_bad_conversion_is_refused(table, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.convert_lengths(table, **options)


def test_the_derivatives_of_the_conversions():
    for length, years in ((40, 0.4), (40, -0.4), (150, 0.4)):
        at = np.array([length, 0.1, 140])
        expected = differences(lambda x, years=years: shifted(x[:1], years, *x[1:]), at)
        np.testing.assert_allclose(shift_derivatives(at[:1], years, *at[1:]), expected, rtol=1e-6)
    fits, logs = fit_regressions(["ventral"], FISH, {"ventral": "dorsal"}, None, ""), np.log([12, 30])
    expected = differences(lambda terms: fits.predict("ventral", logs, terms)[0], fits.terms.value)
    np.testing.assert_allclose(fits.predict("ventral", logs, fits.terms.value)[2], expected, rtol=1e-6)


@pytest.mark.parametrize("terminal_is_f", [True, False])
def test_the_derivatives_of_the_cohorts(terminal_is_f):
    def fit(x):
        return jones(JonesInputs(*np.split(x, [4, 6, 10, 11])), terminal_is_f)

    at = np.array([100, 300, 200, 150, 0.15, 100, 20, 28, 40, 50, 0.2, 0.4])
    np.testing.assert_allclose(fit(at).number_slopes, differences(lambda x: fit(x).numbers, at), rtol=1e-5)
    np.testing.assert_allclose(fit(at).f_slopes, differences(lambda x: fit(x).f, at), rtol=1e-5, atol=1e-9)


def test_growth_acts_through_centring_and_the_cohorts_together():
    table = CATCH.assign(month=1, cv=0)

    def numbers(growth, **errors):
        centred = mse.convert_lengths(table, k=growth[0], linf=growth[1], measured_step=10, **errors)
        return mse.length_cohorts(centred, m=0.2, terminal_f=0.3, plus_length=50)

    slopes = differences(lambda growth: numbers(growth)["numbers"].values, np.array([0.2, 100]))
    np.testing.assert_allclose(
        numbers([0.2, 100], k_sd=0.01)["numbers_sd"], abs(slopes[:, 0]) / 100, rtol=1e-4
    )
    with pytest.raises(mse.InputError, match="centred with other growth"):
        mse.length_cohorts(mse.convert_lengths(table, k=0.3, linf=100), **STOCK)


def test_classes_without_catch():
    with pytest.warns(mse.DataWarning, match="the classes from 50 up have no catch") as caught:
        result = mse.length_cohorts(CATCH.assign(catch=[100, 0, 200, 0]), **STOCK)
    assert ("not-read", "note") in [(w.message.kind, w.message.level) for w in caught]
    assert result["f"].values[1:].tolist() == [0, 0.3]
    assert not result.isnull().any().to_array().any()


def test_a_plus_class_takes_in_fish_above_linf():
    result = mse.length_cohorts(CATCH[::-1], **STOCK | {"linf": 45}, plus_length=40)
    assert result["numbers"].values[-1] == pytest.approx(350 * 0.5 / 0.3)
    assert result["numbers_sd"].values[-1] == pytest.approx(25 * 0.5 / 0.3)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (CATCH, {"linf": 50}, r"line 5: the class from 50 is not below L-infinity \(50\).*plus_length"),
        (CATCH.assign(catch=0), {}, "every catch is 0"),
        (CATCH.assign(catch=[1, None, 1, 1]), {}, "line 3: the catch is missing"),
        (CATCH.assign(length=[20, 30, 30, 50]), {}, "line 4: a second row for 30"),
        (CATCH.drop(index=1), {"columns": {"mid_length": "length"}}, "unevenly spaced at 40"),
        (CATCH.assign(measure="dorsal"), {}, "Convert it"),
        (CATCH, {"plus_length": 42}, "The nearest begins at 40"),
        (CATCH, {"covariance": np.eye(3)}, "needs 4 rows"),
        (CATCH, {"terminal_fz": 0.5}, "exactly one"),
        (CATCH, {"m": 0}, "m = 0 is out of range"),
        (CATCH, {"k": 1e-5}, "no fish lives"),
        (xr.Dataset(), {}, r"is not a result of mse\.catch_at_length or mse\.convert_lengths"),
    ],
)
def test_bad_cohorts_are_refused(table, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.length_cohorts(table, **STOCK | options)


def test_the_commands_save_their_plots_and_labelled_results(cli):
    page = (Path(__file__).parents[3] / "docs/lengths.md").read_text(encoding="utf-8")
    for command in re.findall(r"^mse (.*)", page.replace("\\\n", ""), re.MULTILINE):
        status, _, errors = cli(*shlex.split(command))
        assert status == 0, errors
    assert len(list(Path("results").glob("*.png"))) == 3
    for name in ("catch.nc", "total.nc", "cohorts.nc"):
        result = xr.load_dataset(name)
        assert result.attrs["format_version"] == 1
        assert all({"units", "long_name"} <= set(part.attrs) for part in result.variables.values())
    status, _, errors = cli("length-cohorts", "catch.nc", "--m=1", "--k=1", "--linf=140", "--terminal-f=1")
    assert status == 2 and "Convert them first" in errors
