"""With format 2's defaults, XSA in the loop recovers the truth from data without error."""

from pathlib import Path

import numpy as np
import pytest

import mse
from mse.stock.preparation import guess_preparation
from shared_files import shared
from synthetic import synthetic_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")


def errors_of(stock, preparation=None, **assessment):
    """The relative errors of the median true F and of the median assessed SSB, in the worst year."""
    scenario = mse.Scenario(
        format_version=2,
        stock=preparation or {},
        observation={"errors": "none"},
        procedures={"p": {"rule": "constant-f", "ftarget": 0.2, "assessment": assessment}},
    )
    result = mse.run(scenario, stock=stock, replicates=8, years=12, jobs=1)
    ratios = (result["fbar"].isel(year=slice(5, None)) / 0.2, result["ssb_estimate"] / result["ssb"])
    return [float(np.abs(ratio.median("replicate") - 1).max()) for ratio in ratios]


def test_the_example_stock_is_unbiased_unless_flr_is_the_preset(example):
    assert max(errors_of(example)) < 0.01
    assert min(errors_of(example, preset="flr")) > 0.1


def test_a_stock_of_four_ages():
    stock = mse.read_stock(Path(__file__).parents[2] / "cases/set-rule-and-its-setting/stock")
    assert max(errors_of(stock)) < 0.01


@pytest.mark.parametrize("ages", [3, 4, 8])
@pytest.mark.parametrize("plus_group", ["dynamic", "none"])
def test_stocks_whose_catchability_and_f_are_flat_at_no_age(ages, plus_group):
    assert max(errors_of(synthetic_stock(ages=ages, fleets=1), {"plus_group": plus_group})) < 0.04


@pytest.mark.parametrize("name", ["cod-north-sea-sam", "haddock-north-sea", "herring-irish-sea"])
def test_real_stocks(name):
    stock = mse.read_stock(shared(f"stocks/lowestoft/{name}"))
    assert max(errors_of(stock, guess_preparation(stock, {})[0])) < 0.01
