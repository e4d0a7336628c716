"""The cheapest allocation for a CV, and the most precise for a budget.

Both minimise cost + price x CV^2 at some price. That splits by category, and within one the best numbers of
units and of fish aged follow from the number measured, which leaves a search along one line.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from mse.errors import InputError
from mse.sampling.design.allocation import Allocation, aged_fish, ageing_factor, length_factor, other_fish
from mse.sampling.design.settings import DesignSettings
from mse.sampling.raising import quotient

# The search uses a grid, because the cost of ageing each class's first fish can create two minima.
_GRID = np.linspace(0, 1, 33)[:, None, None]
_ZOOMS = 4
_NEWTON_STEPS = 5
_STRIDE, _LOG_PRICE_TOLERANCE = 8, 1e-3
# How far, in logs, an allocation may be scaled up to meet its goal.
_REACH = 3.0
# At this price of precision, a design takes only what is free.
_NO_PRICE = 1e-60


@dataclass(frozen=True)
class Problem:
    share: np.ndarray
    between: np.ndarray
    within: np.ndarray
    """These two are the terms of the objective's squared CV between and within length classes."""
    ageing: str
    settings: DesignSettings

    def cost(self, allocation: Allocation) -> float:
        return float(self._costs(allocation).sum())

    def cv(self, allocation: Allocation) -> float:
        return float(np.sqrt(self._variances(allocation).sum()))

    @property
    def smallest(self) -> Allocation:
        """The fewest fish from each category. A single fish is aged at any rate."""
        measured = np.full_like(self.between, self.settings.min_measured)
        least = self._completed(measured, _NO_PRICE)
        return replace(least, rate=np.where(measured > 1, least.rate, 1.0))

    def for_cv(self, cv: float) -> Allocation:
        if self.cv(self.smallest) <= cv:
            return self.smallest
        return min(self._meeting(lambda allocation: np.log(cv / self.cv(allocation))), key=self.cost)

    def for_budget(self, budget: float) -> Allocation:
        least = self.cost(self.smallest)
        if budget < least * (1 - 1e-9):
            floor = self.settings.min_measured
            fish = "one aged fish" if floor == 1 else f"min_measured = {floor} fish"
            raise InputError(
                f"a budget of {budget:g} does not buy one unit and {fish} in each category. "
                f"Give at least {least:g}, or lower the costs."
            )
        if budget <= least * (1 + 1e-9):
            return self.smallest
        return min(self._meeting(lambda allocation: np.log(self.cost(allocation) / budget)), key=self.cv)

    def frontier(self, allocation: Allocation) -> tuple[np.ndarray, np.ndarray]:
        """Costs and CVs of the best designs around this one, from about a quarter to four times its cost."""
        price = self.cost(allocation) / self.cv(allocation) ** 2
        designs = [allocation, *(self._at_price(np.log(price * 4.0**power)) for power in (-2, -1, 1, 2))]
        costs, first = np.unique([self.cost(design) for design in designs], return_index=True)
        return costs, np.array([self.cv(designs[i]) for i in first])

    def _meeting(self, excess: Callable[[Allocation], float]) -> list[Allocation]:
        """The best allocations on either side of the price that meets the goal, scaled to meet it exactly."""
        low = np.log(self.settings.measuring_cost / self._totals.max() / 4)
        at_price = cache(lambda log_price: excess(self._at_price(log_price)))
        while at_price(low) > 0 and low > np.log(_NO_PRICE):
            low -= _STRIDE
        while at_price(low + _STRIDE) < 0:
            low += _STRIDE
        root = scipy.optimize.brentq(at_price, low, low + _STRIDE, xtol=_LOG_PRICE_TOLERANCE)
        sides = [self._at_price(root + step * _LOG_PRICE_TOLERANCE) for step in (-2, 2)]

        def scaled(log_factor: float, side: Allocation) -> Allocation:
            return side.scaled(np.exp(log_factor), self.settings.min_measured)

        def missed(log_factor: float, side: Allocation) -> float:
            return excess(scaled(log_factor, side))

        floor = -np.log(sides[1].measured.max()) - 1
        return [
            scaled(scipy.optimize.brentq(missed, floor, _REACH, args=(side,)), side)
            for side in sides
            if missed(floor, side) <= 0 <= missed(_REACH, side)
        ]

    @property
    def _totals(self) -> np.ndarray:
        return self.between + self.within.sum(axis=-1, keepdims=True)

    def _at_price(self, log_price: float) -> Allocation:
        price = np.exp(log_price)
        # Beyond this, one more fish gains less than it costs to measure.
        high = np.log(np.maximum(4 * price * self._totals / self.settings.measuring_cost, 1)) / 2
        low = np.full_like(high, np.log(self.settings.min_measured))
        high = np.maximum(high, low)
        for _ in range(_ZOOMS):
            logs = low + _GRID * (high - low)
            tried = self._completed(np.exp(logs), price)
            best = (self._costs(tried) + price * self._variances(tried)).argmin(axis=0)[None]
            low, middle, high = np.take_along_axis(
                logs, np.clip(best + np.arange(-1, 2)[:, None, None], 0, len(_GRID) - 1), axis=0
            )
        return self._completed(np.exp(middle), price)

    def _completed(self, measured: np.ndarray, price: float) -> Allocation:
        gain = price * self.between * self.settings.unit_correlation
        units = np.sqrt(gain / self.settings.unit_cost) if self.settings.unit_cost else (gain > 0) * measured
        return Allocation(np.clip(units, 1, measured), measured, self._rate(measured, price))

    def _rate(self, measured: np.ndarray, price: float) -> np.ndarray:
        """The rate at which ageing one more fish gains what it costs: by class (Neyman) or by category."""
        if self.ageing == "simple":
            return np.ones_like(measured)

        def pooled(values: np.ndarray) -> np.ndarray:
            return values if self.ageing == "neyman" else values.sum(axis=-1, keepdims=True)

        others = other_fish(self.share, measured)
        first_gain = price * self.within * others * ageing_factor(self.share, measured, np.zeros(1))
        rest = self.share * measured - aged_fish(self.share, measured, 0)
        cost = self.settings.ageing_cost * pooled(rest)
        rate = np.zeros_like(cost)
        # Newton's method on gain^(-1/2), which is linear in the rate for a single class.
        for _ in range(1 if self.ageing == "neyman" else _NEWTON_STEPS):
            aged = 1 + rate * others
            gains = first_gain / aged**2
            gain, slope = pooled(gains), pooled(gains * others / aged)
            rate = np.clip(rate + (np.sqrt(quotient(gain, cost)) - 1) * quotient(gain, slope), 0, 1)
        return rate

    def _costs(self, allocation: Allocation) -> np.ndarray:
        aged = aged_fish(self.share, allocation.measured, allocation.rate).sum(axis=-1, keepdims=True)
        return (
            self.settings.unit_cost * allocation.units
            + self.settings.measuring_cost * allocation.measured
            + self.settings.ageing_cost * aged
        )

    def _variances(self, allocation: Allocation) -> np.ndarray:
        lengths = length_factor(allocation.units, allocation.measured, self.settings.unit_correlation)
        ages = ageing_factor(self.share, allocation.measured, allocation.rate)
        return self.between * lengths + (self.within * ages).sum(axis=-1, keepdims=True)
