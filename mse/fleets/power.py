"""The fishing powers of a logbook, as a labelled result."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError, suggest
from mse.fleets.effort import standardised_effort
from mse.fleets.estimates import KINDS, Estimates, Inference, Method, estimate_powers, mean_weights
from mse.fleets.logbook import Logbook, read_logbook
from mse.fleets.variogram import day_factor
from mse.io.columns import Table, as_label
from mse.memory import available_memory, in_words
from mse.sampling.results import build_result, table_name
from mse.variables import Variable, labelled

KIND = "fishing-power"
# Some twenty matrices of vessel by vessel are alive at the peak.
_BYTES_PER_CELL = 160
_MAX_GROUPS = 100
_PAIRS = ("group", "group_other")
# {effort} is the logbook's unit of effort, and {exponent} the variogram's.
_VARIABLES = {
    "kind": Variable(("kind",), "1", "local power, overall power, or their ratio, the strategic index"),
    "bound": Variable(("bound",), "1", "end of the interval"),
    "vessel": Variable(("vessel",), "1", "vessel"),
    "vessel_other": Variable(("vessel_other",), "1", "second vessel of a covariance"),
    "group": Variable(("group",), "1", "group of vessels"),
    "group_other": Variable(("group_other",), "1", "group that is subtracted in a contrast"),
    "year": Variable(("year",), "year", "calendar year"),
    "year_other": Variable(("year_other",), "year", "second year of a covariance"),
    "distance": Variable(("distance",), "nautical_mile", "mean distance in the class"),
    "power": Variable(("kind", "vessel"), "1", "power over the reference set's; NaN if not linked to it"),
    "log_power": Variable(("kind", "vessel"), "1", "natural log of the power"),
    "log_power_se": Variable(("kind", "vessel"), "1", "standard error of the log power"),
    "log_power_interval": Variable(("kind", "bound", "vessel"), "1", "confidence interval of the log power"),
    "covariance": Variable(("kind", "vessel", "vessel_other"), "1", "covariance of the log powers"),
    "reference": Variable(("vessel",), "1", "whether the vessel is in the reference set"),
    "days": Variable(("vessel",), "day", "days fished"),
    "zero_days": Variable(("vessel",), "day", "days fished with no catch"),
    "comparisons": Variable(("vessel",), "1", "same-day comparisons within the cut-off"),
    "vessel_group": Variable(("vessel",), "1", "the vessel's group"),
    "group_mean": Variable(("kind", "group"), "1", "mean log power of the group's linked vessels"),
    "group_mean_se": Variable(("kind", "group"), "1", "standard error of the group's mean"),
    "group_mean_interval": Variable(
        ("kind", "bound", "group"), "1", "confidence interval of the group's mean"
    ),
    "contrast": Variable(("kind", *_PAIRS), "1", "difference between two groups' mean log powers"),
    "contrast_se": Variable(("kind", *_PAIRS), "1", "standard error of the contrast"),
    "contrast_interval": Variable(("kind", "bound", *_PAIRS), "1", "confidence interval of the contrast"),
    "contrast_p": Variable(("kind", *_PAIRS), "1", "two-sided p-value of the contrast"),
    "variogram": Variable(("distance",), "1", "variance of the log ratio of two catch rates on one day"),
    "variogram_freedom": Variable(("distance",), "1", "degrees of freedom in the class"),
    "nugget": Variable((), "1", "fitted variogram at no distance, vari(0)"),
    "slope": Variable((), "nautical_mile^-{exponent}", "coefficient of distance in the fitted variogram"),
    "day_factor": Variable((), "1", "factor either side of one day's catch that holds the local density"),
    "nominal_effort": Variable(("year",), "{effort}", "effort as logged"),
    "standardised_effort": Variable(("year",), "{effort}", "effort times overall power"),
    "effort_covariance": Variable(
        ("year", "year_other"), "({effort})^2", "covariance of the standardised effort"
    ),
    "season": Variable(("bound",), "1", "start and end of fishing as fractions of the year"),
}


def fishing_power(
    table: Table,
    columns: Mapping[str, str] | None = None,
    *,
    variogram: str = Method.variogram,
    weights: str = Method.weights,
    cutoff: float = Method.cutoff,
    reference: str | Sequence[str] | None = None,
    block_days: int = Method.block_days,
    stretch_days: int = Method.stretch_days,
    level: float = Method.level,
    date_order: str | None = None,
) -> xr.Dataset:
    """Estimate each vessel's local and overall fishing power, and the fleet's standardised effort.

    Warnings say how zero catches, several hauls in a day and vessels that cannot be compared were treated.
    The `notes` attribute stores them.

    Parameters
    ----------
    table
        A file or DataFrame with a row for each haul or day: vessel, date, latitude, longitude and catch,
        and optionally effort and group.
    columns
        The column that plays each role, as ``{"vessel": "call_sign", "group": "port"}``.
    variogram
        "line", or "parabola" for one that is flat at a distance of 0.
    weights
        "variogram" weighs a comparison by vari(0) / vari(distance). "equal" weighs all alike.
    cutoff
        Vessels are compared for local power when they are closer than this, in nautical miles.
    reference
        Vessels or groups whose geometric mean power is 1. By default, all.
    block_days
        The length of the time blocks of overall power, in days.
    stretch_days
        Overall and strategic intervals allow for any correlation within stretches of this many days.
    level
        The coverage of the confidence intervals, as a fraction.
    date_order
        "day-first" or "month-first", for dates such as 01/02/2021.

    Returns
    -------
    xarray.Dataset
        `power` by vessel and `kind` (local, overall or strategic), relative to the reference vessels, with
        the intervals and covariance of its log. Also the variogram, the means and contrasts of any groups,
        and `standardised_effort` by year, in the logbook's unit of effort or else in days.

    Raises
    ------
    InputError
        If a value is missing or impossible, the dates are ambiguous, or no vessels fished near each other.

    References
    ----------
    Laurec, A. Analyse et estimation des puissances de pêche.

    Examples
    --------
    >>> powers = mse.fishing_power("bundled:synthetic-logbook")
    >>> powers["power"].sel(vessel="V1", kind=["local", "overall"]).values.round(2).tolist()
    [0.99, 0.93]
    """
    method = Method(variogram, weights, cutoff, block_days, stretch_days, level)
    book = read_logbook(table, columns, date_order)
    _check_size(book)
    found = estimate_powers(book, method, _reference(book, reference))
    curve, effort = found.variogram.curve, standardised_effort(book, found.powers["overall"].estimate)
    values = _by_vessel(book, found, level) | (_by_group(book.groups, found, level) if book.groups else {})
    values |= {
        "kind": list(KINDS),
        "bound": ["lower", "upper"],
        "distance": found.variogram.distance,
        "variogram": found.variogram.variance,
        "variogram_freedom": found.variogram.freedom,
        "nugget": curve.nugget,
        "slope": curve.slope,
        "day_factor": day_factor(curve.nugget, level),
        "year": effort.years,
        "year_other": effort.years,
        "nominal_effort": effort.nominal,
        "standardised_effort": effort.standardised.value,
        "effort_covariance": effort.standardised.covariance,
        "season": effort.season,
    }
    unit = f"unit of {book.columns['effort']}" if "effort" in book.columns else "day"
    attrs = {"name": table_name(table, "logbook"), "columns": book.columns}
    variables = labelled(_VARIABLES, {name: values[name] for name in _VARIABLES if name in values})
    for _, _, labels in variables.values():
        labels["units"] = labels["units"].format(effort=unit, exponent=curve.exponent)
    return build_result(KIND, variables, attrs | asdict(method), book.source, [*book.notes, *found.notes])


def _check_size(book: Logbook) -> None:
    if (needed := _BYTES_PER_CELL * len(book.vessels) ** 2) > available_memory():
        raise InputError(
            f"{book.source}: {len(book.vessels):,} vessels need about {in_words(needed)}, which is more than "
            "is free. Check the vessel column, or split the fleet."
        )
    if len(set(book.groups or ())) > _MAX_GROUPS:
        raise InputError(f"{book.source}: over the limit of {_MAX_GROUPS} groups. Merge some.")


def _reference(book: Logbook, names: str | Sequence[str] | None) -> np.ndarray:
    labels = np.array([book.vessels, book.groups or book.vessels])
    wanted = [as_label(name) for name in np.atleast_1d(book.vessels if names is None else names)]
    if unknown := set(wanted).difference(labels.flat):
        name = min(unknown)
        advice = suggest(name, labels.ravel().tolist())
        raise InputError(f"{book.source}: the reference '{name}' is neither a vessel nor a group. {advice}")
    return np.asarray(np.isin(labels, wanted).any(axis=0))


def _stacked(name: str, parts: list[Inference], level: float) -> dict[str, np.ndarray]:
    return {
        name: np.array([part.value for part in parts]),
        f"{name}_se": np.array([part.sd for part in parts]),
        f"{name}_interval": np.array([part.interval(level) for part in parts]),
    }


def _by_vessel(book: Logbook, found: Estimates, level: float) -> dict[str, Any]:
    powers = found.powers.values()
    values = _stacked("log_power", [p.of(mean_weights(book.vessels, p.known)) for p in powers], level)
    return values | {
        "vessel": book.vessels,
        "vessel_other": book.vessels,
        "power": np.exp(values["log_power"]),
        "covariance": [np.where(np.outer(p.known, p.known), p.estimate.covariance, np.nan) for p in powers],
        "reference": found.powers["local"].reference,
        "days": np.bincount(book.vessel),
        "zero_days": np.bincount(book.vessel, book.catch == 0).astype(int),
        "comparisons": found.comparisons,
    }


def _by_group(groups: list[str], found: Estimates, level: float) -> dict[str, Any]:
    names, means, contrasts = sorted(set(groups)), [], []
    for power in found.powers.values():
        weights = mean_weights(groups, power.known)
        means.append(power.of(weights))
        contrasts.append(power.of((weights[:, None] - weights).reshape(-1, len(groups))))
    pairs = _stacked("contrast", contrasts, level) | {"contrast_p": np.array([c.p_value for c in contrasts])}
    return {
        "group": names,
        "group_other": names,
        "vessel_group": groups,
        **_stacked("group_mean", means, level),
        **{name: value.reshape(*value.shape[:-1], len(names), len(names)) for name, value in pairs.items()},
    }
