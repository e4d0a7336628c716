"""Normal draws from uniform ones by Box and Muller's transform, which unlike a ziggurat has no branch."""

import math

from mse_kernels.elementary import log_positive
from mse_kernels.jit import kernel
from mse_kernels.lanes import full, sqrt
from mse_kernels.views import View

# Taylor's series, good to 1e-16 up to a quarter turn.
_TERMS = 11
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(_TERMS))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(_TERMS))


@kernel("(n,2)->(n,2)")
def box_muller(uniform: View, normal: View) -> None:
    """Each pair from [0, 1) becomes two independent standard normals. `normal` may be `uniform` itself."""
    for pair in range(len(uniform)):
        normal[pair, 0] = sqrt(abs(2.0 * log_positive(1.0 - uniform[pair, 0])))
    for pair in range(len(uniform)):
        radius, half_angle = normal[pair, 0], math.pi * (uniform[pair, 1] - 0.5)
        square, sin, cos = half_angle * half_angle, full(_SIN[-1]), full(_COS[-1])
        for term in range(_TERMS - 2, -1, -1):
            sin, cos = sin * square + _SIN[term], cos * square + _COS[term]
        sin *= half_angle
        normal[pair, 0] = radius * (2.0 * sin * cos)
        normal[pair, 1] = radius * (1.0 - 2.0 * sin * sin)
