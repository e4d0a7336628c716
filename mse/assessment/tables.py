"""From a stock Dataset to the arrays that the kernels take."""

import numpy as np
import xarray as xr

from mse.assessment.data import BIOLOGY, Biology
from mse.stock.dataset import filled, require

_ZERO_IF_ABSENT = ("f_before_spawning", "m_before_spawning")


def biology_of(stock: xr.Dataset, purpose: str) -> Biology:
    """The stock's biology on (year, age, 1), with gaps filled from the nearest year."""
    require(stock, [name for name in BIOLOGY if name not in _ZERO_IF_ABSENT], purpose)
    zeros = np.zeros((stock.sizes["year"], stock.sizes["age"]))
    return Biology(*((filled(stock, name) if name in stock else zeros)[..., None] for name in BIOLOGY))
