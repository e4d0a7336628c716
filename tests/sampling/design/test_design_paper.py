import runpy
from types import SimpleNamespace

import numpy as np
import pytest

from mse.bundle import locate
from mse.sampling.design.objectives import cohort_matrix, mean_f

SCENARIOS = locate("bundled:saithe").parents[1]


@pytest.fixture(scope="module")
def paper():
    return SimpleNamespace(**runpy.run_path(str(SCENARIOS / "papers" / "chevalier.py")))


@pytest.mark.parametrize(
    ("number", "weight", "f", "fish", "means", "errors"),
    [
        (1, 2.2107, 0.1551, [178, 90], [0.158, 0.157], [0.000635, 0.000388]),
        (2, 1.4568, 0.565, [115, 36], [0.595, 0.588], [0.0120, 0.0078]),
    ],
)
def test_tables_1_2_and_5(paper, number, weight, f, fish, means, errors):
    ours = {name: value for name, (_, value) in paper.from_published_data(number).items()}
    assert ours["table 1, mean-weight"] == pytest.approx(weight, abs=1e-4)
    assert round(ours["table 1, mean-f:1-6"], len(str(f)) - 2) == f
    assert [
        round(ours[name]) for name in ("table 2, simple, aged", "the same with covariances, aged")
    ] == fish
    assert [ours[f"table 5, {n} fish, mean of F"] for n in (300, 500)] == pytest.approx(means, rel=0.01)
    errors_found = [ours[f"table 5, {n} fish, squared error of F"] for n in (300, 500)]
    assert errors_found == pytest.approx(errors, rel=0.1)


@pytest.mark.parametrize("number", [1, 2])
def test_the_cohort_analysis_of_table_1(paper, number):
    table = paper.population(number)
    m = np.full(len(table), 0.2)
    matrix = cohort_matrix(m, 0.5)
    numbers = matrix @ table["count"].to_numpy()
    # What rounding allows: the catches are printed to 0.001%, N to five digits and F to three decimals.
    slack = 5e-6 * matrix.sum(axis=1) / numbers + 5e-5
    assert (abs(numbers / table["n"] - 1) < slack).all()
    f = [mean_f(numbers, m, age, age) for age in range(len(m) - 1)]
    assert (abs(f - table["f"][:-1]) < slack[1:] + 5e-4).all()


def test_the_gradients_of_table_8(paper):
    table = paper.table_8()
    for objective in ("mean-weight", "cohort-size:1"):
        np.testing.assert_allclose(table[objective, "ours"], table[objective, "published"], rtol=2e-3)


def test_the_script_says_where_simulated_data_stand_in(paper, capsys):
    paper.main()
    real, simulated = capsys.readouterr().out.split("SIMULATED")
    assert "3243" in real
    assert "table 6" not in real
    assert simulated.count("table 6") == 8
    assert "nan" not in simulated.lower()


def test_the_bundled_key_is_what_its_script_writes():
    text = runpy.run_path(str(SCENARIOS / "make_synthetic_key.py"))["key_text"]()
    assert text.splitlines() == locate("bundled:synthetic-cod-key").read_text().splitlines()
