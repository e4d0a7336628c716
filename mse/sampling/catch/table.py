"""The rows of a table of sampled fish, checked one by one."""

from collections.abc import Mapping

import pandas as pd

from mse.errors import InputError
from mse.io.columns import Table, read_table, refuse_rows
from mse.sampling.checks import check_amounts, check_filled, check_spelling, read_ages, read_counts

_AMOUNTS = (
    "count",
    "total_days",
    "visited_days",
    "total_boxes",
    "total_fish",
    "landings",
    "day_weight",
    "box_weight",
    "sample_weight",
    "fish_weight",
    "length",
)
_LABELS = ("stratum", "day", "box", "key", "age", "species")
# RDBES's on-shore hierarchy, by its short and its long names.
_ALIASES = {
    "stratum": ("OSstratum", "OSstratumName"),
    "day": ("OSid", "date"),
    "box": ("SAid",),
    "total_days": ("OStotal", "OSnumTotal", "OSnumberTotal"),
    "visited_days": ("OSsampled", "OSnumSamp", "OSnumberSampled"),
    "box_weight": ("SAtotalWtLive", "SAtotalWeightLive"),
    "sample_weight": ("SAsampWtLive", "SAsampleWeightLive"),
    "fish_weight": ("weight",),
    "species": ("SAspeCode", "SAspeciesCode"),
}


def read_fish(table: Table, columns: Mapping[str, str] | None, by_key: bool) -> pd.DataFrame:
    """Every row has a stratum, a day, a box and a count. `age` is NaN for a fish that was not aged."""
    needed = {"day", "age", "length"} if by_key else {"day", "age"}
    rows = read_table(
        table,
        numbers=_AMOUNTS,
        labels=_LABELS,
        optional=[role for role in (*_AMOUNTS, *_LABELS) if role not in needed],
        columns=columns,
        aliases=_ALIASES,
    )
    # A database export often has columns that are completely empty.
    unused = [role for role in _AMOUNTS if role in rows and role not in needed and rows[role].isna().all()]
    unused = [role for role in unused if role not in (columns or {})] + ([] if by_key else ["length", "key"])
    rows = rows.drop(columns=unused, errors="ignore")
    rows.attrs["columns"] = {role: name for role, name in rows.attrs["columns"].items() if role in rows}

    for role, default in {"stratum": "all", "box": "1", "key": "all"}.items():
        rows[role] = rows.get(role, default)
    check_amounts(rows, _AMOUNTS)
    read_counts(rows)
    has_fish = rows["count"] > 0
    check_filled(rows, ["stratum", "day"])
    check_filled(rows[has_fish], ["box", "key", "length"])
    check_spelling(rows, ["stratum", "key"])
    check_spelling(rows, ["day"], within=["stratum"])
    check_spelling(rows, ["box"], within=["stratum", "day"])
    if "species" in rows:
        species = rows["species"].where(has_fish & (rows["species"] != ""))
        second = species.notna() & (species != species.bfill().iloc[0])
        refuse_rows(rows, second, "{species} is a second species. Keep the rows of one stock.")
    if (rows["age"][has_fish] == "").all():
        raise InputError(f"{rows.attrs['source']}: no fish has an age. Check which column holds the ages.")
    read_ages(rows, required=False)
    return rows
