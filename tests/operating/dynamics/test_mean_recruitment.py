"""The spread of recruitment, or of process error, does not change the mean."""

import numpy as np
import pytest

import mse
from mse.execution.plan import make_plan
from mse.findings import collected
from mse.operating.dynamics.recruitment import RecruitmentSettings, fit_recruitment
from mse.operating.streams import Streams
from mse_kernels.recruitment import expected_recruits

YEARS, AHEAD = np.arange(1981, 2021), np.arange(2021, 2033)
LIFE = {"linf": 30, "k": 0.4, "l50": 17, "fishing_history": "constant", "history_years": 20}
STREAMS = Streams(1, 0, 32_768)


def recruits(streams, seed=0, **settings):
    """On (year, replicate) at one SSB, after a history with skewed residuals and a strong last year class."""
    rng = np.random.default_rng(seed)
    ssb, past = rng.uniform(20, 300, (40, 1)), 500 * rng.gamma(3, 1 / 3, (40, 1))
    past[-1] = 1000
    fit = fit_recruitment(RecruitmentSettings(**settings), YEARS, 0, ssb, past, np.array([0.5]), None)
    return expected_recruits(np.array([[150.0]]), fit.curve) * fit.multipliers(AHEAD, streams)


@pytest.mark.parametrize("deviations", ["lognormal", "resampled", "smoothed"])
@pytest.mark.parametrize(
    ("seed", "curve"),
    list(
        enumerate(
            [{}, {"model": "ricker", "rho": 0.8}, {"model": "segmented", "a": 5, "b": 100, "rho": -0.4}]
        )
    ),
)
def test_sigma_does_not_change_the_mean_of_any_year(seed, curve, deviations):
    calm, *others = (
        recruits(STREAMS, seed, sigma=sigma, deviations=deviations, **curve).mean(axis=1)
        for sigma in (0, None, 1.0)
    )
    np.testing.assert_allclose(others, [calm, calm], rtol=0.025)


@pytest.mark.parametrize("deviations", ["lognormal", "resampled", "smoothed"])
@pytest.mark.parametrize("rho", [0.0, "fitted", 0.7])
def test_a_fitted_curve_with_its_own_sigma_gives_the_recruits_of_earlier_formats(deviations, rho):
    settings = {"model": "beverton-holt", "deviations": deviations, "rho": rho}
    now, earlier = (recruits(Streams(1, 0, 16), bias_correction=flag, **settings) for flag in (None, False))
    np.testing.assert_allclose(now, earlier, rtol=1e-12)


def test_a_given_median_stays_the_median():
    assert np.median(recruits(STREAMS, median=500, sigma=1.0)) == pytest.approx(500, rel=0.01)


def scenario_of(version, procedure=None, **tables):
    procedures = {"p": procedure or {"rule": "constant-catch", "catch": 1}}
    return mse.Scenario(format_version=version, stock={"life_history": LIFE}, procedures=procedures, **tables)


@pytest.mark.validation
def test_fishing_at_fmsy_gives_the_stated_msy_on_average():
    fbar = make_plan(scenario_of(3)).models[0].best.msy_before_shift.fbar[0]
    models = {"calm": {"recruitment": {"sigma": 0.1}}, "usual": {}}
    models["uneven survival"] = {"recruitment": {"sigma": 0.1}, "process_sd": 0.3}
    rule = {"rule": "constant-f", "ftarget": fbar, "estimator": "perfect"}
    result = mse.run(scenario_of(3, rule, operating_models=models), replicates=256, years=20, jobs=1)
    for found, stated in (("catch", "msy"), ("ssb", "ssb_msy")):
        ratios = (result[found] / result[stated]).mean(["year", "replicate"])
        np.testing.assert_allclose(ratios, 1, rtol=0.06)


@pytest.mark.parametrize(
    ("tables", "remedy"),
    [
        ({"sweep": {"sigma": [0.3, 1.0]}}, {"bias_correction": True}),
        ({"operating_models": {"a": {}, "b": {"recruitment": {"sigma": 1.0}}}}, {"bias_correction": True}),
        ({"sweep": {"process_sd": [0, 0.3]}}, {"process_bias_correction": True}),
    ],
)
def test_earlier_formats_say_that_a_spread_moves_the_mean(tables, remedy):
    def said(scenario):
        with collected() as found:
            make_plan(scenario)
        return " ".join(one.text for one in found if one.kind != "no-effect")

    assert f"Set {next(iter(remedy))} = true" in said(scenario_of(2, **tables))
    assert not said(scenario_of(2, **tables).with_settings(remedy)) + said(scenario_of(3, **tables))
