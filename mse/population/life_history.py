"""A stock's biology at age from its growth and maturity, after Fischer, De Oliveira and Kell (2020)."""

import math
from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from mse.errors import InputError
from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from mse.population.growth import Growth, age_at_length, von_bertalanffy
from mse.population.per_recruit import PerRecruit
from mse.settings import Fraction, Positive, Settings, ordered

Parameters = dict[str, np.ndarray]
"""The parameters that may have a range, by replicate. An array of one value is shared by all."""

_MAY_BE_RANGES = ("linf", "k", "t0", "a", "b", "l50", "a50", "steepness", "m", "selected_length", "depletion")
_FEWEST_AGES, _MOST_AGES = 3, 200
# A plus group holds ages up to this one at most.
_OLDEST_HELD = 1000


_PAIR = Field(min_length=2, max_length=2)
Uncertain = float | Annotated[list[float], _PAIR, AfterValidator(ordered)]
UncertainPositive = Positive | Annotated[list[Positive], _PAIR, AfterValidator(ordered)]


class LifeHistory(Settings):
    linf: UncertainPositive
    """The asymptotic length of von Bertalanffy growth, in cm."""
    k: UncertainPositive
    """The growth rate, per year."""
    t0: Uncertain = -0.1
    """The age at a length of 0, in years."""
    a: UncertainPositive = 0.01
    """The weight in g is a x length^b, with the length in cm."""
    b: UncertainPositive = 3.0
    """The power in that equation."""
    l50: UncertainPositive | None = None
    """The length at which half of the fish are mature, in cm."""
    a50: UncertainPositive | None = None
    """In place of `l50`: the age at which half of the fish are mature, in years."""
    steepness: Uncertain = 0.75
    """The share of unfished recruitment that a fifth of the unfished SSB gives."""
    m: Literal["gislason", "then", "lorenzen"] | UncertainPositive = "gislason"
    """Natural mortality: the name of an equation, or M per year at all ages."""
    unfished_ssb: Positive = 1000.0
    """The equilibrium SSB with no fishing, in tonnes. It sets the scale of all catches and biomasses."""
    spawning_time: Fraction | None = None
    """The share of the year before spawning. Without it, the fraction of a year in the age at maturity."""
    catch_weights: Literal["mid-year", "spawning"] = "mid-year"
    """When the fish in the catch have their length and weight. The stock's are those at spawning."""
    selected_length: UncertainPositive | None = None
    """The length at which the fishery selects fish fully, in cm. Without it, the length at maturity."""
    selectivity_rise: Positive = 2.0
    """Fish this many years younger are half selected."""
    selectivity_fall: Positive = 5000.0
    """Fish this many years older are half selected. The default gives a flat top."""
    fishing_history: Literal["one-way", "random", "roller-coaster", "constant"] = "one-way"
    """The course of F in the past."""
    depletion: UncertainPositive | None = None
    """The last historic SSB over `unfished_ssb`. Each replicate's past F is scaled to reach it. A replicate
    that cannot reach it ends as near as it can."""
    history_years: Annotated[int, Field(ge=10, le=1000)] = 100
    """The years of fishing before the projection."""
    observed_years: Annotated[int, Field(ge=3, le=1000)] | None = None
    """The last years of those that have data, and that the result keeps. Without it, up to 50."""
    index_at_age: bool = False
    """The survey also gives numbers at age, which SAM and the VPAs need."""

    def ends(self, name: str) -> tuple[float, float]:
        """The lowest and highest values of a parameter that is given as a number or a range."""
        value = getattr(self, name)
        return (value[0], value[1]) if isinstance(value, list) else (value, value)

    def parameters(self, place: Callable[[str], np.ndarray] = lambda _: np.array([0.5])) -> Parameters:
        """`place` says where in a parameter's range each replicate lies, from 0 to 1."""
        given = [name for name in _MAY_BE_RANGES if isinstance(getattr(self, name), int | float | list)]
        return {
            name: low + (high - low) * place(name) if high > low else np.array([low], float)
            for name, (low, high) in zip(given, map(self.ends, given), strict=True)
        }

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        for name, low, high, cause in (
            ("steepness", math.nextafter(0.2, 1), 1, "above 0.2 and at most 1. At 0.2 no catch can last"),
            ("b", 1, 5, "from 1 to 5. It is near 3 for most fish"),
            ("t0", -math.inf, math.nextafter(1, 0), "below 1, or the recruits at age 1 have no length"),
            ("k", 0, 5, "of at most 5 per year. A yearly model cannot follow faster growth"),
            ("depletion", 0, 1, "of at most 1. It is a share: 0.3 means 30% of the unfished SSB"),
        ):
            value = getattr(self, name)
            if value is not None and not low <= self.ends(name)[0] <= self.ends(name)[1] <= high:
                raise ValueError(f"{name} = {value} is not possible. Give a value {cause}")
        if (self.observed_years or 0) > self.history_years:
            raise ValueError(f"observed_years is more than history_years = {self.history_years}. Lower it")
        return self

    @model_validator(mode="after")
    def _fish_mature(self) -> Self:
        if (self.l50 is None) == (self.a50 is None):
            raise ValueError("give the length at maturity as l50, or the age as a50, but not both")
        for name in ("l50", "selected_length"):
            if getattr(self, name) and self.ends(name)[1] >= self.ends("linf")[0]:
                raise ValueError(
                    f"{name} = {getattr(self, name)} is not below linf = {self.linf}, so there are fish that "
                    "never reach it. Check both values, and that both are in cm"
                )
        if _age_at_maturity(self._extreme("linf", "k"))[0] <= 0:
            raise ValueError(
                f"with t0 = {self.t0}, fish are already longer than l50 = {self.l50} at age 0. "
                "Check t0, k and l50"
            )
        return self

    def _extreme(self, *highest: str) -> Parameters:
        """These at the top of their ranges, and all others at the bottom."""
        return self.parameters(lambda name: np.array([float(name in highest)]))

    def _adult_and_grown(self) -> tuple[int, int]:
        """The youngest possible plus age, and the default. They suit the slowest growth in the ranges."""
        slowest = self._extreme("t0", "l50", "a50", "selected_length")
        grown = age_at_length(0.95, 1.0, slowest["k"], slowest["t0"])
        adult = math.ceil(max(_age_at_maturity(slowest)[0], _selected_age(slowest)[0]))
        return adult, max(math.ceil(grown[0]), adult + 1, _FEWEST_AGES)

    @property
    def grown_age(self) -> int:
        """The default plus age. A younger plus group stands for the ages up to this one."""
        adult, grown = self._adult_and_grown()
        return min(grown, max(adult, _OLDEST_HELD))

    def age_structure(self, plus_age: int | None, fbar_ages: list[int] | None) -> AgeStructure:
        """All replicates share it."""
        adult, grown = self._adult_and_grown()
        last = grown if plus_age is None else plus_age
        if last > _MOST_AGES:
            raise InputError(
                f"This life history needs {last} ages, and the most is {_MOST_AGES}. "
                "Check that k is per year, or set a lower stock.plus_age."
            )
        if last < max(adult, 2):
            raise InputError(
                f"plus_age = {last} is too young: fish mature or are fully selected only at age {adult}. "
                f"Give {max(adult, 2)} or more."
            )
        return self.ages_up_to(last, fbar_ages)

    def ages_up_to(self, last: int, fbar_ages: list[int] | None) -> AgeStructure:
        """Ages beyond the default plus age do not change the meaning of mean F."""
        selected = max(1, math.ceil(_selected_age(self.parameters())[0] - 0.5))
        usual = [selected, max(selected, min(last, self.grown_age) - 1)]
        return AgeStructure.of(np.arange(1, last + 1), "dynamic", fbar_ages or usual)

    def at_age(self, given: Parameters, structure: AgeStructure) -> tuple[PerRecruit, Growth]:
        """One year's biology and selectivity, and the lengths in the catch."""
        ages, a50 = structure.ages[:, None], _age_at_maturity(given)
        spawning = a50 % 1 if self.spawning_time is None else np.array([self.spawning_time])
        caught = spawning if self.catch_weights == "spawning" else 0.5
        years_to_go = a50 - (ages + spawning)
        logistic = 1 / (1 + 19 ** years_to_go.clip(-5, 5))
        tables = np.broadcast_arrays(
            _grams(given, ages + caught) / 1000,
            _grams(given, ages + spawning) / 1000,
            _natural_mortality(self.m, given, ages + 0.5),
            np.where(abs(years_to_go) > 5, years_to_go < 0, logistic),
            spawning,
            spawning,
        )
        older = ages + 0.5 - _selected_age(given)
        pattern = 2 ** -np.square(older / np.where(older < 0, self.selectivity_rise, self.selectivity_fall))
        if not (structure.mean_f(pattern) > 1e-6).all():
            raise InputError(
                "The fishery hardly selects the ages of mean F. Choose other stock.fbar_ages, "
                "or raise selectivity_rise or selectivity_fall."
            )
        stock = PerRecruit(structure, Schedules(*map(np.array, tables)), pattern / structure.mean_f(pattern))
        return stock, Growth(given["linf"], given["k"], given["t0"], _length(given, ages + caught))


def _length(given: Parameters, ages: np.ndarray) -> np.ndarray:
    return von_bertalanffy(ages, given["linf"], given["k"], given["t0"], 1)


def _grams(given: Parameters, ages: np.ndarray) -> np.ndarray:
    return given["a"] * _length(given, ages) ** given["b"]


def _age_at(name: str, given: Parameters) -> np.ndarray:
    return age_at_length(given[name], given["linf"], given["k"], given["t0"])


def _age_at_maturity(given: Parameters) -> np.ndarray:
    return given["a50"] if "a50" in given else _age_at("l50", given)


def _selected_age(given: Parameters) -> np.ndarray:
    return _age_at("selected_length", given) if "selected_length" in given else _age_at_maturity(given)


def _natural_mortality(equation: object, given: Parameters, ages: np.ndarray) -> np.ndarray:
    """By Gislason et al. (2010), Then et al. (2015) or Lorenzen (1996), or as it is given."""
    if equation == "gislason":
        return np.exp(0.55) * _length(given, ages) ** -1.61 * given["linf"] ** 1.44 * given["k"]
    if equation == "then":
        return 4.118 * given["k"] ** 0.73 * given["linf"] ** -0.33
    return 3.0 * _grams(given, ages) ** -0.288 if equation == "lorenzen" else given["m"]
