import pytest

import mse
from mse.bundle import locate
from synthetic import synthetic_stock


@pytest.fixture(scope="session")
def stock():
    """Ages 1-8 in 2001-2012, with N and F."""
    return synthetic_stock()


@pytest.fixture(scope="session")
def example():
    """Ages 1-8 in 1996-2025, with catches and two surveys."""
    return mse.read_stock(locate("bundled:example-stock"))
