import gc
import sys
from functools import cache

import pytest
import typer

import mse
from mse.bundle import locate
from mse.cli.main import main
from mse.memory import collect_garbage_rarely
from remembered import read_folder_once
from synthetic import synthetic_stock

# One process compiles most kernels in the first of these, while the others run tests that need none.
# Then come the longest files, so that all processes end together.
FIRST = (
    *("management/estimators/test_contract", "stock/", "io/", "fleets/", "sampling/"),
    *("promises/", "test_", "execution/", "performance/", "scenario/", "search/"),
)
OF_THE_READERS = ("stock/", "io/", "test_bundle")

# Typer builds all the commands from their signatures at every call.
_command_of = cache(typer.main.get_command)


def pytest_collection():
    collect_garbage_rarely()


def pytest_collection_modifyitems(items):
    def turn(item):
        name = item.nodeid.removeprefix("tests/")
        return next((at for at, start in enumerate(FIRST) if name.startswith(start)), len(FIRST))

    items.sort(key=turn)
    gc.freeze()


@pytest.fixture(scope="module", autouse=True)
def _bundled_stocks_are_parsed_once(request):
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.nodeid.removeprefix("tests/").startswith(OF_THE_READERS):
            patch.setattr("mse.stock.read.read_folder", read_folder_once)
        yield


@pytest.fixture(scope="session")
def cod():
    return mse.read_stock(locate("bundled:north-sea-cod"))


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs `mse ARGUMENTS` in an empty folder, and returns the status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(typer.main, "get_command", _command_of)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["mse", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture(scope="session")
def stock():
    """Ages 1-8 in 2001-2012, with N and F."""
    return synthetic_stock()


@pytest.fixture(scope="session")
def example():
    """Ages 1-8 in 1996-2025, with catches and two surveys."""
    return mse.read_stock(locate("bundled:example-stock"))
