"""A scenario: the stock, its operating and observation models, the procedures, the sweeps and the run."""

import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, Self

import tomli_w
from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from mse.errors import InputError, errors_led_by, suggest
from mse.management.rules import AnyProcedure
from mse.management.user_code.functions import names_function, reference_to
from mse.needs import Need, Needs, Policy, report_ignored
from mse.operating.needs import FILES
from mse.operating.observation.settings import ObservationSettings
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.catalogue import MODEL_DEFAULTS
from mse.population.life_history import LifeHistory
from mse.scenario.file_settings import find_beside_stock
from mse.scenario.keys import assign, is_rule, resolve
from mse.scenario.migration import migrate
from mse.scenario.model_set import MODELS, ModelSettings, check_weights, model_alone, replaces
from mse.scenario.origin import Origin
from mse.scenario.standards import Standard
from mse.scenario.sweep import SEL_KEYWORDS, Sweep, flatten, name_sweeps
from mse.settings import KeyPath, Settings, Span, value_at
from mse.simulation.variables import MODEL, MODEL_AXES
from mse.stock.fleet_kinds import DeclaredStock
from mse.validation import input_error, plain

MOST_YEARS = 1000

_UNDECLARED = Need(
    "a fleet that fleet_kinds does not name",
    lambda own, use: set(use.model.observed.fleets) - set(own.fleet_kinds),
)


class StockSettings(DeclaredStock):
    inherited_needs: ClassVar[Needs] = {
        key: [FILES]
        for key in DeclaredStock.model_fields
        if key not in ("plus_age", "fbar_ages", "last_year")
    } | {"default_fleet_kind": [FILES, _UNDECLARED]}

    path: str | None = None
    """The stock's files, or `bundled:NAME`. `mse.run(stock=dataset)` replaces it."""
    available_from: Annotated[str | None, FILES] = None
    """For a scenario that comes without its data: where to get them. A run without a `path` prints it."""
    fleets: Annotated[str | None, FILES] = None
    """A file of tuning data that is kept apart from the stock."""
    name: Annotated[str | None, FILES] = None
    """Which stock of an [R file](r-files.md#choose-a-stock), if it holds several."""
    life_history: LifeHistory | None = None
    """In place of `path`: a stock that is [built from its growth and maturity](life-history.md). `linf`, `k`,
    `t0`, `a`, `b`, `l50`, `a50`, `steepness`, `m`, `selected_length` and `depletion` may each be a range,
    `[lowest, highest]`, from which every replicate draws its own value. The ranges are drawn independently.
    With a life history, the short keys `steepness`, `a` and `b` mean these."""

    @model_validator(mode="after")
    def _one_stock(self) -> Self:
        if self.path is not None and self.life_history:
            raise ValueError("path and life_history each give the stock. Keep one")
        return self


class RunSettings(Settings):
    replicates: Annotated[int, Field(ge=1)] = 1000
    """The number of simulated futures for each procedure and sweep point."""
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 20
    """The number of projected years."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """The seed of all random numbers."""
    jobs: Annotated[int, Field(ge=1, le=1024)] | None = None
    """Worker processes. Without it all cores are used, except for a run of a second or two."""
    only_procedures: Annotated[list[str], Field(min_length=1)] | None = None
    """The procedures to run, as `--procedure` names them. Without it, all."""
    only_operating_models: Annotated[list[str], Field(min_length=1)] | None = None
    """The models of a set to run, as `--operating-model` names them. Without it, all."""
    output: Literal["criteria", "trajectories", "ages"] = "trajectories"
    """What the result keeps: the criteria only, yearly totals, or numbers at age too."""
    windows: dict[str, Span] = Field(default_factory=lambda: {"short": [1, 5], "long": [10, 20]})
    """Named spans of projected years, counted from 1, over which the criteria are taken."""
    tuning_window: str | None = None
    """The window in which `mse tune` judges. Without it, `long` if the run has one, and otherwise `all`."""
    ssb_warning: Annotated[float, Field(ge=1, le=1e6)] = 3.0
    """A warning names each procedure whose SSB ends above this many times the highest of the history."""
    ignored_settings: Policy = "error"
    """What a setting that cannot take effect gives. `allow` gives no message."""
    reserved_names: list[str] = Field(default_factory=lambda: list(SEL_KEYWORDS))
    """Words that no sweep takes as the name of its dimension. xarray's `sel` reads these as its own."""

    @field_validator("windows")
    @classmethod
    def _counted_from_one(cls, windows: dict[str, list[int]]) -> dict[str, list[int]]:
        if "all" in windows:
            raise ValueError("'all' is always the whole run. Give this window another name")
        if any(not 1 <= first <= MOST_YEARS for first, _ in windows.values()):
            raise ValueError("windows count projected years from 1. Write the first five as [1, 5]")
        return windows


class Scenario(Settings):
    """A validated scenario. The keyword arguments are the tables of a scenario file, as dictionaries.

    Raises
    ------
    InputError
        If a key is unknown or a value is not valid.
    """

    format_version: Annotated[int, Field(ge=1)] = 1
    """The scenario format. Write 3: formats 1 and 2 have [other defaults](upgrading.md#scenario-formats)."""
    name: str = "scenario"
    """Names the result and its plots. A scenario file gives its own name."""
    title: str | None = None
    """The heading of the report. Without it, the name."""
    stock: StockSettings = Field(default_factory=StockSettings)
    """The stock's files, and the years and ages to model."""
    operating_model: OperatingModelSettings = Field(default_factory=OperatingModelSettings)
    """The true stock and fishery."""
    observation: ObservationSettings = Field(default_factory=ObservationSettings)
    """What is observed of them, and with what errors."""
    operating_models: dict[str, ModelSettings] = Field(default_factory=dict)
    """A [set of operating models](model-sets.md). Beside the keys below, each holds the keys of
    `[operating_model]` that it changes, and may hold `stock` and `observation` tables."""
    standards: dict[str, Standard] = Field(default_factory=dict)
    """The [performance standards](model-sets.md#performance-standards) that a procedure must meet."""
    procedures: dict[str, AnyProcedure] = Field(default_factory=dict)
    """The management procedures to compare, each under its own name. Reference points need none."""
    sweep: dict[str, Any] = Field(default_factory=dict)
    """Lists or ranges of values to try, by key."""
    run: RunSettings = Field(default_factory=RunSettings)
    """The size of the run, and what its result keeps."""
    guesses: dict[str, Any] = Field(default_factory=dict)
    """The values that `mse init` [guessed](first-scenario.md#guesses-stay-marked), by their full keys. A
    setting counts as a guess while it has that value. To accept one as your own, remove its line here."""
    _origin: Origin = PrivateAttr(default_factory=Origin)

    def __init__(self, /, **tables: Any) -> None:
        tables = tables_of(plain(tables))
        if not tables.get("procedures"):
            tables.pop("procedures", None)
        if isinstance(tables.get("procedures"), dict):
            tables["procedures"] = {name: _spelt_out(given) for name, given in tables["procedures"].items()}
        if isinstance(tables.get("sweep"), dict):
            tables["sweep"] = flatten(tables["sweep"])
        added = migrate(tables)
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise input_error(error, Scenario, tables) from None
        for path in added:  # they stay defaults, so a change of rule or of format chooses them again
            value_at(self, path[:-1]).model_fields_set.discard(path[-1])
        for name in self.run.only_procedures or ():
            if name not in self.procedures:
                raise InputError(f"The scenario has no procedure '{name}'. {suggest(name, self.procedures)}")
        _check_models(self)
        for sweep in sweeps_of(self):
            for value in sweep.values:
                point_at(self, [sweep], [value])

    def with_settings(self, settings: Mapping[str, Any]) -> "Scenario":
        """A copy with other values, given by key as for `mse run --set`.

        Setting a swept key ends its sweep, and the key `sweep.KEY` starts or replaces one. The values are
        checked together, so a rule and its settings can be given in any order.
        """
        if not settings:
            return self
        settings, tables = plain(settings), tables_of(self)
        paths = _paths_of(settings, self)
        tables["sweep"], ended = _sweeps_after(self, settings, paths)
        fixed = {key: value for key, value in settings.items() if not key.startswith("sweep.")}
        assign(tables, [(path, value) for key, value in fixed.items() for path in paths[key]])
        given = {".".join(path) for own in paths.values() for path in own}
        if given & self.guesses.keys():
            tables["guesses"] = {key: value for key, value in self.guesses.items() if key not in given}
        scenario = Scenario(**tables)
        dropped = [
            f"{key} has no effect. It needs a rule that has this setting."
            for key, value in fixed.items()
            if value is not None and key not in ended and all(value_at(tables, p) is None for p in paths[key])
        ]
        report_ignored(dropped, scenario.run.ignored_settings)
        scenario._origin = origin = self._origin.with_given(settings.values())
        narrowing = {key for key, value in settings.items() if _narrows_a_sweep(self, key, value, paths[key])}
        origin.may_be_part |= bool(narrowing)
        origin.changed = origin.changed.union(*(paths[key] for key in settings.keys() - narrowing))
        return scenario

    def to_toml(self) -> str:
        """The scenario as a file that `load_scenario` reads, with its defaults written out."""
        tables = tables_of(self, defaults=True)
        for name in (MODELS, "standards", "guesses"):
            if not tables[name]:
                del tables[name]
        given = tables_of(self)
        for path in MODEL_DEFAULTS if self.operating_models else ():
            if value_at(given, path) is None:
                value_at(tables, path[:-1]).pop(path[-1], None)
        for sweep in sweeps_of(self):
            for path in sweep.paths:
                if path[-1] == "rule":  # each rule of the sweep has defaults of its own
                    tables["procedures"][path[1]] = tables_of(self.procedures[path[1]])
                if path == ("operating_model", "source"):  # and so has each source
                    for key in {"errors", "history"} - self.observation.model_fields_set:
                        tables["observation"].pop(key, None)
        return tomli_w.dumps(_with_references(tables))


def derived(scenario: Scenario, tables: dict[str, Any]) -> Scenario:
    """A scenario of other tables that keeps the origin, so that a result's inputs are still checked."""
    run = {key: value for key, value in tables.get("run", {}).items() if key != "only_procedures"}
    other = Scenario(**tables | {"run": run})
    other._origin = scenario._origin
    return other


def procedures_to_run(scenario: Scenario) -> dict[str, AnyProcedure]:
    """The others stay in the scenario, so that its checks and its sweeps are those of a full run."""
    only = scenario.run.only_procedures
    return {name: one for name, one in scenario.procedures.items() if only is None or name in only}


def models_to_run(scenario: Scenario) -> dict[str, ModelSettings]:
    """Empty if the scenario has no set."""
    only = scenario.run.only_operating_models
    return {name: one for name, one in scenario.operating_models.items() if only is None or name in only}


def _check_models(scenario: Scenario) -> None:
    models = scenario.operating_models
    for name in scenario.run.only_operating_models or ():
        if name not in models:
            hint = suggest(name, models) if models else "It has no [operating_models.NAME] tables."
            raise InputError(f"The scenario has no operating model '{name}'. {hint}")
    if not models:
        return
    tables = tables_of(scenario) | {"sweep": {}}
    for name in models:
        try:
            Scenario(**model_alone(tables, name))
        except InputError as error:
            message = re.sub(r"\boperating_model\.", "", str(error))
            raise InputError(f"in [{MODELS}.{name}], {message}") from None
    check_weights(models)
    for sweep, name in itertools.product(sweeps_of(scenario), models):
        if any(replaces(tables[MODELS][name], path) for path in sweep.paths):
            raise InputError(f"sweep.{sweep.key} and {MODELS}.{name} set the same value. Keep one of them.")


def _paths_of(settings: Mapping[str, Any], scenario: Scenario) -> dict[str, list[KeyPath]]:
    """What each key refers to, under the scenario's rules or under those that `settings` choose."""
    before, after = tables_of(scenario), tables_of(scenario)
    for key, value in settings.items():
        if key.split(".")[-1] == "rule" and not key.startswith("sweep."):
            assign(after, [(path, value) for path in resolve(key, Scenario, before) if is_rule(path)])

    def under_either(key: str) -> list[KeyPath]:
        found: list[KeyPath] = []
        with suppress(InputError):
            found += resolve(key, Scenario, before)
        with suppress(InputError):
            found += resolve(key, Scenario, after)
        return list(dict.fromkeys(found)) or resolve(key, Scenario, after)

    return {key: under_either(key.removeprefix("sweep.")) for key in settings}


def _sweeps_after(
    scenario: Scenario, settings: Mapping[str, Any], paths: dict[str, list[KeyPath]]
) -> tuple[dict[str, Any], set[str]]:
    """The table of sweeps once `settings` apply, and the keys that ended one."""
    sweeps, ended = {sweep.key: (set(sweep.paths), sweep.values) for sweep in sweeps_of(scenario)}, set()
    for key, value in settings.items():
        for name, (swept, _) in list(sweeps.items()):
            if swept <= set(paths[key]):
                del sweeps[name]
                ended.add(key)
            elif swept & set(paths[key]):
                raise InputError(f"sweep.{name} would override '{key}'. Set '{name}' first.")
        if key.startswith("sweep."):
            sweeps[key.removeprefix("sweep.")] = set(paths[key]), value
    # A replaced sweep keeps its place among the dimensions.
    return {name: sweeps[name][1] for name in [*scenario.sweep, *sweeps] if name in sweeps}, ended


def _narrows_a_sweep(scenario: Scenario, key: str, value: Any, paths: list[KeyPath]) -> bool:
    """Whether a setting keeps only some of a sweep's own values."""
    kept = value if key.startswith("sweep.") and isinstance(value, list) else [value]
    return any(
        set(sweep.paths) <= set(paths)
        and len(kept) < len(sweep.values)
        and all(one in sweep.values for one in kept)
        for sweep in sweeps_of(scenario)
    )


def _spelt_out(procedure: Any) -> Any:
    """`rule = FUNCTION` is short for `rule = "python"` with that `function`."""
    rule = procedure.get("rule") if isinstance(procedure, dict) else None
    if names_function(rule):
        return procedure | {"rule": "python", "function": rule}
    return procedure


def _with_references(value: Any) -> Any:
    """Functions, and any parameter of theirs that TOML cannot hold, as text."""
    if isinstance(value, dict):
        return {str(key): _with_references(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_references(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    return reference_to(value) if callable(value) else repr(value)


def tables_of(value: Any, defaults: bool = False) -> Any:
    """The settings that were given, as new dictionaries.

    A default written out would outlive a change of rule. `model_dump` would take users' objects apart.
    """
    if isinstance(value, Settings):
        value = {
            name: item
            for name, item in value
            if item is not None and (defaults or name in value.model_fields_set)
        }
    return (
        {key: tables_of(item, defaults) for key, item in value.items()} if isinstance(value, dict) else value
    )


def sweeps_of(scenario: Scenario) -> list[Sweep]:
    if not scenario.sweep:
        return []
    tables = tables_of(scenario)
    with errors_led_by("in [sweep], "):
        paths = {key: resolve(key, Scenario, tables) for key in scenario.sweep}
    taken = [MODEL, *MODEL_AXES] if scenario.operating_models else []
    return name_sweeps(scenario.sweep, paths, [*scenario.run.reserved_names, *taken])


def dimensions_of(scenario: Scenario) -> list[Sweep]:
    """The sweeps, led by the operating models if there is a set. That one sets no single setting."""
    models = list(models_to_run(scenario))
    return [*([Sweep("operating model", MODEL, [], models)] if models else []), *sweeps_of(scenario)]


def point_at(scenario: Scenario, sweeps: list[Sweep], values: Any) -> Scenario:
    tables = tables_of(scenario) | {"sweep": {}}
    assign(tables, [(path, value) for s, value in zip(sweeps, values, strict=True) for path in s.paths])
    if sweeps and not sweeps[0].paths:
        tables = model_alone(tables, values[0])
    find_beside_stock(tables)
    with errors_led_by("in [sweep], "):
        return Scenario(**tables)


def points_of(scenario: Scenario) -> Iterator[Scenario]:
    """The scenario in each operating model and at each point of its sweeps, the last varying fastest."""
    sweeps = dimensions_of(scenario)
    return (point_at(scenario, sweeps, values) for values in itertools.product(*(s.values for s in sweeps)))
