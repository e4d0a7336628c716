"""The settings.json beside SPiCT's tables."""

import json

import numpy as np
import pandas as pd
import pytest

import mse
from mse.assessment.spict.inputs import read_source
from mse.assessment.spict.settings_file import stored_settings
from mse.bundle import locate
from mse.stock.preparation import Preparation

INDICES = ["a", "b", "c"]


def read(folder, text, fitted=INDICES, encoding="utf-8", name="settings.json"):
    (folder / name).write_text(text, encoding)
    return stored_settings(folder, INDICES, fitted)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_it_is_read_however_it_was_saved(tmp_path, encoding):
    text = '{"dteuler": [0.0312],\r\n"fixed": [], "robust_catch": [1], "reference_points": ["stochastic"]}'
    found = read(tmp_path, text, encoding=encoding, name="Settings.JSON")
    assert found == {"steps_per_year": 32, "fixed": {}, "robust_catch": True, "msy_points": "stochastic"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"dteuler": "0.0625"}', "dteuler must be a number"),
        ('{"dteuler": null}', "dteuler must be a number"),
        ('{"dteuler": 0}', "dteuler = 0 is not offered"),
        ('{"dteuler": 0.3}', "dteuler = 0.3 is not offered"),
        ('{"robust_catch": "false"}', "robust_catch must be true or false"),
        ('{"robust_index": [2, 3, 1]}', "0 or 1 for each index"),
        ('{"robust_index": [0, 1]}', "has 2 values, but needs 3"),
        ('{"management_interval": 2026}', "must be two numbers"),
        ('{"management_interval": [2026, 2026]}', "one or more whole years"),
        ('{"fixed": {"logn": NaN}}', "fixed must be numbers"),
        ('{"fixed": {"logn": 1, "logn": 2}}', "'logn' is given twice"),
        ('{\n"dteuler": 0.25,\n}', "not JSON at line"),
        ("[1]", "must stand between"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(mse.InputError, match=f"settings.json: .*{message}"):
        read(tmp_path, text)


def test_what_is_not_used_is_named(tmp_path):
    with pytest.warns(mse.DataWarning, match="robust_cach is not used. Did you mean 'robust_catch'"):
        read(tmp_path, '{"robust_cach": true}')
    with pytest.warns(mse.DataWarning, match="stabilise is not used"):
        read(tmp_path, '{"stabilise": 0}')
    with pytest.warns(mse.DataWarning, match="give its folder"):
        assert stored_settings(tmp_path / "catch.csv", INDICES, INDICES) == {}


def test_an_index_keeps_its_settings_when_another_is_left_out(tmp_path):
    stored = {
        "robust_index": [1, 1, 0],
        "fixed": {"logq": [1, 2, 3]},
        "priors_mean_sd": {"logsdi1": [1, 1], "logsdi3": [3, 1], "logalpha": [0, 1]},
    }
    assert read(tmp_path, json.dumps(stored), fitted=["b", "c"]) == {
        "robust_indices": ["b"],
        "estimate_outlier_share": False,
        "fixed": {"logq": [2, 3]},
        "priors": {"logsdi2": [3, 1], "logalpha": [0, 1], "logn": "none", "logbeta": "none"},
    }


def test_numbered_indices_are_counted_by_their_numbers(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n2000,1\n2001,2\n")
    (tmp_path / "index.csv").write_text("index,time,value\n10,2000,1\n2,2000,1\n1,2001,2\n")
    assert read_source(tmp_path, Preparation()).fitted == ["1", "2", "10"]


def test_given_settings_replace_those_of_the_file(tmp_path):
    catch, index = (pd.read_csv(locate(f"bundled:no-ages/{name}.csv")) for name in ("catch", "index"))
    catch[["year", "catch"]].merge(index).to_csv(tmp_path / "catch.csv", index=False)
    read(
        tmp_path,
        '{"dteuler": 0.25, "management_interval": [2001, 2002], "fixed": {"logsdi1": -1, "logn": 0.693}}',
    )
    with pytest.raises(mse.InputError, match=r"does not follow the data.*Look in settings\.json"):
        mse.assess(tmp_path, "spict")
    quick = {"peels": 0, "residuals": False, "starts": 1}
    fit = mse.assess(tmp_path, "spict", quick, advice_year=2025, fixed={"logsdi": -2.0})
    np.testing.assert_allclose(fit["parameters"].sel(parameter=["logn", "logsdi1"]), [0.693, -2])
