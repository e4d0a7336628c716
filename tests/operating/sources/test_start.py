"""Uncertainty in the state from which the replicates start."""

import numpy as np
import pytest
import xarray as xr

import mse
from closed_loop import LIGHT_XSA, assert_close, model_of, run, scenario_of
from mse.operating.sources.draws import read_draws
from mse.operating.streams import Streams
from observed import observed_stock

RESULTS = ["stock_numbers", "fishing_mortality"]
SCALES = np.array([0.5, 1.0, 3.0])


@pytest.fixture
def draws(stock):
    alike = stock[RESULTS].expand_dims(draw=3)
    return alike.assign(stock_numbers=alike["stock_numbers"] * SCALES[:, None, None])


def first_ssb(stock, given=None, **settings):
    scenario = scenario_of(recruitment={"median": 1e-9}, **settings)
    result = mse.run(scenario, stock=stock, draws=given, replicates=5, years=1)
    return result["ssb"].values.ravel()


def start_of(stock, **settings):
    return model_of(stock, start="bootstrap", **settings).history(Streams(1, 0, 128))


@pytest.mark.parametrize("source", ["xsa", "laurec-shepherd"])
def test_the_bootstrap_spreads_the_last_years_around_the_estimate(example, source):
    settings = {"source": source, "assessment": LIGHT_XSA}
    start, best = start_of(example, **settings), model_of(example, **settings).best
    ratio = np.log(start.ssb[-1] / best.ssb[-1])
    assert 0.03 < ratio.std() < 0.3
    assert abs(np.median(ratio)) < ratio.std()
    # Each catch that is added on the way back through a cohort narrows it.
    cohort = np.log(start.numbers[range(7), range(7)]).std(axis=1)
    assert (np.diff(cohort) > 0).all()


def test_the_bootstraps_spread_follows_the_noise_in_the_indices():
    low, high = (
        np.log(
            start_of(observed_stock(sd), source="xsa", assessment=LIGHT_XSA | {"min_se": 1.0}).ssb[-1]
        ).std()
        for sd in (0.2, 0.4)
    )
    assert high / low == pytest.approx(2, rel=0.2)


def test_every_bootstrap_start_explains_the_catches(example):
    start = start_of(example, assessment=LIGHT_XSA | {"catch_equation": "exact"})
    z = start.f + 0.2
    assert_close(
        start.numbers * start.f / z * (1 - np.exp(-z)), example["catch_numbers"].values[..., None], 1e-7
    )


@pytest.mark.parametrize("form", ["dataset", "frame", "netcdf", "csv", "last year"])
def test_replicates_cycle_through_the_draws(stock, draws, form, tmp_path):
    given, path = None, None
    if form == "netcdf":
        draws.rename(draw="iter", stock_numbers="stock.n").to_netcdf(path := tmp_path / "draws.nc")
    elif form == "csv":
        table = draws.rename(draw="Iter", stock_numbers="N", fishing_mortality="F").to_dataframe()
        table[::-1].to_csv(path := tmp_path / "draws.csv", sep=";", decimal=",", encoding="utf-16")
    else:
        given = {"dataset": draws, "frame": draws.to_dataframe(), "last year": draws.isel(year=[-1])}[form]
    assert_close(first_ssb(stock, given, draws=path) / first_ssb(stock), SCALES[[0, 1, 2, 0, 1]])


def test_draws_stand_in_for_a_stocks_missing_n_and_f(stock, draws):
    bare = stock.drop_vars(RESULTS)
    assert_close(first_ssb(bare, draws), first_ssb(stock, draws))
    assert_close(model_of(bare, draws).best.numbers[..., 0], 1.5 * stock["stock_numbers"])


def test_draws_of_the_last_years_continue_our_own_assessment(example):
    best = model_of(example, assessment=LIGHT_XSA).best
    axes = {"year": [2024, 2025], "age": example["age"], "draw": [0]}
    last = xr.Dataset(
        dict(zip(RESULTS, [(list(axes), 2 * best.numbers[-2:]), (list(axes), best.f[-2:])], strict=True)),
        axes,
    )
    start = model_of(example, last, assessment=LIGHT_XSA).history(Streams(1, 0, 16))
    assert_close(start.ssb / best.ssb, np.r_[np.ones(28), 2, 2][:, None])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.drop_vars("fishing_mortality"), "no fishing_mortality by draw"),
        (lambda d: d.drop_vars("year"), "with its years and ages"),
        (lambda d: d.isel(draw=[]), "Give every draw"),
        (lambda d: d.where(d["age"] > 1), "missing or negative"),
        (lambda d: d.assign_coords(age=[*"1234567", "8+"]), "plain numbers"),
        (lambda d: d.isel(year=[0, 0, 1]), "same year appears twice"),
        (lambda d: d.isel(age=slice(5)), "Give ages 1 to 8"),
        (lambda d: d.isel(year=slice(5)), "reach 2012"),
        (lambda d: 0 * d, "no recruits"),
    ],
)
def test_bad_draws(stock, draws, change, message):
    with pytest.raises(mse.InputError, match=message):
        model_of(stock, change(draws))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"draw,year,age,n\n1,2012,1,5", "no column 'fishing_mortality'. Add it"),
        (b"draw,year,age,n,f\n1,2012,1,5,1\n1,2012,1,6,1", "line 3: draw 1 has a second row"),
        (b"draw,year,age,n,f\n1,2012,1,5,1\n1,,2,6,1", "line 3: year is missing"),
        (b"draw,year,age,n,f\n1,2012,1,5,1\n2,2012,2,6,1", "some draws lack"),
        (b"\x89HDF\r\n", "in use or damaged"),
    ],
)
def test_bad_files_of_draws(content, message, tmp_path):
    (tmp_path / "draws").write_bytes(content)
    with pytest.raises(mse.InputError, match=message):
        read_draws(tmp_path / "draws")


def test_the_bootstrap_needs_an_assessment_of_our_own(stock):
    with pytest.raises(mse.InputError, match='Set source = "xsa"'):
        run(stock, start="bootstrap")
