"""A fit that SAM saved in R: its data, its N and F, and its summary."""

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
from mse.stock.formats.r.sam_fit_setup import config_text, saved_limits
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
        self._types = self._part("data", "fleetTypes")
        check_size(len(self._types) - 1, "fleet", source)
        self._catch_fleets = np.flatnonzero(self._types == _CATCH)
        self._surveys = np.flatnonzero(np.isin(self._types, (_AT_AGE, _WITHOUT_AGES)))
        names = self._data.slot("fleetNames").strings
        self._names = [*names, *[""] * len(self._types)]
        first, last = (int(self._part("conf", key)[0]) for key in ("minAge", "maxAge"))
        self._ages = self._labels(np.arange(first, min(last, first + 1000) + 1), "age")
        self._years = self._labels(self._part("data", "years"), "year")
        # The oldest versions of SAM call the table of year, fleet and age `obs`.
        cells = self._part("data", "obs" if self._data["obs"] and not self._data["aux"] else "aux")
        self._rows = pd.DataFrame(cells[:, :3], columns=["year", "fleet", "age"]).assign(
            value=np.exp(self._part("data", "logobs")),
            weight=self._data["weight"].numbers if self._data["weight"].numbers.size else np.nan,
        )

    def tables(self) -> Tables:
        catches, f = self._catches(), self._f_by_fleet()
        tables = {name: self._biology(key) for key, name in _BIOLOGY.items() if self._data[key]}
        for key, name in _OF_CATCH.items():
            if self._data[key]:
                tables[name] = _mean_of_fleets(self._biology(key), f)
        tables["catch_numbers"] = catches
        tables["stock_numbers"] = self._by_age(np.exp(self._part("pl", "logN").T))
        tables["fishing_mortality"] = f.sum("fleet")
        plus = int(next(iter(self._conf["maxAgePlusGroup"].numbers), 1) == 1)
        tables = {
            name: table.assign_attrs(source=self._source, last_age_is_plus=plus)
            for name, table in (tables | self._summary()).items()
        }
        surveys: list[Survey] = []
        times = self._part("data", "sampleTimes")[self._surveys].tolist()
        for fleet, time in zip(self._surveys.tolist(), times, strict=True):
            name = unique_name(self._names[fleet].strip() or f"fleet {fleet + 1}", (s.name for s in surveys))
            surveys.append(Survey(name, self._observed(fleet), timing=(time, time)))
        return add_surveys(tables, surveys, self._source)

    def attrs(self) -> dict[str, Any]:
        first, last = map(int, self._part("conf", "fbarRange"))
        attrs = {"first_fbar_age": first, "last_fbar_age": last}
        if features := self._rare_features():
            reason = f"it has {', and '.join(features)}"
            LEFT_OUT.warn(
                f"{self._source} cannot be refitted, because {reason}. Its N and F can be the true history."
            )
            return attrs | {sam_setup.NO_REFIT: reason}
        weighted = self._rows.dropna(subset="weight").astype(dict.fromkeys(("fleet", "year", "age"), int))
        if len(weighted):
            attrs[sam_setup.WEIGHTS] = weighted.drop(columns="value").to_csv(index=False, lineterminator="\n")
        return attrs | {sam_setup.CONFIG: config_text(self._conf)} | saved_limits(self._fit, self._source)

    def _part(self, table: str, name: str) -> np.ndarray:
        if not (values := self._fit[table][name].numbers).size:
            raise InputError(f"{self._source} has no {table}${name}. Give a whole fit of SAM.")
        return values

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
        if (self._conf[switch].numbers > 0).any():
            FILLED_IN.at(self._source).warn(
                f"SAM estimated {key}, so its estimates are read in place of the data."
            )
            values = np.exp(self._part("pl", estimates))
            return self._by_age(values / (1 + values) if estimates == "logitMO" else values)
        values, labels = self._part("data", key), self._data[key].slot("dimnames").items
        years, ages = ([one.strings for _, one in labels] + [[], []])[:2]
        if not (years and ages) or not all(label.isdigit() for label in years + ages):
            return self._by_age(values)
        # Tables of the catch can cover fewer years and ages than the model.
        coords = {"year": self._labels(map(int, years), "year"), "age": self._labels(map(int, ages), "age")}
        table = xr.DataArray(values, coords, (*YEAR_AGE, "fleet")[: values.ndim])
        return table.reindex(year=self._years, age=self._ages)

    def _observed(self, fleet: int) -> xr.DataArray:
        rows = self._rows[self._rows["fleet"] == fleet + 1]
        if self._types[fleet] == _WITHOUT_AGES:
            return xr.DataArray(rows["value"].to_numpy(), {"year": self._labels(rows["year"], "year")})
        labels = {dim: self._labels(np.unique(rows[dim]), dim) for dim in YEAR_AGE}
        return xr.DataArray(rows.pivot(index="year", columns="age", values="value").to_numpy(), labels)

    def _catches(self) -> xr.DataArray:
        """Of all catch fleets. Where SAM was given a sum of some, it stands for them."""
        fleets = np.flatnonzero(np.isin(self._types, (_CATCH, _SUM_OF_CATCHES))).tolist()
        parts = {one: self._observed(one).reindex(year=self._years, age=self._ages) for one in fleets}
        for total in np.flatnonzero(self._types == _SUM_OF_CATCHES).tolist():
            for member in np.flatnonzero(self._part("data", "sumKey")[total] > 0).tolist():
                parts[member] = parts[member].where(parts[total].isnull())
        return xr.concat(list(parts.values()), "fleet").sum("fleet", min_count=1)

    def _f_by_fleet(self) -> xr.DataArray:
        keys = np.nan_to_num(self._part("conf", "keyLogFsta")[self._catch_fleets], nan=-1).astype(int)
        states = np.exp(self._part("pl", "logF").T[: len(self._years)])
        keys = keys[:, : len(self._ages)].T
        return self._by_age(np.where(keys >= 0, states[:, keys], 0.0))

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
        if self._catch_fleets.tolist() != [0] or _SUM_OF_CATCHES in self._types:
            names = ", ".join(filter(None, (self._names[fleet] for fleet in self._catch_fleets)))
            features.append(f"several catch fleets ({names}), whose catches and F are added up")
        if self._data["corList"].items:
            features.append("given correlations between the observations")
        return features


def _mean_of_fleets(table: xr.DataArray, f: xr.DataArray) -> xr.DataArray:
    """Each catch fleet counts by its share of F."""
    if table.sizes.get("fleet", 1) == 1:
        return table.isel(fleet=0, missing_dims="ignore")
    mean = table.weighted(f.fillna(0)).mean("fleet").fillna(table.mean("fleet"))
    return mean.clip(table.min("fleet"), table.max("fleet"))
