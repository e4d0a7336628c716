"""Stocks from the objects of FLR and SAM."""

import json

import numpy as np
import pytest
import xarray as xr

import mse
from mse.assessment.sam.config import PARAMETERS
from mse.errors import InputError
from mse.execution.plan import make_plan
from mse.findings import DataWarning
from mse.operating.streams import Streams
from mse.stock.dataset import stock_hash
from mse.stock.formats.r import sam_fit_setup
from r_objects import SLOTS, R, flindex, flpar, flstock, named, quant, rdata, rds, sam_fit, with_catches
from shared_files import shared


@pytest.fixture
def stock(stock):
    return with_catches(stock)


@pytest.fixture
def save(tmp_path):
    def call(file="all.RData", **objects):
        (path := tmp_path / file).write_bytes(rds(*objects.values()) if "rds" in file else rdata(objects))
        return path

    return call


@pytest.fixture
def table(stock):
    return lambda values, **more: quant(values, stock["year"].values, stock["age"].values, **more)


@pytest.fixture
def index(stock):
    return flindex(quant(stock["stock_numbers"][2:, :3], stock["year"].values[2:], [1, 2, 3]))


def model_of(path, **tables):
    tables["stock"] = {"path": str(path), **tables.get("stock", {})}
    procedures = {"p": {"rule": "ices", "estimator": "perfect", "ftarget": 0.2, "btrigger": 1}}
    return make_plan(mse.Scenario(format_version=2, procedures=procedures, **tables)).models[0]


def test_a_folder_gives_the_stock_its_indices_and_reference_points(save, stock, index):
    years = stock["year"].values
    effort = np.arange(1.0, 13)
    slots = {"catch.n": quant(3 * effort, years, [2]), "effort": quant(effort, years)}
    trawl = flindex(quant(np.full(12, 3), years, [2]), slots)
    save("stk.rds", x=flstock(stock))
    save("idx.RDA", idx={"Q3": index, "trawl": trawl, "acoustic": flindex(quant(effort, years))}, junk=1.0)
    found = mse.read_stock(save("points.rda", refpts=flpar(Blim=50, MSYBtrigger=70, Fmsy=0.3)).parent)
    for name in SLOTS.values():
        np.testing.assert_array_equal(found[name], stock[name])
    np.testing.assert_array_equal(
        found["fleet_catch"].sel(fleet="Q3")[2:, :3], stock["stock_numbers"][2:, :3]
    )
    np.testing.assert_array_equal(found["fleet_effort"].sel(fleet="trawl"), effort)
    np.testing.assert_array_equal(found["fleet_biomass"].sel(fleet="acoustic"), effort)
    assert found["fleet_end"].values.tolist() == [0.75] * 3
    keys = ("last_age_is_plus", "first_fbar_age", "last_fbar_age", "blim", "btrigger", "fmsy")
    assert [found.attrs[key] for key in keys] == [1, 2, 3, 50, 70, 0.3]
    assert "idx.RDA: junk (numbers)" in str(mse.inspect_stock(found))


def test_r_files_and_tables_in_one_folder(save, stock, tmp_path):
    save("stk.rds", x=flstock(stock))
    (tmp_path / "summary.csv").write_text("Year,SSB\n2001,5\n2002,6\n")
    (tmp_path / "broken.rda").write_bytes(b"RDX3")
    with pytest.warns(DataWarning, match="broken.rda: not read"):
        assert mse.read_stock(tmp_path)["reported_ssb"][1] == 6

    data = mse.write_stock(stock.drop_vars(["stock_numbers", "fishing_mortality"]), tmp_path / "taf/data")
    (data.parent / "model").mkdir()
    save("taf/model/fit.RData", fit=sam_fit(stock))
    found = mse.read_stock(data.parent)
    np.testing.assert_allclose(found["stock_numbers"], stock["stock_numbers"])
    assert found["fleet"].values.tolist() == stock["fleet"].values.tolist()
    assert "sam_config" not in found.attrs


def test_a_name_chooses_among_stocks_and_each_keeps_its_own_indices(save, stock, index, cli):
    stocks = {"cod": flstock(stock), "ling": flstock(stock, {"refpts": flpar(Blim=9), "class": "FLStockR"})}
    file = save(runs={"base": stocks}, indices={"cod": {"A": index}, "ling": {"B": index}})
    for name in ("ling", "runs$base$ling", "base/ling"):
        found = mse.read_stock(file, name=name)
        assert (found["fleet"].item(), found.attrs["blim"]) == ("B", 9)
    assert mse.read_stock(file, name="ling,indices/cod")["fleet"].item() == "A"
    assert mse.read_stock(file, file, "cod")["fleet"].item() == "A"
    assert model_of(file, stock={"name": "cod"}).observed.fleets == ("A",)
    status, out, _ = cli("inspect", file)
    assert status == 0 and "runs/base/ling (FLStockR)" in out
    status, _, error = cli("convert", file, "out.nc")
    assert status == 2 and "runs/base/cod (FLStock)" in error
    assert cli("convert", file, "out.nc", "--name", "cod")[0] == 0
    with pytest.raises(InputError, match="no stock named 'hake'"):
        mse.read_stock(file, name="hake")
    with pytest.raises(InputError, match="no R file"):
        mse.read_stock("bundled:example-stock", name="cod")


def test_indices_in_doubt_are_not_guessed(save, stock, index):
    with pytest.warns(DataWarning, match="could each go with stk"):
        assert "fleet" not in mse.read_stock(save(stk=flstock(stock), a={"A": index}, b={"B": index})).dims
    with pytest.raises(InputError, match=r"It holds a \(list\), n \(numbers\)\. .*--fleets"):
        mse.read_stock(save(a={"A": index}, n=1.0))


@pytest.mark.parametrize("division", ["unit", "season", "area"])
def test_divisions_are_refused_by_name(save, stock, table, division):
    divided = table(stock["catch_numbers"], **{division: ["one", "other"]})
    with pytest.raises(InputError, match=f"2 {division}s.*: one, other"):
        mse.read_stock(save(x=flstock(stock, {"catch.n": divided})))


@pytest.mark.parametrize(
    ("slot", "change", "units", "words"),
    [
        ("harvest", lambda f: 1 - np.exp(-f), "hr", "harvest rates"),
        ("stock.n", lambda n: n / 1000, "1e6", "from millions to thousands"),
    ],
)
def test_units_are_converted(save, stock, table, slot, change, units, words):
    slots = {"catch.n": table(stock["catch_numbers"], units="1000")}
    slots[slot] = table(change(stock[SLOTS[slot]]), units=units)
    with pytest.warns(DataWarning, match=words):
        found = mse.read_stock(save(x=flstock(stock, slots)))
    np.testing.assert_allclose(found[SLOTS[slot]], stock[SLOTS[slot]])


def test_stated_units_are_the_guess_unless_the_fish_would_be_absurd(save, stock, table):
    for label, guess in (("kg", ("millions", "kg")), ("tonnes", ("thousands", "kg"))):
        slots = {"catch.n": table(stock["catch_numbers"], units="10^6")}
        slots["catch.wt"] = table(stock["catch_weight"], units=label)
        units = mse.inspect_stock(mse.read_stock(save(x=flstock(stock, slots)))).units
        assert (units.numbers_unit, units.weight_unit) == guess


def test_a_last_year_without_catch_and_a_fitted_catch(save, stock, table):
    catch = stock["catch_numbers"].where(stock["year"] < 2012, 0)
    slots = {"catch.n": table(catch), "landings.n": table(0.9 * catch), "discards.n": table(0 * catch)}
    with pytest.warns(DataWarning, match="from 2012 the catch is 0"):
        found = mse.read_stock(save(x=flstock(stock, slots)))
    assert found["catch_numbers"][-1].isnull().all()
    assert (found["landed_fraction"][:-1] == 1).all()


def test_iterations_are_the_draws_of_the_operating_model(save, stock, table, index, tmp_path):
    numbers = stock["stock_numbers"].values[..., None] * [1.1, np.nan, 0.8, 1]
    file = save(x=flstock(stock, {"stock.n": table(numbers)}))
    with pytest.warns(DataWarning, match="1 of 4 iterations"):
        found = mse.read_stock(file, save("idx.rds", x=index))
    np.testing.assert_allclose(found["stock_numbers"], stock["stock_numbers"])
    again = mse.read_stock(saved := mse.write_stock(found, tmp_path / "stock.nc"))
    xr.testing.assert_equal(again, found)
    assert stock_hash(again) == stock_hash(found) != stock_hash(found.isel(draw=[0, 1]))
    history = model_of(saved, stock={"last_year": 2010}).source.history(Streams(1, 0, 4))
    np.testing.assert_allclose(history.numbers, numbers[:-2, :, [0, 2, 3, 0]])


def test_a_fit_of_sam_keeps_its_set_up(save, stock):
    fit = sam_fit(stock)
    fit.value["data"].value["weight"][9] = 4
    fit.value |= {"opt": {"par": named(logSdLogN=-0.5)}, "low": {"logSdLogN": -3.0}}
    found = mse.read_stock(save(fit=fit))
    for name in SLOTS.values():
        np.testing.assert_allclose(found[name], stock[name])
    assert found.attrs["sam_weights"] == "year,fleet,age,weight\n2001,2,2,4.0\n"
    assert json.loads(found.attrs["sam_fixed"]) == {"logSdLogN_1": -2}
    assert json.loads(found.attrs["sam_bounds"]) == {"logSdLogN_0": [-3, np.inf]}
    assert "$obsCorStruct\nID ID" in found.attrs["sam_config"]
    assert tuple(PARAMETERS) == sam_fit_setup.PARAMETERS


def test_a_fit_that_cannot_be_refitted_gives_a_history(save, stock):
    with pytest.warns(DataWarning, match=r"tagging data \(F3\).*several catch fleets \(F0, F1\)"):
        found = mse.read_stock(save(fit=sam_fit(stock, (0, 0, 2, 5))))
    for name in ("catch_numbers", "fishing_mortality"):
        np.testing.assert_allclose(found[name], 2 * stock[name])
    with pytest.raises(InputError, match="cannot be refitted, because it has tagging"):
        mse.assess(found, "sam")

    fit = sam_fit(stock)
    fit.value["conf"]["stockWeightModel"] = 1
    fit.value["pl"]["logSW"] = R(np.zeros((20, 8)))
    with pytest.warns(DataWarning, match="SAM estimated stockMeanWeight"):
        model = model_of(file := save(fit=fit))
        with pytest.raises(InputError, match="stock weights as a process"):
            mse.assess(file, "sam")
    np.testing.assert_allclose(model.best.ssb[:, 0], (stock["stock_numbers"] * stock["maturity"]).sum("age"))


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
@pytest.mark.parametrize(
    "name", ["hake-mediterranean", "herring-north-sea-2021", "plaice-irish-sea", "plaice-north-sea-sam-fit"]
)
def test_real_files(name):
    folder = shared(f"stocks/r/{name}")
    found, expected = mse.read_stock(folder), json.loads((folder / "expected.json").read_text())
    for dim in ("year", "age"):
        assert found[dim].values[[0, -1]].tolist() == expected[f"{dim}s"]
    assert found.sizes["fleet"] == expected["n_fleets"]
    assert found["catch_numbers"].sum() == pytest.approx(expected["sum_catch_numbers"], rel=1e-10)
    for place, total in enumerate(expected.get("sum_index", {}).values()):
        tables = [found[key][place] for key in ("fleet_catch", "fleet_biomass") if key in found]
        assert sum((one / found["fleet_effort"][place]).sum() for one in tables) == pytest.approx(
            total, rel=1e-9
        )
    if expected["last_year_ssb"] is None:
        assert "stock_numbers" not in found
    else:
        assert model_of(folder).best.ssb[-1, 0] == pytest.approx(expected["last_year_ssb"], rel=1e-9)


@pytest.mark.validation
def test_a_real_fit_of_sam_is_found_again():
    folder = shared("stocks/r/plaice-north-sea-sam-fit")
    saved, expected = mse.read_stock(folder), json.loads((folder / "expected.json").read_text())
    refit = mse.assess(saved, "sam")
    assert float(refit["nll"]) == pytest.approx(expected["nll"], abs=1e-5)
    np.testing.assert_allclose(refit["ssb"], saved["reported_ssb"], rtol=1e-4)
    assert [refit.attrs[f"{end}_fbar_age"] for end in ("first", "last")] == expected["fbar_ages"]
