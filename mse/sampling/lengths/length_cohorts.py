"""Numbers and fishing mortality at length, as a labelled result."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.errors import InputError
from mse.sampling.delta import Estimate, propagate
from mse.sampling.lengths.checks import require_positive
from mse.sampling.lengths.cohort_catch import CohortCatch
from mse.sampling.lengths.growth import growth_estimate
from mse.sampling.lengths.jones import Inputs, jones
from mse.sampling.lengths.results import (
    CATCH,
    COHORTS,
    CONVERTED,
    PAIR,
    Input,
    Variables,
    labelled,
    length_axes,
    opened,
)

# Natural mortality over one class, above which a catch at its midpoint is a poor approximation.
_LONG_STAY = 0.5
# Over all classes. Beyond it the numbers are absurd, and their variances soon overflow.
_LONGEST_LIFE = 100


def length_cohorts(
    catch: Input,
    columns: Mapping[str, str] | None = None,
    *,
    m: float,
    k: float | None = None,
    linf: float | None = None,
    terminal_f: float | None = None,
    terminal_fz: float | None = None,
    plus_length: float | None = None,
    covariance: ArrayLike | None = None,
    k_sd: float = 0,
    linf_sd: float = 0,
    growth_correlation: float = 0,
    length_sd: float | None = None,
    length_correlation: float = 1,
    m_sd: float = 0,
    terminal_sd: float = 0,
    unit: str = "cm",
) -> xr.Dataset:
    """Estimate numbers and F at length by Jones's method, with first-order covariances.

    Parameters
    ----------
    catch
        What `catch_at_length` or `convert_lengths` returned or saved, or a table of a year's catch at length.
    columns, covariance, unit
        For a table: the column that plays each role, the covariance of its rows, and its unit of length.
    m, m_sd
        Natural mortality per year.
    k, linf, k_sd, linf_sd, growth_correlation
        Von Bertalanffy growth and its errors. Centred lengths bring their own.
    terminal_f, terminal_fz, terminal_sd
        F or F/Z in the last class, and the SD of whichever is given.
    plus_length
        The lower limit of the last class, into which longer fish are folded.
    length_sd, length_correlation
        The error of the class limits, in place of a column. At a correlation of 1 they move together.

    Raises
    ------
    InputError
        If a value is missing or impossible, there is no catch, or a class is not below L-infinity.
    """
    require_positive(m=m)
    require_positive(m_sd=m_sd, terminal_sd=terminal_sd, length_sd=length_sd or 0, or_zero=True)
    terminal_name, terminal = _terminal(terminal_f, terminal_fz)
    if not 0 <= length_correlation <= 1:
        raise InputError(f"length_correlation = {length_correlation} is out of range. Give one from 0 to 1.")
    catch, source = opened(catch, CATCH, CONVERTED)
    growth = _growth(growth_estimate(k, linf, k_sd, linf_sd, growth_correlation), catch, source)
    if not isinstance(catch, xr.Dataset):
        classes = CohortCatch.from_table(catch, columns, covariance)
    elif covariance is None:
        classes, unit = CohortCatch.from_result(catch, source), catch["length"].attrs["units"]
    else:
        raise InputError(f"{source}: it has a covariance of its own. Leave out the other.")
    (k, linf), classes = growth.value, classes.closed(plus_length, growth.value[1], source)
    lower, notes = classes.lower, classes.notes
    if m / k * np.log((linf - lower[0]) / (linf - lower[-1])) > _LONGEST_LIFE:
        raise InputError(f"With m = {m:g} and k = {k:g} no fish lives to the last class. Give both per year.")

    inputs = Inputs(classes.catch.value, growth.value, lower, np.array([m]), np.array([terminal]))
    fit = jones(inputs, terminal_f is not None)
    sd = classes.length_sd if length_sd is None else np.full(len(lower), length_sd)
    errors = Inputs(
        classes.catch.covariance,
        growth.covariance,
        np.outer(sd, sd) * np.where(np.eye(len(sd)), 1, length_correlation),
        np.array([[m_sd**2]]),
        np.array([[terminal_sd**2]]),
    )
    if (slow := m * fit.years > _LONG_STAY).any():
        notes.append(
            f"fish take {fit.years[slow][0]:.1f} years to cross the class from {lower[:-1][slow][0]:g}, too "
            "long for the method's approximation. Give narrower classes, or a lower plus_length."
        )
    variables = {
        **length_axes(lower, unit),
        "source": (("source",), list(Inputs._fields), "1", "source of error"),
        "catch_numbers": (("length",), inputs.catch, "fish", "catch at length; the last class is open"),
        "years_in_class": (("length",), [*fit.years, np.inf], "year", "time to grow through the class"),
    }
    for name, value, slopes, units, text in (
        (
            "numbers",
            fit.numbers,
            fit.number_slopes,
            ("fish", "fish^2"),
            "fish that reach the class in a year",
        ),
        ("f", fit.f, fit.f_slopes, ("1/year", "1/year^2"), "fishing mortality"),
    ):
        parts = Inputs(*np.split(slopes, np.cumsum([len(part) for part in inputs])[:-1], axis=1))
        # Growth also acts through the centred catch: the covariances of equations 60 and 61.
        parts = parts._replace(growth=parts.growth + parts.catch @ classes.growth_slopes)
        variables |= _with_errors(name, value, np.array(list(map(propagate, parts, errors))), units, text)
    return labelled(
        COHORTS, catch, source, variables, notes, m=float(m), k=k, linf=linf, **{terminal_name: terminal}
    )


def _terminal(f: float | None, fz: float | None) -> tuple[str, float]:
    if f is not None and fz is None:
        require_positive(terminal_f=f)
        return "terminal_f", float(f)
    if fz is None or f is not None:
        raise InputError("The last class needs terminal_f or terminal_fz. Give exactly one.")
    if not 0 < fz < 1:
        raise InputError(f"terminal_fz = {fz} is out of range. Give a fraction between 0 and 1.")
    return "terminal_fz", float(fz)


def _growth(given: Estimate | None, catch: Input, source: str) -> Estimate:
    if not (isinstance(catch, xr.Dataset) and "growth" in catch):
        if given is None:
            raise InputError("The analysis needs growth. Give k and linf.")
        return given
    own = Estimate(catch["growth"].values, catch["growth_covariance"].values)
    if given and not (
        np.allclose(given.value, own.value)
        and (not given.covariance.any() or np.allclose(given.covariance, own.covariance))
    ):
        raise InputError(
            f"{source}: its lengths were centred with other growth or errors of growth (k = "
            f"{own.value[0]:g}, linf = {own.value[1]:g}). Leave growth out, or centre them again."
        )
    return own


def _with_errors(
    name: str, value: np.ndarray, by_source: np.ndarray, units: tuple[str, str], text: str
) -> Variables:
    estimate = Estimate(value, by_source.sum(axis=0))
    return {
        name: (("length",), value, units[0], text),
        f"{name}_sd": (("length",), estimate.sd, units[0], f"standard deviation of {text}"),
        f"{name}_covariance": (PAIR, estimate.covariance, units[1], f"covariance of {text}"),
        f"{name}_covariance_by_source": (("source", *PAIR), by_source, units[1], "each source's part of it"),
    }
