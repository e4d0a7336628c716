"""The variables of a result, each declared once."""

from typing import NamedTuple


class Variable(NamedTuple):
    units: str
    long_name: str
    dtype: str = "float64"
    dims: tuple[str, ...] = ("year",)
    """Those after (procedure, *sweeps, replicate)."""


PROJECTED = {
    "catch": Variable("tonnes", "catch"),
    "landings": Variable("tonnes", "catch without the discards"),
    "tac": Variable("tonnes", "total allowable catch"),
    "biomass": Variable("tonnes", "stock biomass on 1 January"),
    "ssb": Variable("tonnes", "spawning-stock biomass"),
    "fbar": Variable("per year", "mean fishing mortality"),
    "recruits": Variable("thousands", "recruits at the first age"),
    "catch_estimate": Variable("tonnes", "observed catch"),
    "ssb_estimate": Variable("tonnes", "SSB, as first assessed"),
    "fbar_estimate": Variable("per year", "mean fishing mortality, as first assessed"),
    "f_target": Variable("per year", "the rule's reference mean F behind the TAC"),
    "status": Variable("1", "flags of what went wrong", "uint8"),
}
REFERENCE_POINTS = {
    "f_msy": Variable("per year", "true mean F of maximum sustainable yield", dims=()),
    "ssb_msy": Variable("tonnes", "true equilibrium SSB at that F", dims=()),
    "msy": Variable("tonnes", "true maximum sustainable landings", dims=()),
}
AT_AGE = {
    "stock_numbers": Variable("thousands", "stock numbers at the start of the year", dims=("year", "age")),
    "fishing_mortality": Variable("per year", "fishing mortality", dims=("year", "age")),
    "catch_numbers": Variable("thousands", "catch in numbers", dims=("year", "age")),
}
# On the sweeps.
BLIM = Variable("tonnes", "limit spawning-stock biomass")
# On (*sweeps, history_year).
HISTORY = {
    f"history_{name}": PROJECTED[name]._replace(long_name=f"historic {PROJECTED[name].long_name}")
    for name in ("catch", "biomass", "ssb", "fbar", "recruits")
}
_DIMENSIONS = ("procedure", "replicate", "year", "history_year", "window", "age")
RESERVED_NAMES = {*PROJECTED, *REFERENCE_POINTS, *AT_AGE, *HISTORY, *_DIMENSIONS, "blim"}


def by_replicate(output: str) -> dict[str, Variable]:
    """What the workers return at an output level."""
    return PROJECTED | REFERENCE_POINTS | (AT_AGE if output == "ages" else {})
