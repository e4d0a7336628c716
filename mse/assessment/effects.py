"""When each setting of an assessment takes effect."""

from typing import Any, NamedTuple

import numpy as np

from mse.assessment.case import Case
from mse.assessment.sam.settings import SamSettings
from mse.assessment.settings import AssessmentSettings
from mse.assessment.vpa.methods import TUNING_METHODS
from mse.effects import ALWAYS, Effects, Need, seen_from
from mse.population.ages import AgeStructure


class Fit(NamedTuple):
    """An assessment method on one stock, with at most `years` years of data."""

    method: object
    settings: AssessmentSettings
    structure: AgeStructure
    surveyed: np.ndarray
    years: int


def _method(*names: str) -> Need[Fit]:
    return Need(f"an assessment by {' or '.join(names)}", lambda fit: fit.method in names)


def _has_taper(fit: Fit) -> bool:
    return bool(TUNING_METHODS[str(fit.method)].options_of(fit.settings, fit.structure).get("taper_years"))


def _changes_plateau(fit: Fit) -> bool:
    tuned = slice(fit.structure.oldest + 1)
    shared = fit.surveyed[:, tuned] & (fit.structure.ages[tuned] >= (fit.settings.q_plateau_age or 0))
    return fit.settings.preset == "light" or bool((shared.sum(axis=1) > 1).any())


_XSA, _TUNED = _method("xsa"), _method("xsa", "laurec-shepherd")
_FEWER_YEARS = Need[Fit]("more years of data than that", lambda f: (f.settings.data_years or 0) < f.years)

TUNING: Effects[Fit] = {
    "preset": [_XSA],
    "catch_equation": [_method("xsa", "laurec-shepherd", "vpa")],
    "data_years": [_TUNED, _FEWER_YEARS],
    "initial_f": [_method("laurec-shepherd")],
    "max_iterations": [_TUNED],
    "min_se": [_TUNED],
    "oldest_ages": [_method("laurec-shepherd", "vpa")],
    "q_plateau_age": [_XSA, Need("an index at two true ages or more from that age up", _changes_plateau)],
    "shrink_ages": [_XSA],
    "shrink_se": [_XSA],
    "shrink_years": [_XSA],
    "taper_power": [_TUNED, Need("taper_years", _has_taper)],
    "taper_years": [_TUNED],
    "tolerance": [_TUNED],
}

# Years, ages and fleets that the stock does not have are refused when it is prepared.
PREPARATION: Effects[Any] = {
    "plus_group": ALWAYS,
    "plus_age": ALWAYS,
    "fbar_ages": ALWAYS,
    "first_age": ALWAYS,
    "first_year": ALWAYS,
    "last_year": ALWAYS,
    "numbers_unit": ALWAYS,
    "weight_unit": ALWAYS,
    "use_fleets": ALWAYS,
    "natural_mortality": ALWAYS,
    "maturity": ALWAYS,
}


def _fit_of(case: Case[Any]) -> Fit:
    data = case.data
    return Fit(case.options.method, case.options, data.structure, data.surveyed, len(data.years))


_OF_CASE = seen_from(_fit_of, TUNING)
TUNED, VPA, FEWER_YEARS = (need.seen_from(_fit_of) for need in (_TUNED, _method("vpa"), _FEWER_YEARS))
SAM = _method("sam").seen_from(_fit_of)

CASE: Effects[Case[Any]] = {
    **PREPARATION,
    **_OF_CASE,
    "method": ALWAYS,
    "terminal_f": [VPA],
    "oldest_f": [VPA],
    "oldest_ages": [*_OF_CASE["oldest_ages"], Need("oldest_f left out", lambda c: not c.options.oldest_f)],
    "selectivity_years": ALWAYS,
    "biology_years": ALWAYS,
    "recruitment_years": ALWAYS,
}

_RANDOM = [SAM, Need[Case[Any]]("deterministic = false", lambda case: not case.options.deterministic)]
_OWN_F = Need[Case[Any]](
    'forecast_selectivity = "base-year"', lambda case: case.options.forecast_selectivity == "base-year"
)
_CATCH_TARGET = Need[Case[Any]](
    "intermediate_catch or catch_options",
    lambda case: case.options.catch_options or case.options.intermediate_catch is not None,
)

ASSESS: Effects[Case[Any]] = {
    **CASE,
    "spr_percent": ALWAYS,
    "lag": ALWAYS,
    "intermediate_catch": [Need("a lag of 2 or more", lambda case: case.options.lag > 1 or SAM.met(case))],
    "f_options": ALWAYS,
    "catch_options": ALWAYS,
    "peels": [Need("a tuned method", lambda case: not (VPA.met(case) and case.options.peels))],
    **{key: [SAM] for key in (*SamSettings.model_fields, "joint_covariance")},
    "residuals": [SAM],
    "leave_out": [SAM],
    "draws": _RANDOM,
    "seed": _RANDOM,
    "deterministic": [SAM],
    "base_year": [SAM],
    "forecast_years": [SAM],
    "forecast_selectivity": [SAM],
    "f_noise": [*_RANDOM, _OWN_F],
    "exact_catch": [*_RANDOM, _CATCH_TARGET],
    "landings_options": [SAM],
    "ssb_options": [SAM],
    "blim": _RANDOM,
}
