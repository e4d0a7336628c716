"""Numbers and fishing mortality at length, as a labelled result."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.errors import InputError
from mse.findings import APPROXIMATE
from mse.sampling.checks import require_positive, warn_of_unused
from mse.sampling.delta import Estimate, propagate
from mse.sampling.lengths.cohort_catch import CohortCatch
from mse.sampling.lengths.growth import growth_estimate
from mse.sampling.lengths.jones import JonesInputs, jones
from mse.sampling.lengths.results import (
    BY_SOURCE,
    CATCH,
    COHORTS,
    CONVERTED,
    LENGTH,
    SOURCE,
    length_axes,
    name_and_notes,
    own_unit,
)
from mse.sampling.results import Input, build_result, opened, with_errors
from mse.variables import Variable

# If M x the time in a class is above this, taking the catch at its midpoint is a poor approximation.
_LONG_STAY = 0.5
# The limit of M x the time in all classes. Above it the numbers are absurd, and their variances overflow.
_LONGEST_LIFE = 100
_NUMBERS = Variable(LENGTH, "fish", "fish that reach the class in a year")
_F = Variable(LENGTH, "1/year", "fishing mortality")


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
        Natural mortality and its standard deviation, per year.
    k, linf, k_sd, linf_sd, growth_correlation
        Von Bertalanffy's k (per year) and L-infinity (in the unit of length), their standard deviations, and
        the correlation of their errors. A result with centred lengths already holds these.
    terminal_f, terminal_fz, terminal_sd
        F (per year) or F/Z in the last class, and the SD of whichever is given.
    plus_length
        The lower limit of the last class, in the unit of length. Longer fish are added to that class.
    length_sd, length_correlation
        The standard deviation of the class limits (in the unit of length), which replaces the table's
        column, and the correlation of their errors. At 1, all limits move together.

    Returns
    -------
    xarray.Dataset
        By length class: `numbers` (fish that reach the class in a year) and `f` (per year), each with its
        `_sd`, `_covariance` and `_covariance_by_source`; and `years_in_class`.

    Raises
    ------
    InputError
        If a value is missing or impossible, there is no catch, or a class is not below L-infinity.

    References
    ----------
    Fifas and Mtimet (1992). ICES C.M. 1992/G:73, equations 58 to 62.

    Examples
    --------
    >>> catch = mse.catch_at_length("bundled:synthetic-monkfish-whole", length_step=5)
    >>> result = mse.length_cohorts(catch, m=0.15, k=0.1, linf=140, terminal_f=0.3, plus_length=80)
    >>> result["f"].sel(length=[40, 50]).values.round(2).tolist()
    [0.35, 0.26]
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
        classes, unit = CohortCatch.from_result(catch, source), own_unit(catch, columns, unit)
    else:
        raise InputError(f"{source}: it has a covariance of its own. Leave out the other.")
    (k, linf), classes = growth.value, classes.with_plus_class(plus_length, growth.value[1], source)
    lower, notes = classes.lower, classes.notes
    if m / k * np.log((linf - lower[0]) / (linf - lower[-1])) > _LONGEST_LIFE:
        raise InputError(f"With m = {m:g} and k = {k:g} no fish lives to the last class. Give both per year.")

    inputs = JonesInputs(classes.catch.value, growth.value, lower, np.array([m]), np.array([terminal]))
    fit = jones(inputs, terminal_f is not None)
    sd = classes.length_sd if length_sd is None else np.full(len(lower), length_sd)
    warn_of_unused("a length_sd above 0", length_correlation=length_correlation != 1 and not sd.any())
    errors = JonesInputs(
        classes.catch.covariance,
        growth.covariance,
        np.outer(sd, sd) * np.where(np.eye(len(sd)), 1, length_correlation),
        np.array([[m_sd**2]]),
        np.array([[terminal_sd**2]]),
    )
    if (slow := m * fit.years > _LONG_STAY).any():
        notes.append(
            APPROXIMATE.of(
                f"fish take {fit.years[slow][0]:.1f} years to cross the class from {lower[:-1][slow][0]:g}, "
                "too long for the method's approximation. Give narrower classes, or a lower plus_length."
            )
        )
    variables = {
        **length_axes(lower, unit),
        "source": SOURCE.of(list(JonesInputs._fields)),
        "catch_numbers": Variable(LENGTH, "fish", "catch at length; the last class is open").of(inputs.catch),
        "years_in_class": Variable(LENGTH, "year", "time to grow through the class").of([*fit.years, np.inf]),
    }
    for name, variable, value, slopes in (
        ("numbers", _NUMBERS, fit.numbers, fit.number_slopes),
        ("f", _F, fit.f, fit.f_slopes),
    ):
        parts = JonesInputs(*np.split(slopes, np.cumsum([len(part) for part in inputs])[:-1], axis=1))
        # Growth also acts through the centred catch: the covariances of equations 60 and 61.
        parts = parts._replace(growth=parts.growth + parts.catch @ classes.growth_slopes)
        by_source = np.array(list(map(propagate, parts, errors)))
        variables |= with_errors(name, variable, Estimate(value, by_source.sum(axis=0)))
        part = replace(BY_SOURCE, units=f"{variable.units}^2")
        variables[f"{name}_covariance_by_source"] = part.of(by_source)
    attrs = {**name_and_notes(catch), "m": float(m), "k": k, "linf": linf, terminal_name: terminal}
    return build_result(COHORTS, variables, attrs, source, notes)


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
