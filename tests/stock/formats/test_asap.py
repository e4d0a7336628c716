import json
import random
import re
from pathlib import Path

import numpy as np
import pytest

from mse.errors import InputError
from mse.findings import DataWarning
from mse.stock.dataset import stock_hash
from mse.stock.read import read_stock
from shared_files import shared

CASE = Path(__file__).parents[2] / "cases/stocks/asap3-dat/stock.dat"

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")


def model(catches, discards="0 0 0\n0 0 0", index="10 0.2 3 1", **changes):
    """Two fleets in 2001 at two ages, and one index. The matrices of weights are 1 2, 2 4 and 0.5 1."""
    flags = {"units": 2, "shares": 2, "month": 4, "ages": "1 2", "composition": 1, "use": 1} | changes
    selectivity = "1 1 0 1\n" * 8
    return (
        "1 2001 2 2 1 1\n0.2 0.3\n0 0.25\n0.5 1\n3\n1 2\n2 4\n0.5 1\n1 3 2 3 1 3 2 1\n1 1\n1\n"
        f"{selectivity}1 1\n2 2\n1 2\n1 0 1 1\n{catches}\n{discards}\n0 0\n0 0\n"
        "{units} {shares} 1 {month} -1 1 {ages} {composition} {use}\n".format(**flags)
        + f"{selectivity}2001 {index} 50\n-23456\n"
    )


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "stock.dat").write_text(text)
        return read_stock(tmp_path / "stock.dat")

    return read


def test_a_small_file():
    with pytest.warns(DataWarning, match="Not read: selectivity") as notes:
        stock = read_stock(CASE)
    assert len(notes) == 1
    assert dict(stock.sizes) == {"year": 6, "age": 4, "fleet": 1}
    assert (stock.year[0], stock.age[0], stock.fleet[0]) == (2015, 1, "SURVEY")
    assert stock.catch_numbers.sum() == pytest.approx(3615.85, abs=0.01)
    assert stock.reported_catch.sum() == pytest.approx(1879.35)
    assert [stock.attrs[key] for key in ("first_fbar_age", "last_fbar_age", "last_age_is_plus")] == [2, 3, 1]
    assert stock_hash(read_stock(CASE.parent)) == stock_hash(stock)


def test_bluefish():
    folder = shared("stocks/asap/bluefish")
    expected, stock = json.loads((folder / "expected.json").read_text()), read_stock(folder)
    assert stock.year[[0, -1]].values.tolist() == expected["years"]
    assert stock.age[[0, -1]].values.tolist() == expected["ages"]
    assert stock.sizes["fleet"] == expected["n_fleets"]
    assert [stock.attrs["first_fbar_age"], stock.attrs["last_fbar_age"]] == expected["fbar_ages"]
    assert stock.catch_numbers.sum() == pytest.approx(expected["sum_catch_at_age_cells"])
    assert stock.reported_catch.sum() == pytest.approx(expected["sum_catch_tonnes"])


def test_comments_and_line_breaks_mean_nothing(read):
    bare = read(" ".join(re.sub("#.*", "", CASE.read_text()).split()))
    assert stock_hash(bare.assign_coords(fleet=["SURVEY"])) == stock_hash(read_stock(CASE))


@pytest.mark.parametrize("second", ["30 10 100", "0.75 0.25 100", "30000 10000 100"])
def test_fleets_and_discards_are_added_up_with_their_own_weights(read, second):
    stock = read(model(f"10 20 50\n{second}", discards="1 0 5\n0 0 0")).isel(year=0)
    np.testing.assert_allclose(stock.landings_numbers, [40, 30])
    np.testing.assert_allclose(stock.discard_numbers, [10, 0])
    np.testing.assert_allclose(stock.catch_numbers, [50, 30])
    np.testing.assert_allclose(stock.catch_weight, [75 / 50, 80 / 30])
    assert (stock.reported_catch, stock.reported_landings) == (155, 150)
    assert stock.stock_weight.values.tolist() == [2, 4]
    assert stock.m_before_spawning.values.tolist() == stock.f_before_spawning.values.tolist() == [0.25] * 2


def test_a_total_without_ages_takes_those_of_the_other_fleet(read):
    with pytest.warns(DataWarning, match="1 total.* no catch at age"):
        stock = read(model("10 20 50\n0 0 100"))
    np.testing.assert_allclose(stock.catch_numbers[0], [20, 40])


@pytest.mark.parametrize(
    ("flags", "numbers"),
    [
        ({}, [7.5, 2.5]),
        ({"units": 1}, [6, 2]),
        ({"shares": 1}, [60 / 7, 10 / 7]),
        ({"units": 1, "shares": 1}, [7.5, 1.25]),
        ({"ages": "2 2", "composition": 0}, [np.nan, 10]),
    ],
)
def test_an_index_becomes_numbers_at_age(read, flags, numbers):
    stock = read(model("10 20 50\n0 0 0", **flags))
    np.testing.assert_allclose(stock.fleet_catch[0, 0], numbers)
    assert stock.fleet_start == stock.fleet_end == 0.25


def test_a_biomass_index_over_the_whole_year(read):
    stock = read(model("10 20 50\n0 0 0", units=1, composition=0, month=-1))
    assert (stock.fleet_biomass.item(), stock.fleet_start, stock.fleet_end) == (10, 0, 1)


@pytest.mark.parametrize(
    ("flags", "reason"), [({"use": 0}, "turns it off"), ({"composition": 0}, "several ages")]
)
def test_an_index_that_is_left_out_is_named(read, flags, reason):
    with pytest.warns(DataWarning, match=f"index 1 is left out.*{reason}"):
        assert "fleet" not in read(model("10 20 50\n0 0 0", **flags)).dims


@pytest.mark.parametrize(
    ("old", "name", "message"),
    [
        ("324.66", "catch_numbers", "marked as missing in 2017"),
        ("195.37", "catch_numbers", "no catch at age, or only part"),
        ("7.2999", "fleet_catch", "no age composition, or only part"),
    ],
)
def test_a_code_for_missing_is_no_zero(read, old, name, message):
    with pytest.warns(DataWarning, match=message):
        table = read(CASE.read_text().replace(old, "-999"))[name]
    assert table.sel(year=2017).isnull().all() and table.drop_sel(year=2017).notnull().all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("125.2 195.37", "195.37", "this row of the catches"),
        ("2.3355 4.4663 30", "4.4663 30", "this row of the indices"),
        ("2017 24.111", "2018 24.111", "should start with the year 2017"),
        ("125.77", "125,77", "not a plain number"),
        ("# years\n6", "# years\n6000000", "the number of years"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CASE.read_text().replace(old, new))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_file_is_read_or_refused(read):
    rng, words = random.Random(1), re.split(r"(\s+)", CASE.read_text().partition("# phase")[0] + "-23456")
    odd = ["", "0", "-1", "1", "2", "0.5", "99", "1e308", "1e-320", "1e999", "NA", "#", "1 1", "\n"]
    refused = 0
    for _ in range(150):
        damaged = words[: rng.choice([len(words)] * 9 + [rng.randrange(len(words))])]
        for _ in range(rng.randint(1, 2) if damaged else 0):
            damaged[rng.randrange(0, len(damaged), 2)] = rng.choice(odd)
        try:
            assert (read("".join(damaged)).catch_numbers > 0).any()
        except InputError:
            refused += 1
    assert 0 < refused < 150
