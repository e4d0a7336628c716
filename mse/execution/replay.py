"""One replicate of a result, simulated again with everything that happened in it."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

import mse
from mse.errors import InputError, suggest
from mse.execution.plan import Plan, make_plan
from mse.execution.result import derived_attributes
from mse.findings import INPUT_CHANGED, PROCEDURE_FAILED
from mse.io.results import open_result
from mse.io.terminal import rare_percent
from mse.management.user_code.functions import noting_failures
from mse.operating.streams import Streams
from mse.performance.cases import by_dimension
from mse.scenario.files import anchored, origin_of, stored_scenario
from mse.scenario.ignored import unchecked
from mse.scenario.schema import Scenario, dimensions_of, point_at, procedures_to_run
from mse.simulation.loop import Simulation, simulate
from mse.simulation.variables import AT_AGE, OWN_PAST, PROJECTED, REFERENCE_POINTS
from mse.status import Status
from mse.stock.variables import VARIABLES
from mse.variables import Variable, labelled
from mse_kernels.lanes import LANES

_BY_FIT = ("last_data_year", "parameter")
_OF_SAM = {
    "parameters": Variable(_BY_FIT, "1", "the parameters of SAM or SPiCT, on its own scales"),
    "at_bound": Variable(_BY_FIT, "1", "1 where the parameter is at a bound", "uint8"),
}
_OF_LENGTHS = {
    "observed_mean_length": Variable(("year",), "cm", "observed mean length of the catch, from Lc upwards"),
    "observed_lc": Variable((), "cm", "length at first capture"),
    "observed_length_numbers": Variable(("year", "length"), "1", "number of fish measured"),
}


def replay(
    result: xr.Dataset | str | os.PathLike[str],
    replicate: int,
    case: Mapping[str, Any] | None = None,
    *,
    scenario: Scenario | None = None,
    stock: xr.Dataset | None = None,
    draws: xr.Dataset | None = None,
) -> xr.Dataset:
    """Simulate one replicate of a result again, in full detail.

    Parameters
    ----------
    result
        A result of any output level, or its file.
    replicate
        The replicate's number, counted from 0.
    case
        The `procedure`, any `operating_model` and a value of each sweep, as for `Dataset.sel`.
        Leave out any with one value.
    scenario, stock, draws
        As given to `run`. They are needed only if they held Python objects, which a file cannot store.

    Returns
    -------
    xarray.Dataset
        By historic and projected year: the true stock at age, what was observed, and every assessment.

    Raises
    ------
    InputError
        If the case is not in the result, or its inputs or its numbers have changed since.

    Examples
    --------
    >>> result = mse.run("north-sea-cod-ices", replicates=8, years=5)
    >>> detail = mse.replay(result, 3, {"procedure": "ices"})
    >>> detail["assessed_stock_numbers"].dims
    ('last_data_year', 'year', 'age')
    """
    if not isinstance(result, xr.Dataset):
        with open_result(result) as opened:
            return replay(opened, replicate, case, scenario=scenario, stock=stock, draws=draws)
    stored = stored_scenario(result)
    is_stored = scenario is None
    scenario = stored if scenario is None else scenario.model_copy(update={"run": stored.run})
    if not 0 <= replicate < stored.run.replicates:
        raise InputError(
            f"There is no replicate {replicate}. Choose one from 0 to {stored.run.replicates - 1}."
        )
    labels, places = _locate(result, scenario, by_dimension(result, case or {}))
    sweeps = dimensions_of(scenario)
    point = unchecked(point_at(scenario, sweeps, [s.values[places[s.dimension]] for s in sweeps]))
    name = labels["procedure"]
    run = point.run.model_copy(update={"only_procedures": None})
    point = point.model_copy(update={"procedures": {name: point.procedures[name]}, "run": run})
    point._origin = origin_of(result)
    point._origin.exact = True
    plan = _checked_plan(anchored(point, point._origin) if is_stored else point, stock, draws)

    (trial,) = plan.trials
    with noting_failures(len(stored.procedures) > 1) as failures:
        done = simulate(trial, Streams(trial.seed, replicate, LANES), in_detail=True)
    detail = _detail(done)
    if (missing := getattr(trial.first_fit, "missing_catches", None)) is not None:
        # The data hold stand-ins for these catches, which SAM was not given.
        detail["observed_catch_numbers"].values[: len(missing)][missing] = np.nan
    if failures and (detail["status"] & Status.ASSESSMENT_FAILED.value).any():
        PROCEDURE_FAILED.warn(f"procedures.{name}, {failures[0]}")
    if "catch" in result and replicate in result["replicate"]:
        chosen = {dim: label for dim, label in labels.items() if dim in result.dims}
        kept = result["catch"].sel(
            chosen | {"replicate": [replicate]} if "replicate" in result.dims else chosen
        )
        _check_catches(result, kept.values.ravel(), detail["catch"].sel(year=kept["year"]).values.ravel())
    about = derived_attributes("replay", scenario) | {"first_projected_year": int(plan.years[0])}
    return detail.assign_coords(labels | {"replicate": replicate}).assign_attrs(about)


def _check_catches(result: xr.Dataset, stored: np.ndarray, replayed: np.ndarray) -> None:
    """A later release may have corrected the result, which must not stop its replay."""
    if np.allclose(stored, replayed, rtol=1e-6, atol=0):
        return
    if (release := json.loads(result.attrs["versions"])["fishery-mse"]) == mse.__version__:
        raise InputError("The replicate no longer gives the stored catches. Use the code that made it.")
    share = np.abs(replayed - stored).max() / np.maximum(stored, replayed).max()
    INPUT_CHANGED.warn(
        f"Release {release} made this result, and the replay's catches differ from it by up to "
        f"{rare_percent(share)}% of the largest. See the corrected results in docs/upgrading.md."
    )


def _checked_plan(point: Scenario, stock: xr.Dataset | None, draws: xr.Dataset | None) -> Plan:
    try:
        return make_plan(point, stock, draws)
    except InputError as error:
        for name in sorted(point._origin.missing):
            if name in str(error):
                raise InputError(f"The result needs {name}. Put a copy of it beside the result.") from None
        raise


def _locate(
    result: xr.Dataset, scenario: Scenario, case: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, int]]:
    """The case's label and position along each dimension."""
    choices = {"procedure": list(procedures_to_run(scenario))}
    choices |= {sweep.dimension: sweep.coordinate.tolist() for sweep in dimensions_of(scenario)}
    if key := min(case.keys() - choices.keys(), default=None):
        raise InputError(f"The result has no dimension '{key}'. {suggest(key, choices)}")
    labels, places = {}, {}
    for dim, values in choices.items():
        listed = ", ".join(map(str, values[:20]))
        if dim not in case and (dim not in result.coords or result[dim].size > 1):
            raise InputError(f"Say which {dim} to replay: {listed}.")
        wanted = case[dim] if dim in case else result[dim].item()
        found = [
            i
            for i, value in enumerate(values)
            if value in (wanted, str(wanted), json.dumps(wanted, default=str))
        ]
        if not found:
            raise InputError(f"The result has no {dim} = {wanted}. Choose from: {listed}.")
        labels[dim], places[dim] = values[found[0]], found[0]
    return labels, places


def _detail(run: Simulation) -> xr.Dataset:
    truth, data, estimates = run.truth, run.observer.data, run.manager.estimates or []
    series = {name: found[..., 0] for name, found in run.variables(slice(None)).items()}
    variables = labelled(PROJECTED | REFERENCE_POINTS | OWN_PAST | AT_AGE, series)

    def add(prefix: str, name: str, values: np.ndarray, *leading: str) -> None:
        known = VARIABLES[name]
        described = Variable(known.dims, known.units, f"{prefix} {known.long_name}".strip())
        variables[f"{prefix}_{name}".lstrip("_")] = described.of(values, *leading)

    for name, table in truth.schedules.tables().items():
        add("", name, table[..., 0])
    tables = ("catch_numbers", *(("fleet_catch", "fleet_biomass", "fleet_effort") if data.fleets else ()))
    for name, table in ({name: getattr(data, name) for name in tables} | data.biology.tables()).items():
        add("observed", name, table[..., 0])
    for name in ("stock_numbers", "fishing_mortality") if estimates else ():
        assessed = np.full((len(estimates), *truth.f.shape[:2]), np.nan)
        for table, (end, estimate) in zip(assessed, estimates, strict=True):
            values = getattr(estimate, name)[..., 0]
            table[end - len(values) : end] = values
        add("assessed", name, assessed, "last_data_year")
    coords = {"year": truth.years, "age": truth.structure.ages, "fleet": list(data.fleets)}
    if lengths := data.lengths:
        seen = zip(_OF_LENGTHS, (lengths.mean, lengths.lc, lengths.numbers), strict=True)
        variables |= labelled(_OF_LENGTHS, {name: one[..., 0] for name, one in seen if one is not None})
        coords["length"] = [] if lengths.classes is None else lengths.classes
    if estimates and (names := getattr(estimates[0][1], "parameter_names", ())):
        coords["parameter"] = list(names)
        for name, variable in _OF_SAM.items():
            variables[f"assessed_{name}"] = variable.of(np.array([vars(e)[name][:, 0] for _, e in estimates]))
    coords["last_data_year"] = truth.years[[end - 1 for end, _ in estimates]]
    return xr.Dataset(variables, {dim: values for dim, values in coords.items() if len(values)})
