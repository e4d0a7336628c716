"""The true history of a block of replicates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.operating.dynamics.recruitment import Recruitment
from mse.operating.dynamics.survival import Survival
from mse.operating.observation.indices import Indices
from mse.population.biology import Schedules
from mse.population.growth import Growth
from mse.population.stock_recruitment import Equilibrium

if TYPE_CHECKING:  # SAM's kernels are loaded only where SAM is used
    from mse.assessment.sam.simulation import ObservationModel


@dataclass(frozen=True)
class TrueHistory:
    """A true history on (year, age, replicate), and all that is fitted to it."""

    numbers: np.ndarray
    f: np.ndarray
    ssb: np.ndarray
    indices: Indices
    recruitment: Recruitment
    msy_before_shift: Equilibrium
    """Of the projected stock, before any shift in recruitment."""
    shifted_msy: Equilibrium
    survival: Survival
    process_sd: np.ndarray | None = None
    """The SD of ln N about its survivors, at each age but the first."""
    next_numbers: np.ndarray | None = None
    """N in the first projected year, where a survey of that year lets the fit estimate it."""
    starts_fitted: bool = False
    """Whether that year starts with all of `next_numbers`, and not only with their recruits."""
    observations: "ObservationModel | None" = None
    """How a SAM fit says that the stock is observed."""
    biology: Schedules | None = None
    """On (year, age, replicate), if it does not come from the stock's files."""
    growth: Growth | None = None
