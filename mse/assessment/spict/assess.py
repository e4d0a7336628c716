"""`mse assess --method spict`: the fit of a real stock, its checks and its advice."""

import os
from collections.abc import Mapping
from dataclasses import replace
from string import digits
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from mse.assessment.laplace.fit import differences
from mse.assessment.spict import acceptance
from mse.assessment.spict.advice import fractile_advice
from mse.assessment.spict.checks import Z95
from mse.assessment.spict.equations import b_and_f
from mse.assessment.spict.fit import SpictFit, fit_spict
from mse.assessment.spict.forecast import SIZE, B, F, ProductionForecast
from mse.assessment.spict.inputs import CATCH, ROUNDING, Grid, Series, Source, on_grid, read_source
from mse.assessment.spict.intermediate import with_catches
from mse.assessment.spict.peels import retrospective
from mse.assessment.spict.production import msy_points
from mse.assessment.spict.settings import Fractiles, SpictSettings
from mse.assessment.spict.settings_file import SETTINGS_FILE, stored_settings
from mse.assessment.spict.variables import SPICT
from mse.bundle import locate
from mse.errors import InputError
from mse.findings import APPROXIMATE, DOUBTFUL_FIT, FAILED_FIT, PASSED_OVER
from mse.needs import Need, Needs, warn_of_ignored
from mse.settings import NonNegative, Year
from mse.stock.preparation import Preparation
from mse.validation import validated
from mse.variables import labelled

_MOST_YEARS_AHEAD = 20
# The user is told if the model takes the intermediate catch as more than this factor from what was given.
_MOST_MISFIT = 1.2
# The R package then measures the curvature again, away from the optimum, where it can be near 0 or negative.
# The fit's own is kept if the new one widens the forecast's standard error by more than this factor.
_MOST_WIDENING = 1.5
# A fit that fails one of these checks says nothing of the stock. The others leave room for judgement.
_DECISIVE = ("standard errors", "production curve", "uncertainty")
_REMEDY = "Hold logn with `fixed`, or add a prior such as logr or logbkfrac."

_AGES = Need("a stock with ages", lambda _, series: series.from_ages)


class SpictAssessSettings(Preparation, SpictSettings, Fractiles):
    inherited_needs: ClassVar[Needs] = {
        **{key: [_AGES] for key in ("plus_age", "first_age", "numbers_unit", "weight_unit")},
        **{key: [_AGES] for key in ("natural_mortality", "maturity")},
        **{key: [Need("a method with ages", lambda *_: False)] for key in ("fbar_ages", "plus_group")},
        "zero_catch": [Need("a catch of 0", lambda _, series: (series.catch.value == 0).any())],
    }

    method: Literal["spict"] = "spict"
    """The assessment method."""
    advice_year: Year | None = None
    """The first year of advice. Without it, the year after the data. Years between keep the last F."""
    advice_years: Annotated[int, Field(ge=1, le=20)] = 1
    """The number of years of advice. Each starts from the stock that the advice before it leaves."""
    intermediate_catch: NonNegative | None = None
    """The catch of the year after the last catches, if that is before `advice_year`. It counts as one more
    observation, as in the R package."""
    peels: Annotated[int, Field(ge=0, le=100)] = 5
    """The most years that the retrospective analysis removes."""
    residuals: bool = True
    """Whether to work out the one-step-ahead residuals."""
    starts: Annotated[int, Field(ge=1, le=1000)] = 32
    """The number of starting values. The best optimum is kept."""
    read_settings_file: bool = True
    """Whether to use a settings.json that lies beside the tables."""


def assess_spict(stock: Source, settings: Mapping[str, Any]) -> xr.Dataset:
    given = validated(SpictAssessSettings, settings)
    series = read_source(stock, given)
    from_file = _from_file(stock, series, given)
    try:
        options = validated(SpictAssessSettings, given.model_dump(exclude_unset=True) | from_file)
        warn_of_ignored(options, series)
        grid = on_grid(series, options)
        ahead = _years_before_advice(grid, options)
    except InputError as error:
        if str(error).startswith(tuple(from_file)):
            raise InputError(f"{error} Look in {SETTINGS_FILE} of {stock}, which sets this.") from None
        raise
    with np.errstate(all="ignore"):
        found = _fit(grid, series, options)
        result = _estimates(found, grid)
        result = result.merge(_diagnostics(found, grid, options)).merge(_advice(found, grid, options, ahead))
        outcomes = acceptance.outcomes(found, grid, result)
    passed = np.array([one.passed for one in outcomes.values()], float)
    checked = {"check_passed": passed, "check_detail": [one.detail for one in outcomes.values()]}
    result = result.assign(labelled(SPICT, checked | {"accepted": np.int8((passed != 0).all())}))
    if not found.converged:
        FAILED_FIT.at(series.source).warn(
            f"SPiCT has not converged: {outcomes['convergence'].detail}. Do not use its advice. {_REMEDY}"
        )
    elif failed := [name for name, one in outcomes.items() if one.passed is False]:
        kind = FAILED_FIT if set(failed) & set(_DECISIVE) else DOUBTFUL_FIT
        details = " ".join(f"{name.capitalize()}: {outcomes[name].detail}." for name in failed)
        remedy = f" Do not use its advice. {_REMEDY}" if kind is FAILED_FIT else ""
        kind.at(series.source).warn(f"SPiCT's fit fails {len(failed)} of ICES's checks. {details}{remedy}")
    return result.assign_coords(check=list(outcomes)).assign_attrs(
        name=series.name,
        format="fishery-mse SPiCT fit",
        method="spict",
        settings=options.model_dump_json(exclude_none=True),
        settings_from_file=", ".join(from_file),
        msy_points_note=_points_note(found),
    )


def _from_file(stock: Source, series: Series, given: SpictAssessSettings) -> dict[str, Any]:
    """A setting that is given replaces that of the file. Priors and fixed parameters do so one by one."""
    if not given.read_settings_file or not isinstance(stock, str | os.PathLike):
        return {}
    found, own = {}, given.model_dump(exclude_unset=True)
    for key, value in stored_settings(locate(stock), series.supplied, series.fitted).items():
        if key not in own:
            found[key] = value
        elif key in ("priors", "fixed") and own[key]:
            # logsdi replaces logsdi1 too.
            rest = {name: one for name, one in value.items() if name.rstrip(digits) not in own[key]}
            found[key] = rest | own[key]
    return found


def _fit(grid: Grid, series: Series, options: SpictAssessSettings) -> SpictFit:
    found, config = fit_spict(grid.model, options.starts, options.msy_points), grid.model.config
    if not (found and found.converged) and (held := config.with_share_held()) != config:
        simpler = fit_spict(replace(grid.model, config=held), options.starts, options.msy_points)
        if simpler and simpler.converged:
            PASSED_OVER.at(series.source).warn(
                "the fit does not converge if the share of outliers is estimated, so that is held at 5%."
            )
            return simpler
    if found is None:
        raise InputError(
            f"{series.source}: SPiCT finds no fit from any start. Check the data, and the values in "
            "`fixed` and `priors`, which are logs."
        )
    return found


def _years_before_advice(grid: Grid, options: SpictAssessSettings) -> int:
    first = int(grid.years[-1])
    ahead = (first if options.advice_year is None else options.advice_year) - first
    if not 0 <= ahead <= _MOST_YEARS_AHEAD:
        raise InputError(
            f"advice_year = {options.advice_year} does not follow the data. Give a year from {first} to "
            f"{first + _MOST_YEARS_AHEAD}."
        )
    if options.intermediate_catch is not None and grid.catch_years == len(grid.years) - 1 + ahead:
        raise InputError(
            "intermediate_catch needs a year between the catches and the advice. "
            f"Set advice_year = {first + 1}."
        )
    return ahead


def _estimates(found: SpictFit, grid: Grid) -> xr.Dataset:
    stock, last, fit, unit = found.by_year, found.last, found.fit, np.eye(SIZE)[..., None]
    begun = np.where(grid.begun, 1.0, np.nan)
    fished = begun * found.model.open[:, 0]
    pairs = {
        "biomass": (begun * stock.biomass, stock.se(unit[B])),
        "f": (fished * stock.f_status_quo, stock.se(unit[F])),
        "b_over_bmsy": (begun * stock.b_over_bmsy, stock.b_over_bmsy_se),
        "f_over_fmsy": (fished * stock.f_over_fmsy, stock.f_over_fmsy_se),
    }
    mean_b, mean_f = begun * found.ratios(fit.best)[:, 0].mean(axis=-1)
    pairs["mean_b_over_bmsy"] = mean_b, found.in_the_mean.b_over_bmsy_se
    pairs["mean_f_over_fmsy"] = mean_f, found.in_the_mean.f_over_fmsy_se
    points = ("b_msy", "f_msy", "msy")
    for place, name in enumerate(points):
        pairs[name] = getattr(last, name)[0], last.se(last.point_slopes[:, place])[0]
    values: dict[str, Any] = {}
    for name, (value, se) in pairs.items():
        limits = {f"{name}_lower": value * np.exp(-Z95 * se), f"{name}_upper": value * np.exp(Z95 * se)}
        values |= {name: value, f"{name}_se": se + 0 * value, **limits}
    rows = grid.observations
    values |= {
        "nll": fit.best.nll[0],
        "converged": np.int8(found.converged),
        "stochastic": np.int8(last.stochastic[0]),
        "deterministic_points": msy_points(fit.parameters, False),
        "stochastic_points": msy_points(fit.parameters, True),
        "parameters": fit.parameters,
        "parameters_se": np.sqrt(np.diagonal(fit.covariance)),
        "start_nll": np.where(found.starts.converged, found.starts.nll, np.nan),
        "observed_series": rows["name"].to_numpy(str),
        "observed_time": rows.time.to_numpy(float),
        "observed": rows.value.to_numpy(float),
        "predicted": found.predictions()[rows.year, rows.place],
    }
    coords = {"year": grid.labels, "parameter": list(found.model.config.names), "point": list(points)}
    return xr.Dataset(labelled(SPICT, values), coords | {"series": [CATCH, *grid.indices]})


def _diagnostics(found: SpictFit, grid: Grid, options: SpictAssessSettings) -> xr.Dataset:
    result, rows = retrospective(found, grid, options.peels), grid.observations
    if options.residuals:
        # As in the R package, the first year of data only sets the scene for the predictions.
        predicted = grid.times_seen >= rows.time.min() + 1 - ROUNDING
        residuals = np.where(predicted, found.residuals()[rows.year, rows.place], np.nan)
        p = [acceptance.residual_p_values(residuals[rows["name"] == one]) for one in (CATCH, *grid.indices)]
        result = result.assign(labelled(SPICT, {"residuals": residuals, "residual_p": np.array(p)}))
        result = result.assign_coords(test=list(acceptance.RESIDUAL_TESTS))
    return result


def _advice(found: SpictFit, grid: Grid, options: SpictAssessSettings, ahead: int) -> xr.Dataset:
    stock, rows = _at_start_of_advice(found, grid, options.intermediate_catch, ahead), []
    for _ in range(options.advice_years):
        advice = fractile_advice(stock, options)
        after = stock.next_year(stock.f_for(advice.catch)[0])
        rows.append(
            {
                "yearly_advice": advice.catch,
                "advice_f": advice.f,
                "advice_median_catch": stock.catch_at(advice.f),
                "advice_catch_se": advice.catch_se,
                "advice_b_over_bmsy": stock.b_over_bmsy,
                "advice_b_over_bmsy_se": stock.b_over_bmsy_se,
                "advice_b_over_bmsy_after": after.b_over_bmsy,
            }
        )
        stock = after
    values = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
    years = grid.labels[-1] + ahead + np.arange(len(rows))
    return xr.Dataset(
        labelled(SPICT, values | {"advice": values["yearly_advice"][0]}), {"advice_year": years}
    )


def _at_start_of_advice(found: SpictFit, grid: Grid, catch: float | None, ahead: int) -> ProductionForecast:
    if catch is None:
        stock = found.last.closed_unless(found.model.open[-2])
    else:
        stock = _after_catch(found, grid, catch)
        ahead -= grid.catch_years == len(grid.years) - 1
    for _ in range(ahead):
        stock = stock.next_year(stock.f_status_quo)
    return stock


def _after_catch(found: SpictFit, grid: Grid, catch: float) -> ProductionForecast:
    fit, year = found.fit, grid.catch_years
    updated = with_catches(found.model, fit.best, year, np.array([[catch]]))
    if found.by_year.f_for(catch)[1][year]:
        raise InputError(f"intermediate_catch = {catch:g} is more than the stock can give. Check its unit.")
    if not updated.at.converged[0]:
        raise InputError(f"intermediate_catch = {catch:g} does not fit the stock. Check its unit.")
    b, f = b_and_f(updated.at.states)
    if catch and abs(np.log((taken := np.exp(b + f)[year].mean()) / catch)) > np.log(_MOST_MISFIT):
        APPROXIMATE.warn(
            f"intermediate_catch = {catch:g} is far from the catches before it. It counts as an observation "
            f"with an error, and the advice rests on a true catch of {taken:.4g}."
        )
    again = replace(fit, hessian=differences(updated.model.problem, updated.at, fit.free, central=True)[0])
    own, as_in_r = (updated.stock(one.covariance, found.msy_points) for one in (fit, again))
    sound = as_in_r.catch_se(own.f_msy) < _MOST_WIDENING * own.catch_se(own.f_msy)
    return as_in_r if sound[0] else own


def _points_note(found: SpictFit) -> str:
    stochastic, below_one = found.last.stochastic[0], found.fit.parameters[2] <= 0
    if found.msy_points == "deterministic" or (stochastic and not below_one):
        return ""
    if stochastic:
        note = "n is below 1. The stochastic reference points are used as asked, but are not valid there."
        APPROXIMATE.warn(note)
    else:
        cause = "n is below 1" if below_one and found.msy_points == "valid" else "sdb or Fmsy is too large"
        note = f"The stochastic reference points are not valid, because {cause}. Deterministic ones are used."
        PASSED_OVER.warn(note)
    return note
