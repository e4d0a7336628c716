"""Made-up stocks of any shape, to show that nothing depends on the cod."""

import numpy as np
import xarray as xr

import mse


def synthetic_stock(
    *,
    first_age=1,
    ages=8,
    years=12,
    fleets=3,
    first_year=2001,
    season=(0.0, 1.0),
    before_spawning=(0.0, 0.0),
    unindexed_ages=(),
    stopped_fleets=0,
    seed=0,
):
    """A stock whose F, weights, maturity and M all vary by year, so that a slip of one year shows.

    `season` is when the first fleet fishes, and `before_spawning` the shares of F and M before spawning.
    No fleet indexes `unindexed_ages`. The last `stopped_fleets` fleets have no effort in the last two years.
    """
    rng = np.random.default_rng(seed)
    rank = np.arange(ages)

    def noise(sigma, shape=(years, ages)):
        return rng.lognormal(0, sigma, shape)

    selectivity = 1 / (1 + np.exp(2 - 1.5 * rank))
    level = np.linspace(0.4, 0.7, years) * noise(0.1, years)
    f = np.outer(level, selectivity) * noise(0.05)
    m = (0.15 + 0.4 * np.exp(-rank)) * noise(0.05)
    weight = 8 * (1 - np.exp(-0.2 * (rank + 1.5))) ** 3

    numbers = np.empty((years, ages))
    numbers[:, 0] = 1e5 * noise(0.5, years)
    numbers[0, 1:] = 1e5 * np.exp(-np.cumsum(f[0] + m[0]))[:-1]
    for y in range(1, years):
        survivors = numbers[y - 1] * np.exp(-f[y - 1] - m[y - 1])
        numbers[y, 1:] = survivors[:-1]
        numbers[y, -1] += survivors[-1]

    effort = 100 * level * noise(0.15, (fleets, years))
    effort[fleets - stopped_fleets :, -2:] = np.nan
    catchability = 1e-3 * selectivity * noise(0.3, (fleets, ages))
    catchability[:, [age - first_age for age in unindexed_ages]] = np.nan
    start, end = np.zeros(fleets), np.ones(fleets)
    start[0], end[0] = season

    table = ("year", "age")
    variables = {
        "stock_numbers": (table, numbers),
        "fishing_mortality": (table, f),
        "natural_mortality": (table, m),
        "catch_weight": (table, weight * noise(0.05)),
        "stock_weight": (table, 0.8 * weight * noise(0.05)),
        "maturity": (table, 1 / (1 + np.exp(3 - rank) * noise(0.1))),
        "f_before_spawning": before_spawning[0],
        "m_before_spawning": before_spawning[1],
        "fleet_effort": (("fleet", "year"), effort),
        "catchability": (("fleet", "age"), catchability),
        "fleet_start": ("fleet", start),
        "fleet_end": ("fleet", end),
    }
    coords = {
        "year": first_year + np.arange(years),
        "age": first_age + rank,
        "fleet": [f"FLEET{number + 1}" for number in range(fleets)],
    }
    return mse.check_stock(xr.Dataset(variables, coords, {"name": "synthetic", "last_age_is_plus": 1}))
