"""ICES's seven checks of a real stock's fit, each with its outcome and the figures behind it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from mse.assessment.spict import checks
from mse.assessment.spict.fit import SAME_OPTIMUM, SpictFit
from mse.assessment.spict.inputs import CATCH, Grid
from mse.assessment.spict.production import MOST_FMSY, msy_points, peak_share
from mse.assessment.variables import RATIOS

RESIDUAL_TESTS = ("bias", "autocorrelation", "non-normality")
_LEVEL, _LAGS, _MOST_RHO = 0.05, 4, 0.2


class CheckResult(NamedTuple):
    passed: bool | None
    """None if the check was not made."""
    detail: str


def residual_p_values(residuals: np.ndarray) -> list[float]:
    """Of a t test, Box and Pierce's test over four lags, and Shapiro and Wilk's test.

    The second has three degrees of freedom, as in the R package.
    """
    values = residuals[np.isfinite(residuals)]
    if (count := len(values)) <= _LAGS:
        return [np.nan] * 3
    centred, lags = values - values.mean(), np.arange(1, _LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    return [
        scipy.stats.ttest_1samp(values, 0).pvalue,
        scipy.stats.chi2.sf(count * np.sum(correlations**2), _LAGS - 1),
        scipy.stats.shapiro(values).pvalue,
    ]


def outcomes(found: SpictFit, grid: Grid, result: xr.Dataset) -> dict[str, CheckResult]:
    last = found.last
    finite = bool(checks.has_finite_errors(last)[0] and np.isfinite(found.fit.covariance).all())
    return {
        "convergence": _convergence(found),
        "standard errors": CheckResult(finite, "all are finite" if finite else "some do not exist"),
        "residuals": _residuals(result),
        "retrospective": _retrospective(result),
        "production curve": _curve(found.fit.parameters),
        "uncertainty": _uncertainty(found, grid),
        "starting values": _starts(found),
    }


def _convergence(found: SpictFit) -> CheckResult:
    fit, names = found.fit, np.array(found.model.config.names)
    if found.without_limit.any():
        return CheckResult(False, f"the data set no limit to {' and '.join(names[found.without_limit])}")
    if fit.weakest is not None:
        return CheckResult(False, f"the data do not determine {names[fit.weakest]}")
    detail = f"the largest gradient is {np.abs(fit.gradient).max():.0e}"
    if found.idle.any():
        detail += "; there are no outliers, so the robust fit is the plain one"
    return CheckResult(found.converged, detail)


def _residuals(result: xr.Dataset) -> CheckResult:
    if "residual_p" not in result or not result["residual_p"].count():
        return CheckResult(None, "they were switched off, or are too few")
    p: pd.Series = result["residual_p"].to_series()
    faults = [f"{test} in '{name}' (p = {value:.2g})" for (name, test), value in p[p < _LEVEL].items()]
    return CheckResult(not faults, ", ".join(faults) or f"the lowest p-value is {p.min():.2f}")


def _retrospective(result: xr.Dataset) -> CheckResult:
    if "mohns_rho" not in result:
        return CheckResult(None, "there are no peels")
    peels, rho = result["peel"].values[1:], result["mohns_rho"].values
    at_ends = result.sel(year=result["retro_year"]).isel(peel=slice(1, None))
    ends, low, high = (
        np.array([at_ends[form.format(name)].values for name in RATIOS])
        for form in ("retro_mean_{}", "mean_{}_lower", "mean_{}_upper")
    )
    outside, failed = ((ends < low) | (ends > high)).any(axis=0).sum(), np.isnan(ends[0]).sum()
    b, f = ("none" if np.isnan(one) else f"{one:+.2f}" for one in rho)
    detail = f"Mohn's rho is {b} for B/Bmsy and {f} for F/Fmsy"
    if outside:
        detail += f"; {outside} of {len(peels)} peels end outside the intervals"
    if failed:
        detail += f"; {failed} of {len(peels)} peels did not converge"
    # F has no rho if the fishery was closed in all the years that are compared.
    small = abs(rho[0]) <= _MOST_RHO and not abs(rho[1]) > _MOST_RHO
    return CheckResult(bool(small and not outside and not failed), detail)


def _curve(parameters: np.ndarray) -> CheckResult:
    detail = f"Bmsy/K is {peak_share(parameters[2]):.2f}, and must be from 0.1 to 0.9"
    if (f_msy := msy_points(parameters, False)[1]) >= MOST_FMSY:
        detail += f"; Fmsy is {f_msy:.3g}, and no fish stock has one of {MOST_FMSY:g} or more"
    return CheckResult(bool(checks.has_realistic_curve(parameters)), detail)


def _uncertainty(found: SpictFit, grid: Grid) -> CheckResult:
    config, factors = found.model.config, grid.observations.groupby("name").sd_factor.median()
    sds = np.exp(found.fit.parameters[config.observation_sds]) * factors[[CATCH, *grid.indices]].to_numpy()
    b, f = checks.orders_of_magnitude(found.last)[:, 0]
    if np.isnan(b + f):
        return CheckResult(False, "B/Bmsy or F/Fmsy has no interval")
    return CheckResult(
        bool(checks.is_precise(found.last, sds[:, None])[0]),
        f"B/Bmsy spans {b:.0f} and F/Fmsy {f:.0f} orders of magnitude; "
        f"the largest SD is {max(*sds, *np.exp(found.last.logs[5:, 0])):.2f}",
    )


def _starts(found: SpictFit) -> CheckResult:
    if len(found.starts.nll) < 2:
        return CheckResult(None, "there is only one start")
    if not found.starts.converged.any():
        return CheckResult(False, "no start converged")
    gaps = found.starts.nll[found.starts.converged] - found.fit.best.nll[0]
    others = gaps[np.abs(gaps) >= SAME_OPTIMUM]
    detail = f"{len(gaps) - len(others)} of the {len(gaps)} starts that converged reach this optimum"
    if others.size:
        detail += f"; the objective of the best other differs by {others.min():+.2f}"
    return CheckResult(not others.size, detail)
