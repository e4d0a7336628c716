"""The XSA benchmark's scalar loop does the same work as the engine."""

import numpy as np
import pytest

import mse
from baselines import lightly_optimised
from scalar_loop import OUTPUTS
from scalar_xsa import simulate
from xsa_case import scalar_inputs, surveyed_stock, xsa_scenario


def agreed_result(scenario, stock):
    engine = mse.run(scenario, stock=stock, jobs=1).squeeze("procedure")
    scalar = lightly_optimised(simulate, scalar_inputs(scenario, stock))
    for name, values in zip(OUTPUTS, scalar, strict=True):
        np.testing.assert_allclose(values, engine[name], rtol=1e-8, atol=0, equal_nan=False, err_msg=name)
    return engine


@pytest.mark.parametrize("season", [(0.6, 0.75), (0.5, 0.5)])
def test_the_scalar_loop_gives_the_engines_numbers(season):
    agreed_result(xsa_scenario(replicates=12), surveyed_stock(season))


def test_both_stop_at_the_same_sweep():
    engine = agreed_result(xsa_scenario(replicates=12, tolerance=1e-4), surveyed_stock())
    stopped_short = (engine["status"] & mse.Status.NOT_CONVERGED) > 0
    assert stopped_short.any() and not stopped_short.all()
