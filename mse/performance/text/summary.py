"""The criteria as a data frame, as CSV and as tables for a terminal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rich.console import Console
from rich.text import Text

from mse.io.spreadsheet import as_text
from mse.io.terminal import listed, wrapped
from mse.performance.cases import case_dims, has_reference, is_set, model_axes, selected
from mse.performance.criteria.definitions import FLAGS
from mse.performance.criteria.table import criteria, differences
from mse.performance.criteria.windows import Windows
from mse.performance.grid.tables import grids_of
from mse.performance.grid.text import grid_lines
from mse.performance.text.headline import MAX_ROWS, NAMES
from mse.performance.text.terminal import print_criteria
from mse.performance.verdict.ranking import Ranking, rank
from mse.performance.verdict.words import mark, paragraphs, set_words, standard_words

_MOST_PAIRS = 12


def summary(
    result: xr.Dataset, windows: Windows | None = None, *, against: str | None = None, **options: Any
) -> pd.DataFrame:
    """The criteria, or their differences between procedures, as a table.

    Parameters
    ----------
    result, windows, **options
        As for `mse.criteria`.
    against
        A procedure's name. The table then holds `mse.differences` from that procedure.

    Returns
    -------
    pandas.DataFrame
        A row for each procedure, sweep point and window. The columns name those, then give the
        window's `first_year` and `last_year`, then each criterion with its error and interval.

    Examples
    --------
    >>> result = mse.run("north-sea-cod-ices", replicates=8, years=5)
    >>> list(mse.summary(result, names=["prob3"]).columns[:5])
    ['procedure', 'window', 'first_year', 'last_year', 'prob3']
    """
    table = _table(result, windows, against, **options)
    dims = [dim for dim in case_dims(result) if dim in table.dims]
    labels = sorted([*selected(result), *dims], key=lambda name: name != "procedure")
    frame = table.to_dataframe(dim_order=[*dims, "window"]).reset_index()
    return frame[[*labels, *model_axes(table), "window", "first_year", "last_year", *table.data_vars]]


def summary_csv(result: xr.Dataset, **options: Any) -> str:
    """The summary as CSV that is safe to open in a spreadsheet. Undefined values are empty."""
    frame = summary(result, **options)
    for column in frame.select_dtypes(exclude="number"):
        frame[column] = frame[column].map(as_text)
    return frame.rename(columns=as_text).to_csv(index=False, lineterminator="\n")


def print_summary(
    result: xr.Dataset, console: Console, against: str | None = None, weighted: bool = False, **options: Any
) -> None:
    """Print the main criteria by model and weighted, and then the verdict."""
    has_blim = "blim" in result or options.get("blim") is not None
    names = [*NAMES, *(["prob3"] if has_blim else []), *(FLAGS if against is None else [])]
    print_criteria(_table(result, None, against, names=names, weighted=weighted, **options), console)
    if is_set(result):
        console.print(Text(f"\n{set_words(result)}"))
    if is_set(result) and has_reference(result) and not weighted:
        console.print()
        print_criteria(_table(result, None, against, names=names, weighted=True, **options), console)
    if against is None and has_blim:
        ranking = rank(result, **options)
        rows = (row for line in verdict_lines(ranking) for row in wrapped(line, indent=4))
        console.print(Text("\n".join(["", *rows])), soft_wrap=True)
        if grids := grids_of(result, ranking, **options):
            console.print(Text("\n".join(["", *grid_lines(grids)])), soft_wrap=True)


def verdict_lines(ranking: Ranking) -> Iterator[str]:
    """Each standard with the figure that decides it for each option, the whole verdict, and every tie."""
    names = {option: ranking.option(option) for option in ranking.order[:MAX_ROWS]}
    width = max(map(len, names.values()))
    for title in ranking.standards:
        yield standard_words(ranking, title)
        if found := ranking.compliance.get(title):
            shown = ranking.measures[found.standard.criterion]
            for option, name in names.items():
                where = [shown.with_interval(*found.figures[option]), ranking.place(found, option)]
                word = mark(ranking, option, "met", "not met", found)
                yield f"  {name:<{width}}  {word:<10}  {', '.join(filter(None, where))}"
            if len(names) < len(ranking.order):
                yield f"  These are the first {len(names)} of {len(ranking.order):,}, by rank."
    for lead, text in paragraphs(ranking).items():
        yield f"{lead}: {text}"
    for name, tied in ranking.ties.items():
        if pairs := np.argwhere(np.triu(tied)).tolist():
            text = listed(pairs, lambda pair: " and ".join(map(ranking.option, pair)), _MOST_PAIRS)
            yield f"Pairs within that error in {ranking.measures[name].in_sentence}: {text}."


def _table(result: xr.Dataset, windows: Windows | None, against: str | None, **options: Any) -> xr.Dataset:
    if against is None:
        return criteria(result, windows, **options)
    return differences(result, against, windows, **options)
