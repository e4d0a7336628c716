"""A true history that is not sound is refused, or warned of with its figure."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from closed_loop import LIGHT_XSA, model_of, run
from mse.stock.preparation import guess_preparation
from shared_files import shared
from steady import steady_stock

pytestmark = pytest.mark.filterwarnings("error::mse.DataWarning")
CASES = Path(__file__).parents[2] / "cases"
RESULTS = ["stock_numbers", "fishing_mortality"]


def warnings_of(stock, draws=None, **settings):
    with pytest.warns(mse.DataWarning) as seen:
        model_of(stock, draws, **settings)
    return " ".join(str(one.message) for one in seen)


@pytest.fixture(scope="module")
def assessed(example):
    fit = mse.assess(example, settings=LIGHT_XSA, max_iterations=200, peels=0)
    return example.assign(fit[RESULTS])


@pytest.mark.parametrize(
    "short", [{"max_iterations": 5}, {"max_iterations": 3, "tolerance": 0}, {"tolerance": 0.5}]
)
def test_a_fit_that_stops_short_gives_the_converged_ssb(example, short):
    converged = model_of(
        example, assessment=LIGHT_XSA | {"max_iterations": 5000, "tolerance": 1e-9}
    ).best.ssb[-1, 0]
    text = warnings_of(example, assessment=LIGHT_XSA | short)
    assert "has not converged" in text
    assert f"iterations give {converged:,.0f} t" in text


def test_north_sea_plaice_after_30_iterations(recwarn):
    stock = mse.read_stock(shared("stocks/lowestoft/plaice-north-sea"))
    # With its plus group taken as a true age, this fit converges slowly.
    preparation = guess_preparation(stock, {"plus_age": 11})[0]
    text = warnings_of(stock, source="xsa", assessment={"max_iterations": 30}, preparation=preparation)
    assert "is 739,390 t" in text
    assert "give 826,924 t" in text


def test_a_fit_that_slides_towards_no_fishing_is_refused_though_it_meets_its_tolerance():
    stock = mse.read_stock(CASES / "sliding-history")
    sliding = LIGHT_XSA | {"q_plateau_age": 3, "max_iterations": 2000}
    with pytest.raises(mse.InputError, match="slides towards F = 0"):
        model_of(stock, assessment=sliding)
    with pytest.raises(mse.InputError, match="slides towards F = 0"):
        mse.assess(stock, settings=sliding | {"tolerance": 1e-7}, peels=0)
    with pytest.raises(mse.InputError, match=r"after 10 iterations.* take F towards 0"):
        model_of(stock, assessment=sliding | {"max_iterations": 10})


def test_another_m_misses_the_catches_and_the_survivors():
    text = warnings_of(
        mse.read_stock(CASES / "supplied-history-misses-catch"), preparation={"natural_mortality": 0.8}
    )
    assert "In 2020 they imply 239.2 t, against 309.7 t in the files (a ratio of 0.77)" in text
    assert "do not agree with M" in text
    assert f"typically {np.exp(0.6):.2f} times" in text


def test_catches_that_are_a_third_of_those_implied():
    stock = mse.read_stock(CASES / "supplied-history-misses-catch")
    text = warnings_of(stock.assign(catch_numbers=stock["catch_numbers"] / 3))
    assert "309.7 t, against 103.2 t in the files (a ratio of 3.00)" in text


@pytest.mark.parametrize(
    ("name", "words"), [("catch_numbers", "In 2017 they"), ("stock_numbers", "N at age")]
)
def test_one_wrong_year(name, words):
    stock = steady_stock(last_year=2030)
    stock[name].loc[2017] *= 2
    assert words in warnings_of(stock)


@pytest.mark.parametrize("m", [0.1, 0.25, [0.2, 0.2, 0.3, *[0.2] * 5]])
def test_a_vpas_history_suits_only_its_own_m(assessed, m):
    model_of(assessed, preparation={"natural_mortality": 0.2})
    assert "do not agree with M" in warnings_of(assessed, preparation={"natural_mortality": m})


@pytest.fixture(scope="module")
def noisy():
    """N and F with the errors of a state-space fit in every year but the last two."""
    stock, rng = steady_stock(last_year=2054), np.random.default_rng(1)
    for name, sd in {"stock_numbers": 0.05, "catch_numbers": 0.1}.items():
        stock[name][:-2] *= rng.lognormal(0, sd, (38, 1))
    model_of(stock)
    return stock


@pytest.mark.parametrize(
    ("name", "ages", "factor", "words"),
    [
        ("fishing_mortality", [1, 2, 3, 4], 0.4, "imply a catch of 130.7 t, against 296.4 t"),
        ("stock_numbers", [4], 2, "N at age 4 is .* ratio of 2.00"),
        ("stock_numbers", [2], 0.6, "N at age 2 is .* ratio of 0.60"),
        ("stock_numbers", [1], 3, "At age 1 they imply .* ratio of 3.00"),
    ],
)
def test_the_last_year_has_a_tighter_check(noisy, name, ages, factor, words):
    stock = noisy.copy(deep=True)
    stock[name].loc[2054, ages] *= factor
    with pytest.warns(mse.DataWarning, match=f"do not fit in 2054.*{words}") as seen:
        model_of(stock)
    assert len(seen) == 1


def test_a_last_f_with_no_catch_is_compared_with_the_year_before():
    stock = steady_stock()
    stock["catch_numbers"].loc[2020] = np.nan
    model_of(stock, years_after_catch=True)
    stock["fishing_mortality"].loc[2020] /= 3
    assert "the year before (a ratio of 0.33)" in warnings_of(stock, years_after_catch=True)


@pytest.mark.parametrize(("years", "when"), [(slice(None), "6 years of 2015-2020"), (2020, "2020")])
def test_stock_weights_in_grams_beside_catch_weights_in_kg(years, when):
    stock = steady_stock()
    stock["stock_weight"].loc[years] *= 1000
    words = f"stock_weight is 1,000 times catch_weight in {when}."
    assert words in warnings_of(stock)
    found = mse.inspect_stock(stock)
    assert words in str(found) and "disagree" in found.units.reason


def test_no_spawners_are_named_as_the_cause():
    with pytest.raises(mse.InputError, match=r"SSB is 0 in every year.*Check maturity"):
        model_of(steady_stock(maturity=(0, 0, 0, 0)), recruitment={"model": "segmented"})


def test_a_sweep_of_m_needs_a_new_assessment_at_each(assessed, recwarn):
    settings = {"sweep": {"stock.natural_mortality": [0.1, 0.2, 0.4]}, "years": 1}
    with pytest.raises(mse.InputError, match='Set source = "xsa"'):
        run(assessed, **settings)
    refitted = run(assessed, source="xsa", assessment=LIGHT_XSA | {"max_iterations": 200}, **settings)
    assert refitted["history_ssb"].values[:, -1] == pytest.approx([58_778, 69_532, 107_741], abs=1)


def test_draws_in_another_unit():
    stock = steady_stock()
    draws = stock[RESULTS].sel(year=[2020]).expand_dims(draw=2)
    assert "a ratio of 1,000.00" in warnings_of(
        stock, draws.assign(stock_numbers=1000 * draws["stock_numbers"])
    )


@pytest.mark.parametrize(
    "folder",
    [
        "stocks/tables/cod-north-sea",
        "stocks/tables/plaice-eastern-channel",
        *(
            f"reference/sam/{name}"
            for name in ("codIN3Ben", "defcon-haddock-north-sea", "defcon-herring-norwegian")
        ),
    ],
)
def test_the_ordinary_errors_of_a_published_fit_pass(folder, recwarn):
    stock = mse.read_stock(shared(folder))
    if "sam" in folder:
        states = np.exp(pd.read_csv(shared(folder) / "states.csv").set_index(["year", "age"]).to_xarray())
        stock = stock.assign(stock_numbers=states["logN"], fishing_mortality=states["logF"].fillna(0))
    if "plaice" in folder:  # its tables have neither, and this M is the one that its N and F imply
        stock = stock.assign(natural_mortality=0.3531, maturity=1.0)
    assert model_of(stock).settings.source == "supplied"
    assert not [str(one.message) for one in recwarn if "N and F do not" in str(one.message)]
