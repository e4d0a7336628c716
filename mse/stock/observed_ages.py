"""The ages that a table really has. Tables are often padded with ages that are empty, or nearly so."""

from collections.abc import Iterable, Iterator

import numpy as np

# Older ages that together have less than this share of the age before are padding. A real stock would need
# a Z above 4.6 to fall so steeply.
_TRACE = 0.01
# A young age is hardly ever seen if it has fish in no more than this share of the years.
_RARELY = 0.1


def first_observed(tables: Iterable[np.ndarray]) -> int:
    """The position of the youngest age that any of these tables on (year, age) really has."""
    firsts = []
    for table in _with_fish(tables):
        totals = table.sum(axis=0)
        firsts.append(int((((table > 0).mean(axis=0) > _RARELY) | (totals > _TRACE * totals.max())).argmax()))
    return min(firsts, default=0)


def last_observed(catch: np.ndarray, indices: Iterable[np.ndarray] = ()) -> int:
    """The position of the oldest age that, together with all older ages, has fish in most years.

    Indices can add older ages, unless the catches rise at their last age, which is then their plus group.
    """
    last = max(map(_last, _with_fish([catch])), default=catch.shape[1] - 1)
    totals = np.where(catch > 0, catch, 0.0).sum(axis=0)
    if last > totals.argmax() and totals[last] > totals[last - 1]:
        return last
    return max([last, *map(_last, _with_fish(indices))])


def _with_fish(tables: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """A year with no fish says nothing about an age. Nor does one with one age, if others have more."""
    for table in tables:
        if (counts := (table > 0).sum(axis=1)).any():
            yield np.where(table > 0, table, 0.0)[counts >= min(2, counts.max())]


def _last(table: np.ndarray) -> int:
    totals, and_older = table.sum(axis=0), table[:, ::-1].cumsum(axis=1)[:, ::-1]
    last = int(totals.argmax())
    for older in and_older.T[last + 1 :]:
        if (older > 0).mean() <= 0.5 or older.sum() < _TRACE * totals[last]:
            break
        last += 1
    return last
