"""The variables of a result, each declared once."""

from dataclasses import replace

import numpy as np

from mse.operating.sources.base import SOURCES
from mse.population.stock_recruitment import CODES
from mse.status import Status
from mse.variables import Variable

YEAR, YEAR_AGE = ("year",), ("year", "age")
_FLAGS = {
    "flag_masks": np.array(list(Status), np.uint8),
    "flag_meanings": " ".join(str(flag.name).lower() for flag in Status),
}

# These four are on (procedure, *sweeps, replicate) too.
PROJECTED = {
    "catch": Variable(YEAR, "tonnes", "catch"),
    "landings": Variable(YEAR, "tonnes", "catch without the discards"),
    "tac_advice": Variable(YEAR, "tonnes", "the rule's advice, before the limits on the TAC"),
    "tac": Variable(YEAR, "tonnes", "total allowable catch"),
    "catch_quota": Variable(YEAR, "tonnes", "the TAC after banking and borrowing"),
    "biomass": Variable(YEAR, "tonnes", "stock biomass on 1 January"),
    "ssb": Variable(YEAR, "tonnes", "spawning-stock biomass"),
    "fbar": Variable(YEAR, "per year", "mean fishing mortality"),
    "recruits": Variable(YEAR, "thousands", "recruits at the first age"),
    "catch_estimate": Variable(YEAR, "tonnes", "observed catch"),
    "ssb_estimate": Variable(YEAR, "tonnes", "SSB, as first assessed"),
    "fbar_estimate": Variable(YEAR, "per year", "mean fishing mortality, as first assessed"),
    "b_over_bmsy_estimate": Variable(YEAR, "1", "SPiCT's B/Bmsy on 1 January, as first assessed", "float32"),
    "f_over_fmsy_estimate": Variable(YEAR, "1", "SPiCT's F/Fmsy at mid-year, as first assessed", "float32"),
    "f_target": Variable(YEAR, "per year", "the rule's reference mean F behind the TAC"),
    "on_slope": Variable(YEAR, "1", "1 where the rule's F is below its target, otherwise 0", "float32"),
    "status": Variable(YEAR, "1", "flags of what went wrong", "uint8", other_attrs=_FLAGS),
}
REFERENCE_POINTS = {
    "f_msy": Variable((), "per year", "true mean F of maximum sustainable yield"),
    "ssb_msy": Variable((), "tonnes", "true equilibrium SSB at that F"),
    "msy": Variable((), "tonnes", "true maximum sustainable landings"),
    "msy_first_year": Variable((), "year", "first year in which f_msy, ssb_msy and msy hold"),
    "f_msy_before_shift": Variable((), "per year", "f_msy before any shift in recruitment"),
    "ssb_msy_before_shift": Variable((), "tonnes", "ssb_msy before any shift in recruitment"),
}
OWN_PAST = {
    "own_lowest_ssb": Variable((), "tonnes", "lowest SSB of the replicate's own simulated past"),
    "own_last_catch": Variable((), "tonnes", "last catch of the replicate's own simulated past"),
}
AT_AGE = {
    "stock_numbers": Variable(YEAR_AGE, "thousands", "stock numbers at the start of the year"),
    "fishing_mortality": Variable(YEAR_AGE, "per year", "fishing mortality"),
    "catch_numbers": Variable(YEAR_AGE, "thousands", "catch in numbers"),
}
# Kept where a procedure reads indices, so that later real ones can be compared with them.
INDEX, _INDICES = "observed_index", ("index_series",)
_OBSERVED = Variable(("year", *_INDICES), "unit of the index", "observed index, summed over ages", "float32")
HISTORY_INDEX = replace(_OBSERVED, dims=("history_year", *_INDICES), long_name="real index, summed over ages")
INDEX_AXES = {
    "index_series": Variable(_INDICES, "1", "index"),
    "index_fleet": Variable(_INDICES, "1", "fleet that gives the index"),
    "index_ages": Variable(_INDICES, "year", "ages that are summed, as a JSON list"),
}
# These two are on the sweeps too.
BLIM = Variable((), "tonnes", "limit spawning-stock biomass")
HISTORY = {
    f"history_{name}": replace(
        PROJECTED[name], dims=("history_year",), long_name=f"historic {PROJECTED[name].long_name}"
    )
    for name in ("catch", "biomass", "ssb", "fbar", "recruits")
}
# These attributes mark the history of a stock whose replicates each have a simulated past of their own.
TYPICAL_HISTORY = {"history": "typical"}
# It takes their place in a set that has both kinds of history.
IS_TYPICAL = Variable((), None, "whether the history is a typical one, of a simulated stock", "bool")
# The check of the operating model is on the sweeps too.
_PAST, _BAND, _SERIES = ("history_year",), ("check_percentile", "year"), ("check_series",)
_PATTERNS = {
    "weight": Variable(_PAST, "kg", "mean stock weight, at the history's mean age composition"),
    "selected_age": Variable(_PAST, "year", "mean age at mid-year, weighted by F"),
}
_CURVES = {"flag_values": np.array(list(CODES.values()), float), "flag_meanings": " ".join(CODES)}
_SOURCE_FLAGS = {"flag_values": np.arange(len(SOURCES), dtype=float), "flag_meanings": " ".join(SOURCES)}
CHECK = {
    "check_source": Variable((), "1", "source of the true history", other_attrs=_SOURCE_FLAGS),
    **{f"history_{name}": variable for name, variable in _PATTERNS.items()},
    **{
        f"check_owners_{name}": replace(one, dims=_PAST, long_name=f"the owners' {one.long_name}")
        for name, one in PROJECTED.items()
        if name in ("ssb", "fbar", "recruits")
    },
    "check_catch_at_age": Variable(_PAST, "tonnes", "real catch at age times its weights"),
    "check_reported_catch": Variable(_PAST, "tonnes", "reported catch, or reported landings plus discards"),
    "check_parent_ssb": Variable(_PAST, "tonnes", "SSB that spawned the year's recruits"),
    "check_fitted": Variable(_PAST, "1", "1 in the years to which recruitment is fitted, otherwise 0"),
    "check_curve_recruits": Variable(_PAST, "thousands", "median recruits of the curve at the parents' SSB"),
    "check_curve_model": Variable((), "1", "recruitment curve", other_attrs=_CURVES),
    "check_curve_a": Variable((), "unit of the curve", "first parameter of the curve of median recruits"),
    "check_curve_b": Variable((), "unit of the curve", "second parameter of that curve"),
    "check_curve_sigma": Variable((), "1", "SD of the log deviations from that curve"),
    **{
        f"check_baseline_{name}": replace(one, dims=_BAND, long_name=f"{one.long_name}, at recent F")
        for name, one in (PROJECTED | _PATTERNS).items()
        if name in ("ssb", "fbar", "recruits", "catch", *_PATTERNS)
    },
}
CHECK_BY_SERIES = {
    "check_real": Variable((*_SERIES, *_PAST), "unit of the series", "real catch, or index over its ages"),
    "check_simulated": Variable(
        (*_SERIES, "check_percentile", *_PAST), "unit of the series", "simulated series"
    ),
    "check_values": Variable(_SERIES, "1", "number of real values at age that are compared"),
    "check_inside": Variable(_SERIES, "1", "share of those inside the simulated 90% band"),
    "check_real_spread": Variable(_SERIES, "1", "robust SD of the real log residuals"),
    "check_simulated_spread": Variable(_SERIES, "1", "robust SD of the simulated log errors"),
}
CHECK_AXES = {
    "check_percentile": Variable(("check_percentile",), "percent", "percentile of the check's replicates"),
    "check_series": Variable(_SERIES, "1", "the catch at age, or a fleet's index"),
}
# In a set, this dimension comes before the sweeps.
MODEL = "operating_model"
MODEL_AXES = {
    "weight": Variable((MODEL,), "1", "weight of the model in the reference set"),
    "robustness": Variable((MODEL,), None, "whether the model is a robustness trial", "bool"),
}
_DIMENSIONS = ("procedure", "replicate", "year", "history_year", "window", "age")
RESERVED_NAMES = {*PROJECTED, *REFERENCE_POINTS, *OWN_PAST, *AT_AGE, *HISTORY, *_DIMENSIONS, "blim"}


def by_replicate(output: str, indices: bool = False) -> dict[str, Variable]:
    """What the workers return at an output level."""
    optional = (AT_AGE if output == "ages" else {}) | ({INDEX: _OBSERVED} if indices else {})
    return PROJECTED | REFERENCE_POINTS | OWN_PAST | optional
