"""A configuration from a model.cfg's entries, checked against the data, and from SAM's defaults."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import count

import numpy as np

from mse.assessment.data import Data
from mse.assessment.sam import config as codes
from mse.assessment.sam.config import INDEX_KINDS, RECRUITMENT_MODELS, Config, Fleet, Keys
from mse.assessment.sam.config_file import CORRELATIONS, TYPED, Entry
from mse.assessment.sam.labels import without_q
from mse.errors import InputError
from mse.findings import GUESSED, IMPLAUSIBLE, LEFT_OUT, NO_EFFECT, Kind
from mse.io.terminal import spans

# Features that we do not fit. Each entry is off when all its values are 0.
_RARE = {
    "obsLikelihoodFlag": "logistic-normal age compositions (ALN)",
    "stockWeightModel": "stock weights as a process",
    "catchWeightModel": "catch weights as a process",
    "matureModel": "maturity as a process",
    "mortalityModel": "natural mortality as a process",
    "fracMixF": "a t distribution mixed into the steps in F",
    "fracMixN": "a t distribution mixed into the process error",
    "fracMixObs": "a t distribution mixed into the observations",
    "initState": "estimated means for the first year",
    "logNMeanAssumption": "a bias correction of the process error",
}
# The keys of those processes have no effect while the processes are off.
_OF_RARE = ("keyStockWeight", "keyCatchWeight", "keyMature", "keyMortality")
_EACH_FLEET = "fleet, the catch first"


class RareFeatureError(InputError):
    """The configuration is sound, but asks for a part of SAM that we do not have."""


def _rare(entry: Entry, feature: str) -> RareFeatureError:
    return RareFeatureError(
        str(entry.error(f"asks for {feature}, which fishery-mse does not fit. Switch it off."))
    )


def rare_features_off(entries: dict[str, Entry]) -> dict[str, int | str]:
    """The entries that switch off those features which can simply be left out."""
    off: dict[str, int | str] = {
        name: "LN" if name == "obsLikelihoodFlag" else 0
        for name in _RARE
        if name in entries and max(entries[name].values, default=0) > 0
    }
    model = entries.get("stockRecruitmentModelCode")
    if model and not set(model.values) <= set(RECRUITMENT_MODELS):
        off[model.name] = codes.RANDOM_WALK
    return off


def configure(entries: dict[str, Entry], data: Data, all_surveys: Sequence[str] | None = None) -> Config:
    """`all_surveys` names those that the entries describe, if the data hold only some of them."""
    return _Reader(entries, data, data.fleets if all_surveys is None else all_surveys).config()


def _span(has_data: np.ndarray) -> range:
    places = np.flatnonzero(has_data)
    return range(int(places[0]), int(places[-1]) + 1)


def _default_fbar_ages(data: Data) -> list[int]:
    """SAM's: the ages in the middle half of a score that rises with catch and weight."""
    catch, ages = data.catch_numbers[..., 0], data.structure.ages
    caught = np.isfinite(catch).any(axis=1)
    score = np.log(np.where(catch > 0, catch, 1.0)).sum(axis=0) * data.biology.catch_weight[caught, :, 0].sum(
        axis=0
    )
    first, last = ((np.cumsum(part) >= 0.25 * part.sum()).argmax() for part in (score, score[::-1]))
    return sorted([int(ages[first]), int(ages[-1 - last])])


class _Reader:
    def __init__(self, entries: dict[str, Entry], data: Data, all_surveys: Sequence[str]) -> None:
        self._entries, self._data = entries, data
        self._known: set[str] = set()
        self._rows = [0, *(1 + list(all_surveys).index(name) for name in data.fleets)]
        self._all_rows, self._size = 1 + len(all_surveys), len(data.structure.ages)
        self._names = ["catch", *data.fleets]
        self._has_ages = [True, *(bool(ages.any()) for ages in data.surveyed)]
        tables = [data.catch_numbers, *data.fleet_catch]
        self._ages = [
            _span(np.isfinite(table[..., 0]).any(axis=0)) if has_ages else range(1)
            for table, has_ages in zip(tables, self._has_ages, strict=True)
        ]

    def config(self) -> Config:
        self._refuse_rare()
        f_correlation = self._code("corFlag", 2, (0, 1, 2), "correlation form")
        recruitment = self._code("stockRecruitmentModelCode", 0, RECRUITMENT_MODELS, "recruitment model")
        data, size = self._data, self._size
        ages = range(int(data.structure.ages[0]), int(data.structure.ages[-1]) + 1)
        for name, age in (("minAge", ages[0]), ("maxAge", ages[-1])):
            if (given := self._vector(name, [age])[0]) != age:
                raise self._error(
                    name, f"is {given}, but the data have ages {ages[0]} to {ages[-1]}. Make them agree."
                )
        f_states, f_sd = self._fishing()
        n_sd = np.array(self._vector("keyVarLogN", [0] + [1] * (size - 1), of_keys=True))
        self._require("keyVarLogN", n_sd, range(size), 0)
        self._refuse_gaps("keyVarLogN", n_sd)
        first, last = self._vector("fbarRange", _default_fbar_ages(data))
        if not ages[0] <= first <= last <= ages[-1]:
            raise self._error(
                "fbarRange", f"is {first} to {last}. Give rising ages from {ages[0]} to {ages[-1]}."
            )
        config = Config(
            ages,
            self._fleets(np.array(f_states)),
            f_states,
            f_correlation,
            f_sd,
            tuple(n_sd.tolist()),
            recruitment,
            self._breaks(recruitment),
            *self._scaling(),
            range(first, last + 1),
            self._extra_sd(ages),
        )
        self._warn_of_unknown()
        return config

    def _fishing(self) -> tuple[Keys, Keys]:
        """The keys of the states of F, and of the SDs of their steps."""
        caught = np.flatnonzero((self._data.catch_numbers > 0).any(axis=(0, 2))).tolist()
        of_catch = self._one_each([range(self._size)])
        given = self._matrix("keyLogFsta", self._counted([caught], oldest_share=True))
        states = self._numbered("keyLogFsta", given, of_catch >= 0)[0]
        if max(states) < 0:
            raise self._error("keyLogFsta", "gives no age an F. Give the catch's ages keys from 0.")
        if lost := [int(self._data.structure.ages[age]) for age in caught if states[age] < 0]:
            self._warn(
                LEFT_OUT, "keyLogFsta", f"gives no F to age {spans(lost)}, so the catches there are not used."
            )
        sd = self._matrix("keyVarF", of_catch)
        self._require("keyVarF", sd[0], map(states.index, range(max(states) + 1)), 0)
        return states, self._numbered("keyVarF", sd, of_catch >= 0)[0]

    def _warn_of_unknown(self) -> None:
        for name in self._entries:
            if name not in self._known and not name.startswith(_OF_RARE):
                near = get_close_matches(name, sorted(self._known - self._entries.keys()), n=1, cutoff=0.8)
                hint = f" Did you mean ${near[0]}?" if near else ""
                if self._entries[name].source == TYPED:
                    raise self._error(name, f"is not an entry of SAM's configuration.{hint}")
                self._warn(
                    NO_EFFECT, name, f"is not an entry that fishery-mse knows, so it is not used.{hint}"
                )

    def _warn(self, kind: Kind, name: str, problem: str, fleet: int | None = None) -> None:
        kind.warn(str(self._error(name, problem, fleet)))

    def _error(self, name: str, problem: str, fleet: int | None = None) -> InputError:
        if name not in self._entries:
            return InputError(f"SAM's default {name} {problem} Add ${name} to the configuration.")
        return self._entries[name].error(problem, None if fleet is None else self._rows[fleet])

    def _take(self, name: str, whole: bool = True) -> Entry | None:
        """The entry, unless it is absent or empty."""
        self._known.add(name)
        if (entry := self._entries.get(name)) is None or not entry.rows:
            return None
        for row, values in enumerate(entry.rows):
            if whole and any(value != int(value) or not -1 <= value < 1e5 for value in values):
                raise entry.error("takes whole numbers, with -1 or NA for none.", row)
        return entry

    def _refuse_rare(self) -> None:
        for name, feature in _RARE.items():
            if (entry := self._take(name, whole=False)) and max(entry.values) > 0:
                raise _rare(entry, feature)
        if (entry := self._take("keyVarLogP")) and max(entry.values) >= 0:
            raise _rare(entry, "larval indices by spawning component")
        if entry := self._take("keyLogFsta"):
            fished = sum(max(row) >= 0 for row in entry.rows)
            # A row that was only wrapped or split is an error of shape, which comes later.
            if fished > 1 and len({len(row) for row in entry.rows}) == 1:
                raise _rare(entry, "several catch fleets")

    def _vector(self, name: str, default: list[int], of_keys: bool = False) -> list[int]:
        if (entry := self._take(name)) is None:
            return default
        if of_keys and len(entry.values) > len(default):
            return self._without_surplus(entry, np.array([entry.values], int), len(default))[0].tolist()
        if len(entry.values) != len(default):
            raise entry.error(f"has {len(entry.values)} values, and the data need {len(default)}.")
        return [int(value) for value in entry.values]

    def _by_fleet(self, name: str, default: list[int]) -> list[int]:
        if (entry := self._take(name)) is None:
            return default
        count = len(entry.values)
        # SAM does not read surplus values. The rows of a matrix show that no fleet is lacking.
        if count > self._all_rows and (name == "keyBiomassTreat" or self._take("keyLogFpar")):
            self._warn(
                NO_EFFECT, name, f"has more values than the {self._all_rows} fleets. The last are not used."
            )
        elif count != self._all_rows:
            raise entry.error(
                f"has {count} values, and the data need {self._all_rows}: one for each {_EACH_FLEET}."
            )
        return [int(entry.values[row]) for row in self._rows]

    def _flags(self, name: str, default: list[int], alone: Sequence[int]) -> list[int]:
        """0 or 1 for each fleet. Older versions of SAM write one value, which sets the fleets in `alone`."""
        entry = self._take(name)
        if entry and not set(entry.values) <= {0, 1}:
            raise entry.error("takes only 0 and 1.")
        if entry and len(entry.values) == 1:
            return [int(entry.values[0]) if own else usual for own, usual in zip(alone, default, strict=True)]
        return self._by_fleet(name, default)

    def _code(self, name: str, default: int, known: Sequence[int], what: str) -> int:
        if (code := self._vector(name, [default])[0]) not in known:
            raise _rare(self._entries[name], f"{what} {code}")
        return code

    def _table(self, entry: Entry, rows: int, columns: int, each: str) -> np.ndarray:
        if len(entry.rows) != rows:
            raise entry.error(f"has {len(entry.rows)} rows, and the data need {rows}: one for each {each}.")
        if len({len(row) for row in entry.rows}) == 1 and len(entry.rows[0]) > columns and each:
            return self._without_surplus(entry, np.array(entry.rows, int), columns)
        for row, values in enumerate(entry.rows):
            if len(values) != columns:
                raise entry.error(f"has {len(values)} values in this row, and needs {columns}.", row)
        return np.array(entry.rows, int)

    def _without_surplus(self, entry: Entry, keys: np.ndarray, columns: int) -> np.ndarray:
        """SAM reads no column past the last age. A key that stands only there would fit no data."""
        problem = f"has {keys.shape[1]} columns, and the data need {columns}."
        if lost := np.setdiff1d(keys[keys >= 0], keys[:, :columns]).tolist():
            raise entry.error(f"{problem} The key {lost[0]} is in none of those. Check the ages.")
        self._warn(NO_EFFECT, entry.name, f"{problem} As in SAM, only the first {columns} are used.")
        return keys[:, :columns]

    def _matrix(self, name: str, default: np.ndarray) -> np.ndarray:
        if (entry := self._take(name)) is None:
            return default
        table = self._table(entry, self._all_rows, default.shape[1], _EACH_FLEET)
        self._refuse_gaps(name, table)
        return table[self._rows]

    def _refuse_gaps(self, name: str, keys: np.ndarray) -> None:
        if gaps := sorted(set(range(keys.max(initial=0))) - set(keys.ravel().tolist())):
            raise self._error(
                name, f"has keys up to {keys.max()}, but no {gaps[0]}. Number them from 0 without gaps."
            )

    def _none(self, columns: int | None = None) -> np.ndarray:
        return np.full((len(self._rows), self._size if columns is None else columns), -1)

    def _counted(self, ages: Sequence[Sequence[int]], oldest_share: bool) -> np.ndarray:
        keys, counter = self._none(), count()
        for row, own in zip(keys, ages, strict=False):
            for place, age in enumerate(own):
                row[age] = row[own[-2]] if oldest_share and 0 < place == len(own) - 1 else next(counter)
        return keys

    def _one_each(self, ages: Sequence[Sequence[int]]) -> np.ndarray:
        keys = self._none()
        for fleet, own in enumerate(ages):
            keys[fleet, own] = fleet
        return keys

    def _require(self, name: str, keys: np.ndarray, places: Iterable[int], fleet: int) -> None:
        for place in places:
            if keys[place] < 0:
                where = (
                    f"at age {self._data.structure.ages[place]}"
                    if self._has_ages[fleet]
                    else "in the first column"
                )
                raise self._error(name, f"has no key for {self._names[fleet]} {where}. Give it one.", fleet)

    def _numbered(self, name: str, keys: np.ndarray, allowed: np.ndarray) -> list[Keys]:
        """The keys of the `allowed` cells, numbered from 0 again if fleets were left out.

        As in SAM, a key may also stand in other cells. One that stands only there fits no data.
        """
        kept = np.where(allowed, keys, -1)
        for key in np.setdiff1d(keys[keys >= 0], kept):
            fleet, place = np.argwhere(keys == key)[0]
            problem = (
                f"has the key {key} only in column {place + 1} of {self._names[fleet]}, where none can be."
            )
            raise self._error(name, f"{problem} Write -1 there, or check the fleets' order and ages.", fleet)
        known = np.unique(kept[kept >= 0])
        return [tuple(row) for row in np.where(kept >= 0, np.searchsorted(known, kept), -1).tolist()]

    def _plus_groups(self) -> list[bool]:
        oldest = [
            int(has and own[-1] == self._size - 1)
            for has, own in zip(self._has_ages, self._ages, strict=True)
        ]
        plus = self._flags("maxAgePlusGroup", oldest, alone=[1, *oldest[1:]])
        if plus[0] and not oldest[0]:
            raise self._error(
                "maxAgePlusGroup", "is 1 for the catch, which ends before maxAge. Lower maxAge."
            )
        for name, reaches, own in zip(self._names, oldest, plus, strict=True):
            if reaches and own != plus[0]:
                problem = (
                    f"differs for {name} and the catch. Give the same value to fleets that reach maxAge."
                )
                raise self._error("maxAgePlusGroup", problem)
        return list(map(bool, plus))

    def _index_codes(self) -> list[int | None]:
        given = self._by_fleet("keyBiomassTreat", [-1 if has else 0 for has in self._has_ages])
        for name, has_ages, code in zip(self._names, self._has_ages, given, strict=True):
            if has_ages and code >= 0:
                raise self._error("keyBiomassTreat", f"is {code} for {name}, which has ages. Give -1.")
            if not has_ages and code not in INDEX_KINDS:
                raise self._error(
                    "keyBiomassTreat", f"is {code} for {name}, which has no ages. Give {spans(INDEX_KINDS)}."
                )
        return [None if code < 0 else code for code in given]

    def _fleets(self, f_states: np.ndarray) -> tuple[Fleet, ...]:
        """A key that another entry switches off is kept, so that the parameters have SAM's numbers."""
        ages, plus, index_of = self._ages, self._plus_groups(), self._index_codes()
        in_ages = self._one_each(ages) >= 0
        of_catch = (np.arange(len(ages)) == 0)[:, None]
        surveys, gaps = in_ages & ~of_catch, in_ages[:, :-1] & in_ages[:, 1:]
        forms = [CORRELATIONS[form] for form in self._by_fleet("obsCorStruct", [0] * len(ages))]
        sd = self._matrix("keyVarObs", self._one_each(ages))
        distances = self._matrix("keyCorObs", self._none(self._size - 1))
        for fleet, own in enumerate(ages):
            if index_of[fleet] not in codes.WITHOUT_Q:
                self._require("keyVarObs", sd[fleet], (a for a in own if fleet or f_states[a] >= 0), fleet)
            if forms[fleet] == "AR":
                self._require("keyCorObs", distances[fleet], own[:-1], fleet)
        catchability = self._matrix("keyLogFpar", self._counted([(), *ages[1:]], oldest_share=True))
        links, has_ages = self._matrix("predVarObsLink", self._none()), np.array(self._has_ages)[:, None]
        columns = zip(
            self._names,
            ages,
            [0.0, *((series.start + series.end) / 2 for series in self._data.series)],
            index_of,
            plus,
            self._numbered("keyLogFpar", catchability, surveys),
            self._numbered("keyQpow", self._matrix("keyQpow", self._none()), surveys),
            self._numbered("keyVarObs", sd, in_ages | of_catch),
            forms,
            self._numbered("keyCorObs", distances, gaps),
            self._numbered("predVarObsLink", links, in_ages & has_ages),
            map(bool, self._flags("fixVarToWeight", [0] * len(ages), alone=[1] * len(ages))),
            strict=True,
        )
        fleets = tuple(Fleet(*fields) for fields in columns)
        for number, survey in enumerate(fleets[1:], 1):
            if survey.ages_without_q:
                problem = (
                    f"is -1 for {without_q(survey, self._data.structure.ages)}. As in SAM, q is then 1: the "
                    "index is still used, as the stock's absolute size. This can change SSB greatly. To "
                    "estimate q, give it a key. To leave the index out, make its values missing."
                )
                self._warn(IMPLAUSIBLE, "keyLogFpar", problem, number)
            above = survey.ages.stop
            if survey.plus_group and survey.index_of is None and (catchability[number, above:] >= 0).any():
                problem = (
                    f"makes age {self._data.structure.ages[above - 1]} of {survey.name} a plus group, since "
                    "it is the last with values. But $keyLogFpar has keys for older ages. If one of those "
                    "is the survey's plus group, give 0 here."
                )
                self._warn(GUESSED, "maxAgePlusGroup", problem)
        return fleets

    def _breaks(self, recruitment: int) -> tuple[float, ...]:
        entry = self._take("constRecBreaks", whole=False)
        if entry and recruitment != codes.BY_PERIOD:
            self._warn(NO_EFFECT, entry.name, "is not used, because stockRecruitmentModelCode is not 3.")
        return tuple(entry.values) if entry and recruitment == codes.BY_PERIOD else ()

    def _scaling(self) -> tuple[tuple[int, ...], tuple[Keys, ...]]:
        (number,) = self._vector("noScaledYears", [0])
        years, keys = self._take("keyScaledYears"), self._take("keyParScaledYA")
        if not number:
            if years or keys:
                self._warn(
                    NO_EFFECT, "noScaledYears", "is 0, so keyScaledYears and keyParScaledYA are not used."
                )
            return (), ()
        if not (years and keys) or len(set(years.values)) != number:
            raise self._error(
                "noScaledYears", f"is {number}. Give that many keyScaledYears, and their keyParScaledYA."
            )
        table = self._table(keys, number, self._size, "scaled year")
        self._refuse_gaps(keys.name, table)
        scaled = self._vector("keyScaledYears", [0] * number)
        self._warn_of_other_years("keyScaledYears", scaled)
        return tuple(scaled), tuple(map(tuple, table.tolist()))

    def _warn_of_other_years(self, name: str, years: Iterable[int]) -> None:
        if others := set(years) - set(self._data.years.tolist()):
            self._warn(NO_EFFECT, name, f"has no effect in {spans(others)}, outside the modelled years.")

    def _extra_sd(self, ages: range) -> tuple[tuple[int, int, int, int], ...]:
        if (entry := self._take("keyXtraSd")) is None:
            return ()
        table = self._table(entry, len(entry.rows), 4, "")
        self._refuse_gaps(entry.name, table[:, 3])
        keys: dict[tuple[int, int, int], int] = {}
        for row, (fleet, year, age, key) in enumerate(table.tolist()):
            if not 1 <= fleet <= self._all_rows or key < 0:
                raise entry.error(f"needs a fleet from 1 to {self._all_rows}, a year, an age and a key.", row)
            if fleet - 1 not in self._rows:
                continue
            own = self._rows.index(fleet - 1)
            if not (self._has_ages[own] and age - ages[0] in self._ages[own]):
                raise entry.error(f"names age {age}, which {self._names[own]} does not have.", row)
            if keys.setdefault((own + 1, year, age), key) != key:
                raise entry.error("gives this observation a second key. Keep one.", row)
        self._warn_of_other_years(entry.name, (year for _, year, _ in keys))
        known = sorted(set(keys.values()))
        return tuple((*cell, known.index(key)) for cell, key in keys.items())
