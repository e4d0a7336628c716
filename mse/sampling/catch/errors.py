"""The relative errors of a sampled catch at age, on a stock's ages.

Ages below the stock's first are left out, and older ones than its last are folded into it if it is a plus
group. An age that the source lacks gets the same errors as the nearest age (the younger, if two are equally
near).
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import FILLED_IN, give
from mse.io.columns import Table
from mse.io.numbers import is_number, parse_numbers
from mse.io.text import Row, read_sheet
from mse.sampling.catch.bootstrap import resample
from mse.sampling.catch.reader import read_sample
from mse.sampling.catch.sample import CatchSample
from mse.sampling.delta import check_covariance, propagate
from mse.sampling.results import catch_covariance, opened
from mse.stock.formats.tables.labels import kind, parse_labels

CovarianceSource: TypeAlias = xr.Dataset | str | os.PathLike[str] | np.ndarray | Sequence[Sequence[float]]

# A CV of 3, which is also the limit in a scenario's settings.
_MAX_VARIANCE = 9


def bootstrap_multipliers(
    table: Table | CatchSample,
    ages: ArrayLike,
    *,
    columns: Mapping[str, str] | None = None,
    days: int | None = None,
    resamples: int,
    seed: int,
    scheme: str = "rescaled",
    plus_group: bool = True,
) -> np.ndarray:
    """Resampled catch over the sample's own estimate, on (age, resample). It can be 0 at a rare age.

    `days` is the number of sampled days to mimic, over all strata.
    """
    sample = table if isinstance(table, CatchSample) else read_sample(table, columns)
    raised = sample.raised()
    give(note.within(sample.source) for note in (*sample.notes, *sample.single_notes(raised.single)))
    relative = _relative(sample.ages, raised.estimate.value, ages, plus_group, sample.source)
    # Not a matrix product, whose last bits may depend on the number of threads.
    return np.einsum("ij,jk->ik", relative, resample(sample, resamples, seed, scheme, days))


def relative_covariance(source: CovarianceSource, ages: ArrayLike, *, plus_group: bool = True) -> np.ndarray:
    """The covariance of the relative errors, on (age, age): its diagonal holds the squared CVs.

    `source` is what `catch_at_age` returns or its netCDF file, or else that covariance itself: a text table
    with ages along both edges, or nested lists with a row for each of `ages`.
    """
    ages = np.asarray(ages)
    if not isinstance(source, xr.Dataset | str | os.PathLike):
        matrix = _checked(source, "the catch covariance")
        if len(matrix) != len(ages):
            raise InputError(
                f"the catch covariance has {len(matrix)} rows, and the stock {len(ages)} ages. "
                f"Give a row and a column for each age from {ages[0]} to {ages[-1]}."
            )
        return matrix
    given, name = opened(source)
    if isinstance(given, xr.Dataset):
        covariance = catch_covariance(given, name, "catch-at-age")
        own, catch = given["age"].values, given["catch_numbers"].values
        return propagate(_relative(own, catch, ages, plus_group, name), covariance)
    own, matrix = _read_matrix(locate(given))
    if plus_group and own.max() > ages[-1]:
        raise InputError(
            f"{name} goes on to age {own.max()}, and relative errors cannot be added up into the stock's "
            f"plus group. End the table at {ages[-1]}+."
        )
    return propagate(_relative(own, np.ones(len(own)), ages, False, name), matrix)


def _relative(
    own: np.ndarray, catch: np.ndarray, ages: ArrayLike, plus_group: bool, source: str
) -> np.ndarray:
    """The matrix that takes a catch on its `own` ages to its ratio to `catch` on the stock's."""
    ages = np.asarray(ages)
    folding = ages[:, None] == (np.minimum(own, ages[-1]) if plus_group else own)
    folded = folding @ catch
    present = np.flatnonzero(folded > 0)
    if not present.size:
        raise InputError(f"{source} has none of the stock's ages, {ages[0]} to {ages[-1]}. Check its ages.")
    if lacking := ages[folded <= 0].tolist():
        FILLED_IN.warn(
            f"{source} has nothing at age {', '.join(map(str, lacking))}: the nearest age's errors are used."
        )
    nearest = present[np.abs(ages[:, None] - ages[present]).argmin(axis=1)]
    return folding[nearest] / folded[nearest, None]


def _checked(matrix: ArrayLike, source: str) -> np.ndarray:
    covariance = check_covariance(matrix, source)
    if (largest := np.diagonal(covariance).max()) > _MAX_VARIANCE:
        raise InputError(
            f"{source} has a variance of {largest:g}. Give the covariance of the relative errors, in which "
            "a CV of 20% is 0.04."
        )
    return covariance


def _read_matrix(path: Path) -> tuple[np.ndarray, np.ndarray]:
    sheet = read_sheet(path)
    rows = [Row(line, cells[: max(i for i, c in enumerate(cells) if c) + 1]) for line, cells in sheet.rows]
    # A title may stand above the header, and a note below the table.
    rows = [row for row in rows if any(is_number(cell) or kind(cell) == "age" for cell in row.cells[1:])]
    if len(rows) < 2:
        raise InputError(f"{path} is not a table of age by age. Put ages in its first row and first column.")
    header, *body = rows
    sheet.from_header([row.line for row in sheet.rows].index(header.line))
    own, _ = parse_labels(sheet, "age", [(line, cells[0]) for line, cells in body], gaps=True)
    # R leaves out the corner cell.
    labels = header.cells[len(header.cells) > len(body) :]
    across, _ = parse_labels(sheet, "age", [(header.line, label) for label in labels], gaps=True)
    if across != own or len(set(own)) < len(own):
        message = "the ages of the columns and rows differ. List each once, in one order."
        raise sheet.error(header.line, message)
    for line, cells in body:
        if len(cells) != len(own) + 1:
            raise sheet.error(line, f"{len(cells) - 1} values for {len(own)} ages. Fill in the whole row.")
    values = parse_numbers(sheet, [Row(line, cells[1:]) for line, cells in body])
    return np.array(own), _checked(values, str(path))
