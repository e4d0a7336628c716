"""The verdict claims no more than was judged."""

import numpy as np
import pytest

import mse
from mse.performance.text.overview import overview
from mse.performance.verdict.ranking import rank
from mse.performance.verdict.words import paragraphs
from mse.search.tuning_outcome import _met_or_missed
from mse.status import Status

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
TRIAL = "unreported-catch"


def run(years, **settings):
    scenario = mse.load_scenario("example-set", {"estimator": "perfect", **settings})
    return mse.run(scenario, procedures="cautious", replicates=8, years=years)


@pytest.fixture(scope="module")
def result():
    return run(12, **{"standards.stability.at_most": 0.9, f"operating_models.{TRIAL}.unreported_catch": 0.01})


def flagged(result, flag, **where):
    result = result.copy(deep=True)
    result["status"].loc[where] = flag.value
    return paragraphs(rank(result))


def test_standards_that_were_skipped_are_not_said_to_be_met():
    words = paragraphs(rank(run(4, ignored_settings="warning")))["Result"]
    assert "meets the standard that could be judged" in words


@pytest.mark.parametrize("selection", [TRIAL, [TRIAL]])
def test_a_robustness_trial_alone_is_not_judged_however_it_is_selected(result, selection):
    assert rank(result.sel(operating_model="base")).judged.all()
    assert not rank(result.sel(operating_model=selection)).judged.any()


def test_a_trial_without_advice_is_not_met(result):
    assert "every trial too" in paragraphs(rank(result))["Robustness trials"]
    assert (
        f"(in {TRIAL})"
        in flagged(result, Status.ASSESSMENT_FAILED, operating_model=TRIAL)["Robustness trials"]
    )


def test_the_share_of_fits_that_were_not_used_is_given(result):
    assert "Fallback" not in paragraphs(rank(result))
    words = flagged(result, Status.NOT_ACCEPTED, year=result["year"].values[:3])
    assert words["Fallback"].count(" 25%") == result.sizes["procedure"]


def test_an_undefined_risk_is_not_the_lowest(result):
    assert "lowest" not in paragraphs(rank(result.assign(blim=np.nan * result["blim"])))["Result"]


def test_the_screen_says_that_its_weighted_risk_does_not_decide(result):
    assert "The worst model decides a pass" in "\n".join(overview(result))
    assert "worst model" not in "\n".join(overview(result.sel(operating_model="base")))


def test_a_tuning_shows_the_doubt_of_its_verdict(result):
    risk, stability = rank(result).compliance.values()
    assert _met_or_missed(risk, "").endswith("is met. But there are too few replicates to be sure.")
    assert _met_or_missed(stability, "").endswith("the target is met.")
