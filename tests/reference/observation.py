"""What is observed of the true stock."""

import numpy as np

from reference.equations import mean_numbers, share_caught

NAMES = "catch_cv", "fleet_cv", "weight_cv", "effort_cv", "recruitment_cv"
LEVELS = {
    "none": (0, 0, 0, 0, 0),
    "minimal": (0.1, 0.1, 0.1, "historic", 0.3),
    "plausible": (0.2, 0.2, 0.2, "historic", "unobserved"),
}


def sample_cv(series):
    known = series[series > 0]
    return known.std(ddof=1) / known.mean() if len(known) > 1 else 0


class Observations:
    """Tables on (year, ...), filled by `observe`. `draw(process, year, *shape)` gives standard normals."""

    def __init__(self, truth, settings, draw):
        self.truth, self.draw = truth, draw
        self.yearly_weights = settings["weight_error"] == "yearly"
        self.cv = {
            name: level if settings[name] is None else settings[name]
            for name, level in zip(NAMES, LEVELS[settings["errors"]], strict=True)
        }
        if self.cv["effort_cv"] == "historic":
            self.cv["effort_cv"] = np.array([sample_cv(e) for e in truth.effort[: truth.history].T])
        self.catch, self.catch_weight, self.stock_weight = np.full((3, *truth.f.shape), np.nan)
        self.effort = np.full(truth.effort.shape, np.nan)
        self.fleet_catch = np.full((len(truth.years), *truth.catchability.shape), np.nan)

    def error(self, name, year, *shape):
        return np.maximum(0.05, 1 + self.cv[f"{name}_cv"] * self.draw(f"{name} error", year, *shape))

    def observe(self, y):
        truth, year = self.truth, int(self.truth.years[y])
        fleets, ages = truth.catchability.shape
        numbers, f, m = truth.numbers[y], truth.f[y], truth.m[y]
        self.catch[y] = numbers * share_caught(f, m, truth.plus_group) * self.error("catch", year, ages)

        present = np.array([mean_numbers(numbers, f + m, *season) for season in truth.seasons])
        fleet_catch = truth.catchability * truth.effort[y][:, None] * present
        self.fleet_catch[y] = fleet_catch * self.error("fleet", year, fleets, ages)

        sigma = np.sqrt(np.log(1 + self.cv["effort_cv"] ** 2))
        z = self.draw("effort error", year, fleets)
        self.effort[y] = truth.effort[y] * np.exp(sigma * z - sigma**2 / 2)

        error = self.error("weight", year if self.yearly_weights else 0, ages)
        self.catch_weight[y] = truth.catch_weight[y] * error
        self.stock_weight[y] = truth.stock_weight[y] * error

    def recruits(self, y):
        """The survey's estimate, or None if there is no survey."""
        if self.cv["recruitment_cv"] == "unobserved":
            return None
        return self.truth.numbers[y, 0] * self.error("recruitment", int(self.truth.years[y]))
