import runpy
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

import mse
from mse.fleets.simulate import Fleet

SCENARIOS = Path(__file__).parents[2] / "scenarios"


@pytest.fixture(scope="session")
def laurec():
    return SimpleNamespace(**runpy.run_path(str(SCENARIOS / "papers" / "laurec.py")))


@pytest.fixture
def logbook():
    return Fleet(vessels=6, days=30, at_sea=1, scatter=15, port_gap=5).table(1)


@pytest.fixture
def powers():
    """`mse.fishing_power`, for tests that read the warnings in its notes."""

    def call(*arguments, **options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = mse.fishing_power(*arguments, **options)
        said = [str(w.message).split(": ", 1)[1] for w in caught]
        assert sorted(said) == sorted(result.attrs["notes"].splitlines())
        return result

    return call
