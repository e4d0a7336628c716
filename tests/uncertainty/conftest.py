import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from mse.assessment.case import CaseSettings, load_case
from synthetic import synthetic_stock


@pytest.fixture(scope="session")
def thesis():
    """The script that sets up the thesis's cases."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "scenarios/papers/pelletier.py")))


@pytest.fixture(scope="session")
def stock():
    """Six years and five ages from age 0, with catches, fleets and the true F."""
    with pytest.warns(match="there are no catches"):
        case = load_case(synthetic_stock(first_age=0, ages=5, years=6), CaseSettings())
    return case.stock.drop_vars("catchability")
