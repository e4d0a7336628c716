"""A first scenario for a user's stock, with the reason for each guess."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from mse.assessment.case import warn_of_endless_life
from mse.bundle import expanded, is_bundled, locate, portable
from mse.checks.points import blim_findings
from mse.errors import InputError
from mse.findings import PASSED_OVER, collected, give
from mse.init.entries import Entry, Table, assignment, table_text, values
from mse.init.errors import process_error
from mse.init.estimator import Choice, first_estimator, warn_of_long_run
from mse.init.history import first_history
from mse.init.life_history import life_tables
from mse.init.recruitment import first_recruitment
from mse.init.rules import BASELINE, first_blim, first_rules, first_run
from mse.io.output import replacing, writable
from mse.operating.dynamics.recruitment import RecruitmentSettings
from mse.operating.model import OperatingModel
from mse.operating.settings import SourceName
from mse.scenario.guesses import GUESS_WORDS
from mse.scenario.migration import SCENARIO_FORMAT
from mse.settings import Positive
from mse.stock.preparation import Preparation
from mse.stock.read import locate_fleets, read_stock
from mse.stock.series_inspection import refusing_series
from mse.validation import validated

_MARKS = (
    "A setting counts as a guess while it has the value below, and a pass on a guessed Blim is provisional. "
    "To accept a value as your own, remove its line."
)


class _Choices(Preparation):
    source: SourceName | None = None
    """Where the true history comes from. None chooses it from the data that the stock has."""
    estimator: Literal["sam", "xsa", "laurec-shepherd", "shortcut", "perfect"] | None = None
    """How the procedures see the stock. None chooses SAM, or the shortcut if there is no index."""
    blim: Positive | None = None
    """In tonnes. None takes that in the files, or guesses it."""


def init_scenario(
    path: str | os.PathLike[str] | None,
    out: str | os.PathLike[str],
    fleets: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    name: str | None = None,
) -> dict[str, str]:
    """Write a short, commented scenario for a stock, which is ready to run.

    Parameters
    ----------
    path, fleets, name
        As for `read_stock`. With a path of None, `settings` give a life history.
    out
        The TOML file to write. An existing one is left alone.
    settings
        Keys of the `[stock]` table, `source`, `estimator` or `blim`, in place of the guesses. For a life
        history, keys of `[stock.life_history]`: at least `linf` (cm), `k` (per year) and `l50` (cm).

    Returns
    -------
    dict
        The main guesses, as `key = value`, each with its reason. The file has them all.

    Examples
    --------
    >>> guesses = mse.init_scenario("bundled:example-stock", "first.toml")
    >>> list(mse.load_scenario("first.toml").procedures)
    ['status-quo', 'f01', 'ices']
    >>> guesses = mse.init_scenario(None, "pollack.toml", settings={"linf": 85.6, "k": 0.19, "l50": 47.1})
    >>> list(mse.load_scenario("pollack.toml").procedures)
    ['rfb', 'rb', '2-over-3', 'perfect-fmsy']
    """
    file = writable(out)
    if file.exists():
        raise InputError(
            f"{out} exists, and may hold your edits. Delete it, or choose another name with --out."
        )
    if path is not None:
        with collected() as found:
            tables, model = _from_files(path, fleets, name, validated(_Choices, settings or {}), file.parent)
        give(found)
        basis = f"the history of {model.years[0]}-{model.years[-1]}"
    elif fleets or name:
        raise InputError("fleets and name belong to a stock's files. Give the stock's path too.")
    else:
        tables, basis = life_tables(settings or {}), "a life history"
    text = f"# A first scenario, on {basis}. Check each guess.\nformat_version = {SCENARIO_FORMAT}\n"
    text += "".join(table_text(title, table) for title, table in tables.items() if table)
    text += table_text("guesses", _marks(tables), _MARKS)
    with replacing(file) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return _main_guesses(tables)


def _marks(tables: dict[str, Table]) -> Table:
    """The guesses that the report names."""
    entries = ((title, key, entry) for title, table in tables.items() for key, entry in table.items())
    return {
        f"{title}.{key}": Entry(one.value)
        for title, key, one in entries
        if one.guess and _is_marked(title, key)
    }


def _is_marked(title: str, key: str) -> bool:
    """The recent F is a fact, and a life history's b is no breakpoint."""
    return key in GUESS_WORDS and f"{title}.{key}" not in (
        f"procedures.{BASELINE}.ftarget",
        "stock.life_history.b",
    )


def _main_guesses(tables: dict[str, Table]) -> dict[str, str]:
    main = tables["stock"] | tables.get("stock.life_history", {}) | tables.get("operating_model", {})
    for table in reversed([table for title, table in tables.items() if title.startswith("procedures.")]):
        main |= {key: table[key] for key in ("rule", "estimator") if key in table and table[key].guess}
    return {assignment(key, entry.value): entry.guess for key, entry in main.items() if entry.guess}


def _from_files(
    path: str | os.PathLike[str],
    fleets: str | os.PathLike[str] | None,
    name: str | None,
    choices: _Choices,
    folder: Path,
) -> tuple[dict[str, Table], OperatingModel]:
    with refusing_series(path):
        whole = read_stock(path, fleets, name)
    stated = choices.model_dump(include=set(Preparation.model_fields), exclude_unset=True, exclude_none=True)
    tables, model = _tables(whole, stated, choices)
    fleets = portable(str(locate_fleets(fleets, locate(path)))) if fleets else None
    files = {key: Entry(_relative(one, folder)) for key, one in (("path", path), ("fleets", fleets)) if one}
    tables["stock"] = files | ({"name": Entry(name)} if name else {}) | tables["stock"]
    return tables, model


def _tables(
    whole: xr.Dataset, stated: dict[str, Any], choices: _Choices
) -> tuple[dict[str, Table], OperatingModel]:
    history = first_history(whole, stated, choices.source)
    warn_of_endless_life(whole, history.model.observed)
    true = {"blim": first_blim(history.model, choices.blim)} | process_error(history.model)
    recruitment = first_recruitment(replace(history.model, blim=true["blim"].value))
    model = history.model.changed(**values(true), recruitment=RecruitmentSettings(**values(recruitment)))
    give(blim_findings(model, is_guess=bool(true["blim"].guess)))
    rules, run = first_rules(model), first_run(model)
    years = run["years"].value
    choice = first_estimator(whole, replace(history, model=model), rules, years, choices.estimator)
    warn_of_long_run(choice, len(rules) * run["replicates"].value * years)

    procedures = _procedures(rules, choice)
    return {
        "stock": history.stock,
        "operating_model": history.operating_model | true,
        "operating_model.recruitment": recruitment,
        "observation": choice.observation,
        **{f"procedures.{name}": table for name, table in procedures.items()},
        "run": run,
    }, model


def _procedures(rules: dict[str, Table], choice: Choice) -> dict[str, Table]:
    """A rule that ran to the cap on F in the trial is left out, or as the baseline loses its errors."""
    rules = rules | {
        BASELINE: rules[BASELINE] | {"ftarget": replace(rules[BASELINE]["ftarget"], note=choice.fault)}
    }
    procedures, shared = {}, choice.procedure
    for name, rule in rules.items():
        if name not in choice.at_cap:
            procedures[name] = rule | shared
            # The procedures share these settings, so only the first gives the reasons.
            shared = {key: Entry(value) for key, value in values(shared).items()}
            continue
        # An estimator that the user chose is never replaced.
        stays = name == BASELINE and choice.procedure["estimator"].guess
        text = (
            f"With the errors of advice, {name} overfishes until F reaches its cap, in "
            f"{choice.at_cap[name]:.0%} of the futures of a trial. "
            + ("So it holds the true F, with no assessment." if stays else "So it is left out.")
        )
        PASSED_OVER.warn(text)
        if stays:  # with a lag of 1, as process error in a year between would bring the errors back
            procedures[name] = rule | {"estimator": Entry("perfect", note=text)}
    return procedures


def _relative(name: str | os.PathLike[str], folder: Path) -> str:
    """The path relative to `folder`, so that the scenario can be moved together with its data."""
    if is_bundled(name):
        return Path(name).as_posix()
    path = expanded(name).resolve()
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
