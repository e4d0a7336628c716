"""One year's advice from a stock's tables, against the worked examples of ICES's package cat3advice."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.stock.formats.no_ages.indices import read_indices
from mse.stock.formats.no_ages.lengths import read_lengths
from mse.stock.formats.tables.series import read_series, series_from
from shared_files import shared

GIVEN = {"m": "multiplier", "Lref": "lref", "Itrigger": "itrigger", "A": "previous_tac"}
TERMS = {"A": "previous_advice", "r": "r", "I": "last_index", "Itrigger": "itrigger", "b": "b", "f": "f"}


def exactly(value):
    return pytest.approx(value, rel=1e-9)


@pytest.fixture(scope="module")
def plaice():
    folder = shared("reference/cat3")
    return folder, json.loads((folder / "examples.json").read_text())


def test_the_worked_examples(plaice):
    folder, examples = plaice
    names = examples.keys() - {"components", "chr_tuned"}
    assert len(names) == 8
    for name in names:
        example = examples[name]
        advice = mse.advise(folder, name.split("_")[0], {GIVEN[k]: v for k, v in example["inputs"].items()})
        for term in ("before_cap", "advice"):
            assert advice[term].item() == exactly(example[term]), name


def test_the_components_of_the_examples(plaice):
    folder, known = plaice[0], plaice[1]["components"]
    advice = mse.advise(folder, lref=344.25, k=0.11)
    for theirs, ours in TERMS.items():
        assert advice[ours].item() == exactly(known[theirs])
    for theirs, ours in (("Lc_by_year", "yearly_lc"), ("Lmean", "mean_length")):
        assert advice[ours].dropna("year").values == exactly(list(known[theirs].values()))
    assert advice["lc"] == known["Lc_pooled_2017_2021"]
    assert mse.advise(folder, linf=585, lc=264, k=0.11)["lref"].item() == exactly(
        known["Lref_from_Lc264_Linf585"]
    )
    assert mse.advise(folder, "chr", lref=330)["harvest_rate"].item() == exactly(known["H_with_Lref330"])


def test_the_tuned_example_with_surviving_discards(plaice):
    folder, example = plaice[0], plaice[1]["chr_tuned"]
    settings = {"discard_survival": 0.5, "discard_years": [2012, 2023], "index_years": 2, "multiplier": 1}
    settings |= {"rate_years": [2003, 2023], "rate_multiplier": 0.66, "trigger_multiplier": 3.7}
    advice = mse.advise(folder / "ple7e_wkbplaice.csv", "chr", settings)
    known = example["inputs"] | example
    terms = {"A_dead": "previous_advice", "H": "harvest_rate", "discard_rate_mean_2012_2023": "discard_rate"}
    for theirs, ours in (terms | {"b": "b", "before_cap": "before_cap", "advice": "advice"}).items():
        assert advice[ours].item() == exactly(known[theirs]), theirs


def table(index, **columns):
    return pd.DataFrame({"year": 2020 - np.arange(len(index))[::-1], "catch": 100, "index": index} | columns)


LENGTHS = pd.DataFrame({"year": 2020, "length": [10, 20, 30, 40], "number": [10, 30, 60, 10]})
RISING = [4, 10, 10, 10, 11, 11]


def test_rfb_by_hand():
    advice = mse.advise(table(RISING), lengths=LENGTHS, linf=52, k=0.25)
    assert (advice["lc"], advice["lref"], advice.attrs["advice_year"]) == (20, exactly(28), 2022)
    assert advice["advice"].item() == exactly(100 * 1.1 * 28 / 28 * 0.9)


def test_the_buffer_follows_the_cap():
    assert mse.advise(table([10, 10, 10, 5, 5]), "2-over-3")["advice"].item() == exactly(64)
    assert mse.advise(table(RISING), "2-over-3", buffer=1, previous_tac=50)["advice"].item() == exactly(55)


def test_a_gap_is_skipped_and_a_zero_counts():
    with pytest.warns(mse.DataWarning, match="no value of the index for 2018.*2015-2017, 2019-2020"):
        assert mse.advise(table([2, 10, 10, 10, np.nan, 11, 11]))["r"].item() == exactly(1.1)
    with pytest.warns(mse.DataWarning, match="index is 0 in 2019"):
        advice = mse.advise(table([5, 10, 10, 10, 0, 10]))
    assert (advice["r"], advice["itrigger"]) == (0.5, 7)


@pytest.mark.filterwarnings("ignore:The index is 0")
@pytest.mark.parametrize(
    ("index", "rule", "settings", "message"),
    [
        ([1, 2, 3, 4], "rb", {}, "too short: rb needs 5 values, and there are 4"),
        ([3] * 6, "rb", {}, "no contrast"),
        ([0, 0, 0, 1, 2], "rb", {}, "denominator"),
        (RISING, "rfb", {"k": 0.1}, "Set linf"),
        (RISING, "rfb", {"linf": 52}, "Set k"),
        (RISING, "rfb", {"linf": 520, "k": 0.1}, "same unit"),
        (RISING, "rfb", {"lref": 2.8, "k": 0.1}, "Lref = 2.8 is not above Lc = 20"),
        (RISING, "chr", {"lref": 2.8}, "Lref = 2.8 is not above Lc = 20"),
        (RISING, "rfb", {"lref": 280, "k": 0.1}, "too far from Lref = 280"),
        (RISING, "rfb", {"linf": 52, "lc": 2, "k": 0.1}, "lc = 2 lies outside"),
        (RISING, "rfb", {"linf": 52, "lc": 200, "k": 0.1}, "lc = 200 lies outside"),
        (RISING, "rfb", {"linf": 22, "k": 0.1}, "above Lc and that mean"),
        (RISING, "chr", {"linf": 80}, "No year .* has a mean length of at least"),
        (RISING, "rb", {"discard_survival": 0.5}, "needs discards"),
        (RISING, "rb", {"reference_years": [1990, 1995]}, "no value above 0"),
        (RISING, "rb", {"banking": 0.1}, "not a setting"),
        (RISING, "ices", {}, "not a rule"),
    ],
)
def test_bad_input_is_named(index, rule, settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.advise(table(index), rule, settings, lengths=LENGTHS)


def test_a_year_of_lengths_in_another_unit_is_refused():
    mixed = pd.concat([LENGTHS.assign(year=2019), LENGTHS.assign(length=10 * LENGTHS.length)])
    with pytest.raises(mse.InputError, match="mean length in 2020 is about 263"):
        mse.advise(table(RISING), lengths=mixed, lref=28, lc=20, k=0.25)


@pytest.mark.parametrize("since", [0, np.nan])
def test_a_start_from_old_catches_is_warned_of(since):
    with pytest.warns(mse.DataWarning, match="last catches above 0 are those of 2015-2017"):
        mse.advise(table(RISING, catch=[100] * 3 + [since] * 3))


def test_a_previous_tac_of_zero_starts_from_the_last_catch_as_the_loop_does():
    closed = table(RISING, catch=[100, 100, 100, 80, 30, 0], advice=500)
    with pytest.warns(mse.DataWarning, match="previous_tac is 0.*30 in 2019"):
        assert mse.advise(closed, previous_tac=0)["previous_advice"] == 30
    with pytest.warns(mse.DataWarning, match="advice for 2020 was 0, so the rule starts from that for 2019"):
        mse.advise(table(RISING, advice=[90] * 5 + [0]))
    with pytest.warns(mse.DataWarning, match="previous_tac is 1e.03 times"):
        mse.advise(table(RISING), previous_tac=1e5)


def test_the_rule_reads_an_index_that_is_up_to_date():
    catches = pd.DataFrame({"year": range(2009, 2021), "catch": 100})
    old = catches[["year"]].assign(old=[3, 9, 8, 7, 4, 2, *[np.nan] * 6])
    both = old.assign(short=[np.nan] * 10 + [5, 3], new=[np.nan] * 6 + RISING)
    with pytest.warns(mse.DataWarning) as caught:
        assert mse.advise(catches, indices=both)["r"].item() == exactly(1.1)
        with pytest.raises(mse.InputError, match="'old' ends in 2014"):
            mse.advise(catches, indices=old)
        assert "serious" not in [one.message.level for one in caught]
        assert mse.advise(catches, indices=old, index="old")["r"].item() == exactly(3 / 8)
    assert "out-of-date" in [one.message.kind for one in caught]


def test_an_index_that_never_reaches_its_trigger_is_named():
    with pytest.warns(mse.DataWarning, match="too little contrast"):
        mse.advise(table([10, 11, 10, 12, 11]))


def test_long_and_wide_indices_are_alike():
    wide = pd.DataFrame({"Year": [2002, 2001], "spring": [2, 1], "autumn": [None, 3]})
    long = pd.DataFrame(
        {"time": [2001, 2001, 2002], "index": ["spring", "autumn", "spring"], "value": [1, 3, 2]}
    )
    expected = [["spring", 2001, 1, 1], ["spring", 2002, 2, 1], ["autumn", 2001, 3, 1]]
    for given in (wide, long, long.rename(columns={"index": "survey", "value": "cpue"})):
        assert read_indices(given).values.tolist() == expected


def test_the_cv_of_an_index_is_not_another_index():
    with pytest.warns(mse.DataWarning, match="IBTS_cv are not read"):
        assert set(read_indices(pd.DataFrame({"year": [2001], "IBTS": 5, "IBTS_cv": 0.2})).name) == {"IBTS"}


def test_lengths_with_a_column_for_each_year():
    wide = pd.DataFrame({"Length": [10, 20, 30, 40], 2020: [10, 30, 60, 10], 2019: None})
    assert mse.advise(table(RISING), lengths=wide, linf=52, k=0.25)["advice"].item() == exactly(99)


def test_seasons_are_summed_and_single_fish_counted():
    halves = pd.DataFrame({"time": np.arange(2015, 2021, 0.5), "landings": 30, "discards": 20})
    assert (series_from(halves, table(RISING)[["year", "index"]]).catch.interval == 0.5).all()
    assert (mse.advise(halves, indices=table(RISING)[["year", "index"]])["catch"] == 100).all()
    assert read_lengths(pd.DataFrame({"year": 2020, "length": [7, 9, 7]})).values.tolist() == [[2, 1]]


def test_a_repeated_year_is_refused(tmp_path):
    (tmp_path / "cod_catch.csv").write_text("year,catch,index\n2001,5,1\n2001,6,2\n")
    with pytest.raises(mse.InputError, match=r"cod_catch\.csv, line 3"):
        read_series(tmp_path)


def test_the_command_prints_and_saves(cli, tmp_path):
    status, text, _ = cli(
        "advise", "bundled:no-ages", "--set", "linf=60", "--set", "k=0.18", "--out", str(tmp_path / "a.nc")
    )
    saved = xr.load_dataset(tmp_path / "a.nc")
    assert status == 0
    assert "advice for 2026-2027 by the rule rfb" in text
    assert saved.equals(mse.advise("bundled:no-ages", "rfb", linf=60, k=0.18))
