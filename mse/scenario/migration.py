"""Defaults that differ from the schema's. This is the one place that knows the earlier scenario formats."""

from typing import Any

from mse.errors import InputError
from mse.management.procedure import Procedure
from mse.management.rules import RULES
from mse.operating.sources.catalogue import source_defaults
from mse.settings import KeyPath

SCENARIO_FORMAT = 3

# Formats 1 and 2 both keep these. The second table's paths start inside each procedure.
_FORMAT_2: dict[KeyPath, Any] = {
    ("operating_model", "recruitment", "bias_correction"): False,
    ("operating_model", "process_bias_correction"): False,
    ("operating_model", "default_blim"): "lowest",
    ("operating_model", "proxy_spr"): 0.0,
}
_FORMAT_2_PROCEDURES: dict[KeyPath, Any] = {
    ("spict", "estimate_outlier_share"): False,
}

_FORMAT_1: dict[KeyPath, Any] = {
    ("stock", "default_fleet_kind"): "by-effort",
    ("operating_model", "assessment", "preset"): "flr",
    ("operating_model", "years_after_catch"): False,
    ("observation", "error_levels"): "thesis",
    ("observation", "weight_error"): "once",
    ("observation", "distribution"): "normal",
    ("run", "ignored_settings"): "warning",
    ("run", "tuning_window"): "all",
    ("run", "reserved_names"): [],
}
_FORMAT_1_RULES: dict[str, dict[str, Any]] = {
    "rb": {"lag": 1, "reference_years": "history"},
    "2-over-3": {"lag": 1, "interval": 1, "buffer": 1.0},
}


def implied_defaults(tables: dict[str, Any]) -> dict[KeyPath, Any]:
    """The defaults that depend on the scenario's format, or on the source of its true history."""
    return _earlier_defaults(tables) | source_defaults(tables)


def _earlier_defaults(tables: dict[str, Any]) -> dict[KeyPath, Any]:
    """The defaults in which a scenario's own format differs from the present one."""
    version = tables.get("format_version", 1)
    if isinstance(version, int) and version > SCENARIO_FORMAT:
        raise InputError(f"format_version = {version} is newer than this release reads. Upgrade fishery-mse.")
    if version not in (1, 2):
        return {}
    given = tables.get("procedures")
    procedures = given if isinstance(given, dict) else {}
    defaults = dict(_FORMAT_2)
    for name in procedures:
        defaults |= {("procedures", name, *path): value for path, value in _FORMAT_2_PROCEDURES.items()}
    return defaults | _defaults_of_format_1(procedures) if version == 1 else defaults


def _defaults_of_format_1(procedures: dict[str, Any]) -> dict[KeyPath, Any]:
    defaults = dict(_FORMAT_1)
    for name, procedure in procedures.items():
        defaults["procedures", name, "assessment", "preset"] = "flr"
        chosen = str(procedure.get("rule")) if isinstance(procedure, dict) else ""
        for key, value in _FORMAT_1_RULES.get(chosen, {}).items():
            defaults["procedures", name, key] = value
        usual = Procedure.model_fields["estimator"].default
        if (rule := RULES.get(chosen)) and rule.model_fields["estimator"].default == usual:
            defaults["procedures", name, "estimator"] = "laurec-shepherd"
    return defaults


def migrate(tables: dict[str, Any]) -> list[KeyPath]:
    """Write the implied defaults into `tables`. Returns the keys and tables that were added."""
    added = []
    for path, value in implied_defaults(tables).items():
        table = tables
        for depth, key in enumerate(path, 1):
            if not isinstance(table, dict):  # validation reports it
                break
            if key not in table:
                table[key] = value if depth == len(path) else {}
                added.append(path[:depth])
            table = table[key]
    return added
