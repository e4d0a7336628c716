"""The delta method and simulation, each giving the same statistics of the chain's outputs."""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from mse.operating.streams import CHUNK, Streams
from mse.uncertainty.chain import Chain
from mse.uncertainty.errors import ErrorModel

STATISTICS = ("mean", "sd", "lower", "median", "upper")
Outputs = dict[str, np.ndarray]
Draw = Callable[[Streams], np.ndarray]
"""An input's multipliers for a block of draws."""

_BLOCK = 4 * CHUNK
# The step of the central differences, in standard deviations.
_STEP = 1e-3


class Spread(NamedTuple):
    statistics: Outputs
    """Each output, on `STATISTICS` and its own axes."""
    tac_variance: dict[str, np.ndarray]
    """The variance of the TACs when each input alone has errors."""


def delta(chain: Chain, models: dict[str, ErrorModel], level: float) -> tuple[Spread, dict[str, np.ndarray]]:
    """The spread, and each input's part of the TACs' variance by its own axes.

    In standard normal draws, gradient' x covariance x gradient is a sum of squares. The gradient is a
    central difference through the whole chain, whose second differences give the bias. Both depend on
    the errors' covariance alone, whatever their distribution.
    """
    base = chain({})
    variance, shift = ({name: np.zeros(values.shape[:-1]) for name, values in base.items()} for _ in range(2))
    parts = {}
    for name, model in models.items():
        squares = np.zeros((len(base["tac"]), int(np.prod(model.shape))))
        for cells, draws in _steps(model.shape, _in_use(chain, name)):
            # The point without error is in the same block as the steps, so that it has the same rounding.
            for output, values in chain({name: model.normal(draws)}).items():
                middle, (up, down) = values[..., :1], np.split(values[..., 1:], 2, axis=-1)
                square = np.square((up - down) / (2 * _STEP))
                variance[output] += square.sum(axis=-1)
                shift[output] += (up + down - 2 * middle).sum(axis=-1) / (2 * _STEP**2)
                if output == "tac":
                    squares[:, cells] = square
        parts[name] = squares.reshape(-1, *model.shape)
    statistics, reach = {}, scipy.special.ndtri((1 + level) / 2)
    for output, unperturbed in base.items():
        value, sd = unperturbed[..., 0], np.sqrt(variance[output])
        statistics[output] = np.array(
            [value + shift[output], sd, value - reach * sd, value, value + reach * sd]
        )
    alone = {name: part.reshape(len(part), -1).sum(axis=1) for name, part in parts.items()}
    return Spread(statistics, alone), parts


def _in_use(chain: Chain, name: str) -> np.ndarray:
    """The cells of an input that hold a value."""
    data, used = chain.data, np.ones(chain.shapes[name], bool)
    if name == "terminal_f":
        used[:-1] = np.arange(used.shape[1]) == data.structure.oldest
    elif name in ("fleet_catch", "effort"):
        used = data.fleet_catch[..., 0] > 0
    return np.flatnonzero(used.any(axis=-1) if name == "effort" else used)


def _steps(shape: tuple[int, ...], cells: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of draws: no error at all, then a step up in each of some cells, then a step down."""
    for start in range(0, cells.size, _BLOCK // 2 - 1):
        some = cells[start : start + _BLOCK // 2 - 1]
        draws, places = np.zeros((int(np.prod(shape)), 1 + 2 * some.size)), 1 + np.arange(some.size)
        draws[some, places], draws[some, places + some.size] = _STEP, -_STEP
        yield some, draws.reshape(*shape, -1)


def simulate(
    chain: Chain, inputs: dict[str, Draw], draws: int, seed: int, level: float, by_input: bool
) -> tuple[Spread, Outputs]:
    """The spread with all inputs drawn together, and those draws of the outputs.

    With `by_input`, each input is also run alone, on the same draws.
    """
    blocks, alone = [], {name: list[np.ndarray]() for name in inputs if by_input}
    for first in range(0, draws, _BLOCK):
        streams = Streams(seed, first, min(_BLOCK, draws - first))
        errors = {name: draw(streams) for name, draw in inputs.items()}
        blocks.append(chain(errors))
        for name, tacs in alone.items():
            tacs.append((chain({name: errors[name]}) if len(errors) > 1 else blocks[-1])["tac"])
    outputs = {
        name: np.concatenate([block.pop(name) for block in blocks], axis=-1) for name in list(blocks[0])
    }
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # an Fmax that never exists
        statistics = {name: _statistics(values, level) for name, values in outputs.items()}
        variances = {
            name: np.nanvar(np.concatenate(tacs, axis=-1), axis=-1, ddof=1) for name, tacs in alone.items()
        }
    return Spread(statistics, variances), outputs


def _statistics(values: np.ndarray, level: float) -> np.ndarray:
    """Over the draws in which the output exists."""
    mean, sd, quantile = (
        (np.nanmean, np.nanstd, np.nanquantile) if np.isnan(values).any() else (np.mean, np.std, np.quantile)
    )
    quantiles = quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=-1)
    return np.array([mean(values, axis=-1), sd(values, axis=-1, ddof=1), *quantiles])
