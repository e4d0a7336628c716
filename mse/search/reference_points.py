"""Equilibrium and stochastic reference points of a scenario's operating model."""

import json
import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.checks.points import msy_findings
from mse.errors import InputError
from mse.execution.plan import Plan, make_plan
from mse.execution.result import derived_attributes, sweep_coordinates
from mse.findings import APPROXIMATE, PASSED_OVER, UNDEFINED, Finding, give
from mse.io.results import result_path, save_result
from mse.io.stored_findings import stored_findings
from mse.memory import available_memory, in_words
from mse.operating.dynamics.recruitment import TOO_FEW_PAIRS
from mse.operating.model import OperatingModel
from mse.population.stock_recruitment import equilibrium, msy_or_proxy
from mse.scenario.files import load_scenario
from mse.scenario.guesses import BLIM_KEY
from mse.scenario.schema import Scenario, derived, dimensions_of, tables_of
from mse.search.ices.procedure import HALF
from mse.search.ices.result import IcesCase
from mse.search.ices.settings import OF_ICES, PointSettings
from mse.search.scan import ScanSettings
from mse.search.scan_inputs import models_only, scan_settings
from mse.search.scan_points import QUANTILES, Curves, curves_of, default_grid, settled
from mse.simulation.variables import BLIM
from mse.variables import Variable

KIND = "reference points"
RULES = ("constant-f", "ices")

_RULE = Variable(("rule",), "1", "constant F, or F cut below Btrigger")
_SPR = Variable(("spr",), "percent", "share of the unfished spawners per recruit")
_QUANTILE = Variable(("quantile",), "1", "quantile over the replicates and the kept years")
# These are on the sweeps too.
_VARIABLES = {
    "blim": BLIM,
    "f_msy": Variable((), "per year", "mean F of highest equilibrium landings"),
    "ssb_msy": Variable((), "tonnes", "equilibrium SSB at that F"),
    "msy": Variable((), "tonnes", "highest equilibrium landings"),
    "ssb_unfished": Variable((), "tonnes", "equilibrium SSB with no fishing"),
    "f01": Variable((), "per year", "F0.1"),
    "f_spr": Variable(("spr",), "per year", "mean F that leaves a share of the spawners per recruit"),
    "b40": Variable((), "tonnes", "40% of the unfished spawners per recruit, times the mean recruits"),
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
        `ssb_phi`, `years`, `kept_years`, `replicates` and `seed`. `framework="ices"` adds ICES's points.
        docs/reference-points.md gives these and the other settings.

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
    with stored_findings([scenario.stock.path, scenario.stock.fleets]) as findings:
        points = _points(scenario, _plan(models_only(scenario, scan.years), scan, stock, draws), scan)
    points = points.assign_attrs(findings)
    if path:
        save_result(points, path)
    return points


class _Scanned(NamedTuple):
    model: OperatingModel
    curves: list[Curves]
    """For each rule."""
    findings: list[Finding]


# The settings as they were used, the grid, each model's scans, and each model's variables of ICES.
_Found = tuple[PointSettings, np.ndarray, list[_Scanned], list[xr.Dataset]]


def _plan(
    scenario: Scenario, scan: PointSettings, stock: xr.Dataset | None, draws: xr.Dataset | None
) -> Plan:
    """A history that is too short for a curve still has a Blim, a Bpa and proxies."""
    try:
        return make_plan(scenario, stock, draws)
    except InputError as error:
        if not scan.framework or TOO_FEW_PAIRS not in str(error):
            raise
        PASSED_OVER.warn(f"{error} Until then, recruitment is taken as constant.")
    tables = tables_of(scenario)
    tables["operating_model"].pop("recruitment", None)
    return make_plan(derived(scenario, tables), stock, draws)


def _by_scan(plan: Plan, scan: PointSettings) -> _Found:
    scan = settled(plan.models, scan)
    grid = np.array(scan.grid or default_grid(plan.models, scan))
    return (
        scan,
        grid,
        [_Scanned(one, curves_of(one, scan, grid), [*msy_findings(one)]) for one in plan.models],
        [],
    )


def _by_ices(plan: Plan, scan: PointSettings) -> _Found:
    cases = [
        IcesCase.of(model, scan, BLIM_KEY in guesses)
        for model, guesses in zip(plan.models, plan.guesses, strict=True)
    ]
    by_model = {case.model: case for case in cases}
    scan = settled(list(by_model), scan)
    grid = np.array(
        scan.grid
        or default_grid(list(by_model), scan, lambda one, *size: by_model[one].scans(*size).curves, (HALF,))
    )
    scanned, variables = [], []
    for case in cases:
        scans = case.scans(scan, grid)
        findings = [*case.findings(scans), *msy_findings(case.model)]
        scanned.append(_Scanned(case.model, [scans.constant, scans.with_trigger], findings))
        variables.append(case.dataset(scans))
    return scan, grid, scanned, variables


def _points(scenario: Scenario, plan: Plan, scan: PointSettings) -> xr.Dataset:
    _check(scan, plan.models)
    scan, grid, by_model, of_ices = (_by_ices if scan.framework else _by_scan)(plan, scan)

    sweeps = dimensions_of(plan.scenario)
    swept, shape = [sweep.dimension for sweep in sweeps], [len(sweep.values) for sweep in sweeps]
    found = []
    for index, (model, curves, findings) in zip(np.ndindex(*shape), by_model, strict=True):
        values, missing = _evaluate(model, scan, grid, curves)
        found.append(values)
        place = "".join(f"{s.key} = {s.coordinate[i]}, " for s, i in zip(sweeps, index, strict=True))
        give(replace(one, text=place + one.text) for one in (*findings, *map(UNDEFINED.of, missing)))

    fbar_ages = plan.models[0].structure.ages[plan.models[0].structure.fbar]
    fbar_name = f"mean F at ages {fbar_ages[0]}-{fbar_ages[-1]}"
    if any(not np.array_equal(one.structure.ages[one.structure.fbar], fbar_ages) for one in plan.models):
        fbar_name = "mean F"
    coordinates = sweep_coordinates(plan.scenario) | {
        "rule": _RULE.of(np.array(RULES[: len(by_model[0].curves)])),
        "quantile": _QUANTILE.of(np.array(QUANTILES)),
        "spr": _SPR.of(np.array(scan.spr)),
        "fbar": Variable(("fbar",), "per year", fbar_name).of(grid),
    }
    points = xr.Dataset(
        coords=coordinates,
        attrs=derived_attributes(KIND, scenario)
        | scan.model_dump(exclude={"grid", "spr", *(() if scan.framework else OF_ICES)}, exclude_none=True)
        | {"input_hashes": json.dumps(plan.input_hashes)},
    )
    for name, variable in _VARIABLES.items():
        sizes = [*shape, *(points.sizes[dim] for dim in variable.dims)]
        points[name] = variable.of(np.reshape([point[name] for point in found], sizes), *swept)
    if of_ices:
        joined = xr.concat(of_ices, "case", join="outer")
        for key, one in joined.data_vars.items():
            table = one.fillna("") if one.dtype == object else one
            points[key] = (*swept, *one.dims[1:]), table.values.reshape((*shape, *one.shape[1:])), one.attrs
        points = points.assign_coords(joined.coords)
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
    model: OperatingModel, scan: PointSettings, grid: np.ndarray, scanned: list[Curves]
) -> tuple[dict[str, Any], list[str]]:
    """One operating model's variables, and why any are missing."""
    values, missing = _equilibria(model, scan, grid), []
    if np.isnan(values["f_msy"]):
        missing.append("equilibrium: landings have no peak, so there is no MSY.")
    by_rule = []
    for rule, curves in zip(RULES, scanned, strict=False):
        points, reasons = curves.points()
        by_rule.append(points | vars(curves))
        hint = ". Widen the grid." if scan.grid else "."
        missing += [f"{rule}: {reason}{hint if 'grid' in reason else '.'}" for reason in reasons]
    return values | {name: [rule[name] for rule in by_rule] for name in by_rule[0]}, missing


def _equilibria(model: OperatingModel, scan: PointSettings, grid: np.ndarray) -> dict[str, Any]:
    """The best estimate's equilibria, with any shift in M or recruitment that applies by the last year."""
    stock, recruitment = model.future_stock(model.best), model.best.recruitment
    shifted = recruitment.shift_year <= model.years[-1] + scan.years
    curve = recruitment.shifted_curve if shifted else recruitment.curve
    with np.errstate(invalid="ignore"):
        best = msy_or_proxy(stock, curve, model.settings.proxy_spr if model.source.has_data else 0)
        along = equilibrium(stock, curve, grid)
        unfished = equilibrium(stock, curve, np.zeros(1))
    recruits = model.best.numbers[model.settings.recruitment.fits(model.years), 0].mean()
    return {
        "f01": stock.f01(),
        "f_spr": [stock.f_at_spr(percent) for percent in scan.spr],
        "b40": 0.4 * stock.spawners_per_recruit(0.0) * recruits,
        "blim": model.blim,
        "f_msy": best.fbar,
        "ssb_msy": best.ssb,
        "msy": best.landings,
        "ssb_unfished": unfished.ssb,
    } | {f"equilibrium_{name}": getattr(along, name) for name in ("landings", "ssb", "recruits")}
