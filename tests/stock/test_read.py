import csv
from pathlib import Path

import numpy as np
import pytest

from mse.errors import InputError
from mse.findings import DataWarning
from mse.stock.dataset import stock_hash
from mse.stock.read import read_stock

ROOT = Path(__file__).parents[2]
COD = ROOT / "scenarios/data/north-sea-cod"
TABLE = "year,1,2+\n2000,1,2\n2001,3,4\n"

pytestmark = pytest.mark.filterwarnings("error::mse.DataWarning")


@pytest.fixture
def read(tmp_path):
    def read(**tables):
        for stem, text in tables.items():
            (tmp_path / f"{stem}.csv").write_text(text)
        return read_stock(tmp_path)

    return read


def test_north_sea_cod():
    cod = read_stock(COD)
    assert dict(cod.sizes) == {"year": 10, "age": 13, "fleet": 9}
    assert cod.attrs == {"name": "north-sea-cod", "source": str(COD), "last_age_is_plus": 1}
    assert cod.stock_numbers.sel(year=1980, age=1) == 800880
    assert cod.natural_mortality.sel(year=1987, age=2) == 0.35
    assert cod.stock_weight.equals(cod.catch_weight)
    assert cod.fleet_effort.sel(fleet="ENGSEI", year=1979) == 144.5
    assert cod.fleet_effort.sel(fleet="SCOGFS", year=1981).isnull()
    assert cod.catchability.sel(fleet="SCOSEI", age=3) == 42e-5
    assert cod.catchability.sel(age=[12, 13]).isnull().all()


def test_celtic_sea_cod():
    cod = read_stock(ROOT / "scenarios/data/celtic-sea-cod")
    assert list(cod) == ["catch_numbers"]
    assert cod.catch_numbers.sel(year=1971).values.tolist() == [618, 393, 474, 82, 30, 14, 4, 5, 1, 0]


def test_cod_transposed_in_a_french_spreadsheet_has_the_same_hash(tmp_path):
    for path in COD.glob("*.csv"):
        columns = zip(*csv.reader(path.read_text().splitlines()), strict=True)
        text = "\r\n".join(";".join(column) for column in columns).replace(".", ",").lower()
        (tmp_path / path.name.upper().replace("_", " ")).write_bytes(text.encode("utf-16"))
    assert stock_hash(read_stock(tmp_path)) == stock_hash(read_stock(COD))


def test_a_file_of_the_variables_own_name_comes_first(read):
    stock = read(weights=TABLE, stock_weight="age,kg\n1,7\n2,8")
    assert stock.catch_weight.values.tolist() == [[1, 2], [3, 4]]
    assert stock.stock_weight.values.tolist() == [[7, 8], [7, 8]]


def test_fleet_tables_are_matched_by_name(read):
    stock = read(
        fleet_catch="fleet,year,1,2\nTrawl,2000,1,2\nTrawl,2001,3,4\nQ3,2001,5,6",
        effort="year,q3,TRAWL\n2000,,10\n2001,1,20",
        fleet_start="fleet,start\nq3,0.5\ntrawl,NA",
    )
    assert stock.fleet.values.tolist() == ["Trawl", "Q3"]
    np.testing.assert_array_equal(stock.fleet_catch, [[[1, 2], [3, 4]], [[np.nan, np.nan], [5, 6]]])
    np.testing.assert_array_equal(stock.fleet_effort, [[10, 20], [np.nan, 1]])
    assert stock.fleet_start.values.tolist() == [0, 0.5]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"weights": "year,1,2\n2000,1,2"}, r"weights\.csv: covers years 2000-2000"),
        ({"maturty": TABLE}, r"Did you mean maturity\.csv"),
        ({"weights": TABLE, "catch_weight": TABLE, "stock_weight": TABLE}, r"weights\.csv: not read"),
        ({"effort": "year,A,B\n2000,1,1", "catchability": "fleet,1\nA,1"}, "has nothing for B"),
    ],
)
def test_what_is_left_out_gets_a_warning(read, tables, message):
    with pytest.warns(DataWarning, match=message):
        read(catch_numbers=TABLE, **tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "no stock tables"),
        ({"maturity": "age,p\n1,0\n2,1"}, "no table has years"),
        ({"maturity": "age,p\n1,0\n2,50"}, "line 3: maturity must be between 0 and 1"),
        ({"weights": TABLE, "maturity": "age,p\n1,0\n2,1\n3,1"}, r"plus group is 2\+, but .* age 3"),
        ({"weights": TABLE, "catch_numbers": "year,1,2\n99,1,2"}, "years start at 2000, but .* end at 99"),
        ({"catch_numbers": TABLE, "catch-numbers": TABLE}, "holds the same table"),
        ({"effort": TABLE.replace("1,2+", "A,a")}, "line 1: fleet a appears twice"),
        ({"catchability": TABLE}, "not a table by fleet and age"),
        ({"catchability": "fleet,1\nA,1\nTotal,1"}, "line 3: 'Total' is not a valid fleet"),
    ],
)
def test_folders_that_do_not_make_a_stock_are_refused(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)


@pytest.mark.parametrize("path", [COD / "absent", COD / "weights.csv"])
def test_the_path_must_be_a_folder(path):
    with pytest.raises(InputError, match="Give the path of the folder"):
        read_stock(path)
