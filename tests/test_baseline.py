"""The benchmark's scalar loop does the same work as the engine."""

import numpy as np
import pytest

import mse
from baselines import lightly_optimised
from scalar_loop import OUTPUTS, simulate
from thesis_case import one_point, scalar_inputs


@pytest.mark.parametrize("lam", [0.0, 0.6, 1.0])
def test_the_scalar_loop_gives_the_engines_numbers(lam):
    scenario = one_point(replicates=40, lam=lam)
    engine = mse.run(scenario, jobs=1).squeeze("procedure")
    # Without discards, limits, banking or a slope, these are copies or blank.
    extra = {"landings", "tac_advice", "catch_quota", "on_slope"}
    # The baseline keeps no indices, and has no SPiCT.
    extra |= {"observed_index", "b_over_bmsy_estimate", "f_over_fmsy_estimate"}
    simulated = {name for name in engine.data_vars if {"replicate", "year"} <= set(engine[name].dims)}
    assert set(OUTPUTS) == simulated - extra
    scalar = lightly_optimised(simulate, scalar_inputs(scenario))
    for name, values in zip(OUTPUTS, scalar, strict=True):
        np.testing.assert_allclose(values, engine[name], rtol=1e-8, atol=0, err_msg=name)
