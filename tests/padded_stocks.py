"""A made-up stock with noisy data, and ways to pad it with empty ages."""

from functools import cache

import numpy as np
import xarray as xr

import mse

TABLE = ("year", "age")
NUMBERS, WEIGHTS = ("stock_numbers", "catch_numbers"), ("catch_weight", "stock_weight")
BIOLOGY = (*WEIGHTS, "natural_mortality", "maturity")


@cache
def made_up_stock(seed):
    """Ages 1-6+ in 2001-2020. It is fished down and recovers, which SPiCT needs."""
    rng, years, m = np.random.default_rng(seed), np.arange(2001, 2021), 0.2
    f = np.outer(np.interp(years, [2003, 2010, 2016], [0.2, 0.8, 0.3]), [0.2, 0.6, 1, 1, 1, 1])
    numbers = np.full(f.shape, 20_000.0)
    for t in [0] * 30 + list(range(1, len(years))):
        left = numbers[max(0, t - 1)] * np.exp(-f[max(0, t - 1)] - m)
        numbers[t] = np.r_[20_000 * rng.lognormal(0, 0.3), left[:-2], left[-2:].sum()]
    times, weight = np.array([0.1, 0.75]), [0.2, 0.6, 1.1, 1.6, 2.2, 2.9]
    indices = 0.01 * numbers * np.exp(-times[:, None, None] * (f + m)) * rng.lognormal(0, 0.15, (2, *f.shape))
    variables = {
        "stock_numbers": (TABLE, numbers),
        "fishing_mortality": (TABLE, f),
        "catch_numbers": (TABLE, numbers * f / (f + m) * -np.expm1(-f - m) * rng.lognormal(0, 0.1, f.shape)),
        "natural_mortality": m,
        "catch_weight": ("age", weight),
        "stock_weight": ("age", weight),
        "maturity": ("age", [0, 0.5, 1, 1, 1, 1]),
        "fleet_catch": (("fleet", *TABLE), indices),
        "fleet_effort": (("fleet", "year"), np.ones((2, len(years)))),
        "fleet_start": ("fleet", times),
        "fleet_end": ("fleet", times),
    }
    coords = {"year": years, "age": np.arange(1, 7), "fleet": ["spring", "autumn"]}
    return mse.check_stock(xr.Dataset(variables, coords, {"last_age_is_plus": 1}))


def padded(stock, ages, empty, few=0.0):
    """With `few`, one year has that many fish at each new age. New young ages are not mature."""
    wide = stock.reindex(age=ages)
    is_new = ~wide["age"].isin(stock["age"])
    for name in (*NUMBERS, "fishing_mortality"):
        wide[name] = wide[name].where(~is_new, empty)
    wide["catch_numbers"] = wide["catch_numbers"].where(~(is_new & (wide["year"] == 2010) & (few > 0)), few)
    if not np.isnan(empty):
        wide.update({name: stock[name].reindex(age=ages, method="nearest") for name in BIOLOGY})
    return wide
