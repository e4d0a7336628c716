"""SAM's cold fit on simulated and public stocks, and the honesty of its uncertainty."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.laplace.fit import refit
from mse.assessment.laplace.problem import Point
from reference import sam as plain
from sam_stocks import simulate
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
long = pytest.mark.validation


def with_zeros(stock):
    stock.data["observed"] *= np.random.default_rng(1).random(stock.data["observed"].shape) > 0.2
    return stock


def with_closure(stock):
    stock.data["observed"][0, -8:-4] = 0
    return stock


def with_late_survey(stock):
    stock.remove(1, slice(-6))
    return stock


def recruited(seed, code):
    return simulate(seed, 30, ages=5, stockRecruitmentModelCode=code)


STOCKS = {
    "short-lived": lambda seed: simulate(seed, 20, first_age=0, ages=3, m=1.0, f=0.7),
    "long-lived": lambda seed: simulate(seed, 30, first_age=3, ages=14, m=0.06, f=0.08),
    "lightly fished": lambda seed: simulate(seed, 25, ages=6, f=0.04),
    "zeros": lambda seed: with_zeros(simulate(seed, 25, ages=6)),
    "a closure": lambda seed: with_closure(simulate(seed, 25, ages=6)),
    "a late survey": lambda seed: with_late_survey(simulate(seed, 30, ages=6)),
    "only an SSB index": lambda seed: simulate(seed, 30, ages=6, surveys=[0]),
    "seven years": lambda seed: simulate(seed, 7, ages=5),
    "unstructured errors": lambda seed: simulate(seed, 25, ages=5, obsCorStruct=["US", "US"], corFlag=1),
    **{f"recruitment {code}": lambda seed, code=code: recruited(seed, code) for code in (1, 2, 3, 61)},
}


def errors(stock, found):
    """Of ln SSB by year, in standard errors."""
    estimate, se = found.log_total("ssb")
    return (estimate - np.log(stock.reference().ssb(stock.states))) / se


@pytest.mark.parametrize(
    ("name", "seeds"),
    [
        *((name, range(1)) for name in ("short-lived", "zeros", "a closure", "a late survey")),
        *(pytest.param(name, range(10), marks=long) for name in STOCKS),
    ],
)
def test_a_cold_start_does_as_well_as_a_start_from_the_truth(name, seeds):
    for seed in seeds:
        stock = STOCKS[name](seed)
        found = stock.model().fit()
        truth = stock.parameters[:, None], stock.to_engine(stock.states)[..., None]
        warm = refit(found.fit.problem, Point(*truth, 30 * np.eye(len(stock.parameters))[..., None]))
        assert found.fit.stationary, seed
        assert found.fit.best.nll[0] < warm.nll[0] + 0.01 or not warm.converged[0], seed


@pytest.mark.parametrize("stocks", [40, pytest.param(400, marks=long)])
def test_the_intervals_of_ssb_cover_the_truth(stocks):
    """Intervals are 2 standard errors wide on each side. A fit with a parameter on its bound counts too."""
    simulated = (simulate(seed, 30, ages=5) for seed in range(stocks))
    z = np.array([errors(stock, stock.model().fit()) for stock in simulated])
    covered = np.abs(z) < 2
    print(f"{stocks} stocks: {covered.mean():.1%} of all years, and {covered[:, -1].mean():.1%} of the last")
    assert 0.92 < covered.mean() < 0.975
    assert covered[:, -1].mean() > 0.954 - 3 * np.sqrt(0.954 * 0.046 / stocks)


def test_the_joint_covariance_is_that_of_the_dense_hessian():
    stock = simulate(years=15, stockRecruitmentModelCode=1, first_age=3)
    fit = stock.model().fit().fit
    reference = stock.reference(fit.parameters)
    mode, count = reference.laplace(stock.states)[1], len(fit.parameters)
    inverse = np.linalg.inv(reference.hessian(mode))
    pulls = [
        (
            stock.reference(fit.parameters + d).gradient(mode)
            - stock.reference(fit.parameters - d).gradient(mode)
        )
        for d in 1e-5 * np.eye(count)
    ]
    order = stock.to_engine(np.arange(mode.size).reshape(mode.shape)).ravel()
    following = np.vstack([np.eye(count), (-inverse @ np.transpose(pulls) / 2e-5)[order]])
    joint = following @ fit.covariance @ following.T
    joint[count:, count:] += inverse[np.ix_(order, order)]
    assert_allclose(fit.joint_covariance(), joint, atol=1e-6)


@long
def test_the_plain_fit_finds_the_same_optimum():
    stock = simulate(years=20, ages=3, corFlag=0, keyVarLogN=[0, 0, 0])
    fit = stock.model().fit().fit
    parameters, nll, covariance = plain.fit(stock.conf, stock.data, stock.parameters, stock.states)
    assert nll == pytest.approx(fit.best.nll[0], abs=1e-3)
    assert_allclose(parameters, fit.parameters, atol=0.02)
    assert_allclose(np.diag(covariance), np.diag(fit.covariance), rtol=0.1)


@pytest.mark.parametrize(("plus_group", "unseen", "ages"), [(1, (3, 4), "4, 5"), (0, (4,), "5")])
def test_cohorts_that_are_never_observed_get_a_prior(plus_group, unseen, ages):
    stock = simulate(1, years=25, ages=5, maxAgePlusGroup=[plus_group, 0])
    stock.data["observed"][:, 0, 3:] = np.nan
    found = stock.model().fit()
    assert found.fit.converged
    assert found.model.config.unseen_cohorts == unseen
    assert f"cohorts of age {ages} in 2001" in found.faults()[-1]
    assert np.abs(errors(stock, found)).max() < 3

    reference = stock.reference(found.fit.parameters)
    terms, ages = reference.terms(), np.array(unseen)

    def prior(first):
        z = reference.numbers_and_f(first)[1] + stock.data["nm"][0]
        return plain.normal(first[..., ages] - first[..., ages - 1] + z[..., ages - 1], 1.0)

    reference.terms = lambda: [*terms, (prior, np.arange(reference.size)[None])]
    assert found.fit.best.nll[0] == pytest.approx(reference.laplace(stock.states)[0], abs=1e-7)


def test_the_corner_of_the_hockey_stick_is_rounded_only_if_it_must_be():
    sharp, stock = recruited(6, 61).model().fit(), recruited(4, 61)
    assert sharp.fit.converged
    assert not sharp.faults()
    rounded = stock.model().fit()
    assert rounded.fit.converged
    assert "corner was rounded" in rounded.faults()[-1]

    reference = stock.reference(rounded.fit.parameters)
    alpha, beta = reference.theta["rec_pars"]

    def curve(parents):
        above = np.log(reference.ssb(parents, reference.parent_years())) - beta
        return alpha + (above - np.sqrt(above**2 + 0.01)) / 2

    reference.recruits = curve
    assert rounded.fit.best.nll[0] == pytest.approx(reference.laplace(stock.states)[0], abs=1e-7)


def test_old_ages_that_hold_only_zeros_are_not_modelled(example):
    padded = example.copy(deep=True)
    for name in ("catch_numbers", "fleet_catch"):
        padded[name].loc[{"age": [7, 8]}] *= 0
    with pytest.warns(mse.DataWarning, match="above age 6 are 0"):
        fit = mse.assess(padded, "sam", peels=0, residuals=False)
    assert_allclose(fit["ssb"], mse.assess(padded, "sam", plus_age=6, peels=0, residuals=False)["ssb"])


# The stocks with an index, and a phrase of the fault that each must report.
PUBLIC = {
    "lowestoft/blue-whiting": None,
    "lowestoft/cod-gulf-of-maine": None,
    "lowestoft/cod-north-sea-sam": "never observed",
    "lowestoft/cod-north-sea-surba": None,
    "lowestoft/haddock-north-sea": "never observed",
    "lowestoft/hake-southern": None,
    "lowestoft/herring-celtic-sea": None,
    "lowestoft/herring-irish-sea": None,
    "lowestoft/herring-north-sea": None,
    "lowestoft/herring-norwegian": "at its bound",
    "lowestoft/herring-west-scotland": None,
    "lowestoft/mackerel-nea-ica": "never observed",
    "lowestoft/plaice-north-sea": None,
    "lowestoft/plaice-western-channel": None,
    "lowestoft/saithe-north-sea": None,
    "tables/cod-north-sea": None,
}


@long
@pytest.mark.parametrize(("name", "fault"), PUBLIC.items())
def test_public_stocks(name, fault):
    folder = shared(f"stocks/{name}")
    fit = mse.assess(
        mse.read_stock(folder, folder / "tun06.low" if "hake" in name else None),
        "sam",
        peels=0,
        residuals=False,
    )
    faults = json.loads(fit.attrs["faults"])
    assert fit["converged"] == (fault != "at its bound")
    assert [fault in text for text in faults if fault] == [True] * len(faults) == [True] * bool(fault)
    assert 0.1 < fit["fbar"].mean() < 1.2
    if fit["converged"]:  # the intervals of a degenerate fit are not to be trusted
        assert (fit["ssb_upper"] / fit["ssb"]).median() < 1.5
