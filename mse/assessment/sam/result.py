"""A fit of SAM as labelled arrays."""

import json
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.sam.labels import parameter_scopes, state_names
from mse.assessment.sam.model import SamFit
from mse.assessment.sam.setup import saved_setup
from mse.assessment.sam.variables import FITTED, TOTALS
from mse.assessment.variables import ASSESSED
from mse.findings import give
from mse.stock.dataset import origin, standard_form
from mse.stock.formats.sam_setup import SAM_SETUP
from mse.stock.variables import VARIABLES
from mse.variables import labelled

# SAM's intervals are this many standard errors wide on each side, and not 1.96.
_WIDTH = 2.0


def sam_result(stock: xr.Dataset, found: SamFit, joint_covariance: bool) -> xr.Dataset:
    """The modelled stock with the estimates, and the set-up that gives them again. Faults are warned of."""
    faults, model = found.faults(), found.model
    give(finding.within(origin(stock)) for finding in found.findings())
    result = stock.sel(fleet=list(model.data.fleets)).drop_vars("catchability", errors="ignore")
    result.update(_estimates(found, joint_covariance))
    result.attrs = {key: value for key, value in stock.attrs.items() if key not in SAM_SETUP}
    plus = int(model.config.fleets[0].plus_group)
    return standard_form(result).assign_attrs(
        saved_setup(model), faults=json.dumps(faults), last_age_is_plus=plus
    )


def _estimates(found: SamFit, joint_covariance: bool) -> xr.Dataset:
    config, data = found.model.config, found.model.data
    parameters, states = config.parameter_names, state_names(config)
    coords = {"year": data.years, "age": data.structure.ages, "fleet": list(data.fleets)}
    coords |= {"parameter": parameters, "other_parameter": parameters, "state": states, "other_state": states}
    values = {"nll": found.fit.best.nll[0], "converged": np.int8(_converged(found))}
    values |= _totals(found) | _states(found) | _parameters(found) | _predictions(found)
    if joint_covariance:
        every = [*parameters, *(f"{state}_{year}" for year in data.years for state in states)]
        coords |= {"estimate": every, "other_estimate": every}
        fit = found.uncertainty
        values["joint_covariance"] = (
            fit.joint_covariance() if fit.weakest is None else np.full((len(every),) * 2, np.nan)
        )
    return xr.Dataset(labelled(VARIABLES | ASSESSED | FITTED, values), coords)


def _converged(found: SamFit) -> bool:
    """A process may have no error, but observations must have some. A bound of the user's is a choice."""
    model = found.model
    sds = model.config.parameters["logSdLogObs"]
    return found.fit.converged and not (found.fit.on_bound & np.isnan(model.limits[0]))[sds].any()


def _totals(found: SamFit) -> dict[str, Any]:
    data, values = found.model.data, {}
    reported = np.isfinite(data.catch_numbers).any(axis=(1, 2))
    catch_years = (data.years >= data.years[reported][0]) & (data.years <= data.years[reported][-1])
    for name in TOTALS:
        log, se = found.log_total(name)
        if name == "catch":
            log = np.where(catch_years, log, np.nan)
        with np.errstate(over="ignore"):
            for suffix, sign in (("", 0), ("_lower", -1), ("_upper", 1)):
                values[name + suffix] = np.exp(log + sign * _WIDTH * se if sign else log)
    return values | {"observed_catch": found.catch_at_age()[0].sum(axis=1)}


def _states(found: SamFit) -> dict[str, Any]:
    config, fit, estimate = found.model.config, found.uncertainty, found.estimate
    se, keys = np.sqrt(np.diagonal(found.state_covariance, axis1=1, axis2=2)), np.array(config.f_states)
    return {
        "stock_numbers": estimate.stock_numbers[..., 0],
        "fishing_mortality": estimate.fishing_mortality[..., 0],
        "log_n_se": se[:, config.f_count :],
        "log_f_se": np.where(keys >= 0, se[:, keys], np.nan),
        "state_estimate": fit.states,
        "state_covariance": found.state_covariance,
        "state_parameter_covariance": fit.state_slopes @ fit.covariance,
    }


def _parameters(found: SamFit) -> dict[str, Any]:
    fit, errors, (low, high) = found.fit, found.uncertainty, found.model.limits
    status = np.select([fit.free, low == high, fit.on_bound], ["estimated", "fixed", "at bound"], "unused")
    return {
        "parameter_estimate": fit.parameters,
        "parameter_se": np.where(errors.free, np.sqrt(np.diagonal(errors.covariance)), np.nan),
        "parameter_gradient": fit.best.gradient[:, 0],
        "parameter_status": status,
        "parameter_scope": np.array(parameter_scopes(found.model.config)),
        "parameter_covariance": errors.covariance,
    }


def _predictions(found: SamFit) -> dict[str, Any]:
    """For the years in which each fleet's table has a row."""
    model, logs = found.model, found.report.values
    table = np.full(model.inputs.observed.shape[:3], np.nan)
    for number, fleet in enumerate(model.config.fleets):
        for age in fleet.ages:
            if (number, age) in logs:
                table[number, :, age] = np.exp(logs[number, age][:, 0])
    catch, at_age, without_ages = model.by_kind(np.where(model.inputs.listed, table, np.nan))
    return {"predicted_catch": catch, "predicted_index": at_age, "predicted_biomass_index": without_ages}
