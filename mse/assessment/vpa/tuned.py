"""What the tuning methods share: series of indices, year weights and the treatment of zero catches."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.settings import AssessmentSettings
from mse.errors import InputError
from mse.population.ages import AgeStructure
from mse_kernels.jit import Packed

# A closed year is assessed as if this share of the last fished year's catch had been taken.
CLOSED_YEAR_SHARE = 1e-9
# A fit has diverged (F falls towards 0) if its last year has this many times the fish of its first years.
MAX_GROWTH = 1e4
_OLDEST_AGES = 5


def positive_catch(catch: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """One year's catch at age with its zeros replaced, because a VPA cannot estimate N from a zero.

    A zero becomes half the year's smallest catch. A year with no catch at all keeps the age
    composition of `previous`, the last fished year, at a scale too small to matter.
    """
    if catch.min() > 0:
        return catch
    smallest = np.where(catch > 0, catch, np.inf).min(axis=0)
    closed = CLOSED_YEAR_SHARE * previous
    return np.where(catch > 0, catch, np.where(np.isfinite(smallest), 0.5 * smallest, closed))


def first_catch(catch: np.ndarray) -> np.ndarray:
    """The catch of the first fished year, whose age composition serves the unfished years before it."""
    first = np.take_along_axis(catch, catch.any(axis=1, keepdims=True).argmax(axis=0, keepdims=True), 0)[0]
    # A stock that was never fished has no composition and no scale.
    return positive_catch(first, np.full_like(first, 1e-30))


def last_fished(catch: np.ndarray, positive: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """The `previous` of the next year, after a year with this catch and its `positive_catch`."""
    return catch if positive is catch else np.where(catch.any(axis=0), positive, previous)


def positive_catches(catch: np.ndarray) -> np.ndarray:
    """`positive_catch` for every year."""
    result, previous = np.empty_like(catch), first_catch(catch)
    for year, row in enumerate(catch):
        result[year] = positive = positive_catch(row, previous)
        previous = last_fished(row, positive, previous)
    return result


def check_ages(structure: AgeStructure) -> None:
    """Raise InputError unless a cohort can be followed from one age to the next."""
    if structure.oldest < 1:
        raise InputError(
            f"A VPA needs 2 ages besides any plus group, and the stock has {structure.oldest + 1}. "
            'Supply more ages or, in a scenario, supply N and F and choose estimator = "shortcut".'
        )


def ages_below_oldest(structure: AgeStructure, setting: str, count: int | None) -> int:
    """A count of ages below the last true age. Unless set, it is 5, or fewer if the stock has few ages."""
    if count is not None and count > structure.oldest:
        raise InputError(
            f"{setting} = {count}, but only {structure.oldest} ages lie below the last true age. Lower it."
        )
    if count or setting == "shrink_ages":  # FLR shrinks towards as many as there are
        return count or min(_OLDEST_AGES, structure.oldest)
    # Recruits are seldom fully selected. Their low F would raise every cohort, and more with each year back.
    return _OLDEST_AGES if structure.oldest > _OLDEST_AGES else max(1, structure.oldest // 2)


def taper(years: int, span: int | None, power: float) -> np.ndarray:
    """Weights of the years, oldest first: (1 - (lag / span)^power)^power, and 0 from lag = span on."""
    lag = np.arange(years - 1.0, -1.0, -1.0)
    if span is None:
        return np.ones(years)
    weights = (1 - np.minimum(lag / span, 1) ** power) ** power if power else 1.0
    return np.where(lag < span, weights, 0.0)


class Accepted(NamedTuple):
    """What a VPA cannot estimate, and may take from the accepted assessment of the stock's history."""

    catchability: np.ndarray
    """(fleet, age, 1). Only the ratios between ages matter."""
    plus_f_ratio: float
    """F of the oldest age over F of the last true age."""


class TunedAssessment(ABC):
    """A tuned VPA that is refitted as years are added to its data. Each year is prepared only once.

    A series is one fleet at one age. They are sorted by age, and those of age a run from
    `first_series[a]` to `first_series[a + 1]`.
    """

    defaults: ClassVar[dict[str, Any]]
    oldest_ages_setting: ClassVar[str]
    tunes_oldest: ClassVar[bool]
    """Whether the indices of the last true age are used."""
    timed: ClassVar[bool]
    """Whether an index is compared with the stock during its own season, and not over the year."""

    def __init__(
        self,
        settings: AssessmentSettings,
        structure: AgeStructure,
        surveyed: np.ndarray,
        years: int,
        accepted: Accepted | None = None,
    ) -> None:
        """`surveyed` is as in `Data`, and `years` is the longest series that will be assessed."""
        check_ages(structure)
        self.options = self.options_of(settings, structure, in_loop=accepted is not None)
        self.accepted = accepted if settings.preset == "light" and settings.q_plateau_age is None else None
        self.structure = structure
        tuned = structure.ages[: structure.oldest + 1 if self.tunes_oldest else structure.oldest]
        self.series_age, self.series_fleet = np.nonzero(surveyed[:, : len(tuned)].T)
        if not self.series_age.size:
            raise InputError(
                "No fleet has an index at an age that can be tuned. Supply tuning data (--fleets) for ages "
                f"{tuned[0]} to {tuned[-1]}."
            )
        self.first_series = np.searchsorted(self.series_age, np.arange(len(self.structure.ages) + 1))
        self.oldest_ages = ages_below_oldest(
            structure, self.oldest_ages_setting, self.options.get(self.oldest_ages_setting)
        )
        self._years, self._prepared = years, 0

    @classmethod
    def options_of(
        cls, settings: AssessmentSettings, structure: AgeStructure, in_loop: bool = False
    ) -> dict[str, Any]:
        """The settings, with the method's defaults for those left out."""
        return cls.defaults | settings.model_dump(exclude_none=True)

    def __call__(self, data: Data) -> Estimate:
        end, ages, replicates = data.catch_numbers.shape
        if not self._prepared:
            self._last_catch = first_catch(data.catch_numbers)
            self._catch = Packed.empty(self._years, ages, replicates)
            self._indices = Packed.empty(self.series_age.size, self._years, replicates)
        for year in range(self._prepared, end):
            catch = data.catch_numbers[year]
            self._catch[year] = positive = positive_catch(catch, self._last_catch)
            self._last_catch = last_fished(catch, positive, self._last_catch)
            fleets = data.fleet_catch[:, year], data.fleet_effort[:, year]
            self.log_indices(*fleets, positive, self._indices[:, year].for_kernel())
        self._prepared = max(self._prepared, end)
        years = slice(max(0, end - self.options.get("data_years", end)), end)
        weights = self.year_weights(end - years.start)
        numbers, f, iterations, change = self.fit(
            data[years], self._catch[years], self._indices[:, years], weights
        )
        # A tolerance of 0 asks for a fixed number of iterations, so the fit always counts as converged.
        converged = change <= (self.options["tolerance"] or np.inf)
        diverged = numbers[-1].sum(axis=0) > MAX_GROWTH * numbers[:3].sum(axis=1).max(axis=0)
        return Estimate(numbers, f, converged, iterations, change, diverged)

    @property
    def q_source(self) -> np.ndarray:
        """For each series, the one whose catchability it takes."""
        return np.arange(self.series_age.size)

    def told(self) -> list[str]:
        """What it takes from `accepted` that is far from a working group's assumption."""
        return []

    def year_weights(self, years: int) -> np.ndarray:
        return taper(years, self.options.get("taper_years"), self.options["taper_power"])

    @abstractmethod
    def log_indices(
        self, fleet_catch: np.ndarray, effort: np.ndarray, catch: np.ndarray, out: np.ndarray
    ) -> None:
        """Write one year's series in the form that the kernel takes."""

    @abstractmethod
    def fit(
        self, data: Data, catch: Packed, indices: Packed, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """N, F, the iterations used and the last one's change."""
