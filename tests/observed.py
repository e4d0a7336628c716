"""Made-up stocks with the catches and indices that their true N and F imply."""

import numpy as np

from synthetic import synthetic_stock


def observed_stock(index_sd=0.0, **shape):
    """Exact catches, and indices of mean numbers over the year with that log SD."""
    stock = synthetic_stock(**shape)
    z = stock["fishing_mortality"] + stock["natural_mortality"]
    mean_numbers = stock["stock_numbers"] * (1 - np.exp(-z)) / z
    index = (stock["fleet_effort"] * stock["catchability"] * mean_numbers).transpose("fleet", "year", "age")
    return stock.assign(
        catch_numbers=stock["fishing_mortality"] * mean_numbers,
        fleet_catch=index * np.random.default_rng(1).lognormal(0, index_sd, index.shape),
    )
