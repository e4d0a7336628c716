"""SAM's data files, against the observations that SAM itself took from them."""

import numpy as np
import pandas as pd
import pytest

import mse
from shared_files import SHARED, shared

FOLDERS = sorted(path.parent.name for path in SHARED.glob("reference/sam/*/cn.dat")) or ["nscod"]


def log_observations(stock):
    """By year, fleet and age, as SAM numbers them. It takes a zero as missing."""
    tables = [stock["catch_numbers"]]
    for name in stock["fleet"].values:
        fleet = stock.sel(fleet=name)
        if "fleet_biomass" in fleet and fleet["fleet_biomass"].count():
            tables.append((fleet["fleet_biomass"] / fleet["fleet_effort"]).expand_dims(age=[-1], axis=1))
        else:
            tables.append(fleet["fleet_catch"] / fleet["fleet_effort"])
    values = pd.concat({number: table.to_series() for number, table in enumerate(tables, 1)}, names=["fleet"])
    return np.log(values[values > 0]).sort_index()


@pytest.mark.filterwarnings("error::mse.DataWarning", "ignore:.*fleets.csv.* not read")
@pytest.mark.parametrize("name", FOLDERS)
def test_the_observations_are_those_of_sam(name):
    folder = shared(f"reference/sam/{name}")
    stock = mse.read_stock(folder)
    expected = pd.read_csv(folder / "observations.csv", index_col=["fleet", "year", "age"])["logobs"]
    pd.testing.assert_series_equal(
        log_observations(stock), expected.dropna().sort_index(), check_names=False, rtol=0, atol=1e-12
    )
    surveys = pd.read_csv(folder / "fleets.csv")[1:]
    assert stock["fleet"].values.tolist() == surveys["name"].tolist()
    np.testing.assert_allclose((stock["fleet_start"] + stock["fleet_end"]) / 2, surveys["time"])


def test_several_catch_fleets_are_refused_by_name():
    with pytest.raises(mse.InputError, match=r"cn_00001\.dat, .*cn_00004\.dat .* several catch fleets"):
        mse.read_stock(shared("reference/sam/WBSS"))
