"""The text of SAM's model.cfg: reading its entries, and writing a configuration so that SAM can read it."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from mse.assessment.sam.config import Config, Fleet
from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT
from mse.io.output import replacing, require_own, writable

CORRELATIONS = ("ID", "AR", "US")
TYPED = "entries"
"""The source of an entry that was typed as a setting."""
_WORDS = {"obsCorStruct": CORRELATIONS, "obsLikelihoodFlag": ("LN", "ALN")}
# SAM reads no file that is without a comment.
_HEADING = "# A configuration of SAM, written by fishery-mse."
_ROWS, _COLUMNS = "# Rows are the fleets: catch, ", ". Columns are the ages."
_OPENING = re.compile(r"\$(\w*(?:\.\w+)*)(.*)")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_QUOTES = "\"'\u201c\u201d\u2018\u2019"


@dataclass
class Entry:
    source: str
    line: int
    name: str
    words: dict[int, list[str]] = field(default_factory=dict)
    """Each row, by its line."""

    @cached_property
    def rows(self) -> list[list[float]]:
        """NA is -1, and a word is its place among those that the entry allows."""
        return [[self._value(word, row) for word in words] for row, words in enumerate(self.words.values())]

    @property
    def values(self) -> list[float]:
        return [value for row in self.rows for value in row]

    def error(self, problem: str, row: int | None = None) -> InputError:
        line = self.line if row is None or row >= len(self.words) else list(self.words)[row]
        return InputError(f"{self.source}, line {line}: ${self.name} {problem}")

    def number(self, word: str) -> float:
        """Not finite if the entry cannot hold the word."""
        allowed = _WORDS.get(self.name)
        if allowed:
            return allowed.index(word) if word in allowed else math.nan
        if word == "NA":
            return -1.0
        return float(word) if _NUMBER.fullmatch(word) else math.nan

    def _value(self, word: str, row: int) -> float:
        if not math.isfinite(value := self.number(word)):
            allowed = " or ".join(_WORDS.get(self.name, ("a number", "NA")))
            raise self.error(f"holds '{word[:40]}'. Give {allowed}.", row)
        return value


def read_entries(text: str, source: str) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    beside: dict[str, list[str]] = {}
    entry = None
    for line, typed in enumerate(text.split("\n"), 1):
        content = typed.partition("#")[0].strip()
        if opening := _OPENING.match(content):
            entry = Entry(source, line, opening[1])
            if not entry.name:
                raise entry.error("has no name. Write the entry's name straight after the $.")
            if entries.setdefault(entry.name, entry) is not entry:
                raise entry.error(f"was already given at line {entries[entry.name].line}. Keep one.")
            beside[entry.name] = words_of(opening[2])
        elif words := words_of(content):
            if entry is None:
                raise InputError(
                    f"{source}, line {line}: '{words[0][:40]}' comes before any $entry. "
                    "Give a model.cfg of SAM."
                )
            entry.words[line] = words
    if not entries:
        raise InputError(f"{source} has no $entry. Give a model.cfg of SAM.")
    for name, words in beside.items():
        _take_words_beside_name(entries[name], words)
    return entries


def words_of(text: str) -> list[str]:
    return [word.strip(_QUOTES).replace("\u2212", "-") for word in text.split()]


def _take_words_beside_name(entry: Entry, words: list[str]) -> None:
    """SAM takes nothing from the line of an entry's name. We take values there if the entry has no others."""
    are_values = [math.isfinite(entry.number(word)) for word in words]
    if words and all(are_values) and not entry.words:
        entry.words[entry.line] = words
    elif words and (all(are_values) or (any(are_values[:2]) and not entry.words)):
        problem = (
            f"has '{' '.join(words)[:40]}' on the line of its name. As in SAM, that is not read. "
            "If these are values, move them to the next line."
        )
        LEFT_OUT.warn(str(entry.error(problem)))


def surveys_of_rows(text: str, source: str, surveys: list[str]) -> list[str]:
    """Those that the rows after the catch's describe. A file that we wrote names them in a comment."""
    comment = next((line.strip() for line in text.split("\n") if line.startswith(_ROWS)), "")
    names = f", {comment.removeprefix(_ROWS).removesuffix(_COLUMNS)}, "
    places = {survey: names.find(f", {_listed([survey])}, ") for survey in surveys}
    named = sorted((survey for survey in surveys if places[survey] >= 0), key=places.__getitem__)
    if not named or named == surveys or names != f", {_listed(named)}, ":
        return surveys
    GUESSED.at(source).warn(
        f"its rows are taken to be those of the catch, {_listed(named)}, as its comment says. "
        f"If they are those of the catch, {_listed(surveys)}, remove that comment."
    )
    return named


def _listed(names: Iterable[str]) -> str:
    return ", ".join(" ".join(name.split()) for name in names)


def config_text(config: Config) -> str:
    """With all the entries of SAM 0.12, in its order and layout."""
    lines = [_HEADING, _ROWS + _listed(fleet.name for fleet in config.fleets[1:]) + _COLUMNS]
    for name, rows in _entries(config).items():
        lines += [f"${name}", *(" " + " ".join(f"{value!s:>3}" for value in row) for row in rows if row), ""]
    return "\n".join(lines)


def _entries(config: Config) -> dict[str, Sequence[Sequence[object]]]:
    fleets, ages = config.fleets, len(config.ages)
    off, no_keys = [[0]], [["NA"] * ages]

    def of_catch(keys: tuple[int, ...]) -> list[tuple[int, ...]]:
        return [keys, *[(-1,) * ages] * (len(fleets) - 1)]

    # SAM writes NA in keyCorObs where a key could stand, and in predVarObsLink where none can.
    def gaps(fleet: Fleet) -> list[object]:
        return [
            "NA" if key < 0 and gap in fleet.ages[:-1] else key for gap, key in enumerate(fleet.distances)
        ]

    def links(fleet: Fleet) -> list[object]:
        own = fleet.ages if fleet.index_of is None else ()
        return [key if age in own else "NA" for age, key in enumerate(fleet.variance_link)]

    return {
        "minAge": [[config.ages[0]]],
        "maxAge": [[config.ages[-1]]],
        "maxAgePlusGroup": [[int(fleet.plus_group) for fleet in fleets]],
        "keyLogFsta": of_catch(config.f_states),
        "corFlag": [[config.f_correlation]],
        "keyLogFpar": [fleet.catchability for fleet in fleets],
        "keyQpow": [fleet.power for fleet in fleets],
        "keyVarF": of_catch(config.f_sd),
        "keyVarLogN": [config.n_sd],
        "keyVarLogP": [],
        "keyVarObs": [fleet.sd for fleet in fleets],
        "obsCorStruct": [[f'"{fleet.correlation}"' for fleet in fleets]],
        "keyCorObs": [gaps(fleet) for fleet in fleets],
        "stockRecruitmentModelCode": [[config.recruitment]],
        "noScaledYears": [[len(config.scaled_years)]],
        "keyScaledYears": [config.scaled_years],
        "keyParScaledYA": config.catch_scales,
        "fbarRange": [[config.fbar_ages[0], config.fbar_ages[-1]]],
        "keyBiomassTreat": [[-1 if fleet.index_of is None else fleet.index_of for fleet in fleets]],
        "obsLikelihoodFlag": [['"LN"'] * len(fleets)],
        "fixVarToWeight": [[int(fleet.weight_is_variance) for fleet in fleets]],
        "fracMixF": off,
        "fracMixN": [[0] * ages],
        "fracMixObs": [[0] * len(fleets)],
        "constRecBreaks": [[np.format_float_positional(y, trim="-") for y in config.recruitment_breaks]],
        "predVarObsLink": [links(fleet) for fleet in fleets],
        "stockWeightModel": off,
        "keyStockWeightMean": no_keys,
        "keyStockWeightObsVar": no_keys,
        "catchWeightModel": off,
        "keyCatchWeightMean": no_keys,
        "keyCatchWeightObsVar": no_keys,
        "matureModel": off,
        "keyMatureMean": no_keys,
        "mortalityModel": off,
        "keyMortalityMean": no_keys,
        "keyMortalityObsVar": no_keys,
        "keyXtraSd": config.extra_sd,
        "logNMeanAssumption": [[0, 0]],
        "initState": off,
    }


def config_path(out: Path, inputs: Iterable[object]) -> Path:
    """The path to write to. An existing file may be replaced only if we wrote it, and it is no input."""
    require_own(path := writable(out, inputs), _HEADING.encode(), "a configuration")
    return path


def write_config(text: str, path: Path) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
