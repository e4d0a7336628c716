"""The variables and attributes of an uncertainty analysis."""

import json
from typing import Any

from mse.assessment.case import Case
from mse.sampling.results import format_attrs
from mse.stock.dataset import stock_hash
from mse.stock.variables import YEAR_AGE
from mse.variables import Variable

OUTPUTS = {
    "fishing_mortality": Variable(YEAR_AGE, "per year", "fishing mortality"),
    "stock_numbers": Variable(YEAR_AGE, "thousands", "stock numbers"),
    "ssb": Variable(("year",), "tonnes", "spawning-stock biomass"),
    "fbar": Variable(("year",), "per year", "mean fishing mortality"),
    "f_reference": Variable(("age",), "per year", "Fref, the mean F of the last years"),
    "yield_per_recruit": Variable(("multiplier",), "kg", "yield per recruit at a multiple of Fref"),
    "relative_gain": Variable(("multiplier",), "percent", "gain in yield per recruit over that at Fref"),
    "f_target": Variable(("option",), "per year", "mean F of the option"),
    "f_multiplier": Variable(("option",), "1", "F of the option over Fref"),
    "tac": Variable(("option",), "tonnes", "TAC of the year after the data"),
}
PROPAGATED = {
    "tac_draws": Variable(("by", "option", "draw"), "tonnes", "TAC in each draw"),
    "tac_share": Variable(
        ("by", "input", "option"),
        "1",
        "the variance that an input gives the TAC by itself, over the sum for all inputs",
    ),
    "tac_share_by_age": Variable(
        ("input", "option", "age"), "1", "share of the TAC's variance, by the delta method"
    ),
    "input_cv": Variable(("input",), "1", "mean CV of the input"),
    "negative_share": Variable(
        ("input",), "1", "expected share of negative values among the simulation's first draws"
    ),
    "catch_cv": Variable(YEAR_AGE, "1", "CV of the catch"),
}


def result_attrs(kind: str, case: Case[Any]) -> dict[str, Any]:
    return {
        **format_attrs(kind),
        "name": case.stock.attrs["name"],
        "stock_hash": stock_hash(case.as_read),
        "settings": case.options.model_dump_json(exclude_none=True),
        "guesses": json.dumps(case.guesses),
    }
