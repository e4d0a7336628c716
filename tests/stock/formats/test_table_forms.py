import json
import zipfile

import numpy as np
import openpyxl
import pytest

from mse.errors import InputError
from mse.findings import DataWarning
from mse.io.workbook import MAX_UNPACKED
from mse.stock.dataset import stock_hash
from mse.stock.read import read_stock
from mse.stock.reshape import catch_range
from shared_files import shared

WIDE = "Year,1,2+\n2000,1.5,2\n2001,3,4\n"
TIDY = "year,age,value\n2000,1,1.5\n2000,2+,2\n2001,1,3\n2001,2+,4\n"
VALUES = [[1.5, 2], [3, 4]]
SURVEY = "Year,1\n2000,7\n2001,8\n"

strict = pytest.mark.filterwarnings("error::mse.DataWarning")


@pytest.fixture
def read(tmp_path):
    def read(**tables):
        for stem, text in tables.items():
            (tmp_path / f"{stem}.csv").write_text(text)
        return read_stock(tmp_path)

    return read


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
@pytest.mark.parametrize(
    ("name", "kind"), [("cod-north-sea", "catch"), ("plaice-eastern-channel", "landings")]
)
def test_published_taf_tables(name, kind):
    folder = shared(f"stocks/tables/{name}")
    expected, stock = json.loads((folder / "expected.json").read_text()), read_stock(folder)
    core = catch_range(stock)
    assert _ends(core) == _expected_ends(expected)
    assert core.attrs["last_age_is_plus"] == expected["plus_group_marked"]
    assert stock[f"{kind}_numbers"].sum() == pytest.approx(expected["sum_catch_numbers"])
    assert stock[f"{kind}_weight"].sum() == pytest.approx(expected["sum_catch_weights_at_age"])
    assert core.stock_numbers.notnull().all()
    assert stock.sizes["fleet"] == expected["n_fleets"]
    for fleet in expected["fleets"]:
        found = stock.sel(fleet=fleet["name"])
        index = found.fleet_catch.dropna("year", how="all").dropna("age", how="all")
        assert _ends(index) == _expected_ends(fleet)
        assert index.sum() == pytest.approx(fleet["sum_values"])
        assert (found.fleet_start, found.fleet_end) == (fleet["start"] or 0, fleet["end"] or 1)


def _ends(table):
    return [int(table[dim][i]) for dim in ("year", "age") for i in (0, -1)]


def _expected_ends(expected):
    return [expected[f"{end}_{dim}"] for dim in ("year", "age") for end in ("first", "last")]


def test_published_seasonal_tables_are_refused():
    with pytest.raises(InputError, match=r"catage\.csv, line 1: the 'Step' column .* not supported"):
        read_stock(shared("stocks/tables/sandeel"))


def test_tables_exported_from_flr():
    with pytest.warns(DataWarning, match="vpa_terminal_f.csv: not read"):
        stock = read_stock(shared("reference/plaice-flr/input"))
    assert dict(stock.sizes) == {"year": 61, "age": 10, "fleet": 6}
    assert [stock.attrs[key] for key in ("last_age_is_plus", "first_fbar_age", "last_fbar_age")] == [1, 2, 6]
    assert stock.fleet_catch.sel(fleet="SNS", year=1970, age=1) == 9311
    assert stock.fleet_start.sel(fleet="SNS") == 0.66


@pytest.mark.parametrize(
    "text",
    [
        TIDY,
        "Catch, year, age\n\n" + TIDY.upper(),
        TIDY.replace(",", ";").replace(".", ","),
        TIDY.replace("value", "thousands"),
        '"","age","year","unit","data"\n1,2+,2001,a,4\n2,1,2001,a,3\n3,2+,2000,a,2\n4,1,2000,a,1.5',
    ],
)
@strict
def test_tidy_tables_match_wide_ones(read, text):
    assert stock_hash(read(catage=text)) == stock_hash(read(catage=WIDE))


@pytest.mark.parametrize(
    "timing",
    [
        "q1,q3\n0,0.5\n0.25,0.75",
        "Timing\n,Q1,Q3\nstart,0,0.5\nend,0.25,0.75",
        "name;end;start\nq3;0,75;0,5\nq1;0,25;0",
        "q1,0,0.25\nq3,0.5,0.75",
    ],
)
@strict
def test_surveys_are_found_by_their_timing(read, timing):
    stock = read(catage=WIDE, q1=SURVEY, q3="year,ssb\n2001,9\n2002,5", surveytime=timing)
    assert stock.fleet_start.values.tolist() == [0, 0.5]
    assert stock.fleet_end.values.tolist() == [0.25, 0.75]
    np.testing.assert_array_equal(stock.fleet_catch[0, :, 0], [7, 8, np.nan])
    np.testing.assert_array_equal(stock.fleet_biomass[1], [np.nan, 9, 5])


def test_one_tidy_file_holds_a_stock(tmp_path):
    rows = [f"catch.n,,{row}" for row in TIDY.split()[1:]]
    rows += ["m,,,1,0.3", "m,,,2,0.2", "catch,,2000,all,9", "catch,,2001,all,8", "index,Q3,2001,1,6"]
    (path := tmp_path / "cod.csv").write_text("\n".join(["slot,fleet,year,age,data", *rows]))
    with pytest.warns(DataWarning, match="no timing for Q3"):
        stock = read_stock(path)
    assert stock.catch_numbers.values.tolist() == VALUES
    assert stock.natural_mortality.values.tolist() == [[0.3, 0.2]] * 2
    assert stock.reported_catch.values.tolist() == [9, 8]
    assert stock.fleet_catch.sel(fleet="Q3", year=2001, age=1) == 6


@strict
def test_a_column_per_quantity(read):
    stock = read(cod="year,age,catch.n,m\n2000,1,5,0.3\n2000,2,6,0.2")
    assert stock.catch_numbers.values.tolist() == [[5, 6]]
    assert stock.natural_mortality.values.tolist() == [[0.3, 0.2]]


def test_landings_and_discards_make_the_catch(read):
    with pytest.warns(DataWarning, match="discards are missing in 1 year"):
        stock = read(
            latage="year,1\n2000,3\n2001,5",
            datage="year,1\n2000,1\n2001,NA",
            wlandings="age,kg\n1,2",
            wdiscards="age,kg\n1,1",
        )
    assert stock.catch_numbers.values.ravel().tolist() == [4, 6]
    assert stock.catch_weight.values.ravel().tolist() == [1.75, 11 / 6]
    assert stock.landed_fraction.values.ravel().tolist() == [0.75, 5 / 6]


@pytest.mark.filterwarnings("ignore:.*no timing")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "fleet,year,age,value,effort\nA,2001,2,6,3\nA,2001,3,1,3"),
        ("tuning.dat", "Surveys\n101\nA\n2001 2001\n1 1 0 1\n2 3\n3 6 1\n"),
    ],
)
def test_a_fleets_file_replaces_the_fleets_and_may_pass_the_plus_group(read, tmp_path, name, text):
    read(catage=WIDE, survey=SURVEY)
    (tmp_path / "other").mkdir()
    (fleets := tmp_path / "other" / name).write_text(text)
    stock = read_stock(tmp_path, fleets)
    assert stock.fleet.values.tolist() == ["A"]
    assert stock.age.values.tolist() == [1, 2, 3]
    core = catch_range(stock)
    assert core.attrs["last_age_is_plus"]
    assert core.catch_numbers.values.tolist() == VALUES
    assert (core.fleet_catch[0, 1, 1], core.fleet_effort[0, 1]) == (7, 3)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"mystery": SURVEY}, r"mystery\.csv: not read"),
        ({"m": "year,age,value\n2000,1,1\n2001,2,1"}, "no row for 2 cell"),
        ({"catch": WIDE}, "name it catch_numbers"),
        ({"q": "year,1+\n2000,1", "surveytime": "q\n0\n1"}, r"1\+ of q is left out"),
        ({"surveytime": "q\n0\n1"}, "timing for q, but no table"),
    ],
)
def test_what_is_left_out_gets_a_warning(read, tables, message):
    with pytest.warns(DataWarning, match=message):
        read(catage=WIDE, **tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"m": "Year,Step,1\n2000,1,1\n2000,2,1"}, "line 1: the 'Step' column"),
        ({"q": SURVEY, "surveytime": "name,start,end\nq,7,9"}, "line 2: q runs from 7 to 9"),
        ({"survey": "year,age,value,effort\n2000,1,1,1\n2000,2,1,2"}, "line 3: fleet_effort for year 2000"),
        ({"range": "plusgroup,minfbar\n1,1"}, "plus group as 1"),
        ({"m": "year,age,value\n1000000000,1,1"}, "over the limit"),
    ],
)
def test_faults_are_named(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(catage=WIDE, **tables)


def _workbook(path, last):
    book = openpyxl.Workbook()
    tab = book.create_sheet("Catch numbers")
    for row in (["Cod"], [], [None, "Year", 1, "2+"], [None, 2000, " 1.5", 2], [None, "2001", 3, last]):
        tab.append(row)
    book.save(path)
    return path


@strict
def test_a_workbook_gives_the_saved_values_of_its_formulas(tmp_path):
    typed, calculated = _workbook(tmp_path / "typed.xlsx", "=2+2"), tmp_path / "calculated.xlsx"
    with pytest.raises(InputError, match="sheet Catch numbers, line 5: 'formula with no saved value'"):
        read_stock(typed)
    with zipfile.ZipFile(typed) as old, zipfile.ZipFile(calculated, "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            new.writestr(name, xml.replace(b"<v/>", b"<v>4</v>"))
    assert read_stock(calculated).catch_numbers.values.tolist() == VALUES


def test_a_huge_or_damaged_workbook_is_refused(tmp_path):
    path = _workbook(tmp_path / "cod.xlsx", 4)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(MAX_UNPACKED))
    with pytest.raises(InputError, match="30 MB unpacked"):
        read_stock(path)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match="damaged"):
        read_stock(path)
