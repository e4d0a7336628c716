"""The tables of a first scenario for a stock of which only the life history is known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.findings import APPROXIMATE
from mse.init.entries import Entry, Table, rounded
from mse.init.rules import first_run
from mse.operating.model import OperatingModel
from mse.operating.sources.catalogue import operating_model
from mse.operating.sources.life_history import TOTAL_BIOMASS
from mse.population.life_history import LifeHistory
from mse.scenario.migration import SCENARIO_FORMAT
from mse.scenario.schema import Scenario

_STOCK_KEYS = ("plus_age", "fbar_ages", "last_year")
# ICES applies rfb below the first k, and chr from there to the second.
_RFB_BELOW, _CHR_BELOW = 0.32, 0.45
_GUESSES = {
    "t0": "it is usual where t0 is unknown",
    "a": "it is typical of a round fish",
    "b": "weight then follows the cube of length",
    "steepness": "Fischer et al. (2020) used it for all their stocks",
    "m": "it gives M at each age from growth",
    "fishing_history": "F rises to near Fcrash, which is a hard test of a rule",
}
_NOTES = {
    "steepness": "It is seldom known, so try a range such as [0.6, 0.9].",
    "m": 'Others are "then", "lorenzen" and a number.',
    "fishing_history": 'Others are "random", "roller-coaster" and "constant". `depletion` sets its end.',
    "unfished_ssb": "In tonnes. It only sets the scale of catches and biomasses.",
}


def life_tables(settings: Mapping[str, Any]) -> dict[str, Table]:
    """`settings` are keys of `[stock.life_history]`, and those of `[stock]` that go with it."""
    if not settings:
        raise InputError(
            "Name a stock's files, or give its life history, as in --set linf=85 --set k=0.19 --set l50=47."
        )
    given = {key.removeprefix("stock.").removeprefix("life_history."): v for key, v in settings.items()}
    stated = {key: given.pop(key) for key in _STOCK_KEYS if key in given}
    scenario = Scenario(format_version=SCENARIO_FORMAT, stock=stated | {"life_history": given})
    life, true = scenario.stock.life_history, scenario.operating_model
    assert life is not None
    model = operating_model(life, scenario.stock, true)
    return {
        "stock": {key: Entry(getattr(scenario.stock, key)) for key in stated},
        "stock.life_history": _parameters(life),
        "operating_model.recruitment": {
            "sigma": Entry(true.recruitment.sigma, "Fischer et al. (2020) used this SD of log recruitment"),
            "rho": Entry(true.recruitment.rho, note="Its autocorrelation."),
        },
        **{f"procedures.{name}": table for name, table in _procedures(life, model).items()},
        "run": first_run(model),
    }


def _parameters(life: LifeHistory) -> Table:
    given = life.model_fields_set
    return {
        key: Entry(value) if key in given else Entry(value, _GUESSES.get(key, ""), _NOTES.get(key, ""))
        for key, value in life
        if value is not None and key in {*given, *_GUESSES, *_NOTES}
    }


def _procedures(life: LifeHistory, model: OperatingModel) -> dict[str, Table]:
    name, table = _ices_rule(float(np.mean(life.ends("k"))))
    procedures = {
        name: table,
        "rb": {"rule": Entry("rb", note="ICES's rule for a stock with an index but no usable lengths.")},
        "2-over-3": {"rule": Entry("2-over-3", note="ICES's earlier rule.")},
    }
    if np.isfinite(f_msy := model.best.msy_before_shift.fbar[0]):
        procedures["perfect-fmsy"] = {
            "rule": Entry("constant-f", note="For comparison: Fmsy, with perfect knowledge of the stock."),
            "ftarget": Entry(rounded(f_msy)),
            "estimator": Entry("perfect"),
        }
    return procedures


def _ices_rule(k: float) -> tuple[str, Table]:
    if k < _RFB_BELOW:
        return "rfb", {"rule": Entry("rfb", f"ICES applies it if k is below {_RFB_BELOW}")}
    why = f"ICES applies it if k is from {_RFB_BELOW} to {_CHR_BELOW}"
    if k >= _CHR_BELOW:
        why += ", and no other of these rules suits faster growth"
        APPROXIMATE.warn(
            f"k = {k:g} is {_CHR_BELOW} or more, and ICES applies neither rfb nor chr to a stock that grows "
            "so fast. The scenario has chr, which is the nearest. Look closely at its risk."
        )
    return "chr", {"rule": Entry("chr", why), "index": Entry(TOTAL_BIOMASS)}
