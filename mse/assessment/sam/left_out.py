"""SAM fitted again without some of its data: the retrospective, and leaving out one survey at a time."""

from dataclasses import replace

import numpy as np
import xarray as xr

from mse.assessment.laplace.fit import POLISH, Fit, after_newton_steps, fit_at, refit, without_unused
from mse.assessment.laplace.problem import Problem, Solution
from mse.assessment.retrospective import MIN_YEARS, with_mohns_rho
from mse.assessment.sam.config import WITHOUT_Q
from mse.assessment.sam.model import UNDETERMINED_SE, SamFit, SamModel
from mse.findings import DOUBTFUL_FIT, FEW_DATA
from mse.variables import Variable, labelled

_QUANTITIES = ("ssb", "fbar", "recruits")
_LEFT_OUT = ("left_out", "year")
REFITTED = {
    "retro_converged": Variable(("peel",), "1", "whether the peel's fit converged"),
    "retro_faults": Variable(("peel",), None, "reasons not to trust the peel's fit", "str"),
    "retro_nll": Variable(("peel",), "1", "minus the log-likelihood of the peel's fit"),
    "leave_out_converged": Variable(("left_out",), "1", "whether the fit without the survey converged"),
    "leave_out_faults": Variable(("left_out",), None, "reasons not to trust that fit", "str"),
    "leave_out_nll": Variable(("left_out",), "1", "minus the log-likelihood without the survey"),
    "leave_out_ssb": Variable(_LEFT_OUT, "tonnes", "SSB without one survey"),
    "leave_out_fbar": Variable(_LEFT_OUT, "per year", "mean F without one survey"),
    "leave_out_recruits": Variable(_LEFT_OUT, "thousands", "recruits without one survey"),
}
# Fits whose likelihoods differ by less than this have found the same optimum.
_SAME_OPTIMUM = 1e-4
_RESTARTS = 3


def refits(fit: SamFit, peels: int, leave_out: bool = True) -> xr.Dataset:
    """The peels with Mohn's rho, and the fits without each survey. One that has not converged is NaN."""
    model, years = fit.model, fit.model.inputs.years
    peeled, without = _peels(model, peels), _without_each_survey(model) if leave_out else {}
    names = [f"Peel {k + 1}" for k in range(len(peeled))] + [f"The fit without {name}" for name in without]
    fits = [fit, *_fit_each(fit, [*peeled, *without.values()])]
    faults = [_new_faults(other, fit) for other in fits[1:]]
    for name, fault in zip(names, faults, strict=True):
        if fault:
            DOUBTFUL_FIT.at(name).warn(fault)

    converged = np.array([_counts(other.fit) for other in fits], np.int8)
    with np.errstate(all="ignore"):
        found = {name: np.exp([other.log_total(name)[0] for other in fits]) for name in _QUANTITIES}
    found["nll"] = np.array([other.fit.best.nll[0] for other in fits])
    for values in found.values():
        values[1:][converged[1:] == 0] = np.nan
    found |= {"converged": converged, "faults": np.array(["", *faults])}
    count = 1 + len(peeled)
    covered = years <= years[-1] - np.arange(count)[:, None]
    result = with_mohns_rho(
        {name: np.where(covered, found[name][:count], np.nan) for name in _QUANTITIES}, years
    )
    variables = {f"retro_{name}": found[name][:count] for name in ("converged", "faults", "nll")}
    if without:
        result = result.assign_coords(left_out=list(without))
        variables |= {f"leave_out_{name}": values[count:] for name, values in found.items()}
    return result.assign(labelled(REFITTED, variables))


def _is_catch(model: SamModel) -> np.ndarray:
    """By fleet. A total catch or total landings is stored as an index, but is no survey."""
    totals = [fleet.index_of in WITHOUT_Q for fleet in model.config.fleets]
    return np.array([True, *totals[1:]])


def _peels(model: SamModel, peels: int) -> list[np.ndarray]:
    """What each peel keeps, on (fleet, year).

    Peel k drops the last k years of each fleet, which keeps the pattern of the last year's data. A series
    that stops two years or more before the catches has ended. It loses only years after the peel's catches.
    """
    inputs, is_catch = model.inputs, _is_catch(model)
    places, seen = np.arange(len(inputs.years)), np.isfinite(inputs.observed[..., 0]).any(axis=2)
    ends = (inputs.listed[..., 0] * places).max(axis=1)
    last_catch = ends[is_catch].max()
    ends = np.where(ends < last_catch - 1, last_catch, ends)
    every = (places <= ends[:, None] - peel for peel in range(1, peels + 1))
    kept = [
        mask
        for mask in every
        if (seen & mask)[is_catch].any(axis=0).sum() >= MIN_YEARS and (seen & mask)[1:].sum(axis=1).max() > 1
    ]
    if len(kept) < peels:
        FEW_DATA.warn(
            f"The retrospective has {len(kept)} peels, not {peels}. A peel must keep {MIN_YEARS} years of "
            "catches and 2 years of an index."
        )
    return kept


def _without_each_survey(model: SamModel) -> dict[str, np.ndarray]:
    """What each fit keeps, on (fleet, year). Catches alone cannot be fitted, so an only survey stays."""
    fleets, surveys = model.config.fleets, np.flatnonzero(~_is_catch(model))
    places = np.indices(model.inputs.listed.shape[:2])[0]
    return {fleets[survey].name: places != survey for survey in surveys} if len(surveys) > 1 else {}


def _fit_each(whole: SamFit, kept: list[np.ndarray]) -> list[SamFit]:
    """All in the lanes of one search from the whole fit. Any that is in doubt gets a cold start too."""
    if not kept:
        return []
    model = whole.model
    problem = model.problem(model.inputs.only(np.stack(kept, axis=-1)))
    with np.errstate(all="ignore"):
        found = refit(problem, whole.fit.warm_start)
        lanes = ((replace(problem, data=problem.data[..., [n]]), found.lane(n)) for n in range(len(kept)))
        fits = [SamFit(model, _checked(*lane)) for lane in lanes]
    return [
        fit if _is_sound(fit.fit) else _better(fit, replace(model, kept=part).search())
        for fit, part in zip(fits, kept, strict=True)
    ]


def _checked(problem: Problem, best: Solution) -> Fit:
    """With its own Hessian, which shows an undetermined parameter and helps a search that stalled."""
    problem = without_unused(problem, best)
    for _ in range(_RESTARTS):
        fit = after_newton_steps(fit_at(problem, best, best.nll)).with_flat_directions()
        if fit.converged or not np.isfinite(best.nll[0]):
            break
        best = problem.minimise(fit.warm_start, POLISH)
        best = problem.evaluate(best.parameters, best.states)
    return fit


def _is_sound(fit: Fit) -> bool:
    """On a ridge, or near an SD of 0, the slope vanishes. A search that starts there cannot leave."""
    return _counts(fit) and fit.converged and not (fit.on_bound | fit.vague(UNDETERMINED_SE)).any()


def _better(warm: SamFit, cold: SamFit | None) -> SamFit:
    if cold is None or not _counts(cold.fit):
        return warm
    is_lower = cold.fit.best.nll[0] < warm.fit.best.nll[0] - _SAME_OPTIMUM
    is_rival = cold.model.config == warm.model.config
    return cold if not _counts(warm.fit) or (is_rival and is_lower) else warm


def _counts(fit: Fit) -> bool:
    """These fits need no standard errors. With every parameter fixed, only the search for states can fail."""
    return fit.stationary and bool(np.isfinite(fit.best.nll[0]))


def _new_faults(other: SamFit, whole: SamFit) -> str:
    """A fault that the whole fit has too is not repeated."""
    if not np.isfinite(other.fit.best.nll[0]):
        return "SAM has not converged: no N and F were found that fit these data. Its estimates are left out."
    if not _counts(other.fit):
        return " ".join([*other.faults(), "Its estimates are left out."])
    return " ".join(fault for fault in other.faults() if fault not in whole.faults())
