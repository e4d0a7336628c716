"""From finished blocks to a result, in memory or on disk, one block at a time."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from mse.execution.checkpoints import Checkpoints
from mse.execution.plan import Plan, cell_shape
from mse.execution.result import among_indices, case_dims
from mse.execution.tasks import FAILURES, Arrays, Block
from mse.io.netcdf import replacing_netcdf
from mse.performance.cases import has_reference, is_set, positions
from mse.performance.criteria.table import WEIGHTED, criteria
from mse.simulation.variables import AT_AGE, CHECK, CHECK_AXES, CHECK_BY_SERIES, INDEX, MODEL, by_replicate
from mse.variables import labelled


def criteria_key(trial: int) -> Block:
    """The key under which a trial's criteria are kept, in place of its blocks."""
    return Block(trial, 0, 0)


class Mixture(NamedTuple):
    """One procedure at one sweep point, in each model that has a weight."""

    key: Block
    """Under which its weighted criteria are kept."""
    place: dict[str, int]
    trials: list[int]


def mixtures_of(plan: Plan, header: xr.Dataset) -> list[Mixture]:
    if not (is_set(header) and has_reference(header)):
        return []
    trials = np.empty(cell_shape(plan.scenario), int)
    for trial, cells in enumerate(plan.cells):
        trials.flat[cells] = trial
    trials = np.moveaxis(trials, 1, -1)[..., header["weight"].values > 0]
    places = positions(header, [dim for dim in case_dims(plan.scenario) if dim != MODEL])
    found = enumerate(zip(places, trials.reshape(len(places), -1).tolist(), strict=True), 1)
    return [Mixture(Block(own[0], number, 0), place, own) for number, (place, own) in found]


def case_criteria(plan: Plan, header: xr.Dataset, trial: int, blocks: list[Arrays]) -> xr.Dataset:
    """One trial's criteria, by window."""
    place = np.unravel_index(plan.cells[trial][0], cell_shape(plan.scenario))
    case = header.isel(dict(zip(case_dims(plan.scenario), place, strict=True)), drop=True)
    return criteria(_filled(case, _joined(blocks)))


def mixture_criteria(header: xr.Dataset, place: dict[str, int], blocks: list[list[Arrays]]) -> xr.Dataset:
    """Weighted criteria by window, from the blocks of each model that has a weight."""
    case = header.isel({**place, MODEL: header["weight"].values > 0}, drop=True)
    models = list(map(_joined, blocks))
    arrays = {name: np.stack([model.pop(name) for model in models]) for name in list(models[0])}
    return criteria(_filled(case, arrays, MODEL), weighted=True)


def _joined(blocks: list[Arrays]) -> Arrays:
    return {name: np.concatenate([block[name] for block in blocks]) for name in by_replicate("criteria")}


def _filled(case: xr.Dataset, arrays: Arrays, *leading: str) -> xr.Dataset:
    case = case.drop_vars([*CHECK, *CHECK_BY_SERIES, *CHECK_AXES], errors="ignore")
    case = case.isel(replicate=slice(arrays["catch"].shape[-2])).assign_attrs(output="trajectories")
    return case.assign(labelled(by_replicate("criteria"), arrays, *leading, "replicate"))


def criteria_result(plan: Plan, header: xr.Dataset, checkpoints: Checkpoints) -> xr.Dataset:
    # The criteria of a blank replicate give the names, units and windows.
    sizes = header.sizes
    blank = {
        name: np.zeros([1, *(sizes[dim] for dim in v.dims)], v.dtype)
        for name, v in by_replicate("criteria").items()
    }
    model = case_criteria(plan, header, 0, [blank])
    shape, dims = (*cell_shape(plan.scenario), model.sizes["window"]), (*case_dims(plan.scenario), "window")
    table = {str(name): np.empty(shape) for name in model.data_vars}
    for trial, cells in enumerate(plan.cells):
        row = checkpoints[criteria_key(trial)]
        for name, values in table.items():
            values.reshape(-1, shape[-1])[cells] = row[name]
    result = header.drop_vars("replicate").assign_coords(model.coords)
    result = result.assign({name: (dims, values, model[name].attrs) for name, values in table.items()})
    if mixtures := mixtures_of(plan, header):
        rows, weights = [checkpoints[one.key] for one in mixtures], header["weight"].values
        for name in table:
            values = np.reshape([row[name] for row in rows], (shape[0], *shape[2:]))
            about = model[name].attrs | {"long_name": f"{model[name].attrs['long_name']}, weighted"}
            result[WEIGHTED + name] = (dims[0], *dims[2:]), values, about
        result.attrs = {"weights": weights[weights > 0]}
    return result.assign_attrs(model.attrs | header.attrs | {"replicates": sizes["replicate"]})


def memory_result(plan: Plan, header: xr.Dataset, checkpoints: Checkpoints) -> xr.Dataset:
    """Empties `checkpoints` as it goes, so that the result is never held twice."""
    declared = by_replicate(plan.scenario.run.output, "index_series" in header.dims)
    leading = (*case_dims(plan.scenario), "replicate")
    arrays = {
        name: np.empty([header.sizes[dim] for dim in (*leading, *variable.dims)], variable.dtype)
        for name, variable in declared.items()
    }
    for block in list(checkpoints):
        _place(plan, block, checkpoints.pop(block), arrays)
    return header.assign(labelled(declared, arrays, *leading))


def write_result(
    plan: Plan, header: xr.Dataset, checkpoints: Checkpoints, path: Path, temporary_folder: Path
) -> None:
    """The file is built in `temporary_folder`, and takes the place of `path` only once it is complete."""
    level = plan.scenario.run.output
    with replacing_netcdf(path, temporary_folder) as temporary:
        if level == "criteria":
            criteria_result(plan, header, checkpoints).to_netcdf(temporary, engine="netcdf4")
            return
        header.to_netcdf(temporary, engine="netcdf4")
        with netCDF4.Dataset(temporary, "a") as file:
            for name, variable in by_replicate(level, "index_series" in header.dims).items():
                dims = (*case_dims(plan.scenario), "replicate", *variable.dims)
                created = file.createVariable(name, variable.dtype, dims, fill_value=False, contiguous=True)
                created.setncatts(variable.attrs)
            for block in checkpoints:
                _place(plan, block, checkpoints[block], file.variables)


def _place(plan: Plan, block: Block, arrays: Arrays, targets: Mapping[str, Any]) -> None:
    shape, replicates = cell_shape(plan.scenario), slice(block.first, block.first + block.replicates)
    if len(ages := plan.trials[block.trial].model.structure.ages) < len(plan.ages):
        lacking = [(0, 0), (0, 0), (ages[0] - plan.ages[0], plan.ages[-1] - ages[-1])]
        at_age = arrays.keys() & AT_AGE.keys()
        arrays = arrays | {name: np.pad(arrays[name], lacking, constant_values=np.nan) for name in at_age}
    if INDEX in targets:
        own = arrays.get(INDEX, np.empty((block.replicates, len(plan.years), 0)))
        arrays = arrays | {INDEX: among_indices(own, plan.trials[block.trial].model, plan)}
    for cell in plan.cells[block.trial]:
        place = np.unravel_index(cell, shape)
        for name, values in arrays.items():
            if name != FAILURES:
                targets[name][*place, replicates] = values
