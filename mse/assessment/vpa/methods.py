"""The tuning methods, by name."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.settings import AssessmentSettings
from mse.assessment.vpa.laurec_shepherd import LaurecShepherd
from mse.assessment.vpa.tuned import TunedAssessment, ages_below_oldest
from mse.assessment.vpa.xsa import XSA
from mse.errors import InputError
from mse.findings import DOUBTFUL_FIT, Finding
from mse.population.ages import AgeStructure

TUNING_METHODS: dict[str, type[TunedAssessment]] = {"laurec-shepherd": LaurecShepherd, "xsa": XSA}
# A VPA learns a stock's size from its catches. It cannot if they are a smaller share of it than this.
MIN_HARVEST_RATE = 0.005
# A stock that is so lightly fished does not fall by this factor.
_MOST_FALL = 100
_PARTLY_SELECTED, _MOST_RAISED = 0.9, 1.25


class Tuning(NamedTuple):
    """An assessment method on one stock, with at most `years` years of data. Its settings' needs ask it."""

    method: object
    settings: AssessmentSettings
    structure: AgeStructure
    surveyed: np.ndarray
    years: int

    def has_taper(self) -> bool:
        return bool(
            TUNING_METHODS[str(self.method)].options_of(self.settings, self.structure).get("taper_years")
        )

    def changes_plateau(self) -> bool:
        tuned = slice(self.structure.oldest + 1)
        shared = self.surveyed[:, tuned] & (self.structure.ages[tuned] >= (self.settings.q_plateau_age or 0))
        return self.settings.preset == "light" or bool((shared.sum(axis=1) > 1).any())


def tuned_estimate(tuning: TunedAssessment, data: Data) -> Estimate:
    """Assess a real stock."""
    return check_fit(tuning(data), data)


def has_slid(estimate: Estimate, data: Data) -> np.ndarray:
    """Whether the last year has so many fish that even the largest catch would hardly have touched them.

    Such a fit can meet its tolerance, since an F near 0 changes little.
    """
    ages = data.structure.fbar
    largest = data.catch_numbers[:, ages].sum(axis=1).max(axis=0)
    return largest < MIN_HARVEST_RATE * estimate.stock_numbers[-1, ages].sum(axis=0)


def check_fit(estimate: Estimate, data: Data) -> Estimate:
    """The estimate of a real stock. If the fit failed, raise an InputError that says what to change."""
    if np.any(estimate.diverged | has_slid(estimate, data)):
        raise InputError(
            f"The assessment of {data.years[0]}-{data.years[-1]} diverges: it slides towards F = 0, and "
            f"N grows without limit. Its last mean F is {estimate.fbar(data, -1).min():.1g}. "
            "Set another q_plateau_age, lower shrink_se, or leave out a fleet."
        )
    if estimate.failed.any():
        raise InputError(
            f"The assessment of {data.years[0]}-{data.years[-1]} has no fleet to tune on. XSA needs an age "
            "with an index in two or more of the years within the taper, and Laurec-Shepherd an index "
            "in the last year too. Supply one, or change last_year or taper_years."
        )
    check_size(estimate, data[-len(estimate) :])
    return estimate


def check_size(estimate: Estimate, data: Data) -> None:
    """Raise InputError if SSB falls from a height that the catches cannot explain."""
    ssb = data.biology.ssb_by_year(estimate.stock_numbers, estimate.fishing_mortality)[:, 0]
    peak, largest = ssb.argmax(), np.nanmax(data.catch)
    if ssb[peak] > _MOST_FALL * ssb[-1] and largest < MIN_HARVEST_RATE * ssb[peak]:
        raise InputError(
            f"The assessment is not believable: its SSB is {ssb[peak]:,.0f} t in {data.years[peak]} and "
            f"{ssb[-1]:,.0f} t in {data.years[-1]}, but the largest catch is {largest:,.0f} t. This happens "
            "when the oldest ages have almost no catch. Lower plus_age, or set a later first_year."
        )


def partly_selected_ages(
    estimate: Estimate, data: Data, settings: AssessmentSettings, refit: Callable[..., Estimate]
) -> Iterator[Finding]:
    """Whether the low F of young ages, in the mean that the last true age takes, has raised the stock.

    `refit` takes changes to the settings.
    """
    structure, biology = data.structure, data.biology[-len(estimate) :]
    count = ages_below_oldest(structure, "oldest_ages", settings.oldest_ages)
    f = estimate.fishing_mortality[:, structure.oldest - count : structure.oldest].mean(axis=(0, 2))
    if not f[0] < _PARTLY_SELECTED * f[-1]:
        return
    ssb, other = (
        biology.ssb_by_year(one.stock_numbers, one.fishing_mortality).mean()
        for one in (estimate, refit(oldest_ages=1))
    )
    if ssb > _MOST_RAISED * other:
        last = structure.ages[structure.oldest]
        yield DOUBTFUL_FIT.of(
            f"age {last} takes the mean F of ages {last - count}-{last - 1}, but age {last - count} is not "
            f"fully selected. So the mean SSB is {ssb / other:.1f} times that with oldest_ages = 1. "
            "Lower oldest_ages."
        )
