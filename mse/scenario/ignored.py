"""Finding the settings of a scenario that cannot take effect.

A procedure's setting must meet its needs in that procedure. Any other must meet them in at least one.
A setting that only a larger run would use gives a note, since making a run smaller is never an error.
"""

from collections.abc import Iterator

from mse.findings import SMALL_RUN, give
from mse.needs import changed, report_ignored, unmet
from mse.operating.model import OperatingModel
from mse.scenario.migration import implied_defaults
from mse.scenario.model_set import MODEL_TABLES, MODELS, own_path, replaces
from mse.scenario.schema import MOST_YEARS, Scenario, models_to_run, sweeps_of, tables_of
from mse.scenario.sweep import SEL_KEYWORDS
from mse.scenario.usage import Usage
from mse.settings import KeyPath, value_at


class IgnoredSettings:
    """Is shown each point of the sweeps. A setting that takes effect at some of them gives only a warning."""

    def __init__(self, scenario: Scenario) -> None:
        self._policy, self._sweeps = scenario.run.ignored_settings, sweeps_of(scenario)
        self._swept = {path: f"sweep.{sweep.key}" for sweep in self._sweeps for path in sweep.paths}
        self._used: set[str] = set()
        self._needs: dict[KeyPath, str] = {}
        self._scenario, self._tables = scenario, tables_of(scenario)
        self._idle_in: dict[KeyPath, dict[str, None]] = {}
        self._used_later: set[KeyPath] = set()

    def note(self, point: Scenario, model: OperatingModel, name: str | None = None) -> None:
        """`name` is that of the operating model, if there is a set."""
        outcomes = dict(self._outcomes(point, model)) if self._policy != "allow" else {}
        in_longest = dict(self._outcomes(_longest(point), model)) if any(outcomes.values()) else {}
        for path, need in outcomes.items():
            used_later = need and not in_longest[path]
            if name is not None and path[0] in MODEL_TABLES:
                own = own_path(name, path)
                path = own if own in self._swept or value_at(self._tables, own) is not None else path
            if used_later:
                self._used_later.add(path)
            if name is not None and need and path[0] != MODELS:
                self._idle_in.setdefault(path, {})[name] = None
            if need is None:
                self._used.add(self._key(path))
            else:
                self._needs.setdefault(path, need)

    def report(self) -> None:
        never, at_times, notes = list(self._replaced()), [], []
        running, whole = len(models_to_run(self._scenario)), len(self._scenario.operating_models)
        for path, need in self._needs.items():
            idle_in, is_used = self._idle_in.get(path, {}), self._key(path) in self._used
            key, where = ".".join(path), ", ".join(f"{MODELS}.{name}" for name in idle_in)
            if is_used:
                where = where if 0 < len(idle_in) < running else "part of the sweep"
                at_times.append(f"{key} has no effect in {where}. It needs {need}.")
            elif path in self._used_later or self._may_serve_other_points(path):
                notes.append(f"{key} has no effect in a run of this size. It needs {need}.")
            elif idle_in and running < whole:  # a shared setting may serve a model that is not run
                notes.append(f"{key} has no effect in {where}. It needs {need}.")
            else:
                never.append(f"{key} has no effect. It needs {need}.")
        at_times += [
            f"sel({name}=...) selects nothing, as xarray has an argument of that name. "
            f'Write sel({{"{name}": ...}}), or use format_version = 3, which gives the sweep a longer name.'
            for sweep in self._sweeps
            if (name := sweep.dimension) in SEL_KEYWORDS
        ]
        report_ignored(never, self._policy)
        report_ignored(at_times, "allow" if self._policy == "allow" else "warning")
        give(map(SMALL_RUN.of, notes))

    def _may_serve_other_points(self, path: KeyPath) -> bool:
        """Whether the setting comes unchanged from a scenario of which only some sweep points are run."""
        origin = self._scenario._origin
        is_new = any(path[: len(given)] == given for given in origin.changed)
        return self._policy == "error" and origin.may_be_part and not is_new

    def _replaced(self) -> Iterator[str]:
        models = self._tables.get(MODELS, {}).values()
        for path in changed(self._scenario, implied_defaults(self._tables)) if models else ():
            is_table = isinstance(value_at(self._tables, path), dict)  # its keys are merged one by one
            if not is_table and all(replaces(model, path) for model in models):
                yield f"{'.'.join(path)} has no effect. It needs an operating model that does not replace it."

    def _key(self, path: KeyPath) -> str:
        """One sweep may set the same key in several procedures."""
        return self._swept.get(path, ".".join(path))

    def _outcomes(self, point: Scenario, model: OperatingModel) -> Iterator[tuple[KeyPath, str | None]]:
        """Each setting that is not at its default, with what it lacks, if anything."""
        uses = {name: Usage(point, procedure, model) for name, procedure in point.procedures.items()}
        for path in changed(point, implied_defaults(tables_of(point))):
            if path[0] == "procedures":
                yield path, unmet(point, path, uses[path[1]])
            else:
                lacking = [unmet(point, path, use) for use in uses.values()]
                yield path, lacking[0] if all(lacking) else None
        for path in self._swept:
            if path[0] == "procedures" and not hasattr(point.procedures[path[1]], path[2]):
                yield path, "a rule that has this setting"


def _longest(point: Scenario) -> Scenario:
    return point.model_copy(update={"run": point.run.model_copy(update={"years": MOST_YEARS})})


def unchecked(scenario: Scenario) -> Scenario:
    """For a part of a scenario, whose settings may serve the procedures and points that were left out."""
    return scenario.model_copy(update={"run": scenario.run.model_copy(update={"ignored_settings": "allow"})})
