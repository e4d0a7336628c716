"""The true stock: its rebuilt history, and its projection under a TAC."""

import numpy as np

from reference.equations import catch_in_weight, next_numbers, root, spawning_biomass


def nearest_filled(table):
    """Each gap takes the nearest year at its age, the earlier of two equally near."""
    filled = table.copy()
    for year, age in np.argwhere(np.isnan(table)):
        known = np.flatnonzero(np.isfinite(table[:, age]))
        filled[year, age] = table[known[np.abs(known - year).argmin()], age]
    return filled


class Truth:
    """Tables on (year, ...) over the history and the projection, filled as the years pass."""

    def __init__(self, stock, scenario):
        self.settings = scenario["operating_model"]
        self.plus_group = scenario["stock"]["plus_group"]
        youngest, oldest = scenario["stock"]["fbar_ages"]
        self.fbar_ages = (stock["age"].values >= youngest) & (stock["age"].values <= oldest)
        historic = stock["fishing_mortality"].notnull().any("age").values
        self.history = int(historic.sum())
        projected = scenario["run"]["years"]
        self.years = stock["year"].values[historic][0] + np.arange(self.history + projected)

        def biology(name):
            if name not in stock:
                return np.zeros((len(self.years), stock.sizes["age"]))
            past = nearest_filled(stock[name].values)[historic]
            future = past[-self.settings["biology_years"] :].mean(axis=0)
            return np.vstack([past, np.tile(future, (projected, 1))])

        def history(name):
            past = stock[name].transpose("year", ...).values[historic]
            return np.vstack([past, np.full((projected, past.shape[1]), np.nan)])

        self.m, self.maturity = biology("natural_mortality"), biology("maturity")
        self.catch_weight, self.stock_weight = biology("catch_weight"), biology("stock_weight")
        self.f_before, self.m_before = biology("f_before_spawning"), biology("m_before_spawning")
        self.f = history("fishing_mortality") * self.settings["overexploitation"]
        self.effort = history("fleet_effort") * self.settings["overexploitation"]
        self.catchability = stock["catchability"].values
        self.seasons = list(zip(stock["fleet_start"].values, stock["fleet_end"].values, strict=True))
        self.numbers = history("stock_numbers")
        for y in range(1, self.history):
            self.age(y, self.numbers[y, 0])

    def fbar(self, f):
        return f[..., self.fbar_ages].mean(axis=-1)

    def ssb(self, y, numbers, f, weight):
        return spawning_biomass(
            numbers, f, self.m[y], weight, self.maturity[y], self.f_before[y], self.m_before[y]
        )

    def catch(self, y, f):
        return catch_in_weight(self.numbers[y], f, self.m[y], self.catch_weight[y], self.plus_group)

    def age(self, y, recruits):
        last = self.numbers[y - 1], self.f[y - 1], self.m[y - 1]
        self.numbers[y] = next_numbers(*last, recruits, self.plus_group)

    def recruits(self, z):
        logs, given = np.log(self.numbers[: self.history, 0]), self.settings["recruitment"]
        median = np.exp(logs.mean()) if given["median"] is None else given["median"]
        sigma = logs.std() if given["sigma"] is None else given["sigma"]
        return median * np.exp(sigma * z)

    def fish(self, y, tac):
        """Sets year y's F and effort, and returns whether the TAC was taken."""
        pattern = self.f[:y][-self.settings["selectivity_years"] :].mean(axis=0)
        pattern /= self.fbar(pattern)
        cap = self.settings["max_fbar"]
        taken = self.catch(y, cap * pattern) >= tac
        fbar = root(lambda fbar: self.catch(y, fbar * pattern) - tac, 0, cap) if taken else cap
        self.f[y] = fbar * pattern
        self.effort[y] = self.effort[self.history - 1] * fbar / self.fbar(self.f[self.history - 1])
        return taken
