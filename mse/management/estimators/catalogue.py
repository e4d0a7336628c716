"""One record for each estimator. The rest of the library asks the record, and never the name."""

from collections.abc import Callable
from dataclasses import dataclass

from mse.management.estimators.base import Estimator
from mse.management.estimators.own import OwnEstimator
from mse.management.estimators.truth import Perfect, Shortcut
from mse.management.estimators.vpa import Vpa


@dataclass(frozen=True)
class Method:
    estimator: Callable[[], type[Estimator]] | None
    """Gives the class that checks the stock and assesses it. None where there is no assessment."""
    words: str
    """What the report says of it."""
    reads_data: bool = True
    """Whether it is fitted to the catches and the indices."""
    reads_lengths: bool = False
    sees_truth: bool = False
    by_age: bool = True
    """Whether its stock has ages, and so an Fmax and an F0.1."""
    has_msy_points: bool = False
    """Whether its forecast has an Fmsy and a Bmsy of its own, with their variances."""
    cost: int = 1
    """The time of a replicate-year, as a multiple of that with a VPA."""

    @property
    def assesses(self) -> bool:
        return self.estimator is not None

    @property
    def fits_ages(self) -> bool:
        """Such a method assumes an M, and its forecast needs recent biology and recruits."""
        return self.reads_data and self.by_age


# These two are loaded only where they are used, so that other workers start sooner.
def _sam() -> type[Estimator]:
    from mse.management.estimators.sam import Sam

    return Sam


def _spict() -> type[Estimator]:
    from mse.management.estimators.spict import Spict

    return Spict


_REFITTED = "{} is fitted again to simulated data for each advice."
ESTIMATORS = {
    "sam": Method(_sam, _REFITTED.format("SAM"), cost=12),
    "spict": Method(_spict, _REFITTED.format("SPiCT"), by_age=False, has_msy_points=True, cost=24),
    "laurec-shepherd": Method(lambda: Vpa, _REFITTED.format("A Laurec-Shepherd VPA")),
    "xsa": Method(lambda: Vpa, _REFITTED.format("XSA")),
    "perfect": Method(
        lambda: Perfect,
        "No assessment is simulated: the rule sees the true stock, with no error.",
        reads_data=False,
        sees_truth=True,
    ),
    "shortcut": Method(
        lambda: Shortcut,
        "No assessment is simulated. A shortcut stands in: the true stock, with a random error.",
        reads_data=False,
        sees_truth=True,
    ),
    "index": Method(None, "It reads the indices, with no assessment.", reads_data=False),
}
_OWN = Method(lambda: OwnEstimator, "It uses the authors' own assessment.", reads_lengths=True)


def method_of(estimator: object) -> Method:
    """Anything but the name of an estimator is a user's function, or says where to find one."""
    return ESTIMATORS.get(estimator, _OWN) if isinstance(estimator, str) else _OWN
