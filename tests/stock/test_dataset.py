import numpy as np
import pytest
import xarray as xr

from mse.errors import InputError
from mse.findings import DataWarning
from mse.stock.dataset import check_stock, filled, require, stock_hash

NAN = np.nan


@pytest.fixture
def stock():
    return xr.Dataset(
        {
            "catch_numbers": (("age", "year"), [[1, 2, 3], [4, 5, 6]]),
            "maturity": ("age", [0.0, 1.0]),
            "natural_mortality": 0.2,
            "catchability": (("fleet", "age"), [[0.1, 0.0]]),
        },
        coords={"year": [2002.0, 2001.0, 2000.0], "age": [0, 1], "fleet": [7]},
    )


def test_a_stock_built_in_python_is_put_in_standard_form(stock):
    before = stock.copy(deep=True)
    checked = check_stock(stock)
    assert checked.year.dtype == np.int64
    assert checked.fleet.values.tolist() == ["7"]
    assert checked.catch_numbers.dtype == np.float64
    assert checked.catch_numbers.values.tolist() == [[3, 6], [2, 5], [1, 4]]
    assert checked.catch_numbers.attrs["units"] == "thousands"
    assert checked.maturity.values.tolist() == [[0, 1]] * 3
    assert checked.natural_mortality.values.tolist() == [[0.2, 0.2]] * 3
    np.testing.assert_array_equal(checked.catchability, [[0.1, NAN]])
    assert (checked.fleet_start.item(), checked.fleet_end.item()) == (0, 1)
    assert checked.attrs == {"name": "stock", "source": "", "last_age_is_plus": 0}
    xr.testing.assert_identical(stock, before)
    xr.testing.assert_identical(check_stock(checked), checked)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.to_dataframe(), "must be an xarray.Dataset"),
        (lambda s: s.drop_vars("age"), "no ages"),
        (lambda s: s.assign_coords(year=[2000, 2001, 2003]), "2001 is followed by 2003"),
        (lambda s: s.assign_coords(age=[1, 1]), "1 is followed by 1"),
        (lambda s: s.assign_coords(age=[0.5, 1.5]), "whole numbers"),
        (lambda s: s.assign_coords(age=["1", "2+"]), "whole numbers"),
        (lambda s: s.reindex(year=range(1500, 2003)), "limit of 500"),
        (lambda s: s.isel(fleet=[0, 0]), "empty or repeated"),
        (lambda s: s.assign(maturity=("age", [0, 50])), "maturity is 50 at year 2000, age 1"),
        (lambda s: s.assign(stock_weight=("age", [-1, 1])), "at least 0"),
        (lambda s: s.assign(stock_weight=("age", [1, np.inf])), "finite"),
        (lambda s: s.assign(stock_weight=("age", ["a", "b"])), "Give numbers"),
        (lambda s: s.assign(maturity=("year", [1, 1, 1])), r"Give it on \(year, age\)"),
        (lambda s: s.assign(fleet_start=0.8, fleet_end=0.2), "fleet 7 has its fleet_start after"),
    ],
)
def test_invalid_stocks_are_refused(stock, change, message):
    with pytest.raises(InputError, match=message):
        check_stock(change(stock))


def test_a_misspelt_variable_is_pointed_out(stock):
    with pytest.warns(DataWarning, match="Did you mean 'catch_numbers'"):
        check_stock(stock.rename(catch_numbers="catch_number"))


def test_require_names_the_table_the_file_and_the_folder(stock):
    read = check_stock(stock.assign_attrs(source="my-cod"))
    with pytest.raises(InputError, match=r"fleet_effort.*for tuning.* effort\.csv in my-cod"):
        require(read, ["maturity", "fleet_effort"], "tuning")
    with pytest.raises(InputError, match="Add maturity to the Dataset"):
        require(stock.assign(maturity=NAN), ["maturity"], "SSB")


def test_gaps_are_filled_from_the_nearest_year():
    weights = [[NAN, 1], [2, NAN], [NAN, NAN], [4, 5]]
    coords = {"year": range(2000, 2004), "age": [3, 4]}
    stock = check_stock(xr.Dataset({"stock_weight": (("year", "age"), weights)}, coords))
    assert filled(stock, "stock_weight").tolist() == [[2, 1], [2, 1], [2, 5], [4, 5]]
    np.testing.assert_array_equal(stock.stock_weight, weights)
    with pytest.raises(InputError, match="no value at age 4"):
        filled(stock.where(stock.age == 3), "stock_weight")


def test_the_hash_follows_content_not_storage(stock):
    same = stock.transpose().sortby("year").assign(maturity=("age", [-0.0, 1])).assign_attrs(name="other")
    original = stock_hash(check_stock(stock))
    assert stock_hash(check_stock(same)) == original
    others = [
        stock.assign(natural_mortality=0.21),
        stock.assign_coords(age=[1, 2]),
        stock.rename(catch_numbers="stock_numbers"),
        stock.assign_attrs(last_age_is_plus=1),
    ]
    assert original not in [stock_hash(check_stock(other)) for other in others]
