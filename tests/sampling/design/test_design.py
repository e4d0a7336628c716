import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.bundle import locate
from mse.sampling.catch.errors import relative_covariance

KEY = locate("bundled:synthetic-cod-key")
AGES = pd.DataFrame({"age": [1, 2, 3, 4], "count": [40, 30, 20, 10], "weight": [0.5, 1, 2, 4]})
FISH = "length,age,count\n30,1,8\n30,2,2\n40,2,5\n40,3,5\n"


@pytest.fixture(scope="module")
def design():
    return mse.sampling_design(
        KEY, "f:3", cv=0.1, compare=["mean-weight"], unit_correlation=0.05, known="weight"
    )


def test_the_result_is_labelled_and_adds_up(design):
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in design.variables.values())
    spent = 120 * design["primary_units"] + 0.25 * design["measured"] + 18 * design["aged"]
    assert spent.sum() == pytest.approx(design["cost"].item())
    gradient = design["gradient"].values[0] / design["objective_value"].values[0]
    assert gradient @ design["covariance"].values @ gradient == pytest.approx(0.01)
    assert design["best_cv"].sel(budget=design["cost"]) == pytest.approx(0.1, rel=1e-6)
    np.testing.assert_allclose(np.diagonal(relative_covariance(design, design["age"])), design["cv"] ** 2)


def test_a_known_weight_has_no_error(design):
    weight = pd.read_csv(KEY, comment="#").groupby("age")["weight"].first().to_numpy()
    assert (
        abs(weight @ design["covariance"].values @ weight)
        < 1e-12 * (weight @ design["catch_numbers"].values) ** 2
    )


def test_another_objectives_design_loses(design):
    cv = design["cv_by_design"].loc["f:3", "mean-weight"].item()
    own = mse.sampling_design(KEY, "mean-weight", cv=cv, unit_correlation=0.05)
    assert design["efficiency"].loc["f:3", "mean-weight"] == pytest.approx(
        (own["cost"] / design["cost"]).item()
    )
    assert design["efficiency"].loc["mean-weight", "f:3"] < 1


def test_a_function_and_a_gradient_match_the_named_objective():
    def f_at_2(catch):
        older = catch[2] * np.exp(0.1) + 2 * catch[3] * np.exp(0.2)
        return np.log(np.exp(0.2) + catch[1] * np.exp(0.1) / older) - 0.2

    named = mse.sampling_design(AGES, "f:2", cv=0.1)
    gradient, value = named["gradient"].values[0], named["objective_value"].item()
    for other in (
        mse.sampling_design(AGES, f_at_2, cv=0.1),
        mse.sampling_design(AGES, gradient, cv=0.1, value=value),
        mse.sampling_design(AGES.assign(gradient=gradient), "gradient", cv=0.1, value=value),
    ):
        assert other["aged"] == pytest.approx(named["aged"].item())


def test_fish_with_no_age_are_aged_by_the_key(tmp_path):
    (tmp_path / "fish.csv").write_text(FISH + "30,,10\n")
    assert mse.sampling_design(tmp_path / "fish.csv", cv=0.2)["catch_numbers"].values.tolist() == [16, 9, 5]


def test_a_loose_target_takes_one_fish():
    design = mse.sampling_design(AGES, "mean-weight", cv=1)
    assert (design["aged"].item(), design["cost"].item()) == pytest.approx((1, 138.25))


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (AGES.assign(count=[40, 30, 20, None]), "no count are left out: 1, from line 5"),
        (AGES.assign(count=[40, 30, 20, 0], category=list("aaab")), "no fish are left out: b"),
        (AGES.assign(count=1, length=[20, 30, 40, 50]), "one aged fish"),
    ],
)
def test_stated_treatments(table, note):
    with pytest.warns(mse.DataWarning, match=note):
        assert np.isfinite(mse.sampling_design(table, "mean-weight", cv=0.2)["cv"]).all()


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (AGES, {"budget": 500}, "one goal"),
        (AGES, {"cv": 10}, "cv = 10 is out of range"),
        (AGES, {"cv": None, "budget": 100}, "at least 138.25"),
        (AGES, {"objective": "meanweight"}, "Did you mean 'mean-weight'"),
        (AGES, {"objective": "f:4"}, "from 1 to 3"),
        (AGES, {"objective": [1, 2]}, "each age from 1 to 4"),
        (AGES, {"objective": np.sum}, "known without sampling"),
        (AGES, {"objective": lambda catch: np.nan}, "one finite number"),
        (AGES, {"ageing": "neyman"}, "needs a column 'length'"),
        (AGES, {"unit_cots": 1}, "Did you mean 'unit_cost'"),
        (AGES, {"value": 2}, "given as a gradient"),
        (AGES, {"known": "weight", "covariances": False}, "ties the ages"),
        (AGES.assign(category=list("abcd")), {}, "known without sampling"),
        (AGES.assign(count=[4, 0, 2, 1]), {"objective": "f:2"}, "is 0, so it has no CV"),
        (AGES.assign(category=["big", "Big.", "b", "b"]), {}, "line 3: category 'Big.' is nearly 'big'"),
        (AGES.assign(category=["a", "a", "a", "Total"]), {}, "line 5: 'Total' looks like a row of totals"),
        (AGES.assign(count=0), {}, "no fish has an age"),
        (AGES.assign(count=[4, -1, 2, 1]), {}, "line 3: count is -1"),
        (AGES.assign(weight=[1, None, 2, 3]), {}, "line 3: age 2 has no weight"),
        (AGES.assign(age=[1, 2, 3, None], length=[1, 2, 3, 4]), {}, "line 5: no fish of this category"),
        (AGES.drop(columns="count"), {}, "count=NAME"),
        (AGES.drop(columns="weight"), {"objective": "mean-weight"}, "weight=NAME"),
    ],
)
def test_bad_input(table, arguments, message):
    with pytest.raises(mse.InputError, match=message):
        mse.sampling_design(table, **{"cv": 0.1} | arguments)


def test_the_command(cli, tmp_path):
    table = pd.read_csv(KEY, comment="#").rename(columns={"count": "fish"}).replace("small", r"$\small$")
    table.to_csv("cod.csv", index=False)
    (tmp_path / "own.py").write_text("def young(catch):\n    return catch[0] / catch.sum()\n")
    status, out, _ = cli(
        *("design", "cod.csv", "--column", "count=fish", "--budget", 5000, "--ageing", "neyman"),
        *("--objective", "own.py:young", "--compare", "cohort-size", "--out", "d.nc", "--plots", "."),
    )
    assert status == 0
    assert "in young for a cost of 5,000" in out
    assert "cohort-size:1" in out
    assert xr.load_dataset("d.nc").attrs["format_version"] == 1
    assert relative_covariance("d.nc", np.arange(1, 11)).shape == (10, 10)
    assert (tmp_path / "cod-sampling-design.png").stat().st_size
