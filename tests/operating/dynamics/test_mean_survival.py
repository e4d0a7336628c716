"""Where N departs from its survivors on average, the status quo continues the history."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import mse
from mse.assessment.data import Estimate
from mse.checks.model import model_findings
from mse.checks.numbers import model_numbers
from mse.execution.plan import make_plan
from mse.findings import collected
from mse.operating.sources.deviations import deviations_of
from mse.population.stock_recruitment import equilibrium
from mse.search.scan import ScanSettings, scan
from steady import steady_stock

STEADY = steady_stock(last_year=2074).drop_dims("fleet")
STATUS_QUO = {"p": {"rule": "status-quo", "estimator": "perfect"}}


def stock_with(mean, sd, seed=0):
    """60 years of steady recruits and F. The survivors have log deviations of this mean and SD."""
    stock = STEADY.copy(deep=True)
    numbers, f = stock["stock_numbers"].values, stock["fishing_mortality"].values
    z, rng = f + stock["natural_mortality"].values, np.random.default_rng(seed)
    for t in np.tile(np.arange(len(numbers)), 2):  # twice, so that the first year is settled too
        left = numbers[t - 1] * np.exp(-z[t - 1])
        numbers[t, 1:] = np.append(left[:-2], left[-2:].sum()) * rng.lognormal(mean, sd, len(left) - 1)
    stock["catch_numbers"][:] = numbers * f / z * -np.expm1(-z)
    return stock


def model_of(stock, version=3, draws=None, **true):
    scenario = mse.Scenario(format_version=version, operating_model=true, procedures=STATUS_QUO)
    with collected() as found:
        (model,) = make_plan(scenario, stock, draws).models
    return model, found


def past_catch(stock):
    return float((stock["catch_numbers"] * stock["catch_weight"]).sum("age").mean())


@pytest.mark.parametrize(
    ("seed", "mean", "sd", "version", "true"),
    [
        (0, -0.25, 0.3, 1, {}),
        (1, -0.25, 0.3, 2, {"process_sd": 0.3, "process_error": "after-catch"}),
        (2, 0.1, 0.12, 3, {"process_sd": 0.4}),
        (3, [-0.3, 0.0, 0.1], 0.1, 2, {"process_sd": 0.1}),
        (4, 0.0, 0.3, 3, {}),
    ],
)
def test_the_status_quo_continues_the_history(seed, mean, sd, version, true):
    stock = stock_with(mean, sd, seed)
    scenario = mse.Scenario(
        format_version=version, operating_model=true | {"blim": 500}, procedures=STATUS_QUO
    )
    with collected() as found:
        catch = mse.run(scenario, stock=stock, replicates=128, years=20, jobs=1)["catch"]
    assert float(catch[..., 10:].mean()) == pytest.approx(past_catch(stock), rel=0.05)
    assert not [one for one in found if one.level == "serious"]
    assert any("has a mean other than 0" in one.text for one in found) == bool(np.any(mean))


@pytest.mark.parametrize(
    ("mean", "plus_group"),
    [(-0.3, "dynamic"), (0.1, "dynamic"), ([-0.3, 0, -0.15], "lifetime"), (-0.3, "none")],
)
def test_the_baseline_the_equilibrium_and_the_scan_agree(mean, plus_group):
    stock = stock_with(mean, 0.05)
    stock["m_before_spawning"] = stock["f_before_spawning"] = xr.full_like(stock["maturity"], 0.4)
    tables = {"stock": {"plus_group": plus_group}, "operating_model": {"m_shift": 1.1}}
    with collected():
        (model,) = make_plan(mse.Scenario(format_version=3, procedures=STATUS_QUO, **tables), stock).models
    numbers, fbar = model_numbers(model, 40, 1), model.structure.mean_f(model.best.f[-1])
    expected = np.array([numbers[f"check_baseline_{name}"][1] for name in ("catch", "ssb")])
    steady = equilibrium(model.future_stock(model.best), model.best.recruitment.curve, fbar)
    np.testing.assert_allclose(np.ravel([steady.landings, steady.ssb]), expected[:, -1], rtol=0.003)
    settings = ScanSettings(years=40, kept_years=40, replicates=1, f_cv=0)
    np.testing.assert_allclose(np.squeeze(scan(model, settings, fbar, [0.0])[:2]), expected, rtol=0.003)


def test_a_mean_of_the_draws_is_kept():
    exact, histories = stock_with(0, 0), [stock_with(-0.25, 0.3, seed) for seed in range(4)]
    draws = xr.concat([one[["stock_numbers", "fishing_mortality"]] for one in histories], "draw")
    model, _ = model_of(exact, 2, draws.assign_coords(draw=range(4)).transpose("year", "age", "draw"))
    np.testing.assert_allclose(model.best.survival.gain, -0.25 + 0.3**2 / 2, atol=0.03)


@pytest.mark.validation
def test_a_clear_mean_in_the_states_of_sam_is_kept(example):
    model, _ = model_of(example, 2, source="sam")
    assert model.best.survival.gain is None
    numbers, f = model.best.numbers, model.best.f
    thinned = numbers * np.exp(-0.1 * np.arange(numbers.shape[1]))[:, None]
    source = replace(model.source, estimate=Estimate(thinned, f))
    np.testing.assert_allclose(source.history(None).survival.gain, -0.1, atol=0.01)


def test_chance_and_a_typing_error_give_no_clear_mean():
    model, _ = model_of(stock_with(0, 0))
    for seed in range(20):
        numbers = stock_with(0, 0.3 * (seed % 4), seed)["stock_numbers"].values[..., None]
        numbers[-1, 1] *= 1000
        assert not deviations_of(model.observed, Estimate(numbers, model.best.f)).is_clear


def test_a_clear_mean_cannot_be_turned_off_in_silence():
    with pytest.raises(mse.InputError, match="process_bias_correction has no effect"):
        model_of(stock_with(-0.25, 0.3), process_bias_correction=False)


def test_a_plus_group_never_gains_more_than_its_m_takes():
    model, _ = model_of(stock_with(0.3, 0.4))
    assert 0 < model.future_stock(model.best).spawners_per_recruit(0.0) < np.inf


@pytest.mark.parametrize(("true", "is_said"), [({}, True), ({"process_sd": 0}, False)])
def test_wide_process_error_is_not_left_out_in_silence(true, is_said):
    model, _ = model_of(stock_with(0, 0.3), 2, **true)
    found = model_findings(model, model_numbers(model, 5, 1))
    assert any("Set operating_model.process_sd = 0.3" in one.text for one in found) == is_said
