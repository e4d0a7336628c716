"""Each quirk of the Lowestoft and SAM formats, on a stock of three years and two ages."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from mse.findings import DataWarning
from mse.stock.formats.lowestoft.fleets import read_tuning
from mse.stock.formats.lowestoft.read import is_lowestoft
from mse.stock.read import read_stock
from mse.stock.write import write_stock

strict = pytest.mark.filterwarnings("error::mse.DataWarning")
quiet = pytest.mark.filterwarnings("ignore::mse.DataWarning")

ROWS = "10.5 20\n30 40\n50 0\n"
CATCH = [[10.5, 20], [30, 40], [50, 0]]
FLEET = "Survey: Q1 (north)\n2001 2003\n1 1 0.25 0.5\n1 2\n2 1 2\n2 3 -1\n2 5 6\n"
BIOMASS = "Acoustic\n2002 2003\n1 1 0 0\n-1 -1\n1 7\n1 8\n"


def data(code, rows=ROWS, layout=1, years="2001 2003", ages="1 2"):
    return f"Café stock\n1 {code}\n{years}\n{ages}\n{layout}\n{rows}"


def index(*names):
    return "\n".join(["Title", "1", *names])


@pytest.fixture
def read(tmp_path):
    """Write files, listed in an index unless one is given, and read the folder."""

    def read(listed, unlisted=None, encoding="utf-8"):
        files = ({"index.txt": index(*listed)} if listed else {}) | listed | (unlisted or {})
        for name, text in files.items():
            (tmp_path / name).write_bytes(text.encode(encoding))
        assert is_lowestoft(tmp_path)
        return read_stock(tmp_path, None)

    return read


@strict
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", "\t\t\n\n"])
def test_encodings_and_line_ends(read, encoding, end):
    stock = read({"c.txt": data(2).replace("\n", end)}, encoding=encoding)
    assert_array_equal(stock["catch_numbers"], CATCH)


@strict
@pytest.mark.parametrize(
    "text",
    [
        data(2, "10.5,20\n30\t40\n50, 0"),
        data(2).replace(" ", ","),
        data(2, "10,5;20\n30;40\n50;0"),
        data(2, "10,5 20\n30 40\n50 0"),
        data(2, "\n# note\n.105E2 20 # note\n30 40\n50 0\n\n2016 revised 2014, new data"),
        data(2, "10.5 20 2001\n30 40 2002\n50 0 2003"),
        data(2, "2001 10.5 20\n2002 30 40\n2003 50 0"),
        data(2, "1 2\n" + ROWS),
        "\nSecond title\n" + data(2),
    ],
)
def test_ways_of_writing_one_table(read, text):
    assert_array_equal(read({"c.txt": text})["catch_numbers"], CATCH)


@strict
def test_layouts_and_missing_values(read):
    stock = read(
        {
            "t.txt": data(1, "7\n8\n9", layout=5, ages="0 0"),
            "c.txt": data(2, "NA 1\n-1 0\n-99 2"),
            "m.txt": data(5, "0.2", layout=3),
            "o.txt": data(6, ".5 1", layout=2),
        }
    )
    assert_array_equal(stock["reported_catch"], [7, 8, 9])
    assert_array_equal(stock["catch_numbers"], [[np.nan, 1], [np.nan, 0], [np.nan, 2]])
    assert_array_equal(stock["natural_mortality"], np.full((3, 2), 0.2))
    assert_array_equal(stock["maturity"], [[0.5, 1]] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (data(5, "0.2 0.1\n0.2 0.1"), "line 7: .* All rows are equal"),
        (data(5, "0.2 0.1 0.3", layout=2), "line 6: .* Only the first 2"),
        (data(5, "0.2 0.1\n0.3 0.3", layout=2), "line 7: .* left out"),
    ],
)
def test_harmless_faults_are_warned_of(read, text, message):
    with pytest.warns(DataWarning, match=f"m.txt, {message}"):
        stock = read({"c.txt": data(2), "m.txt": text})
    assert_array_equal(stock["natural_mortality"], [[0.2, 0.1]] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (data(4, "1 2\n1 2\nA note"), "line 7: .* after 2 rows, .* 3 years"),
        (data(5, "1 2\n1 3"), "line 7: .* after 2 rows"),
        (data(4, "1 2\n3\n4 5 6"), "line 7: the row has 1 values"),
        (data(4, "1 2 2001\n3 2002\n4 5 2003"), "line 7: the row has 1 values"),
        (data(4, "1,5 2,5\n3,5\n4,5 5,5"), "line 7: the row has 1 values"),
        (data(4, "1 2 2002\n3 4 2003\n4 5 2004"), "line 6: the row is labelled 2002"),
        (data(4, "1 2\n3 x\n4 5"), "line 7: 'x' is not"),
        (data(4, "1 2\n3 4\n5 x"), "line 8: 'x' is not"),
        (data(6, "0 1\n0 100\n0 1"), "line 7: 100 is too large"),
        (data(4, years="1 1000000000"), "line 3: .* over the limit"),
        (data(4, years="2003 2001"), "line 3: .* not a range"),
        (data(1, "12,345\n23,456\n34,567", layout=5), "line 6: '12,345' could be"),
        (data(4).replace("1 4", "x 4"), "line 2: expected the sex code"),
        (data(4, layout=4), "line 5: '4' is not a layout"),
        (data(4, "1\n2\n3", layout=5), "line 5: layout 5"),
        (data(4, ""), "line 5: the file ends"),
        ("Title\n101\n" + FLEET.replace("2003", "2004") + BIOMASS, "line 9: .* ends after 3 rows"),
        ("Title\n102\n" + FLEET.replace("2003", "2002") + BIOMASS, "line 9: .* more rows"),
        ("Title\n101\n" + FLEET.replace("0.25 0.5", "3 6"), "line 5: .* fractions of the year"),
    ],
)
def test_faults_name_the_file_and_line(read, text, message):
    with pytest.raises(InputError, match=f"bad.txt, {message}"):
        read({"c.txt": data(2), "bad.txt": text})


def test_index_names_in_any_order_case_and_directory(read):
    listing = index(" ", "***", r"C:\old\M.TXT ", "./gone/c.txt", "control.txt")
    with pytest.warns(DataWarning, match="line 7: 'control.txt' is not in the folder"):
        stock = read({"c.txt": data(2), "m.txt": data(5, "0.2", layout=3)}, {"index.txt": listing})
    assert_array_equal(stock["catch_numbers"], CATCH)
    assert stock["natural_mortality"].max() == 0.2


def test_place_in_the_index_settles_a_repeated_code(read):
    with pytest.warns(DataWarning, match="read as stock_weight by its place"):
        stock = read({"c.txt": data(2), "w.txt": data(3, "1", layout=3), "s.txt": data(3, "2", layout=3)})
    assert (stock["catch_weight"].max(), stock["stock_weight"].max()) == (1, 2)


def test_a_repeated_code_out_of_order_is_refused(read):
    with pytest.raises(InputError, match="both have the type code"):
        read({"m.txt": data(5), "c.txt": data(2), "w.txt": data(3), "s.txt": data(3)})


def test_landings_and_discards_add_up_to_the_catch(read):
    totals = {"t.txt": data(1, "5", layout=3), "u.txt": data(21, "2", layout=3)}
    stock = read(totals | {"l.txt": data(2), "d.txt": data(22, "1", layout=3)})
    assert_array_equal(stock["catch_numbers"], np.add(CATCH, 1))
    assert_array_equal(stock["reported_catch"], [7, 7, 7])


@quiet
def test_discards_that_are_all_missing_leave_the_landings_as_the_catch(read):
    stock = read({"l.txt": data(2), "w.txt": data(3), "d.txt": data(22, "NA", layout=3)})
    assert_array_equal(stock["catch_numbers"], CATCH)
    assert_array_equal(stock["catch_weight"], CATCH)


@quiet
@pytest.mark.parametrize(
    ("f", "n", "listed"), [(12, 13, True), (11, 12, True), (12, 12, True), (6, 6, False)]
)
def test_assessed_f_and_n(read, f, n, listed):
    results = {"xn.txt": data(n), "xf.txt": data(f, "0.3", layout=3)}
    stock = read({"c.txt": data(2)} | (results if listed else {}), results)
    assert_array_equal(stock["stock_numbers"], CATCH)
    assert stock["fishing_mortality"].max() == 0.3


def test_of_two_indexes_the_fuller_is_read(read):
    with pytest.warns(DataWarning, match="index.txt is read because"):
        stock = read({"l.txt": data(2), "d.txt": data(22)}, {"a.txt": index("l.txt")})
    assert_array_equal(stock["catch_numbers"], np.multiply(CATCH, 2))


def test_two_indexes_of_different_stocks_are_refused(read):
    with pytest.raises(InputError, match=r"index files a\.txt, index\.txt"):
        read({"c.txt": data(2), "m.txt": data(5)}, {"a.txt": index("b.txt"), "b.txt": data(2)})


def test_an_unlisted_tuning_file_is_read_only_if_alone(read):
    with pytest.warns(DataWarning, match="a.txt is read"):
        assert read({"c.txt": data(2)}, {"a.txt": "Title\n101\n" + FLEET}).sizes["fleet"] == 1
    with pytest.warns(DataWarning, match="--fleets to choose one of a.txt, b.txt"):
        assert "fleet" not in read({"c.txt": data(2)}, {"b.txt": "Title\n101\n" + FLEET}).dims


@quiet
def test_fleets_keep_ages_beyond_the_catch(read):
    stock = read({"c.txt": data(2), "t.txt": "Title\n102\n" + FLEET.replace("\n1 2\n", "\n2 3\n") + BIOMASS})
    assert stock["fleet"].values.tolist() == ["Survey: Q1 (north)", "Acoustic"]
    assert_array_equal(stock["fleet_catch"][0].sel(age=3), [2, np.nan, 6])
    assert stock["catch_numbers"].sel(age=3).isnull().all()
    assert_array_equal(stock["fleet_biomass"][1], [np.nan, 7, 8])
    assert_array_equal(stock["fleet_end"], [0.5, 0])


def test_ica_index_ignores_its_row_count_and_zeros(tmp_path):
    (tmp_path / "ssb.txt").write_text("Eggs\n1 1 2\n'YEAR' 'VPA' 'I'\n2001 1 5\n2002 1 0\n2004 1 7")
    assert_array_equal(
        read_tuning(tmp_path / "ssb.txt")["fleet_biomass"].sel(fleet="Eggs"), [5, np.nan, np.nan, 7]
    )


def test_sam_roles_come_from_names(read):
    files = {
        "X_CN.DAT": data(2),
        "x_mo_raw.dat": data(2, "1", layout=3),
        "x_lf.dat": data(2, "5.25 5\n3 40\n25 0"),
    }
    with pytest.warns(DataWarning, match="x_mo_raw.dat is read|holds landed numbers"):
        stock = read({}, files | {"x_survey.dat": "Title\n101\n" + FLEET})
    assert_allclose(stock["landed_fraction"], [[0.5, 0.25], [0.1, 1], [0.5, 1]])
    assert (stock["maturity"].min(), stock.sizes["fleet"]) == (1, 1)


@pytest.mark.parametrize("count", ["101", "103", "1 2", "", "# two surveys", "Surveys of 2003"])
def test_every_fleet_is_read_whatever_line_2_says(read, count):
    with pytest.warns(DataWarning, match="survey.dat, line 2: .* The file holds 2, and all are read"):
        stock = read({}, {"cn.dat": data(2), "survey.dat": f"Title\n{count}\n{FLEET}\n{BIOMASS}"})
    assert_array_equal(stock["fleet_catch"][0], [[1, 2], [3, np.nan], [5, 6]])
    assert_array_equal(stock["fleet_biomass"][1], [np.nan, 7, 8])


@strict
@pytest.mark.parametrize(
    ("typed", "name"),
    [("# Eggs", "# Eggs"), ("Eggs #2", "Eggs #2"), ("Eggs # revised", "Eggs"), ("# note\nEggs", "Eggs")],
)
def test_a_hash_in_a_fleets_name(read, typed, name):
    surveys = "Title\n102\n" + FLEET + BIOMASS.replace("Acoustic", typed)
    assert read({}, {"cn.dat": data(2), "survey.dat": surveys})["fleet"].values[1] == name


@strict
@pytest.mark.parametrize("codes", ["", "Weights in kg", "# 1 4", "7"])
def test_sam_tables_need_no_codes_and_may_be_by_year(read, codes):
    weights = data(4, "7\n8\n9", layout=5).replace("1 4", codes)
    stock = read({}, {"cn.dat": data(2), "sw.dat": weights})
    assert_array_equal(stock["stock_weight"], [[7, 7], [8, 8], [9, 9]])


def test_a_mistyped_fraction_is_not_taken_for_landed_numbers(read):
    with pytest.raises(InputError, match=r"lf\.dat, line 7: 9 at age 1"):
        read({}, {"cn.dat": data(2), "lf.dat": data(1, "1 1\n9 1\n1 1")})


def test_sam_index_that_lists_landings_weights(read):
    with pytest.warns(DataWarning, match="Catch weights are from cw.dat"):
        stock = read(
            {"cn.dat": data(2), "lw.dat": data(3, "2", layout=3)}, {"cw.dat": data(3, "1", layout=3)}
        )
    assert (stock["catch_weight"].max(), stock["landings_weight"].max()) == (1, 2)


def test_other_things_are_not_lowestoft(tmp_path):
    (tmp_path / "notes.txt").write_text("Notes\nSee catch.csv")
    (tmp_path / "c.txt").write_text(data(2), encoding="utf-8")
    assert not any(map(is_lowestoft, [tmp_path, tmp_path / "c.txt", tmp_path / "absent"]))


@quiet
@pytest.mark.parametrize("extra", [{}, {"d.txt": data(22), "dw.txt": data(23)}])
def test_written_files_read_back_the_same(read, tmp_path, extra):
    files = {"t.txt": data(1, "5", layout=3), "c.txt": data(2), "w.txt": data(3, "0.1 NA", layout=2)}
    files |= {
        "f.txt": data(12, "0.3", layout=3),
        "n.txt": data(13),
        "u.txt": "Title\n102\n" + FLEET + BIOMASS,
    }
    stock = read(files | extra).assign_attrs(last_age_is_plus=1)
    again = read_stock(write_stock(stock, tmp_path / "out", "lowestoft"), None)
    xr.testing.assert_equal(again, stock)
    assert again.attrs["last_age_is_plus"] == 1


def test_writing_leaves_existing_files_alone(read, tmp_path):
    with pytest.raises(InputError, match="a folder that holds files"):
        write_stock(read({"c.txt": data(2)}), tmp_path, "lowestoft")
    assert (tmp_path / "index.txt").read_text() == index("c.txt")


def test_a_failed_write_leaves_nothing(read, tmp_path, monkeypatch):
    stock, real = read({"c.txt": data(2)}), Path.open

    def full_disk(path, *args, **kwargs):
        if path.name == "index.txt":
            raise OSError(28, "No space left on device")
        return real(path, *args, **kwargs)

    monkeypatch.setattr(Path, "open", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_stock(stock, tmp_path / "out", "lowestoft")
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("tag", ["weight", "cov", "cor", "sumof"])
def test_values_that_sam_takes_from_a_comment_are_named(read, tag):
    comment = f"#' @{tag}\n#' matrix(1, 3, 2)\n"
    with pytest.warns(DataWarning) as caught:
        stock = read({}, {"cn.dat": data(2) + comment, "survey.dat": f"Title\n101\n{FLEET}{comment}"})
    for place in ("cn.dat, line 9", "survey.dat, line 10"):
        assert any(f"{place}: SAM takes @{tag} " in str(warning.message) for warning in caught)
    assert_array_equal(stock["catch_numbers"], CATCH)


@pytest.mark.parametrize(("times", "taken"), [("0.25 NA", "0.25 to 1"), ("-9 -9", "0 to 1")])
def test_a_missing_time_of_a_survey_is_named(tmp_path, times, taken):
    (file := tmp_path / "fleet.txt").write_text("Title\n101\n" + FLEET.replace("0.25 0.5", times))
    with pytest.warns(DataWarning, match=f"line 5: a time of fleet .* is missing, .* from {taken}"):
        read_tuning(file)
