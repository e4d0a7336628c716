"""A result keeps its warnings, and names the procedures that failed."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr

import mse
from closed_loop import PERFECT, run
from steady import steady_stock


def kept(result):
    return json.loads(result.attrs["warnings"])


def test_a_warning_is_kept_without_its_folder_and_shown_by_the_summary(cli, tmp_path):
    stock = steady_stock()
    folder = mse.write_stock(
        stock.assign(stock_weight=1000 * stock["stock_weight"]), tmp_path / "my data/grams"
    )
    scenario = mse.Scenario(procedures={"p": PERFECT}, sweep={"m_shift": [1, 2]})
    with warnings.catch_warnings(action="ignore"):
        result = mse.run(scenario, stock=mse.read_stock(folder), replicates=2, years=2, out="r.nc")
    (message,) = kept(result)
    assert message.startswith("grams: stock_weight is 1,000 times")
    assert message in cli("summary", "r.nc")[1]
    _, table, errors = cli("summary", "r.nc", "--csv")
    assert message in errors and message not in table


def from_catches(data):
    return 4 * data.catch_numbers, np.full_like(data.catch_numbers, 0.3)


def test_an_assessment_that_meets_a_year_with_no_catches_is_warned_of():
    stock = steady_stock()
    for name in ("catch_numbers", "fishing_mortality"):
        stock[name].loc[2020] = np.nan
    with pytest.warns(
        mse.DataWarning, match=r"procedures.only: .* failed in 20 of the 20 years in which advice"
    ):
        result = run(stock, PERFECT | {"estimator": from_catches, "lag": 2}, years_after_catch=True)
    assert "20 of the 20" in kept(result)[-1]
    assert result.attrs["failed_procedures"] == '["only"]'


@pytest.mark.parametrize(("years", "warned"), [(19, True), (20, False)])
def test_failures_are_warned_of_above_5_percent(stock, recwarn, years, warned):
    rule = {"rule": lambda now: now.last_tac * (np.nan if now.year == 2014 else 0.9), "estimator": "index"}
    result = run(stock, rule, years=years)
    for messages in ([one.message for one in recwarn], kept(result)):
        assert any("failed in 4 of" in str(message) for message in messages) == warned


def once(now):
    if now.year == 2014:
        raise ValueError("no answer")
    return 0.9 * now.last_tac


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
@pytest.mark.parametrize("output", ["trajectories", "criteria"])
def test_a_resumed_run_keeps_the_failures_of_its_earlier_blocks(stock, tmp_path, monkeypatch, output):
    procedures = {"p": PERFECT, "own": {"rule": once, "estimator": "index"}}
    scenario = mse.Scenario(procedures=procedures, run={"replicates": 2, "years": 25, "output": output})
    plain = mse.run(scenario, stock=stock)
    assert plain.attrs["failed_procedures"] == '["own"]'
    assert "your own function failed in 2 of the 50" in kept(plain)[-1]

    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("mse.execution.runner.write_result", stop)
        mse.run(scenario, stock=stock, out=tmp_path / "r.nc")
    monkeypatch.setattr("mse.execution.runner._still_valid", lambda *_: True)
    monkeypatch.setattr("mse.execution.tasks.simulate", lambda *_: pytest.fail("it began again"))
    xr.testing.assert_identical(mse.run(scenario, stock=stock, out=tmp_path / "r.nc"), plain)
