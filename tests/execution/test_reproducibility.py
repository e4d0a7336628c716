import json

import joblib
import numpy as np
import pytest
import xarray as xr

import mse
from closed_loop import sam_scenario


@pytest.fixture(scope="module")
def scenario():
    settings = {"sweep.lam": [0.6, 1], "sweep.errors": ["minimal", "plausible"], "years": 8}
    return mse.load_scenario("north-sea-cod", settings)


@pytest.fixture(scope="module")
def result(scenario):
    return mse.run(scenario, replicates=300, jobs=1)


@pytest.fixture(scope="module", params=["vpa", "sam"])
def any_run(request, scenario, result):
    if request.param == "sam":
        scenario = sam_scenario().with_settings({"years": 2})
        result = mse.run(scenario, replicates=300, jobs=1)
    return scenario, result


def test_two_workers_give_the_same_bits(any_run):
    scenario, result = any_run
    # `make test` has one thread for linear algebra, and the number of those must not matter either.
    with joblib.parallel_config("loky", inner_max_num_threads=2):
        xr.testing.assert_identical(mse.run(scenario, replicates=300, jobs=2), result)


@pytest.mark.parametrize("count", [1, 37, 257])
def test_fewer_replicates_are_the_first_ones(any_run, count):
    scenario, result = any_run
    xr.testing.assert_equal(mse.run(scenario, replicates=count, jobs=1), result.isel(replicate=slice(count)))


def test_fewer_years_are_the_first_ones(scenario, result):
    shorter = mse.run(scenario, replicates=20, years=3)
    xr.testing.assert_equal(shorter, result.isel(replicate=slice(20), year=slice(3)))


def test_a_sweep_point_equals_a_run_of_its_own(scenario, result):
    alone = mse.run(scenario.with_settings({"lam": 0.6, "errors": "plausible"}), replicates=20)
    xr.testing.assert_equal(
        alone, result.sel(lam=0.6, errors="plausible", drop=True).isel(replicate=slice(20))
    )


def test_all_cases_face_the_same_luck_and_another_seed_does_not(scenario, result):
    recruits = result["recruits"].values.reshape(-1, 300, 8)
    assert (recruits == recruits[0]).all()
    assert np.unique(recruits[0]).size == recruits[0].size
    assert not np.isin(mse.run(scenario, replicates=20, seed=2)["recruits"], recruits).any()


def test_the_file_opens_in_plain_xarray_and_reruns_itself(scenario, tmp_path):
    path = tmp_path / "result.nc"
    result = mse.run(scenario, replicates=5, seed=7, out=path)
    stored = xr.load_dataset(path)
    xr.testing.assert_identical(stored, result)
    assert stored["catch"].dims == ("procedure", "lam", "errors", "replicate", "year")
    assert stored["year"].values.tolist() == list(range(1988, 1996))
    assert stored["history_ssb"].dims == ("lam", "errors", "history_year")
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in stored.variables.values())
    assert (stored.attrs["format_version"], stored.attrs["seed"]) == (1, 7)
    assert json.loads(stored.attrs["versions"])["numpy"] == np.__version__
    assert list(json.loads(stored.attrs["input_hashes"])) == ["bundled:north-sea-cod"]
    xr.testing.assert_identical(mse.run(path), stored)
