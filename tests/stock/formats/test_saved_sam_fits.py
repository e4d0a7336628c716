"""Saved fits of SAM from other versions, with parts missing, or with their surveys in any order."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.sam.config_file import config_text, read_entries
from mse.stock.formats.r.sam_fit_setup import ENTRIES
from r_objects import R, rds, sam_fit, with_catches
from sam_stocks import simulate

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

PLAIN = {"peels": 0, "residuals": False, "leave_out": False, "deterministic": True}


@pytest.fixture
def stock(stock):
    return with_catches(stock)


@pytest.fixture
def read(tmp_path):
    def call(fit, **changes):
        """Each change is a part of the fit with new entries. None removes one."""
        for part, entries in changes.items():
            table = fit.value[part].value if part == "data" else fit.value[part]
            table |= entries
            for name in [name for name, value in entries.items() if value is None]:
                del table[name]
        (path := tmp_path / "fit.rds").write_bytes(rds(fit))
        return mse.read_stock(path)

    return call


def test_a_newer_fit_is_read_and_its_unknown_entries_are_named(read, stock):
    times = {"sampleTimesStart": np.array([0, 0.25]), "sampleTimesEnd": np.array([1, 0.25])}
    with pytest.warns(mse.DataWarning, match=r"not used: conf\$keyLogFmu, data\$TAC\."):
        found = read(sam_fit(stock), data=times | {"sampleTimes": None, "TAC": 1.0}, conf={"keyLogFmu": -1})
    assert (found["fleet_start"].item(), found["fleet_end"].item()) == (0.25, 0.25)
    assert ENTRIES["conf"] == tuple(read_entries(config_text(simulate().model().config), ""))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": {"sampleTimes": None}}, "no timing for F1"),
        ({"data": {"weight": np.ones(3)}}, "weights that do not match"),
        ({"conf": {"stockWeightModel": 1}, "pl": {"logSW": np.zeros((0, 0))}}, r"no estimates in pl\$logSW"),
        ({"conf": {"mortalityModel": 1}}, r"so data\$natMor is read"),
        ({"conf": dict.fromkeys(["fbarRange", "minAge", "maxAge"]), "opt": {"par": None}}, "does not say"),
    ],
)
def test_no_fit_is_refused_for_what_only_a_refit_needs(read, stock, changes, message):
    with pytest.warns(mse.DataWarning, match=message):
        found = read(sam_fit(stock), **changes)
    for name in ("stock_numbers", "fishing_mortality", "stock_weight", "natural_mortality"):
        assert_allclose(found[name], stock[name])
    assert found["age"].values.tolist() == stock["age"].values.tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": {"logobs": np.ones(3)}}, r"data\$aux does not give a year"),
        ({"data": {"natMor": np.ones(3)}}, r"data\$natMor is not a matrix"),
        ({"pl": {"logF": np.ones((1, 5))}}, r"pl\$logF has no row for it"),
        ({"pl": {"logN": np.ones((1, 5))}}, r"pl\$logN has 1 ages"),
    ],
)
def test_a_damaged_fit_is_refused_with_its_part(read, stock, changes, message):
    with pytest.raises(mse.InputError, match=message):
        read(sam_fit(stock), **changes)


def test_a_missing_catch_of_one_fleet_is_not_summed_as_zero(read, stock):
    fit = sam_fit(stock, (0, 0, 2))
    fit.value["data"].value["logobs"][0] = np.nan
    with pytest.warns(mse.DataWarning, match="the catch of only some fleets is known"):
        found = read(fit)["catch_numbers"]
    first = stock.isel(year=0, age=0)
    z = 2 * first["fishing_mortality"] + first["natural_mortality"]
    implied = first["stock_numbers"] * first["fishing_mortality"] / z * -np.expm1(-z)
    assert_allclose(found[0, 0], first["catch_numbers"] + implied)
    assert_allclose(found[1:], 2 * stock["catch_numbers"][1:])


def as_saved(made, fit):
    """What SAM would save of a simulated stock and our fit of it."""
    conf, data, ages = made.conf, made.data, len(made.conf["keyVarLogN"])
    has_ages = np.array(conf["keyBiomassTreat"]) < 0
    fleet, year, age = np.nonzero(np.isfinite(data["observed"]))
    tables = {"natMor": "nm", "propMat": "mo", "stockMeanWeight": "sw", "catchMeanWeight": "cw"}
    saved = {name: data[key] for name, key in (tables | {"propF": "pf", "propM": "pm"}).items()}
    saved |= {
        "fleetTypes": np.append(0, np.where(has_ages[1:], 2, 3)),
        "sampleTimes": np.array(data["times"]),
        "aux": np.column_stack([data["years"][year], fleet + 1, np.where(has_ages[fleet], age + 1, -1)]),
        "logobs": np.log(data["observed"][fleet, year, age]),
        "weight": data["weights"][fleet, year, age],
    }
    pl = {"logN": fit.states[:, -ages:].T, "logF": fit.states[:, :-ages].T}
    conf = {name: np.array(value) for name, value in conf.items()}
    return R({"data": R(saved), "conf": conf, "pl": pl, "opt": {"objective": float(fit.best.nll[0])}})


def test_surveys_keep_their_order_and_a_refit_is_checked(read):
    made = simulate(1, 12, surveys=[range(3), 0, range(2)])
    made.data["weights"][3, :4, 0] = 0.2
    fit = made.model().fit().fit
    with warnings.catch_warnings(record=True, action="always") as caught:
        again = mse.assess(read(as_saved(made, fit)), "sam", PLAIN)
        other = read(as_saved(made, fit), opt={"objective": 1.0})
        mse.assess(other, "sam", PLAIN, first_year=2002)
    assert again["nll"].item() == pytest.approx(fit.best.nll[0], abs=1e-6)
    assert not [warning for warning in caught if "the saved fit has" in str(warning.message)]
    with pytest.warns(mse.DataWarning, match="and the saved fit has 1.000"):
        mse.assess(other, "sam", PLAIN)
