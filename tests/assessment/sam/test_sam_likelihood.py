"""SAM's kernels against the dense NumPy likelihood, on small stocks that between them use every feature."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.assessment.laplace.problem import EXACT, ROUGH, Point
from sam_stocks import simulate

NONE = [-1] * 4


def with_gaps(stock):
    """Cells that are NA, 0 and negative, a year without the first survey, and a last year without a catch."""
    observed = stock.data["observed"]
    for fleet, ages in enumerate(stock.data["ages"]):
        observed[fleet, 1, ages[len(ages) // 2]] = np.nan if len(ages) > 1 else 0.0
        observed[fleet, 3, ages[0]], observed[fleet, 4, ages[-1]] = 0.0, -1.0
    stock.remove(1, 2)
    stock.remove(0, -1)
    return stock


def with_weights(stock):
    weights = stock.data["weights"]
    weights[:, 2:6] = np.random.default_rng(1).uniform(0.1, 1.5, weights[:, 2:6].shape)
    weights[:, 3, 1] = np.nan
    return stock


def recruited(code, first_age):
    return lambda: simulate(
        first_age=first_age,
        ages=3,
        stockRecruitmentModelCode=code,
        **({"constRecBreaks": [2003, 2005.5]} if code == 3 else {}),
    )


STOCKS = {
    "independent F": lambda: simulate(corFlag=0, maxAgePlusGroup=[0, 0]),
    "equally correlated F": lambda: simulate(corFlag=1, keyVarF=[[0, 1, 1, 1], NONE]),
    "F states out of order": lambda: simulate(
        keyLogFsta=[[1, 0, 2, 1], NONE], keyVarF=[[0, 1, 2, 1], NONE], keyVarLogN=[0, 1, 2, 1]
    ),
    "AR": lambda: with_gaps(
        simulate(obsCorStruct=["AR", "AR"], surveys=[range(1, 4)], keyCorObs=[[0, 1, 1], [-1, 2, 0]])
    ),
    "US": lambda: with_gaps(simulate(surveys=[range(2), range(1, 4)], obsCorStruct=["US", "ID", "US"])),
    "ages with no F, AR": lambda: simulate(
        keyLogFsta=[[-1, 0, -1, 1], NONE],
        keyVarF=[[-1, 0, -1, 0], NONE],
        surveys=[range(4)],
        obsCorStruct=["AR", "ID"],
        keyCorObs=[[-1, 0, 1], [-1] * 3],
    ),
    "an age with no F, and indices of the catch": lambda: simulate(
        keyLogFsta=[[-1, 0, 1, 1], *[NONE] * 3], surveys=[range(3), 2, 3]
    ),
    "indices 0, 1, 2": lambda: with_gaps(
        simulate(surveys=[0, 1, 2], keyQpow=[NONE, [0, -1, -1, -1], NONE, [1, -1, -1, -1]])
    ),
    "indices 3, 4": lambda: with_weights(
        with_gaps(simulate(surveys=[range(3), 3, 4], keyVarObs=[[0, 1, 1, 2], [3, 3, 3, -1], NONE, NONE]))
    ),
    "indices 5, 6, 10": lambda: with_weights(
        with_gaps(simulate(surveys=[5, 6, 10], fixVarToWeight=[0, 1, 0, 1]))
    ),
    "survey plus groups and powers": lambda: simulate(
        surveys=[range(2), range(1, 4)],
        maxAgePlusGroup=[1, 1, 1],
        keyQpow=[NONE, [0, 1, -1, -1], [-1, -1, 0, 0]],
    ),
    "scaled catch": lambda: simulate(
        noScaledYears=2, keyScaledYears=[2005, 2003], keyParScaledYA=[[0, 0, 1, -1], [2, -1, 0, 0]]
    ),
    "weights, extra SDs and the link": lambda: with_weights(
        with_gaps(
            simulate(
                fixVarToWeight=[0, 1],
                keyXtraSd=[[1, 2002, 3, 0], [1, 2004, 3, 1], [2, 2007, 1, 1], [2, 2004, 2, 0]],
                predVarObsLink=[[0, 0, 0, -1], [1, 1, 1, -1]],
            )
        )
    ),
    "the link with AR and US": lambda: with_gaps(
        simulate(
            obsCorStruct=["AR", "US"],
            keyCorObs=[[0, 0, 0], [-1] * 3],
            predVarObsLink=[[0] * 4, [1, -1, 1, -1]],
        )
    ),
    "one age": lambda: with_gaps(simulate(ages=1)),
    "one age, Ricker": lambda: simulate(ages=1, stockRecruitmentModelCode=1, corFlag=1),
    "two ages": lambda: with_gaps(simulate(ages=2, surveys=[range(2)])),
    **{
        f"recruitment {code} at age {first_age}": recruited(code, first_age)
        for code in (0, 1, 2, 3, 61)
        for first_age in (0, 1, 3)
    },
}


@pytest.mark.parametrize("name", STOCKS)
def test_the_likelihood_and_its_gradient(name):
    stock = STOCKS[name]()
    count, model = len(stock.parameters), stock.model()
    parameters = stock.parameters + np.random.default_rng(2).uniform(-0.1, 0.1, count)
    steps = 1e-5 * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])
    problem = model.problem()
    found = problem.evaluate(parameters[:, None] + steps, stock.to_engine(stock.states)[..., None])
    assert found.converged.all()
    above, below = np.split(found.nll[1:], 2)
    assert_allclose(found.gradient[:, 0], (above - below) / 2e-5, rtol=1e-6, atol=1e-6)

    reference = stock.reference(parameters)
    nll, mode = reference.laplace(stock.states)
    assert found.nll[0] == pytest.approx(nll, abs=1e-7)
    assert_allclose(found.states[..., 0], stock.to_engine(mode), atol=1e-7)
    values = problem.report(found.lane(0)).values
    assert_allclose(values["ssb"][:, 0], np.log(reference.ssb(mode)), atol=1e-7)
    catch = (reference.catch(mode) * stock.data["cw"]).sum(axis=1)
    assert_allclose(values["catch"][:, 0], np.log(catch), atol=1e-7)


def test_a_lane_does_not_depend_on_its_neighbours():
    """Among them are a start far from the optimum, and one that cannot be computed."""
    stock, rng = with_gaps(simulate(years=15)), np.random.default_rng(3)
    problem, count = stock.model().problem(), len(stock.parameters)
    parameters = stock.parameters[:, None] + rng.normal(size=(count, 20)) * np.geomspace(0.01, 2, 20)
    parameters[0, 5] = np.nan
    start = Point(parameters, stock.to_engine(stock.states)[..., None], 20 * np.eye(count)[..., None])
    for precision in (ROUGH, EXACT._replace(steps=30)):
        together = problem.minimise(start, precision)
        assert not together.converged[5]
        assert len(set(together.factorisations)) > 5
        for lanes in ([4], [19, 6, 0]):
            apart = problem.minimise(replace(start, parameters=parameters[:, lanes]), precision)
            for name, values in vars(apart).items():
                assert_array_equal(values, getattr(together, name)[..., lanes], name)
