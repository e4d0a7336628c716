import gc
import sys

import pytest
from hypothesis import HealthCheck, settings

import mse
from mse.bundle import locate
from mse.cli.main import main
from synthetic import synthetic_stock

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# One process compiles most kernels in the first of these, while the others run tests that need none.
# Then come the longest files, so that all processes end together.
FIRST = (
    *("management/estimators/test_contract", "stock/", "io/", "fleets/", "sampling/"),
    *("promises/", "test_manual_examples", "test_against_reference", "execution/", "scenario/"),
)


def pytest_collection_modifyitems(items):
    def turn(item):
        name = item.nodeid.removeprefix("tests/")
        return next((at for at, start in enumerate(FIRST) if name.startswith(start)), len(FIRST))

    items.sort(key=turn)
    # The libraries' objects never die, and looking through them again and again takes much time.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def cod():
    return mse.read_stock(locate("bundled:north-sea-cod"))


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs `mse ARGUMENTS` in an empty folder, and returns the status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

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
