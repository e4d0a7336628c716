"""The arrays of each case in turn, read from a result a slab at a time."""

from collections.abc import Iterator
from math import prod

import numpy as np
import xarray as xr

# Values of one variable read at a time, unless a single case holds more.
_SLAB = 500_000


def read_cases(
    result: xr.Dataset, dims: list[str], names: list[str]
) -> Iterator[tuple[tuple[int, ...], dict[str, np.ndarray]]]:
    """Each position along `dims`, the last fastest, with its variables on (replicate, year).

    The history has its own years. An axis that a variable lacks has length 1.
    """
    sizes = [result.sizes[dim] for dim in dims]
    per_case = result.sizes["replicate"] * result.sizes["year"]
    depth = next((i for i in range(len(dims)) if prod(sizes[i:]) * per_case <= _SLAB), len(dims))
    for outer in np.ndindex(*sizes[:depth]):
        where = dict(zip(dims, outer, strict=False))
        slabs = {}
        for name in names:
            axes = [*dims[depth:], "replicate", "history_year" if name.startswith("history_") else "year"]
            values = result[name].variable.isel(where, missing_dims="ignore").compute().set_dims(axes).values
            slabs[name] = np.broadcast_to(values, (*sizes[depth:], *values.shape[-2:]))
        for inner in np.ndindex(*sizes[depth:]):
            yield outer + inner, {name: slab[inner] for name, slab in slabs.items()}
