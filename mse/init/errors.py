"""The errors of observation and of process in a first scenario, from the fit or from its residuals."""

import numpy as np

from mse.assessment.sam.model import SamFit
from mse.init.entries import Entry, Table
from mse.operating.model import OperatingModel
from mse.operating.sources.deviations import MAD_TO_SD
from mse.operating.sources.sam import SamSource
from mse.operating.view import implied_catch

_RESIDUAL_YEARS = 10
# Below this SD, a fit takes its catches as exact.
_EXACT = 0.02
_LEAST_CATCH_CV = 0.1


def observation_errors(model: OperatingModel, reads_indices: bool) -> Table:
    if isinstance(model.source, SamSource):
        return _of_sam(model.source.fitted) if reads_indices else {}
    why = f"the scatter of recent catches about a fixed selectivity, but at least {_LEAST_CATCH_CV}"
    table = {"catch_cv": Entry(_catch_cv(model), why)}
    if not reads_indices:
        return table
    fleets, seen = model.best.indices, "simulated" if model.settings.source == "supplied" else "observed"
    table["history"] = Entry(seen, note="What the procedures see of the past.")
    sigma = np.append(fleets.sigma[fleets.catchability > 0], fleets.biomass_sigma[fleets.biomass_q > 0])
    if not sigma.size or np.isnan(sigma).any():
        return table | {"fleet_cv": Entry(0.2, "a fleet has no data to estimate its errors from")}
    spread = f"The log SD of each fleet at each age: {sigma.min():.2f} to {sigma.max():.2f}."
    return table | {
        "fleet_cv": Entry("residuals", note=spread),
        "effort_cv": Entry(0, note="The fleets' residuals already hold any error in effort."),
        "weight_cv": Entry(0),
    }


def process_error(model: OperatingModel) -> Table:
    """The owners' N departs from its survivors if their model has process error."""
    sd = model.source.deviations.sd if model.source.is_the_owners else 0.0
    why = "the scatter of the supplied N about the survivors of the year before"
    return {"process_sd": Entry(round(sd, 2), why)} if sd else {}


def _of_sam(fitted: SamFit) -> Table:
    config = fitted.model.config
    table = {"errors": Entry("fitted", note="Each replicate has the errors of its own draw of SAM's fit.")}
    log_sd = fitted.fit.parameters[config.parameters["logSdLogObs"]]
    if max(log_sd[key] for key in config.fleets[0].sd if key >= 0) < np.log(_EXACT):
        why = "SAM fits the catches exactly, but real catches at age have errors"
        table["catch_cv"] = Entry(_LEAST_CATCH_CV, why)
    return table


def _catch_cv(model: OperatingModel) -> float:
    """A VPA puts the errors of the catches into F. A statistical model leaves them in its residuals."""
    data, best, recent = model.observed, model.best, slice(-_RESIDUAL_YEARS, None)
    ages = model.structure.fbar
    f = best.f[recent, ages, 0]
    f = f[f.all(axis=1)]
    variance = 0.0
    if min(f.shape) > 1:
        logs = np.log(f)
        residuals = logs - logs.mean(axis=0) - logs.mean(axis=1, keepdims=True) + logs.mean()
        variance = (residuals**2).sum() / ((f.shape[0] - 1) * (f.shape[1] - 1))
    implied = implied_catch(data, best.numbers, best.f)
    variance += _spread(data.catch_numbers[recent, ages], implied[recent, ages]) ** 2
    return max(_LEAST_CATCH_CV, round(float(np.sqrt(np.expm1(min(variance, np.log(2))))), 2))


def _spread(found: np.ndarray, expected: np.ndarray) -> float:
    """A robust SD of ln(found / expected)."""
    known = (found > 0) & (expected > 0)
    logs = np.log(found[known] / expected[known])
    return float(MAD_TO_SD * np.median(np.abs(logs - np.median(logs)))) if logs.size else 0.0
