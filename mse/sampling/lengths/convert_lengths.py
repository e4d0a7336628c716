"""Total lengths at mid-year, and the catch in classes of them, as a labelled result."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.findings import APPROXIMATE, Finding
from mse.io.columns import Table, refuse_rows
from mse.sampling.checks import class_limit, class_number, require_few, require_positive, warn_of_unused
from mse.sampling.delta import Estimate, propagate
from mse.sampling.lengths.catch_table import read_catch
from mse.sampling.lengths.conversion import Conversion
from mse.sampling.lengths.growth import PARAMETERS, growth_estimate
from mse.sampling.lengths.regressions import TERMS, Regressions, fit_regressions
from mse.sampling.lengths.results import (
    BY_SOURCE,
    CATCH,
    CELL,
    CONVERTED,
    SOURCE,
    catch_variables,
    cell_variables,
    length_axes,
    name_and_notes,
    own_unit,
)
from mse.sampling.results import Input, build_result, opened, with_errors
from mse.variables import Labelled, Variable

_CELL_KEYS = ["measure", "length", "month"]
_MOST_CLASSES = 1000
_ONE_FISH = "prediction SD of one fish's"


def convert_lengths(
    catch: Input,
    columns: Mapping[str, str] | None = None,
    *,
    calibration: Table | None = None,
    calibration_columns: Mapping[str, str] | None = None,
    via: Mapping[str, str] | None = None,
    k: float | None = None,
    linf: float | None = None,
    k_sd: float = 0,
    linf_sd: float = 0,
    growth_correlation: float = 0,
    length_step: float | None = None,
    measured_step: float = 1,
    unit: str = "cm",
) -> xr.Dataset:
    """Convert tail lengths to total lengths, centre them on 30 June, and regroup the catch by them.

    Parameters
    ----------
    catch
        What `catch_at_length` returned or saved, or a table of lengths.
    columns, measured_step, unit
        For a table: the column that plays each role, the width of its classes, and its unit of length.
    calibration, calibration_columns
        A table of fish with a column for each tail length and one for "total". If the columns have other
        names, give them as ``{"total": "length_cm"}``.
    via
        Tail lengths to convert through another one, as ``{"ventral": "dorsal"}``. The rest are converted
        directly.
    k, linf, k_sd, linf_sd, growth_correlation
        Von Bertalanffy's k (per year) and L-infinity (in the unit of length), their standard deviations, and
        the correlation of their errors. Lengths are centred only if k and linf are given.
    length_step
        The width of the new classes, in the unit of length. By default, the width of the measured classes.

    Returns
    -------
    xarray.Dataset
        `catch_numbers` (fish), `cv` and `covariance` by class of total length, and `covariance_by_source`.
        For each measured class and month: one fish's `total_length` and, with growth, its `centred_length`.

    Raises
    ------
    InputError
        If a value is missing or impossible, a tail length has no calibration, or centring has no months.

    References
    ----------
    Fifas and Mtimet (1992). ICES C.M. 1992/G:73, equations 48 to 57.

    Examples
    --------
    >>> catch = mse.catch_at_length("bundled:synthetic-monkfish-whole", length_step=5)
    >>> result = mse.convert_lengths(catch, k=0.1, linf=140)
    >>> result["catch_numbers"].idxmax().item()  # the most common length class on 30 June, in cm
    35.0
    """
    growth = growth_estimate(k, linf, k_sd, linf_sd, growth_correlation)
    catch, source = opened(catch, CATCH)
    if isinstance(catch, xr.Dataset):
        cells = pd.DataFrame({role: catch[f"cell_{role}"].values for role in _CELL_KEYS})
        numbers = Estimate(catch["cell_catch"].values, catch["cell_covariance"].values)
        own = catch.attrs["length_step"]
        need = f"a table, and this result's classes are {own:g} wide"
        warn_of_unused(need, measured_step=measured_step not in (1, own))
        measured_step, unit = own, own_unit(catch, columns, unit)
    else:
        cells, numbers = _read(catch, columns, measured_step)
    step = measured_step if length_step is None else length_step
    require_positive(length_step=step)
    if growth and not cells["month"].all():
        raise InputError(f"{source}: centring needs the month of capture. Add a month column to the table.")
    warn_of_unused("a calibration", calibration_columns=calibration_columns and calibration is None)
    regressions = fit_regressions(cells["measure"].unique(), calibration, via, calibration_columns, source)
    measure, middle, month = (cells[role].to_numpy() for role in _CELL_KEYS)
    conversion = Conversion(measure, middle, month, measured_step, regressions, growth)

    ends = np.array(conversion.extent())
    advice = "Give a wider length_step, or look for a mistyped length."
    require_few(np.ptp(ends) / step, "length classes", source, advice, _MOST_CLASSES)
    first, last = class_number(ends, step)
    lower = class_limit(np.arange(first, last + 1), step)
    parameters, fitted = conversion.parameters, len(regressions.terms.value)
    sampled = numbers.through(conversion.shares(lower, parameters.value))
    slopes = conversion.sensitivity(lower, numbers.value)
    sources = {
        "sampling": sampled.covariance,
        "regression": propagate(slopes[:, :fitted], regressions.terms.covariance),
        "growth": propagate(slopes[:, fitted:], parameters.covariance[fitted:, fitted:]),
    }
    by_source = np.array(list(sources.values()))
    estimate = Estimate(sampled.value, by_source.sum(axis=0))
    caught, centred = conversion.lengths()

    variables = {
        **length_axes(lower, unit),
        "source": SOURCE.of(list(sources)),
        **catch_variables(estimate, "catch by total length", "there is no fish"),
        "covariance_by_source": BY_SOURCE.of(by_source),
        **cell_variables(cells, numbers.value, unit),
        **with_errors("total_length", Variable(CELL, unit, "total length at capture"), caught, _ONE_FISH),
        **_fits(regressions),
    }
    if growth:
        pair, per = ("parameter", "parameter_other"), f"k in 1/year, linf in {unit}"
        variables |= {
            **with_errors(
                "centred_length", Variable(CELL, unit, "total length on 30 June"), centred, _ONE_FISH
            ),
            **{dim: Variable((dim,), "1", "growth parameter").of(PARAMETERS) for dim in pair},
            "growth": Variable(pair[:1], per, "von Bertalanffy parameters").of(growth.value),
            "growth_covariance": Variable(pair, f"products of {per}", "covariance of growth").of(
                growth.covariance
            ),
            "growth_sensitivity": Variable(
                ("length", "parameter"),
                f"fish per unit of {per}",
                "derivative of the catch; 0 for a parameter without error",
            ).of(slopes[:, fitted:]),
        }
    notes = _notes(conversion, caught.value, centred.value, numbers.value)
    attrs = {**name_and_notes(catch), "length_step": float(step)}
    return build_result(CONVERTED, variables, attrs, source, notes)


def _read(table: Table, columns: Mapping[str, str] | None, step: float) -> tuple[pd.DataFrame, Estimate]:
    require_positive(measured_step=step)
    rows = read_catch(table, columns, ["month"], optional=["catch"])
    rows["length"] = rows["mid_length"] if "mid_length" in rows else rows["length"] + step / 2
    refuse_rows(rows, rows["length"] == 0, "mid_length is 0. Give the measured length.")
    cells = rows.groupby(_CELL_KEYS, as_index=False)[["catch", "variance"]].sum()
    require_few(len(cells), "combinations of length and month", rows.attrs["source"], "Round the lengths.")
    return cells, Estimate(cells["catch"].values, np.diag(cells["variance"].values))


def _fits(regressions: Regressions) -> dict[str, Labelled]:
    fits, by = regressions.by_measure.values(), ("regression", "term", "term_other")
    if not fits:
        return {}
    return {
        "regression": Variable(by[:1], "1", "length that is converted").of(list(regressions.by_measure)),
        **{dim: Variable((dim,), "1", "term of the log-log regression").of(TERMS) for dim in by[1:]},
        "regression_target": Variable(by[:1], "1", "length that is predicted").of(
            [fit.target for fit in fits]
        ),
        "regression_fish": Variable(by[:1], "fish", "fish that were fitted").of([fit.fish for fit in fits]),
        "regression_terms": Variable(by[:2], "1", "fitted terms").of([fit.terms.value for fit in fits]),
        "regression_covariance": Variable(by, "1", "covariance of the terms").of(
            [fit.terms.covariance for fit in fits]
        ),
    }


def _notes(
    conversion: Conversion, caught: np.ndarray, centred: np.ndarray, catch: np.ndarray
) -> list[Finding]:
    cases = {}
    for measure, fit in conversion.regressions.by_measure.items():
        low, high = fit.span
        outside = np.abs(np.clip(conversion.middle, low, high) - conversion.middle) > conversion.width / 2
        text = f"have a {measure} length beyond the calibration's {low:g} to {high:g}, and are extrapolated"
        cases[text] = outside & (conversion.measure == measure)
    if conversion.growth:
        linf = conversion.growth.value[1]
        cases[f"are above L-infinity ({linf:g}), and are not centred"] = caught > linf
        cases["would have had no length on 30 June, and are given 0"] = centred == 0
    return [
        APPROXIMATE.of(f"{catch[which].sum():,.0f} of {catch.sum():,.0f} fish {text}.")
        for text, which in cases.items()
        if which.any()
    ]
