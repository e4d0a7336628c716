"""What a stock may hold: each variable's dimensions, units and range, and the size limits."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.findings import FILLED_IN
from mse.variables import Variable

# Far above any real stock, and low enough that the largest table fits in memory.
MAX_SIZE = {"year": 500, "age": 200, "fleet": 100}

# How far rounding can take a proportion above 1, and a difference of two numbers below 0.
_ABOVE, _BELOW = 0.01, 1e-6

YEAR_AGE = ("year", "age")


VARIABLES = {
    "catch_numbers": Variable(YEAR_AGE, "thousands", "catch in numbers"),
    "landings_numbers": Variable(YEAR_AGE, "thousands", "landings in numbers"),
    "discard_numbers": Variable(YEAR_AGE, "thousands", "discards in numbers"),
    "landings_weight": Variable(YEAR_AGE, "kg", "mean weight in the landings"),
    "discard_weight": Variable(YEAR_AGE, "kg", "mean weight in the discards"),
    "landed_fraction": Variable(
        YEAR_AGE, "1", "proportion of the catch in numbers that is landed", maximum=1
    ),
    "reported_catch": Variable(("year",), "tonnes", "reported total catch"),
    "reported_landings": Variable(("year",), "tonnes", "reported total landings"),
    "reported_ssb": Variable(("year",), "tonnes", "SSB in the owners' assessment"),
    "reported_recruits": Variable(("year",), "thousands", "recruits in the owners' assessment"),
    "reported_fbar": Variable(("year",), "1/year", "mean F in the owners' assessment"),
    "stock_numbers": Variable(YEAR_AGE, "thousands", "stock numbers at the start of the year"),
    "catch_weight": Variable(YEAR_AGE, "kg", "mean weight in the catch", files=("weights",)),
    "stock_weight": Variable(YEAR_AGE, "kg", "mean weight in the stock", files=("weights",)),
    "natural_mortality": Variable(YEAR_AGE, "1/year", "natural mortality"),
    "maturity": Variable(YEAR_AGE, "1", "proportion mature", maximum=1),
    "fishing_mortality": Variable(YEAR_AGE, "1/year", "fishing mortality"),
    "f_before_spawning": Variable(YEAR_AGE, "1", "proportion of F before spawning", maximum=1),
    "m_before_spawning": Variable(YEAR_AGE, "1", "proportion of M before spawning", maximum=1),
    "fleet_catch": Variable(("fleet", *YEAR_AGE), "thousands", "fleet catch in numbers"),
    "fleet_biomass": Variable(("fleet", "year"), "index unit", "biomass index, before division by effort"),
    "fleet_effort": Variable(("fleet", "year"), "effort unit", "fleet effort", files=("effort",)),
    "fleet_start": Variable(("fleet",), "1", "start of fishing as a fraction of the year", maximum=1),
    "fleet_end": Variable(("fleet",), "1", "end of fishing as a fraction of the year", maximum=1),
    "catchability": Variable(("fleet", "age"), "1/effort unit", "fishing mortality per unit of effort"),
}
CATCHES = ("catch_numbers", "landings_numbers")
OWNERS_SUMMARY = ("reported_ssb", "reported_recruits", "reported_fbar")
"""Results to compare ours with. No calculation starts from them."""
REFERENCE_POINTS = {
    "blim": ("reported_blim", Variable((), "tonnes", "the owners' Blim")),
    "bpa": ("reported_bpa", Variable((), "tonnes", "the owners' Bpa")),
    "btrigger": ("reported_btrigger", Variable((), "tonnes", "the owners' MSY Btrigger")),
    "fmsy": ("reported_f_msy", Variable((), "1/year", "the owners' Fmsy")),
}
"""The attributes that hold the owners' reference points, each with the variable that shows it too."""
POINT_VARIABLES = [name for name, _ in REFERENCE_POINTS.values()]
DRAWS = {"stock_numbers": "drawn_n", "fishing_mortality": "drawn_f"}
"""The variables that hold a stock's own draws of N and F, on (year, age, draw)."""
_MAX_DRAWN = 30_000_000


def within_rounding(values: np.ndarray, maximum: float, where: str) -> np.ndarray:
    """The values, with those that only rounding has put outside 0 to `maximum` moved to that limit."""
    near = ((values > maximum) & (values <= maximum + _ABOVE)) | ((values < 0) & (values >= -_BELOW))
    if not near.any():
        return values
    limited = np.where(near, values.clip(0, maximum), values)
    FILLED_IN.at(where).warn(
        f"{near.sum()} value(s) lie just outside the valid range, and are moved to its limit: "
        f"{values[near][0]:.10g} is read as {limited[near][0]:g}."
    )
    return limited


def check_draw_count(sizes: Mapping[Any, int], source: object) -> None:
    if prod(sizes.get(dim, 1) for dim in (*YEAR_AGE, "draw")) > _MAX_DRAWN:
        raise InputError(
            f"{source}: years x ages x iterations is over the limit of {_MAX_DRAWN:,}. Keep fewer iterations."
        )


def check_size(count: int, dim: str, where: object) -> None:
    """Raise InputError if there are more years, ages or fleets than a stock may have."""
    if count > (limit := MAX_SIZE[dim]):
        raise InputError(
            f"{where}: {count} {dim}s are over the limit of {limit} {dim}s. Correct them, or keep fewer."
        )
