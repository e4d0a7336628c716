"""The owners' tables are read, nothing is taken for what it is not, and a missing value is no zero."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mse import check_stock, inspect_stock, read_stock
from mse.assessment.tables import biology_of, catches_of
from mse.errors import InputError
from mse.findings import collected
from mse.stock.catches import complete_catches, from_proportions
from mse.stock.plausibility import mismatches
from mse.stock.preparation import Preparation, prepare
from mse.stock.reshape import collapse
from mse.stock.units import rescale, sum_of_products
from r_objects import flindex, flstock, quant, rdata, with_catches

YEARS, AGES = np.arange(2001, 2013), np.arange(1, 6)
RANDOM = np.random.default_rng(5)
CATCH, SURVEY = (RANDOM.lognormal(0, 0.4, (12, 1)) * RANDOM.uniform(300, 900, (12, 5)) for _ in range(2))
TOTAL, OTHER = SURVEY.sum(axis=1), RANDOM.lognormal(3, 0.4, 12)
SHARES, WEIGHTS = SURVEY / TOTAL[:, None], np.tile([0.1, 0.4, 0.8, 1.3, 2.0], (12, 1))
WHOLE = check_stock(
    xr.Dataset(
        {
            "catch_numbers": (("year", "age"), CATCH),
            "stock_numbers": (("year", "age"), 5 * CATCH),
            "reported_catch": ("year", (CATCH * WEIGHTS).sum(axis=1)),
            **dict.fromkeys(("catch_weight", "stock_weight"), ("age", WEIGHTS[0])),
            **dict.fromkeys(("natural_mortality", "fishing_mortality"), 0.2),
            "maturity": ("age", [0, 0.3, 1, 1, 1]),
            "fleet_catch": (("fleet", "year", "age"), SURVEY[None]),
        },
        {"year": YEARS, "age": AGES, "fleet": ["Q3"]},
    )
)

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")


def csv(values, *columns):
    return pd.DataFrame(values, pd.Index(YEARS, name="Year"), columns or AGES).to_csv()


def changed(stock, name, factor, **at):
    stock = stock.copy(deep=True)
    stock[name].loc[at] *= factor
    return stock


@pytest.fixture
def read(tmp_path):
    """The stock of catches, weights and these tables, and all that is said of it."""

    def call(tables):
        for stem, text in ({"catage": csv(CATCH), "weights": csv(WEIGHTS)} | tables).items():
            (tmp_path / f"{stem}.csv").write_text(text)
        with collected() as findings:
            return read_stock(tmp_path), " ".join(map(str, findings))

    return call


FLR = "age,year,unit,season,area,iter,data\nall,2001,unique,all,unique,1,3\nall,2002,unique,all,unique,1,4"


@pytest.mark.parametrize(
    ("stem", "text", "name", "factor"),
    [
        ("SSB", "Year,SSB\n2001,3\n2002,4", "ssb", 1),
        ("ssb", "SSB\nyear,value\n2001,3\n2002*,4", "ssb", 1),
        ("ssbtable", ",Estimate,Low,High\n2001,3,1,8\n2002,4,1,9", "ssb", 1),
        ("cod_ssb", "Year,Low,Spawning stock biomass ('000 t)\n2001,1,3\n2002,1,4", "ssb", 1000),
        ("SSB_kt", "Year,SSB\n2001,3\n2002,4", "ssb", 1000),
        ("ssb", "Year,2001,2002,2003\nSSB,3,4,NA", "ssb", 1),
        ("summary", "Year,Age,StockSize,Kind\n2001,1,3,SSB\n2002,1,4,SSB", "ssb", 1),
        ("ssb", FLR, "ssb", 1),
        ("results", "year,variable,value\n2001,SSB,3\n2002,SSB,4\n2001,TSB,9", "ssb", 1),
        ("recruitment", "Year,R (age 1) millions\n2001,3\n2002,4", "recruits", 1000),
        ("F", "Year;F\n2001;3,0\n2002;4,0", "fbar", 1),
    ],
    ids=range(11),
)
def test_the_owners_tables_in_their_usual_forms(read, stem, text, name, factor):
    stock, _ = read({stem: text})
    assert stock[f"reported_{name}"].values[:2].tolist() == [3 * factor, 4 * factor]


@pytest.mark.parametrize(
    ("stem", "heading"),
    [("fbar", "F3_5"), ("fbar", "Fbar(3-5)"), ("meanF", "Mean F (ages 3 to 5)"), ("F3-5", "value")],
)
def test_the_ages_of_mean_f(read, stem, heading):
    stock, _ = read({stem: csv(OTHER / 100, heading), "summary": csv(OTHER, "SSB")})
    assert (stock.attrs["first_fbar_age"], stock.attrs["last_fbar_age"]) == (3, 5)
    np.testing.assert_allclose(stock.reported_ssb, 100 * stock.reported_fbar)


def test_other_tables_of_ssb_are_not_the_owners(read):
    stock, _ = read({"ssb_retro": csv(OTHER, "SSB"), "ssb_index": csv(OTHER, "SSB"), "ssb": csv(CATCH)})
    assert "reported_ssb" not in stock and stock.fleet.values.tolist() == ["ssb_index"]


def test_recruits_with_a_stated_unit_keep_it(read):
    stock, _ = read({"rec": csv(OTHER, "Recruits (millions)")})
    np.testing.assert_allclose(rescale(stock, "fish").reported_recruits, 1000 * OTHER)


def test_timing_without_a_survey_is_given_its_reason(read):
    stock, _ = read({"surveytime": "name,start,end\nQ3,0.5,0.6"})
    assert "surveytime.csv, because it gives the timing of surveys" in str(inspect_stock(stock))


@pytest.mark.parametrize(
    "tables",
    [
        {"survey_a_ages": csv(SHARES), "survey_a_total": csv(TOTAL, "Index")},
        {"survey_a_percent": csv(100 * SHARES), "survey_a_biomass": csv((SURVEY * WEIGHTS).sum(1), "Index")},
        {"survey_a_ages": csv(1000 * SHARES), "survey_a": csv((SURVEY * WEIGHTS).sum(1), "kg per tow")},
        {"survey_a": csv(np.c_[100 * SHARES, TOTAL], *AGES, "Total")},
        {"survey_a": csv(np.c_[SURVEY, TOTAL, OTHER], *AGES, "Total", "Hauls")},
    ],
)
def test_a_surveys_proportions_are_scaled_to_its_total(read, tables):
    stock, _ = read(tables | {"survey_b_total": csv(OTHER, "Index")})
    assert stock.sizes["fleet"] == 2
    np.testing.assert_allclose(stock.fleet_catch.dropna("fleet", how="all")[0], SURVEY)
    np.testing.assert_allclose(stock.fleet_biomass.dropna("fleet", how="all"), [OTHER])


def test_proportions_are_found_although_their_plus_group_is_left_out(read):
    shares = csv(np.c_[SHARES[:, :2], SHARES[:, 2:].sum(1)], 1, 2, "3+")
    timing = "name,start,end\nsurvey_total,0.5,0.6"
    stock, _ = read({"survey": shares, "survey_total": csv(TOTAL, "N"), "surveytime": timing})
    np.testing.assert_allclose(stock.fleet_catch[0, :, :2], SURVEY[:, :2])
    assert stock.fleet_start.item() == 0.5


def test_proportions_without_a_total_are_left_out_in_any_format(read, tmp_path, stock):
    found, said = read({"survey": csv(SHARES)})
    assert "fleet" not in found.dims and "add up to 1, so they are proportions" in said
    rows = "\n".join(" ".join(map(str, [1, *row])) for row in (100 * SHARES).round())
    (tmp_path / "tuning.dat").write_text(f"Title\n101\nQ3\n2001 2012\n1 1 0 1\n1 5\n{rows}\n")
    objects = {"stock": flstock(with_catches(stock)), "index": flindex(quant(SHARES, YEARS, AGES))}
    (tmp_path / "all.rda").write_bytes(rdata(objects))
    for arguments in ([tmp_path, "tuning.dat"], [tmp_path / "all.rda"]):
        with pytest.warns(UserWarning, match="proportions and not abundance. It is left out"):
            assert "fleet" not in read_stock(*arguments).dims


def test_proportions_that_lack_an_age_are_doubted(read):
    assert "a little under 1" in read({"survey": csv(SHARES[:, :4], *AGES[:4])})[1]


@pytest.mark.parametrize(
    "others", [("lwr", "upr"), ("2.5%", "97.5%"), ("StdErr", "n_hauls"), ("CI95_low", "Stations")]
)
@pytest.mark.parametrize("stem", ["survey", "fleet_biomass"])
def test_limits_and_counts_beside_an_index_of_biomass(read, stem, others):
    stock, said = read({stem: csv(OTHER[:, None] * [0.5, 1, 2], others[0], "Acoustic", others[1])})
    np.testing.assert_allclose(stock.fleet_biomass, [OTHER])
    assert all(name in said for name in others)


def test_an_age_without_a_label_is_not_taken_for_a_count(read):
    with pytest.raises(InputError, match="'n/a' is not a valid age"):
        read({"survey": csv(SURVEY, "n/a", *AGES[1:])})


def test_a_file_of_limits_is_no_survey_but_an_area_is(read):
    names = ("survey_a", "survey_a_upper", "survey_a_p05", "survey_otoliths", "survey_b_N", "survey_b_S")
    stock, _ = read({name: csv(OTHER, "Index") for name in names})
    assert stock.fleet.values.tolist() == ["survey_a", "survey_b_N", "survey_b_S"]


def test_a_copy_of_a_survey_is_reported(read):
    stock, _ = read({"survey_a": csv(SURVEY), "survey_b": csv(2 * SURVEY), "survey_c": csv(CATCH)})
    (finding,) = mismatches(stock)
    assert "survey_b only repeats survey_a" in finding.text


def test_an_index_that_repeats_another_is_reported(read):
    stock, _ = read({"survey_a": csv(SURVEY), "survey_b": csv(TOTAL, "Index"), "cpue": csv(OTHER, "Index")})
    (finding,) = mismatches(stock)
    assert "move in step" in finding.text and "cpue" not in finding.text


def test_codes_for_missing(read, tmp_path, stock):
    survey, catch = SURVEY / 100, CATCH.copy()
    survey[3, 1], catch[4], catch[6, 0] = 999, 9999, 999
    found, _ = read({"survey": csv(survey), "catage": csv(catch)})
    assert np.argwhere(np.isnan(found.fleet_catch.values)).tolist() == [[0, 3, 1]]
    assert found.catch_numbers.isnull().sum("age").values.tolist() == [0] * 4 + [5] + [0] * 7
    index = flindex(quant(np.r_[-9999, OTHER[1:]], YEARS))
    (tmp_path / "all.rda").write_bytes(rdata({"stock": flstock(with_catches(stock)), "index": index}))
    assert read_stock(tmp_path / "all.rda").fleet_biomass.count() == 11


@pytest.mark.parametrize(
    ("name", "factor", "at", "level", "words"),
    [
        ("catch_numbers", 1000, {"year": 2005}, "serious", "in 2005, numbers times weights"),
        ("catch_numbers", 10, {"year": 2012}, "warning", "in 2012, numbers times weights"),
        ("reported_catch", 1e-3, {"year": slice(2003)}, "serious", "in 2001-2003, numbers"),
        ("stock_numbers", 1e-3, {"year": 2012}, "serious", "stock_numbers changes by a factor"),
        ("fleet_catch", 1000, {"year": slice(2008, None)}, "serious", "to the next, in 2008."),
        ("natural_mortality", 100, {"year": 2003}, "warning", "in 2003-2004"),
        ("natural_mortality", 10, {"year": 2003, "age": 2}, "warning", "at age 2 in 2003"),
        ("stock_weight", 1000, {"age": 1}, "serious", "at age 1 in 2001-2012"),
        ("maturity", 0.1, {"age": 5}, "warning", "maturity falls with age"),
    ],
)
def test_a_part_in_other_units_is_found(name, factor, at, level, words):
    (finding,) = mismatches(changed(WHOLE, name, factor, **at))
    assert finding.level == level and words in finding.text


def test_all_weights_of_a_year_and_parts_of_the_catch_in_other_units():
    stock = WHOLE.drop_vars("reported_catch")
    stock = changed(changed(stock, "catch_weight", 1000, year=2005), "stock_weight", 1000, year=2005)
    assert [finding.level for finding in mismatches(stock)] == ["serious"] * 2
    parts = WHOLE.assign(landings_numbers=WHOLE.catch_numbers / 1000)
    assert "times the landings" in mismatches(complete_catches(parts))[0].text


def test_a_closure_that_the_totals_confirm_is_no_alarm():
    closed = changed(changed(WHOLE, "catch_numbers", 1e-3, year=2005), "reported_catch", 1e-3, year=2005)
    assert mismatches(WHOLE) == mismatches(closed) == []
    assert "unless the fishery was closed" in mismatches(closed.drop_vars("reported_catch"))[0].text


@pytest.mark.parametrize("age", [3, 4, 5])
def test_a_gap_in_the_plus_group_is_filled_as_it_is_without_folding(age):
    stock = changed(WHOLE, "catch_numbers", np.nan, year=2005, age=age)
    stock = changed(stock, "stock_weight", np.nan, year=2007, age=age)
    with pytest.warns(UserWarning, match=f"missing at age {age} in 2005"):
        folded = collapse(stock, 3)
    np.testing.assert_allclose(folded.catch_numbers.sum("age"), catches_of(stock).sum(axis=(1, 2)))
    np.testing.assert_allclose(folded.stock_weight, collapse(WHOLE, 3).stock_weight)


@pytest.mark.parametrize("name", ["stock_numbers", "fishing_mortality"])
def test_a_plus_group_that_lacks_an_estimate_has_none(name):
    folded = collapse(changed(WHOLE, name, np.nan, year=2005, age=5), 3)
    assert np.argwhere(np.isnan(folded[name].values)).tolist() == [[4, 2]]


def test_early_years_with_a_younger_plus_group_get_no_more_fish():
    with pytest.warns(UserWarning, match="plus group of those years"):
        folded = collapse(changed(WHOLE, "catch_numbers", np.nan, year=slice(2004), age=5), 3)
    np.testing.assert_allclose(folded.catch_numbers[:4, -1], CATCH[:4, 2:4].sum(axis=1))
    with pytest.raises(InputError, match="no value at age 4"):
        collapse(changed(WHOLE, "catch_numbers", np.nan, age=4), 3)


def test_a_gap_in_the_discards_is_interpolated():
    discards = np.tile(np.arange(12.0)[:, None], 5)
    discards[[0, 5, 11]] = np.nan
    stock = WHOLE.rename(catch_numbers="landings_numbers").assign(discard_numbers=(("year", "age"), discards))
    with pytest.warns(UserWarning, match="landings alone"):
        added = complete_catches(stock).catch_numbers - CATCH
    np.testing.assert_allclose(added[:, 0], [*range(11), 10], atol=1e-9)


def test_a_gap_changes_neither_the_sum_of_products_nor_the_other_ages():
    stock = changed(WHOLE, "catch_numbers", np.nan, year=2005, age=5)
    np.testing.assert_allclose(sum_of_products(stock), np.ones(11))
    shares = stock.assign(catch_numbers=stock.catch_numbers / WHOLE.catch_numbers.sum("age"))
    np.testing.assert_allclose(from_proportions(shares).catch_numbers, stock.catch_numbers)


def test_biology_may_be_missing_only_where_it_has_no_effect():
    stock = check_stock(WHOLE.drop_dims("fleet").assign(f_before_spawning=0.3, m_before_spawning=0.3))
    for name in ("catch_weight", "stock_weight", "f_before_spawning", "m_before_spawning"):
        stock = changed(stock, name, np.nan, age=1)
    with pytest.raises(InputError, match=r"catch_weight has no value at age 1.*first_age = 2"):
        biology_of(prepare(stock, Preparation()), "a test")
    stock = changed(changed(stock, "catch_numbers", 0, age=1), "fishing_mortality", 0, age=1)
    with collected() as findings:
        biology = biology_of(prepare(stock, Preparation()), "a test")
    assert {finding.level for finding in findings} == {"note"}
    np.testing.assert_array_equal(biology.spawning[0][..., 0], WEIGHTS * WHOLE.maturity)
    with pytest.raises(InputError, match="stock_weight has no value at age 1"):
        biology_of(prepare(stock, Preparation(maturity=[0.1, 1, 1, 1, 1])), "a test")
