"""Exceptional circumstances: new data beside a result's prediction intervals."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse.execution.plan import make_plan
from mse.operating.streams import Streams
from mse.performance.monitoring.intervals import compare
from mse.simulation.loop import simulate

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

RULE = {"rule": "constant-f", "ftarget": 0.3}
TABLES = {
    "format_version": 2,
    "stock": {"path": "bundled:example-stock", "last_year": 2022},
    "observation": {"errors": "plausible", "fleet_cv": 0.2},
    "procedures": {"rb": {"rule": "rb"}, "perfect": RULE | {"estimator": "perfect"}},
    "run": {"replicates": 1000, "years": 3, "jobs": 1},
}


@pytest.fixture(scope="module")
def result():
    return mse.run(mse.Scenario(**TABLES))


@pytest.fixture(scope="module")
def futures():
    """Stocks whose last three years are simulated by the same model, with another seed."""
    data = simulate(make_plan(mse.Scenario(**TABLES)).trials[0], Streams(99, 0, 64)).observer.data
    coords = {"fleet": list(data.fleets), "year": data.years, "age": data.structure.ages}
    tables = {
        "catch_numbers": (("year", "age", "future"), data.catch_numbers),
        "catch_weight": (("year", "age", "future"), data.biology.catch_weight),
        "fleet_catch": (("fleet", "year", "age", "future"), data.fleet_catch),
        "fleet_effort": (("fleet", "year", "future"), data.fleet_effort),
    }
    return xr.Dataset(tables, coords)


def notes(found):
    return "\n".join(json.loads(found.attrs["notes"]))


def test_the_result_keeps_the_observed_totals(result):
    detail = mse.replay(result, 700, {"procedure": "rb"}).sel(year=result["year"])
    totals = detail["observed_fleet_catch"].sum("age") / detail["observed_fleet_effort"]
    kept = result["observed_index"].sel(procedure="rb", replicate=700)
    assert_allclose(kept, totals.sel(fleet=kept["index_fleet"]).T, rtol=1e-6)
    assert result["observed_index"].sel(procedure="perfect").isnull().all()


def test_data_of_the_same_model_fall_outside_at_the_nominal_rate(result, futures):
    found = [mse.monitor(result, futures.isel(future=one), "rb", level=0.8) for one in range(40)]
    assert {one["compared"].item() for one in found} == {9}
    assert np.mean([one["outside"] for one in found]) == pytest.approx(0.2, abs=0.07)
    assert found[0]["expected_outside"].item() == pytest.approx(0.2 * 9, abs=0.02)


def test_a_halved_index_is_caught(result, futures):
    stock = futures.median("future")
    assert not mse.monitor(result, stock, "rb")["outside"].any()
    stock["fleet_catch"][0, -3:] /= 2
    found = mse.monitor(result, stock, "rb")
    assert found["series"][found["outside"].any("year")].values.tolist() == [stock["fleet"].values[0]]
    assert found["outside"][1, 0] and found["p_value"] < 0.3


def test_each_future_is_judged_against_the_others(result, tmp_path):
    """The catches are replaced by ranks, so each year has a lowest and a highest among eleven futures."""
    ranks = np.tile(np.arange(1.0, 11), (3, 1))
    ranks[1, [1, 9]] = 10, 2
    ten = result.sel(procedure="perfect").isel(replicate=slice(10))
    ten["catch_estimate"] = ten["catch_estimate"].copy(data=ranks.T)
    # The first replicate is the lowest in every year. The real catches take the place of the highest.
    for outside, as_many in enumerate([11, 4, 2, 2]):
        catches = pd.DataFrame({"year": [2023, 2024, 2025], "catch": [20] * outside + [5] * (3 - outside)})
        catches.assign(index=1).to_csv(tmp_path / "catch.csv", index=False)
        found = mse.monitor(ten, tmp_path / "catch.csv", level=0.99)
        assert found["outside"].sum() == outside
        assert found["p_value"].item() == pytest.approx(as_many / 11)
        assert found["expected_outside"].item() == pytest.approx(3 * 2 / 11)
    assert "needs 199 replicates, and the result has 10" in notes(found)


@pytest.mark.parametrize("weights", [[1], [3, 1], [1, 1, 20]])
@pytest.mark.parametrize("level", [0.8, 0.99])
def test_the_p_value_respects_the_number_of_replicates(weights, level):
    """Each of 20 futures in turn plays the real data. The models of a set share their random numbers."""
    futures = np.random.default_rng(5).normal(size=(2, 1, 20, 4)).cumsum(axis=-1).repeat(len(weights), 1)

    def judged(real, at):
        return compare(real, np.delete(futures, at, axis=2), np.array(weights, float), level)

    found = [judged(futures[:, 0, at], at) for at in range(20)]
    p_values = np.sort([one["p_value"] for one in found])
    assert (p_values >= np.arange(1, 21) / 20 - 1e-12).all() and p_values[0] < 0.2
    assert np.mean([one["outside"] for one in found]) == pytest.approx(max(1 - level, 2 / 20))
    for one in found:
        assert (one["outside"] == (one["observed"].clip(one["lower"], one["upper"]) != one["observed"])).all()
    assert judged(np.full((2, 4), 99.0), 0)["p_value"] == pytest.approx(1 / 20)


def test_the_reference_models_are_weighted(example):
    models = {
        "same": {"weight": 3},
        "creep": {"weight": 1, "catchability_creep": 0.9},
        "trial": {"robustness": True, "catchability_creep": -0.9},
    }
    tables = TABLES | {"operating_models": models, "procedures": {"rb": {"rule": "rb"}}}
    result = mse.run(mse.Scenario(**tables), replicates=200, years=1)
    index = result["observed_index"].isel(index_series=0).squeeze().values
    found = mse.monitor(result, example, level=0.8).isel(series=1, year=0)
    mixture = np.concatenate([index[0]] * 3 + [index[1]])
    assert_allclose([found["lower"], found["upper"]], np.percentile(mixture, [10, 90]), rtol=0.01)
    alone = mse.monitor(result, example, case={"operating_model": "trial"}).isel(series=1, year=0)
    assert alone["median"].item() == pytest.approx(np.median(index[2]))


def test_all_that_is_left_out_is_named(result, example):
    first, second = example["fleet"].values
    stock = example.copy(deep=True).assign_coords(fleet=[first, "acoustic"])
    stock["fleet_catch"].loc[first, 2024, 2] = np.nan
    stock["fleet_catch"].loc[first] *= 1000
    said = notes(mse.monitor(result.sel(year=[2023, 2024]), stock, "rb"))
    assert "catch, 2025: not compared, as the result does not cover it" in said
    assert f"{first}, 2024: not compared, as the index lacks" in said
    assert f"{first}: its past values are 1e+03 times" in said
    assert f"{second}: not compared, as the new data have no value from 2023" in said
    assert "acoustic: not compared, as the result has no such index" in said
    assert notes(mse.monitor(result, example, "rb")) == ""


def test_an_age_without_a_catch_is_not_taken_as_zero(result, example):
    new = example.sel(year=slice(2023, None)).copy(deep=True)
    new["catch_numbers"].loc[{"age": 3}] = np.nan
    with pytest.raises(mse.InputError, match="lacks its number or its weight at some age"):
        mse.monitor(result, new.drop_vars("reported_catch", errors="ignore"), "perfect")
    new["catch_numbers"] = example["catch_numbers"].where(example["age"] > 1)
    with pytest.warns(mse.DataWarning, match="summed over the ages 2-8, as there are none at 1"):
        mse.monitor(result, new, "perfect")


def test_indices_of_a_wide_table_are_found_by_their_names(result, tmp_path):
    first, second = result["index_fleet"].values
    (tmp_path / "catch.csv").write_text("year,catch\n2023,9000\n")
    (tmp_path / "index.csv").write_text(f"year,{first},{second},se\n2023,30,40,2\n")
    (tmp_path / "discards.csv").write_text("year,discards\n2023,500\n")
    with pytest.warns(mse.DataWarning, match="discards.csv: not read"):
        found = mse.monitor(result, tmp_path, "rb")
    assert found["observed"].sel(year=2023).values.tolist() == [9000, 30, 40]


def test_without_simulated_indices_the_catches_are_compared(result, example):
    found = mse.monitor(result, example, "perfect")
    assert found["series"].values.tolist() == ["catch"] and "only catches are compared" in notes(found)


def test_a_life_history_is_said_to_have_its_own_scale():
    scenario = mse.load_scenario("data-limited", {"last_year": 2018, "fishing_history": "random"})
    result = mse.run(scenario, procedures="rb", replicates=8, years=11)
    assert "a scale of its own" in notes(mse.monitor(result, "bundled:no-ages"))


def test_a_result_of_the_first_release(cli):
    file = next(Path(__file__).parents[2].glob("promises/0.1.0/init.nc"))
    with mse.open_result(shutil.copy(file, "old.nc")) as old:
        case = old.isel(dict.fromkeys(old["catch"].dims[:-2], 0)).load()
    year, catch = case["year"].values[1], case["catch_estimate"][:, 1].median().item()
    Path("new.csv").write_text(f"year,catch,index\n{year},{catch},1\n")
    found = mse.monitor(case, "new.csv")
    assert found["compared"] == 1 and not found["outside"].any() and "release 0.1" in notes(found)


def test_the_command_reads_plain_tables(result, cli, tmp_path):
    result.to_netcdf("result.nc")
    middle = result.sel(procedure="rb", year=2023).isel(index_series=0).median("replicate")
    (tmp_path / "new").mkdir()
    quarters = "".join(f"{2023 + part / 4},{middle['catch_estimate'].item() / 4}\n" for part in range(5))
    (tmp_path / "new/catch.csv").write_text(f"year,catch\n{quarters}")
    for factor, expected in ((1, 0), (0.2, 3)):
        row = f"{middle['index_fleet'].item()},2023,{factor * middle['observed_index'].item()}"
        (tmp_path / "new/index.csv").write_text(f"name,year,value\n{row}\n")
        status, out, _ = cli("monitor", "result.nc", "new", "--procedure", "rb", "--out", "seen.nc")
        assert status == expected and ("BELOW" in out) == bool(expected) and "of 2 observations" in out
    assert "catch, 2024: not compared, as the table does not give the whole catch" in out
    assert (tmp_path / "scenario-monitoring.png").is_file()
    assert xr.load_dataset("seen.nc")["outside"].sum() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"procedure": None}, "Say which procedure is in force"),
        ({"procedure": "rfb"}, "no procedure = rfb"),
        ({"case": {"lam": 1}}, "no dimension 'lam'"),
        ({"level": 95}, "Write 95% as 0.95"),
        ({"data": "absent"}, "cannot be read"),
        ({"data": "bundled:north-sea-cod"}, "Nothing can be compared. The result predicts 2023 to 2025"),
    ],
)
def test_bad_requests_are_refused(result, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.monitor(result, **{"data": "bundled:example-stock", "procedure": "rb"} | options)
