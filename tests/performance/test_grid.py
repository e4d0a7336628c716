"""The tables of a sweep of two settings, and the first page of the report."""

import base64
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mse
from mse.findings import FITS_REJECTED, as_attributes
from mse.performance.grid.files import grid_csv
from mse.performance.grid.tables import grids_of

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
RULE = {"rule": "ices", "ftarget": 0.3, "btrigger": 6e4, "estimator": "shortcut"}
TABLES = {
    "format_version": 3,
    "title": "Cod <2027>",
    "stock": {"path": "bundled:example-stock", "fbar_ages": [3, 6]},
    "operating_model": {"blim": 45_000, "recruitment": {"model": "segmented", "b": 45_000}},
    "procedures": {
        "=A": RULE,
        "B": RULE | {"max_decrease": 0.2, "estimator": "perfect"},
        "none": {"rule": "constant-catch", "catch": 0},
    },
    "sweep": {"btrigger": [5e4, 9e4], "ftarget": [0.9, 0.2, 0.4]},
    "run": {"replicates": 48, "jobs": 1},
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("grid") / "r.nc"
    mse.run(mse.Scenario(**TABLES), out=path)
    return path


@pytest.fixture(scope="module")
def result(file):
    with mse.open_result(file) as opened:
        return opened.load()


def test_the_cells_are_the_criteria_and_the_marks_follow_the_long_term(result):
    grids, expected = grids_of(result), mse.criteria(result).sortby("ftarget").transpose("ftarget", ...)
    assert (grids.down, grids.across, grids.windows) == ("ftarget", "btrigger", ["long", "short"])
    for window in grids.windows:
        tables = list(grids.tables(window))
        assert [one.procedure for one in tables] == ["=A"] * 4 + ["B"] * 4
        for table in tables:
            own = expected.sel(procedure=table.procedure)
            np.testing.assert_allclose(table.values, own[table.criterion].sel(window=window))
            unsafe, catch = own["prob3"].sel(window="long") > 0.05, own["median_catch"].sel(window="long")
            assert unsafe.any() and ((table.verdicts == "unsafe") == unsafe).all()
            assert ((table.verdicts == "best") == (catch == catch.where(~unsafe).max())).all()
        shades, values = np.array([(one.shades, one.values) for one in tables[1::4]]).swapaxes(0, 1)
        np.testing.assert_allclose(shades, (values - values.min()) / np.ptp(values))
    assert [row[:2] for row in grids.bests()[1:]] == [
        ["=A", "safe?"],
        ["B", "safe?"],
        ["none", "safe?"],
    ]  # so few replicates


def test_the_summary_prints_and_saves_them(cli, file, tmp_path):
    text = cli("summary", file)[1]
    assert re.search(r"=A: Risk, Prob3 \(%\)\n +50000 +90000\n0.2 .*\n0.4 .*\n0.9 +\(\d", text)
    for name in ("g.csv", "g.xlsx"):
        assert cli("summary", file, "--grid", tmp_path / name)[0] == 0
    assert "exists" in cli("summary", file, "--grid", tmp_path / "g.csv")[2]
    table = pd.read_csv(tmp_path / "g.csv")
    assert len(table) == 2 * 2 * 6 and set(table.procedure) == {"'=A", "B"}
    book = openpyxl.load_workbook(tmp_path / "g.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    row = table.query("ftarget == 0.9 and btrigger == 50000").iloc[0]
    cell = book.worksheets[1]["B5"]
    assert (cell.value, cell.fill.fgColor.rgb[2:]) == (pytest.approx(100 * row.prob3), "F4B6AE")


def test_a_procedures_own_serious_finding_makes_only_its_cells_provisional(result):
    doubted = result.assign_attrs(as_attributes([FITS_REJECTED.at("procedures.B").of("many fits failed.")]))
    table = pd.read_csv(io.BytesIO(grid_csv(grids_of(doubted))))
    assert table.provisional.any()
    assert table.provisional.equals((table.procedure == "B") & (table.verdict != "unsafe"))


def test_the_page_opens_with_what_a_manager_needs(result, tmp_path):
    page = mse.report(result, tmp_path / "r.html").read_text(encoding="utf-8")
    order = ['id="stock"', 'id="verdict"', 'id="rules"', 'id="grid"', 'id="median-charts"', 'id="ranking"']
    assert sorted(order, key=page.index) == order
    for words in (
        "Cod &lt;2027&gt;</h1>",
        "Stock: example-stock, with a history of 1996-2025",
        "Fish at a target F that is varied, and less when SSB is below a trigger that is varied.",
        "A shortcut stands in",
        "may fall by at most 20%",
    ):
        assert words in page
    files = dict(re.findall(r'id="grid-(\w+)" download="[^"]+" href="[^,]+,([^"]+)"', page))
    assert len(pd.read_csv(io.BytesIO(base64.b64decode(files["csv"])))) == 24
    assert len(openpyxl.load_workbook(io.BytesIO(base64.b64decode(files["xlsx"]))).worksheets) == 3


@pytest.mark.parametrize("output", ["trajectories", "criteria"])
def test_a_condition_may_be_one_side_or_be_left_to_its_worst_case(output):
    sweeps = {"ftarget": [0.2, 0.5], "m_shift": [1, 1.5]}
    tables = TABLES | {"procedures": {"A": RULE}, "run": {"replicates": 32, "jobs": 1, "output": output}}
    two, three = (
        mse.run(mse.Scenario(**tables | {"sweep": sweeps | more})) for more in ({}, {"btrigger": [5e4, 9e4]})
    )
    risk = next(grids_of(two).tables("long")).values
    np.testing.assert_allclose(risk, mse.criteria(two)["prob3"].sel(window="long")[0])
    risk = next(grids_of(three).tables("long")).values
    np.testing.assert_allclose(risk, mse.criteria(three)["prob3"].sel(window="long")[0].max("m_shift"))
    assert grids_of(two.sel(m_shift=1)) is None
