"""What the readers say, at which level, and that they say it once."""

import pytest

from mse import read_stock
from mse.findings import collected
from mse.stock.formats.tables.series import read_series
from mse.stock.preparation import Preparation, prepare

BIOLOGY = ("catch_weight", "stock_weight", "natural_mortality", "maturity")


def table(first=2000, last=2009, ages=(1, 2, 3), value=0.7):
    rows = [["year", *ages], *([year, *[value] * len(ages)] for year in range(first, last + 1))]
    return "\n".join(",".join(map(str, row)) for row in rows)


def totals(first, last):
    return "year,value\n" + "\n".join(f"{year},7" for year in range(first, last + 1))


@pytest.fixture
def said(tmp_path):
    """The findings of a stock of 2000-2009 and ages 1-3, with these tables added or replaced."""

    def read(**tables):
        for stem, text in (dict.fromkeys(("catch_numbers", *BIOLOGY), table()) | tables).items():
            (tmp_path / f"{stem}.csv").write_text(text)
        with collected() as findings:
            prepare(read_stock(tmp_path), Preparation())
        return findings

    return read


def test_a_whole_stock_gives_no_finding(said):
    assert said() == []
    assert said(**dict.fromkeys(BIOLOGY, table(last=2011))) == []


@pytest.mark.parametrize(
    ("stem", "text", "message"),
    [
        ("landings", totals(1984, 2009), "covers years 1984-2009, and most other tables only 2000-2009."),
        ("landings", totals(2000, 2020), "covers years 2000-2020, and most other tables only 2000-2009."),
        ("maturity", table(first=1990), "covers years 1990-2009, and most other tables only 2000-2009."),
        ("maturity", table(ages=range(6)), "covers ages 0-5, and most other tables only 1-3."),
    ],
)
def test_a_longer_table_gives_one_note(said, tmp_path, stem, text, message):
    (finding,) = said(**{stem: text})
    assert (finding.kind, finding.level) == ("outside-range", "note")
    assert (finding.where, finding.text) == (str(tmp_path / f"{stem}.csv"), message)


@pytest.mark.parametrize("text", [table(first=2003), table(last=2004), table(ages=(1, 2))])
def test_catches_that_are_shorter_than_the_rest_give_a_warning(said, text):
    (finding,) = said(catch_numbers=text)
    assert finding.level == "warning" and finding.where.endswith("catch_numbers.csv")


def test_tables_that_are_short_alike_share_a_warning(said):
    (finding,) = said(**dict.fromkeys(BIOLOGY, table(first=2005)))
    assert finding.level == "warning" and "covers years 2005-2009 of the stock's 2000-2009" in finding.text
    assert all(f"{stem}.csv" in str(finding) for stem in BIOLOGY)


def test_n_and_f_with_a_younger_plus_group_share_a_warning(said):
    (finding,) = said(**dict.fromkeys(("stock_numbers", "fishing_mortality"), table(ages=(1, 2))))
    assert finding.level == "warning" and "set plus_age = 2" in finding.text


def test_a_table_that_gives_two_variables_is_reported_once(tmp_path, recwarn):
    (tmp_path / "catch_numbers.csv").write_text(table())
    (tmp_path / "weights.csv").write_text(table() + "\n#2010,1,2,3")
    read_stock(tmp_path)
    assert ["left out as comments" in str(one.message) for one in recwarn] == [True]


@pytest.mark.parametrize(
    ("tables", "kind", "level"),
    [
        ({"vessels": "name,port\nA,B"}, "not-read", "note"),
        ({"expected": "year,age,value,remark\n2000,1,1,x"}, "not-read", "note"),
        ({"survey": table(value=-9), "surveytime": "name,start,end\nsurvey,0,0"}, "read-as", "note"),
        ({"stok_numbers": table()}, "left-out", "warning"),
        ({"maturity": table(value=1.005)}, "filled-in", "warning"),
        ({"survey": table()}, "guessed", "warning"),
        ({"stock_weight": table(value=7)}, "implausible", "warning"),
        ({"stock_weight": table(value=700)}, "wrong-scale", "serious"),
    ],
)
def test_kinds_and_levels(said, tables, kind, level):
    assert [(finding.kind, finding.level) for finding in said(**tables)] == [(kind, level)]


@pytest.mark.parametrize(("column", "level"), [("remark", "note"), ("discard", "warning")])
def test_a_column_that_is_not_read_matters_if_it_may_be_misspelt(tmp_path, column, level):
    (file := tmp_path / "series.csv").write_text(f"year,landings,index,{column}\n2000,1,1,1\n2001,2,2,2")
    with collected() as findings:
        read_series(file)
    assert [finding.level for finding in findings] == [level]
