"""A model of weight 0 changes nothing, also if it gets that weight after the run."""

import numpy as np
import pytest

import mse
from mse.performance.verdict.ranking import rank
from mse.performance.verdict.words import paragraphs
from synthetic import synthetic_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

STOCK = synthetic_stock()
MODELS = {
    "base": {"weight": 2},
    "poor": {"weight": 1, "m_shift": 1.3},
    "dropped": {"weight": 0, "m_shift": 5},
}
RULE = {"rule": "constant-f", "estimator": "perfect"}
SCENARIO = mse.Scenario(
    operating_model={"blim": 40_000},
    operating_models=MODELS,
    standards={"risk": {"criterion": "prob3", "at_most": 0.05}},
    procedures={f"f{f}": RULE | {"ftarget": f / 10} for f in (1, 4, 9)},
    run={"replicates": 16, "years": 6, "jobs": 1},
)


@pytest.fixture(scope="module")
def result():
    return mse.run(SCENARIO, stock=STOCK)


@pytest.mark.parametrize("seed", range(3))
def test_the_verdict_is_that_of_the_other_models(result, seed):
    weights = np.random.default_rng(seed).uniform(0.1, 1, 3)
    weights[seed] = 0
    scale = np.where(weights > 0, 1, 1e4)[:, None, None]
    weighted = result.assign_coords(weight=("operating_model", weights))
    weighted["catch"] = weighted["catch"] * scale
    whole, others = rank(weighted), rank(weighted.isel(operating_model=weights > 0))
    assert whole.measures == others.measures and whole.order == others.order
    assert (whole.passes == others.passes).all() and (whole.unsure == others.unsure).all()
    said = paragraphs(whole)
    said.pop("Robustness trials", None)
    assert said == paragraphs(others)


def test_a_failure_names_its_model(result):
    assert rank(result).passes[0] and "Models" not in paragraphs(rank(result))
    counted = result.assign_coords(weight=("operating_model", [1, 0, 1]))
    assert "f1 (in dropped)" in paragraphs(rank(counted))["Fail"]


def test_the_tuning_is_that_of_the_other_models():
    goal = {"procedure": "f1", "points": 3, "rounds": 1, "stock": STOCK}
    both, alone = (
        mse.tune(one, {"ftarget": (0.05, 2)}, **goal)
        for one in (SCENARIO, SCENARIO.with_settings({"only_operating_models": ["base", "poor"]}))
    )
    assert both["solution"].item() == alone["solution"].item() and both["objective"].equals(
        alone["objective"]
    )


def test_a_weight_cannot_be_negative(result):
    with pytest.raises(mse.InputError, match="0 or more"):
        rank(result.assign_coords(weight=("operating_model", [1, -1, 1])))
