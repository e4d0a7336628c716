import numpy as np
import pytest

from mse_kernels.elementary import exp, exp_and_complement, log, log1p_positive
from mse_kernels.jit import Kernel


def _all_four(x, exponential, complement, logarithm, shifted):
    exponential[()] = exp(x[()])
    complement[()] = exp_and_complement(x[()])[1]
    logarithm[()] = log(x[()])
    shifted[()] = log1p_positive(x[()])


evaluate = Kernel(_all_four, "()->(),(),(),()", "")
rng = np.random.default_rng(0)
SMALL = 10 ** rng.uniform(-300, 0, 50_000)
EXPONENTS = np.concatenate([rng.uniform(-708, 709, 100_000), rng.uniform(-2, 2, 100_000), SMALL, -SMALL])
POSITIVE = np.concatenate([10 ** rng.uniform(-307, 306.9, 100_000), rng.uniform(0, 3, 100_000), 1 + SMALL])


@pytest.mark.parametrize(
    ("output", "exact", "x"),
    [
        (0, np.exp, EXPONENTS),
        (1, lambda x: -np.expm1(x), EXPONENTS),
        (2, np.log, POSITIVE),
        (3, np.log1p, POSITIVE),
    ],
)
def test_within_three_ulp_over_the_whole_range(output, exact, x):
    np.testing.assert_array_max_ulp(evaluate(x)[output], exact(x), maxulp=3)


def test_special_values():
    exponential, complement, logarithm, _ = evaluate(np.array([np.nan, -np.inf, -800, 0, 800, np.inf]))
    np.testing.assert_array_equal(exponential, [np.nan, 0, 0, 1, np.inf, np.inf])
    np.testing.assert_array_equal(complement[:4], [np.nan, 1, 1, 0])
    np.testing.assert_array_equal(np.isnan(logarithm), [True, True, True, True, False, True])
