"""Folders as their owners keep them, and the values that real files have."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

from mse.errors import InputError
from mse.findings import DataWarning
from mse.stock.dataset import check_stock
from mse.stock.inspection import inspect_stock
from mse.stock.preparation import Preparation, guess_preparation, prepare
from mse.stock.read import read_stock
from mse.stock.write import write_stock

CASES = Path(__file__).parents[2] / "cases/stocks"
CATCH = "year,1,2+\n2000,10,20\n2001,30,40\n2002,50,60\n"
SHARES = "year,1,2+\n2000,0.5,0.5\n2001,0.75,0.25\n2002,0.2,0.8\n"
WEIGHTS = "age,kg\n1,1\n2,3\n"
SUMMARY = "Year,Rec,Rec_lo,SSB,Fbar\n2000,7,1,100,0.1\n2001,8,1,200,0.2\n2002,9,1,300,0.3\n2003,9,1,400,NA\n"
FRAME = "slot,age,year,unit,season,area,iter,data\n"

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")


@pytest.fixture
def folder(tmp_path):
    def fill(files):
        for name, text in files.items():
            (path := tmp_path / "repo" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return tmp_path / "repo"

    return fill


def unread(stock):
    return "\n".join(note for note in inspect_stock(stock).notes if note.startswith("Not read"))


@pytest.mark.parametrize(
    "path",
    ["taf-output-beside-data/repo", "taf-output-beside-data/repo/data", "sam-folder-ignores-csv/stock"],
)
def test_inputs_and_results_are_read_together(path):
    stock = read_stock(CASES / path)
    last = stock.sel(year=2020)
    assert stock.catch_numbers.sum() == pytest.approx(3615.8, abs=0.1)
    assert (last.stock_numbers * last.stock_weight * last.maturity).sum() == pytest.approx(864.9, abs=0.1)
    assert stock.fishing_mortality.notnull().all()
    assert not unread(stock)


def test_a_table_supplies_what_sam_files_lack():
    assert (read_stock(CASES / "sam-folder-ignores-csv/no-m").natural_mortality == 0.2).all()


@pytest.mark.parametrize("inner", ["", "bootstrap/initial/data"])
def test_a_repository_with_only_raw_data(folder, inner):
    root = folder({"output/summary.csv": "Year,SSB\n2015,5\n", "model/run/model.cfg": "$minAge\n1"})
    shutil.copytree(CASES / "sam-folder-ignores-csv/no-m", root / "bootstrap/initial/data")
    stock = read_stock(root / inner)
    assert stock.catch_numbers.sum() == pytest.approx(3615.8, abs=0.1)
    assert stock.reported_ssb.sel(year=2015) == 5
    assert stock.attrs["sam_config"] == "$minAge\n1"


def test_the_first_source_wins_and_every_other_file_is_listed(folder):
    root = folder(
        {
            "data/catage.csv": CATCH,
            "data/lengths.csv": "cm,n\n1,2",
            "boot/data/catage.csv": CATCH.replace("10", "11"),
            "boot/data/natmort.csv": "age,m\n1,0.3\n2,0.2",
            "boot/data/maturity.csv": "age,p\n1,0\n2,1\n3,1",
            "output/fatage.csv": "not a table",
            "report/natage.csv": "year,1,2+\n2000,0.1,0.2\n2001,0.3,0.4\n2002,0.5,0.6\n",
            "model.R": "",
            "figures/a.png": "",
        }
    )
    with pytest.warns(DataWarning) as notes:
        stock = read_stock(root)
    assert set(stock) == {"catch_numbers", "natural_mortality"}
    assert stock.catch_numbers[0, 0] == 10
    assert len(notes) == 2  # N in another unit, and one line for the rest
    for text in (
        "boot/data/catage.csv, because data/catage.csv comes first",
        "boot/data/maturity.csv, because its last age is 3",
        "data/lengths.csv, because no table has that name",
        "output/fatage.csv, because of this fault",
        "report/natage.csv, because its numbers are far below the catches",
        "model.R, because",
        "figures, because",
    ):
        assert text in unread(stock)


@pytest.mark.parametrize(
    "points",
    [
        "Blim (t),Bpa,MSY Btrigger,Fmsy\n50,60,70,0.3",
        "name,value\nFmsy,0.3\nFlim,0.6\nB_lim,50\nMSYBtrigger,70",
        '"","Point","Value","Year"\n1,Blim,50,2019\n2,Btrigger,70,2019\n3,FMSY,0.3,2020',
    ],
)
def test_the_owners_summary_and_reference_points(folder, points):
    stock = read_stock(folder({"catage.csv": CATCH, "output/summary.csv": SUMMARY, "refpts.csv": points}))
    assert stock.reported_ssb.values.tolist() == [100, 200, 300]
    assert stock.reported_recruits.values.tolist() == [7, 8, 9]
    assert stock.reported_fbar.values.tolist() == [0.1, 0.2, 0.3]
    assert [stock.attrs[key] for key in ("blim", "btrigger", "fmsy")] == [50, 70, 0.3]


@pytest.mark.parametrize("form", ["csv", "lowestoft", "netcdf"])
def test_the_owners_figures_survive_writing(folder, tmp_path, form):
    stock = read_stock(folder({"catage.csv": CATCH, "summary.csv": SUMMARY, "refpts.csv": "Blim,50"}))
    again = read_stock(write_stock(stock, tmp_path / "out", form))
    assert again.reported_ssb.equals(stock.reported_ssb)
    assert again.attrs["blim"] == 50


@pytest.mark.parametrize("ssb", [300, 300_000])
def test_the_owners_biomass_ends_in_tonnes(folder, ssb):
    files = {"catage.csv": CATCH, "weights.csv": "age,g\n1,1000\n2,3000", "refpts.csv": f"Blim,{ssb / 2}"}
    stock = read_stock(folder(files | {"summary.csv": f"Year,SSB\n2002,{ssb}"}))
    prepared = prepare(stock, Preparation(weight_unit="g"))
    assert (prepared.reported_ssb[-1], prepared.attrs["blim"]) == (300, 150)


def test_flr_indices():
    stock = read_stock(CASES / "flr-indices-csv/stock", CASES / "flr-indices-csv/idx.csv")
    assert stock.fleet.values.tolist() == ["Q1", "Q3"]
    np.testing.assert_allclose(stock.fleet_catch.sum(["year", "age"]), [114.104, 228.182], atol=1e-3)


def test_frames_of_a_stock_and_of_one_index(folder):
    def frame(*rows):
        return FRAME + "\n".join(f"{slot},{age},2000,unique,all,unique,1,{x}" for slot, age, x in rows)

    stock = frame(("catch.n", 1, "NA"), ("landings.n", 1, 5), ("m", 1, 0.2), ("stock", "all", 9))
    index = frame(("index", 1, "NA"), ("index.var", 1, "NA"), ("catch.n", 1, 8), ("effort", "all", 4))
    found = read_stock(folder({"stk.csv": stock, "trawl.csv": index}))
    assert (found.catch_numbers.item(), found.fleet.item()) == (5, "trawl")
    assert (found.fleet_catch.item(), found.fleet_effort.item()) == (8, 4)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("male,all,north,1", r"2 units, such as sexes \(female, male\)"),
        ("female,all,south,1", r"2 areas \(north, south\)"),
        ("female,2,north,1", "seasons"),
        ("female,all,north,2", "2 iterations"),
    ],
)
def test_divisions_of_a_stock_are_refused_by_name(folder, second, message):
    rows = f"catch.n,1,2000,female,all,north,1,5\ncatch.n,1,2000,{second},6"
    with pytest.raises(InputError, match=message):
        read_stock(folder({"stk.csv": FRAME + rows}))


def test_a_survey_with_a_column_of_errors():
    with pytest.warns(DataWarning, match="not read: column Sigma"):
        stock = read_stock(CASES / "survey-with-sigma-column/stock")
    assert stock.fleet_biomass.sel(fleet="survey_total_index").sum() == 750


def test_a_survey_may_mark_missing_values_with_a_code(folder):
    with pytest.warns(DataWarning, match="-1 are read as missing"):
        stock = read_stock(folder({"catage.csv": CATCH, "survey.csv": "year,1,CV\n2000,-1,1\n2001,4,1"}))
    np.testing.assert_array_equal(stock.fleet_catch[0, :, 0], [np.nan, 4, np.nan])


def test_proportions_without_a_total_are_refused():
    with pytest.raises(InputError, match="proportions and not numbers"):
        read_stock(CASES / "catch-as-proportions/stock")


@pytest.mark.parametrize("shares", [SHARES, "year,1,2+\n2000,50,50\n2001,75,25\n2002,20,80\n"])
def test_proportions_are_scaled_to_the_total(folder, shares):
    total = "year,t\n2000,40\n2001,60\n2002,130"
    with pytest.warns(DataWarning, match="are proportions"):
        stock = read_stock(folder({"catage.csv": shares, "wcatch.csv": WEIGHTS, "catch.csv": total}))
    np.testing.assert_allclose(stock.catch_numbers, [[10, 10], [30, 10], [10, 40]])


@pytest.mark.parametrize("form", ["csv", "sam", "python"])
def test_a_proportion_may_be_rounded_just_above_one(folder, form):
    def read(value):
        if form == "csv":
            return read_stock(folder({"catage.csv": CATCH, "maturity.csv": f"age,p\n1,0\n2,{value}"}))
        head = "title\n1 2\n2000 2000\n1 2\n1\n"
        stock = read_stock(
            folder({"cn.dat": f"{head}5 6", "mo.dat": f"{head}0 {value if form == 'sam' else 1}"})
        )
        return stock if form == "sam" else check_stock(stock.assign(maturity=("age", [0, value])))

    with pytest.warns(DataWarning, match="1.0001 is read as 1"):
        assert read(1.0001).maturity.max() == 1
    with pytest.raises(InputError, match=r"1\.5"):
        read(1.5)


@pytest.mark.parametrize("oldest", [7, 8])
def test_the_plus_group_is_the_last_age_with_catches(oldest):
    stock = read_stock(CASES / "zero-padded-plus-group/stock").sel(age=slice(oldest))
    stock.catch_numbers[5:12] = np.nan
    assert guess_preparation(stock, {})[0]["plus_age"] == 6


def test_units_are_kept_where_sams_set_up_depends_on_them(example):
    in_fish = example.assign(catch_numbers=example.catch_numbers * 1000)
    with warnings.catch_warnings(action="error"):
        assert (
            guess_preparation(in_fish.assign_attrs(sam_config="$minAge\n1"), {})[0]["numbers_unit"] == "fish"
        )
    with pytest.warns(DataWarning, match="seem to be in fish"):
        kept, _ = guess_preparation(in_fish.assign_attrs(sam_config="$constRecBreaks\n# a\n12.5"), {})
    assert kept["numbers_unit"] == "thousands"
