import numpy as np
import pytest

from mse_kernels.equations import DYNAMIC
from mse_kernels.population import catch_at_age

rng = np.random.default_rng(1)
N, F, M = rng.uniform(0.1, 2, (3, 5, 70))


def test_a_replicate_gives_the_same_bits_wherever_it_sits():
    whole = catch_at_age(N, F, M, DYNAMIC)
    for part in (np.s_[:, 3:4], np.s_[:, 5:37], np.s_[:, ::-1], np.s_[::2, ::2]):
        np.testing.assert_array_equal(catch_at_age(N[part], F[part], M[part], DYNAMIC), whole[part])


def test_an_input_one_replicate_wide_is_shared():
    shared = catch_at_age(N, F, M[:, :1], DYNAMIC)
    np.testing.assert_array_equal(shared, catch_at_age(N, F, np.repeat(M[:, :1], 70, axis=1), DYNAMIC))


@pytest.mark.parametrize("m", [M[:4], M[:, :69], M[0]])
def test_shapes_that_do_not_fit_are_refused(m):
    with pytest.raises(ValueError, match="do not fit"):
        catch_at_age(N, F, m, DYNAMIC)
