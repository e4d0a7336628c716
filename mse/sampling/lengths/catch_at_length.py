"""The catch at length of market samples, as a labelled result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.findings import FEW_DATA, Finding
from mse.io.columns import Table
from mse.sampling.checks import class_limit, class_number, require_few, require_positive
from mse.sampling.delta import Estimate, propagate
from mse.sampling.lengths.design import LengthDesign
from mse.sampling.lengths.results import (
    CATCH,
    LENGTH,
    PAIR,
    catch_variables,
    cell_variables,
    length_axes,
    name_and_notes,
)
from mse.sampling.raising import raise_sample
from mse.sampling.results import build_result
from mse.variables import Variable, labelled

LEVELS = ("day", "boat", "box", "fish")
_CELL_KEYS = ["measure", "number", "month"]
_MOST_CLASSES = 500
_VARIABLES = {
    "covariance_by_level": Variable(("level", *PAIR), "fish^2", "each level's term of the covariance"),
    "covariance_by_stratum": Variable(("stratum", *PAIR), "fish^2", "each stratum's part of it"),
    "catch_by_stratum": Variable(("stratum", "length"), "fish", "catch at length in each stratum"),
    "sampled_units": Variable(("level", "stratum"), "1", "days, boats, boxes and fish in the sample"),
    "single_units": Variable(("level", "stratum"), "1", "variances missing for want of a second unit"),
    "cell_covariance": Variable(("cell", "cell_other"), "fish^2", "covariance of cell_catch"),
}


def catch_at_length(
    table: Table | Sequence[Table],
    columns: Mapping[str, str] | None = None,
    *,
    nesting: str | Sequence[str] = "above-day",
    length_step: float = 1,
    unit: str = "cm",
) -> xr.Dataset:
    """Estimate the catch at length and its covariance from samples of days, boats and boxes.

    Each level is raised by weight. Ports, gears and quarters are raised separately, and summed. You get a
    warning for each assumption, and for each variance that is missing because only one unit was sampled.
    The `notes` attribute stores these warnings.

    Parameters
    ----------
    table
        A file or DataFrame with a row for each fish or count of fish, or a list of them to sum.
    columns
        The column that plays each role, as ``{"boat": "vessel_id"}``.
    nesting
        Where the commercial category lies: "above-day" or "within-boat". Give one for all the tables,
        or one for each.
    length_step, unit
        The width of the length classes, and the table's unit of length. The unit is only a label.

    Returns
    -------
    xarray.Dataset
        `catch_numbers` (fish), `cv` and `covariance` by length class, the covariance by level and by
        stratum, and `cell_catch`, which splits the catch by month.

    Raises
    ------
    InputError
        If a value is missing or impossible, a stratum has no sample, or a sample outweighs its whole.

    References
    ----------
    Fifas and Mtimet (1992). ICES C.M. 1992/G:73, equations 44 and 46.

    Cochran (1977), for the variances of ratio and multi-stage estimators.

    Examples
    --------
    >>> catch = mse.catch_at_length("bundled:synthetic-monkfish-whole", length_step=5)
    >>> catch["cv"].sel(length=[40, 50]).values.round(2).tolist()
    [0.17, 0.1]
    """
    require_positive(length_step=length_step)
    tables = list(table) if isinstance(table, list | tuple) else [table]
    nestings = [nesting] * len(tables) if isinstance(nesting, str) else list(nesting)
    if not tables or len(nestings) != len(tables):
        raise InputError(f"{len(nestings)} nestings for {len(tables)} tables. Give one, or one a table.")
    designs = [LengthDesign(one, columns, how) for one, how in zip(tables, nestings, strict=True)]
    sources = [design.rows.attrs["source"] for design in designs]
    source = ", ".join(sources)
    strata = pd.concat([design.strata for design in designs])
    if (twice := strata["stratum"][strata["stratum"].duplicated()]).size:
        raise InputError(f"{source}: stratum {twice.iloc[0]} is in two tables. Give each its port or gear.")

    fish = pd.concat([design.rows for design in designs])
    fish["number"] = class_number(fish["length"].values, length_step)
    # Months are kept apart in cells, so that lengths can later be centred on the year.
    grouped = fish.groupby(_CELL_KEYS)
    cells, cell = grouped.size().index.to_frame(index=False), grouped.ngroup().values
    spans = cells.groupby("measure")["number"].agg(["min", "max"])
    wider = "Give a wider length_step, or look for a mistyped length."
    require_few((spans["max"] - spans["min"] + 1).sum(), "length classes", source, wider, _MOST_CLASSES)
    require_few(len(cells), "combinations of length and month", source, wider)
    classes = pd.MultiIndex.from_tuples(
        [(measure, number) for measure, low, high in spans.itertuples() for number in range(low, high + 1)]
    )
    to_class = np.eye(len(classes))[:, classes.get_indexer(pd.MultiIndex.from_frame(cells[_CELL_KEYS[:2]]))]

    catch, covariance = np.zeros(len(cells)), np.zeros((len(cells), len(cells)))
    by_level = np.zeros((len(LEVELS), len(classes), len(classes)))
    totals, by_stratum, sampled, single = [], [], [], []
    starts = np.cumsum([len(design.rows) for design in designs])[:-1]
    for design, its_cells in zip(designs, np.split(cell, starts), strict=True):
        drawn = [design.levels.index(level) for level in LEVELS]
        for rows, stages in design.by_stratum():
            found, place = np.unique(its_cells[rows], return_inverse=True)
            raised = raise_sample(stages, np.eye(len(found))[place])
            catch[found] += raised.estimate.value
            covariance[np.ix_(found, found)] += raised.estimate.covariance
            terms = propagate(to_class[:, found], raised.terms[drawn, 0])
            by_level += terms
            totals.append(to_class[:, found] @ raised.totals[0])
            by_stratum.append(terms.sum(axis=0))
            sampled.append([int(stages[level].repeats.sum()) for level in drawn])
            single.append(raised.single[drawn, 0])

    estimate = Estimate(to_class @ catch, by_level.sum(axis=0))
    names = strata["stratum"].tolist()
    cells["length"] = class_limit(cells["number"].values + 0.5, length_step)
    parts = {
        "covariance_by_level": by_level,
        "covariance_by_stratum": by_stratum,
        "catch_by_stratum": totals,
        "sampled_units": np.transpose(sampled),
        "single_units": np.transpose(single),
        "cell_covariance": covariance,
    }
    variables = {
        **length_axes(class_limit(classes.get_level_values(1).values, length_step), unit),
        "measure": Variable(LENGTH, "1", "length that was measured").of(classes.get_level_values(0).tolist()),
        "level": Variable(("level",), "1", "level of sampling").of(list(LEVELS)),
        "stratum": Variable(("stratum",), "1", "stratum").of(names),
        **{
            role: Variable(("stratum",), "1", f"{role} of the stratum").of(strata[role].fillna("").tolist())
            for role in ("port", "gear")
            if role in strata
        },
        **catch_variables(estimate, "catch at length", "no fish was found"),
        **labelled(_VARIABLES, parts),
        **cell_variables(cells, catch, unit),
    }
    notes = [
        note if len(designs) == 1 else replace(note, text=f"in {where}, {note}")
        for where, design in zip(sources, designs, strict=True)
        for note in design.notes
    ]
    notes += _single_notes(np.transpose(single), names)
    attrs = {
        **name_and_notes(tables[0]),
        "nesting": ", ".join(nestings),
        "length_step": float(length_step),
        "columns": [design.rows.attrs["columns"] for design in designs],
    }
    result = build_result(CATCH, variables, attrs, source, notes)
    return result.set_coords([name for name in ("measure", "port", "gear") if name in result])


def _single_notes(single: np.ndarray, strata: list[str]) -> Iterator[Finding]:
    for level, counts in zip(LEVELS, single, strict=True):
        if where := [name for name, count in zip(strata, counts, strict=True) if count]:
            yield FEW_DATA.of(
                f"a single {level} stands for several in {counts.sum()} cases, in {'; '.join(where[:4])}"
                f"{' and others' if where[4:] else ''}. It gives no variance, so the covariance is too "
                "low. " + ("Merge those strata." if level == "day" else "Sample two or more.")
            )
