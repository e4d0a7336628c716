"""SAM's short-term forecast: many draws of the stock, fished and aged together.

It serves one real stock or a block of replicates, and no replicate's result depends on another's.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mse.assessment.data import changed_arrays
from mse.assessment.forecast import AgeForecast
from mse.assessment.sam.config import Config
from mse.population.ages import AgeStructure
from mse.population.biology import Change, Schedules


class RandomNumbers(NamedTuple):
    """The random numbers of a forecast. A replicate axis of length 1 is shared by all."""

    normals: np.ndarray
    """Standard normals on (year, state, draw, replicate), from the base year on."""
    uniforms: np.ndarray
    """They pick the recruits of the later years. From 0 to 1, on (year, draw, replicate)."""

    @classmethod
    def none(cls, years: int, states: int) -> Self:
        """For a deterministic forecast: one draw, with no error. It takes the first recruits of the pool."""
        return cls(np.zeros((years, states, 1, 1)), np.zeros((years - 1, 1, 1)))


@dataclass(frozen=True)
class StochasticForecast:
    """A `Forecast` whose answers are medians over draws.

    One number multiplies the F of all draws, so that their median mean F is the F that is asked for.
    """

    structure: AgeStructure
    biology: Schedules
    """On (year, age, replicate), from this year on."""
    numbers: np.ndarray
    """On (age, draw, replicate)."""
    pattern: np.ndarray
    """F on (age, draw, replicate), when the median mean F is 1."""
    f_status_quo: np.ndarray
    """The median mean F of the base year."""
    recruits: np.ndarray
    """Of the later years, on (year, draw, replicate)."""
    n_errors: np.ndarray
    f_steps: np.ndarray
    """These two multiply N and F in the later years, on (year, age, draw, replicate)."""
    landings_only: bool = False

    def catch_at(self, fbar: np.ndarray | float) -> np.ndarray:
        return median(self.catches(fbar))

    def f_for(self, catch: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Each draw's catch rises with F, so this is the middle of their own answers, the lower of two."""
        fbar, capped = (-median(-1.0 * self._by_draw(part)) for part in self._draws.f_for(self._flat(catch)))
        return fbar, capped > 0

    def ssb_at(self, fbar: np.ndarray | float) -> np.ndarray:
        return median(self.ssbs(fbar))

    @property
    def fished_before_spawning(self) -> bool:
        return bool(self.biology.f_before_spawning[0].any())

    def ssb_in_january(self) -> np.ndarray:
        return median(_total(self.numbers * self.biology[0].spawning[0][:, None]))

    def ssb_year_after(self, fbar: np.ndarray | float) -> np.ndarray:
        """Next year's SSB, if that year is unfished."""
        return self.next_year(fbar).ssb_at(0.0)

    def fmax(self) -> np.ndarray:
        return self.median_stock().fmax()

    def f01(self) -> np.ndarray:
        return self.median_stock().f01()

    def map(self, change: Change) -> Self:
        return replace(self, biology=self.biology.map(change), **changed_arrays(self, change))

    def catches(self, fbar: np.ndarray | float) -> np.ndarray:
        """On (draw, replicate), as are `ssbs` and `fbars`."""
        return self._by_draw(self._draws.catch_at(self._flat(fbar)))

    def ssbs(self, fbar: np.ndarray | float) -> np.ndarray:
        return self._by_draw(self._draws.ssb_at(self._flat(fbar)))

    def fbars(self, fbar: np.ndarray | float) -> np.ndarray:
        return fbar * _mean_f(self.structure, self.pattern)

    def median_stock(self) -> AgeForecast:
        """One stock, with the median N and the median F at each age."""
        pattern = median(self.pattern)
        selectivity = pattern / _mean_f(self.structure, pattern)
        stock = self.biology[0], selectivity, median(self.numbers)
        return AgeForecast(self.structure, *stock, self.f_status_quo, self.landings_only)

    def taking_exactly(self, catch: np.ndarray | float) -> Self:
        """With each draw's F changed, so that all draws take this catch at `f_for(catch)`, if they can."""
        own = self._by_draw(self._draws.f_for(self._flat(catch))[0])
        return replace(self, pattern=_relative(self.structure, self.pattern * np.where(own > 0, own, 1.0)))

    def next_year(self, fbar: np.ndarray | float) -> Self:
        """As in SAM, the survivors are those of this year's F and of next year's M."""
        aged = self._with_biology(1).next_year(self._flat(fbar), self._flat(self.recruits[0]))
        return replace(
            self,
            biology=self.biology[1:],
            numbers=self._by_draw(aged.numbers) * self.n_errors[0],
            pattern=_relative(self.structure, self.pattern * self.f_steps[0]),
            recruits=self.recruits[1:],
            n_errors=self.n_errors[1:],
            f_steps=self.f_steps[1:],
        )

    @cached_property
    def _draws(self) -> AgeForecast:
        return self._with_biology(0)

    def _with_biology(self, year: int) -> AgeForecast:
        """The draws of all replicates side by side, as the kernels take them."""
        biology = self.biology[year].map(
            lambda at_age: at_age if at_age.shape[-1] == 1 else self._flat(at_age[:, None])
        )
        stock = self._flat(self.pattern), self._flat(self.numbers), self._flat(self.f_status_quo)
        return AgeForecast(self.structure, biology, *stock, self.landings_only)

    def _flat(self, values: np.ndarray | float) -> np.ndarray:
        leading = np.shape(values)[:-2]
        return np.broadcast_to(values, (*leading, *self.numbers.shape[1:])).reshape(*leading, -1)

    def _by_draw(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(*values.shape[:-1], *self.numbers.shape[1:])


def base_year_forecast(
    config: Config,
    structure: AgeStructure,
    biology: Schedules,
    parameters: np.ndarray,
    states: np.ndarray,
    covariance: np.ndarray,
    recruit_pool: np.ndarray,
    random: RandomNumbers,
    selectivity: np.ndarray | None = None,
    f_noise: bool = True,
) -> StochasticForecast:
    """The forecast in its first year. Every array ends in the replicate axis.

    `biology` is by year from the base year on, and `states` and `covariance` are of the base year.
    With a `selectivity`, each draw keeps only its own mean F, and F takes no random steps.
    """
    first = states[:, None] + _correlated(covariance, random.normals[0])
    numbers, f = (part.swapaxes(0, 1) for part in config.numbers_and_f(first.swapaxes(0, 1)))
    fbars = _mean_f(structure, f)
    if selectivity is not None:
        f = (selectivity / _mean_f(structure, selectivity))[:, None] * fbars
    process = _process_covariance(config, parameters, f_noise and selectivity is None)
    errors = config.numbers_and_f(_correlated(process, random.normals[1:]).swapaxes(1, 2))
    picks = (random.uniforms * len(recruit_pool)).astype(int).clip(max=len(recruit_pool) - 1)
    recruits = recruit_pool[picks, np.arange(recruit_pool.shape[-1])]
    n_errors, f_steps = (part.swapaxes(1, 2) for part in errors)
    stock = np.ascontiguousarray(numbers), _relative(structure, f)
    return StochasticForecast(structure, biology, *stock, median(fbars), recruits, n_errors, f_steps)


def median(values: np.ndarray) -> np.ndarray:
    """The middle draw, or the higher of two. `catch_at` and `f_for` are then exact inverses."""
    middle = values.shape[-2] // 2
    return np.partition(values, middle, axis=-2)[..., middle, :]


def _process_covariance(config: Config, parameters: np.ndarray, f_noise: bool) -> np.ndarray:
    """Of one year's errors in the states. Recruits have none, because they are drawn from the estimates."""
    covariance = np.zeros((config.size, config.size, parameters.shape[-1]))
    of_kind = {name: parameters[list(places)] for name, places in config.parameters.items()}
    older = np.arange(config.f_count + 1, config.size)
    covariance[older, older] = np.exp(2 * of_kind["logSdLogN"][list(config.n_sd[1:])])
    if f_noise:
        states = np.arange(config.f_count)
        sd = np.exp(of_kind["logSdLogFsta"][[config.f_sd[age] for age in config.youngest]])
        rho = np.tanh(of_kind["itrans_rho"][0]) if config.f_correlation else np.zeros(sd.shape[-1])
        powers = np.cumprod([np.ones_like(rho), *[rho] * len(states)], axis=0)
        gaps = np.abs(states[:, None] - states)
        correlation = powers[gaps if config.f_correlation == 2 else gaps.clip(max=1)]
        covariance[: len(states), : len(states)] = sd[:, None] * sd * correlation
    return covariance


def _correlated(covariance: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Normals that end in (state, draw, replicate), given this covariance by Cholesky's method.

    NumPy's own would refuse a variance of 0, and would fail for all replicates if it failed for one.
    """
    rest = covariance.copy()
    found = np.zeros(np.broadcast_shapes(normals.shape, covariance.shape[-1:]))
    for state in range(len(rest)):
        variance = rest[state, state]
        is_spent = variance <= 1e-12 * covariance[state, state]
        column = rest[:, state] / np.sqrt(np.where(is_spent, np.inf, variance))
        rest -= column[:, None] * column
        for row in state + np.flatnonzero(column[state:].any(axis=-1)):
            found[..., row, :, :] += column[row] * normals[..., state, :, :]
    return found


def _total(rows: np.ndarray) -> np.ndarray:
    """Over the first axis. NumPy's own sum takes another order when there is only one replicate."""
    return sum(rows[1:], rows[0])


def _mean_f(structure: AgeStructure, f: np.ndarray) -> np.ndarray:
    return _total(f[structure.fbar]) / len(f[structure.fbar])


def _relative(structure: AgeStructure, f: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(f / median(_mean_f(structure, f)))
