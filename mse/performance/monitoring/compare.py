"""Which new observations lie outside a result's prediction intervals."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

import mse
from mse.errors import InputError, suggest
from mse.io.results import open_result
from mse.io.terminal import spans
from mse.performance.cases import describe, selected
from mse.performance.monitoring.intervals import ROUNDING, compare, replicates_needed
from mse.performance.monitoring.new_data import StockData, TableData, Totals, fleet_for, read_new_data
from mse.performance.monitoring.predictions import Predicted, model_weights, one_case, predictions
from mse.simulation.variables import INDEX, MODEL
from mse.variables import Variable, labelled

KIND = "monitoring"

_BY_YEAR, _UNIT = ("series", "year"), "unit of the series"
_VARIABLES = {
    "observed": Variable(_BY_YEAR, _UNIT, "new observation"),
    "lower": Variable(_BY_YEAR, _UNIT, "lower end of the prediction interval"),
    "median": Variable(_BY_YEAR, _UNIT, "median of the simulated observations"),
    "upper": Variable(_BY_YEAR, _UNIT, "upper end of the prediction interval"),
    "outside": Variable(_BY_YEAR, None, "whether the observation lies outside the interval"),
    "history": Variable(("series", "history_year"), _UNIT, "real values that the evaluation started from"),
    "compared": Variable((), "1", "number of observations compared"),
    "expected_outside": Variable((), "1", "mean number outside in a simulated future"),
    "p_value": Variable((), "1", "chance of at least as many outside"),
}
# Past values that differ from the evaluation's by more than this factor are pointed out.
_REVISED = 1.1


def monitor(
    result: xr.Dataset | str | os.PathLike[str],
    data: xr.Dataset | str | os.PathLike[str],
    procedure: str | None = None,
    *,
    case: Mapping[str, Any] | None = None,
    level: float = 0.95,
    fleets: str | os.PathLike[str] | None = None,
    name: str | None = None,
) -> xr.Dataset:
    """Compare new catches and indices with what a result predicted would be observed.

    Parameters
    ----------
    result
        A result with its trajectories, or its file. A set of operating models is weighted.
    data
        The stock's updated files or Dataset, in the units of the original ones. Or plain tables of catches
        in tonnes and of indices, as for `mse.advise`.
    procedure
        The procedure in force. It is needed if the result has several.
    case
        A value of each sweep, as for `Dataset.sel`. An `operating_model` here replaces the weighted set.
    level
        The probability that a prediction interval holds, between 0 and 1.
    fleets, name
        As for `mse.read_stock`.

    Returns
    -------
    xarray.Dataset
        `observed`, `lower`, `median`, `upper` and `outside` on `series` and `year`. `expected_outside` and
        `p_value` say what chance alone would give. The attribute `notes` is a JSON list that names all
        that could not be compared. See docs/monitoring.md.

    Raises
    ------
    InputError
        If the input is bad, or nothing can be compared.

    Examples
    --------
    >>> earlier = mse.load_scenario("example-sam", {"last_year": 2022})
    >>> result = mse.run(earlier, procedures="xsa", replicates=32, years=3)
    >>> mse.monitor(result, "bundled:example-stock")["compared"].item()
    9
    """
    if not isinstance(result, xr.Dataset):
        with open_result(result) as opened:
            return monitor(opened, data, procedure, case=case, level=level, fleets=fleets, name=name)
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, and {level:g} does not. Write 95% as 0.95.")
    chosen = one_case(result, {**(case or {}), **({} if procedure is None else {"procedure": procedure})})
    predicted, weights, years = predictions(chosen), model_weights(chosen), chosen["year"].values
    notes = list(_without_indices(chosen, predicted))
    if any(series.stock.life_history for series in predicted):
        notes.append(
            "A stock that is built from a life history has a scale of its own. The comparison means "
            "nothing unless its unfished_ssb is the real stock's, and the index is on the simulated scale."
        )
    observed = _observations(read_new_data(data, fleets, name, predicted), predicted, years.tolist(), notes)
    if np.isnan(observed).all():
        span = f"Nothing can be compared. The result predicts {years[0]} to {years[-1]}."
        raise InputError("\n".join([span, *notes]))

    if (count := chosen.sizes["replicate"]) < replicates_needed(level):
        notes.append(
            f"A level of {level:g} needs {replicates_needed(level):,} replicates, and the result has "
            f"{count:,}. Its widest intervals are used, which hold with a probability of "
            f"{(count - 1) / (count + 1):.3g}."
        )
    found = compare(observed, np.array([series.values for series in predicted]), weights, level)
    fixed = np.isfinite(observed) & (found["upper"] <= found["lower"] * (1 + ROUNDING))
    for at, year in np.argwhere(fixed):
        notes.append(
            f"{predicted[at].name}, {years[year]}: the interval is a single value, so any error lies outside."
        )
    past = chosen["history_year"].values
    found["history"] = np.array([[series.history.get(year, np.nan) for year in past] for series in predicted])
    about = {
        "format": f"fishery-mse {KIND}",
        "format_version": 1,
        "version": mse.__version__,
        "name": result.attrs.get("name", ""),
        "case": describe(selected(chosen)),
        "operating_models": chosen.sizes.get(MODEL, 1),
        "level": level,
        "notes": json.dumps(notes),
    }
    coords = {"series": [series.name for series in predicted], "year": years, "history_year": past}
    return xr.Dataset(labelled(_VARIABLES, found), coords, about)


def _without_indices(chosen: xr.Dataset, predicted: list[Predicted]) -> Iterator[str]:
    if len(predicted) == 1:
        older = "" if INDEX in chosen else "Results of release 0.1 have none: run the scenario again. "
        yield (
            f"The result holds no simulated indices for this procedure, so only catches are compared. {older}"
            'None is simulated for the estimators "perfect" and "shortcut", which read none.'
        )


def _observations(
    data: StockData | TableData, predicted: list[Predicted], years: list[int], notes: list[str]
) -> np.ndarray:
    """On (series, year). Adds a note for everything that is left out."""
    observed, given, matched = np.full((len(predicted), len(years)), np.nan), data.years_by_fleet(), set()
    for row, series in zip(observed, predicted, strict=True):
        matched.add(fleet := fleet_for(series, list(given), predicted))
        totals = {} if fleet is None else data.totals(series, fleet)
        notes += _revision(series, totals)
        left_out: dict[str, list[int]] = defaultdict(list)
        new = {year: total for year, total in totals.items() if year >= years[0]}
        for year in range(years[0], max(new, default=0) + 1):
            if year not in years:
                if year in new:
                    left_out["the result does not cover it"].append(year)
            elif isinstance(total := new.get(year, "the new data have no value"), str):
                left_out[total].append(year)
            elif np.isnan(series.values[..., years.index(year)]).all():
                left_out["no replicate has a value"].append(year)
            else:
                row[years.index(year)] = total
        notes += [f"{series.name}, {spans(own)}: not compared, as {why}." for why, own in left_out.items()]
        if not new:
            notes.append(f"{series.name}: not compared, as the new data have no value from {years[0]} on.")
    known = [series.index.fleet for series in predicted if series.index]
    for fleet, own in given.items():
        if fleet not in matched and max(own, default=0) >= years[0]:
            hint = f" {suggest(fleet, known)}" if known else ""
            notes.append(f"{fleet}: not compared, as the result has no such index.{hint}")
    return observed


def _revision(series: Predicted, totals: Totals) -> list[str]:
    """An index that is estimated afresh each year may change its scale, and new files may change units."""
    pairs = ((totals.get(year), old) for year, old in series.history.items())
    ratios = [new / old for new, old in pairs if isinstance(new, float) and new > 0 and old > 0]
    if not ratios or 1 / _REVISED < (ratio := float(np.median(ratios))) < _REVISED:
        return []
    return [
        f"{series.name}: its past values are {ratio:.3g} times those that the evaluation used, so the "
        "comparison may mislead. Put the new data on the earlier scale."
    ]
