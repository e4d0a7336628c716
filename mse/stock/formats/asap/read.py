"""Turn the data of an ASAP3 model into a stock's tables."""

from pathlib import Path

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.findings import APPROXIMATE, FILLED_IN, GUESSED, LEFT_OUT, NOT_READ, READ_AS
from mse.io.terminal import spans
from mse.stock.catches import numbers_from_total
from mse.stock.formats.asap.files import input_and_results
from mse.stock.formats.asap.layout import Index, Model, read_model
from mse.stock.formats.asap.results import Results
from mse.stock.formats.found import Found, Tables, Unused
from mse.stock.formats.tables.surveys import Survey, fleet_tables

# A fleet's values at age are numbers if, times their weights, they come this near to its total in the
# median year, and within this factor of it in the year itself.
_USUAL_MISMATCH, _LARGEST_FACTOR = 0.1, 2


def read_asap(files: list[Path]) -> Found:
    """The stock of an input file, of the results, or of both. Where they disagree, the first file counts."""
    given, fitted = input_and_results(files)
    if fitted is None:
        return _data(read_model(files[0]))
    model = None if given is None else read_model(given)
    unused = {}
    try:
        results = Results(fitted)
        if model and (difference := results.difference_from(model)):
            differ = f"{fitted.name} and {model.path.name} differ in their {difference}."
            if files[0] != fitted:
                raise InputError(f"{differ} Run ASAP again, or give the path of {fitted.name}.")
            unused[str(given)], model = Unused(differ), None
        estimates = results.estimates()
    except InputError as error:
        if model is None or files[0] == fitted:
            raise
        found = _data(model)
        found.unused[str(fitted)] = Unused.faulty(error, is_fault=True)
        return found
    found = _data(model := model or results.model())
    found.add(_tables(estimates, model, fitted), fitted)
    found.unused |= unused
    return found


def _labels(model: Model) -> list[tuple[str, np.ndarray]]:
    """Ages start at 1, and the last is a plus group."""
    return [("year", model.years), ("age", np.arange(1, model.maturity.shape[1] + 1))]


def _tables(values: dict[str, np.ndarray], model: Model, path: Path) -> Tables:
    attrs = {"source": str(path), "last_age_is_plus": 1}
    return {
        name: xr.DataArray(data, _labels(model)[: data.ndim], attrs=attrs) for name, data in values.items()
    }


def _data(model: Model) -> Found:
    path = model.path
    spawning = np.full(model.maturity.shape, model.spawning_time)
    values = {
        "natural_mortality": model.natural_mortality,
        "maturity": model.maturity,
        "stock_weight": model.ssb_weights,
        "f_before_spawning": spawning,
        "m_before_spawning": spawning,
    }
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        values |= _catches(model)
        surveys = _surveys(model)
    if not (values["catch_numbers"] > 0).any():
        raise InputError(f"{path}: no year has both a catch at age and its total weight. Add them.")
    if not model.ssb_has_weights:
        APPROXIMATE.at(model.path).warn(
            "With fecundity option 1, ASAP leaves the weights out of SSB. Here SSB includes them."
        )
    NOT_READ.at(model.path).warn(
        "Not read: selectivity, CVs, sample sizes, release rates, 1 January weights and settings."
    )

    found = Found()
    found.add(_tables(values, model, path), path)
    found.add(fleet_tables(surveys, str(path)), path)
    first, last = sorted(model.fbar_ages.tolist())
    found.add({"first_fbar_age": first, "last_fbar_age": last}, path)
    return found


def _catches(model: Model) -> dict[str, np.ndarray]:
    """The catch of all fleets together, with landings and discards if there are discards."""
    totals = _known(model.catches[..., -1], years=-1)
    numbers, weights = _fleet_numbers(model, totals), model.catch_weights
    if numbers.shape[1] > 1:
        READ_AS.at(model.path).warn(f"The catches of {numbers.shape[1]} fleets are added up.")

    def summed(parts: slice, otherwise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, mass = numbers[parts].sum((0, 1)), (numbers * weights)[parts].sum((0, 1))
        return count, np.where(count > 0, mass / count, otherwise)

    found = {"reported_catch": totals.sum((0, 1))}
    found["catch_numbers"], found["catch_weight"] = summed(slice(None), model.mean_weights[0])
    if totals[1].any():
        found["reported_landings"] = totals[0].sum(0)
        for i, kind in enumerate(("landings", "discard")):
            found[f"{kind}_numbers"], found[f"{kind}_weight"] = summed(slice(i, i + 1), model.mean_weights[i])
    return found


def _known(values: np.ndarray, years: int) -> np.ndarray:
    """A negative code is a missing value, unless no year has any fish there. `years` is their axis."""
    return np.where(values >= 0, values, np.where((values > 0).any(years, keepdims=True), np.nan, 0))


def _fleet_numbers(model: Model, totals: np.ndarray) -> np.ndarray:
    """Numbers by landings or discards, fleet, year and age. As in ASAP, the total weight sets the scale."""
    cells, weights = _known(model.catches[..., :-1], years=-2), model.catch_weights
    mass = (cells * weights).sum(-1)
    sampled = (mass > 0) & (totals > 0)
    ratio = np.ma.masked_array(mass / totals, ~sampled)
    usual = np.ma.median(ratio, axis=-1, keepdims=True)
    as_given = np.ma.filled(
        (abs(usual - 1) <= _USUAL_MISMATCH) & (abs(np.ma.log(ratio)) < np.log(_LARGEST_FACTOR)), False
    )
    as_given &= abs(cells.sum(-1) - 1) > 0.01
    numbers = np.where(as_given[..., None], cells, numbers_from_total(cells, weights, totals))
    numbers[~sampled] = 0
    if scaled := (sampled & ~as_given).sum():
        GUESSED.at(model.path).warn(
            f"{scaled} row(s) of catch at age are taken as proportions, and scaled to their total weight."
        )
    if dropped := ((mass > 0) & (totals == 0)).sum():
        LEFT_OUT.at(model.path).warn(
            f"{dropped} row(s) of catch at age have no total weight, and count as no catch."
        )
    if (unsampled := (totals > 0) & ~sampled).any():
        numbers[unsampled] = numbers_from_total(numbers.sum((0, 1)), weights, totals)[unsampled]
        FILLED_IN.at(model.path).warn(
            f"{unsampled.sum()} total(s) have no catch at age, or only part of it. Each takes the age "
            "composition of that year's other catches; if there are none, its catch at age is missing."
        )
    if (unknown := np.isnan(totals)).any():
        numbers[unknown] = np.nan
        LEFT_OUT.at(model.path).warn(
            f"a fleet's total is marked as missing in {spans(model.years[unknown.any((0, 1))])}, "
            "so the whole catch is missing there. Write 0 if the fleet caught nothing."
        )
    return numbers


def _surveys(model: Model) -> list[Survey]:
    found, labels = [], _labels(model)
    for index in model.indices:
        values = _values(index)
        if not index.is_used:
            NOT_READ.at(model.path).warn(f"{index.name} is left out, because the file turns it off.")
        elif values is None:
            LEFT_OUT.at(model.path).warn(
                f"{index.name} is left out, because it counts several ages and has no age composition."
            )
        elif np.isnan(values).all():
            NOT_READ.at(model.path).warn(f"{index.name} is left out, because it has no values.")
        else:
            if lost := ((index.total > 0) & np.isnan(values.reshape(len(values), -1)).all(-1)).sum():
                LEFT_OUT.at(model.path).warn(
                    f"{index.name} is missing in {lost} year(s) with no age composition, or only part of one."
                )
            time = max(index.month - 1, 0) / 12
            timing = (0.0, 1.0) if index.month < 0 else (time, time)
            found.append(Survey(index.name, xr.DataArray(values, labels[: values.ndim]), timing=timing))
    return found


def _values(index: Index) -> np.ndarray | None:
    """Numbers by year and age, or else biomass by year. None if the index gives neither."""
    total = np.where(index.total > 0, index.total, np.nan)
    if index.has_composition:
        shares = np.where(index.selected, _known(index.composition, years=0), 0)
        total[np.isnan(shares).any(axis=1)] = np.nan
        if index.composition_is_biomass:
            shares = np.where(shares > 0, shares / index.weights, 0)
    elif index.selected.sum() == 1:
        shares = np.ones(index.weights.shape) * index.selected
    else:
        return total if index.total_is_biomass else None
    numbers = numbers_from_total(shares, index.weights if index.total_is_biomass else np.ones(1), total)
    return np.where(index.selected, numbers, np.nan)
