"""A real stock's catches and indices, and their places on SPiCT's grid."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from mse.assessment.case import CaseSettings, load_case, whole_stock
from mse.assessment.index_ages import warn_of_gaps
from mse.assessment.spict.checks import FEWEST_VALUES
from mse.assessment.spict.config import Config, Slot
from mse.assessment.spict.model import Model
from mse.assessment.spict.settings import SpictSettings
from mse.bundle import locate
from mse.errors import InputError, suggest
from mse.findings import FEW_DATA, LEFT_OUT, NO_EFFECT, collected, give
from mse.stock.dataset import origin
from mse.stock.formats.tables.series import CatchAndIndices, read_series, series_from
from mse.stock.preparation import Preparation

Source: TypeAlias = xr.Dataset | pd.DataFrame | str | os.PathLike[str]
CATCH, SETTINGS_FILE = "catch", "settings.json"
# An index has little contrast if the SD of its noise is this share of its whole SD.
_MOST_NOISE = 0.85
_MOST_YEARS, _ROUNDING = 500, 1e-6


@dataclass(frozen=True)
class Series:
    name: str
    source: str
    catch: pd.DataFrame
    """time, value and sd_factor."""
    indices: pd.DataFrame
    """name, time, value and sd_factor."""
    from_ages: bool = False


def read_source(stock: Source, given: Preparation) -> Series:
    """Tables of catches and indices, or else a stock with ages."""
    if isinstance(stock, xr.Dataset):
        return _from_ages(whole_stock(stock), given)
    if isinstance(stock, pd.DataFrame):
        return _from_tables(series_from(stock), "stock", "the table", given)
    tables: CatchAndIndices | InputError
    with collected() as findings:
        try:
            tables = read_series(stock)
        except InputError as error:
            tables = error
    if not isinstance(tables, InputError):
        give(findings)
        return _from_tables(tables, locate(stock).resolve().stem, str(stock), given)
    try:
        whole = whole_stock(stock)
    except InputError as as_ages:
        raise InputError(f"{tables}\nIt is not a stock with ages either: {as_ages}") from None
    if not {"catch_numbers", "stock_numbers"} & set(whole):
        raise tables
    return _from_ages(whole, given)


def _from_tables(tables: CatchAndIndices, name: str, source: str, given: Preparation) -> Series:
    catch, indices = tables.catch.rename(columns={"catch": "value"}).dropna(subset="value"), tables.indices
    if (np.abs(catch.interval - 1) > _ROUNDING).any():
        raise InputError(f"{source}: the catches are not all of whole years. Sum them by year.")
    if given.use_fleets is not None:
        if unknown := set(given.use_fleets) - set(indices["name"]):
            fleet = min(unknown)
            raise InputError(f"use_fleets: there is no index '{fleet}'. {suggest(fleet, indices['name'])}")
        indices = indices[indices["name"].isin(given.use_fleets)]
    first, last = given.first_year or 0, given.last_year or np.inf
    return Series(
        name, source, *(rows[np.floor(rows.time).between(first, last)] for rows in (catch, indices))
    )


def _from_ages(whole: xr.Dataset, given: Preparation) -> Series:
    """Catches are numbers times catch weights, and indices at age are summed with the stock weights."""
    stated = given.model_dump(include=set(Preparation.model_fields), exclude_unset=True)
    data, source = load_case(whole, CaseSettings(**stated)).data, origin(whole)
    rows = []
    for one in data.series:
        values = data.biomass_index(one.name)[:, 0]
        warn_of_gaps(data, one.name)
        time = data.years + (one.start + one.end) / 2
        rows += [(one.name, *row, 1.0) for row in zip(time, values, strict=True) if row[1] > 0]
    later = whole.isel(year=whole["year"].values > data.years[-1])
    if given.last_year is None and any(
        later[n].count() for n in ("fleet_catch", "fleet_biomass") if n in later
    ):
        LEFT_OUT.at(source).warn(
            f"the indices after {data.years[-1]}, the last year with catches, are left out."
        )
    catch = pd.DataFrame({"time": data.years, "value": data.catch[:, 0], "sd_factor": 1.0})
    indices = pd.DataFrame(rows, columns=["name", "time", "value", "sd_factor"])
    return Series(str(whole.attrs.get("name", "stock")), source, catch, indices, from_ages=True)


def stored_settings(stock: Source) -> dict[str, Any]:
    """Those of a settings.json beside the tables, under this tool's names."""
    if not isinstance(stock, str | os.PathLike) or not (path := locate(stock) / SETTINGS_FILE).is_file():
        return {}
    try:
        return _translated(dict(json.loads(path.read_text(encoding="utf-8-sig"))), path)
    except (ValueError, TypeError, ArithmeticError, OSError) as error:
        raise InputError(f"{path} cannot be used: {error}. docs/spict.md shows its form.") from None


def _translated(stored: dict[str, Any], path: Path) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "dteuler" in stored:
        found["steps_per_year"] = round(1 / stored.pop("dteuler"))
    if "management_interval" in stored:
        first, last = stored.pop("management_interval")
        if first % 1 or last % 1:
            raise ValueError("management_interval is not of whole years")
        found |= {"advice_year": int(first), "advice_years": int(last - first)}
    if "priors_mean_sd" in stored:
        priors = dict(stored.pop("priors_mean_sd"))
        found["priors"] = dict.fromkeys(("logn", "logalpha", "logbeta"), "none") | priors
    if "fixed" in stored:
        found["fixed"] = dict(stored.pop("fixed"))
    if "robust_index" in stored:
        found["robust_indices"] = [
            j for j, on in enumerate(np.atleast_1d(stored.pop("robust_index")), 1) if on
        ]
    if "robust_catch" in stored:
        found["robust_catch"] = bool(stored.pop("robust_catch"))
    if "reference_points" in stored:
        found["msy_points"] = stored.pop("reference_points")
    if unused := [key for key, value in stored.items() if (key, value) != ("stabilise", True)]:
        NO_EFFECT.at(path).warn(f"{', '.join(unused)} is not used.")
    return found


@dataclass(frozen=True)
class Grid:
    model: Model
    years: np.ndarray
    """The time at which each of the model's years starts."""
    observations: pd.DataFrame
    """name, time, value and sd_factor, and the `year` and `place` that each has in the model."""
    indices: list[str]


def on_grid(series: Series, settings: SpictSettings) -> Grid:
    closed = series.catch.time[(series.catch.value == 0) & (settings.zero_catch == "closure")]
    catch, indices = _usable(series, warn_of_catches=closed.empty)
    names, steps = list(dict.fromkeys(indices["name"])), settings.steps_per_year
    start, first_catch = min(catch.time.min(), indices.time.min()), catch.time.min()
    before, first_step = divmod(-int((first_catch - start) * steps + _ROUNDING), steps)
    origin = first_catch + before
    # An index is at the nearest step, and at the earlier one in a tie.
    position = first_step + np.ceil((indices.time - start) * steps - 0.5 - _ROUNDING).astype(int)
    indices = indices.assign(
        year=position // steps, step=position % steps, j=indices["name"].map(names.index)
    )
    repeats = indices.groupby(["year", "step", "j"]).cumcount()
    keys = list(zip(indices.step, indices.j, repeats, strict=True))
    slots = sorted(set(keys))
    catch = catch.assign(name=CATCH, year=np.rint(catch.time - origin).astype(int), place=len(slots))
    rows = pd.concat([catch, indices.assign(place=list(map(slots.index, keys)))], ignore_index=True)

    end = max(catch.time.max() + 1, indices.time.max(), *(closed + 1))
    years = origin + np.arange(max(int(np.ceil(end - origin - _ROUNDING)), rows.year.max()) + 1)
    if len(years) > _MOST_YEARS:
        raise InputError(f"{series.source}: the data run from {start:g} to {end:g}. Check the years.")
    observed, factors = (np.full((len(years), len(slots) + 1, 1), fill) for fill in (np.nan, 1.0))
    observed[rows.year, rows.place, 0], factors[rows.year, rows.place, 0] = np.log(rows.value), rows.sd_factor
    config = Config.of(settings, names, [Slot(int(step), int(j)) for step, j, _ in slots], first_step)
    fished = ~np.isin(np.rint(years - origin), np.rint(closed - origin))
    kept = rows[["name", "time", "value", "sd_factor", "year", "place"]]
    return Grid(Model(config, observed, factors, fished[:, None]), years, kept, names)


def _usable(series: Series, warn_of_catches: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Without zeros. Raises InputError if what remains cannot be fitted."""
    source = series.source
    if warn_of_catches:
        _warn_of_zeros(source, CATCH, series.catch, ' If the fishery was closed, set zero_catch = "closure".')
    for name, rows in series.indices.groupby("name"):
        _warn_of_zeros(source, name, rows)
    catch, indices = (rows[rows.value > 0] for rows in (series.catch, series.indices))
    by_index = indices.groupby("name").value
    for what, count in (("catches", len(catch)), ("values of an index", max(by_index.size(), default=0))):
        if count < FEWEST_VALUES:
            raise InputError(
                f"{source}: there are {count} {what} above 0. SPiCT needs at least {FEWEST_VALUES}."
            )
    if np.abs((catch.time - catch.time.min() + 0.5) % 1 - 0.5).max() > _ROUNDING:
        raise InputError(f"{source}: the catches do not all start at the same time of the year.")
    for name, values in by_index:
        if values.max() < values.min() * (1 + _ROUNDING):
            raise InputError(
                f"{source}: the index '{name}' has no contrast: it is always {values.max():g}, so it says "
                "nothing of how the stock answers to fishing. Check it, or leave it out with use_fleets."
            )
    _warn_of_noise(source, indices)
    return catch, indices


def _warn_of_zeros(source: str, name: str, rows: pd.DataFrame, hint: str = "") -> None:
    if times := ", ".join(f"{time:g}" for time in rows.time[rows.value == 0]):
        LEFT_OUT.at(source).warn(
            f"'{name}' is 0 in {times}. SPiCT fits logs, so that is taken as missing.{hint}"
        )


def _warn_of_noise(source: str, indices: pd.DataFrame) -> None:
    """One index with contrast is enough. The noise is judged by the steps from one value to the next."""
    found = []
    for name, values in indices.sort_values("time").groupby("name").value:
        if len(values) >= FEWEST_VALUES:
            total, noise = np.log(values).std(), np.sqrt(np.mean(np.diff(np.log(values)) ** 2) / 2)
            if noise < _MOST_NOISE * total:
                return
            found.append(f"the logs of '{name}' have an SD of {total:.2g}, and noise alone gives {noise:.2g}")
    FEW_DATA.at(source).warn(
        f"the index has little contrast beyond its noise: {'; '.join(found)}. It does not show how "
        "the stock answers to fishing, so the data cannot give Fmsy or the biomass. Use a longer index, or "
        "a rule of `mse advise`."
    )
