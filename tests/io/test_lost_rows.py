"""Rows and labels that could be lost: each is read, or is reported with its line."""

import openpyxl
import pytest

import mse
from mse.io.columns import read_table

pytestmark = pytest.mark.filterwarnings("error::mse.DataWarning", "ignore:.*(box|single|variance)")

SAMPLE = "stratum,day,total_days,age,count\n{0},1,60,1,10\nsmall,2,60,1,12\nsmall,3,60,1,9\n{0},4,60,1,11\n"
REMARKS = "day,count,remarks\n1,10,{}\n2,20,{}\n3,30,{}\n"
CATCH = "year,1,2\n2015,837,4993\n2016,1030,5951\n"


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def counts(path):
    return read_table(path, numbers=["count"], labels=["day"])["count"].tolist()


@pytest.mark.parametrize(
    "remarks",
    [
        ('"wet,\ntorn"', "", ""),
        ('"wet\n# and torn"', "", ""),
        ('5" mesh', "", '"open'),
        ("wet; torn", "a; b", "c; d"),
        ("wet|torn", "a|b", ""),
        ('\n# a "note', "", ""),
    ],
)
def test_remarks_lose_no_row(save, remarks):
    assert counts(save(REMARKS.format(*remarks))) == [10, 20, 30]


@pytest.mark.parametrize(
    ("remarks", "line", "lost"),
    [(('"wet box', "", ""), 2, 2), (("", '"', '"'), 3, 1), (('"', "", '"'), 2, 2)],
)
def test_a_quote_that_takes_in_rows_is_refused(save, remarks, line, lost):
    with pytest.raises(mse.InputError, match=f"line {line}: a quotation mark .* next {lost} row"):
        counts(save(REMARKS.format(*remarks)))


def test_rows_that_look_like_comments_are_counted(save, tmp_path):
    rows = [["# Cod, 2020"], ["day", "count"], ["#1", 10], [2, 20], ["#3", 30], ["# provisional"]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    text = save("\n".join(",".join(map(str, row)) for row in rows[1:]).join(["# Cod\n", "\n"]))
    for path in (text, tmp_path / "table.xlsx"):
        with pytest.warns(mse.DataWarning, match=r"line 3 \(also line 5\): 2 row\(s\) that start with #"):
            assert counts(path) == [20]


@pytest.mark.parametrize("spelling", ["Small", "small.", 'small"'])
def test_a_stratum_spelt_two_ways_is_refused(save, spelling):
    assert mse.catch_at_age(save(SAMPLE.format("small")))["catch_numbers"].item() == pytest.approx(630)
    with pytest.raises(mse.InputError, match=f"line 3: stratum 'small' is nearly '{spelling}'"):
        mse.catch_at_age(save(SAMPLE.format(spelling)))


def test_a_row_of_totals_is_not_a_stratum(save):
    with pytest.raises(mse.InputError, match="line 6: 'Total' looks like a row of totals"):
        mse.catch_at_age(save(SAMPLE.format("small") + "Total,10,240,4,42"))
    assert counts(save("day,count\nTotal,1\nTotal,2")) == [1, 2]


def test_timing_with_no_rows_is_refused(save):
    save(CATCH, "catch_numbers.csv")
    with pytest.raises(mse.InputError, match="line 1: there are no surveys"):
        mse.read_stock(save("name,start,end\n", "surveytime.csv").parent)


def test_a_day_spelt_two_ways_is_refused(save):
    with pytest.raises(mse.InputError, match="line 6: day '04' is nearly '4'"):
        mse.catch_at_age(save(SAMPLE.format("small") + "small,04,60,2,5"))


@pytest.mark.parametrize(
    "effort",
    [
        "Survey,Trawl,year\n0.17,1382.6,2015\n0.79,2710.5,2016",
        "Survey,year,Trawl\n0.17,2015,1382.6\n0.79,2016,2710.5",
        ",Survey,Trawl\n2015,0.17,1382.6\n2016,0.79,2710.5",
        ",Trawl,Survey,year\n1,1382.6,0.17,2015\n2,2710.5,0.79,2016",
    ],
)
def test_columns_in_any_order(save, effort):
    save(CATCH, "catch_numbers.csv")
    read = mse.read_stock(save(effort, "effort.csv").parent)["fleet_effort"]
    assert read.sel(fleet=["Survey", "Trawl"]).values.tolist() == [[0.17, 0.79], [1382.6, 2710.5]]


def test_one_stray_byte_does_not_split_a_fleet(save):
    text = "quantity,fleet,year,age,value\nindex,Lië Dä,2015,1,4\nindex,Lië Dä,2015,2,5\ncatch.n,,2015,1,6\n"
    with pytest.warns(mse.DataWarning) as caught:
        stock = mse.read_stock(save(text.encode().replace("ë".encode(), b"\xeb", 1)))
    assert "line 2: this is not UTF-8" in str(caught[0].message)
    assert stock["fleet_catch"].sel(fleet=["Lië Dä"]).values.tolist() == [[[4, 5]]]


@pytest.mark.parametrize(("name", "encoding"), [("Треска", "cp1251"), ("鳕鱼", "gbk"), ("대구", "cp949")])
def test_a_name_in_another_code_page_is_warned_of(save, name, encoding):
    save(CATCH, "catch_numbers.csv")
    fleets = save(f"Title\n101\n{name}\n2015 2015\n1 1 0 1\n1 1\n1 5".encode(encoding), "fleets.dat")
    with pytest.warns(mse.DataWarning, match="fleets.dat, line 3: this is not UTF-8"):
        mse.read_stock(fleets.parent, fleets)


def test_escape_codes_are_taken_out_of_names(save, stock):
    name = "\x1b]0;title\x07\x1b[31msmall\x1b[0m"
    sample = save(SAMPLE.format(name))
    assert mse.catch_at_age(sample)["stratum"].values.tolist() == ["small"]
    sample.unlink()
    save(CATCH, "catch_numbers.csv")
    assert mse.read_stock(save(f"year,{name}\n2015,1", "effort.csv").parent)["fleet"].item() == "small"
    built = stock.drop_dims("fleet", errors="ignore").assign_coords(fleet=[name])
    assert mse.check_stock(built)["fleet"].item() == "small"


def test_an_empty_index_is_named(save):
    save("Cod\n1 2\n2001 2002\n1 2\n1\n1 2\n3 4\n", "catch_numbers.txt")
    with pytest.raises(mse.InputError, match=r"index\.txt lists no files"):
        mse.read_stock(save("", "index.txt").parent)
