"""The form of one SPiCT model: its grid, its indices, its parameters and their priors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mse.assessment.spict.settings import SpictSettings
from mse.errors import InputError, suggest

# The forecast needs the first five parameters.
SHARED = ("logm", "logK", "logn", "logsdb", "logsdf", "logsdc")
BY_INDEX = ("logq", "logsdi", "logalpha")
DEFAULT_PRIORS = {"logn": [math.log(2), 2.0], "logalpha": [0.0, 2.0], "logbeta": [0.0, 2.0]}
# Where one of these has no prior, a wide one with this mean keeps the fit stable.
_WIDE_MEANS, WIDE_SD = {"logbkfrac": -0.2234, "logn": 0.6931472, "logalpha": 0.0, "logbeta": 0.0}, 10.0
# The curve is 0 / 0 at n = 1, which is Fox's model. This log of n gives the same curve.
NEAR_FOX = 1e-6
_LARGEST_LOG = 50


class Slot(NamedTuple):
    """A time of the year at which an index can have a value."""

    step: int
    series: int


@dataclass(frozen=True)
class Config:
    steps: int
    first_step: int
    """Where in the first year the grid begins."""
    slots: tuple[Slot, ...]
    robust: tuple[bool, ...]
    """For each index, and last for the catch."""
    priors: tuple[tuple[str, float, float], ...] = ()
    fixed: tuple[tuple[str, float], ...] = ()
    tilted: bool = False
    stands_for: int = 1
    """A coarse model's step stands for this many of the real model's."""

    @classmethod
    def of(
        cls, settings: SpictSettings, indices: Sequence[str], slots: Sequence[Slot], first_step: int = 0
    ) -> "Config":
        robust = (*_robust(settings.robust_indices, indices), settings.robust_catch)
        config = cls(settings.steps_per_year, first_step, tuple(slots), robust)
        config = replace(config, priors=config._priors(settings), fixed=config._fixed(settings))
        return config if settings.estimate_outlier_share else config.with_share_held()

    @property
    def names(self) -> tuple[str, ...]:
        """Of the parameters."""
        outliers = ("logp1robfac", "logitpp") if any(self.robust) else ()
        return (*SHARED, *self.each("logq"), *self.each("logsdi"), *outliers)

    @property
    def observation_sds(self) -> list[int]:
        """The places of the log SDs of the catch and of each index."""
        return [self.names.index(name) for name in ("logsdc", *self.each("logsdi"))]

    def each(self, name: str) -> list[str]:
        """The name with the number of each index, if each has its own."""
        return [f"{name}{j}" for j in range(1, len(self.robust))] if name in BY_INDEX else [name]

    def coarse(self, steps: int) -> "Config":
        """A cheap model with nearly the same likelihood. Its slots still count the real model's steps."""
        return replace(self, steps=steps, first_step=0, tilted=True, stands_for=self.steps // steps)

    def with_share_held(self) -> "Config":
        """With 5% of outliers in the robust series, unless another share is fixed."""
        if not any(self.robust) or "logitpp" in dict(self.fixed):
            return self
        return replace(self, fixed=(*self.fixed, ("logitpp", math.log(0.95 / 0.05))))

    def _priors(self, settings: SpictSettings) -> tuple[tuple[str, float, float], ...]:
        known = [*self.names, *self.each("logalpha"), "logbeta", "logr", "logbkfrac"]
        found = dict(self._named("priors", DEFAULT_PRIORS | (settings.priors or {}), known))
        found = {name: pair for name, pair in found.items() if pair != "none"}
        for name, (mean, sd) in found.items():
            if sd <= 0 or abs(mean) > _LARGEST_LOG:
                raise InputError(
                    f"priors.{name} = [{mean:g}, {sd:g}] is not valid. Give the mean of the log, and then "
                    "an SD above 0."
                )
        wide = {one: (mean, WIDE_SD) for name, mean in _WIDE_MEANS.items() for one in self.each(name)}
        return tuple((name, *pair) for name, pair in (wide | found).items())

    def _fixed(self, settings: SpictSettings) -> tuple[tuple[str, float], ...]:
        found = dict(self._named("fixed", settings.fixed or {}, self.names))
        for name, value in found.items():
            if abs(value) > _LARGEST_LOG:
                raise InputError(f"fixed.{name} = {value:g} is too large for a log. Give the natural log.")
        if abs(found.get("logn", 1)) < NEAR_FOX:
            found["logn"] = NEAR_FOX
        return tuple(found.items())

    def _named(self, key: str, given: Mapping[str, Any], known: Sequence[str]) -> Iterator[tuple[str, Any]]:
        """`logq` stands for that of every index, with one value for all or a list of one for each."""
        for name, value in sorted(given.items()):
            names = self.each(name)
            if names[0] not in known:
                raise InputError(f"{key}: this model has no '{name}'. {suggest(name, known)}")
            is_pair = key == "priors" and value and isinstance(value[0], int | float)
            values = value if isinstance(value, list) and not is_pair else [value] * len(names)
            if len(values) != len(names):
                raise InputError(f"{key}.{name} has {len(values)} values, but needs {len(names)}.")
            yield from zip(names, values, strict=True)


def _robust(chosen: Sequence[str | int], indices: Sequence[str]) -> list[bool]:
    names = [indices[one - 1] if one in range(1, len(indices) + 1) else str(one) for one in chosen]  # type: ignore[operator]
    for name in names:
        if name not in indices:
            raise InputError(f"robust_indices: there is no index '{name}'. {suggest(name, indices)}")
    return [name in names for name in indices]
