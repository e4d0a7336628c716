"""From a logbook, through the command, to an assessment."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.bundle import locate

STOCK, CATCH = locate("bundled:example-stock"), locate("bundled:synthetic-fleet-catch")


def test_the_command_writes_a_fleet_that_tunes_the_assessment(cli):
    status, out, _ = cli(
        *("fishing-power", "bundled:synthetic-logbook", "--column", "group=port", "--out", "powers.nc"),
        *("--catch-at-age", CATCH, "--tuning-file", "trollers.txt", "--plots", "."),
    )
    assert status == 0 and "p overall" in out
    assert Path("synthetic-logbook-fishing-power.png").read_bytes().startswith(b"\x89PNG")
    saved = xr.load_dataset("powers.nc")
    assert saved.attrs["format_version"] == 1
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in saved.variables.values())

    stock = mse.read_stock(STOCK, "trollers.txt")
    fleet = stock.sel(fleet="trollers", year=saved["year"])
    np.testing.assert_allclose(fleet["fleet_effort"], saved["standardised_effort"])
    assert [fleet["fleet_start"], fleet["fleet_end"]] == pytest.approx([120 / 365, 140 / 365], abs=0.005)

    truth = runpy.run_path(str(STOCK.parents[1] / "make_example_stock.py"))["example_stock"]()
    true_f = truth["fishing_mortality"].sel(age=slice(2, 6)).mean("age")
    nominal = stock.assign(
        fleet_effort=stock["fleet_effort"] * 0 + saved["nominal_effort"].reindex_like(stock)
    )
    errors = [
        abs(mse.assess(tuned, max_iterations=200)["fbar"] / true_f - 1).sel(year=slice(2021, 2025)).mean()
        for tuned in (stock, nominal)
    ]
    assert errors[0] < errors[1]


def test_a_tidy_catch_with_a_gap_and_a_plus_group(powers, logbook, tmp_path):
    result = powers(pd.concat([logbook, logbook.replace("2021", "2023", regex=True)]))
    rows = [f"{year},{age},{year - 2000}" for year in (2021, 2022, 2023) for age in ("2", "3", "4+")]
    (catch := tmp_path / "catch.csv").write_text("\n".join(["year,age,value", *rows]))
    with pytest.warns(mse.DataWarning, match="leaves out 2022"), pytest.warns(match=r"4\+ is left out"):
        path = mse.write_tuning_fleet(result, catch, tmp_path / "2021.txt")
    numbers = mse.read_stock(STOCK, path)["fleet_catch"].sel(fleet="2021")
    assert numbers.to_series().dropna().to_dict() == {(y, a): y - 2000 for y in (2021, 2023) for a in (2, 3)}


def test_what_is_not_written(powers, logbook, tmp_path, cli):
    result = powers(logbook.replace("2021", "1990", regex=True))
    with pytest.raises(mse.InputError, match="no catch in the logbook's years, 1990"):
        mse.write_tuning_fleet(result, CATCH, tmp_path / "fleet.txt")
    (own := tmp_path / "fleet.txt").write_text("Surveys")
    with pytest.raises(mse.InputError, match="left alone"):
        mse.write_tuning_fleet(result, CATCH, own)
    assert own.read_text() == "Surveys"
    with pytest.raises(mse.InputError, match=r"not a result of mse\.fishing_power"):
        mse.plot_fishing_power(xr.Dataset())
    status, _, error = cli("fishing-power", "bundled:synthetic-logbook", "--tuning-file", "new.txt")
    assert status == 2 and "needs both" in error
