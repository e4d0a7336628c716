"""What the reference points take from a scenario, and the settings that would do nothing in them."""

from collections.abc import Iterable, Mapping
from typing import Any

from mse.findings import LEFT_OUT, NO_EFFECT
from mse.management.estimators.settings import ShortcutSettings
from mse.management.procedure import Procedure
from mse.operating.settings import OperatingModelSettings
from mse.scenario.keys import resolve
from mse.scenario.model_set import MODELS, model_alone, shared_path, unset_paths
from mse.scenario.schema import Scenario, derived, models_to_run, sweeps_of, tables_of
from mse.search.ices.settings import PointSettings
from mse.settings import KeyPath
from mse.validation import validated

_MODEL_TABLES = ("stock", "operating_model")
# These act on a TAC or on the fleets' data, and the scan has neither.
_LOOP_ONLY = ("implementation_bias", "implementation_cv", "unreported_catch", "catchability_creep")
_FROM_PROCEDURES = ("btrigger", *ShortcutSettings.model_fields)
_NEEDS = {
    "ssb_basis": ("btrigger",),
    "ssb_cv": ("btrigger",),
    "ssb_phi": ("btrigger", "ssb_cv"),
    "f_phi": ("f_cv",),
}


def models_only(scenario: Scenario, years: int) -> Scenario:
    """Without the procedures, the observation errors and their sweeps, which do not affect the points.

    One plain procedure stands for the scan, so that the plan names the model's settings that have no effect.
    """
    tables = {name: tables_of(getattr(scenario, name)) for name in _MODEL_TABLES}
    for key in _LOOP_ONLY:
        tables["operating_model"].pop(key, None)
    tables |= {
        "format_version": scenario.format_version,
        "sweep": {
            s.key: s.values for s in sweeps_of(scenario) if shared_path(s.paths[0])[0] in _MODEL_TABLES
        },
        MODELS: {name: _scanned(tables_of(model)) for name, model in scenario.operating_models.items()},
        "guesses": scenario.guesses,
        "observation": {"errors": "none"},
        "procedures": {"scan": {"rule": "status-quo", "estimator": "perfect"}},
        "run": {
            "years": min(years, 1000),
            "ignored_settings": "allow" if scenario.run.ignored_settings == "allow" else "warning",
            "only_operating_models": _with_fixed_m(scenario) or scenario.run.only_operating_models,
            "reserved_names": scenario.run.reserved_names,
        },
    }
    return derived(scenario, tables)


def _scanned(model: dict[str, Any]) -> dict[str, Any]:
    """What a model of a set changes in the scan."""
    unset = [
        key
        for key, path in unset_paths(model).items()
        if path[0] in _MODEL_TABLES and path[-1] not in _LOOP_ONLY
    ]
    return {key: value for key, value in model.items() if key not in ("observation", *_LOOP_ONLY)} | {
        "unset": unset
    }


def _with_fixed_m(scenario: Scenario) -> list[str]:
    """The models of a set that have reference points. The others are named."""
    names, tables = models_to_run(scenario), tables_of(scenario)
    kept = [name for name in names if "predation" not in model_alone(tables, name)["operating_model"]]
    for name in (name for name in names if kept and name not in kept):
        LEFT_OUT.warn(
            f"{MODELS}.{name} is left out, since reference points cannot follow an M that depends on density."
        )
    return kept


def scan_settings(scenario: Scenario, given: Mapping[str, Any]) -> PointSettings:
    """`given`, completed from the scenario. Warns of each setting that would do nothing."""
    defaults: dict[str, float] = {"replicates": scenario.run.replicates, "seed": scenario.run.seed}
    # ICES's procedure finds its own trigger.
    own = ["btrigger"] if given.get("framework") else []
    for key in (key for key in _FROM_PROCEDURES if key not in own):
        values = _stated(scenario, key)
        if len(values) == 1:
            defaults[key] = values.pop()
        elif values and key not in given:
            NO_EFFECT.warn(
                f"The procedures have several values of {key}, so none is used. Use --set {key}=VALUE."
            )
    settings = validated(PointSettings, defaults | dict(given))
    for key, needs in _NEEDS.items():
        if given.get(key) and (
            lacking := [other for other in needs if other not in own and not getattr(settings, other)]
        ):
            NO_EFFECT.warn(
                f"{key} has no effect on the reference points. It needs {' and '.join(lacking)} above 0."
            )
    for key in _loop_settings(scenario) if scenario.run.ignored_settings != "allow" else ():
        NO_EFFECT.warn(
            f"{key} has no effect on the reference points, which set F directly. `mse tune` uses it."
        )
    return settings


def warn_of_unused(keys: Iterable[str], scenario: Scenario, given: Mapping[str, Any]) -> None:
    """Name each key of `--set` that changed the scenario where the reference points do not read it."""
    for key in keys:
        name = key.removeprefix("sweep.")
        paths = resolve(name, Scenario, tables_of(scenario))
        if not any(_is_read(path, name != key, scenario, given) for path in paths):
            NO_EFFECT.warn(
                f"--set {key} has no effect on the reference points. They use the stock, its biology and "
                f"recruitment, and these keys: {', '.join(PointSettings.model_fields)}."
            )


def _is_read(path: KeyPath, swept: bool, scenario: Scenario, given: Mapping[str, Any]) -> bool:
    table, key = shared_path(path)[0], path[-1]
    if table in _MODEL_TABLES:
        return key not in _LOOP_ONLY or key in _loop_settings(scenario)  # `scan_settings` names those
    if swept or key in given:
        return False
    if table == "procedures" and key in _FROM_PROCEDURES:
        return key in _scan_keys(scenario.procedures[path[1]]) and len(_stated(scenario, key)) <= 1
    return path in (("name",), ("format_version",), ("run", "replicates"), ("run", "seed")) or key in (
        "ignored_settings",
        "reserved_names",
        "only_operating_models",
    )


def _scan_keys(procedure: Procedure) -> dict[str, float]:
    """A procedure's Btrigger, and the errors of its shortcut."""
    return procedure.stated_errors | (
        {"btrigger": procedure.btrigger} if hasattr(procedure, "btrigger") else {}
    )


def _stated(scenario: Scenario, key: str) -> set[float]:
    """The values that the procedures and their sweeps give to one of the scan's keys."""
    swept = {path[1]: s.values for s in sweeps_of(scenario) for path in s.paths if path[-1] == key}
    values = set()
    for name, procedure in scenario.procedures.items():
        if key in (own := _scan_keys(procedure)):
            values.update(swept.get(name, [own[key]]))
    return values - {0} if key == "btrigger" else values


def _loop_settings(scenario: Scenario) -> list[str]:
    """Those of `_LOOP_ONLY` that the scenario changes or sweeps."""
    swept = {path[-1] for sweep in sweeps_of(scenario) for path in sweep.paths}
    usual, model = OperatingModelSettings(), scenario.operating_model
    swept |= {key for one in models_to_run(scenario).values() for key in one.model_fields_set}
    return [key for key in _LOOP_ONLY if key in swept or getattr(model, key) != getattr(usual, key)]
