"""Lc and the mean lengths from a stock's length frequencies, whatever the width of their classes.

ICES reads each class as one length, its name. That is kept for classes of a usual width. Wider ones would
bias the mean, so they are split. Narrower ones would make Lc a matter of chance, so they are pooled for Lc.
"""

import numpy as np
import pandas as pd

from mse.assessment.lengths import Lengths, first_capture, mean_length, regrouped, usual_width
from mse.errors import InputError
from mse.findings import APPROXIMATE, FEW_DATA, GUESSED, IMPLAUSIBLE, LEFT_OUT
from mse.io.terminal import spans
from mse.management.advice.settings import LengthChoices
from mse.stock.formats.no_ages.lengths import OTHER_UNIT
from mse.stock.formats.no_ages.values import OTHER_SCALE

# Classes are taken as they are between these shares of Linf, or without it of the longest fish.
_NARROWEST, _WIDEST = 1 / 300, 1 / 25
# Fewer classes do not show how wide they are, or how the fish lie within them.
_FEWEST_CLASSES = 5


def observed_lengths(
    table: pd.DataFrame, years: pd.Index, choices: LengthChoices
) -> tuple[Lengths, np.ndarray]:
    """With one replicate, from numbers by year and length class. Also each year's own Lc."""
    table = table[table.sum(axis=1) > 0]
    if len(outside := table.index.difference(years)):
        LEFT_OUT.warn(
            f"The lengths of {spans(outside)} are left out, as the catches and the index do not reach them."
        )
    if (table := table.drop(outside)).empty:
        raise InputError("The table of lengths has no fish in the years of the catches and the index.")
    longest = table.columns[table.any()].max()
    # A Linf in another unit is refused below.
    scale = float(np.clip(choices.linf or longest, longest / 2, 2 * longest))
    table = _split(table, scale)
    own = _step(table.columns.to_numpy())
    narrowest = usual_width(scale) if own < _NARROWEST * scale else own
    widths = (min(narrowest, choices.class_width or np.inf), choices.class_width or narrowest)
    lc = choices.lc or _pooled_lc(table, choices.lc_years, widths)
    _check_units(table.sum(), lc, choices.linf)
    yearly = table.apply(_lc, axis=1, args=(widths,)).reindex(years).to_numpy()
    table = table.reindex(years, fill_value=0)
    lcs, linf, k = (np.array([value or np.nan], float) for value in (lc, choices.linf, choices.k))
    mean = mean_length(table.columns.to_numpy()[:, None], table.to_numpy()[..., None], lcs)
    if (width := widths[1]) > own:
        table = table.T.groupby(width * np.floor(table.columns.to_numpy() / width + 1e-9)).sum().T
    return Lengths(mean, lcs, linf, k, table.columns.to_numpy(), table.to_numpy()[..., None]), yearly


def _step(classes: np.ndarray) -> float:
    """The usual distance between them."""
    return float(np.quantile(np.diff(classes).round(9), 0.5, method="lower")) if len(classes) > 1 else 1.0


def _even_width(numbers: pd.Series) -> float:
    """Of one year's classes. NaN if they are too few or too uneven to tell."""
    classes = numbers.index[numbers > 0].to_numpy()
    steps = np.diff(classes) / _step(classes)
    return _step(classes) if len(classes) >= _FEWEST_CLASSES and np.allclose(steps, steps.round()) else np.nan


def _split(table: pd.DataFrame, scale: float) -> pd.DataFrame:
    """With the years whose classes are too wide, or wider than those of other years, in narrower ones."""
    widths, finest = table.apply(_even_width, axis=1), _step(table.columns[table.any()].to_numpy())
    usual, all_wide = usual_width(scale), finest > _WIDEST * scale
    width = usual if all_wide else max(finest, usual / 10)
    wide = widths > 1.2 * width
    if all_wide and widths.isna().all():
        APPROXIMATE.warn(
            f"The length classes are few and {finest:g} wide, so Lc and the mean length are rough."
        )
    if not wide.any():
        return table
    years = {year: numbers[numbers > 0] for year, numbers in table.iterrows()}
    for own in widths[wide].unique():
        alike = table[widths == own]
        names = alike.columns[alike.any()].to_numpy()
        # Names such as 12.5 and 17.5 are middles. Otherwise a class is named by its lower limit.
        middle = 0.5 if np.isclose(names[0] / own % 1, 0.5) else 0.0
        start, count = names[0] - middle * own, round((names[-1] - names[0]) / own) + 1
        numbers = np.zeros((count, len(alike)))
        numbers[np.rint((names - names[0]) / own).astype(int)] = alike[names].to_numpy().T
        limits = width * np.arange(np.floor(start / width + 1e-9), np.ceil((start + count * own) / width) + 1)
        split = regrouped(start + own * np.arange(count + 1), numbers, limits)
        years |= dict(pd.DataFrame(split, (limits[:-1] + middle * width).round(9), alike.index).items())
        GUESSED.warn(
            f"The length classes of {spans(alike.index)} are {own:g} wide. They are split into classes of "
            f"{width:g}, with each length of the table taken as the {'middle' if middle else 'lower limit'} "
            "of its class."
        )
    return pd.DataFrame(years).sort_index().fillna(0.0).T


def _around(numbers: pd.Series, width: float) -> np.ndarray:
    """The fish for each unit of length, in a class of this width around each length."""
    classes = numbers.index.to_numpy()
    if width <= (own := _step(classes)):
        return numbers.to_numpy() / own
    limits = np.concatenate([classes[:1] - own / 2, (classes[1:] + classes[:-1]) / 2, classes[-1:] + own / 2])
    shorter = np.concatenate([[0], numbers.cumsum()])
    return np.diff(np.interp([classes - width / 2, classes + width / 2], limits, shorter), axis=0)[0] / width


def _lc(numbers: pd.Series, widths: tuple[float, float]) -> float:
    """A wide class smooths the peak. The narrow one keeps Lc from moving to where there are no fish."""
    narrow, wide = (_around(numbers, width) for width in widths)
    return float(first_capture(numbers.index.to_numpy()[:, None], np.minimum(narrow, wide)[:, None])[0])


def _pooled_lc(table: pd.DataFrame, years: int | list[int], widths: tuple[float, float]) -> float:
    pooled = table.iloc[-years:] if isinstance(years, int) else table.loc[years[0] : years[1]]
    if pooled.empty:
        raise InputError(f"lc_years = {years} has no lengths. Choose from {spans(table.index)}.")
    counts, totals = pooled.sum(), pooled.sum(axis=1)
    if len(slight := totals.index[OTHER_SCALE * totals < totals.max()]):
        IMPLAUSIBLE.warn(
            f"The lengths of {spans(slight)} hardly count for Lc, as {totals.idxmax()} has over "
            f"{OTHER_SCALE} times as many fish. Give the numbers of all years in one unit."
        )
    most = _around(counts, widths[1]).max() * max(widths[1], _step(counts.index.to_numpy()))
    if (counts == counts.round()).all() and most < 10:
        FEW_DATA.warn(
            f"No length class has more than {most:.0f} fish, so Lc is uncertain. Set class_width or lc."
        )
    return _lc(counts, widths)


def _check_units(pooled: pd.Series, lc: float, linf: float | None) -> None:
    """`pooled` is the number of fish by length class."""
    caught = pooled.index[pooled > 0]
    shortest, longest, mean = caught.min(), caught.max(), np.average(pooled.index, weights=pooled)
    fish = f"the fish, which are from {shortest:g} to {longest:g} long, with a mean of {mean:.4g}"
    if not shortest <= lc <= longest:
        raise InputError(f"lc = {lc:g} lies outside the lengths of {fish}. Give it in the table's unit.")
    if linf and not max(lc, mean, longest / OTHER_UNIT) < linf < OTHER_UNIT * longest:
        raise InputError(
            f"linf = {linf:g} does not suit an Lc of {lc:g} and {fish}. "
            "It must be above Lc and that mean, and in the same unit as the lengths."
        )
    if linf and not longest / 1.7 <= linf <= 2 * longest:
        IMPLAUSIBLE.warn(f"linf = {linf:g} is far from the longest of {fish}. Check it, and their unit.")
