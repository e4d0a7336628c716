"""Read an index file, and work out what each file that it lists holds."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT, READ_AS
from mse.stock.formats.lowestoft import sam
from mse.stock.formats.lowestoft.data import BY_YEAR, layout, read_table, type_code
from mse.stock.formats.lowestoft.fleets import is_ica, is_tuning
from mse.stock.formats.lowestoft.folder import Folder, names
from mse.stock.formats.lowestoft.source import Line, Source, read_source

ROLES = {
    1: "reported_landings",
    2: "landings_numbers",
    3: "landings_weight",
    4: "stock_weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    12: "fishing_mortality",
    13: "stock_numbers",
    21: "reported_discards",
    22: "discard_numbers",
    23: "discard_weight",
    24: "reported_catch",
    25: "catch_numbers",
    26: "catch_weight",
}
STARTING_F = (9, 10)  # F on the oldest age and in the last year: settings of a VPA, not data
_RESULTS = (11, 12, 13)
_FILE_NAME = re.compile(r".*\w\.[A-Za-z]\w{0,4}")
_MAX_ENTRIES = 100
_MAX_F = 20


@dataclass(frozen=True)
class _Entry:
    line: Line
    slot: int  # the type code that belongs in this place in the classic order
    source: Source
    code: int


def is_index(source: Source, folder: Folder) -> bool:
    lines = source.lines
    if not 2 <= len(lines) <= _MAX_ENTRIES or len(lines[0].integers) != 1 or lines[0].integers[0] > 9:
        return False
    if any(line.is_data for line in lines[1:4]):
        return False
    return any(_FILE_NAME.fullmatch(line.name) or folder.find(line.name) for line in lines[1:])


def choose_index(indexes: list[Source], folder: Folder) -> Source:
    """Of several indexes, the one that gives every kind of table that the others do, and more."""
    if len(indexes) == 1:
        return indexes[0]
    kinds = [_kinds(index, folder) for index in indexes]
    paths = [index.path for index in indexes]
    catches = [{path for code, path in kind if code == 2} for kind in kinds]
    codes = [{code for code, _ in kind} for kind in kinds]
    for i, index in enumerate(indexes):
        # Sharing the file of numbers shows that they are variants of one stock.
        if all(codes[j] < codes[i] and catches[j] <= catches[i] for j in range(len(indexes)) if j != i):
            GUESSED.at(folder.path).warn(
                f"of the index files {names(paths)}, {index.path.name} is read because it "
                "lists the most kinds of table. Give the path of another to read that one."
            )
            return index
    raise InputError(
        f"{folder.path}: holds the index files {names(paths)}. Give the path of the one to read."
    )


def _kinds(index: Source, folder: Folder) -> set[tuple[int, Path]]:
    listed = {folder.find(line.name) for line in index.lines[1:]}
    return {(type_code(s), s.path) for s in folder.sources if s.path in listed and _is_data_file(s)}


def _is_data_file(source: Source) -> bool:
    return len(source.lines) > 4 and [len(line.integers) for line in source.lines[:2]] == [2, 2]


def index_files(index: Source, folder: Folder) -> dict[str, Path]:
    """The file for each stock variable, and for `tuning` and `reported_discards`."""
    listed = [(line, folder.find(line.name)) for line in index.lines[1:]]
    paths = [path for _, path in listed if path]
    for line, path in listed:
        if not path and line.name.strip("*-. "):
            LEFT_OUT.at(index.place(line)).warn(f"'{line.name[:80]}' is not in the folder, and is left out.")

    catch = next((path for path in paths if sam.has_sam_name(path)), None)
    by_name = sam.sam_files(folder, catch) if catch else {}
    files: dict[str, Path] = {}
    entries: list[_Entry] = []
    slot = 0
    for line, path in listed:
        source = read_source(path) if path else None
        if (
            slot == 0
            and source
            and _is_data_file(source)
            and layout(source) != BY_YEAR
            and type_code(source) != 1
        ):
            slot = 1  # the line for total landings is blank or was dropped
        slot += 1
        if source is None or source.path in by_name.values():
            continue
        if is_tuning(source) or is_ica(source):
            if files.setdefault("tuning", source.path) != source.path:
                LEFT_OUT.at(index.place(line)).warn(
                    f"only the first tuning file is read. Use --fleets to read {source.path.name}.",
                )
        elif slot <= 8 or _is_data_file(source):
            entries.append(_Entry(line, slot, source, type_code(source)))
        else:
            LEFT_OUT.at(index.place(line)).warn(
                f"{source.path.name} has no Lowestoft header, and is left out."
            )

    files |= _assign(index, entries)
    if not by_name:
        return _name_totals(files)
    if "catch_numbers" not in files and "landings_numbers" not in files:
        files = _name_totals(files)
    if by_name.get("landings_weight") in paths and by_name.get("catch_weight") not in paths:
        landed = by_name["landings_weight"]
        weights = by_name.setdefault("catch_weight", landed)
        if weights != landed and "catch_weight" not in files:
            READ_AS.at(index.path).warn(
                f"lists {landed.name}, the landings weights. Catch weights are from {weights.name}."
            )
    return by_name | files


def _assign(index: Source, entries: list[_Entry]) -> dict[str, Path]:
    """Roles by type code, and by place in the list where two files have the same code."""
    counts = Counter(entry.code for entry in entries)
    in_order = all(
        e.code == e.slot for e in entries if counts[e.code] == 1 and 1 <= e.code <= 8 and e.slot <= 8
    )
    files: dict[str, Path] = {}
    for entry in entries:
        code, path = entry.code, entry.source.path
        doubtful = code not in (*_RESULTS, *STARTING_F) and (counts[code] > 1 or code not in ROLES)
        if doubtful and in_order and entry.slot <= 8 and code != entry.slot:
            code = entry.slot
            GUESSED.at(index.place(entry.line)).warn(
                f"{path.name} has type code {entry.code}, but is read as {ROLES[code]} by its place.",
            )
        if code in STARTING_F:
            continue
        if code in _RESULTS or (code == 6 and "maturity" in files and entry.slot > 8):
            role = _result_role(entry, counts)
        elif code in ROLES:
            role = ROLES[code]
        else:
            LEFT_OUT.at(index.place(entry.line)).warn(
                f"{path.name} has the unknown type code {code}, and is left out."
            )
            continue
        if files.setdefault(role, path) != path:
            raise index.error(
                entry.line,
                f"{files[role].name} and {path.name} both have the type code of {role}. "
                "Correct the second number on line 2 of one, or take it out of the index.",
            )
    return files


def _result_role(entry: _Entry, counts: Counter[int]) -> str:
    """F and N are coded 12 and 13, or 11 and 12. With other codes, the size of the values decides."""
    if entry.code in _RESULTS and counts[entry.code] == 1:
        if entry.code == 13 or (entry.code == 12 and counts[11] and not counts[13]):
            return "stock_numbers"
        if entry.code == 11 or counts[13]:
            return "fishing_mortality"
    large = read_table(entry.source, "stock_numbers").max() > _MAX_F
    role = "stock_numbers" if large else "fishing_mortality"
    GUESSED.at(entry.source.path).warn(
        f"type code {entry.code} is ambiguous. By the size of its values it is {role}."
    )
    return role


def _name_totals(files: dict[str, Path]) -> dict[str, Path]:
    """Codes 1-3 mean the whole catch unless other files give discards or totals."""
    renamed = {}
    if not files.keys() & {"catch_numbers", "catch_weight", "discard_numbers"}:
        renamed = {"landings_numbers": "catch_numbers", "landings_weight": "catch_weight"}
        if not files.keys() & {"reported_catch", "reported_discards"}:
            renamed["reported_landings"] = "reported_catch"
    return {renamed.get(role, role): path for role, path in files.items()}
