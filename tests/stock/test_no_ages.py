"""The tables of a stock without ages: no column, row or file is taken for what it is not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.findings import collected
from mse.stock.formats.no_ages.catches import read_catches, yearly_catches
from mse.stock.formats.no_ages.indices import read_indices
from mse.stock.formats.no_ages.lengths import read_lengths
from mse.stock.formats.tables.series import find_series, read_series, series_from
from shared_files import shared

YEARS = np.arange(2001, 2021)
NOISE = np.random.default_rng(4).normal(size=(5, len(YEARS)))
STOCK = 12 * np.exp(-0.05 * (YEARS - 2001))
INDEX, SECOND = (np.round(q * STOCK * np.exp(0.15 * noise), 2) for q, noise in ((1, NOISE[0]), (3, NOISE[1])))
CV = np.round(0.2 * np.exp(0.2 * NOISE[2]), 3)
CATCH = np.round(5000 * np.exp(0.1 * NOISE[3]))
HAULS = np.round(60 + 5 * NOISE[4])


def table(**columns):
    return pd.DataFrame({"year": YEARS} | columns)


def changed(values, at, value):
    values = values.astype(float)
    values[at] = value
    return values


def heard(read, *arguments):
    """The result, and the text of its findings above the level of a note."""
    with collected() as findings:
        found = read(*arguments)
    return found, "\n".join(str(one) for one in findings if one.level != "note")


def save(folder, **tables):
    for name, one in tables.items():
        one.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_columns_that_describe_an_index_are_known_by_name():
    names = "LCI UCI lwr upr 2.5% q975 CI95_lo IBTS.se StdErr sdev CV nHauls ntrips Effort month lower95"
    found, said = heard(read_indices, table(IBTS=INDEX, **dict.fromkeys(names.split(), SECOND), remark="a"))
    assert (set(found.name), said) == ({"IBTS"}, "")


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"unten": INDEX * np.exp(-2 * CV), "oben": INDEX * np.exp(2 * CV)}, "confidence limit of Nord"),
        ({"LL": INDEX * (1 - 2 * CV), "UL": INDEX * (1 + 2 * CV)}, "confidence limit of Nord"),
        ({"Fehler": 0.2 * INDEX}, "in step with Nord"),
        ({"Fehler": 0.4 * np.sqrt(CV) * INDEX}, "SE of Nord"),
        ({"Fehler": CV}, "CV of Nord"),
        ({"Hols": HAULS}, "count of hauls"),
        ({"X": np.arange(1, 21)}, "counts the rows"),
        ({"SE_trawl": SECOND}, "SE_trawl are not read"),
    ],
)
def test_columns_that_describe_an_index_are_known_by_their_values(columns, reason):
    found, said = heard(read_indices, table(Nord=INDEX, **columns))
    assert set(found.name) == {"Nord"} and reason in said
    assert set(heard(read_indices, table(Nord=INDEX, **columns), list(columns))[0].name) == {"Nord", *columns}


@pytest.mark.parametrize("names", [("survey", "biomass"), ("BRA_LL", "JPN_LL"), ("index", "CPUE (kg/hour)")])
def test_several_indices_are_read_and_named(names):
    found, said = heard(read_indices, table(**dict(zip(names, (INDEX, SECOND), strict=True))))
    assert tuple(found.name.unique()) == names and "is taken as an index" in said
    assert_allclose(found.value, [*INDEX, *SECOND])


@pytest.mark.parametrize("name", ["N", "kg_haul", "High_seas"])
def test_the_only_series_of_a_table_is_its_index(name):
    assert_allclose(heard(read_indices, table(**{name: INDEX}, CV=CV))[0].value, INDEX)


@pytest.mark.validation
def test_independent_indices_are_seldom_doubted():
    random = np.random.default_rng(1)
    for scales in random.uniform(0.2, 5, (10, 3)):
        values = scales * STOCK[:, None] * np.exp(0.2 * random.normal(size=(len(YEARS), 3)))
        assert heard(read_indices, table(**dict(zip("ABC", values.T, strict=True))))[0].name.nunique() == 3


def test_indices_that_repeat_each_other_are_named():
    assert "nearly proportional" in heard(read_indices, table(survey=INDEX, biomass=10 * INDEX))[1]
    assert "both is the sum" in heard(read_indices, table(A=INDEX, B=SECOND, both=INDEX + SECOND))[1]
    assert "repeats the catches" in heard(series_from, table(catch=CATCH, index=CATCH / 10))[1]


def test_long_tables_of_indices():
    long = table(IBTS=INDEX, se=CV, catch=CATCH).melt("year")
    found, said = heard(read_indices, long)
    assert set(found.name) == {"IBTS"} and "rows of se and catch are not read" in said
    found, said = heard(read_indices, table(survey="Q1", mean=INDEX, LCI=INDEX / 2))
    assert (set(found.name), said) == ({"Q1"}, "")
    numbered = pd.concat([table(survey=1, biomass=INDEX), table(survey=2, biomass=SECOND)])
    assert list(read_indices(numbered).name.unique()) == ["1", "2"]


@pytest.mark.parametrize("code", [-9, -99, 999, 9999, 99999])
def test_a_code_is_a_missing_value(code):
    coded = table(catch=changed(10 * CATCH if code < 1e4 else CATCH, 7, code), index=changed(INDEX, -1, code))
    found, _ = heard(series_from, coded)
    assert found.catch.time[found.catch.catch.isna()].tolist() == [2008]
    assert found.indices.time.max() == 2019


def test_999_is_a_value_among_its_like():
    found, said = heard(read_catches, table(catch=changed(CATCH / 5, 7, 999)))
    assert (found.catch.iloc[7], said) == (999, "")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"catch": changed(CATCH, -1, 5e6)}, "line 21: the catch is over 100 times"),
        ({"index": changed(INDEX, 3, 9000)}, "line 5: 'index' is over 100 times"),
        ({"catch": changed(CATCH, -1, CATCH[:-1].sum())}, "line 21: .* row of totals"),
        ({"year": changed(YEARS, -1, 9999)}, "line 21: 9999 is not a year"),
        ({"year": changed(YEARS, 4, 205)}, "line 6: 205 is not a year"),
        ({"age": 1}, "column of ages"),
    ],
)
def test_a_row_that_cannot_be_right_is_refused(columns, message):
    with pytest.raises(mse.InputError, match=message):
        series_from(table(catch=CATCH, index=INDEX).assign(**columns))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"catch": changed(CATCH, -1, 5.1)}, "jumps .* in 2020"),
        ({"catch": changed(CATCH, 5, 51000)}, "jumps .* in 2006"),
        ({"catch": np.where(YEARS > 2005, 1000, 1) * CATCH}, "jumps .* in 2006"),
        ({"advice": 1000 * CATCH}, "advice is 1e+03 times the catch"),
        ({"landings": CATCH, "discards": CATCH / 2}, "differs by over 10%"),
        ({"recreational": CATCH / 2}, "recreational are not read"),
    ],
)
def test_a_doubtful_catch_is_named(columns, message):
    with pytest.warns(mse.DataWarning, match=message.replace("+", ".")) as caught:
        read_catches(table(catch=CATCH).assign(**columns))
    assert caught[0].message.level != "note"


def test_fleets_are_summed_and_a_gap_is_no_zero():
    fleets = table(trawl=changed(CATCH, [5, -1], np.nan), nets=changed(HAULS, [0, 1, 2], np.nan))
    expected = changed(CATCH + changed(HAULS, [0, 1, 2], 0), [5, -1], np.nan)
    for given in (
        fleets.assign(effort=7),
        fleets.melt("year", var_name="fleet", value_name="catch").dropna(),
    ):
        found, said = heard(read_catches, given)
        assert_allclose(found.catch, expected)
        assert "2006, 2020, so the whole catch is not known" in said and "2001-2003" in said


@pytest.mark.parametrize("name", ["Total", "Gesamt"])
def test_a_column_of_totals_is_not_added_to_its_parts(name):
    found, _ = heard(read_catches, table(trawl=CATCH, nets=HAULS, **{name: CATCH + HAULS}))
    assert_allclose(found.catch, CATCH + HAULS)


@pytest.mark.parametrize("names", [("DK", "SE"), ("F1", "Set_net"), ("Landings (t)", "Discards (t)")])
def test_no_fleet_is_lost_to_its_name(names):
    found, _ = heard(read_catches, table(**dict(zip(names, (CATCH, HAULS), strict=True)), TAC=9000))
    assert_allclose(found.catch, CATCH + HAULS)


def test_a_fleet_with_half_of_the_catch_is_no_total():
    assert_allclose(heard(read_catches, table(A=CATCH / 2, B=0.3 * CATCH, C=0.2 * CATCH))[0].catch, CATCH)


def test_missing_discards_are_not_zero():
    found, said = heard(read_catches, table(landings=CATCH, discards=changed(CATCH / 2, [3, -1], np.nan)))
    assert_allclose(found.catch, 1.5 * CATCH)
    assert "no discards for 2004, 2020" in said


def test_a_year_with_a_season_missing_has_no_catch():
    times = np.arange(2016, 2021, 0.25)
    rows = pd.DataFrame({"time": times, "catch": 30, "landings": 20, "discards": 10.0, "advice": 150})
    rows.loc[5, "discards"] = np.nan
    rows = rows.drop([10, 19])
    labelled = rows.assign(time=np.floor(rows.time), quarter=4 * (rows.time % 1) + 1)
    for given in (rows, labelled):
        years, said = heard(yearly_catches, read_catches(given))
        assert_allclose(years.catch, [120, 120, np.nan, 120, np.nan])
        assert_allclose(years.discards, [40, np.nan, np.nan, 40, np.nan])
        assert (years.advice == 150).all() and "have the same advice" in said


@pytest.mark.parametrize("times", [np.arange(36) / 12, [0, 0.3, 1, 1.3, 2, 2.3], [0, 1, 2, 2.5]])
def test_whole_years_of_other_seasons(times):
    rows = pd.DataFrame({"time": np.round(2000 + np.array(times), 4), "catch": 5})
    assert yearly_catches(read_catches(rows)).catch.sum(skipna=False) == 5 * len(times)


@pytest.mark.parametrize("names", [("CatchXYZ", "cpueXYZ", "seXYZ"), ("catchxyz", "cpuexyz", "cvxyz")])
def test_the_files_of_jabba(tmp_path, names):
    indices, errors = table(A=INDEX, B=SECOND), table(B=changed(CV, 0, np.nan), A=CV)
    save(tmp_path, **dict(zip(names, (table(LL=CATCH, PS=HAULS), indices, errors), strict=True)))
    found, said = heard(read_series, tmp_path)
    assert_allclose(found.catch.catch, CATCH + HAULS)
    assert_allclose(found.indices.sd_factor, [*CV / CV.mean(), 1, *CV[1:] / CV[1:].mean()])
    assert "'B' has no error above 0 in 2001" in said


def test_every_file_that_is_not_read_is_named(tmp_path):
    save(tmp_path, catch=table(catch=CATCH), index=table(index=INDEX), effort=table(effort=HAULS))
    save(tmp_path, life_history=table(linf=60))
    (tmp_path / "lengths.RData").write_bytes(b"RDX3")
    with collected() as findings:
        mse.advise(tmp_path)
    assert [(one.level, one.text.split(":")[0]) for one in findings] == [
        ("warning", "effort.csv and lengths.RData"),
        ("note", "life_history.csv"),
    ]


FISH = pd.DataFrame(
    [
        (year, length, 100 - 3 * abs(length - 30))
        for year in (2018, 2019, 2020)
        for length in range(14, 60, 2)
    ],
    columns=["year", "length", "number"],
)


@pytest.mark.parametrize(
    ("column", "rows", "values", "message"),
    [
        ("length", 60, 420, "line 62: the length 420 is far above"),
        ("length", 60, 999, "line 62: the length 999"),
        ("length", 60, -9, "line 62: the length is missing"),
        ("length", slice(23), 10 * FISH.length[:23], "mean length in 2018"),
        ("length", slice(46, None), FISH.length[46:] / 10, "mean length in 2020"),
        ("number", 60, 9999, "line 62: 9999 looks like a code"),
    ],
)
def test_a_length_in_another_unit_or_a_code_is_refused(column, rows, values, message):
    with pytest.raises(mse.InputError, match=message):
        read_lengths(FISH.assign(**{column: changed(FISH[column].to_numpy(), rows, values)}))


def test_doubtful_lengths_are_named():
    lengths = FISH.length.to_numpy()
    assert heard(read_lengths, FISH)[1] == ""
    assert "line 62" in heard(read_lengths, FISH.assign(length=changed(lengths, 60, 4.2)))[1]
    inches = changed(lengths, slice(46, None), lengths[46:] / 2.54)
    assert "mean length in 2020" in heard(read_lengths, FISH.assign(length=inches))[1]
    wide = FISH.drop(55).pivot(index="length", columns="year", values="number")
    numbers, said = heard(read_lengths, wide.assign(Total=wide.sum(axis=1)))
    assert list(numbers.index) == [2018, 2019, 2020] and "2020 has no number at the length(s) 32" in said


def test_a_file_of_lengths_for_each_year(tmp_path):
    save(tmp_path, stock=table(catch=CATCH, index=INDEX))
    for year, rows in FISH.groupby("year"):
        save(tmp_path, **{f"LF_{year}": rows.drop(columns="year")})
    assert heard(find_series(tmp_path).length_numbers)[0].equals(read_lengths(FISH))


def test_inspect_shows_the_series_and_init_names_the_routes(cli, tmp_path):
    status, text, _ = cli("inspect", "bundled:no-ages")
    assert status == 0 and "catch 1995-2024 872 2,851 872" in " ".join(text.split())
    with pytest.raises(mse.InputError, match=r"no ages.*mse advise.*spict.*life history"):
        mse.init_scenario("bundled:no-ages", tmp_path / "first.toml")
    save(tmp_path, catch=table(catch=CATCH), index=table(index=-INDEX))
    assert "'index' is negative" in cli("inspect", str(tmp_path))[2]


@pytest.mark.validation
def test_real_series_raise_no_false_alarm():
    for kind in ("spict", "stripped"):
        for folder in shared(f"reference/{kind}").iterdir():
            assert heard(read_series, folder)[1] == ""
    for name in ("swordfish-south-atlantic", "blonde-ray-9a", "horse-mackerel-north-sea"):
        said = heard(read_series, shared(f"stocks/no-ages/{name}"))[1]
        assert "jumps" not in said and "not read" not in said


def test_a_length_of_99_is_a_code_if_many_fish_have_it():
    def with_99(number):
        longer = FISH.assign(length=FISH.length + 10)
        return pd.concat([longer, pd.DataFrame({"year": [2020], "length": 99, "number": number})])

    with pytest.raises(mse.InputError, match="the length 99 is far above"):
        read_lengths(with_99(400))
    assert "99 lie far from the others" in heard(read_lengths, with_99(1))[1]


@pytest.mark.parametrize("name", ["value_eur", "value", "revenue"])
def test_money_is_no_fleet(name):
    found, _ = heard(read_catches, table(trawl=0.7 * CATCH, gillnet=0.3 * CATCH, **{name: 3 * CATCH}))
    assert_allclose(found.catch, CATCH)


def test_discards_that_look_like_rates_or_lack_their_landings_are_named():
    assert "may be rates" in heard(read_catches, table(landings=CATCH, discards=0.4))[1]
    given = table(landings=changed(CATCH, -1, np.nan), discards=0.3 * CATCH)
    assert "only discards for 2020" in heard(read_catches, given)[1]


def test_indices_with_the_names_of_limits_can_be_named():
    given = table(Upper_Bay=INDEX, Lower_Bay=SECOND)
    with pytest.raises(mse.InputError, match="Upper_Bay and Lower_Bay only describe an index"):
        read_indices(given)
    assert set(heard(read_indices, given, ["Upper_Bay", "Lower_Bay"])[0].name) == {"Upper_Bay", "Lower_Bay"}
