"""R's format in all its forms, and files that are damaged or made to exhaust memory."""

import bz2
import gzip
import importlib
import lzma
import random
import struct
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pytest

import mse
from mse.errors import InputError
from mse.io import r_file, r_parser
from mse.io.r_file import is_r_file, read_r
from r_objects import (
    NULL,
    R,
    char,
    flindex,
    flstock,
    pairs,
    quant,
    rdata,
    rds,
    sam_fit,
    symbol,
    tokens,
    with_catches,
)
from shared_files import shared

PACKERS = [bytes, gzip.compress, bz2.compress, lzma.compress, importlib.import_module(r_file._ZSTD).compress]
ATTRIBUTES = pairs({"srcref": 1})
# A compiled function. Its constants are a repeated call with attributes, the repeat, and more byte code.
FUNCTION = (
    *(1027, 253, NULL, 21, 1, *tokens(12), 3),
    *(244, 0, 240, *ATTRIBUTES, NULL, 0, *symbol("system"), 239, *ATTRIBUTES, NULL, 0, *tokens("x"), 0, NULL),
    *(243, 0),
    *(21, *tokens(12), 1, 14, *tokens(1.5)),
)


def altrep(name, state):
    return (238, 2, *symbol(name), 2, *symbol("base"), 2, *tokens(13), NULL, *tokens(state), NULL)


def sequence(length, start, step):
    return altrep("compact_intseq", np.array([length, start, step], float))


@pytest.fixture
def read(tmp_path):
    def call(content):
        (tmp_path / "x.RData").write_bytes(content)
        return dict(read_r(tmp_path / "x.RData"))

    return call


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("text", [False, True])
def test_every_form_gives_the_same_objects(tmp_path, pack, version, text):
    table = np.array([[1.5, np.nan, 3], [4, 5, 6]])
    (file := tmp_path / "saved").write_bytes(pack(rdata({"f": FUNCTION, "x": {"é b": table}}, version, text)))
    assert is_r_file(file)
    found = dict(read_r(file))
    assert found["f"].kind == "function"
    np.testing.assert_array_equal(found["x"]["é b"].numbers, table)


def test_hexadecimal_numbers_are_exact(read):
    numbers = [0.2, -1234.5678, 0.0, 1e-300]
    lines = ["A", "2", "0", "0", "14", "7", *map(float.hex, numbers), "NA", "-Inf", "NaN", ""]
    found = read("\n".join(lines).encode())["x"].numbers
    np.testing.assert_array_equal(found, [*numbers, np.nan, -np.inf, np.nan])


def test_escapes_in_the_text_form(read):
    assert read(b"A\n2\n0\n0\n16\n1\n9\n5\n" + rb"a\\\?\040b" + b"\n")["x"].strings == ["a\\? b"]


def test_a_workspace_with_many_labels_is_within_the_limits(read):
    labels = struct.pack(">2i", 16, 520_000) + struct.pack(">2i", 9, -1) * 520_000
    assert read(rds((labels,)))["x"].kind == "text"


@pytest.mark.validation
def test_a_real_workspace_of_over_a_million_objects():
    ((_, fleets),) = read_r(shared("reference/mixed/celtic-sea-2020-by-age/as-found/FLFleetsExt.RData"))
    assert {fleet.kind for _, fleet in fleets.items} == {"FLFleetExt"}


def test_the_machines_own_byte_order(read):
    assert read(b"B\n" + struct.pack("<5id", 2, 0, 0, 14, 1, 2.5))["x"].numbers.tolist() == [2.5]


def test_objects_that_we_have_no_use_for_are_stepped_over(read):
    others = [(24, 3, b"abc"), (23,), (248, 0, 1, *char(b"package:stats")), (250,), (252,), (22, NULL, NULL)]
    found = read(rds([*others, altrep("unknown", 1), (4, 0, 253, NULL, NULL, NULL), 7.0]))["x"]
    assert found["9"].numbers.tolist() == [7]


def test_short_forms_of_vectors_and_encodings(read):
    values = {
        "falling": sequence(3, 2002, -1),
        "years": altrep("deferred_string", (2, *sequence(2, 2000, 1), *tokens(0))),
        "wrapped": altrep("wrap_list", (2, *tokens([1.0]), 2, *tokens(0), NULL)),
        "text": (
            16,
            3,
            *char("Åland".encode("latin1"), 4),
            *char("Åland".encode(), 0),
            *char(b"\xc5land", 0),
        ),
        "whole": np.array([1, -(2**31)]),
    }
    found = read(rdata(values))
    assert found["falling"].numbers.tolist() == [2002, 2001, 2000]
    assert found["years"].strings == ["2000", "2001"]
    assert found["wrapped"]["1"].numbers.tolist() == [1]
    assert found["text"].strings == ["Åland"] * 3
    np.testing.assert_array_equal(found["whole"].numbers, [1, np.nan])


def test_many_objects_are_not_deep_and_the_deepest_allowed_are_read(read):
    assert len(read(rdata({f"x{number}": None for number in range(1500)}))) == 1500
    assert read(rds((19, 1) * (r_parser.MAX_DEPTH - 1) + (NULL,)))["x"].kind == "list"
    with pytest.raises(InputError, match="500 levels of nesting"):
        read(rds((19, 1) * 5000))


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize(
    "value",
    [
        (14, 2**31 - 1),
        (14, -1, 1, 0),
        (19, 2**30),
        (24, 2**30),
        (16, 1, 9, 2**30, b"a"),
        (21, 0, NULL, 2**30),
        sequence(1e12, 1, 1),
    ],
    ids=["numbers", "long", "list", "raw", "string", "byte code", "sequence"],
)
def test_a_file_over_a_limit_is_refused_before_memory_is_taken(read, value, text):
    content = gzip.compress(rds(value, text=text))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit of"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_the_limits_hold_for_all_objects_together(read, monkeypatch):
    monkeypatch.setattr(r_parser, "MAX_BYTES", 10**6)
    assert read(rds([np.zeros(70_000)]))
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read(rds([np.zeros(70_000)] * 2))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_that_is_cut_short_says_what_it_holds(read, pack):
    content = pack(rdata({"first": 1.0, "second": np.random.default_rng(1).random(9000)}))
    with pytest.raises(InputError, match=r"cut short\. Up to there it holds first, second\."):
        read(content[:-2000])


def test_other_damage_is_refused(read):
    packed = gzip.compress(rds(1.0))
    for content in (packed[:-8] + bytes(8), rds(R(np.zeros(3), {"dim": np.array([2, 2])})), rds(1.0) + b"x"):
        with pytest.raises(InputError, match="damaged"):
            read(content)
    with pytest.raises(InputError, match="not a file of R"):
        read(b"version https://git-lfs")


def mutated(items, rng):
    items = list(items)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # Lengths, kinds and labels decide the layout, so most changes go to them.
        at = rng.choice([i for i, one in enumerate(items) if not isinstance(one, float) or i % 9 == 0])
        if isinstance(items[at], bytes):
            items[at] = bytes(rng.choices(b"0123456789-a\xff", k=len(items[at])))
        elif isinstance(items[at], float):
            items[at] = rng.choice([np.nan, np.inf, -5.0, 0.0, 0.5, 1e300])
        else:
            items[at] = rng.choice([-1, 0, 1, 2, 13, 19, 21, 238, 255, 511, 2**31 - 1, items[at] ^ 512])
    return tuple(items[: rng.choice([None] * 9 + [len(items) // 2])])


@pytest.mark.parametrize("rounds", [90, pytest.param(3000, marks=pytest.mark.validation)])
def test_fuzzed_files_are_read_or_refused(tmp_path, stock, rounds):
    small, rng = with_catches(stock).isel(year=slice(3), age=slice(3)), random.Random(rounds)
    index = flindex(quant([1, 2, 3], small["year"].values))
    seeds = [
        tokens({"stock": flstock(small), "index": index}),
        tokens(sam_fit(small)),
        tokens([FUNCTION, altrep("deferred_string", (2, *sequence(2, 2000, 1), *tokens(0)))]),
    ]
    read = 0
    for number in range(rounds):
        (file := tmp_path / "x.rds").write_bytes(rds(mutated(seeds[number % 3], rng), text=number % 7 == 0))
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            read += "catch_numbers" in mse.read_stock(file)
    assert 0 < read < rounds / 2
