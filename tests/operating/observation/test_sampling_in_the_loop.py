import json
import pickle
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import mse
from closed_loop import run, scenario_of
from mse.bundle import locate
from mse.execution.plan import make_plan
from mse.operating.observation.catch_errors import CorrelatedErrors
from mse.operating.streams import Streams

SAMPLE = "bundled:synthetic-cod-sample"
COLUMNS = {"stratum": "quarter+category"}
CORRELATED = 0.04 * 0.7 ** np.abs(np.subtract.outer(np.arange(13), np.arange(13)))


def errors_of(model, replicates=20_000, first=0):
    return model.observe(np.ones((13, replicates)), np.ones((13, 1)), Streams(1, first, replicates), 2000)


@pytest.fixture(scope="module")
def trials():
    every_age = mse.load_scenario("sampled-days", {"sweep.sampled_days": [24, 120], "stock.plus_age": 13})
    with pytest.warns(mse.DataWarning, match="sampled_days = .* finds no fish of age .*13"):
        return make_plan(every_age).trials


@pytest.mark.filterwarnings("error::mse.DataWarning")
def test_the_fewest_days_of_the_bundled_scenario_see_every_age():
    sampling = make_plan(mse.load_scenario("sampled-days", {"sampled_days": 24})).trials[0].sampling
    assert sampling.multipliers.std(axis=1).max() < 0.6


@pytest.mark.parametrize("lognormal", [False, True])
def test_errors_have_the_covariance_asked_for(lognormal):
    errors = errors_of(CorrelatedErrors.of(CORRELATED, lognormal))
    np.testing.assert_allclose(errors.mean(axis=1), 1, atol=0.005)
    np.testing.assert_allclose(np.cov(errors), CORRELATED, atol=0.002)


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_a_diagonal_covariance_is_the_parametric_noise(cod, distribution):
    noises = ({"catch_cv": 0.2}, {"catch_covariance": 0.04 * np.eye(13)})
    results = [run(cod, observation=noise | {"distribution": distribution}) for noise in noises]
    xr.testing.assert_allclose(*(result["catch_estimate"] for result in results), rtol=1e-12)


def test_resampled_errors_have_the_samples_cv_and_grow_with_fewer_days(trials):
    few, own = (errors_of(trial.sampling) for trial in trials[::2])
    np.testing.assert_allclose(own.std(axis=1), mse.catch_at_age(locate(SAMPLE), COLUMNS)["cv"], rtol=0.05)
    np.testing.assert_allclose(own.mean(axis=1), 1, atol=0.02)
    assert (few.std(axis=1) > 1.9 * own.std(axis=1)).all()
    assert few.min() > 0


def test_a_replicate_has_the_same_bits_in_any_block(trials):
    for model in (trials[0].sampling, CorrelatedErrors.of(CORRELATED, True)):
        np.testing.assert_array_equal(errors_of(model, 16, first=144), errors_of(model, 512)[:, 144:160])


def test_a_worker_needs_neither_pandas_nor_xarray(trials):
    code = "import pickle, sys; pickle.load(sys.stdin.buffer); print({'pandas', 'xarray'} & set(sys.modules))"
    sent = pickle.dumps([trials[0], CorrelatedErrors.of(CORRELATED, False)])
    assert subprocess.check_output([sys.executable, "-c", code], input=sent).strip() == b"set()"


def test_files_are_found_beside_the_scenario_and_hashed(tmp_path):
    shutil.copy(locate(SAMPLE), tmp_path / "fish.csv")
    mse.catch_at_age(tmp_path / "fish.csv", COLUMNS).to_netcdf(tmp_path / "catch.nc")
    start = '[stock]\npath = "bundled:north-sea-cod"\n[procedures.a]\nrule = "f01"\nestimator = "perfect"\n'
    for name, setting in {
        "fish.csv": 'catch_sample_columns.stratum = "quarter+category"\ncatch_sample',
        "catch.nc": "catch_covariance",
    }.items():
        (tmp_path / "mine.toml").write_text(f'{start}[observation]\nerrors = "none"\n{setting} = "{name}"')
        result = mse.run(tmp_path / "mine.toml", replicates=8, years=2, jobs=1)
        assert str(tmp_path / name) in json.loads(result.attrs["input_hashes"])
        assert 0.02 < (result["catch_estimate"] / result["catch"]).std() < 0.2


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ({"catch_cv": 0.1, "catch_sample": SAMPLE}, "catch_cv and catch_sample each set"),
        ({"sampled_days": 30}, "needs a sample"),
        ({"catch_covariance": [[0.04]]}, "1 rows, and the stock 13 ages"),
        ({"catch_covariance": 400 * np.eye(13)}, "a CV of 20% is 0.04"),
        ({"catch_covariance": 0.06 * np.eye(13) - 0.02}, "not positive semi-definite"),
        ({"catch_covariance": "absent.csv"}, "absent.csv cannot be read"),
        ({"catch_sample": SAMPLE, "catch_sample_columns": COLUMNS, "sampled_days": 5}, "from 24 to 936"),
    ],
)
def test_bad_settings(cod, observation, message):
    with pytest.raises(mse.InputError, match=message):
        make_plan(scenario_of(observation=observation), cod)


def test_the_bundled_sample_is_what_its_script_writes():
    script = runpy.run_path(str(locate(SAMPLE).parents[1] / "make_synthetic_sample.py"))
    assert script["sample_lines"]() == locate(SAMPLE).read_text().splitlines()
