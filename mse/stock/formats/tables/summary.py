"""Read the owners' SSB, recruits and mean F, and their reference points."""

import re
from dataclasses import replace
from itertools import takewhile
from typing import Any

import xarray as xr

from mse.errors import InputError
from mse.findings import NOT_READ
from mse.io.numbers import is_number
from mse.io.text import Row, Sheet, bare_words
from mse.stock.formats.tables.labels import heading, kind
from mse.stock.formats.tables.tidy import Tidy, parse_tidy
from mse.stock.formats.tables.wide import parse_wide, rectangle
from mse.stock.units import RECRUITS_IN_THOUSANDS

# These match text in lower case, with one space for any punctuation: `Fbar(2-4)` is `fbar 2 4`.
_FIGURES = {
    "reported_ssb": r"ssb|spawning ?(stock )?biomass|spawning stock|stock ?size|totspbio",
    "reported_recruits": r"(r|rec|recr|recruits?|recruitment)( ?(at )?(age ?)?\d\d?)?",
    "reported_fbar": r"(f|f ?bar|(mean|average|avg) ?f|f mean|(mean )?fishing ?(mortality|pressure))"
    r"( ?(ages? ?)?(?P<first>\d\d?)( | ?to ?)(?P<last>\d\d?))?",
}
_THOUSANDS = r"thousands?|x? ?1 ?000s?|000s?|10 3"
# The units that may follow, with their factors to tonnes and thousands.
_UNITS = {
    "reported_ssb": {r"t|mt|tonnes|tons": 1.0, rf"kt|({_THOUSANDS}) ?(t|mt|tonnes|tons)": 1e3},
    "reported_recruits": {_THOUSANDS: 1.0, r"millions?|10 6": 1e3, r"billions?|10 9": 1e6},
    "reported_fbar": {r"per year": 1.0},
}
_VALUE = re.compile(r"values?|estimate|est|median|mean|data|x")
_SUMMARY = re.compile(r"summary|^tab1$|^((assessment|stock) )?(results?|assessment|time ?series|estimates)$")
# A table with such a word in its name is not the accepted history. `rec_catch` is what anglers take.
_OTHER_RUNS = re.compile(
    r"\b(retro|forecast|proj|stf|option|scenario|mcmc|per\b|msy|lim\b|resid|catch|landing)"
)


def names_figures(stem: str) -> bool:
    """Whether a table of this name may hold the owners' figures, as `summary`, `SSB` or `cod_fbar` may."""
    name = bare_words(stem)
    if _SUMMARY.search(name):  # tab1 is SAM's name for it
        return True
    own = re.search(r"\b(ssb|fbar|rec|recruits|recruitment)\b", name) and not _OTHER_RUNS.search(name)
    return bool(own or _figure(_bare(stem)))


def read_figures(table: Sheet | Tidy, stem: str) -> dict[str, Any]:
    """The tables of SSB, recruits and mean F, and the ages of mean F if a heading or the name gives them."""
    label = _bare(stem) if _figure(_bare(stem)) else ""
    sheet = table.sheet if isinstance(table, Tidy) else table
    if isinstance(table, Tidy) and "quantity" in table.columns:
        parts = table.split("quantity")
        columns = {
            name: parse_tidy(part, found[0]) for name, part in parts.items() if (found := _figure(name))
        }
    else:
        columns = _columns(sheet, label)
    if not columns:
        raise _no_column(sheet)
    if not (columns := {name: values for name, values in columns.items() if values.count()}):
        raise InputError(f"{sheet.source}: it has no values. Add them or remove the file.")
    figures: dict[str, Any] = {}
    for name, values in columns.items():
        if (new := _with_units(values, name, label)).keys() & figures.keys() & _FIGURES.keys():
            raise InputError(f"{sheet.source}: two columns could give {name}. Rename or remove one.")
        figures |= new
    if _SUMMARY.search(bare_words(stem)):
        for name in (name for name in _FIGURES if name not in figures):
            NOT_READ.at(sheet.source).warn(
                f"no column gives {name}. The usual headings are SSB, Rec and Fbar."
            )
    return figures


def _bare(stem: str) -> str:
    """A file's name without the words that only say whose table it is."""
    return re.sub(
        r"^(reported|owners?|estimated|assessed) | ?(table|estimates?|by year)$", "", bare_words(stem)
    )


def _figure(label: str) -> tuple[str, re.Match[str], float | None] | None:
    """The variable that a heading names, its match, and the factor of any unit that it states."""
    for name, pattern in _FIGURES.items():
        for unit, factor in {"": None, **_UNITS[name]}.items():
            ending = f" ?(in )?({unit})" if unit else ""
            if match := re.fullmatch(f"({pattern})( estimate| median)?{ending}", bare_words(label)):
                return name, match, factor
    return None


def _with_units(values: xr.DataArray, *labels: str) -> dict[str, Any]:
    """The values in tonnes or thousands, and what their heading states, or else the file's name."""
    figures = [figure for figure in map(_figure, labels) if figure]
    name = figures[0][0]
    found: dict[str, Any] = {name: values}
    for _, match, factor in (figure for figure in reversed(figures) if figure[0] == name):
        if factor:
            found[name] = values.copy(data=values.values * factor)
        if factor and name == "reported_recruits":
            found[RECRUITS_IN_THOUSANDS] = 1
        if match.groupdict().get("first"):
            found |= {f"{end}_fbar_age": int(match[end]) for end in ("first", "last")}
    return found


def _columns(sheet: Sheet, label: str) -> dict[str, xr.DataArray]:
    """By their headings. `label` stands in for a heading such as `Estimate`."""
    # SAM's own tables have a comma and a tab between cells. A star marks a year that is a forecast.
    rows = [Row(line, [cell.rstrip(",*") for cell in cells]) for line, cells in sheet.rows]
    across = next((i for i, row in enumerate(rows) if [*map(kind, row.cells)].count("year") > 2), len(rows))
    if across < len(rows) - 1 and _is_run_of_years(rows[across].cells[1:]):
        header, body, _ = replace(sheet, rows=rows).table(across, "Remove the surplus.")
        columns = zip(["year", *header.cells[1:]], *(row.cells for row in body), strict=False)
        rows = [Row(header.line, list(cells)) for cells in columns if cells[0]]
    # A title such as "SSB" may stand above the header.
    top = takewhile(
        lambda row: "year" not in map(kind, row.cells) or sum(map(is_number, row.cells)) < 2, rows
    )
    headers = [i for i, row in enumerate(top) if any(_figure(_or_label(cell, label)) for cell in row.cells)]
    if not headers:
        raise _no_column(sheet)
    header, body = rectangle(replace(sheet, rows=rows), headers[-1])
    year = next((i for i, cell in enumerate(header.cells) if heading(cell) == "year"), 0)
    if kind(body[0].cells[year]) != "year":
        raise sheet.error(header.line, "there is no column of years. Add one headed Year.")
    own = any(map(_figure, header.cells))
    found = {}
    for column, cell in enumerate(header.cells):
        if figure := _figure(name := cell if own else _or_label(cell, label)):
            if name in found:
                raise sheet.error(header.line, f"two columns could give {figure[0]}. Rename or remove one.")
            pairs = [Row(line, [cells[year], cells[column]]) for line, cells in body]
            table = Sheet(sheet.source, [Row(header.line, ["year", "value"]), *pairs], _delimiter(sheet))
            found[name] = parse_wide(table, figure[0])
    return found


def _or_label(cell: str, label: str) -> str:
    return label if _VALUE.fullmatch(bare_words(cell)) else cell


def _is_run_of_years(cells: list[str]) -> bool:
    years = [int(re.sub(r"\D", "", cell)) for cell in cells if kind(cell) == "year"]
    return len(years) == sum(map(bool, cells)) and max(years) - min(years) == len(years) - 1


def _no_column(sheet: Sheet) -> InputError:
    return sheet.error(
        sheet.rows[0].line,
        "no column is headed SSB, Rec or Fbar. Rename the columns. If it is F by age, name the file fatage.",
    )


def _delimiter(sheet: Sheet) -> str:
    return "," if any(cell.endswith(",") for cell in sheet.rows[-1].cells) else sheet.delimiter
