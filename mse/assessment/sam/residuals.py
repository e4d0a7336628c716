"""SAM's one-step-ahead residuals."""

import numpy as np

from mse.assessment.laplace.problem import Problem
from mse.assessment.laplace.residuals import WINDOW, one_step_residuals
from mse.assessment.sam.inputs import SamInputs
from mse.assessment.sam.model import SamFit
from mse.findings import UNDEFINED
from mse.variables import Labelled, Variable, labelled

_ABOUT = "standardised one-step-ahead residual of"
RESIDUALS = {
    "catch_residuals": Variable(("year", "age"), "1", f"{_ABOUT} the catch"),
    "residuals": Variable(("fleet", "year", "age"), "1", f"{_ABOUT} an index at age"),
    "biomass_residuals": Variable(("fleet", "year"), "1", f"{_ABOUT} an index without ages"),
}


def labelled_residuals(fit: SamFit) -> dict[str, Labelled]:
    return labelled(RESIDUALS, dict(zip(RESIDUALS, fit.model.by_kind(sam_residuals(fit)), strict=True)))


def sam_residuals(fit: SamFit, window: int = WINDOW) -> np.ndarray:
    """On (fleet, year, age), as in `SamInputs`. Observations are added by year, then fleet, then age."""
    inputs = fit.model.inputs
    fleets, ages = np.array([cell for cell in fit.report.values if isinstance(cell, tuple)]).T

    def problem_of(years: slice, values: np.ndarray) -> Problem:
        observed = np.full((*inputs.observed[:, years].shape[:3], values.shape[-1]), np.nan)
        observed[fleets, :, ages] = values.swapaxes(0, 1)
        # With no year listed, an observation that is not yet added plays no part at all.
        listed = np.zeros_like(inputs.listed[:, years])
        part = SamInputs(
            inputs.years[years], inputs.biology[years], observed, listed, inputs.weights[:, years]
        )
        return fit.model.problem(part, first_year_prior=True)

    observed = inputs.observed[fleets, :, ages, 0].T
    found = one_step_residuals(problem_of, observed, fit.fit.best, window)
    if (lost := np.isfinite(observed) & ~np.isfinite(found)).any():
        UNDEFINED.warn(
            f"{lost.sum()} residuals are missing, in {', '.join(map(str, inputs.years[lost.any(axis=1)]))}: "
            "SAM could not estimate the stock from the observations before them."
        )
    residuals = np.full(inputs.observed.shape[:3], np.nan)
    residuals[fleets, :, ages] = found.T
    return residuals
