"""The owners' reference points are read wherever they keep them."""

import numpy as np
import pytest

import mse
from r_objects import R, flpar, flstock, named, rdata
from steady import steady_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
VALUES = {"Fmsy": 0.3, "Flim": 0.6, "Fpa": 0.4, "Blim": 500.0, "Bpa": 700.0, "Btrigger": 750.0}
NAMES = ("reported_f_msy", "reported_blim", "reported_bpa", "reported_btrigger")


def frame(**columns):
    return R(list(columns.values()), {"names": np.array(list(columns)), "class": "data.frame"})


def assert_has_points(stock):
    assert [stock[name].item() for name in NAMES] == [0.3, 500, 700, 750]
    assert stock.attrs["blim"] == 500


FACTOR = R(np.arange(1, 7, dtype=np.int32), {"levels": np.array(list(VALUES)), "class": "factor"})
NUMBERS = np.array(list(VALUES.values()))


@pytest.mark.parametrize(
    ("slots", "others"),
    [
        ({"benchmark": frame(**VALUES)}, {}),
        ({}, {"refpts": flpar(**VALUES), "older": flpar(Blim=1)}),
        ({}, {"points": frame(name=np.array(list(VALUES)), value=NUMBERS)}),
        ({}, {"points": frame(Value=NUMBERS, refpt=FACTOR)}),
        ({}, {"points": named(**VALUES)}),
    ],
)
def test_in_an_r_workspace(tmp_path, slots, others):
    (tmp_path / "all.RData").write_bytes(rdata({"stk": flstock(steady_stock(), slots), **others}))
    assert_has_points(mse.read_stock(tmp_path / "all.RData"))


def test_a_table_of_several_runs_is_not_taken(tmp_path):
    runs = frame(Fmsy=np.array([0.2, 0.3]), Blim=np.array([1.0, 2.0]))
    (tmp_path / "all.RData").write_bytes(rdata({"stk": flstock(steady_stock()), "runs": runs}))
    assert "reported_blim" not in mse.read_stock(tmp_path / "all.RData")


@pytest.mark.parametrize("name", ["refpts", "benchmark 2021"])
@pytest.mark.parametrize("format", ["csv", "lowestoft", "netcdf"])
def test_in_a_folder_and_after_a_conversion(tmp_path, name, format):
    folder = mse.write_stock(steady_stock(), tmp_path / "stock")
    (folder / f"{name}.csv").write_text("name,value\n" + "".join(f"{k},{v}\n" for k, v in VALUES.items()))
    assert_has_points(stock := mse.read_stock(folder))
    out = tmp_path / ("new.nc" if format == "netcdf" else "new")
    assert_has_points(mse.read_stock(mse.write_stock(stock, out, format)))


@pytest.mark.parametrize(
    "text",
    [
        "name,value,unit\nBlim,107,kt\nFmsy,0.3,",
        "name,value,unit\nBlim,107,1000 t\nFmsy,0.3,",
        "Blim ('000 t),Fmsy\n107,0.3",
        "Blim (thousand tonnes),107\nFmsy,0.3",
        "name,low,Value*\nBlim,90000,107000\nFmsy,0.2,0.3",
        "Blim,107000,t\nFmsy,0.3",
        "Blim = 107000\nFmsy: 0.3",
        "Blim = 107 kt\nFmsy = 0.3",
        'Blim,"107,000 t"\nFmsy,0.3',
        "Blim,107 000 tonnes\nFmsy,0.3",
        "Blim,107000t\nFmsy,0.3",
    ],
)
def test_a_stated_unit_is_followed(tmp_path, text):
    folder = mse.write_stock(steady_stock(), tmp_path / "stock")
    (folder / "refpts.csv").write_text(text)
    stock = mse.read_stock(folder)
    assert (stock["reported_blim"], stock["reported_f_msy"]) == (107_000, 0.3)


def test_the_variable_or_the_attribute_may_be_changed():
    stock = mse.check_stock(steady_stock().assign_attrs(blim=500))
    for changed in (stock.assign(reported_blim=600), stock.assign_attrs(blim=600)):
        checked = mse.check_stock(changed)
        assert checked["reported_blim"] == checked.attrs["blim"] == 600
    assert "blim" not in mse.check_stock(stock.assign(reported_blim=np.nan)).attrs
    assert stock.attrs["blim"] == 500
    with pytest.raises(mse.InputError, match="must be a number above 0"):
        mse.check_stock(stock.assign(reported_blim=-1))
