"""With no noise the loop settles where per-recruit sums, written out here, say that it must."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from closed_loop import assert_close, run
from synthetic import synthetic_stock

CURVES = {
    "lognormal": ({"median": 1e5}, lambda s: 1e5),
    "beverton-holt": ({"a": 1.5e5, "b": 2e4}, lambda s: 1.5e5 * s / (2e4 + s)),
    "ricker": ({"a": 5.0, "b": 1e-5}, lambda s: 5 * s * np.exp(-1e-5 * s)),
    "segmented": ({"a": 5.0, "b": 2e4}, lambda s: 5 * min(s, 2e4)),
}


def equilibrium(stock, plus_group, curve, fbar):
    """Recruits, SSB and catch."""
    last = stock.isel(year=-1)
    f, m = last["fishing_mortality"].values, last["natural_mortality"].values
    f = fbar * f / f[1:-2].mean()
    z = f + m
    alive = np.exp(-np.cumsum(np.r_[0, z[:-1]]))
    dying = 1 - np.exp(-z)
    if plus_group == "dynamic":
        alive[-1] /= dying[-1]
    elif plus_group == "lifetime":
        dying[-1] = 1
    spawners = (alive * np.exp(-0.2 * f - 0.3 * m) * last["stock_weight"] * last["maturity"]).values.sum()
    catch = (alive * f / z * dying * last["catch_weight"].values).sum()
    recruits = brentq(lambda r: curve(r * spawners) - r, 1, 1e8, xtol=1e-9)
    return recruits, recruits * spawners, recruits * catch


def settle(stock, plus_group, model, years):
    return run(
        stock,
        replicates=1,
        years=years,
        biology_years=1,
        selectivity_years=1,
        recruitment={"model": model, "sigma": 0, **CURVES[model][0]},
        preparation={"plus_group": plus_group},
    ).isel(replicate=0, year=-1)


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("plus_group", ["dynamic", "lifetime", "none"])
@pytest.mark.parametrize("model", CURVES)
def test_a_long_projection_reaches_the_equilibrium(model, plus_group, first_age):
    stock = synthetic_stock(first_age=first_age, before_spawning=(0.2, 0.3))
    end = settle(stock, plus_group, model, 150)
    expected = equilibrium(stock, plus_group, CURVES[model][1], 0.3)
    assert_close([end["recruits"], end["ssb"], end["catch"]], expected, rtol=1e-6)


@pytest.mark.parametrize("model", ["beverton-holt", "ricker"])
def test_the_true_msy_is_the_highest_equilibrium_catch(model):
    stock = synthetic_stock(before_spawning=(0.2, 0.3))

    def at(f):
        return equilibrium(stock, "dynamic", CURVES[model][1], f)

    best = minimize_scalar(lambda f: -at(f)[2], bounds=(0.05, 0.8), options={"xatol": 1e-9}).x
    end = settle(stock, "dynamic", model, 1)
    assert_close([end["f_msy"], end["ssb_msy"], end["msy"]], [best, *at(best)[1:]], rtol=1e-6)
