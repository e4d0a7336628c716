"""Describe a stock without ages, so that a user can see whether it was read as they meant."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from mse.bundle import locate
from mse.errors import InputError
from mse.findings import collected, give
from mse.io.terminal import show, spans
from mse.stock.formats.no_ages.catches import yearly_catches
from mse.stock.formats.tables import names
from mse.stock.formats.tables.folder import visible_files
from mse.stock.formats.tables.series import find_series, read_series

_ROUTES = (
    "For this year's advice, use `mse advise`. For biomass and MSY, use `mse assess --method spict`. "
    "To test a rule, build a stock from its life history: `mse init --set linf=.. --set k=.. --set l50=..`. "
    "See docs/no-ages.md."
)


class NoAgesError(InputError):
    """The files hold catches and indices, where a stock with ages is needed."""


@contextmanager
def refusing_series(path: str | os.PathLike[str]) -> Iterator[None]:
    """If the block cannot read `path` as a stock with ages, say whether it is one without."""
    failure = None
    with collected() as findings:
        try:
            yield
        except InputError as error:
            failure = error
    if failure and not _names_ages(locate(path)):
        with collected(lambda _: True):
            try:
                has_index = find_series(path, seek_lengths=False).index is not None
            except InputError:
                has_index = False
            try:
                read_series(path)
            except InputError as error:
                if has_index:
                    failure = InputError(f"{failure}\nAs tables of catches and indices: {error}")
            else:
                raise NoAgesError(f"{path} has catches and an index, but no ages. {_ROUTES}")
    give(findings)
    if failure:
        raise failure


def _names_ages(place: Path) -> bool:
    """Whether a file is named as a table by age, such as catage.csv."""
    totals = {*names.SUPPLIERS["reported_catch"], *names.SUPPLIERS["reported_landings"]}
    files = visible_files(place) if place.is_dir() else []
    return any(names.table_name(file.stem) in names.KNOWN - totals for file in files)


def series_text(path: str | os.PathLike[str]) -> str:
    files = find_series(path)
    tables = files.series(reads_lengths=True)
    series = dict(yearly_catches(tables.catch).items())
    for name, rows in tables.indices.groupby("name", sort=False):
        series[f"index '{show(name)}'"] = rows.value.set_axis(rows.time)
    if files.lengths:
        numbers = files.length_numbers()
        series["fish in the lengths"] = numbers.sum(axis=1).where(numbers.any(axis=1))
        series["mean length of all fish"] = numbers @ numbers.columns.to_numpy() / numbers.sum(axis=1)
    described = {name: _described(own.dropna()) for name, own in series.items() if own.notna().any()}
    table = pd.DataFrame.from_dict(described, orient="index").to_string()
    return "\n\n".join([f"{show(locate(path).resolve().stem)}: a stock with no ages", table, _ROUTES])


def _described(values: pd.Series) -> dict[str, str]:
    amounts = {"lowest": values.min(), "highest": values.max(), "last": values.iloc[-1]}
    return {"years": spans(values.index)} | {
        name: f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" for name, value in amounts.items()
    }
