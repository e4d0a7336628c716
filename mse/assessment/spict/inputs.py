"""A real stock's catches and indices, and their places on SPiCT's grid."""

import os
from dataclasses import dataclass
from typing import TypeAlias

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
from mse.findings import FEW_DATA, LEFT_OUT, collected, give
from mse.stock.dataset import origin
from mse.stock.formats.tables.series import CatchAndIndices, read_series, series_from
from mse.stock.preparation import Preparation

Source: TypeAlias = xr.Dataset | pd.DataFrame | str | os.PathLike[str]
CATCH = "catch"
# An index has little contrast if the SD of its noise is this share of its whole SD.
_MOST_NOISE = 0.85
_MOST_YEARS, ROUNDING = 500, 1e-6


@dataclass(frozen=True)
class Series:
    name: str
    source: str
    catch: pd.DataFrame
    """time, value and sd_factor."""
    indices: pd.DataFrame
    """name, time, value and sd_factor."""
    supplied: list[str]
    """The names of all the indices, with those that the settings leave out."""
    from_ages: bool = False

    @property
    def fitted(self) -> list[str]:
        return list(dict.fromkeys(self.indices["name"][self.indices.value > 0]))


def read_source(stock: Source, given: Preparation) -> Series:
    """Tables of catches and indices, or else a stock with ages."""
    if isinstance(stock, xr.Dataset):
        return _from_ages(whole_stock(stock), given)
    if isinstance(stock, pd.DataFrame):
        return _from_tables(series_from(stock, named=given.use_fleets or ()), "stock", "the table", given)
    tables: CatchAndIndices | InputError
    with collected() as findings:
        try:
            tables = read_series(stock, given.use_fleets or ())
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
    if (np.abs(catch.interval - 1) > ROUNDING).any():
        raise InputError(f"{source}: the catches are not all of whole years. Sum them by year.")
    if indices["name"].str.isdecimal().all():  # so that logsdi1 is the SD of the index called 1
        indices = indices.sort_values("name", key=lambda names: names.map(int), kind="stable")
    names = list(dict.fromkeys(indices["name"]))
    if given.use_fleets is not None:
        if unknown := set(given.use_fleets) - set(indices["name"]):
            fleet = min(unknown)
            raise InputError(f"use_fleets: there is no index '{fleet}'. {suggest(fleet, indices['name'])}")
        indices = indices[indices["name"].isin(given.use_fleets)]
    first, last = given.first_year or 0, given.last_year or np.inf
    catch, indices = (rows[np.floor(rows.time).between(first, last)] for rows in (catch, indices))
    return Series(name, source, catch, indices, names)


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
    names = whole["fleet"].values.tolist() if "fleet" in whole.dims else []
    names += [name for name in data.fleets if name not in names]
    return Series(str(whole.attrs.get("name", "stock")), source, catch, indices, names, from_ages=True)


@dataclass(frozen=True)
class Grid:
    model: Model
    years: np.ndarray
    """The time at which each of the model's years starts."""
    observations: pd.DataFrame
    """name, time, value and sd_factor, and the `year` and `place` that each has in the model."""
    indices: list[str]
    catch_years: int
    """The number of years up to the last with a catch or a closure."""

    @property
    def labels(self) -> np.ndarray:
        return self.years if self.years[0] % 1 else self.years.astype(int)

    @property
    def begun(self) -> np.ndarray:
        """False in a first year that starts before the grid does."""
        return (np.arange(len(self.years)) > 0) | (self.model.config.first_step == 0)

    @property
    def times_seen(self) -> np.ndarray:
        """Of the observations. A catch counts at the last step of its year."""
        rows = self.observations
        return (rows.time + (rows["name"] == CATCH) * (1 - 1 / self.model.config.steps)).to_numpy(float)


def on_grid(series: Series, settings: SpictSettings) -> Grid:
    closed = series.catch.time[(series.catch.value == 0) & (settings.zero_catch == "closure")]
    catch, indices = _usable(series, warn_of_catches=closed.empty)
    names, steps = series.fitted, settings.steps_per_year
    start, first_catch = min(catch.time.min(), indices.time.min()), catch.time.min()
    before, first_step = divmod(-int((first_catch - start) * steps + ROUNDING), steps)
    origin = first_catch + before
    # An index is at the nearest step, and at the earlier one in a tie.
    position = first_step + np.ceil((indices.time - start) * steps - 0.5 - ROUNDING).astype(int)
    indices = indices.assign(
        year=position // steps, step=position % steps, j=indices["name"].map(names.index)
    )
    repeats = indices.groupby(["year", "step", "j"]).cumcount()
    keys = list(zip(indices.step, indices.j, repeats, strict=True))
    slots = sorted(set(keys))
    catch = catch.assign(name=CATCH, year=np.rint(catch.time - origin).astype(int), place=len(slots))
    rows = pd.concat([catch, indices.assign(place=list(map(slots.index, keys)))], ignore_index=True)

    end = max(catch.time.max() + 1, indices.time.max(), *(closed + 1))
    years = origin + np.arange(max(int(np.ceil(end - origin - ROUNDING)), rows.year.max()) + 1)
    if len(years) > _MOST_YEARS:
        raise InputError(f"{series.source}: the data run from {start:g} to {end:g}. Check the years.")
    observed, factors = (np.full((len(years), len(slots) + 1, 1), fill) for fill in (np.nan, 1.0))
    observed[rows.year, rows.place, 0], factors[rows.year, rows.place, 0] = np.log(rows.value), rows.sd_factor
    config = Config.of(settings, names, [Slot(int(step), int(j)) for step, j, _ in slots], first_step)
    fished = ~np.isin(np.rint(years - origin), np.rint(closed - origin))
    catch_years = round(max([catch.time.max(), *closed]) - origin) + 1
    # Until its catch is known, a year is as open as the last.
    fished[catch_years:] = fished[catch_years - 1]
    kept = rows[["name", "time", "value", "sd_factor", "year", "place"]]
    return Grid(Model(config, observed, factors, fished[:, None]), years, kept, names, catch_years)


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
    if np.abs((catch.time - catch.time.min() + 0.5) % 1 - 0.5).max() > ROUNDING:
        raise InputError(f"{source}: the catches do not all start at the same time of the year.")
    for name, values in by_index:
        if values.max() < values.min() * (1 + ROUNDING):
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
