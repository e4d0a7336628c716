"""What SAM is told about a stock: its fleets, and which ages share which parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

Keys = tuple[int, ...]
"""By age, from the model's first. Equal keys share a parameter, and -1 means none."""

RANDOM_WALK, RICKER, BEVERTON_HOLT, BY_PERIOD, HOCKEY_STICK = 0, 1, 2, 3, 61
RECRUITMENT_MODELS = (RANDOM_WALK, RICKER, BEVERTON_HOLT, BY_PERIOD, HOCKEY_STICK)
# What an index without ages follows.
SSB, CATCH, EXPLOITABLE, CATCH_WITHOUT_Q, LANDINGS_WITHOUT_Q, BIOMASS, NUMBERS, FBAR = 0, 1, 2, 3, 4, 5, 6, 10
WITHOUT_Q = (CATCH_WITHOUT_Q, LANDINGS_WITHOUT_Q)
INDEX_KINDS = (SSB, CATCH, EXPLOITABLE, *WITHOUT_Q, BIOMASS, NUMBERS, FBAR)

# SAM's names for the parameters, in its order, each with its default start and what it is.
PARAMETERS = {
    "logFpar": (-5.0, "log catchability"),
    "logQpow": (0.0, "log power of catchability"),
    "logSdLogFsta": (-0.7, "log SD of the steps in log F"),
    "logSdLogN": (-0.35, "log SD of the process error in log N"),
    "logSdLogObs": (-0.35, "log SD of the observations"),
    "transfIRARdist": (0.05, "log distance between ages, for correlated observations"),
    "sigmaObsParUS": (0.0, "unstructured correlation of the observations"),
    "rec_pars": (0.0, "stock-recruitment parameter"),
    "itrans_rho": (0.5, "correlation of the steps in log F, as its inverse tanh"),
    "logScale": (0.0, "log multiplier of the catch"),
    "predVarObs": (0.0, "link from a prediction to its variance"),
    "logXtraSd": (0.0, "log multiplier of an observation's SD"),
}


@dataclass(frozen=True)
class Fleet:
    """The catch, which is the first fleet, or a survey.

    An index without ages uses the first of each `Keys`.
    """

    name: str
    ages: range
    """The places of its ages among the model's. An index without ages has the first place only."""
    time: float
    index_of: int | None
    """`keyBiomassTreat`, or None for a fleet with ages."""
    plus_group: bool
    catchability: Keys
    power: Keys
    sd: Keys
    correlation: str
    """`obsCorStruct`: ID, AR or US."""
    distances: Keys
    """One for each gap between two ages."""
    variance_link: Keys
    weight_is_variance: bool
    weighted: bool = False
    """Whether any of its observations has a weight."""

    @property
    def ages_without_q(self) -> list[int]:
        """Of a survey: the places where it could have a catchability but has no key, so that q = 1."""
        could = self.index_of not in WITHOUT_Q
        return [age for age in self.ages if could and self.catchability[age] < 0]


@dataclass(frozen=True)
class Config:
    ages: range
    fleets: tuple[Fleet, ...]
    f_states: Keys
    f_correlation: int
    """`corFlag`: 0 for none, 1 for equal between all states, 2 for falling with their distance."""
    f_sd: Keys
    n_sd: Keys
    recruitment: int
    recruitment_breaks: tuple[float, ...]
    scaled_years: tuple[int, ...]
    catch_scales: tuple[Keys, ...]
    """A row for each scaled year."""
    fbar_ages: range
    extra_sd: tuple[tuple[int, int, int, int], ...]
    """Rows of a fleet counted from 1, a year, an age and a key."""
    unseen_cohorts: tuple[int, ...] = ()
    """The places of the ages whose first-year numbers get a prior, because no observation tells them."""
    rounded_corner: bool = False
    """Of the hockey stick. Neither of these two is SAM's: they serve where its likelihood has no optimum."""

    @property
    def f_count(self) -> int:
        return max(self.f_states) + 1

    @property
    def youngest(self) -> list[int]:
        """For each state of F, the place of the youngest age that has it."""
        return [self.f_states.index(state) for state in range(self.f_count)]

    @property
    def size(self) -> int:
        """A year's states are ln F, then ln N at each age. That order gives the narrowest band."""
        return self.f_count + len(self.ages)

    @cached_property
    def parameters(self) -> dict[str, range]:
        """The places of each kind of parameter in the vector of all."""

        def keyed(*rows: Keys) -> int:
            return max((key for row in rows for key in row), default=-1) + 1

        fleets = self.fleets
        counts = (
            keyed(*(fleet.catchability for fleet in fleets)),
            keyed(*(fleet.power for fleet in fleets)),
            keyed(self.f_sd),
            keyed(self.n_sd),
            keyed(*(fleet.sd for fleet in fleets)),
            keyed(*(fleet.distances for fleet in fleets)),
            sum(
                len(fleet.ages) * (len(fleet.ages) - 1) // 2 for fleet in fleets if fleet.correlation == "US"
            ),
            {RANDOM_WALK: 0, BY_PERIOD: len(self.recruitment_breaks) + 1}.get(self.recruitment, 2),
            int(self.f_correlation > 0),
            keyed(*self.catch_scales),
            keyed(*(fleet.variance_link for fleet in fleets)),
            keyed(tuple(row[3] for row in self.extra_sd)),
        )
        ends = np.cumsum(counts).tolist()
        return {
            name: range(end - count, end) for name, count, end in zip(PARAMETERS, counts, ends, strict=True)
        }

    @property
    def parameter_names(self) -> list[str]:
        return [f"{name}_{key}" for name, places in self.parameters.items() for key in range(len(places))]

    def numbers_and_f(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """N and F at age, from states. Both end in their own axis and the replicate axis."""
        values, keys = np.exp(states), np.array(self.f_states)
        return values[..., self.f_count :, :], values[..., keys, :] * (keys >= 0)[:, None]
