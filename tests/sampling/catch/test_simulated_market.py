"""The estimators against repeated sampling of a finite population. Run with -s to see the figures."""

from dataclasses import replace

import numpy as np
import pytest

from mse.sampling.catch.bootstrap import resample
from mse.sampling.catch.sample import UNAGED, CatchSample
from mse.sampling.raising import Stage

# Strata, days, boxes and fish. The sampled shares are large, so that every stage's term counts.
EXIST, TAKEN = (2, 16, 6, 30), (2, 8, 3, 10)
AGES, LENGTHS, AGED = 4, 5, 4
DRAWS = 6000


class Market:
    def __init__(self):
        generator = np.random.default_rng(1)
        mix = np.array([4, 3, 2, 1]) * generator.gamma(4, size=(*EXIST[:2], 1, 1, AGES))
        mix = np.cumsum(mix * generator.gamma(6, size=(*EXIST[:3], 1, AGES)), axis=-1)
        self.age = (generator.random((*EXIST, 1)) > mix / mix[..., -1:]).sum(axis=-1)
        # Each day's fish are long or short for their age, which a pooled key does not know.
        growth = generator.normal(0.5, 0.3, (*EXIST[:2], 1, 1)) + generator.normal(0, 0.6, EXIST)
        self.length = np.clip(np.rint(self.age + growth), 0, LENGTHS - 1).astype(int)
        self.boxes = generator.integers(TAKEN[2], EXIST[2] + 1, EXIST[:2])
        self.landed = np.arange(EXIST[2]) < self.boxes[..., None]
        self.marks = (self.age[..., None] == np.arange(AGES)) * self.landed[..., None, None]
        self.catch = self.marks.sum(axis=(0, 1, 2, 3))

    def variance(self, days=TAKEN[1]):
        """The direct route's, exactly (Cochran 1977, chapter 11)."""

        def of_total(exist, taken, spread):
            return exist * (exist - taken) / taken * spread

        boxes, by_box = self.boxes[..., None], self.marks.sum(axis=3)
        fish = of_total(EXIST[3], TAKEN[3], self.marks.var(axis=3, ddof=1)).sum(axis=2)
        spread = by_box.var(axis=2, ddof=1, where=self.landed[..., None])
        within = of_total(boxes, TAKEN[2], spread) + boxes / TAKEN[2] * fish
        between = of_total(EXIST[1], days, by_box.sum(axis=2).var(axis=1, ddof=1))
        return (between + EXIST[1] / days * within.sum(axis=1)).sum(axis=0)

    def samples(self, count, by_key=False):
        generator = np.random.default_rng(2)
        parents = [np.repeat(np.arange(np.prod(TAKEN[:k])), TAKEN[k]) for k in (1, 2, 3)]
        days = Stage.expansion(parents[0], np.full(TAKEN[0], EXIST[1]))
        fishes = Stage.expansion(parents[2], np.full(len(parents[1]), EXIST[3]))
        stratum = np.arange(TAKEN[0])[:, None]
        for _ in range(count):
            day = generator.random(EXIST[:2]).argsort()[:, : TAKEN[1]]
            box = (generator.random((*TAKEN[:2], EXIST[2])) - self.landed[stratum, day]).argsort()[
                ..., : TAKEN[2]
            ]
            fish = generator.random((*TAKEN[:3], EXIST[3])).argsort()[..., : TAKEN[3]]
            chosen = (stratum[..., None, None], day[..., None, None], box[..., None], fish)
            stages = [days, Stage.expansion(parents[1], self.boxes[stratum, day].ravel()), fishes]
            sample = CatchSample(stages, ["a", "b"], np.arange(AGES), self.age[chosen].ravel())
            if by_key:
                age = np.where(np.arange(TAKEN[3]) < AGED, self.age[chosen], UNAGED)
                sample = replace(sample, age=age.ravel(), length_class=self.length[chosen].ravel())
            yield sample


@pytest.fixture(scope="module")
def market():
    return Market()


def repeated(market, count, by_key):
    estimates = [sample.raised().estimate for sample in market.samples(count, by_key)]
    return np.array([e.value for e in estimates]), np.mean([e.sd**2 for e in estimates], axis=0)


@pytest.fixture(scope="module")
def through_key(market):
    return repeated(market, DRAWS, by_key=True)


def assert_near(name, found, true, within):
    print(f"{name}: {np.round(found / true, 3)}")
    np.testing.assert_allclose(found, true, rtol=within)


def bootstrap_variance(samples, resamples=50, **options):
    spreads = [resample(s, resamples, seed, **options).var(axis=1, ddof=1) for seed, s in enumerate(samples)]
    return np.mean(spreads, axis=0)


def test_the_direct_route_is_unbiased_and_reports_its_true_variance(market):
    values, reported = repeated(market, 2000, by_key=False)
    assert (np.abs(values.mean(axis=0) - market.catch) < 3 * np.sqrt(market.variance() / 2000)).all()
    assert_near("direct, mean", values.mean(axis=0), market.catch, 0.01)
    assert_near("direct, variance", reported, market.variance(), 0.05)


def test_so_does_the_key_route(market, through_key):
    values, reported = through_key
    assert_near("key, mean", values.mean(axis=0), market.catch, 0.01)
    assert_near("key, variance", reported, values.var(axis=0, ddof=1), 0.05)


@pytest.mark.parametrize("days", [None, 6, 28])
def test_the_rescaled_bootstrap_finds_the_variance_at_any_number_of_days(market, days):
    true = market.variance(days // 2) if days else market.variance()
    assert_near(f"rescaled, {days} days", bootstrap_variance(market.samples(150), days=days), true, 0.1)


def test_and_through_the_key(market, through_key):
    found = bootstrap_variance(market.samples(150, by_key=True))
    assert_near("rescaled, key", found, through_key[0].var(axis=0, ddof=1), 0.1)


def test_the_naive_bootstrap_understates(market):
    ratio = bootstrap_variance(market.samples(150), scheme="naive") / market.variance()
    print(f"naive: {ratio.round(3)}")
    assert (ratio < 0.75).all()
