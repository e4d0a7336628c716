"""The timing and size of errors, as a rule and a result show them.

A rule here returns what it sees as its TAC, so that the result holds it beside the truth.
"""

import numpy as np
import pytest

import mse
from synthetic import synthetic_stock

STEADY = {"rule": "constant-f", "ftarget": 0.3, "estimator": "perfect"}


def run(stock, procedure, replicates, years, observation=None, **recruitment):
    scenario = mse.Scenario(
        operating_model={"recruitment": recruitment},
        observation={"errors": "none"} | (observation or {}),
        procedures={"only": procedure},
    )
    return mse.run(scenario, stock=stock, replicates=replicates, years=years, jobs=1).squeeze("procedure")


@pytest.mark.parametrize("lag", [1, 2])
def test_the_recruit_survey_sees_the_year_after_the_data(lag):
    stock = synthetic_stock()
    stock["natural_mortality"][:] = 0.2

    def f_of_a_half(data):
        return 3 * data.catch_numbers, np.full_like(data.catch_numbers, 0.5)

    def surveyed_year_class(now):
        return now.forecast.numbers[lag - 1] / 100

    procedure = {"rule": surveyed_year_class, "estimator": f_of_a_half, "lag": lag}
    result = run(stock, procedure, 8, 6, {"recruitment_cv": 0})
    # By the TAC year, the forecast has taken that year class through lag - 1 years at Z = 0.7.
    seen = 100 * result["tac"].values[:, lag - 1 :] * np.exp(0.7 * (lag - 1))
    np.testing.assert_allclose(seen, result["recruits"].values[:, : 7 - lag], rtol=1e-10)


@pytest.mark.parametrize(
    ("observation", "log_sd"),
    [
        ({"fleet_cv": 0}, 0),
        ({"fleet_cv": 0.3, "distribution": "lognormal"}, np.sqrt(np.log(1 + 0.3**2))),
        ({"fleet_cv": "residuals"}, 0.25),
    ],
)
def test_a_biomass_index_has_the_error_that_was_asked_for(observation, log_sd):
    stock = synthetic_stock(fleets=2, years=30)
    ssb = (stock["stock_numbers"] * stock["stock_weight"] * stock["maturity"]).sum("age")
    stock["catchability"][1] = np.nan
    stock["fleet_effort"][1] = 1.0
    stock["fleet_biomass"] = np.nan * stock["fleet_effort"]
    stock["fleet_biomass"][1] = 0.1 * ssb * np.exp(np.resize([0.25, -0.25], 30))
    stock = stock.isel(fleet=[1])

    procedure = {"rule": lambda now: now.index("FLEET2")[-1], "estimator": "index"}
    result = run(stock, procedure, 512, 9, observation)
    errors = np.log(result["tac"].values[:, 1:] / result["ssb"].values[:, :-1])
    # Both from year to year and between replicates. The SD of 4,096 draws is known to about 1%.
    for axis in (0, 1):
        assert np.sqrt(errors.var(axis=axis, ddof=1).mean()) == pytest.approx(log_sd, rel=0.06, abs=1e-9)


@pytest.mark.parametrize("rho", [0.7, -0.7])
def test_bias_correction_makes_the_given_level_the_mean_of_autocorrelated_recruits(rho):
    result = run(synthetic_stock(), STEADY, 2048, 40, median=1e5, sigma=0.6, rho=rho, bias_correction=True)
    # After 15 years the last historic residual has faded. The mean's standard error is under 0.7%,
    # and a correction by the variance of the innovations would put it 9% too high.
    settled = result["recruits"].values[:, 15:]
    assert settled.mean() == pytest.approx(1e5, rel=0.025)
    assert np.log(settled).std() == pytest.approx(0.6, rel=0.025)


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_deviations_start_from_the_last_recruits_and_their_own_parents(lag):
    a, b, rho = 2.0, 4e-6, 0.6
    curve = {"model": "ricker", "a": a, "b": b, "spawning_lag": lag}
    result = run(synthetic_stock(), STEADY, 1, 4, sigma=0, rho=rho, **curve).squeeze("replicate")
    ssb = np.concatenate([result["history_ssb"], result["ssb"]])
    recruits = np.concatenate([result["history_recruits"], result["recruits"]])
    deviations = np.log(recruits[lag:] / (a * ssb[:-lag] * np.exp(-b * ssb[:-lag])))
    np.testing.assert_allclose(deviations[-4:], deviations[-5] * rho ** np.arange(1, 5), rtol=1e-9)
