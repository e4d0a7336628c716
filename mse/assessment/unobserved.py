"""Whether an assessment has old ages, or last years, that the data hardly show."""

from collections.abc import Iterator

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.findings import OUT_OF_DATE, OUT_OF_DATE_AFTER, UNOBSERVED_AGES, Finding
from mse.stock.observed_ages import last_observed

# Of the SSB, on average over the years or in the last one.
_MOST_UNOBSERVED, _MOST_AT_THE_END = 0.1, 0.05


def unobserved_ages(data: Data, missing: np.ndarray, estimate: Estimate, method: object) -> Iterator[Finding]:
    """`missing` marks the catches that the files lack. `method` made the estimate, or is "supplied"."""
    caught = np.where(missing, np.nan, data.catch_numbers[..., 0])
    # A VPA finds fish only where they are caught.
    indices = data.fleet_catch[..., 0] if method in ("sam", "supplied") else ()
    ages = data.structure.ages
    if (last := ages[last_observed(caught, indices)]) == ages[-1]:
        return
    if (share := _share_of_ssb(data, estimate, ages > last)) > _MOST_UNOBSERVED:
        yield UNOBSERVED_AGES.of(
            f"{share:.0%} of the SSB is at ages above {last}, which are hardly ever observed. So the data do "
            f"not show that those fish exist. Set plus_age = {last}."
        )
    elif method != "supplied" and (share := _share_of_ssb(data, estimate, ages >= last)) > _MOST_AT_THE_END:
        yield UNOBSERVED_AGES.of(
            f"{share:.0%} of the SSB is at age {last} and above, but older ages are hardly ever observed. So "
            f"age {last} is probably a plus group, which the fit takes for one cohort. Set plus_age = {last}."
        )


def _share_of_ssb(data: Data, estimate: Estimate, ages: np.ndarray) -> float:
    numbers, f = estimate.stock_numbers, estimate.fishing_mortality
    ssb, part = (data.biology.ssb_by_year(some, f)[:, 0] for some in (numbers, numbers * ages[:, None]))
    shares = part[ssb > 0] / ssb[ssb > 0]
    return float(max(shares.mean(), shares[-1])) if shares.size else 0.0


def stale_indices(data: Data) -> Iterator[Finding]:
    seen = (data.fleet_catch > 0).any(axis=(0, 2, 3)) | (data.fleet_biomass > 0).any(axis=(0, 2))
    if seen.any() and data.years[-1] - (end := data.years[seen][-1]) > OUT_OF_DATE_AFTER:
        yield OUT_OF_DATE.of(
            f"no index has a value after {end}, but the catches run to {data.years[-1]}. Catches alone do "
            "not show the size of the stock since then. Add the later indices."
        )
