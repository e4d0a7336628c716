"""Empty ages are left out unless the user asks for them, and a history that rests on them says so."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from closed_loop import model_of
from mse.findings import collected
from mse.stock.observed_ages import first_observed, last_observed
from mse.stock.preparation import guess_preparation
from padded_stocks import made_up_stock, padded

CATCH = np.tile([50.0, 100, 60, 30, 40], (10, 1))


def with_more(*columns):
    return np.column_stack([CATCH, *(np.resize(column, 10) for column in columns)])


@pytest.mark.parametrize(
    ("columns", "last"),
    [
        ([[0], [np.nan]], 4),
        ([[9, 0, 0], [9, 0, 0]], 4),
        ([[0.001], [0.001]], 4),
        ([[9, 0], [0, 9]], 5),  # each is often empty, but their plus group never is
        ([[9], [3]], 6),
    ],
)
def test_the_last_age_is_one_whose_plus_group_has_fish_in_most_years(columns, last):
    assert last_observed(with_more(*columns)) == last


def test_an_index_adds_older_ages_unless_the_catches_end_in_a_plus_group():
    catch, index = with_more([0], [0]), with_more([9], [3])
    assert last_observed(catch, [index]) == 4
    catch[:, 4] = 10
    assert last_observed(catch, [index]) == 6


def test_a_young_age_counts_if_it_is_caught_often_or_in_numbers():
    for young, first in (([0], 1), ([0.1] + [0] * 9, 1), ([0.1, 0], 0), ([500] + [0] * 9, 0)):
        assert first_observed([np.column_stack([np.resize(young, 10), CATCH])]) == first


def nearly_empty():
    return padded(made_up_stock(1), range(10), 0.0, few=0.5)


def test_the_guesses_leave_out_the_padding():
    guesses = guess_preparation(nearly_empty(), {})[0]
    assert guesses == guess_preparation(made_up_stock(1), {})[0] | {"first_age": 1}
    assert guesses["plus_age"] == 6


def test_a_young_age_that_is_mature_or_named_is_kept():
    stock = nearly_empty()
    assert "first_age" not in guess_preparation(stock.assign(maturity=stock["maturity"].clip(0.1)), {})[0]
    assert "first_age" not in guess_preparation(stock, {"fbar_ages": [0, 3]})[0]


def kinds(call, *arguments, **settings):
    with collected() as found:
        call(*arguments, **settings)
    return {one.kind: one for one in found}


@pytest.mark.parametrize("plus_age", [6, 7, 9])
def test_a_plus_age_that_is_hardly_caught_is_serious(plus_age):
    stock = nearly_empty()
    for found in (
        kinds(mse.assess, stock, plus_age=plus_age, peels=0),
        kinds(model_of, stock, source="xsa", preparation={"plus_age": plus_age}),
    ):
        assert ("unobserved-ages" in found) == (plus_age > 6)
        assert plus_age == 6 or "Set plus_age = 6" in found["unobserved-ages"].text


def test_supplied_fish_that_nobody_sees_are_serious():
    stock = padded(made_up_stock(1), range(1, 8), 0.0)
    stock["stock_numbers"] = stock["stock_numbers"].where(stock["age"] < 7, 5000)
    assert kinds(model_of, stock)["unobserved-ages"].level == "serious"


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::mse.DataWarning")
@pytest.mark.parametrize("source", ["supplied", "sam", "xsa"])
def test_the_first_scenario_leaves_out_the_padding(source, tmp_path):
    histories = []
    for name, stock in (
        ("plain", made_up_stock(1)),
        ("padded", padded(made_up_stock(1), range(10), 0.0, 1e-6)),
    ):
        mse.write_stock(stock, tmp_path / f"{name}.nc")
        settings = {"source": source, "estimator": "perfect"}
        mse.init_scenario(tmp_path / f"{name}.nc", tmp_path / f"{name}.toml", settings=settings)
        result = mse.run(mse.load_scenario(tmp_path / f"{name}.toml"), replicates=2, years=2, jobs=1)
        histories.append(result["history_ssb"])
    assert_allclose(*histories, rtol=1e-4)
