"""What people call their tables: our own names, those of ICES TAF and those of FLR's slots."""

import re

from mse.stock.variables import VARIABLES

_OTHERS = {
    "catch_numbers": ("catage", "catch_n", "canum"),
    "landings_numbers": ("latage", "landings_n"),
    "discard_numbers": ("datage", "discards_n"),
    "catch_weight": ("wcatch", "catch_wt", "weca"),
    "landings_weight": ("wlandings", "landings_wt"),
    "discard_weight": ("wdiscards", "discards_wt"),
    "stock_weight": ("wstock", "stock_wt", "west"),
    "landed_fraction": ("landfrac",),
    "natural_mortality": ("natmort", "m", "natmor"),
    "maturity": ("mat", "matprop"),
    "f_before_spawning": ("propf", "harvest_spwn", "fprop"),
    "m_before_spawning": ("propm", "m_spwn", "mprop"),
    "stock_numbers": ("natage", "stock_n", "shipped_stock_n", "naa", "ntable"),
    "fishing_mortality": ("fatage", "harvest", "shipped_harvest", "faa", "faytable", "f_at_age"),
    "reported_catch": ("catch", "caton"),
    "reported_landings": ("landings",),
}
# The names that supply each variable, best first. A `_full` table has every age, with no plus group.
SUPPLIERS = {
    name: (
        name,
        *_OTHERS.get(name, ()),
        *(f"{stem}_full" for stem in (name, *_OTHERS.get(name, ())[:1])),
        *declared.files,
    )
    for name, declared in VARIABLES.items()
}
KNOWN = frozenset(stem for stems in SUPPLIERS.values() for stem in stems)
# FLR's totals by year. Other people give the same names to tables by age.
TOTALS = ("catch", "landings")
TIMING = ("surveytime", "survey_time", "indices")
RANGE = "range"
# Tables that only restate others, and notes.
DERIVED = ("catch_sop", "stock", "discards", "readme", "notes")

REFERENCE_POINTS = re.compile(r"(^|_)(ref(erence)?_?p(oin)?ts?|brps?)(_|$)")
_SURVEY = re.compile(r"surv|index|idx|[cl]pue|tuning|acoustic|bts|gfs|bits|heras|evhoe")


def table_name(text: str) -> str:
    """A file's stem, a sheet's title or a cell, in the form in which names are compared."""
    return re.sub(r"[ .-]", "_", text.strip().casefold())


def is_survey(stem: str) -> bool:
    # A survey's weights, errors or maturities are not an index.
    about = re.search(r"(^|_)(cv|sd|se|var|wt|weights?|mat|maturity|lo|hi|notes?|readme)(_|$)", stem)
    return stem not in KNOWN and stem not in TIMING and bool(_SURVEY.search(stem)) and not about
