"""No argument is ignored in silence, and no missing value counts as a zero."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.findings import collected
from mse.fleets.logbook import read_logbook

FISH = pd.DataFrame(
    {
        "stratum": "a",
        "day": [1, 1, 2, 2, 3],
        "age": [1, 2, 1, 2, None],
        "count": [3, 4, 5, 2, 0],
        "total_days": 30,
    }
)
WEIGHED = FISH.assign(box_weight=[10, 10, 12, 12, None], sample_weight=[2, 2, 2, 2, None])
GROWTH = {"m": 0.15, "k": 0.1, "linf": 140, "terminal_f": 0.3}
BOXES = pd.DataFrame({"quarter": 1, "day": [1, 2], "boat": 1, "box": 1, "box_weight": 5, "length": [30, 40]})
BOXES = BOXES.assign(boat_weight=50, landings=500, count=4)


def said(tool, *given, **options):
    with collected() as found:
        tool(*given, **options)
    return " ".join(map(str, found))


@pytest.mark.parametrize(
    ("tool", "needed", "idle"),
    [
        (mse.convert_lengths, {}, {"columns": {"catch": "n"}, "measured_step": 2, "unit": "mm"}),
        (mse.convert_lengths, {}, {"calibration_columns": {"total": "lt"}}),
        (mse.length_cohorts, GROWTH, {"columns": {"catch": "n"}, "unit": "mm", "length_correlation": 0.5}),
        (mse.catch_at_age, {}, {"resamples": 50, "level": 0.5, "seed": 3}),
    ],
)
def test_an_argument_that_cannot_take_effect_is_named(tool, needed, idle):
    with collected():
        given = FISH if tool is mse.catch_at_age else mse.catch_at_length(BOXES, length_step=5)
    text = said(tool, given, **needed, **idle)
    assert all(f"{name} has no effect" in text for name in idle)
    assert "no effect" not in said(tool, given, **needed)


def test_too_few_resamples_for_the_level_are_named():
    assert "at most 0.8, not 0.9" in said(mse.catch_at_age, FISH, bootstrap="plain", resamples=9)


@pytest.mark.parametrize(
    ("tool", "table", "message"),
    [
        (mse.catch_at_age, WEIGHED.fillna({"box_weight": 20}), "box_weight of 20, but no sample"),
        (
            mse.catch_at_age,
            WEIGHED.assign(day_weight=[50, 50, 60, 60, 400]),
            "day_weight of 400, but no sample",
        ),
        (
            mse.catch_at_age,
            WEIGHED.assign(stratum=[*"aaaab"], landings=[900] * 4 + [None]),
            "b has no landings",
        ),
        (
            mse.catch_at_length,
            pd.concat([BOXES, pd.DataFrame({"quarter": [2], "count": 0})]),
            "2 has no landings",
        ),
        (
            lambda table: mse.sampling_design(table, cv=0.1),
            pd.DataFrame({"age": [1, 2, 3], "count": [40, None, 20]}),
            "age 2 has no count",
        ),
    ],
)
def test_what_is_unknown_is_not_taken_as_nothing(tool, table, message):
    with collected(bool), pytest.raises(mse.InputError, match=message):
        tool(table)


def test_a_label_is_the_same_with_a_decimal_zero():
    table = FISH.assign(quarter=["1", "1.0", "1,0", "1", "1.00"], day=["1", "1.0", "2", "2", "3"])
    with collected():
        found = mse.catch_at_age(table, {"stratum": "quarter+stratum"}, total_days={"1.0 / a": 30})
        assert found["catch_numbers"].equals(mse.catch_at_age(FISH)["catch_numbers"])
    assert found["stratum"].values.tolist() == ["1 / a"]


@pytest.mark.parametrize(
    ("names", "encoding"), [(["Треска", "Пикша"], "cp1251"), (["鳕鱼丸", "海鸥号"], "gbk")]
)
def test_garbled_names_and_a_position_of_0_0_are_named(tmp_path, names, encoding):
    rows = pd.DataFrame({"vessel": names, "date": "2020-05-01", "lat": [0, 45], "lon": 0, "catch": 5})
    rows.to_csv(tmp_path / "log.csv", index=False, encoding=encoding)
    with pytest.warns(mse.DataWarning, match="its names are garbled"):
        book = read_logbook(tmp_path / "log.csv", None, None)
    assert np.isnan(book.position[:, 0]).sum() == 1 and "no position" in book.notes[0].text
