"""Split an ASAP3 file into its parts. It is one run of numbers in a fixed order; comments mean nothing."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.findings import IMPLAUSIBLE, give
from mse.io.encoding import decode_lines
from mse.io.numbers import is_number
from mse.stock.variables import MAX_SIZE, within_rounding

_CHECK_VALUE = "-23456"
_SELECTIVITY_ROWS = 6  # after one for each age: two for a logistic curve, four for a double one
_BY_AGE = 1


@dataclass(frozen=True)
class Index:
    name: str
    is_used: bool
    total_is_biomass: bool
    composition_is_biomass: bool
    has_composition: bool
    month: float
    """1 is 1 January, and -1 is the mean over the year."""
    selected: np.ndarray
    """Whether it covers each age."""
    weights: np.ndarray
    total: np.ndarray
    composition: np.ndarray


@dataclass(frozen=True)
class Model:
    path: Path
    years: np.ndarray
    natural_mortality: np.ndarray
    maturity: np.ndarray
    ssb_has_weights: bool
    spawning_time: float
    fbar_ages: np.ndarray
    catches: np.ndarray
    """By landings or discards, fleet and year: a value for each age, and then the total weight."""
    catch_weights: np.ndarray
    """By landings or discards, fleet, year and age."""
    mean_weights: np.ndarray
    """Of all fleets together, by landings or discards, year and age."""
    ssb_weights: np.ndarray
    indices: list[Index]


class _Numbers:
    """The file's numbers, taken in order."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self.path, self.at = path, 0
        self.cells = [(number, cell) for number, text in enumerate(lines, 1) for cell in _cells(text)]
        self.lines = np.array([number for number, _ in self.cells], dtype=int)

    def error(self, position: int, message: str) -> InputError:
        line = self.lines[min(position, len(self.lines) - 1)] if self.cells else 1
        return InputError(f"{self.path}, line {line}: {message}")

    def take(self, what: str, *shape: int, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
        start, self.at = self.at, self.at + int(np.prod(shape))
        if self.at > len(self.cells):
            raise self.error(self.at, f"the file ends before the end of {what}. Restore it from a full copy.")
        cells = [cell for _, cell in self.cells[start : self.at]]
        for i, cell in enumerate(cells):
            if not is_number(cell) or "," in cell or np.isinf(float(cell)):
                raise self.error(
                    start + i,
                    f"'{cell[:40]}' in {what} is not a plain number. Use a decimal point, put spaces "
                    "between values, and start a comment with #.",
                )
        if len(shape) > 1:
            self._check_rows(what, start, shape[-1])
        values = np.array(cells, dtype=float)
        if high == 1:
            values = within_rounding(values, high, f"{self.path}, {what}")
        if (bad := np.flatnonzero((values < low) | (values > high))).size:
            limits = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
            raise self._misplaced(start + bad[0], what, limits)
        return values.reshape(shape)

    def whole(self, what: str, *shape: int, low: int, high: int) -> np.ndarray:
        start, values = self.at, self.take(what, *shape)
        if (bad := np.flatnonzero((values < low) | (values > high) | (values != values.round()))).size:
            raise self._misplaced(start + bad[0], what, f"a whole number from {low} to {high}")
        return values.astype(int)

    def _misplaced(self, position: int, what: str, limits: str) -> InputError:
        return self.error(
            position,
            f"found {self.cells[position][1][:40]} for {what}, which must be {limits}. "
            "Correct it, or look above it for a value that is missing or surplus.",
        )

    def _check_rows(self, what: str, start: int, width: int) -> None:
        """Where a table has a line for each row, a line of another length would shift all that follows."""
        lines = np.unique(self.lines[start : self.at])
        first = np.searchsorted(self.lines, lines)
        counts = np.searchsorted(self.lines, lines, side="right") - first
        if 2 * (counts == width).sum() >= len(lines) and (odd := np.flatnonzero(counts != width)).size:
            raise self.error(
                first[odd[0]],
                f"this row of {what} has {counts[odd[0]]} value(s), and should have {width}. "
                "Correct it, or look above it for a row that is missing or surplus.",
            )


def _cells(line: str) -> list[str]:
    return line.partition("#")[0].split()


def is_asap(path: Path) -> bool:
    """Whether the file says that it is ASAP's, or holds ASAP's check value."""
    try:
        lines = decode_lines(path)[0]
    except InputError:
        return False
    titled = (
        next((line for line in lines if line.strip()), "").lstrip('# \t"').upper().startswith("ASAP VERSION")
    )
    return titled or any(_cells(line)[-1:] == [_CHECK_VALUE] for line in lines if _CHECK_VALUE in line)


def read_model(path: Path) -> Model:
    """The data of the file. What follows the indices only steers ASAP's own fit."""
    lines, guess = decode_lines(path)
    numbers = _Numbers(path, lines)
    take, whole = numbers.take, numbers.whole
    n_years = int(whole("the number of years", low=1, high=MAX_SIZE["year"]))
    years = whole("the first year", low=0, high=9999 - n_years) + np.arange(n_years)
    n_ages = int(whole("the number of ages", low=1, high=MAX_SIZE["age"]))
    n_fleets, n_blocks, n_indices = (
        int(whole(f"the number of {what}", low=1, high=MAX_SIZE["fleet"]))
        for what in ("fleets", "selectivity blocks", "indices")
    )
    m = take("natural mortality", n_years, n_ages, low=0)
    fecundity = whole("the fecundity option", low=0, high=1)
    spawning_time = float(take("the time of spawning", low=0, high=1))
    maturity = take("maturity", n_years, n_ages, low=0, high=1)
    n_matrices = int(whole("the number of weight matrices", low=1, high=1000))
    weights = take("the weights at age", n_matrices, n_years, n_ages, low=0)
    # Landings and discards of each fleet, then of all fleets, then SSB and 1 January.
    pointers = whole("a weight pointer", 2 * n_fleets + 4, low=1, high=n_matrices) - 1
    whole("a selectivity block", n_fleets * n_years, low=1, high=n_blocks)
    whole("a selectivity option", n_blocks, low=1, high=3)
    take("the fleets' selectivity", n_blocks, n_ages + _SELECTIVITY_ROWS, 4)
    whole("a fleet's first or last age", 2 * n_fleets, low=1, high=n_ages)
    fbar_ages = whole("an age of mean F", 2, low=1, high=n_ages)
    take("the options for mean F, the likelihood and release mortality", 2 + n_fleets)
    catches = take("the catches and discards", 2, n_fleets, n_years, n_ages + 1)
    take("the proportions released", n_fleets, n_years, n_ages)
    names = _index_names(lines, n_fleets, n_indices)
    if not all(name.isascii() for name in names):
        give(guess)
    indices = _indices(numbers, names, years, weights)
    if _CHECK_VALUE not in (cell for _, cell in numbers.cells[numbers.at :]):
        IMPLAUSIBLE.at(path).warn(
            f"the check value {_CHECK_VALUE} is missing from the end, so the file may be cut short."
        )
    by_fleet = weights[pointers[:-4].reshape(n_fleets, 2).T]
    return Model(
        path, years, m, maturity, not fecundity, spawning_time, fbar_ages, catches,
        by_fleet, weights[pointers[-4:-2]], weights[pointers[-2]], indices,
    )  # fmt: skip


def _indices(numbers: _Numbers, names: list[str], years: np.ndarray, weights: np.ndarray) -> list[Index]:
    count, n_ages, whole = len(names), weights.shape[-1], numbers.whole
    total_units, composition_units = whole("an index's units", 2 * count, low=1, high=2).reshape(2, count)
    matrix = whole("an index's weight matrix", count, low=1, high=len(weights)) - 1
    months = numbers.take("an index's month", count, low=-1, high=13)
    links = numbers.take("an index's link to a fleet", count)
    options = numbers.take("an index's selectivity option", count)
    first, last = whole("an index's first or last age", 2 * count, low=1, high=n_ages).reshape(2, count)
    has_composition, is_used = whole("an index's flag", 2 * count, low=0, high=1).reshape(2, count)
    selectivity = numbers.take("the indices' selectivity", count, n_ages + _SELECTIVITY_ROWS, 4)[:, :n_ages]
    start, rows = numbers.at, numbers.take("the indices", count, len(years), n_ages + 4)
    if (wrong := np.flatnonzero(rows[..., 0] != years)).size:
        raise numbers.error(
            start + wrong[0] * rows.shape[-1],
            f"this row of an index should start with the year {years[wrong[0] % len(years)]}. "
            "Correct it, or look above it for a value that is missing or surplus.",
        )
    ages = np.arange(1, n_ages + 1)
    # An index of one age is often set up by fixing its selectivity at 0 for the others.
    fixed_at_zero = (selectivity[..., 0] == 0) & (selectivity[..., 1] <= 0)
    excluded = fixed_at_zero & ((options == _BY_AGE) & (links <= 0))[:, None]
    return [
        Index(
            name=name,
            is_used=bool(is_used[i]),
            total_is_biomass=total_units[i] == 1,
            composition_is_biomass=composition_units[i] == 1,
            has_composition=bool(has_composition[i]),
            month=months[i],
            selected=(ages >= first[i]) & (ages <= last[i]) & (bool(has_composition[i]) | ~excluded[i]),
            weights=weights[matrix[i]],
            total=rows[i, :, 1],
            composition=rows[i, :, 3:-1],
        )
        for i, name in enumerate(names)
    ]


def _index_names(lines: list[str], n_fleets: int, n_indices: int) -> list[str]:
    """ASAP's editor lists the fleets and then the indices at the end, each after `#$`."""
    listed = [" ".join(line.strip()[2:].split()) for line in lines if line.strip().startswith("#$")]
    names = listed[n_fleets:] if len(listed) == n_fleets + n_indices else [""] * n_indices
    keys = [name.casefold() for name in names]
    return [
        name if name and keys.count(name.casefold()) == 1 else f"{name or 'index'} {number}"
        for number, name in enumerate(names, 1)
    ]
