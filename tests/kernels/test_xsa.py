"""XSA against the plain implementation in tests/reference."""

from dataclasses import replace

import numpy as np
import pytest

from mse.assessment.data import Data
from mse.assessment.series import Series
from mse.assessment.settings import AssessmentSettings
from mse.assessment.vpa.xsa import XSA
from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from reference.equations import mean_numbers, next_numbers, share_caught
from reference.xsa import xsa

YEARS, AGES = 14, 8


def observed(plus_group="dynamic", seasons=((0.6, 0.75), (0.25, 0.25)), level=0.5, replicates=2):
    """Noisy catches and indices of one made-up stock, with a fleet for each season."""
    rng = np.random.default_rng(3)
    rank, fleets = np.arange(AGES), len(seasons)
    f = level / (1 + np.exp(1 - 1.5 * rank)) * rng.lognormal(0, 0.15, (YEARS, AGES))
    m = (0.15 + 0.4 * np.exp(-rank)) * rng.lognormal(0, 0.05, (YEARS, AGES))
    recruits = 1e3 * np.exp(AGES * level) * rng.lognormal(0, 0.5, YEARS)
    numbers = np.empty((YEARS, AGES))
    numbers[0] = recruits[0] * np.exp(-rank * (level + 0.2))
    for y in range(1, YEARS):
        numbers[y] = next_numbers(numbers[y - 1], f[y - 1], m[y - 1], recruits[y], plus_group)

    def noisy(values, sigma):
        return values[..., None] * rng.lognormal(0, sigma, (*values.shape, replicates))

    effort = noisy(np.ones((fleets, YEARS)), 0.2)
    index = noisy(np.array([1e-3 * mean_numbers(numbers, f + m, *season) for season in seasons]), 0.3)
    one = np.ones((YEARS, AGES, 1))
    return Data(
        structure=AgeStructure.of(rank + 1, plus_group, None),
        years=2001 + np.arange(YEARS),
        biology=Schedules(one, one, m[..., None], one, 0 * one, 0 * one),
        catch_numbers=noisy(numbers * share_caught(f, m, plus_group), 0.1),
        series=tuple(Series(str(fleet), "survey", *season) for fleet, season in enumerate(seasons)),
        fleet_catch=index * effort[:, :, None],
        fleet_biomass=np.full((fleets, YEARS, 1), np.nan),
        fleet_effort=effort,
        surveyed=np.ones((fleets, AGES), bool),
    )


def with_gaps(data):
    """Gaps and zeros that differ by replicate, a fleet that stops, and an age with a single point."""
    fleet_catch = data.fleet_catch.copy()
    chance = np.random.default_rng(4).random(fleet_catch.shape)
    fleet_catch[chance < 0.2] = np.nan
    fleet_catch[chance < 0.1] = 0
    fleet_catch[1, -3:] = np.nan
    fleet_catch[0, :, 1, 0] = np.nan
    fleet_catch[0, -1, 1, 0] = data.fleet_catch[0, -1, 1, 0]
    return replace(data, fleet_catch=fleet_catch)


def assess(data, **settings):
    return XSA(AssessmentSettings(**settings), data.structure, data.surveyed, YEARS)(data)


def compare(data, plus_group="dynamic", **settings):
    found = assess(data, **settings)
    indices = data.fleet_catch / data.fleet_effort[:, :, None]
    seasons = list(zip(data.fleet_start, data.fleet_end, strict=True))
    m = data.biology.natural_mortality[..., 0]
    for r in range(indices.shape[-1]):
        numbers, f, sweeps, converged = xsa(
            data.catch_numbers[..., r], m, indices[..., r], seasons, plus_group, **settings
        )
        np.testing.assert_allclose(found.stock_numbers[..., r], numbers, rtol=1e-10, equal_nan=False)
        np.testing.assert_allclose(found.fishing_mortality[..., r], f, rtol=1e-10, equal_nan=False)
        assert (found.iterations[r], found.converged[r]) == (sweeps, converged)
    return found


@pytest.mark.parametrize("catch_equation", ["pope", "exact"])
@pytest.mark.parametrize("plus_group", ["dynamic", "lifetime", "none"])
def test_catch_equations_and_plus_groups(plus_group, catch_equation):
    compare(observed(plus_group, replicates=1), plus_group, catch_equation=catch_equation)


@pytest.mark.parametrize(
    "settings",
    [
        {"q_plateau_age": 4},
        {"taper_years": 8, "taper_power": 2},
        {"taper_years": 8, "taper_power": 0},
        {"shrink_se": 1.5, "shrink_years": 3, "shrink_ages": 2, "min_se": 0.1},
        {"max_iterations": 1},
    ],
    ids=str,
)
def test_settings(settings):
    compare(observed(replicates=1), **settings)


def test_it_stops_at_the_tolerance():
    found = compare(observed(), tolerance=0.02)
    assert found.converged.all() and (found.iterations < 30).all()


@pytest.mark.parametrize("settings", [{}, {"q_plateau_age": 5}], ids=str)
def test_gaps_and_zeros_in_the_indices_are_skipped(settings):
    compare(with_gaps(observed()), **settings)


@pytest.mark.parametrize("catch_equation", ["pope", "exact"])
def test_high_mortality_with_a_whole_year_window(catch_equation):
    found = compare(observed(seasons=[(0, 1)], level=4, replicates=1), catch_equation=catch_equation)
    assert found.fishing_mortality.max() > 4


@pytest.mark.parametrize("catch_equation", ["pope", "exact"])
def test_a_replicate_does_not_depend_on_its_neighbours(catch_equation):
    data = with_gaps(observed(replicates=37))
    # Neighbours that fail, start their indices late, or need the branches for a high Z.
    data.fleet_catch[..., 2] = np.nan
    data.fleet_catch[:, :7, :, 3] = np.nan
    data.catch_numbers[..., 4] *= np.exp(-5.0 * np.arange(AGES))
    settings = {"catch_equation": catch_equation, "tolerance": 0.01}
    together = assess(data, **settings)
    assert np.flatnonzero(together.failed).tolist() == [2]
    assert np.unique(together.iterations).size > 3

    for chosen in [*([r] for r in range(37)), np.random.default_rng(5).permutation(37)]:
        apart = assess(
            data.map(lambda x, chosen=chosen: x[..., chosen] if x.shape[-1] > 1 else x), **settings
        )
        for name, values in vars(apart).items():
            expected = np.asarray(getattr(together, name))
            expected = expected[..., chosen] if expected.ndim else expected
            np.testing.assert_array_equal(values, expected, f"{name} of {chosen}")
