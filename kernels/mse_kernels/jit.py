"""The one place where numba is told how to compile, cache and call the kernels."""

import hashlib
import math
import re
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types

from mse_kernels.lanes import LANES
from mse_kernels.views import views_at

# numba's cache sees only the file of the outermost function, so every name carries all the sources.
SOURCE_HASH = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]

_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_CACHE_LINE = 64


def inline(function: Callable[..., Any]) -> Any:
    """An equation or step that is compiled into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def routine(function: Callable[..., Any]) -> Any:
    """A large or rarely taken step, compiled once and called."""
    return numba.njit(**_OPTIONS)(function)


def _over_packs(width: int, arrays: tuple[Any, ...], settings: tuple[Any, ...]) -> None:
    for replicate in range(0, width, LANES):
        arguments = views_at(arrays, replicate) + settings
        _body(*arguments)


_body: Any = None  # bound to each kernel's own body in a copy of _over_packs


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """An empty array whose packs do not straddle cache lines."""
    size = math.prod(shape)
    if size < 64 * LANES:
        return np.empty(shape)
    memory = np.empty(size + _CACHE_LINE // 8)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + size].reshape(shape)


def _axes(text: str) -> list[list[str]]:
    return [re.findall(r"[\w+]+", group) for group in re.findall(r"\((.*?)\)", text)]


def _general_type(value: Any) -> Any:
    """A type that covers any strides, so that each kernel compiles exactly once."""
    kind = numba.typeof(value)
    return kind.copy(layout="A", readonly=True) if isinstance(kind, types.Array) else kind


class Kernel:
    """A function of one pack of replicates, made callable on whole NumPy arrays.

    `signature` reads as a gufunc's, without the replicate axis that ends every array. An input one
    replicate wide is shared by all. The body takes views of the inputs, the outputs and the scratch
    arrays, in that order, then the remaining arguments as they are.
    """

    def __init__(self, body: Callable[..., None], signature: str, scratch: str) -> None:
        update_wrapper(self, body)
        self.name = body.__name__
        self._inputs, self._outputs = map(_axes, signature.split("->"))
        self._scratch = _axes(scratch)
        self._fixed = {digits: int(digits) for digits in re.findall(r"\b\d+\b", signature + scratch)}
        driver = FunctionType(_over_packs.__code__, {**globals(), "_body": routine(body)})
        driver.__qualname__ = f"{self.name}_{SOURCE_HASH}"
        options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
        try:
            self.dispatcher = numba.njit(cache=True, **options)(driver)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            self.dispatcher = numba.njit(**options)(driver)
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        inputs, settings = arguments[: len(self._inputs)], arguments[len(self._inputs) :]
        replicates = max(array.shape[-1] for array in inputs)
        width = -(-replicates // LANES) * LANES
        sizes = self._sizes(inputs, replicates)
        outputs = [_aligned((*(sizes[axis] for axis in axes), width)) for axes in self._outputs]
        scratch = [
            _aligned((*(sum(sizes[term] for term in axis.split("+")) for axis in axes), LANES))
            for axes in self._scratch
        ]
        arrays = (*(_whole_packs(array) for array in inputs), *outputs, *scratch)
        if self._compiled is None:
            tuples = (types.Tuple([_general_type(value) for value in group]) for group in (arrays, settings))
            self.dispatcher.compile((types.intp, *tuples))
            self.dispatcher.disable_compile()
            self._compiled = self.dispatcher
        self._compiled(width, arrays, settings)
        if width != replicates:
            outputs = [array[..., :replicates] for array in outputs]
        return outputs[0] if len(outputs) == 1 else tuple(outputs)

    def _sizes(self, inputs: tuple[np.ndarray, ...], replicates: int) -> dict[str, int]:
        sizes = dict(self._fixed)
        for axes, array in zip(self._inputs, inputs, strict=True):
            fits = array.ndim == len(axes) + 1 and array.shape[-1] in (1, replicates)
            for axis, size in zip(axes, array.shape, strict=False):
                fits = fits and sizes.setdefault(axis, size) == size
            if not fits:
                shapes = [array.shape for array in inputs]
                raise ValueError(f"{self.name}: shapes {shapes} do not fit {self._inputs} x replicates")
        return sizes


def _whole_packs(array: np.ndarray) -> np.ndarray:
    """The array as float64 with a contiguous last axis, its last replicate repeated to fill a pack."""
    width = array.shape[-1]
    if width % LANES == 0 and array.strides[-1] == 8 and array.dtype == np.float64:
        return array
    padded = np.empty((*array.shape[:-1], -(-width // LANES) * LANES))
    padded[..., :width] = array
    padded[..., width:] = array[..., -1:]
    return padded


def kernel(signature: str, scratch: str = "") -> Callable[[Callable[..., None]], Kernel]:
    """Declare a `Kernel`."""
    return lambda body: Kernel(body, signature, scratch)
