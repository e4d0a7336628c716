import csv

import netCDF4
import numpy as np
import pytest
import xarray as xr

from mse.cli.stocks import convert, inspect
from mse.errors import InputError
from mse.stock.dataset import check_stock, stock_hash
from mse.stock.read import read_stock
from mse.stock.write import save_netcdf, write_stock

FLEETS = ["=1+1", "2000", "year", "Tromsø; a, b", "#3", "Total"]


@pytest.fixture
def stock():
    variables = {
        "catch_numbers": (("year", "age"), [[1 / 3, np.nan], [1.25, 4e-9]]),
        "catch_weight": 2.0,
        "reported_catch": ("year", [1.0, 2.0]),
        "fleet_catch": (("fleet", "year", "age"), np.arange(24.0).reshape(6, 2, 2)),
        "fleet_effort": 2.0,
        "fleet_start": 0.5,
    }
    coords = {"year": [2000, 2001], "age": [0, 1], "fleet": FLEETS}
    return check_stock(xr.Dataset(variables, coords, {"last_age_is_plus": 1}))


@pytest.mark.filterwarnings("error::mse.DataWarning")
@pytest.mark.parametrize("name", ["tables", "stock.nc"])
def test_a_stock_comes_back_the_same(stock, tmp_path, name):
    back = read_stock(write_stock(stock, tmp_path / name))
    assert stock_hash(back) == stock_hash(stock)
    assert back.fleet.values.tolist() == FLEETS


def test_convert_to_lowestoft_and_inspect(stock, tmp_path, capsys):
    path = write_stock(stock.isel(fleet=[3]), tmp_path / "stock.nc")
    convert(path, tmp_path / "vpa", format="lowestoft")
    np.testing.assert_allclose(read_stock(tmp_path / "vpa").catch_numbers, stock.catch_numbers)
    inspect(tmp_path / "vpa")
    assert "years 2000-2001, ages 0-1" in capsys.readouterr().out


def test_no_name_becomes_a_formula(stock, tmp_path):
    with (write_stock(stock, tmp_path) / "fleet_start.csv").open(encoding="utf-8") as file:
        assert list(csv.reader(file))[1] == ["'=1+1", "0.5"]


@pytest.mark.parametrize(
    ("name", "format"), [(".", "csv"), (".", "lowestoft"), ("catage.csv", "netcdf"), ("stock.nc", None)]
)
def test_input_files_are_never_replaced(stock, tmp_path, name, format):
    (tmp_path / "catage.csv").write_text("year,1\n2000,1")
    stock = read_stock(write_stock(stock, tmp_path / "stock.nc"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="Cannot write"):
        write_stock(stock, tmp_path / name, format)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_assessment_reads_as_its_stock_but_a_later_format_does_not(stock, tmp_path):
    path = save_netcdf(stock, tmp_path / "fit.nc")
    save_netcdf(stock.assign(change=("sweep", [1.0, 0.1])).assign_attrs(converged=True), path)
    assert set(read_stock(path).variables) == set(stock.variables)
    with netCDF4.Dataset(path, "a") as file:
        file.stock_format = 2
    with pytest.raises(InputError, match=r"format is 2.*Upgrade"):
        read_stock(path)
