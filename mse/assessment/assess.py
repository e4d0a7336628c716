"""The assessment of a real stock, on the same kernels as the closed loop."""

import json
import os
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from mse.assessment.advice import AdviceSettings, catch_options, check_intermediate_catch, reference_points
from mse.assessment.case import Case, CaseSettings, load_case, stock_tables, warn_of_endless_life, whole_stock
from mse.assessment.catchability import fit_catchability, yearly_log_q
from mse.assessment.data import Data, Estimate
from mse.assessment.doubts import folded_ages, misses_owners, retrospective_bias
from mse.assessment.forecast import first_forecast
from mse.assessment.retrospective import retrospective, totals
from mse.assessment.sam.settings import SamSettings
from mse.assessment.settings import SAM, VPA
from mse.assessment.unobserved import stale_indices, unobserved_ages
from mse.assessment.variables import ASSESSED
from mse.assessment.vpa.calibration import calibrate
from mse.assessment.vpa.cohorts import untuned_vpa
from mse.assessment.vpa.convergence import TO_THE_END, unconverged
from mse.assessment.vpa.methods import TUNING_METHODS, partly_selected_ages, tuned_estimate
from mse.assessment.vpa.tuned import TunedAssessment
from mse.errors import InputError
from mse.findings import give
from mse.io.stored_findings import stored_findings
from mse.needs import Need, Needs, warn_of_ignored
from mse.stock.dataset import origin, standard_form
from mse.stock.preparation import prepare, standardise
from mse.stock.variables import VARIABLES
from mse.validation import validated
from mse.variables import labelled

_TUNED = Need("a tuned method", lambda own, case: not (VPA.met(own, case) and own.peels))


class AssessSettings(CaseSettings, AdviceSettings, SamSettings):
    inherited_needs: ClassVar[Needs] = {key: [SAM] for key in SamSettings.model_fields}

    method: Literal["xsa", "laurec-shepherd", "vpa", "sam", "spict"] = "xsa"  # type: ignore[assignment]
    """The assessment method. `vpa` is not tuned, and starts from given terminal F values."""
    joint_covariance: Annotated[bool, SAM] = False
    """SAM: also give the covariance of all parameters and all years' states, as one matrix."""
    peels: Annotated[int, Field(ge=0, le=100), _TUNED] = 5
    """The most years that the retrospective analysis removes. At least 4 years of data always remain."""
    residuals: Annotated[bool, SAM] = True
    """SAM: whether to work out the one-step-ahead residuals."""
    leave_out: Annotated[bool, SAM] = True
    """SAM: whether to fit again without each survey in turn. That needs two surveys or more."""


_SAM_DEFAULTS = {"biology_years": 5, "recruitment_years": 10}


def assess(
    stock: xr.Dataset | str | os.PathLike[str],
    method: str = "xsa",
    settings: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Assess a stock, and work out its diagnostics, reference points and catch options.

    Parameters
    ----------
    stock
        A stock Dataset, or a path for `read_stock`. SPiCT also takes a folder with catch.csv and index.csv.
    method
        "xsa", "laurec-shepherd", "vpa" from given terminal F values, "sam" for the state-space model, or
        "spict" for the surplus-production model, whose settings and result are in docs/spict.md.
    settings, **keywords
        The settings of docs/assessment.md, as a mapping or as keywords. The units, the plus age and
        the mean-F ages are guessed unless given. docs/sam.md has SAM's settings and defaults.

    Returns
    -------
    xarray.Dataset
        The stock as it was assessed, with `stock_numbers`, `fishing_mortality`, `ssb`, `fbar` and the
        other variables of docs/assessment.md or docs/sam.md. Numbers are in thousands, weights in kg,
        biomass and catch in tonnes, and F is per year.

    Raises
    ------
    InputError
        If a setting is not valid, or the stock lacks what the method needs.

    Examples
    --------
    >>> assessment = mse.assess("bundled:example-stock", max_iterations=200, peels=0)
    >>> round(assessment["reference_f"].sel(reference_point="f01").item(), 2)
    0.18

    References
    ----------
    Shepherd (1999) for XSA, and Laurec and Shepherd (1983) for their tuning.
    Nielsen and Berg (2014), and Berg and Nielsen (2016), for SAM. Pedersen and Berg (2017) for SPiCT.

    Pelletier, D. (1991). Les sources d'incertitude en gestion des pêcheries. Doctoral thesis, Institut
    National Agronomique Paris-Grignon. Chapter 1 has the VPA, and chapter 3 the recruitment calibration.
    """
    stated = {"method": method, **(settings or {}), **keywords}
    with stored_findings([origin(stock) if isinstance(stock, xr.Dataset) else stock]) as found:
        if stated["method"] == "spict":
            from mse.assessment.spict.assess import assess_spict

            result = assess_spict(stock, stated)
        else:
            result = _with_ages(stock, validated(AssessSettings, stated))
    return result.assign_attrs(found)


def _with_ages(stock: xr.Dataset | str | os.PathLike[str], given: AssessSettings) -> xr.Dataset:
    result, case = (_by_sam if given.method == "sam" else _by_vpa)(stock, given)
    _warn_of_doubts(result, case)
    structure = case.data.structure
    return result.assign_attrs(
        method=given.method,
        first_fbar_age=int(structure.ages[structure.fbar][0]),
        last_fbar_age=int(structure.ages[structure.fbar][-1]),
        tac_year=int(case.data.years[-1]) + given.lag,
        settings=case.options.model_dump_json(exclude_none=True),
        guesses=json.dumps(case.guesses),
    )


def _warn_of_doubts(result: xr.Dataset, case: Case[AssessSettings]) -> None:
    numbers, f = (result[name].values[..., None] for name in ("stock_numbers", "fishing_mortality"))
    missing = case.stock["catch_numbers"].isnull().values[-len(f) :]
    found = [*unobserved_ages(case.data[-len(f) :], missing, Estimate(numbers, f), case.options.method)]
    if case.options.method != "vpa":
        found += [*stale_indices(case.data), *misses_owners(case.stock, case.data, result)]
    found += retrospective_bias(result)
    give(finding.within(origin(case.as_read)) for finding in found)


def _by_sam(
    stock: xr.Dataset | str | os.PathLike[str], given: AssessSettings
) -> tuple[xr.Dataset, Case[AssessSettings]]:
    # SAM's kernels load only when it is used.
    from mse.assessment.sam import setup
    from mse.assessment.sam.advice import check_advice, sam_advice
    from mse.assessment.sam.left_out import refits
    from mse.assessment.sam.residuals import labelled_residuals
    from mse.assessment.sam.result import sam_result

    whole = whole_stock(stock)
    units, reasons = setup.guessed_units(whole, given, given)
    defaults = {key: value for key, value in _SAM_DEFAULTS.items() if key not in given.model_fields_set}
    options = given.model_copy(update=units | defaults)
    tables = stock_tables(setup.sam_stock(whole, options, options))
    model = setup.sam_model(whole, setup.sam_data(tables, options), options, options)
    plus = model.config.fleets[0].plus_group
    options = options.model_copy(update={"plus_group": "dynamic" if plus else "none"})
    case = Case(options, whole, tables, model.data, reasons)
    warn_of_ignored(given, case)
    warn_of_endless_life(whole, model.data)
    check_advice(model.data, options)
    found = model.fit()
    setup.check_refit(whole, options, options, found)

    result = sam_result(tables, found, options.joint_covariance)
    result.attrs["configuration"] = setup.config_source(whole, options) or "SAM's defaults"
    # A last year with only a survey says little about its F.
    data = model.data.to_last_catch()
    estimate = found.estimate.map(lambda table: table[: len(data.years)])
    points = reference_points(first_forecast(data, estimate, options, None), estimate, options)
    advice = sam_advice(found, _with_later_years(tables, whole, options), points["reference_f"], options)
    result = result.merge(points).merge(advice)
    result.update(refits(found, options.peels, options.leave_out))
    if options.residuals:
        result.update(labelled_residuals(found))
    return result, case


def _with_later_years(tables: xr.Dataset, whole: xr.Dataset, options: AssessSettings) -> xr.Dataset:
    """The stock's files may give weights, maturity or M for the years of the forecast."""
    if options.last_year is not None or whole["year"][-1] == tables["year"][-1]:
        return tables
    later = prepare(whole, options, extent=lambda stock: stock.reindex(age=tables["age"]))
    names = [name for name in tables if tables[name].dims == ("year", "age") and name in later]
    return tables[names].combine_first(later[names])


def _by_vpa(
    stock: xr.Dataset | str | os.PathLike[str], given: AssessSettings
) -> tuple[xr.Dataset, Case[AssessSettings]]:
    options, as_read, result, data, _ = case = load_case(stock, given)
    warn_of_ignored(given, case)
    check_intermediate_catch(data, options)
    structure = data.structure
    if options.method == "vpa":
        estimate, diagnostics = untuned_vpa(result, data, options, options), xr.Dataset()
    else:
        tuning = TUNING_METHODS[options.method](options, structure, data.surveyed, len(data.years))
        estimate = tuned_estimate(tuning, data)
        diagnostics = _diagnostics(tuning, data, estimate).merge(retrospective(data, tuning, options.peels))
        doubts = [
            *unconverged(estimate, _refit(case, **TO_THE_END), data, options.method),
            *folded_ages(as_read, options, data, estimate, partial(_tuned, options)),
        ]
        give(doubt.within(origin(as_read)) for doubt in doubts)
    # A VPA that is given F at the last true age takes no mean there.
    is_given = options.oldest_f is not None or (options.terminal_f is None and options.oldest_ages is None)
    if options.method == "laurec-shepherd" or (options.method == "vpa" and not is_given):
        doubts = list(partly_selected_ages(estimate, data, options, partial(_refit, case)))
        give(doubt.within(origin(as_read)) for doubt in doubts)

    covered = slice(-len(estimate), None)
    data = data[covered]
    result = result.drop_vars("catchability", errors="ignore").merge(diagnostics).isel(year=covered)
    biomass = (estimate.stock_numbers * data.biology.stock_weight).sum(axis=1)
    found = {"stock_numbers": estimate.stock_numbers, "fishing_mortality": estimate.fishing_mortality}
    found |= totals(data, estimate) | {"biomass": biomass, "catch": data.catch}
    result.update(labelled(VARIABLES | ASSESSED, {name: values[..., 0] for name, values in found.items()}))
    advice = _advice(standardise(as_read, options), result, data, estimate, options)
    return standard_form(result).merge(advice), case


def _refit(case: Case[AssessSettings], **changes: Any) -> Estimate:
    options, data = case.options.model_copy(update=changes), case.data
    if options.method == "vpa":
        return untuned_vpa(case.stock, data, options, options)
    return _tuned(options, data)


def _tuned(options: AssessSettings, data: Data) -> Estimate:
    return TUNING_METHODS[options.method](options, data.structure, data.surveyed, len(data.years))(data)


def _diagnostics(tuning: TunedAssessment, data: Data, estimate: Estimate) -> xr.Dataset:
    years = len(estimate)
    log_q = np.full(data.fleet_catch.shape[:3], np.nan)
    fleet, age = tuning.series_fleet, tuning.series_age
    log_q[fleet, -years:, age] = yearly_log_q(
        data[-years:], estimate.stock_numbers, estimate.fishing_mortality, tuning.timed
    )[fleet, :, age, 0]
    fit = fit_catchability(log_q, tuning.year_weights(len(data.years)))
    mean = fit.log_q.copy()
    mean[fleet, age] = mean[fleet, age[tuning.q_source]]
    values = {
        "catchability": np.exp(mean),
        "residuals": log_q - mean[:, None],
        "residual_sd": fit.sd,
        "converged": np.int8(np.all(estimate.converged)),
        "iterations": int(np.max(estimate.iterations)),
        "last_change": float(np.max(estimate.last_change)),
    }
    return xr.Dataset(labelled(VARIABLES | ASSESSED, values))


def _advice(
    as_read: xr.Dataset, result: xr.Dataset, data: Data, estimate: Estimate, options: AssessSettings
) -> xr.Dataset:
    structure, last = data.structure, int(data.years[-1])
    known = result["recruits"][-(options.recruitment_years or 0) :]
    if known.size < 3:
        raise InputError(f"recruitment_years = {known.size} is too few to calibrate on. Give at least 3.")
    calibration = calibrate(as_read, known, int(structure.ages[0]), last + np.arange(options.lag + 2))
    recruits = calibration["calibrated_recruits"].values[1:]
    forecast = first_forecast(data, estimate, options, recruits[0])
    points = reference_points(forecast, estimate, options)
    table = catch_options(forecast, recruits, points["reference_f"], float(data.catch[-1, 0]), options)
    return xr.merge([calibration, points, table])
