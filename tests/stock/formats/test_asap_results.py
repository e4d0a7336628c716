import random
import re
import tomllib

import numpy as np
import pytest

from asap_results import SURVEY_TIME, dat, rdat, run
from mse.errors import InputError
from mse.findings import DataWarning, collected
from mse.io.r_dput import read_dput
from mse.stock.read import read_stock

RUN = run()
RDAT, DAT = rdat(RUN), dat(RUN)

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")


@pytest.fixture
def folder(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        return tmp_path

    return write


def test_the_results_alone_give_the_data_of_the_input_file_and_the_estimates(folder):
    root = folder({"a.rdat": RDAT, "b.dat": DAT})
    with collected() as findings:
        stock = read_stock(root / "a.rdat")
    given = read_stock(root / "b.dat")
    assert {finding.level for finding in findings} == {"note"}
    assert "stock_numbers" not in given
    for name in given:
        np.testing.assert_allclose(stock[name], given[name], rtol=1e-5, err_msg=name)
    estimates = {"stock_numbers": "N.age", "fishing_mortality": "F.age", "reported_ssb": "SSB"}
    for name, key in (estimates | {"reported_fbar": "F.report"}).items():
        np.testing.assert_allclose(stock[name], RUN[key], rtol=1e-6)
    assert (stock.fleet_start.values.tolist(), stock.fleet_end[1]) == ([SURVEY_TIME, 0], 1)
    assert (stock.attrs["first_fbar_age"], stock.attrs["last_fbar_age"]) == (3, 4)


@pytest.mark.parametrize(
    ("results", "path"), [("run.RDAT", "RUN.dat"), ("run.RDAT", "run.RDAT"), ("asap3.rdat", "")]
)
def test_the_input_file_beside_them_names_the_indices(folder, results, path):
    stock = read_stock(folder({results: RDAT, "RUN.dat": DAT}) / path)
    assert stock.fleet.values.tolist() == ["Autumn", "Acoustic"]
    np.testing.assert_allclose(stock.stock_numbers, RUN["N.age"], rtol=1e-6)


def test_of_several_results_those_named_like_the_input_are_read(folder):
    peel = rdat(RUN | {"N.age": 2 * RUN["N.age"]})
    root = folder({"run.rdat": RDAT, "peel.rdat": peel})
    with pytest.raises(InputError, match=r"peel\.rdat, run\.rdat\. Give the path"):
        read_stock(root)
    np.testing.assert_allclose(read_stock(folder({"run.dat": DAT})).stock_numbers, RUN["N.age"], rtol=1e-6)


def test_the_results_of_other_data_are_never_joined_to_the_input(folder):
    root = folder({"run.rdat": rdat(RUN | {"M.age": 2 * RUN["M.age"]}), "run.dat": DAT})
    with pytest.warns(DataWarning, match=r"run\.rdat: not read.*differ in their M"):
        assert "stock_numbers" not in read_stock(root)
    assert (read_stock(root / "run.rdat").natural_mortality == 0.4).all()


def test_figures_that_mean_something_else_are_not_the_owners(folder):
    options = RUN["options"] | {"isfecund": 1, "Freport.wtopt": 2}
    stock = read_stock(folder({"run.rdat": rdat(RUN | {"options": options})}))
    assert not {"reported_ssb", "reported_fbar"} & set(stock)


@pytest.mark.validation
def test_init_takes_the_accepted_history(folder, cli):
    status, output, errors = cli("init", folder({"run.rdat": RDAT}) / "run.rdat", "--out", "s.toml")
    scenario = tomllib.loads((folder({}) / "s.toml").read_text())
    assert (status, scenario["operating_model"]["source"]) == (0, "supplied")
    assert scenario["stock"]["fbar_ages"] == [3, 4]
    assert "times the owners" not in output + errors


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RDAT[: len(RDAT) // 2].rpartition(",")[0], "cut short"),
        ('list(a = system("ls"))', "line 1: 'system' is no number"),
        ("list(a = 1)", "not a file of ASAP3's results"),
        (RDAT.replace("nages = 5", "nages = 6"), "N.age should hold 20 by 6"),
        (rdat({key: value for key, value in RUN.items() if key != "F.age"}), "F.age is missing"),
        (rdat(RUN | {"SSB": -RUN["SSB"]}), "SSB should hold values from 0"),
        ("list(" * 60, "levels of nesting"),
        ("1:1e9", "over the limit"),
        ("structure(c(1, 2, 3), dim = 2:3)", "do not fit their dimensions"),
    ],
    ids=range(9),
)
def test_faults_are_named(folder, text, message):
    with pytest.raises(InputError, match=message):
        read_stock(folder({"run.rdat": text}) / "run.rdat")


def test_the_text_of_newer_r_and_of_windows(folder):
    text = """list(`a b` = structure(1:6, dim = 3:2, dimnames = list(NULL, c("x", NA))), # remark
        b = c(p = 1L, q = NA, r = -1.#IND00e+000, s = -nan, t = -Inf, u = TRUE), c = numeric(0), "#")"""
    found = read_dput(folder({"x.rdat": text}) / "x.rdat")
    assert found["a b"].numbers.tolist() == [[1, 4], [2, 5], [3, 6]]
    np.testing.assert_array_equal(found["b"].numbers, [1, np.nan, np.nan, np.nan, -np.inf, 1])
    assert (found["b"].named_numbers["u"], bool(found["c"]), found["4"].strings) == (1, False, ["#"])


@pytest.mark.validation
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_results_are_read_or_refused(folder):
    rng, words = random.Random(1), re.split(r"([\s,()]+)", RDAT)
    odd = ["", "0", "-1", "2", "0.5", "99", "1e999", "NA", "#", "NULL", '"a"', "c", "list", ")", "1:3"]
    places = [i for i, word in enumerate(words) if i % 2 == 0 and ("e+" not in word or i % 20 == 0)]
    refused = 0
    for _ in range(150):
        damaged = list(words)
        damaged[rng.choice(places)] = rng.choice(odd)
        try:
            assert read_stock(folder({"run.rdat": "".join(damaged)})).stock_numbers.notnull().all()
        except InputError:
            refused += 1
    assert 0 < refused < 150
