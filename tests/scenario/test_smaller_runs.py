"""Making a run smaller is never an error, and changes nothing in what is still run."""

import numpy as np
import pytest

import mse
from mse.findings import collected
from synthetic import synthetic_stock

STOCK = synthetic_stock()
RULE = {"rule": "constant-f", "ftarget": 0.3, "estimator": "perfect"}
TABLES = {
    "format_version": 2,
    "stock": {"default_fleet_kind": "survey"},
    "operating_model": {"blim": 4e4, "recruitment": {"shift": 0.8, "shift_year": 2019}},
    "operating_models": {"base": {}, "high": {"m_shift": 1.2}},
    "standards": {"risk": {"criterion": "prob3", "at_most": 0.05, "window": "late"}},
    "procedures": {
        "listed": RULE | {"interval": [2015, 2018, 2020], "first_tacs": [1e4, 1.1e4]},
        "banked": RULE | {"interval": 2, "first_tacs": [1e4] * 3, "banking": 0.1, "carry_from": 2018},
        "noisy": RULE | {"shortcut": {"ssb_cv": 0.2}},
    },
    "sweep": {"procedures.noisy.estimator": ["shortcut", "perfect"]},
    "run": {"replicates": 3, "years": 8, "windows": {"late": [7, 8]}, "tuning_window": "late", "jobs": 1},
}
SCENARIO = mse.Scenario(**TABLES)


@pytest.fixture(scope="module")
def whole():
    with collected():
        return mse.run(SCENARIO, stock=STOCK)


@pytest.mark.parametrize("seed", range(6))
def test_a_smaller_run_is_part_of_the_whole(whole, seed):
    random = np.random.default_rng(seed)
    years, replicates = 1 + seed, int(random.integers(1, 4))
    procedure, model = (str(random.choice(list(TABLES[key]))) for key in ("procedures", "operating_models"))
    estimator = ["shortcut", "perfect"][seed % 2]
    smaller = SCENARIO.with_settings({"procedures.noisy.estimator": estimator})
    with collected() as found:
        part = mse.run(
            smaller,
            stock=STOCK,
            years=years,
            replicates=replicates,
            procedures=procedure,
            operating_models=model,
        )
    same = whole.sel(procedure=procedure, operating_model=model, estimator=estimator)
    np.testing.assert_array_equal(part["catch"][0, 0], same["catch"][:replicates, :years])
    notes = " ".join(one.text for one in found if one.level == "note")
    assert "window 'late' is left out" in notes and "standards.risk is not judged" in notes
    assert "shift_year has no effect" in notes and ("ssb_cv" in notes) == (estimator == "perfect")
    assert not [one for one in found if one.kind == "no-effect"]


def test_a_tuning_says_which_window_and_standard_it_lacks():
    short = SCENARIO.with_settings({"years": 2, "procedures.noisy.estimator": "perfect"})
    with collected() as found:
        tuning = mse.tune(short, {"ftarget": (0.1, 1)}, procedure="noisy", points=3, rounds=0, stock=STOCK)
    assert tuning.attrs["window"] == "all" and "'risk' is not judged" in tuning.attrs["message"]
    assert any("the tuning uses 'all'" in one.text for one in found)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"procedures.noisy.shortcut.f_cv": 0.1}, "f_cv has no effect"),
        ({"standards.risk.window": "lat"}, "'late'"),
    ],
)
def test_a_mistake_in_a_smaller_run_is_still_an_error(settings, message):
    smaller = SCENARIO.with_settings({"years": 2, "procedures.noisy.estimator": "perfect"} | settings)
    with collected(bool), pytest.raises(mse.InputError, match=message):
        mse.run(smaller, stock=STOCK)


@pytest.mark.validation
def test_the_command_shows_the_note_and_can_run_its_result_again(cli):
    mse.write_stock(STOCK, "stock.nc")
    with open("s.toml", "w") as file:
        file.write(SCENARIO.with_settings({"stock.path": "stock.nc"}).to_toml())
    smaller = ["--years", 1, "--set", "procedures.noisy.estimator=perfect"]
    status, out, errors = cli("run", "s.toml", *smaller, "--out", "small.nc")
    assert status == 0 and "Note: The window 'late' is left out" in errors and "risk is not judged" in out
    assert cli("run", "small.nc")[0] == 0
