"""What local and overall power share: normal equations that fix only the differences between vessels."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

# A vessel with more of its information than this in one stretch leaves no residual to measure.
_ALL = 1 - 1e-9


@dataclass(frozen=True)
class PowerFit:
    """Log powers, which are 0 for a vessel that is not `linked` to the reference set."""

    value: np.ndarray
    linked: np.ndarray
    inverse: np.ndarray
    # On (stretch of days, vessel): the parts of the normal matrix's diagonal, and of its residuals.
    information: np.ndarray
    scores: np.ndarray

    @property
    def shares(self) -> np.ndarray:
        total = self.information.sum(axis=0)
        return self.information / np.where(total > 0, total, 1)

    @property
    def one_stretch(self) -> np.ndarray:
        """The vessels that were compared in one stretch only."""
        return self.linked & (self.shares.max(axis=0) > _ALL)

    def influence(self) -> np.ndarray:
        """Each stretch's influence on the log powers. Their cross-products sum to a sandwich covariance."""
        # The fit absorbs a stretch's error in proportion to its share of the information.
        shares = self.shares
        return (self.scores / np.sqrt(np.where(shares > _ALL, np.inf, 1 - shares))) @ self.inverse.T

    def freedom(self, contrasts: np.ndarray) -> np.ndarray:
        """For each row of weights on the vessels, the effective number of stretches behind it, less one."""
        total = self.information.sum(axis=0)
        parts = (contrasts**2 / np.where(total > 0, total, np.inf)) @ self.shares.T
        squares = (parts**2).sum(axis=1)
        return np.maximum(parts.sum(axis=1) ** 2 / np.where(squares > 0, squares, 1) - 1, 1)


def linked_set(normal: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Of the sets that comparisons join, the one with most reference vessels, and then with most vessels."""
    labels = connected_components(normal != 0, directed=False)[1]
    sizes = np.bincount(labels)
    return labels == np.lexsort((-sizes, -np.bincount(labels, reference), sizes < 2))[0]


def constrained_inverse(normal: np.ndarray, linked: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The matrix that solves the equations with the mean over the reference vessels at 0."""
    block = np.ix_(linked, linked)
    # Adding a constant lifts the one zero eigenvalue, and centring takes its effect out again.
    lifted = np.linalg.inv(normal[block] + normal[block].trace() / linked.sum() ** 2)
    lifted -= lifted[reference[linked]].mean(axis=0)
    inverse = np.zeros_like(normal)
    # Rescaled scores do not quite sum to 0. The remainder is shared by information, whatever the reference.
    inverse[block] = lifted - np.average(lifted, axis=1, weights=normal[block].diagonal(), keepdims=True)
    return inverse
