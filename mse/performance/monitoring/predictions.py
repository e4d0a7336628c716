"""What a result predicts would be observed under one procedure, in its reference set of models."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError, suggest
from mse.performance.cases import (
    by_dimension,
    case_dims,
    has_reference,
    is_set,
    reference_part,
    require,
    with_time_axes,
)
from mse.scenario.files import stored_scenario
from mse.scenario.schema import StockSettings, dimensions_of, point_at
from mse.simulation.index_totals import IndexTotal
from mse.simulation.variables import INDEX, MODEL

CATCH = "catch"


@dataclass(frozen=True)
class Predicted:
    """The catch, or one index."""

    name: str
    index: IndexTotal | None
    values: np.ndarray
    """(model, replicate, year)."""
    history: dict[int, float]
    """The real values that the evaluation started from, by year."""
    stock: StockSettings
    """How the stock's files were read."""


def one_case(result: xr.Dataset, case: Mapping[str, Any]) -> xr.Dataset:
    """One procedure at one sweep point, with an axis of the models that have weight."""
    require(result, ["catch", "catch_estimate"])
    result = with_time_axes(result)
    case = by_dimension(result, case)
    dims = [dim for dim in case_dims(result) if dim != MODEL or dim in case or not is_set(result)]
    if unknown := [key for key in case if key not in dims]:
        raise InputError(f"The result has no dimension '{unknown[0]}'. {suggest(unknown[0], dims)}")
    for dim in dims:
        values = result[dim].values.tolist()
        listed = ", ".join(map(str, values[:20]))
        if dim not in case and len(values) > 1:
            how = "--procedure NAME" if dim == "procedure" else f"--set {dim}=VALUE"
            raise InputError(f"Say which {dim} is in force, with {how}. Choose from: {listed}.")
        wanted = case.get(dim, values[0])
        spellings = (wanted, str(wanted), json.dumps(wanted, default=str))
        if not (found := [at for at, value in enumerate(values) if value in spellings]):
            raise InputError(f"The result has no {dim} = {wanted}. Choose from: {listed}.")
        result = result.isel({dim: found[0]})
    if MODEL not in result.dims:
        return result
    if not has_reference(result):
        raise InputError(f"None of the result's models has a weight. Choose one, with --set {MODEL}=NAME.")
    return reference_part(result)


def _models(case: xr.Dataset) -> list[xr.Dataset]:
    return [case.isel({MODEL: at}) for at in range(case.sizes[MODEL])] if MODEL in case.dims else [case]


def model_weights(case: xr.Dataset) -> np.ndarray:
    return case["weight"].values if MODEL in case.dims else np.ones(1)


def predictions(case: xr.Dataset) -> list[Predicted]:
    """The catch, and each index that was simulated for this procedure."""
    models = _models(case)
    stocks = _stock_settings(models)

    def stacked(name: str, **place: int) -> list[np.ndarray]:
        return [one[name].isel(place).transpose("replicate", "year").values for one in models]

    def by_year(real: xr.DataArray) -> dict[int, float]:
        return real.dropna("history_year").to_series().to_dict()

    real = by_year(models[0]["check_catch_at_age"]) if "check_catch_at_age" in case else {}
    found = [Predicted(CATCH, None, np.array(stacked("catch_estimate")), real, stocks[0])]
    for at in range(case.sizes.get("index_series", 0) if INDEX in case else 0):
        label, values = case.isel(index_series=at), stacked(INDEX, index_series=at)
        if having := [model for model, own in enumerate(values) if np.isfinite(own).any()]:
            total = IndexTotal(label["index_fleet"].item(), tuple(json.loads(label["index_ages"].item())))
            real = by_year(models[having[0]]["history_index"].isel(index_series=at))
            name = label["index_series"].item()
            found.append(Predicted(name, total, np.array(values, float), real, stocks[having[0]]))
    return found


def _stock_settings(models: list[xr.Dataset]) -> list[StockSettings]:
    scenario = stored_scenario(models[0])
    sweeps = dimensions_of(scenario)

    def values(model: xr.Dataset) -> list[Any]:
        return [s.values[s.coordinate.tolist().index(model[s.dimension].item())] for s in sweeps]

    return [point_at(scenario, sweeps, values(model)).stock for model in models]
