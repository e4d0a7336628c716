"""Equilibrium and stochastic reference points of a scenario's operating model."""

import json
import os
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.execution.plan import make_plan
from mse.execution.result import derived_attributes, sweep_coordinates
from mse.findings import APPROXIMATE, UNDEFINED
from mse.io.results import result_path, save_result
from mse.memory import available_memory, in_words
from mse.operating.model import OperatingModel
from mse.population.stock_recruitment import equilibrium, msy
from mse.scenario.files import load_scenario
from mse.scenario.schema import Scenario, dimensions_of
from mse.search.scan import ScanSettings
from mse.search.scan_inputs import models_only, scan_settings
from mse.search.scan_points import QUANTILES, curves_of, default_grid, settled
from mse.simulation.variables import BLIM
from mse.variables import Variable

KIND = "reference points"
RULES = ("constant-f", "ices")

_RULE = Variable(("rule",), "1", "constant F, or F cut below Btrigger")
_QUANTILE = Variable(("quantile",), "1", "quantile over the replicates and the kept years")
# These are on the sweeps too.
_VARIABLES = {
    "blim": BLIM,
    "f_msy": Variable((), "per year", "mean F of highest equilibrium landings"),
    "ssb_msy": Variable((), "tonnes", "equilibrium SSB at that F"),
    "msy": Variable((), "tonnes", "highest equilibrium landings"),
    "ssb_unfished": Variable((), "tonnes", "equilibrium SSB with no fishing"),
    "equilibrium_landings": Variable(("fbar",), "tonnes", "equilibrium landings"),
    "equilibrium_ssb": Variable(("fbar",), "tonnes", "equilibrium SSB"),
    "equilibrium_recruits": Variable(("fbar",), "thousands", "equilibrium recruits"),
    "stochastic_f_msy": Variable(("rule",), "per year", "target F of highest median landings"),
    "f_msy_lower": Variable(("rule",), "per year", "lowest target F that keeps 95% of those landings"),
    "f_msy_upper": Variable(("rule",), "per year", "highest target F that keeps 95% of those landings"),
    "f_p05": Variable(("rule",), "per year", "target F at which Prob1 is 5%"),
    "stochastic_msy": Variable(("rule",), "tonnes", "highest median landings"),
    "stochastic_ssb_msy": Variable(
        ("rule",), "tonnes", "median SSB at the target F of highest median landings"
    ),
    "landings": Variable(("rule", "quantile", "fbar"), "tonnes", "landings in the kept years"),
    "ssb": Variable(("rule", "quantile", "fbar"), "tonnes", "SSB in the kept years"),
    "realised_fbar": Variable(("rule", "quantile", "fbar"), "per year", "realised mean F in the kept years"),
    "prob1": Variable(("rule", "fbar"), "1", "share of the kept replicate-years with SSB below Blim"),
}


def reference_points(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    stock: xr.Dataset | None = None,
    draws: xr.Dataset | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Equilibrium MSY, and stochastic Fmsy, its range and Fp05 as EqSim computes them.

    Parameters
    ----------
    scenario, stock, draws
        As for `mse.run`, but the scenario needs no procedure.
    out
        A netCDF file to write as well.
    **settings
        `grid` (target Fs, per year), `btrigger` (tonnes), `ssb_basis`, `f_cv`, `f_phi`, `ssb_cv`,
        `ssb_phi`, `years`, `kept_years`, `replicates` and `seed`. docs/reference-points.md gives their
        meanings and defaults.

    Returns
    -------
    xarray.Dataset
        The points, and the curves along `fbar`, on the models of a set and the sweeps of the true stock.
        A point outside the grid is NaN, with a `DataWarning`.

    Raises
    ------
    InputError
        If the input is bad, or the scan does not fit in memory.

    References
    ----------
    The stochastic points, and the errors in F and SSB, follow ICES's EqSim program.

    Examples
    --------
    >>> points = mse.reference_points("north-sea-cod-ices", replicates=16, years=60, kept_years=20)
    >>> one = points.sel(rule="constant-f")
    >>> bool(one["f_msy_lower"] < one["stochastic_f_msy"] < one["f_msy_upper"])
    True
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    scan = scan_settings(scenario, {key: value for key, value in settings.items() if value is not None})
    path = None if out is None else result_path(out, KIND)
    plan = make_plan(models_only(scenario, scan.years), stock, draws)
    _check(scan, plan.models)
    scan = settled(plan.models, scan)
    grid = np.array(scan.grid or default_grid(plan.models, scan))

    sweeps = dimensions_of(plan.scenario)
    swept, shape = [sweep.dimension for sweep in sweeps], [len(sweep.values) for sweep in sweeps]
    found = []
    for index, model in zip(np.ndindex(*shape), plan.models, strict=True):
        values, missing = _evaluate(model, scan, grid)
        found.append(values)
        place = "".join(f"{s.key} = {s.coordinate[i]}, " for s, i in zip(sweeps, index, strict=True))
        for reason in missing:
            UNDEFINED.warn(place + reason)

    fbar_ages = plan.models[0].structure.ages[plan.models[0].structure.fbar]
    fbar_name = f"mean F at ages {fbar_ages[0]}-{fbar_ages[-1]}"
    if any(not np.array_equal(one.structure.ages[one.structure.fbar], fbar_ages) for one in plan.models):
        fbar_name = "mean F"
    coordinates = sweep_coordinates(plan.scenario) | {
        "rule": _RULE.of(np.array(RULES[: len(scan.triggers)])),
        "quantile": _QUANTILE.of(np.array(QUANTILES)),
        "fbar": Variable(("fbar",), "per year", fbar_name).of(grid),
    }
    points = xr.Dataset(
        coords=coordinates,
        attrs=derived_attributes(KIND, scenario)
        | scan.model_dump(exclude={"grid"}, exclude_none=True)
        | {"input_hashes": json.dumps(plan.input_hashes)},
    )
    for name, variable in _VARIABLES.items():
        sizes = [*shape, *(points.sizes[dim] for dim in variable.dims)]
        points[name] = variable.of(np.reshape([point[name] for point in found], sizes), *swept)
    if path:
        save_result(points, path)
    return points


def _check(scan: ScanSettings, models: list[OperatingModel]) -> None:
    if any(model.predation for model in models):
        raise InputError(
            "The reference points cannot follow an M that depends on density. Remove predation and base_m, "
            "or find the F that you want with `mse tune`."
        )
    if any(np.any(model.best.process_sd) for model in models):
        APPROXIMATE.warn(
            "As in EqSim, the reference points leave out the process error in survival, which comes from "
            "process_sd or from SAM's fit. So the risks are too low. `mse run` and `mse tune` include it."
        )
    cap = min(model.settings.max_fbar for model in models)
    if scan.grid and scan.grid[-1] > cap:
        raise InputError(
            f"grid reaches {scan.grid[-1]:g}, above max_fbar = {cap:g}. Lower the grid, or raise max_fbar."
        )
    # Landings, SSB and F, under two rules, held twice while the blocks are joined.
    size = 8 * 12 * len(scan.grid or range(64)) * scan.kept_years * scan.replicates
    if size > (free := available_memory()):
        raise InputError(
            f"The scan needs {in_words(size)} of memory, and {in_words(free)} is free. "
            "Lower replicates or kept_years, or shorten the grid."
        )


def _evaluate(
    model: OperatingModel, scan: ScanSettings, grid: np.ndarray
) -> tuple[dict[str, Any], list[str]]:
    """One operating model's variables, and why any are missing."""
    values, missing = _equilibria(model, scan, grid), []
    if np.isnan(values["f_msy"]):
        missing.append("equilibrium: landings have no peak, so there is no MSY.")
    by_rule = []
    for rule, curves in zip(RULES, curves_of(model, scan, grid), strict=False):
        points, reasons = curves.points()
        by_rule.append(points | vars(curves))
        hint = ". Widen the grid." if scan.grid else "."
        missing += [f"{rule}: {reason}{hint if 'grid' in reason else '.'}" for reason in reasons]
    return values | {name: [rule[name] for rule in by_rule] for name in by_rule[0]}, missing


def _equilibria(model: OperatingModel, scan: ScanSettings, grid: np.ndarray) -> dict[str, Any]:
    """The best estimate's equilibria, with any shift in M or recruitment that applies by the last year."""
    stock, recruitment = model.future_stock(model.best), model.best.recruitment
    shifted = recruitment.shift_year <= model.years[-1] + scan.years
    curve = recruitment.shifted_curve if shifted else recruitment.curve
    with np.errstate(invalid="ignore"):
        best = msy(stock, curve)
        along = equilibrium(stock, curve, grid)
        unfished = equilibrium(stock, curve, np.zeros(1))
    return {
        "blim": model.blim,
        "f_msy": best.fbar,
        "ssb_msy": best.ssb,
        "msy": best.landings,
        "ssb_unfished": unfished.ssb,
    } | {f"equilibrium_{name}": getattr(along, name) for name in ("landings", "ssb", "recruits")}
