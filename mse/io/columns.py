"""Named columns of a table with one record a row, however it was saved."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mse.bundle import locate
from mse.errors import InputError, suggest
from mse.findings import IMPLAUSIBLE, LEFT_OUT
from mse.io import workbook
from mse.io.encoding import plain, spelling
from mse.io.numbers import MISSING, is_number, parse_numbers
from mse.io.text import Row, Sheet, read_sheet

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]

# Records run far longer than a stock's tables: up to 100 MB and 1.2 million lines.
_SIZE_FACTOR = 20
# A title and notes may stand above the header.
_HEADER_WITHIN = 30
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?")
_DECIMAL_ZEROS = re.compile(r"(^| / )(\d+)[.,]00?(?=$| / )")


def read_table(
    table: Table,
    *,
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    aliases: Mapping[str, Sequence[str]] | None = None,
    nameable: bool = True,
    may_say_total: str = "",
) -> pd.DataFrame:
    """The columns for the roles in `numbers` (floats) and `labels` (text, "" if missing).

    A role is the meaning of a column, such as "gear". Its column is the one that the user's `columns`
    name for it, or else one with the role's own name or an alias, in any letter case. A label may join
    several columns, as "quarter+gear". `nameable` says whether the user has a way to give `columns`.
    "Total" marks a row of totals, except in the column of the role `may_say_total`.
    The index holds line numbers, and `attrs["source"]` is the table's name in messages.
    `attrs["columns"]` has the column that was found for each role, and `attrs["unread"]` the other columns.
    """
    roles, columns = [*numbers, *labels], dict(columns or {})
    if unknown := sorted(columns.keys() - roles):
        role = unknown[0]
        raise InputError(f"'{role}' is not something that a column can stand for. {suggest(role, roles)}")
    names = {
        role: [columns[role]] if role in columns else [role, *(aliases or {}).get(role, ())] for role in roles
    }
    sheet = _sheet(table)
    wanted = {
        _key(part) for choices in names.values() for name in choices for part in (name, *name.split("+"))
    }
    top = sheet.rows[:_HEADER_WITHIN]
    position = int(np.argmax([sum(_key(cell) in wanted for cell in row.cells) for row in top]))
    quote = f"If a remark holds a '{sheet.delimiter}', put the remark in quotation marks."
    header, body, padded = sheet.table(position, quote)
    # If the last column is empty, a separator in a remark pushes nothing but a blank out of the table.
    sheet.warn(
        IMPLAUSIBLE,
        padded,
        f"have more cells than the others, so values may be in the wrong columns. {quote}",
    )
    if unread := [cell for cell in header.cells if is_number(cell) and _key(cell) not in wanted]:
        LEFT_OUT.at(sheet.place(header.line)).warn(
            f"the columns headed {', '.join(unread[:8])} are not read. "
            "If these numbers are a record, move it to a row of its own."
        )

    places = {role: _find(sheet, header, names[role], role in labels) for role in roles}
    for role in roles:
        if not places[role] and (role in columns or role not in optional):
            known = [cell for cell in header.cells if cell]
            if role in columns:
                remedy = suggest(columns[role], known)
            elif nameable:
                remedy = f"Name its column as {role}=NAME, from: {', '.join(known)}."
            else:
                remedy = f"Add it, or rename one of: {', '.join(known)}."
            raise sheet.error(header.line, f"there is no column '{names[role][0]}'. {remedy}")
    _check_totals(sheet, body, places.get(may_say_total, []))
    records = pd.DataFrame(index=pd.Index([row.line for row in body], name="line"))
    if numeric := [role for role in numbers if places[role]]:
        records[numeric] = parse_numbers(
            sheet, [Row(line, [cells[places[role][0]] for role in numeric]) for line, cells in body]
        )
    for role in labels:
        if places[role]:
            parts = ([cells[place] for place in places[role]] for _, cells in body)
            records[role] = [
                "" if any(cell.casefold() in MISSING for cell in row) else as_label(" / ".join(row))
                for row in parts
            ]
    records.attrs["source"] = sheet.source
    records.attrs["columns"] = {
        role: "+".join(header.cells[place] for place in places[role]) for role in roles if places[role]
    }
    read = {place for found in places.values() for place in found}
    records.attrs["unread"] = [cell for i, cell in enumerate(header.cells) if cell and i not in read]
    return records


def refuse_rows(records: pd.DataFrame, bad: pd.Series, message: str) -> None:
    """Raise InputError at the first bad row of a table that was read. `message` may name its {columns}."""
    if bad.any():
        row = records[bad].iloc[0]
        raise InputError(f"{records.attrs['source']}, line {row.name}: {message.format(**row)}")


def _check_totals(sheet: Sheet, body: list[Row], exempt: list[int]) -> None:
    """A row of totals would count everything twice."""
    firsts = [next((c for i, c in enumerate(cells) if c and i not in exempt), "") for _, cells in body]
    words = {text for text in set(firsts) if _TOTAL.fullmatch(spelling(text))}
    totals = [row for row, first in zip(body, firsts, strict=True) if first in words]
    if len(totals) == len(body):
        return
    if totals == body[-1:]:
        raise sheet.error(
            totals[0].line, f"'{firsts[-1]}' looks like a row of totals. Remove it, or rename it."
        )
    sheet.warn(
        IMPLAUSIBLE, totals, "look like totals, but are read as records. If they are totals, remove them."
    )


def as_label(name: object) -> str:
    """A spreadsheet may write the label 1 as 1.0, in some rows or in all."""
    text = str(name)
    return _DECIMAL_ZEROS.sub(r"\1\2", text) if "0" in text else text


def _key(name: str) -> str:
    return re.sub(r"[\s_]+", "_", name.strip().casefold())


def _find(sheet: Sheet, header: Row, names: list[str], may_join: bool) -> list[int]:
    for name in names:
        # An exact match comes first: RDBES has columns that differ only in case.
        places = [i for i, cell in enumerate(header.cells) if cell == name]
        places = places or [i for i, cell in enumerate(header.cells) if _key(cell) == _key(name)]
        if len(places) > 1:
            raise sheet.error(header.line, f"two columns are named '{name}'. Rename one.")
        if places:
            return places
        if may_join and "+" in name:
            parts = [_find(sheet, header, [part], False) for part in name.split("+")]
            if all(parts):
                return [part[0] for part in parts]
    return []


def _sheet(table: Table) -> Sheet:
    if isinstance(table, pd.DataFrame):
        records = table.reset_index() if any(table.index.names) else table
        cells = [[_text(value) for value in records.iloc[:, i].tolist()] for i in range(records.shape[1])]
        rows = [Row(line, list(row)) for line, row in enumerate(zip(*cells, strict=True), 2)]
        if not records.shape[1]:
            raise InputError("The table has no columns. Give one record a row, under named columns.")
        return Sheet("the table", [Row(1, [_label(name) for name in records.columns]), *rows])
    path = locate(table)
    if path.suffix.lower() not in workbook.SUFFIXES:
        return read_sheet(path, _SIZE_FACTOR)
    if len(sheets := list(workbook.read_workbook(path).values())) != 1:
        raise InputError(
            f"{path}: it has {len(sheets)} sheets with content. Keep only the one with the records."
        )
    return sheets[0]


def _label(value: object) -> str:
    text = str(value)
    return (text if text.isascii() and text.isprintable() else plain(text)).strip()


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else _label(value)
