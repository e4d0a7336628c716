"""Properties of the catch equation, the VPA, the TAC solver and the reference points, extremes included."""

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mse_kernels.equations import DYNAMIC, LIFETIME, NO_PLUS_GROUP
from mse_kernels.per_recruit import SEARCH_LIMIT, multiplier_at_slope, yield_per_recruit
from mse_kernels.population import catch_at_age, catch_in_weight, multiplier_for_catch, survivors
from mse_kernels.vpa import vpa

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

AGES, YEARS = 6, 5
plus_groups = st.sampled_from([DYNAMIC, LIFETIME, NO_PLUS_GROUP])
f_values = st.floats(np.log(1e-6), np.log(5)).map(np.exp) | st.sampled_from([1e-6, 5.0])
m_values = st.floats(0.01, 3) | st.just(0.0)


def by_age(elements):
    return arrays(float, (AGES, 1), elements=elements)


numbers, weights = by_age(st.floats(1, 1e9)), by_age(st.floats(1e-3, 100))


@given(numbers, by_age(f_values | st.just(0.0)), by_age(m_values))
def test_every_fish_is_caught_dies_or_survives(n, f, m):
    catch = catch_at_age(n, f, m, DYNAMIC)
    deaths = -n * np.expm1(-f - m)
    np.testing.assert_allclose(catch * (f + m), deaths * f, rtol=1e-13)
    assert (catch[f == 0] == 0).all()
    assert survivors(n, f, m, DYNAMIC).sum() + deaths.sum() == pytest.approx(n.sum(), rel=1e-13)


@given(
    arrays(float, (YEARS, AGES, 1), elements=f_values),
    arrays(float, (YEARS, AGES, 1), elements=m_values),
    numbers,
    plus_groups,
    st.booleans(),
)
@example(np.full((YEARS, AGES, 1), 5.0), np.full((YEARS, AGES, 1), 3.0), np.ones((AGES, 1)), LIFETIME, False)
@example(np.full((YEARS, AGES, 1), 1e-6), np.zeros((YEARS, AGES, 1)), np.ones((AGES, 1)), DYNAMIC, True)
def test_vpa_recovers_the_stock_that_made_the_catches(f, m, first, plus_group, zero_catch):
    if plus_group != NO_PLUS_GROUP:
        f[:, -1] = f[:, -2]
    if zero_catch:
        f[1, :3] = 0
    n = np.empty_like(f)
    n[0] = first
    for year in range(1, YEARS):
        n[year] = survivors(n[year - 1], f[year - 1], m[year - 1], plus_group)
        n[year, 0] = first[year]
    catch = np.stack([catch_at_age(*year, plus_group) for year in zip(n, f, m, strict=True)])
    found_n, found_f = vpa(catch, m, f[-1], f[:, -1], plus_group, 0, True)
    np.testing.assert_allclose(found_f, f, rtol=1e-9)
    np.testing.assert_allclose(found_n, n, rtol=1e-9)


@given(numbers, by_age(st.floats(0.01, 1)), by_age(m_values), weights, f_values, plus_groups)
def test_the_solver_finds_the_f_that_takes_the_tac(n, pattern, m, weight, multiplier, plus_group):
    m[-1] += 0.01  # a lifetime plus group with no M is caught whole at any F
    stock = (n, pattern, m, weight, plus_group)
    tac = catch_in_weight(np.array([multiplier]), *stock)
    found, capped = multiplier_for_catch(tac, np.array([6.0]), *stock)
    assert found == pytest.approx(multiplier, rel=1e-9)
    assert not capped


@given(numbers, by_age(f_values), by_age(m_values), weights, st.floats(1.001, 1e6), plus_groups)
def test_a_tac_above_the_stock_stops_at_the_cap_and_none_takes_nothing(
    n, pattern, m, weight, times, plus_group
):
    tac = np.array([times * (n * weight).sum(), 0.0])
    found, capped = multiplier_for_catch(tac, np.array([4.0]), n, pattern, m, weight, plus_group)
    assert (found.tolist(), capped.tolist()) == ([4, 0], [1, 0])


@given(by_age(st.floats(0.01, 1)), by_age(st.floats(0.05, 1)), weights, f_values, plus_groups)
def test_fmax_is_a_peak_or_is_reported_missing(pattern, m, weight, scale, plus_group):
    fishery = (scale * pattern, m, np.sort(weight, axis=0))
    fmax, f01 = (multiplier_at_slope(*fishery, share, plus_group).item() for share in (0.0, 0.1))

    def curve(multipliers):
        return yield_per_recruit(np.asarray(multipliers), *fishery, plus_group)

    end = SEARCH_LIMIT / fishery[0].max()
    assert (np.diff(curve(np.linspace(0, np.fmin(fmax, end), 200))) > -1e-12).all()
    if np.isfinite(fmax):
        assert curve(fmax * np.array([0.999, 1, 1.001])).argmax() == 1
        assert f01 < fmax
    if np.isfinite(f01):
        step = 1e-6 * f01
        low, high, origin = curve([f01 - step, f01 + step, step])
        assert (high - low) / 2 == pytest.approx(0.1 * origin, rel=1e-3)


@given(by_age(f_values), st.floats(0.05, 1), plus_groups)
def test_fish_that_do_not_grow_have_no_fmax(pattern, m, plus_group):
    ones = np.ones((AGES, 1))
    assert np.isnan(multiplier_at_slope(pattern, m * ones, ones, 0.0, plus_group))
