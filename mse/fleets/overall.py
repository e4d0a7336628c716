"""Overall power: Robson's least squares on the log catch rate, with effects of vessel and time block."""

import numpy as np

from mse.fleets.least_squares import PowerFit, constrained_inverse, linked_set
from mse.fleets.logbook import Logbook
from mse.sampling.delta import propagate


def overall_power(
    book: Logbook, reference: np.ndarray, block: np.ndarray, stretch: np.ndarray
) -> tuple[PowerFit, np.ndarray]:
    """The fit, and the covariance to add for the vessels whose own stretches give no variance."""
    records = np.flatnonzero(book.catch > 0)
    vessel, rate, size = book.vessel[records], book.log_rate(records), len(book.vessels)
    block = np.unique(block[records], return_inverse=True)[1]
    days = np.zeros((block.max() + 1, size))
    np.add.at(days, (block, vessel), 1)
    block_size = days.sum(axis=1)

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(block, values) / block_size)[block]

    normal = np.diag(days.sum(axis=0)) - days.T @ (days / block_size[:, None])
    linked = linked_set(normal, reference)
    inverse = constrained_inverse(normal, linked, reference)
    value = inverse @ np.bincount(vessel, centred(rate), size)

    residual = centred(rate - value[vessel]) * linked[vessel]
    information, scores = np.zeros((2, stretch.max() + 1, size))
    np.add.at(information, (stretch[records], vessel), 1 - days[block, vessel] / block_size[block])
    np.add.at(scores, (stretch[records], vessel), residual)
    fit = PowerFit(value, linked, inverse, information, scores)

    freedom = linked[vessel].sum() - days[:, linked].any(axis=1).sum() - linked.sum() + 1
    independent = (residual**2).sum() / max(freedom, 1) * normal
    return fit, propagate(inverse * fit.one_stretch, independent)
