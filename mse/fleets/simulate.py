"""A SYNTHETIC fleet of known powers on a correlated density field, to check the estimators against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mse.fleets.logbook import Logbook, unit_vectors

# Each vessel fishes one of two grounds, too far apart for local comparisons. The second is richer.
_GROUNDS = np.array([[0.0, 0.0], [0.0, 600.0]])
_RICHER = 0.6
_WAVES = 32
_PORTS = np.array(list("ABCD"))


@dataclass(frozen=True)
class Fleet:
    """Distances are in nautical miles, and variances are of logs."""

    vessels: int = 20
    days: int = 120
    at_sea: float = 0.8
    scatter: float = 30.0  # of a vessel about its port's usual place on the ground
    port_gap: float = 15.0  # between those places
    trip_days: int = 1  # for which a vessel keeps to one ground
    nugget: float = 0.28
    field_variance: float = 0.3
    field_range: float = 100.0
    smooth: bool = False  # a Gaussian correlation in place of an exponential one
    own_persistence: float = 0.0  # of a vessel's luck, from one day to the next

    @cached_property
    def _traits(self) -> tuple[np.ndarray, np.ndarray]:
        """Log local power, and the chance of choosing the richer ground. The same in every season."""
        rng = np.random.default_rng(0)
        return rng.normal(0, 0.2, self.vessels), rng.uniform(0.2, 0.8, self.vessels)

    @property
    def truth(self) -> np.ndarray:
        """Log local, overall and strategic power, about the fleet's mean."""
        local, chance = self._traits
        logs = np.array([local, local + _RICHER * chance, _RICHER * chance])
        return logs - logs.mean(axis=1, keepdims=True)

    def logbook(self, seed: int) -> Logbook:
        day, vessel, latitude, longitude, catch = self._season(seed)
        names, ports = self._labels()
        position = unit_vectors(latitude, longitude)
        return Logbook(names.tolist(), ports.tolist(), vessel, day, position, catch, np.ones(len(catch)))

    def table(self, seed: int, year: int = 2021) -> pd.DataFrame:
        day, vessel, latitude, longitude, catch = self._season(seed, year)
        names, ports = self._labels()
        columns = {"vessel": names[vessel], "port": ports[vessel], "date": day.astype(str)}
        return pd.DataFrame(columns | {"latitude": latitude, "longitude": longitude, "catch": catch})

    def _labels(self) -> tuple[np.ndarray, np.ndarray]:
        names = [f"V{i + 1:0{len(str(self.vessels))}}" for i in range(self.vessels)]
        return np.array(names), np.resize(_PORTS, self.vessels)

    def _season(self, seed: int, year: int = 2021) -> tuple[np.ndarray, ...]:
        rng, shape = np.random.default_rng([seed, year]), (self.days, self.vessels)
        local, chance = self._traits
        index = np.arange(self.vessels)
        trip = (
            np.arange(self.days)[:, None] + rng.integers(self.trip_days, size=self.vessels)
        ) // self.trip_days
        rich = (rng.random((trip.max() + 1, self.vessels)) < chance)[trip, index]
        place = _GROUNDS[rich.astype(int)] + rng.normal(0, self.scatter, (*shape, 2))
        place[..., 0] += self.port_gap * (index % len(_PORTS))

        # A new field each day, as a sum of waves drawn from the correlation's spectrum.
        waves = rng.normal(size=(self.days, 2, _WAVES)) / self.field_range
        waves *= np.sqrt(2) if self.smooth else 1 / np.abs(rng.normal(size=(self.days, 1, _WAVES)))
        phase = place @ waves + rng.uniform(0, 2 * np.pi, (self.days, 1, _WAVES))
        field = np.sqrt(2 * self.field_variance / _WAVES) * np.cos(phase.astype(np.float32)).sum(axis=-1)
        luck = rng.normal(0, np.sqrt(self.nugget / 2), shape)
        for day in range(1, self.days if self.own_persistence else 0):
            luck[day] = (
                self.own_persistence * luck[day - 1] + np.sqrt(1 - self.own_persistence**2) * luck[day]
            )
        catch = 100 * np.exp(local + _RICHER * rich + field + luck + rng.normal(0, 0.3, (self.days, 1)))

        fished = rng.random(shape) < self.at_sea
        days, vessel = np.nonzero(fished)
        latitude = 45 + place[fished][:, 0] / 60
        longitude = -20 + (place[fished][:, 1] - 300) / (60 * np.cos(np.radians(45)))
        return np.datetime64(f"{year}-05-01") + days, vessel, latitude, longitude, catch[fished]
