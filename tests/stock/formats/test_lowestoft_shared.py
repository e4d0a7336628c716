"""Public stocks, against ranges and sums that were computed independently."""

import json

import numpy as np
import pytest

from mse.errors import InputError
from mse.stock.formats.lowestoft.fleets import read_tuning
from mse.stock.formats.lowestoft.read import is_lowestoft
from mse.stock.read import read_stock
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

STOCKS = [
    "blue-whiting",
    "cod-gulf-of-maine",
    "cod-north-sea-sam",
    "cod-north-sea-surba",
    "haddock-north-sea",
    "hake-southern",
    "herring-celtic-sea",
    "herring-irish-sea",
    "herring-north-sea",
    "herring-norwegian",
    "herring-west-scotland",
    "mackerel-nea-ica",
    "plaice-north-sea",
    "plaice-western-channel",
    "saithe-north-sea",
]


def total(table):
    return pytest.approx(np.nansum(table.values), rel=1e-6)


def within(table, ranges):
    """The declared years and ages, which must all be there and hold every value."""
    dims = [dim for dim in ("year", "age") if dim in table.dims]
    part = table.sel({dim: np.arange(ranges[f"first_{dim}"], ranges[f"last_{dim}"] + 1) for dim in dims})
    assert part.count() == table.count()
    return part


@pytest.mark.parametrize("name", STOCKS)
def test_stock_has_the_expected_ranges_and_sums(name):
    folder = shared(f"stocks/lowestoft/{name}")
    expected = json.loads((folder / "expected.json").read_text())
    assert is_lowestoft(folder)
    stock = read_stock(folder, folder / "tun06.low" if name == "hake-southern" else None)

    kind = "landings" if expected.keys() & {"total_catch", "discards"} else "catch"
    numbers = within(stock[f"{kind}_numbers"], expected)
    assert expected["sum_catch_numbers"] == total(numbers)
    assert expected["missing_catch_cells"] == numbers.isnull().sum()
    assert expected["zero_catch_cells"] == (numbers == 0).sum()
    assert expected["sum_catch_weights_at_age"] == total(stock[f"{kind}_weight"])
    for key, part in (("total_catch", "catch"), ("discards", "discard")):
        if key in expected:
            assert expected[key]["sum_numbers"] == total(stock[f"{part}_numbers"])
            assert expected[key]["sum_weights_at_age"] == total(stock[f"{part}_weight"])
    assert {"stock_weight", "natural_mortality", "maturity", "f_before_spawning", "m_before_spawning"} <= {
        *stock
    }

    if expected["tuning_file"]:
        assert stock["fleet"].values.tolist() == [fleet["name"] for fleet in expected["fleets"]]
    for ranges in expected["fleets"]:
        fleet = stock.sel(fleet=ranges["name"])
        values = within(fleet["fleet_biomass" if ranges["biomass_index"] else "fleet_catch"], ranges)
        assert ranges["sum_values"] == total(values)
        assert ranges["missing_values"] == values.isnull().sum()
        assert ranges["sum_effort"] == total(fleet["fleet_effort"])
        assert (ranges["start"], ranges["end"]) == (fleet["fleet_start"], fleet["fleet_end"])
    for ranges in expected.get("ssb_index_files", []):
        assert ranges["sum_values"] == total(
            within(read_tuning(folder / ranges["file"])["fleet_biomass"], ranges)
        )


def test_the_landings_variant_is_read_by_its_index():
    folder = shared("stocks/lowestoft/plaice-western-channel")
    expected = json.loads((folder / "expected.json").read_text())
    stock = read_stock(folder / expected["index_file"], None)
    assert expected["sum_catch_numbers"] == total(within(stock["catch_numbers"], expected))


def test_a_truncated_file_is_refused():
    with pytest.raises(InputError, match=r"canum.txt, line 53: .* 48 rows, .* 61 years"):
        read_stock(shared("stocks/malformed/herring-west-scotland-2018"), None)
