"""A table that is damaged at random is read whole, or is refused or warned of with its line."""

import random
import re
import warnings

import numpy as np
import openpyxl
import pytest

import mse
from mse.fleets.logbook import read_logbook
from mse.operating.sources.draws import read_draws
from mse.sampling.catch.errors import relative_covariance
from mse.sampling.catch.table import read_fish
from mse.sampling.ratio.reader import read_ratio_table
from mse.stock.formats.lowestoft.fleets import read_tuning


def stock(path):
    return mse.read_stock(path.parent).drop_attrs().to_dict()


def tuning(path):
    return {name: table.drop_attrs().to_dict() for name, table in read_tuning(path).items()}


def logbook(path):
    book = read_logbook(path, None, None)
    for note in book.notes:
        warnings.warn(note, mse.DataWarning, stacklevel=1)
    return book.vessels, book.vessel, book.date, book.catch, book.position


def ratio(path):
    table = read_ratio_table(path, None, None, lambda _, ages: np.ones(len(ages)))
    return table.strata, table.sample.counts


def table(header, row):
    """Eight rows, which cross two values of each of three labels."""
    return [header, *(row.format(i // 4 + 1, i // 2 % 2 + 1, i % 2 + 1, 11 + i) for i in range(8))]


FLEET = ["2001 2003", "1 1 0.25 0.5", "1 2", "2 11 12", "3 13 14", "4 15 16"]
READERS = {
    "sample.csv": (
        lambda path: read_fish(path, None, False).to_dict("list"),
        table("stratum,day,age,remarks,count,more", "Côte {},{},{},wet,{},"),
    ),
    "ratio.csv": (ratio, table("stratum,unit,age,count,landings,remarks", "Côte {},{},{},{},900,wet")),
    "logbook.csv": (
        logbook,
        table("vessel,date,lat,lon,catch,remarks", "Côte {},2020-0{}-0{},45.5,-3.5,{},wet"),
    ),
    "draws.csv": (
        lambda path: read_draws(path).to_dict(),
        table("remarks,draw,year,age,n,f", "wet,{},200{},{},{},0.5"),
    ),
    "covariance.csv": (
        lambda path: relative_covariance(path, [1, 2, 3]),
        ["age,1,2,3", "1,0.04,0.01,0", "2,0.01,0.09,0", "3,0,0,0.16"],
    ),
    "catch_numbers.csv": (stock, ["year,1,2,3", "2001,11,12,13", "2002,14,15,16", "2003,17,18,19"]),
    "fleet_catch.csv": (stock, table("fleet,year,age,value", "Côte {},200{},{},{}")),
    "cn.dat": (stock, ["Cod", "1 2", "2001 2003", "1 2", "1", "11 12", "13 14", "15 16"]),
    "survey.dat": (tuning, ["Cod", "102", "Côte", *FLEET, "Bank", *FLEET]),
}
READERS["sample.xlsx"] = READERS["sample.csv"]


def in_a_cell(change):
    def damage(lines, i, mark, rng):
        cells = lines[i].split(mark)
        j = rng.randrange(len(cells))
        cells[j : j + 1] = change(cells[j])
        lines[i] = mark.join(cells)

    return damage


def in_a_line(change):
    def damage(lines, i, mark, rng):
        lines[i] = change(lines[i])

    return damage


def two_quotes(lines, i, mark, rng):
    for row in (i, rng.randrange(len(lines))):
        lines[row] = lines[row].replace("wet", '"') if "wet" in lines[row] else f'"{lines[row]}'


def joined(lines, i, mark, rng):
    lines[i - 1 : i + 1] = [mark.join(lines[i - 1 : i + 1])]


# None of these changes a value, so whatever is read in silence must equal the original.
DAMAGE = {
    "opening quote": in_a_cell(lambda cell: [f'"{cell}']),
    "closing quote": in_a_cell(lambda cell: [f'{cell}"']),
    "two quotes": two_quotes,
    "lost cell": in_a_cell(lambda cell: []),
    "escape code": in_a_cell(lambda cell: [f"\x1b[31m{cell}"]),
    "separator in a remark": in_a_line(lambda line: line.replace("wet", "wet,7")),
    "comment": in_a_line(lambda line: f"#{line}" if "Côte" not in line or "," in line else line),
    "case": in_a_line(lambda line: line.replace("Côte ", "CÔTE ")),
    "stray byte": in_a_line(lambda line: line.replace("ô", "\udcf4")),
    "foreign byte": in_a_line(lambda line: line.replace("ô", "\udce6")),
    "blank line": in_a_line(lambda line: f"\n{line}"),
    "joined lines": joined,
    "repeated header": lambda lines, i, mark, rng: lines.insert(i, lines[0]),
    "row above the header": lambda lines, i, mark, rng: lines.insert(0, lines.pop(i)),
}


def save(lines, path):
    if path.suffix != ".xlsx":
        path.write_bytes("\n".join(lines).encode("utf-8", "surrogateescape"))
        return
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line.replace("\x1b", "_x001B_").split(","))
    book.save(path)


def outcome(read, path):
    """What was read, and every warning or error."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            values, errors = read(path), []
        except mse.InputError as error:
            values, errors = None, [str(error)]
    return repr(values).casefold(), [str(warning.message) for warning in caught] + errors


@pytest.mark.parametrize("name", READERS)
def test_damage_is_harmless_or_reported_with_its_line(tmp_path, name):
    (read, sound), path = READERS[name], tmp_path / name
    save(sound, path)
    expected, messages = outcome(read, path)
    assert not messages
    workbook, reported = path.suffix == ".xlsx", 0
    # A workbook has no bytes to decode, and no separators to misplace.
    kinds = [kind for kind in DAMAGE if not (workbook and re.search("byte|separator|cell", kind))]
    for kind in kinds:
        rng = random.Random(f"{name} {kind}")
        for i in rng.sample(range(1, len(sound)), 3):
            lines = list(sound)
            DAMAGE[kind](lines, i, " " if path.suffix == ".dat" else ",", rng)
            if lines == sound:
                continue
            save(lines, path)
            values, messages = outcome(read, path)
            with_line = any(re.search(r"line \d", message) for message in messages)
            assert values == expected or with_line, (kind, lines, messages)
            reported += with_line
    assert reported
