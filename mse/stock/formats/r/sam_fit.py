"""A fit that SAM saved in R: its data, its N and F, and its summary."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.findings import FILLED_IN, LEFT_OUT
from mse.io.r_value import RValue
from mse.stock.formats import sam_setup
from mse.stock.formats.found import Tables
from mse.stock.formats.r.flr_quant import whole_labels
from mse.stock.formats.r.sam_fit_setup import config_text, saved_limits, warn_of_unknown_entries
from mse.stock.formats.tables.surveys import Survey, add_surveys, unique_name
from mse.stock.variables import YEAR_AGE, check_size

# SAM's types of fleet.
_CATCH, _AT_AGE, _WITHOUT_AGES, _SUM_OF_CATCHES = 0, 2, 3, 7
_OTHER_TYPES = {1: "a fishery with effort", 5: "tagging data", 6: "a larval index by spawning component"}
_BIOLOGY = {
    "propMat": "maturity",
    "stockMeanWeight": "stock_weight",
    "natMor": "natural_mortality",
    "propM": "m_before_spawning",
}
_OF_CATCH = {
    "catchMeanWeight": "catch_weight",
    "landFrac": "landed_fraction",
    "landMeanWeight": "landings_weight",
    "disMeanWeight": "discard_weight",
    "propF": "f_before_spawning",
}
# Biology that SAM can estimate: the entry that switches it on, and the name of the estimates.
_PROCESSES = {
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
    "propMat": ("matureModel", "logitMO"),
    "natMor": ("mortalityModel", "logNM"),
}
_SUMMARY = {"logssb": "reported_ssb", "logR": "reported_recruits", "logfbar": "reported_fbar"}


def is_sam_fit(value: RValue) -> bool:
    return bool(value["data"]["logobs"] and value["conf"] and value["pl"])


def read_sam_fit(fit: RValue, source: str) -> tuple[Tables, dict[str, Any]]:
    """Its tables, and the stock's attributes, which hold SAM's set-up."""
    saved = _SavedFit(fit, source)
    return saved.tables(), saved.attrs()


class _SavedFit:
    def __init__(self, fit: RValue, source: str) -> None:
        self._fit, self._data, self._conf, self._source = fit, fit["data"], fit["conf"], source
        self._types = self._part("data", "fleetTypes").ravel()
        check_size(len(self._types) - 1, "fleet", source)
        self._catch_fleets = np.flatnonzero(self._types == _CATCH)
        self._surveys = np.flatnonzero(np.isin(self._types, (_AT_AGE, _WITHOUT_AGES)))
        names = self._data.slot("fleetNames").strings
        self._names = [*names, *[""] * len(self._types)]
        self._rows = self._observations()
        years, ages = self._rows["year"], self._rows["age"]
        first = _first_number(self._conf["minAge"], ages[ages >= 0].min())
        last = _first_number(self._conf["maxAge"], first + len(self._table("pl", "logN")) - 1)
        self._ages = self._labels(first + np.arange(np.nan_to_num(last - first).clip(0, 1000) + 1), "age")
        given = self._data["years"].numbers
        self._years = self._labels(given.ravel() if given.size else np.unique(years), "year")

    def tables(self) -> Tables:
        numbers, f = np.exp(self._table("pl", "logN").T), self._f_by_fleet()
        if numbers.shape[1] != len(self._ages):
            raise self._misfit(f"pl$logN has {numbers.shape[1]} ages, and conf has {len(self._ages)}")
        tables = {name: self._biology(key) for key, name in _BIOLOGY.items() if self._data[key].numbers.size}
        for key, name in _OF_CATCH.items():
            if self._data[key].numbers.size:
                tables[name] = _mean_of_fleets(self._biology(key), f)
        n = self._by_age(numbers)
        tables["catch_numbers"] = self._catches(n, f, tables.get("natural_mortality", np.nan))
        tables |= {"stock_numbers": n, "fishing_mortality": f.sum("fleet", skipna=False)}
        plus = int(_first_number(self._conf["maxAgePlusGroup"], 1) == 1)
        tables = {
            name: table.assign_attrs(source=self._source, last_age_is_plus=plus)
            for name, table in (tables | self._summary()).items()
        }
        surveys = [
            Survey(name, self._observed(fleet), timing=self._timing(fleet))
            for fleet, name in self._survey_names().items()
            if (self._rows["fleet"] == fleet + 1).any()
        ]
        return add_surveys(tables, surveys, self._source)

    def attrs(self) -> dict[str, Any]:
        warn_of_unknown_entries(self._fit, self._source)
        attrs: dict[str, Any] = {}
        if len(ages := self._conf["fbarRange"].numbers.ravel()) == 2 and np.isin(ages, self._ages).all():
            attrs = {"first_fbar_age": int(ages[0]), "last_fbar_age": int(ages[1])}
        if features := self._rare_features():
            reason = f"it has {', and '.join(features)}"
            LEFT_OUT.warn(
                f"{self._source} cannot be refitted, because {reason}. Its N and F can be the true history."
            )
            return attrs | {sam_setup.NO_REFIT: reason}
        weights = self._data["weight"].numbers.ravel()
        if len(
            weighted := self._rows.assign(weight=weights if weights.size else np.nan).dropna(subset="weight")
        ):
            labels = weighted[["year", "fleet", "age"]].astype(int).assign(weight=weighted["weight"])
            attrs[sam_setup.WEIGHTS] = labels.to_csv(index=False, lineterminator="\n")
        if np.isfinite(nll := _first_number(self._fit["opt"]["objective"], np.nan)):
            attrs[sam_setup.NLL] = nll
        attrs[sam_setup.SURVEYS] = json.dumps(list(self._survey_names().values()))
        return attrs | {sam_setup.CONFIG: config_text(self._conf)} | saved_limits(self._fit, self._source)

    def _part(self, table: str, name: str) -> np.ndarray:
        if not (values := self._fit[table][name].numbers).size:
            raise InputError(f"{self._source} has no {table}${name}. Give a whole fit of SAM.")
        return values

    def _table(self, table: str, name: str, most_axes: int = 2) -> np.ndarray:
        if not 2 <= (values := self._part(table, name)).ndim <= most_axes:
            raise self._misfit(f"{table}${name} is not a matrix")
        return values

    def _misfit(self, problem: str) -> InputError:
        return InputError(f"{self._source}: {problem}. Check the fit in R, and save it again.")

    def _observations(self) -> pd.DataFrame:
        # The oldest versions of SAM call the table of year, fleet and age `obs`.
        name = "obs" if self._data["obs"] and not self._data["aux"] else "aux"
        cells, logs = self._table("data", name)[:, :3], self._part("data", "logobs").ravel()
        if cells.shape != (len(logs), 3) or not np.isfinite(cells[:, :2]).all():
            raise self._misfit(
                f"data${name} does not give a year, a fleet and an age for each of data$logobs"
            )
        rows = pd.DataFrame(cells, columns=["year", "fleet", "age"])
        return rows.fillna({"age": -1}).assign(value=np.exp(logs))

    def _survey_names(self) -> dict[int, str]:
        names: dict[int, str] = {}
        for fleet in self._surveys.tolist():
            names[fleet] = unique_name(self._names[fleet].strip() or f"fleet {fleet + 1}", names.values())
        return names

    def _timing(self, fleet: int) -> tuple[float, float] | None:
        """Versions of SAM after 0.12.0 keep a start and an end in place of one time."""
        for keys in (("sampleTimesStart", "sampleTimesEnd"), ("sampleTimes", "sampleTimes")):
            starts, ends = (self._data[key].numbers.ravel() for key in keys)
            if len(starts) == len(ends) == len(self._types) and 0 <= starts[fleet] <= ends[fleet] <= 1:
                return float(starts[fleet]), float(ends[fleet])
        return None

    def _labels(self, values: Any, dim: str) -> list[int]:
        return whole_labels([f"{value:g}" for value in values], dim, self._source)

    def _by_age(self, values: np.ndarray) -> xr.DataArray:
        """Rows start in the first year, and may stop before the last. A third axis is the catch fleets."""
        values = values[: len(self._years), : len(self._ages)]
        coords = {"year": self._years[: len(values)], "age": self._ages[: values.shape[1]]}
        table = xr.DataArray(values, coords, (*YEAR_AGE, "fleet")[: values.ndim])
        return table.reindex(year=self._years, age=self._ages)

    def _biology(self, key: str) -> xr.DataArray:
        switch, estimates = _PROCESSES.get(key, ("", ""))
        is_process = (self._conf[switch].numbers > 0).any()
        if is_process and self._fit["pl"][estimates].numbers.size:
            FILLED_IN.at(self._source).warn(
                f"SAM estimated {key}, so its estimates are read in place of the data."
            )
            values = np.exp(self._table("pl", estimates, 3))
            return self._by_age(values / (1 + values) if estimates == "logitMO" else values)
        if is_process:
            FILLED_IN.at(self._source).warn(
                f"{switch} is on, but the fit has no estimates in pl${estimates}, so data${key} is read."
            )
        values, labels = self._table("data", key, 3), self._data[key].slot("dimnames").items
        years, ages = ([one.strings for _, one in labels] + [[], []])[:2]
        if not (years and ages) or not all(label.isdigit() for label in years + ages):
            return self._by_age(values)
        # Tables of the catch can cover fewer years and ages than the model.
        coords = {"year": self._labels(map(int, years), "year"), "age": self._labels(map(int, ages), "age")}
        table = xr.DataArray(values, coords, (*YEAR_AGE, "fleet")[: values.ndim])
        return table.reindex(year=self._years, age=self._ages)

    def _observed(self, fleet: int) -> xr.DataArray:
        rows = self._rows[self._rows["fleet"] == fleet + 1]
        if rows.duplicated(["year"] if self._types[fleet] == _WITHOUT_AGES else list(YEAR_AGE)).any():
            raise self._misfit(f"data$aux lists an observation of fleet {fleet + 1} twice")
        if self._types[fleet] == _WITHOUT_AGES:
            return xr.DataArray(rows["value"].to_numpy(), {"year": self._labels(rows["year"], "year")})
        labels = {dim: self._labels(np.unique(rows[dim]), dim) for dim in YEAR_AGE}
        return xr.DataArray(rows.pivot(index="year", columns="age", values="value").to_numpy(), labels)

    def _catches(self, numbers: xr.DataArray, f: xr.DataArray, m: xr.DataArray | float) -> xr.DataArray:
        """Of all catch fleets. Where SAM was given a sum of some, it stands for them."""
        fleets = np.flatnonzero(np.isin(self._types, (_CATCH, _SUM_OF_CATCHES))).tolist()
        parts = {one: self._observed(one).reindex(year=self._years, age=self._ages) for one in fleets}
        missing = {one: parts[one].isnull() for one in self._catch_fleets.tolist()}
        for total in np.flatnonzero(self._types == _SUM_OF_CATCHES).tolist():
            for member in np.flatnonzero(self._table("data", "sumKey")[total] > 0).tolist():
                parts[member] = parts[member].where(parts[total].isnull())
                missing[member] = missing[member] & parts[total].isnull()
        known = xr.concat(list(parts.values()), "fleet").sum("fleet", min_count=1)
        unknown_f = f.where(xr.concat(list(missing.values()), "fleet") & known.notnull(), 0.0).sum("fleet")
        if not unknown_f.any():
            return known
        FILLED_IN.at(self._source).warn(
            f"at {int((unknown_f > 0).sum())} ages and years, the catch of only some fleets is known. "
            "That of the others is worked out from the fit's N and F."
        )
        z = f.sum("fleet") + m
        return known + (numbers * unknown_f / z * -np.expm1(-z)).where(unknown_f > 0, 0.0)

    def _f_by_fleet(self) -> xr.DataArray:
        keys, states = self._table("conf", "keyLogFsta"), np.exp(self._table("pl", "logF").T)
        if not self._catch_fleets.size:
            raise self._misfit("data$fleetTypes has no catch fleet")
        if len(keys) <= self._catch_fleets[-1] or keys.shape[1] < len(self._ages):
            raise self._misfit("conf$keyLogFsta lacks a catch fleet or an age")
        keys = np.nan_to_num(keys[self._catch_fleets, : len(self._ages)].T, nan=-1).clip(min=-1)
        if keys.max() >= states.shape[1]:
            raise self._misfit(f"conf$keyLogFsta has the key {keys.max():g}, and pl$logF has no row for it")
        return self._by_age(np.where(keys >= 0, states[:, keys.astype(int)], 0.0))

    def _summary(self) -> Tables:
        reported = self._fit["sdrep"]["value"]
        names = np.array(reported.slot("names").strings, object)
        logs = {name: reported.numbers[names == key] for key, name in _SUMMARY.items() if key in names}
        return {
            name: xr.DataArray(np.exp(values), {"year": self._years})
            for name, values in logs.items()
            if len(values) == len(self._years)
        }

    def _rare_features(self) -> list[str]:
        """Those of the data. SAM's own reader finds those of the configuration."""
        features = [
            f"{_OTHER_TYPES.get(kind, f'a fleet of type {kind:g}')} ({name or 'no name'}), which is not read"
            for kind, name in zip(self._types.tolist(), self._names, strict=False)
            if kind not in (_CATCH, _AT_AGE, _WITHOUT_AGES, _SUM_OF_CATCHES)
        ]
        if len(self._catch_fleets) > 1 or _SUM_OF_CATCHES in self._types:
            names = ", ".join(filter(None, (self._names[fleet] for fleet in self._catch_fleets)))
            features.append(f"several catch fleets ({names}), whose catches and F are added up")
        elif self._catch_fleets[0]:
            features.append("a survey before the catch")
        if self._data["weight"].numbers.size not in (0, len(self._rows)):
            features.append("weights that do not match its observations")
        if self._data["corList"].items:
            features.append("given correlations between the observations")
        return features


def _first_number(value: RValue, otherwise: float) -> float:
    numbers = value.numbers.ravel()
    return float(numbers[0] if numbers.size and np.isfinite(numbers[0]) else otherwise)


def _mean_of_fleets(table: xr.DataArray, f: xr.DataArray) -> xr.DataArray:
    """Each catch fleet counts by its share of F."""
    if table.sizes.get("fleet", 1) == 1:
        return table.isel(fleet=0, missing_dims="ignore")
    mean = table.weighted(f.fillna(0)).mean("fleet").fillna(table.mean("fleet"))
    return mean.clip(table.min("fleet"), table.max("fleet"))
