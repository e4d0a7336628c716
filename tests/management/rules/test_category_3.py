"""The category 3 rules in the loop, and the length data that they read."""

import numpy as np
import pytest
from scipy.stats import norm

import mse
from closed_loop import assert_close
from mse.execution.plan import make_plan
from mse.operating.streams import Streams
from mse.simulation.loop import simulate

LIFE = {"linf": 60, "k": 0.25, "t0": -0.1, "a": 0.01, "b": 3, "l50": 30, "steepness": 0.75}
SAMPLED = {"lengths": {"sample_size": 200}}


def scenario(procedure, observation=None, life=None, years=8, **tables):
    stock = {"life_history": LIFE | {"history_years": 20, "fishing_history": "random"} | (life or {})}
    tables = {"stock": stock, "observation": observation or {}, "run": {"years": years}} | tables
    return mse.Scenario(format_version=2, procedures={"p": procedure}, **tables)


def simulated(*arguments, first=0, replicates=16, files=None, **tables):
    (trial,) = make_plan(scenario(*arguments, **tables), files).trials
    return simulate(trial, Streams(1, first, replicates))


def series(done, fleet=0):
    data = done.observer.data
    return data.fleet_biomass[fleet], data.catch, data.lengths, done.manager.log["tac"]


@pytest.mark.parametrize(("k", "m"), [(0.19, 0.95), (0.2, 0.9)])
def test_rfb_is_as_ices_applies_it(k, m):
    index, _, lengths, tac = series(simulated({"rule": "rfb"}, life={"k": k}, replicates=64))
    trigger, lref = 1.4 * index[:19].min(axis=0), 0.75 * lengths.lc + 0.25 * 60
    for t in range(20, 28, 2):
        r = index[t - 3 : t - 1].mean(axis=0) / index[t - 6 : t - 3].mean(axis=0)
        b = np.minimum(1, index[t - 2] / trigger)
        ratio = r * lengths.mean[t - 2] / lref * b * m
        assert_close(tac[t : t + 2], tac[t - 1] * np.where(b < 1, ratio, ratio.clip(0.7, 1.2)))
    assert 0 < (b < 1).mean() < 1


def test_rfb_with_other_years_lags_and_exponents():
    rule = {"rule": "rfb", "lag": 1, "cap": "none", "multiplier": 0.8, "lref": 40, "trigger_multiplier": 3}
    rule |= {"starts_from": "catch", "catch_years": 2, "catch_lag": 1, "index_lag": 1, "index_years": 2}
    rule |= {"recent_years": 3, "earlier_years": 7, "length_years": 2, "length_lag": 2}
    rule |= {"r_exponent": 0.5, "f_exponent": 2, "b_exponent": 3, "reference_years": [85, 90]}
    index, catch, lengths, tac = series(simulated(rule))
    r = index[16:19].mean(axis=0) / index[9:16].mean(axis=0)
    b = np.minimum(1, index[17:19].mean(axis=0) / (3 * index[4:10].min(axis=0)))
    f = lengths.mean[16:18].mean(axis=0) / 40
    assert_close(tac[20], catch[17:19].mean(axis=0) * r**0.5 * f**2 * b**3 * 0.8)


def test_chr_keeps_its_first_harvest_rate_or_falls_back_to_the_lowest():
    done = simulated({"rule": "chr", "cap": "none", "lref": 55}, replicates=64)
    index, catch, lengths, tac = series(done)
    rates, high = (catch / index)[:19], lengths.mean[:19] >= 55
    some = high.any(axis=0)
    rate = np.where(some, (rates * high).sum(axis=0) / high.sum(axis=0).clip(1), rates.min(axis=0))
    b = np.minimum(1, index[18:26] / (1.4 * index[:19].min(axis=0)))
    assert_close(tac[20:], index[18:26] * rate * b * 0.5)
    assert 0 < some.mean() < 1
    assert ((done.manager.log["status"][20] & mse.Status.NO_REFERENCE_POINT.value > 0) == ~some).all()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [0.8, 1, 1, 1, 0.8, 1, 1, 1]),
        ({"interval": 1}, [0.8, 1, 1, 0.8, 1, 1, 0.8, 1]),
        ({"interval": 1, "buffer_waits": "once"}, [0.8, 1, 1, 0.8, 0.8, 0.8, 0.8, 0.8]),
        ({"buffer_order": "before-cap"}, [1] * 8),
    ],
)
def test_when_the_buffer_is_used(settings, expected):
    rule = {"rule": "2-over-3", "min_ratio": 1, "max_ratio": 1} | settings
    tac = series(simulated(rule, {"good_seen_as_good": 0, "bad_seen_as_good": 0}))[-1]
    assert_close(tac[20:] / tac[19:-1], np.array(expected)[:, None])


def test_the_status_is_seen_with_its_two_chances():
    done = simulated({"rule": "2-over-3"}, {"good_seen_as_good": 0.9}, replicates=256)
    true = done.variables(slice(None))
    good = (true["ssb"] > true["ssb_msy"] / 2) & (true["fbar"] < true["f_msy"])
    seen = done.observer.data.good_status
    assert [seen[good].mean(), seen[~good].mean()] == pytest.approx([0.9, 0.578], abs=0.025)


def test_the_simple_mean_length_and_its_error():
    done = simulated({"rule": "rfb"}, {"errors": "none"})
    lengths, catch, at_age = (
        done.observer.data.lengths,
        done.truth.catch_numbers,
        done.truth.past.growth.lengths,
    )
    for replicate in range(16):
        pooled = catch[14:19, :, replicate].sum(axis=0)
        first = np.flatnonzero(pooled >= pooled.max() / 2)[0]
        assert lengths.lc[replicate] == at_age[first, 0]
        assert_close(
            lengths.mean[:, replicate],
            np.average(at_age[first:].T.repeat(28, 0), 1, catch[:, first:, replicate]),
        )
    errors = np.log(series(simulated({"rule": "rfb"}))[2].mean / lengths.mean)[:20]
    assert [errors.mean(), errors.std()] == pytest.approx([0, 0.2], abs=0.03)
    assert_close(lengths.reference(2, 0.5), (0.5 * 60 + 3 * lengths.lc) / 3.5)


def test_sampled_lengths_are_multinomial():
    done = simulated({"rule": "rfb"}, SAMPLED, replicates=128)
    lengths, catch = done.observer.data.lengths, done.truth.catch_numbers
    at_age = done.truth.past.growth.lengths
    shares = np.diff(norm.cdf(lengths.classes[:-1] + 0.5, at_age, 0.1 * at_age), prepend=0, append=1)
    chances = np.einsum("yar,ac->ycr", catch / catch.sum(axis=1, keepdims=True), shares)
    assert (lengths.numbers.sum(axis=1) == 200).all()
    common = chances > 0.01
    z = (lengths.numbers - 200 * chances)[common] / np.sqrt(200 * chances * (1 - chances))[common]
    assert [z.mean(), z.std()] == pytest.approx([0, 1], abs=0.015)


@pytest.mark.parametrize(("width", "loss"), [(0.2, 0.003), (2, 0.003), (5, 0.01)])
def test_the_width_of_length_classes_does_not_bias_the_rule(width, loss):
    def f(class_width):
        observation = {"lengths": {"sample_size": 200, "class_width": class_width}}
        lengths = series(simulated({"rule": "rfb"}, observation, years=1, replicates=32))[2]
        return np.mean(lengths.mean[:20] / lengths.reference())

    assert f(width) == pytest.approx(f(None), rel=loss)


def test_a_replicate_does_not_depend_on_its_block():
    whole, part = (
        series(simulated({"rule": "rfb"}, SAMPLED, {"linf": [50, 70]}, first=first, replicates=count))
        for first, count in ((0, 144), (120, 16))
    )
    assert np.array_equal(whole[2].numbers[..., 120:136], part[2].numbers)
    assert np.array_equal(whole[3][20:, 120:136], part[3][20:])


def test_lengths_are_simulated_only_if_they_are_read():
    assert series(simulated({"rule": "rb"}))[2] is None

    def own(now):
        lengths = now.data.lengths
        assert len(lengths.numbers) == len(now.data.years)
        return now.last_tac * lengths.mean[-1] / lengths.reference()

    _, _, lengths, tac = series(simulated({"rule": own, "estimator": "index"}, SAMPLED))
    assert_close(tac[20], tac[19] * lengths.mean[19] / (0.75 * lengths.lc + 15))


def test_a_closed_year_has_no_lengths_and_is_skipped():
    done = simulated({"rule": "rfb", "first_tacs": [0, 0, 0]}, SAMPLED)
    _, _, lengths, tac = series(done)
    assert np.isnan(lengths.mean[20:23]).all()
    assert not lengths.numbers[20:23].any()
    assert (tac[23] > 0).all()
    assert not (done.manager.log["status"] & mse.Status.ASSESSMENT_FAILED.value).any()


def test_a_replay_shows_the_lengths():
    result = mse.run(scenario({"rule": "rfb"}, SAMPLED), replicates=4, jobs=1)
    assert (mse.replay(result, 3)["observed_length_numbers"].sum("length") == 200).all()


def test_growth_from_the_weights_of_a_stock_with_ages(stock):
    at_age = 80 * (1 - np.exp(-0.3 * (stock["age"] + 0.5 + 0.2)))
    stock = stock.assign(
        catch_weight=stock["catch_weight"].copy(data=(0 * stock["catch_weight"] + 1e-5 * at_age**3).values)
    )
    for growth in ({"a": 0.01, "b": 3}, {"linf": 80, "k": 0.3, "t0": -0.2}):
        tables = {"stock": {"default_fleet_kind": "survey"}, "operating_model": {"growth": growth}}
        done = simulated({"rule": "rfb"}, files=stock, **tables)
        found = done.truth.past.growth
        assert_close(found.lengths[:, 0], at_age.values)
        assert_close([found.linf[0], found.k[0], found.t0[0]], [80, 0.3, -0.2], 1e-5)
        assert not done.manager.log["status"].any()
    with pytest.raises(mse.InputError, match="the stock has no growth"):
        simulated({"rule": "chr"}, files=stock, stock=tables["stock"])


@pytest.mark.parametrize(
    ("procedure", "observation", "message"),
    [
        ({"rule": "rfb"}, {"lengths": {"lc": 300}}, "above Linf"),
        ({"rule": "rfb"}, {"lengths": {"lc_years": [1, 5]}}, "years of the history"),
        ({"rule": "rfb"}, {"lengths": {"spread_cv": 0.2}}, "needs sample_size"),
        ({"rule": "rb"}, SAMPLED, "a rule that reads lengths"),
        ({"rule": "chr", "rate_years": [2000, 2010]}, {}, "no year with data"),
        ({"rule": "rfb", "cap": "none", "max_ratio": 2}, {}, "max_ratio has no effect"),
        ({"rule": "2-over-3", "cap": "conditional"}, {}, "no b"),
    ],
)
def test_settings_that_cannot_work(procedure, observation, message):
    with pytest.raises(mse.InputError, match=message):
        make_plan(scenario(procedure, observation))


def test_a_short_series_is_named():
    with pytest.warns(mse.DataWarning, match="needs 5 values of 'survey', and has 4"):
        make_plan(scenario({"rule": "rfb"}, life={"observed_years": 5}))


def test_a_multiplier_is_tuned():
    given, ask = (
        scenario({"rule": "chr"}),
        {"criterion": "mean_fbar", "window": "all", "replicates": 16, "jobs": 1},
    )
    result = mse.run(given.with_settings({"multiplier": 0.7}), replicates=16, jobs=1)
    target = mse.criteria(result, names=["mean_fbar"], resamples=0)["mean_fbar"].sel(window="all").item()
    tuning = mse.tune(given, {"multiplier": (0.2, 1.0)}, target=target, points=4, rounds=2, **ask)
    assert tuning["solution"].item() == pytest.approx(0.7, abs=0.03)
