"""Logbooks as they come: the stated treatments, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.fleets.dates import parse_dates
from shared_files import shared


def test_the_real_logbook(powers):
    path = shared("samples/logbook-cod-norway/hauls.csv")
    columns = {"vessel": "RC", "date": "STARTTIDSPUNKT", "latitude": "START_LT", "longitude": "START_LG"}
    result = powers(path, columns | {"catch": "RUNDVEKT", "effort": "VARIGHET"})
    assert result.sizes["vessel"] == 6 and np.isfinite(result["log_power_interval"]).all()
    assert result["nominal_effort"].item() == pd.read_csv(path)["VARIGHET"].sum()
    assert "288 of 345 vessel-days have several rows" in result.attrs["notes"]


def test_hauls_are_summed_at_their_mean_position_across_the_date_line(powers, logbook):
    days = logbook.assign(effort=4.0)
    hauls = pd.concat(
        days.assign(
            catch=days["catch"] * share, effort=effort, longitude=(days["longitude"] + east) % 360 - 180
        )
        for share, effort, east in ((1, 1, 27.01), (0, 3, 26.99))
    )
    assert hauls["longitude"].max() > 179.9 and hauls["longitude"].min() < -179.9
    result = powers(hauls)
    assert "180 of 180 vessel-days have several rows" in result.attrs["notes"]
    np.testing.assert_allclose(result["power"], powers(days)["power"], rtol=1e-5)


def test_zero_catches_count_as_effort_only(powers, logbook):
    zero = logbook.index.isin([6, 12, 13])
    result, without = powers(logbook.assign(catch=logbook["catch"] * ~zero)), powers(logbook[~zero])
    xr.testing.assert_allclose(result["log_power_interval"], without["log_power_interval"])
    assert result["zero_days"].values.tolist() == [2, 1, 0, 0, 0, 0]
    extra = result["power"].sel(kind="overall").values @ result["zero_days"].values
    assert (result["standardised_effort"] - without["standardised_effort"]).item() == pytest.approx(extra)
    assert "3 of 180 vessel-days have zero catch" in result.attrs["notes"]


def test_a_day_without_position_counts_for_overall_power_only(powers, logbook):
    result = powers(logbook.assign(latitude=logbook["latitude"].mask(logbook.index == 8)))
    np.testing.assert_allclose(result["power"][0], powers(logbook.drop(8))["power"][0])
    np.testing.assert_allclose(result["power"][1], powers(logbook)["power"][1])
    assert "no position, first on line 10" in result.attrs["notes"]


def test_vessels_never_near_the_others_get_overall_power_only(powers, logbook):
    logbook.loc[logbook["vessel"].isin(["V1", "V4"]), "latitude"] -= 20
    result = powers(logbook, {"group": "port"})
    apart = [True, False, False, True, False, False]
    assert result["power"].isnull().values.tolist() == [apart, [False] * 6, apart]
    assert (~result["reference"]).values.tolist() == apart
    assert result["group"][result["group_mean"][0].isnull()].values.tolist() == ["D"]
    assert "links V1, V4 to the rest. They get no local power" in result.attrs["notes"]
    with pytest.warns(mse.DataWarning) as caught:
        mse.fishing_power(logbook)
    assert [(w.message.kind, w.message.level) for w in caught if "links" in str(w.message)] == [
        ("undefined", "warning")
    ]
    assert len(mse.plot_fishing_power(result).axes) == 4


def test_a_vessel_alone_in_time_counts_at_power_1(powers, logbook):
    result, rest = (
        powers(pd.concat([logbook, logbook[:1].assign(vessel="W", date="2022-01-01")])),
        powers(logbook),
    )
    assert result["standardised_effort"].values == pytest.approx([rest["standardised_effort"].item(), 1])
    assert "links W to the rest. They get no overall power" in result.attrs["notes"]


def test_a_vessel_seen_once_has_wide_intervals(powers, logbook):
    result = powers(pd.concat([logbook, logbook[:1].assign(vessel="W")]), reference="V2")
    assert (result["log_power_se"].sel(vessel="W") > 2 * result["log_power_se"].sel(vessel="V3")).all()
    assert "all comparisons of W fall in one stretch" in result.attrs["notes"]


def dates(texts, order=None):
    frame = pd.DataFrame({"date": texts}, index=range(2, len(texts) + 2))
    frame.attrs["source"] = "log.csv"
    return parse_dates(frame, order)


@pytest.mark.parametrize(
    ("texts", "order", "noted"),
    [
        (["2021-02-01T23:51Z", "2021/2/13 00:10:00+02:00"], None, False),
        (["20210201", "13 Feb 2021"], "month-first", False),
        (["February 1, 2021", "13-FEB-2021"], None, False),
        (["01.02.2021", "13.02.2021"], None, True),
        (["2/1/2021 3:00 PM", "2/13/2021"], None, True),
        (["1/2/21", "13/2/21"], "day-first", True),
        (["02/01/2021", "2021-02-13"], "month-first", False),
    ],
)
def test_dates(texts, order, noted):
    found, notes = dates(texts, order)
    assert found.astype(str).tolist() == ["2021-02-01", "2021-02-13"] and bool(notes) == noted


@pytest.mark.parametrize(
    ("texts", "order", "message"),
    [
        (
            ["1/1/2021", "1/2/2021"],
            None,
            "line 3: '1/2/2021' could be 2021-02-01 or 2021-01-02.*--date-order",
        ),
        (["13/2/2021", "2/14/2021"], None, r"line 3: .* \(line 2\) put day and month in different orders"),
        (["13/2/2021"], "month-first", "line 2: '13/2/2021' is not a month-first date"),
        (["21-02-13"], None, "two-digit year"),
        (["2021-02-30"], None, "is not a date"),
        (["44228"], None, "is not a date"),
        (["2021-02-01"], "dayfirst", "Did you mean 'day-first'"),
    ],
)
def test_bad_dates(texts, order, message):
    with pytest.raises(mse.InputError, match=message):
        dates(texts, order)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("catch", -1, "catch is -1. Give a value from 0"),
        ("catch", np.nan, "the catch is missing"),
        ("effort", 0, "an effort of 0"),
        ("latitude", 4530, "latitude 4530 is outside"),
        ("longitude", -999, "longitude -999 is outside"),
        ("vessel", "", "the vessel is missing"),
        ("port", "Z", r"V2 is in group Z here.*vessel=vessel\+port"),
    ],
)
def test_a_bad_cell_is_refused_by_line(logbook, column, value, message):
    logbook["effort"] = 1
    logbook.loc[7, column] = value
    with pytest.raises(mse.InputError, match=f"the table, line 9: {message}"):
        mse.fishing_power(logbook, {"group": "port"})


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"vessel": "V1"}, {}, "there is one vessel"),
        ({"catch": 0}, {}, "no two vessels had a catch"),
        ({"catch": 5}, {}, "never vary"),
        ({"latitude": np.tile(np.arange(6) * 5, 30)}, {}, "no two vessels.*raise the cut-off"),
        ({"latitude": np.tile([0, 1, 1, 1, 1, 1], 30) * 9}, {"reference": "V1"}, "no reference vessel"),
        ({}, {"reference": "V9"}, "neither a vessel nor a group"),
        ({}, {"variogram": "linear"}, "Did you mean 'line'"),
        ({}, {"cutoff": np.nan}, "cutoff = nan"),
        ({}, {"block_days": 0}, "block_days = 0"),
        ({}, {"level": 95}, "level = 95"),
    ],
)
def test_what_cannot_be_estimated_is_refused(logbook, changes, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.fishing_power(logbook.assign(**changes), **options)
