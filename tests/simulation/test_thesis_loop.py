"""Chapter 5 of Pelletier (1991), against an independent implementation with 1,500 replicates."""

import numpy as np
import pytest

import mse

# Short and long term of: yield (kt), its variability (kt), and effort's variability (%).
EXPECTED = [
    ("none", "fmax", 0.0, [128, 318], [39, 25], [2.7, 0.0]),
    ("none", "fmax", 0.6, [166, 287], [29, 23], [11.3, 2.2]),
    ("none", "fmax", 1.0, [201, 214], [43, 45], [0.5, 0.0]),
    ("none", "f01", 0.0, [94, 297], [32, 28], [3.7, 0.1]),
    ("plausible", "fmax", 0.0, [127, 317], [49, 58], [19, 16]),
    ("plausible", "fmax", 0.6, [164, 285], [47, 41], [19, 11]),
    ("plausible", "f01", 0.0, [94, 295], [39, 58], [19, 18]),
]


def criteria_of(errors, rule, lam):
    tables = mse.load_scenario("north-sea-cod", {"errors": errors, "lam": lam}).model_dump(exclude_none=True)
    tables["procedures"] = {rule: tables["procedures"][rule]}
    result = mse.run(mse.Scenario(**tables), replicates=1500, jobs=1)
    return mse.criteria(result).sel(procedure=rule, window=["short", "long"])


@pytest.mark.parametrize(("errors", "rule", "lam", "catch", "catch_change", "effort_change"), EXPECTED)
def test_yield_and_stability(errors, rule, lam, catch, catch_change, effort_change):
    found = criteria_of(errors, rule, lam)
    np.testing.assert_allclose(found["mean_catch"] / 1000, catch, rtol=0.04)
    np.testing.assert_allclose(found["catch_rms_change"] / 1000, catch_change, rtol=0.15)
    # Rounded as the table is, which prints 0.0 and 0.1.
    np.testing.assert_allclose((100 * found["effort_rms_change"]).round(1), effort_change, rtol=0.15)


def test_the_status_quo_runs_away_under_plausible_errors():
    found = criteria_of("plausible", "fmax", 1.0)
    np.testing.assert_allclose(found["mean_catch"] / 1000, [199, 219], rtol=0.04)
    assert found["runaway_risk"].sel(window="long") == pytest.approx(0.39, abs=0.04)
