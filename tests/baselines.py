"""The benchmarks' scalar loops take far longer to compile than to run at the size of a test."""

import numba
import pytest


def lightly_optimised(loop, inputs):
    """Runs the loop. It must call none of the engine's kernels, which would stay in the cache like this."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numba.config, "OPT", type(numba.config.OPT)(1))
        patch.setattr(numba.config, "LOOP_VECTORIZE", 0)
        return loop(*inputs)
